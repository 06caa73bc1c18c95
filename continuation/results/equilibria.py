"""The outcome of a search for equilibria."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import overload

from continuation.conveniences import Displayed
from continuation.model.model import Model
from continuation.results.point import Point


@dataclass(frozen=True, eq=False, repr=False)
class Equilibria(Sequence[Point], Displayed):
    """The equilibria found in `box`. `complete` is true only if it is proved that the box holds
    no other; `message` says how they were found, and why the proof failed if it did.
    """

    model: Model
    points: tuple[Point, ...]
    box: Mapping[str, tuple[float, float]]
    complete: bool
    message: str

    def __len__(self) -> int:
        return len(self.points)

    @overload
    def __getitem__(self, index: int) -> Point: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Point]: ...
    def __getitem__(self, index: int | slice) -> Point | Sequence[Point]:
        return self.points[index]

    def __repr__(self) -> str:
        sides = [f"{x} in [{low:g}, {high:g}]" for x, (low, high) in list(self.box.items())[:6]]
        box = ", ".join(sides + ["..."] * (len(self.box) > 6))
        lines = [f"{len(self)} equilibri{'um' if len(self) == 1 else 'a'} with {box}."]
        lines += [f"  {f'{point.name} ' if point.name else ''}{point!r}" for point in self.points]
        return "\n".join([*lines, self.message])
