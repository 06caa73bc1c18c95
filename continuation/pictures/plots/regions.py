"""The shaded and numbered regions of a parameter plane."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from continuation.arrays import Floats
from continuation.files.export.tables import region_numbers
from continuation.pictures.plots import styles
from continuation.pictures.plots.scene import Area, Label, Scene
from continuation.pictures.typeset.names import with_symbols
from continuation.results.diagram import Diagram

_GRID = 48  # candidates for the place of a number, each way
_ROOM = 0.022  # of the frame: the clearance that a number needs to stand inside its region


def add_regions(scene: Scene, diagram: Diagram, x_name: str, among: Sequence[object]) -> None:
    """A label has one number and one tint in all the diagrams that this one is `among`."""
    order = 1 if x_name == next(iter(diagram.over)) else -1
    for text, number in region_numbers([diagram, *among]).items():
        regions = [region for region in diagram.regions if region.label == text]
        if not regions:
            continue
        label = with_symbols(text, [name for name, _ in regions[0].equilibria])
        # Exchanging the axes mirrors a polygon, so its direction is reversed with them.
        shapes = [[outline[::order, ::order] for outline in r.outlines] for r in regions]
        outlines = tuple(outline for shape in shapes for outline in shape)
        tint = styles.TINTS[(number - 1) % len(styles.TINTS)]
        # A label that counts equilibria would run into the number of its region.
        key = "region " * any(region.label[:1].isdigit() for region in diagram.regions)
        scene.areas.append(Area(outlines, tint, f"{key}{number}: {label}"))
        for region, shape in zip(regions, shapes, strict=True):
            anchors = _roomiest(scene, shape)
            if not len(anchors):
                anchors = np.array([[region.sample[p] for p in diagram.over][::order]])
            scene.labels.append(Label(str(number), anchors, centred=True))


def _roomiest(scene: Scene, outlines: list[Floats]) -> Floats:
    """A few places inside polygons, by falling distance from their edges; none in a sliver."""
    import shapely

    rings = [shapely.make_valid(shapely.Polygon(scene.fractions(*o.T))) for o in outlines]
    shape = reduce(shapely.symmetric_difference, (ring.buffer(0) for ring in rings))
    ticks = (np.arange(_GRID) + 0.5) / _GRID
    places = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    places = places[shapely.contains_xy(shape, places)]
    if not len(places):
        return np.empty((0, 2))
    clearance = shapely.distance(shapely.points(places), shape.boundary)
    ranked = np.argsort(0.1 * np.hypot(*(places - places.mean(axis=0)).T) - clearance)
    best = places[ranked[clearance[ranked] > _ROOM][:60:6]]
    return np.column_stack([scene.x.at(best[:, 0]), scene.y.at(best[:, 1])])
