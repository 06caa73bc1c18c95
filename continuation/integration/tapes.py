"""The tapes that a simulation runs. Unlike those of a field, they may depend on time."""

from functools import cached_property

import numpy as np

from continuation.arrays import Integers
from continuation.model.evaluation import operations as op
from continuation.model.evaluation.graph import ONE
from continuation.model.evaluation.tape import Tape
from continuation.model.language.equations import Equations

SHAKES = 11


class Tapes:
    """The inputs are t, x, the delayed states, their rates, the parameters, modes and levels.

    floor(u) is a switch too: with a whole number k as its `level`, it is k − 1 or k by the sign of
    the guard u − k, for as long as |u − k| < 1. `stairs` lists these switches.
    """

    def __init__(self, structure: Equations) -> None:
        graph = self.graph = structure.graph
        self.size = size = len(structure.states)
        self.rates, levels = _without_floors(structure)
        nodes = (graph.nodes[node] for node in graph.needed(self.rates))
        switches = [(guard, mode) for code, guard, mode, _ in nodes if code == op.SIGN]
        self.guards, modes = [guard for guard, _ in switches], [mode for _, mode in switches]
        self.stairs = [index for index, mode in enumerate(modes) if mode in levels]
        lagged = [node for row in structure.lagged for node in row]
        slopes = [graph.input("rate of", node) for node in lagged]
        self.arguments = [*structure.states, *lagged]
        self._motion = dict(zip(self.arguments, self.rates + slopes, strict=True))
        self._motion[structure.time] = ONE
        fixed = [structure.time, *self.arguments, *slopes, *structure.parameters]
        self.inputs = [*fixed, *modes, *(levels[mode] for mode in modes if mode in levels)]
        self.states = slice(1, 1 + size)
        self.lagged = slice(1 + size, 1 + size + len(lagged))
        self.slopes = slice(self.lagged.stop, self.lagged.stop + len(lagged))
        self.parameters = slice(self.slopes.stop, len(fixed))
        self.modes = slice(len(fixed), len(fixed) + len(modes))
        self.levels = slice(self.modes.stop, len(self.inputs))

        position = {node: index for index, node in enumerate([*self.arguments, structure.time])}
        reads = [[position[n] for n in graph.needed([g]) if n in position] for g in self.guards]
        self.delayed = [any(size <= each < len(self.arguments) for each in row) for row in reads]
        # The state that a guard holds fixed, where it depends on one state and nothing else.
        self.held = [row[0] if len(row) == 1 and row[0] < size else None for row in reads]
        self.rate_tape = Tape(graph, self.inputs, self.rates)
        self.guard_tape = Tape(graph, self.inputs, self.guards)

    @cached_property
    def motion_tape(self) -> Tape:
        """Its outputs are f, then the rates of change of the guards."""
        speeds = self.graph.directional(self.guards, self._motion)
        return Tape(self.graph, self.inputs, [*self.rates, *speeds])

    @cached_property
    def normal_tape(self) -> Tape:
        """The derivative of each guard by the state that it holds."""
        slopes = self.graph.directional(self.guards, dict.fromkeys(self.arguments, ONE))
        return Tape(self.graph, self.inputs, slopes)

    @cached_property
    def shaken_tape(self) -> Tape:
        """f with each term of each sum scaled by one of `SHAKES` further inputs, as by rounding."""
        graph, copies = self.graph, dict[int, int]()
        factors = [graph.input("shake", index) for index in range(SHAKES)]
        for node in graph.needed(self.rates):
            operation, *operands = graph.nodes[node]
            a, b, c = (copies.get(each, each) for each in operands)
            if operation in (op.ADD, op.SUB):
                a, b = (
                    graph.mul(x, factors[(2 * node + k) % SHAKES]) for k, x in enumerate((a, b))
                )
            if operation < op.CONSTANT:
                copies[node] = graph.apply(operation, a, b, c)
        return Tape(
            graph, [*self.inputs, *factors], [copies.get(each, each) for each in self.rates]
        )

    @cached_property
    def jacobian(self) -> tuple[Tape, Integers, Integers]:
        """The derivatives of f by present and delayed states, with their rows and columns."""
        gradients = enumerate(self.graph.gradients(self.rates, self.arguments))
        table = np.array([(i, *entry) for i, row in gradients for entry in row.items()], dtype=int)
        rows, columns, nodes = table.reshape(-1, 3).T
        return Tape(self.graph, self.inputs, nodes.tolist()), rows, columns


def tapes_of(structure: Equations) -> Tapes:
    if "simulation" not in structure.cache:
        structure.cache["simulation"] = Tapes(structure)
    tapes: Tapes = structure.cache["simulation"]
    return tapes


def _without_floors(structure: Equations) -> tuple[list[int], dict[int, int]]:
    """The rates with each floor as a switch, and the level input for each such switch's mode."""
    graph, rates, levels = structure.graph, list(structure.rates), dict[int, int]()
    while floors := [node for node in graph.needed(rates) if graph.nodes[node][0] == op.FLOOR]:
        level, mode = graph.input("level", floors[0]), graph.input("stair mode", floors[0])
        side = graph.apply(op.SIGN, graph.sub(graph.nodes[floors[0]][1], level), mode)
        stair = graph.select(graph.neg(side), graph.sub(level, ONE), level)
        rates, levels[mode] = graph.substitute(rates, {floors[0]: stair}), level
    return rates, levels
