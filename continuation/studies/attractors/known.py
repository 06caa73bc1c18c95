"""The equilibria and cycles known at one set of parameter values, and confirming new ones."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from continuation.arrays import Floats
from continuation.collocation.budget import Budget
from continuation.core.settings import Settings
from continuation.errors import ContinuationError
from continuation.model.field import Field
from continuation.model.model import Model
from continuation.problems.cycles.signature import parts, signature, units
from continuation.problems.cycles.starts import cycle_along, metered_solver
from continuation.problems.equilibria.steady import equilibrium_point, newton
from continuation.results.cycle import Cycle
from continuation.results.point import Point
from continuation.results.trajectory import Trajectory
from continuation.studies.attractors.fate import Fate
from continuation.studies.attractors.starts import Reach

ALIKE = 5e-3  # signatures this close are of one cycle, as far as a trajectory can tell
_SAME_STATE = 1e-6  # of the sizes
_NEWTON_COST = 2e6


class Known:
    """`on_branch` says whether a signature is that of a stable cycle that has been followed."""

    def __init__(
        self, model: Model, settings: Settings, reach: Reach, budget: Budget,
        on_branch: Callable[[Floats], bool] = lambda _: False,
    ) -> None:  # fmt: skip
        self.model, self.settings, self.reach, self.budget = model, settings, reach, budget
        self.on_branch = on_branch
        self.equilibria: list[Point] = []
        self.irregular: list[Fate] = []
        self.chaotic_nearby = False  # if so, what does not repeat needs no exponent to show it
        self._cycles: list[tuple[Floats, Cycle]] = []

    @cached_property
    def field(self) -> Field:
        return Field(self.model, self.settings.names)

    def equilibrium_near(self, guess: Floats) -> Point | None:
        """By Newton's method; the one already known, if it leads to that."""
        self.budget.spent += _NEWTON_COST
        with suppress(ContinuationError):
            if (state := newton(self.field, guess)) is None:
                return None
            for point in self.equilibria:
                if _apart(point.state, state, self.reach.sizes) < _SAME_STATE:
                    return point
            self.equilibria.append(equilibrium_point(self.field, state))
            return self.equilibria[-1]
        return None

    def isolation(self, point: Point) -> float:
        """The distance to the nearest other equilibrium, which bounds that to its basin's edge."""
        others = (other.state for other in self.equilibria if other is not point)
        return min((self.distance(point, state) for state in others), default=1.0)

    def distance(self, point: Point, states: Floats) -> float:
        """The greatest of one state or of several, in the sizes of the states."""
        sizes = np.maximum(abs(point.state), self.reach.sizes)
        return float((abs(states - point.state) / sizes).max())

    def alike(
        self, one: Floats, other: Floats, slack: float = ALIKE, *, turns: bool = False
    ) -> bool:
        """Whether two signatures agree; with `turns`, even if one goes round several times."""
        gaps = abs(one - other) / units(one, self.reach.sizes)
        return bool(((parts(gaps)[:4] if turns else gaps) < slack).all())

    def cycle_like(self, wanted: Floats) -> Cycle | None:
        return next((cycle for own, cycle in self._cycles if self.alike(wanted, own)), None)

    def cycle_along(self, trajectory: Trajectory, period: float, allowed: float) -> Cycle | None:
        """By Newton's method from a trajectory's last period; the known one, if it leads to it."""
        with suppress(ContinuationError):
            solver = metered_solver(self.model, self.settings, self.budget)
            if (
                cycle := cycle_along(solver, trajectory, period, allowed)
            ) is None or not cycle.stable:
                return cycle
            own = signature(cycle)
            if (same := self.cycle_like(own)) is None:
                self._cycles.append((own, cycle))
            return same or cycle
        return None

    def include(self, guesses: Sequence[Floats]) -> None:
        for guess in guesses:
            self.equilibrium_near(guess)


def _apart(one: Floats, other: Floats, sizes: Floats) -> float:
    """Relative to the states themselves, down to a small share of their usual sizes."""
    return float((abs(one - other) / np.maximum(abs(one), _SAME_STATE * sizes)).max())
