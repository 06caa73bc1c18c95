"""One of SciPy's integrators, stepped by hand and begun afresh wherever the solution has a kink."""

import math
import warnings
from typing import Any

import numpy as np
from scipy import integrate

from continuation.arrays import Floats
from continuation.errors import ContinuationError
from continuation.integration.floors import UNDERFLOW, Floors
from continuation.integration.flow import Flow
from continuation.integration.forcing import Forcing
from continuation.integration.past import Dense, History, Past, resolution
from continuation.integration.pieces import node_times
from continuation.integration.record import Record, Step
from continuation.integration.switches import Switches
from continuation.model.model import Model
from continuation.results.point import domain_limits
from continuation.results.trajectory import Trajectory

METHODS = ("LSODA", "BDF", "Radau", "DOP853", "RK45")
DENSE_STATES = 400  # beyond this the implicit methods are given a sparse Jacobian
_REVIEW = 30  # steps between looks at the floors
_RETRIES = 8


class _Stop(Exception):
    """The run cannot go on; the message says why."""


class _Pace:
    """Stops a run once batches of some work show that it would need more than `most` of it.

    If they keep covering less time, as when a switch chatters, a hundredth of that is enough.
    """

    def __init__(self, start: float, end: float, batch: int, most: float, cause: str) -> None:
        self._since, self._end, self._batch, self._most = start, end, batch, most
        self._cause, self._count, self._covered, self._slowing = cause, 0, 0.0, 0

    def tick(self, time: float) -> None:
        self._count += 1
        if self._count % self._batch:
            return
        covered = time - self._since
        self._slowing = self._slowing + 1 if covered < 0.95 * self._covered else 0
        self._since, self._covered = time, covered
        most = self._most / 100 if self._slowing >= 4 else self._most
        if self._batch * (self._end - time) > most * covered:
            raise _Stop(self._cause)


