"""A scene on Matplotlib axes."""

import textwrap
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, PathPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.ticker import AutoLocator, MaxNLocator, ScalarFormatter
from matplotlib.transforms import Bbox, TransformedBbox

from continuation.pictures.plots import styles
from continuation.pictures.plots.lettering import Lettering, visible_on, write
from continuation.pictures.plots.scene import Area, Scale, Scene, Trace
from continuation.pictures.typeset.names import Name, mathtext, plain

_MARKERS = {
    "circle": "o", "square": "s", "diamond": "D", "pentagon": "p", "hexagon": "h", "star": "*",
    "triangle-up": "^", "triangle-down": "v", "triangle-left": "<", "triangle-right": ">",
    "x": "X", "cross": "+", "": "",
}  # fmt: skip
_BEADS = 0.045  # of the diagonal of the axes, between the beads of a line
_PLAIN_POWERS = (-3, 5)  # tick labels beyond these powers of ten share a factor
_STEPS = (1, 2, 5, 10)
_ARROW = "-|>, head_length=0.55, head_width=0.18"  # an equilateral head points three ways
_LYING = {"rotation": 90, "ha": "center", "va": "bottom"}
_STANDING = {"rotation": 0, "ha": "right", "va": "center"}
_LEGEND_WIDTH = 60  # characters


def draw(scene: Scene, ax: Axes, *, labels: bool = True) -> None:
    """Add a scene to axes. What they hold already stays in view."""
    used = ax.has_data()
    x_limits, y_limits = ax.get_xlim(), ax.get_ylim()
    for area in scene.areas:
        _fill(ax, area)
    for trace in scene.traces:
        color = trace.style.color if scene.areas else visible_on(ax, trace.style.color)
        line = ax.add_line(_line(trace, color, ax))
        if not trace.style.width:  # a marker on the edge of the frame stays whole
            line.set_clip_box(TransformedBbox(Bbox.unit().padded(0.02), ax.transAxes))
        if trace.style.arrow:
            _add_arrow(ax, scene, trace)
    for remark in scene.remarks:
        ax.add_line(Line2D([], [], linestyle="None", label=remark))
    for label in scene.labels if labels else ():
        Lettering.of(ax).add(ax, label, bool(scene.areas))
    if scene.x.log:
        ax.set_xscale("log")
    if scene.y.log:
        ax.set_yscale("log")
    ax.set_xlim(_limits(scene.x, x_limits if used else ()))
    ax.set_ylim(_limits(scene.y, y_limits if used else ()))
    _label_axis(ax.xaxis, scene.x)
    _label_axis(ax.yaxis, scene.y)
    if scene.square:
        ax.set_aspect("equal")


def write_title(artist: Text, title: str, inches: float) -> None:
    """Set a title as typed, in lines that fit a width."""
    letters = int(inches * 72 / (0.58 * artist.get_fontproperties().get_size_in_points()))
    write(artist, "\n".join(textwrap.fill(line, max(letters, 20)) for line in title.splitlines()))


def _limits(scale: Scale, earlier: tuple[float, ...]) -> tuple[float, float]:
    ends = [scale.low, scale.high, *(end for end in earlier if end > 0 or not scale.log)]
    return min(ends), max(ends)


def _label_axis(axis: Axis, scale: Scale) -> None:
    write(axis.label, scale.label)
    if axis is axis.axes.yaxis and isinstance(scale.label, Name):
        short = len(plain(scale.label)) <= 2  # a symbol stands upright, clear of the ticks
        axis.label.set(**(_STANDING if short else _LYING))
        axis.labelpad = rcParams["axes.labelpad"] * (2.5 if short else 1)
    formatter = axis.get_major_formatter()
    if isinstance(formatter, ScalarFormatter):
        if isinstance(axis.get_major_locator(), AutoLocator):
            # Matplotlib allows three letters for each tick, so longer ones run together.
            upright = axis is axis.axes.yaxis
            ticks = MaxNLocator("auto" if upright else 7, steps=_STEPS, min_n_ticks=3 + upright)
            axis.set_major_locator(ticks)
        size = max(abs(scale.low), abs(scale.high))
        formatter.set_powerlimits(_PLAIN_POWERS)
        formatter.set_useOffset(scale.high - scale.low < 1e-5 * size)
        if not 10.0 ** (_PLAIN_POWERS[0] + 1) <= size < 10.0 ** _PLAIN_POWERS[1]:
            formatter.set_useMathText(True)


def _key(legend: str) -> str:
    """A label for the legend. Matplotlib would leave out one that begins with an underscore."""
    text = mathtext(legend) if len(legend) <= _LEGEND_WIDTH else ""
    text = text or mathtext(textwrap.fill(legend, _LEGEND_WIDTH))
    return f"\N{HAIR SPACE}{text}" if text.startswith("_") else text


def _line(trace: Trace, color: str, ax: Axes) -> Line2D:
    style, paper = trace.style, ax.get_facecolor()
    look: dict[str, Any] = {
        "color": color,
        "marker": _MARKERS[style.marker],
        "markersize": style.size,
        "markeredgewidth": 0.7 if style.filled else 0.9,
        "markerfacecolor": color if style.filled else paper,
        "markeredgecolor": color,
    }
    if style is styles.MAXIMA:  # thousands of dots, under the branches
        look |= {"linestyle": "None", "zorder": 1.8, "markeredgewidth": 0, "rasterized": True}
    elif not style.width:
        outlined = style.filled and style.marker != "cross" and style.size > 5
        look |= {"linestyle": "None", "zorder": 3.6 + 0.1 * style.filled}
        look |= {"markeredgecolor": styles.BLACK} if outlined else {}
    else:
        look |= {"linewidth": style.width, "linestyle": (0, style.dashes) if style.dashes else "-"}
        look |= {"zorder": 1.5 if style is styles.GUIDE else 2 if style.dashes else 2.2}
        look |= {"markevery": (_BEADS / 2, _BEADS)} if style.marker else {}
        if style in styles.EQUILIBRIA.values() and style.dashes:
            # Two dashed branches that coincide in this view would fill each other's gaps.
            look["gapcolor"] = paper
    return Line2D(trace.x, trace.y, label=_key(trace.legend), **look)


def _fill(ax: Axes, area: Area) -> None:
    rings = [Path(np.vstack([ring, ring[:1]]), closed=True) for ring in area.outlines]
    patch = PathPatch(Path.make_compound_path(*rings), facecolor=area.color, zorder=0.4)
    patch.set(edgecolor=styles.PALE, linewidth=0.4, label=_key(area.legend))
    ax.add_patch(patch)


def _add_arrow(ax: Axes, scene: Scene, trace: Trace) -> None:
    """An arrowhead early on a line, before a spiral grows crowded."""
    _, length = scene.along(trace, ())
    if length < 0.05:
        return
    share = min(0.4, 0.3 / length)
    (tail, head), _ = scene.along(trace, (share - 0.01 / length, share))
    arrow = FancyArrowPatch(tuple(tail), tuple(head), arrowstyle=_ARROW, shrinkA=0, shrinkB=0)
    arrow.set(mutation_scale=16, color=trace.style.color, linewidth=0, zorder=2.5, in_layout=False)
    ax.add_patch(arrow)
