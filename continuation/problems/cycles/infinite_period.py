"""Recognising a family of cycles whose period T grows without bound.

The parameter is then p∞ + O(exp(-λT)) towards a homoclinic orbit, and p∞ + c/T² towards a
saddle-node on the cycle. Each law only suggests an end, which is believed once the equilibrium
behind it has been found.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from continuation.arrays import Floats
from continuation.collocation.frame import Frame
from continuation.core.system import Node
from continuation.problems.cycles import limits
from continuation.problems.cycles.periodicity import lengths_of
from continuation.problems.cycles.solver import CycleSolver
from continuation.results.branch import End
from continuation.results.kinds import Reason
from continuation.results.point import Point, place

_STRETCH = 1.25  # the parameter is watched while the period grows by this factor
# How far it may drift meanwhile, by whether the family could go on. Towards a saddle it settles
# exponentially, so there it costs little to ask for the digits of a located point.
_DRIFT = {True: 1e-4, False: 1e-2}
_SADDLE_DRIFT = {True: 1e-7, False: 1e-5}
_RESTING = 0.05  # swings in a period: the speed at which the cycle is said to rest
_SAME_SHAPE = 0.05  # of the swings: how far the extremes may move meanwhile
_AT_SADDLE, _AT_FOLD = 3e-3, 3e-2  # of the swings: a fold is approached only as 1/T
_RESOLVED = 5.0  # |Re λ|·T below which an eigenvalue may yet turn out to be 0
_LAW = 0.1  # the relative error within which the law c/T² must hold
_NEAR_ZERO = 1e-6, 1e-2  # of the range: the least and most that a parameter near 0 counts as


def at_infinite_period(
    solver: CycleSolver, nodes: Sequence[Node[Frame]], *, settled: bool
) -> End | None:
    """A homoclinic orbit or a saddle-node. If `settled`, only once going on would add nothing."""
    node = nodes[-1]
    watched = _drift(nodes, len(solver.settings.axes), _DRIFT[settled])
    if watched is None:
        return None
    (earlier, drift), grid, sizes = watched, node.data.grid, node.data.extent
    speeds = lengths_of(grid.states(node.u), sizes) * grid.period(node.u) / grid.durations(node.u)
    reshaped = abs((node.data.extremes - earlier.data.extremes) / sizes).max()
    if speeds.min() > _RESTING or reshaped > _SAME_SHAPE:
        return None
    slowest, limit = grid.states(node.u)[:, 0, speeds.argmin()], None
    # Once the multipliers are lost, a longer period would show nothing but the parameter's digits.
    blind = node.data.sides is not None and node.data.sides.doubtful
    if drift < _SADDLE_DRIFT[settled and not blind]:
        limit = _saddle(solver, node, slowest, drift**_STRETCH)
    if limit is not None:
        reason, what = Reason.HOMOCLINIC, "an orbit homoclinic to the saddle, or a loop through it,"
    elif len(solver.settings.axes) == 1:
        limit = _saddle_node(solver, node, earlier, slowest)
        reason, what = Reason.SNIC, "a saddle-node on the cycle"
    if limit is None or (settled and limits.level_between(solver.settings, node, limit)):
        return None
    message = f"The period grows without bound, towards {what} at {place(limit)}."
    if reason is Reason.HOMOCLINIC and limit.eigenvalues[abs(limit.eigenvalues.real).argmin()].imag:
        message += (
            " It is a saddle-focus, so the family has folds without end; the first are listed."
        )
    return End(reason, solver.cycle(node.u, node.data), message, limit)


def _drift(
    nodes: Sequence[Node[Frame]], free: int, allowed: float
) -> tuple[Node[Frame], float] | None:
    """The node since which the period has stretched, and how far the parameters went, if little."""
    node, slots = nodes[-1], range(-free, 0)
    if len(nodes) < 2 or abs(nodes[-2].u[-1] - node.u[-1]) * node.weights[-1] > allowed:
        return None  # the usual case, at once
    period, drift = node.data.grid.period(node.u), 0.0
    weights = [drift_weight(node, nodes[0], i) for i in slots]
    for earlier in reversed(nodes):
        for i, weight in zip(slots, weights, strict=True):
            drift = max(drift, abs(earlier.u[i] - node.u[i]) * weight)
        ratio = period / earlier.data.grid.period(earlier.u)
        if drift > allowed or ratio < 1:
            return None
        if ratio > _STRETCH:
            return earlier, drift
    return None


def drift_weight(node: Node[Frame], first: Node[Frame], slot: int) -> float:
    """Relative to the parameter's value or, near 0, the way it has come; at most to its range."""
    span, (least, most) = 1 / node.weights[slot], _NEAR_ZERO
    way = min(max(abs(node.u[slot] - first.u[slot]), least * span), most * span)
    return float(1 / min(span, max(abs(node.u[slot]), way)))


def _saddle(solver: CycleSolver, node: Node[Frame], slowest: Floats, error: float) -> Point | None:
    free, near = node.data.grid.free(node.u), _AT_SADDLE * node.data.extent
    # Newton's method has no scale for a state that tends to 0, and may not know when to stop.
    point = limits.equilibrium_near(solver.field, slowest, free) or limits.equilibrium_near(
        solver.field, np.where(abs(slowest) < near, 0.0, slowest), free
    )
    if point is None or (abs(point.state - slowest) > near).any():
        return None
    growth = point.eigenvalues.real * node.data.grid.period(node.u)
    repels, attracts = growth.max() > 0, growth.min() < 0 or solver.field.lags > 0
    if not (repels and attracts and abs(growth).min() >= _RESOLVED):
        return None
    return replace(point, error=max(point.error, error))


def _saddle_node(
    solver: CycleSolver, node: Node[Frame], earlier: Node[Frame], slowest: Floats
) -> Point | None:
    grid, value = node.data.grid, node.u[-1]
    ratio = (earlier.data.grid.period(earlier.u) / grid.period(node.u)) ** 2
    gap = (value - earlier.u[-1]) * ratio / (1 - ratio)
    slope = 2 * gap * grid.stretch(node.u, node.tangent)  # what the tangent should say
    if not abs(node.tangent[-1] - slope) < _LAW * abs(slope):
        return None
    fold = limits.fold_near(solver.field, slowest, value + gap, node.data.sizes)
    if fold is None or abs((fold.state - slowest) / node.data.extent).max() > _AT_FOLD:
        return None
    return fold if abs(fold[solver.field.free[0]] - value - gap) < _LAW * abs(gap) else None
