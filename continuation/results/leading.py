"""The special points that a reader wants first: where an attractor appears, changes or vanishes."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from continuation.results.branch import Branch
from continuation.results.kinds import Kind
from continuation.results.point import Point

_MOST_NOTES = 8
_FEW = 6  # so many other points are listed all the same


def leading(points: Sequence[Point], branches: Sequence[Branch]) -> tuple[list[Point], list[Point]]:
    """Those points of the branches to list, and those only to count."""
    if any(len(branch.over) > 1 for branch in branches):
        return list(points), []
    steps = (
        step for branch in branches for step in pairwise(branch) if step[0].stable != step[1].stable
    )
    beside_stable = {point for step in steps for point in step}
    rest = [
        p
        for p in points
        if p.unstable_count and p.kind is not Kind.MARKED and p not in beside_stable
    ]
    hidden = set(rest) if len(rest) > _FEW else set()
    return [p for p in points if p not in hidden], [p for p in rest if p in hidden]


def counted(rest: Sequence[Point]) -> list[str]:
    """A line on the points that are not listed, if there are any."""
    kinds = Counter(point.kind.replace("_", " ") for point in rest).most_common()
    listed = ", ".join(f"{count} {kind}" for kind, count in kinds)
    line = f"{len(rest)} more on solutions that stay unstable: {listed}. special() gives them all."
    return [line] * bool(rest)


def first_of(notes: Sequence[str]) -> list[str]:
    more = len(notes) - _MOST_NOTES
    return [*notes[:_MOST_NOTES], f"... and {more} more, in `notes`."] if more > 1 else list(notes)
