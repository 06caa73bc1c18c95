"""Quotients with a removable singularity, rewritten so that they are accurate at and near it.

A product is split into factors. One that vanishes with its argument is u^k·g(u) with a regular g:

    exp(u) - 1 = u·exprel(u)        sin(u) = u·sinc(u)        log(1 + u) = u/exprel(log(1 + u))

If a factor of u then stands both above and below the line, up to a constant, it cancels. Nothing
else is touched, so a quotient without a limit stays NaN.
"""

from collections import Counter
from collections.abc import Iterable
from decimal import localcontext
from typing import NamedTuple

from continuation.model.evaluation import operations as op
from continuation.model.evaluation.graph import ONE, ZERO, Graph
from continuation.model.structure.combinations import DIGITS, MINUS, Arithmetic, inverse, times
from continuation.model.structure.polynomials import Expansion, leading

_FACTORS, _NODES, _TERMS = 64, 200, 8  # how far a product, a factor and a sum are looked into
_VANISHING = (op.SIN, op.TAN, op.SINH, op.TANH, op.LOG1P, op.EXPREL)


class _Zero(NamedTuple):
    """A factor that equals argument^order·regular."""

    argument: int
    order: int
    regular: int


class Removable:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._shapes: dict[int, _Zero | None] = {}
        self._ratios: dict[tuple[int, int], int] = {}
        self._poles_left = False  # if none is, no sum need be multiplied out

    def mended(self, node: int) -> int:
        """The product or quotient itself, or an equal one without the singularity."""
        return self._cancelled(self._factors(node), _TERMS) or node

    def _factors(self, node: int) -> Counter[int]:
        """Factors with their powers."""
        graph, pending = self._graph, [(node, 1)]
        found: Counter[int] = Counter()
        for _ in range(_FACTORS):
            if not pending:
                break
            node, power = pending.pop()
            operation, a, b, _ = graph.nodes[node]
            if operation in (op.MUL, op.DIV):
                pending += [(a, power), (b, power if operation == op.MUL else -power)]
            elif operation == op.NEG:
                pending += [(a, power), (graph.constant(-1), power)]
            else:
                found[node] += power
        for node, power in pending:
            found[node] += power
        return found

    def _cancelled(self, factors: Counter[int], depth: int) -> int | None:
        zeros = {}
        if min(factors.values()) <= 0:
            zeros = {node: zero for node in factors if factors[node] and (zero := self._zero(node))}
        self._poles_left |= any(factors[node] < 0 for node in zeros)
        opened = set()
        # First see which zeros meet a partner when all are opened; then open only those.
        if zeros:
            met = self._cancel(self._open(factors, zeros), zeros.values())
            met |= {node for node, power in factors.items() if not power}
            opened = {n for n, zero in zeros.items() if met & set(self._roots(zero))}
        if not opened:
            return self._distributed(factors, depth) if self._poles_left and depth else None
        zeros = {node: zero for node, zero in zeros.items() if node in opened}
        factors = self._open(factors, zeros)
        self._cancel(factors, zeros.values())
        return self._product(factors)

    def _roots(self, zero: _Zero) -> list[int]:
        """The factors of the argument that can vanish."""
        factors = self._factors(zero.argument)
        return [n for n, power in factors.items() if power > 0 and n not in self._graph.values]

    def _open(self, factors: Counter[int], zeros: dict[int, _Zero]) -> Counter[int]:
        """Powers above the line stay under their node, and those below go under ~node."""
        result: Counter[int] = Counter()
        for node, power in factors.items():
            parts = {node: 1}
            if zero := zeros.get(node):
                parts = {n: p * zero.order for n, p in self._factors(zero.argument).items()}
                parts[zero.regular] = parts.get(zero.regular, 0) + 1
            for part, count in parts.items():
                result[part if count * power > 0 else ~part] += abs(count * power)
        return result

    def _cancel(self, opened: Counter[int], zeros: Iterable[_Zero]) -> set[int]:
        """Cancel the roots of the zeros in place, and return the nodes that took part."""
        roots, met = {root for zero in zeros for root in self._roots(zero)}, set()
        for above in [key for key in opened if key >= 0]:
            for below in [~key for key in opened if key < 0]:
                count = min(opened[above], opened[~below])
                if count and roots & {above, below} and (ratio := self._ratio(above, below)):
                    opened.subtract({above: count, ~below: count, ratio: -count})
                    met |= {above, below}
        return met

    def _product(self, factors: Counter[int]) -> int:
        graph, sides = self._graph, [ONE, ONE]
        for key, power in factors.items():
            below = (key < 0) != (power < 0)
            raised = graph.power(max(key, ~key), graph.constant(abs(power)))
            sides[below] = graph.mul(sides[below], raised)
        return graph.div(*sides)

    def _distributed(self, factors: Counter[int], depth: int) -> int | None:
        """V·(a/(1 - exp(-V)) + b) term by term, if that removes a singularity."""
        graph = self._graph
        for node, power in factors.items():
            operation, a, b, _ = graph.nodes[node]
            if power == 1 and operation in (op.ADD, op.SUB) and self._has_pole(node, depth):
                terms = [self._factors(a), self._factors(b)]
                for term in terms:
                    term.update({other: p for other, p in factors.items() if other != node})
                mended = [self._cancelled(term, depth // 2) for term in terms]
                if any(mended):
                    a, b = (
                        new or self._product(old) for new, old in zip(mended, terms, strict=True)
                    )
                    return graph.add(a, b) if operation == op.ADD else graph.sub(a, b)
                return None
        return None

    def _has_pole(self, node: int, depth: int) -> bool:
        operation, a, b, _ = self._graph.nodes[node]
        if operation in (op.ADD, op.SUB):
            return depth > 0 and (self._has_pole(a, depth // 2) or self._has_pole(b, depth // 2))
        return any(power < 0 and self._zero(n) for n, power in self._factors(node).items())

    def _ratio(self, a: int, b: int) -> int:
        """a/b if that is free of states; else ZERO."""
        graph = self._graph
        if a == b:
            return ONE
        if a in graph.values or b in graph.values:
            return ZERO
        if (a, b) not in self._ratios:
            first, second = graph.needed([a], _NODES), graph.needed([b], _NODES)
            states = graph.varying.intersection(first)
            alike = first and second and states == graph.varying.intersection(second)
            self._ratios[a, b] = self._expanded_ratio(a, b, states) if alike else ZERO
        return self._ratios[a, b]

    def _expanded_ratio(self, a: int, b: int, states: set[int]) -> int:
        graph = self._graph
        with localcontext(DIGITS):
            arithmetic = Arithmetic()
            expansion = Expansion(graph, {}, arithmetic)
            top, bottom = expansion.expand([a, b])
            if not top or len(top) != len(bottom):
                return ZERO
            factor = times(top[leading(top)], inverse(bottom[leading(bottom)]))
            arithmetic.add(top, times(MINUS, factor), bottom)
            if not top:
                return graph.constant(float(factor[0]))
            # (g·V - g·E)/(V/k - E/k): both are linear in V, and a/b is the ratio of their slopes.
            for state in sorted(states):
                da, db = slopes = graph.directional([a, b], {state: ONE})
                if da and db and graph.varying.isdisjoint(graph.needed(slopes)):
                    cross = graph.sub(graph.mul(a, db), graph.mul(b, da))
                    if not expansion.expand([cross])[0]:
                        return graph.div(da, db)
        return ZERO

    def _zero(self, node: int) -> _Zero | None:
        if node not in self._shapes:
            operation, a, b, _ = self._graph.nodes[node]
            if operation in _VANISHING and not b:
                self._shapes[node] = self._function_zero(operation, a, node)
            elif operation == op.LOG and (u := self._less_one(a)):
                self._shapes[node] = self._function_zero(
                    op.LOG1P, u, self._graph.apply(op.LOG1P, u)
                )
            elif operation in (op.ADD, op.SUB):
                self._shapes[node] = self._difference_zero(a, b, operation == op.ADD)
            else:
                self._shapes[node] = None
        return self._shapes[node]

    def _gap(self, u: int, v: int) -> int:
        """u - v with common factors taken out: a·x - b·x vanishes with x."""
        first, second = self._factors(u), self._factors(v)
        common = first & second
        first.subtract(common)
        second.subtract(common)
        rest = self._graph.sub(self._product(first), self._product(second))
        return self._graph.mul(self._product(common), rest)

    def _less_one(self, node: int) -> int:
        """u, if the node is 1 + u or 1 - (-u); else ZERO."""
        operation, a, b, _ = self._graph.nodes[node]
        if a != ONE or operation not in (op.ADD, op.SUB):
            return ZERO
        return b if operation == op.ADD else self._graph.neg(b)

    def _function_zero(self, operation: int, u: int, node: int) -> _Zero:
        g = self._graph
        if operation == op.EXPREL:  # expm1(u) is a product already
            return _Zero(u, 0, node)
        if operation == op.LOG1P:
            return _Zero(u, 1, g.div(ONE, g.apply(op.EXPREL, node)))
        if operation in (op.SIN, op.TAN):
            cosine = g.apply(op.COS, u) if operation == op.TAN else ONE
            return _Zero(u, 1, g.div(g.apply(op.SINC, u), cosine))
        if operation == op.SINH:
            both = g.add(g.apply(op.EXPREL, u), g.apply(op.EXPREL, g.neg(u)))
            return _Zero(u, 1, g.mul(g.constant(0.5), both))
        # u·coth(u) = w + 1/exprel(2w) for w = ±u, and the negative one does not overflow.
        w = g.select(u, g.neg(u), u)
        return _Zero(u, 1, g.div(ONE, g.add(w, g.div(ONE, g.apply(op.EXPREL, g.add(w, w))))))

    def _difference_zero(self, a: int, b: int, added: bool) -> _Zero | None:
        """For c·exp(u) - c·exp(v), where either exponential may be missing, and c - c·cos(u)."""
        g, first, second = self._graph, self._factors(a), self._factors(b)
        waves = [
            next((n for n, p in side.items() if p == 1 and g.nodes[n][0] in (op.EXP, op.COS)), ZERO)
            for side in (first, second)
        ]
        if not any(waves):
            return None
        for side, wave in zip((first, second), waves, strict=True):
            side.pop(wave, None)
        c, other = self._product(first), self._product(second)
        other = g.neg(other) if added else other
        if c != other and g.values.get(self._ratio(c, other)) != 1:
            return None
        (one, u, _, _), (two, v, _, _) = (g.nodes[wave] for wave in waves)
        if op.COS not in (one, two):
            gap = self._gap(u, v) if u and v else u or v
            base = (waves[1] or ONE) if u else g.constant(-1)
            return _Zero(gap, 1, g.mul(g.mul(c, base), g.apply(op.EXPREL, gap)))
        if all(waves):
            return None
        sinc = g.apply(op.SINC, g.mul(g.constant(0.5), u or v))
        return _Zero(u or v, 2, g.mul(g.mul(c, g.constant(-0.5 if u else 0.5)), g.mul(sinc, sinc)))
