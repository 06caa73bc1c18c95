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

# A state runs to infinity if it has grown while the parameter's share in the tangent is small. The
# smaller the share, the less growth is asked for; least where steps have begun to fail.
_STANDING, _GROWTH_STANDING = 1e-9, 1e4
_FROZEN, _GROWTH_FROZEN = 1e-12, 10.0
_SLOW, _GROWTH_STALLED = 1e-5, 1e3
_OVERFLOWING = 1e100  # cubes of such a state overflow
_JUST_AHEAD = (1e-10, 1e-7)  # scaled distances: beyond the last failed step, and the finest one


class EquilibriumSystem(EquilibriumEquations):
    def identify(self, crossing: Crossing[Found]) -> Event[Found] | None:
        if any(name.startswith(GUARD) for name in crossing.tests):
            return cross_border(self, crossing)
        point = name_point(self, crossing)
        return None if point is None else Event(point)

    def stop(self, nodes: Sequence[Node[Found]]) -> End | None:
        if self.corrections > self.most_corrections:
            point = self.point(nodes[-1])
            message = f"Stopped at {place(point)}: the work allowed is spent. Raise effort."
            return End(Reason.MAX_STEPS, point, message)
        pace = abs(nodes[-1].tests.item(1))
        if pace >= _STANDING:
            return None
        # That is beside the range; but near 0 the parameter may have decades to go.
        pace /= min(max(abs(nodes[-1].u[-1]) * nodes[-1].weights[-1], _STANDING), 1.0)
        if pace >= _STANDING:
            return None
        return self._runaway(nodes, _GROWTH_FROZEN if pace < _FROZEN else _GROWTH_STANDING)

    def stalled(self, nodes: Sequence[Node[Found]]) -> End | None:
        last = nodes[-1]
        if abs(last.tests[1]) < _SLOW or abs(last.u).max() > _OVERFLOWING:
            end = self._runaway(nodes, _GROWTH_STALLED)
            if end is not None:
                return end
        modes = last.data.piece.modes
        if all(self.field.finite(last.u + ahead * last.tangent, modes) for ahead in _JUST_AHEAD):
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
