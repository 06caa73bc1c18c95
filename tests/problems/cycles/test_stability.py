"""Multipliers that are noise must make no special point and change no stability."""

import numpy as np
import pytest
from scipy.special import ellipk

import continuation as ct
from continuation.model.field import Field
from continuation.problems.cycles.limits import hopf_near


@pytest.mark.parametrize("rate", [1e3, 1e7, 1e10])
def test_a_fast_state_changes_nothing(family, rate):
    equations = {"N": "N*(1 - N/K) - F*P", "P": "0.5*F*P - 0.2*P", "F": f"{rate}*(N/(1 + N) - F)"}
    model = ct.Model(equations, {"K": 2}, start={"N": 0.67, "P": 1.1, "F": 0.4})
    branch = family(model, {"K": (2, 4)})
    assert branch.special() == []
    assert branch.stable.all()
    assert branch[-1].period == pytest.approx(30.35906, rel=1e-6 + 10 / rate)


@pytest.mark.filterwarnings("ignore:.*Used all")
def test_a_first_integral_makes_no_folds_and_hides_no_branch_point():
    """Across Duffing's cycles x = A cn, y obeys Lamé's equation y″ + (h - 6m sn²) y = 0.

    It has the periodic solution cn dn where h = 1 + m, and sn dn where h = 1 + 4m.
    """
    equations = {"x": "u", "u": "-x - x^3 + d*u", "y": "v", "v": "-(0.8 + 3*x^2)*y"}
    model = ct.Model(equations, {"d": -0.5}, start={"x": 0, "u": 0, "y": 0, "v": 0})
    hopf = hopf_near(Field(model, ["d"]), np.zeros(4), np.zeros(1), 1.0)
    branch = ct.continue_cycles(hopf, {"d": (-1, 1)}, max_steps=50)
    assert abs(branch["d"]).max() < 1e-9
    assert not any(cycle.stable or cycle.flags for cycle in branch)
    (point,) = branch.special()
    square = point.max["x"] ** 2
    m = square / (2 + 2 * square)
    assert point.period == pytest.approx(4 * ellipk(m) / np.sqrt(1 + square), rel=1e-7)
    assert point.kind == "cycle_branch_point"
    assert (0.8 + 3 * square) / (1 + square) == pytest.approx(1 + m, rel=1e-6)


def test_noise_beside_a_delayed_homoclinic_orbit(family):
    equations = {"x": "0.751*y", "y": "0.751*(e*g(x(t - 1)) - e*(x^2 - 1)*y - x)"}
    define = {"g(u)": "(exp(u) - 1)/(exp(u)/4 + 1/2)"}
    model = ct.Model(equations, {"e": 0.82}, define=define, start={"x": -0.35, "y": 0})
    ending = family(model, {"e": (0.8, 0.83)})
    assert ending.ends[1].reason == "homoclinic"
    with pytest.warns(ct.ContinuationWarning, match="too inaccurate"):
        longer = ct.continue_cycles(ending.ends[0].limit, ending.over, max_period=220)
    assert longer.special() == []
    assert longer.stable.all()


def test_a_law_that_holds_only_on_a_bound_is_no_branch_point(family):
    infection = "3000*I^1.22*S"
    equations = {
        "S": f"mu*(1 - S) - {infection} + R/2",
        "I": f"{infection} - (52 + mu)*I",
        "R": "52*I - (0.5 + mu)*R",
    }
    model = ct.Model(equations, {"mu": 0.07}, start={"S": 0.05, "I": 0.01, "R": 0.94})
    branch = family(model, {"mu": (0, 0.08)})
    assert branch.special() == []
    assert (branch.ends[1].reason, branch[-1]["mu"]) == ("bound", 0)
    assert branch.stable.all()


@pytest.mark.parametrize("seed", range(3))
def test_a_doubling_is_as_exact_as_it_says(ring, seed):
    """A Möbius band: in axes that turn at half speed, u grows at r - c."""
    c, units = np.random.default_rng(seed).uniform([0.2, -6], [0.8, 6])
    model = ring(
        parameters={"k": 10**units},
        u=f"(r - 1 - {c} + x/sqrt(r))*u + (y/sqrt(r) - 0.5)*v/k",
        v=f"k*(y/sqrt(r) + 0.5)*u + (r - 1 - {c} - x/sqrt(r))*v",
    ).with_parameters({"a": 0.1})
    start = ct.simulate(model.with_start({"x": 0.1**0.5}), 30)
    (point,) = ct.continue_cycles(start, {"a": (0.05, 1)}).special()
    assert point.kind == "period_doubling"
    assert abs(point["a"] - c) < point.error < 1e-5


def test_very_unstable_doubled_families_return_without_doubt(family):
    """In the Hodgkin-Huxley model, with multipliers up to exp(45)."""
    over = {"I": (7.5, 20)}
    primary = family(ct.load_model("hodgkin_huxley"), over)
    doubled = ct.continue_cycles(primary.special("period_doubling")[0], over)
    first, second, *_ = doubled.special("period_doubling")
    again = ct.continue_cycles(second, over)
    assert again.complete and not any(cycle.flags for cycle in again)
    assert again[-1]["I"] == pytest.approx(first["I"], abs=1e-5)
    assert len(again.special("cycle_fold")) == 2
