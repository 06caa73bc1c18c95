"""Interpolating across a point at which the corrector is singular.

Where another branch crosses, a corrector at the distance d is only good to ε/d. So the branch is
computed at ±δ, ±2δ and ±3δ, and both u and the signal g that vanishes are interpolated, with an
error of order δ⁶ + ε/δ. A near miss between two branches shows as an error that will not fall.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy.optimize import brentq

from continuation.arrays import Floats
from continuation.core.span import Unresolved
from continuation.model.evaluation.rounding import EPSILON

STENCIL = np.array([-3.0, -2.0, -1.0, 1.0, 2.0, 3.0])
_QUINTIC = np.linalg.inv(polynomial.polyvander(STENCIL, 5))  # values to coefficients
_CUBIC = np.linalg.inv(polynomial.polyvander(STENCIL[1:5], 3))
_POWERS = np.arange(6)
_STRAIGHT = 0.2  # a signal whose higher terms are below this share of its rise has a simple zero
_POLE = 2e-3  # a pole has a fifth-order term above this share of the linear one, at any width
_CAUTION = 10.0  # on the gain that is expected of the quintic over the cubic


class Straddle(NamedTuple):
    """The zero is `offset` times δ from the centre; `spread` is how far off the others' are."""

    offset: float
    u: Floats
    direction: Floats
    error: float
    spread: float
    rounding: float  # of the points that it rests on


def straddle(
    points: Floats, signals: Floats, own: int, weights: Floats, delta: float, rounding: float
) -> Straddle:
    """From u and from some signals that change sign, with a row for each place of the stencil.

    `own` is the column of the signal whose zero is sought, and `delta` the scaled spacing.
    """
    rise = signals[3] - signals[2]
    bent = abs(_QUINTIC[2:] @ signals).sum(axis=0) / abs(rise)
    # At a multiple branch point the determinant has a multiple zero; another signal may not.
    signal = signals[:, own if bent[own] < _STRAIGHT else int(bent.argmin())]
    origin, moves = points[2], points - points[2]
    root, rough_root = _root(_QUINTIC @ signal), _root(_CUBIC @ signal[1:5])
    basis = root**_POWERS @ _QUINTIC
    move, rough = basis @ moves, rough_root ** _POWERS[:4] @ _CUBIC @ moves[1:5]
    # Fifth-order terms: large if the signal jumps, or the sides are on different branches.
    shift = float(abs(_QUINTIC[5] @ signal / (_QUINTIC[1] @ signal)))
    if not shift < _POLE:
        raise Unresolved
    wiggle = float(np.linalg.norm(_QUINTIC[5] @ moves * weights))
    # The cubic's error, times the factor by which two more orders reduce it.
    gap = float(np.linalg.norm((move - rough) * weights))
    error = max(gap * min(1.0, _CAUTION * math.sqrt(gap / delta)), shift * delta, wiggle)
    direction = (_POWERS[1:] * root ** _POWERS[:5]) @ _QUINTIC[1:] @ moves
    spread = float(abs(basis @ signals / rise).max())
    return Straddle(root, origin + move, direction, error, spread, rounding)


def _root(coefficients: Floats) -> float:
    """The zero in [-1, 1] of a polynomial whose values there differ in sign."""
    highest_first = coefficients[::-1].tolist()

    def value(x: float) -> float:
        total = 0.0
        for coefficient in highest_first:
            total = total * x + coefficient
        return total

    if not value(-1.0) * value(1.0) <= 0:
        raise Unresolved
    return float(brentq(value, -1.0, 1.0, xtol=EPSILON, disp=False))
