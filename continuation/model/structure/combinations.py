"""Sparse linear algebra that can tell a true zero from a small number.

An entry is a value with the size of the largest number that went into it. It is zero if it is
within the rounding of that size. Arithmetic is decimal and has 60 digits, so numbers as people type
them (0.3 + 0.7) cancel exactly; only inputs that were rounded before (1/3) widen the tolerance.
"""

import decimal
import heapq
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from decimal import Decimal
from typing import Any, TypeAlias, TypeVar

from continuation.model import limits

Key = TypeVar("Key", bound=Hashable)
Entry: TypeAlias = tuple[Decimal, Decimal]
Vector: TypeAlias = dict[int, Entry]

DIGITS = decimal.Context(prec=60, traps=[])  # callers work in `localcontext(DIGITS)`
UNIT: Entry = (Decimal(1), Decimal(1))
MINUS: Entry = (Decimal(-1), Decimal(1))
_EXACT, _ROUNDED, _TYPED_DIGITS = Decimal("1e-30"), Decimal("1e-13"), 12
_MOST_DOUBT = Decimal(10**6)
_ROUGH = decimal.Context(prec=6, traps=[])


def times(a: Entry, b: Entry) -> Entry:
    return a[0] * b[0], max(a[1] * abs(b[0]), b[1] * abs(a[0]))


def inverse(a: Entry, sign: int = 1) -> Entry:
    return sign / a[0], a[1] / (a[0] * a[0])


def scaled(factor: Entry, source: dict[Key, Entry]) -> dict[Key, Entry]:
    return {key: times(factor, entry) for key, entry in source.items()}


def _bounded(vector: Vector) -> Vector:
    """Sizes can double with each step of an elimination though the error does not grow."""
    return {key: (x, min(size, _MOST_DOUBT * abs(x))) for key, (x, size) in vector.items()}


class Arithmetic:
    """Sums of entries, at the tolerance that the numbers read so far call for."""

    def __init__(self) -> None:
        self.tolerance = _EXACT

    def read(self, number: float) -> Entry:
        value = Decimal(repr(number)).normalize()
        if len(value.as_tuple().digits) > _TYPED_DIGITS:
            self.tolerance = _ROUNDED
        return value, abs(value)

    def add(self, target: dict[Key, Entry], factor: Entry, source: dict[Key, Entry]) -> None:
        """target += factor·source"""
        for key, entry in source.items():
            value, size = entry if factor is UNIT else times(factor, entry)
            if key in target:
                old, old_size = target[key]
                value, size = value + old, max(size, old_size)
                if abs(value) <= self.tolerance * size:
                    del target[key]
                    continue
            target[key] = value, size

    def null_space(self, rows: list[Vector], size: int) -> list[Vector]:
        """A basis of the x with row·x = 0 for every row."""
        zero = {key for row in rows if len(row) == 1 for key in row}
        if len(zero) == size:
            return []
        kept = [{key: row[key] for key in row if key not in zero} for row in rows if len(row) > 1]
        solved, finished = self._eliminate(kept)
        unknowns = [key for key in range(size) if key not in zero]
        basis: dict[int, Vector] = {}
        if finished and len(solved) < len(unknowns):
            columns = {key: {key: UNIT} for key in unknowns if key not in solved}
            for pivot, row in reversed(solved.items()):
                columns[pivot] = _bounded(self._product(row, columns))
            # Rounded inputs blur the weights, so that 0.99999999 may fail where 1 passes.
            basis = self._verified(rows, columns, DIGITS) | self._verified(rows, columns, _ROUGH)
        # Where elimination takes too long or is too ill-conditioned, the plain sum is still tried.
        plain = {key: {0: UNIT} for key in unknowns}
        if not basis and not any(self._product(row, plain) for row in rows):
            return [dict.fromkeys(unknowns, UNIT)]
        return list(basis.values())

    def _verified(
        self, rows: list[Vector], columns: dict[int, Vector], digits: decimal.Context
    ) -> dict[int, Vector]:
        """The candidates, by label, that satisfy every row once rounded to so many digits."""
        rounded = {
            key: {label: (digits.plus(x), abs(x)) for label, (x, _) in column.items()}
            for key, column in columns.items()
        }
        failed = {label for row in rows for label in self._product(row, rounded)}
        basis: dict[int, Vector] = defaultdict(dict)
        for key, column in rounded.items():
            for label in column.keys() - failed:
                basis[label][key] = column[label]
        return basis

    def _product(self, row: Vector, columns: dict[int, Vector]) -> Vector:
        total: Vector = {}
        for key, entry in row.items():
            self.add(total, entry, columns.get(key, {}))
        return total

    def _eliminate(self, rows: list[Vector]) -> tuple[dict[int, Vector], bool]:
        """Unknowns in terms of later ones, shortest row first; and whether all rows were used."""
        holders: dict[int, set[int]] = defaultdict(set)
        for index, row in enumerate(rows):
            for key in row:
                holders[key].add(index)
        queue = sorted((len(row), index) for index, row in enumerate(rows))
        budget = limits.ELIMINATION + 4 * sum(map(len, rows))
        solved: dict[int, Vector] = {}
        while queue and budget > 0:
            length, index = heapq.heappop(queue)
            row = rows[index]
            if not row or length != len(row):
                continue
            rows[index] = {}
            pivot = max(row, key=lambda key: (row[key][0] ** 2 / row[key][1], -len(holders[key])))
            solved[pivot] = rest = _bounded(scaled(inverse(row.pop(pivot), -1), row))
            for other in holders.pop(pivot):
                if pivot in rows[other]:
                    self.add(rows[other], rows[other].pop(pivot), rest)
                    heapq.heappush(queue, (len(rows[other]), other))
                    budget -= len(rest)
                    for key in rest:
                        holders[key].add(other)
        return solved, not queue


class Echelon:
    """The reduced row echelon form of some vectors: it depends on their span and `rank` alone."""

    def __init__(
        self, arithmetic: Arithmetic, vectors: Iterable[Vector], rank: Callable[[int], Any] = int
    ) -> None:
        self.rows: dict[int, Vector] = {}  # by pivot, which is the key of lowest rank
        self._arithmetic, self._rank = arithmetic, rank
        self._holders: dict[int, set[int]] = defaultdict(set)
        for vector in vectors:
            self.insert(vector)

    def remainder(self, vector: Vector) -> Vector:
        """Empty if the vector is in the span."""
        rest = dict(vector)
        for pivot in vector:
            self._clear(rest, pivot)
        return rest

    def insert(self, vector: Vector) -> bool:
        """Whether the vector was independent of the earlier ones."""
        rest = self.remainder(vector)
        if not rest:
            return False
        pivot = min(rest, key=self._rank)
        self.rows[pivot] = _bounded(scaled(inverse(rest[pivot]), rest)) | {pivot: UNIT}
        changed = self._holders.pop(pivot, set())
        for other in changed:
            self._clear(self.rows[other], pivot)
        for key in rest:
            self._holders[key] |= changed | {pivot}
        return True

    def _clear(self, vector: Vector, pivot: int) -> None:
        if pivot in self.rows and pivot in vector:
            self._arithmetic.add(vector, times(MINUS, vector[pivot]), self.rows[pivot])
            vector.pop(pivot, None)
