"""The places on a cut, or on a curve, from which a boundary between regions must be followed."""

from collections.abc import Iterator
from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from continuation.arrays import Floats
from continuation.core.settings import Axis
from continuation.model.evaluation.rounding import TINY
from continuation.model.field import Field
from continuation.problems.curves.run import curves_through, frequency_to_follow
from continuation.problems.curves.site import Seed
from continuation.problems.normal_forms.domain import swings_across_edge
from continuation.results.branch import Branch
from continuation.results.kinds import Kind, Reason
from continuation.results.point import Point, domain_limits
from continuation.studies.diagram.plane.paths import fraction
from continuation.studies.diagram.plane.regions import MARGIN

_ARRIVED = MARGIN / 100  # of the range: a level this near to a limit draws the same boundary
_GROWING = 0.1  # the logarithm of the growth over a few steps of a state that escapes


class Limit(StrEnum):
    """Boundaries that are no bifurcations. They shape regions, but are not kept as curves."""

    EDGE = "edge of the domain"
    ESCAPE = "escape to infinity or to a singularity"


class Lead(NamedTuple):
    """A boundary to follow. One that is not `certain` may turn out not to exist."""

    sort: Kind | Limit
    seed: Seed
    level_of: int = 0  # the index of the state or guard that is constant along it
    certain: bool = True


def leads_on_cut(branch: Branch, axis: Axis) -> Iterator[Lead]:
    points, feasible = branch.points, branch.feasible
    for position, point in enumerate(points):
        if point.kind is Kind.REGULAR or not feasible[position]:
            continue
        if point.kind is Kind.HOPF and point.unstable_count and swings_across_edge(point):
            continue  # no cycle that is feasible, and no change of stability; there may be hundreds
        if point.kind in (Kind.FOLD, Kind.BRANCH_POINT, Kind.HOPF):
            yield Lead(point.kind, Seed(point, point.omega or 0.0))
        elif point.details.get("passage") == "singular":
            beside = [i for i in (position - 1, position + 1) if 0 <= i < len(points)]
            yield from (_extinction(point, points[i], axis) for i in beside if feasible[i])
        elif point.kind is Kind.BORDER:
            yield _border(point, points[position - 1 if position else 1])
    for position in np.flatnonzero(np.diff(feasible)).tolist():
        inner, outer = points[position : position + 2][:: 1 if feasible[position] else -1]
        if inner.kind is not Kind.BRANCH_POINT and inner.details.get("passage") != "singular":
            yield _edge(inner, outer)
    for end, inwards in zip(branch.ends, (points, points[::-1]), strict=True):
        inside = MARGIN < fraction(axis, end.point[axis.name]) < 1 - MARGIN
        if end.reason in (Reason.UNBOUNDED, Reason.SINGULAR) and inside and end.point.feasible:
            yield _escape(inwards, axis)


def leads_on_curve(branch: Branch) -> Iterator[Lead]:
    """The other curves through its points of codimension two."""
    for point in branch.special():
        for kind in curves_through(point):
            if kind in (Kind.FOLD, Kind.BRANCH_POINT, Kind.HOPF) and point.kind not in (
                Kind.MARKED,
                Kind.BORDER,
            ):
                seed = Seed(point, frequency_to_follow(point, kind))
                yield Lead(kind, seed, certain="degeneracy" not in point.details)


def _guards(point: Point) -> Floats:
    field = Field(point.model)
    return field.guard_values(field.steady(point.state))


def _border(point: Point, neighbour: Point) -> Lead:
    here, beside = _guards(point), _guards(neighbour)
    left = np.divide(abs(here), abs(beside), out=np.full(len(here), np.inf), where=beside != 0)
    return Lead(
        Kind.BORDER, Seed(point, modes=np.sign(beside)), len(point.state) + int(left.argmin())
    )


def _edge(inner: Point, outer: Point) -> Lead:
    edges = np.clip(outer.state, *domain_limits(outer.base))
    passed = np.flatnonzero(edges != outer.state)
    index = int(
        passed[(abs(inner.state - edges)[passed] / abs(outer.state - edges)[passed]).argmin()]
    )
    return Lead(Limit.EDGE, Seed(inner, level=float(edges[index])), index)


def _extinction(point: Point, neighbour: Point, axis: Axis) -> Lead:
    """Where the equations are 0/0, the level of a state that has all but vanished."""
    change, value = neighbour.state - point.state, point[axis.name]
    distance = abs(neighbour[axis.name] - value) / axis.scale(value)
    state = point.state + change * _ARRIVED / max(distance, _ARRIVED)
    index = int((abs(change) / (abs(point.state) + abs(change).max())).argmax())
    return Lead(Limit.ESCAPE, Seed(replace(point, state=state), level=float(state[index])), index)


def _escape(inwards: tuple[Point, ...], axis: Axis) -> Lead:
    """The level of the escaping state at which the parameter has as good as reached its limit."""
    places = fraction(axis, np.array([point[axis.name] for point in inwards]))
    count = max(int(np.argmax(abs(places - places[0]) > _ARRIVED)), 1)
    point, earlier = inwards[count - 1], inwards[min(count + 5, len(inwards) - 1)]
    before, now = abs(earlier.state) + TINY, abs(point.state) + TINY
    growth = np.log(now) - np.log(before)
    index = int((growth if growth.max() > _GROWING else -growth).argmax())
    return Lead(Limit.ESCAPE, Seed(point, level=float(point.state[index])), index)
