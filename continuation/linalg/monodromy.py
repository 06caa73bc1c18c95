"""Floquet multipliers of a delay equation, from its linearised collocation equations.

Unwrapped in time, the equations for the values y₀ of one period read those of earlier ones:

    L y₀ + B₁ y₁ + B₂ y₂ + ... = 0.

The history is those entries of y₁, y₂, ... that are still to be read. The monodromy operator solves
for y₀ and shifts the history by one period. It is compact, so few of its eigenvalues are large.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, splu

from continuation.arrays import Complexes, Floats, Integers

_DENSE = 64  # up to this length of the history, all eigenvalues cost less than a few
_FEWEST = 8
_LARGE = 0.5  # every multiplier of greater modulus is listed


class Unrolled(NamedTuple):
    """The entries of L, B₁, B₂, ...; `laps` says of which. Repeated ones add up."""

    rows: Integers
    columns: Integers
    laps: Integers
    entries: Floats


class _Monodromy:
    def __init__(self, equations: Unrolled, size: int) -> None:
        rows, columns, laps, entries = equations
        old, depth = laps > 0, np.zeros(size, dtype=np.int64)
        np.maximum.at(depth, columns[old], laps[old])
        first = np.cumsum(depth) - depth  # each value's copies lie together, the youngest first
        self.sources = np.repeat(np.arange(size), depth)
        self._read = np.flatnonzero(depth)
        self._youngest, self.order = first[self._read], len(self.sources)
        places = (rows[old], first[columns[old]] + laps[old] - 1)
        self._past = sparse.csr_array((-entries[old], places), shape=(size, self.order))
        present = sparse.csc_array((entries[~old], (rows[~old], columns[~old])), shape=(size, size))
        self._factors = splu(present)

    def __call__(self, history: Floats) -> Floats:
        """One period later, for a vector or for each column of a matrix."""
        later = np.empty(history.shape)
        later[1:] = history[:-1]
        later[self._youngest] = self._factors.solve(self._past @ history)[self._read]
        if not np.isfinite(later).all():
            raise FloatingPointError
        return later


def delayed_multipliers(equations: Unrolled, velocity: Floats) -> tuple[list[complex], float]:
    """The logarithms of the largest nontrivial multipliers, and the error of those near 0.

    `velocity` is the orbit's derivative, laid out like the values: the trivial eigenfunction.
    """
    try:
        monodromy = _Monodromy(equations, len(velocity))
        multipliers, trivial = _largest(monodromy), velocity[monodromy.sources]
        defect = np.linalg.norm(monodromy(trivial) - trivial) / (np.linalg.norm(trivial) or 1.0)
    except (RuntimeError, FloatingPointError):  # a multiplier is beyond floating point
        return [complex(math.log(np.finfo(float).max))], math.inf
    sizes = abs(multipliers)
    # Below the rounding of the largest they are noise; the first such stands for them all.
    noise = 1e-13 * sizes[0]
    least = max(min(_LARGE, sizes[:_FEWEST][-1]), noise)
    others, miss = _without_trivial(multipliers[sizes >= least].tolist())
    logs = [cmath.log(each if each.imag else complex(each.real)) for each in others]
    return logs or [complex(math.log(noise))], min(miss, float(defect))


def _largest(monodromy: _Monodromy) -> Complexes:
    """By falling modulus, down to one that is not large, with no conjugate missing."""
    order, wanted = monodromy.order, _FEWEST
    operator = LinearOperator((order, order), monodromy, dtype=float)
    start = np.random.default_rng(0).normal(size=order)
    while order > max(_DENSE, 6 * wanted):
        try:
            found = eigs(
                operator, wanted, v0=start, ncv=3 * wanted + 6, tol=1e-9, maxiter=30,
                return_eigenvectors=False,
            )  # fmt: skip
        except ArpackError:
            found = np.ones(1)
        if abs(found).min() < _LARGE:
            found = np.append(found, [each for each in found.conj() if each not in found])
            break
        wanted *= 2
    else:
        found = np.linalg.eigvals(monodromy(np.eye(order)))
    return np.asarray(found[np.argsort(-abs(found))], dtype=complex)


def _without_trivial(multipliers: list[complex]) -> tuple[list[complex], float]:
    """The others, and how far the trivial one was from 1.

    At a fold two multipliers form a Jordan block at 1. Each is then wrong by the square root of the
    error, but their product is not, and stands for the nontrivial one.
    """
    trivial, *others = sorted(multipliers, key=lambda each: abs(each - 1))
    if trivial.imag:
        others.remove(trivial.conjugate())
        others.append(complex(abs(trivial) ** 2))
    elif others and not others[0].imag and abs(others[0] - 1) < 0.1:
        others[0] *= trivial
    return others, abs(trivial - 1)
