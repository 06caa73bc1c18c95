"""Absolute tolerances. Each state's error is relative to its own present size, with two exceptions.

A state that is small by cancellation can be no better than the rounding of its rate, and one that
grows from exactly 0 has no size yet.
"""

import numpy as np

from continuation.arrays import Floats
from continuation.studies.simulation.flow import Flow

TINY = 1e-290
_ROUNDING = 200 * np.finfo(float).eps


class Floors:
    """`values` are the absolute tolerances of the integrator that `begin` was last called for."""

    def __init__(self, flow: Flow, tolerance: float) -> None:
        self._flow, self._tolerance = flow, tolerance
        self.values = np.full(flow.size, TINY)
        self._young = np.zeros(flow.size)  # the floors of states that are still growing from 0
        self._born = np.zeros(flow.size)

    def begin(self, time: float, state: Floats, span: float, last_step: float) -> float:
        """Choose the floors for a fresh integrator, and give its first step."""
        rates = self._flow.rates(time, state)
        terms, decay = self._terms(time, state, rates)
        brief = min(span, 1 / max(decay.max(), TINY))
        fresh = abs(state) <= 1e3 * np.spacing(time) * abs(rates)
        if fresh.any():
            self._young[fresh] = self._tolerance * self._probe(time, state, 1e-3 * brief)[fresh]
            self._born[fresh] = time
        noise = _ROUNDING * terms / np.maximum(decay, 1 / max(last_step, brief))
        self.values = np.maximum(self._needed(time, state, rates, noise), self._young)
        sizes = abs(state) + self.values / self._tolerance
        change = min(float((sizes / (abs(rates) + TINY)).min()), brief)
        return min(span, max(self._tolerance**0.5 * change, 4 * float(np.spacing(abs(time)))))

    def outdated(self, time: float, state: Floats, rates: Floats, step: float) -> bool:
        """Whether a floor has come to hide a state, or to ask for less than rounding."""
        grown = (state != 0) & (np.sign(state) * rates * (time - self._born) < 3 * abs(state))
        self._young[grown] = 0.0
        terms, decay = self._terms(time, state, rates)
        noise = _ROUNDING * terms / np.maximum(decay, 1 / step)
        allowed = self._tolerance * abs(state)
        loose = self.values > 1e3 * (noise + self._young + TINY) + 0.01 * allowed
        return bool((loose | (noise > 30 * (self.values + allowed))).any())

    def _needed(self, time: float, state: Floats, rates: Floats, noise: Floats) -> Floats:
        noise = noise + np.spacing(abs(time)) * abs(rates)
        return np.where(noise > 0.1 * self._tolerance * abs(state), noise, 0.0) + TINY

    def _terms(self, time: float, state: Floats, rates: Floats) -> tuple[Floats, Floats]:
        """About the size of the terms that make up each rate, and each state's own decay rate."""
        flow = self._flow
        _, rows, columns = flow.tapes.jacobian
        entries = abs(flow.derivatives(time, state))
        terms = np.bincount(rows, entries * abs(flow.inputs[1 + columns]), flow.size)
        return terms + abs(rates), np.bincount(rows, entries * (rows == columns), flow.size)

    def _probe(self, time: float, state: Floats, step: float) -> Floats:
        """The sizes that states reach in a few short Euler steps."""
        for count in range(3):
            moved = state + step * self._flow.rates(time + count * step, state)
            state = moved if np.isfinite(moved).all() else state
        sizes = abs(state)
        return np.where(sizes > 0, sizes, 1e-6 * max(sizes[sizes > 0].min(initial=1.0), 1e-20))
