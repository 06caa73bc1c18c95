"""The families of cycles of a diagram, each once, with the work going first to what is stable.

Every side of a family is a run that can pause. One is `idle` while it adds nothing to the range of
stable cycles: because it is unstable, or because the parameter stands still, as along a canard.
Idle sides wait until simulation has had its turn, and then share what work is left.
"""

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from continuation.arrays import Floats
from continuation.collocation.budget import SECOND, Budget
from continuation.collocation.frame import Frame
from continuation.core.settings import Settings
from continuation.core.stepper import Run, breakdown
from continuation.core.system import Node
from continuation.model.model import Model
from continuation.problems.cycles.births import doubled
from continuation.problems.cycles.run import Opening, opening, record_of
from continuation.problems.cycles.starts import metered_solver
from continuation.problems.cycles.system import CycleSystem
from continuation.results.branch import Branch, End
from continuation.results.cycle import Cycle
from continuation.results.identity import same_point
from continuation.results.kinds import Kind, Reason
from continuation.results.point import Point, place
from continuation.studies.diagram.family import Family, Side, Signatures
from continuation.studies.diagram.gaps import Ladder
from continuation.studies.diagram.meetings import merge

_CROSSINGS = (Kind.PERIOD_DOUBLING, Kind.CYCLE_BRANCH_POINT)
_TURN = 0.03 * SECOND  # the work on one side before another may take over
_HEAD_START = 0.3 * SECOND  # of the families begun, so that a cheap one ends before the next begins
_BROAD = 0.01  # of the range
_LATELY = 4  # steps, over which a side's worth is judged
_IDLE_STEPS = 8  # allowed however dear they are; an unstable one counts as `_UNSTABLE` of them
_UNSTABLE, _REJECTED = 4.0, 0.25
_GAIN, _RELATIVE_GAIN = 1e-4, 0.02  # of the range, and of a side's stable range: what ends idling
_FEW_SIDES, _LEAST_SHARE = 6, 0.25
_MINOR_WEIGHT = 4.0  # of a side's idle work, if it comes from nothing stable or from no Hopf point
_MOST_MINOR_SWITCHES = 16  # a homoclinic orbit to a saddle-focus has families without end near it
_UNLIKE = 1e-2  # of a signature
_TAIL = 1e-4  # of the range: within this of its limit, a family's special points only wind round it
_SYMMETRIC = (
    "Several modes turn critical together at {}, as symmetry can force, so other families may "
    "begin there too. Those that attract are found by simulation."
)
_log = logging.getLogger("continuation")


@dataclass(eq=False)
class _Start:
    """A Hopf point, or with its `parent` a special point of cycles."""

    point: Point
    depth: int = 0
    parent: Side | None = None
    born: bool = True  # whether its ancestors go back to a Hopf point, and not to a simulation

    @property
    def leading(self) -> bool:
        return not self.point.unstable_count and self.point.feasible

    @property
    def urgent(self) -> bool:
        """What branches off a narrow or costly family is left to simulation, if it matters."""
        parent = self.parent
        broad = parent is not None and parent.stable_range > _BROAD and parent.spent < _HEAD_START
        return self.leading and (self.born or broad)


