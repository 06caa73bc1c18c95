"""Finding where, within one step, test functions and growth rates pass through zero.

A regular zero solves F(u) = 0, g(u) = 0 by Brent's method along the branch, to rounding. Where
another branch crosses, F is singular, and a corrector at distance d is only good to ε/d. So that
zero is straddled: the branch is computed at ±δ, ±2δ and ±3δ, and u and g are interpolated, with
an error of order δ⁶ + ε/δ. A near miss between two branches shows as an error that will not fall.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy.optimize import brentq

from continuation.arrays import Floats
from continuation.core.span import Span, Unresolved
from continuation.core.system import Crossing, Node

_STENCIL = np.array([-3.0, -2.0, -1.0, 1.0, 2.0, 3.0])
_QUINTIC = np.linalg.inv(polynomial.polyvander(_STENCIL, 5))  # values to coefficients
_CUBIC = np.linalg.inv(polynomial.polyvander(_STENCIL[1:5], 3))
_POWERS = np.arange(6)


class Located(NamedTuple):
    fraction: float
    crossing: Crossing


class _Straddle(NamedTuple):
    fraction: float
    u: Floats
    tangent: Floats
    error: float


def locate(span: Span, accuracy: float) -> list[Located]:
    """Every crossing of the step, in order, singular ones to `accuracy`; or raises Unresolved."""
    return sorted(_Locator(span, accuracy).scan(0.0, 1.0), key=lambda located: located.fraction)


def unstable_count(node: Node) -> int:
    return int(np.count_nonzero(node.rates > 0))


class _Locator:
    """Signals are the tests, followed by as many rates as can change sign in this step."""

    def __init__(self, span: Span, accuracy: float) -> None:
        self.span, self.system, self.accuracy = span, span.system, accuracy
        self.test_count = len(span.before.tests)
        self.rate_count = max(unstable_count(span.before), unstable_count(span.after))
        self.singular = [index for index, test in enumerate(self.system.tests) if test.singular]
        # A large model's determinant grows by decades in one step; dividing that out moves no zero.
        swing = span.after.log_scale - span.before.log_scale
        self._trend = swing - min(max(swing, -2.0), 2.0)
        self._signals: dict[float, Floats] = {}

    def signals(self, fraction: float) -> Floats:
        if fraction not in self._signals:
            node = self.span(fraction)
            values = np.full(self.test_count + self.rate_count, -1.0)
            known = np.concatenate([node.tests, node.rates[: self.rate_count]])
            values[: len(known)] = np.clip(known, -1e150, 1e150)
            growth = node.log_scale - self.span.before.log_scale - self._trend * fraction
            values[self.singular] *= math.exp(min(max(growth, -300), 300))
            self._signals[fraction] = values
        return self._signals[fraction]

    def changed(self, left: float, right: float) -> list[int]:
        product = np.sign(self.signals(left)) * np.sign(self.signals(right))
        return [int(index) for index in np.flatnonzero(product < 0)]

    def scan(self, left: float, right: float) -> list[Located]:
        pending = self.changed(left, right) if left < right else []
        for index in pending:
            if index in self.singular:
                return self._around_singular(index, left, right)
        ends = self.span(left), self.span(right)
        for index in pending:
            if index >= self.test_count and self.system.singular_rate(
                index - self.test_count, *ends
            ):
                return self._around_singular(index, left, right)
        found = []
        while pending:
            index = pending[0]
            try:
                fraction = self._zero(index, left, right)
            except Unresolved:  # the corrector fails near the zero, so it is singular after all
                return self._around_singular(index, left, right)
            distances = {i: self._distance(i, fraction, left, right) for i in pending}
            if distances[index] > 1e-3 * (right - left) * self.span.length:  # a pole or a jump
                if index >= self.test_count:
                    raise Unresolved
                pending.remove(index)
                continue
            reach = max(self.system.coincidence, distances[index])
            group = [
                i for i in pending if distances[i] <= reach and self._meets(i, fraction, reach)
            ]
            group = sorted({index, *group})
            found.append(self._crossing(fraction, group, left, distances[index]))
            pending = [i for i in pending if i not in group]
        return found

    def _zero(self, index: int, left: float, right: float) -> float:
        def signal(fraction: float) -> float:
            value = float(self.signals(fraction)[index])
            if math.isnan(value):
                raise Unresolved
            return value

        return float(brentq(signal, left, right, xtol=self.span.precision, disp=False))

    def _distance(self, index: int, fraction: float, left: float, right: float) -> float:
        """How far along the branch a signal's zero is from here, by its mean slope."""
        rise = abs(self.signals(right)[index] - self.signals(left)[index])
        return float(abs(self.signals(fraction)[index]) / rise * (right - left) * self.span.length)

    def _meets(self, index: int, fraction: float, reach: float) -> bool:
        """Whether a signal that is small here really vanishes nearby, and is not merely flat."""
        if self.signals(fraction)[index] == 0:
            return True
        value, offset = self.signals(fraction)[index], 10 * reach / self.span.length
        for other, values in self._signals.items():
            if abs(other - fraction) <= offset and np.sign(values[index]) != np.sign(value):
                return True
        rising = self.signals(1.0)[index] > self.signals(0.0)[index]
        beyond = min(max(fraction + (offset if rising == (value < 0) else -offset), 0.0), 1.0)
        return bool(np.sign(self.signals(beyond)[index]) != np.sign(value))

    def _crossing(self, fraction: float, group: list[int], left: float, error: float) -> Located:
        names = frozenset(self.system.tests[i].name for i in group if i < self.test_count)
        change = -sum(int(np.sign(self.signals(left)[i])) for i in group if i >= self.test_count)
        span = self.span
        return Located(
            fraction, Crossing(span(fraction), names, change, error, span.before, span.after)
        )

    def _around_singular(self, index: int, left: float, right: float) -> list[Located]:
        """Straddle one zero, narrowing until it is accurate and alone; then scan either side."""
        width = (0.04 if self.accuracy <= self.system.singular_accuracy else 0.15) * (right - left)
        centre = self._approach(index, left, right, width)
        best: _Straddle | None = None
        sides, isolated = (left, right), False
        for _ in range(6):
            try:
                result, alone = self._straddle(index, centre, width)
            except Unresolved:
                width /= 4
                continue
            if not isolated:  # narrower stencils only sharpen the place: their signals are noisier
                sides, isolated = (centre - width, centre + width), alone
            stalled = best is not None and result.error > best.error / 4
            if best is None or result.error < best.error:
                best = result
            if isolated and (stalled or best.error < 1e-3 * self.system.singular_accuracy):
                break
            centre, width = best.fraction, width / 4
        if best is None or best.error > self.accuracy:
            raise Unresolved
        span = self.span
        span.adopt(best.fraction, self.system.inspect(best.u, best.tangent, span.before))
        found = self._crossing(best.fraction, self.changed(*sides), sides[0], best.error)
        return [*self.scan(left, sides[0]), found, *self.scan(sides[1], right)]

    def _approach(self, index: int, left: float, right: float, width: float) -> float:
        """The zero to a fraction of the stencil's width, without evaluating too near it."""
        low, high = self.signals(left)[index], self.signals(right)[index]
        while True:
            estimate = float(left + (right - left) * low / (low - high))
            if right - left < 1.5 * width:
                return estimate
            middle = (left + right) / 2
            # Step past the estimate towards the middle, which also guarantees progress.
            trial = estimate + math.copysign(width / 2, middle - estimate)
            trial = min(max(trial, left + 0.1 * (right - left)), right - 0.1 * (right - left))
            value = 0.0
            with suppress(Unresolved):
                value = self.signals(trial)[index]
            if not abs(value) > 0:
                return trial
            if (value > 0) == (low > 0):
                left, low = trial, value
            else:
                right, high = trial, value

    def _straddle(self, index: int, centre: float, width: float) -> tuple[_Straddle, bool]:
        """Interpolate across a zero. Also: does all that changes sign there vanish at it?"""
        fractions = [float(centre + width * offset) for offset in _STENCIL]
        group = self.changed(fractions[2], fractions[3])
        if index not in group:
            raise Unresolved
        signals = np.array([self.signals(fraction)[group] for fraction in fractions])
        points = np.array([self.span(fraction).u for fraction in fractions])
        # At a multiple branch point the determinant has a multiple zero; another signal may not.
        rise = signals[3] - signals[2]
        bent = abs(_QUINTIC[2:] @ signals).sum(axis=0) / abs(rise)
        chosen = group.index(index) if bent[group.index(index)] < 0.2 else int(bent.argmin())
        origin, own = points[2].copy(), signals[:, chosen]
        points -= origin
        root, rough_root = _root(_QUINTIC @ own), _root(_CUBIC @ own[1:5])
        basis = root**_POWERS @ _QUINTIC
        u, rough = basis @ points, rough_root ** _POWERS[:4] @ _CUBIC @ points[1:5]
        # The cubic's error, times the factor by which two more orders reduce it.
        gap = float(np.linalg.norm((u - rough) * self.span.before.weights))
        error = gap * min(1.0, 10 * math.sqrt(gap / (width * self.span.length)))
        # Fifth-order terms: large if the sides are on different branches, or the signal jumps.
        shift = abs(_QUINTIC[5] @ own / (_QUINTIC[1] @ own))
        if not shift < 2e-3:  # a pole, at any width
            raise Unresolved
        shift *= width * self.span.length
        wiggle = float(np.linalg.norm(_QUINTIC[5] @ points * self.span.before.weights))
        error = max(error, float(shift), wiggle)
        tangent = (_POWERS[1:] * root ** _POWERS[:5]) @ _QUINTIC[1:] @ points
        apart = max(1e-4, self.system.coincidence / (width * self.span.length))
        alone = bool((abs(basis @ signals) <= apart * abs(rise)).all())
        return _Straddle(centre + width * root, origin + u, self.span.unit(tangent), error), alone


def _root(coefficients: Floats) -> float:
    """The zero in [-1, 1] of a polynomial whose values there differ in sign."""
    highest_first = coefficients[::-1].tolist()

    def value(x: float) -> float:
        total = 0.0
        for coefficient in highest_first:
            total = total * x + coefficient
        return total

    if not value(-1.0) * value(1.0) <= 0:
        raise Unresolved
    return float(brentq(value, -1.0, 1.0, xtol=1e-15, disp=False))
