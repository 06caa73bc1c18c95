"""The first node of a family, from a cycle computed before or from a trajectory."""

import math
from dataclasses import replace

import numpy as np

from continuation.arrays import Booleans, Floats
from continuation.collocation.frame import Frame
from continuation.collocation.mesh import first_guess, subdivided
from continuation.core.system import Node
from continuation.errors import StartError
from continuation.problems.cycles.births import free_values, laid_out, state_sizes
from continuation.problems.cycles.ends import repeats
from continuation.problems.cycles.periodic_system import PeriodicSystem
from continuation.results.cycle import Cycle
from continuation.results.trajectory import Trajectory

_RETURN = 0.05  # how near, in swings, a trajectory must come to where it was one period before
_SETTLES = (
    "The trajectory settles on an equilibrium, so it shows no cycle. Use continue_equilibria to "
    "find a Hopf point, or simulate at other parameter values."
)
_NO_REPEAT = (
    "The trajectory does not repeat: it may be chaotic, quasi-periodic or still on its way to a "
    "cycle. Simulate for longer, over several periods at least, or start from a Hopf point."
)


def _holding(system: PeriodicSystem, u: Floats, frame: Frame, slot: int = -1) -> Node[Frame] | None:
    """The cycle at which the parameter u[slot] keeps its value, heading for larger values."""
    direction = np.zeros(len(u))
    direction[slot] = 1.0
    near = system.guide(u, direction, frame)
    node = system.correct(u, direction * near.weights[slot], near)
    if node is not None:
        node.u[slot] = u[slot]
    return node


def _at_own_value(system: PeriodicSystem, node: Node[Frame], slot: int = -1) -> Node[Frame]:
    """On an adapted mesh, and back at the model's parameter value unless the branch turns there."""
    node, value = system.settled(node), free_values(system.solver.field)[slot]
    node = system.reverse(node) if node.tangent[slot] < 0 else node
    gap, slope = value - node.u[slot], node.tangent[slot]
    if abs(gap) < 1e-3 * slope and slope * node.weights[slot] > 1e-5:
        guess = node.u + gap / slope * node.tangent
        guess[slot] = value
        node = _holding(system, guess, node.data, slot) or node
    if abs(value - node.u[slot]) * node.weights[slot] < 1e-9:
        node.u[slot] = value
    return node


def from_cycle(system: PeriodicSystem, cycle: Cycle) -> Node[Frame]:
    """Corrected across the family, since at a fold or on a canard the parameter cannot be held."""
    u, frame = laid_out(system.solver, cycle)
    direction, node = system.heading(u, frame), None
    if direction is not None:
        near = system.guide(u, direction, frame)
        node = system.correct(u, near.tangent * near.weights**2, near)
    if node is None:
        raise StartError(
            "The cycle could not be found again on the mesh asked for. Give more intervals, or "
            "start from a neighbouring cycle."
        )
    names = system.settings.names
    new = [slot for slot in range(-len(names), 0) if names[slot] not in cycle.free]
    return _at_own_value(system, node, new[0] if new else -1)


