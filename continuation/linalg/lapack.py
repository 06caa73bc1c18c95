"""Dense LU and eigenvalues for use inside kernels.

numba's own linear algebra is slow to compile and refuses complex eigenvalues of a real matrix. So
SciPy's LAPACK is linked by name, which, unlike a function pointer, can be cached.

LAPACK's integers have 32 or 64 bits, as SciPy was built, and a cached kernel may outlive that
build. So each is given a zeroed slot of 64 bits, which reads the same either way on the
little-endian machines that numba runs on, and the width of an array of them is read from the array.
"""

from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address

from continuation.arrays import Complexes, Floats, Integers
from continuation.jit import kernel

_SMALL = 24  # up to this order a plain loop beats the cost of calling LAPACK
_QR_ROUNDING = 1e-15  # of the spectral radius: about ten roundings
WORST_CONDITION = 1e4  # an eigenvalue this many errors from the axis is taken to be on its side
SAFE_PRODUCT = 1e100  # of pivots, beyond which it is moved into a logarithm


def _linked(name: str, arguments: int) -> Any:
    symbol = f"continuation_{name}"
    binding.add_symbol(symbol, get_cython_function_address("scipy.linalg.cython_lapack", name))
    return types.ExternalFunction(symbol, types.void(*[types.voidptr] * arguments))


_dgetrf = _linked("dgetrf", 6)
_dgebal, _dgehd2, _dlahqr = _linked("dgebal", 8), _linked("dgehd2", 8), _linked("dlahqr", 14)


@kernel
def lu_factor(matrix: Floats, pivots: Integers) -> float:
    """Factor P·A = L·U in place, with row pivoting. Gives the sign of P, or 0 if A is singular."""
    order, sign = len(matrix), 1.0
    if order > _SMALL:
        columns = np.empty((order, order))
        for i in range(order):
            for j in range(order):
                columns[j, i] = matrix[i, j]
        sizes, swaps = np.zeros(2, np.int64), np.zeros(2 * order, np.int32)
        sizes[0] = order
        _dgetrf(
            sizes.ctypes, sizes.ctypes, columns.ctypes, sizes.ctypes, swaps.ctypes, sizes[1:].ctypes
        )
        stride = 2 if swaps[1] == 0 else 1  # no pivot is 0, so that is the upper half of one
        for i in range(order):
            pivots[i] = swaps[stride * i] - 1
            sign = sign if pivots[i] == i else -sign
            for j in range(order):
                matrix[i, j] = columns[j, i]
        return sign if sizes[1] == 0 else 0.0
    for k in range(order):
        best = k
        for i in range(k + 1, order):
            if abs(matrix[i, k]) > abs(matrix[best, k]):
                best = i
        pivots[k] = best
        if not abs(matrix[best, k]) > 0.0:
            return 0.0
        if best != k:
            sign = -sign
            for j in range(order):
                matrix[k, j], matrix[best, j] = matrix[best, j], matrix[k, j]
        for i in range(k + 1, order):
            factor = matrix[i, k] = matrix[i, k] / matrix[k, k]
            for j in range(k + 1, order):
                matrix[i, j] -= factor * matrix[k, j]
    return sign


@kernel
def lu_solve(factors: Floats, pivots: Integers, vector: Floats) -> None:
    """Solve A·x = vector in place."""
    order = len(factors)
    for i in range(order):
        vector[i], vector[pivots[i]] = vector[pivots[i]], vector[i]
        for j in range(i):
            vector[i] -= factors[i, j] * vector[j]
    for i in range(order - 1, -1, -1):
        for j in range(i + 1, order):
            vector[i] -= factors[i, j] * vector[j]
        vector[i] /= factors[i, i]


@kernel
def lu_solve_transposed(factors: Floats, pivots: Integers, vector: Floats) -> None:
    """Solve Aᵀ·x = vector in place."""
    order = len(factors)
    for i in range(order):
        vector[i] /= factors[i, i]
        for j in range(i + 1, order):
            vector[j] -= factors[i, j] * vector[i]
    for i in range(order - 1, -1, -1):
        for j in range(i):
            vector[j] -= factors[i, j] * vector[i]
    for i in range(order - 1, -1, -1):
        vector[i], vector[pivots[i]] = vector[pivots[i]], vector[i]


