"""Scenes side by side in one file. This does without pyplot, and so without its state."""

import io
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from continuation.errors import ArgumentError
from continuation.files.export.parts import parts_of
from continuation.files.writing import FilePath, as_path, write_bytes
from continuation.pictures.plots.choice import Drawable, scene_of
from continuation.pictures.plots.scene import Scene
from continuation.pictures.typeset.names import Name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg", "tif", "tiff", "webp")
_ALONE, _PANEL = (5.6, 4.0), (4.3, 3.4)  # inches
_DPI = 200
_MOST_PANELS = 24
# Journals refuse Type 3 fonts; a fixed salt makes the same picture the same file.
_SAVING: Any = {"pdf.fonttype": 42, "ps.fonttype": 42, "svg.hashsalt": "continuation"}
_OPTIONS: dict[str, Any] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
    "png": {"pil_kwargs": {"compress_level": 3}},  # higher levels cost more than they save
}


def save_figure(
    result: object,
    path: FilePath,
    *,
    show: str | Sequence[str] | None = None,
    x: str | None = None,
    title: str | None = None,
    infeasible: bool = False,
) -> None:
    """Draw a result into a file, whose suffix gives the format.

    There is a panel for each result in a list or dict, and for each name in `show`.
    """
    names: Sequence[str | None] = [show] if isinstance(show, str) else show or (None,)
    parts = [part for _, part in parts_of(result)]
    # Models, numbers and text may be stored beside the results.
    parts = [part for part in parts if isinstance(part, Drawable | list | tuple)] or parts
    scenes = [
        scene_of(part, name, x, infeasible=infeasible, among=parts)
        for part in parts
        for name in names
    ]
    save_scenes(scenes, path, title)


def save_scenes(scenes: Sequence[Scene], path: FilePath, title: str | None = None) -> None:
    from matplotlib import rc_context

    kind = as_path(path).suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        suffixes = ", ".join(f".{each}" for each in _FORMATS)
        raise ArgumentError(f"Cannot tell the format of the picture {path}. End it in {suffixes}.")
    figure = sheet(scenes, title)
    image = io.BytesIO()  # the backends do not all report a full disk as such
    with rc_context(_SAVING):
        figure.savefig(image, format=kind, dpi=_DPI, **_OPTIONS.get(kind, {}))
    write_bytes(path, image.getbuffer())


def sheet(scenes: Sequence[Scene], title: str | None = None) -> "Figure":
    """A figure with a panel for each scene, laid out once and for all."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    from continuation.pictures.plots import legends, render

    count = len(scenes)
    if not 0 < count <= _MOST_PANELS:
        raise ArgumentError(f"A picture has 1 to {_MOST_PANELS} panels, not {count}.")
    columns = count if count <= 3 else 2 if count == 4 else 3
    rows = math.ceil(count / columns)
    width, height = _ALONE if count == 1 else _PANEL
    engine = ConstrainedLayoutEngine(h_pad=0.06, w_pad=0.06)
    figure = Figure((width * columns, height * rows), _DPI, layout=engine)
    FigureCanvasAgg(figure)
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for index, (scene, ax) in enumerate(zip(scenes, axes, strict=True)):
        render.draw(scene, ax)
        if count > 1 and not title:  # a title may have letters of its own
            ax.set_title(f"({chr(ord('a') + index)})", loc="left", fontsize="medium", y=1.0)
    if title:
        render.write_title(figure.suptitle("", fontsize="medium"), title, width * columns)
    if count > 1 and _keys_agree(scenes):
        heights = [legends.add_shared_legend(figure, axes)]
    else:
        heights = [legends.add_legend(ax) for ax in axes]
    figure.set_figheight(height * rows + max(heights) * (1 if figure.legends else rows))
    engine.execute(figure)
    figure.set_layout_engine(None)
    return figure


def _keys_agree(scenes: Sequence[Scene]) -> bool:
    """Whether one legend serves all: no two entries look alike, and none has two looks."""
    if any(isinstance(trace.legend, Name) for scene in scenes for trace in scene.traces):
        return False
    keys = {(area.legend, area.color) for scene in scenes for area in scene.areas}
    numbers = {legend.partition(":")[0] for legend, _ in keys}
    return len(numbers) == len(keys) and not any(scene.remarks for scene in scenes)
