"""The first node of a family, from a cycle computed before or from a trajectory."""

import math
from dataclasses import replace

import numpy as np

from continuation.arrays import Floats
from continuation.collocation.budget import Budget
from continuation.collocation.frame import Frame
from continuation.collocation.mesh import first_guess, most_intervals, solved
from continuation.collocation.solver import PATIENT
from continuation.core.settings import Settings
from continuation.core.system import Node
from continuation.errors import StartError
from continuation.model.evaluation.operations import NEG
from continuation.model.evaluation.rounding import TINY
from continuation.model.model import Model
from continuation.problems.cycles.births import free_values, laid_out, state_sizes
from continuation.problems.cycles.ends import repeats
from continuation.problems.cycles.periodic_system import PeriodicSystem
from continuation.problems.cycles.recurrence import NOISE, Passages, Repeat
from continuation.problems.cycles.solver import CycleSolver
from continuation.results.cycle import Cycle
from continuation.results.trajectory import Trajectory

_RETURN = 0.05  # how near, in swings, a trajectory must come to where it was one period before
_SAG = 4e-3  # of the swings, in one interval of a first mesh: a circle gets 25
_E_FOLDS = 1.5  # likewise of a positive state, so that deep troughs are resolved
_FEWEST = 12  # intervals spread evenly in time
_COLLAPSED = 0.02  # of the trajectory's swings: Newton's method has gone to the equilibrium
_MOST_TURNS = 8
_SOLVER_COST = 1e6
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
    repeat = _repeat(trajectory)
    cycle = cycle_along(system.solver, trajectory, repeat.period)
    if cycle is None:
        raise _refusal(trajectory)
    if cycle.unstable_count and repeat.mismatch > 2 * NOISE:
        raise StartError(_NO_REPEAT)  # it only passed by an unstable cycle
    return from_cycle(system, cycle)


def metered_solver(model: Model, settings: Settings, budget: Budget) -> CycleSolver:
    """One that charges its work to a budget."""
    solver = CycleSolver(model, settings)
    budget.states, budget.degree = solver.field.size, solver.rule.degree
    budget.functions = int((solver.field.jacobian_tape.tape.code[:, 0] > NEG).sum())
    budget.spent += _SOLVER_COST
    solver.budget = budget
    return solver


def cycle_along(
    solver: CycleSolver, trajectory: Trajectory, period: float, allowed: float = math.inf
) -> Cycle | None:
    """The cycle that Newton's method finds from a trajectory's last period, taken once round.

    It is not sought if that could take more work than is `allowed`.
    """
    end = trajectory.t[-1]
    first = max(int(trajectory.t.searchsorted(end - period)) - 1, 0)
    last = trajectory.states[first:]
    sizes = state_sizes(solver.field, last[-1], np.ptp(last, axis=0))
    # A state that keeps its sign must not lose it in a trough by the closing of the gap.
    before, after = trajectory(end - period), trajectory(end)
    positive = (last.min(axis=0) > 0) & (before > 0) & (after > 0)
    drift = np.where(positive, 0.0, after - before)
    growth = np.log(np.where(positive, after, 1.0) / np.where(positive, before, 1.0))

    def orbit(phases: Floats) -> Floats:
        states = trajectory(np.minimum(end - period * (1 - phases), end))
        return np.asarray(
            (states - phases[..., None] * drift) * np.exp(-phases[..., None] * growth)
        )

    mesh = _mesh_for(trajectory, first, period, sizes, most_intervals(solver))
    if PATIENT * solver.budget.cost(len(mesh), delayed=solver.field.lags > 0) > allowed:
        return None
    cycle = _solved(
        solver, *first_guess(solver, orbit, mesh, period, free_values(solver.field), sizes)
    )
    if cycle is None or ((cycle.highest - cycle.lowest) / sizes).max() < _COLLAPSED:
        return None
    turns = next((k for k in range(_MOST_TURNS, 1, -1) if repeats(cycle, k)), 1)
    return cycle if turns == 1 else _solved(solver, *laid_out(solver, _one_turn(cycle, turns)))


def _mesh_for(
    trajectory: Trajectory, first: int, period: float, sizes: Floats, most: int
) -> Floats:
    """Intervals over which the orbit sags equally from its chord, however the points are spaced."""
    times, states, rates = (x[first:] for x in (trajectory.t, trajectory.states, trajectory.rates))
    steps = np.diff(times)
    sags = (abs(np.diff(rates, axis=0)) / sizes).max(axis=1) * steps / 8
    logarithms = np.log(states[:, states.min(axis=0) > 0])
    folds = abs(np.diff(logarithms, axis=0)).max(axis=1, initial=0.0)
    wanted = np.maximum(np.sqrt(sags / _SAG), folds / _E_FOLDS) + _FEWEST * steps / period
    phases, total = 1 + (times - times[-1]) / period, np.append(0.0, wanted.cumsum())
    shares = np.linspace(
        np.interp(0.0, phases, total), total[-1], min(math.ceil(total[-1]), most) + 1
    )
    mesh = np.interp(shares, total, phases)
    mesh[0], mesh[-1] = 0.0, 1.0
    return np.asarray(mesh)


def _solved(solver: CycleSolver, u: Floats, frame: Frame) -> Cycle | None:
    solution = solved(solver, u, frame)
    if solution is None:
        return None
    solution.frame.grid.free(solution.u)[:] = free_values(solver.field)
    return solver.cycle(solution.u, solution.frame)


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


def _repeat(trajectory: Trajectory) -> Repeat:
    """The shortest period after which the trajectory's end repeats about as well as after any."""
    times, states = trajectory.t, trajectory.states
    if len(times) < 8 or not np.isfinite(states).all():
        raise StartError(_NO_REPEAT)
    late = min(int(times.searchsorted((times[0] + times[-1]) / 2)), len(times) - 2)
    sizes = np.maximum(np.ptp(states, axis=0), abs(states[-1]))
    if not (np.ptp(states[late:], axis=0) > 1e-6 * sizes).any():
        raise StartError(_SETTLES)
    found = list(Passages(trajectory, late, sizes + TINY).repeats(_RETURN, pairs=1))
    if not found:
        raise _refusal(trajectory)
    best = min(repeat.mismatch for repeat in found)
    return next(repeat for repeat in found if repeat.mismatch <= 3 * best + NOISE / 5)
