"""A flight whose steps are taken by one of SciPy's integrators. All else is shared.

Such an integrator has fixed absolute tolerances, so it is begun afresh when those cease to suit.
"""

import math
import threading
import warnings
from typing import Any

import numpy as np
from scipy import integrate, sparse

from continuation.arrays import Floats
from continuation.errors import ContinuationError
from continuation.integration import stepping
from continuation.integration.flight import Flight
from continuation.integration.output import MOST_CUTS
from continuation.integration.past import fit_piece, sample_times
from continuation.integration.probes import evaluate_at, finish_step, linearise
from continuation.integration.workspace import TINY, resolution

METHODS = ("LSODA", "BDF", "Radau", "DOP853", "RK45")
DENSE_STATES = 400  # beyond this the implicit methods are given a sparse Jacobian
_MULTISTEP = ("LSODA", "BDF")
_REVIEW = 30  # steps between looks at the floors
_RETRIES, _MOST_STALLS = 8, 100
_SHORT = 1e3  # resolutions of the time: steps are near their limit
_NOISE_MARGIN = 200.0
_FIRST_CUT, _LONGEST_CUT = 0.01, 0.1  # of the first and the longest step, for each failure in a row
# Of the shortest time scale: the Euler steps that size a new state, and a step not yet taken.
_PROBE_STEP, _GUESSED_STEP = 1e-5, 1e-6
_LSODA = threading.Lock()  # up to SciPy 1.16 it keeps its state in global variables


