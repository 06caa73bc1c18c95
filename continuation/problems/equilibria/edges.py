"""Equilibria on an edge of the domain, and on a bound at which the model degenerates."""

import numpy as np

from continuation.arrays import Floats
from continuation.linalg.factors import SPARSE_FROM
from continuation.model.evaluation.rounding import TINY
from continuation.model.field import Field
from continuation.results.point import domain_limits

_ASIDE = 0.0382  # of the scales: a distance at which no symmetry is likely to put a second root
_REGULAR = 1e-6  # a relative singular value above this leaves no room for a line of equilibria
_ITERATIONS = 16
_SINGULAR = 1e-12  # a relative singular value that least squares takes for rounding


def onto_edges(field: Field, u: Floats, reach: Floats, modes: Floats | None = None) -> Floats:
    """u with states put exactly on 0 or an edge of the domain, if it then solves f = 0 to rounding.

    Only states within `reach` are tried. So a used-up species is 0 and feasible, while one that is
    merely tiny fails its own equation, and stays.
    """
    x = u[: field.size]
    levels = np.array([np.zeros(len(x)), *domain_limits(field.model)])
    target = np.choose(abs(levels - x).argmin(axis=0), levels)
    moved = (target != x) & (abs(target - x) <= reach)
    while moved.any():
        trial = np.append(np.where(moved, target, x), u[field.size :])
        unsolved = field.unsolved(trial, modes)
        if not unsolved.any():
            return trial
        if not (moved & unsolved).any():
            break
        moved &= ~unsolved
    return u


def well_posed(field: Field, u: Floats, scales: Floats, modes: Floats | None = None) -> bool:
    """Whether, at the parameters of u, the equations are finite and equilibria near u are isolated.

    Without births an epidemic has a whole line of them. That is a property of the bound, and no
    threshold within the range. It shows as an equilibrium at any distance along a null vector.
    """
    if not field.finite(u, modes):
        return False
    if field.size >= SPARSE_FROM:
        return True
    spread = np.append(scales, np.zeros(len(field.free)))
    solution = _nearest_equilibrium(field, u, spread, modes)
    if solution is None or not field.finite(solution, modes):
        return True
    # A row that vanishes here is mere rounding, so each is measured by its size nearby as well.
    here, beside = (
        _jacobian(field, at, spread, modes)
        for at in (solution, solution + np.copysign(_ASIDE * spread, solution))
    )
    rows = np.fmax(abs(here).sum(axis=1), abs(beside).sum(axis=1)) + TINY
    _, singular_values, right = np.linalg.svd(here / rows[:, None])
    if singular_values[-1] > _REGULAR:
        return True
    aside = _ASIDE * spread * np.append(right[-1], np.zeros(len(field.free)))
    others = (
        _nearest_equilibrium(field, solution + way, spread, modes, right[-1])
        for way in (aside, -aside)
    )
    return all(other is None for other in others)


def _jacobian(field: Field, u: Floats, scales: Floats, modes: Floats | None) -> Floats:
    """Of the steady equations, by scaled states."""
    size = field.size
    blocks = field.jacobian(field.steady(u), modes)[:, : size * (field.lags + 1)]
    return np.asarray(blocks.reshape(size, -1, size).sum(axis=1) * scales[:size])


def _nearest_equilibrium(
    field: Field, u: Floats, scales: Floats, modes: Floats | None, across: Floats | None = None
) -> Floats | None:
    """By least squares at fixed parameters, at right angles to any unit vector `across`."""
    size, previous = field.size, u
    allowed = np.eye(size) - (0.0 if across is None else np.outer(across, across))
    for _ in range(_ITERATIONS):
        if not field.finite(u, modes):  # a root of a state that has become negative
            u = np.where(u * previous < 0, 0.0, u)
        if not field.unsolved(u, modes, scales).any():
            return u
        matrix, residual = _jacobian(field, u, scales, modes), field.value(field.steady(u), modes)
        rows = abs(matrix).sum(axis=1) + TINY
        matrix, residual = matrix / rows[:, None], residual / rows
        if not np.isfinite(matrix.sum() + residual.sum()):
            break
        step = np.linalg.lstsq(matrix @ allowed, -residual, _SINGULAR)[0] * scales[:size]
        u, previous = u + np.append(step, np.zeros(len(field.free))), u
    return None
