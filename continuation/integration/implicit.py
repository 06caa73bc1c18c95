"""A step of the Radau IIA method with six stages, which has order 11 and is L-stable.

The piece u has u′ = f(t, u) at the fractions cᵢ. With Zᵢ = u(cᵢ) − u(0) that is A⁻¹Z = hF(Z), and
Newton's method solves

    (A⁻¹ ⊗ I − I ⊗ hJ) ΔZ = hF − A⁻¹Z.

In the eigenvectors of A⁻¹ this falls into a system γ − hJ for each of three conjugate pairs γ.

The error that is controlled is that of the piece between its nodes, of order 7. In stiff and slow
states alike it is a fixed multiple of h times the jump of u′ from the last piece to this one.
"""

import math

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from continuation.arrays import Floats
from continuation.integration.elimination import factor, solve
from continuation.integration.rates import evaluate, gather_jacobian
from continuation.integration.workspace import (
    PAIRS,
    TERMS,
    Flow,
    Matrix,
    allowed_error,
    inner,
    on_piece,
)

_STAGES = 2 * PAIRS
ERROR_ORDER = _STAGES + 1
_MIDDLE = 3  # the stage at which the Jacobian is taken
_MOST_ITERATIONS = 10
_CONVERGED = 0.01  # of the error allowed
_STALLED = 0.3  # corrections this small that no longer shrink are rounding
_SAME_STEP = 1e-3
_FARTHEST_GUESS = 3.0  # the last piece is extended by at most so many of its lengths

_C = np.sort((Legendre.basis(_STAGES) - Legendre.basis(_STAGES - 1)).roots().real + 1) / 2
_C[-1] = 1.0


def _tables() -> tuple[Floats, Floats, float]:
    """A⁻¹; the weights of Z in each power of the piece; the error for a unit jump of hu′."""
    nodes = np.append(0.0, _C)
    gaps = nodes[:, None] - nodes + np.eye(len(nodes))
    products = gaps.prod(axis=1)
    derivative = products[:, None] / products / gaps
    derivative -= np.diag(derivative.sum(axis=1))
    powers = np.zeros((TERMS, _STAGES))
    for j in range(1, len(nodes)):
        powers[: len(nodes), j - 1] = Polynomial.fromroots(np.delete(nodes, j)).coef / products[j]
    defect = Polynomial.fromroots(_C)
    return derivative[1:, 1:].copy(), powers, abs(defect.integ()(_C) / defect(0)).max()


_INVERSE, _POWERS, _ERROR = _tables()
_values, _vectors = np.linalg.eig(_INVERSE)
_SHIFTS = _values[_values.imag > 0]
_INTO = np.ascontiguousarray(np.linalg.inv(_vectors)[_values.imag > 0])
_BACK = np.ascontiguousarray(2 * _vectors[:, _values.imag > 0])


@inner
def implicit_step(flow: Flow, matrix: Matrix, stages: Floats) -> float:
    """Gives the error as a multiple of that allowed, or infinity if Newton's method fails.

    A row of `stages` holds Z, then the residuals. Factors that are dear are marked to be kept,
    for as long as Newton's method does well with them.
    """
    clock, states, registers, now = flow.clock, flow.states, flow.registers, flow.clock.pieces
    step, size, vectors = clock.end - clock.time, len(states), matrix.vectors
    stale, clock.factored = abs(step - clock.factored) > _SAME_STEP * step, 0.0
    start, length = flow.spans[now - 1, 0], flow.spans[now - 1, 1]
    for i in range(size):
        for j in range(_STAGES):
            fraction = (clock.time - start + _C[j] * step) / length
            guess = on_piece(flow.pieces, now - 1, i, fraction)[0] - states[i].value
            if step > _FARTHEST_GUESS * length:
                guess = _C[j] * step * states[i].rate
            stages[i, j] = 0.0 if clock.fresh or states[i].value == 0.0 else guess
    last, converged = math.inf, False
    for iteration in range(_MOST_ITERATIONS + 1):
        if converged or step > clock.shortest_delay:  # then the stages read this very piece
            for i in range(size):
                for power in range(TERMS):
                    total = 0.0 if power else states[i].value
                    for j in range(_STAGES):
                        total += _POWERS[power, j] * stages[i, j]
                    flow.pieces[now, i, power] = total
        if converged:
            clock.iterations = iteration
            wasted = (iteration - 2) * (_STAGES * clock.rate_work + clock.solve_work)
            worthwhile = clock.factor_work > max(2 * wasted, _STAGES * clock.solve_work)
            clock.factored = step if worthwhile and iteration <= _MOST_ITERATIONS // 2 + 1 else 0.0
            break
        for j in range(_STAGES):
            for i in range(size):
                registers[1 + i] = states[i].value + stages[i, j]
            linearising = stale and iteration == 0 and j == _MIDDLE
            rows = clock.jacobian_rows if linearising else clock.rate_rows
            evaluate(flow, clock.time + _C[j] * step, rows)
            if linearising:
                gather_jacobian(flow, matrix, step)
                factor(matrix, _SHIFTS, step)
                clock.work += clock.factor_work
            for i in range(size):
                residual = step * registers[states[i].output]
                for k in range(_STAGES):
                    residual -= _INVERSE[j, k] * stages[i, k]
                stages[i, _STAGES + j] = residual
        for rank in range(size):
            for pair in range(PAIRS):
                real = imaginary = 0.0
                for j in range(_STAGES):
                    residual = stages[matrix.rows[rank, 0], _STAGES + j]
                    real += _INTO[pair, j].real * residual
                    imaginary += _INTO[pair, j].imag * residual
                vectors[rank, pair] = complex(real, imaginary)
        solve(matrix)
        clock.work += clock.solve_work
        norm = 0.0
        for rank in range(size):
            i, largest = matrix.rows[rank, 0], 0.0
            for j in range(_STAGES):
                change = 0.0
                for pair in range(PAIRS):
                    change += (_BACK[j, pair] * vectors[rank, pair]).real
                stages[i, j] += change
                largest = max(largest, abs(change))
            state = states[i]
            state.new = state.value + stages[i, _STAGES - 1]
            if not math.isfinite(state.new):
                return math.inf
            norm = max(norm, largest / allowed_error(state, state.new, clock.tolerance))
        rate, last = norm / last if iteration else 0.5, norm
        converged = norm < _STALLED if rate > 0.9 else norm * rate < _CONVERGED * (1.0 - rate)
        at_best = norm * math.pow(min(rate, 1.0), _MOST_ITERATIONS - 1.0 - iteration)
        hopeless = iteration == _MOST_ITERATIONS - 1 or (iteration > 1 and at_best > _STALLED)
        if hopeless and not converged:
            return math.inf
    error = 0.0
    for i in range(size):
        state, slope = states[i], 0.0
        for k in range(_STAGES):
            slope += _INVERSE[_STAGES - 1, k] * stages[i, k]
        state.new_rate = slope / step  # f itself would magnify the error of a stiff state
        jump = abs(flow.pieces[now, i, 1] - step * state.rate)
        error = max(error, _ERROR * jump / allowed_error(state, state.new, clock.tolerance))
    return error
