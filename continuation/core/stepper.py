"""Pseudo-arclength continuation: the one loop behind equilibria, cycles and curves.

From the solution u₀ with unit tangent t, a step of length h solves
    F(u) = 0,    ⟨t, u - u₀⟩ = h
from the guess u₀ + h t. It is kept only if the branch bent little, the growth rates went as
foretold, and every change in the number of positive rates is explained by a located point.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from continuation.core.levels import Level, Purpose, levels_of, passages
from continuation.core.locator import locate, unstable_count
from continuation.core.span import Span, Unresolved
from continuation.core.strain import EVENTFUL, EXCHANGE, ON_ZERO, assess
from continuation.core.system import Event, Node, System
from continuation.errors import SpectrumError
from continuation.results.branch import End
from continuation.results.kinds import Kind, Reason
from continuation.results.point import Point

_SHORTEST = 1e-12
_NEAR_BOUND = 1e-7  # how close a run gets to a bound at which the equations are singular
_ODD = 0.9973  # keeps steps from landing on round numbers, where special points like to be
_MOST_NOTES = 8
_ROUGH = 1e-3  # the accuracy accepted for a singular point that cannot be approached
_NOTHING = np.empty(0)


@dataclass
class Leg:
    """A run in one direction, without its start."""

    points: list[Point]
    end: End
    notes: list[str] = field(default_factory=list)


class _Trial(NamedTuple):
    node: Node
    length: float
    bent: float
    surprised: float
    flags: int


def trace(system: System, start: Node) -> Leg:
    """Follow the branch from `start` along its tangent until it ends."""
    return _Run(system, start).finish()


def place(point: Point, digits: int = 8) -> str:
    return ", ".join(f"{name} = {value:.{digits}g}" for name, value in point.free.items())


class _Run:
    def __init__(self, system: System, start: Node) -> None:
        self.system, self.start, self.axes = system, start, system.settings.axes
        self.levels = levels_of(self.axes, start)
        self.slots = np.array([level.slot for level in self.levels], dtype=np.int64)
        self.values = np.array([level.value for level in self.levels])
        self.ranges = [
            (i, axis.low, axis.high) for i, axis in enumerate(self.axes, -len(self.axes))
        ]
        self.singular = [index for index, test in enumerate(system.tests) if test.singular]
        self.longest = _ODD * system.settings.max_step
        self.finest, self.leaps = system.finest_step, 0
        self.reached: Node | None = None
        self.nodes: list[Node] = []
        self.points: list[Point] = []
        self.notes: list[str] = []
        self.end: End | None = None
        self._restart(start)

    def _restart(self, node: Node) -> None:
        self.node = node
        self.nodes.append(node)
        self.earlier_rates, self.earlier_tests, self.last_length = _NOTHING, _NOTHING, math.inf
        self.step = min(_ODD * self.system.first_step, self.longest)
        self.dodged = False
        self.settled = unstable_count(node) if node.rates.all() else None

    def finish(self) -> Leg:
        limit = self.system.settings.max_steps
        try:
            while self.end is None:
                if len(self.nodes) > limit:
                    self._stop(Reason.MAX_STEPS, f"Used all {limit} steps. Raise max_steps.")
                elif self.step < _SHORTEST:
                    self._give_up()
                else:
                    self._attempt()
        except KeyboardInterrupt:
            self._stop(Reason.INTERRUPTED, "Interrupted. Use extend to go on from here.")
        except SpectrumError as error:
            self._stop(Reason.NO_CONVERGENCE, str(error))
        assert self.end is not None
        return Leg(self.points, self.end, self.notes)

    def _stop(self, reason: Reason, message: str) -> None:
        last = self.points[-1] if self.points else self.system.point(self.start)
        self.end = End(reason, last, f"Stopped at {place(last)}. {message}")

    def _give_up(self) -> None:
        end = self.system.stalled(self.nodes)
        if end is not None:
            self._end_with(end)
        elif not self._leap():
            self._stop(
                Reason.NO_CONVERGENCE,
                "No step converges, however short. The equations may be singular or not smooth "
                "here: look at the last point, and restrict the range or restart beyond it.",
            )

    def _leap(self) -> bool:
        """Cross, in one long step from further back, a branch point too degenerate to approach."""
        stuck, self.leaps = self.node, self.leaps + 1
        for back in range(2, len(self.nodes) + 1 if self.singular and self.leaps < 20 else 0):
            node = self.nodes[-back]
            if node.u.shape != stuck.u.shape or self.points[1 - back].kind is not Kind.REGULAR:
                break
            distance = float(np.linalg.norm((stuck.u - node.u) * node.weights))
            if not self.longest / 4 < distance < 4 * self.longest:
                continue
            self.node = node
            guess = node.u + 2.1 * distance * node.tangent
            trial = self._trial(guess, node.tangent * node.weights**2)
            if trial is None or trial.bent > 8:
                continue
            passed = self.points[len(self.points) + 1 - back :]
            del self.points[len(self.points) + 1 - back :]
            try:
                if self._flips(trial.node) and self._survey(trial.node, False, _ROUGH):
                    self.points.append(self.system.point(trial.node))
                    self._restart(self.system.prepare(trial.node, node))
            except Unresolved:
                pass
            if self.end is not None or self.node is not node:
                return True
            self.points += passed
        self.node = stuck
        return False

    def _end_with(self, end: End) -> None:
        """A system's own end. Its point replaces the last one if that is the same place."""
        last = self.points[-1] if self.points else None
        if last is not None and last.free == end.point.free and last.kind is Kind.REGULAR:
            self.points.pop()
        if not self.points or self.points[-1] is not end.point:
            self.points.append(end.point)
        self.end = end

    def _attempt(self) -> None:
        node, step = self.node, self.step
        guess = node.u + step * node.tangent
        for slot, low, high in self.ranges:
            if not low < guess[slot] < high and node.tangent[slot] != 0:
                self._meet_bound()
                return
        self._judge(self._trial(guess, node.tangent * node.weights * node.weights), step)

    def _meet_bound(self) -> None:
        """Aim exactly at the nearest bound, so that nothing beyond it need be evaluated."""
        node = self.node
        distance, slot, bound = min(
            ((bound - node.u[slot]) / node.tangent[slot], slot, bound)
            for slot, low, high in self.ranges
            if node.tangent[slot] != 0
            for bound in [high if node.tangent[slot] > 0 else low]
        )
        if distance <= 0:
            self._reach(slot, bound)
            return
        guess, normal = node.u + distance * node.tangent, np.zeros(len(node.u))
        guess[slot], normal[slot] = bound, node.weights[slot]
        along = node.tangent * node.weights * node.weights
        if not self.system.defined(guess, node):
            if abs(bound - node.u[slot]) * node.weights[slot] < _NEAR_BOUND:
                self._reach(slot, bound, " The equations are singular at the bound itself.")
            else:
                step = min(self.step, 0.9 * distance)
                self._judge(self._trial(node.u + step * node.tangent, along), step)
            return
        trial = self._trial(guess, normal)
        if trial is not None:
            trial.node.u[slot] = bound
        if trial is None or trial.flags & ON_ZERO:
            # A special point on the bound shows as a change of sign only from beyond it.
            step = max(self.step, 1.3 * distance)
            beyond = self._trial(node.u + step * node.tangent, along)
            if beyond is not None and (trial is None or beyond.bent <= 2):
                self._judge(beyond, self.step)
                return
            self.dodged = True
        self._judge(trial, distance)

    def _reach(self, slot: int, bound: float, remark: str = "") -> None:
        last = self.points[-1] if self.points else self.system.point(self.start)
        message = (
            f"Reached {self.axes[slot].name} = {bound:g}.{remark or ' Widen the range to go on.'}"
        )
        self.end = End(Reason.BOUND, last, message)

    def _trial(self, guess: np.ndarray, normal: np.ndarray) -> _Trial | None:
        old = self.node
        new = self.system.correct(guess, normal, old)
        if new is None:
            return None
        return _Trial(
            new,
            *assess(
                old.u, old.tangent, new.u, new.tangent, old.weights,
                self.earlier_rates, old.rates, new.rates,
                self.earlier_tests, old.tests, new.tests,
                self.last_length, self.slots, self.values,
            ),
        )  # fmt: skip

    def _judge(self, trial: _Trial | None, step: float) -> None:
        """Keep the step or shorten it."""
        if trial is None or trial.bent > 2:
            self.step = step * (0.4 if trial is None else max(0.2, 1 / trial.bent))
            return
        new, length, bent, surprised, flags = trial
        if surprised > 2:
            # A rate may touch zero at a branch point, and no step is short enough to resolve that.
            if step > self.finest and not (step < self.longest / 8 and self._flips(new)):
                if self.singular and step < self.longest / 20 and self.reached is not self.node:
                    self.step, self.reached = 2.4 * step, self.node  # look for one just ahead
                else:
                    self.step, self.finest = step / min(surprised, 5), 1.3 * self.finest
                return
            if surprised == EXCHANGE and step <= self.finest and not flags & EVENTFUL:
                self._note(new, "one mode may lose stability just as another gains it")
            # Rates that no step resolves are noise: do not crawl after them for ever.
            self.finest, surprised = min(1.5 * self.finest, self.longest / 10), 0.7
        elif self.finest > self.system.finest_step:
            self.finest = max(self.finest / 1.1, self.system.finest_step)
        if flags & ON_ZERO and not self.dodged:
            self.step, self.dodged = 0.7 * step, True
            return
        if flags & EVENTFUL:
            try:
                if not self._survey(new, step <= self.finest, self.system.singular_accuracy):
                    return
            except Unresolved:
                self.step = 0.45 * step
                return
        if flags or self.dodged or self.settled is None:
            self._audit(new)
        old = self.node
        self.earlier_rates, self.earlier_tests, self.last_length = old.rates, old.tests, length
        self.points.append(self.system.point(new))
        self.node = self.system.prepare(new, old)
        self.nodes.append(self.node)
        self.step = min(step / max(bent, surprised, new.effort, 0.4), self.longest)
        end = self.system.stop(self.nodes)
        if end is not None:
            self._end_with(end)

    def _flips(self, new: Node) -> bool:
        return any(self.node.tests[i] * new.tests[i] < 0 for i in self.singular)

    def _audit(self, new: Node) -> None:
        """Notice a rate that changed sign while it was lost in rounding."""
        self.dodged = not new.rates.all()
        if not self.dodged:
            count = unstable_count(new)
            if self.settled not in (None, count) and not self.node.rates.all():
                self._note(new, f"the unstable modes go from {self.settled} to {count}")
            self.settled = count

    def _note(self, new: Node, change: str) -> None:
        points = self.system.point(new), self.system.point(self.node)
        if any(point.feasible for point in points) and len(self.notes) <= _MOST_NOTES:
            note = f"Near {place(points[0], 6)} {change}, and no special point could be located."
            note = note if len(self.notes) < _MOST_NOTES else "Further changes go unexplained too."
            self.notes += [note] * (note not in self.notes)

    def _survey(self, new: Node, forced: bool, accuracy: float) -> bool:
        """Record what the step passed. False if the run ended or turned within it.

        Raises Unresolved, with nothing recorded, unless the step is as short as steps get.
        """
        span = Span(self.system, self.node, new)
        events: list[tuple[float, int, Event | Level, Node]] = []
        unexplained = False
        try:
            for fraction, crossing in locate(span, accuracy):
                event = self.system.identify(crossing)
                if event is not None:
                    events.append((fraction, 0, event, crossing.node))
                    if event.end or event.resume:
                        break
                elif crossing.change:
                    raise Unresolved
        except Unresolved:
            if not forced:
                raise
            unexplained = unstable_count(new) != unstable_count(self.node)
        found = passages(span, self.levels, [fraction for fraction, *_ in events])
        events += [(fraction, level.purpose, level, node) for fraction, level, node in found]
        if unexplained:
            counts = unstable_count(self.node), unstable_count(new)
            self._note(new, "the unstable modes go from {} to {}".format(*counts))
        last = None
        for fraction, _, event, node in sorted(events, key=lambda item: item[:2]):
            if isinstance(event, Event):
                self._record(event)
            else:
                self._pass(event, node, repeated=fraction == last)
            if self.end is not None or self.node is not span.before:
                return False
            if isinstance(event, Event) or event.purpose is Purpose.MARK:
                last = fraction
        return True

    def _record(self, event: Event) -> None:
        self.points.append(event.point)
        if event.end is not None:
            self._end_with(event.end)
        elif event.resume is not None:
            self._restart(event.resume)

    def _pass(self, level: Level, node: Node, repeated: bool) -> None:
        """Act on a level. `repeated` says that the last point recorded is at the same place."""
        if level.purpose is Purpose.MARK:
            if node.u[level.slot] != self.start.u[level.slot] or not self.system.same(
                node, self.start
            ):
                self.points.append(replace(self.system.point(node), kind=Kind.MARKED))
        elif level.purpose is Purpose.START:
            if self.system.same(node, self.start):
                self.points.append(self.system.point(self.start))
                self.end = End(Reason.CLOSED, self.points[-1], "The branch is a closed loop.")
        else:
            if not repeated and node.u[level.slot] != self.node.u[level.slot]:
                self.points.append(self.system.point(node))
            self._reach(level.slot, level.value)
