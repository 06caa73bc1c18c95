"""How finely a cycle must be cut for its multipliers, where some modes are too fast to resolve.

Collocation replaces exp(z), z = λh, by a Padé approximant. At Gauss points that tends to ±1, so an
unresolved mode passes for a slow one. At Radau points it tends to 0: a mode may then stay
unresolved, provided that it still decays so much in a period that its multiplier is 0 to rounding.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from continuation.arrays import Floats
from continuation.collocation.grid import Grid
from continuation.collocation.measures import TINY
from continuation.model.field import Field

_RATE_ERROR = 2e-6  # the relative error allowed to the fastest growth or decay in an interval
_DAMPING = 3.0  # the -log of the Radau approximant, at least, beyond its reach
NEGLIGIBLE = -20.0  # a log multiplier that may be left unresolved
_SURELY = 1.5  # the margin on that, since frozen Jacobians give only a rough multiplier
_RADAU_REACH = 0.7  # of Gauss's, for one order less
_LEAST_DAMPING = 15.0  # the -log of a false multiplier that may be listed among true ones
_SAMPLES = 8  # of the Jacobian, to see whether a mode is fast throughout
FEW_STATES = 16  # up to so many, the cost of a step is not yet in its dense algebra


@cache
def reach(degree: int) -> float:
    """The |λ|h up to which collocation has the rate λ right."""
    constant = math.factorial(degree) ** 2 / math.factorial(2 * degree) ** 2 / (2 * degree + 1)
    return float((_RATE_ERROR / constant) ** (0.5 / degree))


class Cuts(NamedTuple):
    """The pieces of each interval, and ∫ Re λ dt for each mode that they leave unresolved."""

    pieces: Floats
    decays: Floats

    def shared(self, logs: list[complex]) -> list[complex]:
        """The trace gives only the sum of the unresolved logarithms: share it like the decays."""
        count, rising = len(self.decays), sorted(logs, key=lambda log: (log.real, log.imag))
        if not 2 <= count <= len(logs) or not rising[count - 1].real < NEGLIGIBLE:
            return logs
        total = sum(log.real for log in rising[:count])
        return [*map(complex, total * self.decays / self.decays.sum()), *rising[count:]]


def radau_cuts(field: Field, u: Floats, grid: Grid, most: float) -> Cuts | None:
    """The fewest pieces with which every mode is resolved or negligible."""
    z = _exponents(field, u, grid)
    if z is None:
        return None
    needs = np.maximum(abs(z) / (_RADAU_REACH * reach(grid.rule.degree)), 1.0)
    growing = np.where(z.real > 0, needs, 1.0).max(axis=(0, 2))
    cap = 1.0
    while (pieces := np.maximum(growing, np.minimum(needs.max(axis=(0, 2)), cap))).sum() <= most:
        parts = np.ceil(pieces)[:, None]
        damped = np.where(z.real > 0, 1.0, np.minimum(1.0, _DAMPING * parts / (abs(z) + TINY)))
        decay = (z.real * damped).mean(axis=0).sum(axis=0)
        decay[-2:] = decay[-2:].sum()  # the flow follows now one of the slowest two, now the other
        negligible = decay < _SURELY * NEGLIGIBLE
        needed = np.maximum(pieces, np.where(negligible, 1.0, needs).max(axis=(0, 2)))
        if needed.sum() <= 2 * pieces.sum():
            unresolved = (needs > 2 * np.ceil(needed)[:, None]).any(axis=(0, 1))
            return Cuts(needed, z.real.mean(axis=0).sum(axis=0)[unresolved])
        cap *= 2
    return None


def too_fast_for_gauss(field: Field, values: Floats, free: Floats, period: float) -> bool:
    """Whether some mode decays so fast, all round the cycle, that Gauss points hardly damp it.

    They leave it the multiplier exp(-2m(m+1) N²/|λ|T). Near 1, that makes the equations of the
    cycle itself all but singular. A delay equation has no finer mesh to put it right afterwards.
    """
    _, nodes, count = values.shape
    if field.size < (2 if field.lags else 3):  # the cycle itself takes up the others
        return False
    least = _LEAST_DAMPING if field.lags else 1.0
    needed = 2 * nodes * (nodes - 1) * count**2 / (least * period)
    jacobians = jacobians_at(field, values[:, 1, :: math.ceil(count / _SAMPLES)], free)
    if jacobians is None or abs(jacobians).sum(axis=2).max(axis=1).min() < needed:
        return False
    return bool(np.linalg.eigvals(jacobians).real.min(axis=1).max() < -needed)


def arguments_at(field: Field, states: Floats, free: Floats) -> Floats:
    """The field's arguments for each column of states, as if they had always been so."""
    return np.vstack([*[states] * (field.lags + 1), np.outer(free, np.ones(states.shape[1]))])


def jacobians_at(field: Field, states: Floats, free: Floats) -> Floats | None:
    """∂f/∂x by the present states, for each column of states."""
    count, (_, rows, columns) = states.shape[1], field.jacobian_tape
    jacobians = np.zeros((count, field.size, len(field.arguments)))
    jacobians[:, rows, columns] = field.linearise(arguments_at(field, states, free))[1].T
    return jacobians[:, :, : field.size] if np.isfinite(jacobians).all() else None


def _exponents(field: Field, u: Floats, grid: Grid) -> Floats | None:
    """λh for the frozen Jacobians, indexed [node, interval, mode], by rising real part."""
    n, degree = field.size, grid.rule.degree
    nodes = [1, degree] if n <= FEW_STATES else [degree // 2]
    jacobians = jacobians_at(field, grid.values(u)[:, nodes].reshape(n, -1), grid.free(u))
    if jacobians is None:
        return None
    rates = np.sort(np.linalg.eigvals(jacobians)).reshape(len(nodes), grid.count, n)
    return np.asarray(rates * grid.durations(u)[:, None])
