"""Every branch of equilibria that seeds and branch points lead to, each once."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from continuation.arrays import Floats
from continuation.collocation.budget import SECOND
from continuation.core.branches import follow, interrupted
from continuation.core.settings import Settings
from continuation.core.stepper import NEAR_BOUND, breakdown
from continuation.core.system import Node
from continuation.errors import ModelError, SpectrumError, StartError
from continuation.model.model import Model
from continuation.problems.equilibria.edges import well_posed
from continuation.problems.equilibria.equations import Found
from continuation.problems.equilibria.run import equilibrium_system, other_branches
from continuation.problems.equilibria.start import start_at
from continuation.problems.equilibria.steady import Steady, find_steady, newton, require_defined
from continuation.problems.equilibria.system import EquilibriumSystem
from continuation.results.branch import Branch
from continuation.results.identity import same_point, typical_sizes
from continuation.results.kinds import Kind, Reason
from continuation.results.point import Point, inside_domain, place
from continuation.studies.diagram.coverage import Coverage
from continuation.studies.diagram.isolas import MOST_STATES, stray_points
from continuation.studies.diagram.ladder import beside, rungs
from continuation.studies.search.run import rough_seeds, seeds

NONE_FOUND = "No equilibrium was found."
_CUTS = (0.4871, 0.9983, 0.0021, 0.2437, 0.7459, 0.0913)  # of the range; not round numbers
_BESIDE_DEGENERATE, _BEYOND_END = 0.02, 2e-3  # of the range: where further searches are made
_INSIDE = 1e-6  # of the range: nearer to a bound, a branch may leave the range at once
_MOST_BRANCHES, _MOST_SEARCHES, _MOST_STRAYS = 200, 24, 10
_MOST_POLISHED = 16  # strays, spread over the range; beside 0/0 there may be hundreds of false ones
_WORK, _LEAST_STEPS = 6 * SECOND, 6000  # allowed: the work, or for a large model so many steps
_STEP, _SPECTRUM, _SPARSE_STEP, _DELAYED_STEP = 80e3, 25.0, 20e6, 1.5e6  # the work of a step
_SPENT = "Not every branch of equilibria was followed: the work allowed is spent. Raise effort."
_GIST = 30  # notes that begin with the same so many characters report one trouble
_log = logging.getLogger("continuation")


class EquilibriumSurvey:
    """`branches` and `notes` hold what has been found so far, also after Ctrl-C."""

    def __init__(self, model: Model, settings: Settings, effort: float = 1) -> None:
        self.model, self.system = model, equilibrium_system(model, settings)
        self.axis, self.field = self.system.axis, self.system.field
        self.branches: list[Branch] = []
        self.notes: list[str] = []
        self.searches: list[bool] = []  # for each cut, whether its search was exhaustive
        size, delays = self.field.size, bool(self.field.lags)
        self._step_cost = _STEP + min(_SPECTRUM * size**3, _SPARSE_STEP) + _DELAYED_STEP * delays
        self.spent, self._allowed = 0.0, effort * max(_WORK, _LEAST_STEPS * self._step_cost)
        self._rungs = 0  # further values, at which the search was brief
        self._coverage = Coverage(self.field)
        self._unswitched: list[Point] = []
        self._cuts = [self.axis.at(fraction) for fraction in _CUTS]

    def run(self) -> None:
        self._from_start()
        self._work_through()
        with self._contained("The search near the bounds failed. "):
            self._climb_ladder()
        if self.field.size <= MOST_STATES:
            with self._contained("The search for isolated loops failed. "):
                self._sweep_between()
        if not self.branches and not self.notes and not all(self.searches):
            self.notes.append(NONE_FOUND)

    def include(self, state: Floats, value: float) -> bool:
        """Follow all that an equilibrium from elsewhere leads to; say whether it was new."""
        u = np.append(state, value)
        new = not self._out_of_reach(value) and self._well_posed(u) and self._seed(u)
        self._work_through()
        if self.branches and NONE_FOUND in self.notes:
            self.notes.remove(NONE_FOUND)
        return new

    def summary(self) -> str:
        count, name = len(self.searches), self.axis.name
        if count and all(self.searches) and not (self.branches or self.notes):
            return (
                f"It is proved that the domain holds no equilibrium at {count} values of {name} "
                "across the range, and none was found between them."
            )
        return (
            f"Equilibria were sought at {count} values of {name}, and briefly at {self._rungs} "
            f"more on and near the bounds; at {sum(self.searches)} of them it is proved that none "
            "is missing. An isolated loop that lies wholly between two of these values may have "
            "been missed."
        )

    @contextmanager
    def _contained(self, preface: str = "") -> Iterator[None]:
        """A part of the work whose failure becomes a note, and costs nothing else."""
        try:
            yield
        except Exception as error:
            note = preface + breakdown(error)
            if not any(known[:_GIST] == note[:_GIST] for known in self.notes):
                self.notes.append(note)

    def _from_start(self) -> None:
        """The user's own parameter value and guess are the best evidence of a branch."""
        value = self.field.values[self.axis.name]
        inside = self.axis.low < value < self.axis.high
        require_defined(self.field, np.array([value if inside else self._cuts[0]]))
        if not self.axis.low <= value <= self.axis.high:
            return
        self._cuts += [value] * inside
        if self.model.start:
            # The cuts meet and report the same trouble.
            with self._contained(), suppress(StartError, SpectrumError):
                u = np.append(find_steady(self.field), value)
                if inside_domain(self.model, u[:-1]) and self._well_posed(u):
                    self._follow_from(u)

    def _work_through(self) -> None:
        while self._cuts or self._unswitched:
            if len(self.branches) >= _MOST_BRANCHES:
                self._cuts, self._unswitched = [], []
                self.notes.append(f"Stopped after {_MOST_BRANCHES} branches. Narrow the range.")
            elif self._cuts:
                with self._contained():  # such as a delay that is negative only inside the range
                    self._search(self._cuts.pop(0))
            else:
                point = self._unswitched.pop(0)
                with self._contained(f"Switching at {place(point)} failed. "):
                    self._switch(point)

    def _search(self, value: float) -> None:
        _log.info("Searching for equilibria at %s = %.4g", self.axis.name, value)
        states, exhaustive = seeds(self.model.with_parameters({self.axis.name: value}))
        self.searches.append(exhaustive)
        for state in states:
            polished = state if exhaustive else newton(self.field, state, np.array([value]))
            if polished is not None:
                self._seed(
                    np.append(polished if inside_domain(self.model, polished) else state, value)
                )

    def _climb_ladder(self) -> None:
        """Look briefly on each rung, and follow whatever lies off the branches."""
        values = rungs(self.axis)
        for value in values:
            if self._out_of_reach(value):
                continue
            found = self._off_branches(value)
            if found is None or not all(map(self._well_posed, found)):
                values += [beside(self.axis, value)] * (value in (self.axis.low, self.axis.high))
            for u in found or ():
                if self._well_posed(u) and not self._out_of_reach(value):
                    self._seed(u)
                    self._work_through()

    def _off_branches(self, value: float) -> list[Floats] | None:
        """The equilibria (x, p) of a brief search that no branch is near; None if it cannot run."""
        try:
            states = rough_seeds(self.model.with_parameters({self.axis.name: value}))
        except ModelError:  # the model may mean nothing on a bound
            return None
        self._rungs += 1
        rows = np.column_stack([states, np.full(len(states), value)])
        strays = rows[~self._coverage.near(rows), :-1][:_MOST_STRAYS]
        polished = (newton(self.field, x, np.array([value]), regular=True) for x in strays)
        feasible = (x for x in polished if x is not None and inside_domain(self.model, x))
        return [np.append(state, value) for state in feasible]

    def _out_of_reach(self, value: float) -> bool:
        """Whether it lies between a bound and the place where a branch stopped just short of it."""
        for stop in (end.point[self.axis.name] for b in self.branches for end in b.ends):
            for bound in (self.axis.low, self.axis.high):
                if abs(value - bound) < abs(stop - bound) < NEAR_BOUND * self.axis.scale(bound):
                    return True
        return False

    def _well_posed(self, u: Floats) -> bool:
        """False for one of a continuum of equilibria on a bound, which is no part of the range."""
        if u[-1] not in (self.axis.low, self.axis.high):
            return True
        field = self.field.suited_to(u)
        problem = Steady(field, u[-1:])
        return well_posed(field, u, problem.sizes(u[:-1], problem.linearise(u[:-1])[1]))

    def _sweep_between(self) -> None:
        """Search wherever Newton's method, with the parameter free too, lands off the branches."""
        strays, searched = stray_points(self.system, self._coverage), 0
        for *state, value in strays[:: 1 + len(strays) // _MOST_POLISHED]:
            if searched == _MOST_STRAYS:
                break
            polished = newton(self.field, np.array(state), np.array([value]), regular=True)
            if polished is None or self._out_of_reach(value):
                continue
            u = np.append(polished, value)
            if inside_domain(self.model, polished) and not self._known(u):
                searched += 1
                with suppress(StartError, SpectrumError):  # it may be no more than a near miss
                    self._follow_from(u)
                self._work_through()

    def _known(self, u: Floats) -> bool:
        return self._coverage.holds(u, self.axis.scale(u[-1]))

    def _seed(self, u: Floats) -> bool:
        """Follow the branch through u if it is new, and say whether it was."""
        with self._contained():
            if self._known(u):
                return False
            self._follow_from(u)
        return True

    def _system_at(self, u: Floats) -> EquilibriumSystem:
        """The system for a run from u: the usual one, unless u is singular or in a sliver."""
        field, axis = self.field, self.axis.focused(u[-1])
        for value in (u[-1], axis.low, axis.high):  # an exponent may pass 1 within the range
            field = field.suited_to(np.append(u[:-1], value))
        if field is self.field and axis is self.axis:
            return self.system
        return type(self.system)(field, replace(self.system.settings, axes=(axis,)))

    def _follow_from(self, u: Floats) -> None:
        system = self._system_at(u)
        self._follow(system, start_at(system, u))

    def _switch(self, point: Point) -> None:
        sizes, over = typical_sizes(self.branches), self.system.settings.over
        met = [p for branch in self.branches for p in branch.special(Kind.BRANCH_POINT)]
        passes = [p for p in met if same_point(p, point, sizes, over)]
        degenerate, value = point.branching == "degenerate", point[self.axis.name]
        if degenerate:
            if passes[0] is not point:
                return
            self.notes.append(
                f"The branch point at {place(point)} is degenerate, as under a symmetry: "
                "more branches may leave it than were found."
            )
            self._cut_beside(point, -_BESIDE_DEGENERATE)
            self._cut_beside(point, _BESIDE_DEGENERATE)
        elif len(passes) > 1:
            return
        system = self._system_at(np.append(point.state, value))
        nodes = other_branches(system, point)
        for node in nodes:
            self._follow(system, node, tentative=degenerate)
        inside = min(value - self.axis.low, self.axis.high - value) > _INSIDE * self.axis.scale(
            value
        )
        if inside and not nodes and not degenerate:
            self.notes.append(
                f"No branch could be started from the branch point at {place(point)}."
            )

    def _follow(
        self, system: EquilibriumSystem, node: Node[Found], *, tentative: bool = False
    ) -> None:
        if self.spent > self._allowed:
            self._cuts, self._unswitched = [], []
            self.notes += [_SPENT] * (_SPENT not in self.notes)
            return
        _log.info("Following branch %d of equilibria", len(self.branches) + 1)
        # One branch that crawls must leave work for the others.
        system.corrections, system.most_corrections = 0, self._allowed / 2 / self._step_cost
        branch = follow(system, node, self.model, "equilibria")
        self.spent += system.corrections * self._step_cost
        curve = np.column_stack([branch.states, branch[self.axis.name]])
        # One sample may be beside a branch point, where it cannot be told which branch it is on.
        samples = curve[[len(curve) // 2, len(curve) // 5, 4 * len(curve) // 5]]
        first, second = map(self._known, samples[:2])
        retraced = first if first == second else self._known(samples[2])
        if (retraced or (tentative and not branch.complete)) and not interrupted(branch):
            return
        self.branches.append(branch)
        self._coverage.add(curve)
        if interrupted(branch):
            raise KeyboardInterrupt
        self._unswitched += branch.special(Kind.BRANCH_POINT)
        for end in branch.ends:
            # Equilibria may return from infinity, or appear, just where these vanish.
            if end.reason not in (Reason.BOUND, Reason.CLOSED, Reason.NO_CONVERGENCE):
                heading = end.point[self.axis.name] - np.median(curve[:, -1])
                self._cut_beside(end.point, math.copysign(_BEYOND_END, heading))

    def _cut_beside(self, point: Point, offset: float) -> None:
        value = point[self.axis.name] + offset * self.axis.scale(point[self.axis.name])
        spare = len(self.searches) + len(self._cuts) < _MOST_SEARCHES
        if spare and self.axis.low < value < self.axis.high:
            self._cuts.append(value)
