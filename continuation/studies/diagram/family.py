"""A family of cycles while it is being followed: two sides that can pause, go on and be joined."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np

from continuation.arrays import Booleans, Floats
from continuation.collocation.frame import Frame
from continuation.core.settings import Axis
from continuation.core.stepper import Run
from continuation.model.evaluation.rounding import TINY
from continuation.model.model import Model
from continuation.problems.cycles.crossings import with_twins
from continuation.problems.cycles.signature import signature, units
from continuation.results.branch import Branch, End
from continuation.results.cycle import Cycle
from continuation.results.kinds import Reason
from continuation.results.point import Point, place

_SAG = 0.1  # of a step's chord: how far from it the family may pass, at the bending allowed
_JITTER = 1e-6  # of the range: the error of the parameter along a canard
_STANDING_STEPS = 8  # in which the parameter has moved by less than `_STANDING` of the range
_STANDING = 1e-4


@dataclass(eq=False)
class Side:
    """From the family's first point outwards. It is open until it has an `end`.

    depth      the period doublings switched at on the way here
    leading    whether it comes from something stable; `born` whether at first from a Hopf point
    spent      the work on it; `idle` that since it last added to the stable range, in `idle_steps`
    examined   how many of its points have been looked at for special ones
    """

    fixed: list[Cycle]
    run: Run[Frame] | None
    depth: int = 0
    leading: bool = True
    born: bool = True
    closed_with: End | None = None
    spent: float = 0.0
    idle: float = 0.0
    idle_steps: float = 0.0
    stable_range: float = 0.0
    gained: float = 0.0
    examined: int = 1
    lately: list[tuple[float, float]] = field(default_factory=lambda: [(math.inf, 1.0)])

    @property
    def worth(self) -> float:
        """The stable range gained for a unit of work in the last few steps."""
        return sum(gain for gain, _ in self.lately) / sum(work for _, work in self.lately)

    @property
    def points(self) -> list[Cycle]:
        return self.fixed + cast(list[Cycle], self.run.log.points) if self.run else self.fixed

    @property
    def end(self) -> End | None:
        return self.run.log.end if self.run else self.closed_with

    def cut(self, count: int, reason: Reason, message: str) -> None:
        self.fixed, self.run = self.points[:count], None
        self.closed_with = End(reason, self.fixed[-1], message)


class Place(NamedTuple):
    """A step of a family, by the index of its first point, and its chord in scaled signatures."""

    step: int
    chord: Floats


class Signatures:
    """Of cycles on one axis, each computed when it is first needed."""

    def __init__(self, axis: Axis, sizes: Floats) -> None:
        self.axis, self.sizes, self._known = axis, sizes, dict[Cycle, Floats]()

    def of(self, cycle: Cycle) -> Floats:
        """The parameter, then the signature."""
        if cycle not in self._known:
            self._known[cycle] = np.append(cycle.free[self.axis.name], signature(cycle))
        return self._known[cycle]

    def units(self, one: Floats) -> Floats:
        return np.append(self.axis.scale(one[0]), units(one[1:], self.sizes))


class Track:
    """Successive cycles as a broken line, to tell whether another lies on it."""

    def __init__(self, points: Sequence[Cycle], signatures: Signatures) -> None:
        self.points, self._signatures, name = points, signatures, signatures.axis.name
        places = np.array([(each.free[name], math.log(each.period)) for each in points])
        self._middles, self._spans = (places[1:] + places[:-1]) / 2, abs(np.diff(places, axis=0))

    def _near(self, value: float, log_period: float, slack: float) -> Booleans:
        margins = (_JITTER * self._signatures.axis.scale(value), slack + _SAG**3)
        return np.asarray(
            (abs(self._middles - (value, log_period)) <= self._spans + margins).all(1)
        )

    def passes_near(self, cycle: Cycle) -> bool:
        """In parameter and period, which is quickly told."""
        value = cycle.free[self._signatures.axis.name]
        return bool(self._near(value, math.log(cycle.period), 0.0).any())

    def steps_through(self, wanted: Floats, slack: float) -> Iterator[Place]:
        """Those that pass within `slack` of a parameter value with a signature."""
        signatures = self._signatures
        for step in np.flatnonzero(self._near(wanted[0], wanted[1], slack)).tolist():
            unit = signatures.units(wanted)
            first, last = (signatures.of(each) for each in self.points[step : step + 2])
            chord, offset = (last - first) / unit, (wanted - first) / unit
            share = min(max(float(offset @ chord / (chord @ chord + TINY)), 0.0), 1.0)
            if abs(offset - share * chord).max() <= _SAG * abs(chord).max() + slack:
                yield Place(step, chord)


@dataclass(eq=False)
class Family:
    """Its points run from the end of `back` to the end of `front`."""

    back: Side
    front: Side
    signatures: Signatures
    record: Mapping[str, Any]
    notes: list[str] = field(default_factory=list)
    omitted: list[Point] = field(default_factory=list)  # special points not switched at

    @property
    def sides(self) -> tuple[Side, Side]:
        return self.back, self.front

    def other(self, side: Side) -> Side:
        return self.back if side is self.front else self.front

    def changed(self) -> None:
        for name in ("track", "stable_ranges"):
            vars(self).pop(name, None)

    @cached_property
    def track(self) -> Track:
        return Track(self.back.points[:0:-1] + self.front.points, self.signatures)

    @cached_property
    def stable_ranges(self) -> list[tuple[float, float]]:
        name, points = self.signatures.axis.name, self.track.points
        values = [each.free[name] for each in points]
        for index, side in ((0, self.back), (-1, self.front)):
            if side.end and side.end.limit:
                values[index] = side.end.limit[name]
        steps = (i for i in range(len(points) - 1) if points[i].stable or points[i + 1].stable)
        return [(min(values[i : i + 2]), max(values[i : i + 2])) for i in steps]

    def holds_stable(self, wanted: Floats, slack: float) -> bool:
        """Also between the last cycle and the limit that its period grows towards."""
        points, name = self.track.points, self.signatures.axis.name
        for end in (side.end for side in self.sides):
            if end and end.limit and end.reason in (Reason.HOMOCLINIC, Reason.SNIC):
                low, high = sorted([end.point[name], end.limit[name]])
                last, states = self.signatures.of(cast(Cycle, end.point)), len(end.point.state)
                gaps = abs(last - wanted) / self.signatures.units(wanted)
                if low <= wanted[0] <= high and gaps[2 : 2 + 2 * states].max() < _SAG:
                    return True
        steps = (each.step for each in self.track.steps_through(wanted, slack))
        return any(points[i].stable or points[i + 1].stable for i in steps)

    def absorb(self, side: Side, count: int, other: "Family", entry: Side) -> None:
        """The first `count` points of a side lead to the head of `entry`, a side of the other."""
        onward = other.other(entry)
        onward.fixed = side.points[:count] + entry.points[:0:-1] + onward.fixed
        onward.examined += count + len(entry.points) - 1
        self.notes += [*other.notes, *_notes(side), *_notes(entry)]
        self.omitted += other.omitted
        self.back, self.front = (onward if each is side else each for each in self.sides)
        self.changed()

    def close(self, side: Side, count: int) -> None:
        """The first `count` points of a side lead to the head of the other side."""
        other = self.other(side)
        loop = side.points[:count] + other.points[::-1]
        self.notes += [*_notes(side), *_notes(other)]
        end = End(Reason.CLOSED, loop[0], "The branch is a closed loop.")
        self.back = Side(loop[:1], None, closed_with=end)
        self.front = Side(loop, None, side.depth, closed_with=end, examined=len(loop))
        self.changed()

    def branch(self, model: Model, over: Mapping[str, tuple[float, float]]) -> Branch:
        points = tuple(self.back.points[:0:-1] + self.front.points)
        back, front = (side.end or self._paused(side) for side in self.sides)
        notes = [*reversed(_notes(self.back)), *_notes(self.front), *self.notes]
        if self.omitted:
            notes.append(
                f"The families that leave {len(self.omitted)} of its special points, from "
                f"{place(self.omitted[0])} on, were not followed. Pass those points to "
                "continue_cycles, or raise effort."
            )
        ends = replace(back, point=points[0]), replace(front, point=points[-1])
        return with_twins(Branch(model, "cycles", over, points, ends, self.record, tuple(notes)))

    def _paused(self, side: Side) -> End:
        axis, points = self.signatures.axis, side.points
        last, values = points[-1], [each[axis.name] for each in points[-_STANDING_STEPS:]]
        standing = len(values) == _STANDING_STEPS and np.ptp(values) < _STANDING * axis.scale(
            values[-1]
        )
        cause = (
            "the parameter stands still there, as along a canard"
            if standing
            else "the work allowed is spent"
            if last.stable
            else "the work allowed for unstable cycles is spent"
        )
        message = f"Stopped at {place(last)}, with the period {last.period:.6g}: {cause}."
        return End(Reason.MAX_STEPS, last, f"{message} Use extend to go on, or raise effort.")


def _notes(side: Side) -> list[str]:
    return side.run.log.notes if side.run else []
