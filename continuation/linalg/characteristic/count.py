"""The number of characteristic roots to the right of a line, by the argument principle.

For a retarded equation of n states, and a line Re λ = c that meets no root, it is

    n/2 − (1/π) [arg det Δ(c + iω)] from ω = 0 to ∞.

The argument is followed up to a frequency beyond which the delayed terms are too weak to wind it.
There det Δ = Π(λ − aⱼ) Π(1 − μⱼ), with aⱼ the eigenvalues of A₀ and |μⱼ| < 1, which gives the rest.
"""

import math

import numpy as np

from continuation.arrays import Complexes, Floats
from continuation.linalg.characteristic.kernels import turning
from continuation.linalg.characteristic.matrix import Characteristic

_CHEAP = 300.0  # a range of ωτ that costs less to follow than to narrow
_ROOM = 1.1  # on the frequency at which the norms alone bound the gain by 1
_COARSE_LEVEL, _FINE_DENSITY, _WORTH_REFINING = 0.7, 30, 10 * _CHEAP  # the two scans of the gain
_LOWEST_PHASE = 10.0  # a range of ωτ that is always followed
_DIVIDED_OUT = 12  # known roots; more would cost as much as they save
_WHOLE = 0.01  # a count further than this from a whole number has missed a turn


def reach(delta: Characteristic, line: float) -> float:
    """A frequency above which the gain stays below 1 on the line."""
    top = _ROOM * (delta.norms[0] + float(delta.norms[1:] @ np.exp(-line * delta.delays)))
    if top * delta.longest <= _CHEAP or not math.isfinite(top):
        return float(top)
    # A coarse scan can step over the top of a peak, and so needs a margin.
    frequency = _last_above(delta, line, top, level=_COARSE_LEVEL, density=1)
    if frequency * delta.longest > _WORTH_REFINING:
        frequency = _last_above(delta, line, frequency, level=1.0, density=_FINE_DENSITY)
    return frequency


def _last_above(
    delta: Characteristic, line: float, top: float, level: float, density: int
) -> float:
    lowest = _LOWEST_PHASE / delta.longest
    spread = np.geomspace(lowest, top, density * math.ceil(4 * math.log(top / lowest)))
    poles = delta.poles[delta.poles.imag > 0, None]
    peaks = poles.imag + (poles.real - line) * np.linspace(-2, 2, 4 * density + 1)
    frequencies = np.sort(np.append(spread, peaks[(peaks > lowest) & (peaks < top)]))
    loud = np.flatnonzero(delta.gain(line + 1j * frequencies) >= level)
    return float(frequencies[min(loud[-1] + 1, len(frequencies) - 1)]) if len(loud) else lowest


def count_roots(delta: Characteristic, line: float, top: float, known: Complexes) -> int | None:
    """The roots right of the line, given its `reach`; None if one is too near it to tell.

    The `known` roots nearest to the line are divided out, and their turning added exactly. That
    spares samples, and leaves the count the same whether they are roots or not.
    """
    known = known[np.argsort(abs(known.real - line))[:_DIVIDED_OUT]]
    known = np.concatenate([known, known[known.imag > 0].conj()])
    turned = turning(delta.present, delta.past, delta.delays, float(line), float(top), known)
    end = np.array([complex(line, top)])
    if math.isnan(turned):
        return None
    turned += float((_bearing(end - known) - _bearing(line - known)).sum())
    loop = np.linalg.solve(delta.undelayed(end)[0], delta.delayed(end)[0])
    turned -= float(_bearing(end - delta.poles).sum() + np.angle(1 - np.linalg.eigvals(loop)).sum())
    count = delta.size / 2 - turned / math.pi
    return round(count) if abs(count - round(count)) < _WHOLE else None


def _bearing(offsets: Complexes) -> Floats:
    """The argument, continuous along any vertical line that misses 0, and 0 at its top."""
    return np.asarray(np.angle(-1j * offsets))
