import numpy as np
import pytest

import continuation as ct
from benchmarks.brusselator import branch_value, brusselator, hopf_value
from continuation.linalg import factors
from continuation.problems.equilibria import run


def test_a_sparse_model_gives_the_closed_forms():
    branch = ct.continue_equilibria(brusselator(240), {"b": (4.9, 5.2)})
    assert [(point.kind, point["b"]) for point in branch.special()] == [
        ("hopf", pytest.approx(hopf_value(240), rel=1e-10)),
        ("branch_point", pytest.approx(branch_value(240, 14), rel=1e-10)),
    ]
    assert branch[0].unstable_count == sum(branch_value(240, k) < 4.9 for k in range(1, 121))
    assert len(branch[0].eigenvalues) < 60


def test_sparse_and_dense_methods_agree_through_a_fold(monkeypatch):
    """Bratu's problem, u'' + p exp(u) = 0."""
    u = ["0", *(f"u{i}" for i in range(200)), "0"]
    equations = {
        u[i]: f"201^2*({u[i - 1]} - 2*{u[i]} + {u[i + 1]}) + p*exp({u[i]})" for i in range(1, 201)
    }
    model = ct.Model(equations, {"p": 3.3}, start=dict.fromkeys(equations, 0))
    (sparse,) = ct.continue_equilibria(model, {"p": (3.3, 4)}).special()
    for module in (factors, run):
        monkeypatch.setattr(module, "SPARSE_FROM", 10**6)
    (dense,) = ct.continue_equilibria(sparse.model, {"p": (3.513, 4)}).special()
    assert sparse["p"] == pytest.approx(3.513830719, rel=1e-4)  # of the continuous problem
    assert (sparse["p"], sparse.coefficients["a"]) == pytest.approx(
        (dense["p"], dense.coefficients["a"]), rel=1e-7
    )
    assert np.allclose(sparse.eigenvalues[1], dense.eigenvalues[1], rtol=1e-6)
