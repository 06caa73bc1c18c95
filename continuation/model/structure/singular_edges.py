"""Roots and logarithms of a state that may be exactly 0, as in I^0.5 and T log T.

An equilibrium there has no finite Jacobian. Moving each such argument a by a tiny δ,

    log a → log(a + δ),        aᵇ → (a + δ)ᵇ - δᵇ,

keeps it an equilibrium, and turns an infinite growth rate into a large one of the same sign.
"""

from collections.abc import Sequence

from continuation.model.evaluation import operations as op
from continuation.model.evaluation.graph import Graph

_SHIFT = 1e-150  # δ: below any state that matters, and its inverse can be squared


def softened(graph: Graph, outputs: Sequence[int], arguments: Sequence[int]) -> list[int]:
    """The outputs with every root, power and logarithm of the arguments moved."""
    varying, shift, moved = set(arguments), graph.constant(_SHIFT), dict[int, int]()
    for node in graph.needed(outputs):
        operation, a, b, _ = graph.nodes[node]
        if varying.intersection(graph.nodes[node][1:]):
            varying.add(node)
        if operation in (op.LOG, op.SQRT, op.POW) and a in varying:
            a, b = graph.substitute([a, b], moved)
            moved[node] = graph.apply(operation, graph.add(a, shift), b)
            if operation != op.LOG:  # a negative power stays infinite
                vanishing = graph.sub(moved[node], graph.apply(operation, shift, b))
                moved[node] = (
                    vanishing if operation == op.SQRT else graph.select(b, vanishing, node)
                )
    return graph.substitute(outputs, moved)
