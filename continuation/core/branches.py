"""From runs of the stepper to a Branch."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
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
    guess = node.u + 0.1 * system.first_step * node.tangent
    ahead = system.correct(guess, node.tangent * node.weights**2, node) or node
    here, there, back = (_features(p) for p in (*map(system.point, (node, ahead)), neighbour))
    sizes = np.maximum(abs(here), abs(back))
    moving = abs(back - here) > 1e-9 * sizes
    return bool(np.sum((there - here)[moving] * (back - here)[moving] / sizes[moving] ** 2) > 0)


def _features(point: Point) -> Floats:
    """Numbers that vary smoothly along a branch, whatever the mesh and phase of a cycle."""
    if isinstance(point, Cycle):
        return np.array([*point.free.values(), point.period, *(point.highest - point.lowest)])
    return np.array([*point.free.values(), *point.state])


def interrupted(branch: Branch) -> bool:
    return any(end.reason is Reason.INTERRUPTED for end in branch.ends)


def shortfalls(branch: Branch) -> list[str]:
    """Sentences on what a branch lacks, or could not verify."""
    found = [end.message for end in branch.ends if end.failed] + list(branch.notes)
    flagged = [point for point in branch.points if point.flags]
    if flagged:
        first = flagged[0]
        found.append(
            f"{len(flagged)} point(s) are flagged, first at {place(first)}: {first.flags[0]}"
        )
    return list(dict.fromkeys(found))


def warn_if_incomplete(result: Branch | Diagram) -> None:
    """Call from a public function: the warning points at its caller."""
    if isinstance(result, Diagram):
        found = [*result.notes, *(line for b in result.branches for line in shortfalls(b))]
    else:
        found = shortfalls(result)
    if found:
        more = f"\n... and {len(found) - 5} more." if len(found) > 5 else ""
        warnings.warn("\n".join(found[:5]) + more, ContinuationWarning, stacklevel=3)
