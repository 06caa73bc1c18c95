"""The diagram over one parameter: every branch that seeds and branch points lead to, each once."""

import numpy as np

from continuation.core.branches import interrupted
from continuation.core.settings import Settings
from continuation.model.model import Model
from continuation.problems.normal_forms.domain import swings_across_edge
from continuation.results.branch import Branch
from continuation.results.diagram import Diagram
from continuation.results.kinds import Kind
from continuation.studies.diagram.equilibria import EquilibriumSurvey

DOUBLINGS = 2


def trace_diagram(
    model: Model,
    settings: Settings,
    *,
    cycles: bool,
    doublings: int = DOUBLINGS,
    max_period: float | None = None,
) -> Diagram:
    """As `diagram` over one parameter, without warnings."""
    survey = EquilibriumSurvey(model, settings)
    record = settings.record() | {
        "cycles": cycles,
        "doublings": doublings,
        "max_period": max_period,
    }
    families: list[Branch] = []
    try:
        survey.run()
        if cycles:
            families = _cycles(model, survey.branches, settings, doublings, max_period)
        if any(map(interrupted, families)):
            raise KeyboardInterrupt
    except KeyboardInterrupt:
        survey.notes.append("Interrupted before every branch was followed.")
    branches = (*sorted(survey.branches, key=_simplicity), *families)
    notes = tuple(dict.fromkeys(survey.notes))
    return Diagram(model, settings.over, branches, (), record, notes, survey.summary())


def _cycles(
    model: Model,
    equilibria: list[Branch],
    settings: Settings,
    doublings: int,
    max_period: float | None,
) -> list[Branch]:
    """The families from Hopf points, and then any that trajectories reach."""
    from continuation.studies.diagram.attractors import with_stray_cycles
    from continuation.studies.diagram.families import cycle_families

    hopf_points = Diagram(model, settings.over, tuple(equilibria)).special(Kind.HOPF)
    starts = [hopf for hopf in hopf_points if not swings_across_edge(hopf)]
    families = cycle_families(starts, settings, doublings=doublings, max_period=max_period)
    return with_stray_cycles(
        model, equilibria, families, settings, doublings=doublings, max_period=max_period
    )


def _simplicity(branch: Branch) -> tuple[int, float]:
    """Orders extinction before coexistence, which gives generated names their customary order."""
    states = branch.states
    return int(states.any(axis=0).sum()), float(np.median(abs(states)))
