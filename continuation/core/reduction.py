"""From a user's model to the autonomous one, without counters, on which continuation runs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from continuation.arrays import Floats
from continuation.errors import ModelError, StartError
from continuation.integration.flight import Flight
from continuation.integration.forcing import landmarks
from continuation.model.conservation import anchored
from continuation.model.evaluation.tape import Tape
from continuation.model.model import Model, state_index, structure_of
from continuation.model.reduction.counters import counters
from continuation.model.reduction.stimuli import Ranges, Unforced, unforced
from continuation.model.reduction.tables import with_constants, with_new_parameters, without_states
from continuation.model.structure.invariants import invariants
from continuation.results.point import Point
from continuation.results.remarks import SET_ASIDE, UNFORCED, listed
from continuation.results.trajectory import Trajectory

Solution = TypeVar("Solution", bound=Point)
_TOLERANCE, _MOST_STEPS = 1e-10, 200_000  # of the run through a stimulus, as in `simulate`
_OFF_START = 0.137  # moves a start, where many terms vanish, to a state that is in no way special


class Reduction(NamedTuple):
    """`remarks` say how `model` differs from the user's. It holds from the time `since`."""

    model: Model
    remarks: tuple[str, ...] = ()
    since: float = 0.0


def reduced(model: Model, over: Ranges | None = None, *, stimulated: bool = False) -> Reduction:
    """The model itself, unless it has counters, a stimulus, or weights that hold `over`.

    With `stimulated`, the start is moved to where any stimulus leaves it. What cannot be reduced,
    such as periodic forcing, is left for `Field` to refuse.
    """
    over, result = over or {}, Reduction(model)
    if model.events:
        return result
    if not model.autonomous:
        if (late := unforced(model, over)) is None:
            return result
        result = _without_time(model, late, over, stimulated)
    result = _without_counters(result, [*over])
    if anchors := anchored(result.model, [*over]):
        return result._replace(model=with_new_parameters(result.model, anchors))
    return result


def restarted(point: Solution, over: Ranges) -> Solution:
    """The point, ready for a run over parameters that may be in the weights of its laws."""
    anchors = anchored(point.base, [*over])
    if anchors.keys() <= point.base.parameters.keys():
        return point
    return replace(point, base=with_new_parameters(point.base, anchored(point.model, [*over])))


def reduced_trajectory(trajectory: Trajectory, over: Ranges) -> tuple[Trajectory, tuple[str, ...]]:
    """The same motion as one of the reduced model, and the remarks on that."""
    model, remarks, since = reduced(trajectory.model, over)
    if model is trajectory.model:
        return trajectory, ()
    if since and trajectory.t[-1] <= since:
        raise StartError(
            f"The trajectory ends before the stimulus does, by t = {since:g}. Simulate for longer, "
            "or simulate model.frozen({'t': ...}) for the cycles during the stimulus."
        )
    columns = [state_index(trajectory.model)[name] for name in model.states]
    states, rates = trajectory.states[:, columns], trajectory.rates[:, columns]
    return replace(trajectory, model=model, states=states, rates=rates), remarks


def _without_counters(whole: Reduction, free: Sequence[str]) -> Reduction:
    states, zeros = counters(whole.model, free)
    if not states:
        return whole
    model = without_states(whole.model, states, zeros)
    lost = _used(whole.model, free) - _used(model, free)
    if lost:
        raise ModelError(
            f"{min(lost)} acts only on states that count ({listed(states)}), so it changes no "
            "equilibrium or cycle. Vary another parameter."
        )
    they, them = ("it only counts", "it") if len(states) == 1 else ("they only count", "them")
    remark = (
        f"{SET_ASIDE}, since {they}: {listed(states)}. No other state depends on {them}"
        f"{_while(whole.model, zeros)}. A simulation of the original model keeps {them}."
    )
    return Reduction(model, (*whole.remarks, remark), whole.since)


def _used(model: Model, names: Sequence[str]) -> set[str]:
    structure = structure_of(model)
    return {name for name in names if structure.graph.input("parameter", name) in structure.used}


