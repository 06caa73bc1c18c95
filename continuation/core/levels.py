"""Parameter values at which a run must put a point: marks, bounds, and its own start."""

from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum
from itertools import pairwise
from typing import Generic, NamedTuple

from scipy.optimize import brentq

from continuation.core.settings import Axis
from continuation.core.span import Span
from continuation.core.system import Data, Node

ON_LEVEL = 1e-11  # scaled distance within which a located point is at a level
_TURNING = 1e-6  # a parameter's share in the tangent at a fold that has been located


class Purpose(IntEnum):
    """In the order in which levels at one place are acted on."""

    MARK = 1
    START = 2
    LOW = 3
    HIGH = 4


class Level(NamedTuple):
    slot: int  # in u, counted from its end
    value: float
    purpose: Purpose


class Passage(NamedTuple, Generic[Data]):
    fraction: float
    level: Level
    node: Node[Data]


def levels_of(axes: Sequence[Axis], start: Node[Data]) -> list[Level]:
    levels = []
    for slot, axis in enumerate(axes, -len(axes)):
        levels += [Level(slot, axis.low, Purpose.LOW), Level(slot, axis.high, Purpose.HIGH)]
        levels += [Level(slot, value, Purpose.MARK) for value in axis.marks]
    slot = max(range(-len(axes), 0), key=lambda i: abs(start.tangent[i] * start.weights[i]))
    return [*levels, Level(slot, float(start.u[slot]), Purpose.START)]


def passages(
    span: Span[Data], levels: Sequence[Level], events: Sequence[float]
) -> list[Passage[Data]]:
    """Where the step meets each level. `events` are the fractions of located points."""
    found = []
    for slot in {level.slot for level in levels}:
        turned = any(abs(span(f).tangent[slot] * span(f).weights[slot]) < _TURNING for f in events)
        knots = sorted({0.0, 1.0, *events, *([] if turned else span.turns(slot))})
        for level in (level for level in levels if level.slot == slot):
            for left, right in pairwise(knots):
                fraction = _passage(span, level, left, right)
                if fraction is not None:
                    u = span(fraction).u.copy()
                    u[slot] = level.value
                    found.append(Passage(fraction, level, replace(span(fraction), u=u)))
    return found


def _passage(span: Span[Data], level: Level, left: float, right: float) -> float | None:
    """The fraction at which a monotone stretch meets the level, if it does."""

    def offset(fraction: float) -> float:
        return float((span(fraction).u[level.slot] - level.value) * span.before.weights[level.slot])

    def rounded(fraction: float) -> float:
        # The ends of a step count exactly, so that two steps agree on the one they share.
        return 0.0 if 0 < fraction < 1 and abs(offset(fraction)) < ON_LEVEL else offset(fraction)

    first, last = rounded(left), rounded(right)
    if level.purpose in (Purpose.LOW, Purpose.HIGH):
        outward = 1 if level.purpose is Purpose.HIGH else -1
        if not (outward * last > 0 or (last == 0 and right == 1)):
            return None  # a fold that only touches the bound does not end the run
        if outward * first >= 0:
            return left
    elif first == 0 or first * last > 0:
        return None
    if last == 0:
        return right
    return float(brentq(offset, left, right, xtol=span.precision, disp=False))
