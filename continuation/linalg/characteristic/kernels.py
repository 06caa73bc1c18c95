"""det Δ(λ), its argument and Newton's method on it, by elimination: (log det Δ)′ = tr Δ⁻¹Δ′."""

import math

import numpy as np

from continuation.arrays import Complexes, Floats
from continuation.jit import kernel
from continuation.linalg.lapack import SAFE_PRODUCT

_DEEPEST, _MOST_SAMPLES = 120, 2_000_000
_FEWEST_SEGMENTS = 7
_BEND_SQUARED = 0.04  # the logarithm may leave the trapezoid rule by 0.2, far less than half a turn
_SHORTEST = 1e-14  # relative: a segment that rounding cannot halve
_ITERATIONS, _CONVERGED = 14, 1e-9  # the square of that last step is the error that remains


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
def _deflated(work: Complexes, point: complex, known: Complexes) -> tuple[complex, complex]:
    """log(det Δ / Π(λ − known)), but for a multiple of 2πi, and its derivative."""
    value, slope = _eliminate(work)
    product = 1.0 + 0j
    for k in range(len(known)):
        offset = point - known[k]
        slope -= offset.conjugate() * (1.0 / (offset.real**2 + offset.imag**2))
        product *= offset
        if (
            k == len(known) - 1
            or not 1 / SAFE_PRODUCT < abs(product.real) + abs(product.imag) < SAFE_PRODUCT
        ):
            value -= complex(math.log(abs(product)), math.atan2(product.imag, product.real))
            product = 1.0 + 0j
    return value, slope


@kernel
def turning(
    present: Floats, past: Floats, delays: Floats, line: float, top: float, known: Complexes
) -> float:
    """The change of arg(det Δ / Π(λ − known)) up a line, on segments halved until it is sure.

    NaN if a root is too near the line to tell.
    """
    work = np.empty((len(present), 2 * len(present)), np.complex128)
    ahead = np.empty((_DEEPEST, 3), np.complex128)  # a stack of λ, the logarithm and its slope
    segments, reached, depth, turned = _FEWEST_SEGMENTS + math.ceil(top * delays[-1]), 0, 0, 0.0
    point = last = value = slope = complex(line, 0.0)
    for sample in range(segments + _MOST_SAMPLES):
        _fill(present, past, delays, point, work)
        ahead[depth, 0] = point
        ahead[depth, 1], ahead[depth, 2] = _deflated(work, point, known)
        while depth >= 0:
            step = ahead[depth, 0] - last
            expected = step * (ahead[depth, 2] + slope) * 0.5
            bend = ahead[depth, 1] - value - expected
            angle = (bend.imag + math.pi) % (2 * math.pi) - math.pi
            # A root beside a segment shows as a bend of the logarithm, in modulus or in argument.
            sure = (
                bend.real**2 + angle**2 < _BEND_SQUARED
                and abs(step * (ahead[depth, 2] - slope)) < 1
            )
            if sample and not sure:
                break
            turned += expected.imag + angle if sample else 0.0
            last, value, slope, depth = ahead[depth, 0], ahead[depth, 1], ahead[depth, 2], depth - 1
        if depth >= 0:
            point = (last + ahead[depth, 0]) * 0.5
            if depth == _DEEPEST - 1 or abs(point - last) < _SHORTEST * abs(point):
                break
        elif reached == segments:
            return turned
        else:
            reached += 1
            point = complex(line, top * reached / segments)
        depth += 1
    return math.nan


@kernel
def newton(
    present: Floats, past: Floats, delays: Floats, unit: float, roots: Complexes, steps: Floats
) -> None:
    """Improve roots in place. `steps` gets the last step of each, or 0 if it has converged."""
    work = np.empty((len(present), 2 * len(present)), np.complex128)
    for index in range(len(roots)):
        for _ in range(_ITERATIONS):
            _fill(present, past, delays, roots[index], work)
            slope = _eliminate(work)[1]
            step = steps[index] = 1.0 / abs(slope)
            if step != 0.0:
                roots[index] -= slope.conjugate() * step * step
            if step <= _CONVERGED * min(abs(roots[index]), unit):
                steps[index] = 0.0
                break
