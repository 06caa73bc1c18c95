"""Finding where, within one step, test functions and growth rates pass through zero.

A regular zero solves F(u) = 0, g(u) = 0 by Brent's method along the branch, to rounding. Where
another branch crosses, F is singular, and the zero is straddled instead.
"""

import math
from contextlib import suppress
from typing import Generic, NamedTuple

import numpy as np
from scipy.optimize import brentq

from continuation.arrays import Floats
from continuation.core.span import Span, Unresolved
from continuation.core.straddle import STENCIL, Straddle, straddle
from continuation.core.system import SURE, Crossing, Data, Node
from continuation.model.evaluation.rounding import MARGIN

_LARGEST, _LARGEST_LOG = 1e150, 300.0  # signals are clipped so that their products stay finite
_MILD_SWING = 2.0  # a change of log |det| in one step that interpolation can follow
_JUMP = 1e-3  # a signal that keeps this share of its change at its "zero" has a pole or a jump
_PROBES = np.array([-2.0, -1.0, 1.0, 2.0])
_PROBE_SPACINGS = (1e-7, 1e-5, 1e-3)  # of a step: the first is too short for curvature to show

# Straddling. A stencil's spacing is a share of the stretch, wider if little accuracy is asked.
_NARROW, _WIDE = 0.04, 0.15
_NARROWINGS, _NARROWING = 6, 4.0
_TOGETHER = 1e-4  # of the spacing: signals whose zeros are this near belong to one point
_AMPLE = 1e-3  # of the accuracy asked for: no narrower stencil is tried
_PROGRESS = 0.1  # the share of a bracket that each trial must at least cut off
_BRACKETED = 1.5  # spacings: the inner two places of a stencil then lie on either side of the zero


class Located(NamedTuple, Generic[Data]):
    fraction: float
    crossing: Crossing[Data]


class _Pinned(NamedTuple, Generic[Data]):
    """A singular zero. Between the fractions `sides`, all that changes sign does so there."""

    fraction: float
    node: Node[Data]
    error: float
    sides: tuple[float, float]


def locate(span: Span[Data], accuracy: float) -> list[Located[Data]]:
    """Every crossing of the step, in order, singular ones to `accuracy`; or raises Unresolved."""
    return sorted(_Locator(span, accuracy).scan(0.0, 1.0), key=lambda located: located.fraction)


def unstable_count(node: Node[Data]) -> int:
    return int(np.count_nonzero(node.rates > 0))


