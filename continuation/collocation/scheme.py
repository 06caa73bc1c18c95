"""What a discretisation gives Newton's method: linear solves and multipliers."""

import math
from typing import NamedTuple, Protocol

from continuation.arrays import Floats, Integers
from continuation.collocation.conditions import Rows
from continuation.collocation.grid import Grid

ACCURATE = 1e-4  # multipliers with a larger error are computed again, on shorter intervals


class Analysis(NamedTuple):
    """What the last linearisation says about a chain. Only a closed one has multipliers.

    logs      the complex logarithms of the nontrivial multipliers, in any order; a real negative
              one has the imaginary part π exactly, and none outside the unit circle is missing
    doubts    the estimated relative error of each multiplier, from this linearisation alone
    sign, log_determinant   of the bordered system; the sign changes at branch points only
    floor     [state, interval]: sizes below which relative accuracy is lost to rounding, or zeros
    demand    into how many parts the multipliers need each interval of the mesh cut, or None
    pieces    likewise, but for one further linearisation only, which leaves the mesh as it is
    flags     sentences on multipliers that are known to be false
    sweeps    round the cycle, which the multipliers took
    """

    logs: list[complex]
    doubts: list[float]
    sign: float
    log_determinant: float
    floor: Floats
    demand: Floats | None = None
    flags: tuple[str, ...] = ()
    pieces: Floats | None = None
    sweeps: int = 0


class Scheme(Protocol):
    """`most_pins` is the number of segments that it can treat; 1 is the classical scheme."""

    most_pins: int

    def linearise(
        self, u: Floats, grid: Grid, scale: Floats, rows: Rows, normals: Floats,
        forcing: Floats | None = None,
    ) -> Floats | None:  # fmt: skip
        """Solve the collocation equations and the conditions `rows`, both linearised at u.

        Row 0 of the result is Newton's correction, with normals·δu = 0. Row 1 + b is the tangent
        with normals·δu the b-th unit vector. `forcing`, shaped like the values, replaces the
        residuals at the Gauss points; scale[k, i] is the size of state k in interval i. None says
        that it failed.
        """

    def analyse(self, u: Floats, grid: Grid, scale: Floats) -> Analysis:
        """Called just after `linearise`, with u moved by a negligible correction."""


def determinant(factors: Floats, pivots: Integers) -> tuple[float, float]:
    """The sign and logarithm of a determinant, from LU factors with pivots counted from 0."""
    sign, logarithm = 1.0, 0.0
    for row, (entry, pivot) in enumerate(
        zip(factors.diagonal().tolist(), pivots.tolist(), strict=True)
    ):
        sign = sign if (entry > 0) == (pivot == row) else -sign
        logarithm += math.log(abs(entry))
    return sign, logarithm
