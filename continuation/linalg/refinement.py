"""Eigenvalues near the imaginary axis, each as accurate as the entries that it depends on.

The QR iteration gives every eigenvalue an error of about ε times the largest, which may exceed a
slow one. With q and p from inverse iteration, the steps

    λ ← λ + p(A - λI)q / pq

leave only the error |p|·δA·|q| / |pq|, where δA bounds the rounding of each entry.
"""

import math

import numpy as np

from continuation.arrays import Complexes, Floats, Integers
from continuation.jit import kernel
from continuation.linalg.lapack import (
    WORST_CONDITION,
    eigenvalues,
    lu_factor,
    lu_solve,
    lu_solve_transposed,
)
from continuation.model.evaluation.rounding import EPSILON, MARGIN, TINY

REFINEMENTS = 4  # each at least doubles the digits of a simple eigenvalue
INVERSE_ITERATIONS = 3


@kernel
def _factor_shifted(
    matrix: Floats, shift: complex, nudge: float, factors: Floats, pivots: Integers, rows: Floats
) -> bool:
    """Factor A - λI, with its rows multiplied by `rows`; for complex λ, as real of order 2n.

    If that is exactly singular, its diagonal is moved by a rounding error and by `nudge`.
    """
    n, order = len(matrix), len(factors)
    for attempt in range(2):
        for i in range(order):
            for j in range(order):
                factors[i, j] = matrix[i % n, j % n] if (i < n) == (j < n) else 0.0
            factors[i, i] -= shift.real
            factors[i, i] += attempt * (MARGIN * EPSILON * abs(factors[i, i]) + nudge)
            if order > n:
                factors[i, (i + n) % order] = shift.imag if i < n else -shift.imag
            size = TINY
            for j in range(order):
                size += abs(factors[i, j])
            rows[i] = 1.0 / size
            for j in range(order):
                factors[i, j] *= rows[i]
        if lu_factor(factors, pivots) != 0.0:
            return True
    return False


@kernel
def _refined(matrix: Floats, errors: Floats, value: complex, rough: float) -> tuple[complex, float]:
    """The eigenvalue near this one and its error, which is not finite on failure."""
    n = len(matrix)
    order = n if value.imag == 0.0 else 2 * n
    factors, pivots, work = np.empty((order, order)), np.empty(order, np.int64), np.zeros(6 * n)
    rows, q, p = work[: 2 * n], work[2 * n : 4 * n], work[4 * n :]  # real parts, then imaginary
    for i in range(n):
        q[i] = p[i] = math.cos((i + 1.0) ** 2)
    error = math.inf
    for _ in range(REFINEMENTS):
        if not _factor_shifted(matrix, value, EPSILON * rough, factors, pivots, rows):
            return value, math.inf
        for _ in range(INVERSE_ITERATIONS):
            for i in range(order):
                q[i] *= rows[i]
            lu_solve(factors, pivots, q)
            lu_solve_transposed(factors, pivots, p)  # which gives the conjugate of p
            q_size = p_size = 0.0
            for i in range(order):
                p[i] *= rows[i]
                q_size, p_size = max(q_size, abs(q[i])), max(p_size, abs(p[i]))
            for i in range(order):
                q[i], p[i] = q[i] / q_size, p[i] / p_size
        residual, overlap, error = 0j, 0j, 0.0
        for i in range(n):
            left, right = complex(p[i], -p[n + i]), complex(q[i], q[n + i])
            row, bound = -value * right, EPSILON * abs(value) * abs(right)
            for j in range(n):
                row += matrix[i, j] * complex(q[j], q[n + j])
                bound += errors[i, j] * (abs(q[j]) + abs(q[n + j]))
            residual, overlap = residual + left * row, overlap + left * right
            error += abs(left) * bound
        shift = residual * overlap.conjugate() * (1.0 / abs(overlap) ** 2)
        value, error = value + shift, max(error / abs(overlap), abs(shift))
        if not abs(shift) >= error:
            break
    return value, error


@kernel
def _recompute_slow(matrix: Floats, values: Complexes, radius: float) -> None:
    """Replace the eigenvalues within a radius, which the fast ones may have blurred together.

    They are the largest of (A - σI)⁻¹, and accurate as such, for a shift σ just beyond them.
    """
    n, count, shift = len(matrix), 0, 2.0 * radius
    for value in values:
        count += abs(value) <= radius
    factors, pivots, rows = np.empty((n, n)), np.empty(n, np.int64), np.empty(n)
    if count < 2 or not _factor_shifted(matrix, complex(shift), 0.0 * shift, factors, pivots, rows):
        return
    inverse, column, total = np.empty((n, n)), np.empty(n), 0.0
    for k in range(n):
        for i in range(n):
            column[i] = rows[i] * (i == k)
        lu_solve(factors, pivots, column)
        for i in range(n):
            inverse[k, i] = column[i]
            total += abs(column[i])
    if not total < math.inf:
        return
    again, kept = eigenvalues(inverse), 0
    for k in range(n):
        value = shift + again[k].conjugate() * (1.0 / abs(again[k]) ** 2)
        if abs(value) <= radius:
            again[kept], kept = value, kept + 1
    for k in range(len(values) if kept == count else 0):
        if abs(values[k]) <= radius:
            kept -= 1
            values[k] = again[kept]


@kernel
def sharpen(matrix: Floats, errors: Floats, values: Complexes, rough: float) -> Floats:
    """Refine and sort, in place, those of the eigenvalues whose `rough` error leaves them in doubt.

    Gives, for each, the size below which its real part is 0. `errors` are those of the entries.
    """
    doubt, limits = WORST_CONDITION * rough, np.empty(len(values))
    _recompute_slow(matrix, values, doubt)
    for k in range(len(values)):
        guess = values[k]
        value, limit = guess, rough
        if abs(guess.real) <= doubt:  # a pair is refined from its upper member, to stay a pair
            root, error = _refined(matrix, errors, complex(guess.real, abs(guess.imag)), rough)
            root = root.conjugate() if guess.imag < 0.0 else root
            if abs(root - guess) <= doubt and error <= doubt:  # or else it is all but multiple
                value, limit = root, MARGIN * error
        j = k
        while j > 0 and (values[j - 1].real, values[j - 1].imag) < (value.real, value.imag):
            values[j], limits[j] = values[j - 1], limits[j - 1]
            j -= 1
        values[j], limits[j] = value, limit
    return limits
