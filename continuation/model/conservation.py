"""Linear conservation laws L·x = T, ready for a field to restore them.

The field adds -κ E (L·x - T) to f. With L·E = I, each law's zero eigenvalue becomes -κ.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import localcontext

import numpy as np

from continuation.errors import ModelError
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

_OFF_BEAT = 0.7390851332  # keeps -κ off the eigenvalues of a model with round rates


@dataclass(frozen=True)
class Law:
    """Σ weight·state is constant, with the value `total`; `name` can be a free parameter.

    `weights` is a row of L and `restoring` the matching column of E, as pairs of a state index and
    a number. `rate` is κ: a typical rate of the model, the same for all its laws.
    """

    name: str
    weights: Weights
    restoring: Weights
    total: float
    rate: float


def conservation_laws(model: Model, free: Sequence[str] = ()) -> tuple[Law, ...]:
    """The laws that hold at the model's parameter values, whatever the values of `free`.

    States without a start value count as 0 in a total.
    """
    found = invariants(structure_of(model), model.parameters, free)
    if not found.laws:
        return ()
    for weights in found.laws.values():
        if not any(model.states[index] in model.start for index, _ in weights):
            raise ModelError(
                f"{law_text(weights[:20], model.states)} is conserved, so the equilibria depend on "
                "its value. Give start values to these states: they fix it."
            )
    start = [model.start.get(state, 0.0) for state in model.states]
    rate, columns = _typical_rate(model, start), _restoring(found, start)
    return tuple(
        Law(name, weights, column, sum(w * start[index] for index, w in weights), rate)
        for (name, weights), column in zip(found.laws.items(), columns, strict=True)
    )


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