class Families:
    """`sizes` are the typical magnitudes of the states."""

    def __init__(
        self, model: Model, settings: Settings, sizes: Floats, budget: Budget, doublings: int,
        max_period: float | None,
    ) -> None:  # fmt: skip
        self.model, self.settings, self.budget = model, settings, budget
        (self.axis,), self.doublings, self.max_period = settings.axes, doublings, max_period
        self.signatures, self.ladder = Signatures(self.axis, sizes), Ladder(self.axis)
        self.found: list[Family] = []
        self._stubs: list[Branch] = []  # of one point, from which no family could be followed
        self._waiting: list[_Start] = []
        self._hopf_points: list[Point] = []
        self._minor_switches = 0

    def include(self, hopf_points: Iterable[Point]) -> None:
        new = [point for point in hopf_points if point not in self._hopf_points]
        self._hopf_points += new
        self._waiting += map(_Start, new)

    def holds_stable(self, value: float, signature: Floats, slack: float) -> bool:
        wanted = np.append(value, signature)
        return any(family.holds_stable(wanted, slack) for family in self.found)

    def seed(self, cycle: Cycle) -> None:
        """Begin the family of a cycle that simulation has found."""
        if self.max_period is None or cycle.period < self.max_period:
            self._begin(_Start(cycle, born=False))

    def follow_stable(self, patience: float, until: float, least_worth: float = 0.0) -> bool:
        """Until each side has idled for `patience`; say whether that was before `until`.

        A side waits if it adds less than `least_worth` of the range for a unit of work.
        """
        while self.budget.spent < until:
            sides = [each for each in self._open() if each[1].leading and _fresh(each[1], patience)]
            sides = [each for each in sides if each[1].worth >= least_worth]
            chosen = min(sides, key=lambda each: each[1].spent, default=None)
            start = _first(each for each in self._waiting if each.urgent)
            if start and (chosen is None or chosen[1].spent > _HEAD_START):
                self._take(start)
            elif chosen:
                self._advance(*chosen, patience, until)
            else:
                return True
        return False

    def follow_rest(self, allowed: float, until: float) -> None:
        """The least idle side first, until they have idled for `allowed` in all.

        Shared among many sides that would finish none, so they get less.
        """
        allowed *= min(max(_FEW_SIDES / max(len(self._open()), 1), _LEAST_SHARE), 1.0)
        while allowed > 0 and self.budget.spent < until:
            spent, chosen = self.budget.spent, min(self._open(), key=_idleness, default=None)
            start = _first(self._waiting)
            if start and (chosen is None or _idleness(chosen) > _HEAD_START):
                self._take(start)
            elif chosen:
                self._advance(*chosen, math.inf, until)
            else:
                return
            allowed -= min(
                self.budget.spent - spent, chosen[1].idle if chosen and not start else math.inf
            )

    def _open(self) -> list[tuple[Family, Side]]:
        return [(each, side) for each in self.found for side in each.sides if side.end is None]

    def _take(self, start: _Start) -> None:
        self._waiting.remove(start)
        if self._needless(start):
            return
        if start.parent is not None and not start.leading:
            if self._minor_switches == _MOST_MINOR_SWITCHES or self._in_tail(start):
                self._omit(start)
                return
            self._minor_switches += 1
        self._begin(start)

    def _begin(self, start: _Start) -> None:
        point = start.point
        _log.info("Following family %d of cycles", len(self.found) + 1)
        try:
            solver = metered_solver(point.model, self.settings, self.budget)
            system = CycleSystem(solver, self.max_period)
            self._open_family(system, opening(system, point), start)
        except KeyboardInterrupt:
            self._stub(
                point, Reason.INTERRUPTED, f"Interrupted before the cycles from {place(point)}."
            )
            raise
        except Exception as error:  # whatever went wrong, the other families must not be lost
            self._stub(point, Reason.NO_CONVERGENCE, breakdown(error))

    def _open_family(self, system: CycleSystem, opened: Opening, start: _Start) -> None:
        birth = opened.birth
        first = birth.point if birth else self._point(system, opened.nodes[-1])
        assert isinstance(first, Cycle)

        def side(node: Node[Frame]) -> Side:
            fixed = [first, self._point(system, node)] if birth else [first]
            if not self.axis.low <= node.u[-1] <= self.axis.high:
                end = End(Reason.BOUND, first, "The cycles lie outside the range. Widen it.")
                return Side([first], None, closed_with=end)
            own = CycleSystem(system.solver, self.max_period)
            # A family found by simulation may come from a doubling too.
            own.born_at = system.born_at if birth else Kind.PERIOD_DOUBLING
            return Side(fixed, Run(own, node), start.depth, start.leading, start.born)

        back = (
            side(opened.nodes[0])
            if len(opened.nodes) > 1
            else Side([first], None, closed_with=birth)
        )
        notes = [_SYMMETRIC.format(place(start.point))] * _is_multiple(start.point)
        record = self.settings.record() | record_of(system)
        self.found.append(Family(back, side(opened.nodes[-1]), self.signatures, record, notes))

    def _point(self, system: CycleSystem, node: Node[Frame]) -> Cycle:
        point = system.point(node)
        return replace(point, kind=Kind.MARKED) if node.u[-1] in self.axis.marks else point

    def _stub(self, point: Point, reason: Reason, message: str) -> None:
        end, settings = End(reason, point, message), self.settings
        notes = (_SYMMETRIC.format(place(point)),) * _is_multiple(point)
        self._stubs.append(
            Branch(
                point.model, "cycles", settings.over, (point,), (end, end), settings.record(), notes
            )
        )

    def _advance(self, family: Family, side: Side, patience: float, until: float) -> None:
        run, budget = side.run, self.budget
        assert run is not None
        limit = min(budget.spent + _TURN, until)
        family.changed()
        while run.log.end is None and budget.spent < limit and _fresh(side, patience):
            spent, before = budget.spent, run.nodes[-1]
            try:
                run.advance()
            except Exception as error:  # as in `_begin`
                run.log.stop(Reason.NO_CONVERGENCE, breakdown(error))
            budget.spent = max(budget.spent, spent + _TURN / 1000)  # even a step that did nothing
            self._account(side, before, budget.spent - spent)
        self._collect(side)
        merge(self.found, family, side)
        if side in family.sides and side.end and side.end.reason is Reason.CLOSED:
            family.close(side, len(side.points) - len(family.other(side).points))

    def _account(self, side: Side, before: Node[Frame], work: float) -> None:
        assert side.run is not None
        node, last = side.run.nodes[-1], side.run.log.points[-1:]
        side.spent, side.idle, gain = side.spent + work, side.idle + work, 0.0
        if node is before or not last:
            side.idle_steps += _REJECTED
        elif not (last[0].stable and last[0].feasible):
            side.idle_steps += _UNSTABLE
            # The model's own family on its way back to stability is what the user waits for.
            if side.born and not side.depth and 0 < node.rates[0] < before.rates[0]:
                side.idle -= work
        else:
            gain = abs(self.ladder.width(before.u[-1], node.u[-1]))
            side.gained, side.stable_range = side.gained + gain, side.stable_range + gain
            side.leading, side.idle_steps = True, side.idle_steps + 1
            if side.gained > max(_GAIN, _RELATIVE_GAIN * side.stable_range):
                side.gained = side.idle = side.idle_steps = 0.0
        side.lately = [*side.lately[1 - _LATELY :], (gain, work)]

    def _collect(self, side: Side) -> None:
        """The points at which other families leave."""
        points = side.points
        for point in points[side.examined :]:
            depth = side.depth + (point.kind is Kind.PERIOD_DOUBLING)
            if point.kind in _CROSSINGS and depth <= self.doublings and point.feasible:
                self._waiting.append(_Start(point, depth, side, side.born))
        side.examined = len(points)

    def _needless(self, start: _Start) -> bool:
        """Whether its family is longer than the user wants, or among those found."""
        point, over, sizes = start.point, self.settings.over, 100 * self.signatures.sizes
        wanted = point
        if isinstance(point, Cycle) and point.kind is Kind.PERIOD_DOUBLING:
            wanted = doubled(point)
        period = wanted.period if isinstance(wanted, Cycle) else math.tau / (point.omega or 0.0)
        if self.max_period is not None and period * (1 + 1e-3) > self.max_period:
            return True
        others = [each for each in self.found if point not in each.track.points]
        ends = [side.end for each in others for side in each.sides if side.end]
        candidates: list[Point]
        if start.parent is None:
            candidates = [end.limit for end in ends if end.reason is Reason.HOPF and end.limit]
        elif point.kind is Kind.PERIOD_DOUBLING:
            candidates = [end.point for end in ends]
        else:
            candidates = [p for each in others for p in each.track.points if p.kind is point.kind]
            if start.parent.end and start.parent.end.point is point:
                # Two sides of one pitchfork end here, and the family through it is still missing.
                candidates = [p for p in candidates if all(p is not end.point for end in ends)]
        same = (each for each in candidates if same_point(wanted, each, sizes, over))
        return any(not self._mirrored(wanted, each) for each in same)

    def _mirrored(self, one: Point, other: Point) -> bool:
        """Whether two cycles with the same period and extremes go round opposite ways."""
        if not (isinstance(one, Cycle) and isinstance(other, Cycle)):
            return False
        first, second = self.signatures.of(one), self.signatures.of(other)
        return bool((abs(first - second) > _UNLIKE * self.signatures.units(first)).any())

    def _in_tail(self, start: _Start) -> bool:
        """Whether it is one of the endless points at which a family winds round its limit."""
        end, value = start.parent and start.parent.end, start.point[self.axis.name]
        winding = end and end.reason in (Reason.HOMOCLINIC, Reason.MAX_PERIOD)
        gap = abs(value - end.point[self.axis.name]) if end and winding else math.inf
        return gap < _TAIL * self.axis.scale(value) or "coincides" in start.point.details

    def _omit(self, start: _Start) -> None:
        for family in self.found:
            if start.point in family.track.points:
                family.omitted.append(start.point)

    def branches(self, *, interrupted: bool = False) -> list[Branch]:
        """As they stand, with what was left out said."""
        for family, side in self._open():
            family.changed()
            if interrupted and side.run:
                side.run.interrupt()
        for start in self._waiting:
            if self._needless(start):
                continue
            if start.parent is not None:
                self._omit(start)
            elif interrupted:
                self._stub(start.point, Reason.INTERRUPTED, "Interrupted before these cycles.")
            else:
                message = (
                    f"The cycles from the Hopf point at {place(start.point)} were not followed: "
                    "the work allowed is spent. Pass it to continue_cycles, or raise effort."
                )
                self._stub(start.point, Reason.MAX_STEPS, message)
        self._waiting = []
        return self.so_far() + [each for each in self._stubs if not self._needless_stub(each)]

    def _needless_stub(self, stub: Branch) -> bool:
        """Whether simulation has since found the family that could not be begun at a Hopf point."""
        (point,) = stub.points
        return (
            not isinstance(point, Cycle)
            and not _is_multiple(point)
            and self._needless(_Start(point))
        )

    def so_far(self) -> list[Branch]:
        return [family.branch(self.model, self.settings.over) for family in self.found]


def _first(starts: Iterable[_Start]) -> _Start | None:
    """From a stable solution before an unstable one, and the shorter period before the longer."""
    return min(starts, key=lambda s: (not s.leading, getattr(s.point, "period", 0)), default=None)


def _fresh(side: Side, patience: float) -> bool:
    return side.idle < patience or side.idle_steps < _IDLE_STEPS


def _idleness(pair: tuple[Family, Side]) -> float:
    side = pair[1]
    return side.idle * _MINOR_WEIGHT ** (2 - side.leading - side.born)


def _is_multiple(start: Point) -> bool:
    if isinstance(start, Cycle):
        return start.branching == "degenerate"
    omega = start.coefficients["omega"]
    return bool((abs(start.eigenvalues - 1j * omega) < 1e-6 * omega).sum() > 1)
