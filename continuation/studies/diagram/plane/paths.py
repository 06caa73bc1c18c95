"""Curves as finely drawn paths in the unit square that stands for the parameter plane."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from continuation.arrays import Floats
from continuation.core.settings import Axis
from continuation.model.evaluation.rounding import TINY
from continuation.results.branch import Branch
from continuation.results.kinds import Kind
from continuation.results.point import Point, inside_domain

_PIECES = 16  # into which each step is divided
_SAME_PLACE, _SAME_STATE, _SAME_FREQUENCY = 1e-4, 2e-3, 0.05
_TYPICAL, _LEAST = 0.75, 1e-4  # a state's size: a quantile on the curve; a share of that elsewhere


def fraction(axis: Axis, values: Floats | float) -> Floats:
    """The inverse of `Axis.at`."""
    if axis.log:
        return np.asarray(np.log(np.maximum(values / axis.low, TINY)) / _decades(axis))
    return np.asarray((values - axis.low) / (axis.high - axis.low))


def _decades(axis: Axis) -> float:
    return math.log(axis.high / axis.low)


def place_of(point: Point, axes: Sequence[Axis]) -> Floats:
    return np.array([fraction(axis, point[axis.name]) for axis in axes])


@dataclass(frozen=True)
class Path:
    """Rows of place, state and frequency, interpolated between the points of a curve."""

    branch: Branch
    places: Floats
    states: Floats
    frequencies: Floats
    sizes: Floats

    def boundaries(self) -> list[Floats]:
        """The parts across which a label may change.

        They are divided at special points, since there it may touch another curve or turn back.
        """
        inside = inside_domain(self.branch.model, self.states)
        drawn = inside[:-1] & inside[1:]
        if self.branch.kind == Kind.HOPF:  # what is already unstable stays so
            unstable = np.array([point.unstable_count > 0 for point in self.branch])
            drawn &= np.repeat(~(unstable[:-1] & unstable[1:]), _PIECES)
        ordinary = (Kind.REGULAR, Kind.MARKED)
        special = [_PIECES * i for i, point in enumerate(self.branch) if point.kind not in ordinary]
        knots = sorted({0, len(drawn), *special, *(np.flatnonzero(np.diff(drawn)) + 1).tolist()})
        return [self.places[start : stop + 1] for start, stop in pairwise(knots) if drawn[start]]

    @cached_property
    def _boxes(self) -> tuple[Floats, Floats]:
        """The corners of a box round each step, with room for what counts as the same place."""
        steps, ends = self.places[:-1].reshape(-1, _PIECES, 2), self.places[_PIECES::_PIECES]
        lows, highs = np.minimum(steps.min(axis=1), ends), np.maximum(steps.max(axis=1), ends)
        return lows - _SAME_PLACE, highs + _SAME_PLACE

    def passes(self, place: Floats, state: Floats | None, omega: float | None) -> bool:
        """Whether it goes through a place, with this state and frequency if they are given."""
        lows, highs = self._boxes
        if not ((lows <= place) & (place <= highs)).all(axis=1).any():
            return False
        rows, target = self.places / _SAME_PLACE, place / _SAME_PLACE
        if state is not None:
            sizes = _SAME_STATE * (abs(state) + self.sizes)
            rows, target = np.hstack([rows, self.states / sizes]), np.append(target, state / sizes)
        starts, steps = target - rows[:-1], np.diff(rows, axis=0)
        share = (starts * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), TINY)
        near = np.linalg.norm(starts - share.clip(0, 1)[:, None] * steps, axis=1) < 1
        if omega:
            ends = np.sort([self.frequencies[:-1], self.frequencies[1:]], axis=0)
            near &= abs(omega - np.clip(omega, *ends)) < _SAME_FREQUENCY * omega
        return bool(near.any())


def path_of(branch: Branch, axes: Sequence[Axis], usual: Floats) -> Path:
    """Cubic Hermite interpolation, from the points and their tangents.

    `usual` holds the sizes of the states elsewhere, since here they may be mere rounding.
    """
    states, values = branch.states, np.array([branch[axis.name] for axis in axes])
    places = [fraction(axis, row) for axis, row in zip(axes, values, strict=True)]
    spans = [[axis.scale(value) for value in row] for axis, row in zip(axes, values, strict=True)]
    rows = np.column_stack([states, *places])
    tangents = np.array([point.tangent for point in branch])
    tangents[:, -2:] /= np.transpose(spans)
    typical = np.maximum(
        np.quantile(abs(states), _TYPICAL, axis=0), _LEAST * np.where(usual > 0, usual, 1)
    )
    sizes = np.maximum(abs(states[:-1]) + abs(states[1:]), typical)
    weights = np.column_stack([1 / sizes, np.ones((len(sizes), 2))])

    chords = np.diff(rows, axis=0)
    first, last = (_bulge(each, chords, weights) for each in (tangents[:-1], tangents[1:]))
    kinks = np.array([point.kind is Kind.BORDER for point in branch])[:, None]
    first, last = np.where(kinks[:-1], -last, first), np.where(kinks[1:], -first, last)
    s = np.arange(_PIECES)[:, None, None] / _PIECES
    fine = rows[:-1] + s * (chords + (1 - s) * ((1 - s) * first - s * last))
    fine = np.vstack([fine.transpose(1, 0, 2).reshape(-1, rows.shape[1]), rows[-1]])
    frequencies = np.interp(
        np.arange(len(fine)) / _PIECES, np.arange(len(rows)), [p.omega or 0.0 for p in branch]
    )
    return Path(branch, fine[:, -2:], fine[:, :-2], frequencies, typical)


def _bulge(tangents: Floats, chords: Floats, weights: Floats) -> Floats:
    """How far each tangent, given the length and heading of its chord, departs from that chord."""
    t, c = tangents * weights, chords * weights
    lengths = np.linalg.norm(c, axis=1) / np.maximum(np.linalg.norm(t, axis=1), TINY)
    bulge = tangents * np.copysign(lengths, (t * c).sum(axis=1))[:, None] - chords
    return np.asarray(np.where(chords == 0, 0.0, bulge))  # a state on an edge stays on it
