"""From runs of the stepper to a Branch."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from continuation.arrays import Floats
from continuation.core.stepper import Leg, trace
from continuation.core.system import Data, Node, System
from continuation.errors import ContinuationWarning
from continuation.model.model import Model
from continuation.results.branch import Branch, End
from continuation.results.cycle import Cycle
from continuation.results.diagram import Diagram
from continuation.results.kinds import Kind, Reason
from continuation.results.point import Point, place
from continuation.results.remarks import faults

_CLEAR = 0.1  # the least |log |μ|| of the largest multiplier that a flagged cycle is trusted with
_RESOLVED = 1e-4  # a cycle with a larger error would look wrong in a table or a plot
_PROBE = 0.1  # of the first step: enough to tell a heading
_MOVING = 1e-9  # relative: a smaller difference between neighbours is their error
_MOST_LINES = 5


def follow(
    system: System[Data],
    start: Node[Data],
    model: Model,
    kind: str,
    *,
    birth: End | None = None,
    record: Mapping[str, Any] | None = None,
) -> Branch:
    """The branch through `start`, which must be an ordinary point inside the ranges.

    Its points run along the tangent of `start`. Given `birth`, the end at which the branch begins,
    only that direction is followed. `record` adds a problem's own keywords to the settings kept.
    """
    axes, middle = system.settings.axes, system.point(start)
    if any(start.u[slot] in axis.marks for slot, axis in enumerate(axes, -len(axes))):
        middle = replace(middle, kind=Kind.MARKED)
    behind = system.settings.behind
    if behind is not None and _heads_for(system, start, behind):
        start = system.reverse(start)
    forward = trace(system, start)
    if birth is not None:
        backward = Leg([birth.point], birth, [])
    elif behind is not None or forward.end.reason in (Reason.CLOSED, Reason.INTERRUPTED):
        backward = Leg([], forward.end, [])
    else:
        backward = trace(system, system.reverse(start))
    points: tuple[Point, ...] = (*reversed(backward.points), middle, *forward.points)
    return Branch(
        model=model,
        kind=kind,
        over=system.settings.over,
        points=points,
        ends=(replace(backward.end, point=points[0]), replace(forward.end, point=points[-1])),
        settings=system.settings.record() | dict(record or {}),
        notes=(*reversed(backward.notes), *forward.notes),
    )


def _heads_for(system: System[Data], node: Node[Data], neighbour: Point) -> bool:
    """Whether a short step along the tangent moves towards a neighbouring point of the branch."""
    guess = node.u + _PROBE * system.first_step * node.tangent
    ahead = system.correct(guess, node.tangent * node.weights**2, node) or node
    here, there, back = (_features(p) for p in (*map(system.point, (node, ahead)), neighbour))
    sizes = np.maximum(abs(here), abs(back))
    moving = abs(back - here) > _MOVING * sizes
    return bool(np.sum((there - here)[moving] * (back - here)[moving] / sizes[moving] ** 2) > 0)


def _features(point: Point) -> Floats:
    """Numbers that vary smoothly along a branch, whatever the mesh and phase of a cycle."""
    if isinstance(point, Cycle):
        return np.array([*point.free.values(), point.period, *(point.highest - point.lowest)])
    return np.array([*point.free.values(), *point.state])


def interrupted(branch: Branch) -> bool:
    return any(end.reason is Reason.INTERRUPTED for end in branch.ends)


def _doubtful(branch: Branch) -> list[Point]:
    """The flagged points that could change what a user concludes.

    Stability only changes at special points. So an ordinary cycle is not in doubt if its
    multipliers are clear of the unit circle, and one without flags on its stretch agrees with it.
    A flag that speaks of stability itself always counts.
    """
    if not any(point.flags for point in branch):
        return []
    found = []
    for ordinary, points in groupby(branch, lambda p: p.kind in (Kind.REGULAR, Kind.MARKED)):
        stretch = list(points)
        vouched = {point.stable for point in stretch if not point.flags}
        for point in stretch:
            certain = ordinary and _clear(point) and (point.stable in vouched or not point.stable)
            undecided = any("stability" in flag for flag in point.flags)
            if point.flags and point.feasible and (undecided or not certain):
                found.append(point)
    return found


def _clear(point: Point) -> bool:
    """Whether the multipliers or eigenvalues that were found leave room for their errors."""
    if not isinstance(point, Cycle):
        return point.unstable_count > 0  # any that were not found cannot make it stable
    sizes = point.log_multipliers.real
    largest = np.delete(sizes, abs(point.log_multipliers).argmin()).max(initial=-np.inf)
    return bool(abs(largest) > _CLEAR and point.error < _RESOLVED)


def shortfalls(branch: Branch) -> list[str]:
    """Sentences on what a branch lacks, or could not verify."""
    found = [end.message for end in branch.ends if end.failed] + faults(branch.notes)
    flagged = _doubtful(branch)
    if flagged:
        first = flagged[0]
        found.append(
            f"{len(flagged)} point(s) are flagged, first at {place(first)}: {first.flags[0]}"
        )
    return list(dict.fromkeys(found))


def warn_if_incomplete(result: Branch | Diagram) -> None:
    """Call from a public function: the warning points at its caller."""
    if isinstance(result, Diagram):
        lines = [*result.notes, *(line for b in result.branches for line in shortfalls(b))]
        found = list(dict.fromkeys(lines))
    else:
        found = shortfalls(result)
    if found:
        shown, rest = found[:_MOST_LINES], len(found) - _MOST_LINES
        more = f"\n... and {rest} more." if rest > 0 else ""
        warnings.warn("\n".join(shown) + more, ContinuationWarning, stacklevel=3)
