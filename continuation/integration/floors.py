"""Absolute tolerances. Each state's error is relative to its own present size, with two exceptions.

A state that is small by cancellation can be no better than the rounding of its rate, and one that
grows from exactly 0 has no size yet.
"""

import math

import numpy as np

from continuation.arrays import Floats
from continuation.integration.flow import Flow
from continuation.integration.tapes import SHAKES

TINY = 1e-290
UNDERFLOW = 1e-280  # below this a state has no digits left
_ROUNDING = 200 * np.finfo(float).eps
_SHAKE = 1e-11


class Floors:
    """`values` are the absolute tolerances of the integrator that `begin` was last called for."""

    def __init__(self, flow: Flow, tolerance: float) -> None:
        self._flow, self._tolerance = flow, tolerance
        self.values = np.full(flow.size, TINY)
        self._young = np.zeros(flow.size)  # the floors of states that are still growing from 0
        self._born = np.zeros(flow.size)
        self._lately = np.zeros(flow.size)  # the noise, with a fading memory of its peaks
        shakes = np.random.default_rng(0).uniform(-1, 1, (len(flow.inputs) + SHAKES, 4))
        shakes[flow.tapes.lagged.stop : -SHAKES] = 0.0
        shakes[0] /= 100  # the time is rounded only once
        self._shakes = 1 + _SHAKE * shakes

    def begin(self, time: float, state: Floats, span: float, last_step: float) -> float:
        """Choose the floors for a fresh integrator, and give its first step."""
        rates, decay = self._flow.rates(time, state), self._decay(time, state)
        brief = min(span, 1 / max(decay.max(), TINY))
        fresh = abs(state) <= 1e3 * math.ulp(time) * abs(rates)
        if fresh.any():
            self._young[fresh] = self._tolerance * self._probe(time, state, 1e-5 * brief)[fresh]
            self._born[fresh] = time
        noise = self._noise(time, state, rates, np.maximum(decay, 1 / (last_step or 1e-6 * brief)))
        self._lately = noise.copy()
        noise[noise < 0.1 * self._tolerance * abs(state)] = 0.0
        self.values = np.maximum(noise, self._young) + TINY
        sizes = abs(state) + self.values / self._tolerance
        change = min(float((sizes / (abs(rates) + TINY)).min()), brief)
        return min(span, max(self._tolerance**0.5 * change, 4 * math.ulp(time)))

    def outdated(self, time: float, state: Floats, rates: Floats, step: float) -> bool:
        """Whether a floor has come to hide a state, or to ask for less than rounding."""
        grown = (state != 0) & (np.sign(state) * rates * (time - self._born) < 3 * abs(state))
        self._young[grown] = 0.0
        noise = self._noise(time, state, rates, np.maximum(self._decay(time, state), 1 / step))
        self._lately = np.maximum(noise, self._lately / 10)
        allowed = self._tolerance * abs(state)
        loose = self.values > 1e3 * (self._lately + self._young + TINY) + 0.01 * allowed
        return bool((loose | (noise > 30 * (self.values + allowed))).any())

    def _noise(self, time: float, state: Floats, rates: Floats, pace: Floats) -> Floats:
        """What rounding adds to each state in the time 1/pace, with a margin."""
        inputs = np.append(self._flow.load(time, state), np.ones(SHAKES))[:, None] * self._shakes
        terms = np.ptp(self._flow.tapes.shaken_tape(inputs), axis=1) / _SHAKE
        terms = np.where(np.isfinite(terms), terms, 0.0) + abs(rates)
        noise = _ROUNDING * terms / pace
        return np.asarray(noise + math.ulp(time) * abs(rates))

    def _decay(self, time: float, state: Floats) -> Floats:
        """The size of each diagonal entry of the Jacobian."""
        _, rows, columns = self._flow.tapes.jacobian
        entries = abs(self._flow.derivatives(time, state)) * (rows == columns)
        return np.bincount(rows, entries, len(state)).astype(float)

    def _probe(self, time: float, state: Floats, step: float) -> Floats:
        """The sizes that states reach in a few short Euler steps."""
        for count in range(3):
            moved = state + step * self._flow.rates(time + count * step, state)
            state = moved if np.isfinite(moved).all() else state
        sizes = abs(state)
        return np.where(sizes > 0, sizes, 1e-6 * max(sizes[sizes > 0].min(initial=1.0), 1e-20))
