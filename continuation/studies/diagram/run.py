"""The whole bifurcation diagram from the equations alone."""

from dataclasses import replace

from continuation.core.branches import warn_if_incomplete
from continuation.core.drift import drift
from continuation.core.reduction import reduced
from continuation.core.settings import (
    Logarithmic,
    Marks,
    Over,
    Settings,
    positive_number,
    read_axes,
    whole_number,
)
from continuation.errors import ArgumentError
from continuation.model.model import Model
from continuation.results.diagram import Diagram
from continuation.results.remarks import EMPTY
from continuation.studies.diagram.equilibria import NONE_FOUND
from continuation.studies.diagram.line import DOUBLINGS, trace_diagram


def diagram(
    model: Model,
    over: Over,
    *,
    cycles: bool = True,
    doublings: int = DOUBLINGS,
    max_period: float | None = None,
    effort: float = 1,
    mark: Marks | None = None,
    log: Logarithmic = None,
    tolerance: float = Settings.tolerance,
    max_step: float = Settings.max_step,
    max_steps: int = Settings.max_steps,
) -> Diagram:
    """Over one parameter, all branches; over two, all curves and the regions between them.

    cycles     over one parameter, also follow cycles, and check the diagram by simulation
    doublings  how many successive period doublings to switch at
    effort     multiplies the work allowed, which is counted and so the same on every machine
    The other keywords are those of `continue_equilibria` and `continue_cycles`.
    """
    if not isinstance(model, Model):
        raise ArgumentError(
            f"A diagram needs a Model, not a {type(model).__name__}. Use load_model for a name or "
            "a file, or point.model for a point."
        )
    settings = Settings(read_axes(over, [1, 2], mark, log), tolerance, max_step, max_steps)
    doublings = whole_number(doublings, "doublings", least=0)
    max_period = None if max_period is None else positive_number(max_period, "max_period")
    effort = positive_number(effort, "effort")
    model, remarks, _ = reduced(model, settings.over)
    if len(settings.axes) == 2:
        from continuation.studies.diagram.plane import plane_diagram

        result = plane_diagram(model, settings)
    else:
        result = trace_diagram(
            model,
            settings,
            cycles=bool(cycles),
            doublings=doublings,
            max_period=max_period,
            effort=effort,
        )
    reasons = [end.message for branch in result.branches for end in branch.ends if end.failed]
    reasons += [note for branch in result.branches for note in branch.notes]
    notes = [_advised(note, model) for note in dict.fromkeys([*result.notes, *reasons])]
    empty = not (result.regions or any(branch.feasible.any() for branch in result.branches))
    if empty and not notes:
        outside = "Every branch found lies outside the domain. " * bool(result.branches)
        remarks = (f"{EMPTY} {outside}{result.search}", *remarks)
    if (empty or notes) and not _attracts(result):
        cause = list(filter(None, [drift(_within(model, settings))]))
        notes, remarks = (cause + notes, remarks) if notes else (notes, (*remarks, *cause))
    warn_if_incomplete(replace(result, notes=tuple(notes)))
    return replace(result, notes=(*notes, *remarks))


def _advised(note: str, model: Model) -> str:
    """Where no equilibrium was found, ask for what would help the search and was not given."""
    missing = " or ".join(f"a `{name}`" for name in ("start", "domain") if not getattr(model, name))
    return f"{note} Give the model {missing}." if note == NONE_FOUND and missing else note


def _attracts(result: Diagram) -> bool:
    """Whether it holds a feasible attractor, or was stopped before it could."""
    interrupted = any(note.startswith("Interrupted") for note in result.notes)
    return interrupted or any((b.stable & b.feasible).any() for b in result.branches)


def _within(model: Model, settings: Settings) -> Model:
    """The model, with any free parameter that is out of range moved to the middle of that."""
    outside = [
        axis
        for axis in settings.axes
        if not axis.low <= model.parameters.get(axis.name, axis.low) <= axis.high
    ]
    return model.with_parameters({axis.name: axis.at(0.5) for axis in outside})
