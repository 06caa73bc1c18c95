"""The reference cases, on default settings. benchmarks/accuracy.py prints all of them."""

import pytest

from benchmarks import cases

RUNS = [(name, run["name"]) for name in cases.names() for run in cases.case(name)["runs"]]
# True points that the reference tools did not reach; each is confirmed below.
UNLISTED = {"coral": 2, "treatment_capacity": 1}


@pytest.mark.parametrize(
    ("name", "run"),
    [pair for pair in RUNS if cases.run_of(*pair)["do"] in ("equilibria", "diagram")],
)
def test_every_point_of_equilibria_and_no_other(name, run):
    comparison = cases.compare(name, run)
    assert comparison.faults == []
    assert len(comparison.extra) == UNLISTED.get(run, 0)


def test_unlisted_points_of_coral():
    origin, hopf = cases.compare("coral", "coral").extra
    assert (origin["g"], origin["M"], origin["C"]) == (pytest.approx(0.8, abs=1e-12), 0, 0)  # g = c
    m, c, g = hopf["M"], hopf["C"], hopf["g"]
    assert -0.8 * m - c == pytest.approx(0, abs=1e-10)  # the trace at an interior equilibrium
    assert 0.1 * c - g / (1 - c) + 0.8 * (1 - m - c) == pytest.approx(0, abs=1e-10)


def test_unlisted_point_of_treatment_capacity():
    (fold,) = cases.compare("treatment_capacity", "treatment_capacity").extra
    # Below the kink lam = 0.42 (1 + 0.01 I²)/(31 - 2.6 I), which is stationary at this I < 0.
    assert fold["I"] == pytest.approx((0.62 - (0.62**2 + 4 * 0.026 * 2.6) ** 0.5) / 0.052, rel=1e-9)
