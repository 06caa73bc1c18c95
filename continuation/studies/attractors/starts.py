"""Where trajectories begin: at the model's start, beside equilibria, and spread over its scales."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from continuation.arrays import Floats
from continuation.integration.past import History
from continuation.model.field import Field
from continuation.model.model import Model
from continuation.problems.normal_forms.expansion import Expansion
from continuation.results.point import Point, domain_limits
from continuation.studies.simulation.starts import as_history

NUDGE = 1e-2  # of the sizes: far above the error of a step, and well within most basins
_WIDER = 1.5  # starts reach this much further than the model has been seen to go
_DECADES = (-3.0, 0.7)  # likewise for a positive state, where starts are spread logarithmically
_SCALINGS = 30  # Newton steps towards the conserved totals


class Reach:
    """The range of each state that the model is known to visit."""

    def __init__(self, model: Model, equilibria: Floats) -> None:
        """`equilibria` has a row for each; they stand in for a start that says nothing."""
        self.limits = low, high = domain_limits(model)
        given = np.array([model.start.get(name, math.nan) for name in model.states])
        usual = (
            np.quantile(abs(equilibria), 0.75, axis=0) if len(equilibria) else 0 * low.clip(0, 0)
        )
        self._fallback = np.where(usual > 0, usual, np.minimum(high - low, 1.0))
        self.centre = np.where(np.isnan(given), np.clip(0.0, low, high), given)
        inward = np.where(self.centre < high, 0.5, -0.5) * np.minimum(self._fallback, high - low)
        self.centre += np.where(np.isnan(given), inward, 0.0)
        self.lowest, self.highest = self.centre.copy(), self.centre.copy()
        self.sizes = self._sizes()

    def _sizes(self) -> Floats:
        seen = np.maximum(self.highest, -self.lowest)
        return np.asarray(np.where(seen > 0, seen, self._fallback))

    def cover(self, lowest: Floats, highest: Floats) -> None:
        self.lowest, self.highest = np.fmin(self.lowest, lowest), np.fmax(self.highest, highest)
        self.sizes = self._sizes()

    def spread(self, generator: np.random.Generator, logarithmic: bool) -> Floats:
        """A state that has never been negative is taken to be an amount, and starts positive."""
        (low, high), sizes, shares = self.limits, self.sizes, generator.random(len(self.sizes))
        middle, half = (self.lowest + self.highest) / 2, (self.highest - self.lowest) / 2
        signed = middle + _WIDER * np.maximum(half, sizes / 2) * (2 * shares - 1)
        first, last = _DECADES
        amounts = sizes * (
            10 ** (first + (last - first) * shares) if logarithmic else _WIDER * shares
        )
        state = np.where(self.lowest >= -NUDGE * sizes, amounts, signed)
        with np.errstate(invalid="ignore"):
            boxed = np.where(
                np.isfinite(high - low), low + shares * (high - low), self.inside(state)
            )
        return np.where((low < state) & (state < high), state, boxed)

    def inside(self, state: Floats) -> Floats:
        """Mirrored at any edge of the domain that it has crossed."""
        edges = np.clip(state, *self.limits)
        return np.asarray(np.clip(2 * edges - state, *self.limits))

    def nudged(self, state: Floats, generator: np.random.Generator) -> Floats:
        """Off every invariant subspace, by a share of each state's own size if it has one."""
        sizes = np.where(abs(state) > NUDGE**2 * self.sizes, abs(state), NUDGE * self.sizes)
        return self.inside(state + NUDGE * sizes * generator.uniform(0.3, 1.0, len(state)))


def own_start(field: Field, reach: Reach) -> Floats | History:
    """As `simulate` would take it, with states that it leaves out filled in: as 0 in a total."""
    model = field.model
    summed = {model.states[index]: 0.0 for law in field.laws for index, _ in law.weights}
    start = dict(zip(model.states, reach.centre.tolist(), strict=True)) | summed | dict(model.start)
    state = np.array([start[name] for name in model.states])
    if not (model.history and model.delays):
        return state
    past = as_history(model, model.history, 0.0, "history", start)
    return lambda time: past(time) if time < 0 else state


def beside(
    field: Field, point: Point, reach: Reach, generator: np.random.Generator
) -> Iterator[Floats]:
    """Along the most unstable mode: both ways if it is real, since each may have its own fate."""
    root, low, high = point.eigenvalues[0], *reach.limits
    expansion = Expansion(field, np.append(point.state, [field.values[p] for p in field.free]))
    mode = expansion.null_vectors(root if root.imag else root.real)[0]
    sizes = np.maximum(abs(point.state), NUDGE * reach.sizes)
    mode = (mode / (mode / sizes)[abs(mode / sizes).argmax()]).real
    if not np.isfinite(mode).all():
        mode = sizes
    for sign in (1,) if root.imag else (1, -1):
        state = point.state + sign * NUDGE * mode
        if root.imag or ((low <= state) & (state <= high)).all():
            # A symmetry or an absent species must not hold the trajectory in a subspace.
            yield reach.inside(state + NUDGE**2 * sizes * generator.uniform(0.1, 1.0, len(state)))


def conserving(field: Field, state: Floats, sizes: Floats) -> Floats | None:
    """The state moved to the model's conserved totals, without making an amount negative."""
    if not field.laws:
        return state
    laws, totals = _matrix(field), np.array([field.values[law.name] for law in field.laws])
    amounts = state >= 0
    for _ in range(_SCALINGS):
        excess = laws @ state - totals
        if (abs(excess) <= 1e-12 * (abs(laws) @ (abs(state) + NUDGE * sizes))).all():
            return state
        freedom = np.where(amounts, state, sizes)
        scaled = laws * freedom
        move = -freedom * (np.linalg.lstsq(scaled @ laws.T, excess)[0] @ laws)
        state = np.where(amounts, np.maximum(state + move, state / 100), state + move)
    return None


def _matrix(field: Field) -> Floats:
    rows: Sequence[dict[int, float]] = [dict(law.weights) for law in field.laws]
    return np.array([[row.get(index, 0.0) for index in range(field.size)] for row in rows])
