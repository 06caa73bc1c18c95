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


def test_a_family_stops_where_no_mesh_resolves_it(family):
    """The cycles of Sel'kov's model grow without bound at one parameter value."""
    model = ct.Model({"x": "1 - x*y^2", "y": "a*y*(x*y - 1)"}, {"a": 0.5}, start={"x": 1, "y": 1})
    with pytest.warns(ct.ContinuationWarning, match="no mesh resolves"):
        branch = family(model, {"a": (0.1, 3)})
    assert len(branch) < 400
    assert branch[-1].max["x"] > 1e4


def test_a_snaking_family_stops_and_says_so(family, monkeypatch):
    monkeypatch.setattr(ends, "_WINDINGS", 3)
    equations = {"x": "y - x^3 + 3*x^2 - z + I", "y": "1 - 5*x^2 - y", "z": "0.006*(4*x + 6.4 - z)"}
    model = ct.Model(equations, {"I": 5.3}, start={"x": -0.05, "y": 1, "z": 6})
    with pytest.warns(ct.ContinuationWarning, match="back and forth"):
        branch = family(model, {"I": (5, 6)})
    assert not branch.complete


def test_a_homoclinic_value_is_as_exact_in_a_vast_range(family):
    equations = {"u": "F*(1 - u) - u*v^2", "v": "u*v^2 - (F + 0.04)*v"}
    model = ct.Model(equations, {"F": 0.02}, start={"u": 0.24, "v": 0.25})
    close = family(model, {"F": (0.011, 0.03)})
    vast = ct.continue_cycles(close.ends[0].limit, {"F": (-1e4, 1e4)})
    assert vast.ends[1].limit["F"] == pytest.approx(close.ends[1].limit["F"], rel=1e-6)


@pytest.mark.parametrize("power", [0.5, 1, 2])
def test_cycles_that_grow_as_a_power_end_promptly(ring, family, power):
    """The radius is infinite at a = 1."""
    model = ring(f"a - 1 + (1 + r)^(-{power}/2)")
    branch = family(model, {"a": (-1, 2)})
    assert branch.ends[1].reason == "unbounded"
    assert float(branch.ends[1].message.split()[-1][:-1]) == pytest.approx(1, abs=1e-3)
    assert branch.stable.all()
    assert branch[-1]["a"] < 1 - 1e-6
    (marked,) = family(model, {"a": (-1, 2)}, mark={"a": 1 - 4e-5}).special()
    assert marked.max["x"] == pytest.approx((4e-5 ** (-2 / power) - 1) ** 0.5, rel=1e-5)
