"""What a problem adds to the collocation equations: the conditions that join its segments.

A chain has n states, S segments with the log durations ℓ, and P free parameters p. Collocation
makes it a solution of the equations within each segment. The problem supplies

    closing    g(x(start), x(end), ℓ, p) = 0             n + k rows
    timing     Σ over a window ⟨w, x⟩ + h(ℓ, p) = 0      one row for each segment
    integrals  any functionals of the whole chain        q rows
    resets     x(next segment's start) = R(x(end), p)    where the state jumps

and the stepper the remaining P - k - q rows, its normals. A timing row may be a phase condition, a
known duration, or a guard that vanishes at the segment's end.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from continuation.arrays import Floats, Integers
from continuation.collocation.grid import Grid

_FEWEST = 2  # intervals between two breaks: the error estimate compares neighbours


class Reset(NamedTuple):
    """After `interval` the state goes on from `image`; `derivative` is ∂R/∂(x, p)."""

    interval: int
    image: Floats
    derivative: Floats


class Rows(NamedTuple):
    """The conditions, linearised. Each row lists its derivatives, and then its value.

    last       the end of the chain at which `closing` was evaluated
    closing    in (x(start), x(end), ℓ, p)
    windows    w, shaped like the values; an interval counts towards the row of its window
    timing     in (ℓ, p); the value includes the sum over the window
    integrals  in all of u
    """

    last: Floats
    closing: Floats
    windows: Floats
    timing: Floats
    integrals: Floats | None = None
    resets: tuple[Reset, ...] = ()


Linearise: TypeAlias = Callable[[Floats], Rows]


class Conditions(ABC):
    """Unless a problem says otherwise, a new mesh keeps the segments as they are."""

    allows_logarithms = False  # whether the rows hold as well where a grid has `logged` states

    @abstractmethod
    def about(self, guess: Floats, grid: Grid, sizes: Floats) -> Linearise:
        """The rows at any u near a guess, which is the reference of a phase condition."""

    def knots(self, mesh: Floats, total: Floats, grid: Grid, count: int) -> Floats:
        """A mesh of about `count` intervals, with equal parts of `total`, known on the old one."""
        ends = [0, *(np.flatnonzero(np.diff(grid.segment)) + 1), grid.count]
        parts = [mesh[:1]]
        for first, last in pairwise(ends):
            share = (total[last] - total[first]) / total[-1]
            wanted = max(math.ceil(count * share), _FEWEST)
            parts.append(shared_out(mesh[first : last + 1], total[first : last + 1], wanted)[1:])
        return np.concatenate(parts)

    def segments(
        self, values: Floats, widths: Floats, inherited: Integers, sizes: Floats
    ) -> tuple[Integers, Integers]:
        """The segment and the window of each interval of a new mesh."""
        return inherited, inherited


def shared_out(knots: Floats, total: Floats, count: int) -> Floats:
    """So many intervals between the first knot and the last, with equal parts of `total`."""
    shares = (total - total[0]) / (total[-1] - total[0])
    return np.asarray(np.interp(np.arange(count + 1) / count, shares, knots))
