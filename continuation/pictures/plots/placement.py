"""Places for text that hide neither the curves nor each other. Lengths are in points."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from continuation.arrays import Floats

_CELL = 1.5
_GAPS = (5.5, 13.0, 22.0, 34.0)  # from an anchor to its text; beyond the first, a leader joins them
_DIRECTIONS = np.array([(0, 1), (1, 1), (-1, 1), (1, -1), (-1, -1), (0, -1), (1, 0), (-1, 0)])
_BY_LINE = 3.8  # the first gap, where there is no marker to clear
_APART = np.array([4.0, 1.0])  # between texts, across and up
_DOUBT = 2.5
_MARKER_RADIUS = 3.0
_HALO = 8.0  # ink this near to a text makes it unclear what the text names


class Ink:
    """Where a frame of some size is drawn on: lines, and markers at single places."""

    def __init__(self, size: Floats, lines: Iterable[Floats], marks: Sequence[Floats]) -> None:
        self.size, self.marks = size, np.vstack([np.empty((0, 2)), *marks])
        cells = np.zeros(np.ceil(size / _CELL).astype(int) + 1)
        around = np.vstack([[0, 0], _DIRECTIONS * _MARKER_RADIUS, _DIRECTIONS * _MARKER_RADIUS / 2])
        blots = [(mark[:, None] + around).reshape(-1, 2) for mark in marks]
        for weight, group in ((1, [self._traced(line) for line in lines]), (4, blots)):
            places = np.vstack([np.empty((0, 2)), *group])
            places = places[((places >= 0) & (places <= size)).all(axis=1)]
            cells[tuple((places / _CELL).astype(int).T)] = weight
        self._sums = np.pad(cells.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))

    def _traced(self, line: Floats) -> Floats:
        """Places along a line, no more than a cell apart."""
        line = np.clip(line, -3 * self.size, 4 * self.size)
        steps = np.diff(line, axis=0)
        present = np.isfinite(steps).all(axis=1)
        starts, steps = line[:-1][present], steps[present]
        counts = (abs(steps).max(axis=1) / _CELL).astype(int) + 1
        owner = np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(owner)) - (counts.cumsum() - counts)[owner]) / counts[owner]
        return np.asarray(starts[owner] + shares[:, None] * steps[owner])

    def under(self, lows: Floats, highs: Floats) -> Floats:
        """The amount of ink in each of some boxes, given by rows of corners."""
        top = np.array(self._sums.shape) - 1
        x0, y0 = np.clip(np.round(lows / _CELL), 0, top).astype(int).T
        x1, y1 = np.clip(np.round(highs / _CELL), 0, top).astype(int).T
        sums = self._sums
        return np.asarray(sums[x1, y1] - sums[x0, y1] - sums[x1, y0] + sums[x0, y0])


class Request(NamedTuple):
    """Text of some size, to go by one of the anchors, or on it if `centred`.

    `rivals`, for the name of a line, are places on the other lines.
    """

    anchors: Floats
    size: Floats
    centred: bool
    rivals: Floats | None
    text: str = ""


class Place(NamedTuple):
    """The centre of the text lies at `offset` from the anchor with this index."""

    anchor: int
    offset: Floats
    leader: bool
    over_ink: bool


def place_all(
    ink: Ink, requests: Sequence[Request], taken: Sequence[Floats] = ()
) -> list[Place | None]:
    """A place for each text, clear of the others and of the boxes `taken` (rows low, high).

    Text that has no room in the frame gets None: it is better left out than made illegible.
    So does a repeat: markers of one kind that overlap share a label.
    """
    boxes, places = list(taken), list[Place | None]()
    written: dict[str, list[Floats]] = {}
    for request in requests:
        earlier = written.setdefault(request.text, [])
        if any(np.hypot(*(request.anchors[0] - at)) < 2 * _MARKER_RADIUS for at in earlier):
            places.append(None)
            continue
        place = _place(ink, request, np.array(boxes).reshape(-1, 2, 2))
        places.append(place)
        if place is not None:
            earlier.append(request.anchors[0])
            centre = request.anchors[place.anchor] + place.offset
            reach = request.size / 2 + _APART
            boxes.append(np.array([centre - reach, centre + reach]))
    return places


def _place(ink: Ink, request: Request, boxes: Floats) -> Place | None:
    half, on_line = request.size / 2, request.rivals is not None
    rings = np.array([_BY_LINE if on_line else _GAPS[0], *_GAPS[1:]])
    units = _DIRECTIONS / np.hypot(*_DIRECTIONS.T)[:, None]
    offsets = np.vstack([[0, 0], *(_DIRECTIONS * half + units * gap for gap in rings)])
    centres = (request.anchors[:, None] + offsets).reshape(-1, 2)
    ranks, choices = np.divmod(np.arange(len(centres)), len(offsets))
    lows, highs = centres - half, centres + half
    allowed = ((lows >= 1) & (highs <= ink.size - 1)).all(axis=1)
    allowed &= (abs(request.anchors[ranks] / ink.size - 0.5) <= 0.501).all(axis=1)
    allowed &= ~np.any(np.all((lows[:, None] < boxes[:, 1]) & (highs[:, None] > boxes[:, 0]), 2), 1)
    allowed &= request.centred | (choices > 0)
    if not allowed.any():
        return None
    ranks, choices, lows, highs = ranks[allowed], choices[allowed], lows[allowed], highs[allowed]
    gaps = np.append(0, np.repeat(rings, len(_DIRECTIONS)))[choices]
    # Text nearly as close to something else as to its own anchor needs a leader, like distant text.
    clearance = _clearance(centres[allowed], half, _rivals(ink, request))
    doubtful = clearance < gaps + (0.5 if on_line else _DOUBT)  # a line screens what is behind it
    leaders = (gaps > 0) & (request.centred | (gaps > rings[0]) | doubtful)
    covered, crowded = ink.under(lows - 0.7, highs + 0.7), ink.under(lows - _HALO, highs + _HALO)
    costs = 40 * (covered > 0) + covered + 0.1 * crowded + gaps + 8 * leaders
    costs += 10 * (doubtful & (gaps == rings[0])) + 0.3 * ranks + 0.01 * choices
    best = int(np.argmin(costs))
    return Place(int(ranks[best]), offsets[choices[best]], bool(leaders[best]), covered[best] > 0)


def _rivals(ink: Ink, request: Request) -> Floats:
    """The places nearby that the text could be taken to name."""
    rivals = ink.marks if request.rivals is None else request.rivals
    apart = np.fmin.reduce(np.linalg.norm(rivals[:, None] - request.anchors, axis=2), axis=1)
    near = apart < request.size.max() + 2 * _GAPS[0] + _DOUBT
    return np.asarray(rivals[near & (apart > 1)])


def _clearance(centres: Floats, half: Floats, places: Floats) -> Floats:
    """From each of some boxes to the nearest of the places."""
    outside = np.maximum(abs(centres[:, None] - places) - half, 0)
    return np.asarray(np.linalg.norm(outside, axis=2).min(axis=1, initial=np.inf))
