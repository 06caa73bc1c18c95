"""One trajectory, run in ever longer stretches until it is decided.

After each stretch it is asked in turn whether the trajectory escapes, rests, repeats or wanders.
Newton's method confirms what it rests on or repeats, and the eigenvalues or multipliers say whether
that attracts. If it does not, the trajectory was held in a subspace, and is nudged out of it.
"""

import math
from dataclasses import replace

import numpy as np

from continuation.arrays import Booleans, Floats
from continuation.integration.flight import Flight, Stop, Stretch
from continuation.integration.past import History
from continuation.model.evaluation.rounding import TINY
from continuation.problems.cycles.recurrence import NOISE, Passages, Repeat
from continuation.problems.cycles.signature import parts, signature, signature_of_last
from continuation.results.point import Point
from continuation.results.trajectory import Trajectory
from continuation.studies.attractors.fate import Fate, Outcome, overlap
from continuation.studies.attractors.known import ALIKE, Known
from continuation.studies.attractors.starts import conserving

TOLERANCE = 1e-7
_FINE_TOLERANCE = 1e-9  # for motion that seems irregular, which the error of steps could cause
_FIRST_STEPS = 150
_MOST_VALUES = 1_000_000  # of one stretch, to bound memory
_HORIZON = 1e4  # times the time so far: how long a stretch may last once steps grow without limit
_AGES = 1e30  # times the fastest time scale at the start: the state has come to rest for good
_ARRIVED = 1e-4  # the distance, in sizes, within which a stable equilibrium is reached
_LINEAR = 3e-2  # likewise within which decay at the linear rate is bound to go on
_STILL = 100 * TOLERANCE  # a swing below this share of the sizes is no motion
_RISING = 1.05  # the least growth of a state, however tiny, that forbids rest
_VAST = 1e12  # times the sizes
_FAR = 100.0  # likewise, for a state that keeps growing in proportion to the time
_CLOSE_RETURN = 3e-2  # in swings: near enough to a cycle for Newton's method
_NEARLY = 10 * NOISE
_SETTLED = 2 * NOISE
_NEWTON_TRIES = 2  # and one more once the trajectory has settled
_NEWTON_SHARE = 10.0  # times the work allowed to the trajectory: what one try may cost at worst
_NUDGES = 2
_INWARD = 0.1  # of the way to a cycle's mean: surely onto another orbit, if there is a continuum
_ENOUGH_PASSAGES = 50  # in two stretches, before motion that has not repeated is thought irregular
_LONG_ENOUGH = 60  # likewise, where it keeps to a region known to be irregular
_TORUS_PASSAGES = 1500  # likewise, if it has no positive exponent to show for it
FLIGHT_COST = 1.3  # of a flight's unit of work
_STRETCH_COST, _VALUE_COST = 400e3, 50.0  # of judging a stretch


