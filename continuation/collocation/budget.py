"""Work, counted and not timed, so that a run is the same on every machine.

The unit is about a nanosecond of one core. The costs were fitted to runs with 1 to 19 states, and
give their times to within 30%.
"""

from dataclasses import dataclass

SECOND = 1e9


@dataclass
class Budget:
    """The other fields describe the model whose linearisations are charged."""

    spent: float = 0.0
    states: int = 1
    degree: int = 1
    functions: int = (
        0  # calls of exp and the like for its Jacobian, beside which arithmetic is free
    )

    def cost(self, intervals: int, *, delayed: bool, pins: int = 1) -> float:
        """Of one linearisation, with its share of the multipliers and of the rest of a step."""
        n, unknowns = self.states, self.states * self.degree
        if delayed:  # the sparse factors fill in
            return 1.4e6 + 5e3 * unknowns * intervals + 4.0 * (unknowns * intervals) ** 2
        evaluating = 35 * unknowns + 13 * (self.degree + 1) * self.functions
        eliminating = 0.13 * unknowns**3 + 0.7 * n * (2 * n + pins) * (3 * n + 2 * pins + 8)
        return 300e3 + (evaluating + eliminating) * intervals

    def charge(self, intervals: int, *, delayed: bool, pins: int) -> None:
        self.spent += self.cost(intervals, delayed=delayed, pins=pins)

    def charge_sweeps(self, intervals: int, sweeps: int) -> None:
        """A large model's multipliers may take dozens, and then cost more than all else."""
        self.spent += sweeps * self.states**2 * (self.states * intervals + 300)
