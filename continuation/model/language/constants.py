"""The values of formulas that depend on no state."""

from collections.abc import Mapping, Sequence

import numpy as np

from continuation.model.evaluation.tape import Tape
from continuation.model.language.equations import Equations


def initial_values(
    structure: Equations, nodes: Sequence[int], parameters: Mapping[str, float]
) -> list[float]:
    """The nodes at t = 0. One that needs a state is NaN."""
    graph = structure.graph
    if all(node in graph.values for node in nodes):
        return [graph.values[node] for node in nodes]
    inputs = [*structure.parameters, structure.time, *structure.states]
    tape = Tape(graph, inputs, structure.unlocked(structure.present(nodes)))
    return list(tape(np.array([*parameters.values(), 0.0])).tolist())
