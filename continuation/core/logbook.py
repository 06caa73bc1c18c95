"""What a run in one direction records: its points, what it could not explain, and its end."""

from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Generic

from continuation.core.levels import Level, Purpose, levels_of, passages
from continuation.core.locator import locate, unstable_count
from continuation.core.span import Span, Unresolved
from continuation.core.system import Data, Event, Node, System
from continuation.results.branch import End
from continuation.results.kinds import Kind, Reason
from continuation.results.point import Point, place

_MOST_NOTES = 8


class Logbook(Generic[Data]):
    """`points` leaves out the start."""

    def __init__(self, system: System[Data], start: Node[Data]) -> None:
        self.system, self.start = system, start
        self.levels = levels_of(system.settings.axes, start)
        self.points: list[Point] = []
        self.notes: list[str] = []
        self.end: End | None = None

    @property
    def last(self) -> Point:
        return self.points[-1] if self.points else self.system.point(self.start)

    def stop(self, reason: Reason, message: str) -> None:
        self.end = End(reason, self.last, f"Stopped at {place(self.last)}. {message}")

    def reach(self, slot: int, bound: float, remark: str = "Widen the range to go on.") -> None:
        name = self.system.settings.axes[slot].name
        self.end = End(Reason.BOUND, self.last, f"Reached {name} = {bound:g}. {remark}")

    def end_with(self, end: End) -> None:
        """A system's own end. Its point replaces the last one if that is the same place."""
        if self.points and self.last.free == end.point.free and self.last.kind is Kind.REGULAR:
            self.points.pop()
        if not self.points or self.last is not end.point:
            self.points.append(end.point)
        self.end = end

    def note(self, old: Node[Data], new: Node[Data], change: str) -> None:
        """Report a change within a step that no located point explains."""
        points = self.system.point(new), self.system.point(old)
        if any(point.feasible for point in points) and len(self.notes) <= _MOST_NOTES:
            note = f"Near {place(points[0], 6)} {change}, and no special point could be located."
            note = note if len(self.notes) < _MOST_NOTES else "Further changes go unexplained too."
            self.notes += [note] * (note not in self.notes)

    def survey(
        self, old: Node[Data], new: Node[Data], accuracy: float, forced: bool = False
    ) -> Node[Data] | None:
        """Record what a step passed, and give the node to go on from, or None at an end.

        Raises Unresolved, with nothing recorded, unless the step is `forced` to stand.
        """
        span = Span(self.system, old, new)
        items: list[tuple[float, int, Event[Data] | Level, Node[Data]]] = []
        explained = True
        try:
            for fraction, crossing in locate(span, accuracy):
                event = self.system.identify(crossing)
                if event is not None:
                    items.append((fraction, 0, event, crossing.node))
                    if event.end or event.resume:
                        break
                elif crossing.change:
                    raise Unresolved
        except Unresolved:
            if not forced:
                raise
            explained = unstable_count(new) == unstable_count(old)
        found = passages(span, self.levels, [fraction for fraction, *_ in items])
        items += [(fraction, level.purpose, level, node) for fraction, level, node in found]
        # An ordinary point between two special ones shows the stability of the stretch between.
        places = [fraction for fraction, order, *_ in items if order == 0]
        for middle in ((left + right) / 2 for left, right in pairwise(places)):
            with suppress(Unresolved):
                items.append((middle, 0, Event(self.system.point(span(middle))), span(middle)))
        if not explained:
            counts = unstable_count(old), unstable_count(new)
            self.note(old, new, "the unstable modes go from {} to {}".format(*counts))
        recorded = 0.0  # the fraction of the step at which the last point lies
        for fraction, _, item, node in sorted(items, key=lambda item: item[:2]):
            count = len(self.points)
            if isinstance(item, Level):
                self._pass(item, node, fraction == recorded)
            else:
                self.points.append(item.point)
                if item.end is not None:
                    self.end_with(item.end)
                elif item.resume is not None:
                    return item.resume
            if self.end is not None:
                return None
            recorded = fraction if len(self.points) > count else recorded
        return new

    def _pass(self, level: Level, node: Node[Data], recorded: bool) -> None:
        """Act on a level. `recorded` says that the last point is at this very place."""
        if level.purpose in (Purpose.LOW, Purpose.HIGH):
            if not recorded:
                self.points.append(self.system.point(node))
            self.reach(level.slot, level.value)
            return
        back = level.value == self.start.u[level.slot] and self.system.same(node, self.start)
        if level.purpose is Purpose.MARK and not back:
            self.points.append(replace(self.system.point(node), kind=Kind.MARKED))
        elif level.purpose is Purpose.START and back:
            self.points.append(self.system.point(self.start))
            self.end = End(Reason.CLOSED, self.last, "The branch is a closed loop.")
