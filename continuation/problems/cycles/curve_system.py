"""Folds of cycles, period doublings and torus points in two parameters.

With two free parameters the cycles form a surface, and the curve is where a function g of the
multipliers vanishes on it:

    fold  Π (1 - μ)        period doubling  Π (1 + μ)        torus  log μ₁μ₂ of the critical pair

So the corrector is that of cycles, with a second border, inside Newton's method for the one
equation g = 0 across the curve. The slopes of g only steer, and come from differences.
"""

import cmath
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from continuation.arrays import Floats
from continuation.collocation.adaptive import any_normals, unit
from continuation.collocation.frame import Frame
from continuation.collocation.solver import Solution
from continuation.core.system import Crossing, Event, Node, Test
from continuation.problems.cycles import ends
from continuation.problems.cycles.infinite_period import at_infinite_period
from continuation.problems.cycles.periodic_system import PeriodicSystem
from continuation.problems.cycles.signals import signals
from continuation.problems.cycles.solver import CycleSolver
from continuation.results.branch import End
from continuation.results.cycle import Cycle
from continuation.results.kinds import Kind, Reason
from continuation.results.point import place

# Scaled lengths:
_DIFFERENCE = 1e-6  # for the slopes of g; after a shorter move they are not taken again
_NOISE = 1e-7  # moves that stall below this are the rounding of the multipliers
_LONGEST_MOVE = 0.2  # a move across the curve that is longer has found another one
_ITERATIONS, _USUAL_ITERATIONS = 8, 5
_POSITIVE = 1 - 1e-9  # the cosine of the angle of a product that is real, to rounding
_SMALL = {True: 2e-2, False: 0.1}  # as in `ends`, but a fold's condition is of fourth order


def _pair(logs: list[complex]) -> tuple[complex, complex]:
    """The two multipliers nearest the unit circle whose product is positive."""
    pairs = [
        (a, b) for a, b in itertools.combinations(logs, 2) if math.cos(a.imag + b.imag) > _POSITIVE
    ]
    missing = complex(math.nan), complex(math.nan)
    return min(pairs, key=lambda pair: abs(pair[0].real) + abs(pair[1].real), default=missing)


