"""Work, counted and not timed, so that a run is the same on every machine.

The unit is about a nanosecond of one core. The costs were fitted to runs with 1 to 40 states.
"""

from dataclasses import dataclass

SECOND = 1e9


@dataclass
class Budget:
    """The other fields describe the model whose linearisations are charged."""

    spent: float = 0.0
    states: int = 1
    degree: int = 1
    operations: int = 0  # of the tape of its Jacobian

    def cost(self, intervals: int, *, delayed: bool) -> float:
        """Of one linearisation, with its share of the multipliers and of the rest of a step."""
        unknowns = self.states * self.degree
        if delayed:  # the sparse factors fill in
            return 1e6 + 4e3 * unknowns * intervals + 1.5 * (unknowns * intervals) ** 2
        each = 500 + 1.5 * self.operations * self.degree + 0.12 * unknowns**3 + 20 * self.states**3
        return 150e3 + each * intervals

    def charge(self, intervals: int, *, delayed: bool) -> None:
        self.spent += self.cost(intervals, delayed=delayed)
