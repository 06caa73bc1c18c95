"""Landmarks of the terms that depend on time alone, so that no step leaps over a pulse.

However narrow a pulse is, something slow inside it vanishes or turns at its centre, as t − 50
does in exp(−((t − 50)/w)²). Those moments are found before the run.
"""

import math

import numpy as np

from continuation.arrays import Floats
from continuation.model.evaluation import operations as op
from continuation.model.evaluation.graph import ONE
from continuation.model.evaluation.tape import Tape
from continuation.model.model import Model, structure_of

_WAVES = (op.SIN, op.COS, op.TAN, op.SINC, op.FLOOR)
_BLOCK, _MOST_BLOCKS = 4096, 1000


class Forcing:
    def __init__(self, model: Model, start: float, end: float) -> None:
        self.landmarks = np.empty(0)
        if model.autonomous:
            return
        structure = structure_of(model)
        graph, signals = structure.graph, _signals(model)
        self._values = np.array([*model.parameters.values()])

        def tape(nodes: list[int], slopes: list[int]) -> Tape:
            nodes = nodes + graph.directional(slopes, {structure.time: ONE})
            return Tape(graph, [structure.time, *structure.parameters], nodes)

        slow = [structure.time]
        slow += [n for n in signals if graph.nodes[n][0] in (op.ADD, op.SUB, op.SIN, op.COS)]
        phases = [graph.nodes[n][1] for n in signals if graph.nodes[n][0] in _WAVES]
        # A sum has no pulse that its terms lack, and may be mere rounding.
        shapes = [n for n in signals if graph.nodes[n][0] not in (op.ADD, op.SUB)]
        self._tape, turning = tape(shapes, []), tape(slow, slow)
        coarse = np.linspace(start, end, _BLOCK)
        speed = _finite(abs(self._run(tape([], phases), coarse))).max(initial=0.0)
        blocks = math.ceil(min(1 + 16 * speed * (end - start) / _BLOCK, _MOST_BLOCKS))
        edges = np.linspace(start, end, blocks + 1)
        zeros = [self._zeros(turning, *edges[each : each + 2]) for each in range(blocks)]
        self.landmarks = np.unique(np.concatenate(zeros))
        self._ranges = np.ptp(_finite(self._run(self._tape, coarse)), axis=1)[:, None]

    def _run(self, tape: Tape, times: Floats) -> Floats:
        return tape(np.vstack([times, np.repeat(self._values[:, None], len(times), axis=1)]))

    def _zeros(self, tape: Tape, start: float, end: float) -> Floats:
        times = np.linspace(start, end, _BLOCK)
        positive = self._run(tape, times) > 0
        rows, columns = np.nonzero(np.diff(positive, axis=1))
        low, high = times[columns], times[columns + 1]
        for _ in range(44):
            middle = (low + high) / 2
            same = (self._run(tape, middle)[rows, np.arange(len(rows))] > 0) == positive[
                rows, columns
            ]
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        return high

    def inside(self, start: float, end: float) -> Floats:
        first, last = self.landmarks.searchsorted((start, end))
        return self.landmarks[first:last]

    def missed(self, start: float, end: float) -> float | None:
        """The first landmark at which the forcing is far from what the step's ends suggest."""
        margin = 1e-9 * (end - start) + 1e-13 * abs(end)
        times = self.inside(start + 2 * margin, end - 2 * margin)
        if not len(times):
            return None
        values = self._run(self._tape, np.concatenate([[start + margin, end - margin], times]))
        chord = values[:, :1] + (values[:, 1:2] - values[:, :1]) * (times - start) / (end - start)
        far = (abs(values[:, 2:] - chord) > 0.05 * (self._ranges + abs(chord))).any(axis=0)
        return float(times[far.argmax()]) if far.any() else None


def _signals(model: Model) -> list[int]:
    """The nodes of the equations that depend on time and on no state."""
    structure = structure_of(model)
    graph, timed = structure.graph, {structure.time}
    stateful = {*structure.states, *(node for row in structure.lagged for node in row)}
    for node in graph.needed(structure.unlocked(structure.rates)):
        operands = graph.nodes[node][1:]
        if stateful.intersection(operands):
            stateful.add(node)
        elif timed.intersection(operands):
            timed.add(node)
    return sorted(timed)


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)
