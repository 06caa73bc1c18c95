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
    solution_error,
    spectral_rounding,
    without_nearest,
)
from continuation.linalg.refinement import sharpen
from continuation.model.evaluation.interpreter import run
from continuation.model.evaluation.rounding import (
    COMPENSATED,
    EPSILON,
    MARGIN,
    TINY,
    bound_errors,
    run_compensated,
)

FAILED = -1.0
EFFORT = 0.2  # of each iteration, so that five of them ask for the same step again
RESTING_EFFORT = 0.6  # iterations spent on rounding are no reason for shorter steps
STALLED, DIVERGING = 0.3, 0.7  # an update over the one before
ROUGHEST = 1e-3  # a solution that rounding moves further than this is none
NEARLY = 1e3  # times the tolerance: updates this small may grow without diverging
_SHARPER = 1e-4  # of the tolerance: after such an update the Jacobian need not be renewed
_UPRIGHT = 1e-15  # a parameter's share in a unit tangent is rounding below this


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
    matrix: Floats, pivots: Integers, shrinking: Floats,
) -> tuple[float, float]:  # fmt: skip
    """Factor the bordered matrix in scaled unknowns, with its rows multiplied by `shrinking`.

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
        if not TINY < size < math.inf:
            return 0.0, 0.0
        inverse = shrinking[i] = 1.0 / size
        for j in range(order):
            matrix[i, j] *= inverse
        logarithm += math.log(size) if i < order - 1 else 0.0
    sign = lu_factor(matrix, pivots)
    return sign, logarithm


@kernel
def _only_rounding(
    code: Integers, registers: Floats, outputs: Integers, weights: Floats, lags: int
) -> bool:
    """Whether the residuals in the registers are within their rounding, as in `Field.unsolved`."""
    size, errors = len(weights) - 1, np.zeros(len(registers))
    for i in range(size * (lags + 1)):
        errors[i] = EPSILON / weights[i % size]
    bound_errors(code, registers, errors, EPSILON)
    solved = True
    for i in range(size):
        solved &= abs(registers[outputs[i]]) <= MARGIN * errors[outputs[i]]
    return solved


@kernel
def correct(
    code: Integers, registers: Floats, outputs: Integers, rows: Integers, columns: Integers,
    limits: Floats, guess: Floats, normal: Floats, heading: Floats, weights: Floats,
    lags: int, tolerance: float, iterations: int, spectral: bool, laws: int, restoring: float,
    compensated: bool,
) -> tuple[Floats, Complexes, float, float, float, float, float, bool]:  # fmt: skip
    """Gives (u, tangent, tests, rates) in one array, then the eigenvalues, effort, log_scale,
    error, rounding, rate_error, and whether a state is within its error of 0 or an edge.

    The tests are: branch point, fold, the guards, and the distances to `limits`, whose rows are a
    state's index and an edge of its domain. Eigenvalues need `spectral`, and no delays.
    With no `iterations`, the guess is only examined. Effort is FAILED if there is no convergence.
    Updates that stall on rounding count as converged; the caller may then ask for `compensated`.
    """
    order, size, count = len(guess), len(guess) - 1, len(rows)
    guards = len(outputs) - size - count
    first_rate = 2 * order + 2 + guards + len(limits)
    out = np.empty(first_rate + size)  # each array handed back to Python costs half a microsecond
    u, tangent, tests = out[:order], out[order : 2 * order], out[2 * order : first_rate]
    for i in range(order):
        u[i], tangent[i] = guess[i], heading[i]
    matrix, work = np.empty((order, order)), np.zeros(2 * order + count + len(registers))
    right, shrinking = work[:order], work[order : 2 * order]
    entries, errors = work[2 * order : 2 * order + count], work[2 * order + count :]
    pivots, held = np.empty(order, np.int64), np.empty(order, np.bool_)
    error, last, effort, done = 0.0, math.inf, 0.0, iterations == 0
    sign = logarithm = 0.0
    for iteration in range(max(iterations, 1)):
        for i in range(size * (lags + 1)):
            registers[i] = u[i % size]
        registers[size * (lags + 1)] = u[size]
        if compensated:
            run_compensated(code, registers)
        else:
            run(code, registers)
        right[size] = 0.0
        for i in range(order):
            right[size] += normal[i] * (guess[i] - u[i])
        for i in range(size):
            right[i] = -registers[outputs[i]]
        for k in range(count):
            entries[k] = registers[outputs[size + k]]
        mark_invariant(u, right[:size], rows, columns, entries, held)
        sign, logarithm = _factor(
            rows, columns, entries, normal, weights, matrix, pivots, shrinking
        )
        if done or sign == 0.0:
            break
        error = 0.0
        for i in range(order):
            right[i] *= shrinking[i]
        lu_solve(matrix, pivots, right)
        negligible = True
        for i in range(order):
            if not held[i]:
                error = max(error, abs(right[i])) if math.isfinite(right[i]) else math.inf
                negligible &= abs(right[i]) <= tolerance * min(_SHARPER, abs(u[i]) * weights[i])
                u[i] += right[i] / weights[i]
        # Stop once the Jacobian, too, is accurate; or when only rounding keeps the update large.
        done = negligible or (last <= tolerance and error < math.inf)
        if not done and STALLED * last < error < (ROUGHEST if compensated else 1.0):
            done = _only_rounding(code, registers, outputs, weights, lags)
        if done or not error < (DIVERGING * last if last > NEARLY * tolerance else 1.0):
            break
        last, effort = error, EFFORT * (iteration + 1)

    bound_errors(code, registers, errors, COMPENSATED if compensated else EPSILON)
    rounding, beside_edge = 0.0, False
    if done and iterations and sign != 0.0:
        for i in range(order):
            shrinking[i] *= errors[outputs[i]] if i < size else 0.0
        rounding = min(solution_error(matrix, pivots, shrinking, right), ROUGHEST)
        if compensated:  # a stall is then the fault of the Jacobian, unless a function rounds
            done = error <= NEARLY * tolerance + MARGIN * rounding
        near = max(tolerance, MARGIN * rounding)
        for i in range(size):
            beside_edge |= 0.0 < abs(u[i]) * weights[i] <= near
        for k in range(len(limits)):
            i = int(limits[k, 0])
            beside_edge |= 0.0 < abs(u[i] - limits[k, 1]) * weights[i] <= near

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
        tests[1] = pace if abs(pace) > _UPRIGHT * min(1.0, abs(u[size]) * weights[size]) else 0.0
    for k in range(guards):
        tests[2 + k] = registers[outputs[size + count + k]]
    for k in range(len(limits)):
        tests[2 + guards + k] = u[int(limits[k, 0])] - limits[k, 1]

    finite, rate_error = True, 0.0
    for k in range(count):
        finite &= math.isfinite(entries[k])
        if rows[k] == columns[k]:
            rate_error = max(rate_error, errors[outputs[size + k]] + EPSILON * abs(entries[k]))
    if iterations > 0 and not (done and sign != 0.0 and math.isfinite(logarithm)):
        finite = False
    spectrum = np.empty(0, np.complex128)
    if finite and spectral and lags == 0:
        jacobian = np.zeros((size, size))
        for k in range(count):
            if columns[k] < size:
                jacobian[columns[k], rows[k]] = entries[k]
        spectrum = eigenvalues(jacobian)
        rate_error += spectral_rounding(spectrum)
        if laws:
            spectrum = without_nearest(spectrum, complex(-restoring), laws)
    effort = effort if finite else FAILED
    rates = out[first_rate:]
    if growth_rates(spectrum, rate_error, rates):
        jacobian, blurs = np.zeros((size, size)), np.zeros((size, size))
        for k in range(count):
            if columns[k] < size:
                jacobian[rows[k], columns[k]] = entries[k]
                blurs[rows[k], columns[k]] = errors[outputs[size + k]] + EPSILON * abs(entries[k])
        zero_below, least = sharpen(jacobian, blurs, spectrum, rate_error), math.inf
        for i in range(len(spectrum)):
            rate = spectrum[i].real
            rates[i] = rate if abs(rate) > zero_below[i] else 0.0
            if abs(rate) < least:
                least, rate_error = abs(rate), zero_below[i]
    out = out[: first_rate + len(spectrum)]
    return out, spectrum, effort, logarithm, error, rounding, rate_error, beside_edge
