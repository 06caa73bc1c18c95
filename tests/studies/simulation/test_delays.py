"""Delay equations, against the method of steps in closed form."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.special import lambertw
from scipy.stats import poisson

import continuation as ct
from continuation.integration import past

LINEAR = ct.Model({"x": "-late"}, {"tau": 1}, define={"late": "x(t - tau)"}, start={"x": 1})


def fundamental(time):
    """The solution of x' = -x(t - 1) that jumps from 0 to 1 at t = 0."""
    terms = ((k - Fraction(time)) ** k / math.factorial(k) for k in range(math.floor(time) + 1))
    return float(sum(terms))


@pytest.mark.parametrize("method", [None, "LSODA", "BDF", "Radau", "DOP853", "RK45"])
def test_a_constant_history(method):
    run, times = ct.simulate(LINEAR, 12, method=method), np.linspace(0, 12, 97)
    assert run(times)[:, 0] == pytest.approx([fundamental(t + 1) for t in times], abs=2e-8)
    assert {1.0, 2.0, 3.0} <= set(run.t)


def test_a_start_that_jumps_from_its_history():
    run, times = ct.simulate(LINEAR, 8, {"x": 1}, history={"x": 0}), np.linspace(0, 8, 161)
    assert run(times)[:, 0] == pytest.approx([fundamental(t) for t in times], abs=1e-8)


@pytest.mark.parametrize("start", [np.sin, {"x": np.sin}, {"x": "sin(t)"}])
def test_histories_as_functions(start):
    run = ct.simulate(LINEAR.with_parameters({"tau": np.pi / 2}), 20, start)
    assert run["x"] == pytest.approx(np.sin(run.t), abs=1e-8)


@pytest.mark.parametrize("method", [None, "LSODA"])
@pytest.mark.parametrize("tau", [0, 1e-18, 1e-9, 1e-4, 0.02, 0.3])
def test_delays_shorter_than_a_step(tau, method):
    rate = lambertw(-tau).real / tau if tau else -1
    model = LINEAR.with_parameters({"tau": tau})
    run = ct.simulate(model, 20, lambda t: np.exp(rate * t), method=method)
    assert run["x"] == pytest.approx(np.exp(rate * run.t), rel=1e-7, abs=0)
    assert len(run) < 4000


def test_a_stiff_equation_with_several_delays():
    rate = "-1e7*(x - sin(t)) + cos(t) + x(t - 1)*x(t - 0.37) - sin(t - 1)*sin(t - 0.37)"
    run = ct.simulate(ct.Model({"x": rate}), 10, np.sin)
    assert run["x"] == pytest.approx(np.sin(run.t), abs=1e-8)
    assert len(run) < 10_000


def test_a_trajectory_as_history():
    run = ct.simulate(LINEAR, 4, ct.simulate(LINEAR, 2.5))
    assert run["x"][-1] == pytest.approx(fundamental(7.5), abs=1e-8)
    with pytest.raises(ct.ArgumentError, match="shorter than the delay"):
        ct.simulate(LINEAR, 4, ct.simulate(LINEAR, 0.5))


def test_a_defined_quantity_reads_the_past():
    run = ct.simulate(LINEAR, 5)
    assert np.isnan(run["late"][run.t < 1]).all()
    assert run["late"][run.t >= 1] == pytest.approx(-run.rates[run.t >= 1, 0], abs=1e-6)


def test_a_delayed_relay_draws_a_triangle_wave():
    run = ct.simulate(ct.Model({"x": "-sign(x(t - 1))"}), 20, [1])
    assert run["x"] == pytest.approx(abs(run.t % 4 - 2) - 1, abs=1e-8)


def test_extinction_reaches_a_delayed_switch():
    model = ct.Model({"I": "-heaviside(I)", "R": "heaviside(I(t - 2))"})
    assert ct.simulate(model, 9, [1, 0]).states[-1].tolist() == [0, pytest.approx(3)]


def test_a_history_with_a_jump():
    run = ct.simulate(LINEAR, 1, lambda t: float(-0.7 < t < -0.4))
    assert run["x"][-1] == pytest.approx(-0.3, abs=1e-8)


def test_a_history_that_fails_is_named():
    with pytest.raises(ct.ArgumentError, match="start failed at t = -1"):
        ct.simulate(LINEAR, 1, math.sqrt)


def test_the_models_own_history():
    model = ct.Model({"x": "-x(t - 1)"}, start={"x": 1}, history={"x": "0"})
    assert ct.simulate(model, 3)["x"][-1] == pytest.approx(fundamental(3), abs=1e-8)


def test_a_narrow_pulse_keeps_coming_back():
    run = ct.simulate(ct.Model({"x": "50*(x(t - 100) - x)"}), 1250, [2], history=[1])
    # Each return is the last one filtered once more: a gamma density.
    times = np.linspace(0, 1, 101)
    assert run(1200 + times)[:, 0] == pytest.approx(1 + poisson.pmf(12, 50 * times), abs=1e-7)


def test_a_rough_history_is_owned_up_to(monkeypatch):
    monkeypatch.setattr(past, "_MOST_FITS", 40)
    with pytest.warns(ct.ContinuationWarning, match="history is too rough"):
        ct.simulate(LINEAR, 0.01, lambda t: math.sin(1e6 * t))
