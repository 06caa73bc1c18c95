"""The values behind a name: along a branch, round a cycle, or in the course of a trajectory."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from continuation.arrays import Floats
from continuation.errors import ArgumentError, UnknownNameError, suggest
from continuation.model.model import Model, state_index, structure_of
from continuation.model.syntax import clean_name
from continuation.model.tape import Tape
from continuation.results.branch import Branch
from continuation.results.cycle import Cycle
from continuation.results.trajectory import Trajectory

_SMOOTH = 400  # vertices that make an orbit look smooth
_FINE = 4000  # the same for a trajectory, whose own steps may be long


def varying(model: Model) -> list[str]:
    """The names whose values change along an orbit."""
    return [*model.states, *model.quantities]


def derived(branches: Sequence[Branch]) -> list[str]:
    """What branches offer beyond their model's names: the period, coefficients and R0."""
    model, points = branches[0].model, [point for branch in branches for point in branch]
    names = ["period"] * any(isinstance(point, Cycle) for point in points)
    names += dict.fromkeys(key for point in points for key in point.coefficients)
    names += ["R0"] * bool(model.infected)
    return [name for name in names if name not in {*varying(model), *model.parameters}]


def checked(name: object, known: Sequence[str]) -> str:
    """The spelling under which a user's name is known."""
    if not isinstance(name, str):
        raise ArgumentError(f"Name one quantity to draw, such as {known[0]!r}, not {name!r}.")
    if clean_name(name) not in known:
        hint = "R0 needs a model that declares `infected`." if name == "R0" else ""
        raise UnknownNameError(f"Cannot draw {name!r}. {hint or suggest(name, known)}")
    return clean_name(name)


def on_branch(branch: Branch, name: str) -> list[Floats]:
    """One array of values, or for cycles two: the greatest and the least on each orbit."""
    model = branch.model
    if name in varying(model) and any(isinstance(point, Cycle) for point in branch):
        if name in model.equations:
            return [branch.max[name], branch.min[name]]
        spans = [
            on_cycle(p, name, cycle_times(p)) if isinstance(p, Cycle) else np.array([p[name]])
            for p in branch
        ]
        return [np.array([extreme(span) for span in spans]) for extreme in (np.max, np.min)]
    if name in (*varying(model), *model.parameters, *branch.over):
        return [branch[name]]
    if name == "R0":
        from continuation.studies.reproduction import reproduction_numbers

        return [reproduction_numbers(branch)]
    return [branch[name] if name in derived([branch]) else np.full(len(branch), np.nan)]


def _subdivided(knots: Floats, total: int, least: int) -> Floats:
    parts = max(least, total // len(knots))
    positions = np.arange((len(knots) - 1) * parts + 1) / parts
    return np.asarray(np.interp(positions, np.arange(len(knots)), knots))


def cycle_times(cycle: Cycle, count: int = _SMOOTH) -> Floats:
    """Times over one period, dense where the mesh is, so that no spike is missed."""
    return _subdivided(cycle.orbit.mesh, count, 2) * cycle.period


def trajectory_times(trajectory: Trajectory) -> Floats:
    return _subdivided(trajectory.t, _FINE, min(4, 1 + 10 * _FINE // len(trajectory)))


def on_cycle(cycle: Cycle, name: str, times: Floats) -> Floats:
    return _in_time(cycle.base, cycle.free, name, cycle, times)


def on_trajectory(trajectory: Trajectory, name: str, times: Floats) -> Floats:
    """NaN where a quantity looks back to before the start, since the history is not kept."""

    def states(at: Floats) -> Floats:
        if len(trajectory) == 1:
            return trajectory.states[np.zeros(len(at), dtype=int)]
        inside = np.clip(at, trajectory.t[0], trajectory.t[-1])
        return np.where((at < trajectory.t[0])[:, None], np.nan, trajectory(inside))

    return _in_time(trajectory.model, {}, name, states, times)


def _in_time(
    model: Model,
    free: Mapping[str, float],
    name: str,
    states: Callable[[Floats], Floats],
    times: Floats,
) -> Floats:
    """A state or quantity along a solution, with delayed states taken from its past."""
    if name in model.equations:
        return states(times)[:, state_index(model)[name]]
    structure = structure_of(model)
    key = ("in time", name)
    if key not in structure.cache:
        lagged = [node for row in structure.lagged for node in row]
        inputs = [*structure.states, *lagged, *structure.parameters, structure.time]
        outputs = structure.unlocked([structure.quantities[name]])
        if _looks_elsewhere(model, outputs, lagged):
            raise ArgumentError(f"Cannot draw {name!r}: it has a delay that no equation has.")
        structure.cache[key] = Tape(structure.graph, inputs, outputs)
    here = model.with_parameters({p: v for p, v in free.items() if p in model.parameters})
    rows = [states(times - delay).T for delay in (0.0, *here.delays)]
    constants = np.outer(list(here.parameters.values()), np.ones(len(times)))
    return np.asarray(structure.cache[key](np.vstack([*rows, constants, times]))[0])


def _looks_elsewhere(model: Model, outputs: list[int], lagged: list[int]) -> bool:
    """Whether the outputs need a delayed state other than those in `lagged`."""
    structure = structure_of(model)
    rest = structure.graph.substitute(outputs, dict.fromkeys(lagged, structure.time))
    return structure.present(rest) != rest