class SciPyFlight(Flight):
    def __init__(self, method: str, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._method, self._failures, self._last_step = method, 0, 0.0
        self._young = np.zeros(len(self.state))  # the floors of states that still grow from 0
        self._born = np.zeros(len(self.state))
        self._dense: Any = None  # the last step's polynomial

    def _take_steps(self, last_step: int) -> int:
        clock, scratch, time = self._clock, self._integrand.scratch, self.time
        rates = self._integrand.flow.states["rate"] = self._rates(time, self.state)
        if clock["restarting"]:
            scratch.points[0] = time, *self.state, *rates
            clock["points"], clock["restarting"], self._last_step, self._dense = 1, 0, 0.0, None
        if not np.isfinite(rates).all():
            return stepping.NOT_FINITE
        ahead = scratch.stops[scratch.stops > time + resolution(time)]
        if not len(ahead):
            clock["time"] = scratch.stops[-1]
            scratch.points[clock["points"]] = self.time, *self.state, *rates
            clock["points"] += 1
            return stepping.PAUSED
        if self._method != "LSODA":
            return self._run(float(ahead[0]), last_step)
        with _LSODA, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "lsoda")  # its failures are dealt with here
            return self._run(float(ahead[0]), last_step)

    def _run(self, bound: float, last_step: int) -> int:
        """Step for as long as one integrator serves."""
        clock, flow, scratch = self._clock, self._integrand.flow, self._integrand.scratch
        solver, count, stalls, digit = self._solver(bound), 0, 0, math.ulp(self.time)
        while self.time < bound and self.steps < last_step:
            if not _advanced(solver) or stalls > _MOST_STALLS:
                self._failures += 1
                return stepping.STUCK if self._failures >= _RETRIES else stepping.PAUSED
            if solver.t == self.time:
                stalls += 1
                continue
            self._make_piece(solver.t, solver.y, solver.dense_output())
            if finish_step(flow, scratch, self._integrand.margins, False):
                self._failures = 0
                return stepping.SWITCHED
            if self._last_step < _SHORT * resolution(solver.t) and math.ulp(solver.t) > digit:
                break  # for a least step that suits the time
            count += 1
            full = clock["points"] + MOST_CUTS + 2 > len(scratch.points)
            if (
                full
                or clock["pieces"] == len(flow.spans)
                or (not count % _REVIEW and self._stale())
            ):
                break
        return stepping.PAUSED

    def _make_piece(self, end: float, state: Floats, dense: Any) -> None:
        clock, flow, start = self._clock, self._integrand.flow, self.time
        step = self._last_step = end - start
        piece, rates = fit_piece(dense(sample_times(start, end)).T), self._rates(end, state)
        clock["end"], self._dense = end, dense
        flow.spans[clock["pieces"]], flow.pieces[clock["pieces"]] = (start, step), piece
        # In a stiff equation f magnifies the error of the state, and the polynomial is better.
        slopes = piece @ np.arange(piece.shape[1]) / step
        allowed = 10 * (clock["tolerance"] * abs(state) + self._floors)
        flow.states["new"], flow.states["floor"] = state, self._floors
        flow.states["new_rate"] = np.where(abs(rates - slopes) * step <= allowed, rates, slopes)

    def _evaluate(self, time: float, state: Floats, rows: str) -> Floats:
        """A delay shorter than the step reads the last polynomial, bent to meet the state."""
        clock, flow = self._clock, self._integrand.flow
        clock["end"] = time
        if len(flow.delays) and (step := time - self.time) > clock["shortest_delay"]:
            times, now = sample_times(self.time, time), clock["pieces"]
            values = self._dense(times).T if self._dense else np.tile(self.state, (len(times), 1))
            values += np.outer((times - self.time) / step, state - values[-1])
            flow.spans[now], flow.pieces[now] = (self.time, step), fit_piece(values)
        evaluate_at(flow, float(time), np.ascontiguousarray(state), clock[rows])
        return np.asarray(flow.registers[flow.states["output"]])

    def _rates(self, time: float, state: Floats) -> Floats:
        return self._evaluate(time, state, "rate_rows")

    def _linearise(self, time: float, state: Floats, step: float) -> Floats:
        integrand, rates = self._integrand, self._evaluate(time, state, "jacobian_rows")
        linearise(integrand.flow, integrand.matrix, integrand.scratch.errors, max(step, TINY))
        return rates

    def _jacobian(self, time: float, state: Floats) -> Any:
        rates = self._linearise(time, state, time - self.time or self._last_step)
        matrix, size = self._integrand.matrix, len(state)
        order = matrix.rows[:-1, 0]
        rows, columns = np.repeat(order, np.diff(matrix.rows[:, 1])), order[matrix.columns]
        # The columns of states at rest at 0 are left out, or pivoting seeds them with rounding.
        values = matrix.values * ((state != 0) | (rates != 0))[columns]
        jacobian = sparse.csc_array((values, (rows, columns)), shape=(size, size))
        jacobian.eliminate_zeros()
        return jacobian if size > DENSE_STATES and self._method != "LSODA" else jacobian.toarray()

    def _noise(self, step: float) -> Floats:
        """What rounding adds to each state in a step, with a margin."""
        rates = self._linearise(self.time, self.state, step)
        noise = self._integrand.flow.states["noise"]
        return np.asarray(_NOISE_MARGIN * noise + math.ulp(self.time) * abs(rates))

    def _solver(self, bound: float) -> Any:
        method, first = self._method, self._choose_floors(bound - self.time)
        options: dict[str, Any] = {"rtol": self._clock["tolerance"], "atol": self._floors}
        if self._failures:
            first = max(first * _FIRST_CUT**self._failures, min(first, resolution(self.time)))
            options["max_step"] = max(first, self._last_step * _LONGEST_CUT**self._failures)
        # Only a multistep method's last polynomial is fit to be read beyond its end.
        if method not in _MULTISTEP:
            options["max_step"] = min(
                self._clock["shortest_delay"], options.get("max_step", np.inf)
            )
        if method == "LSODA":  # up to SciPy 1.16 it prints warnings of any shorter step
            options["min_step"] = min(2 * math.ulp(self.time), first)
        if method in (*_MULTISTEP, "Radau"):
            options["jac"] = self._jacobian
        build = getattr(integrate, method)
        return build(self._rates, self.time, self.state, bound, first_step=first, **options)

    def _choose_floors(self, span: float) -> float:
        """Gives the first step."""
        time, state, tolerance = self.time, self.state, float(self._clock["tolerance"])
        rates = self._linearise(time, state, span)
        brief = min(span, 1 / max(self._integrand.flow.states["decay"].max(), TINY))
        fresh = abs(state) <= 1e3 * math.ulp(time) * abs(rates)
        if fresh.any():
            self._young[fresh] = tolerance * self._probe(_PROBE_STEP * brief)[fresh]
            self._born[fresh] = time
        noise = self._noise(self._last_step or _GUESSED_STEP * brief)
        self._lately = noise.copy()  # with a fading memory of its peaks
        noise[noise < 0.1 * tolerance * abs(state)] = 0.0
        self._floors: Floats = np.maximum(noise, self._young) + TINY
        sizes = abs(state) + self._floors / tolerance
        change = min(float((sizes / (abs(rates) + TINY)).min()), brief)
        return float(min(span, max(tolerance**0.5 * change, 4 * math.ulp(time))))

    def _stale(self) -> bool:
        """Whether a floor hides a state or asks for less than rounding, or a failure is past."""
        if self._failures and self._last_step > _SHORT * resolution(self.time):
            self._failures = 0
            return True
        state, rates = self.state, self._integrand.flow.states["rate"]
        grown = (state != 0) & (np.sign(state) * rates * (self.time - self._born) < 3 * abs(state))
        self._young[grown] = 0.0
        noise, allowed = self._noise(self._last_step), self._clock["tolerance"] * abs(state)
        self._lately = np.maximum(noise, self._lately / 10)
        loose = self._floors > 1e3 * (self._lately + self._young + TINY) + 0.01 * allowed
        return bool((loose | (noise > 30 * (self._floors + allowed))).any())

    def _probe(self, step: float) -> Floats:
        """The sizes that states reach in a few short Euler steps."""
        state = self.state
        for count in range(3):
            moved = state + step * self._rates(self.time + count * step, state)
            state = moved if np.isfinite(moved).all() else state
        sizes = abs(state)
        return np.where(sizes > 0, sizes, 1e-6 * max(sizes[sizes > 0].min(initial=1.0), 1e-20))


def _advanced(solver: Any) -> bool:
    """Take one step, and say whether it gave numbers."""
    try:
        solver.step()
    except (np.linalg.LinAlgError, RuntimeError, ValueError) as error:
        if type(error).__name__ == "IntegratorConcurrencyError":  # SciPy does not export it
            raise ContinuationError(
                "This version of SciPy runs one LSODA at a time, and other code has begun another. "
                "Leave out method='LSODA'."
            ) from error
        return False
    return bool(solver.status != "failed" and abs(solver.y).max() < 1e300)
