"""Names beside lines: those of equilibria, and the kinds of curves."""

from collections.abc import Sequence

import numpy as np

from continuation.arrays import Floats
from continuation.pictures.plots import styles
from continuation.pictures.plots.scene import Label, Scene, Trace

_SHARES = np.array([0.5, 0.6, 0.4, 0.7, 0.3, 0.8, 0.2, 0.9, 0.1])  # of a line: places for its name
_COINCIDENT, _CLEAR = 3e-3, 0.1  # distances, in frames
_MOST_LINES = 6  # of one name, the longest, that may carry it


def name_lines(scene: Scene) -> None:
    """Write each name once, where its lines have most room. Lines that coincide there share it."""
    lines = [trace for trace in scene.traces if trace.style.width]
    names = dict.fromkeys(trace.name for trace in lines if trace.name is not None)
    if not names:
        return
    samples = [scene.along(trace, np.linspace(0, 1, 100))[0] for trace in lines]
    labels: dict[frozenset[str], Label] = {}
    for name in names:
        sharing, anchors = _roomiest(scene, lines, name)
        if len(anchors):
            own = [trace for trace in lines if trace.name in sharing]
            others = (s for s, t in zip(samples, lines, strict=True) if t.name not in sharing)
            rivals = np.vstack([np.empty((0, 2)), *others])
            apart = _distances(scene, own, scene.fractions(*rivals.T)).min(axis=0) > _COINCIDENT
            text = ", ".join(sorted(sharing))
            labels[sharing] = Label(text, anchors, styles.GREY, rivals=rivals[apart])
    scene.labels += labels.values()


def _roomiest(scene: Scene, lines: Sequence[Trace], name: str) -> tuple[frozenset[str], Floats]:
    """Places on the lines of a name, the best first, and the names of all lines through them."""
    own = [(*scene.along(trace, _SHARES), trace) for trace in lines if trace.name == name]
    own = sorted((each for each in own if len(each[0])), key=lambda each: -each[1])[:_MOST_LINES]
    if not own:
        return frozenset(), np.empty((0, 2))
    anchors = np.vstack([each[0] for each in own])
    places = scene.fractions(*anchors.T)
    gaps = _distances(scene, lines, places)
    through, named = gaps < _COINCIDENT, np.array([trace.name is not None for trace in lines])
    sharing = [
        frozenset(trace.name for trace, on in zip(lines, column, strict=True) if on and trace.name)
        for column in through.T
    ]
    marks = [scene.fractions(t.x, t.y) for t in scene.traces if not t.style.width]
    to_marks = np.linalg.norm(places[:, None] - np.vstack([np.empty((0, 2)), *marks]), axis=2)
    room = np.minimum(
        np.where(through, _CLEAR, gaps).min(axis=0, initial=_CLEAR),
        0.6 * np.fmin.reduce(to_marks, axis=1, initial=np.inf),  # their labels need room too
    )
    # Under the envelope of a cycle, a name could be taken for that of the cycle.
    room *= np.where(through[~named].any(axis=0), 0.6, 1)
    room *= np.concatenate([np.full(len(_SHARES), min(length / 0.2, 1)) for _, length, _ in own])
    room *= [0.05 if len(names) > 1 else 1 for names in sharing]  # alone, if that can be
    order = np.argsort(-np.round(room / (room.max() or 1), 1), kind="stable")
    best = sharing[order[0]]
    kept = [i for i in order if sharing[i] == best and room[i] >= 0.5 * room[order[0]]]
    return best | {name}, anchors[kept]


@np.errstate(all="ignore")
def _distances(scene: Scene, traces: Sequence[Trace], places: Floats) -> Floats:
    """From each line, a row, to each of some places in the frame."""
    rows = []
    for trace in traces:
        vertices = scene.fractions(trace.x, trace.y) @ (1, 1j)
        steps, offsets = np.diff(vertices), (places @ (1, 1j))[:, None] - vertices[:-1]
        distances = abs(offsets - np.clip((offsets / steps).real, 0, 1) * steps)
        rows.append(np.fmin.reduce(distances, axis=1, initial=np.inf))
    return np.array(rows)
