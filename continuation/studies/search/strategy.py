"""The order in which the methods of the search are tried, and the work that each may do."""

from typing import NamedTuple

import numpy as np

from continuation.arrays import Floats
from continuation.model.field import Field
from continuation.model.model import Model
from continuation.studies.search.multistart import multistart, spread_starts
from continuation.studies.search.pruning import prune
from continuation.studies.search.roots import Roots
from continuation.studies.search.system import System


class Effort(NamedTuple):
    """Budgets count operations on intervals, so that results do not depend on the machine."""

    pruning: float
    leaves: int  # tiny boxes, each of which may hold a root
    newton: float
    starts: int
    interval_states: int
    newton_states: int


THOROUGH = Effort(3e8, 20_000, 3e7, 2400, 40, 300)
MODERATE = Effort(2e7, 300, 5e6, 600, 40, 300)  # an unbounded box may not be settled at any price
QUICK = Effort(2e5, 60, 2e5, 120, 12, 50)
BRIEF = Effort(5e4, 30, 1e5, 60, 12, 50)
_MOST_UNDECIDED = 30
_FEWEST_DEGENERATE, _STARTS_FOR_EACH = 6, 20  # candidates without proof that are sorted out


class Found(NamedTuple):
    """`obstacle` is empty if the proved roots are all that there are."""

    proved: list[Floats]
    unproved: list[Floats]
    obstacle: str
    sizes: Floats | float = 1.0  # the natural size of each state


def search(model: Model, limits: Floats, effort: Effort) -> Found:
    """Branch and prune, and then multistart for whatever that leaves open."""
    size = len(model.states)
    too_many = f"{size} states are too many for intervals"
    if size > effort.newton_states:
        return Found([], [], too_many)
    system = System(Field(model))
    roots = Roots(system, limits)
    unsettled, obstacle = np.empty((0, size, 2)), too_many
    if size <= effort.interval_states:
        unsettled, obstacle = _by_intervals(roots, effort)
    if obstacle:
        starts = spread_starts(system, limits, unsettled, effort.starts)
        for state in multistart(system, starts, roots.proved, effort.newton):
            if roots.degenerate < _FEWEST_DEGENERATE + effort.starts // _STARTS_FOR_EACH:
                roots.add_candidate(state)
    if not roots.isolated:
        obstacle = "the equilibria are not isolated, and each line of them is shown as one point"
    return Found(list(roots.proved), roots.unproved, obstacle, system.sizes)


def candidates(model: Model, limits: Floats) -> Floats:
    """Rows of states that may be equilibria: the same methods, briefly, and without proofs."""
    size = len(model.states)
    if size > BRIEF.newton_states:
        return np.empty((0, size))
    system = System(Field(model))
    found, left = np.empty((0, size)), np.empty((0, size, 2))
    if size <= BRIEF.interval_states:
        leaves, left = prune(system, limits, BRIEF.pruning, BRIEF.leaves)
        found = leaves[:, :size].mean(axis=2)
        if np.isfinite(found).all() and not len(left):
            return np.asarray(found)
        found = found[:0]
    starts = spread_starts(system, limits, left, BRIEF.starts)
    return multistart(system, starts, found, BRIEF.newton)


def _by_intervals(roots: Roots, effort: Effort) -> tuple[Floats, str]:
    """Collect the roots that can be proved. Returns the boxes left open, and why they are."""
    if np.isnan(roots.system.ranges(roots.limits)[0]).any():
        return np.empty((0, *roots.limits.shape)), "the equations are not defined in the box"
    leaves, left = prune(roots.system, roots.limits, effort.pruning, effort.leaves)
    undecided: list[int] = []
    for index, leaf in enumerate(leaves):
        if len(undecided) >= _MOST_UNDECIDED or not roots.add_leaf(leaf):
            undecided.append(index)
    unsettled = np.concatenate([leaves[undecided], left])
    if not len(unsettled):
        return unsettled, ""
    if not np.isfinite(unsettled).all():
        return unsettled, "the box is unbounded; give a finite one as `box`"
    if undecided:
        middle = leaves[undecided[0]].mean(axis=1)
        where = ", ".join(
            f"{x} = {v:.6g}" for x, v in zip(roots.system.field.model.states, middle, strict=False)
        )
        return unsettled, f"the equations are degenerate, singular or on a switch near {where}"
    return unsettled, "the work allowed ran out; try a smaller box"
