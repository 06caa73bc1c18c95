"""What the polynomials of a chain say about its extremes and about their own error."""

import math

import numpy as np

from continuation.arrays import Booleans, Floats
from continuation.jit import kernel

_VANISHED = 1e-10  # a state this far below its previous scale is zero throughout
TINY = 1e-290  # below this, floating point loses digits
_BULGE = 0.1  # of its range over the nodes: how far a polynomial may go beyond, between them
_POLISHING = 6  # Newton iterations, which reach rounding from the best of a scan
_STEADY = 1e-5  # a state is resolved to no less than this share of its size


@kernel
def advance(u: Floats, change: Floats, scale: Floats, tail: Floats) -> float:
    """Add a correction to u and give its largest entry, over `scale` or at the end of u `tail`."""
    states, count = scale.shape
    nodes = (len(u) - len(tail)) // (states * count)
    worst, total = np.zeros(count), 0.0
    for k in range(states):
        for j in range(nodes):
            start = (k * nodes + j) * count
            for i in range(count):
                worst[i] = max(worst[i], abs(change[np.uint64(start + i)]) / scale[k, i])
    largest = 0.0
    for i in range(count):
        largest = max(largest, worst[i])
    for k in range(len(tail)):
        largest = max(largest, abs(change[len(u) - len(tail) + k]) / tail[k])
    for k in range(len(u)):
        u[k] += change[k]
    for k in range(0, len(u), nodes):
        total += change[k]
    return largest if math.isfinite(total + change[len(u) - 1]) else math.inf


@kernel
def _summit(values: Floats, powers: Floats, k: int, i: int, sign: float, c: Floats) -> float:
    """The greatest value of sign·(state k) in interval i, by Newton's method from the best node."""
    nodes = len(powers)
    for a in range(nodes):
        c[a] = 0.0
        for j in range(1, nodes):
            c[a] += sign * powers[a, j] * (values[k, j, i] - values[k, 0, i])
    best, s = 0.0, -1.0
    for trial in range(2 * nodes + _POLISHING):
        scanning = trial <= 2 * nodes
        at = trial / nodes - 1.0 if scanning else s
        value = slope = bend = 0.0
        for a in range(nodes - 1, -1, -1):
            bend = bend * at + 2.0 * slope
            slope = slope * at + value
            value = value * at + c[a]
        if value > best:
            best, s = value, at
        if not scanning and bend < 0.0:
            s = max(-1.0, min(1.0, at - slope / bend))
    return float(best + sign * values[k, 0, i])


@kernel
def measure(
    values: Floats, durations: Floats, breaks: Booleans, powers: Floats, ends: Floats,
    floor: Floats, previous: Floats, logged: Booleans, constant: float, extremes: Floats,
    scale: Floats, errors: Floats,
) -> float:  # fmt: skip
    """Fill in the extremes, the local scales, and each interval's error; all begin as zeros.

    A state's scale is its own size there, so that deep minima keep their digits, but at most its
    swing and at least `floor`, below which it is rounding. The error, relative to the scale, is
    constant·h^(m+1)·|x^(m+1)|, from the jumps of the m-th derivative. The largest is returned.
    A state that is `logged` has the scale 1, which comes to the same.
    """
    states, nodes, count = values.shape
    degree = nodes - 1
    low, high, top, c = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(nodes)
    jumps, after, stretch, factor = np.zeros(count + 1), np.zeros(count), np.ones(count), constant
    for a in range(1, nodes):
        factor *= 2.0 * a
        for i in range(count):
            stretch[i] *= durations[i] / durations[0]
    worst = 0.0
    for k in range(states):
        for i in range(count):
            low[i] = high[i] = after[i] = values[k, 0, i]
            top[i] = 0.0
        for j in range(1, nodes):
            for i in range(count):
                low[i], high[i] = min(low[i], values[k, j, i]), max(high[i], values[k, j, i])
                top[i] += powers[degree, j] * (values[k, j, i] - values[k, 0, i])
                after[i] += ends[j] * (values[k, j, i] - values[k, 0, i])
        least, most, former = low[0], high[0], 0.0
        for i in range(count):
            low[i], high[i] = min(low[i], after[i]), max(high[i], after[i])
            least, most, former = (
                min(least, low[i]),
                max(most, high[i]),
                max(former, previous[k, i]),
            )
        if max(most, -least) < _VANISHED * former:
            for i in range(count):
                scale[k, i] = former
                for j in range(nodes):
                    values[k, j, i] = 0.0
            continue
        for side in range(2):
            sign, best = (1.0, most) if side else (-1.0, -least)
            for i in range(count):
                if (high[i] if side else -low[i]) + _BULGE * (high[i] - low[i]) > best:
                    best = max(best, _summit(values, powers, k, i, sign, c))
            extremes[side, k] = sign * best + 0.0
        swing = max(most - least, _STEADY * max(most, -least))
        for i in range(count):
            h = i - 1 if i else count - 1
            jump = abs(top[i] / stretch[i] - top[h] / stretch[h])
            jumps[i] = jump / (durations[i] + durations[h])
        jumps[count] = jumps[0]
        for i in range(count):
            scale[k, i] = max(min(max(high[i], -low[i]), swing), floor[k, i], TINY)
            if logged[k]:
                scale[k, i] = min(1.0, swing)
            # Across a break the derivatives have nothing in common, so the other side stands in.
            before = jumps[i + 1] if breaks[i] else jumps[i]
            behind = jumps[i] if breaks[i + 1 if i + 1 < count else 0] else jumps[i + 1]
            error = factor * (before + behind) * stretch[i] * durations[i] / scale[k, i]
            errors[i] = max(errors[i], error)
            worst = max(worst, error)
    return worst


@kernel
def widen(extremes: Floats, reach: Floats, sizes: Floats) -> float:
    """Let the reach and the sizes cover a cycle, and give its largest swing over its size."""
    share = 0.0
    for k in range(len(sizes)):
        reach[0, k], reach[1, k] = (
            min(reach[0, k], extremes[0, k]),
            max(reach[1, k], extremes[1, k]),
        )
        sizes[k] = max(sizes[k], reach[1, k] - reach[0, k])
        share = max(share, (extremes[1, k] - extremes[0, k]) / sizes[k])
    return share


@kernel
def weigh(durations: Floats, sizes: Floats, nodes: int, weights: Floats) -> None:
    """The weights of the values that make their norm a root mean square over time and states."""
    count, period = len(durations), 0.0
    for i in range(count):
        period += durations[i]
    for i in range(count):
        share = math.sqrt(durations[i] / (period * nodes * len(sizes)))
        for k in range(len(sizes)):
            weight = share / sizes[k]
            for j in range(nodes):
                weights[(k * nodes + j) * count + i] = weight


@kernel
def normalised(vector: Floats, weights: Floats, heading: Floats) -> tuple[Floats, float]:
    """The vector at unit length, pointing the way of `heading`, and its signed length before."""
    square = along = 0.0
    for i in range(len(vector)):
        scaled = vector[i] * weights[i] * weights[i]
        square, along = square + scaled * vector[i], along + scaled * heading[i]
    length = math.copysign(math.sqrt(square), along)
    factor, unit = 1.0 / length if 0.0 < square < math.inf else math.nan, np.empty(len(vector))
    for i in range(len(vector)):
        unit[i] = factor * vector[i]
    return unit, length
