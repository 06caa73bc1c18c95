"""Where in a range to simulate next."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from continuation.core.settings import Axis

_DEPTH = 1e-4  # of the range: how far down towards a bound at 0 the ladder reaches
_AT_EDGES = 4.0  # times as close, beside a stable range: it often goes on with a longer period
_OFF_CENTRE = 0.4871  # special values like round numbers


class Ladder:
    """A position from 0 to 1 that is half linear and half logarithmic in a positive parameter.

    What happens in the lowest decades of a wide range then gets its share of attention.
    """

    def __init__(self, axis: Axis) -> None:
        shares = np.linspace(0, 1, 401)
        values = np.array([axis.at(share) for share in shares])
        if not axis.log and (axis.low >= 0 or axis.high <= 0):
            span, (near, far) = axis.high - axis.low, sorted([axis.low, axis.high], key=abs)
            unit = max(abs(near), _DEPTH * span)
            decades = math.log1p(span / unit)
            rungs = near + math.copysign(unit, far) * np.expm1(decades * shares)
            values = np.unique(np.clip([*values, *rungs], axis.low, axis.high))
            logarithmic = np.log1p(abs(values - near) / unit) / decades
            shares = (
                (values - axis.low) / span + (logarithmic if far > 0 else 1 - logarithmic)
            ) / 2
        self._values, self._shares = values, shares

    def position(self, value: float) -> float:
        return float(np.interp(value, self._values, self._shares))

    def value(self, position: float) -> float:
        return float(np.interp(position, self._shares, self._values))

    def between(self, low: float, high: float) -> float:
        value = self.value(self.position(low) + _OFF_CENTRE * self.width(low, high))
        return value if low < value < high else (low + high) / 2

    def width(self, low: float, high: float) -> float:
        return self.position(high) - self.position(low)


class Gap(NamedTuple):
    width: float
    value: float  # at which to simulate


def gaps(
    ladder: Ladder, axis: Axis, covered: Iterable[tuple[float, float]], tried: Mapping[float, float]
) -> Iterator[Gap]:
    """The stretches with no stable solution known.

    `tried` gives for each value simulated how far round it there is no need to try again.
    """
    reached = axis.low
    for low, high in [*sorted(covered), (axis.high, axis.high)]:
        if low > reached:
            inside = sorted(value for value in tried if reached <= value <= low)
            for left, right in pairwise([reached, *inside, low]):
                width = ladder.width(left, right)
                near = max(tried.get(left, 0.0), tried.get(right, 0.0))
                if width > near / (1 if left in tried and right in tried else _AT_EDGES):
                    yield Gap(width, ladder.between(left, right))
        reached = max(reached, high)
