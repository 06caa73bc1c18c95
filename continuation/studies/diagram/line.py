"""The diagram over one parameter: the equilibria, and then what simulation and cycles add."""

import numpy as np

from continuation.core.settings import Settings
from continuation.model.model import Model
from continuation.results.branch import Branch
from continuation.results.diagram import Diagram
from continuation.studies.diagram.equilibria import EquilibriumSurvey

DOUBLINGS = 2
_INTERRUPTED = "Interrupted before every branch was followed."


def trace_diagram(
    model: Model,
    settings: Settings,
    *,
    cycles: bool,
    doublings: int = DOUBLINGS,
    max_period: float | None = None,
    effort: float = 1,
) -> Diagram:
    """As `diagram` over one parameter, without warnings."""
    record = settings.record() | {
        "cycles": cycles,
        "doublings": doublings,
        "max_period": max_period,
    }
    survey, check, interrupted = EquilibriumSurvey(model, settings, max(effort, 1)), None, False
    try:
        survey.run()
        if cycles or not all(survey.searches):
            from continuation.studies.diagram.crosscheck import Crosscheck

            check = Crosscheck(model, settings, survey, effort)
            with np.errstate(all="ignore"):
                check.run(doublings, max_period) if cycles else check.run_for_equilibria()
    except KeyboardInterrupt:
        interrupted = True
    branches = tuple(sorted(survey.branches, key=_simplicity))
    notes = (*[_INTERRUPTED] * interrupted, *dict.fromkeys(survey.notes))
    record |= {"effort": float(effort)}
    result = Diagram(model, settings.over, branches, (), record, notes, survey.summary())
    return result if check is None else check.added_to(result, interrupted=interrupted)


def _simplicity(branch: Branch) -> tuple[int, float]:
    """Orders extinction before coexistence, which gives generated names their customary order."""
    states = branch.states
    return int(states.any(axis=0).sum()), float(np.median(abs(states)))
