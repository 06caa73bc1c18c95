"""One tape for all that a trajectory evaluates, and the arrays that go with it.

Its rows come in five parts: what depends on parameters alone and is run once, the guards, the
rates, the Jacobian, and what is needed only on a switch or at an event. So each use runs the tape
up to some row.

On surfaces gⱼ = 0 that attract from both sides the motion slides, as Filippov defined it:

    f = f⁻ + Σ αⱼ (fⱼ⁺ − f⁻),  with α such that ġⱼ = 0 for each j.

f⁻ has all sliding switches at −1, and fⱼ⁺ has the j-th of them at +1. Each set of sliding switches
has a program of its own, and so has the system with its tangent.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np

from continuation.arrays import Floats
from continuation.integration.elimination import Pattern
from continuation.integration.workspace import INDEX, PAIRS, STATE, SWITCH, Matrix
from continuation.model.evaluation import operations as op
from continuation.model.evaluation.graph import ONE, ZERO, Graph
from continuation.model.evaluation.interpreter import run
from continuation.model.evaluation.tape import Tape
from continuation.model.language.equations import Equations

_PARTS = ("first_row", "guard_rows", "rate_rows", "jacobian_rows", "all_rows")
# Work, in about nanoseconds.
_CALL, _ARITHMETIC, _FUNCTION, _PER_STATE, _COMPLEX_PRODUCT = 35.0, 1.2, 12.0, 3.5, 1.3
_DEPENDENT = 1e-10  # a sliding surface this close to a combination of others adds nothing
_HOLD = 1e-12  # of its push: a sliding switch is not let go by rounding


class Program:
    """`clock`, `states` and `switches` are blank records, with the rows and registers filled in.

    floor(u) is a switch too: with a whole number k as its level, it is k − 1 or k by the sign of
    the guard u − k, for as long as |u − k| < 1.

    `conditions` has a register for each event, and `values` those of the states that it sets.
    """

    def __init__(
        self, structure: Equations, absent: Sequence[bool], sliding: Sequence[int], tangent: bool
    ) -> None:
        graph, size = structure.graph, len(structure.states)
        states, lagged = list(structure.states), [list(row) for row in structure.lagged]
        watched, levels = _with_switches(structure)
        values = [structure.unlocked([*reset.values.values()]) for reset in structure.resets]
        instant = [row for row, without in zip(lagged, absent, strict=True) if without]
        present = {old: new for row in instant for old, new in zip(row, states, strict=True)}
        if present:
            watched, *values = (graph.substitute(row, present) for row in [watched, *values])
        rates, conditions = watched[:size], watched[size:]
        steps = (graph.nodes[node] for node in graph.needed(watched))
        signs = [node for node in steps if node[0] == op.SIGN and node[2] not in graph.values]
        guards, modes = [sign[1] for sign in signs], [sign[2] for sign in signs]
        if guards and any(reset.period is None for reset in structure.resets):
            # While one switch rests on its surface, the kernel leaves every crossing to Python.
            guards, modes = [*guards, ZERO], [*modes, graph.input("resting mode")]
        pasts = [node for row in lagged for node in row]
        slope = {node: graph.input("rate of", node) for node in pasts}
        drift = slope | {structure.time: ONE}

        def speeds_under(field: list[int]) -> list[int]:
            return graph.directional(guards, drift | dict(zip(states, field, strict=False)))

        moving = {node: index for index, node in enumerate([*states, *pasts, structure.time])}
        reads = [[moving[n] for n in graph.needed([guard]) if n in moving] for guard in guards]
        held = [row[0] if len(row) == 1 and row[0] < size else -1 for row in reads]
        self.delayed = [any(size <= each < len(moving) - 1 for each in row) for row in reads]
        motion, firmness = [*rates, *speeds_under(rates)], dict[int, int]()
        if sliding:
            motion, firmness = _sliding(graph, motion, {size + j: modes[j] for j in sliding})
        fixed = {held[j] for j in sliding}
        rates, speeds = [ZERO if i in fixed else motion[i] for i in range(size)], motion[size:]
        normals = graph.directional(guards, dict.fromkeys(states, ONE))
        variations = [ZERO] * len(guards)
        if tangent:
            shift = {node: graph.input("tangent", node) for node in [*states, *pasts]}
            rates += graph.directional(rates, shift)
            variations = graph.directional(guards, shift)
            states, *lagged = ([*row, *map(shift.__getitem__, row)] for row in [states, *lagged])

        count, arguments = len(states), [node for row in [states, *lagged] for node in row]
        gradients = graph.gradients(rates, arguments)
        entries = [(i, *entry) for i, row in enumerate(gradients) for entry in row.items()]
        varying = [structure.time, *arguments, *slope.values(), *modes, *levels.values()]
        parts = [
            [*guards, *firmness.values()],
            rates,
            [node for _, _, node in entries],
            [*speeds, *normals, *variations, *conditions, *(n for row in values for n in row)],
        ]
        register, ends = self._lower(graph, varying, structure.parameters, parts)
        self._parameters = slice(len(varying), len(varying) + len(structure.parameters))

        self.conditions = np.array([register[node] for node in conditions], dtype=int)
        self.values = [[register[node] for node in row] for row in values]

        used = set(graph.needed([node for part in parts for node in part]))
        table = [
            (register[node], state, lag, derivative)
            for lag, row in enumerate(lagged)
            for state, past in enumerate(row)
            for derivative, node in enumerate((past, slope.get(past)))
            if node is not None and node in used
        ]
        self.reads = np.array(table, dtype=np.int64).reshape(-1, 4)
        self.pattern = Pattern(count, ((i, column % count) for i, column, _ in entries))
        self._entries = np.array(
            [
                (register[n], j // count - 1, self.pattern.place[i, j % count])
                for i, j, n in entries
            ],
            dtype=np.int64,
        ).reshape(-1, 3)

        self.states, self.switches = np.zeros(count, STATE), np.zeros(len(guards), SWITCH)
        self.states["output"] = [register[node] for node in rates]
        firm = [firmness.get(size + j, guard) for j, guard in enumerate(guards)]
        columns = {"input": modes, "guard": guards, "speed": speeds, "normal": normals}
        for name, nodes in (columns | {"firmness": firm, "variation": variations}).items():
            self.switches[name] = [register[node] for node in nodes]
        self.switches["held"] = held
        self.switches["level"] = [register[levels[m]] if m in levels else 0 for m in modes]
        self.switches["sliding"][list(sliding)] = 1
        self._setup = self.code[: ends[0]].astype(np.int64)
        self.layout = dict(zip(_PARTS, ends, strict=True)) | self._costs(ends)

    def _lower(
        self, graph: Graph, varying: list[int], parameters: list[int], parts: list[list[int]]
    ) -> tuple[dict[int, int], list[int]]:
        """Set the code. Gives the register of each node, and the row at which each part ends."""
        needed = graph.needed(node for part in parts for node in part)
        inputs = [*varying, *parameters]
        tape = Tape(graph, inputs, [*inputs, *needed])
        steps = [node for node in needed if graph.nodes[node][0] < op.CONSTANT]
        changing, part_of = set(varying), dict[int, int]()
        for index, part in reversed(list(enumerate(parts, 1))):
            part_of |= dict.fromkeys(graph.needed(part), index)
        for node in steps:
            if not changing.isdisjoint(graph.nodes[node][1:]):
                changing.add(node)
        ranks = np.array([part_of[node] if node in changing else 0 for node in steps], dtype=int)
        order, first = ranks.argsort(kind="stable"), len(tape.blank) - len(steps)
        moved = np.concatenate([np.arange(first), first + order.argsort()])
        self.code, self._blank = tape.code[order].astype(INDEX), tape.blank
        self.code[:, 1:] = moved[self.code[:, 1:]]
        register = dict(zip([*inputs, *needed], moved[tape.outputs].tolist(), strict=True))
        return register, np.bincount(ranks, minlength=len(_PARTS)).cumsum().tolist()

    def _costs(self, ends: list[int]) -> dict[str, float]:
        rows = np.where(self.code[:, 0] <= op.NEG, _ARITHMETIC, _FUNCTION)
        count, places = len(self.states), len(self.pattern.columns)
        reading = _CALL * (1 + len(self.reads)) + _PER_STATE * count
        return {
            "guard_work": reading + rows[ends[0] : ends[1]].sum(),
            "rate_work": reading + rows[ends[0] : ends[2]].sum(),
            "jacobian_work": rows[ends[2] : ends[3]].sum() + _ARITHMETIC * places,
            "solve_work": PAIRS * (_COMPLEX_PRODUCT * places + 3 * _PER_STATE * count),
            "factor_work": PAIRS * _COMPLEX_PRODUCT * (self.pattern.products + 2 * places),
        }

    def registers(self, parameters: Floats) -> Floats:
        registers = self._blank.copy()
        registers[: self._parameters.start], registers[self._parameters] = 0.0, parameters
        run(self._setup, registers[: len(registers) - len(self.code) + len(self._setup)])
        return registers

    def matrix(self) -> Matrix:
        rows, columns = self.pattern.rows, self.pattern.columns
        factors, vectors = (np.zeros((n, PAIRS), complex) for n in (len(columns), len(rows)))
        values = np.zeros(len(columns))
        return Matrix(self._entries, rows, columns, self.pattern.mirrors, values, factors, vectors)


def program_of(
    structure: Equations,
    delays: Sequence[float],
    sliding: Collection[int] = (),
    tangent: bool = False,
) -> Program:
    key = ("program", tuple(delay == 0 for delay in delays), tuple(sorted(sliding)), tangent)
    if key not in structure.cache:
        structure.cache[key] = Program(structure, *key[1:])
    program: Program = structure.cache[key]
    return program


def rates_and_conditions(structure: Equations) -> list[int]:
    """The nodes that must be followed between events."""
    return [*structure.rates, *(reset.condition for reset in structure.resets)]


def _with_switches(structure: Equations) -> tuple[list[int], dict[int, int]]:
    """The rates and then the events' conditions, with each floor as a switch; and the level input
    for each such switch's mode.

    What depends on parameters alone is no switch.
    """
    graph, rates, levels = structure.graph, rates_and_conditions(structure), dict[int, int]()
    moving = {structure.time, *structure.states, *(x for row in structure.lagged for x in row)}

    def those(operation: int, moves: bool) -> list[int]:
        nodes = (node for node in graph.needed(rates) if graph.nodes[node][0] == operation)
        return [n for n in nodes if moving.isdisjoint(graph.needed([n])) != moves]

    unlocked = {graph.nodes[node][2]: graph.constant(math.nan) for node in those(op.SIGN, False)}
    rates = graph.substitute(rates, unlocked) if unlocked else rates
    while floors := those(op.FLOOR, True):
        level, mode = graph.input("level", floors[0]), graph.input("stair mode", floors[0])
        side = graph.apply(op.SIGN, graph.sub(graph.nodes[floors[0]][1], level), mode)
        stair = graph.select(graph.neg(side), graph.sub(level, ONE), level)
        rates, levels[mode] = graph.substitute(rates, {floors[0]: stair}), level
    return rates, levels


def _sliding(
    graph: Graph, motion: list[int], modes: dict[int, int]
) -> tuple[list[int], dict[int, int]]:
    """The rates and speeds while sliding, and how firmly each sliding switch is held (≥ 0).

    `modes` has the mode of each sliding switch, by the place of its speed in `motion`.
    """

    def less(row: list[int], multiple: int, other: list[int]) -> list[int]:
        return [graph.sub(a, graph.mul(multiple, b)) for a, b in zip(row, other, strict=True)]

    def size(node: int, times: float) -> int:
        return graph.mul(graph.constant(times), graph.select(node, node, graph.neg(node)))

    down = dict.fromkeys(modes.values(), graph.constant(-1.0))
    below, count = graph.substitute(motion, down), len(motion)
    jumps = {
        j: less(graph.substitute(motion, down | {m: ONE}), ONE, below) for j, m in modes.items()
    }
    pushes = {j: jump[j] for j, jump in jumps.items()}
    # Gaussian elimination. Each row carries the α of which it is made in its last places.
    rows = {j: [*jump, *(ONE if k == j else ZERO for k in modes)] for j, jump in jumps.items()}
    mixed = [*below, *[ZERO] * len(modes)]
    for j in modes:
        pivot = rows.pop(j)
        independent = graph.sub(size(pivot[j], 1.0), size(pushes[j], _DEPENDENT))
        inverse = graph.select(independent, graph.div(ONE, pivot[j]), ZERO)
        mixed = less(mixed, graph.mul(mixed[j], inverse), pivot)
        rows = {k: less(row, graph.mul(row[j], inverse), pivot) for k, row in rows.items()}
    firmness = {}
    for j, share in zip(modes, mixed[count:], strict=True):
        from_below = graph.sub(mixed[j], graph.mul(share, pushes[j]))
        from_above = graph.neg(graph.add(from_below, pushes[j]))
        weaker = graph.select(graph.sub(from_below, from_above), from_above, from_below)
        firmness[j] = graph.add(weaker, size(pushes[j], _HOLD))
    return mixed[:count], firmness
