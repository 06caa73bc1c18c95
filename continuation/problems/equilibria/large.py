"""Equilibria of large models: the same equations as in `kernels`, with sparse factors."""

import math
from dataclasses import replace

import numpy as np

from continuation.arrays import Floats
from continuation.core.settings import Settings
from continuation.core.system import Node
from continuation.linalg.arnoldi import rightmost_eigenvalues
from continuation.linalg.factors import Factors, assemble
from continuation.model.field import Field
from continuation.problems.equilibria.equations import NO_SPECTRUM, Found
from continuation.problems.equilibria.kernels import mark_invariant
from continuation.problems.equilibria.spectrum import ledger_rates, spectrum, without_structural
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
        self._asked = 12
        self._heights: dict[float, float] = {}  # parameter value: reach of a partial search

    def _solve(
        self,
        guess: Floats,
        normal: Floats,
        near: Node[Found],
        iterations: int,
        spectral: bool = True,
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
            error, terms = float(np.linalg.norm(step * weights)), abs(matrix) @ abs(u)
            u += step
            rounding = error < 1e-6 and (abs(residual) <= 1e-15 * terms[:-1]).all()
            if error <= self.settings.tolerance or rounding:
                break
            if not error < 0.7 * last or iteration == iterations:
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
        node = Node(u, tangent / length, weights, np.empty(0), tests, found, 0.2 * iteration)
        node.log_scale = log_size + math.log(abs(length))
        return self._with_spectrum(node, near, entries, error) if spectral else node

    def _with_spectrum(
        self, node: Node[Found], near: Node[Found], entries: Floats, error: float
    ) -> Node[Found]:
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
        rates = ledger_rates(field, values)
        diagonal = entries[self.rows == self.columns]
        rates[abs(rates) < 2e-17 * abs(diagonal).max(initial=0)] = 0.0
        return replace(node, rates=rates, data=Found(values, piece, error))

    def point(self, node: Node[Found]) -> Point:
        point, height = super().point(node), self._heights.get(node.u.item(-1))
        if height is None:
            return point
        flag = f"Only eigenvalues within {height:.3g} of 0 were found; others may be unstable."
        return replace(point, flags=(flag,))
