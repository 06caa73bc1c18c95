"""What a delay equation remembers: its history as pieces like those of steps, and kinks to come."""

import bisect
import heapq
import math
import warnings
from collections import deque
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from continuation.arrays import Floats
from continuation.errors import ContinuationWarning
from continuation.integration.workspace import EPSILON, TERMS, TINY, Flow, resolution

History = Callable[[float], Floats]


_SMOOTHINGS = 5  # each delay lifts a jump by one derivative; error control copes with the rest
_MOST_ECHOES = 60
_LEAST_ROOM = 256  # for pieces
_FIRST_PIECES, _MOST_FITS = 16, 8192
_SAMPLES = (1 + chebyshev.chebpts2(2 * TERMS - 3)) / 2
_POWERS = polynomial.polyvander(_SAMPLES, TERMS - 1)
_ORTHOGONAL, _TRIANGLE = np.linalg.qr(_POWERS[:, 1:])
_TO_POWERS = np.pad(np.linalg.inv(_TRIANGLE).T, ((0, 0), (1, 0)))
_ROUNDING = 100 * EPSILON
_NARROW = 1e-3  # of the delay: from here on a misfit may be the rounding of the largest values


class Kinks:
    """The times at which a kink of the solution returns, after sums of a few delays."""

    def __init__(self, delays: tuple[float, ...]) -> None:
        self._first = {delay for delay in delays if delay > 0}
        self._echoes, self._times = set(self._first), list[float]()
        for _ in range(_SMOOTHINGS - 1):
            more = self._echoes | {echo + delay for echo in self._echoes for delay in self._first}
            if len(more) > _MOST_ECHOES:
                break
            self._echoes = more

    def add(self, time: float) -> None:
        for echo in self._echoes:
            heapq.heappush(self._times, time + echo)

    def after(self, time: float) -> float:
        """The next one. Those before are forgotten."""
        while self._times and self._times[0] <= time + resolution(time):
            heapq.heappop(self._times)
        return self._times[0] if self._times else math.inf


def constant_past(state: Floats, origin: float, length: float) -> tuple[Floats, Floats]:
    """The spans and pieces, with an empty place after them."""
    pieces = np.zeros((2, len(state), TERMS))
    pieces[0, :, 0] = state
    return np.array([[origin - length, length or 1.0], [origin, 1.0]]), pieces


def fitted_past(
    history: History, origin: float, length: float, tolerance: float, kinks: Kinks
) -> tuple[Floats, Floats]:
    """Likewise. Pieces are halved until they fit; one that never does holds a jump."""
    finest = resolution(abs(origin) + length)
    edges = np.linspace(origin - length, origin, _FIRST_PIECES + 1)
    pending, kept = deque(pairwise(edges)), []
    largest, fits, worst = np.zeros(1), 0, 0.0
    while pending:
        (start, end), fits = pending.popleft(), fits + 1
        times = np.minimum(start + (end - start) * _SAMPLES, origin - min(finest, length) / 2)
        values = np.array([history(float(time)) for time in times])
        piece, sizes = fit_piece(values), abs(values).max(axis=0)
        largest, misfit = np.maximum(largest, sizes), abs(_POWERS @ piece.T - values).max(axis=0)
        floor = _ROUNDING * largest * (end - start < _NARROW * length) + TINY
        floor = floor + finest * np.ptp(values, axis=0) / max(end - start, _NARROW**2 * length)
        if (misfit <= tolerance * sizes + floor).all():
            kept.append((start, end - start, piece))
        elif end - start <= finest:
            kinks.add(end)
            kept.append((start, end - start, fit_piece(values[[0] * len(values)])))
        elif fits < _MOST_FITS:
            pending += [(start, (start + end) / 2), ((start + end) / 2, end)]
        else:
            kept.append((start, end - start, piece))
            worst = max(worst, float((misfit / (largest + TINY)).max()))
    if worst > 10 * tolerance:
        cause = f"The history is too rough to be followed to better than {worst:.1g} of its size."
        warnings.warn(cause, ContinuationWarning, stacklevel=2)
    kept.sort(key=lambda each: each[0])
    kept.append((origin, 1.0, np.zeros_like(piece)))
    return np.array([each[:2] for each in kept]), np.array([each[2] for each in kept])


def sample_times(start: float, end: float) -> Floats:
    return start + (end - start) * _SAMPLES


def fit_piece(values: Floats) -> Floats:
    """From the states at the `sample_times`, a row for each. It begins exactly at the first."""
    # The two matrices are applied in turn: their product would lose four digits.
    piece: Floats = (values - values[0]).T @ _ORTHOGONAL @ _TO_POWERS
    piece[:, 0] = values[0]
    return piece


def remembered(flow: Flow) -> slice:
    """The pieces that a delay may still read."""
    count, reach = int(flow.clock["pieces"]), flow.clock["time"] - flow.delays.max(initial=0.0)
    return slice(max(bisect.bisect(flow.spans[:count, 0], reach) - 2, 0), count)


def with_room(flow: Flow) -> Flow:
    """Forget the pieces that no delay reaches, and leave at least half of the places empty."""
    kept = remembered(flow)
    count = flow.clock["pieces"] = kept.stop - kept.start
    room = max(2 * count, _LEAST_ROOM)
    spans, pieces = np.ones((room, 2)), np.zeros((room, *flow.pieces.shape[1:]))
    spans[:count], pieces[:count] = flow.spans[kept], flow.pieces[kept]
    return flow._replace(spans=spans, pieces=pieces)