class _Locator(Generic[Data]):
    """Signals are the tests, followed by as many rates as can change sign in this step."""

    def __init__(self, span: Span[Data], accuracy: float, rates: bool = True) -> None:
        self.span, self.system, self.accuracy = span, span.system, accuracy
        self.test_count = len(span.before.tests)
        self.rate_count = rates * max(unstable_count(span.before), unstable_count(span.after))
        self.singular = [index for index, test in enumerate(self.system.tests) if test.singular]
        # A large model's determinant grows by decades in one step; dividing that out moves no zero.
        swing = span.after.log_scale - span.before.log_scale
        self._trend = swing - min(max(swing, -_MILD_SWING), _MILD_SWING)
        self._signals: dict[float, Floats] = {}
        self.blur = MARGIN * max(self._uncertainty(span.before), self._uncertainty(span.after))
        """The distance within which rounding hides the order of zeros."""
        self.coincidence = max(self.system.coincidence, self.blur)

    def _uncertainty(self, node: Node[Data], left_over: float = 0.0) -> float:
        """How far a zero at this node may be off: by its place, and by what is left of its rate."""
        span = self.span
        pairs = zip(span.before.rates.tolist(), span.after.rates.tolist(), strict=False)
        rise = max((abs(a - b) for a, b in pairs if a * b < 0), default=math.inf)
        return node.rounding + (node.rate_error + left_over) / rise * span.length

    def signals(self, fraction: float) -> Floats:
        if fraction not in self._signals:
            node = self.span(fraction)
            rates = node.rates[: self.rate_count].tolist()
            values = [*node.tests.tolist(), *rates, *[-1.0] * (self.rate_count - len(rates))]
            values = [math.copysign(_LARGEST, v) if abs(v) > _LARGEST else v for v in values]
            growth = node.log_scale - self.span.before.log_scale - self._trend * fraction
            for index in self.singular:
                values[index] *= math.exp(min(max(growth, -_LARGEST_LOG), _LARGEST_LOG))
            self._signals[fraction] = np.array(values)
        return self._signals[fraction]

    def changed(self, left: float, right: float) -> list[int]:
        pairs = zip(self.signals(left).tolist(), self.signals(right).tolist(), strict=True)
        return [index for index, (a, b) in enumerate(pairs) if a < 0 < b or b < 0 < a]

    def scan(self, left: float, right: float) -> list[Located[Data]]:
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
            if distances[index] > _JUMP * (right - left) * self.span.length + self.blur:
                if index >= self.test_count:
                    raise Unresolved
                pending.remove(index)
                continue
            reach = max(self.coincidence, distances[index])
            group = [
                i for i in pending if distances[i] <= reach and self._meets(i, fraction, reach)
            ]
            group = sorted({index, *group})
            error = max(distances[index], self._scatter(index, fraction))
            found.append(self._crossing(fraction, group, left, error))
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

    def _scatter(self, index: int, fraction: float) -> float:
        """The error of a zero, from how far the signal strays from a line on either side of it."""
        for spacing in _PROBE_SPACINGS if self.system.measures_scatter else ():
            with suppress(Unresolved):
                values = np.array([self.signals(fraction + spacing * k)[index] for k in _PROBES])
                slope = values @ _PROBES / (_PROBES @ _PROBES)
                if (values * slope * _PROBES > 0).all():
                    return float(abs(values / slope - _PROBES).max() * spacing * self.span.length)
        return 0.0

    def _meets(self, index: int, fraction: float, reach: float) -> bool:
        """Whether a signal that is small here really vanishes nearby, and is not merely flat."""
        if self.signals(fraction)[index] == 0:
            return True
        value, offset = self.signals(fraction)[index], SURE * reach / self.span.length
        for other, values in self._signals.items():
            if abs(other - fraction) <= offset and np.sign(values[index]) != np.sign(value):
                return True
        rising = self.signals(1.0)[index] > self.signals(0.0)[index]
        beyond = min(max(fraction + (offset if rising == (value < 0) else -offset), 0.0), 1.0)
        return bool(np.sign(self.signals(beyond)[index]) != np.sign(value))

    def _crossing(
        self, fraction: float, group: list[int], left: float, error: float
    ) -> Located[Data]:
        names = frozenset(self.system.tests[i].name for i in group if i < self.test_count)
        change = -sum(int(np.sign(self.signals(left)[i])) for i in group if i >= self.test_count)
        span, node = self.span, self.span(fraction)
        left_over = float(abs(node.rates).min()) if node.rate_error and len(node.rates) else 0.0
        error = max(error, self._uncertainty(node, left_over) if change else node.rounding)
        return Located(fraction, Crossing(node, names, change, error, span.before, span.after))

    def _around_singular(self, index: int, left: float, right: float) -> list[Located[Data]]:
        """Locate one singular zero, and then whatever lies on either side of it."""
        if index < self.test_count and self.system.costly_rates:
            # Usually the tests alone place it, and every rate that changes sign does so there.
            tests_only = _Locator(self.span.without_rates(), self.accuracy, rates=False)
            fraction, node, error, _ = tests_only._pin(index, left, right)
            self.span.adopt(fraction, node)
            group, reach = self.changed(left, right), max(self.coincidence, SURE * error)
            others = (i for i in group if i != index)
            if all(self._distance(i, fraction, left, right) <= reach for i in others):
                return [self._crossing(fraction, group, left, error)]
        fraction, node, error, sides = self._pin(index, left, right)
        self.span.adopt(fraction, node)
        found = self._crossing(fraction, self.changed(*sides), sides[0], error)
        if not (sides[0] < right and left < sides[1]):  # the stencil has found some other zero
            raise Unresolved
        return [*self.scan(left, sides[0]), found, *self.scan(sides[1], right)]

    def _pin(self, index: int, left: float, right: float) -> _Pinned[Data]:
        """Straddle a zero, narrowing until it is accurate and alone."""
        system, span = self.system, self.span
        width = (_NARROW if self.accuracy <= system.singular_accuracy else _WIDE) * (right - left)
        centre = self._approach(index, left, right, width)
        best: Straddle | None = None
        place, sides, isolated = centre, (left, right), False
        for _ in range(_NARROWINGS):
            with suppress(Unresolved):
                result = self._straddle(index, centre, width)
                if not isolated:  # narrower stencils only sharpen the place: they are noisier
                    isolated = result.spread <= max(
                        _TOGETHER, self.coincidence / width / span.length
                    )
                    sides = (centre - width, centre + width)
                stalled = best is not None and result.error > best.error / _NARROWING
                if best is None or result.error < best.error:
                    best, place = result, centre + width * result.offset
                if isolated and (stalled or best.error < _AMPLE * system.singular_accuracy):
                    break
            centre, width = place, width / _NARROWING
        if best is None or best.error > max(self.accuracy, self.blur, MARGIN * best.rounding):
            raise Unresolved
        node = system.inspect(best.u, span.unit(best.direction), span.before)
        return _Pinned(place, node, max(best.error, best.rounding), sides)

    def _approach(self, index: int, left: float, right: float, width: float) -> float:
        """The zero to a fraction of the stencil's width, without evaluating too near it."""
        low, high = self.signals(left)[index], self.signals(right)[index]
        while True:
            estimate = float(left + (right - left) * low / (low - high))
            if right - left < _BRACKETED * width:
                return estimate
            middle = (left + right) / 2
            # Step past the estimate towards the middle, which also guarantees progress.
            trial = estimate + math.copysign(width / 2, middle - estimate)
            least = _PROGRESS * (right - left)
            trial = min(max(trial, left + least), right - least)
            value = 0.0
            with suppress(Unresolved):
                value = self.signals(trial)[index]
            if not abs(value) > 0:
                return trial
            if (value > 0) == (low > 0):
                left, low = trial, value
            else:
                right, high = trial, value

    def _straddle(self, index: int, centre: float, width: float) -> Straddle:
        fractions = (centre + width * STENCIL).tolist()
        group = self.changed(fractions[2], fractions[3])
        if index not in group:
            raise Unresolved
        signals = np.array([self.signals(fraction)[group] for fraction in fractions])
        points = np.array([self.span(fraction).u for fraction in fractions])
        weights, delta = self.span.before.weights, width * self.span.length
        rounding = max(self.span(fraction).rounding for fraction in fractions)
        return straddle(points, signals, group.index(index), weights, delta, rounding)
