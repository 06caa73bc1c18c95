"""The whole bifurcation diagram from the equations alone."""

from dataclasses import replace

from continuation.core.branches import warn_if_incomplete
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
from continuation.results.diagram import EMPTY, Diagram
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
    result = replace(result, notes=tuple(dict.fromkeys([*result.notes, *reasons])))
    warn_if_incomplete(result)
    if result.notes or result.regions or any(branch.feasible.any() for branch in result.branches):
        return result
    outside = "Every branch found lies outside the domain. " * bool(result.branches)
    return replace(result, notes=(f"{EMPTY} {outside}{result.search}",))
