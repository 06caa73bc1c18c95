"""A long implicit step damps every fast mode, even one that should grow.

While such a mode is below the tolerance no error estimate sees it. An elliptic burster, which
drifts through a Hopf point, would come to rest on an unstable equilibrium. So steps are kept short
enough to follow the unstable eigenvalues of the Jacobian, which are looked at as often as a fixed
share of the work pays for.
"""

import math
from typing import Any

import numpy as np

from continuation.integration.workspace import EPSILON, Flow, Matrix, allocating, inner
from continuation.linalg.lapack import eigenvalues

_REACH = 2.5  # step times the size of an eigenvalue: both methods then keep its growth
_SHARE, _ADVANCE = 0.1, 1e5  # of the work, and the work allowed beforehand
_WEAK = 1e-4  # of its frequency: a mode that grows more slowly counts as neutral
_ROUNDING = 1e-10  # of the spectral radius: likewise


@inner
def look_is_affordable(flow: Flow) -> bool:
    """If so it is paid for. With delays the Jacobian says too little; a tangent needs no look."""
    clock, size = flow.clock, len(flow.states)
    cost = 1500.0 + size * size * (100.0 + 6.0 * size)
    if len(flow.reads) or size > clock.size or clock.looks + cost > _ADVANCE + _SHARE * clock.work:
        return False
    clock.looks += cost
    clock.work += cost
    return True


@allocating
def longest_faithful_step(states: Any, matrix: Matrix, step: float) -> float:
    """Infinite unless it is near the step. What stands exactly still is left to do so."""
    size, rows, moving = len(states), matrix.rows, False
    jacobian = np.empty((size, size))
    for i in range(size):
        state = states[rows[i, 0]]
        moving |= abs(step * state.rate) > EPSILON * abs(state.value)
        for j in range(size):
            jacobian[i, j] = 0.0
        if state.value != 0.0:
            for place in range(rows[i, 1], rows[i + 1, 1]):
                jacobian[i, matrix.columns[place]] = matrix.values[place]
    if not moving:
        return math.inf
    values, radius, fastest = eigenvalues(jacobian), 0.0, 0.0
    for i in range(size):
        radius = max(radius, abs(values[i].real) + abs(values[i].imag))
    for i in range(size):
        if values[i].real > _WEAK * abs(values[i].imag) + _ROUNDING * radius:
            fastest = max(fastest, math.hypot(values[i].real, values[i].imag))
    return _REACH / fastest if 2 * step * fastest > _REACH else math.inf
