"""The equilibria found so far, each once: proved ones, and those that only pass as roots."""

from functools import cached_property

import numpy as np

from continuation.arrays import Floats
from continuation.studies.search.proof import Finding, settle
from continuation.studies.search.sizes import SMALL
from continuation.studies.search.system import System

_NEAR = 1e-4  # a triple root is known no better than this
_LEFT = 1e-10  # how far from a multiple root the slow steps of Newton's method may stop
_ZEROS = (
    _NEAR,
    1e-7,
    1e-14,
)  # of a natural size: what is left of 0 at a triple, double, simple root
_SAME = 1e-9  # a candidate this near to a proved root is that root
_USUAL, _FURTHER = 0.3, 1e-2  # boxes in which the equations show their size, and their slope
_SWAMPED, _JUMP = 0.1, 1e-4  # of those two: rounding that hides terms; a residual that is a jump
_BETWEEN = 0.382  # a share of the way between two roots at which no symmetry puts a third


class Roots:
    def __init__(self, system: System, limits: Floats) -> None:
        self.system, self.limits = system, limits
        self.enclosures = np.empty((0, system.size, 2))
        self.unproved: list[Floats] = []
        self.degenerate = 0  # candidates that could not be proved, which are slow to sort out
        self.isolated = True  # until a line of equilibria is met

    @property
    def proved(self) -> Floats:
        low, high = self.enclosures[..., 0], self.enclosures[..., 1]
        middle = np.where((low <= 0) & (high >= 0), 0.0, low + (high - low) / 2)
        return np.asarray(np.clip(middle, self.limits[:, 0], self.limits[:, 1]))

    def add_leaf(self, leaf: Floats) -> bool:
        """Keep the root of a tiny box, if it has one. False if that cannot be decided."""
        finding, box = settle(self.system, leaf, self.limits)
        if finding is Finding.ROOT:
            known = self.enclosures
            if not ((known[..., 0] <= box[:, 1]) & (known[..., 1] >= box[:, 0])).all(axis=1).any():
                self.enclosures = np.concatenate([known, box[None]])
        return finding is not Finding.UNDECIDED

    def add_candidate(self, state: Floats) -> None:
        """Keep a point at which Newton's method came to rest, if it is a root within the limits."""
        system, (low, high) = self.system, self.limits.T
        slack = _NEAR * (abs(state) + SMALL * system.sizes)
        if not ((state + slack >= low) & (state - slack <= high)).all():
            return
        modes = np.nan_to_num(np.sign(system.ranges(self._around(state, 0.0))[1]))
        pad = np.where(low < high, _LEFT * (abs(state) + SMALL * system.sizes), 0.0)
        centre = np.where(low < high, state, low)
        leaf = np.concatenate([np.column_stack([centre - pad, centre + pad]), modes[:, [0, 0]]])
        if self.add_leaf(leaf):
            return
        self.degenerate += 1
        state = np.clip(state, low, high)
        # Even the last choice takes rounding for 0, so that what lies beside 0/0 is no root.
        for small in _ZEROS:
            point = np.clip(np.where(abs(state) < small * system.sizes, 0.0, state), low, high)
            if self._vanishes(point):
                if not self._known(point):
                    self.unproved.append(point)
                return

    def _around(self, state: Floats, relative: float, *, zeros: bool = False) -> Floats:
        pad = relative * (abs(state) + SMALL * self.system.sizes * ((state != 0) | zeros))
        return np.column_stack([state - pad, state + pad])

    @cached_property
    def _usual_rates(self) -> Floats:
        """The size of each equation where the states have their natural sizes; inf if unknown."""
        rates = abs(self.system.ranges(self._around(self.system.sizes, _USUAL))[0]).max(axis=1)
        return np.where(rates > 0, rates, np.inf)

    def _vanishes(self, state: Floats) -> bool:
        """Whether f is zero there up to rounding, and not merely flat, as where it underflows."""
        near = self.system.ranges(self._around(state, _LEFT))[0]
        if not (np.isfinite(near).all() and (near[:, 0] <= 0).all() and (near[:, 1] >= 0).all()):
            return False
        # Far out, the rounding of huge terms that cancel may swamp the terms that do not.
        if (near[:, 1] - near[:, 0] > _SWAMPED * self._usual_rates).any():
            return False
        here = self.system.ranges(self._around(state, 0.0))[0]
        further = self.system.ranges(self._around(state, _FURTHER, zeros=True))[0]
        width = here[:, 1] - here[:, 0]
        jumps = abs(here).min(axis=1) > _JUMP * (further[:, 1] - further[:, 0])
        flat = (width > 0) & (further[:, 1] - further[:, 0] < 4 * width)
        return bool(np.isfinite(here).all() and not (jumps | flat).any())

    def _known(self, state: Floats) -> bool:
        """Multiple roots are blurred, and a line of equilibria is kept as one of its points."""
        unit = abs(state) + SMALL * self.system.sizes
        if (abs(self.proved - state) <= _SAME * unit).all(axis=1).any():
            return True
        if any((abs(other - state) <= _NEAR * unit).all() for other in self.unproved):
            return True
        joined = any(self._vanishes(state + _BETWEEN * (other - state)) for other in self.unproved)
        self.isolated &= not joined
        return joined
