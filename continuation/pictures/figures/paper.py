"""Computing and drawing the figures that a model file lists."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from continuation.errors import ContinuationError
from continuation.files.writing import FilePath, writable_folder
from continuation.model.model import Model
from continuation.pictures.figures.entries import Entry, place, read_entries
from continuation.pictures.figures.sheet import save_scenes
from continuation.pictures.plots.choice import Drawable, scene_of
from continuation.pictures.plots.scene import Scene
from continuation.pictures.plots.solutions import MOST_STATES
from continuation.results.cycle import Cycle


def paper_figures(model: Model, folder: FilePath, *, suffix: str = "png") -> list[Path]:
    """Draw each entry of `model.paper["figures"]` into the folder, and return the files."""
    from continuation.studies.diagram.run import diagram

    entries, home = read_entries(model), writable_folder(folder)
    stem = re.sub(r"[^\w-]+", "_", model.name).strip("_")[:60] or "figure"
    diagrams, paths = {}, []
    for index, entry in enumerate(entries):  # all first, so that their regions are numbered alike
        if entry.kind == "diagram":
            with _step(model, index, "Computing"):
                diagrams[index] = diagram(entry.model, entry.over, cycles=entry.cycles)
    for index, entry in enumerate(entries):
        with _step(model, index, "Drawing"):
            if index in diagrams:
                draw = partial(scene_of, diagrams[index], x=entry.x, among=[*diagrams.values()])
                scenes = [draw(name) for name in entry.show or [None]]
            else:
                scenes = _solutions(entry)
        paths.append(home / f"{stem}-{index + 1:02d}-{entry.kind}.{suffix.lstrip('.')}")
        save_scenes(scenes, paths[-1], entry.title)
    return paths


@contextmanager
def _step(model: Model, index: int, doing: str) -> Iterator[None]:
    """Show progress, and name the entry in an error."""
    logging.getLogger("continuation").info("%s figure %d", doing, index + 1)
    try:
        yield
    except ContinuationError as error:
        raise type(error)(f"{place(model, index)}: {error}") from None


def _cycles(entry: Entry) -> list[Cycle]:
    """Those at the figure's parameter values, reached by continuation: unstable ones too."""
    from continuation.studies.diagram.run import diagram

    if not entry.over:
        return []
    mark = {name: entry.model.parameters[name] for name in entry.over}
    marked = diagram(entry.model, entry.over, mark=mark).special("marked")
    return [point for point in marked if isinstance(point, Cycle)]


def _solutions(entry: Entry) -> list[Scene]:
    from continuation.studies.search.run import find_equilibria
    from continuation.studies.simulation.run import INTERRUPTED, simulate

    model = entry.model
    runs = [simulate(model, entry.t_end, start) for start in entry.starts]
    if any(INTERRUPTED in note for run in runs for note in run.notes):
        raise KeyboardInterrupt
    if entry.kind == "series":
        return [scene_of(runs, name) for name in entry.show or model.states[:MOST_STATES]]
    across, up = entry.show or model.states[:2]
    orbits: list[Drawable] = [*runs, *_cycles(entry)]
    frame = scene_of(orbits, up, across)
    # A distant equilibrium would squeeze the trajectories into a corner.
    near = [
        point
        for point in (find_equilibria(model) if model.autonomous and not model.events else ())
        if abs(frame.fractions(*np.array([[point[across]], [point[up]]])) - 0.5).max() < 1.5
    ]
    return [scene_of([*orbits, *near], up, across)]
