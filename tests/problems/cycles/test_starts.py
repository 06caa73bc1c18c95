import numpy as np
import pytest

import continuation as ct
from benchmarks import cases

OVER = {"a": (-1, 1)}


def rossler(c, duration=300):
    return ct.simulate(cases.model("rossler_cascade").with_parameters({"c": c}), duration)


@pytest.mark.parametrize(("c", "turns"), [(2.7, 1), (3.2, 2), (4.0, 4)])
def test_the_period_of_a_trajectory_is_found(c, turns):
    (cycle,) = ct.continue_cycles(rossler(c), {"c": (c - 0.01, c + 0.01)}, mark={"c": c}).special()
    assert cycle.stable
    assert cycle.period / turns == pytest.approx(5.78, abs=0.03)


@pytest.mark.parametrize("c", [4.5, 5.7])
def test_chaos_is_refused(c):
    with pytest.raises(ct.StartError, match="does not repeat"):
        ct.continue_cycles(rossler(c), {"c": (1, 6)})


@pytest.mark.parametrize(("a", "duration"), [(-0.5, 200), (-0.5, 20), (-0.002, 200), (-0.03, 100)])
def test_a_trajectory_that_settles_is_refused(ring, a, duration):
    model = ring(parameters={"a": a}).with_start({"x": 0.1})
    with pytest.raises(ct.StartError, match="settles on an equilibrium"):
        ct.continue_cycles(ct.simulate(model, duration), OVER)


def test_a_state_that_dies_out_becomes_zero(ring):
    model = ring(parameters={"a": 0.5}, z="z*(x - 0.2)").with_start({"x": 1, "z": 1})
    branch = ct.continue_cycles(ct.simulate(model, 80), OVER)
    assert not branch.max["z"].any()
    assert [end.reason for end in branch.ends] == ["hopf", "bound"]


def test_another_parameter_from_a_stored_cycle(ring, family, tmp_path):
    ct.save(family(ring("a - b*r", {"b": 1}), OVER), tmp_path / "cycles.h5")
    branch = ct.continue_cycles(ct.load(tmp_path / "cycles.h5")[-1], {"b": (0.5, 4)})
    assert branch.max["x"] == pytest.approx(1 / np.sqrt(branch["b"]), rel=1e-6)
    assert (branch[0]["b"], branch[-1]["b"]) == (0.5, 4)


def test_a_very_narrow_range():
    (hopf,) = cases.result("sirs_r", "sirs_eq_r").special("hopf")
    last = ct.continue_cycles(hopf, {"r": (3.13628, 3.13629)})[-1]
    assert last["r"] == 3.13629
    assert last.stable


def test_a_degenerate_hopf_point(ring, family):
    branch = family(ring("a - r^2"), OVER)
    assert branch.max["x"][1:] ** 4 == pytest.approx(branch["a"][1:], rel=1e-5, abs=1e-11)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"over": {"a": (0.5, 1)}}, "outside the range"),
        ({"max_period": 3}, "above max_period"),
        ({"max_period": -1}, "max_period must be a positive"),
        ({"intervals": 2}, "intervals must be a whole number"),
        ({"degree": 11}, "degree must be from 2 to 10"),
        ({"over": {"x": (0, 1)}}, "a state"),
    ],
)
def test_bad_options(ring, options, message):
    (hopf,) = ct.continue_equilibria(ring(), OVER).special()
    with pytest.raises(ct.ContinuationError, match=message):
        ct.continue_cycles(hopf, **{"over": OVER} | options)


def test_wrong_starts(ring):
    for start in (ring(), ct.continue_equilibria(ring(), OVER)[0], None):
        with pytest.raises(ct.ArgumentError, match="from a Hopf point, a cycle or a trajectory"):
            ct.continue_cycles(start, OVER)
