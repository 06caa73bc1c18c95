"""The diagram over two parameters: curves gathered from cuts, and the regions between them.

A cut is a whole diagram over one parameter. Its special points seed the curves, and its regimes
label the faces that it crosses. Each face is thus checked along whole lines: if two labels meet in
one face, a boundary is missing, and further cuts look for it.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import product

import numpy as np

from continuation.arrays import Floats
from continuation.core.branches import interrupted, shortfalls
from continuation.core.settings import Axis, Settings, check_axes
from continuation.core.stepper import breakdown
from continuation.errors import SpectrumError, StartError
from continuation.model.field import Field
from continuation.model.model import Model
from continuation.problems.curves.site import Seed
from continuation.problems.curves.tracing import trace_curve
from continuation.results.branch import Branch
from continuation.results.diagram import Diagram, Region
from continuation.results.identity import typical_sizes
from continuation.results.kinds import Kind
from continuation.results.point import place
from continuation.studies.diagram.equilibria import NONE_FOUND
from continuation.studies.diagram.line import trace_diagram
from continuation.studies.diagram.plane.paths import Path, fraction, path_of, place_of
from continuation.studies.diagram.plane.regions import (
    MARGIN,
    Face,
    Stretch,
    faces_of,
    label_text,
    regions_of,
    values_at,
)
from continuation.studies.diagram.plane.seeds import Lead, Limit, leads_on_curve, leads_on_cut
from continuation.studies.search.run import seeds

_CUTS = (0.4913, 0.0037, 0.9971, 0.2389, 0.7457)  # of each range; not round numbers
_MOST_CUTS, _MOST_CURVES, _ROUNDS = 60, 200, 5
_BESIDE_OWN = 1.3e-3  # relative: the model's own values are round, and often special
_CORNER = (4.37e-4, 4.37e-5, 4.37e-7)  # of the ranges, from bounds at or near 0
_MOST_DOUBTS = 2  # places examined in each face and round
_SAMPLES = (0.5, 0.15, 0.85)  # shares of a curve's points, at which it is held against known ones
_GIST = 24  # remarks that begin with the same so many characters report one trouble
_POINT = 1e-9  # a curve of less extent is a continuum of equilibria at one place
_log = logging.getLogger("continuation")


def plane_diagram(model: Model, settings: Settings) -> Diagram:
    """As `diagram` over two parameters, without warnings."""
    survey = _Survey(model, settings)
    try:
        faces = survey.run()
        notes = survey.notes + [note for face in faces if (note := _doubt(face, settings))]
    except KeyboardInterrupt:
        faces, notes = [], [*survey.notes, "Interrupted before every curve was followed."]
    regions: tuple[Region, ...] = ()
    try:
        regions = regions_of(faces, settings.axes)
    except Exception as error:  # the curves stand without them
        notes.append(f"In drawing the regions: {breakdown(error)}")
    curves = [path.branch for sort, path in survey.paths if not isinstance(sort, Limit)]
    search = (
        f"Curves were gathered from {len(survey.cuts)} cuts across the plane. A closed curve that "
        "lies wholly between these cuts, and meets no other curve, would not be found."
    )
    return Diagram(
        model,
        settings.over,
        tuple(replace(curve, model=model) for curve in curves),
        regions,
        settings.record(),
        tuple(dict.fromkeys(notes)),
        search,
    )


def _doubt(face: Face, settings: Settings) -> str | None:
    def at(where: Floats) -> str:
        return ", ".join(f"{p} = {v:.6g}" for p, v in values_at(where, settings.axes).items())

    if len(face.witnesses) > 1:
        one, other = face.witnesses[:2]
        return (
            f"A boundary is missing between {at(one.place)} ({label_text(one.label)}) and "
            f"{at(other.place)} ({label_text(other.label)}), so that region is marked uncertain."
        )
    return next((f"The region at {at(p)} has no label." for p in face.places_to_examine()), None)


def _stretches(cut: Diagram, axis: Axis, along: int, position: float) -> list[Stretch]:
    stretches = []
    for regime in cut.regimes():
        ends = np.full((2, 2), position)
        ends[:, along] = fraction(axis, np.array([regime.low, regime.high]))
        pairs = [(name, word) for name, words in regime.equilibria.items() for word in words]
        named = [pair for pair in pairs if pair[0] in cut.model.equilibria]
        unnamed = sorted(("", word) for name, word in pairs if name not in cut.model.equilibria)
        stretches.append(Stretch(ends[0], ends[1], (*named, *unnamed)))
    return stretches


def _is_continuum(branch: Branch, axis: Axis) -> bool:
    understood = not any(end.failed for end in branch.ends)
    return understood and bool(np.ptp(fraction(axis, branch[axis.name])) < _POINT)


def _richness(stretches: list[Stretch]) -> tuple[bool, float]:
    found = sum(len(each.label) * float(sum(each.stop - each.start)) for each in stretches)
    return bool(stretches), found


class _Survey:
    def __init__(self, model: Model, settings: Settings) -> None:
        self.model, self.settings, self.axes = model, settings, settings.axes
        self.field = Field(model, settings.names)
        check_axes(self.field, self.axes)
        # By the axis that varies and the place on the other.
        self.cuts: dict[tuple[int, float], list[Stretch]] = {}
        self._made: set[tuple[int, float, float | None]] = set()
        self.paths: list[tuple[Kind | Limit, Path]] = []
        self.notes: list[str] = []
        self._barren: list[str] = []  # the notes of cuts without equilibria
        self.sizes = np.zeros(self.field.size)  # of the states on the cuts

    def run(self) -> list[Face]:
        for position in _CUTS:
            self._cut(0, position)
            self._cut(1, position)
        self._cut_through_own_values()
        self._look_into_corner()
        faces = self._faces()
        for attempt in range(_ROUNDS):
            doubts = [(face, face.places_to_examine()[:_MOST_DOUBTS]) for face in faces]
            if not any(places for _, places in doubts):
                break
            for face, places in sorted(doubts, key=lambda doubt: -doubt[0].polygon.area):
                for where, along in product(places, (0, 1) if face.witnesses else (attempt % 2,)):
                    self._cut(along, float(where[1 - along]), float(where[along]))
            faces = self._faces()
        if not self.paths and not any(s.label for cut in self.cuts.values() for s in cut):
            self.notes += self._barren[:1]
        return faces

    def _cut_through_own_values(self) -> None:
        """The user's own values are the best evidence of where something happens."""
        values = [self.field.values[axis.name] for axis in self.axes]
        if all(a.low <= value <= a.high for a, value in zip(self.axes, values, strict=True)):
            axis, value = self.axes[1], values[1]
            position = float(
                fraction(axis, value + _BESIDE_OWN * min(abs(value), axis.scale(value)))
            )
            if MARGIN < position < 1 - MARGIN:
                self._cut(0, position)

    def _look_into_corner(self) -> None:
        """Each cut climbs a ladder to its own ends, which leaves the corner where both are tiny."""
        if any(axis.log or not 0 <= axis.low < _CORNER[0] * axis.high for axis in self.axes):
            return
        nearest = self.cuts.get((0, min(_CUTS)), [])
        for position in _CORNER:
            known = [len(s.label) for s in nearest if s.start[0] <= position <= s.stop[0]]
            with self._contained("Near the corner of the plane"):
                model = self.model.with_parameters(values_at(np.full(2, position), self.axes))
                if len(seeds(model)[0]) > max(known, default=0):
                    self._cut(0, position, position)
                    self._cut(1, position, position)
                    return

    @contextmanager
    def _contained(self, where: str) -> Iterator[None]:
        """A part of the work whose failure becomes a note, and costs nothing else."""
        try:
            yield
        except Exception as error:
            self._note(where, breakdown(error))

    def _faces(self) -> list[Face]:
        parts = [part for _, path in self.paths for part in path.boundaries()]
        with self._contained("In drawing the regions"):
            return faces_of(parts, [stretch for cut in self.cuts.values() for stretch in cut])
        return []

    def _cut(self, along: int, position: float, through: float | None = None) -> None:
        """A cut made again searches `through` a new place, for equilibria that it missed."""
        if (along, position, through) in self._made or len(self._made) >= _MOST_CUTS:
            return
        self._made.add((along, position, through))
        axis, other = replace(self.axes[along], marks=()), self.axes[1 - along]
        values = {other.name: other.at(position)}
        where = f"On the cut at {other.name} = {values[other.name]:.6g}"
        _log.info(where)
        values |= {} if through is None else {axis.name: axis.at(through)}
        leads: list[Lead] = []
        with self._contained(where):
            settings = replace(self.settings, axes=(axis,))
            cut = trace_diagram(self.model.with_parameters(values), settings, cycles=False)
            leads = self._read(cut, along, position, where)
        while leads:
            lead = leads.pop(0)
            with self._contained(f"At {place(lead.seed.point)} ({lead.sort})"):
                leads += self._follow(lead)

    def _read(self, cut: Diagram, along: int, position: float, where: str) -> list[Lead]:
        """Keep the labels and notes of a cut, and give its leads."""
        axis = self.axes[along]
        if any(note.startswith("Interrupted") for note in cut.notes):
            raise KeyboardInterrupt
        # A continuum of equilibria at one place, as in a linear model, is in no region.
        branches = [b for b in cut.branches if not _is_continuum(b, axis)]
        for remark in (*cut.notes, *(line for b in branches for line in shortfalls(b))):
            if remark == NONE_FOUND:  # as beyond a fold, unless all cuts say so
                self._barren.append(remark)
            else:
                self._note(where, remark)
        stretches = _stretches(cut, axis, along, position)
        self.cuts[along, position] = max(
            self.cuts.get((along, position), []), stretches, key=_richness
        )
        if branches:
            self.sizes = np.maximum(self.sizes, typical_sizes(branches))
        return [lead for branch in branches for lead in leads_on_cut(branch, axis)]

    def _note(self, where: str, remark: str) -> None:
        """Each sort of trouble once, though many cuts meet it."""
        if not any(f": {remark[:_GIST]}" in note for note in self.notes):
            self.notes.append(f"{where}: {remark}")

    def _follow(self, lead: Lead) -> list[Lead]:
        """Follow a boundary unless it is known, and give the leads that it offers."""
        sort, seed, index, certain = lead
        if self._known(lead):
            return []
        if len(self.paths) >= _MOST_CURVES:
            self.notes.append(f"Stopped after {_MOST_CURVES} curves. Narrow the ranges.")
            return []
        _log.info("Following curve %d (%s)", len(self.paths) + 1, sort)
        kind = Kind.BORDER if isinstance(sort, Limit) else sort
        try:
            curve = trace_curve(seed, self.settings, kind, index)
        except (StartError, SpectrumError) as error:
            # What lies on the frame of the plane may run along it, and then bounds nothing.
            if certain and abs(place_of(seed.point, self.axes) - 0.5).max() < 0.5 - MARGIN:
                self._note(f"At {place(seed.point)} ({sort})", str(error))
            return []
        # A seed may be where the known curve is too sensitive to be recognised.
        samples = (curve[int(share * len(curve))] for share in _SAMPLES[: 1 + 2 * certain])
        retraced = all(self._known(Lead(sort, Seed(p, p.omega or 0.0))) for p in samples)
        places = np.array([fraction(axis, curve[axis.name]) for axis in self.axes])
        on_frame = (abs(places - 0.5).min(axis=1) > 0.5 - _POINT).any()
        kept = np.ptp(places, axis=1).max() > _POINT and not (retraced or on_frame)
        if kept:
            self.paths.append((sort, path_of(curve, self.axes, self.sizes)))
        if interrupted(curve):
            raise KeyboardInterrupt
        return list(leads_on_curve(curve)) if kept else []

    def _known(self, lead: Lead) -> bool:
        point = lead.seed.point
        state = None if isinstance(lead.sort, Limit) else point.state
        where = place_of(point, self.axes)
        return any(
            sort is lead.sort and path.passes(where, state, lead.seed.omega)
            for sort, path in self.paths
        )
