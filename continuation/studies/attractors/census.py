"""The fates of many trajectories at one set of parameter values."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from continuation.arrays import Floats
from continuation.results.point import inside_domain
from continuation.studies.attractors.fate import Fate, Outcome
from continuation.studies.attractors.known import Known
from continuation.studies.attractors.starts import beside, conserving, own_start
from continuation.studies.attractors.voyage import Voyage


class Plan(NamedTuple):
    """How thorough a census is.

    own_work, other_work   allowed to the trajectory from the model's start, and to each other one
    total_work             after which no further trajectory is begun
    spread                 the number of seeded starts
    sources                the most unstable equilibria to start beside
    growth                 the e-folds of a tangent that show chaos
    """

    own_work: float
    other_work: float
    total_work: float
    spread: int
    sources: int
    growth: float

    def times(self, effort: float) -> "Plan":
        work = self.own_work * effort, self.other_work * effort, self.total_work * effort
        return Plan(*work, round(self.spread * effort), self.sources, self.growth)


def census(known: Known, plan: Plan, seed: int = 0, more: Sequence[Floats] = ()) -> Iterator[Fate]:
    """That of the model's own start comes first. `more` are further starts."""
    limit, generator = known.budget.spent + plan.total_work, np.random.default_rng(seed)
    own = Voyage(known, own_start(known.field, known.reach), plan.growth).run(plan.own_work)
    if own.outcome not in (Outcome.UNBOUNDED, Outcome.UNDECIDED):
        known.reach.cover(*own.visited)
    yield own
    if own.neutral and own.outcome is Outcome.EQUILIBRIUM:
        plan = plan._replace(spread=min(plan.spread, 1))  # each start has a rest of its own
    for start in _starts(known, plan, generator, more):
        if known.budget.spent > limit:
            return
        state = conserving(known.field, start, known.reach.sizes)
        if state is not None and inside_domain(known.model, state):
            yield Voyage(known, state, plan.growth).run(plan.other_work)


def _starts(
    known: Known, plan: Plan, generator: np.random.Generator, more: Sequence[Floats]
) -> Iterator[Floats]:
    yield from more
    sources = [point for point in known.equilibria if point.unstable_count and point.feasible]
    # Those nearest the model's own states come first: remote ones are often artefacts of its form.
    sources.sort(key=lambda point: known.distance(point, known.reach.centre))
    sources.sort(key=lambda point: not point.eigenvalues[0].imag)
    for point in sources[: plan.sources]:
        yield from beside(known.field, point, known.reach, generator)
    for _ in range(plan.spread):
        yield known.reach.spread(generator, logarithmic=bool(generator.integers(2)))
