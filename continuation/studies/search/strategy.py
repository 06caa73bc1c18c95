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

    bounded: float  # for branch and prune in a bounded box
    unbounded: float  # and in an unbounded one, which often cannot be settled at any price
    newton: float
    starts: int
    interval_states: int
    newton_states: int


THOROUGH = Effort(4e8, 2e7, 5e7, 3000, 40, 300)
QUICK = Effort(4e5, 2e5, 2e5, 120, 10, 50)
_MOST_UNDECIDED = 30


class Found(NamedTuple):
    """`obstacle` is empty if the proved roots are all that there are."""

    proved: list[Floats]
    unproved: list[Floats]
    obstacle: str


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
            if roots.degenerate < effort.starts // 12:
                roots.add_candidate(state)
    if not roots.isolated:
        obstacle = "the equilibria are not isolated, and each line of them is shown as one point"
    return Found(list(roots.proved), roots.unproved, obstacle)


def _by_intervals(roots: Roots, effort: Effort) -> tuple[Floats, str]:
    """Collect the roots that can be proved. Returns the boxes left open, and why they are."""
    bounded = np.isfinite(roots.limits).all()
    leaves, left = prune(
        roots.system, roots.limits, effort.bounded if bounded else effort.unbounded
    )
    undecided = []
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
