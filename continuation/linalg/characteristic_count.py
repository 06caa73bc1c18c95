"""The number of characteristic roots to the right of a line, by the argument principle.

For a retarded equation of n states, and a line Re λ = c that meets no root, it is

    n/2 − (1/π) [arg det Δ(c + iω)] from ω = 0 to ∞.

The argument is followed up to a frequency beyond which the delayed terms are too weak to wind it.
There det Δ = Π(λ − aⱼ) Π(1 − μⱼ), with aⱼ the eigenvalues of A₀ and |μⱼ| < 1, which gives the rest.
"""

import math

import numpy as np

from continuation.arrays import Complexes, Floats
from continuation.linalg.characteristic_matrix import Characteristic

_CHEAP = 300.0  # a range of ωτ that costs less to follow than to narrow
_MOST_SAMPLES = 2_000_000


def reach(delta: Characteristic, line: float) -> float:
    """A frequency above which the gain stays below 1 on the line."""
    top = 1.1 * (delta.norms[0] + float(delta.norms[1:] @ np.exp(-line * delta.delays)))
    if top * delta.longest <= _CHEAP or not math.isfinite(top):
        return float(top)
    # A coarse scan can step over the top of a peak, and so needs a margin.
    frequency = _last_above(delta, line, top, level=0.7, density=1)
    if frequency * delta.longest > 10 * _CHEAP:
        frequency = _last_above(delta, line, frequency, level=1.0, density=30)
    return frequency


def _last_above(
    delta: Characteristic, line: float, top: float, level: float, density: int
) -> float:
    lowest = 10 / delta.longest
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
    known = known[np.argsort(abs(known.real - line))[:12]]
    known = np.concatenate([known, known[known.imag > 0].conj()])
    turned = _turning(delta, line, top, known)
    end = np.array([complex(line, top)])
    if turned is None:
        return None
    turned += float((_bearing(end - known) - _bearing(line - known)).sum())
    loop = np.linalg.solve(delta.undelayed(end)[0], delta.delayed(end)[0])
    turned -= float(_bearing(end - delta.poles).sum() + np.angle(1 - np.linalg.eigvals(loop)).sum())
    count = delta.size / 2 - turned / math.pi
    return round(count) if abs(count - round(count)) < 0.01 else None


def _bearing(offsets: Complexes) -> Floats:
    """The argument, continuous along any vertical line that misses 0, and 0 at its top."""
    return np.asarray(np.angle(-1j * offsets))


def _turning(delta: Characteristic, line: float, top: float, known: Complexes) -> float | None:
    """The change of arg(det Δ / Π(λ − known)) up the line, on segments split until it is sure."""
    frequencies = np.linspace(0, top, 8 + math.ceil(top * delta.longest))[None]
    turned, quarters = 0.0, np.linspace(0, 1, 5)
    for _ in range(60):
        points = line + 1j * frequencies.ravel()
        value, slope = delta.logarithm(points)
        offsets = points[:, None] - known
        value -= 1j * np.angle(offsets).sum(axis=1) + np.log(abs(offsets)).sum(axis=1)
        slope -= (1 / offsets).sum(axis=1)
        value, slope = value.reshape(frequencies.shape), slope.reshape(frequencies.shape)
        steps = 1j * np.diff(frequencies)
        expected = steps * (slope[:, 1:] + slope[:, :-1]) / 2
        surprise = np.diff(value) - expected
        surprise.imag = (surprise.imag + math.pi) % math.tau - math.pi
        # A root beside a segment shows as a bend of the logarithm, in modulus or in argument.
        sure = (abs(surprise) < 0.2) & (abs(steps * np.diff(slope)) < 1.0)
        turned += float((expected + surprise).imag[sure].sum())
        if sure.all():
            return turned
        low, high = frequencies[:, :-1][~sure, None], frequencies[:, 1:][~sure, None]
        if 5 * len(low) > _MOST_SAMPLES or (high - low < 1e-14 * (high + abs(line))).any():
            break
        frequencies = low + (high - low) * quarters
    return None