class Driver:
    def __init__(
        self,
        model: Model,
        span: tuple[float, float],
        history: History,
        tolerance: float,
        method: str,
    ) -> None:
        self.model, self.tolerance, self.method = model, tolerance, method
        self.time, self.end = span
        self._origin = self.time
        self.past = Past(model.delays, history, self.time)
        self.flow = Flow(model, self.past)
        self.switches = Switches(self.flow) if len(self.flow.modes) else None
        self.forcing, self.floors = Forcing(model, *span), Floors(self.flow, tolerance)
        self.record = Record(tolerance)
        self._pulse = math.inf  # the centre of one that a step has leapt over
        self._last_step, self._failures, self._kinked = 0.0, 0, True
        self._steps = _Pace(
            *span, 50_000, 1e8,
            "the steps have become too short ever to reach the end. If the equations are stiff, "
            "try method='Radau'.",
        )  # fmt: skip
        self._stretches = _Pace(
            *span, 100, 3e6,
            "a switch chatters, or the equations are singular: events follow too fast ever to "
            "reach the end. A steep smooth function, such as tanh, can replace a switch.",
        )  # fmt: skip

    def run(self, state: Floats) -> Trajectory:
        self.state, notes = state, []
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "lsoda")  # its failures are dealt with here
                while self.time < self.end:
                    self._stretches.tick(self.time)
                    self._stretch()
        except _Stop as stop:
            notes.append(f"The simulation stopped at t = {self.time:.10g}: {stop}")
        times, states, rates = self.record.arrays()
        edged = np.clip(states, *domain_limits(self.model))
        states = np.where(abs(edged - states) < UNDERFLOW, edged, states)
        return Trajectory(self.model, times, states, rates, tuple(notes))

    def _stretch(self) -> None:
        """Integrate for as long as the equations are smooth and the floors suit."""
        bound = self._prepare()
        if bound - self.time <= resolution(self.time):
            self.time = bound
            self.record.add_point(bound, self.state, self.flow.rates(bound, self.state))
            return
        solver, count, stalled = self._solver(bound), 0, 0
        while self.time < bound:
            start, count = self.time, count + 1
            self._steps.tick(start)
            if not _advanced(solver) or stalled > 100:
                return self._fail()
            if solver.t == start:
                stalled += 1
            elif not self._accept(solver.t, solver.y, solver.dense_output(), count):
                return None
        self._kinked = bool(self.model.delays) and self.time < self.end

    def _prepare(self) -> float:
        """Set the modes for the stretch that begins here, and give the time by which it ends."""
        self.past.next_kink(self.time)
        switched = self.switches is not None and self.switches.settle(self.time, self.state)
        if switched or self.time == self._origin:
            self.past.add_kink(self.time)
        rates = self.flow.rates(self.time, self.state)
        if switched or self._kinked:
            self.record.add_point(self.time, self.state, rates)
            self._last_step = 0.0  # it says nothing of the steps beyond a kink
        self._kinked = False
        if not np.isfinite(rates).all():
            name = self.model.states[int(np.isfinite(rates).argmin())]
            raise _Stop(f"the rate of {name} is not a finite number there.")
        if self._pulse <= self.time:
            self._pulse = math.inf
        return min(self.past.next_kink(self.time), self._pulse, self.end)

    def _solver(self, bound: float) -> Any:
        flow, method = self.flow, self.method
        first = self.floors.begin(self.time, self.state, bound - self.time, self._last_step)
        options: dict[str, Any] = {"rtol": self.tolerance, "atol": self.floors.values}
        if self._failures:
            first = max(first * 0.01**self._failures, min(first, resolution(self.time)))
            options["max_step"] = max(first, self._last_step * 0.1**self._failures)
        # Only a multistep method's last polynomial is fit to be read beyond its end.
        if method not in ("LSODA", "BDF"):
            delays = [delay for delay in self.model.delays if delay > 0]
            options["max_step"] = min([*delays, options.get("max_step", math.inf)])
        if method in ("LSODA", "BDF", "Radau"):
            large = method != "LSODA" and flow.size > DENSE_STATES
            options["jac"] = flow.sparse_jacobian if large else flow.jacobian
        build = getattr(integrate, method)
        return build(flow.rates, self.time, self.state.copy(), bound, first_step=first, **options)

    def _accept(self, end: float, state: Floats, dense: Dense, count: int) -> bool:
        """Keep a step up to its first event, and say whether the same integrator goes on."""
        start, event = self.time, None
        if self.switches:
            event = self.switches.first_event(start, end, dense, self.forcing.inside(start, end))
        end = end if event is None else event
        if len(self.forcing.landmarks) and (pulse := self.forcing.missed(start, end)) is not None:
            self._pulse, self._last_step = pulse, 0.0
            if self.switches:
                self.switches.forget_event()
            return False
        if self.switches and event is not None:
            state = self.switches.land(end, dense(end))
        rates, samples = self.flow.rates(end, state), dense(node_times(start, end))
        self.record.add_step(Step(start, end, samples, state, rates, self.floors.values))
        self.past.add_step(end, dense)
        self.time, self.state, self._last_step = end, state, end - start
        if event is not None:
            return False
        if count % _REVIEW:
            return True
        recovered = self._failures > 0 and self._last_step > 1e3 * resolution(end)
        self._failures = 0 if recovered else self._failures
        return not (recovered or self.floors.outdated(end, state, rates, self._last_step))

    def _drifts_onto_switch(self) -> bool:
        """Reach a switch in a straight line, if one is too near for steps to get there."""
        start, state = self.time, self.state
        rates, end = self.flow.rates(start, state), min(start + 1e3 * resolution(start), self.end)

        def line(times: Any) -> Floats:
            return np.asarray((state + np.multiply.outer(times - start, rates)).T)

        if not self.switches or self.switches.first_event(start, end, line, np.empty(0)) is None:
            return False
        self._accept(end, line(end), line, 1)
        return True

    def _fail(self) -> None:
        """Let the next stretch try with shorter steps, unless that has not helped."""
        if self._drifts_onto_switch():
            return
        self._failures += 1
        if self._failures < _RETRIES:
            return
        rates = self.flow.rates(self.time, self.state)
        index = int(np.nan_to_num(abs(rates) / (abs(self.state) + self.floors.values)).argmax())
        name, value = self.model.states[index], self.state[index]
        peak = np.median(abs(self.record.arrays()[1][:, index]))
        if abs(value) > 100 * peak and np.sign(value) * rates[index] > 0:
            raise _Stop(f"the solution blows up: {name} has reached {value:.3g}.")
        raise _Stop(
            f"no step succeeds from {name} = {value:.6g}. The equations are singular there, or "
            "undefined beyond it."
        )


def _advanced(solver: Any) -> bool:
    """Take one step, and say whether it gave numbers."""
    try:
        solver.step()
    except (np.linalg.LinAlgError, RuntimeError, ValueError) as error:
        if isinstance(error, ContinuationError):  # from the user's history
            raise
        return False
    return bool(solver.status != "failed" and abs(solver.y).max() < 1e300)
