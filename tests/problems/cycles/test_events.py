import numpy as np
import pytest

import continuation as ct
from benchmarks import cases
from continuation.problems.cycles.signals import signals

OVER = {"a": (-1, 1)}


def kinds(branch):
    return [str(point.kind) for point in branch.special()]


def test_fold(ring, family):
    branch = family(ring("a + r - r^2"), OVER)
    (fold,) = branch.special()
    assert (fold.kind, fold["a"]) == ("cycle_fold", pytest.approx(-0.25, abs=1e-9))
    assert list(branch.stable) == list(branch.max["x"] > fold.max["x"])
    again = ct.continue_cycles(fold, OVER)
    assert kinds(again) == ["cycle_fold"]
    assert {end.reason for end in again.ends} == {"hopf", "bound"}


def test_torus(ring, family):
    (torus,) = family(ring(u="(r - 0.4)*u - 0.3*v", v="0.3*u + (r - 0.4)*v"), OVER).special()
    assert (torus.kind, torus["a"]) == ("torus", pytest.approx(0.4, abs=1e-9))
    assert torus.coefficients["angle"] == pytest.approx(0.6 * np.pi, abs=1e-8)


def test_a_double_multiplier_is_no_torus(ring, family):
    (point,) = family(ring(u="(r - 0.4)*u - v", v="u + (r - 0.4)*v"), OVER).special()
    assert (point.kind, point.branching) == ("cycle_branch_point", "degenerate")
    assert point["a"] == pytest.approx(0.4, abs=1e-8)


def test_invasion_of_an_invariant_plane(ring, family):
    branch = family(ring(z="z*(x^2 - 0.25 - z)"), OVER)
    (point,) = branch.special()
    assert (point.kind, point["a"]) == ("cycle_branch_point", pytest.approx(0.5, abs=1e-8))
    assert not branch.max["z"].any()
    other = ct.continue_cycles(point, OVER)
    (invaded,) = (end.point for end in other.ends if end.reason == "bound")
    mean = invaded(np.linspace(0, invaded.period, 200, endpoint=False))[:, 2].mean()
    assert mean == pytest.approx(0.25, abs=1e-6)
    assert other.min["z"].min() < 0
    assert len(other) < 100


def test_broken_symmetry_ends_where_it_is_restored(ring, family):
    first, _ = family(ring(z="z*(x - (r - 0.3)*(r - 0.7) - z^2)"), OVER).special()
    broken = ct.continue_cycles(first, OVER)
    assert [end.reason for end in broken.ends] == ["bifurcation"] * 2
    assert [end.point["a"] for end in broken.ends] == pytest.approx([0.7, 0.7], abs=1e-7)
    assert set(kinds(broken)) == {"cycle_branch_point"}


def test_a_doubled_family_ends_on_its_parent():
    equations = {"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - 3.5 + p^2)"}
    model, over = ct.Model(equations, {"p": -1}, start={"x": 4, "y": 0, "z": 1.4}), {"p": (-1.1, 1)}
    first, second = ct.continue_cycles(ct.simulate(model, 300), over).special("period_doubling")
    doubled = ct.continue_cycles(first, over)
    assert doubled.special() == []
    assert doubled.ends[1].reason == "bifurcation"
    assert doubled[-1]["p"] == pytest.approx(second["p"], abs=1e-7)
    assert doubled[-1].period == pytest.approx(2 * second.period, rel=1e-7)


@pytest.mark.filterwarnings("ignore::continuation.errors.ContinuationWarning")
def test_a_family_keeps_its_heading_when_a_front_appears(family):
    equations = {
        "x": "x*(1 - x/K) - x*y/(1 + x)",
        "y": "0.3*y*(2*x/(1 + x) - 1) - y*z/(1 + y)",
        "z": "0.1*z*(y/(1 + y) - 0.45)",
    }
    model, over = ct.Model(equations, {"K": 2}, start={"x": 1, "y": 1, "z": 0}), {"K": (1.2, 8)}
    invaded = ct.continue_cycles(family(model, over).special()[0], over, max_period=200)
    start = min(invaded.special("period_doubling"), key=lambda point: abs(point.period - 163.6))
    assert ct.continue_cycles(start, over, max_period=340).ends[1].reason == "max_period"


