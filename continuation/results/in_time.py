"""An expression along a solution in time, with delayed states read from that solution's past."""

from collections.abc import Callable

import numpy as np

from continuation.arrays import Floats
from continuation.errors import ArgumentError
from continuation.model.evaluation.operations import INPUT
from continuation.model.evaluation.tape import Tape
from continuation.model.language.equations import Equations
from continuation.model.model import Model, state_index, structure_of


def in_time(
    model: Model, expression: str, solution: Callable[[Floats], Floats], times: Floats
) -> Floats:
    """`solution` gives a row of states for each time, and NaN where it is not known."""
    if expression in model.equations:
        return solution(times)[:, state_index(model)[expression]]
    structure, key = structure_of(model), ("in time", expression)
    if key not in structure.cache:
        structure.cache[key] = _tape(structure, expression)
    states = [solution(times - delay).T for delay in (0.0, *model.delays)]
    constants = np.outer(list(model.parameters.values()), np.ones(len(times)))
    return np.asarray(structure.cache[key](np.vstack([times, *states, constants]))[0])


def _tape(structure: Equations, expression: str) -> Tape:
    graph, lagged = structure.graph, [node for row in structure.lagged for node in row]
    inputs = [structure.time, *structure.states, *lagged, *structure.parameters]
    outputs = structure.unlocked([structure.lower(expression, repr(expression))])
    if {node for node in graph.needed(outputs) if graph.nodes[node][0] == INPUT} - set(inputs):
        raise ArgumentError(
            f"{expression!r} has a delay that the equations lack. Call the trajectory or cycle at "
            "t - delay instead."
        )
    return Tape(graph, inputs, outputs)
