"""The stretch of a branch that one step covered, as a function of a fraction from 0 to 1."""

import math
from copy import copy
from typing import Generic

import numpy as np

from continuation.arrays import Floats
from continuation.core.system import Data, Node, System
from continuation.model.evaluation.rounding import MARGIN

_SHARPER = 1e-4  # zeros are located to this share of the tolerance, which by default is rounding
# A point further than this from the cubic, in place or in heading, is on another branch.
_STRAY, _LEAST_STRAY, _TURN_SQUARED = 0.1, 1e-12, 0.1


class Unresolved(Exception):
    """What happens within this step cannot be told; a shorter step may tell."""


class Span(Generic[Data]):
    """Points of the branch come from correcting a cubic Hermite guess at right angles to the chord.

    That makes them a smooth function of the fraction, slightly beyond the ends too.
    """

    def __init__(self, system: System[Data], before: Node[Data], after: Node[Data]) -> None:
        self.system, self.before, self.after = system, before, after
        chord = after.u - before.u
        self._normal = chord * before.weights**2
        self.length = float(np.sqrt(chord @ self._normal))
        first, last = self.length * before.tangent, self.length * after.tangent
        self._cubic = np.array([first, 3 * chord - 2 * first - last, first + last - 2 * chord])
        self._nodes = {0.0: before, 1.0: after}
        self._correct = system.correct

    def without_rates(self) -> "Span[Data]":
        """The same stretch, with nodes that have their tests only."""
        twin = copy(self)
        twin._nodes, twin._correct = dict(self._nodes), self.system.correct_without_rates
        return twin

    @property
    def precision(self) -> float:
        """To which zeros are located, as a fraction of the step."""
        return min(_SHARPER / self.length, 1.0) * self.system.settings.tolerance

    def unit(self, vector: Floats) -> Floats:
        return np.asarray(vector / np.linalg.norm(vector * self.before.weights))

    def turns(self, slot: int) -> list[float]:
        """The fractions at which the cubic's entry `slot` has an extremum."""
        if self.before.tangent[slot] * self.after.tangent[slot] >= 0:
            return []
        roots = np.roots(self._cubic[::-1, slot] * [3, 2, 1])
        return [float(root.real) for root in roots if 0 < root.real < 1]

    def __call__(self, fraction: float) -> Node[Data]:
        if fraction not in self._nodes:
            guess = self.before.u + np.array([fraction, fraction**2, fraction**3]) @ self._cubic
            node = self._correct(guess, self._normal, self.before)
            if node is None:
                raise Unresolved
            weights = self.before.weights
            heading = (np.array([1, 2 * fraction, 3 * fraction**2]) @ self._cubic) * weights
            moved = (node.u - guess) * weights
            turned = node.tangent * weights - heading / math.sqrt(heading @ heading)
            allowed = _STRAY * self.length + MARGIN * node.rounding + _LEAST_STRAY
            if not (moved @ moved < allowed**2 and turned @ turned < _TURN_SQUARED):
                raise Unresolved  # the corrector has left for another branch
            self._nodes[fraction] = node
        return self._nodes[fraction]

    def adopt(self, fraction: float, node: Node[Data]) -> None:
        """Take a node found by other means, where the corrector is singular."""
        self._nodes[fraction] = node
