"""Simulation at one value of a diagram's parameter, held against its branches.

Whatever attracts a trajectory is on a branch already, or seeds one, or is recorded as not followed.
"""

import logging
from collections import defaultdict

import numpy as np

from continuation.arrays import Floats
from continuation.collocation.budget import SECOND, Budget
from continuation.core.settings import Settings
from continuation.core.stepper import breakdown
from continuation.model.model import Model
from continuation.problems.cycles.signature import signature
from continuation.results.cycle import Cycle
from continuation.results.point import inside_domain
from continuation.results.regimes import NEUTRAL, NOT_FOLLOWED, OUTSIDE
from continuation.studies.attractors.census import Plan, census
from continuation.studies.attractors.fate import Fate, Outcome, is_feasible
from continuation.studies.attractors.known import ALIKE, Known
from continuation.studies.attractors.starts import Reach
from continuation.studies.diagram.equilibria import EquilibriumSurvey
from continuation.studies.diagram.families import Families

_FIRST_STEPS = 0.2 * SECOND  # of a new family, so that the next trajectories know of it
_BRANCH = 0.1 * SECOND  # of equilibria, with the searches that it leads to
_log = logging.getLogger("continuation")


class Witness:
    """`seen` gives the words for what was seen at each value; `doubts` a sentence for some.

    Without `families`, cycles are not sought, and only the equilibria are held to account.
    """

    def __init__(
        self, model: Model, settings: Settings, survey: EquilibriumSurvey, budget: Budget
    ) -> None:
        self.model, self.settings, self.survey, self.budget = model, settings, survey, budget
        (self.axis,) = settings.axes
        self.families: Families | None = None
        self.seen: defaultdict[float, set[str]] = defaultdict(set)
        self.doubts: dict[float, str] = {}
        self.irregular: dict[float, Fate] = {}
        self.trajectories = 0
        self.escape = ""  # how the first trajectory that was unbounded left
        self._curves: list[Floats] = []  # the rows (x, p) of each branch of equilibria
        rows = np.concatenate([np.empty((0, len(model.states) + 1)), *self._equilibria()])[:, :-1]
        self.reach = Reach(model, rows[inside_domain(model, rows)])

    def _equilibria(self) -> list[Floats]:
        for branch in self.survey.branches[len(self._curves) :]:
            self._curves.append(np.column_stack([branch.states, branch[self.axis.name]]))
        return self._curves

    def _guesses(self, value: float) -> list[Floats]:
        """The feasible equilibria at a value, between the points of their branches."""
        guesses = []
        for curve in self._equilibria():
            offsets = curve[:, -1] - value
            for i in np.flatnonzero((offsets[:-1] <= 0) != (offsets[1:] <= 0)):
                share = offsets[i] / (offsets[i] - offsets[i + 1])
                guesses.append((curve[i] + share * (curve[i + 1] - curve[i]))[:-1])
        return [guess for guess in guesses if inside_domain(self.model, guess)]

    def probe(self, value: float, plan: Plan) -> None:
        _log.info("Simulating at %s = %.4g", self.axis.name, value)
        words, families = self.seen[value], self.families
        try:
            known = Known(
                self.model.with_parameters({self.axis.name: value}), self.settings, self.reach,
                self.budget, lambda own: not families or families.holds_stable(value, own, ALIKE),
            )  # fmt: skip
            known.include(self._guesses(value))
            followed = list(known.equilibria)
            nearest = min(self.irregular, key=lambda other: abs(other - value), default=None)
            known.chaotic_nearby = nearest is not None
            more = [] if nearest is None or not plan.spread else [self.irregular[nearest].last]
            fates = []
            for fate in census(known, plan, len(self.seen), more):
                fates.append(fate)
                self.trajectories += 1
                if fate.outcome is not Outcome.UNDECIDED:
                    words.add(self._account(fate, value, fate.point in followed))
                    followed += [fate.point] if fate.point else []
            stable = any(point.stable for point in known.equilibria)
            ranges = (
                r for family in (families.found if families else ()) for r in family.stable_ranges
            )
            self._judge(value, fates, stable or any(low <= value <= high for low, high in ranges))
        except Exception as error:  # whatever went wrong, the rest of the diagram must not be lost
            words.add(NOT_FOLLOWED)
            self.doubts[value] = f"the simulation failed. {breakdown(error).rstrip('.')}"

    def _account(self, fate: Fate, value: float, followed: bool) -> str:
        """The word for a fate, once everything that it leads to has been begun."""
        if fate.outcome is Outcome.UNBOUNDED:
            self.escape = self.escape or fate.note
            return fate.outcome
        if not is_feasible(self.model, fate):
            return OUTSIDE
        if fate.neutral:
            return NEUTRAL
        if fate.outcome is Outcome.IRREGULAR:
            self.irregular.setdefault(value, fate)
        elif fate.outcome is Outcome.CYCLE:
            return fate.outcome if self._holds_cycle(fate, value, followed) else NOT_FOLLOWED
        elif fate.point is not None and not followed:
            known = len(self.survey.branches)
            self.survey.include(fate.point.state, value)
            self.budget.spent += _BRANCH * (len(self.survey.branches) - known + 0.1)
        return fate.outcome

    def _holds_cycle(self, fate: Fate, value: float, seeded: bool) -> bool:
        families, cycle = self.families, fate.point
        if families is None or fate.followed:
            return families is not None
        if not isinstance(cycle, Cycle):
            self.doubts[value] = f"a trajectory settles on a cycle. {fate.note.rstrip('.')}"
            return False
        if families.max_period is not None and cycle.period >= families.max_period:
            return False
        own = signature(cycle)
        if not (seeded or families.holds_stable(value, own, ALIKE)):
            families.seed(cycle)
            families.follow_stable(0.0, self.budget.spent + _FIRST_STEPS)
        if families.holds_stable(value, own, ALIKE):
            return True
        self.doubts[value] = f"a stable cycle of period {cycle.period:.6g} could not be followed"
        return False

    def _judge(self, value: float, fates: list[Fate], attracting: bool) -> None:
        """What is undecided casts doubt if it is the model's own run, or if nothing attracts.

        Elsewhere it is recorded: near a rate of 0, hardly any trajectory can be waited for.
        """
        words, own = self.seen[value], fates[0]
        undecided = [fate for fate in fates if fate.outcome is Outcome.UNDECIDED]
        explained = attracting or words & {Outcome.IRREGULAR, NEUTRAL}
        as_given = value == self.survey.field.values[self.axis.name]
        if undecided and (not explained or (as_given and own in undecided and not own.stuck)):
            words.add(NOT_FOLLOWED)
            if self.families is not None:
                note = undecided[0].note.rstrip(".")
                self.doubts.setdefault(value, f"a trajectory stayed undecided. {note}")
        elif undecided:
            words.add(Outcome.UNDECIDED)
