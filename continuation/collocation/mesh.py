"""Choosing the mesh: equal error in every interval.

An interval with the error e should become (e / aim)^(1/(m+1)) intervals, or as many as the
multipliers need. A new mesh shares that density out evenly.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from continuation.arrays import Booleans, Floats, Integers
from continuation.collocation.frame import Frame
from continuation.collocation.grid import Grid, Rule, node_phases, radau_rule, sampled
from continuation.collocation.logarithms import Logged, slopes, taken, undone
from continuation.collocation.measures import TINY
from continuation.collocation.solver import PATIENT, Solution, Solver
from continuation.collocation.stiffness import too_fast_for_gauss
from continuation.collocation.troughs import deep_states, restore_troughs

AIM = 0.03  # of the target: what is left is room for the next step
MOST_MOVES = 12  # of the mesh under one solution
_FEWEST = 8
_WORK, _DELAYED_WORK = 720_000, 90_000  # intervals times the states squared, as memory grows
_SMALL_MODEL = 6  # fewer states than this save little
_ALWAYS_ALLOWED = 150  # intervals
_MOST_MERGED, _MOST_SPLIT = 0.4, 6.0  # in one move: an estimate of the error carries only so far
_SLACK = 8.0  # times the error aimed at: an interval with more calls for a new mesh
_WASTEFUL = 0.6  # and so does a mesh of which this share would do
_UNEVEN = 1.1  # a mesh of a fixed size cannot be made quite even, and gets this much more slack
_SPARE, _AFFORDABLE = 1.2, 0.25  # what the multipliers get beyond their demand; and of the most
_SHORTEST = 1e-15  # of the period: an interval lost in the rounding of its phase
_GRADING = 0.6  # an interval is at most this much longer than its distance from a short one


def most_intervals(solver: Solver) -> int:
    """What a cycle may take: a spike needs about 40, and one of a delay equation costs far more."""
    work = _DELAYED_WORK if solver.field.lags else _WORK
    return max(_ALWAYS_ALLOWED, work // max(solver.field.size, _SMALL_MODEL) ** 2)


def density(solver: Solver, frame: Frame) -> Floats:
    """How many intervals each one should become."""
    wanted = (frame.errors * (1 / (AIM * solver.target))) ** (1 / (solver.rule.degree + 1))
    demand = frame.analysis.demand
    if (
        demand is None
        or solver.intervals
        or not demand.sum() < _AFFORDABLE * most_intervals(solver)
    ):
        return np.asarray(wanted)
    return np.asarray(np.maximum(wanted, _SPARE * demand))


def outworn(solver: Solver, frame: Frame) -> bool:
    """Whether a new mesh would be much better or much cheaper."""
    if solver.intervals and frame.error < solver.settings.tolerance:
        return False
    wanted, count = density(solver, frame), frame.grid.count
    worst, mean = float(wanted.max()), float(wanted.sum()) / count
    slack = _SLACK ** (1 / (solver.rule.degree + 1))
    if solver.intervals or mean * count > most_intervals(solver):
        return bool(worst > _UNEVEN * slack * mean)
    return bool(worst > slack or (mean < _WASTEFUL and count > 2 * _FEWEST))


def new_mesh(solver: Solver, frame: Frame, mesh: Floats) -> Floats:
    wanted, widths = density(solver, frame), np.diff(mesh)
    if solver.intervals:
        wanted = wanted * (solver.intervals / max(wanted.sum(), TINY))
    usual = min(1.0, (solver.intervals or math.inf) / len(widths))
    wanted = np.clip(wanted, _MOST_MERGED * usual, max(_MOST_SPLIT, 2 * wanted.mean()))
    lengths = _graded(np.minimum(widths / wanted, 1 / _FEWEST), mesh, frame.grid.closed)
    total = np.concatenate([[0.0], np.cumsum(widths / np.maximum(lengths, _SHORTEST))])
    count = solver.intervals or min(math.ceil(total[-1]), most_intervals(solver))
    return solver.conditions.knots(mesh, total, frame.grid, count)


def _graded(lengths: Floats, mesh: Floats, closed: bool) -> Floats:
    """The greatest lengths, up to those given, that grow no faster than `_GRADING` allows."""
    laps, count = [-1.0, 0.0, 1.0] if closed else [0.0], len(lengths)
    rise = _GRADING * np.add.outer(laps, mesh[:-1] + np.diff(mesh) / 2).ravel()
    repeated = np.tile(lengths, len(laps))
    forward = np.minimum.accumulate(repeated - rise) + rise
    backward = np.minimum.accumulate((repeated + rise)[::-1])[::-1] - rise
    return np.asarray(np.minimum(forward, backward)[count * closed :][:count])


def subdivided(mesh: Floats, count: int) -> Floats:
    """So many intervals, distributed like those of the mesh."""
    return np.asarray(np.interp(np.linspace(0, len(mesh) - 1, count + 1), range(len(mesh)), mesh))


def _laid_out(
    rule: Rule, values: Floats, mesh: Floats, duration: float, free: Floats, segment: Integers,
    window: Integers, breaks: Booleans, logged: Logged,
) -> tuple[Floats, Grid]:  # fmt: skip
    widths = np.diff(mesh)
    shares = np.bincount(segment, widths)
    grid = Grid(rule, len(values), widths / shares[segment], segment, window, breaks, logged)
    return np.concatenate([values.ravel(), np.log(duration * shares), free]), grid


def _rule_for(solver: Solver, values: Floats, free: Floats, period: float) -> Rule:
    stiff = too_fast_for_gauss(solver.field, values, free, period)
    return radau_rule(solver.rule.degree) if stiff else solver.rule


def _logged(solver: Solver, states: Floats, free: Floats, now: Logged) -> Logged:
    if not solver.conditions.allows_logarithms:
        return ()
    return deep_states(solver.field, states, free, now)


def remesh(
    solver: Solver, u: Floats, frame: Frame
) -> tuple[Floats, Frame, Callable[[Floats], Floats]]:
    """The chain interpolated to a better mesh, and the function that carries a tangent over."""
    old, before = frame.grid, frame.grid.mesh(u)
    free, period, states = old.free(u), old.period(u), old.states(u)
    mesh, rule = new_mesh(solver, frame, before), solver.rule
    if old.rule.damps or solver.field.lags or frame.analysis.pieces is not None:
        rule = _rule_for(solver, states, free, period)
    phases = node_phases(rule, mesh)
    source = np.minimum(np.searchsorted(before, phases, "right"), old.count) - 1
    local, middle = (phases - before[source]) / np.diff(before)[source], source[len(source) // 2]

    # Logarithms are taken on the old mesh and undone on the new: they are what interpolates well.
    logged = _logged(solver, states, free, old.logged)
    begun = tuple(each for each in logged if each not in old.logged)
    ended = tuple(each for each in old.logged if each not in logged)
    known = taken(old.values(u), begun)
    interpolated = old.resampled(known.ravel(), source, local)
    values, scale = undone(interpolated, ended), np.ascontiguousarray(frame.scale[:, middle])
    scale[[each.state for each in begun]] = 1.0
    for each in ended:
        scale[each.state] = np.maximum(values[each.state].max(axis=0), TINY)

    inherited, moved_states = old.segment[middle], undone(values, logged)
    segment, window = solver.conditions.segments(
        moved_states, np.diff(mesh), inherited, frame.extent
    )
    breaks = np.isin(mesh[:-1], before[:-1][old.breaks])
    moved, grid = _laid_out(rule, values, mesh, period, free, segment, window, breaks, logged)

    def carry(tangent: Floats) -> Floats:
        rates = tangent[old.size + inherited]
        stretch = np.bincount(grid.segment, rates * grid.widths)
        change = old.values(tangent) / slopes(known, begun) if begun else old.values(tangent)
        shape = old.resampled(change.ravel(), source, local)
        shape *= slopes(interpolated, ended) if ended else 1.0
        return np.concatenate([shape.ravel(), stretch, old.free(tangent)])

    return moved, replace(frame, grid=grid, scale=scale), carry


def solved(solver: Solver, u: Floats, frame: Frame) -> Solution | None:
    """The chain near a guess, with every parameter held, on a mesh adapted to it."""
    best, free = None, len(solver.settings.axes)
    for _ in range(MOST_MOVES):
        held = np.eye(free, len(u), len(u) - free)
        solution = solver.newton(u, held, frame, PATIENT)
        if solution is None:
            break
        best = solution
        best.frame.grow()
        if not outworn(solver, best.frame):
            break
        u, frame, _ = remesh(solver, best.u, best.frame)
    return best


def first_guess(
    solver: Solver, orbit: Callable[[Floats], Floats], mesh: Floats, period: float, free: Floats,
    sizes: Floats, joints: Sequence[float] = (),
) -> tuple[Floats, Frame]:  # fmt: skip
    """A function of phase as u, on a mesh like the one given.

    `joints` are the phases at which the chain is not smooth, each the start of a segment. An open
    chain has one at 0; with none, it is a smooth loop, which the conditions may divide.
    """
    if solver.intervals:
        mesh = subdivided(mesh, solver.intervals)
    mesh = np.array(mesh)
    breaks = np.zeros(len(mesh) - 1, dtype=bool)
    for joint in joints:
        nearest = int(abs(mesh[:-1] - joint).argmin())
        mesh[nearest], breaks[nearest] = joint, True
    values = sampled(orbit, solver.rule, mesh)
    if (rule := _rule_for(solver, values, free, period)) is not solver.rule:
        values = sampled(orbit, rule, mesh)
    between = np.append(0, breaks[1:].cumsum())
    segment, window = solver.conditions.segments(values, np.diff(mesh), between, sizes)
    logged = _logged(solver, values, free, ())
    values = taken(values, logged)
    u, grid = _laid_out(rule, values, mesh, period, free, segment, window, breaks, logged)
    if logged:
        restore_troughs(solver.field, solver.chart(logged).field, grid, u)
    return u, solver.rough_frame(u, grid, sizes)
