"""A graph lowered to a flat list of instructions."""

from collections.abc import Sequence

import numpy as np

from continuation.arrays import Floats
from continuation.model.evaluation import operations as op
from continuation.model.evaluation.graph import Graph
from continuation.model.evaluation.interpreter import run, run_lanes
from continuation.model.evaluation.rounding import (
    COMPENSATED,
    EPSILON,
    bound_errors,
    run_compensated,
)


class Tape:
    """Registers hold the inputs, then the constants, then one result for each row of `code`.

    `outputs` lists the registers of the outputs. `blank` is a set of registers with the constants
    in place and the inputs NaN.
    """

    def __init__(self, graph: Graph, inputs: Sequence[int], outputs: Sequence[int]) -> None:
        needed, nodes = graph.needed(outputs), graph.nodes
        constants = [node for node in needed if nodes[node][0] == op.CONSTANT]
        steps = [node for node in needed if nodes[node][0] < op.CONSTANT]
        order = [*inputs, *constants, *steps]
        register = np.full(len(nodes), -1, dtype=np.int64)
        register[order] = np.arange(len(order))
        self.code = np.array([nodes[node] for node in steps], dtype=np.int64).reshape(-1, 4)
        self.code[:, 1:] = register[self.code[:, 1:]]
        self.outputs = register[list(outputs)]
        if (register[needed] < 0).any():
            raise AssertionError("the outputs depend on an input that the tape was not given")
        self.input_count = len(inputs)
        self.blank = np.full(len(order), np.nan)
        self.blank[register[constants]] = [graph.values[node] for node in constants]

    def registers(self, inputs: Floats) -> Floats:
        """Registers ready to run, for a vector of inputs or a matrix with one column a point."""
        if inputs.ndim == 1:
            registers = self.blank.copy()
        else:
            registers = np.empty((len(self.blank), inputs.shape[1]))
            leaves = len(self.blank) - len(self.code)
            registers[:leaves] = self.blank[:leaves, None]
        registers[: len(inputs)] = inputs
        return registers

    def __call__(self, inputs: Floats) -> Floats:
        """The outputs, shaped like the inputs. Inputs left off the end are NaN."""
        registers = self.registers(inputs)
        (run if inputs.ndim == 1 else run_lanes)(self.code, registers)
        return registers[self.outputs]

    def compensated(self, inputs: Floats) -> Floats:
        """The outputs at one point, free of cancellation in their arithmetic."""
        registers = self.registers(inputs)
        run_compensated(self.code, registers)
        return registers[self.outputs]

    def with_errors(
        self, inputs: Floats, spread: Floats | None = None, *, compensated: bool = False
    ) -> tuple[Floats, Floats]:
        """The outputs at one point, and bounds on their rounding errors.

        `spread` holds any further errors of the first inputs.
        """
        registers, errors = self.registers(inputs), np.zeros(len(self.blank))
        if spread is not None:
            errors[: len(spread)] = spread
        (run_compensated if compensated else run)(self.code, registers)
        bound_errors(self.code, registers, errors, COMPENSATED if compensated else EPSILON)
        return registers[self.outputs], errors[self.outputs]
