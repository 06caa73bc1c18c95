"""All the branches of a model over one or two parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from continuation.arrays import Floats
from continuation.conveniences import Displayed, Plotted, Tabulated, solutions_at
from continuation.model.model import Model
from continuation.results.branch import Branch
from continuation.results.identity import distinct
from continuation.results.leading import counted, first_of, leading
from continuation.results.point import Point
from continuation.results.regime_rows import regimes_of
from continuation.results.regimes import Regimes
from continuation.results.remarks import faults


@dataclass(frozen=True, eq=False)
class Region:
    """The part of a parameter plane in which the same equilibria are feasible and stable.

    equilibria  pairs of a name and "stable", "unstable" or "neutral", for the feasible ones
    outlines    closed polygons, one row a vertex; outer ones run anticlockwise, holes clockwise
    sample      parameter values inside, at which the label was computed
    """

    label: str
    equilibria: tuple[tuple[str, str], ...]
    outlines: tuple[Floats, ...]
    sample: Mapping[str, float]

    def __repr__(self) -> str:
        return f"<Region: {self.label}>"


@dataclass(frozen=True, eq=False, repr=False)
class Diagram(Displayed, Plotted, Tabulated):
    """Branches over one parameter, or curves and the regions between them over two.

    `complete` is true when every branch ended in an understood way and every attractor seen is
    accounted for; otherwise `notes` says what is missing. A note may also be a mere remark, as on
    states that were set aside. `search` says how solutions were sought.

    simulated  for each fate of a trajectory, such as "irregular", the values at which it was seen
    maxima     for each state, rows of the parameter and a local maximum, where motion is irregular
    """

    model: Model
    over: Mapping[str, tuple[float, float]]
    branches: tuple[Branch, ...]
    regions: tuple[Region, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    search: str = ""
    simulated: Mapping[str, Floats] = field(default_factory=dict)
    maxima: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def complete(self) -> bool:
        return not faults(self.notes) and all(branch.complete for branch in self.branches)

    def special(self, kind: str | None = None, *, infeasible: bool = False) -> list[Point]:
        """The located points of all branches, each once, in order of the first parameter."""
        points = [p for b in self.branches for p in b.special(kind, infeasible=infeasible)]
        first = next(iter(self.over))
        return sorted(distinct(points, self.branches), key=lambda point: point[first])

    def at(self, values: Mapping[str, float], *, infeasible: bool = False) -> list[Point]:
        """Every equilibrium and cycle at one value, such as {"r": 4}, solved for there."""
        return solutions_at(self, values, infeasible)

    def regimes(self) -> Regimes:
        """The ranges of the parameter, with what is feasible and stable in each."""
        return self._regimes

    @cached_property
    def _regimes(self) -> Regimes:
        return regimes_of(self)

    def __repr__(self) -> str:
        ranges = ", ".join(f"{p} in [{low:g}, {high:g}]" for p, (low, high) in self.over.items())
        state = "" if self.complete else ", INCOMPLETE"
        lines = [f"Diagram over {ranges}: {len(self.branches)} branches{state}"]
        listed, rest = leading(self.special(), self.branches)
        lines += [f"  {each!r}" for each in (*listed, *self.regions)]
        lines += [f"  {line}" for line in counted(rest)]
        return "\n".join(lines + [f"  Note: {note}" for note in first_of(self.notes)])