def _while(model: Model, names: Sequence[str]) -> str:
    values = [f"{name} = {model.parameters[name]:g}" for name in names]
    return f" while {listed(values)}" if names else ""


def _without_time(model: Model, late: Unforced, over: Ranges, stimulated: bool) -> Reduction:
    condition = f" from t = {late.time:g} on" * bool(late.time) + _while(model, late.relied_on)
    if late.idle:
        raise ModelError(_idle(model, late, over, condition))
    still, remark = with_constants(model, late.relied_on), f"{UNFORCED}{condition}."
    if not still.autonomous:
        still = still.frozen({"t": 2 * late.time})  # by then what only decays has underflowed
    if not late.time:
        return Reduction(still, (remark,))
    remark += " They are used as they then stay."
    if stimulated or _changes_totals(model, still, [*over]):
        still = still.with_start(_after_stimulus(model, late.time))
        given = _while(model, [name for name in over if name in model.parameters])
        remark += f" The start, which fixes any conserved total, is the state at that time{given}."
    return Reduction(still, (remark,), late.time)


def _changes_totals(model: Model, still: Model, free: Sequence[str]) -> bool:
    """Whether some sum is conserved only once the stimulus is over, as after an injection."""
    late = invariants(structure_of(still), still.parameters, free)
    return bool(late.laws or late.varying) and len(still.conserved) > len(model.conserved)


def _after_stimulus(model: Model, time: float) -> dict[str, float]:
    start = np.array([model.start.get(name, 0.0) for name in model.states])
    pasts = {state_index(model)[name]: text for name, text in model.history.items()}

    def history(moment: float) -> Floats:
        state = start.copy()
        for index, text in pasts.items():
            if moment < 0 or model.states[index] not in model.start:
                state[index] = model.evaluate(text, start, {"t": moment})
        return state

    flight = Flight(model, history if model.delays else start, _TOLERANCE, end=time)
    for _ in flight.blocks(_MOST_STEPS, time):
        pass
    if flight.time < time:
        raise ModelError(
            f"The state after the stimulus is needed, but a simulation stopped at t = "
            f"{flight.time:g}: {flight.note or 'it takes too many steps.'} Use "
            f"model.frozen({{'t': {time:g}}}) with a start of your own."
        )
    return dict(zip(model.states, flight.state.tolist(), strict=True))


def _idle(model: Model, late: Unforced, over: Ranges, condition: str) -> str:
    name = late.idle[0]
    cause = f"{UNFORCED}{condition}, and then {name} has no effect."
    time = _most_effective(model, name, over[name], late.time) if late.time else None
    if time is None:
        return f"{cause} Vary another parameter."
    return (
        f"{cause} To continue the equations as they are during the stimulus, freeze the time: "
        f"model.frozen({{'t': {time:.10g}}}), or --freeze t={time:.10g}."
    )


def _most_effective(model: Model, name: str, ends: tuple[float, float], end: float) -> float | None:
    """A time at which the parameter changes the rates most: between two switches, or at a peak."""
    structure = structure_of(model)
    marks = np.unique([0.0, *landmarks(model, 0.0, end), end])
    exact = np.array([*(marks[1:] + marks[:-1]) / 2, *marks])
    times = np.array([float(f"{t:.{digits}g}") for digits in (3, 10) for t in exact])
    start = np.array([model.start.get(state, 0.0) for state in model.states])
    state = start + _OFF_START * np.where(start, start, 1.0) / np.arange(1, len(start) + 1)
    rates = structure.unlocked(structure.present(structure.rates))
    tape = Tape(structure.graph, [structure.time, *structure.states, *structure.parameters], rates)

    def rates_at(value: float) -> Floats:
        rest = np.array([*state, *{**model.parameters, name: value}.values()])
        return tape(np.vstack([times, np.repeat(rest[:, None], len(times), axis=1)]))

    with np.errstate(all="ignore"):
        change = abs(rates_at(ends[1]) - rates_at((ends[0] + ends[1]) / 2))
        change += abs(rates_at(ends[1]) - rates_at(ends[0]))
    effects = np.nan_to_num(change, posinf=0.0).sum(axis=0)
    return float(times[effects.argmax()]) if effects.any() else None
