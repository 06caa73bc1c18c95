"""Arithmetic on the nodes of a model's graph, so that defining equations read as mathematics."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from continuation.model.evaluation import operations as op
from continuation.model.evaluation.graph import Graph

_SERIES_BELOW, _SERIES_TERMS = 0.1, 16  # of (ωτ)²: the first term left out is then below rounding


@dataclass(slots=True)
class Term:
    """A real expression."""

    graph: Graph
    node: int

    def _node(self, other: "Term | float") -> int:
        return other.node if isinstance(other, Term) else self.graph.constant(other)

    def __add__(self, other: "Term | float") -> "Term":
        return Term(self.graph, self.graph.add(self.node, self._node(other)))

    def __sub__(self, other: "Term | float") -> "Term":
        return Term(self.graph, self.graph.sub(self.node, self._node(other)))

    def __mul__(self, other: "Term | float") -> "Term":
        return Term(self.graph, self.graph.mul(self.node, self._node(other)))

    def __truediv__(self, other: "Term | float") -> "Term":
        return Term(self.graph, self.graph.div(self.node, self._node(other)))

    def __neg__(self) -> "Term":
        return Term(self.graph, self.graph.neg(self.node))

    def __abs__(self) -> "Term":
        return self.choose(self, -self)

    def apply(self, operation: int) -> "Term":
        return Term(self.graph, self.graph.apply(operation, self.node))

    def sqrt(self) -> "Term":
        return self.apply(op.SQRT)

    def log(self) -> "Term":
        return self.apply(op.LOG)

    def choose(self, positive: "Term | float", otherwise: "Term | float") -> "Term":
        """One value where this term is positive, and another elsewhere."""
        chosen = self.graph.select(self.node, self._node(positive), self._node(otherwise))
        return Term(self.graph, chosen)


Vector = Sequence[Term]


def nodes(terms: Iterable[Term]) -> list[int]:
    return [term.node for term in terms]


def dot(a: Vector, b: Vector) -> Term:
    graph = a[0].graph
    return Term(graph, graph.total(graph.mul(x.node, y.node) for x, y in zip(a, b, strict=True)))


def times(a: Vector, b: Vector) -> list[Term]:
    return [x * y for x, y in zip(a, b, strict=True)]


def norm(vector: Vector, weights: Vector) -> Term:
    scaled = times(vector, weights)
    return dot(scaled, scaled).sqrt()


def along(terms: Vector, variables: Vector, direction: Vector) -> list[Term]:
    """The derivatives of the terms as the variables move in a direction."""
    graph, moving = terms[0].graph, dict(zip(nodes(variables), nodes(direction), strict=True))
    return [Term(graph, node) for node in graph.directional(nodes(terms), moving)]


@dataclass(slots=True)
class Wave:
    """The number even + ι·odd, where ι² = -κ.

    For κ = ω² this is the complex number even + iω·odd. Unlike that, it is smooth through κ = 0.
    """

    even: Term
    odd: Term
    kappa: Term

    def __add__(self, other: "Wave") -> "Wave":
        return Wave(self.even + other.even, self.odd + other.odd, self.kappa)

    def __sub__(self, other: "Wave") -> "Wave":
        return Wave(self.even - other.even, self.odd - other.odd, self.kappa)

    def __mul__(self, other: "Wave | Term | float") -> "Wave":
        if not isinstance(other, Wave):
            return Wave(self.even * other, self.odd * other, self.kappa)
        even = self.even * other.even - self.kappa * (self.odd * other.odd)
        return Wave(even, self.even * other.odd + self.odd * other.even, self.kappa)

    def conjugate(self) -> "Wave":
        return Wave(self.even, -self.odd, self.kappa)

    def square_size(self) -> Term:
        return self.even * self.even + abs(self.kappa) * (self.odd * self.odd)


def wave_dot(a: Sequence[Wave], b: Sequence[Wave]) -> Wave:
    return sum((x * y for x, y in zip(a[1:], b[1:], strict=True)), a[0] * b[0])


def wave_square_norm(vector: Sequence[Wave], weights: Vector) -> Term:
    return dot([each.square_size() for each in vector], times(weights, weights))


def wave_along(terms: Sequence[Wave], variables: Vector, direction: Sequence[Wave]) -> list[Wave]:
    """As `along`, extended linearly to waves."""
    count, kappa = len(terms), terms[0].kappa
    parts = [*(each.even for each in terms), *(each.odd for each in terms)]
    a = along(parts, variables, [each.even for each in direction])
    b = along(parts, variables, [each.odd for each in direction])
    return [Wave(a[i] - kappa * b[count + i], a[count + i] + b[i], kappa) for i in range(count)]


def lag_factor(delay: Term, kappa: Term) -> Wave:
    """exp(-ιτ) = cos ωτ - ι sin(ωτ)/ω, by its series where ω is too small to divide by."""
    square = kappa * delay * delay
    phase, far = abs(square).sqrt(), abs(square) - _SERIES_BELOW
    cosine = square.choose(phase.apply(op.COS), phase.apply(op.COSH))
    sinc = square.choose(phase.apply(op.SIN), phase.apply(op.SINH)) / phase
    series = [square * 0.0, square * 0.0]
    for k in reversed(range(_SERIES_TERMS)):
        series[k % 2] = -square * series[k % 2] + 1 / math.factorial(k)
    return Wave(far.choose(cosine, series[0]), -delay * far.choose(sinc, series[1]), kappa)
