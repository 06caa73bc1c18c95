"""When the switches of a piecewise model are reached, and to which side each then goes.

A switch is locked to a side (mode ±1), rests exactly on its surface (mode 0), or slides along it.
"""

import math

import numpy as np

from continuation.arrays import Booleans, Floats
from continuation.integration.floors import UNDERFLOW
from continuation.integration.flow import Flow
from continuation.integration.past import Dense, resolution
from continuation.integration.pieces import COEFFICIENTS, basis, node_times

_FINE = np.linspace(0, 1, 257)[1:]
_TO_FINE = basis(_FINE).T
_MOST_SCANS = 64  # of the parts of one step


class Switches:
    """Sets the modes of a flow."""

    def __init__(self, flow: Flow) -> None:
        self._flow, self._tapes = flow, flow.tapes
        count = len(flow.modes)
        # A guard that has just left its surface may be on the wrong side by this much; NaN once
        # it has been clearly on the right side.
        self._slack = np.zeros(count)
        self._reached = np.zeros(count, dtype=bool)

    def _margins(self, times: Floats, dense: Dense) -> tuple[Floats, Floats]:
        """For each switch and time, a number that is negative if its mode is wrong; the guards."""
        flow, states = self._flow, dense(times)
        guards = flow.guards(times, states)
        slack = np.where(np.isnan(self._slack), -math.ulp(0.0), self._slack)
        margins = flow.modes[:, None] * guards + slack[:, None]
        margins[flow.modes == 0] = -abs(guards[flow.modes == 0])
        if flow.sliding:
            points = zip(times, states.T, strict=True)
            margins[flow.sliding] = np.transpose([flow.motion(*each)[2] for each in points])
        stairs = self._tapes.stairs
        margins[stairs] = np.where(abs(guards[stairs]) >= 1, -1.0, margins[stairs])
        return margins, guards

    def first_event(self, start: float, end: float, dense: Dense, extra: Floats) -> float | None:
        """The first time in a step at which a mode is wrong. `extra` are times worth a look."""
        pending, scans = [(start, end)], 0
        while pending:
            low, high = pending.pop()
            times, scans = node_times(low, high), scans + 1
            margins, guards = self._margins(times, dense)
            if scans < _MOST_SCANS and _rough(guards):
                pending += [((low + high) / 2, high), (low, (low + high) / 2)]
                continue
            fine = margins @ _TO_FINE  # a guard may dip through 0 between the nodes
            dips = low + (high - low) * _FINE[fine.argmin(axis=1)[fine.min(axis=1) < 0]]
            looks = np.concatenate([dips, extra[(extra > low) & (extra < high)]])
            if len(looks):
                times = np.sort(np.concatenate([times, looks]))
                margins, guards = self._margins(times, dense)
            wrong = (margins[:, 1:] < 0).any(axis=0)
            if wrong.any():
                first = int(wrong.argmax())
                return self._located(times[first], times[first + 1], dense, margins[:, first + 1])
            self._slack[self._flow.modes * guards[:, -1] > self._slack] = np.nan
        return None

    def _located(self, low: float, high: float, dense: Dense, margins: Floats) -> float:
        """Narrow a bracket to rounding, keeping the side on which the mode is wrong."""
        enough = max(math.ulp(high), 1e-16 * (high - low))
        pieces = 2 if self._flow.sliding or any(self._tapes.delayed) else 32
        while high - low > 1.5 * enough:
            times = np.linspace(low, high, pieces + 1)[1:-1]
            inner = self._margins(times, dense)[0]
            first = int(np.append((inner < 0).any(axis=0), True).argmax())
            bracket = (low, high)
            if first:
                low = float(times[first - 1])
            if first < len(times):
                high, margins = float(times[first]), inner[:, first]
            if (low, high) == bracket:
                break
        self._reached = margins < 0
        return float(high)

    def forget_event(self) -> None:
        self._reached[:] = False

    def land(self, time: float, state: Floats) -> Floats:
        """The state at an event, put exactly on the surfaces that fix the value of one state."""
        flow, state = self._flow, np.where(abs(state) < UNDERFLOW, 0.0, state)
        self._choose_levels(time, state, self._reached)
        for index in np.flatnonzero(self._reached & (flow.modes != 0)):
            if (held := self._tapes.held[index]) is not None:
                inputs = flow.load(time, state)
                guard, slope = self._tapes.guard_tape(inputs), self._tapes.normal_tape(inputs)
                if math.isfinite(step := guard[index] / slope[index]):
                    state[held] -= step
        return state

    def settle(self, time: float, state: Floats) -> bool:
        """Choose every mode for the motion from here on, and say whether any changed."""
        flow, tapes = self._flow, self._tapes
        before = (flow.inputs[tapes.modes.start :].tolist(), set(flow.sliding))
        arrival = tapes.guard_tape(flow.load(time, state))
        self._reached[flow.sliding] = True
        for _ in range(4):  # one switch may decide the guard, or the speed, of another
            modes = flow.modes.copy()
            for index in range(len(modes)):
                if index in tapes.stairs:
                    self._choose_levels(time, state, np.arange(len(modes)) == index)
                self._settle_one(index, time, state, arrival[index])
            if (modes == flow.modes).all():
                break
        self.forget_event()
        return before != (flow.inputs[tapes.modes.start :].tolist(), set(flow.sliding))

    def _choose_levels(self, time: float, state: Floats, which: Booleans) -> None:
        flow, stairs = self._flow, self._tapes.stairs
        moves = np.round(self._tapes.guard_tape(flow.load(time, state))[stairs])
        flow.levels += np.where(which[stairs] & np.isfinite(moves), moves, 0.0)

    def _settle_one(self, index: int, time: float, state: Floats, arrival: float) -> None:
        flow = self._flow
        guard = float(self._tapes.guard_tape(flow.load(time, state))[index])
        if index in flow.sliding:
            flow.sliding.remove(index)
        if guard == 0 or (self._reached[index] and abs(guard) <= 2 * abs(arrival)):
            side = self._side(index, time, state, guard)
            flow.modes[index] = side or 0.0
            self._slack[index] = 2 * abs(guard) + self._rounding(time, state)[index]
            if side is None:
                flow.sliding.append(index)
        elif not (flow.modes[index] and flow.modes[index] * guard >= -self._slack[index]):
            # A guard that is not a number lies in a branch that is not taken.
            flow.modes[index], self._slack[index] = -1.0 if guard < 0 else 1.0, np.nan

    def _rounding(self, time: float, state: Floats) -> Floats:
        """How much each guard changes with the last digits of the time and the states."""
        shakes = 1 + 1e-14 * np.sin(np.outer(np.arange(1, len(state) + 1), np.arange(4)))
        times = time + np.array([0, 0, 0, resolution(time)])
        return np.asarray(np.ptp(self._flow.guards(times, state[:, None] * shakes), axis=1))

    def _side(self, index: int, time: float, state: Floats, guard: float) -> float | None:
        """The mode for a guard on its surface, from its speed on each side; None to slide."""
        speeds = []
        for mode in (-1.0, 0.0, 1.0):
            self._flow.modes[index] = mode
            speeds.append(self._flow.motion(time, state)[1][index])
        below, on, above = speeds
        if below == above and ((above == 0 and guard != 0) or self._tapes.delayed[index]):
            return float(np.sign(guard))
        if np.sign(below) * np.sign(above) > 0:
            return float(np.sign(above))
        if on == 0 and guard == 0:
            return 0.0
        if above <= 0 <= below:
            return None
        return 1.0 if above > 0 and (on > 0 or not below < 0) else -1.0


def _rough(guards: Floats) -> bool:
    """Whether a guard that may vanish varies too fast for the nodes."""
    tail = abs(guards @ COEFFICIENTS[-2:].T).sum(axis=1)
    return bool((tail > 1e-3 * abs(guards).max(axis=1)).any())
