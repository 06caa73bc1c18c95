"""Names beside lines: those that a model gives its equilibria, and the kinds of curves."""

from itertools import compress

import numpy as np

from continuation.arrays import Floats
from continuation.edges.plots import styles
from continuation.edges.plots.scene import Label, Scene, Trace

_SHARES = (0.5, 0.6, 0.4, 0.7, 0.3, 0.8, 0.2, 0.93, 0.07)  # of a line's length: places for its name
_COINCIDENT, _CLEAR = 3e-3, 0.07  # distances between lines, in frames


def name_lines(scene: Scene) -> None:
    """Write each name once, by its longest line. Lines that coincide there share a label."""
    lines = [(trace.name, trace) for trace in scene.traces if trace.style.width]
    best: dict[str, tuple[float, Floats]] = {}
    for name, trace in lines:
        if name is not None:
            anchors, length = scene.along(trace, _SHARES)
            merit = length * (1 if trace.style.dashes else 10)  # a solid line covers the others
            if merit > best.get(name, (0.0,))[0]:
                best[name] = (merit, anchors)
    if not best:
        return
    samples = [scene.along(trace, np.linspace(0, 1, 150))[0] for _, trace in lines]
    labels: dict[frozenset[str], Label] = {}
    for name, (_, anchors) in best.items():
        places = scene.fractions(*anchors.T)
        gaps = np.array([_distances(scene, trace, places) for _, trace in lines])
        same = gaps.max(axis=1) < _COINCIDENT
        sharing = frozenset(n for (n, _), s in zip(lines, same, strict=True) if n and s) | {name}
        others = ~same & [other not in sharing for other, _ in lines]
        room = gaps[others].min(axis=0, initial=_CLEAR)
        rivals = np.vstack([np.empty((0, 2)), *compress(samples, others)])
        clearest = anchors[room >= 0.8 * room.max()]
        labels[sharing] = Label(", ".join(sorted(sharing)), clearest, styles.GREY, rivals=rivals)
    scene.labels += [label for key, label in labels.items() if not any(key < k for k in labels)]


def _distances(scene: Scene, trace: Trace, places: Floats) -> Floats:
    """From each of some places in the frame to a line."""
    vertices = scene.fractions(trace.x, trace.y)
    steps, offsets = np.diff(vertices, axis=0), places[:, None] - vertices[:-1]
    with np.errstate(all="ignore"):
        shares = np.clip((offsets * steps).sum(axis=2) / (steps**2).sum(axis=1), 0, 1)
        distances = np.linalg.norm(offsets - shares[..., None] * steps, axis=2)
    return np.asarray(np.fmin.reduce(distances, axis=1, initial=np.inf))
