"""A limit on the work of one family, counted and not timed, so that runs repeat exactly."""

import math
from dataclasses import dataclass

_OVERHEAD = 50  # of one linearisation, in intervals
_DELAY_COST = 8  # of an interval of a delay equation


@dataclass
class Budget:
    """In intervals linearised."""

    allowed: float = math.inf
    spent: int = 0

    def charge(self, intervals: int, *, delayed: bool) -> None:
        self.spent += (intervals + _OVERHEAD) * (_DELAY_COST if delayed else 1)
