"""Conservation laws whose weights hold free parameters, as in L + ρ·C.

Multiplied out, f = C(p)·m(x, p), where each monomial in m holds a state. The laws solve
L(p)·C(p) = 0, by Gauss-Jordan elimination on formulas. A formula is kept as a product of powers, so
that common factors cancel, and its values at a few arbitrary p tell when a sum is zero.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from decimal import localcontext
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from continuation.arrays import Floats
from continuation.model.evaluation import operations as op
from continuation.model.evaluation.graph import ONE
from continuation.model.evaluation.tape import Tape
from continuation.model.structure.combinations import DIGITS, Arithmetic
from continuation.model.structure.invariants import Rates, generic, invariants
from continuation.model.structure.polynomials import Expansion, Monomial, Polynomial

Laws: TypeAlias = dict[int, dict[int, int]]  # by a state of its own: the node of each weight
_PROBES = np.array([1.0, 0.8317, 0.6143, 0.3929])  # times a generic value of each free parameter
_CANCELLED = 1e-11  # relative: above what the rounding of a long elimination leaves of a zero
_JUMPS = ("positive", "infinity", op.SIGN, op.FLOOR)  # a few values say nothing about these


class _Product(NamedTuple):
    coefficient: float
    powers: Mapping[int, int]  # by node

    def times(self, other: "_Product", power: int = 1) -> "_Product":
        powers = Counter(self.powers)
        powers.update({node: power * count for node, count in other.powers.items()})
        kept = {node: count for node, count in powers.items() if count}
        return _Product(self.coefficient * other.coefficient**power, kept)


_NOTHING, _UNIT, _MINUS = _Product(0.0, {}), _Product(1.0, {}), _Product(-1.0, {})
Row: TypeAlias = dict[int, _Product]


class _Formulas:
    """Arithmetic on functions of the free parameters, whose nodes `probes` gives values."""

    def __init__(self, structure: Rates, probes: Mapping[int, Floats], source: Expansion) -> None:
        self._graph, self._probes, self._meanings = structure.graph, probes, source.meanings
        self._values = {ONE: np.ones(len(_PROBES)), **probes}  # of each factor
        self._atoms: dict[int, _Product | None] = {p: _Product(1.0, {p: 1}) for p in probes}

    def node(self, a: _Product) -> int:
        graph, result = self._graph, self._graph.constant(a.coefficient)
        for factor, count in a.powers.items():
            result = graph.mul(result, graph.power(factor, graph.constant(count)))
        return result

    def _at_probes(self, a: _Product) -> Floats:
        factors = (self._values[node] ** count for node, count in a.powers.items())
        return reduce(np.multiply, factors, a.coefficient * self._values[ONE])

    def _factor(self, node: int, values: Floats) -> _Product:
        """As a multiple of a known factor, if it is one."""
        for known, others in self._values.items():
            ratios = values / others
            if np.ptp(ratios) <= _CANCELLED * abs(ratios[0]):
                return _Product(float(ratios[0]), {} if known == ONE else {known: 1})
        self._values[node] = values
        return _Product(1.0, {node: 1})

    def add(self, a: _Product, b: _Product) -> _Product:
        if not (a.coefficient and b.coefficient):
            return a if a.coefficient else b
        least = {n: min(a.powers.get(n, 0), b.powers.get(n, 0)) for n in {**a.powers, **b.powers}}
        common = _Product(1.0, least)
        a, b = a.times(common, -1), b.times(common, -1)
        first, second = self._at_probes(a), self._at_probes(b)
        if (abs(first + second) <= _CANCELLED * abs(first)).all():
            return _NOTHING
        node = self._graph.add(self.node(a), self.node(b))
        return self._factor(node, first + second).times(common)

    def split(self, polynomial: Polynomial) -> dict[Monomial, _Product]:
        """The coefficient of each monomial in what is no smooth function of the parameters."""
        terms: dict[Monomial, _Product] = {}
        for monomial, (value, _) in polynomial.items():
            factors = filter(None, map(self._atom, monomial))
            term = reduce(_Product.times, factors, _Product(float(value), {}))
            rest = tuple(atom for atom in monomial if self._atom(atom) is None)
            terms[rest] = self.add(terms.get(rest, _NOTHING), term)
        return {rest: term for rest, term in terms.items() if term.coefficient}

    def _atom(self, atom: int) -> _Product | None:
        if atom not in self._atoms:
            self._atoms[atom] = self._function(atom) if atom in self._meanings else None
        return self._atoms[atom]

    def _function(self, atom: int) -> _Product | None:
        label, polynomials = self._meanings[atom]
        parts = [self.split(polynomial) for polynomial in polynomials]
        if label in _JUMPS or any(part.keys() - {()} for part in parts):
            return None
        arguments = [part.get((), _NOTHING) for part in parts]
        if not arguments[0].coefficient:
            return None
        if not isinstance(label, int):
            return _UNIT.times(arguments[0], -1 if label == "reciprocal" else 1)
        node = self._graph.apply(label, *map(self.node, arguments))
        values = Tape(self._graph, [*self._probes], [node])(np.array([*self._probes.values()]))
        return self._factor(node, values[0])

    def substituted(self, row: Row, solved: Mapping[int, Row]) -> Row:
        result: Row = {}
        for key, entry in row.items():
            for other, factor in solved.get(key, {key: _UNIT}).items():
                result[other] = self.add(result.get(other, _NOTHING), entry.times(factor))
        return {key: entry for key, entry in result.items() if entry.coefficient}


def varying_laws(structure: Rates, parameters: Mapping[str, float], free: Sequence[str]) -> Laws:
    """All the laws, for any values of `free`. Empty unless every one of them could be written."""
    varied = [name for name in free if name in parameters]
    key = (*varied, *(value for name, value in parameters.items() if name not in varied))
    if structure.cache.get("varying laws", [None])[0] != key:
        values = generic(parameters, varied)
        expected = invariants(structure, values)
        with localcontext(DIGITS), np.errstate(all="ignore"):
            found = _solve(structure, values, varied, expected.sinks)
        structure.cache["varying laws"] = key, found if len(found) == len(expected.laws) else {}
    laws: Laws = structure.cache["varying laws"][1]
    return laws


def _solve(
    structure: Rates, values: Mapping[str, float], free: Sequence[str], sinks: Collection[int]
) -> Laws:
    nodes = dict(zip(values, structure.parameters, strict=True))
    fixed = {nodes[name]: value for name, value in values.items() if name not in free}
    probes = {nodes[name]: values[name] * np.roll(_PROBES, i) for i, name in enumerate(free)}
    expansion = Expansion(structure.graph, fixed, Arithmetic())
    formulas = _Formulas(structure, probes, expansion)
    rows: dict[Monomial, Row] = defaultdict(dict)
    for index, rate in enumerate(expansion.expand(structure.rates)):
        for monomial, coefficient in formulas.split(rate).items():
            rows[monomial][index] = coefficient

    solved: dict[int, Row] = {}  # the weight of a state, in terms of those that stay arbitrary
    for unreduced in sorted(rows.values(), key=len):
        if row := formulas.substituted(unreduced, solved):
            # The lowest degree keeps parameters out of denominators; sinks are best to restore.
            pivot = min((sum(e.powers.values()), key in sinks, key) for key, e in row.items())[2]
            scale = _MINUS.times(row.pop(pivot), -1)
            new = {pivot: {key: entry.times(scale) for key, entry in row.items()}}
            holders = (key for key, old in solved.items() if pivot in old)
            solved |= {key: formulas.substituted(solved[key], new) for key in holders} | new
    laws = {index: {index: ONE} for index in range(len(structure.states)) if index not in solved}
    for index, row in sorted(solved.items()):
        for own, weight in row.items():
            laws[own][index] = formulas.node(weight)
    return laws
