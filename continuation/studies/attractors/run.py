"""The attractors of a model at its own parameter values."""

import warnings

import numpy as np

from continuation.collocation.budget import SECOND, Budget
from continuation.core.drift import neutrality
from continuation.core.reduction import reduced
from continuation.core.settings import Settings, positive_number
from continuation.errors import ArgumentError, ContinuationWarning
from continuation.model.field import Field
from continuation.model.model import Model
from continuation.problems.equilibria.steady import require_defined
from continuation.results.attractor import Attractor, Attractors
from continuation.results.point import Point
from continuation.studies.attractors.census import Plan, census
from continuation.studies.attractors.fate import Fate, Outcome, is_feasible, overlap
from continuation.studies.attractors.known import ALIKE, Known
from continuation.studies.attractors.starts import Reach
from continuation.studies.search.run import seeds

_GROWTH = 300.0  # e-folds: the exponent is then good to a few per cent
_PLAN = Plan(5 * SECOND, 2 * SECOND, 15 * SECOND, spread=24, sources=12, growth=_GROWTH)


def attractors(model: Model, *, effort: float = 1) -> Attractors:
    """What trajectories settle on: equilibria, cycles, irregular motion or infinity, each once.

    They start from the model's own start, whose fate comes first, from beside each unstable
    equilibrium, and from seeded states spread over the domain. `effort` multiplies the number of
    those and the work allowed. One that stays undecided is reported in `notes`, with a warning.
    """
    if not isinstance(model, Model):
        hint = " Pass point.model." if isinstance(model, Point) else ""
        raise ArgumentError(f"attractors takes a Model, not a {type(model).__name__}.{hint}")
    plan = _PLAN.times(positive_number(effort, "effort"))
    model, remarks, _ = reduced(model, stimulated=True)
    require_defined(Field(model))
    fates: list[Fate] = []
    notes: list[str] = []
    states = seeds(model)[0]
    reach = Reach(model, np.reshape(states, (-1, len(model.states))))
    try:
        with np.errstate(all="ignore"):
            known = Known(model, Settings(()), reach, Budget())
            known.include(states)
            fates.extend(census(known, plan))
    except KeyboardInterrupt:
        notes.append("Interrupted before every trajectory was decided.")
    found: list[Attractor] = []
    for fate in fates:
        if fate.outcome is not Outcome.UNDECIDED and not any(_same(fate, a, reach) for a in found):
            found.append(_attractor(model, fate))
    # The search is for the stable equilibria too: their basins may be too small for any start.
    for point in known.equilibria:
        if point.stable and point.feasible and not any(a.point is point for a in found):
            rate, state = float(point.eigenvalues[0].real), point.state
            found.append(Attractor(model, "equilibrium", point, state, state, rate, state))
    if undecided := [fate for fate in fates if fate.outcome is Outcome.UNDECIDED]:
        notes.append(_undecided(model, undecided, len(fates)))
    if notes:
        warnings.warn("\n".join(notes), ContinuationWarning, stacklevel=2)
    return Attractors(model, tuple(found), len(fates), (*notes, *remarks))


def _attractor(model: Model, fate: Fate) -> Attractor:
    outside = fate.outcome is not Outcome.UNBOUNDED and not is_feasible(model, fate)
    resting = fate.neutral and fate.outcome is Outcome.EQUILIBRIUM
    neutral = neutrality(Field(model), fate.last, abs(fate.visited).max(axis=0)) if resting else ""
    note = " ".join(filter(None, [fate.note, neutral, "It lies outside the domain." * outside]))
    lowest, highest = fate.extremes
    return Attractor(
        model, str(fate.outcome), fate.point, lowest, highest, fate.lyapunov, fate.start, note
    )


def _same(fate: Fate, other: Attractor, reach: Reach) -> bool:
    if fate.outcome != other.kind:
        return False
    if fate.outcome is Outcome.UNBOUNDED or (fate.neutral and "continuum" in other.note):
        return True
    if fate.point is not None or other.point is not None:
        return fate.point is other.point
    extremes = np.array([other.lowest, other.highest])
    if fate.outcome is Outcome.IRREGULAR:
        return overlap(fate.extremes, extremes, reach.sizes)
    return bool((abs(fate.extremes - extremes) <= ALIKE * reach.sizes).all())


def _undecided(model: Model, fates: list[Fate], count: int) -> str:
    shown = zip(model.states[:6], fates[0].start, strict=False)
    start = ", ".join(f"{name} = {value:.6g}" for name, value in shown)
    remedy = "" if all(fate.stuck for fate in fates) else " A larger effort may decide them."
    return (
        f"{len(fates)} of {count} trajectories stayed undecided, the first from {start}. "
        f"{fates[0].note}{remedy}"
    )
