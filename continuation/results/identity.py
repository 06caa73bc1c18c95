"""When two computed points are the same solution."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from continuation.arrays import Floats
from continuation.results.branch import Branch
from continuation.results.cycle import Cycle
from continuation.results.kinds import Kind
from continuation.results.point import Point

SAME = 1e-6  # relative distance below which located points are one point, whatever their errors
_SURE, _ROUGHEST = 10.0, 1e-4  # on the stated errors; and the most error that is allowed for
_BESIDE_ITSELF = 1e2  # a positive parameter counts for at most this many times its own size
_STANDING = 1e-9  # of the ranges: a branch that covers less is a continuum at one place
_AT_A_TURN = 100.0  # extremes and periods move this much faster where the parameter turns
_SMALL_STATE = 1e-3  # of a state's typical size: the least that it is compared with
_SAME_FREQUENCY = 1e-3  # relative: two pairs that cross at one place differ by more


def typical_sizes(branches: Sequence[Branch]) -> Floats:
    """For each state, the largest of its median magnitudes on the branches.

    A point counts by how far the parameters move beside it, so a way to infinity does not count.
    """
    medians, standing = [], []
    for branch in branches:
        magnitudes = abs(branch.states)
        values = np.array([[point.free[name] for point in branch] for name in branch.over])
        widths = np.array([high - low for low, high in branch.over.values()])
        moves = (1 / widths) @ abs(np.diff(values))
        if moves.sum() > _STANDING:
            medians.append(
                np.quantile(magnitudes[1:], 0.5, 0, method="inverted_cdf", weights=moves)
            )
        else:
            standing.append(magnitudes.min(axis=0))
    return np.asarray(np.max(medians or standing, axis=0))


def same_point(a: Point, b: Point, sizes: Floats, over: Mapping[str, tuple[float, float]]) -> bool:
    """Whether two points agree in parameters and state, and cycles in period and extremes."""
    if isinstance(a, Cycle) != isinstance(b, Cycle):
        return False
    error = _SURE * min(a.error + b.error, _ROUGHEST)
    tolerance = max(SAME, error)
    for name, (low, high) in over.items():
        span = high - low if low <= 0 else min(high - low, a[name] * np.log(high / low))
        own = (
            _BESIDE_ITSELF * min(a[name], b[name]) if low == 0 and not isinstance(a, Cycle) else 0.0
        )
        if abs(a[name] - b[name]) > max(SAME * min(own or span, span), error * span):
            return False
    if isinstance(a, Cycle) and isinstance(b, Cycle):
        tolerance *= _AT_A_TURN
        gaps = np.maximum(abs(a.lowest - b.lowest), abs(a.highest - b.highest))
        reach = np.maximum(abs(a.lowest), abs(a.highest))
        return bool(
            abs(a.period - b.period) <= tolerance * a.period
            and (gaps <= tolerance * np.maximum(reach, _SMALL_STATE * sizes)).all()
        )
    if (
        a.kind is Kind.HOPF
        and a.omega
        and b.omega
        and abs(a.omega - b.omega) > _SAME_FREQUENCY * a.omega
    ):
        return False
    # Where branches cross, each brings its own scales, so a state near 0 is only known beside them.
    reach = np.maximum(abs(a.state), sizes if a.kind is Kind.BRANCH_POINT else _SMALL_STATE * sizes)
    return bool((abs(a.state - b.state) <= tolerance * reach).all())


def distinct(points: Iterable[Point], branches: Sequence[Branch]) -> list[Point]:
    """The points without repeats, keeping the first of each."""
    kept: list[Point] = []
    sizes = typical_sizes(branches) if branches else np.empty(0)
    for point in points:
        over = branches[0].over
        if not any(k.kind == point.kind and same_point(k, point, sizes, over) for k in kept):
            kept.append(point)
    return kept
