import numpy as np
import pytest
from scipy import sparse

from continuation.linalg import arnoldi
from continuation.linalg.factors import Factors
from continuation.linalg.lapack import eigenvalues, lu_factor, lu_solve, lu_solve_transposed


@pytest.mark.parametrize("order", [1, 2, 7, 24, 25, 60])
def test_kernels_agree_with_numpy(order):
    generator = np.random.default_rng(order)
    matrix, vector = generator.normal(size=(order, order)), generator.normal(size=order)
    factors, pivots = matrix.copy(), np.empty(order, dtype=np.int64)
    sign = lu_factor(factors, pivots)
    assert sign * np.prod(np.diag(factors)) == pytest.approx(np.linalg.det(matrix))
    for solve, system in ((lu_solve, matrix), (lu_solve_transposed, matrix.T)):
        solution = vector.copy()
        solve(factors, pivots, solution)
        assert system @ solution == pytest.approx(vector)
    assert eigenvalues(matrix.copy()) == pytest.approx(
        np.sort_complex(np.linalg.eigvals(matrix))[::-1]
    )
    assert lu_factor(np.zeros((order, order)), pivots) == 0


@pytest.mark.parametrize("seed", range(6))
def test_sparse_determinant_and_transposed_solve(seed):
    generator = np.random.default_rng(seed)
    matrix = generator.normal(size=(30, 30)) * (generator.random((30, 30)) < 0.3)
    factors = Factors(sparse.csc_array(matrix))
    assert factors.determinant() == pytest.approx(tuple(np.linalg.slogdet(matrix)))
    vector = generator.normal(size=30) * (1 + 2j)
    assert matrix.T @ factors.solve(vector, transposed=True) == pytest.approx(vector)


def chain(order, frequency, unit=1.0):
    """A diffusing oscillator, with many slow real modes nearer to 0 than its unstable pair."""
    second = order**2 * sparse.diags_array(
        [1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(order, order)
    )
    rotation = np.array([[0.2, -frequency * unit], [frequency / unit, 0.2]])
    oscillating = sparse.kron(0.01 * second, np.eye(2)) + sparse.kron(
        sparse.eye_array(order), rotation
    )
    return sparse.csc_array(sparse.block_diag([oscillating, 0.002 * second]))


@pytest.mark.parametrize("unit", [1, 1e6])
def test_an_unstable_pair_far_from_the_origin_is_found_in_any_units(unit, monkeypatch):
    monkeypatch.setattr(arnoldi, "_DENSE_UP_TO", 0)
    values, height, _ = arnoldi.rightmost_eigenvalues(chain(100, 5, unit))
    exact = np.sort(np.linalg.eigvals(chain(100, 5).toarray()).real)[::-1]
    assert height == np.inf
    assert values.real == pytest.approx(exact[: len(values)], abs=1e-8)
    assert values[0].imag == pytest.approx(5)


def test_a_search_that_cannot_cover_the_spectrum_says_so(monkeypatch):
    monkeypatch.setattr(arnoldi, "_DENSE_UP_TO", 0)
    monkeypatch.setattr(arnoldi, "_MOST", 20)
    assert arnoldi.rightmost_eigenvalues(chain(100, 300)).height < 300
