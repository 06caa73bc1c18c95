"""Continuation and simulation, each seeding and checking the other, within counted work.

The work goes in turn to the stable cycles that Hopf points lead to; to the attractors at the
model's own value and across the range; to the widest stretch that still has no stable solution; to
unstable cycles; and to any regime in which nothing has been simulated yet.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from continuation.arrays import Floats
from continuation.collocation.budget import SECOND, Budget
from continuation.core.settings import Settings
from continuation.model.model import Model
from continuation.problems.normal_forms.domain import swings_across_edge
from continuation.results.diagram import Diagram
from continuation.results.kinds import Kind
from continuation.results.regimes import NOT_FOLLOWED, Regime
from continuation.studies.attractors.census import Plan
from continuation.studies.attractors.fate import Outcome
from continuation.studies.diagram.equilibria import EquilibriumSurvey
from continuation.studies.diagram.families import Families
from continuation.studies.diagram.gaps import Gap, Ladder, gaps
from continuation.studies.diagram.maxima import local_maxima
from continuation.studies.diagram.witness import Witness

# Work, at an effort of 1.
_TOTAL = 18 * SECOND
_RESERVE = 0.1  # of the total, kept back from the search for attractors
_SLICE = 1.5 * SECOND  # for stable cycles between two simulations, until the range has been covered
_FIRST_PATIENCE = 0.5 * SECOND  # enough for a small model's whole family, canard and all
_PATIENCE = 0.02 * SECOND
_UNSTABLE = 2.0 * SECOND  # or so many linearisations of 60 intervals, if the model is large:
_UNSTABLE_STEPS = 250
_UNNOTICED = 2.5 * SECOND  # until this much is spent, any gap is worth a try
_PRICE = 500 * SECOND  # beyond that, a gap is worth its share of the range times this
_LEAST_WINDOW = 0.01  # of the range: the stable stretch that a gap is hoped to hold, at least
_QUICK_GAIN = 1 / (
    5 * SECOND
)  # of the range: what a family must yield while others wait for a seed
_LAST_LOOK = 0.6 * SECOND  # for the regimes that have had no simulation
_ORBIT_DIAGRAM = 0.9 * SECOND

_GROWTH = 20.0  # e-folds: more than any cycle's tangent gains in passing
_AT_OWN_VALUE = Plan(3 * SECOND, 0.3 * SECOND, 1.0 * SECOND, 8, 6, _GROWTH)
_ACROSS = Plan(0.5 * SECOND, 0.1 * SECOND, 0.1 * SECOND, 2, 3, _GROWTH)
_IN_GAP = Plan(0.5 * SECOND, 0.1 * SECOND, 0.01 * SECOND, 0, 1, _GROWTH)
_FOR_EQUILIBRIA = Plan(0.05 * SECOND, 0.0, 0.0, 0, 0, _GROWTH)

# So many values across the range are simulated, as long as that has cost less than so much.
_RUNGS = ((7, math.inf), (13, 1.0 * SECOND), (34, 0.1 * SECOND))
_GOLDEN = (5**0.5 - 1) / 2
_INSET = 1e-3  # of the ladder: a model often degenerates on the bound itself
# Of the ladder: how near to a value with no stable solution it is worth trying again.
_WINDOWS, _ELSEWHERE = 1 / 32, 1 / 10
_FINEST = 1e-6  # of the ladder: a gap may be the mere error of the ends beside it
_MOST_STATES = 400
_MOST_LISTED = 4


class Crosscheck:
    def __init__(
        self, model: Model, settings: Settings, survey: EquilibriumSurvey, effort: float
    ) -> None:
        self.model, self.settings, self.survey, self.effort = model, settings, survey, effort
        (self.axis,), self.budget = settings.axes, Budget()
        self.witness, self.ladder = Witness(model, settings, survey, self.budget), Ladder(self.axis)
        self.families: Families | None = None
        self._steady: list[Regime] = []  # the regimes of the equilibria alone
        self._branch_count = -1
        self._works: dict[float, float] = {}  # of the simulations, by value
        self._maxima: dict[str, Floats] = {}

    @property
    def _simulable(self) -> bool:
        return len(self.model.states) <= _MOST_STATES

    def run_for_equilibria(self) -> None:
        """Where none is known to be stable, Newton's method may have missed one."""
        self._update()
        for row in self._steady:
            if not row.attractors:
                self._probe(self._inside(row), _FOR_EQUILIBRIA)

    def run(self, doublings: int, max_period: float | None) -> None:
        budget, effort, sizes = self.budget, self.effort, self.witness.reach.sizes
        families = Families(self.model, self.settings, sizes, budget, doublings, max_period)
        self.families = self.witness.families = families
        total = max(effort * _TOTAL - self.survey.spent, effort * _TOTAL / 2)
        searching = (1 - _RESERVE) * total
        self._update()
        families.follow_stable(effort * _FIRST_PATIENCE, effort * _SLICE)
        for value, plan in self._across():
            if budget.spent < searching:
                self._probe(value, plan)
                families.follow_stable(
                    _PATIENCE, min(budget.spent + effort * _SLICE, searching), _QUICK_GAIN
                )
        self._fill_gaps(families, searching)
        unstable = max(
            _UNSTABLE, _UNSTABLE_STEPS * budget.cost(60, delayed=bool(self.model.delays))
        )
        families.follow_rest(effort * unstable, total - effort * _ORBIT_DIAGRAM)
        self._visit_rows(families, total)
        if self.witness.irregular:
            self._maxima = local_maxima(self.witness, self._rows(families), effort * _ORBIT_DIAGRAM)

    def _update(self) -> None:
        """Take in the branches of equilibria found since last time."""
        if self._branch_count == len(self.survey.branches):
            return
        self._branch_count = len(self.survey.branches)
        plain = Diagram(self.model, self.settings.over, tuple(self.survey.branches))
        self._steady = list(plain.regimes())
        if self.families is not None:
            points = plain.special(Kind.HOPF)
            self.families.include(hopf for hopf in points if not swings_across_edge(hopf))

    def _probe(self, value: float, plan: Plan) -> None:
        if self._simulable and value not in self.witness.seen:
            spent = self.budget.spent
            self.witness.probe(value, plan.times(self.effort))
            self._works[value] = min(self.budget.spent - spent, plan.own_work)
            self._update()

    def _inside(self, row: Regime) -> float:
        own = self.survey.system.field.values[self.axis.name]
        return own if row.low < own < row.high else self.ladder.between(row.low, row.high)

    def _across(self) -> Iterator[tuple[float, Plan]]:
        """The model's own value, marks, each regime with nothing stable, the bounds, the rest."""
        own, ladder = self.survey.system.field.values[self.axis.name], self.ladder
        for value in (own, *self.axis.marks):
            if self.axis.low <= value <= self.axis.high:
                yield value, _AT_OWN_VALUE if value == own else _ACROSS
        for row in sorted(self._steady, key=lambda row: -ladder.width(row.low, row.high)):
            if not row.attractors and not self._visited(row):
                yield self._inside(row), _ACROSS
        yield from ((ladder.value(position), _ACROSS) for position in (1 - _INSET, _INSET))
        # Multiples of the golden ratio are evenly spread, wherever they stop.
        for rung in itertools.count():
            spent = sum(self._works.values()) - self._works.get(own, 0.0)
            if not any(rung < self.effort * n and spent < self.effort * work for n, work in _RUNGS):
                return
            yield ladder.value((0.4871 + rung * _GOLDEN) % 1), _ACROSS

    def _visited(self, row: Regime) -> bool:
        return any(row.low <= value <= row.high for value in self.witness.seen)

    def _fill_gaps(self, families: Families, until: float) -> None:
        """Where the most range is to be had for the least work, while that is worth its price."""
        budget, witness = self.budget, self.witness
        while budget.spent < until and self._simulable:
            covered = [(row.low, row.high) for row in self._steady if row.attractors]
            covered += [each for family in families.found for each in family.stable_ranges]
            tried = {value: self._clearance(words) for value, words in witness.seen.items()}
            found = gaps(self.ladder, self.axis, covered, tried)
            open_gaps = (g for g in found if g.width > _FINEST and g.value not in witness.seen)
            offers = [(self._worth(gap, families), gap.value) for gap in open_gaps]
            worth, value = max(offers, default=(0.0, None))
            if budget.spent > self.effort * _UNNOTICED and worth * self.effort * _PRICE < 1:
                worth, value = 0.0, None
            spent = budget.spent
            families.follow_stable(_PATIENCE, until, worth)
            if budget.spent > spent:
                continue  # the gaps have changed
            if value is None:
                return
            self._probe(value, _IN_GAP)
        families.follow_stable(_PATIENCE, until)

    def _worth(self, gap: Gap, families: Families) -> float:
        """The range to be had for a unit of work, going by the nearest families and simulation."""
        name, works = self.axis.name, self._works
        by_distance = sorted(families.found, key=lambda f: abs(f.front.fixed[0][name] - gap.value))
        sides = [side for family in by_distance[:2] for side in family.sides]
        window = max(sum(side.stable_range for side in sides) / 2, _LEAST_WINDOW)
        simulating = works[min(works, key=lambda other: abs(other - gap.value))]
        return min(gap.width, window) / (sum(side.spent for side in sides) / 2 + simulating + 1.0)

    def _clearance(self, words: set[str]) -> float:
        """Periodic windows lie thick in irregular ranges, and beside cycles that were lost."""
        dense = words & {Outcome.IRREGULAR, NOT_FOLLOWED, Outcome.CYCLE}
        return (_WINDOWS if dense else _ELSEWHERE) / max(self.effort, 1)

    def _rows(self, families: Families) -> list[Regime]:
        branches = (*self.survey.branches, *families.so_far())
        seen = _by_word(self.witness.seen.items())
        return list(Diagram(self.model, self.settings.over, branches, simulated=seen).regimes())

    def _visit_rows(self, families: Families, until: float) -> None:
        """Those without an attractor first. What is found there may make new rows."""
        budget, ladder = self.budget, self.ladder
        until = min(until, max(budget.spent + self.effort * _LAST_LOOK, self.effort * _UNNOTICED))
        while budget.spent < until and self._simulable:
            rows = [row for row in self._rows(families) if not self._visited(row)]
            rows.sort(key=lambda row: (row.attractors > 0, -ladder.width(row.low, row.high)))
            count = len(families.found), len(self.survey.branches)
            for row in rows:
                if budget.spent < until:
                    self._probe(self._inside(row), _IN_GAP)
                    families.follow_stable(_PATIENCE, until)
            if count == (len(families.found), len(self.survey.branches)):
                return
            families.follow_rest(self.effort * _LAST_LOOK, until)

    def added_to(self, plain: Diagram, *, interrupted: bool) -> Diagram:
        """The diagram of the equilibria, with the cycles and all that was seen."""
        witness, name = self.witness, self.axis.name
        families = self.families.branches(interrupted=interrupted) if self.families else []
        doubts = [f"At {name} = {v:.8g} {text}." for v, text in sorted(witness.doubts.items())]
        search = plain.search
        if witness.seen:
            undecided = sum(Outcome.UNDECIDED in words for words in witness.seen.values())
            search += (
                f" {witness.trajectories} trajectories were run at {len(witness.seen)} values."
                + f" At {undecided} of them some stayed undecided beside a known attractor."
                * bool(undecided)
            )
            search += f" One escaped: {witness.escape}" * bool(
                witness.escape and not plain.branches
            )
        elif self.families:
            search += f" Models of over {_MOST_STATES} states are not simulated." * (
                not interrupted
            )
        whole = replace(
            plain, branches=(*plain.branches, *families), notes=(*plain.notes, *doubts),
            search=search, simulated=_by_word(witness.seen.items()), maxima=self._maxima,
        )  # fmt: skip
        if self.families is None or interrupted or not witness.seen:
            return whole
        return replace(whole, notes=(*plain.notes, *self._unsearched(whole), *doubts))

    def _unsearched(self, whole: Diagram) -> list[str]:
        rows = [r for r in whole.regimes() if r.remark == NOT_FOLLOWED and not self._visited(r)]
        if not rows:
            return []
        share = sum(row.high - row.low for row in rows) / (self.axis.high - self.axis.low)
        rows.sort(key=lambda row: row.low - row.high)
        listed = "; ".join(f"{row.low:.7g} to {row.high:.7g}" for row in rows[:_MOST_LISTED])
        return [
            f"The attractors were not sought in {len(rows)} regime(s), {100 * share:.2g}% of the "
            f"range of {self.axis.name} ({listed}{'; ...' * (len(rows) > _MOST_LISTED)}). Raise "
            "effort, or narrow the range."
        ]


def _by_word(seen: Iterable[tuple[float, set[str]]]) -> dict[str, Floats]:
    pairs = sorted((str(word), value) for value, words in seen for word in words)
    return {word: np.array([v for w, v in pairs if w == word]) for word in dict(pairs)}
