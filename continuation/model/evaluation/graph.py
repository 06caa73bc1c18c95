"""Expressions as one shared graph, and their exact derivatives.

A node is an integer. Equal expressions are the same node, and operands come before their users,
so ascending order is an order of evaluation. Apart from zeros and ones nothing is simplified:
what the user wrote is what is computed.
"""

import math
import threading
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence

from continuation.model.evaluation import operations as op

ZERO, ONE = 0, 1  # the nodes of these constants; unused operands are ZERO
_MULTIPLIED_OUT = 64  # whole powers up to this are products, which are faster than pow


class Graph:
    """`nodes[i]` is (operation, a, b, c); `values` holds the constants; `varying` the states."""

    def __init__(self) -> None:
        self.nodes: list[tuple[int, int, int, int]] = []
        self.values: dict[int, float] = {}
        self.varying: set[int] = set()
        self._known: dict[Hashable, int] = {}
        self._lock = threading.Lock()
        self.constant(0.0)
        self.constant(1.0)

    def _intern(self, key: Hashable, node: tuple[int, int, int, int]) -> int:
        found = self._known.get(key)
        if found is None:
            with self._lock:  # models that share a graph may be used from several threads
                self.nodes.append(node)
                found = self._known.setdefault(key, len(self.nodes) - 1)
        return found

    def constant(self, value: float) -> int:
        node = self._intern(float(value), (op.CONSTANT, ZERO, ZERO, ZERO))
        self.values.setdefault(node, float(value))
        return node

    def input(self, *key: Hashable) -> int:
        """The independent variable known by this key."""
        return self._intern(("input", *key), (op.INPUT, ZERO, ZERO, ZERO))

    def apply(self, operation: int, a: int, b: int = ZERO, c: int = ZERO) -> int:
        node = (operation, a, b, c)
        return self._intern(node, node)

    def add(self, a: int, b: int) -> int:
        if a == ZERO or b == ZERO:
            return a + b
        if a in self.values and b in self.values:
            return self.constant(self.values[a] + self.values[b])
        return self.apply(op.ADD, a, b) if a < b else self.apply(op.ADD, b, a)

    def sub(self, a: int, b: int) -> int:
        if b == ZERO:
            return a
        if a == b:
            return ZERO
        if a in self.values and b in self.values:
            return self.constant(self.values[a] - self.values[b])
        return self.neg(b) if a == ZERO else self.apply(op.SUB, a, b)

    def neg(self, a: int) -> int:
        if a in self.values:
            return self.constant(-self.values[a])
        operation, inner, _, _ = self.nodes[a]
        return inner if operation == op.NEG else self.apply(op.NEG, a)

    def mul(self, a: int, b: int) -> int:
        if a > b:
            a, b = b, a
        if a <= ONE:
            return b if a == ONE else ZERO
        if a in self.values and b in self.values:
            return self.constant(self.values[a] * self.values[b])
        return self.apply(op.MUL, a, b)

    def div(self, a: int, b: int) -> int:
        if b == ONE or (a == ZERO and b != ZERO):
            return a
        if a in self.values and b in self.values and b != ZERO:
            return self.constant(self.values[a] / self.values[b])
        return self.apply(op.DIV, a, b)

    def gate(self, a: int, b: int) -> int:
        if a in self.values or b in self.values:
            return self.mul(a, b)
        return self.apply(op.GATE, a, b)

    def switch(self, guard: int) -> int:
        return self.apply(op.SIGN, guard, self.input("mode", guard))

    def select(self, condition: int, a: int, b: int) -> int:
        if condition in self.values:
            return a if self.values[condition] > 0 else b
        operation, inner, yes, no = self.nodes[condition]
        if operation == op.SELECT and {yes, no} == {ZERO, ONE}:  # the outcome of a comparison
            return self.select(inner, *((a, b) if yes else (b, a)))
        return a if a == b else self.apply(op.SELECT, condition, a, b)

    def power(self, base: int, exponent: int) -> int:
        value = self.values.get(exponent)
        if value == 0.5:
            return self.apply(op.SQRT, base)
        if value is None or not value.is_integer() or abs(value) > _MULTIPLIED_OUT:
            return self.apply(op.POW, base, exponent)
        result, square, remaining = ONE, base, int(abs(value))
        while remaining:
            if remaining & 1:
                result = self.mul(result, square)
            remaining >>= 1
            square = self.mul(square, square) if remaining else square
        return result if value >= 0 else self.div(ONE, result)

    def total(self, terms: Iterable[int]) -> int:
        """Summed in pairs: the partial sums of a chain would have n² derivatives."""
        level = list(terms) or [ZERO]
        while len(level) > 1:
            level = [
                self.add(*pair) for pair in zip(level[::2], [*level[1::2], ZERO], strict=False)
            ]
        return level[0]

    def needed(self, outputs: Iterable[int], at_most: float = math.inf) -> list[int]:
        """Every node that the outputs depend on, themselves included, in ascending order.

        Empty if there are more than `at_most`.
        """
        seen, nodes = set(outputs), self.nodes
        pending = list(seen)
        while pending:
            if len(seen) > at_most:
                return []
            for operand in nodes[pending.pop()][1:]:
                if operand not in seen:
                    seen.add(operand)
                    pending.append(operand)
        return sorted(seen)

    def substitute(
        self, outputs: Sequence[int], replacements: Mapping[int, int], *, new_modes: bool = False
    ) -> list[int]:
        """The outputs with some nodes replaced by others.

        With `new_modes`, a switch whose guard changes is a new one, with a mode input of its own.
        """
        builders: dict[int, Callable[[int, int], int]] = {
            op.ADD: self.add, op.SUB: self.sub, op.MUL: self.mul, op.DIV: self.div,
            op.GATE: self.gate, op.POW: self.power, op.NEG: lambda a, _: self.neg(a),
        }  # fmt: skip
        if new_modes:
            builders[op.SIGN] = lambda guard, _: self.switch(guard)
        new = dict(replacements)
        for node in self.needed(outputs):
            operation, a, b, c = self.nodes[node]
            if node not in new and (a in new or b in new or c in new):
                a, b, c = new.get(a, a), new.get(b, b), new.get(c, c)
                build = builders.get(operation)
                new[node] = build(a, b) if build else self.apply(operation, a, b, c)
        return [new.get(node, node) for node in outputs]

    def gradients(self, outputs: Sequence[int], inputs: Sequence[int]) -> list[dict[int, int]]:
        """For each output, its non-zero derivatives by position in `inputs`."""
        return self._forward(outputs, {node: {column: ONE} for column, node in enumerate(inputs)})

    def directional(self, outputs: Sequence[int], direction: Mapping[int, int]) -> list[int]:
        """The derivatives of the outputs as each input moves at the rate given by a node."""
        rates = self._forward(outputs, {node: {0: rate} for node, rate in direction.items()})
        return [rate.get(0, ZERO) for rate in rates]

    def _forward(
        self, outputs: Sequence[int], rates: dict[int, dict[int, int]]
    ) -> list[dict[int, int]]:
        """Sparse forward-mode differentiation."""
        still: dict[int, int] = {}
        for node in self.needed(outputs):
            operation, a, b, c = self.nodes[node]
            if operation >= op.CONSTANT or operation in (op.SIGN, op.FLOOR):
                continue
            da, db, dc = rates.get(a, still), rates.get(b, still), rates.get(c, still)
            if operation == op.ADD and not (da and db):
                rates[node] = da or db
            elif da or db or dc:
                rates[node] = {
                    column: rate
                    for column in da | db | dc
                    if (
                        rate := self._chain(
                            node, da.get(column, ZERO), db.get(column, ZERO), dc.get(column, ZERO)
                        )
                    )
                }
        return [rates.get(node, still) for node in outputs]

    def _chain(self, node: int, da: int, db: int, dc: int) -> int:
        """The rate of a node from the rates of its operands."""
        operation, a, b, _ = self.nodes[node]
        match operation:
            case op.ADD:
                return self.add(da, db)
            case op.SUB:
                return self.sub(da, db)
            case op.MUL if a == b:
                return self.mul(self.add(a, a), da)
            case op.MUL:
                return self.add(self.mul(da, b), self.mul(a, db))
            case op.DIV:
                product = self.gate if self._may_overflow(b) else self.mul
                return self.div(self.sub(da, product(node, db)), b)
            case op.NEG:
                return self.neg(da)
            case op.GATE:
                return self.add(self.gate(da, b), self.gate(a, db))
            case op.SELECT:
                return self.select(a, db, dc)
            case op.POW:  # gates keep 0^3 and its derivatives finite
                by_base = self.gate(b, self.power(a, self.sub(b, ONE)))
                by_exponent = self.gate(node, self.apply(op.LOG, a))
                return self.add(self.gate(da, by_base), self.gate(db, by_exponent))
            case op.ATAN2:
                turning = self.sub(self.mul(b, da), self.mul(a, db))
                return self.div(turning, self.add(self.mul(a, a), self.mul(b, b)))
        return self.mul(self._slope(node), da)

    def _may_overflow(self, node: int, depth: int = 3) -> bool:
        """Where the denominator of a steep 1/(1 + exp(x)) does, the slope is 0 and not 0·inf."""
        operation, a, b, _ = self.nodes[node]
        if operation <= op.MUL and depth:
            return self._may_overflow(a, depth - 1) or self._may_overflow(b, depth - 1)
        return operation in (op.EXP, op.EXPREL, op.COSH, op.SINH)

    def _slope(self, node: int) -> int:
        """The derivative of a function of one argument."""
        operation, a, order, _ = self.nodes[node]
        match operation:
            case op.EXP:
                return node
            case op.LOG:
                return self.div(ONE, a)
            case op.LOG1P:
                return self.div(ONE, self.add(ONE, a))
            case op.SQRT:
                return self.div(self.constant(0.5), node)
            case op.SIN:
                return self.apply(op.COS, a)
            case op.COS:
                return self.neg(self.apply(op.SIN, a))
            case op.TAN:
                return self.add(ONE, self.mul(node, node))
            case op.SINH:
                return self.apply(op.COSH, a)
            case op.COSH:
                return self.apply(op.SINH, a)
            case op.TANH:
                return self.sub(ONE, self.mul(node, node))
            case op.ASIN | op.ACOS:
                root = self.apply(op.SQRT, self.sub(ONE, self.mul(a, a)))
                return self.div(self.constant(1 if operation == op.ASIN else -1), root)
            case op.ATAN:
                return self.div(ONE, self.add(ONE, self.mul(a, a)))
            case op.ASINH:
                return self.div(ONE, self.apply(op.SQRT, self.add(ONE, self.mul(a, a))))
            case op.ERF | op.ERFC:
                height = (2 if operation == op.ERF else -2) / math.sqrt(math.pi)
                return self.mul(self.constant(height), self.apply(op.EXP, self.neg(self.mul(a, a))))
        return self.apply(operation, a, self.add(order, ONE))  # EXPREL and SINC
