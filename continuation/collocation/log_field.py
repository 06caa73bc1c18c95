"""The equations for logarithms of states: y′ = f(x)/x, or f(x)/(x(1 - x/c)) under a ceiling.

The division is done on the expressions, so that nothing underflows:

    I′ = βSI - γI    becomes    y_I′ = βS - γ
    E′ = βSI - σE    becomes    y_E′ = βS exp(y_I - y_E) - σ
"""

import math
from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from continuation.collocation.logarithms import Logarithm, Logged
from continuation.model.evaluation import operations as op
from continuation.model.evaluation.graph import ONE, ZERO, Graph
from continuation.model.evaluation.tape import Tape
from continuation.model.field import Cached, Field

Powers: TypeAlias = frozenset[tuple[int, int]]  # a product: the nodes of each base and its power


class LogField(Field):
    """A field whose arguments hold the logarithms of some states, now and in the past."""

    def __init__(self, field: Field, logged: Logged) -> None:
        for name, value in vars(field).items():
            if not isinstance(getattr(Field, name, None), cached_property):
                setattr(self, name, value)
        self._logged = logged
        self.rates, self.guards = self.cached("rates", lambda: _Division(field, logged).done())

    def cached(self, key: Hashable, build: Callable[[], Cached]) -> Cached:
        return super().cached(("logarithms", self._logged, key), build)


def ceilings(field: Field) -> dict[int, float]:
    """For each state x whose rate has the factors x and c - x, the number c."""
    return {room.state: room.ceiling for room in _rooms(field)}


class _Room(NamedTuple):
    """The node is slope·(x - ceiling), however it was written; `slope` is a node too."""

    state: int
    node: int
    slope: int
    ceiling: float


def _rooms(field: Field) -> list[_Room]:
    graph = field.graph

    def build() -> tuple[list[tuple[int, int, int]], Tape]:
        found, varying = [], set(field.arguments)
        for k, rate in enumerate(field.rates):
            x = field.arguments[k]
            for node in graph.needed([rate]) if rate in _vanishing(graph, [rate], [x]) else ():
                is_sum = graph.nodes[node][0] in (op.ADD, op.SUB)
                if is_sum and varying.intersection(graph.needed([node])) == {x}:
                    slope = graph.gradients([node], [x])[0].get(0, ZERO)
                    affine = x not in graph.needed([slope])
                    found += [(k, node, slope)] * (
                        affine and rate in _vanishing(graph, [rate], [node])
                    )
        return found, Tape(graph, field.inputs, [node for _, *pair in found for node in pair])

    found, tape = field.cached("rooms", build)
    if not found:
        return []
    values = tape(field.pack(np.zeros(len(field.arguments)))).reshape(-1, 2).tolist()
    pairs = zip(found, values, strict=True)
    rooms = [_Room(*each, -start / slope) for each, (start, slope) in pairs if start * slope < 0]
    return sorted(rooms, key=lambda room: -room.ceiling)  # the lowest has the last word


def _vanishing(graph: Graph, outputs: Iterable[int], zeros: Iterable[int]) -> set[int]:
    """The nodes that are 0 by their form where the given ones are."""
    found = {ZERO, *zeros}
    for node in graph.needed(outputs):
        operation, a, b, c = graph.nodes[node]
        if operation in (op.MUL, op.GATE):
            vanishes = a in found or b in found
        elif operation in (op.ADD, op.SUB):
            vanishes = a in found and b in found
        elif operation == op.SELECT:
            vanishes = b in found and c in found
        else:
            vanishes = operation in (op.NEG, op.DIV, op.POW, op.SQRT) and a in found
        found.update([node] * vanishes)
    return found


