"""Legends that hide nothing."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, ScaledTranslation

from continuation.arrays import Floats
from continuation.pictures.plots.lettering import as_written, ink_of

_INSIDE = {
    "upper left": (0, 1), "upper right": (1, 1), "lower right": (1, 0), "lower left": (0, 0),
    "center right": (1, 0.5), "center left": (0, 0.5),
    "upper center": (0.5, 1), "lower center": (0.5, 0),
}  # fmt: skip
_CLEARANCE = 14.0  # points round a legend, for the labels of whatever is near
_LOOK: dict[str, Any] = {
    "fontsize": "small", "frameon": False, "handlelength": 2.6, "columnspacing": 1.4,
    "labelspacing": 0.35, "fancybox": False,
}  # fmt: skip


def _entries(axes: Sequence[Axes]) -> dict[str, Any]:
    """The keys of some axes, each once: areas, then lines, markers and remarks."""
    entries: dict[str, Any] = {}
    for ax in axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)

    def rank(handle: Artist) -> int:
        if not isinstance(handle, Line2D):
            return 0
        return 1 if handle.get_linestyle() != "None" else 2 if np.size(handle.get_xdata()) else 3

    order = sorted(
        entries, key=lambda k: (rank(entries[k]), k.endswith(" cycle"), k[:8] == "unstable")
    )
    return {label: entries[label] for label in order}


def _tidy(legend: Legend) -> Legend:
    for text in legend.get_texts():
        as_written(text)
    for key in legend.get_lines():
        key.set_markevery(slice(1, 2))  # the middle of the three vertices of a key
    return legend


def _inches(legend: Legend) -> Floats:
    return np.asarray(np.divide(legend.get_window_extent().size, legend.figure.dpi))


def _in_columns(make: Callable[..., Legend], entries: dict[str, Any], inches: float) -> Legend:
    """A legend in as few rows as fit a width."""
    handles, labels = list(entries.values()), list(entries)
    letter = 0.53 * FontProperties(size=_LOOK["fontsize"]).get_size_in_points() / 72
    widths = np.array([letter * (8 + max(map(len, label.split("\n")))) for label in labels])
    columns = len(labels)
    while columns > 1 and sum(w.max() for w in np.array_split(widths, columns)) > inches:
        columns -= 1
    columns = math.ceil(len(labels) / math.ceil(len(labels) / columns))
    areas = sum(not isinstance(handle, Line2D) for handle in handles)
    blanks = 2 * areas - len(labels)
    # Regions have long entries, and curves short ones that may fit in a column beside them.
    if columns == 1 and 0 < blanks < areas and widths.max() + widths[areas:].max() <= inches:
        handles += [Line2D([], [], linestyle="None")] * blanks
        labels, columns = labels + [" "] * blanks, 2
    return _tidy(make(handles, labels, ncols=columns, **_LOOK))


def add_shared_legend(figure: Figure, axes: Sequence[Axes]) -> float:
    """Put one legend below all the panels, and return its height in inches."""
    entries = _entries(axes)
    if not entries:
        return 0.0
    make = partial(figure.legend, loc="outside lower center")
    return float(_inches(_in_columns(make, entries, figure.get_figwidth()))[1])


def add_legend(ax: Axes) -> float:
    """Put the legend where the axes are empty, or else below; return the inches it takes there."""
    entries = _entries([ax])
    if not entries or _repeats_axis(ax, list(entries)):
        return 0.0
    if not any(patch.get_label() in entries for patch in ax.patches):
        legend = _tidy(ax.legend(list(entries.values()), list(entries), loc="upper left", **_LOOK))
        ax.apply_aspect()
        if corner := _free_corner(ax, 72 * _inches(legend)):
            legend.set(loc=corner, frame_on=True)  # or a key could be taken for a point
            return 0.0
    drop = 3.3 * float(rcParams["font.size"]) / 72  # past the ticks and the label of the axis
    below = ax.transAxes + ScaledTranslation(0, -drop, ax.figure.dpi_scale_trans)
    make = partial(ax.legend, loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below)
    legend = _in_columns(make, entries, _cell_width(ax))
    if ax.figure.figure.get_layout_engine() is None:
        _make_room(ax, legend)
    return float(_inches(legend)[1])


def _cell_width(ax: Axes) -> float:
    """The inches that a legend may span without reaching under other axes."""
    spec = ax.get_subplotspec()
    if spec is None or ax.figure.figure.get_layout_engine() is None:
        return float(1.15 * ax.bbox.width / ax.figure.dpi)
    share = len(spec.colspan) / spec.get_gridspec().ncols
    return float(share * ax.figure.bbox.width / ax.figure.dpi - 0.4)


def _repeats_axis(ax: Axes, labels: list[str]) -> bool:
    return len(labels) == 1 and labels[0].strip("$") == ax.get_ylabel().strip("$")


def _free_corner(ax: Axes, size: Floats) -> str | None:
    ink, box = ink_of(ax), size + _CLEARANCE
    if (box > 0.8 * ink.size).any():
        return None
    lows = np.array(list(_INSIDE.values())) * (ink.size - box)
    free = np.flatnonzero(ink.under(lows, lows + box) == 0)
    return list(_INSIDE)[free[0]] if len(free) else None


def _make_room(ax: Axes, legend: Legend) -> None:
    """With no layout engine to do it, take the legend's height from the axes."""
    cell, spec = ax.get_position(original=True), ax.get_subplotspec()
    if spec is not None:  # its whole cell, so that a second legend does not shrink it again
        cell = spec.get_position(ax.figure)  # type: ignore[arg-type]
    height = min(legend.get_window_extent().height / ax.figure.bbox.height, 0.6 * cell.height)
    ax.set_position(Bbox.from_extents(cell.x0, cell.y0 + height, cell.x1, cell.y1))
    ax.set_in_layout(True)
