import numpy as np
import pytest

import continuation as ct
from benchmarks import cases
from continuation.problems.cycles import ends


def unlimited(name, run_name, **options):
    birth = cases.result(name, run_name).ends[0].limit
    return ct.continue_cycles(birth, cases.run_of(name, run_name)["over"], **options)


@pytest.mark.parametrize("name", ["ab", "lrz", "sir_removal", "ml_snic"])
def test_infinite_periods_end_by_themselves(name):
    expected, end = (
        cases.run_of(name, f"{name}_cycles")["ends"],
        unlimited(name, f"{name}_cycles").ends[1],
    )
    ((parameter, value),) = expected["at"].items()
    assert end.reason == expected["reason"]
    assert end.limit[parameter] == pytest.approx(value, rel=1e-7)
    growth = end.limit.eigenvalues.real
    assert abs(growth).min() < 1e-9 if name == "ml_snic" else growth.min() < 0 < growth.max()


def test_a_winding_approach_to_a_saddle_focus_misses_no_fold():
    with pytest.warns(ct.ContinuationWarning, match="flagged"):
        branch = unlimited("tor", "tor_cycles")
    assert branch.ends[1].reason == "homoclinic"
    half_turn = np.pi / abs(branch.ends[1].limit.eigenvalues.imag).max()
    for kind in ("cycle_fold", "cycle_branch_point"):
        periods = [point.period for point in branch.special(kind)]
        assert len(periods) > 8
        assert np.diff(periods[3:]) == pytest.approx(2 * half_turn, rel=1e-2)


def test_windings_are_cut_short(monkeypatch):
    monkeypatch.setattr(ends, "_WINDINGS", 2)
    monkeypatch.setattr(ends, "SETTLED", 0.1)
    hopf = cases.result("abc", "abc_eq").special("hopf")[0]
    end = ct.continue_cycles(hopf, {"D": (0, 0.4)}).ends[1]
    assert end.reason == "max_period"
    assert "folded 2 times" in end.message


def test_saddle_node_in_closed_form(family):
    """On the circle of radius √a the angle moves at 1 - y, which first stops at a = 1."""
    equations = {"x": "g*x - y*(1 - y)", "y": "g*y + x*(1 - y)"}
    model = ct.Model(equations, {"a": -0.2}, define={"g": "a - x^2 - y^2"}, start={"x": 0, "y": 0})
    branch = family(model, {"a": (-1, 2)}, mark={"a": 1 - 1e-6})
    assert branch.ends[1].reason == "snic"
    assert branch.ends[1].limit["a"] == pytest.approx(1, abs=1e-10)
    assert branch.special()[0].period == pytest.approx(2000 * np.pi, rel=1e-5)


def test_marks_next_to_both_hopf_points(ring, family):
    marks = [1e-7, 1 - 1e-7]
    branch = family(ring("a*(1 - a) - r"), {"a": (-1, 2)}, mark={"a": marks})
    assert [point["a"] for point in branch.special()] == marks
    assert branch.ends[1].reason == "hopf"
    assert branch.ends[1].limit.criticality == "supercritical"
    assert branch[-1]["a"] == pytest.approx(1, abs=1e-10)
    assert ct.continue_cycles(branch[-1], {"a": (-1, 2)})[-1]["a"] == pytest.approx(0, abs=1e-10)


def test_an_early_max_period_is_not_called_homoclinic():
    end = unlimited("ab", "ab_cycles", max_period=5).ends[1]
    assert (end.reason, end.point.period) == ("max_period", pytest.approx(5, rel=1e-9))


def test_a_linear_centre_is_unbounded(ring, family):
    branch = family(ring("a"), {"a": (-1, 1)})
    assert branch.ends[1].reason == "unbounded"
    assert branch.special() == []


def test_a_failure_keeps_what_was_computed(ring, family):
    with pytest.warns(ct.ContinuationWarning, match="No step converges"):
        branch = family(ring("a - r + 1e-9*sqrt(0.5 - x)"), {"a": (-1, 1)})
    assert branch.ends[1].reason == "no_convergence"
    assert branch[-1]["a"] == pytest.approx(0.25, abs=1e-2)
