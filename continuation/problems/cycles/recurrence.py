"""Whether, and after how long, a trajectory repeats.

Its passages P₁..P_K through a Poincaré section are compared with those m earlier, both in place and
in the time between them. If the distances D₁ = |P_K - P_K-k| and D₂ = |P_K-k - P_K-2k| contract,
Aitken's formula gives the way still to go to the limit, D₁² / (D₂ - D₁). That tells the approach to
a cycle from a slow spiral into a focus, which has half its swing to go.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from continuation.arrays import Floats
from continuation.model.evaluation.rounding import TINY
from continuation.results.trajectory import Trajectory

NOISE = 5e-4  # of the swings: what interpolating between the points of a trajectory may err by
_FEWEST_PAIRS = 3  # fewer could agree by chance in chaos
_CANDIDATES = 6  # lags looked into: so many of the shortest, and so many of the closest


class Repeat(NamedTuple):
    """In swings: `mismatch` between the last two periods, and `remaining` to the limit."""

    period: float
    mismatch: float
    remaining: float


def extent(swings: Floats, sizes: Floats) -> Floats:
    """The swings, raised where a state hardly moves beside the others."""
    return np.asarray(np.maximum(swings, 1e-3 * sizes * (swings / sizes).max()) + TINY)


class Passages:
    """Through the plane across the flow at its fastest place from the point `first` on."""

    def __init__(self, trajectory: Trajectory, first: int, sizes: Floats) -> None:
        times, states, rates = trajectory.t, trajectory.states, trajectory.rates
        weights = 1 / extent(np.ptp(states[first:], axis=0), sizes)
        anchor = first + int(np.square(rates[first:] * weights).sum(axis=1).argmax())
        normal = rates[anchor] * weights * weights
        heights = (states - states[anchor]) @ normal
        below = np.flatnonzero((heights[:-1] < 0) & (heights[1:] >= 0))
        share = heights[below] / (heights[below] - heights[below + 1])
        step, chord = times[below + 1] - times[below], states[below + 1] - states[below]
        rise = heights[below + 1] - heights[below]
        for _ in range(2):
            self.times = times[below] + step * np.clip(share, 0, 1)
            places = trajectory(np.minimum(self.times, times[-1])) - states[anchor]
            miss = places @ normal / rise
            share = share - miss
        self.times -= miss * step
        self._places = (places - miss[:, None] * chord) * weights

    def __len__(self) -> int:
        return len(self.times)

    def repeats(self, closeness: float, pairs: int = _FEWEST_PAIRS) -> Iterator[Repeat]:
        """The periods with a mismatch below `closeness` in so many `pairs`, the shortest first."""
        longest = (len(self) - 1) // 2
        if longest < 1:
            return
        gaps = abs(self._places[-2::-1][:longest] - self._places[-1]).max(axis=1)
        close = np.flatnonzero(gaps < closeness)
        chosen = {*close[:_CANDIDATES], *close[gaps[close].argsort()[:_CANDIDATES]]}
        for lag in sorted(int(index) + 1 for index in chosen):
            if (mismatch := self._mismatch(lag, pairs)) < closeness:
                period = float(self.times[-1] - self.times[-1 - lag])
                yield Repeat(period, mismatch, self._remaining(lag))

    def _mismatch(self, lag: int, fewest: int) -> float:
        pairs = min(max(lag, fewest), len(self) - 1 - lag)
        places, intervals = self._places[-pairs - lag :], np.diff(self.times[-pairs - lag - 1 :])
        apart = abs(places[lag:] - places[:-lag]).max()
        return float(max(apart, abs(intervals[lag:] - intervals[:-lag]).max() / intervals.max()))

    def _remaining(self, lag: int) -> float:
        stride = lag * max((len(self) - 1) // (3 * lag), 1)
        late, early = abs(np.diff(self._places[::-stride][:3], axis=0)).max(axis=1).tolist()
        if late < NOISE:
            return float(late)
        return max(late * late / (early - late), NOISE) if early > late else math.inf
