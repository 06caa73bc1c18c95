"""The body of the report: each model once, and a section for each result."""

from collections.abc import Sequence
from html import escape
from typing import Any

from continuation.errors import ContinuationError
from continuation.files.export.parts import is_points
from continuation.files.export.tables import listed_points, tables_of
from continuation.model.model import Model
from continuation.pictures.notebook import summary, symbols_of
from continuation.pictures.plots import quantities
from continuation.pictures.plots.choice import scene_of
from continuation.pictures.plots.scene import Scene
from continuation.pictures.report.encoding import Encoder, Json
from continuation.pictures.typeset import blocks
from continuation.pictures.typeset.names import plain
from continuation.results.branch import Branch
from continuation.results.diagram import Diagram
from continuation.results.equilibria import Equilibria
from continuation.results.point import Point
from continuation.results.trajectory import Trajectory

_EXPLORER = """<div class="explorer">
<div class="overview"><label>Show <select class="quantity"></select></label>
<div class="diagram"></div></div>
<div class="detail"><div class="facts" aria-live="polite">
<p class="hint">Click a point of the diagram, or a row of its table. Drag to zoom, and double-click
to zoom out.</p></div>
<div class="orbit" hidden><label>Orbit <select class="projection"></select></label>
<div class="course"></div></div><div class="spectrum" hidden></div></div></div>"""


class Page:
    """`blocks` of HTML, and the data of the explorers among them, in order."""

    def __init__(self) -> None:
        self.blocks: list[str] = []
        self.has_results = False
        self._models: list[Model] = []
        self._explorers: list[Json] = []
        self._encoder = Encoder()

    @property
    def title(self) -> str:
        names = dict.fromkeys(model.name for model in self._models if model.name)
        return ", ".join(names) or "Bifurcation analysis"

    def data(self) -> Json:
        return {"explorers": self._explorers, **self._encoder.tables()}

    def add(self, heading: str, result: Any) -> None:
        model = _model_of(result)
        if model is not None and model not in self._models[-1:]:
            self._models.append(model)
            source = blocks.paragraph(model.source, "source")
            self.blocks.append(
                f"<section><h2>Model</h2>{source}{blocks.model_block(model)}</section>"
            )
        if not isinstance(result, Model):
            title = escape(summary(result) or type(result).__name__)
            title += f' <span class="key">{escape(heading)}</span>' * bool(heading)
            self.blocks.append(f"<section><h2>{title}</h2>{self._content(result)}</section>")
        self.has_results |= model is not None

    def _content(self, result: Any) -> str:
        points = _listed_points(result)
        views = [[name, self._encoder.scene(scene)] for name, scene in _views(result)]
        indices = [self._encoder.index(point) for point in points]
        explorer = ""
        if views or points:
            alone = indices[0] if indices and not isinstance(result, Branch | Diagram) else None
            self._explorers.append({"views": views, "first": alone})
            explorer = _EXPLORER
        if isinstance(result, Trajectory):
            return explorer + "".join(blocks.paragraph(note, "note") for note in result.notes)
        try:
            tables = tables_of(result)
        except ContinuationError:  # numbers, text and arrays that were stored beside results
            return f"<pre>{escape(str(result))}</pre>"
        self.has_results = True
        rows = [f' data-point="{index}" tabindex="0"' for index in indices]
        listing = ("Special points", "Equilibria", "Points")
        return explorer + "".join(
            blocks.table_block(table, symbols_of(result), rows * (table.title in listing))
            for table in tables
        )


def _model_of(result: Any) -> Model | None:
    if is_points(result) and result:
        result = result[0]
    model = result.base if isinstance(result, Point) else getattr(result, "model", result)
    return model if isinstance(model, Model) else None


def _listed_points(result: Any) -> Sequence[Point]:
    """The points in the result's table, in its order."""
    if isinstance(result, Branch | Diagram):
        return listed_points(result)[0]
    if isinstance(result, Equilibria) or is_points(result):
        return list(result)
    return [result] if isinstance(result, Point) else []


def _views(result: Any) -> list[tuple[str, Scene]]:
    """The pictures to choose from, each with its name in the menu."""
    if not isinstance(result, Branch | Diagram | Trajectory | Equilibria):
        return []
    model = result.model
    names = [*model.states[: blocks.MOST_LINES], *model.quantities[: blocks.MOST_LINES]]
    views: list[tuple[str, str | None, str | None]] = [(plain(name), name, None) for name in names]
    first = names[0]
    planes = [(f"{plain(name)} against {plain(first)}", name, first) for name in names[1:]]
    if isinstance(result, Trajectory):
        views += planes[:3]
    elif isinstance(result, Equilibria):
        views = [*planes] or views
    else:
        views.sort(key=lambda view: view[1] not in model.infected)
        branches = result.branches if isinstance(result, Diagram) else [result]
        if branches:
            views += [(plain(name), name, None) for name in quantities.derived(branches)]
        if len(result.over) > 1:
            views.insert(0, ("parameter plane", None, None))
    scenes: list[tuple[str, Scene]] = []
    for label, name, x in views:
        try:
            scene = scene_of(result, name, x)
        except ContinuationError:  # such as R0, where there is no disease-free state
            continue
        if not scenes or scene.areas or any(len(t.x) > 1 for t in scene.traces) or name in names:
            scenes.append((label, scene))
    return scenes
