"""Pseudo-arclength continuation: the one loop behind equilibria, cycles and curves.

From the solution u₀ with unit tangent t, a step of length h solves
    F(u) = 0,    ⟨t, u - u₀⟩ = h
from the guess u₀ + h t. It is kept only if the branch bent little, the growth rates went as
foretold, and every change in the number of positive rates is explained by a located point.
"""

import math
from contextlib import suppress
from typing import Generic, NamedTuple

import numpy as np

from continuation.arrays import Floats
from continuation.core.locator import unstable_count
from continuation.core.logbook import Logbook
from continuation.core.span import Unresolved
from continuation.core.step_control import EVENTFUL, EXCHANGE, ON_ZERO, assess, predict
from continuation.core.system import Data, Node, System
from continuation.errors import ContinuationError, SpectrumError
from continuation.results.branch import End
from continuation.results.kinds import Kind, Reason
from continuation.results.point import Point

# Scaled distances:
_SHORTEST = 1e-12  # a shorter step would be mostly rounding
NEAR_BOUND = 1e-7  # how close a run gets to a bound at which the problem degenerates,
_NEARER = 1e-2  # or, if that is less, this share of the distance from which it started
_ROUGH = 1e-3  # the accuracy accepted for a singular point that cannot be approached

# Factors on the length of a step:
_ODD = 0.9973  # keeps steps from landing on round numbers, where special points like to be
_SHORT, _STALLING = 1 / 8, 1 / 20  # of the longest step
_LOOK_AHEAD = 2.4  # a zero just beyond a rejected step is then near the middle of the next
_AFTER_FAILURE, _LEAST_FACTOR, _MOST_FACTOR = 0.4, 0.2, 2.5
_SPLIT = 0.45  # for a step whose events cannot be told apart; a half would land on a midpoint
_DODGE = 0.7  # for a step that landed on a zero
_APPROACH, _OVERSHOOT = 0.9, 1.3  # of the way to a bound that cannot be landed on

_REJECTED = 2.0  # a measure of `assess` above this rejects a step
_TOLERATED = 0.7  # stands for the measure of a step kept in spite of it, so that steps grow again
# The finest step rises with each step tolerated, creeps with each rejected, and else falls back.
_FINEST_RISE, _FINEST_CREEP, _FINEST_FALL, _FINEST_MOST = 1.5, 1.3, 1.1, 0.1
# A step over a degenerate point has it near the middle, is of about the usual length, and may bend.
_MOST_STEPS_OVER, _OVER, _OVER_RANGE, _OVER_BENT = 20, 2.1, 4.0, 8.0
_NOTHING = np.empty(0)


class Leg(NamedTuple):
    """A run in one direction, without its start."""

    points: list[Point]
    end: End
    notes: list[str]


class _Trial(NamedTuple, Generic[Data]):
    """A corrected step, with the measures of `assess`. Either may reject it."""

    node: Node[Data]
    length: float
    bent: float
    mispredicted: float
    flags: int


def breakdown(error: Exception) -> str:
    """A sentence on a failure, for a note."""
    if isinstance(error, ContinuationError):
        return str(error)
    return f"The arithmetic broke down ({error or type(error).__name__})."


@np.errstate(all="ignore")  # trial steps may overflow; what is not finite is rejected
def trace(system: System[Data], start: Node[Data]) -> Leg:
    """Follow the branch from `start` along its tangent until it ends."""
    run = Run(system, start)
    try:
        while run.log.end is None:
            run.advance()
    except KeyboardInterrupt:
        run.interrupt()
    return run.leg()


