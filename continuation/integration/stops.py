"""Why a trajectory cannot go on."""

import enum
from collections.abc import Sequence
from typing import Any

import numpy as np

from continuation.integration.workspace import TINY, resolution

_VAST = 1e100  # a state so large overflows in simple formulas
_SUDDEN = 1e5  # resolutions of the time: a state that grows by its own size in less has no limit
_SLOWER, _SLOWER_BATCHES, _SLOWING_ALLOWANCE = 0.95, 4, 0.01


class Stop(enum.Enum):
    BLOW_UP = enum.auto()
    UNDEFINED = enum.auto()  # a rate is not finite, or the equations are singular
    CHATTER = enum.auto()
    END_OF_TIME = enum.auto()  # steps have grown without limit, as they do at rest


class Pace:
    """Watches whether some work, taken in batches, would have to be done more than `most` times.

    If batches keep covering less time, as when a switch chatters, far fewer are too many.
    """

    def __init__(self, start: float, batch: int, most: float) -> None:
        self._since, self._batch, self._most = start, batch, most
        self._counted, self._speed, self._slowing = 0, 0.0, 0

    def hopeless(self, count: int, time: float, remaining: float) -> bool:
        if count < self._counted + self._batch:
            return False
        speed = (time - self._since) / (count - self._counted)
        self._slowing = self._slowing + 1 if speed < _SLOWER * self._speed else 0
        self._since, self._counted, self._speed = time, count, speed
        allowance = _SLOWING_ALLOWANCE if self._slowing >= _SLOWER_BATCHES else 1.0
        return remaining > allowance * self._most * speed


def diagnose(names: Sequence[str], states: Any, time: float) -> tuple[Stop, str]:
    """For a trajectory from which no step succeeds."""
    values, rates = states["value"][: len(names)], states["rate"][: len(names)]
    growth = np.nan_to_num(rates / np.where(values == 0, np.inf, values))
    sudden = (growth * _SUDDEN * resolution(time) > 1) & (
        abs(values) >= states["peak"][: len(names)]
    )
    exploding = sudden | (abs(values) > _VAST)
    if exploding.any():
        index = int((abs(values) * exploding).argmax())
        return (
            Stop.BLOW_UP,
            f"the solution blows up: {names[index]} has reached {values[index]:.3g}.",
        )
    if not np.isfinite(rates).all():
        name = names[int(np.isfinite(rates).argmin())]
        return Stop.UNDEFINED, f"the rate of {name} is not a finite number there."
    index = int((abs(rates) / (abs(values) + TINY)).argmax())
    return Stop.UNDEFINED, (
        f"no step succeeds from {names[index]} = {values[index]:.6g}. The equations are singular "
        "there, or undefined beyond it."
    )