@kernel
def eigenvalues(matrix: Floats) -> Complexes:
    """Of a finite square matrix, which is overwritten: by falling real, then imaginary, part.

    They are NaN in the rare case that the QR iteration fails. Balancing, reduction and the
    double-shift iteration are called in turn, which up to order 150 or so is faster than dgeev.
    """
    order = len(matrix)
    work, sizes, both = np.empty(3 * order), np.zeros(6, np.int64), np.empty(1, np.uint8)
    sizes[0], sizes[4], sizes[5], both[0] = order, 0, 1, 66  # the letter B: permute and scale
    n, low, high, info = sizes.ctypes, sizes[1:].ctypes, sizes[2:].ctypes, sizes[3:].ctypes
    no, one, a = sizes[4:].ctypes, sizes[5:].ctypes, matrix.ctypes
    reals, imaginaries, unused = work.ctypes, work[order:].ctypes, work[2 * order :].ctypes
    _dgebal(both.ctypes, n, a, n, low, high, unused, info)
    _dgehd2(n, low, high, a, n, reals, unused, info)
    for i in range(order):  # balancing leaves the eigenvalues that it isolates on the diagonal
        work[i], work[order + i] = matrix[i, i], 0.0
    _dlahqr(no, no, n, low, high, a, n, reals, imaginaries, one, one, unused, one, info)
    values = np.empty(order, np.complex128)
    for i in range(order):
        real, imaginary, j = (work[i] if sizes[3] == 0 else np.nan), work[order + i], i
        while j > 0 and (
            values[j - 1].real < real
            or (values[j - 1].real == real and values[j - 1].imag < imaginary)
        ):
            values[j] = values[j - 1]
            j -= 1
        values[j] = complex(real, imaginary)
    return values


@kernel
def without_nearest(values: Complexes, target: complex, count: int) -> Complexes:
    """The values, in order, less the `count` that are nearest to `target`."""
    kept = np.empty(max(len(values) - count, 0), np.complex128)
    filled = 0
    for i in range(len(values)):
        nearer = 0
        for j in range(len(values) if count else 0):
            gap = abs(values[j] - target) - abs(values[i] - target)
            nearer += gap < 0.0 or (gap == 0.0 and j < i)
        if nearer >= count and filled < len(kept):
            kept[filled] = values[i]
            filled += 1
    return kept


@kernel
def solution_error(factors: Floats, pivots: Integers, errors: Floats, work: Floats) -> float:
    """The largest entry of |A⁻¹|·errors: how far errors on the right can move a solution.

    One solve picks the entry, and another gives its row of A⁻¹, as in Hager's estimate.
    """
    order, worst, total = len(factors), 0, 0.0
    for i in range(order):
        work[i] = errors[i] * (1.0 if i % 3 else -0.7)  # signs that no law is likely to cancel
    lu_solve(factors, pivots, work)
    for i in range(order):
        worst = i if abs(work[i]) > abs(work[worst]) else worst
    for i in range(order):
        work[i] = 1.0 * (i == worst)
    lu_solve_transposed(factors, pivots, work)
    for i in range(order):
        total += abs(work[i]) * errors[i]
    return total


@kernel
def spectral_rounding(values: Complexes) -> float:
    """The error that the QR iteration leaves in a well-conditioned eigenvalue, however small."""
    radius = 0.0
    for value in values:
        radius = max(radius, abs(value.real) + abs(value.imag))
    return _QR_ROUNDING * radius


@kernel
def growth_rates(values: Complexes, error: float, rates: Floats) -> bool:
    """Fill in the real parts, with 0 for those within `error`. Is the sign of any in doubt?"""
    doubtful = False
    for i in range(len(values)):
        rates[i] = 0.0 if abs(values[i].real) <= error else values[i].real
        doubtful |= abs(values[i].real) <= WORST_CONDITION * error
    return doubtful
