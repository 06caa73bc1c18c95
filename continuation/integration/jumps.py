"""The events of a model, fired along one trajectory.

Each comparison in a condition is a switch, so steps end wherever a condition may change. There it
is looked at twice: on the surfaces that were reached, where x >= 1 and x == 1 become true, and
just beyond them, where x > 1 does. Events of one moment fire in the order in which they are
listed, and then those fire whose conditions the jumps have made true.
"""

import math

import numpy as np

from continuation.arrays import Booleans, Floats
from continuation.integration.integrand import Integrand
from continuation.integration.stops import Stop
from continuation.integration.switches import settle
from continuation.integration.workspace import resolution
from continuation.model.language.events import in_words
from continuation.model.model import Model, periods_of, structure_of

_MOST_ROUNDS = 100  # of events that set each other off at one moment
_AT_ONCE = 1e3  # resolutions of the time: an event that recurs so soon is not resolved
# Gaps that have shrunk without a break by this factor are closing in on one moment. A bounce that
# is 1e-6 as long is 1e-12 as high, and rounding would soon decide whether there is another.
_SHRUNK = 1e-6


class Halt(Exception):
    """The trajectory cannot go on. The arguments are a `Stop` and a note."""


class _Gaps:
    """Watches the times between the firings of one event."""

    def __init__(self) -> None:
        self._last, self._gap, self._longest = -math.inf, math.inf, 0.0

    def pile_up(self, time: float) -> bool:
        gap, self._last = time - self._last, time
        if gap == 0:
            return False
        # The first gap of a shrinking run may be a long silence, and is not counted.
        self._longest = max(self._longest, gap) if gap < self._gap else 0.0
        before, self._gap = self._gap, gap
        return gap < _AT_ONCE * resolution(time) or before < _SHRUNK * self._longest


class Jumps:
    def __init__(self, model: Model, integrand: Integrand) -> None:
        self._model, self._integrand = model, integrand
        self._targets = [list(reset.values) for reset in structure_of(model).resets]
        self._periods = periods_of(model)
        self._gaps = [_Gaps() for _ in model.events]
        self._held: Booleans | None = None  # the conditions, when they were last looked at
        self._pulses = self._pulses_after(float(integrand.clock["time"]))

    def _pulses_after(self, time: float) -> dict[int, float]:
        """The next multiple of each period. Products do not drift, as sums would."""
        clear = time + resolution(time)
        return {i: (clear // period + 1) * period for i, period in self._periods.items()}

    @property
    def next_pulse(self) -> float:
        return min(self._pulses.values(), default=math.inf)

    def fire(self, onward: bool) -> bool:
        """Settle the switches, and fire what is due. Says whether anything was.

        Unless the trajectory goes `onward`, what is true only after this moment is left to the
        trajectory that starts here.
        """
        integrand, time = self._integrand, float(self._integrand.clock["time"])
        due = {i for i, pulse in self._pulses.items() if pulse <= time + resolution(time)}
        self._pulses = self._pulses_after(time)
        touched, before = integrand.flow.switches["reached"] > 0, self._guards()
        settle(integrand)
        guards, jumped = self._guards(), False
        touched |= (guards == 0) & ((guards != before) | (self._held is None))
        on_surface = touched.copy()
        for _ in range(_MOST_ROUNDS):
            holds = self._conditions(on_surface)
            if self._held is not None:
                due |= set(np.flatnonzero(holds & ~self._held).tolist())
            self._held = holds
            if due:
                moved = self._jump(sorted(due), touched)
                landed = moved & (self._guards() == 0)
                touched, on_surface = (each & ~moved | landed for each in (touched, on_surface))
                last, due, jumped = min(due), set(), True
            elif onward and on_surface.any():
                on_surface[:] = False
            else:
                return jumped
        raise Halt(
            Stop.CHATTER,
            f"events pile up: they set each other off without end, {self._name(last)} among them.",
        )

    def _name(self, index: int) -> str:
        return f"event {index + 1} ({in_words(self._model.events[index]):.100})"

    def _guards(self) -> Floats:
        return np.asarray(self._integrand.look()[self._integrand.flow.switches["guard"]])

    def _conditions(self, on_surface: Booleans) -> Booleans:
        integrand = self._integrand
        modes = integrand.flow.switches["mode"]
        settled, modes[on_surface] = modes.copy(), 0.0
        holds: Booleans = integrand.look()[integrand.program.conditions] > 0
        modes[:] = settled
        return holds

    def _jump(self, due: list[int], touched: Booleans) -> Booleans:
        """Set the states, and settle the switches anew. Gives those whose guards have moved."""
        integrand, clock, before = self._integrand, self._integrand.clock, self._guards()
        for index in due:
            if self._gaps[index].pile_up(float(clock["time"])):
                raise Halt(
                    Stop.CHATTER,
                    f"events pile up: {self._name(index)} recurs ever sooner, or at once. The "
                    "model does not say what happens after that.",
                )
            values = integrand.look()[integrand.program.values[index]]
            if not np.isfinite(values).all():
                cause = f"{self._name(index)} gives a value that is not a finite number."
                raise Halt(Stop.UNDEFINED, cause)
            integrand.flow.states["value"][self._targets[index]] = values
        clock["last_motion"] = clock["time"]
        moved: Booleans = self._guards() != before
        for index in np.flatnonzero(moved).tolist():
            integrand.set_sliding(index, False)
        switches = integrand.flow.switches
        switches["mode"][moved], switches["slack"][moved] = 0.0, math.nan
        switches["reached"] = touched & ~moved
        self._onto_surfaces()
        settle(integrand)
        return moved

    def _onto_surfaces(self) -> None:
        """Undo the rounding by which a rest on a surface was seen to end.

        A state that an event halts there would else lie beyond it, and never cross it again.
        """
        flow, registers = self._integrand.flow, self._integrand.look()
        for switch in flow.switches[(flow.switches["reached"] > 0) & (flow.switches["held"] >= 0)]:
            guard, normal = registers[switch["guard"]], registers[switch["normal"]]
            if abs(guard) <= switch["slack"] and math.isfinite(guard / normal):
                flow.states["value"][switch["held"]] -= guard / normal
