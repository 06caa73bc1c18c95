"""A trajectory that can be resumed, for callers that decide as they go how far to follow it."""

import enum
import math
from typing import NamedTuple

import numpy as np

from continuation.arrays import Floats
from continuation.integration import stepping
from continuation.integration.explicit import STAGES
from continuation.integration.output import MOST_CUTS
from continuation.integration.past import History
from continuation.integration.program import program_of
from continuation.integration.stiffness import REVIEW
from continuation.integration.workspace import CLOCK, TERMS, Flow, Scratch
from continuation.model.model import Model, structure_of

_END_OF_TIME = 1e100
_COARSENESS = 3e-5
_POINTS = 2048  # of output from one call of the kernel
_CALL_WORK = 30_000


class Stop(enum.Enum):
    BLOW_UP = enum.auto()
    UNDEFINED = enum.auto()
    CHATTER = enum.auto()
    END_OF_TIME = enum.auto()  # steps grew without limit, as they do at rest


class Stretch(NamedTuple):
    t: Floats
    states: Floats
    rates: Floats
    growth: float
    stop: Stop | None
    note: str


class Flight:
    def __init__(
        self,
        model: Model,
        start: Floats | History,
        tolerance: float = 1e-7,
        *,
        sizes: Floats | None = None,
    ) -> None:
        if model.delays:
            raise NotImplementedError
        self.model = model
        program, size = program_of(structure_of(model), (), (), False), len(model.states)
        clock = self._clock = np.zeros(1, CLOCK)[0]
        settings = {"tolerance": tolerance, "coarseness": _COARSENESS, "shortest_delay": math.inf}
        counts = {"size": size, "pieces": 1, "fresh": 1, "patience": 1, "next_review": REVIEW}
        for name, value in (program.layout | settings | counts).items():
            clock[name] = value
        clock["explicit_reach"], clock["memory"] = 1.0, 0.0 if model.autonomous else math.inf
        states, switches = program.states.copy(), program.switches.copy()
        states["value"] = start(0.0) if callable(start) else start
        states["size"], switches["mode"] = 0.0 if sizes is None else sizes, np.nan
        registers = program.registers([*model.parameters.values()])
        self._flow = Flow(
            clock, program.code, registers, states, switches, program.reads, np.zeros(0),
            np.ones((2, 2)), np.zeros((2, size, TERMS)),
        )  # fmt: skip
        self._matrix = program.matrix()
        self._scratch = Scratch(
            np.zeros((size, STAGES)), np.zeros(len(registers)), np.zeros((0, 0)), np.zeros(1),
            np.empty((_POINTS + MOST_CUTS, 1 + 2 * size)),
        )  # fmt: skip
        self._last = np.empty((0, 1 + 2 * size))
        self._stop: Stop | None = None
        self._note = ""

    @property
    def time(self) -> float:
        return float(self._clock["time"])

    @property
    def state(self) -> Floats:
        return np.array(self._flow.states["value"])

    @property
    def work(self) -> int:
        return int(self._clock["work"])

    def start_tangent(self) -> None:
        raise NotImplementedError

    def advance(self, steps: int, until: float = math.inf) -> Stretch:
        clock, blocks, size = self._clock, [self._last], len(self.model.states)
        last_step = int(clock["steps"]) + steps
        self._scratch.stops[0] = min(until, _END_OF_TIME)
        while not self._stop and clock["steps"] < last_step and self.time < until:
            clock["points"] = 0
            status = stepping.take_steps(self._flow, self._matrix, self._scratch, last_step)
            blocks.append(self._scratch.points[: clock["points"]].copy())
            clock["work"] += _CALL_WORK
            if status != stepping.PAUSED:
                states = self._flow.states
                index = int(
                    np.nan_to_num(abs(states["rate"]) / (abs(self.state) + 1e-290)).argmax()
                )
                past = np.median(abs(np.concatenate(blocks)[:, 1 + index]))
                grown = status == stepping.OVERFLOW or abs(self.state[index]) > 100 * past
                self._stop = Stop.BLOW_UP if grown else Stop.UNDEFINED
                self._note = f"no step succeeds from {self.model.states[index]}."
            elif self.time >= _END_OF_TIME:
                self._stop, self._note = Stop.END_OF_TIME, "the steps have grown without limit."
        points = np.concatenate(blocks)
        self._last = points[-1:].copy()
        t, values, rates = points[:, 0], points[:, 1 : 1 + size], points[:, 1 + size :]
        return Stretch(t, values, rates, math.nan, self._stop, self._note)
