"""det Δ(λ) and Newton's method on it, by elimination: (log det Δ)′ = tr Δ⁻¹Δ′."""

import math

import numpy as np

from continuation.arrays import Complexes, Floats
from continuation.jit import kernel


@kernel
def _fill(present: Floats, past: Floats, delays: Floats, point: complex, work: Complexes) -> None:
    """work = [Δ | Δ′]."""
    n = len(present)
    for i in range(n):
        for j in range(n):
            work[i, j], work[i, n + j] = -present[i, j], 0.0
        work[i, i] += point
        work[i, n + i] = 1.0
    for k in range(len(delays)):
        size, angle = math.exp(-point.real * delays[k]), -point.imag * delays[k]
        factor = complex(size * math.cos(angle), size * math.sin(angle))
        for i in range(n):
            for j in range(n):
                if past[k, i, j] != 0.0:
                    work[i, j] -= factor * past[k, i, j]
                    work[i, n + j] += factor * (past[k, i, j] * delays[k])


@kernel
def _eliminate(work: Complexes) -> tuple[complex, complex]:
    """log det Δ and its derivative, by carrying the derivative of each entry through the LU steps.

    The derivative is infinite at a root, and NaN after an overflow.
    """
    n, value, slope = len(work), 0j, 0j
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            best = i if abs(work[i, k]) > abs(work[best, k]) else best
        for j in range(2 * n if best != k else 0):
            work[k, j], work[best, j] = work[best, j], work[k, j]
        pivot, size = work[k, k], abs(work[k, k])
        if not 0.0 < size < math.inf:
            return complex(math.nan, 0.0), complex(math.inf if size == 0.0 else math.nan, 0.0)
        inverse = pivot.conjugate() * (1.0 / size) * (1.0 / size)
        value += complex(math.log(size), math.atan2(pivot.imag, pivot.real) + math.pi * (best != k))
        slope += work[k, n + k] * inverse
        for i in range(k + 1, n):
            factor = work[i, k] * inverse
            change = (work[i, n + k] - factor * work[k, n + k]) * inverse
            for j in range(k + 1, n if factor != 0.0 or change != 0.0 else 0):
                work[i, n + j] -= change * work[k, j] + factor * work[k, n + j]
                work[i, j] -= factor * work[k, j]
    return value, slope


@kernel
def log_determinants(
    present: Floats, past: Floats, delays: Floats, points: Complexes, values: Complexes,
    slopes: Complexes,
) -> None:  # fmt: skip
    work = np.empty((len(present), 2 * len(present)), np.complex128)
    for index in range(len(points)):
        _fill(present, past, delays, points[index], work)
        values[index], slopes[index] = _eliminate(work)


@kernel
def newton(
    present: Floats, past: Floats, delays: Floats, unit: float, roots: Complexes, steps: Floats
) -> None:
    """Improve roots in place. `steps` gets the last step of each, or 0 if it has converged."""
    work = np.empty((len(present), 2 * len(present)), np.complex128)
    for index in range(len(roots)):
        for _ in range(14):
            _fill(present, past, delays, roots[index], work)
            slope = _eliminate(work)[1]
            step = steps[index] = 1.0 / abs(slope)
            if step != 0.0:
                roots[index] -= slope.conjugate() * step * step
            if step <= 1e-9 * min(abs(roots[index]), unit):  # its square is the error that remains
                steps[index] = 0.0
                break
