"""The solutions of a diagram at one value of its parameter, each solved for there."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from continuation.core.settings import Settings, read_axes
from continuation.core.stepper import Run
from continuation.core.system import Data, Node, System
from continuation.errors import ArgumentError, ContinuationError, ContinuationWarning
from continuation.problems.equilibria.run import equilibrium_system
from continuation.problems.equilibria.start import start_at
from continuation.results.branch import Branch
from continuation.results.cycle import Cycle
from continuation.results.diagram import Diagram
from continuation.results.identity import distinct
from continuation.results.kinds import Kind
from continuation.results.point import Point, place
from continuation.results.regime_rows import parameter_values

_MOST_STEPS = 400


def solutions_at(diagram: Diagram, values: Mapping[str, float], infeasible: bool) -> list[Point]:
    settings = _settings(diagram, values)
    (axis,), found = settings.axes, list[Point]()
    for branch in diagram.branches:
        for index in _steps_over(branch, axis.name, axis.marks[0]):
            ends = branch[index : index + 2]
            if not (infeasible or any(point.feasible for point in ends)):
                continue
            if (point := _within(ends, settings)) is None:
                message = f"The {branch.kind} near {place(ends[0])} could not be solved for here."
                warnings.warn(message, ContinuationWarning, stacklevel=4)
            elif infeasible or point.feasible:
                found.append(
                    replace(point, kind=Kind.REGULAR) if point.kind is Kind.MARKED else point
                )
    return distinct(found, diagram.branches)


def _settings(diagram: Diagram, values: Mapping[str, float]) -> Settings:
    if len(diagram.over) != 1:
        raise ArgumentError(
            "`at` is for a diagram over one parameter. For a place in a plane, pass "
            "model.with_parameters(...) to find_equilibria or attractors."
        )
    ((name, (low, high)),) = diagram.over.items()
    if not isinstance(values, Mapping) or len(values) != 1 or np.ndim([*values.values()]) != 1:
        raise ArgumentError(
            f"Give one value of {name}, as in {{'{name}': {low:g}}}, not {values!r}."
        )
    (axis,) = read_axes(diagram.over, [1], values, diagram.settings.get("log"))
    if not low <= axis.marks[0] <= high:
        raise ArgumentError(f"The diagram covers {name} from {low:g} to {high:g}, not {values!r}.")
    return Settings((axis,), diagram.settings.get("tolerance", Settings.tolerance))


def _steps_over(branch: Branch, name: str, value: float) -> Iterator[int]:
    offsets = np.sign(np.array(parameter_values(branch, name)) - value)
    for index in np.flatnonzero(offsets[:-1] * offsets[1:] <= 0).tolist():
        if offsets[index] or not index:  # a point at the value belongs to the step before it
            yield index


def _within(ends: tuple[Point, ...], settings: Settings) -> Point | None:
    """From an ordinary end of a step, the nearer one first."""
    (axis,) = settings.axes
    value = axis.marks[0]
    for point in ends:
        if point[axis.name] == value:
            return point
    starts = sorted(ends, key=lambda point: abs(point[axis.name] - value))
    for start in sorted(starts, key=lambda point: point.kind not in (Kind.REGULAR, Kind.MARKED)):
        try:
            with np.errstate(all="ignore"):
                found = _from(start, settings)
        except ContinuationError:
            continue
        if found is not None:
            return found
    return None


def _from(start: Point, settings: Settings) -> Point | None:
    if not isinstance(start, Cycle):
        steady = equilibrium_system(start.base, settings)
        u = np.append(start.state, start[steady.axis.name])
        axes = (steady.axis.focused(u[-1]),)
        steady = type(steady)(steady.field.suited_to(u), replace(settings, axes=axes))
        return _to_mark(steady, start_at(steady, u))
    if (start.lowest == start.highest).all():
        return None
    from continuation.problems.cycles.solver import CycleSolver
    from continuation.problems.cycles.starts import from_cycle
    from continuation.problems.cycles.system import CycleSystem

    system = CycleSystem(CycleSolver(start.model, settings))
    return _to_mark(system, from_cycle(system, start))


def _to_mark(system: System[Data], node: Node[Data]) -> Point | None:
    value = system.settings.axes[0].marks[0]
    if node.u[-1] == value:
        return system.point(node)
    run = Run(system, node if node.tangent[-1] * (value - node.u[-1]) > 0 else system.reverse(node))
    for _ in range(_MOST_STEPS):
        run.advance()
        marked = [point for point in run.log.points if point.kind is Kind.MARKED]
        if marked or run.log.end:
            return marked[0] if marked else None
    return None
