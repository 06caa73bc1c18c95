"""How each thing is drawn. Hues are Okabe and Ito's, and no meaning rests on hue alone."""

from dataclasses import dataclass

from continuation.results.kinds import Kind, Reason

BLACK, GREY, PALE = "#000000", "#595959", "#a6a6a6"
BLUE, SKY, GREEN = "#0072b2", "#56b4e9", "#009e73"
RED, ORANGE, PURPLE, YELLOW = "#d55e00", "#e69f00", "#cc79a7", "#f0e442"
ON_DARK = {BLACK: "#ffffff", GREY: "#bfbfbf", PALE: "#666666"}

Dashes = tuple[float, ...]  # lengths on and off, in line widths
SOLID: Dashes = ()
DASHED: Dashes = (4, 2.5)
DOTTED: Dashes = (1, 1.6)
DASH_DOT: Dashes = (6, 1.8, 1.2, 1.8)
LONG_DASH: Dashes = (9, 2.5)
DASH_DOT_DOT: Dashes = (6, 1.6, 1, 1.6, 1, 1.6)


@dataclass(frozen=True)
class Style:
    """A line of `width` points, or markers alone if that is 0. Markers are named as in Plotly.

    A line with a marker is beaded with it; a line with `arrow` shows its direction.
    """

    color: str
    width: float = 0.0
    dashes: Dashes = SOLID
    marker: str = ""
    size: float = 6.0
    filled: bool = True
    arrow: bool = False


EQUILIBRIA = {
    "stable": Style(BLACK, 1.7),
    "unstable": Style(GREY, 1.2, DASHED),
    "neutral": Style(GREY, 1.4, DOTTED),
}
# Filled and open beads are the custom of AUTO and XPPAUT.
CYCLES = {
    "stable": Style(BLUE, 1.4, SOLID, "circle", 3.4),
    "unstable": Style(RED, 1.1, DASHED, "circle", 3.4, filled=False),
    "neutral": Style(GREEN, 1.4, DOTTED, "square", 3.0, filled=False),
}
MANY_UNSTABLE = Style(ORANGE, 0.5, DASHED)
STEADY_STATES = {
    "stable": Style(BLACK, marker="circle", size=7),
    "unstable": Style(BLACK, marker="circle", size=7, filled=False),
    "neutral": Style(BLACK, marker="diamond", filled=False),
}
ROOTS = {
    "trivial": Style(GREY, marker="circle", size=10, filled=False),  # first: others may be on it
    "stable": Style(BLUE, marker="circle", size=5),
    "critical": Style(BLACK, marker="diamond", size=5.5),
    "unstable": Style(RED, marker="square", size=5.5, filled=False),
}
OFF_SCALE = Style(RED, marker="triangle-up", size=7, filled=False)
GUIDE = Style(PALE, 0.8)
STOPPED = Style(RED, marker="x", size=8)
MAXIMA = Style(BLACK, marker="circle", size=0.7)
FLAGGED = Style(PURPLE, marker="cross", size=5)

POINTS = {
    Kind.MARKED: Style(BLACK, marker="square", size=4),
    Kind.FOLD: Style(SKY, marker="circle"),
    Kind.BRANCH_POINT: Style(YELLOW, marker="square", size=5.5),
    Kind.HOPF: Style(RED, marker="diamond", size=5.5),
    Kind.BORDER: Style(GREEN, marker="pentagon"),
    Kind.CYCLE_FOLD: Style(SKY, marker="triangle-up"),
    Kind.PERIOD_DOUBLING: Style(PURPLE, marker="triangle-down"),
    Kind.TORUS: Style(GREEN, marker="hexagon", size=6.5),
    Kind.CYCLE_BRANCH_POINT: Style(YELLOW, marker="triangle-left"),
    Kind.BOGDANOV_TAKENS: Style(ORANGE, marker="star", size=10),
    Kind.CUSP: Style(SKY, marker="triangle-right", size=7),
    Kind.GENERALIZED_HOPF: Style(BLACK, marker="diamond", filled=False),
    Kind.ZERO_HOPF: Style(BLACK, marker="square", filled=False),
    Kind.HOPF_HOPF: Style(BLACK, marker="hexagon", size=7, filled=False),
}
ENDS = {
    Reason.HOMOCLINIC: ("HC", "homoclinic orbit", Style(ORANGE, marker="star", size=9)),
    Reason.SNIC: ("SNIC", "saddle-node on a cycle", Style(GREEN, marker="star", size=9)),
}
CURVES = {
    Kind.FOLD: Style(BLACK, 1.2),
    Kind.BRANCH_POINT: Style(BLUE, 1.5, DASH_DOT),
    Kind.HOPF: Style(RED, 2.0),
    Kind.BORDER: Style(GREY, 1.0, DOTTED),
    Kind.CYCLE_FOLD: Style(GREEN, 1.8, DOTTED),
    Kind.PERIOD_DOUBLING: Style(PURPLE, 1.5, LONG_DASH),
    Kind.TORUS: Style(ORANGE, 1.5, DASH_DOT_DOT),
}
OTHER_CURVE = Style(GREY, 1.0, DASHED)
SUBCRITICAL = Style(RED, 1.6, DASHED)

# Regions are also numbered, so the tints need only part neighbours.
TINTS = ("#f4f4f4", "#cfe6f5", "#fbe3b3", "#b5dfcf", "#efd3e3", "#fbf7c6", "#c9c9e6", "#d9cfc1")
_SERIES = (
    (BLUE, SOLID), (RED, DASHED), (GREEN, DASH_DOT),
    (BLACK, DOTTED), (PURPLE, LONG_DASH), (ORANGE, DASH_DOT_DOT), (SKY, SOLID),
)  # fmt: skip


def series(index: int) -> Style:
    """The style of one among several solutions in time."""
    color, dashes = _SERIES[index % len(_SERIES)]
    return Style(color, 1.3, dashes)
