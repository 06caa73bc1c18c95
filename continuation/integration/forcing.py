"""Landmarks of the terms that depend on time alone, so that no step leaps over a pulse.

However narrow a pulse is, something slow inside it vanishes or turns at its centre, as t − 50
does in exp(−((t − 50)/w)²). Those moments are found beforehand, and steps end on them.
"""

import math
from itertools import pairwise

import numpy as np

from continuation.arrays import Floats
from continuation.integration.program import rates_and_conditions
from continuation.model.evaluation import operations as op
from continuation.model.evaluation.graph import ONE
from continuation.model.evaluation.tape import Tape
from continuation.model.model import Model, structure_of

_WAVES = (op.SIN, op.COS, op.TAN, op.SINC, op.FLOOR)
_BLOCK, _MOST_BLOCKS = 4096, 1000
_LOOKS_PER_RADIAN, _HALVINGS = 16, 44
_SLIGHTLY, _NOISE = 1e-9, 0.1


def is_forced(model: Model) -> bool:
    """Whether the equations, or the conditions of events, depend on time."""
    if not model.events:
        return not model.autonomous
    structure = structure_of(model)
    return structure.time in structure.graph.needed(rates_and_conditions(structure))


def landmarks(model: Model, start: float, end: float) -> Floats:
    structure, parameters = structure_of(model), np.array([*model.parameters.values()])
    if "forcing" not in structure.cache:
        structure.cache["forcing"] = _tapes(model)
    phase_speeds, turning = structure.cache["forcing"]

    def run(tape: Tape, times: Floats) -> Floats:
        return tape(np.vstack([times, np.repeat(parameters[:, None], len(times), axis=1)]))

    def zeros(first: float, last: float) -> Floats:
        times = np.linspace(first, last, _BLOCK)
        values = np.nan_to_num(run(turning, times), posinf=0.0, neginf=0.0)
        # A sum may be mere rounding, which shows when the time is changed very slightly.
        jitter = abs(run(turning, times + _SLIGHTLY * (last - first)) - values)
        noisy = np.nan_to_num(jitter).sum(axis=1) > _NOISE * abs(values).sum(axis=1)
        positive = (values > 0) & ~noisy[:, None]
        rows, columns = np.nonzero(np.diff(positive, axis=1))
        low, high, before = times[columns], times[columns + 1], positive[rows, columns]
        for _ in range(_HALVINGS if len(rows) else 0):
            middle = (low + high) / 2
            same = (run(turning, middle)[rows, np.arange(len(rows))] > 0) == before
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        return high

    speeds = abs(run(phase_speeds, np.linspace(start, end, _BLOCK)))
    radians = speeds[np.isfinite(speeds)].max(initial=0.0) * (end - start)
    blocks = math.ceil(min(1 + _LOOKS_PER_RADIAN * radians / _BLOCK, _MOST_BLOCKS))
    edges = np.linspace(start, end, blocks + 1)
    return np.unique(np.concatenate([zeros(*pair) for pair in pairwise(edges)]))


def _tapes(model: Model) -> tuple[Tape, Tape]:
    """For the speeds of the phases of waves; and for sums and waves, with their slopes."""
    structure = structure_of(model)
    graph, signals = structure.graph, _signals(model)
    inputs, clock = [structure.time, *structure.parameters], {structure.time: ONE}
    slow = [n for n in signals if graph.nodes[n][0] in (op.ADD, op.SUB, op.SIN, op.COS)]
    phases = [graph.nodes[n][1] for n in signals if graph.nodes[n][0] in _WAVES]
    turning = Tape(graph, inputs, [structure.time, *slow, *graph.directional(slow, clock)])
    return Tape(graph, inputs, graph.directional(phases, clock)), turning


def _signals(model: Model) -> list[int]:
    """The nodes of the equations that depend on time and on no state."""
    structure = structure_of(model)
    graph, timed = structure.graph, {structure.time}
    stateful = {*structure.states, *(node for row in structure.lagged for node in row)}
    for node in graph.needed(structure.unlocked(rates_and_conditions(structure))):
        operands = graph.nodes[node][1:]
        if stateful.intersection(operands):
            stateful.add(node)
        elif timed.intersection(operands):
            timed.add(node)
    return sorted(timed)
