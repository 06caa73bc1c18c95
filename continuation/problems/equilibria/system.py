"""A branch of equilibria for the stepper: its equations, its special points and its ends."""

from collections.abc import Sequence

import numpy as np

from continuation.core.system import Crossing, Event, Node
from continuation.problems.equilibria.equations import GUARD, EquilibriumEquations, Found
from continuation.problems.equilibria.events import (
    cross_border,
    name_point,
)
from continuation.results.branch import End
from continuation.results.kinds import Reason
from continuation.results.point import place


class EquilibriumSystem(EquilibriumEquations):
    def identify(self, crossing: Crossing[Found]) -> Event[Found] | None:
        if any(name.startswith(GUARD) for name in crossing.tests):
            return cross_border(self, crossing)
        point = name_point(self, crossing)
        return None if point is None else Event(point)

    def stop(self, nodes: Sequence[Node[Found]]) -> End | None:
        pace = abs(nodes[-1].tests.item(1))
        if pace >= 1e-9:
            return None
        # That is beside the range; but near 0 the parameter may have decades to go.
        pace /= min(max(abs(nodes[-1].u[-1]) * nodes[-1].weights[-1], 1e-9), 1.0)
        return self._runaway(nodes, 10 if pace < 1e-12 else 1e4) if pace < 1e-9 else None

    def stalled(self, nodes: Sequence[Node[Found]]) -> End | None:
        last = nodes[-1]
        if abs(last.tests[1]) < 1e-5 or abs(last.u).max() > 1e100:
            end = self._runaway(nodes, 1e3)
            if end is not None:
                return end
        if all(self.defined(last.u + ahead * last.tangent, last) for ahead in (1e-10, 1e-7)):
            return None
        point = self.point(last)
        message = f"The equations are not defined beyond {place(point)}, so the branch ends there."
        return End(Reason.SINGULAR, point, message)

    def _runaway(self, nodes: Sequence[Node[Found]], factor: float) -> End | None:
        """The end of a branch on which a state has grown by `factor` and the parameter stands."""
        last = nodes[-1]
        growth = abs(last.u[:-1]) * np.min([node.weights[:-1] for node in nodes[:3]], axis=0)
        growth[last.u[:-1] * last.tangent[:-1] <= 0] = 0
        if growth.max() < factor:
            return None
        point, state = self.point(last), self.model.states[int(growth.argmax())]
        message = f"{state} runs to infinity as the parameter approaches {place(point)}."
        return End(Reason.UNBOUNDED, point, message)
