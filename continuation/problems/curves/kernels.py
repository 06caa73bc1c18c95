"""The corrector of every curve: Newton's method, with each step given by a program."""

import math

import numpy as np

from continuation.arrays import Complexes, Floats, Integers
from continuation.jit import kernel
from continuation.linalg.lapack import (
    SAFE_PRODUCT,
    eigenvalues,
    growth_rates,
    lu_factor,
    lu_solve,
    spectral_rounding,
    without_nearest,
)
from continuation.model.evaluation.interpreter import run
from continuation.model.evaluation.rounding import run_compensated
from continuation.problems.equilibria.kernels import EFFORT, FAILED, NEARLY, ROUGHEST, STALLED

AT_REST = -2.0  # as an effort: the updates stopped shrinking, perhaps only through rounding
_CONJUGATE = 1e-3  # of its imaginary part: how nearly a root mirrors the zero that it split from
_STILL = 1e-12  # scaled: an unknown that moves less in a step is held by an invariance
_SHARPER, _TWICE_WITHIN = 1e-2, 10.0  # of the tolerance: for one update, and for two in a row
_FREE_ITERATIONS, _DIVERGING = 3, 0.8  # after so many, an update must shrink by this factor


@kernel
def _solve(entries: Integers, size: int, registers: Floats, target: int, in_u: bool) -> bool:
    """One linear system of a program, with its rows equilibrated. False if it is singular.

    In a system for a change in u, a state that is exactly 0 may have derivatives that are not
    finite, as those of I^h are. They are dropped, which is exact if that state stays 0.
    """
    work, pivots = np.zeros((size + 2) * size), np.empty(size, np.int64)
    matrix = work[: size * size].reshape((size, size))
    scales, x = work[size * size : -size], work[-size:]
    for k in range(len(entries)):
        i, j, value = entries[k, 0], entries[k, 1], registers[entries[k, 2]]
        if not (in_u and j < size and registers[j] == 0.0 and not math.isfinite(value)):
            work[i * size + j if j < size else (size + 1) * size + i] = value
    product, log = 1.0, 0.0
    for i in range(size):
        total = 0.0
        for j in range(size):
            total += abs(matrix[i, j]) * scales[j]
        for j in range(size):
            matrix[i, j] *= 1.0 / total
        x[i], registers[target + i] = x[i] / total, total
    sign = lu_factor(matrix, pivots)
    if sign == 0.0:
        for i in range(size + 2):
            registers[target + i] = math.nan
        return False
    lu_solve(matrix, pivots, x)
    for i in range(size):
        product *= matrix[i, i] * registers[target + i]
        if i == size - 1 or not 1 / SAFE_PRODUCT < abs(product) < SAFE_PRODUCT:
            log += math.log(abs(product))
            product = math.copysign(1.0, product)
        registers[target + i] = x[i]
    registers[target + size], registers[target + size + 1] = sign * product, log
    return math.isfinite(log)


@kernel
def _advance(
    code: Integers, stages: Integers, entries: Integers, registers: Floats,
    first: int, last: int, corrector: int, compensated: bool,
) -> bool:  # fmt: skip
    """Run some stages of a program. False if any of their systems is singular."""
    leaves, regular = len(registers) - len(code), True
    for k in range(first, last):
        start, entry = (stages[k - 1, 0], stages[k - 1, 2]) if k else (0, 0)
        if compensated:
            run_compensated(code[start : stages[k, 0]], registers[: leaves + stages[k, 0]])
        else:
            run(code[start : stages[k, 0]], registers[: leaves + stages[k, 0]])
        if stages[k, 1]:
            own, in_u = entries[entry : stages[k, 2]], corrector - 1 <= k <= corrector
            regular &= _solve(own, stages[k, 1], registers, stages[k, 3], in_u)
    return regular


