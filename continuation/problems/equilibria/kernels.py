"""The corrector for equilibria of models with dense Jacobians.

With u = (x, p) and J = ∂f/∂u, each Newton step and then the tangent τ solve

    [ J       ] du = -[ f                    ]        [ J       ] τ = [ 0 ]
    [ normalᵀ ]       [ normal·(u - guess) ],         [ normalᵀ ]     [ 1 ].

The branch point test is the determinant of J bordered by the unit tangent.
"""

import math

import numpy as np

from continuation.arrays import Booleans, Complexes, Floats, Integers
from continuation.jit import kernel
from continuation.linalg.lapack import (
    eigenvalues,
    growth_rates,
    lu_factor,
    lu_solve,
    without_nearest,
)
from continuation.model.evaluation.interpreter import run

FAILED = -1.0


@kernel
def mark_invariant(
    u: Floats, residual: Floats, rows: Integers, columns: Integers, entries: Floats, held: Booleans
) -> None:
    """Mark the states that are 0 on an invariant subspace, as I is without disease.

    Their updates are exactly 0 in theory; rounding must not be allowed to make them otherwise.
    """
    changed = False
    for i in range(len(held)):
        held[i] = i < len(residual) and u[i] == 0.0 and residual[i] == 0.0
        changed |= held[i]
    while changed:
        changed = False
        for k in range(len(rows)):
            if held[rows[k]] and not held[columns[k]] and entries[k] != 0.0:
                held[rows[k]], changed = False, True


@kernel
def _factor(
    rows: Integers, columns: Integers, entries: Floats, normal: Floats, weights: Floats,
    matrix: Floats, pivots: Integers, right: Floats,
) -> tuple[float, float]:  # fmt: skip
    """Factor the bordered matrix in scaled unknowns, equilibrating its rows and `right`.

    Gives the sign and the logarithm of its determinant; the sign is 0 if it cannot be used.
    """
    order, logarithm = len(matrix), 0.0
    for i in range(order):
        for j in range(order):
            matrix[i, j] = normal[j] / weights[j] if i == order - 1 else 0.0
    for k in range(len(rows)):
        matrix[rows[k], columns[k]] += entries[k] / weights[columns[k]]
    for i in range(order):
        size = 0.0
        for j in range(order):
            size += abs(matrix[i, j])
        if not (1e-300 < size < math.inf and math.isfinite(right[i])):
            return 0.0, 0.0
        inverse = 1.0 / size
        for j in range(order):
            matrix[i, j] *= inverse
        right[i] *= inverse
        logarithm += math.log(size) if i < order - 1 else 0.0
    sign = lu_factor(matrix, pivots)
    return sign, logarithm


@kernel
def correct(
    code: Integers, registers: Floats, outputs: Integers, rows: Integers, columns: Integers,
    limits: Floats, guess: Floats, normal: Floats, heading: Floats, weights: Floats,
    lags: int, tolerance: float, iterations: int, spectral: bool, laws: int, restoring: float,
) -> tuple[Floats, Complexes, float, float, float]:  # fmt: skip
    """Gives (u, tangent, tests, rates) in one array, then eigenvalues, effort, log_scale and error.

    The tests are: branch point, fold, the guards, and the distances to `limits`, whose rows are a
    state's index and an edge of its domain. Eigenvalues need `spectral`, and no delays.
    With no `iterations`, the guess is only examined. Effort is FAILED if there is no convergence.
    """
    order, size, count = len(guess), len(guess) - 1, len(rows)
    guards = len(outputs) - size - count
    first_rate = 2 * order + 2 + guards + len(limits)
    out = np.empty(first_rate + size)  # each array handed back to Python costs half a microsecond
    u, tangent, tests = out[:order], out[order : 2 * order], out[2 * order : first_rate]
    for i in range(order):
        u[i], tangent[i] = guess[i], heading[i]
    matrix, right, entries = np.empty((order, order)), np.empty(order), np.empty(count)
    pivots, held = np.empty(order, np.int64), np.empty(order, np.bool_)
    error, last, effort, done = 0.0, math.inf, 0.0, iterations == 0
    sign = logarithm = 0.0
    for iteration in range(max(iterations, 1)):
        for i in range(size * (lags + 1)):
            registers[i] = u[i % size]
        registers[size * (lags + 1)] = u[size]
        run(code, registers)
        right[size] = 0.0
        for i in range(order):
            right[size] += normal[i] * (guess[i] - u[i])
        for i in range(size):
            right[i] = -registers[outputs[i]]
        for k in range(count):
            entries[k] = registers[outputs[size + k]]
        mark_invariant(u, right[:size], rows, columns, entries, held)
        sign, logarithm = _factor(rows, columns, entries, normal, weights, matrix, pivots, right)
        if done or sign == 0.0:
            break
        residual = error = 0.0
        for i in range(order):
            residual = max(residual, abs(right[i]))
        lu_solve(matrix, pivots, right)
        negligible = True
        for i in range(order):
            if not held[i]:
                error = max(error, abs(right[i]))
                negligible &= abs(right[i]) <= tolerance * min(1e-4, abs(u[i]) * weights[i])
                u[i] += right[i] / weights[i]
        # Stop once the Jacobian, too, is accurate; or when only rounding keeps the update large.
        done = negligible or last <= tolerance or (residual < 1e-14 and 0.3 * last < error < 1e-7)
        if done or not error < (0.7 * last if last > 1e3 * tolerance else 1.0):
            break
        last, effort = error, 0.2 * (iteration + 1)

    tests[0] = tests[1] = 0.0
    if sign != 0.0:
        for i in range(order):
            right[i] = 1.0 if i == size else 0.0
            sign = sign if matrix[i, i] > 0.0 else -sign
            logarithm += math.log(abs(matrix[i, i]))
        lu_solve(matrix, pivots, right)
        length = along = 0.0
        for i in range(order):
            right[i] = 0.0 if held[i] else right[i]
            length += right[i] ** 2
            along += right[i] * heading[i] * weights[i]
        length = math.copysign(math.sqrt(length), along)
        for i in range(order):
            tangent[i] = right[i] / (length * weights[i])
        logarithm += math.log(abs(length))
        tests[0] = sign if length > 0.0 else -sign
        pace = right[size] / length
        tests[1] = pace if abs(pace) > 1e-15 * min(1.0, abs(u[size]) * weights[size]) else 0.0
    for k in range(guards):
        tests[2 + k] = registers[outputs[size + count + k]]
    for k in range(len(limits)):
        tests[2 + guards + k] = u[int(limits[k, 0])] - limits[k, 1]

    finite = True
    for k in range(count):
        finite &= math.isfinite(entries[k])
    if iterations > 0 and not (done and sign != 0.0 and math.isfinite(logarithm)):
        finite = False
    spectrum = np.empty(0, np.complex128)
    if finite and spectral and lags == 0:
        jacobian = np.zeros((size, size))
        for k in range(count):
            if columns[k] < size:
                jacobian[columns[k], rows[k]] = entries[k]
        spectrum = eigenvalues(jacobian)
        if laws:
            spectrum = without_nearest(spectrum, complex(-restoring), laws)
    effort = effort if finite else FAILED
    for i, rate in enumerate(growth_rates(spectrum)):
        out[first_rate + i] = rate
    return out[: first_rate + len(spectrum)], spectrum, effort, logarithm, error
