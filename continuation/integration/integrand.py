"""The workspace of one trajectory, as Python sets it up and looks into it."""

import math
from collections.abc import Collection

import numpy as np

from continuation.arrays import Floats
from continuation.integration.events import NODES
from continuation.integration.explicit import STAGES
from continuation.integration.output import MOST_CUTS
from continuation.integration.probes import evaluate_at, round_off
from continuation.integration.program import program_of
from continuation.integration.stiffness import REVIEW
from continuation.integration.workspace import CLOCK, Flow, Scratch
from continuation.model.model import Model, structure_of

_MOST_POINTS, _MOST_VALUES = 4096, 1_000_000  # of output from one call of a kernel


class Integrand:
    """`flow`, `matrix` and `scratch` are replaced when the program or the size of the past is."""

    def __init__(self, model: Model, spans: Floats, pieces: Floats) -> None:
        """The past is given as pieces, and the last place is left for the first step."""
        self._structure, self._delays = structure_of(model), model.delays
        self._parameters = np.array([*model.parameters.values()])
        self._sliding, self.size = frozenset[int](), len(model.states)
        self.program = program = program_of(self._structure, self._delays)
        clock = self.clock = np.zeros(1, CLOCK)[0]
        clock["size"], clock["pieces"] = self.size, len(spans) - 1
        clock["shortest_delay"] = min(filter(None, self._delays), default=math.inf)
        clock["memory"] = max(self._delays, default=0.0) if model.autonomous else math.inf
        clock["next_review"], clock["patience"], clock["explicit_reach"] = REVIEW, 1, 1.0
        self.flow = Flow(
            clock, program.code, program.registers(self._parameters), program.states.copy(),
            program.switches.copy(), program.reads, np.array(self._delays, dtype=float), spans,
            pieces,
        )  # fmt: skip
        self.margins = np.zeros((len(program.switches), NODES))
        points = MOST_CUTS + 2 + min(_MOST_POINTS, _MOST_VALUES // self.size)
        self._allot(np.zeros(1), np.empty((points, 1 + 2 * self.size)))

    def _allot(self, stops: Floats, points: Floats) -> None:
        flow, self.matrix = self.flow, self.program.matrix()
        stages, errors = np.zeros((len(flow.states), STAGES)), np.zeros(len(flow.registers))
        self.scratch = Scratch(stages, errors, stops, points)
        self.clock["factored"] = 0.0
        for name, value in self.program.layout.items():
            self.clock[name] = value

    @property
    def tangent(self) -> bool:
        return len(self.flow.states) > self.size

    def set_sliding(self, index: int, sliding: bool) -> None:
        if sliding != (index in self._sliding):
            self._change_program(self._sliding ^ {index}, self.tangent)

    def add_tangent(self, vector: Floats, sizes: Floats) -> None:
        """Its past is constant."""
        self._change_program(self._sliding, True)
        pieces = np.concatenate([self.flow.pieces, np.zeros_like(self.flow.pieces)], axis=1)
        pieces[:, self.size :, 0] = self.flow.states["value"][self.size :] = vector
        self.flow.states["size"][self.size :] = sizes
        self.flow = self.flow._replace(pieces=pieces)

    def _change_program(self, sliding: Collection[int], tangent: bool) -> None:
        old, self._sliding = self.flow, frozenset(sliding)
        self.program = program = program_of(self._structure, self._delays, sliding, tangent)
        states, switches = program.states.copy(), program.switches.copy()
        states[: len(old.states)] = old.states
        states["output"] = program.states["output"]
        for name in ("mode", "slack", "reached"):
            switches[name] = old.switches[name]
        registers = program.registers(self._parameters)
        registers[switches["level"]] = old.registers[old.switches["level"]]
        self.flow = old._replace(
            code=program.code, registers=registers, states=states, switches=switches,
            reads=program.reads,
        )  # fmt: skip
        self._allot(self.scratch.stops, self.scratch.points)

    def look(self) -> Floats:
        """All the registers, at the present time and state."""
        clock, state = self.clock, self.flow.states["value"].copy()
        clock["end"] = clock["time"]
        evaluate_at(self.flow, clock["time"], state, clock["all_rows"])
        return self.flow.registers

    def rounding(self) -> Floats:
        """The errors of the registers that were just looked at."""
        round_off(self.flow, self.scratch.errors)
        return self.scratch.errors
