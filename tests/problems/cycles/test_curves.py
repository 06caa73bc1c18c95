import numpy as np
import pytest

import continuation as ct
from benchmarks import cases

PLANE = {"a": (-1, 1), "b": (-1, 1.5)}


def test_reference_curve_of_folds():
    comparison = cases.compare("plp", "plp_lpc_curve_a")
    assert comparison.faults == []
    assert comparison.worst["cycle location"] < 2e-8


def test_folds_to_and_from_a_generalized_hopf_point(ring, family):
    cycles = family(ring("a + b*r - r^2", {"b": 1}), {"a": (-1, 1)})
    towards = ct.continue_bifurcation(cycles.special()[0], PLANE)
    assert [end.reason for end in towards.ends] == ["bifurcation", "bound"]
    assert (towards[0]["a"], towards[0]["b"]) == pytest.approx((0, 0), abs=1e-6)
    (point,) = ct.continue_bifurcation(cycles.ends[0].limit, PLANE).special("generalized_hopf")
    away = ct.continue_bifurcation(point, PLANE)
    assert away[-1]["b"] == 1.5
    for curve in (towards[1:], away):
        assert max(abs(p["a"] + p["b"] ** 2 / 4) for p in curve) < 1e-9


def test_torus_points_end_in_a_resonance(ring, family):
    """The pair is exp(2π(r - 0.4 - b ± i√b)), which turns real at b = 0."""
    model = ring(parameters={"b": 0.1}, u="(r - 0.4 - b)*u - b*v", v="u + (r - 0.4 - b)*v")
    (torus,) = family(model, {"a": (-1, 1)}).special()
    curve = ct.continue_bifurcation(torus, {"a": (0, 1), "b": (-0.2, 0.2)})
    assert curve["a"] == pytest.approx(0.4 + curve["b"], abs=1e-8)
    assert curve["angle"][1:] == pytest.approx(2 * np.pi * np.sqrt(curve["b"][1:]), abs=1e-6)
    assert "1:1 resonance" in curve.ends[0].message
    assert curve[0]["b"] == pytest.approx(0, abs=1e-8)


def test_period_doublings_agree_with_a_cut():
    (point,) = cases.result("adaptive_control", "adaptive_control_cycles").special()
    last = ct.continue_bifurcation(point, {"alpha": (0.2, 2), "beta": (1, 1.5)})[-1]
    model = cases.model("adaptive_control").with_parameters({"beta": 1.5})
    (hopf,) = ct.continue_equilibria(model, {"alpha": (0.2, 2)}).special("hopf")
    cut = ct.continue_cycles(hopf, {"alpha": (0.2, 2)}).special("period_doubling")[0]
    assert (last["alpha"], last.period) == pytest.approx((cut["alpha"], cut.period), rel=1e-8)
    doubled = ct.continue_cycles(last, {"beta": (1.4, 1.6)})
    assert doubled[0].period == pytest.approx(2 * last.period)