@kernel
def other_roots(values: Complexes, held: int, kappa: float) -> Complexes:
    """The roots less the `held` ones: a zero, or the two with λ² = -κ."""
    root = complex(0.0, math.sqrt(kappa)) if kappa >= 0.0 else complex(math.sqrt(-kappa), 0.0)
    if held == 2:
        return without_nearest(without_nearest(values, root, held // 2), -root, held // 2)
    others = without_nearest(values, 0j, held)
    if held and len(others):
        # Rounding splits a nearly double zero by √ε, but leaves the sum of the two accurate.
        zero, second = values[0], 0
        for value in values:
            zero = value if abs(value) < abs(zero) else zero
        for i in range(len(others)):
            second = i if abs(others[i]) < abs(others[second]) else second
        if abs((others[second] + zero).imag) <= _CONJUGATE * abs(others[second].imag):
            others[second] = complex(others[second].real + zero.real, 0.0)
    return others


@kernel
def correct(
    code: Integers, stages: Integers, entries: Integers, outputs: Integers, registers: Floats,
    guess: Floats, normal: Floats, anchor: Floats, heading: Floats, weights: Floats, frame: Floats,
    constants: tuple[int, int, int, int, float, float], iterations: int, compensated: bool,
) -> tuple[Floats, Floats, Complexes, Floats, float, float, float, bool]:  # fmt: skip
    """Gives u, the outputs, eigenvalues, rates, effort, error, the rough error of the eigenvalues,
    and whether that leaves a rate in doubt. The effort is negative on failure.

    `size` is the order of the Jacobian among the outputs. With no `iterations`, the guess is only
    examined. Unknowns that stay within rounding of `anchor` stay exactly there, as I = 0 must.
    """
    corrector, size, held, laws, restoring, tolerance = constants
    order, u = len(guess), guess.copy()
    for i in range(order):
        registers[order + i], registers[2 * order + i] = guess[i], normal[i]
        registers[3 * order + i] = heading[i] * weights[i] ** 2
        registers[4 * order + i] = weights[i]
    for i in range(len(frame)):
        registers[5 * order + i] = frame[i]
    error, last, effort, done = 0.0, math.inf, 0.0, iterations == 0
    earlier = math.inf
    still = min(_STILL, _SHARPER * tolerance)
    start = order - order  # a literal 0 would compile a second version of _advance
    for iteration in range(max(iterations, 1)):
        for i in range(order):
            registers[i] = u[i]
        if (
            not _advance(code, stages, entries, registers, start, corrector, corrector, compensated)
            or done
        ):
            break
        error = 0.0
        for i in range(order):
            value = u[i] - registers[stages[corrector - 1, 3] + i]
            # A parameter far smaller than its range may matter to the last digit.
            scale = abs(anchor[i]) if i >= order - 2 and anchor[i] != 0.0 else math.inf
            if abs(value - anchor[i]) < still * min(scale, 1.0 / weights[i]):
                value = anchor[i]
            error, u[i] = error + abs(value - u[i]) * weights[i], value
        # The tests are evaluated before the last update, so that must be negligible.
        done = error <= _SHARPER * tolerance or max(error, last) <= _TWICE_WITHIN * tolerance
        # Near a singular point the first updates may grow before they converge.
        settling = iteration > _FREE_ITERATIONS and last > NEARLY * tolerance
        if done or not error < (_DIVERGING * last if settling else 1.0):
            break
        earlier, last, effort = last, error, EFFORT * (iteration + 1)

    resting = error < ROUGHEST and (compensated or error > STALLED**2 * earlier)
    failure = AT_REST if resting else FAILED
    error, rate_error = error if done else max(error, last), 0.0
    results, values = np.empty(len(outputs) - size * size), np.empty(0, np.complex128)
    if done:
        done = (
            _advance(
                code, stages, entries, registers, corrector, corrector + 1, corrector, compensated
            )
            or not iterations
        )
        _advance(
            code, stages, entries, registers, corrector + 1, len(stages), corrector, compensated
        )
        jacobian = np.empty((size, size))
        for k in range(len(results)):
            results[k] = registers[outputs[k]]
        for k in range(size * size):
            jacobian[k // size, k % size] = registers[outputs[len(results) + k]]
            done &= math.isfinite(jacobian[k // size, k % size])
        for i in range(order):
            if u[i] == anchor[i] and abs(results[i]) * weights[i] < _TWICE_WITHIN * still:
                results[i] = 0.0
        if done and size:
            values = eigenvalues(jacobian)
            rate_error = spectral_rounding(values)
            values = without_nearest(values, complex(-restoring), laws)
    others = other_roots(values, held, u[0])
    rates = np.empty(len(others))
    doubtful = growth_rates(others, rate_error, rates)
    rates = rates if held else rates[:0]
    return u, results, values, rates, effort if done else failure, error, rate_error, doubtful
