"""What a solution passes on to those near it."""

from dataclasses import dataclass

import numpy as np

from continuation.arrays import Floats
from continuation.collocation.grid import Grid
from continuation.collocation.measures import widen
from continuation.collocation.scheme import Analysis


@dataclass(eq=False, slots=True)
class Frame:
    """What a solution passes on to those near it, and what is known of its accuracy.

    sizes     of the states in the length of a step: the spans of `reach`, or more
    reach     the lowest and the highest value of each state on the family so far
    scale     [state, interval]: what errors and corrections are relative to
    errors    of each interval; `error` is the largest
    extremes  the lowest and the highest value of each state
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
        least = 1e-3 * self.sizes * (self.swings / self.sizes).max()
        return np.asarray(np.maximum(self.swings, least))

    def grow(self) -> None:
        """Let the reach and the sizes cover this solution too. Their old arrays are shared."""
        self.reach, self.sizes = self.reach.copy(), self.sizes.copy()
        self.share = widen(self.extremes, self.reach, self.sizes)

    @property
    def neutral(self) -> float:
        """A log multiplier smaller than this is lost in the error."""
        doubt = self.analysis.doubt
        noise = self.grid.count * (1e-11 + self.lag) + 0.1 * min(self.error, 1e-4) ** 1.5
        return max(noise, min(doubt, 0.5) if doubt > 1e-3 else 0.0)
