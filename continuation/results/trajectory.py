"""A solution in time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from continuation.arrays import Floats
from continuation.conveniences import Plotted
from continuation.errors import ArgumentError
from continuation.model.model import Model
from continuation.results.in_time import in_time


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(Plotted):
    """States and their rates at the times `t`, one row each. `trajectory[name]` is an array.

    `trajectory(t)` interpolates. A time appears twice where a switch makes the rates jump, or an
    event the states; `trajectory(t)` then gives those after it.
    `notes` says why the run stopped short, if it did.
    """

    model: Model
    t: Floats
    states: Floats
    rates: Floats
    notes: tuple[str, ...] = ()

    @property
    def complete(self) -> bool:
        return not self.notes

    def __len__(self) -> int:
        return len(self.t)

    def __getitem__(self, name: str) -> Floats:
        """A state, a defined quantity or any expression; NaN where it reads the history."""
        return in_time(self.model, str(name), lambda times: _rows(self, times), self.t)

    def __call__(self, time: ArrayLike) -> Floats:
        """The states at any times in the run, along a new last axis, by cubic Hermite pieces."""
        at = np.asarray(time, dtype=float)
        if not ((at >= self.t[0]) & (at <= self.t[-1])).all():
            raise ArgumentError(f"The trajectory covers only t = {self.t[0]:g} to {self.t[-1]:g}.")
        right = np.minimum(np.maximum(self.t.searchsorted(at, "right"), 1), len(self.t) - 1)
        width = np.asarray(self.t[right] - self.t[right - 1])[..., None]
        s = np.asarray(at - self.t[right - 1])[..., None] / np.where(width > 0, width, 1.0)
        chord = self.states[right] - self.states[right - 1]
        bend = (1 - s) * (width * self.rates[right - 1] - chord)
        bend -= s * (width * self.rates[right] - chord)
        inside = self.states[right - 1] + s * (chord + (1 - s) * bend)
        return np.asarray(np.where((at == self.t[-1])[..., None], self.states[-1], inside))

    def __repr__(self) -> str:
        shown = zip(self.model.states[:6], self.states[-1], strict=False)
        last = ", ".join(f"{name}={value:.6g}" for name, value in shown)
        return f"<Trajectory: t = {self.t[0]:g} to {self.t[-1]:g}, ending at {last}>"


def states_or_nan(trajectory: Trajectory, times: Floats) -> Floats:
    """The states at any times: NaN before the start, since the history is not kept."""
    first, last = trajectory.t[0], trajectory.t[-1]
    return np.where((times < first)[:, None], np.nan, trajectory(np.clip(times, first, last)))


def _rows(trajectory: Trajectory, times: Floats) -> Floats:
    """At the trajectory's own times these are its rows exactly, on both sides of a jump."""
    own = np.array_equal(times, trajectory.t)
    return trajectory.states.copy() if own else states_or_nan(trajectory, times)
