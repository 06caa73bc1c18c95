"""Scenes of single solutions: in time, and in a phase plane."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from continuation.arrays import Floats
from continuation.errors import ArgumentError
from continuation.model.model import Model
from continuation.pictures.plots import quantities, styles
from continuation.pictures.plots.scene import Label, Scale, Scene, Trace, fitted
from continuation.pictures.typeset.names import Name, number, plain
from continuation.results.cycle import Cycle
from continuation.results.point import Point, stability_word
from continuation.results.trajectory import Trajectory

Solution = Point | Trajectory
_ROOMY = 20.0  # frames: the length of line that a picture holds with ease
MOST_STATES = 6  # drawn together when none is named


def model_of(solution: Solution) -> Model:
    return solution.model if isinstance(solution, Trajectory) else solution.base


def _course(solution: Solution, names: Sequence[str]) -> tuple[Floats, list[Floats]]:
    """Times, and the values of each name at them."""
    for name in names:
        quantities.checked(name, quantities.varying(model_of(solution)))
    if isinstance(solution, Trajectory):
        times = quantities.trajectory_times(solution)
        return times, [quantities.on_trajectory(solution, name, times) for name in names]
    if isinstance(solution, Cycle):
        times = quantities.cycle_times(solution)
        return times, [quantities.on_cycle(solution, name, times) for name in names]
    return np.zeros(1), [np.array([solution[name]]) for name in names]


def _telling_apart(solutions: Sequence[Solution]) -> list[str]:
    """For each of several solutions, the parameters or else the start in which it differs."""
    if len(solutions) < 2:
        return [""]
    models = [solution.model for solution in solutions]
    starts = [
        {f"{plain(x)}(0)": value for x, value in zip(model.states, state, strict=True)}
        for model, solution in zip(models, solutions, strict=True)
        for state in [solution.states[0] if isinstance(solution, Trajectory) else solution.state]
    ]
    for tables in ([{plain(p): v for p, v in m.parameters.items()} for m in models], starts):
        keys = [key for key in tables[0] if len({table.get(key) for table in tables}) > 1][:3]
        if keys:
            return [", ".join(f"{k} = {number(t[k], 4)}" for k in keys if k in t) for t in tables]
    return [""] * len(solutions)


def time_scene(solutions: Sequence[Solution], name: object, drawn: int = 0) -> Scene:
    """Names against time. `drawn` lines are there already, so new ones take other styles."""
    model = model_of(solutions[0])
    if name is None:
        name = model.states[: MOST_STATES if len(solutions) == 1 else 1]
    listed = list(name) if isinstance(name, list | tuple) and name else [name]
    names = [quantities.checked(each, quantities.varying(model)) for each in listed]
    traces: list[Trace] = []
    for solution, case in zip(solutions, _telling_apart(solutions), strict=True):
        if not isinstance(solution, Trajectory | Cycle):
            raise ArgumentError("An equilibrium has no course in time. Give x= for a phase plane.")
        times, columns = _course(solution, names)
        for each, values in zip(names, columns, strict=True):
            legend = f"{plain(each)}, {case}" if case and len(names) > 1 else case or Name(each)
            traces.append(Trace(times, values, styles.series(drawn + len(traces)), legend))
    first, last = min(t.x[0] for t in traces), max(t.x[-1] for t in traces)
    title = Name(names[0]) if len(names) == 1 else ", ".join(map(plain, names))
    scene = Scene(
        Scale(Name("t"), first, last if last > first else first + 1),
        fitted(title, [trace.y for trace in traces]),
    )
    scene.traces = [_thinned(scene, trace) for trace in traces]
    for index, trace in enumerate(traces):
        _mark_stop(scene, solutions[index // len(names)], trace)
    return scene


def phase_scene(solutions: Sequence[Solution], name: object, x: object, drawn: int = 0) -> Scene:
    """One name against another: orbits with arrows, and equilibria by their stability."""
    known = quantities.varying(model_of(solutions[0]))
    x_name = quantities.checked(x, known) if x is not None else None
    y_name = quantities.checked(name, known) if name is not None else None
    x_name = x_name or next((each for each in known if each != y_name), known[0])
    y_name = y_name or next((each for each in known if each != x_name), known[0])
    courses = [_course(solution, (x_name, y_name))[1] for solution in solutions]
    scene = Scene(
        fitted(Name(x_name), [course[0] for course in courses]),
        fitted(Name(y_name), [course[1] for course in courses]),
    )
    with_cycles = any(isinstance(solution, Cycle) for solution in solutions)
    for index, (solution, (across, up)) in enumerate(zip(solutions, courses, strict=True)):
        if isinstance(solution, Trajectory):
            # Dashes mean instability here, and the starts tell the trajectories apart.
            color = styles.GREY if with_cycles else styles.series(drawn + index).color
            trace = Trace(across, up, styles.Style(color, 0.9, arrow=True))
            scene.traces.append(_thinned(scene, trace))
            scene.mark(across[0], up[0], styles.Style(color, marker="square", size=5.1), "start")
            _mark_stop(scene, solution, trace)
            continue
        word = stability_word(solution)
        if isinstance(solution, Cycle):
            style = replace(styles.CYCLES[word], marker="", width=1.7, arrow=True)
            scene.traces.append(Trace(across, up, style, f"{word} cycle"))
            continue
        scene.mark(across[0], up[0], styles.STEADY_STATES[word], f"{word} equilibrium", solution)
        if solution.name:
            scene.labels.append(Label(plain(solution.name), np.column_stack([across, up])))
    return scene


def _thinned(scene: Scene, trace: Trace) -> Trace:
    """A line of many turns is drawn finer, or it would fill its part of the frame."""
    factor = min(1.0, max(0.4, _ROOMY / (scene.along(trace, ())[1] or 1.0)))
    return replace(trace, style=replace(trace.style, width=round(factor * trace.style.width, 1)))


def _mark_stop(scene: Scene, solution: Solution, trace: Trace) -> None:
    if isinstance(solution, Trajectory) and not solution.complete:
        scene.mark(trace.x[-1], trace.y[-1], styles.STOPPED, "stopped early")