class Run(Generic[Data]):
    """The control of step length. What the steps pass goes to the logbook."""

    def __init__(self, system: System[Data], start: Node[Data]) -> None:
        self.system, self.log, axes = system, Logbook(system, start), system.settings.axes
        self.slots = np.array([level.slot for level in self.log.levels], dtype=np.int64)
        self.values = np.array([level.value for level in self.log.levels])
        self.ranges = np.array([(axis.low, axis.high) for axis in axes], dtype=float)
        self.singular = [index for index, test in enumerate(system.tests) if test.singular]
        self.longest, self.finest = _ODD * system.settings.max_step, system.finest_step
        self.steps_over = 0
        self.degenerate: set[tuple[int, float]] = set()  # bounds, by slot and value
        self.looked_ahead_from: Node[Data] | None = None
        self.nodes: list[Node[Data]] = []
        self._restart(start)

    def _restart(self, node: Node[Data]) -> None:
        """Go on from a node with no history, as at the start or beyond a kink."""
        self.node = node
        self.nodes.append(node)
        self.earlier_rates, self.earlier_tests, self.last_length = _NOTHING, _NOTHING, math.inf
        self.step = min(_ODD * self.system.first_step, self.longest)
        self.dodged = False  # whether this step has already been shortened to miss a zero
        self.settled = unstable_count(node) if node.rates.all() else None

    def advance(self) -> None:
        """Try one step, or end the run. Floating-point warnings must be off, as in `trace`."""
        log, limit = self.log, self.system.settings.max_steps
        try:
            if len(self.nodes) > limit:
                log.stop(Reason.MAX_STEPS, f"Used all {limit} steps. Raise max_steps.")
            elif self.step < _SHORTEST:
                self.give_up()
            else:
                self.attempt()
        except SpectrumError as error:
            log.stop(Reason.NO_CONVERGENCE, str(error))
        except Exception as error:  # a breakdown must not cost the branch
            if isinstance(error, ContinuationError):
                raise
            log.stop(Reason.NO_CONVERGENCE, f"{breakdown(error)} Restart beyond it.")

    def interrupt(self) -> None:
        self.log.stop(Reason.INTERRUPTED, "Interrupted. Use extend to go on from here.")

    def leg(self) -> Leg:
        assert self.log.end is not None
        return Leg(self.log.points, self.log.end, self.log.notes)

    def attempt(self) -> None:
        node, step = self.node, self.step
        guess, normal = np.empty(len(node.u)), np.empty(len(node.u))
        if predict(node.u, node.tangent, node.weights, step, self.ranges, guess, normal):
            self._meet_bound()
        else:
            self._judge(self._trial(guess, normal), step)

    def _ahead(self, step: float) -> _Trial[Data] | None:
        node = self.node
        return self._trial(node.u + step * node.tangent, node.tangent * node.weights**2)

    def _trial(self, guess: Floats, normal: Floats) -> _Trial[Data] | None:
        old = self.node
        new = self.system.correct(guess, normal, old)
        if new is None:
            return None
        measures = assess(
            old.u, old.tangent, new.u, new.tangent, old.weights,
            self.earlier_rates, old.rates, new.rates,
            self.earlier_tests, old.tests, new.tests,
            self.last_length, self.slots, self.values, self.system.turn_noise, new.rounding,
        )  # fmt: skip
        if new.slack != 1:
            measures = (measures[0], measures[1] / new.slack, *measures[2:])
        return tuple.__new__(_Trial, (new, *measures))  # twice as fast as calling the class

    def _meet_bound(self) -> None:
        """Aim exactly at the nearest bound, so that nothing beyond it need be evaluated."""
        node = self.node
        distance, slot, bound = min(
            ((bound - node.u[slot]) / node.tangent[slot], slot, bound)
            for slot, (low, high) in enumerate(self.ranges.tolist(), -len(self.ranges))
            if node.tangent[slot] != 0
            for bound in [high if node.tangent[slot] > 0 else low]
        )
        if distance <= 0:
            self.log.reach(slot, bound)
            return
        guess, normal = node.u + distance * node.tangent, np.zeros(len(node.u))
        guess[slot], normal[slot] = bound, node.weights[slot]
        if (slot, bound) in self.degenerate:
            started = abs(bound - self.log.start.u[slot]) * node.weights[slot]
            if not self._stop_short(min(NEAR_BOUND, _NEARER * started)):
                step = min(self.step, _APPROACH * distance)
                self._judge(self._ahead(step), step)
            return
        trial = self._trial(guess, normal)
        if trial is not None:
            trial.node.u[slot] = bound
        if trial is None or trial.flags & ON_ZERO:
            if not self.system.defined(guess, node):
                self.degenerate.add((slot, bound))
                return
            # A special point on the bound shows as a change of sign only from beyond it.
            beyond = self._ahead(max(self.step, _OVERSHOOT * distance))
            if beyond is not None and (trial is None or beyond.bent <= _REJECTED):
                self._judge(beyond, self.step)
                return
            self.dodged = True
        self._judge(trial, distance)

    def _stop_short(self, within: float) -> bool:
        """End the run if it has all but reached a bound that it cannot land on."""
        node = self.node
        for slot, (low, high) in enumerate(self.ranges.tolist(), -len(self.ranges)):
            bound = high if node.tangent[slot] > 0 else low
            if node.tangent[slot] and abs(bound - node.u[slot]) * node.weights[slot] < within:
                self.log.reach(slot, bound, "The equations are singular at the bound itself.")
                return True
        return False

    def _crosses_degenerate_bound(self, new: Node[Data]) -> bool:
        """Whether the corrector, from a guess inside the ranges, went over such a bound."""
        old = self.node
        for slot, (low, high) in enumerate(self.ranges.tolist(), -len(self.ranges)):
            bound = min(max(new.u[slot], low), high)
            if bound != new.u[slot] != old.u[slot]:
                guess = old.u + (new.u - old.u) * (bound - old.u[slot]) / (
                    new.u[slot] - old.u[slot]
                )
                guess[slot] = bound
                if not self.system.defined(guess, old):
                    return True
        return False

    def _judge(self, trial: _Trial[Data] | None, step: float) -> None:
        """Keep the step or shorten it."""
        if trial is None or trial.bent > _REJECTED:
            factor = _AFTER_FAILURE if trial is None else max(_LEAST_FACTOR, 1 / trial.bent)
            self.step = step * factor
            return
        old, (new, length, bent, mispredicted, flags) = self.node, trial
        if mispredicted > _REJECTED:
            if not self._tolerate(trial, step):
                return
            mispredicted = _TOLERATED
        elif self.finest > self.system.finest_step:
            self.finest = max(self.finest / _FINEST_FALL, self.system.finest_step)
        if flags & ON_ZERO and not self.dodged:
            self.step, self.dodged = _DODGE * step, True
            return
        if flags & ON_ZERO and not new.rates.all() and self.looked_ahead_from is not old:
            # Rounding hides this rate over a whole stretch, which only a longer step can span.
            self.step, self.looked_ahead_from = _LOOK_AHEAD * step, old
            return
        if flags & EVENTFUL and not self._pass_events(new, step):
            return
        if flags or self.dodged or self.settled is None:
            self._audit(new)
        self.earlier_rates, self.earlier_tests, self.last_length = old.rates, old.tests, length
        self.log.points.append(self.system.point(new))
        self.node = self.system.prepare(new, old)
        self.nodes.append(self.node)
        self.step = min(step / max(bent, mispredicted, new.effort, 1 / _MOST_FACTOR), self.longest)
        end = self.system.stop(self.nodes)
        if end is not None:
            self.log.end_with(end)

    def _tolerate(self, trial: _Trial[Data], step: float) -> bool:
        """Whether to keep a step whose rates were not as foretold; if not, set the next to try.

        A rate may touch zero at a branch point, which no step resolves, so a short step through
        one stands. So does the finest step, and that coarsens while it is needed: rates that no
        step resolves are noise, and must not make the run crawl.
        """
        short = step < _SHORT * self.longest
        if step <= self.finest or (short and self._flips(trial.node)):
            exchanged = trial.mispredicted == EXCHANGE and not trial.flags & EVENTFUL
            if exchanged and step <= self.finest:
                change = "one mode may lose stability as another gains it"
                self.log.note(self.node, trial.node, change)
            self.finest = min(_FINEST_RISE * self.finest, _FINEST_MOST * self.longest)
            return True
        # Steps that shrink towards a branch point would never pass it, so try once to reach over.
        stalling = self.singular and step < _STALLING * self.longest
        if stalling and self.looked_ahead_from is not self.node:
            self.step, self.looked_ahead_from = _LOOK_AHEAD * step, self.node
        else:
            self.step = step * max(1 / trial.mispredicted, _LEAST_FACTOR)
            self.finest *= _FINEST_CREEP
        return False

    def _pass_events(self, new: Node[Data], step: float) -> bool:
        """Whether the run reaches the end of an eventful step."""
        accuracy, forced = self.system.singular_accuracy, step <= self.finest
        try:
            if self._crosses_degenerate_bound(new):
                raise Unresolved
            onward = self.log.survey(self.node, new, accuracy, forced)
        except Unresolved:
            self.step = _SPLIT * step
            return False
        if onward is not None and onward is not new:
            self._restart(onward)
        return onward is new

    def _flips(self, new: Node[Data]) -> bool:
        return any(self.node.tests[i] * new.tests[i] < 0 for i in self.singular)

    def _audit(self, new: Node[Data]) -> None:
        """Notice a rate that changed sign while it was lost in rounding."""
        self.dodged = not new.rates.all()
        if not self.dodged:
            count = unstable_count(new)
            if self.settled not in (None, count) and not self.node.rates.all():
                change = f"the unstable modes go from {self.settled} to {count}"
                self.log.note(self.node, new, change)
            self.settled = count

    def give_up(self) -> None:
        end = self.system.stalled(self.nodes)
        unexplained = end is None or end.reason in (Reason.SINGULAR, Reason.NO_CONVERGENCE)
        if unexplained and self._stop_short(NEAR_BOUND):
            return
        if end is not None:
            self.log.end_with(end)
        elif not (self.singular and self.steps_over < _MOST_STEPS_OVER and self._step_over()):
            self.log.stop(
                Reason.NO_CONVERGENCE,
                "No step converges, however short. The equations may be singular or not smooth "
                "here: look at the last point, and restrict the range or restart beyond it.",
            )

    def _step_over(self) -> bool:
        """Cross, in one long step from further back, a branch point too degenerate to approach."""
        stuck, points = self.node, self.log.points
        self.steps_over += 1
        for back in range(1, min(len(self.nodes), len(points) + 1)):
            node = self.node = self.nodes[-1 - back]
            if node.u.shape != stuck.u.shape or points[-back].kind is not Kind.REGULAR:
                break
            distance = float(np.linalg.norm((stuck.u - node.u) * node.weights))
            usual = 1 / _OVER_RANGE < distance / self.longest < _OVER_RANGE
            trial = self._ahead(_OVER * distance) if usual else None
            if trial is None or trial.bent > _OVER_BENT or not self._flips(trial.node):
                continue
            passed, points[-back:] = points[-back:], []
            with suppress(Unresolved):
                onward = self.log.survey(node, trial.node, _ROUGH)
                if onward is not None:
                    points.append(self.system.point(onward))
                    self._restart(self.system.prepare(onward, node))
                return True
            points += passed
        self.node = stuck
        return False