@pytest.mark.parametrize("epsilon", [1e-2, 1e-4])
def test_canards_have_no_false_points(family, epsilon):
    equations = {"x": "(y - x^3/3 + x)/e", "y": "a - x"}
    model = ct.Model(equations, {"a": 1.3, "e": epsilon}, start={"x": 1.3, "y": -0.5})
    branch = family(model, {"a": (-1.5, 1.5)})
    assert branch.special() == []
    assert [end.limit["a"] for end in branch.ends] == pytest.approx([-1, 1], abs=1e-8)
    assert branch.stable.all()
    assert len(branch) < 400


def test_a_neutral_family_has_no_folds(family):
    equations = {"x": "x*(1 - y) + a*x*(x - 1)", "y": "y*(x - 1)"}  # Lotka-Volterra at a = 0
    with pytest.warns(ct.ContinuationWarning, match="even its logarithm"):
        branch = family(ct.Model(equations, {"a": -0.2}, start={"x": 1, "y": 1}), OVER)
    assert branch.special() == []
    assert abs(branch["a"]).max() < 1e-9


def test_an_isola_closes():
    growth = "0.04 - (r - 1)^2 - a^2"
    equations = {"x": f"({growth})*x - y", "y": f"x + ({growth})*y"}
    model = ct.Model(equations, {"a": 0}, define={"r": "x^2 + y^2"}, start={"x": 1.1, "y": 0})
    branch = ct.continue_cycles(ct.simulate(model, 60), OVER)
    assert [end.reason for end in branch.ends] == ["closed"] * 2
    assert [point["a"] for point in branch.special()] == pytest.approx([0.2, -0.2], abs=1e-9)


RUNS = [
    (name, run["name"])
    for name in cases.names()
    for run in cases.case(name)["runs"]
    if run["do"] == "cycles" and not cases.model(name).delays
]
# Each plp family is the other reversed. tor has mirror images, and a doubling beside each fold.
UNLISTED = {"plp_cycles_hb1": 1, "plp_cycles_hb2": 1, "tor_cycles_asymmetric": 9}


@pytest.mark.parametrize(("name", "run"), RUNS)
def test_reference_runs(name, run):
    comparison = cases.compare(name, run)
    assert comparison.faults == []
    assert len(comparison.extra) == UNLISTED.get(run, 0)
    assert not any(point.flags for point in cases.result(name, run))


@pytest.mark.parametrize("size", np.linspace(1e-11, 2e-11, 9))
def test_signals_of_a_pair_that_has_all_but_met_at_one(size):
    pair = [complex(size, 3e-15), complex(size, -3e-15)]
    assert signals(pair).unit == pytest.approx(size**2 / 2, rel=1e-3, abs=0)


def test_a_doubling_of_a_spiking_cycle_is_left(family):
    """Plant's burster, where the new family begins by moving one spike against the other."""
    define = {
        "W": "127/105*V + 8265/105",
        "am": "0.1*(50 - W)/(exp((50 - W)/10) - 1)",
        "an": "0.01*(55 - W)/(exp((55 - W)/10) - 1)",
        "m": "am/(am + 4*exp((25 - W)/18))",
    }
    equations = {
        "V": "(g*m^3*h + 0.01*x)*(30 - V) - (0.3*n^4 + 0.03*c/(0.5 + c))*(75 + V) - 0.003*(40 + V)",
        "x": "(1/(exp(0.15*(-50 - V)) + 1) - x)/235",
        "n": "(an*(1 - n) - 0.125*exp((45 - W)/80)*n)/12.5",
        "h": "(0.07*exp((25 - W)/20)*(1 - h) - h/(exp((55 - W)/10) + 1))/12.5",
        "c": "0.0003*(0.0085*x*(140 - V) - c)",
    }
    start = {"V": -2.33, "x": 1, "n": 0.737, "h": 0.006, "c": 1.2}
    model, over = ct.Model(equations, {"g": 50}, define=define, start=start), {"g": (0, 50)}
    (doubling,) = family(model, over, max_period=900).special("period_doubling")
    doubled = ct.continue_cycles(doubling, over, max_period=1800)
    assert doubled.ends[1].reason == "max_period"
    assert doubled.stable.all()
