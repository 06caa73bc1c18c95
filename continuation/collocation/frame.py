"""What a solution passes on to those near it."""

from dataclasses import dataclass

import numpy as np

from continuation.arrays import Floats
from continuation.collocation.grid import Grid
from continuation.collocation.measures import widen
from continuation.collocation.scheme import Analysis
from continuation.collocation.stability import Sides, judge

_SAFETY = 10.0  # a scheme's estimate rests on one sample of the error, and is no bound
_ROUNDING = 1e-11  # of a log multiplier, for each interval: Newton's method leaves no less
# Errors of the orbit mostly cancel in a multiplier, which has the order 2m against their m + 1.
_SMOOTHED = 0.1
_LAGGED = 10.0  # a correction moves a well conditioned log multiplier by less than so many times it
_COARSE = 1e-4  # an orbit with more error than this has its own flag
_LEAST_EXTENT = 1e-3  # of the swing that a state would have if it moved like the liveliest


@dataclass(eq=False, slots=True)
class Frame:
    """What a solution passes on to those near it, and what is known of its accuracy.

    sizes     of the states in the length of a step: the spans of `reach`, or more
    reach     the lowest and the highest value of each state on the family so far
    scale     [state, interval]: what errors and corrections are relative to
    errors    of each interval; `error` is the largest
    extremes  the lowest and the highest value of each state
    sides     of the multipliers; None for a guess
    lag       the last correction, which the multipliers have not seen
    normals   its borders, kept where better multipliers cost too much to compute at every step

    Once a step has ended here: `share` is the largest swing over its size, `step` the length of
    it, `history` the last tangents with how far back they lie, and `judged` the error when the
    mesh was last found good enough. `tries` counts the steps that have set out from it.
    """

    grid: Grid
    sizes: Floats
    reach: Floats
    scale: Floats
    errors: Floats
    error: float
    extremes: Floats
    analysis: Analysis
    sides: Sides | None = None
    normals: Floats | None = None
    lag: float = 0.0
    share: float = 0.0
    step: float = 0.0
    history: tuple[tuple[float, Floats], ...] = ()
    judged: float = 0.0
    tries: int = 0

    @property
    def swings(self) -> Floats:
        return np.asarray(self.extremes[1] - self.extremes[0])

    @property
    def extent(self) -> Floats:
        """The swings, made safe to divide by."""
        least = _LEAST_EXTENT * self.sizes * (self.swings / self.sizes).max()
        return np.asarray(np.maximum(self.swings, least))

    def grow(self) -> None:
        """Let the reach and the sizes cover this solution too. Their old arrays are shared."""
        self.reach, self.sizes = self.reach.copy(), self.sizes.copy()
        self.share = widen(self.extremes, self.reach, self.sizes)

    @property
    def doubts(self) -> list[float]:
        """A bound on each multiplier's relative error: its scheme's, and what the orbit's adds."""
        inherited = self.grid.count * _ROUNDING + _LAGGED * self.lag
        inherited += _SMOOTHED * min(self.error, _COARSE) ** 1.5
        return [_SAFETY * doubt + inherited for doubt in self.analysis.doubts]

    def judge(self, before: Sides | None) -> Sides:
        """Decide on the stability, given that of a neighbour."""
        self.sides = judge(self.analysis.logs, self.doubts, before)
        return self.sides
