"""A solution in time."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from continuation.arrays import Floats
from continuation.errors import ArgumentError
from continuation.model.model import Model, state_index, structure_of
from continuation.model.operations import INPUT
from continuation.model.tape import Tape

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """States and their rates at the times `t`, one row each. `trajectory[name]` is an array.

    `trajectory(t)` interpolates. A time appears twice where a switch makes the rates jump.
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
        model, structure = self.model, structure_of(self.model)
        if name in model.equations:
            return self.states[:, state_index(model)[name]].copy()
        node = structure.lower(str(name), repr(name))
        if structure.present([node]) == [node]:
            clock = {} if "t" in model.parameters else {"t": self.t}
            return model.evaluate(str(name), self.states, clock)
        return self._with_delays(node, name)

    def _with_delays(self, node: int, name: str) -> Floats:
        structure = structure_of(self.model)
        lagged = [each for row in structure.lagged for each in row]
        inputs = [structure.time, *structure.states, *lagged, *structure.parameters]
        graph, outputs = structure.graph, structure.unlocked([node])
        if any(graph.nodes[n][0] == INPUT and n not in inputs for n in graph.needed(outputs)):
            raise ArgumentError(
                f"{name!r} has a delay that the equations lack. Use trajectory(t - delay)."
            )
        moments = self.t - np.array(self.model.delays)[:, None]
        past = self(np.maximum(moments, self.t[0]))
        past[moments < self.t[0]] = np.nan
        values = np.outer([*self.model.parameters.values()], np.ones(len(self.t)))
        rows = np.vstack([self.t, self.states.T, *past.transpose(0, 2, 1), values])
        return np.asarray(Tape(graph, inputs, outputs)(rows)[0])

    def __call__(self, time: ArrayLike) -> Floats:
        """The states at any times in the run, along a new last axis, by cubic Hermite pieces."""
        at = np.asarray(time, dtype=float)
        if not ((at >= self.t[0]) & (at <= self.t[-1])).all():
            raise ArgumentError(f"The trajectory covers only t = {self.t[0]:g} to {self.t[-1]:g}.")
        right = np.minimum(np.maximum(self.t.searchsorted(at), 1), len(self.t) - 1)
        width = np.asarray(self.t[right] - self.t[right - 1])[..., None]
        s = np.asarray(at - self.t[right - 1])[..., None] / np.where(width > 0, width, 1.0)
        chord = self.states[right] - self.states[right - 1]
        bend = (1 - s) * (width * self.rates[right - 1] - chord)
        bend -= s * (width * self.rates[right] - chord)
        return np.asarray(self.states[right - 1] + s * (chord + (1 - s) * bend))

    def plot(self, name: str | None = None, **options: Any) -> "Axes":
        """Draw states against time, or against another state with `x=`. Takes `ax=`."""
        from continuation.edges.plots import plot

        return plot(self, name, **options)

    def __repr__(self) -> str:
        shown = zip(self.model.states[:6], self.states[-1], strict=False)
        last = ", ".join(f"{name}={value:.6g}" for name, value in shown)
        return f"<Trajectory: t = {self.t[0]:g} to {self.t[-1]:g}, ending at {last}>"
