"""How far a step strayed from what the last ones foretold: the measure behind step control."""

import math

import numpy as np

from continuation.arrays import Floats, Integers
from continuation.jit import kernel

_TURN = 0.12  # the angle between tangents, in radians, that a step aims at
_DRIFT = 0.06  # likewise the corrector's displacement over the step length
_MISS = 0.25  # likewise a rate's distance from its forecast, over its size
_DIP = 0.3  # a parabola that falls to this share of a signal may hide two zeros
_HIDDEN_ZERO = 3.0  # the misprediction that stands for that, and cuts the step to a third
AT_ZERO = 1e-3  # of a signal one step away: a zero so near a node could be blurred by its rounding

QUIET, EVENTFUL, ON_ZERO = 0, 1, 2
EXCHANGE = 3.5  # the misprediction that stands for one rate rising through zero as another falls


@kernel
def predict(
    u: Floats, tangent: Floats, weights: Floats, step: float, ranges: Floats,
    guess: Floats, normal: Floats,
) -> bool:  # fmt: skip
    """Fill in the guess a step ahead and the normal to correct on. Does the guess reach a bound?

    `ranges` has a row (low, high) for each of the last entries of u.
    """
    outside = False
    for i in range(len(u)):
        guess[i], normal[i] = u[i] + step * tangent[i], tangent[i] * weights[i] * weights[i]
    for k in range(len(ranges)):
        i = len(u) - len(ranges) + k
        outside |= tangent[i] != 0.0 and not ranges[k, 0] < guess[i] < ranges[k, 1]
    return outside


@kernel
def bending(
    old: Floats, old_tangent: Floats, new: Floats, new_tangent: Floats, weights: Floats,
    rounding: float,
) -> tuple[float, float]:  # fmt: skip
    """The step's length along the old tangent, and its bending over the bending aimed at."""
    length = turn = drift = 0.0
    for i in range(len(old)):
        length += (new[i] - old[i]) * old_tangent[i] * weights[i] ** 2
        turn += ((new_tangent[i] - old_tangent[i]) * weights[i]) ** 2
    for i in range(len(old)):
        drift += ((new[i] - old[i] - length * old_tangent[i]) * weights[i]) ** 2
    if not length > 0.0 or math.isnan(turn + drift):
        return length, math.inf
    return length, max(math.sqrt(turn) / _TURN, (math.sqrt(drift) - rounding) / (length * _DRIFT))


@kernel
def misprediction(
    earlier: Floats, old: Floats, new: Floats, ratio: float, ledger: np.bool_
) -> float:
    """How badly three successive values of some signals are resolved; above 2 a zero may hide.

    `ratio` is this step's length over the last one's. Each signal is held against its linear
    forecast, and against a dip towards zero of the parabola through its three values. Sorted
    growth rates (`ledger`) would also hide one rising through zero as another falls.
    """
    worst, rising, falling = 0.0, False, False
    for i in range(min(len(earlier), len(old), len(new))):
        a, b, c = earlier[i], old[i], new[i]
        if a == 0.0 or b == 0.0 or c == 0.0 or not math.isfinite(a + b + c):
            continue
        forecast = b + (b - a) * ratio
        rising |= b < 0.0 < max(forecast, c)
        falling |= b > 0.0 > min(forecast, c)
        if ledger:
            worst = max(worst, math.sqrt(abs(c - forecast) / (_MISS * max(abs(a), abs(b), abs(c)))))
        curvature = (c - forecast) * ratio / (1.0 + ratio)
        slope = c - b - curvature
        if b * c > 0.0 and slope * b < 0.0 and abs(slope) < 2.0 * abs(curvature):
            vertex = b - slope * slope / (4.0 * curvature)
            if curvature * b > 0.0 and vertex / b < _DIP * min(1.0, c / b):
                worst = max(worst, _HIDDEN_ZERO)
    return EXCHANGE if ledger and rising and falling else worst


@kernel
def _changes(old: Floats, new: Floats) -> int:
    flags = QUIET
    for i in range(max(len(old), len(new))):
        a = old[i] if i < len(old) else -1.0
        b = new[i] if i < len(new) else -1.0
        if (a < 0.0 < b) or (b < 0.0 < a):
            flags |= EVENTFUL
        if abs(b) < AT_ZERO * abs(a):
            flags |= ON_ZERO
    return flags


@kernel
def assess(
    old: Floats, old_tangent: Floats, new: Floats, new_tangent: Floats, weights: Floats,
    earlier_rates: Floats, old_rates: Floats, new_rates: Floats,
    earlier_tests: Floats, old_tests: Floats, new_tests: Floats,
    last_length: float, slots: Integers, levels: Floats, turn_noise: float, rounding: float,
) -> tuple[float, float, float, int]:  # fmt: skip
    """Length, bending and misprediction of a step, and whether anything in it needs locating.

    `levels` are the marked values and bounds of the entries `slots` of u, counted from its end.
    """
    length, bent = bending(old, old_tangent, new, new_tangent, weights, rounding)
    ratio = length / last_length
    mispredicted = max(  # a literal True or False would have the callee compiled for each
        misprediction(earlier_rates, old_rates, new_rates, ratio, np.bool_(True)),
        misprediction(earlier_tests, old_tests, new_tests, ratio, np.bool_(False)),
    )
    # The cubic through the last parameter and its slopes shows two folds within the step.
    first, last = (length * weights[-1]) * old_tangent[-1], (length * weights[-1]) * new_tangent[-1]
    bulge = 6.0 * (new[-1] - old[-1]) * weights[-1] - 3.0 * (first + last)
    if first * last > 0.0 and bulge * first < 0.0 and abs(last - first) < abs(bulge):
        slowest = first + (last - first + bulge) ** 2 / (4.0 * bulge)
        if slowest * first < 0.0 and abs(slowest) > max(turn_noise, rounding):
            mispredicted = max(mispredicted, _HIDDEN_ZERO)
    flags = _changes(old_rates, new_rates) | _changes(old_tests, new_tests)
    for k in range(len(slots)):
        i = len(old) + slots[k]
        reach = length * (abs(old_tangent[i]) + abs(new_tangent[i]))
        turns_near = old_tangent[i] * new_tangent[i] < 0.0 and abs(old[i] - levels[k]) <= reach
        if turns_near or min(old[i], new[i]) <= levels[k] <= max(old[i], new[i]):
            flags |= EVENTFUL
    return length, bent, mispredicted, flags
