"""Expressions multiplied out, so that equal ones can be recognised however they were written.

An atom is an input, known by its node, or a reciprocal or function value, known by a number. A
monomial is a sorted tuple of atoms. Equal polynomials are equal functions; the converse can fail,
as for sin² + cos² = 1.
"""

import math
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import TypeAlias

from continuation.model.evaluation import operations as op
from continuation.model.evaluation.graph import Graph
from continuation.model.evaluation.interpreter import elementary
from continuation.model.structure.combinations import (
    MINUS,
    UNIT,
    Arithmetic,
    Entry,
    inverse,
    scaled,
    times,
)

Monomial: TypeAlias = tuple[int, ...]
Polynomial: TypeAlias = dict[Monomial, Entry]

_ODD = (op.SIN, op.TAN, op.SINH, op.TANH, op.ASIN, op.ATAN, op.ASINH, op.ERF, op.SIGN)
_EVEN = (op.COS, op.COSH)
# Anything larger stays in brackets, as one atom: this keeps the work linear in the graph.
_PRODUCT_TERMS, _DEGREE, _FEW_TERMS = 100, 24, 16
_FIRST_ATOM = 2**40  # above every node
# Budgets of terms, beyond which expansion gives up: a fixed part, and a part for each node or term.
_EXPANDING, _CLEARING, _FOR_EACH = 100_000, 5000, 10


def leading(polynomial: Polynomial) -> Monomial:
    return max(polynomial, key=lambda monomial: (len(monomial), monomial[::-1]))


