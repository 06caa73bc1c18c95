"""A family of cycles in one parameter: its corrector, its test functions and its ends."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from continuation.arrays import Floats
from continuation.collocation.adaptive import any_normals
from continuation.collocation.frame import Frame
from continuation.collocation.predictor import extrapolated, plain_step
from continuation.collocation.solver import BRISK, PATIENT
from continuation.collocation.stability import judge
from continuation.core.span import Unresolved
from continuation.core.system import Crossing, Event, Node, Test
from continuation.problems.cycles import crossings, ends
from continuation.problems.cycles.infinite_period import at_infinite_period
from continuation.problems.cycles.periodic_system import PeriodicSystem
from continuation.problems.cycles.signals import signals, unit_without
from continuation.problems.cycles.solver import CycleSolver
from continuation.results.branch import End
from continuation.results.kinds import Kind
from continuation.results.point import domain_limits

_FAINT = 1e-5  # the least factor on a test function, which keeps it above the locator's noise
# The spikes of a burst slide past each other, which turns the tangent though nothing else happens.
# While every multiplier is far inside the unit circle, Newton's effort is the better guide.
_MANY_FRONTS, _FAR_INSIDE, _SLACK = 3, -0.5, 4.0
_TRIES = 3  # of a step, after which the fault is sought in the node that it starts from


def _holds_one(normal: Floats) -> bool:
    """Whether a corrector keeps a parameter at its value, as on a bound or a mark."""
    return bool(np.count_nonzero(normal) == 1)


def _blind(frame: Frame) -> bool:
    """Whether some multiplier outside the unit circle may have either sign."""
    assert frame.sides is not None
    pairs = zip(frame.sides.logs, frame.analysis.doubts, strict=True)
    return any(log.real > 0 and doubt > crossings.BLIND for log, doubt in pairs)


class CycleSystem(PeriodicSystem):
    tests = (
        Test("branch", singular=True),
        Test("unit"),
        Test("flip"),
        Test("edge"),
        Test("period"),
    )

    def __init__(self, solver: CycleSolver, max_period: float | None = None) -> None:
        super().__init__(solver)
        self.max_period = max_period
        self._limits, self._limited = (
            domain_limits(solver.field.model),
            bool(solver.field.model.domain),
        )
        self._run: Sequence[Node[Frame]] = ()
        self._folds: list[Node[Frame]] = []  # the first node after each

    def correct(self, guess: Floats, normal: Floats, near: Node[Frame]) -> Node[Frame] | None:
        step, most = plain_step(guess, normal, near), BRISK if len(near.tests) else PATIENT
        near.data.tries += step > 0
        if step and near.data.tries == _TRIES and self._polished(near):
            guess, normal = near.u + step * near.tangent, near.tangent * near.weights**2
        guess = extrapolated(near, step) if step and near.data.history else guess
        solution = self.solver.newton(guess, normal[None], near.data, most, stepping=step > 0)
        if solution is None or (effort := self.effort(solution, near)) == math.inf:
            return None
        solution.frame.step = step
        tangent, length = self.tangent_from(solution.directions[0], near)
        if math.isnan(tangent[-1]) or ends.collapses(self.solver, solution.u, near):
            return None
        # Within a step that set out from known sides, the bare multipliers place a zero best.
        locating = not step and len(near.tests) > 0 and not _holds_one(normal)
        bare = locating and near.data.sides is not None and near.data.sides.decided
        return self._node(
            solution.u, tangent, near, solution.frame, length, effort, bare=bare, locating=locating
        )

    def _polished(self, node: Node[Frame]) -> bool:
        """Take the lag out of a node, in place.

        Its tangent has not seen the last correction. Beside a branch point that can turn it so
        far that every step from it, however short, seems to bend.
        """
        solution = self.solver.newton(node.u, (node.tangent * node.weights**2)[None], node.data)
        if solution is None:
            return False
        tangent = self.tangent_from(solution.directions[0], node)[0]
        if math.isnan(tangent[-1]):
            return False
        node.u, node.tangent, node.data.history = solution.u, tangent, ()
        return True

    def inspect(self, u: Floats, tangent: Floats, near: Node[Frame]) -> Node[Frame]:
        solution = self.solver.inspect(u, (tangent * near.weights**2)[None], near.data)
        if solution is None:
            raise Unresolved
        # A state that vanishes here is mere noise, which says nothing of the step's mesh.
        solution.frame.error = min(solution.frame.error, max(near.data.error, self.solver.target))
        return self._node(u, tangent, near, solution.frame, 1.0, 0.0)

    def heading(self, u: Floats, frame: Frame) -> Floats | None:
        solution = self.solver.inspect(u, any_normals(self.solver.weights(u, frame), 1), frame)
        return None if solution is None else np.asarray(solution.directions[0])

    def _node(
        self, u: Floats, tangent: Floats, near: Node[Frame], frame: Frame, length: float,
        effort: float, *, bare: bool = False, locating: bool = False,
    ) -> Node[Frame]:  # fmt: skip
        """`length` turns the determinant into that of the system bordered by the tangent.

        With `bare` the tests and rates take no heed of errors; the cycle's stability always does.
        """
        analysis = frame.analysis
        sides, before = frame.sides or frame.judge(None), near.data.sides
        if bare and not sides.decided:
            sides = judge(analysis.logs, [0.0] * len(analysis.logs), before)
        rates, unit, flip = signals(sides.logs)
        if before is not None and before.at_one != sides.at_one:
            unit = 0.0  # it is another function from here on
        elif sides.at_one:
            unit, flip = unit_without(analysis.logs, sides.at_one), signals(analysis.logs).flip
        if len(rates) > 1 and len(near.rates):
            # A large multiplier passes through zero linearly, which bounded tests show as a jump.
            gain = max(math.exp(min(max(rates[0], 0) - max(near.rates[0], 0), 0.0)), _FAINT)
            unit, flip = unit * gain, flip * gain
        if len(near.tests) and not sides.decided and _blind(frame):
            unit, flip = _FAINT * np.sign(near.tests[1:3])  # a change will show on the far side
        edge = self._clearance(frame) if self._limited else 1.0
        # Only the sign matters from step to step, and a trough may hug an edge for ever.
        edge = edge if locating else math.copysign(1.0, edge)
        excess = math.log(frame.grid.period(u) / self.max_period) if self.max_period else -1.0
        tests = np.array([math.copysign(1, length) * analysis.sign, unit, flip, edge, excess])
        log_scale = analysis.log_determinant + math.log(abs(length))
        uneventful = rates[0] < _FAR_INSIDE and (near.rates[:1] < _FAR_INSIDE).all()
        slack = _SLACK if frame.grid.pins >= _MANY_FRONTS and uneventful else 1.0
        return Node(
            u, tangent, near.weights, np.array(rates), tests, frame, effort, log_scale, slack=slack
        )

    def _clearance(self, frame: Frame) -> float:
        """How far the cycle keeps inside the domain, in its swings and beyond its own error."""
        (low, high), (lowest, highest) = self._limits, frame.extremes.tolist()
        rows = zip(low.tolist(), lowest, highest, high.tolist(), strict=True)
        gaps = (min(b - a, d - c) / (c - b) for a, b, c, d in rows if c > b)
        return min([*gaps, 1.0]) + frame.error / 8

    def reverse(self, node: Node[Frame]) -> Node[Frame]:
        return replace(node, tangent=-node.tangent, tests=node.tests * [-1, 1, 1, 1, 1])

    def identify(self, crossing: Crossing[Frame]) -> Event[Frame] | None:
        if "period" in crossing.tests:
            end = ends.at_max_period(self.solver, [*self._run, crossing.node])
            return Event(end.point, end)
        if crossing.tests == {"edge"} and not crossing.change:
            return Event(self.point(crossing.node))
        return crossings.named(self.solver, crossing)

    def stop(self, nodes: Sequence[Node[Frame]]) -> End | None:
        self._run, self._folds = nodes, self._folds if nodes is self._run else []
        if (end := ends.beyond_reach(self.solver, nodes[-1])) is not None:
            return self.stalled(nodes) or end
        if self.born_at is Kind.PERIOD_DOUBLING and (
            end := crossings.returned(self.solver, *nodes[-2:])
        ):
            return end
        end = ends.at_hopf(self.solver, nodes, settled=True) or ends.unbounded(self.solver, nodes)
        if end is not None or self.max_period is not None:
            return end
        if nodes[-1].tests[1] * nodes[-2].tests[1] < 0:
            self._folds.append(nodes[-1])
            end = ends.winding(self.solver, nodes, self._folds)
            end = end or ends.snaking(self.solver, nodes, self._folds)
        return end or at_infinite_period(self.solver, nodes, settled=True)

    def stalled(self, nodes: Sequence[Node[Frame]]) -> End | None:
        end = ends.at_hopf(self.solver, nodes, settled=False)
        return end or at_infinite_period(self.solver, nodes, settled=False)
