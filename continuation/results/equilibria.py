"""The outcome of a search for equilibria."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import overload

from continuation.model.model import Model
from continuation.results.point import Point


@dataclass(frozen=True, eq=False, repr=False)
class Equilibria(Sequence[Point]):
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
        lines = [f"{len(self)} equilibria. {self.message}"]
        return "\n".join(lines + [f"  {point!r}" for point in self.points])
