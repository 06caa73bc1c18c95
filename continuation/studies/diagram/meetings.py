"""Families begun in different places may be one: a side that runs onto known cycles ends there."""

from collections.abc import Sequence

import numpy as np

from continuation.arrays import Floats
from continuation.model.evaluation.rounding import TINY
from continuation.results.cycle import Cycle
from continuation.results.kinds import Reason
from continuation.results.point import place
from continuation.studies.diagram.family import Family, Place, Side, Track

_SLACK = 1e-5  # of the swings: above the error of a cycle, below the length of a step
_OVERLAP = 3  # points: fewer may lie so near another family where the two cross
_PARALLEL = 0.8  # the least cosine between two steps along one family


def merge(families: list[Family], family: Family, side: Side) -> None:
    """If a side has run onto a family, join the two, close the loop, or drop what is repeated."""
    points = side.points
    if len(points) < _OVERLAP:
        return
    for other in families:
        # Against its own family a side is held to the other side, which runs the opposite way.
        own = other is family
        track = Track(family.other(side).points, family.signatures) if own else other.track
        first, along = _overlap(points, track, family)
        if len(points) - first < (2 if side.end else _OVERLAP) or (own and along):
            continue
        entry = family.other(side) if own else other.back if along else other.front
        count = _reaches(points, entry, family) if not entry.end or entry.end.failed else None
        if count is not None and own:
            family.close(side, count)
        elif count is not None:
            family.absorb(side, count, other, entry)
            families.remove(other)
        elif own:
            continue
        elif first < _OVERLAP and len(family.other(side).points) > 1:
            families.remove(family)
        else:
            message = f"At {place(points[first])} it runs into a family that is listed already."
            side.cut(first + 1, Reason.BIFURCATION, message)
            family.changed()
            if first < _OVERLAP:
                families.remove(family)
        return


def _overlap(points: Sequence[Cycle], track: Track, family: Family) -> tuple[int, bool]:
    """From which index on the points lie on the track, and whether they run its way."""
    first, along = len(points), False
    while first > 1 and (found := _parallel_step(points[first - 2 : first], track, family)):
        first, along = first - 1, found > 0
    return first, along


def _parallel_step(pair: Sequence[Cycle], track: Track, family: Family) -> float:
    """The cosine between a step and that of the track through its end, or 0 if there is none."""
    if not track.passes_near(pair[1]):
        return 0.0
    before, last = (family.signatures.of(each) for each in pair)
    chord = (last - before) / family.signatures.units(last)
    for step in track.steps_through(last, _SLACK + pair[1].error):
        if abs(cosine := _cosine(chord, step)) > _PARALLEL or abs(chord).max() < _SLACK:
            return cosine or 1.0
    return 0.0


def _cosine(chord: Floats, step: Place) -> float:
    return float(chord @ step.chord / (np.linalg.norm(chord) * np.linalg.norm(step.chord) + TINY))


def _reaches(points: Sequence[Cycle], entry: Side, family: Family) -> int | None:
    """How many of the points come before the head of the entry, if that lies on them."""
    head, signatures = entry.points[-1], family.signatures
    wanted = signatures.of(head)
    steps = list(Track(points, signatures).steps_through(wanted, _SLACK + head.error))
    unit = signatures.units(wanted)

    def overshoot(step: Place) -> float:
        offset = (wanted - signatures.of(points[step.step])) / unit
        share = float(offset @ step.chord / (step.chord @ step.chord + TINY))
        return max(-share, share - 1, 0.0) * float(np.linalg.norm(step.chord))

    return min(reversed(steps), key=overshoot).step + 1 if steps else None
