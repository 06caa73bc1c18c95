"""Choosing the mesh: equal error in every interval, and one segment for each sharp front.

An interval with the error e should become (e / aim)^(1/(m+1)) intervals, or as many as the
multipliers need. A new mesh shares that density out evenly.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from continuation.arrays import Floats, Integers
from continuation.problems.cycles.grid import Grid, Rule, node_phases, sampled
from continuation.problems.cycles.solver import Frame, Solver

AIM = 0.03  # of the target: what is left is room for the next step
_FEWEST = 8
_GRADING = 0.6  # an interval is at most this much longer than its distance from a short one
_ALIKE = 1.2  # a mesh has two equal halves if that costs no more than this factor
_FRONT = 8.0  # the speed of a front over that between fronts


def most_intervals(solver: Solver) -> int:
    return max(150, min(2500, 100_000 // solver.field.size**2))


def density(solver: Solver, frame: Frame) -> Floats:
    """How many intervals each one should become."""
    wanted = (frame.errors * (1 / (AIM * solver.target))) ** (1 / (solver.rule.degree + 1))
    demand = frame.analysis.demand
    if demand is None or solver.intervals or not demand.sum() < most_intervals(solver) / 4:
        return np.asarray(wanted)
    return np.asarray(np.maximum(wanted, 1.2 * demand))


def outworn(solver: Solver, frame: Frame) -> bool:
    """Whether a new mesh would be much better or much cheaper."""
    if solver.intervals and frame.error < solver.settings.tolerance:
        return False
    wanted, count = density(solver, frame), frame.grid.count
    worst, mean = float(wanted.max()), float(wanted.sum()) / count
    slack = 8 ** (1 / (solver.rule.degree + 1))
    if solver.intervals or mean * count > most_intervals(solver):
        return worst > 1.1 * slack * mean
    return worst > slack or (mean < 0.6 and count > 2 * _FEWEST)


def _new_mesh(solver: Solver, frame: Frame, mesh: Floats) -> Floats:
    wanted, widths = density(solver, frame), np.diff(mesh)
    if solver.intervals:
        wanted = wanted * (solver.intervals / max(wanted.sum(), 1e-300))
    usual = min(1.0, (solver.intervals or math.inf) / len(widths))
    wanted = np.clip(
        wanted, 0.4 * usual, max(6.0, 2 * wanted.mean())
    )  # estimates carry only so far
    lengths = np.minimum(widths / wanted, 1 / _FEWEST)
    rise = _GRADING * np.add.outer([-1.0, 0.0, 1.0], mesh[:-1] + widths / 2).ravel()
    thrice = np.tile(lengths, 3)
    forward = np.minimum.accumulate(thrice - rise) + rise
    backward = np.minimum.accumulate((thrice + rise)[::-1])[::-1] - rise
    lengths = np.minimum(forward, backward)[len(widths) : 2 * len(widths)]
    total = np.concatenate([[0.0], np.cumsum(widths / np.maximum(lengths, 1e-15))])
    knots = np.unique(np.append(mesh % 0.5, 0.5))
    halves = [np.diff(np.interp(knots + shift, mesh, total)) for shift in (0.0, 0.5)]
    both = np.concatenate([[0.0], np.maximum(*halves).cumsum()])
    if 2 * both[-1] > _ALIKE * total[-1] or (solver.intervals or 0) % 2:
        return _shared_out(mesh, total, solver.intervals, most_intervals(solver))
    # Two equal halves keep a symmetry exact, and with it the branch points at which it breaks.
    half = _shared_out(knots, both, (solver.intervals or 0) // 2, most_intervals(solver) // 2)
    return np.concatenate([half[:-1], 0.5 + half])


def could_be_halved(solver: Solver, u: Floats, frame: Frame) -> bool:
    """Whether the mesh lacks two equal halves, though a new one would have them."""
    mesh = frame.grid.mesh(u)
    return not _halved(mesh) and _halved(_new_mesh(solver, frame, mesh))


def _halved(mesh: Floats) -> bool:
    """Roughly, since the segments of the two halves stretch apart as the symmetry breaks."""
    widths, half = np.diff(mesh), len(mesh) // 2
    return len(widths) % 2 == 0 and bool(abs(widths[half:] / widths[:half] - 1).max() < 0.05)


def _shared_out(knots: Floats, total: Floats, count: int | None, most: int) -> Floats:
    count = count or min(math.ceil(total[-1]), most)
    return np.asarray(np.interp(np.arange(count + 1) / count, total / total[-1], knots))


def subdivided(mesh: Floats, count: int) -> Floats:
    """So many intervals, distributed like those of the mesh."""
    return np.asarray(np.interp(np.linspace(0, len(mesh) - 1, count + 1), range(len(mesh)), mesh))


def lengths_of(values: Floats, sizes: Floats) -> Floats:
    """The distance that the cycle covers in each interval, in units of the states' sizes."""
    starts = values[:, 0] / sizes[:, None]
    return np.asarray(np.linalg.norm(np.diff(starts, append=starts[:, :1]), axis=0))