class CurveSystem(PeriodicSystem):
    """It keeps no ledger: the bifurcations of cycles of codimension two are not named."""

    tests = (Test("resonance"),)

    def __init__(self, solver: CycleSolver, kind: Kind) -> None:
        super().__init__(solver)
        self.kind = kind
        self._across: tuple[Node[Frame] | None, Floats | None] = (None, None)

    def _condition(self, frame: Frame) -> float:
        logs = frame.analysis.logs
        if self.kind is Kind.TORUS:
            return sum(_pair(logs)).real
        if len(logs) == 1:
            return logs[0].real
        found = signals(logs)
        return found.unit if self.kind is Kind.CYCLE_FOLD else found.flip

    def _condition_at(self, u: Floats, normals: Floats, frame: Frame) -> float:
        solution = self.solver.inspect(u, normals, frame)
        return math.nan if solution is None else self._condition(solution.frame)

    def _slope(self, at: Solution, row: int, normals: Floats, weights: Floats) -> float:
        """The derivative of g along one of the surface's two directions."""
        step = _DIFFERENCE / float(np.linalg.norm(at.directions[row] * weights))
        ahead, behind = (
            self._condition_at(at.u + sign * step * at.directions[row], normals, at.frame)
            for sign in (1, -1)
        )
        return (ahead - behind) / (2 * step)

    def heading(self, u: Floats, frame: Frame) -> Floats | None:
        weights = self.solver.weights(u, frame)
        solution = self.solver.inspect(u, any_normals(weights, 2), frame)
        if solution is None:
            return None
        basis = np.linalg.qr((solution.directions * weights).T)[0].T / weights
        normals, solution = (
            np.ascontiguousarray(basis * weights**2),
            solution._replace(directions=basis),
        )
        first, second = (self._slope(solution, row, normals, weights) for row in (0, 1))
        return second * basis[0] - first * basis[1] if abs(first) + abs(second) > 0 else None

    def _second_border(self, near: Node[Frame]) -> Floats | None:
        """The direction in the surface at right angles to the curve, as a row."""
        if self._across[0] is not near:
            normals = any_normals(near.weights, 2)
            normals[0] = near.tangent * near.weights**2
            found = self.solver.inspect(near.u, normals, near.data)
            row = found and unit(found.directions[1], near.weights) * near.weights**2
            self._across = (near, row)
        return self._across[1]

    def correct(self, guess: Floats, normal: Floats, near: Node[Frame]) -> Node[Frame] | None:
        across = self._second_border(near)
        if across is None:
            return None
        normals, last, effort = np.array([normal, across]), math.inf, 0.0
        for iteration in range(_ITERATIONS):
            solution = self.solver.newton(guess, normals, near.data)
            if solution is None or (effort := max(effort, self.effort(solution, near))) == math.inf:
                return None
            if ends.collapses(self.solver, solution.u, near):
                return None
            if last > _DIFFERENCE:
                slope = self._slope(solution, 1, normals, near.weights)
            if not abs(slope) > 0:
                return None
            move = -self._condition(solution.frame) / slope
            # A corrector that has had to work leaves multipliers that lag behind it.
            if iteration and (abs(move) < self.settings.tolerance or last / 2 < abs(move) < _NOISE):
                solution.frame.error = max(solution.frame.error, abs(move))
                ratio = self._slope(solution, 0, normals, near.weights) / slope
                direction = solution.directions[0] - ratio * solution.directions[1]
                tangent = self.tangent_from(direction, near)[0]
                node = self._node(solution.u, tangent, near, solution.frame)
                return (
                    replace(node, effort=max(effort, iteration / _USUAL_ITERATIONS))
                    if tangent @ tangent > 0
                    else None
                )
            if not abs(move) < min(_LONGEST_MOVE, max(last, _NOISE)):
                return None
            guess, last = solution.u + move * solution.directions[1], abs(move)
        return None

    def _node(self, u: Floats, tangent: Floats, near: Node[Frame], frame: Frame) -> Node[Frame]:
        spread = 1.0
        if (
            self.kind is Kind.TORUS
        ):  # sin² of the angle, which turns negative as the pair turns real
            first, second = _pair(frame.analysis.logs)
            spread = -(cmath.sinh((first - second) / 2) ** 2).real
        return Node(u, tangent, near.weights, np.empty(0), np.array([spread]), data=frame)

    def inspect(self, u: Floats, tangent: Floats, near: Node[Frame]) -> Node[Frame]:
        return self.correct(u, tangent * near.weights**2, near) or self._node(
            u, tangent, near, near.data
        )

    def reverse(self, node: Node[Frame]) -> Node[Frame]:
        return replace(node, tangent=-node.tangent)

    def point(self, node: Node[Frame]) -> Cycle:
        cycle = self.solver.cycle(node.u, node.data, self.kind)
        angle = abs(_pair(node.data.analysis.logs)[0].imag)
        coefficients = {"angle": angle} if self.kind is Kind.TORUS else {}
        details = {"curve": str(self.kind)}
        return replace(cycle, kind=Kind.REGULAR, details=details, coefficients=coefficients)

    def identify(self, crossing: Crossing[Frame]) -> Event[Frame]:
        point = self.point(crossing.node)
        order = 1 if point.coefficients["angle"] < math.pi / 2 else 2
        message = f"The torus points end at {place(point)}, in a 1:{order} resonance."
        return Event(point, End(Reason.BIFURCATION, point, message))

    def stop(self, nodes: Sequence[Node[Frame]]) -> End | None:
        if (end := ends.beyond_reach(self.solver, nodes[-1])) is not None:
            return self.stalled(nodes) or end
        return self._end(nodes, settled=True) or ends.unbounded(self.solver, nodes)

    def stalled(self, nodes: Sequence[Node[Frame]]) -> End | None:
        return self._end(nodes, settled=False)

    def _end(self, nodes: Sequence[Node[Frame]], *, settled: bool) -> End | None:
        end = ends.at_hopf(self.solver, nodes, settled=settled, small=_SMALL[settled])
        if end is None:
            end = at_infinite_period(self.solver, nodes, settled=settled)
            return end and replace(end, point=self.point(nodes[-1]))
        what = "generalized Hopf" if self.kind is Kind.CYCLE_FOLD else "zero-Hopf or Hopf-Hopf"
        message = f"The cycles shrink onto a {what} point at {place(end.point)}."
        return End(Reason.BIFURCATION, replace(end.point, stable=False), message, end.limit)
