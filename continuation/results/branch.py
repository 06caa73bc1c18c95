"""A curve of solutions, and how it ends."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np

from continuation.arrays import Booleans, Floats
from continuation.conveniences import Displayed, Plotted, Tabulated
from continuation.errors import ArgumentError
from continuation.model.language.syntax import clean_name
from continuation.model.model import Model, state_index
from continuation.results.cycle import Cycle
from continuation.results.kinds import Kind, Reason
from continuation.results.point import Point, inside_domain
from continuation.results.remarks import faults


@dataclass(frozen=True, eq=False, repr=False)
class End:
    """Why a branch stops at `point`, with a `message` that says what to do next.

    Where a family of cycles tends to a homoclinic orbit or a saddle-node, `limit` is that
    equilibrium, at the limiting parameter value.
    """

    reason: Reason
    point: Point
    message: str
    limit: Point | None = None

    @property
    def failed(self) -> bool:
        """Whether the run gave up here. What goes wrong outside the domain does not count."""
        return self.reason.failed and (self.reason is Reason.INTERRUPTED or self.point.feasible)

    def __repr__(self) -> str:
        return f"<End {self.reason}: {self.message}>"


@dataclass(frozen=True, eq=False, repr=False)
class Branch(Displayed, Plotted, Tabulated):
    """Points in order along a curve. `branch[name]` is an array and `branch[i]` a point.

    kind      "equilibria", "cycles", or for a curve in two parameters the kind of its points
    over      the free parameters and their ranges
    ends      at the first point and at the last
    settings  the keywords of the run, as plain data
    notes     sentences on anything that stayed unexplained along the way, or was set aside
    """

    model: Model
    kind: str
    over: Mapping[str, tuple[float, float]]
    points: tuple[Point, ...]
    ends: tuple[End, ...]
    settings: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[Point]:
        return iter(self.points)

    @overload
    def __getitem__(self, key: str) -> Floats: ...
    @overload
    def __getitem__(self, key: int) -> Point: ...
    @overload
    def __getitem__(self, key: slice) -> tuple[Point, ...]: ...
    def __getitem__(self, key: str | int | slice) -> Floats | Point | tuple[Point, ...]:
        """By name: a state, parameter or defined quantity; else "period" or a coefficient."""
        if not isinstance(key, str):
            return self.points[key]
        name, model = clean_name(key), self.model
        if name in model.equations:
            return np.array([point.state[state_index(model)[name]] for point in self.points])
        if name in model.quantities and not isinstance(self.points[0], Cycle):
            return model.evaluate(name, self.states, {p: self[p] for p in self.over})
        if name not in self.over and name not in model.parameters:
            if name == "period" and any(isinstance(point, Cycle) for point in self.points):
                return np.array([getattr(point, "period", np.nan) for point in self.points])
            if any(name in point.coefficients for point in self.points):
                return np.array([point.coefficients.get(name, np.nan) for point in self.points])
        return np.array([point[name] for point in self.points])

    @property
    def states(self) -> Floats:
        """One row for each point."""
        return np.array([point.state for point in self.points])

    @property
    def stable(self) -> Booleans:
        return np.array([point.stable for point in self.points])

    @property
    def feasible(self) -> Booleans:
        if any(isinstance(point, Cycle) for point in self.points):
            return np.array([point.feasible for point in self.points])
        return inside_domain(self.model, self.states)

    @property
    def min(self) -> Mapping[str, Floats]:
        """The least value of each state on each cycle."""
        return _Extremes(self, "lowest", "min")

    @property
    def max(self) -> Mapping[str, Floats]:
        """The greatest value of each state on each cycle."""
        return _Extremes(self, "highest", "max")

    @property
    def complete(self) -> bool:
        """Whether both ends are understood and nothing on the way was left unexplained."""
        return not faults(self.notes) and not any(end.failed for end in self.ends)

    def special(self, kind: str | None = None, *, infeasible: bool = False) -> list[Point]:
        """The located points, of one kind or all. Those outside the domain only on request."""
        if kind is not None and not isinstance(kind, str):
            raise ArgumentError(f"A kind of point is text such as 'hopf', not {kind!r}.")
        wanted = set(Kind) - {Kind.REGULAR} if kind is None else {Kind(kind)}
        return [p for p in self.points if p.kind in wanted and (infeasible or p.feasible)]

    def __repr__(self) -> str:
        ranges = ", ".join(f"{p} in [{low:g}, {high:g}]" for p, (low, high) in self.over.items())
        ends = " and ".join(end.reason for end in self.ends)
        what = self.kind if self.kind in ("equilibria", "cycles") else f"{self.kind} points"
        lines = [f"Branch of {what}, {ranges}: {len(self)} points, ends {ends}"]
        lines += [f"  {point!r}" for point in self.special()]
        return "\n".join(lines + [f"  Note: {note}" for note in self.notes])


class _Extremes(dict[str, Floats]):
    """Holds the states; a defined quantity is computed when it is asked for."""

    def __init__(self, branch: Branch, of_states: str, by_name: str) -> None:
        rows = np.array([getattr(point, of_states, point.state) for point in branch])
        super().__init__(zip(branch.model.states, rows.T, strict=True))
        self._branch, self._by_name = branch, by_name

    def __missing__(self, name: str) -> Floats:
        return np.array([getattr(point, self._by_name, point)[name] for point in self._branch])