class Expansion:
    """`fixed` gives values to some inputs; the others are atoms."""

    def __init__(self, graph: Graph, fixed: Mapping[int, float], arithmetic: Arithmetic) -> None:
        self._graph, self._fixed, self._arithmetic = graph, fixed, arithmetic
        self._atoms: dict[Hashable, int] = {}
        self.meanings: dict[int, tuple[Hashable, tuple[Polynomial, ...]]] = {}  # label, arguments
        self._denominators: dict[int, Polynomial] = {}  # by the atom of the reciprocal; monic

    def expand(self, outputs: Sequence[int]) -> list[Polynomial]:
        nodes, needed = self._graph.nodes, self._graph.needed(outputs)
        uses = Counter([operand for node in needed for operand in nodes[node][1:]])
        results = dict.fromkeys(outputs, self._constant(0.0))
        done: dict[int, Polynomial] = {}
        spare = _EXPANDING + _FOR_EACH * len(needed)  # terms that may be copied or multiplied

        def take(operand: int) -> Polynomial:
            """A polynomial that the caller may change: the last user gets the original."""
            uses[operand] -= 1
            return dict(done[operand]) if uses[operand] else done.pop(operand)

        for node in needed:
            operation, a, b, c = nodes[node]
            if operation >= op.CONSTANT:
                value = self._graph.values.get(node, self._fixed.get(node, math.nan))
                result = self._constant(value) if math.isfinite(value) else _single(node)
            elif operation <= op.DIV:
                result = self._arithmetical(operation, take(a), take(b))
            else:
                result = self._function(operation, take(a), take(b), take(c))
            if node in results:
                results[node] = dict(result)
            work = len(result) * (uses[node] - (operation in (op.ADD, op.SUB)))
            if len(result) > _FEW_TERMS and work > max(spare, 0):
                result, work = self._bracket(result), len(result)
            done[node], spare = result, spare - work
        return self._reduced([results[node] for node in outputs])

    def _constant(self, value: float) -> Polynomial:
        return {(): self._arithmetic.read(value)} if value else {}

    def _atom(self, label: Hashable, *arguments: Polynomial) -> int:
        key = (label, *(frozenset((m, float(e[0])) for m, e in p.items()) for p in arguments))
        atom = self._atoms.setdefault(key, _FIRST_ATOM + len(self._atoms))
        self.meanings.setdefault(atom, (label, arguments))
        return atom

    def _bracket(self, a: Polynomial) -> Polynomial:
        first = a[leading(a)]
        return {(self._atom("bracket", scaled(inverse(first), a)),): first}

    def _arithmetical(self, operation: int, a: Polynomial, b: Polynomial) -> Polynomial:
        if operation == op.MUL:
            return self._product(a, b)
        if operation == op.DIV:
            return self._product(a, self._reciprocal(b))
        if operation == op.ADD and len(a) < len(b):
            a, b = b, a
        self._arithmetic.add(a, UNIT if operation == op.ADD else MINUS, b)
        return a

    def _product(self, a: Polynomial, b: Polynomial) -> Polynomial:
        if len(a) > len(b):
            a, b = b, a
        if len(a) > 1 and len(a) * len(b) > _PRODUCT_TERMS:
            a, b = self._bracket(a), self._bracket(b)
        result: Polynomial = {}
        for monomial, factor in a.items():
            shifted = {tuple(sorted(monomial + m)): e for m, e in b.items()} if monomial else b
            self._arithmetic.add(result, factor, shifted)
        return self._bracket(result) if result and max(map(len, result)) > _DEGREE else result

    def _reciprocal(self, a: Polynomial) -> Polynomial:
        if not a:
            return _single(self._atom("infinity"))
        monomial = leading(a)
        factor = inverse(a[monomial])
        parts = [scaled(factor, a)] if len(a) > 1 else [_single(atom) for atom in monomial]
        result: Polynomial = {(): factor}
        for part in parts:
            if len(part) == 1 and (known := self._denominators.get(leading(part)[0])):
                result = self._product(result, known)
            else:
                atom = self._atom("reciprocal", part)
                self._denominators[atom] = part
                result = self._product(result, _single(atom))
        return result

    def _function(self, operation: int, a: Polynomial, b: Polynomial, c: Polynomial) -> Polynomial:
        if operation == op.NEG:
            return scaled(MINUS, a)
        first, second = _value(a), _value(b)
        if operation == op.SELECT:
            if not math.isnan(first):
                return b if first > 0 else c
            step = _single(self._atom("positive", a))
            jump = self._arithmetical(op.SUB, b, c)
            return self._arithmetical(op.ADD, c, self._product(step, jump))
        if operation == op.SIGN:
            b = {}  # the input that locks a switch gives it no other meaning
        if operation == op.POW and second in (0, 1):
            return a if second else {(): UNIT}
        if not math.isnan(first) and (operation == op.SIGN or not math.isnan(second)):
            value = elementary(operation, first, second, 0.0)
            if math.isfinite(value):
                return self._constant(value)
        factor = UNIT
        if a and operation in _ODD + _EVEN and a[leading(a)][0] < 0:
            a, factor = scaled(MINUS, a), MINUS if operation in _ODD else UNIT
        return {(self._atom(operation, a, b),): factor}

    def _reduced(self, polynomials: list[Polynomial]) -> list[Polynomial]:
        """With m/(m + rest) written as 1 - rest/(m + rest), so that fractions add up.

        If that takes too long none is changed: all must be in the same form to be compared.
        """
        if not self._denominators:
            return polynomials
        results: list[Polynomial] = []
        spare = _CLEARING + _FOR_EACH * sum(map(len, polynomials))
        for polynomial in polynomials:
            results.append({})
            pending = list(polynomial.items())
            while pending:
                monomial, entry = pending.pop()
                if terms := self._divided(monomial):
                    pending += scaled(entry, terms).items()
                    if (spare := spare - len(terms)) < 0:
                        return polynomials
                else:
                    self._arithmetic.add(results[-1], UNIT, {monomial: entry})
        return results

    def _divided(self, monomial: Monomial) -> Polynomial:
        """One step of that rewriting; empty if none applies."""
        for atom in monomial:
            if denominator := self._denominators.get(atom):
                first, rest = leading(denominator), list(monomial)
                if all(first.count(each) <= rest.count(each) for each in first):
                    for each in first:
                        rest.remove(each)
                    others = ((m, e) for m, e in denominator.items() if m != first)
                    terms = {tuple(sorted([*m, *rest])): times(MINUS, e) for m, e in others}
                    rest.remove(atom)
                    return terms | {tuple(rest): UNIT}
        return {}


def _single(atom: int) -> Polynomial:
    return {(atom,): UNIT}


def _value(a: Polynomial) -> float:
    """NaN unless the polynomial is a constant."""
    return 0.0 if not a else float(a[()][0]) if len(a) == 1 and () in a else math.nan
