"""The shaded and numbered regions of a parameter plane."""

import numpy as np

from continuation.arrays import Floats
from continuation.edges.plots import styles
from continuation.edges.plots.scene import Area, Label, Scene
from continuation.edges.typeset.names import with_symbols
from continuation.results.diagram import Diagram, Region

_GRID = 48  # candidates for the place of a number, each way
_ROOM = 0.022  # of the frame: the clearance that a number needs to stand inside its region


def numbered(diagram: Diagram) -> dict[str, list[Region]]:
    """The regions under each label, in the order of their numbers, with names as symbols."""
    groups: dict[str, list[Region]] = {}
    for region in sorted(diagram.regions, key=lambda r: (len(r.equilibria), r.label)):
        label = with_symbols(region.label, [name for name, _ in region.equilibria])
        groups.setdefault(label, []).append(region)
    return groups


def add_regions(scene: Scene, diagram: Diagram, x_name: str) -> None:
    order = 1 if x_name == next(iter(diagram.over)) else -1
    for index, (label, regions) in enumerate(numbered(diagram).items()):
        # Exchanging the axes mirrors a polygon, so its direction is reversed with them.
        shapes = [[outline[::order, ::order] for outline in r.outlines] for r in regions]
        outlines = tuple(outline for shape in shapes for outline in shape)
        tint = styles.TINTS[index % len(styles.TINTS)]
        scene.areas.append(Area(outlines, tint, f"{index + 1}: {label}"))
        for region, shape in zip(regions, shapes, strict=True):
            anchors = _roomiest(scene, shape)
            if not len(anchors):
                anchors = np.array([[region.sample[p] for p in diagram.over][::order]])
            scene.labels.append(Label(str(index + 1), anchors, centred=len(anchors) > 1))


def _roomiest(scene: Scene, outlines: list[Floats]) -> Floats:
    """A few places inside polygons, by falling distance from their edges; none in a sliver."""
    from matplotlib.path import Path
    from scipy.ndimage import distance_transform_edt

    ticks = (np.arange(_GRID) + 0.5) / _GRID
    places = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    inside = np.zeros(len(places), dtype=bool)
    for outline in outlines:
        inside ^= Path(scene.fractions(*outline.T)).contains_points(places)
    clearance = distance_transform_edt(np.pad(inside.reshape(_GRID, _GRID), 1))[1:-1, 1:-1].ravel()
    if not inside.any():
        return np.empty((0, 2))
    off_centre = np.hypot(*(places - places[inside].mean(axis=0)).T)
    ranked = np.argsort(off_centre - clearance)
    best = places[ranked[clearance[ranked] > _ROOM * _GRID][:60:6]]
    return np.column_stack([scene.x.at(best[:, 0]), scene.y.at(best[:, 1])])
