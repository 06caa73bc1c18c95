"""Newton's method for a cycle on a given grid, and the cycle as a result.

The collocation equations are completed by ∫ ⟨x - x̃, x̃′⟩ = 0 over each window, where x̃ is the
guess, and by normals·(u - guess) = 0. The guess satisfies both, and Newton's method keeps them.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from continuation.arrays import Floats
from continuation.core.settings import Settings, check_axes, whole_number
from continuation.errors import ArgumentError, ModelError
from continuation.model.field import Field
from continuation.model.model import Model
from continuation.problems.cycles.budget import Budget
from continuation.problems.cycles.grid import Grid, Rule, gauss_rule, radau_rule
from continuation.problems.cycles.kinks import KINK, KINK_ERROR, crosses_switch
from continuation.problems.cycles.measures import advance, measure, weigh, widen
from continuation.problems.cycles.ordinary import OrdinaryScheme
from continuation.problems.cycles.scheme import Analysis, Scheme
from continuation.problems.cycles.stiffness import radau_cuts
from continuation.results.cycle import Cycle
from continuation.results.kinds import Kind

_MOST_STATES = 400
_PERIOD_WEIGHT = 0.25  # of log(period) in the length of a step
_UNRESOLVED = 1e-4
_PIECES = 30_000  # times the states squared: the work allowed for the multipliers of one step
_THOROUGH = 20  # times as much for a marked or special point


@dataclass(eq=False, slots=True)
class Frame:
    """What a solution passes on to those near it, and what is known of its accuracy.

    sizes     of the states in the length of a step: the spans of `reach`, or more
    reach     the lowest and the highest value of each state on the family so far
    scale     [state, interval]: what errors and corrections are relative to
    errors    of each interval; `error` is the largest
    extremes  the lowest and the highest value of each state
    lag       the last correction, which the multipliers have not seen
    normals   its borders, kept where better multipliers cost too much to compute at every step

    Once a step has ended here: `share` is the largest swing over its size, `step` the length of
    it, `history` the last tangents with how far back they lie, and `judged` the error when the
    mesh was last found good enough.
    """

    grid: Grid
    sizes: Floats
    reach: Floats
    scale: Floats
    errors: Floats
    error: float
    extremes: Floats
    analysis: Analysis
    normals: Floats | None = None
    lag: float = 0.0
    share: float = 0.0
    step: float = 0.0
    history: tuple[tuple[float, Floats], ...] = ()
    judged: float = 0.0

    @property
    def swings(self) -> Floats:
        return np.asarray(self.extremes[1] - self.extremes[0])

    @property
    def extent(self) -> Floats:
        """The swings, made safe to divide by."""
        least = 1e-3 * self.sizes * (self.swings / self.sizes).max()
        return np.asarray(np.maximum(self.swings, least))

    def grow(self) -> None:
        """Let the reach and the sizes cover this cycle too. Their old arrays are shared."""
        self.reach, self.sizes = self.reach.copy(), self.sizes.copy()
        self.share = widen(self.extremes, self.reach, self.sizes)

    @property
    def neutral(self) -> float:
        """A log multiplier smaller than this is lost in the error."""
        doubt = self.analysis.doubt
        noise = self.grid.count * (1e-11 + self.lag) + 0.1 * min(self.error, 1e-4) ** 1.5
        return max(noise, min(doubt, 0.5) if doubt > 1e-3 else 0.0)


class Solution(NamedTuple):
    """`directions` span the tangents: normals·directionsᵀ is the identity."""

    u: Floats
    directions: Floats
    frame: Frame
    iterations: int


class Solver:
    """`intervals` is None where their number adapts; `target` is the error that it adapts to."""

    def __init__(
        self, model: Model, settings: Settings, intervals: int | None = None,
        degree: int | None = None,
    ) -> None:  # fmt: skip
        field = self.field = Field(model, settings.names)
        check_axes(field, settings.axes)
        if field.size > _MOST_STATES:
            raise ModelError(
                f"Cycles are computed for up to {_MOST_STATES} states, not {field.size}."
            )
        if degree is None:
            degree = 6 if field.size <= 16 else 4
        if whole_number(degree, "degree", 2) > 10:
            raise ArgumentError(f"degree must be from 2 to 10, not {degree}.")
        self.settings, self.rule = settings, gauss_rule(int(degree))
        self.intervals = None if intervals is None else whole_number(intervals, "intervals", 4)
        self.target = min(max(1e4 * settings.tolerance, 1e-10), 1e-3)
        self.unresolved = max(_UNRESOLVED, 10 * self.target)  # an error that earns a flag
        self._converged = max(0.03 * math.sqrt(settings.tolerance), 1e-8)
        self._phase = self.rule.weights[:, None] * self.rule.slopes
        self._most_pieces = _PIECES // field.size**2
        self.scheme = _scheme(field)
        self.budget = Budget()

    def _linearised(
        self, u: Floats, near: Frame, phase: Floats, normals: Floats, forcing: Floats | None = None
    ) -> Floats | None:
        self.budget.charge(near.grid.count, delayed=self.field.lags > 0)
        return self.scheme.linearise(u, near.grid, near.scale, phase, normals, forcing)

    def rough_frame(self, u: Floats, grid: Grid, sizes: Floats) -> Frame:
        """For a guess from outside, whose small values cannot be trusted yet."""
        floor = np.repeat(1e-3 * sizes[:, None], grid.count, axis=1)
        blank = Analysis([], math.inf, 0.0, 0.0, floor)
        reach = np.outer([math.inf, -math.inf], np.ones(len(sizes)))
        return self._measured(
            u, Frame(grid, sizes, reach, floor, floor[0], 0.0, reach, blank), blank
        )

    def _measured(self, u: Floats, near: Frame, analysis: Analysis) -> Frame:
        grid, scale = near.grid, np.zeros(near.scale.shape)
        extremes, errors = np.zeros(near.reach.shape), np.zeros(grid.count)
        error = measure(
            grid.values(u), grid.durations(u), self.rule.powers, analysis.floor, near.scale,
            self.rule.constant, extremes, scale, errors,
        )  # fmt: skip
        return Frame(grid, near.sizes, near.reach, scale, errors, error, extremes, analysis)

    def _phase_rows(self, u: Floats, near: Frame) -> Floats:
        phase = self._phase @ near.grid.values(u)
        phase /= (near.sizes * near.sizes)[:, None, None]
        return np.asarray(phase)

    def newton(
        self, guess: Floats, normals: Floats, near: Frame, most: int = 7, *, stepping: bool = False
    ) -> Solution | None:
        """Tangents and multipliers lag one correction behind, so the last must be small.

        It may be larger in a plain step, but not where a multiplier is near the unit circle.
        """
        grid, u, phase = near.grid, guess.copy(), self._phase_rows(guess, near)
        free = grid.free(u).tolist()
        spans = [
            max(a.scale(p), 1e-6 * abs(p)) for a, p in zip(self.settings.axes, free, strict=True)
        ]
        tail, last = np.array([1.0] * grid.pins + spans), math.inf
        for iteration in range(1, most + 1):
            if not abs(u[grid.size]) < 600:
                return None
            vectors = self._linearised(u, near, phase, normals)
            if vectors is None:
                return None
            size = advance(u, vectors[0], near.scale, tail)
            rounding = last / 2 < size < _UNRESOLVED
            final = rounding or size < 1e-12 or (iteration == most and size < self._converged)
            if final or size < self._converged * (10 if stepping else iteration > 1):
                frame = self._examined(u, normals, near)
                frame.error, frame.lag = max(frame.error, size if rounding else size * size), size
                if final or all(abs(z.real) > 30 * grid.count * size for z in frame.analysis.logs):
                    return Solution(u, vectors[1:], frame, iteration)
            if not size < (1e6 if iteration < most - 4 else 2 * last):
                return None
            last = size
        return None

    def _examined(self, u: Floats, normals: Floats, near: Frame) -> Frame:
        analysis = self.scheme.analyse(u, near.grid, near.scale)
        frame = self._measured(u, near, analysis)
        if analysis.pieces is None:
            return frame
        wanted = not self.intervals or analysis.doubt > 0.05
        if wanted and analysis.pieces.sum() <= self._most_pieces:
            frame.analysis = self._finer(u, normals, frame, analysis.pieces, self.rule)
            return frame
        frame.normals = normals
        if wanted and not self.field.lags:
            most = max(self._most_pieces, 4 * near.grid.count)
            if (cuts := radau_cuts(self.field, u, near.grid, most)) is not None:
                found = self._finer(u, normals, frame, cuts.pieces, radau_rule(self.rule.degree))
                frame.analysis = found._replace(logs=cuts.shared(found.logs))
        return frame

    def _finer(
        self, u: Floats, normals: Floats, frame: Frame, pieces: Floats, rule: Rule,
        tries: int = 2,
    ) -> Analysis:  # fmt: skip
        """The multipliers after one Newton step with the intervals cut into pieces.

        Stiff directions need far shorter intervals than the smooth cycle itself does.
        """
        coarse, rough = frame.grid, frame.analysis
        grid, source, local = coarse.cut(pieces, rule)
        fine = np.append(coarse.resampled(u, source[None], local), u[coarse.size :])
        across = np.zeros((len(normals), len(fine)))
        for row, normal in zip(across, normals, strict=True):
            shares = coarse.values(normal).sum(axis=1) / np.bincount(source)
            grid.values(row)[:, 0] = shares[:, source]
            row[grid.size :] = normal[coarse.size :]
        near = replace(frame, grid=grid, scale=np.ascontiguousarray(frame.scale[:, source]))
        vectors = self._linearised(fine, near, self._phase_rows(fine, near), across)
        if vectors is None:
            return rough
        better = self.scheme.analyse(fine + vectors[0], grid, near.scale)
        if better.flags and not better.doubt < 10 * rough.doubt:
            return rough
        if better.flags and tries and better.doubt < (1.0 if rule.damps else 1e-2):
            # Radau's cycle lies further from the one given, so at first it is only linearised anew.
            more = np.full(grid.count, 3.0 - tries) if rule.damps else better.pieces
            if more is not None and more.sum() <= max(_THOROUGH * self._most_pieces, grid.count):
                closer, left = replace(near, analysis=better), tries - 1 if rule.damps else 0
                better = self._finer(fine + vectors[0], across, closer, more, rule, left)
        return rough._replace(logs=better.logs, doubt=better.doubt, flags=better.flags)

    def inspect(self, u: Floats, normals: Floats, near: Frame) -> Solution | None:
        """At u as it stands."""
        vectors = self._linearised(u, near, self._phase_rows(u, near), normals)
        return (
            None
            if vectors is None
            else Solution(u, vectors[1:], self._examined(u, normals, near), 0)
        )

    def null_vector(self, u: Floats, normals: Floats, near: Frame) -> Floats | None:
        """Where the bordered system is singular, its response to any forcing is a null vector."""
        grid = near.grid
        forcing = np.random.default_rng(0).normal(size=grid.shape) * near.scale[:, None, :]
        phase = self._phase_rows(u, near)
        vectors = self._linearised(u, near, phase, normals, forcing)
        return None if vectors is None else np.asarray(vectors[0])

    def weights(self, u: Floats, frame: Frame) -> Floats:
        grid, weights = frame.grid, np.empty(len(u))
        weigh(grid.durations(u), frame.sizes, grid.shape[1], weights)
        weights[grid.size :] = _PERIOD_WEIGHT / math.sqrt(grid.pins)
        for slot, axis in enumerate(self.settings.axes, -len(self.settings.axes)):
            weights[slot] = 1 / axis.scale(u[slot])
        return weights

    def cycle(self, u: Floats, frame: Frame, kind: Kind = Kind.REGULAR) -> Cycle:
        grid, axes = frame.grid, self.settings.axes
        free = grid.free(u).tolist()
        if frame.normals is not None and (
            kind is not Kind.REGULAR or any(p in a.marks for a, p in zip(axes, free, strict=True))
        ):
            pieces = frame.analysis.pieces
            if pieces is not None and pieces.sum() <= _THOROUGH * self._most_pieces:
                finer = self._finer(u, frame.normals, frame, pieces, self.rule)
                frame = replace(frame, analysis=finer)
        neutral, flags = frame.neutral, frame.analysis.flags
        found, period = frame.analysis.logs, grid.period(u)
        if kind not in (Kind.REGULAR, Kind.MARKED):
            neutral = max(neutral, 1.01 * min(abs(log.real) for log in found) + 1e-9)
        logs = np.array(sorted([*found, 0j], key=lambda log: (-log.real, -log.imag)))
        if frame.error > self.unresolved:
            remedy = "Give more intervals, or let their number adapt." if self.intervals else ""
            problem = f"The mesh resolves the cycle and its extremes only to {frame.error:.0e}."
            flags = (f"{problem} {remedy}".rstrip(), *flags)
        orbit, error = grid.orbit(u), frame.error
        if self.field.guards and crosses_switch(self.field, orbit, period, grid.free(u)):
            flags, error = (KINK, *flags), max(error, KINK_ERROR)
        return Cycle(
            base=self.field.model,
            free=dict(zip(self.field.free, free, strict=True)),
            state=orbit.values[0, 0],
            eigenvalues=logs / period,
            unstable_count=sum(log.real > neutral for log in found),
            stable=all(log.real < -neutral for log in found),
            error=error,
            kind=kind,
            flags=flags,
            period=period,
            orbit=orbit,
            log_multipliers=logs,
            lowest=frame.extremes[0],
            highest=frame.extremes[1],
        )


def _scheme(field: Field) -> Scheme:
    if field.lags:
        from continuation.problems.cycles.delayed import DelayedScheme

        return DelayedScheme(field)
    return OrdinaryScheme(field)
