"""Sparse factors, against a dense solve."""

import numpy as np
import pytest

from continuation.integration import elimination
from continuation.integration.elimination import Pattern, factor, solve
from continuation.integration.workspace import Matrix, entry

SHIFTS = np.array([4 + 8j, 6 + 5j, 7 + 1j])


@entry
def factor_and_solve(matrix, shifts, right):
    factor(matrix, shifts, 1.0)
    for i in range(len(right)):
        for pair in range(len(shifts)):
            matrix.vectors[i, pair] = right[i]
    solve(matrix)


@pytest.mark.parametrize("seed", range(10))
def test_a_random_sparse_system_in_any_units(seed):
    random = np.random.default_rng(seed)
    size = random.integers(1, 30)
    jacobian = random.normal(size=(size, size)) * (random.random((size, size)) < 0.15)
    units, right = 10 ** random.uniform(-80, 80, size), random.normal(size=size)
    pattern = Pattern(size, zip(*np.nonzero(jacobian), strict=True))
    values = np.array([jacobian[i, j] * units[i] / units[j] for i, j in pattern.place])
    factors, vectors = np.zeros((len(values), 3), complex), np.zeros((size, 3), complex)
    matrix = Matrix(
        np.zeros((0, 3), int), pattern.rows, pattern.columns, pattern.mirrors, values, factors,
        vectors,
    )  # fmt: skip
    order = pattern.rows[:-1, 0]
    factor_and_solve(matrix, SHIFTS, (units * right)[order])
    for shift, found in zip(SHIFTS, vectors.T, strict=True):
        expected = np.linalg.solve(shift * np.eye(size) - jacobian, right)
        assert found / units[order] == pytest.approx(expected[order], rel=1e-10)


def test_a_hub_is_eliminated_last():
    spokes = [(0, k) for k in range(1, 50)]
    assert len(Pattern(50, spokes + [pair[::-1] for pair in spokes]).columns) == 50 + 2 * 49


def test_fill_is_limited(monkeypatch):
    entries = np.random.default_rng(0).integers(0, 100, (500, 2)).tolist()
    whole = Pattern(100, entries)
    monkeypatch.setattr(elimination, "_MOST_PRODUCTS", 100)
    limited = Pattern(100, entries)
    assert whole.complete and not limited.complete
    assert len(limited.columns) < len(whole.columns) / 2
    assert all((i, j) in limited.place for i, j in entries)
