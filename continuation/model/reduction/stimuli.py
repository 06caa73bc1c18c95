"""From what time on the equations no longer depend on the time.

Interval arithmetic over t in [T, ∞), all states and the ranges of the free parameters shows which
terms have stopped changing. Those constants are folded, as in 0·sin(t), and t must then be unread.
"""

import math
import sys
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from continuation.model.evaluation import operations as op
from continuation.model.evaluation.intervals import TINY
from continuation.model.evaluation.intervals_tape import enclose
from continuation.model.evaluation.tape import Tape
from continuation.model.model import Model, structure_of

Ranges: TypeAlias = Mapping[str, tuple[float, float]]
_EARLIEST, _LATEST = -9, 12  # powers of ten: in any usual unit, a stimulus ends between these
_DIGITS = 3  # to which the time is found
_LEVEL = 64 * sys.float_info.epsilon  # relative: the width that outward rounding gives a constant
_UNDERFLOW = 4 * TINY  # and the size that it gives to what has underflowed


class Unforced(NamedTuple):
    """What the equations are for every t ≥ `time`, which is 0 if they never depend on it.

    relied_on  the parameters whose values make that so, such as an amplitude of 0
    idle       the free parameters that then have no effect
    """

    time: float
    relied_on: tuple[str, ...]
    idle: tuple[str, ...]


class _Constant(NamedTuple):
    value: float
    because: frozenset[int]  # the parameters that fix it
    absorbing: bool = False  # whether it is constant although an operand may not be


def unforced(model: Model, over: Ranges) -> Unforced | None:
    """None if the dependence on time never ends, as with periodic forcing."""
    folding = _Folding(model, over)
    if always := folding.after(-math.inf):
        return always._replace(time=0.0)
    if not folding.after(10.0**_LATEST):
        return None
    # Bisection among the numbers of three digits, which are counted through.
    per_decade = 9 * 10 ** (_DIGITS - 1)

    def numbered(index: int) -> float:
        decade, rest = divmod(index, per_decade)
        return float(f"{per_decade // 9 + rest}e{decade + 1 - _DIGITS}")

    low, high = _EARLIEST * per_decade - 1, _LATEST * per_decade
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if folding.after(numbered(middle)) else (middle, high)
    found = folding.after(numbered(high))
    return found and found._replace(time=numbered(high))


class _Folding:
    def __init__(self, model: Model, over: Ranges) -> None:
        structure = structure_of(model)
        self._graph, self._time = structure.graph, structure.time
        self._outputs = [*structure.unlocked(structure.rates), *structure.delays]
        self._nodes = self._graph.needed(self._outputs)
        self._names = dict(zip(structure.parameters, model.parameters, strict=True))
        self._free = {node: name for node, name in self._names.items() if name in over}
        self._timed = {structure.time}
        for node in self._nodes:
            if not self._timed.isdisjoint(self._graph.nodes[node][1:]):
                self._timed.add(node)
        states = [x for row in (structure.states, *structure.lagged) for x in row]
        self._tape = Tape(self._graph, [structure.time, *self._names, *states], self._nodes)
        self._box = np.column_stack([self._tape.blank] * 2)
        self._box[np.isnan(self._tape.blank)] = -math.inf, math.inf
        for row, (name, value) in enumerate(model.parameters.items(), 1):
            self._box[row] = over.get(name, (value, value))

    def after(self, time: float) -> Unforced | None:
        constants, nodes = self._constants(time), self._graph.nodes
        read, pending, relied_on = set(self._outputs), list(self._outputs), set[int]()
        while pending:
            node = pending.pop()
            operation, *operands = nodes[node]
            if node in constants and constants[node].absorbing:
                relied_on |= constants[node].because if node in self._timed else set()
                continue
            if operation == op.SELECT and (condition := constants.get(operands[0])):
                relied_on |= condition.because if node in self._timed else set()
                operands = [operands[1 if condition.value > 0 else 2]]
            pending += set(operands) - read
            read.update(operands)
        if self._time in read:
            return None
        unread = set(self._nodes) - read
        idle = tuple(name for node, name in self._free.items() if node in unread)
        return Unforced(time, tuple(self._names[node] for node in sorted(relied_on)), idle)

    def _constants(self, time: float) -> dict[int, _Constant]:
        """The nodes that keep one value from this time on."""
        box, code = self._box.copy(), self._tape.code
        box[0] = time, math.inf
        enclose(code, np.arange(len(code)), box)
        found: dict[int, _Constant] = {}
        for node, (low, high) in zip(self._nodes, box[self._tape.outputs].tolist(), strict=True):
            operation, a, b, c = self._graph.nodes[node]
            level = high - low <= _LEVEL * min(abs(low), abs(high)) < math.inf
            value = 0.0 if abs(low) + abs(high) < _UNDERFLOW else low if level else math.nan
            factors = {op.MUL: (a, b), op.GATE: (a, b), op.DIV: (a,)}.get(operation, ())
            zeros = [found[x] for x in factors if x in found and not found[x].value]
            if operation >= op.CONSTANT:
                if level or operation == op.CONSTANT:
                    found[node] = _Constant(low, frozenset({node} & self._names.keys()))
            elif zeros:
                found[node] = min(zeros, key=lambda zero: len(zero.because))._replace(
                    absorbing=True
                )
            elif operation == op.SELECT and a in found:
                if chosen := found.get(b if found[a].value > 0 else c):
                    found[node] = _Constant(chosen.value, chosen.because | found[a].because)
            elif all(x in found for x in (a, b, c)):
                because = found[a].because | found[b].because | found[c].because
                found[node] = _Constant(value, because)
            elif not math.isnan(value) and node in self._timed:
                found[node] = _Constant(value, frozenset(), absorbing=True)
        return found
