"""A family of cycles in one parameter.

A multiplier that passes 1 is a fold, unless the determinant of the bordered system changes sign
with it, which is a branch point. The parameter's share of the tangent is never consulted: along a
canard or near a homoclinic orbit it is rounding.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from continuation.arrays import Floats
from continuation.core.span import Unresolved
from continuation.core.stepper import place
from continuation.core.system import Crossing, Event, Node, Test
from continuation.problems.cycles import ends
from continuation.problems.cycles.adaptive import AdaptiveSystem, any_normals
from continuation.problems.cycles.signals import signals
from continuation.problems.cycles.solver import Frame, Solver
from continuation.results.branch import End
from continuation.results.cycle import Cycle
from continuation.results.kinds import Kind, Reason

_CRITICAL = 1e-3  # a special point has a log multiplier this close to where it should be
_BLIND = 0.3  # with more doubt than this, not even the signs of multipliers are known


class CycleSystem(AdaptiveSystem):
    tests = (Test("branch", singular=True), Test("unit"), Test("flip"), Test("period"))

    def __init__(self, solver: Solver, max_period: float | None = None) -> None:
        super().__init__(solver)
        self.max_period = max_period
        self._run: Sequence[Node] = ()

    def correct(self, guess: Floats, normal: Floats, near: Node) -> Node | None:
        if ends.collapses(guess, near):
            return None
        solution = self.solver.newton(guess, normal[None], near.data, 7 if len(near.tests) else 14)
        if solution is None or (effort := self.effort(solution, near)) == math.inf:
            return None
        tangent, length = self.tangent_from(solution.directions[0], near)
        if math.isnan(tangent[-1]):
            return None
        return self._node(solution.u, tangent, near.weights, solution.frame, length, effort)

    def inspect(self, u: Floats, tangent: Floats, near: Node) -> Node:
        solution = self.solver.inspect(u, (tangent * near.weights**2)[None], near.data)
        if solution is None:
            raise Unresolved
        return self._node(u, tangent, near.weights, solution.frame, 1.0, 0.0)

    def heading(self, u: Floats, frame: Frame) -> Floats | None:
        solution = self.solver.inspect(u, any_normals(self.solver.weights(u, frame), 1), frame)
        return None if solution is None else np.asarray(solution.directions[0])

    def _node(
        self,
        u: Floats,
        tangent: Floats,
        weights: Floats,
        frame: Frame,
        length: float,
        effort: float,
    ) -> Node:
        """`length` turns the determinant into that of the system bordered by the tangent."""
        analysis = frame.analysis
        rates, unit, flip, growth = signals(analysis.logs, frame.neutral)
        if not analysis.doubt < _BLIND:
            unit = flip = 0.0
        excess = math.log(frame.grid.period(u) / self.max_period) if self.max_period else -1.0
        tests = np.array([math.copysign(1, length) * analysis.sign, unit, flip, excess])
        log_scale = analysis.log_determinant + math.log(abs(length)) - growth
        return Node(u, tangent, weights, np.array(rates), tests, effort, log_scale, frame)

    def reverse(self, node: Node) -> Node:
        return replace(node, tangent=-node.tangent, tests=node.tests * [-1, 1, 1, 1])

    def identify(self, crossing: Crossing) -> Event | None:
        node, tests = crossing.node, crossing.tests
        if "period" in tests:
            end = ends.at_max_period(self.solver, [*self._run, node])
            return Event(end.point, end)
        logs = node.data.analysis.logs
        slack = max(_CRITICAL, 10 * node.data.neutral)
        angles = [abs(log.imag) for log in logs if abs(log.real) < slack]
        if "branch" in tests:
            return self._branch_point(crossing) if min(angles, default=1) < 0.05 else None
        if "unit" in tests and min(angles, default=1) < 0.05:
            return Event(self._special(crossing, Kind.CYCLE_FOLD))
        if "flip" in tests and max(angles, default=0) > math.pi - 0.05:
            return Event(self._special(crossing, Kind.PERIOD_DOUBLING))
        pairs = [log for log in logs if 0 < log.imag < math.pi and abs(log.real) < slack]
        if pairs and crossing.change and crossing.change % 2 == 0:
            angle = min(pairs, key=lambda log: abs(log.real)).imag
            return Event(
                replace(self._special(crossing, Kind.TORUS), coefficients={"angle": angle})
            )
        return None

    def _special(self, crossing: Crossing, kind: Kind) -> Cycle:
        cycle = self.solver.cycle(crossing.node.u, crossing.node.data, kind)
        return replace(cycle, error=max(cycle.error, crossing.error))

    def _branch_point(self, crossing: Crossing) -> Event:
        """Where no multiplier crosses, this family is the side of a pitchfork and turns back."""
        node, grid = crossing.node, crossing.node.data.grid
        shape = grid.orbit(node.u, node.tangent).values.ravel()
        tangent = np.append(shape, [grid.stretch(node.u, node.tangent), node.tangent[-1]])
        point = replace(self._special(crossing, Kind.CYCLE_BRANCH_POINT), tangent=tangent)
        if "unit" in crossing.tests or abs(node.tangent[-1] * node.weights[-1]) > _CRITICAL:
            return Event(point)
        what = "a branch point, beyond which it would repeat its own mirror image"
        if ends.repeats(point, 2):
            point = replace(point, kind=Kind.REGULAR, tangent=None)
            what = "a period doubling of the cycles of half its period"
        message = f"The family ends at {place(point)}, on {what}."
        return Event(point, End(Reason.BIFURCATION, point, message))

    def stop(self, nodes: Sequence[Node]) -> End | None:
        self._run = nodes
        if self.exhausted(nodes[-1].data):
            return self.stalled(nodes) or ends.unresolved(self.point(nodes[-1]))
        end = ends.at_hopf(self.solver, nodes, 3e-3) or ends.unbounded(self.solver, nodes)
        if end is None and self.max_period is None:
            return ends.at_infinite_period(self.solver, nodes, settled=True)
        return end

    def stalled(self, nodes: Sequence[Node]) -> End | None:
        end = ends.at_hopf(self.solver, nodes, 3e-2, settled=False)
        return end or ends.at_infinite_period(self.solver, nodes, settled=False)
