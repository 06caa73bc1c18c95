"""States that fall by many decades, carried as their logarithms.

A polynomial follows exp(-λt) for about one e-fold, and a float to 1e-308; it follows -λt for ever.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import expit

from continuation.arrays import Floats
from continuation.collocation.measures import TINY

_NOISE = 10.0  # times the furthest that a guess oversteps an edge: nearer than this, it is noise
_EPSILON = float(np.finfo(float).eps)


class Logarithm(NamedTuple):
    """y = log x - log(1 - x/c) for one state: a logit, if it stays under the ceiling c."""

    state: int
    ceiling: float = math.inf

    def of(self, x: Floats) -> Floats:
        """What underflow, rounding or noise has cut off is left flat."""
        room = 1 - x / self.ceiling
        floor, least_room = max(TINY, -_NOISE * x.min()), max(_EPSILON, -_NOISE * room.min())
        return np.asarray(np.log(np.maximum(x, floor)) - np.log(np.maximum(room, least_room)))

    def undone(self, y: Floats) -> Floats:
        if self.ceiling == math.inf:
            return np.exp(y)
        return np.asarray(self.ceiling * expit(y - math.log(self.ceiling)))

    def slope(self, y: Floats) -> Floats:
        """dx/dy, kept above 0 to be divided by."""
        return np.asarray(np.maximum(self.undone(y) * expit(math.log(self.ceiling) - y), TINY))


Logged: TypeAlias = tuple[Logarithm, ...]


def taken(values: Floats, logged: Logged) -> Floats:
    """A copy of the states, one a row, in which some have become logarithms."""
    converted = values.copy()
    for each in logged:
        converted[each.state] = each.of(values[each.state])
    return converted


def undone(values: Floats, logged: Logged) -> Floats:
    if not logged:
        return values
    converted = values.copy()
    for each in logged:
        converted[each.state] = each.undone(values[each.state])
    return converted


def slopes(values: Floats, logged: Logged) -> Floats:
    """The derivatives of the user's states by the values."""
    found = np.ones(values.shape)
    for each in logged:
        found[each.state] = each.slope(values[each.state])
    return found
