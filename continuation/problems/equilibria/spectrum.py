"""The eigenvalues that decide an equilibrium's stability, by the method that suits the model."""

import numpy as np

from continuation.arrays import Complexes, Floats, Integers
from continuation.errors import SpectrumError
from continuation.linalg.factors import SPARSE_FROM, assemble
from continuation.linalg.lapack import eigenvalues, without_nearest
from continuation.model.field import Field

_STRUCTURAL = 1e-4  # relative: a root this near to -κ is a law's, though rounding splits repeats


def spectrum(
    field: Field, u: Floats, modes: Floats | None = None, near: Complexes | None = None
) -> Complexes:
    """By falling real part, without the structural ones of conservation laws.

    All of them for a small ODE; otherwise the rightmost, for which `near` is a first guess.
    """
    size, (_, rows, columns) = field.size, field.jacobian_tape
    entries = field.linearise(field.steady(u), modes)[1]
    by_state = columns < size * (field.lags + 1)
    rows, columns, entries = rows[by_state], columns[by_state], entries[by_state]
    if not np.isfinite(entries).all():
        raise SpectrumError("The Jacobian is not finite here, so stability is not defined.")
    if field.lags:
        values = _characteristic_roots(field, u, (rows, columns, entries), near)
    elif size >= SPARSE_FROM:
        from continuation.linalg.arnoldi import rightmost_eigenvalues

        values, height, _ = rightmost_eigenvalues(assemble(rows, columns, entries, size))
        if height < np.inf:
            raise SpectrumError(
                "Too many eigenvalues lie near the imaginary axis to find them all."
            )
    else:
        values = eigenvalues(assemble(columns, rows, entries, size))
    return without_structural(field, values)


def without_structural(field: Field, values: Complexes) -> Complexes:
    """The spectrum less the eigenvalue that each conservation law adds to the field."""
    if not field.laws:
        return values
    structural, count = -field.laws[0].rate, len(field.laws)
    if field.lags or len(values) < field.size:  # a partial spectrum may stop short of them
        near = abs(values - structural) < _STRUCTURAL * -structural
        count = min(count, int(np.count_nonzero(near)))
    return without_nearest(values, complex(structural), count)


def _characteristic_roots(
    field: Field,
    u: Floats,
    jacobian: tuple[Integers, Integers, Floats],
    near: Complexes | None,
) -> Complexes:
    from continuation.linalg.characteristic import rightmost_roots

    rows, columns, entries = jacobian
    matrices = np.zeros((field.lags + 1, field.size, field.size))
    matrices[columns // field.size, rows, columns % field.size] = entries
    near = near if near is not None and len(near) else None
    if near is not None and field.laws:
        near = np.concatenate([near, np.full(len(field.laws), -field.laws[0].rate)])
        near = near[np.argsort(-near.real, kind="stable")]
    return rightmost_roots(matrices, field.delays(u[field.size :])[0], near)
