"""The functions of the model language, built from elementary operations."""

import math
from collections.abc import Callable
from functools import partial, reduce
from itertools import pairwise
from typing import NamedTuple

from continuation.errors import ModelError
from continuation.model.evaluation import operations as op
from continuation.model.evaluation.graph import ONE, ZERO, Graph
from continuation.model.language import special


def sign(graph: Graph, a: int, b: int = ZERO) -> int:
    """The sign of a - b. Both orders share one switch, so that a surface is crossed once."""
    if a < b:
        return graph.neg(sign(graph, b, a))
    operation, left, right, _ = graph.nodes[a]
    if b == ZERO and operation in (op.SUB, op.NEG):  # x - c > 0 is x > c
        return sign(graph, left, right) if operation == op.SUB else graph.neg(sign(graph, left))
    guard = graph.sub(a, b)
    if guard in graph.values:
        return graph.constant((graph.values[guard] > 0) - (graph.values[guard] < 0))
    return graph.switch(guard)


def compare(graph: Graph, relation: str, a: int, b: int) -> int:
    """1 where the relation holds, else 0."""
    side = sign(graph, a, b)
    deciding = {">": side, "<=": side, "<": graph.neg(side), ">=": graph.neg(side)}
    holds = (ONE, ZERO) if relation in (">", "<", "!=") else (ZERO, ONE)
    return graph.select(deciding.get(relation, graph.mul(side, side)), *holds)


def truth(graph: Graph, a: int) -> int:
    """1 where a is not 0, without a further switch if a is already a truth value."""
    operation, _, yes, no = graph.nodes[a]
    if a <= ONE or (operation == op.SELECT and truth(graph, yes) == yes and no <= ONE):
        return a
    return compare(graph, "!=", a, ZERO)


def logic(graph: Graph, word: str, operands: list[int]) -> int:
    def negate(a: int) -> int:
        return graph.select(a, ZERO, ONE)

    values = [truth(graph, operand) for operand in operands]
    if word == "not":
        return negate(values[0])
    if word == "or":
        values = [negate(value) for value in values]
    every = graph.select(reduce(graph.mul, values), ONE, ZERO)
    return every if word == "and" else negate(every)


class Function(NamedTuple):
    build: Callable[..., int]  # takes the graph, then the arguments
    fewest: int = 1
    most: float = 1


def _plain(operation: int, count: int = 1) -> Function:
    return Function(lambda g, *arguments: g.apply(operation, *arguments), count, count)


def _reciprocal(operation: int) -> Function:
    return Function(lambda g, a: g.div(ONE, g.apply(operation, a)))


def _logarithm(base: float) -> Function:
    return Function(lambda g, a: g.div(g.apply(op.LOG, a), g.constant(math.log(base))))


def _extreme(largest: bool, g: Graph, *arguments: int) -> int:
    def pick(a: int, b: int) -> int:
        return g.select(sign(g, a, b), *((a, b) if largest else (b, a)))

    return reduce(pick, arguments)


def _acosh(g: Graph, a: int) -> int:
    roots = g.mul(g.apply(op.SQRT, g.sub(a, ONE)), g.apply(op.SQRT, g.add(a, ONE)))
    return g.apply(op.LOG, g.add(a, roots))


def _atanh(g: Graph, a: int) -> int:
    return g.mul(g.constant(0.5), g.sub(g.apply(op.LOG1P, a), g.apply(op.LOG1P, g.neg(a))))


def _interp(g: Graph, x: int, *points: int) -> int:
    """Straight lines through (x₀, y₀), (x₁, y₁), ..., and level outside. A repeated x is a jump."""
    knots, values = points[::2], points[1::2]
    known = [g.values[knot] for knot in knots if knot in g.values]
    if len(points) % 2 or known != sorted(known):
        raise ModelError("interp takes x, and then pairs x0, y0, x1, y1, ... with rising x.")
    pieces = [values[0]]
    for (a, left), (b, right) in pairwise(zip(knots, values, strict=True)):
        slope = ZERO if a == b else g.div(g.sub(right, left), g.sub(b, a))
        pieces.append(g.add(left, g.mul(slope, g.sub(x, a))))
    pieces.append(values[-1])

    def among(first: int, last: int) -> int:
        if first == last:
            return pieces[first]
        middle = (first + last) // 2
        is_left = compare(g, "<", x, knots[middle])
        return g.select(is_left, among(first, middle), among(middle + 1, last))

    return among(0, len(knots))


FUNCTIONS: dict[str, Function] = {
    "exp": _plain(op.EXP),
    "expm1": Function(lambda g, a: g.mul(a, g.apply(op.EXPREL, a))),
    "exprel": _plain(op.EXPREL),
    "log": _plain(op.LOG),
    "log1p": _plain(op.LOG1P),
    "log2": _logarithm(2),
    "log10": _logarithm(10),
    "sqrt": _plain(op.SQRT),
    "pow": Function(Graph.power, 2, 2),
    "sin": _plain(op.SIN),
    "cos": _plain(op.COS),
    "tan": _plain(op.TAN),
    "sec": _reciprocal(op.COS),
    "csc": _reciprocal(op.SIN),
    "cot": _reciprocal(op.TAN),
    "asin": _plain(op.ASIN),
    "acos": _plain(op.ACOS),
    "atan": _plain(op.ATAN),
    "atan2": _plain(op.ATAN2, 2),
    "sinh": _plain(op.SINH),
    "cosh": _plain(op.COSH),
    "tanh": _plain(op.TANH),
    "sech": _reciprocal(op.COSH),
    "coth": _reciprocal(op.TANH),
    "asinh": _plain(op.ASINH),
    "acosh": Function(_acosh),
    "atanh": Function(_atanh),
    "erf": _plain(op.ERF),
    "erfc": _plain(op.ERFC),
    "lgamma": Function(special.lgamma),
    "factorial": Function(special.factorial),
    "besselj": Function(special.besselj, 2, 2),
    "bessely": Function(special.bessely, 2, 2),
    "besseli": Function(special.besseli, 2, 2),
    "interp": Function(_interp, 3, math.inf),
    "abs": Function(lambda g, a: g.select(sign(g, a), a, g.neg(a))),
    "sign": Function(sign),
    "heaviside": Function(lambda g, a: compare(g, ">", a, ZERO)),
    "min": Function(partial(_extreme, False), 2, math.inf),
    "max": Function(partial(_extreme, True), 2, math.inf),
    "if": Function(lambda g, condition, a, b: g.select(truth(g, condition), a, b), 3, 3),
    "floor": _plain(op.FLOOR),
    "ceil": Function(lambda g, a: g.neg(g.apply(op.FLOOR, g.neg(a)))),
    "mod": Function(lambda g, a, b: g.sub(a, g.mul(b, g.apply(op.FLOOR, g.div(a, b)))), 2, 2),
}
_SYNONYMS = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "where": "if"}
FUNCTIONS |= {synonym: FUNCTIONS[name] for synonym, name in _SYNONYMS.items()}
