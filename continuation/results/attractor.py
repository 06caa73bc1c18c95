"""What trajectories settle on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import overload

from continuation.arrays import Floats
from continuation.conveniences import Displayed
from continuation.model.model import Model
from continuation.results.cycle import Cycle
from continuation.results.point import Point
from continuation.results.remarks import faults

IRREGULAR, UNBOUNDED = "irregular", "unbounded"


@dataclass(frozen=True, eq=False, repr=False)
class Attractor:
    """The fate of some trajectories.

    kind      "equilibrium", "cycle", "irregular" (chaotic or quasi-periodic) or "unbounded"
    point     the equilibrium or cycle, where Newton's method confirms it
    lowest, highest   the extremes of each state on it, which `min` and `max` give by name
    lyapunov  the largest exponent: 0 on a cycle, NaN if unbounded
    start     a state from which it was reached
    note      a sentence on what is unusual about it
    """

    model: Model
    kind: str
    point: Point | None
    lowest: Floats
    highest: Floats
    lyapunov: float
    start: Floats
    note: str = ""

    @property
    def min(self) -> Mapping[str, float]:
        return dict(zip(self.model.states, self.lowest.tolist(), strict=True))

    @property
    def max(self) -> Mapping[str, float]:
        return dict(zip(self.model.states, self.highest.tolist(), strict=True))

    def __repr__(self) -> str:
        parts = [f"period={self.point.period:.8g}"] if isinstance(self.point, Cycle) else []
        for name, low, high in zip(self.model.states[:6], self.lowest, self.highest, strict=False):
            parts.append(
                f"{name}={low:.6g}" if low == high else f"{name} in [{low:.5g}, {high:.5g}]"
            )
        parts += [f"lyapunov={self.lyapunov:.3g}"] * (self.kind == IRREGULAR)
        return f"<Attractor {self.kind}: {', '.join(parts)}{f'. {self.note}' * bool(self.note)}>"


@dataclass(frozen=True, eq=False, repr=False)
class Attractors(Sequence[Attractor], Displayed):
    """Each fate once, that of the model's own start first.

    `trajectories` counts those that were run, and `notes` reports any that stayed undecided,
    and what was set aside.
    """

    model: Model
    found: tuple[Attractor, ...]
    trajectories: int
    notes: tuple[str, ...] = ()

    @property
    def complete(self) -> bool:
        return not faults(self.notes)

    def __len__(self) -> int:
        return len(self.found)

    @overload
    def __getitem__(self, index: int) -> Attractor: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Attractor]: ...
    def __getitem__(self, index: int | slice) -> Attractor | Sequence[Attractor]:
        return self.found[index]

    def __repr__(self) -> str:
        lines = [f"{len(self)} attractor{'s' * (len(self) != 1)} from {self.trajectories} starts"]
        lines += [f"  {each!r}" for each in self.found]
        return "\n".join(lines + [f"  Note: {note}" for note in self.notes])
