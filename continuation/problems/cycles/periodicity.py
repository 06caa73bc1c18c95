"""The conditions that make a chain a cycle:

    x(start) - x(end) = 0,        ∫ ⟨x - x̃, x̃′⟩ = 0 over each window,

where x̃ is the guess. One segment is the classical scheme. With one for each sharp front, fronts
keep their place in the mesh however the time between them changes.
"""

import math
from functools import cache

import numpy as np

from continuation.arrays import Floats, Integers
from continuation.collocation.conditions import Conditions, Linearise, Rows, shared_out
from continuation.collocation.grid import Grid, Rule
from continuation.collocation.logarithms import slopes

_ALIKE = 1.2  # a mesh has two equal halves if that costs no more than this factor
_STRETCHED = 0.05  # and keeps them while its intervals differ by no more than this
_HEIGHT = 0.1  # of the swings: the least way that a front covers
_FRONT = 8.0  # the speed of a front over that between fronts


class Periodicity(Conditions):
    """`most_pins` limits the segments, and `intervals` is their number where the user fixed it."""

    allows_logarithms = True

    def __init__(self, free: int, most_pins: int, intervals: int | None) -> None:
        self._free, self._most_pins, self._intervals = free, most_pins, intervals

    def about(self, guess: Floats, grid: Grid, sizes: Floats) -> Linearise:
        phase = _weighted_slopes(grid.rule) @ grid.values(guess)
        phase /= (sizes * sizes)[:, None, None]
        if grid.logged:
            phase *= slopes(grid.values(guess), grid.logged) ** 2
        closing, timing = _constant_rows(len(sizes), grid.pins, self._free)
        starts = slice(0, grid.size, grid.size // len(sizes))
        # Both conditions are linear and hold at the guess, so their values stay 0.
        return lambda u: Rows(u[starts].copy(), closing, phase, timing)

    def knots(self, mesh: Floats, total: Floats, grid: Grid, count: int) -> Floats:
        """Two equal halves keep a symmetry exact, and with it the points at which it breaks."""
        knots = np.unique(np.append(mesh % 0.5, 0.5))
        halves = [np.diff(np.interp(knots + shift, mesh, total)) for shift in (0.0, 0.5)]
        both = np.concatenate([[0.0], np.maximum(*halves).cumsum()])
        if 2 * both[-1] > _ALIKE * total[-1] or (self._intervals or 0) % 2:
            return shared_out(mesh, total, count)
        limited = self._intervals or count < total[-1]
        half = shared_out(knots, both, count // 2 if limited else math.ceil(both[-1]))
        return np.concatenate([half[:-1], 0.5 + half])

    def segments(
        self, values: Floats, widths: Floats, inherited: Integers, sizes: Floats
    ) -> tuple[Integers, Integers]:
        if self._most_pins > 1:
            peaks, valleys = _fronts(lengths_of(values, sizes), widths)
            if len(peaks) > 1:
                # A burst may have more fronts than that. Neighbours then share a segment.
                stride = math.ceil(len(peaks) / self._most_pins)
                peaks, valleys = peaks[::stride], valleys[::stride]
                return _parts(peaks, len(widths)), _parts(valleys, len(widths))
        return np.zeros_like(inherited), np.zeros_like(inherited)


@cache
def _weighted_slopes(rule: Rule) -> Floats:
    return np.asarray(rule.weights[:, None] * rule.slopes)


@cache
def _constant_rows(states: int, pins: int, free: int) -> tuple[Floats, Floats]:
    closing = np.hstack([np.eye(states), -np.eye(states), np.zeros((states, pins + free + 1))])
    return closing, np.zeros((pins, pins + free + 1))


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
        if sharp and covered[min(i, count - 1)] - covered[valley] > _HEIGHT:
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


def halved(mesh: Floats) -> bool:
    """Roughly, since the segments of the two halves stretch apart as the symmetry breaks."""
    widths, half = np.diff(mesh), len(mesh) // 2
    return len(widths) % 2 == 0 and bool(abs(widths[half:] / widths[:half] - 1).max() < _STRETCHED)