class Voyage:
    """`growth` is how many times the tangent must grow e-fold to show chaos and its exponent."""

    def __init__(self, known: Known, start: Floats | History, growth: float) -> None:
        self._known, self._growth = known, growth
        self._start = start(0.0) if callable(start) else start
        self._visited = np.array([self._start, self._start])
        self._nudges, self._tries, self._closeness = 0, 0, _CLOSE_RETURN
        # The signatures of a cycle that it was nudged away from, and of an unstable one.
        self._left: Floats | None = None
        self._repeller: Floats | None = None
        self._steps = _FIRST_STEPS
        self._passages = 0  # in the last two stretches, if they did not repeat
        self._launch(start, TOLERANCE)

    def _launch(self, start: Floats | History, tolerance: float) -> None:
        known = self._known
        self._flight = Flight(known.model, start, tolerance, sizes=known.reach.sizes)
        self._moved = 0.0  # the last time at which it was seen to move
        self._stretches: list[Stretch] = []
        self._ranges: list[Floats] = []  # the extremes of each stretch
        self._growths: list[tuple[float, float]] | None = None  # and durations, with the tangent
        rates = known.field.value(known.field.steady(self._unknowns(self._flight.state)))
        pace = float(np.nan_to_num(abs(rates) / known.reach.sizes).max())
        self._time_scale = max(1 / pace if pace > 1e-200 else 1.0, *known.model.delays, 0.0)

    def _unknowns(self, state: Floats) -> Floats:
        field = self._known.field
        return np.append(state, [field.values[name] for name in field.free])

    def run(self, allowed: float) -> Fate:
        """With about so much work at most."""
        budget = self._known.budget
        limit, self._newton_work = budget.spent + allowed, _NEWTON_SHARE * allowed
        while True:
            stretch = self._advance()
            fate = self._escaped(stretch) or self._at_rest(stretch) or self._moving(stretch)
            if fate is not None:
                return fate
            if budget.spent > limit and self._stretches:
                return self._out_of_work()

    def _advance(self) -> Stretch:
        flight, worked = self._flight, self._flight.work
        self._until = _HORIZON * max(flight.time, self._time_scale)
        stretch = flight.advance(self._steps, self._until)
        cost = (
            FLIGHT_COST * (flight.work - worked) + _STRETCH_COST + _VALUE_COST * stretch.states.size
        )
        self._known.budget.spent += cost
        if flight.time < self._until:
            self._steps = min(2 * self._steps, _MOST_VALUES // len(flight.state))
        self._stretches = [*self._stretches[-1:], stretch]
        self._ranges.append(np.array([stretch.states.min(axis=0), stretch.states.max(axis=0)]))
        self._visited = _hull(self._visited, self._ranges[-1])
        return stretch

    def _fate(self, outcome: Outcome, point: Point | None = None, note: str = "") -> Fate:
        extremes = self._ranges[-1]
        if point is not None:
            extremes = np.array([getattr(point, x, point.state) for x in ("lowest", "highest")])
        return Fate(
            outcome,
            self._start,
            self._flight.state.copy(),
            extremes,
            self._visited,
            point,
            note=note,
        )

    def _stuck(self, note: str) -> Fate:
        fate = self._fate(Outcome.UNDECIDED, note=note)
        fate.stuck = True
        return fate

    def _nudge(self, towards: Floats | None = None) -> Fate | None:
        """Go on from a little way off, and from part of the way towards another state."""
        known, generator = self._known, np.random.default_rng(self._nudges)
        state = known.reach.nudged(self._flight.state, generator)
        if towards is not None:
            state = state + _INWARD * (towards - state)
        moved = conserving(known.field, state, known.reach.sizes)
        if self._nudges == _NUDGES or moved is None:
            return self._stuck("It keeps coming to a solution that is unstable.")
        self._nudges, self._steps = self._nudges + 1, max(self._steps // 8, _FIRST_STEPS)
        self._launch(moved, TOLERANCE)
        return None

    def _escaped(self, stretch: Stretch) -> Fate | None:
        far = abs(self._flight.state) / self._known.reach.sizes
        if stretch.stop is Stop.CHATTER:
            return self._stuck(f"It stops, since {stretch.note}")
        if stretch.stop in (Stop.BLOW_UP, Stop.UNDEFINED):
            return self._fate(
                Outcome.UNBOUNDED, note=f"{stretch.note[0].upper()}{stretch.note[1:]}"
            )
        if far.max() > _VAST and self._growing(2).any():
            return self._unbounded(int(far.argmax()))
        steadily = self._growing(5) & (far > _FAR) & (self._steps > 100 * _FIRST_STEPS)
        return self._unbounded(int(steadily.argmax())) if steadily.any() else None

    def _growing(self, count: int, factor: float = 1.5) -> Booleans:
        """The states that reached further by the factor in each of the last few stretches."""
        reached = abs(np.array(self._ranges[-count:])).max(axis=1)
        return np.asarray(
            (reached[1:] > factor * reached[:-1]).all(axis=0) & (len(reached) == count)
        )

    def _unbounded(self, index: int) -> Fate:
        name = self._known.model.states[index]
        return self._fate(Outcome.UNBOUNDED, note=f"{name} grows without bound.")

    def _at_rest(self, stretch: Stretch) -> Fate | None:
        known, flight, times = self._known, self._flight, stretch.t
        delay = max(known.model.delays, default=0.0)
        if times[-1] - times[0] < delay:
            return None
        late = min(3 * len(times) // 4, int(times.searchsorted(times[-1] - delay)))
        ended = flight.time >= self._until  # in a few long steps
        tail = stretch.states[-1:] if ended else stretch.states[late:]
        for each in known.equilibria:
            if each.stable and self._captured(each, stretch, tail):
                return self._resting(each)
        still, count = self._still(stretch), len(known.equilibria)
        self._moved = self._moved if still else flight.time
        if not (still or ended or self._shrinking(2, 0.5)):
            return None
        point = known.equilibrium_near(tail.mean(axis=0))
        if (
            point
            and point.stable
            and len(known.equilibria) > count
            and self._captured(point, stretch, tail)
        ):
            return self._resting(point)
        if still and point and known.distance(point, tail) < _ARRIVED:
            if not point.unstable_count:
                return self._resting(point)
            return self._nudge() if ended else None
        aged = flight.time > _AGES * self._time_scale
        if not (aged or (still and point is None and flight.time > _HORIZON * self._moved > 0)):
            return None
        note = "It comes to rest where Newton's method finds nothing isolated, as on a continuum."
        fate = self._fate(Outcome.EQUILIBRIUM, note=note)
        return replace(fate, extremes=np.array([flight.state] * 2), neutral=True)

    def _still(self, stretch: Stretch) -> bool:
        """Whether nothing moved in the later half of the time, and nothing tiny is rising."""
        later = stretch.states[max(int(stretch.t.searchsorted(stretch.t[-1] / 2)) - 1, 0) :]
        sizes, first, last = self._known.reach.sizes, abs(later[0]), abs(later[-1])
        rising = (last > _RISING * first) & (later[0] * later[-1] > 0)
        return bool(
            (np.ptp(later, axis=0) < _STILL * np.maximum(sizes, last)).all() and not rising.any()
        )

    def _captured(self, point: Point, stretch: Stretch, tail: Floats) -> bool:
        """Whether it has arrived, or is near and closes in as fast as the linearisation says."""
        known = self._known
        if known.distance(point, tail[-1]) > _LINEAR:
            return False
        distance, isolation = known.distance(point, tail), known.isolation(point)
        if distance < min(_ARRIVED, 0.1 * isolation):
            return True
        quarter = len(stretch.t) // 4
        before = known.distance(point, stretch.states[quarter : 2 * quarter + 1])
        decay = -point.eigenvalues[0].real * (stretch.t[-len(tail)] - stretch.t[quarter])
        near = distance < _LINEAR * min(isolation, 1.0)
        return bool(near and decay > 0.1 and distance < before * math.exp(-0.7 * decay))

    def _shrinking(self, count: int, factor: float) -> bool:
        """Whether the swings fell by the factor in each of the last few stretches."""
        swings = (np.ptp(self._ranges[-count:], axis=1) / self._known.reach.sizes).max(axis=1)
        return len(swings) == count and bool((swings[1:] < factor * swings[:-1]).all())

    def _resting(self, point: Point) -> Fate:
        fate = self._fate(Outcome.EQUILIBRIUM, point)
        fate.lyapunov = float(point.eigenvalues[0].real) if len(point.eigenvalues) else -math.inf
        if not point.stable:
            fate.neutral, fate.note = True, "An eigenvalue is 0: it may be one of a continuum."
        return fate

    def _moving(self, stretch: Stretch) -> Fate | None:
        if not self._stretches:  # it has just been nudged
            return None
        sizes, swings = self._known.reach.sizes, np.ptp(self._ranges[-1], axis=0)
        if len(stretch.t) < 8 or (swings < _STILL * abs(self._flight.state)).all():
            return None
        window, self._passages = self._window(), 0
        passages = Passages(window, len(window) - len(stretch.t), sizes)
        repeats = list(passages.repeats(_CLOSE_RETURN))
        for repeat in repeats:
            if max(repeat.mismatch, repeat.remaining) < self._closeness:
                return self._repeating(window, repeat)
        nearly = any(repeat.mismatch < _NEARLY for repeat in repeats[:1])
        if nearly and self._growths is None and len(passages) < _TORUS_PASSAGES / 2:
            return None  # a slow spiral, which is still on its way
        return self._wandering(len(passages))

    def _window(self) -> Trajectory:
        """The last two stretches."""
        parts = [(each.t, each.states, each.rates) for each in self._stretches]
        if len(parts) == 1:
            return Trajectory(self._known.model, *parts[0])
        t, states, rates = (np.concatenate([a[:-1], b]) for a, b in zip(*parts, strict=True))
        return Trajectory(self._known.model, t, states, rates)

    def _repeating(self, window: Trajectory, repeat: Repeat) -> Fate | None:
        known, own = self._known, signature_of_last(window, repeat.period)
        distance = max(repeat.mismatch, repeat.remaining)
        settled = distance < _SETTLED
        if known.on_branch(own):
            return replace(self._on_cycle(own), followed=True)
        if self._repeller is not None and known.alike(own, self._repeller):
            return None
        cycle = known.cycle_like(own)
        if cycle is None and self._tries < _NEWTON_TRIES + settled:
            cycle = known.cycle_along(window, repeat.period, self._newton_work)
            self._tries = max(self._tries + 1, _NEWTON_TRIES * settled)
            self._closeness = max(distance / 5 * (self._tries < _NEWTON_TRIES), _SETTLED)
        near = cycle is not None and known.alike(
            own, signature(cycle), 3 * _CLOSE_RETURN, turns=True
        )
        if cycle is not None and near and cycle.stable:
            return self._on_cycle(signature(cycle), cycle)
        if not settled:
            return None
        if cycle is not None and near and cycle.unstable_count:
            self._tries, self._closeness, self._repeller = 0, _CLOSE_RETURN, own
            return None if self._nudges else self._nudge()
        return self._unconfirmed(own, repeat.period)

    def _on_cycle(self, own: Floats, cycle: Point | None = None) -> Fate:
        return replace(self._fate(Outcome.CYCLE, cycle), lyapunov=0.0, extremes=parts(own)[:2])

    def _unconfirmed(self, own: Floats, period: float) -> Fate | None:
        """Where Newton's method fails, an isolated cycle shows by coming back after a nudge."""
        if self._left is None and self._nudges < _NUDGES:
            self._left = own
            return self._nudge(parts(own)[2])
        neutral = self._left is not None and not self._known.alike(own, self._left, ALIKE / 2)
        why = (
            "as one of a continuum of orbits"
            if neutral
            else "but Newton's method does not confirm it"
        )
        note = f"It repeats after {period:.6g}, {why}."
        return replace(self._on_cycle(own), neutral=neutral, note=note)

    def _wandering(self, passages: int) -> Fate | None:
        """Irregular, once it has kept to one region for long and a tangent has been carried."""
        stationary, self._passages = self._stationary(), passages
        if self._growths is None:
            if stationary and passages >= _ENOUGH_PASSAGES:
                for other in self._known.irregular:
                    if overlap(self._ranges[-1], other.extremes, self._known.reach.sizes):
                        return self._irregular(other.lyapunov) if passages > _LONG_ENOUGH else None
                if self._known.chaotic_nearby:
                    return self._irregular(math.nan) if passages > _LONG_ENOUGH else None
                if not self._known.model.delays:
                    self._launch(self._flight.state.copy(), _FINE_TOLERANCE)
                self._flight.start_tangent()
                self._growths, self._steps = [], self._steps // 2
            return None
        stretch = self._stretches[-1]
        # On a cycle the tangent follows the flow, whose speed must not pass for growth.
        speeds = np.linalg.norm(stretch.rates[[0, -1]] / self._known.reach.sizes, axis=1)
        flow = 0.0 if self._known.model.delays else math.log(speeds[1] / speeds[0] + TINY)
        self._growths.append((stretch.growth - flow, float(stretch.t[-1] - stretch.t[0])))
        growths = [growth for growth, _ in self._growths[1:]]  # the first aligns the tangent
        chaotic = sum(growths) > self._growth and growths[-1] > self._growth / 4
        if not (stationary and (chaotic or passages > _TORUS_PASSAGES)):
            return None
        self._known.irregular.append(self._irregular(self._exponent()))
        return self._known.irregular[-1]

    def _exponent(self) -> float:
        if not self._growths:
            return math.nan
        growth, duration = np.sum(self._growths[1:] or self._growths, axis=0)
        return float(growth / duration)

    def _irregular(self, lyapunov: float) -> Fate:
        fate, times = self._fate(Outcome.IRREGULAR), self._stretches[-1].t
        fate.lyapunov, fate.duration = lyapunov, float(times[-1] - times[0])
        fate.extremes = _hull(*self._ranges[-2:])
        return fate

    def _stationary(self) -> bool:
        if len(self._ranges) < 2:
            return False
        steady = overlap(self._ranges[-2], self._ranges[-1], self._known.reach.sizes)
        return steady and not self._shrinking(3, 0.99)

    def _out_of_work(self) -> Fate:
        """Motion that has long wandered, grown or shrunk is taken to go on doing so."""
        if self._passages > _LONG_ENOUGH and (self._growths or self._stationary()):
            return self._irregular(self._exponent())
        reached = abs(self._ranges[-1]).max(axis=0) / self._known.reach.sizes
        if (escaping := self._growing(4, 1.1) & (reached > _FAR)).any():
            return self._unbounded(int(escaping.argmax()))
        if self._shrinking(4, 1.0):
            low, high = self._ranges[-1]
            point = self._known.equilibrium_near(self._stretches[-1].states.mean(axis=0))
            if point and point.stable and ((low <= point.state) & (point.state <= high)).any():
                swings = (np.ptp(self._ranges[-3:], axis=1) / self._known.reach.sizes).max(axis=1)
                if swings[2] / swings[1] < swings[1] / swings[0]:
                    return self._resting(point)
        note = f"It has neither settled nor repeated by t = {self._flight.time:.3g}."
        return self._fate(Outcome.UNDECIDED, note=note)


def _hull(one: Floats, other: Floats) -> Floats:
    return np.array([np.fmin(one[0], other[0]), np.fmax(one[1], other[1])])
