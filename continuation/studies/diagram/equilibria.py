"""Every branch of equilibria that seeds and branch points lead to, each once."""

import logging
import math
from contextlib import suppress

import numpy as np

from continuation.arrays import Floats
from continuation.core.branches import follow, interrupted
from continuation.core.settings import Settings
from continuation.core.system import Node
from continuation.errors import ModelError, SpectrumError, StartError
from continuation.model.model import Model
from continuation.problems.equilibria.equations import Found
from continuation.problems.equilibria.run import equilibrium_system, other_branches
from continuation.problems.equilibria.start import start_at
from continuation.problems.equilibria.steady import Steady, find_steady, newton, require_defined
from continuation.results.branch import Branch
from continuation.results.identity import same_point, typical_sizes
from continuation.results.kinds import Kind, Reason
from continuation.results.point import Point, inside_domain, place
from continuation.studies.diagram.isolas import MOST_STATES, stray_points
from continuation.studies.search.run import seeds

NONE_FOUND = "No equilibrium was found. Give the model a `start` or a `domain`."
_CUTS = (0.4871, 0.9983, 0.0021, 0.2437, 0.7459, 0.0913)  # of the range; not round numbers
_MOST_BRANCHES = 200
_MOST_STRAYS = 10
_log = logging.getLogger("continuation")


