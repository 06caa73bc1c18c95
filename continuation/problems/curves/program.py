"""A tape with linear solves between its stretches, so that one kernel serves every curve."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from continuation.arrays import Floats, Integers
from continuation.model.evaluation.graph import ZERO, Graph
from continuation.model.evaluation.tape import Tape
from continuation.problems.curves.terms import Term, Vector, nodes

Rows = Sequence[Mapping[int, int]]  # of a sparse matrix: column, node


class Solution(NamedTuple):
    """x with M x = b, and det M = sign·exp(log)."""

    x: list[Term]
    sign: Term
    log: Term
    rows: Rows


class Program(NamedTuple):
    """`code`, `blank` and `outputs` are those of a tape.

    stages   a row for each solve: the end of the code that it needs, its size n, the end of its
             entries, and the first of the n + 2 registers that take x, sign and log
    entries  rows of (i, j, register); j = n is the right-hand side and i = n the scale of x[j]
    """

    code: Integers
    stages: Integers
    entries: Integers
    outputs: Integers
    blank: Floats


class Builder:
    """Collects solves in the order in which they are to run."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._solves: list[tuple[list[Term], list[tuple[int, int, int]]]] = []

    def __len__(self) -> int:
        return len(self._solves)

    def inputs(self, name: str, count: int) -> list[Term]:
        return [Term(self.graph, self.graph.input("curve", name, i)) for i in range(count)]

    def unknowns(self, count: int) -> list[Term]:
        """The x of the next solve."""
        return self.inputs(f"solve {len(self)}", count)

    def solve(self, rows: Rows, rhs: Vector, scales: Vector) -> Solution:
        size, results = len(rows), self.unknowns(len(rows) + 2)
        entries = [(i, j, node) for i, row in enumerate(rows) for j, node in row.items()]
        entries += [(i, size, term.node) for i, term in enumerate(rhs) if term.node != ZERO]
        entries += [(size, j, term.node) for j, term in enumerate(scales)]
        self._solves.append((results, entries))
        return Solution(results[:size], results[size], results[size + 1], rows)

    def annul(self, residuals: Vector, scales: Vector) -> Solution:
        """Solve equations that are linear in `unknowns`."""
        graph, unknowns = self.graph, nodes(self.unknowns(len(residuals)))
        offsets = graph.substitute(nodes(residuals), dict.fromkeys(unknowns, ZERO))
        rows = graph.gradients(nodes(residuals), unknowns)
        return self.solve(rows, [-Term(graph, node) for node in offsets], scales)

    def last_row_of_inverse(self, rows: Rows, scales: Vector) -> list[Term]:
        """The w with Mᵀw = (0, ..., 0, 1)."""
        columns: list[dict[int, int]] = [{} for _ in rows]
        for i, row in enumerate(rows):
            for j, node in row.items():
                columns[j][i] = node
        return self.solve(columns, self.last_unit(len(rows)), scales).x

    def last_unit(self, size: int) -> list[Term]:
        return [Term(self.graph, self.graph.constant(i == size - 1)) for i in range(size)]

    def lower(self, inputs: Vector, outputs: Vector) -> Program:
        """The program whose first registers are `inputs`. Its last stage solves nothing."""
        solved = [term for results, _ in self._solves for term in results]
        entries = np.array([entry for _, listed in self._solves for entry in listed])
        wanted = [*entries[:, 2].tolist(), *nodes(outputs)]
        tape = Tape(self.graph, nodes([*inputs, *solved]), wanted)
        sizes = np.array([len(results) for results, _ in self._solves] + [2])
        ends = np.cumsum([len(listed) for _, listed in self._solves] + [0])
        code, stops, renamed = _in_stages(tape, np.split(tape.outputs, ends[:-1]))
        entries[:, 2] = renamed[tape.outputs[: len(entries)]]
        stages = np.column_stack([stops, sizes - 2, ends, len(inputs) + np.cumsum(sizes) - sizes])
        return Program(code, stages, entries, renamed[tape.outputs[len(entries) :]], tape.blank)


def _in_stages(tape: Tape, wanted: Sequence[Integers]) -> tuple[Integers, Integers, Integers]:
    """The code sorted by the first stage to need each row, the stages' ends, the new registers."""
    first = len(tape.blank) - len(tape.code)
    needs = np.full(len(tape.blank), len(wanted))
    for index in reversed(range(len(wanted))):
        needs[wanted[index]] = index
    stage = needs.tolist()
    for row, operands in reversed(list(enumerate(tape.code[:, 1:].tolist(), first))):
        for operand in operands:
            stage[operand] = min(stage[operand], stage[row])
    order, renamed = np.argsort(stage[first:], kind="stable"), np.arange(len(tape.blank))
    renamed[first + order] = first + np.arange(len(order))
    code = tape.code[order]
    code[:, 1:] = renamed[code[:, 1:]]
    return code, np.cumsum(np.bincount(stage[first:], minlength=len(wanted))), renamed
