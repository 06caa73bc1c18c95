"""The faces into which curves divide the plane, labelled by the cuts that cross them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely

from continuation.arrays import Floats
from continuation.core.settings import Axis
from continuation.results.diagram import Region

Label = tuple[tuple[str, str], ...]
Geometry = Any

MARGIN = 2e-5  # the outlines are better than this, so nothing closer to them counts as evidence
_GRID = 1e-9
_GAP = 2e-3  # a curve that ends this near to another ends on it
_SIMPLIFIED = MARGIN / 20  # how far an outline may leave its curve to save vertices
_JOINT = 10 * _GRID  # a square that snapping to the grid cannot collapse
_HEART = 0.8  # of area over perimeter, which is at least half the radius of the largest circle
_SEGMENT = 1e-3  # the longest side of an outline on logarithmic axes


class Stretch(NamedTuple):
    """A part of a cut along which the same equilibria are feasible and stable."""

    start: Floats
    stop: Floats
    label: Label


class Witness(NamedTuple):
    """The length of cut in a face that bears a label, and the most central place that shows it."""

    length: float
    label: Label
    place: Floats


@dataclass(frozen=True)
class Face:
    """`core` is the polygon less its margin. `witnesses` has one for each label, the best first."""

    polygon: Geometry
    core: Geometry
    witnesses: list[Witness]

    def places_to_examine(self) -> list[Floats]:
        """Where further cuts could give it a label, or find the curve between its labels."""
        if self.witnesses or self.core.is_empty:
            return [each.place for each in self.witnesses] if len(self.witnesses) > 1 else []
        # The largest inscribed circle would be more central, but takes minutes in a long sliver.
        heart = self.core.buffer(-_HEART * self.core.area / self.core.length, quad_segs=2)
        inner = (self.core if heart.is_empty else heart).point_on_surface()
        return [shapely.get_coordinates(inner)[0]]


def faces_of(parts: Sequence[Floats], stretches: Sequence[Stretch]) -> list[Face]:
    square = shapely.box(0, 0, 1, 1)
    lines = [*_distinct_lines(parts), square.exterior]
    network = shapely.union_all([*lines, *_joints(lines)], grid_size=_GRID)
    polygons = shapely.get_parts(shapely.polygonize(shapely.get_parts(network)))
    polygons = polygons[shapely.contains(square, shapely.point_on_surface(polygons))]
    segments = shapely.linestrings(np.reshape([each[:2] for each in stretches], (-1, 2, 2)))
    cores = shapely.buffer(polygons, -MARGIN, quad_segs=2)
    return [
        Face(polygon, core, _witnesses(core, segments, stretches))
        for polygon, core in zip(polygons, cores, strict=True)
    ]


def _distinct_lines(parts: Sequence[Floats]) -> list[Geometry]:
    """Mirror images have one shadow on the plane. Drawn twice, it would be a braid of slivers."""
    lines: list[Geometry] = []
    for line in (shapely.simplify(shapely.linestrings(part), _SIMPLIFIED) for part in parts):
        ends = shapely.multipoints(shapely.get_coordinates(line)[[0, -1]]).geoms
        near = [each for each in lines if all(each.distance(end) < MARGIN for end in ends)]
        if not any(each.buffer(MARGIN / 2).covers(line) for each in near):
            lines.append(line)
    return lines


def _joints(lines: Sequence[Geometry]) -> list[Geometry]:
    """Short lines from the ends of curves to just beyond the curves that they end on."""
    joints = []
    for index, line in enumerate(lines[:-1]):
        others = np.array([*lines[:index], *lines[index + 1 :]])
        for end in shapely.points(shapely.get_coordinates(line)[[0, -1]]):
            links = shapely.shortest_line(end, others)
            lengths = shapely.length(links)
            for link in links[lengths < (MARGIN if lengths.min() < MARGIN else _GAP)]:
                # A small square round the foot crosses the other curve at any angle.
                foot = shapely.get_coordinates(link)[1]
                joints.append(shapely.box(*foot - _JOINT, *foot + _JOINT).exterior)
                joints += [link] if link.length > _GRID else []
    return joints


def _witnesses(core: Geometry, segments: Any, stretches: Sequence[Stretch]) -> list[Witness]:
    if core.is_empty:
        return []
    shapely.prepare(core)
    met = np.flatnonzero(shapely.intersects(core, segments))
    pieces, owners = shapely.get_parts(shapely.intersection(segments[met], core), return_index=True)
    lengths, found = shapely.length(pieces), dict[Label, Witness]()
    middles = shapely.centroid(pieces)
    for index in np.argsort(-shapely.distance(middles, core.boundary)):
        label = stretches[met[owners[index]]].label
        middle = shapely.get_coordinates(middles[index])[0]
        known = found.get(label, Witness(0.0, label, middle))
        found[label] = known._replace(length=known.length + lengths[index])
    return sorted(found.values(), key=lambda witness: -witness.length)


def regions_of(faces: Sequence[Face], axes: Sequence[Axis]) -> tuple[Region, ...]:
    """One region for each label, the largest first. Doubtful faces are kept apart."""
    labelled = sorted((f for f in faces if f.witnesses), key=lambda face: -face.polygon.area)
    if not labelled:
        return ()
    groups: dict[tuple[Label, bool], tuple[Floats, list[Geometry]]] = {}
    tree = shapely.STRtree([face.polygon for face in labelled])
    for face in labelled + [face for face in faces if face.core.is_empty]:
        # A hairline between curves that touch goes to a neighbour.
        host = face if face.witnesses else labelled[tree.nearest(face.polygon.point_on_surface())]
        best = host.witnesses[0]
        key = (best.label, len(host.witnesses) > 1)
        groups.setdefault(key, (best.place, []))[1].append(face.polygon)
    return tuple(
        Region(
            label_text(label) + " (uncertain)" * doubtful,
            label,
            _outlines(polygons, axes),
            values_at(place, axes),
        )
        for (label, doubtful), (place, polygons) in groups.items()
    )


def values_at(place: Floats, axes: Sequence[Axis]) -> dict[str, float]:
    return {axis.name: axis.at(float(each)) for axis, each in zip(axes, place, strict=True)}


def _outlines(polygons: Sequence[Geometry], axes: Sequence[Axis]) -> tuple[Floats, ...]:
    whole = shapely.get_parts(shapely.union_all(polygons, grid_size=_GRID))
    whole = shapely.orient_polygons(whole[shapely.area(whole) > MARGIN**2])
    if any(axis.log for axis in axes):  # so that they keep their shape on linear axes too
        whole = shapely.segmentize(whole, _SEGMENT)
    rings = [shapely.get_coordinates(ring).T.tolist() for ring in shapely.get_rings(whole)]
    return tuple(
        np.column_stack([list(map(axis.at, row)) for axis, row in zip(axes, ring, strict=True)])
        for ring in rings
    )


def label_text(label: Label) -> str:
    """As "E0 unstable, E1 stable". Equilibria without a name are counted: "2 stable"."""
    other = " other" if any(name for name, _ in label) else ""
    phrases = [
        f"{name} {word}"
        if name and count == 1
        else f"{count}{f' {name}' if name else other} {word}"
        for (name, word), count in Counter(label).items()
    ]
    return ", ".join(phrases) or "no feasible equilibrium"
