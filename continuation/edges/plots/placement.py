"""Places for text that hide neither the curves nor each other. Lengths are in points."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from continuation.arrays import Floats

_CELL = 1.5
_GAPS = (5.5, 13.0, 22.0, 34.0)  # from an anchor to its text; beyond the first, a leader joins them
_DIRECTIONS = np.array([(0, 1), (1, 1), (-1, 1), (1, -1), (-1, -1), (0, -1), (1, 0), (-1, 0)])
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
        x0, y0 = np.clip(np.floor(lows / _CELL), 0, top).astype(int).T
        x1, y1 = np.clip(np.ceil(highs / _CELL), 0, top).astype(int).T
        sums = self._sums
        return np.asarray(sums[x1, y1] - sums[x0, y1] - sums[x1, y0] + sums[x0, y0])


class Request(NamedTuple):
    """Text of some size, to go by one of the anchors, or on it if `centred`."""

    anchors: Floats
    size: Floats
    centred: bool


class Place(NamedTuple):
    """The centre of the text lies at `offset` from the anchor with this index."""

    anchor: int
    offset: Floats
    leader: bool


def place_all(
    ink: Ink, requests: Sequence[Request], taken: Sequence[Floats] = ()
) -> list[Place | None]:
    """A place for each text, clear of the others and of the boxes `taken` (rows low, high).

    Text that has no room in the frame gets None: it is better left out than made illegible.
    """
    boxes, places = list(taken), []
    for request in requests:
        place = _place(ink, request, np.array(boxes).reshape(-1, 2, 2))
        places.append(place)
        if place is not None:
            centre = request.anchors[place.anchor] + place.offset
            boxes.append(np.array([centre - request.size / 2 - 1, centre + request.size / 2 + 1]))
    return places


def _place(ink: Ink, request: Request, boxes: Floats) -> Place | None:
    half = request.size / 2
    units = _DIRECTIONS / np.hypot(*_DIRECTIONS.T)[:, None]
    offsets = np.vstack([[0, 0], *(_DIRECTIONS * half + units * gap for gap in _GAPS)])
    gaps = np.append(0, np.repeat(_GAPS, len(_DIRECTIONS)))
    leaders = gaps > (0 if request.centred else _GAPS[0])
    centres = (request.anchors[:, None] + offsets).reshape(-1, 2)
    ranks, choices = np.divmod(np.arange(len(centres)), len(offsets))
    lows, highs = centres - half, centres + half
    allowed = ((lows >= 1) & (highs <= ink.size - 1)).all(axis=1)
    allowed &= (abs(request.anchors[ranks] / ink.size - 0.5) <= 0.501).all(axis=1)
    allowed &= ~np.any(np.all((lows[:, None] < boxes[:, 1]) & (highs[:, None] > boxes[:, 0]), 2), 1)
    allowed &= request.centred | (choices > 0)
    if not allowed.any():
        return None
    covered = ink.under(np.nan_to_num(lows), np.nan_to_num(highs))
    crowded = ink.under(np.nan_to_num(lows - _HALO), np.nan_to_num(highs + _HALO))
    costs = 40 * (covered > 0) + covered + 0.1 * crowded + gaps[choices] + 0.3 * ranks
    best = int(np.argmin(np.where(allowed, costs + 8 * leaders[choices] + 0.01 * choices, np.inf)))
    anchor, offset = request.anchors[ranks[best]], offsets[choices[best]]
    # Text about as near to another marker as to its own needs a leader too.
    others = ink.marks[np.hypot(*(ink.marks - anchor).T) > 1]
    doubtful = (np.hypot(*(others - centres[best]).T) < 1.15 * np.hypot(*offset)).any()
    return Place(int(ranks[best]), offset, bool(leaders[choices[best]] or doubtful))
