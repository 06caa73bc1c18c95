"""A curve in two parameters for the stepper: its equations, its special points and its ends."""

from collections.abc import Sequence

from continuation.core.system import Crossing, Event, Node
from continuation.problems.curves import ends
from continuation.problems.curves.equations import CurveEquations, Found
from continuation.problems.curves.events import identify
from continuation.results.branch import End

_EVERY = 8  # steps between looks for an end that is only approached


class CurveSystem(CurveEquations):
    def identify(self, crossing: Crossing[Found]) -> Event[Found] | None:
        return identify(self, crossing)

    def stop(self, nodes: Sequence[Node[Found]]) -> End | None:
        return None if len(nodes) % _EVERY else ends.approached(self, nodes)

    def stalled(self, nodes: Sequence[Node[Found]]) -> End | None:
        return ends.explained(self, nodes)
