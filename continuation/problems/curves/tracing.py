"""From a seed to its whole curve within the ranges, wherever the seed lies."""

from dataclasses import replace

import numpy as np

from continuation.core.branches import follow
from continuation.core.settings import Axis, Settings, check_axes
from continuation.core.stepper import trace
from continuation.core.system import Node
from continuation.errors import ArgumentError, ModelError, StartError
from continuation.model.evaluation.rounding import TINY
from continuation.model.field import Field
from continuation.problems.curves.equations import Found
from continuation.problems.curves.site import Seed, Site
from continuation.problems.curves.start import first_node
from continuation.problems.curves.system import CurveSystem
from continuation.results.branch import Branch
from continuation.results.identity import same_point, typical_sizes
from continuation.results.kinds import Kind, Reason
from continuation.results.point import Point

MOST_STATES = 1000  # the linear algebra of curves is dense
GRAZE = 0.02  # of a range: a curve that leaves it by less, and returns, is followed on
_ON_BOUND = 1e-9  # of a range: a seed no further out than its own error is inside


def trace_curve(
    seed: Seed, settings: Settings, kind: Kind, index: int | None = None, *, grazes: bool = False
) -> Branch:
    """The curve through a seed, without warnings. For `index`, see CurveSystem.

    With `grazes`, it goes on beyond each slight excursion from the ranges.
    """
    if kind is Kind.BORDER and index is None:
        raise ArgumentError("A border curve cannot be restarted. Use diagram with wider ranges.")
    field = Field(seed.point.model, settings.names)
    check_axes(field, settings.axes)
    if field.size > MOST_STATES:
        raise ModelError(
            f"Curves in two parameters take at most {MOST_STATES} states, not {field.size}. "
            "Use a coarser discretisation, or continue_equilibria at several values."
        )
    system = CurveSystem(field, settings, kind, index or 0)
    values = {name: field.values[name] for name in settings.names}
    seed = seed._replace(values=values)
    axes = [_including(axis, values[axis.name]) for axis in settings.axes]
    if tuple(axes) != settings.axes:
        seed = _carried(system, seed, axes)
    branch = follow(system, first_node(Site(system, seed)), field.model, str(kind))
    branch = _within(branch)
    if not grazes or settings.behind is not None:
        return branch
    return _within(_reversed(_past_grazes(system, _reversed(_past_grazes(system, branch)))))


def _within(branch: Branch) -> Branch:
    """The branch without the rounding by which an end may lie beyond a bound, such as 0."""
    points = list(branch.points)
    for index in (0, -1):
        free = points[index].free
        clipped = {name: min(max(free[name], lo), hi) for name, (lo, hi) in branch.over.items()}
        points[index] = replace(points[index], free=clipped)
    ends = replace(branch.ends[0], point=points[0]), replace(branch.ends[1], point=points[-1])
    return replace(branch, points=tuple(points), ends=ends)


def _including(axis: Axis, value: float) -> Axis:
    """The axis, widened to beyond a value outside it, but not across zero."""
    nearest = min(max(value, axis.low), axis.high)
    if abs(value - nearest) <= _ON_BOUND * axis.scale(nearest):
        return axis
    beyond = 2 * value - nearest
    beyond = beyond if beyond * value > 0 else value / 2
    low, high = min(axis.low, beyond), max(axis.high, beyond)
    return replace(axis, low=low, high=high, log=axis.log and low > 0)


def _outside(system: CurveSystem, axes: list[Axis]) -> CurveSystem:
    """The system over wider ranges, with the true bounds marked."""
    pairs = zip(axes, system.settings.axes, strict=True)
    marked = tuple(replace(wide, marks=(true.low, true.high)) for wide, true in pairs)
    return CurveSystem(
        system.field, replace(system.settings, axes=marked), system.kind, system.index
    )


def _entry(system: CurveSystem, outside: CurveSystem, start: Node[Found]) -> Point | None:
    """Where the curve first enters the true ranges."""
    for point in trace(outside, start).points:
        inside = all(axis.low <= point[axis.name] <= axis.high for axis in system.settings.axes)
        if inside and point.kind is Kind.MARKED:
            return point
    return None


def _seed(point: Point) -> Seed:
    return Seed(point, point.omega or 0.0, values=point.free)


def _carried(system: CurveSystem, seed: Seed, axes: list[Axis]) -> Seed:
    outside = _outside(system, axes)
    start = first_node(Site(outside, seed))
    entry = _entry(system, outside, start) or _entry(system, outside, outside.reverse(start))
    if entry is None:
        at = ", ".join(f"{name} = {value:g}" for name, value in seed.values.items())
        raise StartError(
            f"The point at {at} is outside the ranges, and its curve was not seen to enter them. "
            "Widen the ranges to include it."
        )
    return _seed(entry)


def _reversed(branch: Branch) -> Branch:
    return replace(branch, points=branch.points[::-1], ends=branch.ends[::-1])


def _past_grazes(system: CurveSystem, branch: Branch) -> Branch:
    """The branch with what follows each slight excursion beyond a bound at its last point."""
    while len(branch) > 2 and branch.ends[1].reason is Reason.BOUND:
        slot, outward = _exit(system.settings, branch)
        if not outward:
            break
        axes = [replace(a, low=a.at(-GRAZE), high=a.at(1 + GRAZE)) for a in system.settings.axes]
        outside = _outside(system, axes)
        try:
            entry = _entry(system, outside, _heading(outside, branch[-1], slot, outward))
            sizes, name = typical_sizes([branch]), system.settings.names[slot]
            if entry is None or entry[name] != branch[-1][name]:
                break
            if any(same_point(entry, branch[i], sizes, branch.over) for i in (0, -1)):
                break
            rest = follow(
                system, _heading(system, entry, slot, -outward), branch.model, branch.kind,
                birth=branch.ends[1],
            )  # fmt: skip
        except StartError:
            break
        gap = {"gap": f"beyond {name} = {entry[name]:g}"}
        sides = (replace(p, details={**p.details, **gap}) for p in (branch[-1], rest[1]))
        points, ends = (*branch[:-1], *sides, *rest[2:]), (branch.ends[0], rest.ends[1])
        branch = replace(branch, points=points, ends=ends, notes=branch.notes + rest.notes)
    return branch


def _exit(settings: Settings, branch: Branch) -> tuple[int, int]:
    """The slot and sign of the bound reached, or the sign 0 unless the curve is about to return."""
    names, axes = settings.names, settings.axes
    last = np.array([[point[name] for name in names] for point in branch[-3:]])
    for slot, axis in enumerate(axes, -2):
        outward = int(last[2, slot] == axis.high) - int(last[2, slot] == axis.low)
        if outward:
            steps = np.diff(last, axis=0) / [a.scale(v) for a, v in zip(axes, last[2], strict=True)]
            lengths = np.maximum(np.hypot(*steps.T), TINY)
            earlier, speed = outward * steps[:, slot] / lengths
            # The depth of a parabola is speed² / (2 deceleration); allow for a poor forecast.
            returns = speed**2 * lengths.mean() < 2 * (earlier - speed) * (4 * GRAZE)
            return slot, outward * bool(returns)
    return 0, 0


def _heading(system: CurveSystem, point: Point, slot: int, sign: int) -> Node[Found]:
    node = first_node(Site(system, _seed(point)))
    return node if node.tangent[slot] * sign > 0 else system.reverse(node)
