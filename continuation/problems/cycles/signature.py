"""A few numbers that tell a cycle from others, whatever its mesh and phase.

They are the logarithm of the period, and for each state its extremes, its mean, its standard
deviation and the area ∮ xᵢ dxᵢ₊₁, which tells a rotating wave from its mirror image. All vary
smoothly along a family, so a cycle lies on one where its signature lies on the line of theirs.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import legendre, polynomial

from continuation.arrays import Floats
from continuation.model.evaluation.rounding import TINY
from continuation.problems.cycles.recurrence import extent
from continuation.results.cycle import Cycle, lagrange_basis
from continuation.results.trajectory import Trajectory


def signature(cycle: Cycle) -> Floats:
    orbit, states = cycle.orbit, len(cycle.state)
    at_points, slopes, weights = _quadrature(orbit.degree)
    shares = np.outer(np.diff(orbit.mesh), weights).ravel()
    places, moves = (each @ orbit.values for each in (at_points, slopes))
    places, moves = places.reshape(-1, states), moves.reshape(-1, states)
    return _signature(cycle.period, cycle.lowest, cycle.highest, shares, places, moves)


def signature_of_last(trajectory: Trajectory, period: float) -> Floats:
    """Of the last period of a trajectory, by Gauss quadrature on its cubic pieces."""
    start = trajectory.t[-1] - period
    knots = np.append(start, trajectory.t[trajectory.t > start])
    times = knots[:-1, None] + np.outer(np.diff(knots), np.linspace(0, 1, 4))
    values, states = trajectory(np.minimum(times, knots[-1])), trajectory.states.shape[1]
    at_points, slopes, weights = _quadrature(3)
    places, moves = ((each @ values).reshape(-1, states) for each in (at_points, slopes))
    shares = np.outer(np.diff(knots) / period, weights).ravel()
    return _signature(period, places.min(axis=0), places.max(axis=0), shares, places, moves)


@cache
def _quadrature(degree: int) -> tuple[Floats, Floats, Floats]:
    """From equally spaced values to those at Gauss points, to the moves there; and the weights."""
    points, weights = legendre.leggauss(degree + 1)
    points, weights, nodes = (points + 1) / 2, weights / 2, np.linspace(0, 1, degree + 1)
    derivative = polynomial.polyder(np.linalg.inv(polynomial.polyvander(nodes, degree)))
    slopes = polynomial.polyvander(points, degree - 1) @ derivative
    return lagrange_basis(nodes, points), weights[:, None] * slopes, weights


def _signature(
    period: float, lowest: Floats, highest: Floats, shares: Floats, places: Floats, moves: Floats
) -> Floats:
    mean = shares @ places
    centred = places - mean
    areas = (centred.T @ moves)[np.arange(len(mean)), np.arange(1, len(mean) + 1) % len(mean)]
    deviation = np.sqrt(shares @ (centred * centred))
    return np.concatenate([[math.log(period)], lowest, highest, mean, deviation, areas])


def parts(one: Floats) -> Floats:
    """Rows of the lowest, highest and mean values, the deviations and the areas."""
    return one[1:].reshape(5, -1)


def units(one: Floats, sizes: Floats) -> Floats:
    """What counts as 1 in each entry of a signature. `sizes` are the states' typical ones."""
    lowest, highest, _, _, areas = parts(one)
    swings = extent(highest - lowest, np.maximum(sizes, np.maximum(highest, -lowest)))
    boxes = swings * np.append(swings[1:], swings[0]) + TINY
    return np.concatenate([[1.0], swings, swings, swings, swings, np.maximum(abs(areas), boxes)])
