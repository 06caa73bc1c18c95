"""Simulation: checks the arguments and records a flight."""

import math
import sys
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from continuation.arrays import Floats
from continuation.errors import ArgumentError, ContinuationWarning, suggest
from continuation.integration.events import UNDERFLOW
from continuation.integration.flight import Flight, columns
from continuation.integration.program import program_of
from continuation.integration.scipy_flight import METHODS, SciPyFlight
from continuation.integration.stops import Pace
from continuation.model.model import Model, structure_of
from continuation.results.point import Point, domain_limits
from continuation.results.trajectory import Trajectory
from continuation.studies.simulation.starts import as_history

Start: TypeAlias = (
    Mapping[str, Any] | ArrayLike | Point | Trajectory | Callable[[float], Any] | None
)

INTERRUPTED = "it was interrupted. Give this trajectory as the start of another to go on."
_TOO_SHORT = (
    "the steps have become too short ever to reach the end. If the equations are stiff, leave out "
    "`method`."
)
_BATCH, _MOST_STEPS = 50_000, 1e8


def simulate(
    model: Model,
    t_end: float | tuple[float, float],
    start: Start = None,
    *,
    history: Start = None,
    tolerance: float = 1e-10,
    method: str | None = None,
) -> Trajectory:
    """Solve the model's equations from t = 0 to `t_end`, or over a pair (first, last) of times.

    start       a mapping that overrides the model's start, a vector, a point, a cycle, the end of
                a trajectory, or a function of t. A mapping may hold functions and texts of t. For
                a delay equation this is also the history. The parameters are always the model's.
    history     the states before the first time, in the same forms, where they differ from `start`
    tolerance   of one step, relative to each state's own size
    method      SciPy's "LSODA", "BDF", "Radau", "DOP853" or "RK45", in place of the compiled
                default, which is far faster and copes with stiffness

    A run that cannot be finished warns, and returns what was computed with the cause in `notes`.
    """
    if not isinstance(model, Model):
        hint = " To start from it, pass point.model." if isinstance(model, Point) else ""
        raise ArgumentError(f"simulate needs a Model, not a {type(model).__name__}.{hint}")
    span = _span(t_end)
    if not (_is_number(tolerance) and 1e-13 <= tolerance <= 1e-2):
        raise ArgumentError(f"tolerance must be from 1e-13 to 1e-2, not {tolerance!r}.")
    if method is not None and method not in METHODS:
        raise ArgumentError(f"Unknown method {method!r}. {suggest(method, METHODS)}")
    if history is not None and not model.delays:
        raise ArgumentError("The model has no delays, so it takes a start and no history.")
    if start is None and history is None and model.history and model.delays:
        start, history = model.start, model.history
    given, what = (
        (history, "history") if start is None and history is not None else (start, "start")
    )
    past = as_history(model, given, span[0], what, model.start)
    state = past(span[0]).copy()
    if history is not None:
        past = as_history(
            model, history, span[0], "history", dict(zip(model.states, state, strict=True))
        )
    if method is None and not program_of(structure_of(model), model.delays).pattern.complete:
        method = "BDF"  # its sparse factors are made by blocks, and far more seldom
    build = Flight if method is None else partial(SciPyFlight, method)
    flight = build(
        model, lambda time: past(time) if time < span[0] else state, tolerance,
        origin=span[0], end=span[1], coarseness=0.0,
    )  # fmt: skip
    trajectory = _recorded(flight, span[1])
    for note in trajectory.notes:
        warnings.warn(note, ContinuationWarning, stacklevel=2)
    return trajectory


def _recorded(flight: Flight, end: float) -> Trajectory:
    pace, blocks, notes = Pace(flight.time, _BATCH, _MOST_STEPS), list[Floats](), []
    # The start alone, should the run be interrupted before its first step.
    start = np.concatenate([[flight.time], flight.state, np.zeros_like(flight.state)])[None]
    try:
        for block in flight.blocks(sys.maxsize // 2, end):
            blocks.append(block)
            if pace.hopeless(flight.steps, flight.time, end - flight.time):
                notes.append(_TOO_SHORT)
                break
    except KeyboardInterrupt:
        notes.append(INTERRUPTED)
    times, states, rates = columns(blocks if any(map(len, blocks)) else [start])
    if flight.model.domain:
        edged = np.clip(states, *domain_limits(flight.model))
        states = np.where(abs(edged - states) < UNDERFLOW, edged, states)
    stopped = f"The simulation stopped at t = {times[-1]:.10g}: "
    causes = [flight.note] if flight.stop else notes
    return Trajectory(flight.model, times, states, rates, tuple(stopped + x for x in causes))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _span(t_end: Any) -> tuple[float, float]:
    pair = t_end if isinstance(t_end, tuple | list) and len(t_end) == 2 else (0.0, t_end)
    if not (all(map(_is_number, pair)) and pair[0] < pair[1]):
        raise ArgumentError(
            f"t_end must be a positive, finite number, or a rising pair of times, not {t_end!r}."
        )
    return float(pair[0]), float(pair[1])
