"""The size that counts as 1 for each unknown, so that the user's units do not matter.

A weight is one over a scale. States share the length of a step between them, so that their number
does not decide how far the parameter moves.
"""

import math
from collections.abc import Sequence

import numpy as np

from continuation.arrays import Floats, Integers
from continuation.core.settings import Axis
from continuation.jit import kernel


@kernel
def crowding(count: int) -> float:
    """The factor by which each of so many states' scales is stretched in the norm."""
    return math.sqrt(max(2.0, count))


def weights_of(state_scales: Floats, axes: Sequence[Axis], u: Floats) -> Floats:
    """Weights for u = (states, free parameters)."""
    spans = [axis.scale(value) for axis, value in zip(axes, u[len(u) - len(axes) :], strict=True)]
    return np.asarray(1 / np.concatenate([state_scales * crowding(len(state_scales)), spans]))


def log_widths(axes: Sequence[Axis]) -> Floats:
    """For `rescale`: log(high/low) of each logarithmic axis, and 0 for a linear one."""
    return np.array([math.log(axis.high / axis.low) if axis.log else 0.0 for axis in axes])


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
    u: Floats, previous: Floats, tangent: Floats, weights: Floats, count: int, widths: Floats
) -> Floats:
    """New weights after a step, for the first `count` entries (states) and the parameters.

    A state's scale is its size, but not less than the distance that it covers in a tenth of the
    range, so that passing through zero costs little. Only when steps become very short does the
    scale follow a falling state further down, to resolve what happens many decades below. A state
    that only rounding moves keeps its scale. Where the parameter stands still, as on the way to
    infinity, states take longer strides. The tangent is brought back to unit length in place.
    """
    new, first = weights.copy(), len(u) - len(widths)
    stretch = crowding(count)
    pace, travelled = 1e-300, 0.0
    for i in range(len(u)):
        travelled += abs(u[i] - previous[i]) * weights[i]
    for k in range(len(widths)):
        pace += abs(tangent[first + k]) * weights[first + k]
        if widths[k] > 0.0 and u[first + k] > 0.0:
            new[first + k] = 1.0 / (u[first + k] * widths[k])
    # A parameter that is tiny beside a linear range moves unseen, so states must take the lead.
    cramped = pace < 1e-4 and len(widths) == 1 and 1e-17 < abs(u[first]) * weights[first] < 1e-7
    cramped &= abs(u[first] - previous[first]) > 1e-4 * abs(u[first])
    for i in range(count):
        scale = 1.0 / (weights[i] * stretch)
        if abs(u[i] - previous[i]) > max(1e-11, 1e-4 * travelled) * scale:
            least = 0.1 * abs(tangent[i]) / pace
            if travelled < 1e-4:
                least = min(least, 100.0 * max(abs(u[i]), abs(previous[i])))
            scale = 0.0 if cramped else min(scale, max(least, scale / 4))
        stride = 4.0 if pace < 1e-4 else 1.0
        new[i] = 1.0 / (stretch * max(stride * abs(u[i]), scale, 1e-150))
    length = 0.0
    for i in range(len(u)):
        length += (tangent[i] * new[i]) ** 2
    for i in range(len(u)):
        tangent[i] /= math.sqrt(length)
    return new
