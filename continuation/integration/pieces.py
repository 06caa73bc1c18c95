"""A step as a polynomial through its values at fixed fractions of its length."""

import numpy as np
from numpy.polynomial import chebyshev

from continuation.arrays import Floats

DEGREE = 8
NODES = (1 + chebyshev.chebpts2(DEGREE + 1)) / 2
COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, DEGREE))  # from values at NODES


def basis(fractions: Floats, derivative: int = 0) -> Floats:
    """The weights of the values at NODES, in a row for each fraction."""
    series = chebyshev.chebder(COEFFICIENTS, derivative, scl=2)
    return np.asarray(chebyshev.chebvander(2 * fractions - 1, DEGREE - derivative) @ series)


def node_times(start: float, end: float) -> Floats:
    times = start + (end - start) * NODES
    times[-1] = end
    return times
