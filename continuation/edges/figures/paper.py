"""Computing and drawing the figures that a model file lists."""

import logging
import re
from pathlib import Path

import numpy as np

from continuation.edges.figures.entries import Entry, place, read_entries
from continuation.edges.figures.sheet import save_scenes
from continuation.edges.files import FilePath, writable_folder
from continuation.edges.plots.choice import Drawable, scene_of
from continuation.edges.plots.scene import Scene
from continuation.edges.plots.solutions import MOST_STATES
from continuation.errors import ContinuationError
from continuation.model.model import Model
from continuation.results.cycle import Cycle


def paper_figures(model: Model, folder: FilePath, *, suffix: str = "png") -> list[Path]:
    """Draw each entry of `model.paper["figures"]` into the folder, and return the files."""
    entries, home = read_entries(model), writable_folder(folder)
    stem = re.sub(r"[^\w-]+", "_", model.name).strip("_")[:60] or "figure"
    paths = []
    for index, entry in enumerate(entries):
        logging.getLogger("continuation").info("Figure %d of %d", index + 1, len(entries))
        try:
            scenes = _diagram(entry) if entry.kind == "diagram" else _solutions(entry)
        except ContinuationError as error:
            raise type(error)(f"{place(model, index)}: {error}") from None
        paths.append(home / f"{stem}-{index + 1:02d}-{entry.kind}.{suffix.lstrip('.')}")
        save_scenes(scenes, paths[-1], entry.title)
    return paths


def _diagram(entry: Entry) -> list[Scene]:
    from continuation.studies.diagram import diagram

    result = diagram(entry.model, entry.over, cycles=entry.cycles)
    return [scene_of(result, name, entry.x) for name in entry.show or [None]]


def _cycles(entry: Entry) -> list[Cycle]:
    """Those at the figure's parameter values, reached by continuation: unstable ones too."""
    from continuation.studies.diagram import diagram

    if not entry.over:
        return []
    mark = {name: entry.model.parameters[name] for name in entry.over}
    marked = diagram(entry.model, entry.over, mark=mark).special("marked")
    return [point for point in marked if isinstance(point, Cycle)]


def _solutions(entry: Entry) -> list[Scene]:
    from continuation.studies.search.run import find_equilibria
    from continuation.studies.simulation.run import simulate

    model = entry.model
    runs = [simulate(model, entry.t_end, start) for start in entry.starts]
    if entry.kind == "series":
        return [scene_of(runs, name) for name in entry.show or model.states[:MOST_STATES]]
    across, up = entry.show or model.states[:2]
    orbits: list[Drawable] = [*runs, *_cycles(entry)]
    frame = scene_of(orbits, up, across)
    # A distant equilibrium would squeeze the trajectories into a corner.
    near = [
        point
        for point in (find_equilibria(model) if model.autonomous else ())
        if abs(frame.fractions(*np.array([[point[across]], [point[up]]])) - 0.5).max() < 1.5
    ]
    return [scene_of([*orbits, *near], up, across)]
