import mpmath
import numpy as np
import pytest

from continuation.linalg.lapack import eigenvalues, spectral_rounding
from continuation.linalg.refinement import sharpen


@pytest.mark.parametrize("seed", range(10))
def test_slow_eigenvalues_of_a_stiff_matrix_are_as_accurate_as_stated(seed):
    """Rows of 1e17 times the others' size leave the QR iteration no digit of the slow ones."""
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(6, 6)) * random.permutation([1e17, 1e17, 1, 1, 1, 1])[:, None]
    with mpmath.workdps(60):
        exact = np.array([complex(v) for v in mpmath.eig(mpmath.matrix(matrix), right=False)])
    values = eigenvalues(matrix.copy())
    limits = sharpen(matrix, 2.0**-53 * abs(matrix), values, spectral_rounding(values))
    assert (np.diff(values.real) <= 0).all()
    for value in exact[abs(exact) < 1e6]:
        nearest = abs(values - value).argmin()
        assert abs(values[nearest] - value) <= limits[nearest] < 1e-11 * max(abs(value), 1)
