"""Text on Matplotlib axes: names as symbols, and labels that find their own places."""

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_rgb, to_rgba
from matplotlib.lines import Line2D
from matplotlib.text import Annotation, Text
from matplotlib.transforms import IdentityTransform

from continuation.arrays import Floats
from continuation.pictures.plots import styles
from continuation.pictures.plots.placement import Ink, place_all
from continuation.pictures.plots.scene import Label
from continuation.pictures.typeset.names import Name, mathtext, symbol


def write(artist: Text, text: str) -> None:
    """Set text as typed, or a name as its symbol. Only a subscript needs the slow mathtext."""
    found = symbol(text) if isinstance(text, Name) else None
    if found is not None and not found.subscript:
        artist.set(text=found.letter, fontstyle="italic")
        if found.letter in "Il":  # without serifs, these are a slash
            artist.set_fontfamily("serif")
    else:
        artist.set(text=mathtext(text), fontstyle="normal")
    as_written(artist)


def as_written(artist: Text) -> None:
    # Matplotlib's own font stands behind the user's, which may have no Greek.
    families = list(dict.fromkeys([*artist.get_fontfamily(), "DejaVu Sans"]))
    artist.set(usetex=False, parse_math=True, fontfamily=families)


def visible_on(ax: Axes, color: str) -> str:
    """The colour, or on a dark background a light one in place of black and grey."""
    dark = max(to_rgb(ax.get_facecolor())) < 0.4 and to_rgba(ax.get_facecolor())[3] > 0
    return styles.ON_DARK.get(color, color) if dark else color


def per_pixel(ax: Axes) -> float:
    return 72 / float(ax.figure.dpi)


def _in_frame(ax: Axes, pixels: Floats) -> Floats:
    """Positions on the canvas as points from the lower left corner of the axes."""
    return np.asarray((pixels - ax.bbox.min) * per_pixel(ax))


def ink_of(ax: Axes) -> Ink:
    lines: list[Floats] = []
    marks: list[Floats] = []
    for line in ax.lines:
        places = _in_frame(ax, line.get_transform().transform(np.asarray(line.get_xydata())))
        (marks if line.get_linestyle() == "None" else lines).append(places)
    return Ink(np.array(ax.bbox.size) * per_pixel(ax), lines, marks)


class Lettering(Artist):
    """Places the labels of its axes whenever they are drawn, so zooming or resizing is safe."""

    zorder = 3.5  # before the text itself

    def __init__(self) -> None:
        super().__init__()
        self.labels: list[tuple[Label, Annotation]] = []
        self.set_in_layout(False)

    @classmethod
    def of(cls, ax: Axes) -> "Lettering":
        found = next((artist for artist in ax.artists if isinstance(artist, cls)), None)
        if found is None:
            ax.add_artist(found := cls())
        return found

    def add(self, ax: Axes, label: Label, on_tint: bool) -> None:
        if any(
            other.text == label.text and np.allclose(other.anchors[0], label.anchors[0], 1e-6, 0)
            for other, _ in self.labels
        ):
            return
        color = label.color if on_tint else visible_on(ax, label.color)
        size = 0.9 * float(rcParams["font.size"])
        text = ax.annotate("", tuple(label.anchors[0]), (0, 9), textcoords="offset points")
        text.set(ha="center", va="center", fontsize=size, color=color, zorder=4)
        text.set(in_layout=False, fontweight="bold" if label.centred else "normal")
        write(text, label.text)
        self.labels.append((label, text))

    def draw(self, renderer: RendererBase) -> None:
        ax = self.axes
        assert isinstance(ax, Axes)
        labels = [(label, text) for label, text in self.labels if text.axes is ax]
        requests = []
        for label, text in labels:
            text.set(visible=True, annotation_clip=False)
            size = np.array(Text.get_window_extent(text, renderer).size) * per_pixel(ax)
            requests.append(label.request(size, lambda p: _in_frame(ax, ax.transData.transform(p))))
        legend = ax.get_legend()
        taken = [_in_frame(ax, legend.get_window_extent(renderer).get_points())] if legend else []
        places = place_all(ink_of(ax), requests, taken) if requests else []
        for (label, text), request, place in zip(labels, requests, places, strict=True):
            text.set_visible(place is not None)
            if place is not None:
                text.xy, text.xyann = tuple(label.anchors[place.anchor]), tuple(place.offset)
                backing = {
                    "facecolor": ax.get_facecolor(),
                    "linewidth": 0,
                    "pad": 0.8,
                    "alpha": 0.85,
                }
                text.set_bbox(backing if place.over_ink and not label.centred else None)
                if place.leader:
                    _draw_leader(ax, renderer, np.array(text.xy), place.offset, request.size)


def _draw_leader(
    ax: Axes, renderer: RendererBase, anchor: Floats, offset: Floats, size: Floats
) -> None:
    """A hairline from an anchor to the edge of its text."""
    inside_text = 1 / (abs(offset) / (size / 2 + 1)).max()
    start = ax.transData.transform(anchor)
    ends = np.array([start, start + offset * (1 - inside_text) / per_pixel(ax)])
    leader = Line2D(*ends.T, color=styles.GREY, linewidth=0.5, transform=IdentityTransform())
    leader.draw(renderer)
