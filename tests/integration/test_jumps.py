"""Events in simulation, against closed forms and a published period."""

import math

import numpy as np
import pytest

import continuation as ct
from continuation.integration.flight import Flight


def when(condition, **values):
    return {"when": condition, "set": values}


def jump_times(run):
    return run.t[1:][(np.diff(run.t) == 0) & np.diff(run.states, axis=0).any(axis=1)]


def counted(condition, span, rate="1", start=0.0, **others):
    events = [when(condition, n="n + 1")]
    model = ct.Model({"x": rate, "n": "0"}, start={"x": start, "n": 0}, events=events, **others)
    return ct.simulate(model, span)


@pytest.mark.parametrize("method", [None, "LSODA", "DOP853"])
def test_izhikevich_neuron_spikes_with_its_period(method):
    # The period is from the return map, computed with SciPy's DOP853 at 1e-13.
    model = ct.Model(
        {"v": "0.04*v^2 + 5*v + 140 - u + 10", "u": "0.02*(0.2*v - u)"},
        start={"v": -65, "u": -13},
        events=[when("v > 30", v=-65, u="u + 8")],
    )
    run = ct.simulate(model, 400, method=method)
    assert np.diff(jump_times(run))[-1] == pytest.approx(44.81241367, rel=1e-7)
    assert run["v"].max() == 30


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("relation", [">", ">=", "=="])
def test_integrate_and_fire(seed, relation):
    drive = 1 + np.random.default_rng(seed).uniform(0.01, 3)
    events = [when(f"v {relation} 1", v=0)]
    run = ct.simulate(ct.Model({"v": "I - v"}, {"I": drive}, start={"v": 0}, events=events), 10)
    period = math.log(drive / (drive - 1))
    assert jump_times(run) == pytest.approx(np.arange(period, 10, period), rel=1e-8)


@pytest.mark.parametrize("method", [None, "BDF"])
def test_pulses_fall_on_multiples_and_runs_can_be_joined(method):
    events = [{"every": "T", "set": {"x": "x + 1"}}]
    model = ct.Model({"x": "-x"}, {"T": 0.1}, start={"x": 0}, events=events)
    whole, first = ct.simulate(model, 0.7, method=method), ct.simulate(model, 0.3, method=method)
    second = ct.simulate(model, (0.3, 0.7), first, method=method)
    assert jump_times(whole) == pytest.approx(0.1 * np.arange(1, 8), rel=1e-14)
    exact = np.exp(-0.1 * np.arange(7)).sum()
    assert [whole(0.7)[0], second.states[-1, 0]] == pytest.approx([exact, exact], rel=1e-7)
    assert whole(0.1)[0] == 1


@pytest.mark.parametrize(
    ("condition", "times"),
    [
        ("t == 2", [2]),
        ("x > 2 and t < 3 or t >= 5", [2, 5]),
        ("mod(t, 3) > 1", [1, 4, 7]),
        ("mod(t, 3) < 1", [3, 6]),
        ("mod(t, 3) == 0", [3, 6]),
        ("exp(-((t - 5)/1e-4)^2) > exp(-1)", [5 - 1e-4]),
        ("x > -1", []),
        ("x(t - 2) > 1", [3]),
    ],
)
def test_an_event_fires_once_as_its_condition_becomes_true(condition, times):
    run = counted(condition, 8)
    assert jump_times(run) == pytest.approx(times)
    assert run["n"][-1] == len(times)


@pytest.mark.parametrize("condition", ["t > 2", "t >= 2"])
def test_an_event_at_the_joint_of_two_runs_fires_in_one(condition):
    assert counted(condition, 2)["n"][-1] + counted(condition, (2, 3))["n"][-1] == 1


def test_values_are_set_together_and_events_in_order():
    events = [when("a > 5", c="c + 1"), when("t > 1", a="b", b="a"), when("t > 1", a="10*a")]
    model = ct.Model(dict.fromkeys("abc", "0"), start={"a": 1, "b": 2, "c": 0}, events=events)
    assert ct.simulate(model, 2).states[-1].tolist() == [20, 1, 1]


def test_a_jump_leaves_a_sliding_surface_and_returns_through_a_delay():
    events = [{"every": 2, "set": {"x": "x + 1"}}]
    model = ct.Model({"x": "-sign(x)", "y": "x(t - 1)"}, start={"x": 0, "y": 0}, events=events)
    run = ct.simulate(model, 6.5)
    assert run([2.5, 3.5, 6.5]) == pytest.approx(np.array([[0.5, 0], [0, 0.375], [0.5, 1]]))


@pytest.mark.parametrize("floor", [0, 1])
@pytest.mark.parametrize("kept", [0, 0.01, 0.5, 0.9])
def test_a_bouncing_ball_stops_the_run_where_its_bounces_pile_up(floor, kept):
    events = [when(f"x < {floor}", v=f"-{kept}*v")]
    model = ct.Model({"x": "v", "v": "-2"}, start={"x": floor + 1, "v": 0}, events=events)
    with pytest.warns(ct.ContinuationWarning, match="events pile up"):
        run = ct.simulate(model, 30)
    assert run.t[-1] == pytest.approx((1 + kept) / (1 - kept), rel=1e-4)
    assert run["x"].min() > floor - 1e-9


@pytest.mark.parametrize(
    ("events", "note"),
    [
        ([when("x > 1", x=-2), when("x < -1", x=2)], "set each other off"),
        ([when("x > 1", x="log(-x)")], "event 1 .* not a finite number"),
        ([{"every": 1e-9, "set": {"x": 0}}], "events pile up"),
        ([when("x > 0", x="1/0")], "not a finite number"),
    ],
)
def test_events_that_cannot_be_followed_leave_a_note(events, note):
    with pytest.warns(ct.ContinuationWarning, match=note):
        run = ct.simulate(ct.Model({"x": "1"}, start={"x": 0}, events=events), 5)
    assert not run.complete


def test_no_tangent_ignores_an_event():
    flight = Flight(ct.Model({"x": "1"}, events=[when("x > 1", x=0)]), np.zeros(1))
    assert jump_times(flight.advance(1000, 2.5)) == pytest.approx([1, 2])
    with pytest.raises(ct.ModelError, match="events"):
        flight.start_tangent()
