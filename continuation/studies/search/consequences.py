"""Equations that follow from f = 0 and that intervals can use better than f itself.

Intervals do not see that a term occurs twice. So each equation is written as Σ cₖ tₖ, with
coefficients cₖ in the parameters alone and terms tₖ that are products of factors. Gaussian
elimination then removes terms that equations share, such as the infections that leave one
compartment and enter another, and common factors are taken out: β S I - γ I becomes I (β S - γ).
This is what bounds the equilibria of most models on an unbounded domain.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from functools import reduce

from continuation.model.evaluation import operations as op
from continuation.model.evaluation.graph import ONE, ZERO, Graph

Term = tuple[tuple[int, int], ...]  # pairs of a factor's node and its power, in order
Row = dict[Term, int]  # the node of each term's coefficient

_LONGEST = 24  # terms; a longer sum is left as it is


class _Algebra:
    """Builds nodes without folding constants, since that would round them."""

    def __init__(self, graph: Graph, varying: Collection[int]) -> None:
        self.graph, self.varying = graph, varying

    def unsigned(self, node: int) -> tuple[int, bool]:
        graph = self.graph
        negative = graph.nodes[node][0] == op.NEG or graph.values.get(node, 0.0) < 0
        return (graph.neg(node) if negative else node), negative

    def times(self, a: int, b: int) -> int:
        (a, a_negative), (b, b_negative) = sorted((self.unsigned(a), self.unsigned(b)))
        product = self.graph.mul(a, b) if a <= ONE else self.graph.apply(op.MUL, a, b)
        return self.graph.neg(product) if a_negative != b_negative else product

    def plus(self, a: int, b: int) -> int:
        if ZERO in (a, b):
            return a + b
        return ZERO if a == self.graph.neg(b) else self.graph.apply(op.ADD, *sorted((a, b)))

    def combine(self, first: Row, a: int, second: Row, b: int) -> Row:
        """a*first + b*second."""
        row = {term: self.times(a, c) for term, c in first.items()}
        for term, c in second.items():
            row[term] = self.plus(row.get(term, ZERO), self.times(b, c))
        return {term: c for term, c in row.items() if c != ZERO}

    def rows(self, outputs: Sequence[int]) -> list[Row]:
        graph, rows = self.graph, dict[int, Row]()
        for node in graph.needed(outputs):
            operation, a, b, _ = graph.nodes[node]
            row: Row = {((node, 1),): ONE}
            if node not in self.varying:
                row = {(): node} if node != ZERO else {}
            elif operation in (op.ADD, op.SUB) and len(rows[a]) + len(rows[b]) <= _LONGEST:
                sign = ONE if operation == op.ADD else graph.neg(ONE)
                row = self.combine(rows[a], ONE, rows[b], sign)
            elif operation == op.NEG:
                row = self.combine(rows[a], graph.neg(ONE), {}, ONE)
            elif operation in (op.MUL, op.DIV):
                row = self._product(operation, a, b, rows)
            rows[node] = row
        return [rows[node] for node in outputs]

    def _product(self, operation: int, a: int, b: int, rows: dict[int, Row]) -> Row:
        """Constants are multiplied out; a sum that multiplies a variable stays one factor."""
        dividing = operation == op.DIV
        if b not in self.varying:
            return self.combine(rows[a], self.graph.apply(op.DIV, ONE, b) if dividing else b, {}, 0)
        if a not in self.varying and not dividing:
            return self.combine(rows[b], a, {}, ONE)
        (left, c), (right, d) = (
            next(iter(rows[node].items())) if len(rows[node]) == 1 else (((node, 1),), ONE)
            for node in (a, b)
        )
        powers = Counter(dict(left))
        (powers.subtract if dividing else powers.update)(dict(right))
        d = self.graph.apply(op.DIV, ONE, d) if dividing and d != ONE else d
        return {tuple(sorted(pair for pair in powers.items() if pair[1])): self.times(c, d)}

    def factored(self, row: Row) -> int:
        """The node of a row, with the commonest factors taken out first, as in Horner's rule."""
        graph = self.graph
        counts = Counter(node for term in row for node, power in term if power > 0)
        if not counts or max(counts.values()) < 2:
            return reduce(self.plus, (self._monomial(term, c) for term, c in row.items()), ZERO)
        ((common, _),) = counts.most_common(1)
        inside = {term: c for term, c in row.items() if dict(term).get(common, 0) > 0}
        least = min(dict(term)[common] for term in inside)
        lowered = {
            tuple((n, p - least * (n == common)) for n, p in term if (n, p) != (common, least)): c
            for term, c in inside.items()
        }
        rest = self.factored({term: c for term, c in row.items() if term not in inside})
        taken = graph.power(common, graph.constant(least))
        return self.plus(self.times(taken, self.factored(lowered)), rest)

    def _monomial(self, term: Term, coefficient: int) -> int:
        graph, product = self.graph, ONE
        for node, power in sorted(term, key=lambda pair: pair[1] < 0):
            raised = graph.power(node, graph.constant(abs(power)))
            product = self.times(product, raised) if power > 0 else graph.div(product, raised)
        return self.times(coefficient, product)

    def eliminate(self, row: Row, pivot: Row, term: Term) -> Row:
        """Without division, so that it holds even where a coefficient is 0."""
        (a, a_negative), (b, b_negative) = self.unsigned(pivot[term]), self.unsigned(row[term])
        a, b = (ONE, ONE) if a == b else (a, b)
        combined = self.combine(row, a, pivot, self.graph.neg(b) if a_negative == b_negative else b)
        combined.pop(term, None)
        return combined


def consequences(
    graph: Graph, equations: Sequence[int], states: Sequence[int], varying: Collection[int]
) -> list[int]:
    """Nodes that vanish wherever all the equations do."""
    algebra = _Algebra(graph, varying)
    rows = algebra.rows(equations)
    linear: list[Term] = [((state, 1),) for state in states]
    found = [row for row in rows if _shares_a_factor(row)]
    total = reduce(lambda a, b: algebra.combine(a, ONE, b, ONE), rows[: len(states)])
    if len(total) < len({term for row in rows[: len(states)] for term in row}):
        found.append(total)
    found += _eliminated(algebra, rows, linear)
    nodes = (algebra.factored(row) for row in found if len(row) <= _LONGEST)
    return [node for node in dict.fromkeys(nodes) if node != ZERO and node not in equations]


def _shares_a_factor(row: Row) -> bool:
    factors = [node for term in row for node, power in term if power > 0]
    return len(set(factors)) < len(factors)


def _eliminated(algebra: _Algebra, original: list[Row], linear: list[Term]) -> list[Row]:
    """The rows once shared nonlinear terms are gone, and again once shared states are."""
    rows, waiting, found = list(original), set(range(len(original))), []
    for nonlinear in (True, False):
        while True:
            counts = Counter(term for index in waiting for term in rows[index] if term)
            # Short rows spread least. A state inside other terms cannot be removed entirely.
            inside = Counter(node for term in counts if term not in linear for node, _ in term)
            choices = [
                (len(rows[index]), inside[term[0][0]], index, term)
                for index in waiting
                for term in rows[index]
                if counts[term] > 1 and (term not in linear) == nonlinear
            ]
            if not choices:
                break
            *_, chosen, term = min(choices)
            waiting.remove(chosen)
            for index in waiting:
                if term in rows[index]:
                    rows[index] = algebra.eliminate(rows[index], rows[chosen], term)
        found += [row for row, before in zip(rows, original, strict=True) if row is not before]
    return found
