"""What a problem hands to the stepper.

A defining system is F(u) = 0 with one more unknown than equations. The free parameters are the
last entries of u. Vectors are in the user's units; lengths and angles use the node's weights:
|v|² = Σ (weightᵢ vᵢ)².
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from continuation.arrays import Floats
from continuation.core.settings import Settings
from continuation.model.evaluation.rounding import MARGIN
from continuation.results.branch import End
from continuation.results.point import Point

Data = TypeVar("Data")

SURE = 10.0  # estimates of a located point's error are good to this factor
_LEAST_ERROR = 1e-13  # interpolation amplifies rounding to this, whatever its own estimate
_SAME = 1e-6  # scaled distance within which a run has returned to a node, unless rounding is more


@dataclass(eq=False, slots=True)
class Node(Generic[Data]):
    """A solution, with all that the stepper reads from it. Arrays are contiguous float64.

    tangent    of unit length in `weights`
    rates      the ledger: growth rates in falling order (Re λ, or log |μ|), without those that
               the defining system holds at zero. A rate lost in rounding must be exactly 0.
               The number may vary from node to node, but no positive one may be missing.
    tests      values of the system's test functions; 0 or NaN means "cannot tell"
    data       the system's own: spectrum, mesh, borders, ...
    effort     how hard the corrector worked: 1 asks for the same step again, less for a longer one
    log_scale  the singular tests stand for test·exp(log_scale), so a determinant cannot overflow
    rounding   the scaled distance by which rounding may move it or the zero of a test; 0 if unknown
    rate_error the error of the rate that is nearest to 0; likewise
    slack      the branch may bend so many times more than usual in the step that ends here
    """

    u: Floats
    tangent: Floats
    weights: Floats
    rates: Floats
    tests: Floats
    data: Data
    effort: float = 0.0
    log_scale: float = 0.0
    rounding: float = 0.0
    rate_error: float = 0.0
    slack: float = 1.0


class Test(NamedTuple):
    """A test function. A singular one vanishes where another branch crosses this one."""

    name: str
    singular: bool = False


@dataclass(frozen=True)
class Crossing(Generic[Data]):
    """A place at which test functions or growth rates change sign, located within one step.

    tests    the names of those that change sign here
    change   the number of rates that become positive, less the number that stop being so
    error    an estimate of the scaled distance to the exact place
    before, after   the two ends of the step
    """

    node: Node[Data]
    tests: frozenset[str]
    change: int
    error: float
    before: Node[Data]
    after: Node[Data]

    @property
    def reach(self) -> float:
        """The scaled distance from 0 or an edge within which a state is taken to lie on it."""
        return SURE * max(self.error, _LEAST_ERROR)


@dataclass(frozen=True)
class Event(Generic[Data]):
    """What a crossing turned out to be: a point to record, and perhaps the last of the run.

    With `resume` the run goes on from that node, as it does beyond a kink.
    """

    point: Point
    end: End | None = None
    resume: Node[Data] | None = None


class System(ABC, Generic[Data]):
    """Nodes must carry whatever a step from them needs, since steps are retried and revisited."""

    settings: Settings
    tests: Sequence[Test] = ()
    costly_rates = False
    measures_scatter = False  # whether a zero's error is measured from further points beside it
    # Scaled distances:
    singular_accuracy = 1e-9  # a singular point located worse than this is not believed
    coincidence = 1e-8  # zeros closer than this are one crossing
    finest_step = 1e-7  # steps are not split below this to resolve rates or explain a crossing
    first_step = 1e-3
    turn_noise = 1e-5  # the parameter may seem to turn back by this much through error alone

    @abstractmethod
    def correct(self, guess: Floats, normal: Floats, near: Node[Data]) -> Node[Data] | None:
        """Solve F(u) = 0, normal·(u - guess) = 0, or give None.

        The result shares the weights and discretisation of `near`, and its tangent points the way
        of near's.
        """

    @abstractmethod
    def inspect(self, u: Floats, tangent: Floats, near: Node[Data]) -> Node[Data]:
        """The node at a solution known by interpolation, where the corrector is singular."""

    @abstractmethod
    def point(self, node: Node[Data]) -> Point:
        """The node as a regular point of the result."""

    @abstractmethod
    def identify(self, crossing: Crossing[Data]) -> Event[Data] | None:
        """Name a crossing. None says that it is nothing, which cannot explain a change in rates."""

    def correct_without_rates(
        self, guess: Floats, normal: Floats, near: Node[Data]
    ) -> Node[Data] | None:
        """As `correct`, but the node may lack its rates. Used if they are `costly_rates`."""
        return self.correct(guess, normal, near)

    def defined(self, u: Floats, near: Node[Data]) -> bool:
        """Whether the problem is well posed on the bound that the guess u lies on.

        It is not if the equations cannot be evaluated there, or if their solutions there are not
        isolated, as when a birth rate is 0. A run then stops just short of the bound, and lists no
        point on it. This is asked only if a step to the bound fails or meets a zero.
        """
        return True

    def singular_rate(self, index: int, before: Node[Data], after: Node[Data]) -> bool:
        """Whether branches may cross where this rate changes sign, though no singular test does."""
        return False

    def prepare(self, node: Node[Data], previous: Node[Data]) -> Node[Data]:
        """After each step: the same solution with fresh weights, mesh or borders."""
        return node

    def stop(self, nodes: Sequence[Node[Data]]) -> End | None:
        """After each step: an end that the run so far has reached, such as a homoclinic orbit."""
        return None

    def stalled(self, nodes: Sequence[Node[Data]]) -> End | None:
        """When no step succeeds: an end that explains it better than `no_convergence`."""
        return None

    def reverse(self, node: Node[Data]) -> Node[Data]:
        """The node heading the other way. Tests that depend on the heading must follow."""
        return self.inspect(node.u, -node.tangent, replace(node, tangent=-node.tangent))

    def same(self, a: Node[Data], b: Node[Data]) -> bool:
        """Whether two nodes at equal parameter values are one solution, passed the same way."""
        return bool(
            a.u.shape == b.u.shape
            and np.linalg.norm((a.u - b.u) * np.maximum(a.weights, b.weights))
            < max(_SAME, MARGIN * (a.rounding + b.rounding))
            and np.dot(a.tangent * b.weights, b.tangent * b.weights) > 0
        )
