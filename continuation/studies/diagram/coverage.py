"""Whether an equilibrium lies on a branch that has been followed already."""

import numpy as np

from continuation.arrays import Booleans, Floats
from continuation.model.evaluation.rounding import MARGIN
from continuation.model.field import Field
from continuation.problems.equilibria.kernels import ROUGHEST
from continuation.problems.equilibria.steady import Steady, newton

_SAME_VALUE = 1e-12  # of the range: the error of a parameter that stands still along a branch
_SAME_STATE = 1e-7  # relative: Newton's method is only good to about √ε at a fold
_WIDER, _ROOM = 0.3, 1e-3  # the margin of a step's box, beside the step and beside its values
_BULGE = 0.05  # of a state's size: how far a step may leave the box of its two ends


class Coverage:
    """The steps of all branches, each from one row (x, p) of a curve to the next."""

    def __init__(self, field: Field) -> None:
        self.field = field
        self.curves: list[Floats] = []
        self._starts = self._stops = np.empty((0, field.size + 1))
        self._boxes = self._starts, self._stops

    def add(self, curve: Floats) -> None:
        self.curves.append(curve)
        self._starts = np.concatenate([self._starts, curve[:-1]])
        self._stops = np.concatenate([self._stops, curve[1:]])
        ends = self._starts, self._stops
        margin = _WIDER * abs(self._stops - self._starts) + _ROOM * abs(self._stops)
        self._boxes = np.minimum(*ends) - margin, np.maximum(*ends) + margin

    def near(self, points: Floats, sizes: Floats | float = 0.0) -> Booleans:
        """Whether each row lies in the slightly widened box of some step: cheap, and rough."""
        (low, high), floor = self._boxes, _ROOM * _ROOM * sizes
        point, step = np.nonzero((points[:, -1:] >= low[:, -1]) & (points[:, -1:] <= high[:, -1]))
        within = (points[point] + floor >= low[step]) & (points[point] - floor <= high[step])
        return np.bincount(point[within.all(axis=1)], minlength=len(points)) > 0

    def holds(self, u: Floats, span: float) -> bool:
        """Whether a branch passes through u: one that comes near is solved for there."""
        offsets = np.array([self._starts[:, -1], self._stops[:, -1]]) - u[-1]
        still = _SAME_VALUE * min(span, abs(u[-1]) / _SAME_STATE or span)
        offsets[abs(offsets) < still] = 0.0
        met = np.flatnonzero(offsets[0] * offsets[1] <= 0)
        if not len(met):
            return False
        x, (before, after) = u[:-1], offsets[:, met]
        first, last = self._starts[met, :-1], self._stops[met, :-1]
        shares = before / np.where(before == after, 1.0, before - after)
        guesses = first + (last - first) * shares[:, None]
        sizes = np.maximum(np.maximum(abs(first), abs(last)), abs(x))
        if (abs(guesses - x) <= _SAME_STATE * sizes).all(axis=1).any():
            return True
        problem = Steady(self.field.suited_to(u), u[-1:])
        entries = problem.linearise(x)[1]
        felt = problem.sizes(x, entries, default=0.0)
        slack = _SAME_STATE * np.maximum(sizes, felt)
        room = abs(last - first) + _BULGE * sizes + slack
        for k in np.flatnonzero((abs(x - (first + last) / 2) <= room).all(axis=1)):
            if before[k] == after[k] or _within(guesses[k], x, slack[k]):  # upright, or at hand
                return True
            state = newton(self.field, guesses[k], u[-1:])
            if state is not None and _within(state, x, slack[k] * ROUGHEST / _SAME_STATE):
                if _within(state, x, slack[k]):
                    return True
                own = problem.sizes(x, entries)
                rounding = problem.rounding(x, problem.factors(entries, own), own)
                if _within(state, x, slack[k] * MARGIN * rounding / _SAME_STATE):
                    return True
        # A line of equilibria at one parameter value has no ends.
        return any((abs(c[:, -1] - u[-1]) < still).all() for c in self.curves)


def _within(a: Floats, b: Floats, slack: Floats) -> bool:
    return bool((abs(a - b) <= slack).all())
