"""When two computed points are the same solution."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from continuation.arrays import Floats
from continuation.results.branch import Branch
from continuation.results.cycle import Cycle
from continuation.results.kinds import Kind
from continuation.results.point import Point

SAME = 1e-6  # relative distance below which located points are one point


def typical_sizes(branches: Sequence[Branch]) -> Floats:
    """For each state, the largest of its median magnitudes on the branches."""
    return np.asarray(np.max([np.median(abs(branch.states), axis=0) for branch in branches], 0))


def same_point(a: Point, b: Point, sizes: Floats, over: Mapping[str, tuple[float, float]]) -> bool:
    """Whether two points agree in parameters and state, and cycles in period and extremes."""
    if isinstance(a, Cycle) != isinstance(b, Cycle):
        return False
    tolerance = max(SAME, 10 * min(a.error + b.error, 1e-4))
    for name, (low, high) in over.items():
        span = high - low if low <= 0 else min(high - low, a[name] * np.log(high / low))
        if abs(a[name] - b[name]) > tolerance * span:
            return False
    if isinstance(a, Cycle) and isinstance(b, Cycle):
        tolerance *= 100  # extremes and periods move fast where the parameter turns
        gaps = np.maximum(abs(a.lowest - b.lowest), abs(a.highest - b.highest))
        reach = np.maximum(abs(a.lowest), abs(a.highest))
        return bool(
            abs(a.period - b.period) <= tolerance * a.period
            and (gaps <= tolerance * np.maximum(reach, 1e-3 * sizes)).all()
        )
    if a.kind is Kind.HOPF and a.omega and b.omega and abs(a.omega - b.omega) > 1e-3 * a.omega:
        return False
    # Where branches cross, each brings its own scales, so a state near 0 is only known beside them.
    reach = np.maximum(abs(a.state), sizes if a.kind is Kind.BRANCH_POINT else 1e-3 * sizes)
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
