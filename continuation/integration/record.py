"""Steps turned into the points of a trajectory, dense enough for cubic Hermite interpolation.

The error of a cubic piece falls with the fourth power of its length, so the error at the middle of
a whole step says into how many pieces to cut it.
"""

from typing import NamedTuple

import numpy as np

from continuation.arrays import Floats
from continuation.integration.pieces import basis

_ENDS = np.array([0.0, 1.0])
_LOOKS = np.array([0.25, 0.5, 0.75])
_MOST_CUTS = 64


def _cubic_errors() -> Floats:
    """The weights that give a step's polynomial less its cubic Hermite piece, at `_LOOKS`."""
    s, values, slopes = _LOOKS[:, None], basis(_ENDS), basis(_ENDS, 1)
    chord = values[1] - values[0]
    bend = (1 - s) * (slopes[0] - chord) - s * (slopes[1] - chord)
    return np.asarray(basis(_LOOKS) - values[0] - s * (chord + (1 - s) * bend))


_CUBIC_ERRORS = _cubic_errors()


class Step(NamedTuple):
    start: float
    end: float
    samples: Floats  # a row for each state, a column for each node
    state: Floats  # at the end
    rates: Floats  # at the end
    floors: Floats


class Record:
    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._steps: list[Step] = []
        self._blocks: list[tuple[Floats, Floats, Floats]] = []

    def add_point(self, time: float, state: Floats, rates: Floats) -> None:
        self._flush()
        self._blocks.append((np.array([time]), state[None], rates[None]))

    def add_step(self, step: Step) -> None:
        self._steps.append(step)
        if len(self._steps) * len(step.state) > 8192:
            self._flush()

    def arrays(self) -> tuple[Floats, Floats, Floats]:
        """The times, states and rates."""
        self._flush()
        times, states, rates = map(np.concatenate, zip(*self._blocks, strict=True))
        return times, states, rates

    def _flush(self) -> None:
        if not self._steps:
            return
        starts, ends, samples, last, last_rates, floors = map(
            np.array, zip(*self._steps, strict=True)
        )
        self._steps = []
        allowed = 10 * (self._tolerance * abs(samples).max(axis=2) + floors)
        changes, lengths = samples - samples[:, :, :1], ends - starts
        excess = (abs(changes @ _CUBIC_ERRORS.T).max(axis=2) / allowed).max(axis=1)
        cuts = np.clip(np.ceil(excess**0.25), 1, _MOST_CUTS).astype(int)
        owner, closing = np.repeat(np.arange(len(cuts)), cuts), np.cumsum(cuts) - 1
        fractions = 1 - (closing[owner] - np.arange(len(owner))) / cuts[owner]
        times = np.minimum(starts[owner] + fractions * lengths[owner], ends[owner])
        states = samples[owner, :, 0] + np.einsum("pij,pj->pi", changes[owner], basis(fractions))
        rates = np.einsum("pij,pj->pi", changes[owner], basis(fractions, 1)) / lengths[owner, None]
        # In a stiff equation f magnifies the error of the state, and the polynomial is better.
        agreeing = abs(last_rates - rates[closing]) * lengths[:, None] <= allowed
        times[closing], states[closing] = ends, last
        rates[closing] = np.where(agreeing, last_rates, rates[closing])
        self._blocks.append((times, states, rates))
