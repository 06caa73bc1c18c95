"""The collocation with the conditions of a cycle, and its solutions as results."""

import numpy as np

from continuation.arrays import Floats
from continuation.collocation.frame import Frame
from continuation.collocation.solver import Solver, scheme_for
from continuation.collocation.troughs import users_orbit
from continuation.core.settings import Settings, check_axes
from continuation.model.field import Field
from continuation.model.model import Model
from continuation.problems.cycles.kinks import KINK, KINK_ERROR, crosses_switch
from continuation.problems.cycles.periodicity import Periodicity
from continuation.results.cycle import Cycle
from continuation.results.kinds import Kind

_PARTNER, _ON_CIRCLE = 1.01, 1e-9  # as near the circle as the nearest multiplier, to rounding
_DOUBTFUL = (
    "The multipliers are too inaccurate to decide on stability. That given is the stability of "
    "the last cycle on the family for which they did, if there is one."
)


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
        sides, flags = frame.sides or frame.judge(None), frame.analysis.flags
        found, period, unstable = frame.analysis.logs, grid.period(u), sides.unstable
        stable = not (unstable or sides.neutral)
        if kind not in (Kind.REGULAR, Kind.MARKED):  # the critical multipliers do not count
            nearest = min(abs(log.real) for log in found)
            critical = _PARTNER * nearest + _ON_CIRCLE
            pairs = zip(found, sides.logs, strict=True)
            unstable = sum(log.real > critical and judged.real != 0 for log, judged in pairs)
            stable = False
        elif sides.doubtful:
            flags = (_DOUBTFUL, *flags)
            if sides.neutral:  # no earlier cycle tells, so the values stand as computed
                unstable = sum(log.real > 0 for log in found)
                stable = not unstable
        logs = np.array(sorted([*found, 0j], key=lambda log: (-log.real, -log.imag)))
        if frame.error > self.unresolved:
            remedy = "Give more intervals, or let their number adapt." if self.intervals else ""
            problem = f"The mesh resolves the cycle and its extremes only to {frame.error:.0e}."
            flags = (f"{problem} {remedy}".rstrip(), *flags)
        orbit, error = users_orbit(grid, u), frame.error
        if self.field.guards and crosses_switch(self.field, orbit, period, grid.free(u)):
            flags, error = (KINK, *flags), max(error, KINK_ERROR)
        return Cycle(
            base=self.field.model,
            free=dict(zip(self.field.free, free, strict=True)),
            state=orbit.values[0, 0],
            eigenvalues=logs / period,
            unstable_count=unstable,
            stable=stable,
            error=error,
            kind=kind,
            flags=flags,
            period=period,
            orbit=orbit,
            log_multipliers=logs,
            lowest=frame.extremes[0],
            highest=frame.extremes[1],
        )