def _fronts(lengths: Floats, widths: Floats) -> tuple[list[int], list[int]]:
    """The fastest interval of each front, and the slowest before it, counted from the slowest."""
    speeds, count = (lengths / widths).tolist(), len(widths)
    origin = int(np.argmin(speeds))
    speeds, covered = speeds[origin:] + speeds[: origin + 1], np.roll(lengths, -origin).cumsum()
    peaks, valleys, valley, peak = [], [], 0, 0
    for i, speed in enumerate(speeds):
        sharp = speeds[peak] > _FRONT * max(speed, speeds[valley], 1.0)
        if sharp and covered[min(i, count - 1)] - covered[valley] > 0.1:
            peaks.append(origin + peak)
            valleys.append(origin + valley)
            valley = peak = i
        elif speed < speeds[valley]:
            valley = peak = i
        elif speed > speeds[peak]:
            peak = i
    return peaks, valleys


def _parts(starts: list[int], count: int) -> Integers:
    """For each interval, which of the cyclic stretches that begin at `starts` it is in."""
    places = (np.arange(count) - starts[0]) % count + starts[0]
    return np.asarray(np.searchsorted(starts, places, "right") - 1, dtype=np.int64)


def lay_out(
    rule: Rule, values: Floats, mesh: Floats, period: float, free: Floats, sizes: Floats, pins: int
) -> tuple[Floats, Grid]:
    """u and its grid, with up to `pins` segments."""
    widths = np.diff(mesh)
    segment = window = np.zeros(len(widths), dtype=np.int64)
    if pins > 1:
        peaks, valleys = _fronts(lengths_of(values, sizes), widths)
        if 1 < len(peaks) <= pins:
            segment, window = _parts(peaks, len(widths)), _parts(valleys, len(widths))
    shares = np.bincount(segment, widths)
    grid = Grid(rule, len(values), widths / shares[segment], segment, window)
    return np.concatenate([values.ravel(), np.log(period * shares), free]), grid


def remesh(
    solver: Solver, u: Floats, frame: Frame
) -> tuple[Floats, Frame, Callable[[Floats], Floats]]:
    """The cycle interpolated to a better mesh, and the function that carries a tangent over."""
    old, rule, before = frame.grid, solver.rule, frame.grid.mesh(u)
    mesh = _new_mesh(solver, frame, before)
    phases = node_phases(rule, mesh)
    source = np.minimum(np.searchsorted(before, phases, "right"), old.count) - 1
    local = (phases - before[source]) / np.diff(before)[source]
    values = old.resampled(u, source, local)
    moved, grid = lay_out(
        rule, values, mesh, old.period(u), old.free(u), frame.extent, solver.scheme.most_pins
    )

    def carry(tangent: Floats) -> Floats:
        rates = tangent[old.size + old.segment[source[len(source) // 2]]]
        stretch = np.bincount(grid.segment, rates * grid.widths)
        shape = old.resampled(tangent, source, local).ravel()
        return np.concatenate([shape, stretch, old.free(tangent)])

    scale = np.ascontiguousarray(frame.scale[:, source[len(source) // 2]])
    return moved, replace(frame, grid=grid, scale=scale), carry


def first_guess(
    solver: Solver, orbit: Callable[[Floats], Floats], mesh: Floats, period: float, free: Floats,
    sizes: Floats,
) -> tuple[Floats, Frame]:  # fmt: skip
    """A function of phase as u in one segment, on a mesh like the one given."""
    if solver.intervals:
        mesh = subdivided(mesh, solver.intervals)
    values = sampled(orbit, solver.rule, mesh)
    u, grid = lay_out(solver.rule, values, mesh, period, free, sizes, 1)
    return u, solver.rough_frame(u, grid, sizes)
