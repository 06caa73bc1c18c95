"""The size that counts as 1 for each unknown, so that the user's units do not matter.

A weight is one over a scale. States share the length of a step between them, so that their number
does not decide how far the parameter moves.
"""

import math
from collections.abc import Sequence

import numpy as np

from continuation.arrays import Floats, Integers
from continuation.core.settings import FOCUS_WIDTH, Axis
from continuation.jit import kernel
from continuation.model.evaluation.rounding import TINY

LEAST_SCALE = 1e-150  # its weight can still be squared
HORIZON = 0.1  # of the range: a scale allows for the state's motion over this much
_SLIGHT = 1e-4  # a share of a step, or of the longest one, that step control does not notice
_UNSEEN = 1e-7  # of the range: a parameter below this moves by less than the finest step
_STILL = 1e-11  # of its scale: a state that moves less is within the corrector's tolerance
_HEADROOM = 100.0  # the most that a scale exceeds its state by, once steps are very short
_FASTEST_FALL = 4.0  # of a scale in one step
_STRIDE = 4.0  # on the scales, where only the states move
_LOST = 1e-17  # of the range: a parameter below this is 0, whatever the states do


@kernel
def crowding(count: int) -> float:
    """The factor by which each of so many states' scales is stretched in the norm."""
    return math.sqrt(max(2.0, count))


def weights_of(state_scales: Floats, axes: Sequence[Axis], u: Floats) -> Floats:
    """Weights for u = (states, free parameters)."""
    spans = [axis.scale(value) for axis, value in zip(axes, u[len(u) - len(axes) :], strict=True)]
    return np.asarray(1 / np.concatenate([state_scales * crowding(len(state_scales)), spans]))


def axis_table(axes: Sequence[Axis]) -> Floats:
    """For `rescale`, a row (a, b, c, low·high) for each axis, whose scale is min(a, b(|p| + c))."""
    return np.array([
        (math.inf, math.log(a.high / a.low), 0.0, 1.0) if a.log
        else (a.high - a.low, FOCUS_WIDTH, a.focus, a.low * a.high)
        for a in axes
    ])  # fmt: skip


def coupled_sizes(rows: Integers, columns: Integers, entries: Floats, sizes: Floats) -> Floats:
    """For each unknown, the least change that some equation feels as much as all its terms.

    The entries are those of a Jacobian, and `sizes` the magnitudes of the unknowns. This gives a
    state that happens to be zero a size in its own units, or infinity if nothing does.
    """
    magnitudes = abs(entries)
    coupled = np.full(len(sizes), np.inf)
    with np.errstate(all="ignore"):
        terms = np.bincount(rows, magnitudes * sizes[columns])[rows]
        telling = (terms > 0) & (magnitudes > 0) & np.isfinite(terms)
        np.minimum.at(coupled, columns[telling], terms[telling] / magnitudes[telling])
    return coupled


@kernel
def rescale(
    u: Floats, previous: Floats, tangent: Floats, weights: Floats, count: int, axes: Floats
) -> Floats:
    """New weights after a step, for the first `count` entries (states) and the parameters.

    A state's scale is its size, but not less than the distance that its slope or its curvature
    would take it in a tenth of the range, so that crossing or touching zero costs little. Only when
    steps become very short does the scale follow a falling state further down, to resolve what
    happens many decades below. A state that only rounding moves keeps its scale. Where the
    parameter stands still, as on the way to infinity, states take longer strides. The tangent is
    brought back to unit length in place.
    """
    new, first = weights.copy(), len(u) - len(axes)
    stretch = crowding(count)
    pace, travelled, step = TINY, 0.0, 0.0
    for i in range(len(u)):
        travelled += abs(u[i] - previous[i]) * weights[i]
        step += (u[i] - previous[i]) * tangent[i] * weights[i] ** 2
    for k in range(len(axes)):
        pace += abs(tangent[first + k]) * weights[first + k]
        new[first + k] = 1.0 / min(axes[k, 0], axes[k, 1] * (abs(u[first + k]) + axes[k, 2]))
    # A parameter that is tiny beside a linear range moves unseen, so states must take the lead.
    # Not so where 0 is a value like any other, inside the range.
    cramped = pace < _SLIGHT and len(axes) == 1 and axes[0, 3] >= 0.0
    cramped &= _LOST < abs(u[first]) * weights[first] < _UNSEEN
    cramped &= abs(u[first] - previous[first]) > _SLIGHT * abs(u[first])
    ahead = HORIZON / pace
    for i in range(count):
        scale, moved = 1.0 / (weights[i] * stretch), u[i] - previous[i]
        if abs(moved) > max(_STILL, _SLIGHT * travelled) * scale:
            least = max(
                ahead * abs(tangent[i]), (ahead / step) ** 2 * abs(moved - step * tangent[i])
            )
            if travelled < _SLIGHT:
                least = min(least, _HEADROOM * max(abs(u[i]), abs(previous[i])))
            scale = 0.0 if cramped else min(scale, max(least, scale / _FASTEST_FALL))
        stride = _STRIDE if pace < _SLIGHT else 1.0
        new[i] = 1.0 / (stretch * max(stride * abs(u[i]), scale, LEAST_SCALE))
    length = 0.0
    for i in range(len(u)):
        length += (tangent[i] * new[i]) ** 2
    for i in range(len(u)):
        tangent[i] /= math.sqrt(length)
    return new
