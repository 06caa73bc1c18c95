"""The collocation with the conditions of a cycle, and its solutions as results."""

import numpy as np

from continuation.arrays import Floats
from continuation.collocation.frame import Frame
from continuation.collocation.solver import Solver, scheme_for
from continuation.core.settings import Settings, check_axes
from continuation.model.field import Field
from continuation.model.model import Model
from continuation.problems.cycles.kinks import KINK, KINK_ERROR, crosses_switch
from continuation.problems.cycles.periodicity import Periodicity
from continuation.results.cycle import Cycle
from continuation.results.kinds import Kind


class CycleSolver(Solver):
    def __init__(
        self, model: Model, settings: Settings, intervals: int | None = None,
        degree: int | None = None,
    ) -> None:  # fmt: skip
        field = Field(model, settings.names)
        if settings.axes:
            check_axes(field, settings.axes)
        scheme = scheme_for(field)
        conditions = Periodicity(len(field.free), scheme.most_pins, intervals)
        super().__init__(field, scheme, conditions, settings, intervals, degree)

    def cycle(self, u: Floats, frame: Frame, kind: Kind = Kind.REGULAR) -> Cycle:
        grid, axes = frame.grid, self.settings.axes
        free = grid.free(u).tolist()
        if kind is not Kind.REGULAR or any(p in a.marks for a, p in zip(axes, free, strict=True)):
            frame = self.thorough(u, frame)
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
