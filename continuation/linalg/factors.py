"""One way to solve with a matrix, dense or sparse, real or complex, however badly scaled."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import get_lapack_funcs
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from continuation.arrays import Floats, Integers
from continuation.model.evaluation.rounding import TINY

SPARSE_FROM = 200  # states; from here on matrices are sparse, and spectra partial
_LAST_PIVOT = 1e-8  # a row this much smaller is only chosen where the others are singular
_NUDGE, _NO_PIVOT = 1e-15, 1e-17  # of a row: a shift that survives addition; a pivot below rounding


def assemble(rows: Integers, columns: Integers, entries: NDArray[Any], order: int) -> Any:
    """A square matrix from entries, of which repeats add up. Sparse if it is large."""
    if order >= SPARSE_FROM:
        return sparse.csc_array((entries, (rows, columns)), shape=(order, order))
    matrix = np.zeros((order, order), dtype=entries.dtype)
    np.add.at(matrix, (rows, columns), entries)
    return matrix


def generic_vector(size: int) -> Floats:
    """A fixed vector in no special direction, for borders and first guesses."""
    return np.asarray(np.cos(np.arange(1.0, size + 1) ** 2))


def bordered(matrix: Any, column: NDArray[Any], row: NDArray[Any], corner: float = 0.0) -> Any:
    """The matrix with one more column and row."""
    blocks = [[matrix, column[:, None]], [row[None, :], np.array([[corner]])]]
    return sparse.block_array(blocks, format="csc") if sparse.issparse(matrix) else np.block(blocks)


def singular_vectors(matrix: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Unit p and q with pA and Aq least, for a matrix that is all but singular.

    Inverse iteration keeps the digits of slow rows, which an SVD loses beside fast ones. It is on
    AᴴA, since it would not converge to the eigenvector of a double zero.
    """
    factors, q = Factors(matrix), generic_vector(len(matrix))
    for _ in range(2):
        p = factors.solve(q.conj() / np.linalg.norm(q), transposed=True)
        q = factors.solve(p.conj() / np.linalg.norm(p))
    return p / np.linalg.norm(p), q / np.linalg.norm(q)


class Factors:
    """LU factors with the rows equilibrated for unknowns of the given sizes.

    An exactly singular matrix is moved by a rounding error, which is what inverse iteration needs,
    and sets `singular`. With `border`, the last row is dense and is kept out of the pivoting of a
    sparse matrix for as long as possible, since taking it early would fill the factors.
    """

    def __init__(self, matrix: Any, sizes: Floats | None = None, *, border: bool = False) -> None:
        reach = abs(matrix) @ (np.ones(matrix.shape[0]) if sizes is None else sizes)
        self._rows = 1 / np.where(reach > TINY, reach, 1.0)
        self._complex = np.iscomplexobj(matrix)
        self._sparse = None
        if sparse.issparse(matrix):
            self._rows[-1] *= _LAST_PIVOT if border else 1.0
            scaled = sparse.csc_array(sparse.diags_array(self._rows) @ matrix)
            try:
                self._sparse, self.singular = splu(scaled), False
            except RuntimeError:
                nudge = _NUDGE * sparse.diags_array(
                    np.ones(len(reach)) if sizes is None else 1 / sizes
                )
                self._sparse, self.singular = splu(sparse.csc_array(scaled + nudge)), True
            return
        scaled = matrix * self._rows[:, None]
        factor, self._substitute = get_lapack_funcs(("getrf", "getrs"), (scaled,))
        self._lu, self._pivots, info = factor(scaled)
        self.singular = info > 0
        if self.singular:
            for index in np.flatnonzero(np.diagonal(self._lu) == 0):
                self._lu[index, index] = _NO_PIVOT * (abs(scaled[:, index]).max() or 1.0)

    def solve(self, vector: NDArray[Any], *, transposed: bool = False) -> NDArray[Any]:
        """x with A·x = vector, or with Aᵀ·x = vector (not conjugated)."""
        if np.iscomplexobj(vector) and not self._complex:
            real, imaginary = (
                self.solve(v, transposed=transposed) for v in (vector.real, vector.imag)
            )
            return np.asarray(real + 1j * imaginary)
        right = np.asarray(
            vector if transposed else vector * self._rows, complex if self._complex else float
        )
        if self._sparse is not None:
            solution = self._sparse.solve(right, "T" if transposed else "N")
        else:
            solution = self._substitute(self._lu, self._pivots, right, trans=int(transposed))[0]
        return np.asarray(solution * self._rows if transposed else solution)

    def inverse(self) -> NDArray[Any]:
        """Of a dense matrix."""
        return np.asarray(self._substitute(self._lu, self._pivots, np.diag(self._rows))[0])

    def solution_error(self, errors: Floats, sizes: Floats) -> float:
        """The largest entry of |A⁻¹|·errors beside `sizes`, by Hager's estimate."""
        worst = (abs(self.solve(errors * generic_vector(len(errors)))) / sizes).argmax()
        row = self.solve((np.arange(len(errors)) == worst) / sizes, transposed=True)
        return float(abs(row) @ errors)

    def determinant(self) -> tuple[float, float]:
        """Of a real sparse matrix: its sign, and the logarithm of its size."""
        assert self._sparse is not None
        pivots = self._sparse.U.diagonal()
        order, flips = len(pivots), int((pivots < 0).sum())
        for permutation in (self._sparse.perm_r, self._sparse.perm_c):
            links = sparse.csr_array((np.ones(order), permutation, np.arange(order + 1)))
            flips += order - connected_components(links, directed=False)[0]
        return -1.0 if flips % 2 else 1.0, float(np.log(abs(pivots) / self._rows).sum())
