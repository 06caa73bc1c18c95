"""A step of Dormand and Prince's method of order 8, with its interpolant of order 7.

    kᵢ = f(t + cᵢh, y + h Σ aᵢⱼ kⱼ)

Stage 12 is the end of the step, and three more serve the interpolant. The error estimate is that
of DOP853 in Hairer, Nørsett and Wanner's book, from embedded formulas of orders 5 and 3. It says
nothing of the interpolant u, which beyond the limit of stability can be a thousand times worse, so
the defect u′ − f(u) in the middle of the step must be small as well.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial
from scipy.integrate import DOP853

from continuation.arrays import Floats
from continuation.integration.rates import evaluate
from continuation.integration.workspace import TERMS, Flow, allowed_error, inner, on_piece

STAGES, _END = 16, 12
ERROR_ORDER = 8
_DEFECT = 0.05  # the interpolant is off by about a quarter of h times it, and may be by five errors


def _tableau() -> tuple[Floats, Floats]:
    """The aᵢⱼ, and the weights of the stages in each power of the interpolant."""
    a, unit = np.zeros((STAGES, STAGES)), np.eye(STAGES)
    a[:_END, :_END], a[_END, :_END], a[_END + 1 :] = DOP853.A, DOP853.B, DOP853.A_EXTRA
    chord = a[_END]
    terms = [chord, unit[0] - chord, 2 * chord - unit[0] - unit[_END], *DOP853.D]
    powers, product = np.zeros((TERMS, STAGES)), Polynomial([1.0])
    for index, term in enumerate(terms):  # their factors are θ, θ(1 − θ), θ²(1 − θ), ...
        product *= Polynomial([1.0, -1.0] if index % 2 else [0.0, 1.0])
        powers[: index + 2] += np.outer(product.coef.astype(float), term)
    return a, powers


_A, _POWERS = _tableau()
_C = np.concatenate([DOP853.C, [1.0], DOP853.C_EXTRA])
_FIFTH, _THIRD = np.array(DOP853.E5), np.array(DOP853.E3)


@inner
def explicit_step(flow: Flow, k: Floats) -> float:
    """Gives the error as a multiple of that allowed. If it is at most 1, the piece is made."""
    clock, states, registers = flow.clock, flow.states, flow.registers
    step, size, error = clock.end - clock.time, len(states), 0.0
    for i in range(size):
        k[i, 0] = states[i].rate
    for stage in range(1, STAGES):
        for i in range(size):
            # Differences from the first stage keep a constant rate exact.
            total = _C[stage] * k[i, 0]
            for j in range(1, stage):
                total += _A[stage, j] * k[i, j]
            registers[1 + i] = states[i].value + step * total
        evaluate(flow, clock.time + _C[stage] * step, clock.rate_rows)
        for i in range(size):
            k[i, stage] = registers[states[i].output] - k[i, 0]
            if not math.isfinite(k[i, stage]):
                return math.inf
        if stage == _END:
            fifth = third = 0.0
            for i in range(size):
                state, high, low = states[i], 0.0, 0.0
                state.new, state.new_rate = registers[1 + i], registers[state.output]
                for j in range(1, _END):
                    high += _FIFTH[j] * k[i, j]
                    low += _THIRD[j] * k[i, j]
                allowed = allowed_error(state, state.new, clock.tolerance)
                fifth = max(fifth, abs(step * high) / allowed)
                third = max(third, abs(step * low) / allowed)
            error = fifth / math.sqrt(1.0 + (0.1 * third / fifth) ** 2) if fifth else 0.0
            if not error <= 1.0:
                return error
    piece = flow.pieces[clock.pieces]
    for i in range(size):
        piece[i, 0], piece[i, 1] = states[i].value, step * k[i, 0]
        for power in range(2, TERMS):
            total = 0.0
            for j in range(1, STAGES):
                total += _POWERS[power, j] * k[i, j]
            piece[i, power] = step * total
        registers[1 + i], k[i, 1] = on_piece(flow.pieces, clock.pieces, i, 0.5)
    evaluate(flow, clock.time + step / 2, clock.rate_rows)
    for i in range(size):
        defect = _DEFECT * abs(k[i, 1] - step * registers[states[i].output])
        if not math.isfinite(defect):
            return math.inf
        error = max(error, defect / allowed_error(states[i], states[i].new, clock.tolerance))
    return error
