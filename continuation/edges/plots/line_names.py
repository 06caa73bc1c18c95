"""Names beside lines: those that a model gives its equilibria, and the kinds of curves."""

import numpy as np

from continuation.arrays import Floats
from continuation.edges.plots import styles
from continuation.edges.plots.scene import Label, Scene, Trace
from continuation.edges.typeset.names import plain
from continuation.results.kinds import Kind

_SHARES = (0.5, 0.6, 0.4, 0.7, 0.3, 0.8, 0.2, 0.93, 0.07)  # of a line's length: places for its name
_COINCIDENT, _CLEAR = 3e-3, 0.07  # distances between lines, in frames


def name_lines(scene: Scene) -> None:
    """Write each name once, by its longest line. Lines that coincide there share a label."""
    named = [(name, trace) for trace in scene.traces if (name := _name(trace))]
    best: dict[str, tuple[float, Floats]] = {}
    for name, trace in named:
        anchors, length = scene.along(trace, _SHARES)
        merit = length * (1 if trace.style.dashes else 10)  # a solid line covers the others
        if merit > best.get(name, (0.0,))[0]:
            best[name] = (merit, anchors)
    labels = {}
    for name, (_, anchors) in best.items():
        places = scene.fractions(*anchors.T)
        gaps = [(other, _distances(scene, trace, places)) for other, trace in named]
        sharing = {name, *(other for other, gap in gaps if gap.max() < _COINCIDENT)}
        room = np.min(
            [np.full(len(places), _CLEAR), *(g for n, g in gaps if n not in sharing)], axis=0
        )
        labels[", ".join(sorted(sharing))] = anchors[room >= 0.8 * room.max()]
    scene.labels += [Label(text, anchors, styles.GREY) for text, anchors in labels.items()]


def _name(trace: Trace) -> str | None:
    if len(trace.points) < 2 or trace.style.color == styles.PALE or not trace.legend:
        return None
    first, second = trace.points[len(trace.points) // 2 - 1 :][:2]
    if len(first.free) == 2:
        return trace.legend.partition(":")[0]
    name = (first if first.kind is Kind.REGULAR else second).name
    return None if name is None else plain(name)


def _distances(scene: Scene, trace: Trace, places: Floats) -> Floats:
    """From each of some places in the frame to a line."""
    vertices = scene.fractions(trace.x, trace.y)
    steps, offsets = np.diff(vertices, axis=0), places[:, None] - vertices[:-1]
    with np.errstate(all="ignore"):
        shares = np.clip((offsets * steps).sum(axis=2) / (steps**2).sum(axis=1), 0, 1)
        distances = np.linalg.norm(offsets - shares[..., None] * steps, axis=2)
    return np.asarray(np.fmin.reduce(distances, axis=1, initial=np.inf))