class _Division:
    """The input node of a logged state comes to stand for y.

    logs    for each node that may be tiny, a state or its room c - x, the node of its logarithm
    plain   each node of the equations, written in y
    """

    def __init__(self, field: Field, logged: Logged) -> None:
        self.field, self.logged, graph = field, logged, field.graph
        self.graph, self.logs = graph, dict[int, int]()
        for each in logged:
            for y in field.arguments[each.state : field.size * (field.lags + 1) : field.size]:
                self.logs[y] = y
                if each.ceiling < math.inf:
                    self.logs[y], self.logs[self._room(each, y)] = self._logistic(each, y)
        usual = {  # every way of writing the room becomes the one whose logarithm is known
            room.node: graph.mul(
                graph.neg(room.slope), self._room(each, field.arguments[each.state])
            )
            for room in _rooms(field)
            if (each := Logarithm(room.state, room.ceiling)) in logged
        }
        self.rates = graph.substitute(field.rates, usual)
        originals = graph.needed([*self.rates, *field.guards])
        exponentials = {node: graph.apply(op.EXP, log) for node, log in self.logs.items()}
        self.plain = dict(zip(originals, graph.substitute(originals, exponentials), strict=True))
        self._known: dict[tuple[int, Powers], int] = {}
        self._vanishing: dict[frozenset[int], set[int]] = {}

    def _room(self, logarithm: Logarithm, state: int) -> int:
        return self.graph.sub(self.graph.constant(logarithm.ceiling), state)

    def _logistic(self, logarithm: Logarithm, y: int) -> tuple[int, int]:
        """log x = log c - softplus(-z) and log(c - x) = log c - softplus(z), with z = y - log c."""
        graph, top = self.graph, self.graph.constant(math.log(logarithm.ceiling))

        def softplus(z: int) -> int:
            above, below = (
                graph.apply(op.LOG1P, graph.apply(op.EXP, w)) for w in (graph.neg(z), z)
            )
            return graph.select(z, graph.add(z, above), below)

        z = graph.sub(y, top)
        return graph.sub(top, softplus(graph.neg(z))), graph.sub(top, softplus(z))

    def done(self) -> tuple[list[int], list[int]]:
        """The rates and the guards."""
        field, graph, inverse = self.field, self.graph, self.graph.constant(-1)
        rates = [self.plain[rate] for rate in self.rates]
        for each in self.logged:
            state, capped = field.arguments[each.state], each.ceiling < math.inf
            bases = [state, self._room(each, state)] if capped else [state]
            rate = self._times(self.rates[each.state], frozenset((b, inverse) for b in bases))
            rates[each.state] = graph.mul(graph.constant(each.ceiling), rate) if capped else rate
        return rates, [self.plain[guard] for guard in field.guards]

    def _times(self, node: int, powers: Powers) -> int:
        """The node times a product of powers of tiny nodes, which is taken inside its sums."""
        if node == ZERO or not powers:
            return self.plain[node]
        if (node, powers) not in self._known:
            graph, (operation, a, b, c) = self.graph, self.graph.nodes[node]
            if operation in (op.ADD, op.SUB) and node not in self.logs:
                combine = graph.add if operation == op.ADD else graph.sub
                result = combine(self._times(a, powers), self._times(b, powers))
            elif operation == op.NEG:
                result = graph.neg(self._times(a, powers))
            elif operation == op.SELECT:
                result = graph.select(self.plain[a], self._times(b, powers), self._times(c, powers))
            else:
                result = self._product(node, dict(powers))
            self._known[node, powers] = result
        return self._known[node, powers]

    def _product(self, node: int, powers: dict[int, int]) -> int:
        graph, rest = self.graph, self._factors(node, ONE, powers)
        for zeros in (*([base] for base, power in powers.items() if power != ZERO), self.logs):
            # What is left to divide by goes into a factor that vanishes with it, if there is one.
            vanishing = self._vanishing_with(frozenset(zeros))
            takers = [f for f, power in rest if power == ONE and f != node and f in vanishing]
            if takers:
                break
        left = frozenset((base, power) for base, power in powers.items() if power != ZERO)
        if takers:
            rest.remove((takers[0], ONE))
            product = self._times(takers[0], left)
        else:
            exponent = graph.total(graph.mul(power, self.logs[b]) for b, power in sorted(left))
            product = graph.apply(op.EXP, exponent) if left else ONE
        for factor, power in rest:
            product = (graph.mul if power == ONE else graph.div)(product, self.plain[factor])
        return product

    def _vanishing_with(self, zeros: frozenset[int]) -> set[int]:
        if zeros not in self._vanishing:
            self._vanishing[zeros] = _vanishing(self.graph, self.rates, zeros)
        return self._vanishing[zeros]

    def _factors(self, node: int, power: int, powers: dict[int, int]) -> list[tuple[int, int]]:
        """Move the tiny factors of node^power into `powers`; give the rest, with powers of ±1."""
        graph, (operation, a, b, _) = self.graph, self.graph.nodes[node]
        if node in self.logs:
            powers[node] = graph.add(powers.get(node, ZERO), power)
            return []
        if operation in (op.MUL, op.DIV) and self.plain[node] != node:
            second = power if operation == op.MUL else graph.neg(power)
            return self._factors(a, power, powers) + self._factors(b, second, powers)
        if operation in (op.POW, op.SQRT) and a in self.logs:
            exponent = self.plain[b] if operation == op.POW else graph.constant(0.5)
            return self._factors(a, graph.mul(power, exponent), powers)
        return [(node, power)]
