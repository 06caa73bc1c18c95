"""Linear conservation laws L·x = T, ready for a field to restore them.

The field adds -κ E (L·x - T) to f. With L·E = I, each law's zero eigenvalue becomes -κ.

Where L holds a free parameter p, so does T = L(p)·x₀. A point's model starts elsewhere than x₀,
so the model of such a run keeps x₀ among its parameters: see `anchored`.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import localcontext

import numpy as np

from continuation.errors import ModelError
from continuation.model.evaluation.graph import ZERO
from continuation.model.evaluation.tape import Tape
from continuation.model.model import Model, structure_of
from continuation.model.structure.combinations import DIGITS, UNIT, Arithmetic, Echelon
from continuation.model.structure.invariants import (
    Invariants,
    Weights,
    as_vector,
    invariants,
    law_text,
)
from continuation.model.structure.weights import varying_laws

_OFF_BEAT = 0.7390851332  # keeps -κ off the eigenvalues of a model with round rates
_ANCHOR = "{}_at_start"


@dataclass(frozen=True)
class Law:
    """Σ weight·state is constant, with the value `total`; `name` can be a free parameter.

    `weights` is a row of L and `restoring` the matching column of E, as pairs of a state index and
    a number. `rate` is κ: a typical rate of the model, the same for all its laws.
    If L holds a free parameter, `excess` is the node of L·x - T, and the numbers are those at the
    model's own parameter values.
    """

    name: str
    weights: Weights
    restoring: Weights
    total: float
    rate: float
    excess: int = ZERO


def conservation_laws(model: Model, free: Sequence[str] = ()) -> tuple[Law, ...]:
    """The laws that hold at the model's parameter values, whatever the values of `free`.

    States without a start value count as 0 in a total.
    """
    found = invariants(structure_of(model), model.parameters, free)
    if found.varying:
        return _varying(model, free)
    if not found.laws:
        return ()
    for weights in found.laws.values():
        _require_start(model, weights)
    start = [model.start.get(state, 0.0) for state in model.states]
    rate, columns = _typical_rate(model, start), _restoring(found, start)
    return tuple(
        Law(name, weights, column, sum(w * start[index] for index, w in weights), rate)
        for (name, weights), column in zip(found.laws.items(), columns, strict=True)
    )


def anchored(model: Model, free: Sequence[str]) -> dict[str, float]:
    """The parameters that record the start, which a model needs if `free` is in its weights."""
    if not invariants(structure_of(model), model.parameters, free).varying:
        return {}
    laws = varying_laws(structure_of(model), model.parameters, free)
    states = [model.states[i] for i in sorted({i for law in laws.values() for i in law})]
    return {_ANCHOR.format(state): model.start.get(state, 0.0) for state in states}


def _require_start(model: Model, weights: Weights) -> None:
    if not any(model.states[index] in model.start for index, _ in weights):
        raise ModelError(
            f"{law_text(weights[:20], model.states)} is conserved, so the equilibria depend on "
            "its value. Give start values to these states: they fix it."
        )


def _varying(model: Model, free: Sequence[str]) -> tuple[Law, ...]:
    """Each law has the weight 1 on a state that no other has, so E holds unit vectors."""
    structure, anchors = structure_of(model), anchored(model, free)
    if not anchors or not anchors.keys() <= model.parameters.keys():
        names = " and ".join(name for name in free if name in model.parameters)
        remedy = "give the model to diagram" if anchors else "use the sum to eliminate one state"
        raise ModelError(
            f"A weighted sum of states is conserved, but its weights change with {names}. "
            f"To vary that, {remedy}."
        )
    graph, values = structure.graph, np.array([*model.parameters.values()])
    rate, laws = _typical_rate(model, [model.start.get(x, 0.0) for x in model.states]), []
    for pivot, nodes in varying_laws(structure, model.parameters, free).items():
        numbers = Tape(graph, structure.parameters, [*nodes.values()])(values)
        weights = tuple(zip(nodes, numbers.tolist(), strict=True))
        _require_start(model, weights)
        origin = {index: _ANCHOR.format(model.states[index]) for index in nodes}
        excess = graph.total(
            graph.mul(weight, graph.sub(structure.states[i], graph.input("parameter", origin[i])))
            for i, weight in nodes.items()
        )
        total = sum(weight * model.parameters[origin[i]] for i, weight in weights)
        name = f"the total of {model.states[pivot]}"  # no name that could be made free
        laws.append(Law(name, weights, ((pivot, 1.0),), total, rate, excess))
    return tuple(laws)


def _restoring(found: Invariants, start: Sequence[float]) -> list[Weights]:
    """The columns of E, by inverting L on one pivot state for each law.

    Sinks come first as pivots: a term added to the equation of I would spoil the invariance of
    I = 0. Among them, the largest share of a total wins.
    """
    share = {i: abs(w * start[i]) for weights in found.laws.values() for i, w in weights}

    def rank(key: int) -> tuple[bool, bool, float, int]:
        return key < 0, key not in found.sinks, -share.get(key, 0.0), key

    with localcontext(DIGITS):
        arithmetic = Arithmetic()
        augmented = [  # the identity beside L is under the keys ~0, ~1, ...
            as_vector(weights, arithmetic) | {~law: UNIT}
            for law, weights in enumerate(found.laws.values())
        ]
        rows = Echelon(arithmetic, augmented, rank).rows
    columns = defaultdict(list)
    for pivot, row in sorted(rows.items()):
        for key, (value, _) in row.items():
            if key < 0:
                columns[~key].append((pivot, float(value)))
    return [tuple(columns[law]) for law in range(len(found.laws))]


def _typical_rate(model: Model, start: Sequence[float]) -> float:
    """Near the median |∂fᵢ/∂xᵢ| at the start, which has the unit of a rate in any units of x."""
    structure = structure_of(model)
    if "diagonal" not in structure.cache:
        graph, rates = structure.graph, structure.unlocked(structure.present(structure.rates))
        diagonal = [row.get(i, 0) for i, row in enumerate(graph.gradients(rates, structure.states))]
        inputs = [*structure.states, *structure.parameters, structure.time]
        structure.cache["diagonal"] = Tape(graph, inputs, diagonal)
    sizes = np.abs(structure.cache["diagonal"](np.array([*start, *model.parameters.values(), 0.0])))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    return _OFF_BEAT * float(np.median(sizes) if len(sizes) else 1.0)
