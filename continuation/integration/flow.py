"""The right-hand side that the integrator sees: smooth, because every switch is locked.

On surfaces gⱼ = 0 that attract from both sides the motion slides, as Filippov defined it:

    f = f⁻ + Σ αⱼ (fⱼ⁺ − f⁻),  with α such that ġⱼ = 0 for each j.

f⁻ has all sliding switches at −1, and fⱼ⁺ has the j-th of them at +1.
"""

import math

import numpy as np
from scipy import sparse

from continuation.arrays import Booleans, Floats, Integers
from continuation.integration.past import Past
from continuation.integration.tapes import tapes_of
from continuation.model.model import Model, structure_of


class Flow:
    """`modes`, `levels` and `sliding` hold the state of the switches."""

    def __init__(self, model: Model, past: Past) -> None:
        self.tapes = tapes = tapes_of(structure_of(model))
        self.past, self.size = past, tapes.size
        self.inputs = np.zeros(len(tapes.inputs))
        self.inputs[tapes.parameters] = list(model.parameters.values())
        self.modes, self.levels = self.inputs[tapes.modes], self.inputs[tapes.levels]
        self.sliding: list[int] = []
        self._lagged = self.inputs[tapes.lagged].reshape(-1, self.size)

    @property
    def held(self) -> list[int]:
        """The states that sliding keeps exactly constant."""
        return [state for j in self.sliding if (state := self.tapes.held[j]) is not None]

    def load(self, time: float, state: Floats) -> Floats:
        """The inputs of the tapes at this point."""
        self.inputs[0], self.inputs[self.tapes.states] = time, state
        for lag in range(len(self._lagged)):
            self._lagged[lag] = self.past.state(lag, time, state)
        return self.inputs

    def rates(self, time: float, state: Floats) -> Floats:
        if self.sliding:
            rates = self.motion(time, state)[0]
            rates[self.held] = 0.0
            return rates
        rates = self.tapes.rate_tape(self.load(time, state))
        if len(self.modes) and not math.isfinite(rates.sum()):
            # A locked branch need not exist beyond its switch, as in sqrt(max(x, 0)).
            unlocked = self.inputs.copy()
            unlocked[self.tapes.modes] = np.nan
            return self.tapes.rate_tape(unlocked)
        return rates

    def guards(self, times: Floats, states: Floats) -> Floats:
        """A row for each guard and, as in `states`, a column for each time."""
        inputs = np.repeat(self.inputs[:, None], len(times), axis=1)
        inputs[0], inputs[self.tapes.states] = times, states
        if any(self.tapes.delayed):
            for column, time in enumerate(times):
                inputs[:, column] = self.load(time, states[:, column])
        return self.tapes.guard_tape(inputs)

    def motion(self, time: float, state: Floats) -> tuple[Floats, Floats, Floats]:
        """f, the speed ġ of every guard, and how firmly each sliding switch is held (≥ 0)."""
        tapes, sliding = self.tapes, np.array(self.sliding, dtype=int)
        inputs = np.repeat(self.load(time, state)[:, None], 1 + len(sliding), axis=1)
        if any(tapes.delayed):
            slopes = [self.past.slope(lag, time, state) for lag in range(len(self._lagged))]
            inputs[tapes.slopes] = np.concatenate(slopes)[:, None]
        inputs[tapes.modes.start + sliding] = 2 * np.eye(len(sliding), 1 + len(sliding), 1) - 1
        outputs = tapes.motion_tape(inputs)
        jumps = outputs[:, 1:] - outputs[:, :1]
        pushes, drift = jumps[self.size + sliding], outputs[self.size + sliding, 0]
        shares = _shares(pushes, drift)
        mixed, own = outputs[:, 0] + jumps @ shares, pushes.diagonal()
        from_below = mixed[self.size + sliding] - shares * own
        firmness = np.minimum(from_below, -from_below - own) + 1e-12 * abs(own)
        return mixed[: self.size], mixed[self.size :], firmness

    def derivatives(self, time: float, state: Floats) -> Floats:
        """The entries of `tapes.jacobian`, with 0 for those that do not exist."""
        entries = self.tapes.jacobian[0](self.load(time, state))
        return np.where(np.isfinite(entries), entries, 0.0)

    def sparse_jacobian(self, time: float, state: Floats) -> sparse.csc_array:
        if self.sliding:
            return sparse.csc_array(self.jacobian(time, state))
        return sparse.csc_array(self._triples(time, state), shape=(self.size, self.size))

    def jacobian(self, time: float, state: Floats) -> Floats:
        if self.sliding:
            return self._differences(time, state)
        matrix = np.zeros((self.size, self.size))
        entries, places = self._triples(time, state)
        np.add.at(matrix, places, entries)
        return matrix

    def _triples(self, time: float, state: Floats) -> tuple[Floats, tuple[Integers, Integers]]:
        _, rows, columns = self.tapes.jacobian
        weights = [1.0, *(self.past.weight(lag, time) for lag in range(len(self._lagged)))]
        factors = np.outer(weights, ~self._absent(time, state)).ravel()
        return self.derivatives(time, state) * factors[columns], (rows, columns % self.size)

    def _absent(self, time: float, state: Floats) -> Booleans:
        """States at rest at 0. Their columns are left out, or pivoting seeds them with rounding."""
        absent = state == 0
        return np.asarray(absent & (self.rates(time, state) == 0) if absent.any() else absent)

    def _differences(self, time: float, state: Floats) -> Floats:
        matrix, rates = np.zeros((self.size, self.size)), self.rates(time, state)
        for column in set(np.flatnonzero(~self._absent(time, state))) - set(self.held):
            moved, step = state.copy(), 1e-8 * (abs(state[column]) or 1.0)
            moved[column] += step
            matrix[:, column] = (self.rates(time, moved) - rates) / step
        return np.where(np.isfinite(matrix), matrix, 0.0)


def _shares(pushes: Floats, drift: Floats) -> Floats:
    """The α that cancel the drift of the sliding guards."""
    own = pushes.diagonal()
    if np.count_nonzero(pushes) == np.count_nonzero(own) or not np.isfinite(pushes).all():
        return np.asarray(-drift / np.where(own == 0, np.inf, own))
    sizes = abs(pushes).max(axis=1) + np.finfo(float).tiny
    return np.asarray(np.linalg.lstsq(pushes / sizes[:, None], -drift / sizes)[0])
