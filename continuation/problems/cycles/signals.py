"""Test functions and growth rates, from the logarithms of the nontrivial multipliers.

    unit = Π (1 - μ) / √(1 + |μ|²)        flip = Π (1 + μ) / √(1 + |μ|²)

change sign where a multiplier passes 1 and -1. They show it even when, within one step, it goes on
to leave the unit circle on the other side, which the count of unstable multipliers does not.
"""

import cmath
import math
from typing import NamedTuple

_ASINH_ONE, _SLOPE = math.asinh(1.0), math.sqrt(0.5)
_LINEAR = 1e-8  # below this log |μ| a rate is linear to rounding, and the difference loses its sign


class Signals(NamedTuple):
    rates: list[float]
    unit: float
    flip: float


def signals(logs: list[complex]) -> Signals:
    """A rate is asinh |μ| - asinh 1: like log |μ|, but bounded where μ passes through 0."""
    rates, unit, flip = [], 1.0, 1.0
    for log in logs:
        size, angle = log.real, log.imag
        if not math.isfinite(size):
            return Signals([0.0] * len(logs), 0.0, 0.0)
        small = math.exp(-abs(size))  # the lesser of |μ| and 1/|μ|, on which both tests depend
        norm = math.sqrt(1 + small * small)
        rate = size + math.log(1 + norm) if size > 0 else math.asinh(small)
        rates.append(rate - _ASINH_ONE if abs(size) > _LINEAR else size * _SLOPE)
        gap = math.copysign(math.expm1(-abs(size)), -size) / norm
        if angle == 0:
            unit, flip = unit * gap, flip * (1 + small) / norm
        elif abs(angle) == math.pi:
            unit, flip = unit * (1 + small) / norm, flip * gap
        else:
            real, imaginary = small * math.cos(angle), small * math.sin(angle)
            unit *= math.hypot(1 - real, imaginary) / norm
            flip *= math.hypot(1 + real, imaginary) / norm
    rates.sort(reverse=True)
    return Signals(rates, unit, flip)


def unit_without(logs: list[complex], count: int) -> float:
    """`unit`, without so many multipliers that are 1 throughout and would keep it at 0.

    It is a coefficient of Π (1 - μ + z), which stays accurate where others come to meet them.
    """
    coefficients = [1 + 0j] + [0j] * count
    for log in logs:
        shrink = math.exp(-max(log.real, 0.0))
        scaled = cmath.exp(log - max(log.real, 0.0))
        norm = math.hypot(shrink, abs(scaled))
        pairs = zip(coefficients, [0j, *coefficients], strict=False)
        coefficients = [(own * (shrink - scaled) + lower * shrink) / norm for own, lower in pairs]
    return coefficients[-1].real
