"""The rightmost eigenvalues of a large sparse matrix, by shift-invert Arnoldi.

Bendixson's theorem confines the spectrum to Re λ ≤ α, |Im λ| ≤ β, where α and β bound the
symmetric and skew parts of any matrix similar to J. Arnoldi on (J - σ)⁻¹ finds the eigenvalues in
a disc about σ > 0. Once that disc holds the whole box [0, α] × [-β, β], no unstable one is missing.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import eigvals
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, splu

from continuation.arrays import Complexes
from continuation.errors import SpectrumError

_MOST = 160  # eigenvalues asked of Arnoldi
_DENSE_UP_TO = 1200  # states; where Arnoldi cannot cover the box, all eigenvalues are computed
FEWEST = 12  # eigenvalues asked of Arnoldi; also the spare vectors of its basis
_SPARE = 8  # eigenvalues beyond those in the disc, so that the next matrix needs no second try
_TOLERANCE, _RESTARTS = 1e-12, 300  # of ARPACK; also the least shift, beside the largest entry
_ODD = 1.0371  # keeps the shift off an eigenvalue that attains Bendixson's bound
_INSIDE = 1e-10  # relative: leaves out the furthest eigenvalue, whose conjugate may be missing
_GROUNDED = 1e-14  # makes a graph Laplacian regular
_LARGEST_LOG = 300.0  # of a scaling, which must not overflow


class Rightmost(NamedTuple):
    """`values` by falling real part. All with |Im λ| ≤ `height` are there, down to the last listed.

    `height` is infinite if that is all of them. `asked` is a good `count` for a nearby matrix.
    """

    values: Complexes
    height: float
    asked: int


def rightmost_eigenvalues(matrix: Any, count: int = FEWEST) -> Rightmost:
    order = matrix.shape[0]
    alpha, beta = np.min([_bendixson(matrix), _bendixson(_symmetrised(matrix))], axis=0)
    floor = _TOLERANCE * float(abs(matrix).max()) or 1.0
    shift = _ODD * max(alpha, beta, floor)
    most = min(_MOST, order // 3)
    while count <= most:
        values, radius = _nearest(matrix, shift, count)
        if radius > math.hypot(shift, beta):
            edge = shift - math.sqrt(radius**2 - beta**2)
            if (values.real > edge).sum() >= (values.real >= 0).sum() + 2:
                needed = np.count_nonzero(abs(values - shift) <= math.hypot(shift, beta))
                asked = min(count, max(FEWEST, int(needed) + _SPARE))
                return Rightmost(_sorted(values[values.real > edge]), math.inf, asked)
        count += max(4, count // 3)
    if order <= _DENSE_UP_TO:
        return Rightmost(_sorted(eigvals(matrix.toarray())), math.inf, count)
    values, radius = _nearest(matrix, floor, most)
    return Rightmost(_sorted(values[abs(values) < radius * (1 - 10 * _INSIDE)]), radius, count)


def _nearest(matrix: Any, shift: float, count: int) -> tuple[Complexes, float]:
    """The eigenvalues nearest to the shift, and the distance within which that is all of them."""
    order = matrix.shape[0]
    factors = splu(sparse.csc_array(matrix - shift * sparse.eye_array(order)))
    inverse = LinearOperator((order, order), factors.solve, dtype=float)
    # In the range of the operator, where older ARPACK does not put it and then loses digits.
    start = factors.solve(np.random.default_rng(0).standard_normal(order))
    try:
        inverted = eigs(
            inverse, count, v0=start, ncv=min(order, 2 * count + FEWEST), tol=_TOLERANCE,
            maxiter=_RESTARTS, return_eigenvectors=False,
        )  # fmt: skip
    except ArpackError as error:
        raise SpectrumError(f"The search for the rightmost eigenvalues failed: {error}") from None
    values = shift + 1 / inverted
    return values, float(abs(values - shift).max() * (1 - _INSIDE))


def _sorted(values: Complexes) -> Complexes:
    return values[np.lexsort((-values.imag, -values.real))]


def _bendixson(matrix: Any) -> tuple[float, float]:
    """α and β, by Gershgorin's discs."""
    symmetric, skew = (matrix + matrix.T) / 2, (matrix - matrix.T) / 2
    diagonal = symmetric.diagonal()
    alpha = (abs(symmetric).sum(axis=1) - abs(diagonal) + diagonal).max()
    return float(alpha), float(abs(skew).sum(axis=1).max())


def _symmetrised(matrix: Any) -> Any:
    """D⁻¹JD with |Jᵢⱼ| as near |Jⱼᵢ| as a diagonal D can bring it, strong couplings first.

    This undoes the user's units, and moderate advection, both of which would inflate β.
    """
    entries = sparse.coo_array(matrix)
    rows, columns, size = entries.row, entries.col, abs(entries.data)
    mirrored = abs(sparse.csr_array(matrix)[columns, rows])
    paired = (rows != columns) & (size > 0) & (mirrored > 0)
    if not paired.any():
        return matrix
    i, j, strength = rows[paired], columns[paired], np.sqrt(size * mirrored)[paired]
    links = sparse.csc_array((strength, (i, j)), shape=matrix.shape)
    degree = links.sum(axis=1)
    laplacian = sparse.diags_array(degree * (1 + _GROUNDED) + (degree == 0)) - links
    imbalance = strength * np.log(size[paired] / mirrored[paired]) / 2
    logs = splu(sparse.csc_array(laplacian)).solve(np.bincount(i, imbalance, len(degree)))
    scaled = entries.data * np.exp(np.clip(logs[columns] - logs[rows], -_LARGEST_LOG, _LARGEST_LOG))
    return sparse.csc_array((scaled, (rows, columns)), shape=matrix.shape)
