"""States that only count: cumulative cases, deaths, end products, clocks.

No equation reads such a state, not even its own, unless that of another counter does. Its column of
the Jacobian is zero, so it has no isolated rest value unless conservation laws give it one. Laws
whose weights hold a free parameter do not count here: any linear decay has one for its products.
"""

from collections.abc import Collection, Sequence
from decimal import localcontext
from typing import NamedTuple

from continuation.model.evaluation.graph import ZERO
from continuation.model.language.equations import Equations
from continuation.model.model import Model, structure_of
from continuation.model.structure.combinations import DIGITS, Arithmetic, Echelon
from continuation.model.structure.invariants import Weights, as_vector, invariants


class Counters(NamedTuple):
    states: tuple[str, ...] = ()
    zeros: tuple[str, ...] = ()  # the parameters that must stay 0 for these to go unread


def counters(model: Model, free: Sequence[str]) -> Counters:
    """Whatever the values of `free`. There are none if no other state would be left."""
    structure = structure_of(model)
    zeros = [name for name, value in model.parameters.items() if not value and name not in free]
    aside = _unread(structure, zeros)
    laws = invariants(structure, model.parameters, free).laws.values() if aside else ()
    while aside and (closing := _determined(laws, aside)):
        aside = _unread(structure, zeros, {*range(len(model.states))} - aside | closing)
    if len(aside) in (0, len(model.states)):
        return Counters()
    for name in list(zeros):
        others = [other for other in zeros if other != name]
        if aside <= _unread(structure, others, {*range(len(model.states))} - aside):
            zeros = others
    return Counters(tuple(model.states[index] for index in sorted(aside)), tuple(zeros))


def _unread(structure: Equations, zeros: Sequence[str], kept: Collection[int] = ()) -> set[int]:
    """The states, apart from those `kept`, that no equation reads but those of such states."""
    graph, key = structure.graph, ("unread", tuple(zeros), frozenset(kept))
    if key not in structure.cache:
        vanishing = {graph.input("parameter", name): ZERO for name in zeros}
        rates = graph.substitute(structure.rates, vanishing) if zeros else structure.rates
        owners = {x: i for row in (structure.states, *structure.lagged) for i, x in enumerate(row)}
        staying, before = set(range(len(rates))), set[int]()
        while staying != before:
            used = graph.needed(rates[index] for index in staying)
            staying, before = {*kept, *(owners[n] for n in used if n in owners)}, staying
        structure.cache[key] = set(range(len(rates))) - staying
    return set(structure.cache[key])


def _determined(laws: Collection[Weights], states: Collection[int]) -> set[int]:
    """Those of the states whose values follow from the laws, given the states not among them."""
    with localcontext(DIGITS):
        arithmetic = Arithmetic()
        parts = (tuple(pair for pair in weights if pair[0] in states) for weights in laws)
        rows = Echelon(arithmetic, [as_vector(part, arithmetic) for part in parts]).rows
    return {pivot for pivot, row in rows.items() if len(row) == 1}
