"""The linear invariants of a model, with names: rows L for which L·f vanishes identically.

Multiplied out, f = C·m(x, p) for a list m of monomials, and the rows sought solve L·C = 0. Nothing
is sampled, so neither the sizes of the states nor the start have any part in it.
"""

import itertools
from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from decimal import localcontext
from fractions import Fraction
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from continuation.errors import ModelError
from continuation.model.evaluation.graph import Graph
from continuation.model.structure.combinations import (
    DIGITS,
    Arithmetic,
    Echelon,
    Vector,
    inverse,
    scaled,
    times,
)
from continuation.model.structure.polynomials import Expansion, Monomial

Weights: TypeAlias = tuple[tuple[int, float], ...]  # by state index
_REMEMBERED = 256  # sets of parameter values
_ROUNDING = 1e-13  # relative: what a few hundred operations on rounded inputs leave
_DENOMINATOR = 1000  # fractions this simple lie far apart beside that
_ANY_FACTOR, _ANY_SHIFT = 0.731, 0.0137  # take a parameter to a value that is in no way special


class Invariants(NamedTuple):
    laws: Mapping[str, Weights]
    sinks: Collection[int]  # the states that material ends up in when left to itself
    varying: bool = False  # whether there are further laws, whose weights hold a free parameter


class Rates(Protocol):
    """What is read here of a model's `Equations`."""

    graph: Graph
    states: list[int]
    parameters: list[int]
    rates: list[int]
    quantities: dict[str, int]
    names: frozenset[str]
    cache: dict[Hashable, Any]


class _Space:
    """All the laws that hold with some parameters fixed and the others arbitrary."""

    def __init__(self, structure: Rates, fixed: Mapping[int, float]) -> None:
        self.arithmetic, self._structure = Arithmetic(), structure
        self._expansion = Expansion(structure.graph, fixed, self.arithmetic)
        self._index = {node: index for index, node in enumerate(structure.states)}
        self._terms: dict[Monomial, Vector] = defaultdict(dict)
        for index, rate in enumerate(self._expansion.expand(structure.rates)):
            for monomial, entry in rate.items():
                self._terms[monomial][index] = entry
        self.vectors = self.arithmetic.null_space(list(self._terms.values()), len(self._index))

    def quantities(self) -> list[tuple[str, Weights]]:
        """The defined quantities that are weighted sums of states, shortest first."""
        defined, index, found = self._structure.quantities, self._index, []
        for name, terms in zip(defined, self._expansion.expand([*defined.values()]), strict=True):
            if terms and all(len(monomial) == 1 and monomial[0] in index for monomial in terms):
                found.append((name, _rounded({index[m[0]]: entry for m, entry in terms.items()})))
        return sorted(found, key=lambda pair: len(pair[1]))

    def sinks(self) -> set[int]:
        """The closed classes of the flows that need one state only, such as recovery or unbinding.

        They are the free forms of moieties, and the states that no invariant set keeps at zero.
        """
        from scipy import sparse  # slow to import, and most models have no laws

        edges = [(index, index) for index in self._index.values()]
        for monomial, column in self._terms.items():
            sources = {self._index[atom] for atom in monomial if atom in self._index}
            if len(sources) == 1:
                edges += itertools.product(sources, column)
        tails, heads = np.array(edges).T
        flows = sparse.coo_array((np.ones(len(edges)), (tails, heads)))
        classes = sparse.csgraph.connected_components(flows, connection="strong")[1]
        leaking = classes[tails][classes[tails] != classes[heads]]
        return set(np.flatnonzero(~np.isin(classes, leaking)).tolist())

    def basis(self) -> list[Weights]:
        """A law for each free form, with no negative weight if possible; the least weight is 1."""
        sinks = self.sinks()
        form = Echelon(self.arithmetic, self.vectors, lambda key: (key not in sinks, key))
        laws = [form.rows[pivot] for pivot in sorted(form.rows)]
        signed = [law for law in laws if any(value < 0 for value, _ in law.values())]
        positive = [law for law in laws if all(value > 0 for value, _ in law.values())]
        cover = {key: law for law in sorted(positive, key=len, reverse=True) for key in law}
        for law in signed:
            for key in sorted(law):
                if key in law and law[key][0] < 0 and key in cover:
                    self.arithmetic.add(
                        law, times(law[key], inverse(cover[key][key], -1)), cover[key]
                    )
        least = [min((abs(value), size) for value, size in law.values()) for law in laws]
        return [_rounded(scaled(inverse(unit), law)) for unit, law in zip(least, laws, strict=True)]

    def independent(self, candidates: Sequence[tuple[str, Weights]]) -> list[tuple[str, Weights]]:
        """The first of the candidates that together are a basis of this space."""
        vectors = [as_vector(weights, self.arithmetic) for _, weights in candidates]
        whole, chosen = Echelon(self.arithmetic, self.vectors), Echelon(self.arithmetic, ())
        pairs = zip(candidates, vectors, strict=True)
        return [pair for pair, v in pairs if not whole.remainder(v) and chosen.insert(v)]


def as_vector(weights: Weights, arithmetic: Arithmetic) -> Vector:
    return {index: arithmetic.read(weight) for index, weight in weights}


