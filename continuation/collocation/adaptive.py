"""What every defining system of chains shares: weights, and a mesh that follows the solution."""

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np

from continuation.arrays import Floats
from continuation.collocation.frame import Frame
from continuation.collocation.measures import TINY, normalised
from continuation.collocation.mesh import MOST_MOVES, outworn, remesh
from continuation.collocation.predictor import remembered
from continuation.collocation.solver import Solution, Solver
from continuation.core.system import Node, System

_NONE = np.empty(0)
_EFFORT = (0.0, 0.0, 0.3, 0.5, 0.8, 1.2, 1.6)  # by the number of Newton iterations
_GROWTH, _ORDER = 4.0, 4  # the error may grow so much in a step, and does as this power of it
_UNCHANGED = 0.15  # while its error stays this close, a mesh is not looked at again
_MOVES_A_STEP = 3  # of the mesh; a step that needs more was too long
_SAME, _ERRORS = 1e-5, 10.0  # two solutions are one within this, or so many times their errors
_STRAYED = 20.0  # a step may not end with an error this many times the target


def unit(vector: Floats, weights: Floats) -> Floats:
    return normalised(np.ascontiguousarray(vector), weights, np.ascontiguousarray(vector))[0]


def any_normals(weights: Floats, count: int) -> Floats:
    """Borders in general position, for where the tangents are not known yet."""
    return np.asarray(np.random.default_rng(0).normal(size=(count, len(weights))) * weights)


def _motion(node: Node[Frame]) -> Floats:
    """The weighted tangent, without the part that only moves points along the orbit."""
    grid, scaled = node.data.grid, node.tangent * node.weights
    flow = (grid.rule.slopes @ grid.values(node.u)) * grid.values(node.weights)
    shape = grid.values(scaled)
    across = shape - flow * (shape * flow).sum(axis=0) / ((flow * flow).sum(axis=0) + TINY)
    stretch = grid.stretch(node.u, node.tangent) * node.weights[grid.size]
    return np.concatenate([across.ravel(), [stretch], grid.free(scaled)])


class AdaptiveSystem(System[Frame]):
    """The `data` of its nodes is a Frame."""

    singular_accuracy = 1e-6  # a mesh breaks the symmetry behind a branch point, very slightly
    coincidence = 1e-7
    finest_step = 1e-6
    first_step = 4e-3

    def __init__(self, solver: Solver) -> None:
        self.solver, self.settings = solver, solver.settings

    def wants_new_mesh(self, node: Node[Frame]) -> bool:
        """Whether the problem has a reason of its own to move a mesh that is accurate enough."""
        return False

    def guide(self, u: Floats, direction: Floats, frame: Frame) -> Node[Frame]:
        """A stand-in for the node near which `correct` works, where there is none yet."""
        weights = self.solver.weights(u, frame)
        frame = replace(frame, error=math.inf, history=(), share=0.0)
        return Node(u, unit(direction, weights), weights, _NONE, _NONE, data=frame)

    @abstractmethod
    def heading(self, u: Floats, frame: Frame) -> Floats | None:
        """The direction of the branch at a solution, of any length."""

    def tangent_from(self, direction: Floats, near: Node[Frame]) -> tuple[Floats, float]:
        """The unit tangent that points the way of near's, and the direction's signed length."""
        return normalised(np.ascontiguousarray(direction), near.weights, near.tangent)

    def effort(self, solution: Solution, near: Node[Frame]) -> float:
        """Infinite for a step that has outrun its mesh."""
        error, usual = solution.frame.error, max(self.solver.target, _GROWTH * near.data.error)
        if not error <= _STRAYED * usual:
            return math.inf
        return max(
            _EFFORT[min(solution.iterations, len(_EFFORT) - 1)],
            float((error / usual) ** (1 / _ORDER)),
        )

    def prepare(self, node: Node[Frame], previous: Node[Frame]) -> Node[Frame]:
        frame = node.data
        frame.grow()
        weights = self.solver.weights(node.u, frame)
        node = Node(
            node.u, unit(node.tangent, weights), weights, node.rates, node.tests, frame,
            node.effort, node.log_scale,
        )  # fmt: skip
        frame.history = remembered(node, previous)
        frame.judged = previous.data.judged
        asked = self.wants_new_mesh(node)
        if abs(frame.error - frame.judged) < _UNCHANGED * frame.judged and not asked:
            return node
        for _ in range(_MOVES_A_STEP):
            better = self.remeshed(node) if asked or outworn(self.solver, node.data) else None
            flagged = node.data.error > self.solver.unresolved
            if better is None or not (flagged or self._same_signs(node, better)):
                break  # a zero that moved across this node would be missed, or found twice
            node, asked = better, False
            node.data.grow()
            if self.solver.intervals or node.data.error < self.solver.target:
                break
        node.data.judged = node.data.error
        return node

    def remeshed(self, node: Node[Frame]) -> Node[Frame] | None:
        u, frame, carry = remesh(self.solver, node.u, node.data)
        near = self.guide(u, carry(node.tangent), frame)
        new = self.correct(u, near.tangent * near.weights * near.weights, near)
        if new is None or frame.grid.pins == node.data.grid.pins == 1:
            return new
        # With other segments the same motion has other shifts in time, which may outweigh it.
        return new if _motion(new) @ _motion(near) > 0 else self.reverse(new)

    def settled(self, node: Node[Frame]) -> Node[Frame]:
        """A first node, on a mesh adapted to it."""
        for _ in range(MOST_MOVES):
            better = self.remeshed(node) if outworn(self.solver, node.data) else None
            if better is None:
                break
            node = better
        return node

    def same(self, a: Node[Frame], b: Node[Frame]) -> bool:
        first, second = a.data, b.data
        periods = first.grid.period(a.u), second.grid.period(b.u)
        close = max(_SAME, _ERRORS * (first.error + second.error))
        gaps = abs(first.extremes - second.extremes) / first.extent
        free = len(self.settings.axes)
        headings = [
            np.append(n.tangent[-free:] * a.weights[-free:], n.data.grid.stretch(n.u, n.tangent))
            for n in (a, b)
        ]
        apart = abs(a.u[-free:] - b.u[-free:]) * a.weights[-free:]
        return bool(
            math.isclose(*periods, rel_tol=close)
            and max(gaps.max(), apart.max()) < close
            and headings[0] @ headings[1] > 0
        )

    def _same_signs(self, a: Node[Frame], b: Node[Frame]) -> bool:
        """A determinant's sign is left out: it depends on the number of segments."""
        pairs = zip(self.tests, a.tests.tolist(), b.tests.tolist(), strict=True)
        flipped = any(x * y < 0 and not test.singular for test, x, y in pairs)
        return not flipped and np.count_nonzero(a.rates > 0) == np.count_nonzero(b.rates > 0)
