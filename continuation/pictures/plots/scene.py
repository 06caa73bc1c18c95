"""What a picture shows, as plain data. Matplotlib draws it on paper and Plotly in the report."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from continuation.arrays import Floats
from continuation.pictures.plots.placement import Request
from continuation.pictures.plots.styles import Style
from continuation.results.point import Point

_MARGIN = 0.1  # of the range, left free on each side of the data
_FLAT = 1e-9  # relative variation that is only rounding


@dataclass(frozen=True, eq=False)
class Trace:
    """A line or a set of markers. `points`, if given, are the solutions at its vertices.

    `name` is for writing beside a line.
    """

    x: Floats
    y: Floats
    style: Style
    legend: str = ""
    points: tuple[Point, ...] = ()
    name: str | None = None


@dataclass(frozen=True, eq=False)
class Label:
    """Text beside one of the `anchors` (rows x, y, the best first), or on it if `centred`.

    `rivals`, for the name of a line, are rows x, y along the other lines.
    """

    text: str
    anchors: Floats
    color: str = "#000000"
    centred: bool = False
    rivals: Floats | None = None

    def request(self, size: Floats, locate: Callable[[Floats], Floats]) -> Request:
        """What to ask a place for, given the size of the text and where data lie in the frame."""
        rivals = None if self.rivals is None else locate(self.rivals)
        return Request(locate(self.anchors), size, self.centred, rivals, self.text)


@dataclass(frozen=True, eq=False)
class Area:
    """Polygons filled in one colour. Holes run clockwise."""

    outlines: tuple[Floats, ...]
    color: str
    legend: str


@dataclass(frozen=True)
class Scale:
    """One axis of a picture."""

    label: str
    low: float
    high: float
    log: bool = False

    def fraction(self, values: Floats) -> Floats:
        """Where values lie on the axis, from 0 to 1."""
        if not self.log:
            return (values - self.low) / (self.high - self.low)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(np.log(values / self.low) / np.log(self.high / self.low))

    def at(self, fractions: Floats) -> Floats:
        if self.log:
            return np.asarray(self.low * (self.high / self.low) ** fractions)
        return self.low + fractions * (self.high - self.low)


@dataclass(eq=False)
class Scene:
    """`square` asks for equal units on both axes; `remarks` are lines of the legend with no key."""

    x: Scale
    y: Scale
    traces: list[Trace] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    areas: list[Area] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    square: bool = False

    def fractions(self, x: Floats, y: Floats) -> Floats:
        """Rows of positions in the frame, which runs from 0 to 1 both ways."""
        return np.column_stack([self.x.fraction(x), self.y.fraction(y)])

    def mark(
        self, x: float, y: float, style: Style, legend: str = "", point: Point | None = None
    ) -> None:
        points = () if point is None else (point,)
        self.traces.append(Trace(np.array([x]), np.array([y]), style, legend, points))

    def along(self, trace: Trace, shares: Iterable[float]) -> tuple[Floats, float]:
        """Rows x, y at shares of the visible length of a line, and that length in frames."""
        places = self.fractions(trace.x, trace.y)
        places = places[np.isfinite(places).all(axis=1)]
        if len(places) < 2:
            return np.empty((0, 2)), 0.0
        outside, places = abs(places - 0.5).max(axis=1) > 0.501, np.clip(places, 0, 1)
        steps = np.hypot(*np.diff(places, axis=0).T) * ~(outside[:-1] & outside[1:])
        lengths = np.append(0, np.cumsum(steps))
        x, y = (np.interp(np.array(list(shares)) * lengths[-1], lengths, c) for c in places.T)
        return np.column_stack([self.x.at(x), self.y.at(y)]), float(lengths[-1])


def finite(arrays: Iterable[Floats]) -> Floats:
    """All the finite values in some arrays."""
    values = np.concatenate([np.empty(0), *map(np.ravel, arrays)])
    return np.asarray(values[np.isfinite(values)])


def fitted(label: str, arrays: Iterable[Floats], *, log: bool = False) -> Scale:
    """An axis that holds all the values, with a margin."""
    values = finite(arrays)
    if not len(values):
        return Scale(label, 0.0, 1.0)
    low, high = float(values.min()), float(values.max())
    size = max(abs(low), abs(high))
    if high - low <= _FLAT * size:
        return Scale(label, low - (0.1 * size or 1.0), high + (0.1 * size or 1.0))
    tight = Scale(label, low, high, log and low > 0)
    low, high = tight.at(np.array([-_MARGIN, 1 + _MARGIN])).tolist()
    return Scale(label, low, high, tight.log)
