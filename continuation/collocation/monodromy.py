"""Floquet multipliers of a delay equation, from its linearised collocation equations.

Unwrapped in time, the equations for the values y₀ of one period read those of earlier ones:

    L y₀ + B₁ y₁ + B₂ y₂ + ... = 0.

The history is those entries of y₁, y₂, ... that are still to be read. The monodromy operator solves
for y₀ and shifts the history by one period. It is compact, so few of its eigenvalues are large.

The orbit's velocity v solves these equations only up to a defect d. Near a saddle that can move
the trivial multiplier far from 1, where it would pass for a bifurcation. The equations are then
*mended*: interval i gets the term −cᵢ d, with cᵢ the multiple of v that best fits the values it
reads. That makes v a solution to rounding, to be projected out, but costs the others a digit.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, splu

from continuation.arrays import Complexes, Floats, Integers

_DENSE = 64  # up to this length of the history, all eigenvalues cost less than a few
_FEWEST = 8  # multipliers are sought, and listed unless they are noise
_NOISE = 1e-13  # of the largest: the rounding of the monodromy operator
_JORDAN = 0.1  # a multiplier this near the trivial one shares its error
_KRYLOV, _RESTARTS = 3, 30  # vectors for each multiplier sought; a compact operator needs few
_RESIDUAL = 1e-8  # of Arnoldi's method, which usually ends far below it
_OVERFLOW = [complex(math.log(np.finfo(float).max))]  # for a multiplier beyond floating point


class Unrolled(NamedTuple):
    """The entries of L, B₁, B₂, ...; `laps` says of which. Repeated ones add up."""

    rows: Integers
    columns: Integers
    laps: Integers
    entries: Floats


class _Monodromy:
    def __init__(self, equations: Unrolled, velocity: Floats | None = None) -> None:
        rows, columns, laps, entries = equations
        size = int(rows.max()) + 1
        old, depth = laps > 0, np.zeros(size, dtype=np.int64)
        np.maximum.at(depth, columns[old], laps[old])
        first = np.cumsum(depth) - depth  # each value's copies lie together, the youngest first
        velocity = np.zeros(size) if velocity is None else velocity
        trivial = np.repeat(velocity, depth[: len(velocity)])
        self.trivial = trivial / (np.linalg.norm(trivial) or 1.0)
        self._read = np.flatnonzero(depth)
        self._youngest, self.order = first[self._read], len(trivial)
        # Listed are all that less than halve a perturbation over the length of the history.
        self.large = 0.5 ** (1 / depth.max())
        places = (rows[old], first[columns[old]] + laps[old] - 1)
        self._past = sparse.csr_array((-entries[old], places), shape=(size, self.order))
        present = sparse.csc_array((entries[~old], (rows[~old], columns[~old])), shape=(size, size))
        self._factors = splu(present)

    def __call__(self, history: Floats) -> Floats:
        """One period later, less any `trivial` part; of a vector or each column of a matrix."""
        later = np.empty(history.shape)
        later[1:] = history[:-1]
        later[self._youngest] = self._factors.solve(self._past @ history)[self._read]
        if not np.isfinite(later).all():
            raise FloatingPointError
        return np.asarray(later - np.multiply.outer(self.trivial, self.trivial @ later))


def plain_multipliers(equations: Unrolled) -> tuple[list[complex], float]:
    """The logarithms of the largest nontrivial multipliers, and how far off the trivial one is.

    At a fold two multipliers form a Jordan block at 1. Each is then wrong by the square root of the
    error, but their product is not, and stands for the nontrivial one.
    """
    try:
        multipliers = _listed(_Monodromy(equations))
    except (RuntimeError, FloatingPointError):
        return _OVERFLOW.copy(), math.inf
    trivial, *others = sorted(multipliers, key=lambda each: abs(each - 1))
    miss = abs(trivial - 1)
    if trivial.imag:
        others.remove(trivial.conjugate())
        others.append(complex(abs(trivial) ** 2))
        miss *= miss
    elif others and not others[0].imag and abs(others[0] - 1) < _JORDAN:
        miss *= abs(others[0] - 1)
        others[0] *= trivial
    return _logarithms(others), miss


def mended_multipliers(
    equations: Unrolled, velocity: Floats, intervals: Integers
) -> tuple[list[complex], Floats, float]:
    """The same logarithms where the trivial multiplier is ill-conditioned, and two error measures.

    `velocity` is the orbit's derivative, laid out like the values, and `intervals` gives the
    interval of each value and equation. The measures are the defect of the velocity in each
    equation, relative to its size nearby, and the rounding that one period amplifies.
    """
    mended, defects = _mended(equations, velocity, intervals)
    try:
        monodromy = _Monodromy(mended, velocity)
        rounding = float(np.linalg.norm(monodromy(monodromy.trivial)))
        return _logarithms(_listed(monodromy)), defects, rounding
    except (RuntimeError, FloatingPointError):
        return _OVERFLOW.copy(), defects, math.inf


def _listed(monodromy: _Monodromy) -> list[complex]:
    """The large multipliers, and a few more unless they are lost in the rounding of the largest."""
    multipliers = _largest(monodromy)
    sizes = abs(multipliers)
    least = max(min(monodromy.large, sizes[:_FEWEST][-1]), _NOISE * sizes[0])
    return list(multipliers[sizes >= least].tolist())


def _logarithms(multipliers: list[complex]) -> list[complex]:
    """If all are lost in rounding, its level stands for them."""
    kept = [each if each.imag else each.real for each in multipliers if abs(each) > _NOISE]
    return [cmath.log(each) for each in kept or [_NOISE]]


def _mended(equations: Unrolled, velocity: Floats, intervals: Integers) -> tuple[Unrolled, Floats]:
    """The equations with the unknowns cᵢ appended, and the relative defects."""
    rows, columns, laps, entries = equations
    size, read, owner = len(velocity), velocity[columns], intervals[rows]
    defects = np.bincount(rows, entries * read, size)
    squares = np.bincount(owner, read * read) + np.finfo(float).tiny
    speeds, shares = np.sqrt(squares / np.bincount(owner)), size + np.arange(len(squares))
    mended = Unrolled(
        np.concatenate([rows, size + owner, np.arange(size), shares]),
        np.concatenate([columns, columns, size + intervals, shares]),
        np.concatenate([laps, laps, np.zeros(size + len(shares), dtype=np.int64)]),
        np.concatenate([
            entries, -read * (speeds / squares)[owner], -defects / speeds[intervals],
            np.ones(len(shares)),
        ]),
    )  # fmt: skip
    return mended, defects / speeds[intervals]


def _largest(monodromy: _Monodromy) -> Complexes:
    """By falling modulus, down to one that is not large, with no conjugate missing."""
    order, wanted = monodromy.order, _FEWEST
    operator = LinearOperator((order, order), monodromy, dtype=float)
    start = np.random.default_rng(0).normal(size=order)
    while order > max(_DENSE, 2 * _KRYLOV * wanted):
        try:
            found = eigs(
                operator, wanted, v0=start, ncv=_KRYLOV * (wanted + 2), tol=_RESIDUAL,
                maxiter=_RESTARTS, return_eigenvectors=False,
            )  # fmt: skip
        except ArpackError:
            found = np.ones(1)
        if abs(found).min() < monodromy.large:
            found = np.append(found, [each for each in found.conj() if each not in found])
            break
        wanted *= 2
    else:
        found = np.linalg.eigvals(monodromy(np.eye(order)))
    return np.asarray(found[np.argsort(-abs(found))], dtype=complex)
