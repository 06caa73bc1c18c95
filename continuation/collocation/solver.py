"""Newton's method for a chain on a given grid.

The collocation equations and the problem's conditions are completed by normals·(u - guess) = 0,
which the guess satisfies and each correction keeps.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from continuation.arrays import Booleans, Floats
from continuation.collocation.budget import Budget
from continuation.collocation.conditions import Conditions, Rows
from continuation.collocation.frame import Frame
from continuation.collocation.grid import Grid, Rule, gauss_rule, radau_rule
from continuation.collocation.log_field import LogField
from continuation.collocation.logarithms import Logged, slopes, undone
from continuation.collocation.measures import advance, measure, weigh
from continuation.collocation.ordinary import OrdinaryScheme
from continuation.collocation.scheme import ACCURATE, Analysis, Scheme
from continuation.collocation.stability import absolute_error, compared
from continuation.collocation.stiffness import FEW_STATES, NEGLIGIBLE, radau_cuts
from continuation.core.settings import Settings, whole_number
from continuation.errors import ArgumentError, ModelError
from continuation.model.field import Field

BRISK, PATIENT = 7, 14  # Newton iterations: from a neighbour, and from a guess made elsewhere
_MOST_STATES = 400
_DEGREE = {True: 6, False: 4}  # by whether states are few: condensing costs (states × degree)³
_HIGHEST_DEGREE = 10  # beyond it the powers of a polynomial lose too many digits
_LOOSER = 1e4  # the orbit's error over the tolerance: period and parameter converge twice as fast
_TARGETS = 1e-10, 1e-3  # between the rounding of the error estimate and the end of its validity
_OVERSHOOT = 10.0  # times the target: an error that one step should not have reached
_QUADRATIC = 0.03  # of √tolerance: the square of such a correction is far below the tolerance
_FINEST = 1e-8  # a correction whose square is rounding
_PLAIN = 10.0  # times as much in a plain step, from which nothing is located
_DIGITS = 1e-6  # of a parameter's value: a narrower range leaves it too few digits
_RADAU_PIECES = 4  # for each interval: always allowed, however large the model
_PERIOD_WEIGHT = 0.25  # of log(duration) in the length of a step
_LARGEST_LOG = 600.0  # of a duration, whose exponential must stay finite
_UNRESOLVED = 1e-4  # an error above this earns a flag; corrections that stall below it are rounding
_NEGLIGIBLE = 1e-12  # a correction that changes nothing, not even a critical multiplier
_DIVERGED = 1e6  # a correction that no later one will undo
_LAST_ITERATIONS = 4  # in which corrections must no longer grow
_LAG_MARGIN = 30.0  # a log multiplier must exceed this many times what a correction may move it
_PIECES = 30_000  # times the states squared: the work allowed for the multipliers of one step
_THOROUGH = 20  # times as much for a marked or special point
_SIGNS_IN_DOUBT = 0.05  # log multipliers this uncertain are refined even on the user's own mesh
_AMPLE = 1e-6  # a plain step leaves multipliers with this error; pieces would mend only tiny ones
_WORSE = 10.0  # estimates of errors are rough: pieces are believed unless theirs is so much larger
_ROUGH_FLOOR = 1e-3  # of a state's size: values of a guess below this are not trusted
_CUT_AGAIN = {False: 0.1, True: 1.0}  # the error below which more pieces help: Gauss, Radau


class Solution(NamedTuple):
    """`directions` span the tangents: normals·directionsᵀ is the identity."""

    u: Floats
    directions: Floats
    frame: Frame
    iterations: int


class _Chart(NamedTuple):
    field: Field
    scheme: Scheme
    logged: Booleans


class Solver:
    """`intervals` is None where their number adapts; `target` is the error that it adapts to."""

    def __init__(
        self, field: Field, scheme: Scheme, conditions: Conditions, settings: Settings,
        intervals: int | None = None, degree: int | None = None,
    ) -> None:  # fmt: skip
        self.field, self.conditions = field, conditions
        if degree is None:
            degree = _DEGREE[field.size <= FEW_STATES]
        if whole_number(degree, "degree", 2) > _HIGHEST_DEGREE:
            raise ArgumentError(f"degree must be from 2 to {_HIGHEST_DEGREE}, not {degree}.")
        self.settings, self.rule = settings, gauss_rule(int(degree))
        self.intervals = None if intervals is None else whole_number(intervals, "intervals", 4)
        self.target = min(max(_LOOSER * settings.tolerance, _TARGETS[0]), _TARGETS[1])
        self.unresolved = max(_UNRESOLVED, _OVERSHOOT * self.target)
        self._converged = max(_QUADRATIC * math.sqrt(settings.tolerance), _FINEST)
        self._most_pieces = _PIECES // field.size**2
        self.budget = Budget()
        self._charts: dict[Logged, _Chart] = {
            (): _Chart(field, scheme, np.zeros(field.size, dtype=bool))
        }

    def chart(self, logged: Logged) -> _Chart:
        """The equations with these states as logarithms."""
        if logged not in self._charts:
            field = LogField(self.field, logged)
            mask = np.isin(range(field.size), [each.state for each in logged])
            self._charts[logged] = _Chart(field, scheme_for(field), mask)
        return self._charts[logged]

    def _linearised(
        self, u: Floats, near: Frame, rows: Rows, normals: Floats, forcing: Floats | None = None
    ) -> Floats | None:
        self.budget.charge(near.grid.count, delayed=self.field.lags > 0, pins=near.grid.pins)
        scheme = self.chart(near.grid.logged).scheme
        return scheme.linearise(u, near.grid, near.scale, rows, normals, forcing)

    def _analysed(self, u: Floats, grid: Grid, scale: Floats) -> Analysis:
        analysis = self.chart(grid.logged).scheme.analyse(u, grid, scale)
        self.budget.charge_sweeps(grid.count, analysis.sweeps)
        return analysis

    def rough_frame(self, u: Floats, grid: Grid, sizes: Floats) -> Frame:
        """For a guess from outside, whose small values cannot be trusted yet."""
        floor = np.repeat(_ROUGH_FLOOR * sizes[:, None], grid.count, axis=1)
        blank = Analysis([], [], 0.0, 0.0, floor)
        reach = np.outer([math.inf, -math.inf], np.ones(len(sizes)))
        return self._measured(
            u, Frame(grid, sizes, reach, floor, floor[0], 0.0, reach, blank), blank
        )

    def _measured(self, u: Floats, near: Frame, analysis: Analysis) -> Frame:
        grid, scale = near.grid, np.zeros(near.scale.shape)
        extremes, errors = np.zeros(near.reach.shape), np.zeros(grid.count)
        error = measure(
            grid.values(u), grid.durations(u), grid.breaks, grid.rule.powers, grid.rule.ends,
            analysis.floor, near.scale, self.chart(grid.logged).logged, grid.rule.constant,
            extremes, scale, errors,
        )  # fmt: skip
        if grid.logged:
            extremes = np.ascontiguousarray(undone(extremes.T, grid.logged).T)
        return Frame(grid, near.sizes, near.reach, scale, errors, error, extremes, analysis)

    def _rows(self, u: Floats, near: Frame) -> Rows:
        return self.conditions.about(u, near.grid, near.sizes)(u)

    def newton(
        self, guess: Floats, normals: Floats, near: Frame, most: int = BRISK, *,
        stepping: bool = False,
    ) -> Solution | None:  # fmt: skip
        """Tangents and multipliers lag one correction behind, so the last must be small.

        It may be larger in a plain step, but not where a multiplier is near the unit circle.
        """
        grid, u = near.grid, guess.copy()
        rows_at = self.conditions.about(guess, grid, near.sizes)
        tail_scale, previous = self._tail_scale(u, grid), math.inf
        on_circle = near.sides is not None and near.sides.neutral > 0
        for iteration in range(1, most + 1):
            if not abs(u[grid.size]) < _LARGEST_LOG:
                return None
            vectors = self._linearised(u, near, rows_at(u), normals)
            if vectors is None:
                return None
            correction = advance(u, vectors[0], near.scale, tail_scale)
            stalled = previous / 2 < correction < _UNRESOLVED
            out_of_iterations = iteration == most and correction < self._converged
            final = stalled or correction < _NEGLIGIBLE or out_of_iterations
            # Away from a plain step, one correction alone says nothing of convergence.
            small_enough = self._converged * (_PLAIN if stepping else iteration > 1)
            if final or (correction < small_enough and not on_circle):
                frame = self._examined(u, normals, near, stepping=stepping)
                remaining = correction if stalled else correction * correction
                frame.error, frame.lag = max(frame.error, remaining), correction
                sides = frame.judge(near.sides)
                moved = _LAG_MARGIN * grid.count * correction
                clear = sides.decided and all(abs(log.real) > moved for log in sides.logs)
                if final or clear:
                    return Solution(u, vectors[1:], frame, iteration)
            early = iteration < most - _LAST_ITERATIONS
            if not correction < (_DIVERGED if early else 2 * previous):
                return None
            previous = correction
        return None

    def _tail_scale(self, u: Floats, grid: Grid) -> Floats:
        """What corrections of the log durations and of the parameters are relative to."""
        pairs = zip(self.settings.axes, grid.free(u).tolist(), strict=True)
        return np.array([1.0] * grid.pins + [max(a.scale(p), _DIGITS * abs(p)) for a, p in pairs])

    def _examined(
        self, u: Floats, normals: Floats, near: Frame, *, stepping: bool = False
    ) -> Frame:
        """The frame of a solution, with multipliers refined as far as one step can afford."""
        chart = self.chart(near.grid.logged)
        analysis = self._analysed(u, near.grid, near.scale)
        frame = self._measured(u, near, analysis)
        if analysis.pieces is None:
            return frame
        if not (near.grid.rule.damps or self.field.lags) and _all_negligible(analysis):
            # Gauss points damp too little, so the true ones are smaller still: 0, to rounding.
            frame.analysis, frame.normals = (
                analysis._replace(doubts=[0.0] * len(analysis.logs)),
                normals,
            )
            return frame
        # Radau points may hide a growing mode, so their own estimate is not enough.
        enough = _SIGNS_IN_DOUBT if self.intervals else _AMPLE * stepping
        wanted = near.grid.rule.damps or not _inaccuracy(analysis) < enough
        if wanted and analysis.pieces.sum() <= self._most_pieces:
            frame.analysis = self._finer(u, normals, frame, analysis.pieces, self.rule)
            return frame
        frame.normals = normals
        if wanted and not self.field.lags:
            most = max(self._most_pieces, _RADAU_PIECES * near.grid.count)
            if (cuts := radau_cuts(chart.field, u, near.grid, most)) is not None:
                found = self._finer(u, normals, frame, cuts.pieces, radau_rule(self.rule.degree))
                frame.analysis = found._replace(logs=cuts.shared(found.logs))
        return frame

    def thorough(self, u: Floats, frame: Frame) -> Frame:
        """The frame with the multipliers that cost too much to compute at every step."""
        pieces = frame.analysis.pieces
        if frame.normals is None or pieces is None or pieces.sum() > _THOROUGH * self._most_pieces:
            return frame
        finer = replace(frame, analysis=self._finer(u, frame.normals, frame, pieces, self.rule))
        finer.judge(frame.sides)
        return finer

    def _finer(
        self, u: Floats, normals: Floats, frame: Frame, pieces: Floats, rule: Rule
    ) -> Analysis:
        """The multipliers with the intervals cut into pieces, and cut again while that helps.

        Stiff directions need far shorter intervals than the smooth cycle itself does.
        """
        rough = best = coarser = frame.analysis
        # Radau's cycle lies further from the one given, so at first it is only linearised anew.
        for next_cut in (1.0, 2.0, None) if rule.damps else (1.0, None):
            refined = self._step_on_pieces(u, normals, frame, pieces, rule)
            if refined is None:
                break
            u, normals, frame = refined
            found, count = frame.analysis, frame.grid.count
            if (error := _inaccuracy(found)) > _AMPLE:
                found = found._replace(doubts=compared(found.logs, found.doubts, coarser.logs))
                error = _inaccuracy(found)
            lagging = rule.damps and next_cut == 1
            coarser = coarser if lagging else found
            worse = error > ACCURATE and error > _WORSE * _inaccuracy(best)
            if not worse:
                best = found
            elif best is rough:  # it may still bear out some of the multipliers
                best = best._replace(doubts=compared(best.logs, best.doubts, found.logs))
            hopeful = lagging or (not worse and error < _CUT_AGAIN[rule.damps])
            if next_cut is None or error <= ACCURATE or not hopeful:
                break
            more = np.full(count, next_cut) if rule.damps else found.pieces
            if more is None or more.sum() > max(_THOROUGH * self._most_pieces, count):
                break
            pieces = more
        return rough._replace(logs=best.logs, doubts=best.doubts, flags=best.flags)

    def _step_on_pieces(
        self, u: Floats, normals: Floats, frame: Frame, pieces: Floats, rule: Rule
    ) -> tuple[Floats, Floats, Frame] | None:
        """u, the normals and the frame after one Newton step on a grid cut into pieces."""
        coarse = frame.grid
        grid, source, local = coarse.cut(pieces, rule)
        fine = np.append(coarse.resampled(u, source[None], local), u[coarse.size :])
        across = np.zeros((len(normals), len(fine)))
        for row, normal in zip(across, normals, strict=True):
            shares = coarse.values(normal).sum(axis=1) / np.bincount(source)
            grid.values(row)[:, 0] = shares[:, source]
            row[grid.size :] = normal[coarse.size :]
        near = replace(frame, grid=grid, scale=np.ascontiguousarray(frame.scale[:, source]))
        vectors = self._linearised(fine, near, self._rows(fine, near), across)
        if vectors is None:
            return None
        fine += vectors[0]
        near.analysis = self._analysed(fine, grid, near.scale)
        return fine, across, near

    def inspect(self, u: Floats, normals: Floats, near: Frame) -> Solution | None:
        """At u as it stands."""
        vectors = self._linearised(u, near, self._rows(u, near), normals)
        if vectors is None:
            return None
        frame = self._examined(u, normals, near)
        frame.judge(near.sides)
        return Solution(u, vectors[1:], frame, 0)

    def null_vector(self, u: Floats, normals: Floats, near: Frame) -> Floats | None:
        """Where the bordered system is singular, its response to any forcing is a null vector."""
        grid = near.grid
        forcing = np.random.default_rng(0).normal(size=grid.shape) * near.scale[:, None, :]
        vectors = self._linearised(u, near, self._rows(u, near), normals, forcing)
        return None if vectors is None else np.asarray(vectors[0])

    def weights(self, u: Floats, frame: Frame) -> Floats:
        grid, weights = frame.grid, np.empty(len(u))
        weigh(grid.durations(u), frame.sizes, grid.shape[1], weights)
        if grid.logged:  # lengths are those of the user's states, in which a trough is flat
            grid.values(weights)[:] *= slopes(grid.values(u), grid.logged)
        weights[grid.size :] = _PERIOD_WEIGHT / math.sqrt(grid.pins)
        for slot, axis in enumerate(self.settings.axes, -len(self.settings.axes)):
            weights[slot] = 1 / axis.scale(u[slot])
        return weights


def _all_negligible(analysis: Analysis) -> bool:
    return all(log.real < NEGLIGIBLE for log in analysis.logs)


def _inaccuracy(analysis: Analysis) -> float:
    return absolute_error(analysis.logs, analysis.doubts)


def scheme_for(field: Field) -> Scheme:
    if field.size > _MOST_STATES:
        raise ModelError(f"Cycles are computed for up to {_MOST_STATES} states, not {field.size}.")
    if field.lags:
        from continuation.collocation.delayed import DelayedScheme

        return DelayedScheme(field)
    return OrdinaryScheme(field)
