"""The equations of an equilibrium, laid out for the kernels of the search.

They are f(x, x, ..., x) = 0, delayed states taking their present values, followed by L·x - T = 0
for each conservation law. A box is an array with a row (low, high) for each state and then for
the mode of each switch.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from continuation.arrays import Booleans, Floats, Integers
from continuation.model.evaluation.intervals import ULP
from continuation.model.evaluation.intervals_tape import enclose
from continuation.model.evaluation.tape import Tape
from continuation.model.field import Field
from continuation.studies.search.consequences import consequences
from continuation.studies.search.sizes import natural_sizes

PINNED = -1  # in place of the equation of a state that is held at its value
_FOLDED = 8 * ULP  # the rounding of a constant that differentiation has folded
_DEPENDENT = 1e-12  # relative: a law that is left with no more than this repeats the others


class Program(NamedTuple):
    """One tape on intervals. `*_rows` are the rows of `code` that each group of outputs needs."""

    code: Integers
    registers: Floats
    varying: Booleans
    values: Integers  # the register of each equation
    value_rows: Integers
    slopes: Integers  # the register of each entry of the Jacobian
    slope_rows: Integers
    zeros: Integers  # the equations and their consequences
    zero_rows: Integers


class _Nodes(NamedTuple):
    inputs: list[int]  # states, modes, then parameters and totals
    equations: list[int]
    guards: list[int]
    slopes: list[int]


class System:
    """A field's equilibrium equations at its parameter values."""

    def __init__(self, field: Field) -> None:
        self.field, self.size, self.switches = field, field.size, len(field.guards)
        self._nodes = nodes = field.cached("search nodes", self._build_nodes)
        self.tape = field.cached(
            "search tape", lambda: Tape(field.graph, nodes.inputs, nodes.equations + nodes.slopes)
        )
        self._values = field.cached(
            "search values", lambda: Tape(field.graph, nodes.inputs, nodes.equations + nodes.guards)
        )
        self.inputs = np.array([*[np.nan] * (self.size + self.switches), *field.values.values()])
        start = np.array([abs(field.model.start.get(name, 0.0)) for name in field.model.states])
        self.sizes = natural_sizes(self._values, self.inputs, np.where(start > 0, start, 1.0))
        self._weights = np.zeros((len(field.laws), self.size))
        for row, law in zip(self._weights, field.laws, strict=True):
            row[[index for index, _ in law.weights]] = [weight for _, weight in law.weights]
        self.rows = self.rows_without(np.zeros(self.size, dtype=bool))

    def _build_nodes(self) -> _Nodes:
        field, graph, structure = self.field, self.field.graph, self.field.structure
        named = {name: graph.input("parameter", name) for name in field.values}
        equations = structure.present(structure.rates)
        for law in field.laws:
            terms = (graph.mul(graph.constant(w), structure.states[i]) for i, w in law.weights)
            equations.append(graph.sub(graph.total(terms), named[law.name]))
        gradients = graph.gradients(equations, structure.states)
        return _Nodes(
            [*structure.states, *(mode for _, mode in structure.switches), *named.values()],
            equations,
            structure.present(field.guards),
            [row.get(column, 0) for row in gradients for column in range(self.size)],
        )

    def _build_program(self) -> tuple[Program, Integers, Integers]:
        """The program without its parameter values, the rows that set them up, and the guards."""
        graph, nodes, unknowns = self.field.graph, self._nodes, self.size + self.switches
        varying = set(nodes.inputs[:unknowns])
        for node in graph.needed(nodes.equations):
            if varying.intersection(graph.nodes[node][1:]):
                varying.add(node)
        extra = consequences(graph, nodes.equations, nodes.inputs[: self.size], varying)
        groups = (nodes.equations, nodes.guards, nodes.slopes, nodes.equations + extra)
        tape = Tape(graph, nodes.inputs, [node for group in groups for node in group])
        values, guards, slopes, zeros = np.split(tape.outputs, np.cumsum([*map(len, groups[:3])]))
        first = len(tape.blank) - len(tape.code)
        moves = np.arange(len(tape.blank)) < unknowns
        for out, operands in enumerate(tape.code[:, 1:].tolist(), first):
            moves[out] = any(moves[operand] for operand in operands)

        def rows_for(*outputs: Integers) -> Integers:
            needed = set(np.concatenate(outputs).tolist())
            for row in reversed(range(len(tape.code))):
                if first + row in needed:
                    needed.update(tape.code[row, 1:].tolist())
            return np.array(
                [r - first for r in sorted(needed) if r >= first and moves[r]], np.int64
            )

        # Differentiation folds constants, which rounds them: those are given some room.
        written = [graph.values.get(node) for node in graph.needed(nodes.equations)]
        folded = ~np.isin(abs(tape.blank), [abs(x) for x in written if x]) & (tape.blank % 0.5 != 0)
        registers = tape.blank[:, None] + np.outer(folded * abs(tape.blank), [-_FOLDED, _FOLDED])
        program = Program(
            tape.code, registers, moves,
            values, rows_for(values, guards),
            slopes.reshape(-1, self.size), rows_for(values, slopes),
            zeros, rows_for(zeros),
        )  # fmt: skip
        return program, np.flatnonzero(~moves[first:]), guards

    @cached_property
    def _prepared(self) -> tuple[Program, Integers]:
        program, fixed_rows, guards = self.field.cached("search program", self._build_program)
        registers = program.registers.copy()
        registers[: len(self.inputs)] = self.inputs[:, None]
        enclose(program.code, fixed_rows, registers)
        return program._replace(registers=registers), guards

    @property
    def program(self) -> Program:
        return self._prepared[0]

    def ranges(self, box: Floats) -> tuple[Floats, Floats]:
        """Enclosures of the equations and of the guards. Modes left off follow their guards."""
        program, guards = self._prepared
        program.registers[self.size : self.size + self.switches] = np.nan
        program.registers[: len(box)] = box
        enclose(program.code, program.value_rows, program.registers)
        return program.registers[program.values], program.registers[guards]

    def rows_without(self, pinned: Booleans) -> Integers:
        """An equation for each state that is not pinned, the laws standing in for some of them."""
        rows = np.where(pinned, PINNED, np.arange(self.size))
        weights = self._weights * ~pinned
        if weights.any():
            triangle, laws = qr(weights.T, mode="r", pivoting=True)
            diagonal = abs(np.diag(triangle))
            laws = laws[: np.count_nonzero(diagonal > _DEPENDENT * diagonal[0])]
            rows[qr(weights[laws], mode="r", pivoting=True)[1][: len(laws)]] = self.size + laws
        return rows
