"""What a delay equation remembers: its history, the steps so far, and the kinks still to come."""

import bisect
import heapq
import math
from collections.abc import Callable
from typing import Any

from continuation.arrays import Floats

History = Callable[[float], Floats]
Dense = Callable[[Any], Floats]  # the polynomial of one step: states, with a column for each time

_SMOOTHINGS = 5  # each delay lifts a jump by one derivative; error control copes with the rest
_MOST_ECHOES = 60


def resolution(time: float) -> float:
    """Times closer than this count as one."""
    return 16 * math.ulp(time)


class Past:
    """The states at t − τₖ."""

    def __init__(self, delays: tuple[float, ...], history: History, origin: float) -> None:
        self.delays, self._history, self._origin = delays, history, origin
        self._ends: list[float] = []
        self._steps: list[Dense] = []
        self._now = origin
        self._kinks: list[float] = []
        self._begun = [False] * len(delays)
        self._echoes = _echoes(delays)

    def add_step(self, end: float, dense: Dense) -> None:
        self._now = end
        self._ends.append(end)
        self._steps.append(dense)
        if len(self._ends) % 4096 == 0:
            stale = bisect.bisect_left(self._ends, end - 2 * max(self.delays, default=0.0))
            del self._ends[:stale], self._steps[:stale]

    def add_kink(self, time: float) -> None:
        for echo in self._echoes:
            heapq.heappush(self._kinks, time + echo)

    def next_kink(self, time: float) -> float:
        """Begin a smooth stretch at this time, and give its end."""
        soon = time + resolution(time)
        # The state may jump at the origin, so a stretch reads from one side of it throughout.
        self._begun = [self._origin + delay <= soon for delay in self.delays]
        while self._kinks and self._kinks[0] <= soon:
            heapq.heappop(self._kinks)
        return self._kinks[0] if self._kinks else math.inf

    def weight(self, lag: int, time: float) -> float:
        """How much the present state counts in the delayed one: 0 unless that is in this step."""
        ahead = time - self.delays[lag] - self._now
        if self.delays[lag] == 0:
            return 1.0
        return ahead / (time - self._now) if ahead > 0 and self._begun[lag] else 0.0

    def state(self, lag: int, time: float, present: Floats) -> Floats:
        """A delay shorter than the step reads the last polynomial, bent to meet `present`."""
        moment = time - self.delays[lag]
        if not self._begun[lag]:
            return self._history(min(moment, self._origin))
        if not self._steps or self.delays[lag] == 0:
            return present
        if moment > self._now:
            last = self._steps[-1]
            return last(moment) + self.weight(lag, time) * (present - last(time))
        return self._steps[bisect.bisect_left(self._ends, moment)](max(moment, self._origin))

    def slope(self, lag: int, time: float, present: Floats) -> Floats:
        """The rate of the delayed state, by a central difference."""
        step = 1e-6 * self.delays[lag] + resolution(time)
        later, earlier = (self.state(lag, time + each, present) for each in (step, -step))
        return (later - earlier) / (2 * step)


def _echoes(delays: tuple[float, ...]) -> list[float]:
    """The sums of a few delays: how long after a kink the solution has others."""
    first = {delay for delay in delays if delay > 0}
    echoes = set(first)
    for _ in range(_SMOOTHINGS - 1):
        more = echoes | {echo + delay for echo in echoes for delay in first}
        if len(more) > _MOST_ECHOES:
            break
        echoes = more
    return sorted(echoes)
