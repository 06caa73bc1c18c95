"""The equations near an equilibrium, for ODEs and delay equations alike.

The linear part is the characteristic matrix  Δ(λ) = λI - A₀ - Σ Aₖ exp(-λτₖ),  and the higher
terms are multilinear forms that act on functions of the past, sampled at the delays.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from continuation.arrays import Complexes, Floats
from continuation.linalg.factors import Factors, assemble, generic_vector
from continuation.linalg.refinement import INVERSE_ITERATIONS, REFINEMENTS
from continuation.model.evaluation.rounding import EPSILON
from continuation.model.field import Field

STRUCTURAL_ZERO = 1e-25  # an entry of a unit null vector that no choice of units explains
_VANISHING = 1e-20  # of the largest entry: what inverse iteration leaves of a structural zero
_SHRINKING = 1e-3  # in one iteration: an entry that has converged does not change at all


class Expansion:
    """About u = (x, free parameters). Real λ gives real matrices and vectors."""

    def __init__(self, field: Field, u: Floats, modes: Floats | None = None) -> None:
        self.field, self.u, self.modes = field, u, modes
        size = self.size = field.size
        self.z = field.steady(u)
        self.delays = np.zeros(field.lags + 1)
        if field.lags:
            self.delays[1:] = field.delays(u[size:])[0]
        _, rows, columns = field.jacobian_tape
        entries = field.linearise(self.z, modes)[1]
        by_state = columns < size * len(self.delays)
        self._by_state = by_state
        self._entries, self._lags = entries[by_state], self.delays[columns[by_state] // size]
        self._rows = np.concatenate([rows[by_state], np.arange(size)])
        self._columns = np.concatenate([columns[by_state] % size, np.arange(size)])
        self.by_parameters = np.zeros((size, len(field.free)))
        """∂f/∂p, with a column for each free parameter."""
        where = rows[~by_state], columns[~by_state] - size * len(self.delays)
        self.by_parameters[where] = entries[~by_state]

    def matrix(self, lam: complex, order: int = 0) -> Any:
        """Δ(λ), or its derivative of some order. Sparse for a large model."""
        entries = -self._entries * (-self._lags) ** order * np.exp(-lam * self._lags)
        diagonal = np.full(self.size, lam if order == 0 else float(order == 1))
        return assemble(self._rows, self._columns, np.concatenate([entries, diagonal]), self.size)

    def solve(self, lam: complex, vector: NDArray[Any]) -> NDArray[Any]:
        """Δ(λ)⁻¹ vector."""
        return Factors(self.matrix(lam)).solve(vector)

    def null_vectors(self, lam: complex) -> tuple[NDArray[Any], NDArray[Any]]:
        """q and p with Δq = 0, pΔ = 0, q̄ᵀq = 1 and pΔ′q = 1, at a simple root λ.

        The largest entry of q is real and positive.
        """
        matrix, slope = self.matrix(lam), self.matrix(lam, 1)
        factors = Factors(matrix)
        q = p = generic_vector(self.size)
        for _ in range(INVERSE_ITERATIONS):
            before = q
            q, p = factors.solve(slope @ q), factors.solve(p @ slope, transposed=True)
            q, p = q / q[abs(q).argmax()], p / p[abs(p).argmax()]
        # An entry that is 0 by structure is left tiny instead, and is still shrinking.
        q = np.where(abs(q) < np.minimum(_VANISHING, _SHRINKING * abs(before)), 0, q)
        q = q / np.linalg.norm(q)
        with np.errstate(divide="ignore", invalid="ignore"):
            return q, p / (p @ (slope @ q))

    def refined_root(self, lam: complex) -> tuple[complex, float]:
        """A root near λ, by the iteration λ ← λ - pΔ(λ)q, and its error |p|·δΔ·|q|.

        This is `linalg.refinement` for delay equations and sparse matrices.
        """
        count = len(self._entries)
        rows, columns = self._rows[:count], self._columns[:count]
        errors = self.field.rounding(self.z, self.modes)[1][self._by_state]
        for _ in range(REFINEMENTS):
            q, p = self.null_vectors(lam)
            shift = p @ (self.matrix(lam) @ q)
            error = (abs(p[rows] * q[columns] * np.exp(-lam * self._lags)) @ errors).item()
            error += EPSILON * abs(lam) * (abs(p) @ abs(q))
            lam -= shift
            if not abs(shift) > error:
                break
        return lam, max(error, abs(shift))

    def lift(self, vector: NDArray[Any], lam: complex = 0.0, power: int = 0) -> NDArray[Any]:
        """The function θ ↦ θ^power exp(λθ) vector, as a direction in the field's arguments."""
        if len(self.delays) == 1:
            return vector * 0.0 if power else vector
        return np.outer((-self.delays) ** power * np.exp(-lam * self.delays), vector).ravel()

    def form(self, *directions: NDArray[Any]) -> Complexes:
        """The multilinear form of the order given by the number of directions."""
        return self.field.derivative(self.z, *directions, modes=self.modes)
