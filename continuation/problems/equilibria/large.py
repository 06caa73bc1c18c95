"""Equilibria of large models: the same equations as in `kernels`, with sparse factors."""

import math
from dataclasses import replace

import numpy as np

from continuation.arrays import Complexes, Floats
from continuation.core.settings import Settings
from continuation.core.system import Node
from continuation.linalg.arnoldi import FEWEST, rightmost_eigenvalues
from continuation.linalg.factors import Factors, assemble
from continuation.model.field import Field
from continuation.problems.equilibria.equations import NO_SPECTRUM, Found
from continuation.problems.equilibria.kernels import (
    DIVERGING,
    EFFORT,
    ROUGHEST,
    STALLED,
    mark_invariant,
)
from continuation.problems.equilibria.spectrum import spectrum, without_structural
from continuation.problems.equilibria.system import EquilibriumSystem
from continuation.results.point import Point


class LargeSystem(EquilibriumSystem):
    """Chosen from SPARSE_FROM states on."""

    # Fine meshes make the Jacobian large, and its rounding errors with it.
    singular_accuracy = 1e-6
    coincidence = 1e-6
    first_step = 1e-2

    def __init__(self, field: Field, settings: Settings) -> None:
        super().__init__(field, settings)
        every = np.arange(field.size + 1)
        self._pattern = (
            np.concatenate([self.rows, np.full(len(every), field.size)]),
            np.concatenate([self.columns, every]),
        )
        self._asked = FEWEST
        self._heights: dict[float, float] = {}  # parameter value: reach of a partial search

    def _solve(
        self,
        guess: Floats,
        normal: Floats,
        near: Node[Found],
        iterations: int,
        spectral: bool = True,
        compensated: bool = False,
    ) -> Node[Found] | None:
        field, weights, modes = self.field, near.weights, near.data.piece.modes
        u, held, last, error = guess.copy(), np.empty(len(guess), dtype=bool), math.inf, 0.0
        for iteration in range(iterations + 1):
            residual, entries = field.linearise(field.steady(u), modes)
            if not (np.isfinite(residual).all() and np.isfinite(entries).all()):
                return None
            mark_invariant(u, residual, self.rows, self.columns, entries, held)
            matrix = assemble(*self._pattern, np.concatenate([entries, normal]), len(u))
            factors = Factors(matrix, 1 / weights, border=True)
            if not iterations:
                break
            step = np.where(held, 0.0, factors.solve(np.append(-residual, normal @ (guess - u))))
            error = float(np.linalg.norm(step * weights))
            stalled = STALLED * last < error < ROUGHEST
            only_rounding = stalled and not field.unsolved(u, modes, 1 / weights).any()
            u += step
            if error <= self.settings.tolerance or only_rounding:
                break
            if not error < DIVERGING * last or iteration == iterations:
                return None
            last = error
        unit = 1.0 * (np.arange(len(u)) == field.size)
        tangent = factors.solve(unit)
        tangent = np.where(held, 0.0, tangent + factors.solve(unit - matrix @ tangent))
        length = math.copysign(
            np.linalg.norm(tangent * weights), tangent * weights**2 @ near.tangent
        )
        sign, log_size = factors.determinant()
        tests = np.concatenate([
            [sign * np.sign(length), tangent[-1] * weights[-1] / length],
            field.guard_values(field.steady(u), modes) if field.guards else [],
            u[self.limits[:, 0].astype(int)] - self.limits[:, 1],
        ])  # fmt: skip
        found = Found(NO_SPECTRUM, near.data.piece, error)
        node = Node(u, tangent / length, weights, np.empty(0), tests, found, EFFORT * iteration)
        node.log_scale = log_size + math.log(abs(length))
        if iterations:
            errors = np.append(field.rounding(field.steady(u), modes)[0], 0.0)
            node.rounding = min(factors.solution_error(errors, 1 / weights), ROUGHEST)
            node.data = found._replace(error=error + node.rounding)
            self._onto_edges(node)
        if spectral:
            self._judge(node, near, self._spectrum(node, near, entries))
        return node

    def _spectrum(self, node: Node[Found], near: Node[Found], entries: Floats) -> Complexes:
        field, piece = self.field, near.data.piece
        if field.lags:
            values = spectrum(field, node.u, piece.modes, near.data.eigenvalues)
        else:
            by_state = self.columns < field.size
            jacobian = assemble(
                self.rows[by_state], self.columns[by_state], entries[by_state], field.size
            )
            values, height, self._asked = rightmost_eigenvalues(jacobian, self._asked)
            values = without_structural(field, values)
            if height < math.inf:
                self._heights[node.u.item(-1)] = height
        return values

    def point(self, node: Node[Found]) -> Point:
        point, height = super().point(node), self._heights.get(node.u.item(-1))
        if height is None:
            return point
        flag = f"Only eigenvalues within {height:.3g} of 0 were found; others may be unstable."
        return replace(point, flags=(flag,))
