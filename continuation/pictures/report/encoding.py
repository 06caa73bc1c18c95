"""Scenes and points as the data that the page's script hands to Plotly."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from continuation.arrays import Floats
from continuation.errors import ArgumentError
from continuation.pictures.plots import quantities, styles
from continuation.pictures.plots.choice import scene_of
from continuation.pictures.plots.placement import Ink, place_all
from continuation.pictures.plots.scene import Area, Scale, Scene, Trace
from continuation.pictures.plots.styles import Style
from continuation.pictures.typeset.blocks import point_block
from continuation.pictures.typeset.names import Name, markup, plain
from continuation.results.cycle import Cycle
from continuation.results.point import Point

Json = dict[str, Any]
_PIXELS = 1.35  # to a point
_FRAME = np.array([430.0, 290.0])  # points: the usual size of the diagram, to place labels in
_LETTER = np.array([6.5, 10.0])
_ORBIT_VERTICES = 160
_ORBIT_NAMES = 12


def _numbers(values: Floats, digits: int = 10) -> list[float | None]:
    return [float(f"{v:.{digits}g}") if math.isfinite(v) else None for v in values.tolist()]


def _shape(values: Floats) -> list[float | None]:
    """Values with only the digits that show their variation."""
    size, spread = abs(values).max(), np.ptp(values)
    return _numbers(values, 4 + int(np.log10(size / spread) + 1) if 0 < spread < np.inf else 6)


class Encoder:
    """Collects the points and styles that scenes refer to, so that each is written once."""

    def __init__(self) -> None:
        self.points: dict[Point, int] = {}
        self.styles: dict[Style, int] = {}

    def index(self, point: Point) -> int:
        return self.points.setdefault(point, len(self.points))

    def scene(self, scene: Scene) -> Json:
        return {
            "x": _axis(scene.x),
            "y": _axis(scene.y),
            "square": scene.square,
            "areas": [_area(area) for area in scene.areas],
            "traces": [self._trace(trace) for trace in sorted(scene.traces, key=_depth)],
            "labels": _labels(scene),
            "remarks": [markup(remark) for remark in scene.remarks],
        }

    def _trace(self, trace: Trace) -> Json:
        digits = 10 if trace.points else 7
        return {
            "x": _numbers(trace.x, digits),
            "y": _numbers(trace.y, digits),
            "style": self.styles.setdefault(trace.style, len(self.styles)),
            "name": markup(trace.legend),
            "points": [self.index(point) for point in trace.points],
        }

    def tables(self) -> Json:
        """All that the scenes encoded so far refer to."""
        points = [self._point(point) for point in list(self.points)]
        return {"points": points, "styles": [_style(style) for style in self.styles]}

    def _point(self, point: Point) -> Json:
        spectrum = self.scene(_without_guides(scene_of(point, "spectrum")))
        orbit = _orbit(point) if isinstance(point, Cycle) else None
        return {"html": point_block(point), "spectrum": spectrum, "orbit": orbit}


def _without_guides(scene: Scene) -> Scene:
    """The page draws the axes and the unit circle itself, to spare a copy for every point."""
    scene.traces = [trace for trace in scene.traces if trace.legend]
    return scene


def _depth(trace: Trace) -> tuple[bool, bool]:
    return not trace.style.width, not trace.style.dashes


def _orbit(cycle: Cycle) -> list[Json]:
    """Columns: the time, then states and quantities."""
    times = quantities.cycle_times(cycle, _ORBIT_VERTICES)
    columns = [("t", _numbers(times, 6))]
    for name in quantities.varying(cycle.base)[:_ORBIT_NAMES]:
        with suppress(ArgumentError):  # a quantity with a delay of its own
            columns.append((name, _shape(quantities.on_cycle(cycle, name, times))))
    return [{"name": plain(n), "label": markup(Name(n)), "values": v} for n, v in columns]


def _plotted(scale: Scale, value: float) -> float:
    """Plotly takes positions on a logarithmic axis as their logarithms."""
    return math.log10(value) if scale.log else float(value)


def _axis(scale: Scale) -> Json:
    return {
        "title": {"text": markup(scale.label)},
        "range": [_plotted(scale, end) for end in (scale.low, scale.high)],
        "type": "log" if scale.log else "linear",
    }


def _area(area: Area) -> Json:
    """One polygon that returns to its first vertex after each ring, which leaves holes open."""
    home = area.outlines[0][:1]
    rings = [np.vstack([ring, ring[:1], home]) for ring in area.outlines]
    x, y = np.vstack(rings).T
    return {"x": _numbers(x), "y": _numbers(y), "color": area.color, "name": markup(area.legend)}


def _style(style: Style) -> Json:
    dashes = ",".join(f"{length * style.width * _PIXELS:.1f}px" for length in style.dashes)
    outlined = style.filled and not style.width
    return {
        "mode": "+".join(["lines"] * bool(style.width) + ["markers"] * bool(style.marker)),
        "line": {"color": style.color, "width": style.width * _PIXELS, "dash": dashes or "solid"},
        "marker": {
            "symbol": style.marker or "circle",
            "size": style.size * _PIXELS * (1 if style.width else 1.25),
            "maxdisplayed": 30 if style.width else 0,
            "color": style.color if style.filled else "#ffffff",
            "line": {
                "color": styles.BLACK if outlined else style.color,
                "width": int(style.size > 3),
            },
        },
    }


def _labels(scene: Scene) -> list[Json]:
    if not scene.labels:
        return []
    places = [(t.style.width, scene.fractions(t.x, t.y) * _FRAME) for t in scene.traces]
    ink = Ink(_FRAME, [p for width, p in places if width], [p for width, p in places if not width])
    requests = [
        label.request(_LETTER * [len(label.text), 1], lambda p: scene.fractions(*p.T) * _FRAME)
        for label in scene.labels
    ]
    return [
        {
            "text": f"<b>{markup(label.text)}</b>" if label.centred else markup(label.text),
            "x": _plotted(scene.x, label.anchors[place.anchor, 0]),
            "y": _plotted(scene.y, label.anchors[place.anchor, 1]),
            "ax": place.offset[0] * _PIXELS,
            "ay": -place.offset[1] * _PIXELS,
            "arrowcolor": styles.GREY if place.leader else "rgba(0,0,0,0)",
            "font": {"color": label.color},
        }
        for label, place in zip(scene.labels, place_all(ink, requests), strict=True)
        if place is not None
    ]
