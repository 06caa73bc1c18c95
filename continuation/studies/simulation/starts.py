"""The many ways to give a start or a history, each as a function of time."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from continuation.arrays import Floats
from continuation.errors import ArgumentError, UnknownNameError, suggest
from continuation.integration.past import History
from continuation.model.language.syntax import clean_name
from continuation.model.model import Model, state_index, structure_of
from continuation.results.cycle import Cycle
from continuation.results.point import Point
from continuation.results.trajectory import Trajectory


def as_history(
    model: Model, given: Any, origin: float, what: str, others: Mapping[str, Any]
) -> History:
    """The states at times up to `origin`. `others` has those that a mapping leaves out."""
    if isinstance(given, Point | Trajectory):
        return _from_result(model, given, origin, what)
    if given is None or isinstance(given, Mapping):
        return _from_mapping(model, given or {}, what, others)
    if callable(given):
        return lambda time: _vector(model, _called(given, time, what), f"{what} at t = {time:g}")
    constant = _vector(model, given, what)
    return lambda _: constant


def _called(function: Callable[[float], Any], time: float, what: str) -> Any:
    try:
        return function(time)
    except Exception as error:
        raise ArgumentError(f"{what} failed at t = {time:g}: {error!r}") from error


def _vector(model: Model, values: Any, what: str) -> Floats:
    try:
        vector = np.atleast_1d(np.array(values))
        fits = vector.dtype.kind in "iuf" and vector.shape == (len(model.states),)
    except ValueError:
        fits = False
    if not (fits and np.isfinite(vector).all()):
        raise ArgumentError(
            f"{what} must give a finite number for each of the {len(model.states)} state(s) "
            f"({', '.join(model.states[:10])}), not {values!r}."
        )
    return vector.astype(float)


def _from_result(model: Model, result: Point | Trajectory, origin: float, what: str) -> History:
    known = state_index(result.base if isinstance(result, Point) else result.model)
    if missing := [name for name in model.states if name not in known]:
        raise ArgumentError(f"{what} comes from a model without the state {missing[0]!r}.")
    order = [known[name] for name in model.states]
    if isinstance(result, Cycle):
        return lambda time: result(time - origin)[order]
    if isinstance(result, Point):
        return lambda _: result.state[order]
    first, last = result.t[0], result.t[-1]

    def shifted(time: float) -> Floats:
        moment = last + (time - origin)
        if moment < first - 1e-5 * (last - first):
            raise ArgumentError(
                f"{what} is a trajectory of length {last - first:g}, shorter than the delay "
                f"{max(model.delays):g} that it must cover."
            )
        return result(max(moment, first))[order]

    return shifted


def _from_mapping(
    model: Model, given: Mapping[Any, Any], what: str, others: Mapping[str, Any]
) -> History:
    values = {**others, **{clean_name(str(name)): value for name, value in given.items()}}
    for name in values:
        if name in model.parameters:
            raise UnknownNameError(f"{name!r} in {what} is a parameter: use with_parameters.")
        if name not in model.equations:
            raise UnknownNameError(
                f"Unknown state {name!r} in {what}. {suggest(name, model.states)}"
            )
    if missing := [name for name in model.states if name not in values]:
        raise ArgumentError(
            f"Neither {what} nor the model gives an initial value for {', '.join(missing[:10])}."
        )
    if all(isinstance(value, Real) for value in values.values()):
        return as_history(model, [values[name] for name in model.states], 0.0, what, {})
    parts = [_component(model, values[name], f"{name} in {what}") for name in model.states]
    return as_history(model, lambda time: [part(time) for part in parts], 0.0, what, {})


def _component(model: Model, value: Any, what: str) -> Callable[[float], Any]:
    if not isinstance(value, str):
        return value if callable(value) else lambda _: value
    structure, blank = structure_of(model), np.zeros(len(model.states))
    used = structure.graph.needed(structure.present([structure.lower(value, what)]))
    if set(structure.states).intersection(used):
        raise ArgumentError(f"{what} may use t and parameters, but {value!r} uses a state.")
    timed = "t" not in model.parameters
    return lambda time: float(model.evaluate(value, blank, {"t": time} if timed else {}))