class EquilibriumSurvey:
    """`branches` and `notes` hold what has been found so far, also after Ctrl-C."""

    def __init__(self, model: Model, settings: Settings) -> None:
        self.model, self.system = model, equilibrium_system(model, settings)
        self.axis = self.system.axis
        self.branches: list[Branch] = []
        self.notes: list[str] = []
        self.searches: list[bool] = []  # for each cut, whether its search was exhaustive
        self._curves: list[Floats] = []  # the rows (x, p) of each branch
        self._unswitched: list[Point] = []
        self._cuts = [self.axis.at(fraction) for fraction in _CUTS]

    def run(self) -> None:
        self._from_start()
        self._work_through()
        if self.system.field.size <= MOST_STATES:
            self._sweep_between()
        if not self.branches and not self.notes and not all(self.searches):
            self.notes.append(NONE_FOUND)

    def include(self, state: Floats, value: float) -> bool:
        """Follow all that an equilibrium from elsewhere leads to; say whether it was new."""
        new = self._seed(np.append(state, value))
        self._work_through()
        return new

    def _sweep_between(self) -> None:
        """Search wherever Newton's method, with the parameter free too, lands off the branches."""
        strays, searched = stray_points(self.system, self._curves), 0
        while strays and searched < _MOST_STRAYS:
            *state, value = strays.pop(len(strays) // 2)
            polished = newton(self.system.field, np.array(state), np.array([value]))
            if polished is not None and inside_domain(self.model, polished):
                searched += self._seed(np.append(polished, value), quietly=True)
                self._work_through()

    def _work_through(self) -> None:
        while self._cuts or self._unswitched:
            if len(self.branches) >= _MOST_BRANCHES:
                self.notes.append(f"Stopped after {_MOST_BRANCHES} branches. Narrow the range.")
                return
            if self._cuts:
                self._search(self._cuts.pop(0))
            else:
                self._switch(self._unswitched.pop(0))

    def summary(self) -> str:
        return (
            f"Equilibria were sought at {len(self.searches)} values of {self.axis.name}; at "
            f"{sum(self.searches)} of them it is proved that none is missing. An isolated loop "
            "that lies wholly between two of these values may have been missed."
        )

    def _from_start(self) -> None:
        """The user's own parameter value and guess are the best evidence of a branch."""
        value = self.system.field.values[self.axis.name]
        inside = self.axis.low < value < self.axis.high
        require_defined(self.system.field, np.array([value if inside else self._cuts[0]]))
        if not self.axis.low <= value <= self.axis.high:
            return
        self._cuts += [value] * inside
        if self.model.start:
            with suppress(StartError, SpectrumError):  # the cuts meet and report the same trouble
                state = find_steady(self.system.field)
                if inside_domain(self.model, state):
                    self._follow(start_at(self.system, np.append(state, value)))

    def _search(self, value: float) -> None:
        _log.info("Searching for equilibria at %s = %.4g", self.axis.name, value)
        try:
            states, exhaustive = seeds(self.model.with_parameters({self.axis.name: value}))
        except ModelError as error:  # such as a delay that is negative only inside the range
            self.notes.append(str(error))
            return
        self.searches.append(exhaustive)
        for state in states:
            if exhaustive or newton(self.system.field, state, np.array([value])) is not None:
                self._seed(np.append(state, value))

    def _seed(self, u: Floats, *, quietly: bool = False) -> bool:
        """Follow the branch through u if it is new, and say whether it was."""
        if self._known(u):
            return False
        try:
            self._follow(start_at(self.system, u))
        except (StartError, SpectrumError) as error:
            if not quietly and not any(note[:30] == str(error)[:30] for note in self.notes):
                self.notes.append(str(error))
        return True

    def _switch(self, point: Point) -> None:
        sizes, over = typical_sizes(self.branches), self.system.settings.over
        met = [p for branch in self.branches for p in branch.special(Kind.BRANCH_POINT)]
        passes = [p for p in met if same_point(p, point, sizes, over)]
        if point.branching == "degenerate":
            if passes[0] is not point:
                return
            self.notes.append(
                f"The branch point at {place(point)} is degenerate, as under a symmetry: "
                "more branches may leave it than were found."
            )
            self._cut_beside(point, -0.02)
            self._cut_beside(point, 0.02)
        elif len(passes) > 1:
            return
        nodes = other_branches(self.system, point)
        for node in nodes:
            self._follow(node, tentative=point.branching == "degenerate")
        inside = min(point[self.axis.name] - self.axis.low, self.axis.high - point[self.axis.name])
        if (
            not nodes
            and point.branching != "degenerate"
            and inside > 1e-6 * self.axis.scale(point[self.axis.name])
        ):
            self.notes.append(
                f"No branch could be started from the branch point at {place(point)}."
            )

    def _follow(self, node: Node[Found], *, tentative: bool = False) -> None:
        _log.info("Following branch %d of equilibria", len(self.branches) + 1)
        branch = follow(self.system, node, self.model, "equilibria")
        curve = np.column_stack([branch.states, branch[self.axis.name]])
        # One sample may be beside a branch point, where it cannot be told which branch it is on.
        samples = curve[[len(curve) // 5, len(curve) // 2, 4 * len(curve) // 5]]
        unwanted = (tentative and not branch.complete) or sum(map(self._known, samples)) > 1
        if unwanted and not interrupted(branch):
            return
        self.branches.append(branch)
        self._curves.append(curve)
        if interrupted(branch):
            raise KeyboardInterrupt
        self._unswitched += branch.special(Kind.BRANCH_POINT)
        for end in branch.ends:
            # Equilibria may return from infinity, or appear, just where these vanish.
            if end.reason not in (Reason.BOUND, Reason.CLOSED, Reason.NO_CONVERGENCE):
                heading = end.point[self.axis.name] - np.median(curve[:, -1])
                self._cut_beside(end.point, math.copysign(2e-3, heading))

    def _cut_beside(self, point: Point, offset: float) -> None:
        value = point[self.axis.name] + offset * self.axis.scale(point[self.axis.name])
        if self.axis.low < value < self.axis.high and len(self.searches) + len(self._cuts) < 24:
            self._cuts.append(value)

    def _known(self, u: Floats) -> bool:
        """Whether a branch already passes through u: one that comes near is solved for there."""
        problem = Steady(self.system.field, u[-1:])
        coupled = problem.sizes(u[:-1], problem.linearise(u[:-1])[1], default=0.0)
        for curve in self._curves:
            offsets = curve[:, -1] - u[-1]
            offsets[abs(offsets) < 1e-12 * self.axis.scale(u[-1])] = 0.0
            if not offsets.any():  # a line of equilibria at one parameter value has no ends
                return True
            for index in np.flatnonzero(offsets[:-1] * offsets[1:] <= 0):
                first, last = curve[index, :-1], curve[index + 1, :-1]
                sizes = np.maximum(np.maximum(abs(first), abs(last)), abs(u[:-1]))
                slack = 1e-7 * np.maximum(sizes, coupled)
                between = (
                    abs(u[:-1] - (first + last) / 2) <= abs(last - first) + 0.05 * sizes + slack
                )
                if not between.all():
                    continue
                if offsets[index] == offsets[index + 1]:  # a vertical stretch
                    return True
                guess = first + (last - first) * offsets[index] / (
                    offsets[index] - offsets[index + 1]
                )
                if (abs(guess - u[:-1]) <= slack).all():
                    return True
                state = newton(self.system.field, guess, u[-1:])
                if state is not None and (abs(state - u[:-1]) <= slack).all():
                    return True
        return False
