"""The values behind a name: along a branch, round a cycle, or in the course of a trajectory."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from continuation.arrays import Floats
from continuation.errors import ArgumentError, UnknownNameError, suggest
from continuation.model.language.syntax import clean_name
from continuation.model.model import Model
from continuation.results.branch import Branch
from continuation.results.cycle import Cycle
from continuation.results.in_time import in_time
from continuation.results.trajectory import Trajectory, states_or_nan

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
    return in_time(cycle.base if name in cycle.base.equations else cycle.model, name, cycle, times)


def on_trajectory(trajectory: Trajectory, name: str, times: Floats) -> Floats:
    return in_time(trajectory.model, name, partial(states_or_nan, trajectory), times)
