"""Sparse LU factors of γ − hJ, in an order that is chosen once for a model.

Rows are never exchanged. So units do not matter, and a state that the equations keep at 0 is not
seeded with rounding. A poor pivot only slows Newton's method, and a shorter step mends it.
"""

import heapq
from collections.abc import Iterable

import numpy as np

from continuation.arrays import Complexes
from continuation.integration.workspace import INDEX, PAIRS, Matrix, inner

_MOST_PRODUCTS = 25_000_000  # as for 400 states that all act on one another


class Pattern:
    """Where the factors are not 0, when the state with the fewest couplings always goes next.

    Past a limit no more entries fill in. The factors are then not `complete`, and steps are short.
    """

    def __init__(self, size: int, entries: Iterable[tuple[int, int]]) -> None:
        right, below = [set[int]() for _ in range(size)], [set[int]() for _ in range(size)]
        for row, column in entries:
            if row != column:
                right[row].add(column)
                below[column].add(row)
        left: list[list[int]] = [[] for _ in range(size)]
        queue = sorted((len(right[state]) * len(below[state]), state) for state in range(size))
        order: dict[int, None] = {}
        self.products = 0  # in one factorisation
        self.complete = True
        while queue:
            cost, pivot = heapq.heappop(queue)
            if pivot in order or cost != len(right[pivot]) * len(below[pivot]):
                continue
            order[pivot] = None
            self.complete &= self.products + cost <= _MOST_PRODUCTS
            self.products += cost if self.complete else len(right[pivot]) + len(below[pivot])
            for row in below[pivot]:
                left[row].append(pivot)
                right[row].update(right[pivot] if self.complete else ())
                right[row] -= {row, pivot}
            for column in right[pivot]:
                below[column].update(below[pivot] if self.complete else ())
                below[column] -= {column, pivot}
            for state in right[pivot] | below[pivot]:
                heapq.heappush(queue, (len(right[state]) * len(below[state]), state))
        rows, places = [], list[tuple[int, int]]()
        for state in order:
            rows.append((state, len(places), len(places) + len(left[state])))
            places += [(state, each) for each in (*left[state], state, *sorted(right[state]))]
        self.place = {pair: index for index, pair in enumerate(places)}
        self.rows = np.array([*rows, (0, len(places), 0)], dtype=INDEX)
        self.mirrors = np.array([self.place.get((j, i), -1) for i, j in places], dtype=np.int64)
        rank = {state: index for index, state in enumerate(order)}
        self.columns = np.array([rank[column] for _, column in places], dtype=INDEX)


@inner
def factor(matrix: Matrix, shifts: Complexes, step: float) -> None:
    """Row by row, for each γ in `shifts`. The diagonal holds the inverses of the pivots."""
    rows, columns, factors, row = matrix.rows, matrix.columns, matrix.factors, matrix.vectors
    for i in range(len(rows) - 1):
        for place in range(rows[i, 1], rows[i + 1, 1]):
            for pair in range(PAIRS):
                row[columns[place], pair] = -step * matrix.values[place]
        for place in range(rows[i, 1], rows[i, 2]):
            k = columns[place]
            for pair in range(PAIRS):
                row[k, pair] *= factors[rows[k, 2], pair]
            for other in range(rows[k, 2] + 1, rows[k + 1, 1]):
                for pair in range(PAIRS):
                    row[columns[other], pair] -= row[k, pair] * factors[other, pair]
        for pair in range(PAIRS):
            pivot = row[i, pair] + shifts[pair]
            scale = 1.0 / (abs(pivot.real) + abs(pivot.imag))  # or the square may overflow
            real, imaginary = scale * pivot.real, scale * pivot.imag
            scale /= real * real + imaginary * imaginary
            row[i, pair] = complex(scale * real, -scale * imaginary)
        for place in range(rows[i, 1], rows[i + 1, 1]):
            for pair in range(PAIRS):
                factors[place, pair] = row[columns[place], pair]


@inner
def solve(matrix: Matrix) -> None:
    """In place, for `vectors` in the order of elimination."""
    rows, columns, factors, vectors = matrix.rows, matrix.columns, matrix.factors, matrix.vectors
    for i in range(len(rows) - 1):
        for place in range(rows[i, 1], rows[i, 2]):
            for pair in range(PAIRS):
                vectors[i, pair] -= factors[place, pair] * vectors[columns[place], pair]
    for i in range(len(rows) - 2, -1, -1):
        for place in range(rows[i, 2] + 1, rows[i + 1, 1]):
            for pair in range(PAIRS):
                vectors[i, pair] -= factors[place, pair] * vectors[columns[place], pair]
        for pair in range(PAIRS):
            vectors[i, pair] *= factors[rows[i, 2], pair]