def from_trajectory(system: PeriodicSystem, trajectory: Trajectory) -> Node[Frame]:
    period, mismatch = _period(trajectory)
    end, times = trajectory.t[-1], trajectory.t
    last = trajectory.states[times >= end - period]
    drift = trajectory(end) - trajectory(end - period)
    knots = np.unique([0.0, *(1 + (times[times > end - period] - end) / period)])
    mesh = subdivided(knots, min(max(len(knots) // 2, 30), 400))
    sizes = state_sizes(system.solver.field, last[-1], np.ptp(last, axis=0))

    def orbit(phases: Floats) -> Floats:
        return np.asarray(trajectory(end - period * (1 - phases)) - phases[..., None] * drift)

    free = free_values(system.solver.field)
    node = _holding(system, *first_guess(system.solver, orbit, mesh, period, free, sizes))
    if node is None or (node.data.swings / sizes).max() < 0.02:
        raise _refusal(trajectory)
    node = _at_own_value(system, node)
    cycle = system.point(node)
    for times_round in range(8, 1, -1):
        if repeats(cycle, times_round):
            return from_cycle(system, _one_turn(cycle, times_round))
    if cycle.unstable_count and mismatch > 1e-3:
        raise StartError(_NO_REPEAT)  # it only passed by an unstable cycle
    return node


def _refusal(trajectory: Trajectory) -> StartError:
    """It settles if, through its second half, the swing of every state keeps falling."""
    times = np.linspace((trajectory.t[0] + trajectory.t[-1]) / 2, trajectory.t[-1], 900)
    swings = np.ptp(trajectory(times).reshape(3, 300, -1), axis=1)
    rounding = 1e-6 * abs(trajectory.states).max(axis=0)
    return StartError(
        _SETTLES if (swings[1:] <= 0.99 * swings[:-1] + rounding).all() else _NO_REPEAT
    )


def _one_turn(cycle: Cycle, turns: int) -> Cycle:
    orbit = cycle.orbit
    mesh = np.append(orbit.mesh[orbit.mesh < 0.999 / turns] * turns, 1.0)
    phases = mesh[:-1, None] + np.diff(mesh)[:, None] * np.linspace(0, 1, orbit.degree + 1)
    shorter = replace(orbit, mesh=mesh, values=orbit(phases / turns))
    return replace(cycle, period=cycle.period / turns, orbit=shorter)


def _period(trajectory: Trajectory) -> tuple[float, float]:
    """The time after which the end of the trajectory repeats, and by how much it fails to."""
    times, states = trajectory.t, trajectory.states
    if len(times) < 8 or not np.isfinite(states).all():
        raise StartError(_NO_REPEAT)
    late = times >= (times[0] + times[-1]) / 2
    late[-2:] = True
    swings, whole = np.ptp(states[late], axis=0), np.ptp(states, axis=0)
    moving = swings > 1e-6 * np.maximum(whole, abs(states[-1]))
    if not moving.any():
        raise StartError(_SETTLES)
    weights = np.where(moving, 1 / np.maximum(swings, 1e-2 * whole + 1e-300), 0.0)
    lags = _return_times(trajectory, late, weights)
    mismatches = [_mismatch(trajectory, lag, weights) for lag in lags]
    best = min(mismatches, default=math.inf)
    if best > _RETURN:
        raise _refusal(trajectory)
    return next((t, m) for t, m in zip(lags, mismatches, strict=True) if m <= 3 * best + 1e-4)


def _return_times(trajectory: Trajectory, late: Booleans, weights: Floats) -> list[float]:
    """The times between the last passage through a section and the nearby ones before it."""
    times, states = trajectory.t, trajectory.states
    anchor = int((np.linalg.norm(trajectory.rates * weights, axis=1) * late).argmax())
    normal = trajectory.rates[anchor] * weights**2
    heights = (states - states[anchor]) @ normal
    rising = np.flatnonzero((heights[:-1] < 0) & (heights[1:] >= 0))
    low, high = times[rising], times[rising + 1]
    for _ in range(40):
        middle = (low + high) / 2
        below = (trajectory(middle) - states[anchor]) @ normal < 0
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    passages = low[abs((trajectory(low) - states[anchor]) * weights).max(axis=1, initial=0) < 0.5]
    return [float(passages[-1] - time) for time in passages[-2::-1][:64]]


def _mismatch(trajectory: Trajectory, lag: float, weights: Floats) -> float:
    """The mean distance between the last two periods and those one period earlier, in swings."""
    end = trajectory.t[-1]
    span = min(2 * lag, end - trajectory.t[0] - lag * (1 + 1e-9))
    if span < lag:
        return math.inf
    times = end - span * np.linspace(0, 0.75, 200)
    now = trajectory(times) * weights
    return float(
        abs(now - trajectory(times - lag) * weights).max(axis=1).mean() / np.ptp(now, axis=0).max()
    )
