"""Going on with a branch that stopped: at a bound, at a limit on steps or period, or by Ctrl-C."""

from dataclasses import replace

import numpy as np

from continuation.core.branches import follow, warn_if_incomplete
from continuation.core.settings import Over, Settings, read_axes
from continuation.errors import ArgumentError
from continuation.results.branch import Branch, End
from continuation.results.cycle import Cycle
from continuation.results.kinds import Kind, Reason
from continuation.results.point import Point


def extend(
    branch: Branch,
    over: Over | None = None,
    *,
    max_steps: int | None = None,
    max_period: float | None = None,
) -> Branch:
    """A longer branch, made by going on from each end that can; the rest is not computed again.

    over        wider ranges for some or all of the branch's free parameters
    max_steps   further steps to allow at each end; by default as many as the first time
    max_period  a larger limit on the period of cycles
    """
    if not isinstance(branch, Branch):
        raise ArgumentError(f"Only a Branch can be extended, not a {type(branch).__name__}.")
    settings, record = _settings(branch, over, max_steps), dict(branch.settings)
    if max_period is not None:
        record["max_period"] = max_period
    branch = replace(branch, over=settings.over, settings=record | settings.record())
    for _ in range(2):
        branch = _reversed(branch)
        if _can_go_on(branch.ends[-1], settings, max_period is not None):
            branch = _go_on(branch, settings)
    warn_if_incomplete(branch)
    return branch


def _settings(branch: Branch, over: Over | None, max_steps: int | None) -> Settings:
    given = {} if over is None else Settings(read_axes(over, [1, 2], log=False)).over
    for name, (low, high) in given.items():
        if name not in branch.over:
            raise ArgumentError(f"The branch is over {', '.join(branch.over)}, not {name}.")
        if low > branch.over[name][0] or high < branch.over[name][1]:
            raise ArgumentError(f"The new range of {name} must hold the old, {branch.over[name]}.")
    ranges, old = {**branch.over, **given}, branch.settings
    logarithmic = [name for name in old.get("log", ()) if ranges[name][0] > 0]
    tuning = {key: old[key] for key in ("tolerance", "max_step", "max_steps") if key in old}
    tuning |= {} if max_steps is None else {"max_steps": max_steps}
    return Settings(read_axes(ranges, [1, 2], old.get("mark"), logarithmic), **tuning)


def _reversed(branch: Branch) -> Branch:
    return replace(branch, points=branch.points[::-1], ends=branch.ends[::-1])


def _can_go_on(end: End, settings: Settings, longer: bool) -> bool:
    if end.reason is Reason.BOUND:
        return all(
            min(value - axis.low, axis.high - value) > 1e-6 * axis.scale(value)
            for axis in settings.axes
            for value in [end.point[axis.name]]
        )
    return end.reason.failed or (longer and end.reason is Reason.MAX_PERIOD)


def _go_on(branch: Branch, settings: Settings) -> Branch:
    """Restart from the last ordinary point before the end, heading away from the one before it."""
    ordinary = [i for i, point in enumerate(branch.points[:-1]) if point.kind is Kind.REGULAR and i]
    if not ordinary:  # too short to tell its heading
        return _run(branch, branch.points[-1], settings)
    last = ordinary[-1]
    more = _run(branch, branch.points[last], replace(settings, behind=branch.points[last - 1]))
    return replace(
        branch,
        points=branch.points[:last] + more.points,
        ends=(branch.ends[0], more.ends[1]),
        notes=tuple(dict.fromkeys(branch.notes + more.notes)),
    )


def _run(branch: Branch, start: Point, settings: Settings) -> Branch:
    if branch.kind == "equilibria":
        from continuation.problems.equilibria.run import equilibrium_system
        from continuation.problems.equilibria.start import start_at

        system = equilibrium_system(branch.model, settings)
        node = start_at(system, np.append(start.state, start[system.axis.name]))
        return follow(system, node, branch.model, branch.kind)
    if branch.kind == "cycles":
        from continuation.problems.cycles.run import family

        options = (branch.settings.get(key) for key in ("max_period", "intervals", "degree"))
        return family(start, settings, *options)
    if isinstance(start, Cycle):
        from continuation.problems.cycles.curves import cycle_curve

        return cycle_curve(start, settings)
    from continuation.problems.curves.site import Seed
    from continuation.problems.curves.tracing import trace_curve

    return trace_curve(Seed(start, start.omega or 0.0), settings, Kind(branch.kind))
