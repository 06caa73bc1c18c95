"""How a trajectory ends."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from continuation.arrays import Floats
from continuation.model.model import Model
from continuation.problems.cycles.recurrence import extent
from continuation.results.point import Point, inside_domain

_OVERLAP = 0.25  # of the swings: irregular motions whose extremes agree this well are taken for one
_OVERSTEP = 5e-3  # of the swings: what the extremes of a trajectory may be off by


class Outcome(StrEnum):
    EQUILIBRIUM = "equilibrium"
    CYCLE = "cycle"
    IRREGULAR = "irregular"
    UNBOUNDED = "unbounded"
    UNDECIDED = "undecided"


@dataclass(eq=False)
class Fate:
    """`start` and `last` are states; `visited` holds the extremes of the whole trajectory.

    A cycle has no `point` if it is `followed` already, or if Newton's method failed. What is
    `neutral` is one of a continuum. A trajectory is `stuck` if more work would not decide it.
    """

    outcome: Outcome
    start: Floats
    last: Floats
    extremes: Floats
    visited: Floats
    point: Point | None = None
    lyapunov: float = math.nan
    note: str = ""
    followed: bool = False
    neutral: bool = False
    stuck: bool = False
    duration: float = 0.0  # of the last stretch


def overlap(one: Floats, other: Floats, sizes: Floats) -> bool:
    """Whether two pairs of extremes are those of one region."""
    return bool((abs(one - other) < _OVERLAP * extent(other[1] - other[0], sizes)).all())


def is_feasible(model: Model, fate: Fate) -> bool:
    if fate.point is not None:
        return fate.point.feasible
    lowest, highest = fate.extremes
    margin = _OVERSTEP * (highest - lowest)
    return bool(inside_domain(model, np.array([lowest + margin, highest - margin])).all())
