"""The searches and diagrams that a set of entries needs, each computed once."""

import warnings
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple, TypeVar, cast

from continuation.errors import ContinuationWarning
from continuation.model.model import Model
from continuation.problems.cycles.run import continue_cycles
from continuation.results.branch import Branch
from continuation.results.cycle import Cycle
from continuation.results.diagram import Diagram
from continuation.results.kinds import Reason
from continuation.results.point import Point
from continuation.studies.checks.entries import Entry, Subject
from continuation.studies.diagram.run import diagram
from continuation.studies.search.run import find_equilibria

Result = TypeVar("Result")
Progress = Callable[[str], object]
_OF_CYCLES = ("cycle_fold", "period_doubling", "torus", "cycle_branch_point")


class Candidates(NamedTuple):
    """The points that an entry may be about, and whether there can be no other."""

    points: list[Point]
    complete: bool


class Computations:
    def __init__(self, progress: Progress | None = None) -> None:
        self._progress = progress
        self._results: dict[Hashable, Any] = {}

    def _once(self, model: Model, task: Hashable, compute: Callable[[], Result]) -> Result:
        key = (tuple(model.parameters.values()), tuple(model.start.items()), task)
        if key not in self._results:
            self._results[key] = compute()
        return cast(Result, self._results[key])

    def diagram(
        self, model: Model, over: Mapping[str, tuple[float, float]], *, cycles: bool
    ) -> Diagram:
        """A diagram with cycles also serves those who later ask for it without."""

        def compute() -> Diagram:
            if self._progress:
                self._progress(f"the diagram over {' and '.join(over)}")
            return diagram(model, over, cycles=cycles)

        found = self._once(model, (*over.items(), cycles), compute)
        self._once(model, (*over.items(), False), lambda: found)
        return found

    def diagram_for(self, entry: Entry) -> Diagram:
        asked = [entry.at, *(claim.expression for claim in entry.claims)]
        return self.diagram(entry.model, entry.over, cycles=any(x in _OF_CYCLES for x in asked))

    def candidates(self, entry: Entry) -> Candidates:
        if entry.subject is Subject.EQUILIBRIUM:
            found = self._once(entry.model, "equilibria", lambda: find_equilibria(entry.model))
            return Candidates([p for p in found if matches(p, entry.at)], found.complete)
        whole = self.diagram_for(entry)
        if entry.at not in ("cycle", "homoclinic"):
            return Candidates(special_points(entry, whole, entry.at), whole.complete)
        task = ("cycles", entry.on, *entry.over.items())
        families = self._once(entry.model, task, lambda: _cycles(entry, whole))
        points: list[Point]
        if entry.at == "cycle":
            points = [p for b in families for p in b.special("marked") if isinstance(p, Cycle)]
        else:
            ends = [end for b in families for end in b.ends if end.reason is Reason.HOMOCLINIC]
            points = [end.limit or end.point for end in ends]
        return Candidates(points, complete=False)  # cycles need not be born at a Hopf point


def special_points(entry: Entry, whole: Diagram, kind: str) -> list[Point]:
    return [point for point in whole.special(kind) if not entry.on or matches(point, entry.on)]


def _cycles(entry: Entry, whole: Diagram) -> list[Branch]:
    """The families born at Hopf points, marked at the entry's value of the parameter."""
    ((name, (low, high)),) = entry.over.items()
    value = entry.model.parameters[name]
    mark = {name: [value]} if low <= value <= high else None
    births = special_points(entry, whole, "hopf")
    with warnings.catch_warnings():  # only one point of a family is used, and shows its own flags
        warnings.simplefilter("ignore", ContinuationWarning)
        return [continue_cycles(hopf, entry.over, mark=mark) for hopf in births]


def matches(point: Point, description: str) -> bool:
    """Whether this is the equilibrium of that name or rule, or a stable one if that is asked."""
    if description in point.base.equilibria:
        return point.name == description
    if description == "stable":
        return point.stable
    return bool(point.base.evaluate(description, point.state, point.free) != 0)