def _rounded(vector: Vector) -> Weights:
    """As floats, and as small fractions where rounded inputs have only just missed them."""

    def clean(weight: float) -> float:
        near = (
            weight
            if weight.is_integer()
            else float(Fraction(weight).limit_denominator(_DENOMINATOR))
        )
        return near if abs(near - weight) <= _ROUNDING * abs(weight) else weight

    values = {index: float(value) for index, (value, _) in sorted(vector.items())}
    if not np.isfinite([*values.values()]).all():
        raise ModelError("A conserved sum of states has weights beyond the range of numbers.")
    return tuple((index, clean(value)) for index, value in values.items() if value)


def invariants(
    structure: Rates, parameters: Mapping[str, float], free: Sequence[str] = ()
) -> Invariants:
    """The laws that hold at these parameter values, whatever the values of `free`."""
    varied = tuple(name for name in free if name in parameters)
    if varied and not (everything := invariants(structure, parameters)).laws:
        return everything
    memory: dict[object, Invariants] = structure.cache.setdefault("invariants", {})
    key = (varied, *parameters.values())
    found = memory.get(key)
    if found is None:
        if len(memory) >= _REMEMBERED:
            memory.clear()
        with localcontext(DIGITS):
            found = memory[key] = _analyse(structure, parameters, varied)
    return found


def generic(parameters: Mapping[str, float], free: Sequence[str]) -> dict[str, float]:
    """The parameters, with the free ones moved to values that are in no way special."""
    moved = {p: _ANY_FACTOR * parameters[p] + _ANY_SHIFT * (i + 1) for i, p in enumerate(free)}
    return {**parameters, **moved}


def _analyse(structure: Rates, parameters: Mapping[str, float], free: Sequence[str]) -> Invariants:
    nodes = dict(zip(parameters, structure.parameters, strict=True))
    values = {nodes[name]: value for name, value in parameters.items()}
    spaces, varying = [_Space(structure, values)], False
    if not spaces[0].vectors:
        return Invariants({}, ())
    if free:
        fixed = {nodes[name]: value for name, value in parameters.items() if name not in free}
        spaces.append(_Space(structure, fixed))
        if len(spaces[1].vectors) < len(spaces[0].vectors):
            moved = {nodes[name]: value for name, value in generic(parameters, free).items()}
            varying = len(_Space(structure, moved).vectors) > len(spaces[1].vectors)
    general = _Space(structure, {}) if parameters else spaces[0]
    return Invariants(_named([general, *spaces], structure.names), spaces[-1].sinks(), varying)


def _named(spaces: Sequence[_Space], taken: Collection[str]) -> dict[str, Weights]:
    """A named basis of the last space.

    Names are handed out from the most general space on, so that a law which holds for all
    parameter values keeps its name and weights when special values bring further laws.
    """
    catalogue = spaces[0].quantities()
    numbered = (name for i in itertools.count(1) if (name := f"total{i}") not in taken)
    first = True
    for space in spaces:
        unnamed = [("", weights) for weights in space.basis()]
        chosen = space.independent([*catalogue, *space.quantities(), *unnamed])
        count = sum(not name for name, _ in chosen)
        names = [name or next(numbered) for name, _ in chosen]
        if first and count == 1 and "total" not in taken:
            names[-1] = "total"
        first = first and not count
        laws = {name: weights for name, (_, weights) in zip(names, chosen, strict=True)}
        catalogue += laws.items()
    return laws


def law_text(weights: Weights, states: Sequence[str]) -> str:
    """An expression of the model language: "M + 2*D"."""
    terms = (
        ("- " if w < 0 else "+ ")
        + ("" if abs(w) == 1 else repr(abs(w)).removesuffix(".0") + "*")
        + states[index]
        for index, w in weights
    )
    return " ".join(terms).removeprefix("+ ")


def moved_start(
    laws: Mapping[str, Weights], start: Sequence[float], totals: Mapping[str, float]
) -> dict[int, float]:
    """States near the start that have the given totals and leave the other totals as they were.

    Each moves in proportion to its size: x + W Lᵀ λ with W = diag|x| and L W Lᵀ λ = ΔT. States at
    zero move only if they must.
    """
    involved = sorted({index for weights in laws.values() for index, _ in weights})
    matrix = np.array([[row.get(i, 0.0) for i in involved] for row in map(dict, laws.values())])
    state = np.array(start)[involved]
    wanted = np.array(
        [totals.get(name, now) for name, now in zip(laws, matrix @ state, strict=True)]
    )
    for freedom in (np.abs(state), np.ones(len(state))):
        spread = matrix * np.sqrt(freedom)
        norms = np.linalg.norm(spread, axis=1) + np.finfo(float).tiny
        for _ in range(2):  # once more, for the digits of a total far below the old one
            excess = (wanted - matrix @ state) * spread.any(axis=1) / norms
            state = state + np.sqrt(freedom) * np.linalg.lstsq(spread / norms[:, None], excess)[0]
        if (abs(wanted - matrix @ state) <= _ROUNDING * (abs(matrix) @ abs(state))).all():
            break
    return dict(zip(involved, state.tolist(), strict=True))
