"""The stable cycle, if any, on which a trajectory from beside an unstable equilibrium settles."""

from contextlib import suppress

import numpy as np

from continuation.arrays import Floats
from continuation.core.settings import Settings
from continuation.errors import ContinuationError, StartError
from continuation.integration.driver import Driver
from continuation.integration.past import Dense
from continuation.problems.cycles.solver import CycleSolver
from continuation.problems.cycles.starts import from_trajectory
from continuation.problems.cycles.system import CycleSystem
from continuation.results.cycle import Cycle
from continuation.results.point import Point, domain_limits
from continuation.results.trajectory import Trajectory
from continuation.studies.simulation.starts import as_history

_MOST_STEPS = 10_000
_MOST_STRETCHES = 16
_NUDGE = 0.02
_ESCAPE = 1e12


class _Brief(Driver):
    """Ends early once it has no steps left, or a state passes its limit."""

    steps_left: int
    limits: Floats

    def _accept(self, end: float, state: Floats, dense: Dense, count: int) -> bool:
        onward = super()._accept(end, state, dense, count)
        self.steps_left = self.steps_left - 1 if (abs(state) < self.limits).all() else 0
        if self.steps_left <= 0:
            self.end = self.time
        return onward and self.steps_left > 0


def cycle_reached(source: Point, typical: Floats, settings: Settings) -> Cycle | None:
    """Each stretch of the simulation is twice as long as the last. `typical` sizes the zeros."""
    model, state, roots = source.model, source.state, source.eigenvalues
    sizes = np.where(state, abs(state), np.where(typical, typical, 1.0))
    nudge = _NUDGE * sizes * np.random.default_rng(0).uniform(0.5, 1, len(sizes))
    start: Floats | Trajectory
    start = state + np.where(state + nudge > domain_limits(model)[1], -nudge, nudge)
    span = max(40 / abs(roots[roots.real > 0]).min(), 10 * max(model.delays, default=0.0))
    steps_left = _MOST_STEPS
    with suppress(ContinuationError), np.errstate(all="ignore"):
        for stretch in range(_MOST_STRETCHES):
            past = as_history(model, start, 0.0, "start", model.start)
            driver = _Brief(model, (0.0, span * 2**stretch), past, 1e-7, "LSODA")
            driver.steps_left, driver.limits = steps_left, _ESCAPE * sizes
            start, steps_left = driver.run(past(0.0).copy()), driver.steps_left
            if (cycle := _stable_cycle(start, settings)) or start.notes or steps_left <= 0:
                return cycle
    return None


def _stable_cycle(trajectory: Trajectory, settings: Settings) -> Cycle | None:
    with suppress(StartError):
        system = CycleSystem(CycleSolver(trajectory.model, settings))
        cycle = system.point(from_trajectory(system, trajectory))
        return cycle if cycle.stable and cycle.feasible else None
    return None
