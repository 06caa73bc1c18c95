"""A trajectory that can be resumed, for callers that decide as they go how far to follow it.

Kernels take the steps. Python comes in only where the solution restarts: at a kink that a delay
brings back, at a switch that is not plainly crossed, and at an event of the model.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from continuation.arrays import Floats
from continuation.errors import ModelError
from continuation.integration import stepping
from continuation.integration.forcing import is_forced, landmarks
from continuation.integration.integrand import Integrand
from continuation.integration.jumps import Halt, Jumps
from continuation.integration.past import (
    History,
    Kinks,
    constant_past,
    fitted_past,
    remembered,
    with_room,
)
from continuation.integration.probes import finish_step
from continuation.integration.stops import Pace, Stop, diagnose
from continuation.integration.switches import settle
from continuation.integration.workspace import resolution
from continuation.model.model import Model

__all__ = ["Flight", "Stop", "Stretch"]

_END_OF_TIME = 1e100
_COARSENESS = 3e-5
_MOST_EVENTS = 3e6
_DRIFT = 1e3  # resolutions of the time
_CALL_WORK, _SETTLING_WORK = 45_000, 100_000  # in Python; the second for each switch


class Stretch(NamedTuple):
    """A row for each point, from where the last stretch ended. A time is there twice at a jump."""

    t: Floats
    states: Floats
    rates: Floats
    growth: float  # the logarithm of the tangent's growth, or NaN
    stop: Stop | None
    note: str


class Flight:
    """`start` is a state, which is also a constant history, or the states as a function of time.

    A state that has changed sign is not followed far below its typical size in `sizes`. Cubic
    Hermite interpolation of the output is good to ten times the tolerance, or to `coarseness` times
    the change in one step. `end`, if known, tells when switches follow too fast ever to get there.
    """

    def __init__(
        self,
        model: Model,
        start: Floats | History,
        tolerance: float = 1e-7,
        *,
        sizes: Floats | None = None,
        origin: float = 0.0,
        end: float | None = None,
        coarseness: float = _COARSENESS,
    ) -> None:
        self.model, self._origin, self._end = model, origin, end
        delays = model.delays
        self._kinks, longest = Kinks(delays), max(delays, default=0.0)
        state = start(origin) if callable(start) else start
        if callable(start) and longest > resolution(origin):
            past = fitted_past(start, origin, longest, tolerance, self._kinks)
        else:
            past = constant_past(state, origin, longest)
        self._integrand = integrand = Integrand(model, *past)
        clock = self._clock = integrand.clock
        clock["origin"] = clock["time"] = clock["last_motion"] = origin
        clock["tolerance"], clock["coarseness"] = tolerance, coarseness
        integrand.flow.states["value"] = state
        integrand.flow.states["size"] = 0.0 if sizes is None else sizes
        self._events = Pace(origin, stepping.EVENTS_IN_A_CALL, _MOST_EVENTS)
        self._last = np.empty((0, 1 + 2 * integrand.size))
        self._forced_until, self._landmarks = origin, np.empty(0)
        self._forced = is_forced(model)
        self._jumps = Jumps(model, integrand) if model.events else None
        self._switched, self._growth = True, math.nan
        self.stop: Stop | None = None
        self.note = ""
        if self._jumps:
            with np.errstate(all="ignore"):
                self._fire(self._jumps)

    @property
    def time(self) -> float:
        return float(self._clock["time"])

    @property
    def state(self) -> Floats:
        return np.array(self._integrand.flow.states["value"][: self._integrand.size])

    @property
    def steps(self) -> int:
        return int(self._clock["steps"])

    @property
    def stiff(self) -> bool:
        """Whether the implicit method is in use."""
        return bool(self._clock["stiff"])

    @property
    def work(self) -> int:
        """Counted, so the same on every machine. A unit takes about a nanosecond."""
        return int(self._clock["work"])

    def start_tangent(self) -> None:
        """From now on carry a seeded perturbation too."""
        integrand, states = self._integrand, self._integrand.flow.states
        if integrand.tangent:
            return
        if self._jumps:
            raise ModelError("A perturbation cannot be carried through the events of a model.")
        seen = np.maximum(states["peak"], abs(states["value"]))
        sizes = np.where(states["size"] > 0, states["size"], np.where(seen > 0, seen, 1.0))
        vector, switches = np.random.default_rng(0).normal(size=len(sizes)), integrand.flow.switches
        vector[switches["held"][(switches["sliding"] > 0) & (switches["held"] >= 0)]] = 0.0
        integrand.add_tangent(sizes * vector, sizes)
        self._normalise_tangent()
        self._growth, self._clock["fresh"] = 0.0, 1

    def advance(self, steps: int, until: float = math.inf) -> Stretch:
        """Take at most so many steps, and none beyond a time."""
        self._growth = 0.0 if self._integrand.tangent else math.nan
        blocks = [self._last, *filter(len, self.blocks(steps, until))]
        self._last = blocks[-1][-1:].copy()
        return Stretch(*columns(blocks), self._growth, self.stop, self.note)

    def blocks(self, steps: int, until: float) -> Iterator[Floats]:
        """The new points, a few hundredths of a second's work at a time. See `columns`."""
        clock, last_step = self._clock, self.steps + steps
        until = _END_OF_TIME if until == math.inf else until
        while self.stop is None and self.steps < last_step and self.time < until:
            with np.errstate(all="ignore"):
                kink = self._prepare(until)
                self._conclude(self._take_steps(last_step), kink)
            yield self._integrand.scratch.points[: clock["points"]].copy()
        if self.stop is None and self.time == _END_OF_TIME:
            self.stop, self.note = Stop.END_OF_TIME, "the steps have grown without limit."

    def _prepare(self, until: float) -> float:
        """Set the modes, the stops and room for the past. Gives the time of the next kink."""
        integrand, clock, time = self._integrand, self._clock, self.time
        if clock["pieces"] == len(integrand.flow.spans):
            integrand.flow = with_room(integrand.flow)
        if self._switched:
            if count := len(integrand.flow.switches):
                if not self._jumps:  # which settles them as it fires
                    settle(integrand)
                clock["work"] += count * _SETTLING_WORK
            self._kinks.add(time)
            self._switched, clock["restarting"], clock["fresh"] = False, 1, 1
        kink = self._kinks.after(time)
        if self._forced:
            if time >= self._forced_until:
                ahead = time + max(time - self._origin, 1.0)
                self._forced_until = ahead if self._end is None else self._end
                self._landmarks = landmarks(self.model, time, self._forced_until)
            until = min(until, self._forced_until)
        until = min(until, kink)
        if self._jumps and self._jumps.next_pulse < until - resolution(until):
            until = self._jumps.next_pulse
        first, last = self._landmarks.searchsorted((time, until - resolution(until)))
        stops = np.append(self._landmarks[first:last][: len(integrand.scratch.points)], until)
        stops = stops if last - first < len(stops) else stops[:-1]
        integrand.scratch = integrand.scratch._replace(stops=stops)
        clock["points"] = clock["stop"] = 0
        clock["work"] += _CALL_WORK
        return kink

    def _take_steps(self, last_step: int) -> int:
        integrand = self._integrand
        margins = integrand.margins if len(integrand.margins) else None
        arrays = integrand.flow, integrand.matrix, integrand.scratch, margins
        return stepping.take_steps(*arrays, last_step)

    def _conclude(self, status: int, kink: float) -> None:
        integrand, clock = self._integrand, self._clock
        self._switched = status == stepping.SWITCHED
        if status == stepping.STUCK and (self._drifts_onto_switch() or self._is_used_up()):
            self._switched, clock["step"] = True, 0.0
        elif status in (stepping.STUCK, stepping.NOT_FINITE):
            self.stop, self.note = diagnose(self.model.states, integrand.flow.states, self.time)
        if self.time >= kink:
            clock["restarting"] = clock["fresh"] = 1
        if self._jumps and self.stop is None:
            pulse = self._jumps.next_pulse <= self.time + resolution(self.time)
            clock["events"] += pulse
            if pulse or self._switched:
                self._fire(self._jumps)
        remaining = self.time - self._origin if self._end is None else self._end - self.time
        if self.stop is None and self._events.hopeless(int(clock["events"]), self.time, remaining):
            self.stop = Stop.CHATTER
            self.note = (
                "a switch chatters: events follow too fast ever to reach the end. A steep smooth "
                "function, such as tanh, can replace a switch."
            )
            if self._jumps:
                self.note = "events pile up: they follow too fast ever to reach the end."
        if integrand.tangent:
            self._growth += self._normalise_tangent()

    def _fire(self, jumps: Jumps) -> None:
        integrand, clock = self._integrand, self._clock
        onward, self._switched = self._end is None or self.time < self._end, True
        try:
            jumped = jumps.fire(onward)
        except Halt as halt:
            self.stop, self.note = halt.args
            return
        if jumped and not onward:  # no further step will write the point after the jump
            rates = integrand.look()[integrand.flow.states["output"]]
            integrand.scratch.points[clock["points"]] = self.time, *self.state, *rates
            clock["points"] += 1

    def _drifts_onto_switch(self) -> bool:
        """Reach a switch in a straight line, if one is too near for steps to get there."""
        flow, clock = self._integrand.flow, self._clock
        if not len(flow.switches):
            return False
        scratch, now = self._integrand.scratch, clock["pieces"]
        clock["end"] = min(self.time + _DRIFT * resolution(self.time), scratch.stops[-1])
        length = clock["end"] - self.time
        flow.spans[now], flow.pieces[now] = (self.time, length), 0.0
        flow.pieces[now, :, 0] = flow.states["value"]
        flow.pieces[now, :, 1] = length * flow.states["rate"]
        return finish_step(flow, scratch, self._integrand.margins, True)

    def _is_used_up(self) -> bool:
        """Put states at 0 that are about to get there and stop, as x does under x′ = −√x."""
        integrand, before = self._integrand, self.state
        states = integrand.flow.states[: integrand.size]
        reach = _DRIFT * resolution(self.time)
        ending = (before != 0) & (abs(before) <= -np.sign(before) * states["rate"] * reach)
        if not ending.any():
            return False
        states["value"][ending] = 0.0
        rates = integrand.look()[states["output"]]
        if np.isfinite(rates).all() and (np.sign(before) * rates)[ending].min() >= 0:
            self._clock["events"] += 1
            return True
        states["value"] = before
        return False

    def _normalise_tangent(self) -> float:
        """Gives the logarithm of its norm, which for a delay equation takes in its past."""
        flow, size = self._integrand.flow, self._integrand.size
        kept = remembered(flow)
        tangent, past = flow.states[size:], flow.pieces[kept, size:]
        square = float(((tangent["value"] / tangent["size"]) ** 2).sum())
        if longest := flow.delays.max(initial=0.0):
            edges = np.maximum(np.append(flow.spans[kept, 0], self.time), self.time - longest)
            middles = past @ 0.5 ** np.arange(past.shape[2]) / tangent["size"]
            square += float(np.diff(edges) @ (middles**2).sum(axis=1)) / longest
        if not square > 0:
            return -math.inf
        norm = math.sqrt(square)
        for part in (tangent["value"], tangent["rate"], tangent["rate_before"], past):
            part /= norm
        self._clock["lead"] /= norm
        return math.log(norm)


def columns(blocks: Sequence[Floats]) -> tuple[Floats, Floats, Floats]:
    """The times, states and rates in blocks of output."""
    size = blocks[0].shape[1] // 2
    parts = (0, slice(1, 1 + size), slice(1 + size, None))
    times, states, rates = (np.concatenate([block[:, part] for block in blocks]) for part in parts)
    return times, states, rates
