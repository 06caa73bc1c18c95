"""Smooth ordinary equations, against closed forms and invariants."""

import _thread
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.special import erf
from scipy.stats import poisson

import continuation as ct
from continuation.integration import elimination

OSCILLATOR = ct.Model({"x": "v", "v": "-x"}, define={"E": "x^2 + v^2"}, start={"x": 1, "v": 0})
RELAXING = ct.Model({"x": "k*(1 - x)"}, {"k": 1})


@pytest.mark.parametrize("method", [None, "LSODA", "BDF", "Radau", "DOP853", "RK45"])
def test_interpolation_is_as_accurate_as_the_steps(method):
    run = ct.simulate(OSCILLATOR, 10, method=method)
    times = np.linspace(0, 10, 1001)
    assert abs(run(times)[:, 0] - np.cos(times)).max() < 3e-8
    assert abs(run.rates[:, 0] + np.sin(run.t)).max() < 1e-6
    assert run["E"] == pytest.approx(1, abs=1e-7)
    assert run.complete and run.t[-1] == 10 and (np.diff(run.t) > 0).all()


def test_the_error_is_within_the_sum_of_the_steps_tolerances():
    for tolerance in (1e-4, 1e-7, 1e-12):
        run = ct.simulate(OSCILLATOR, 10, tolerance=tolerance)
        assert tolerance / 100 < abs(run["x"] - np.cos(run.t)).max() < len(run) * tolerance


def test_robertsons_stiff_reactions():
    model = ct.Model({"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"})
    run = ct.simulate(model, 1e11, [1, 0, 0])
    # The reference solution of the Test Set for IVP Solvers (Mazzia and Magherini).
    assert run.states[-1] == pytest.approx([2.08334015e-8, 8.33336077e-14, 0.99999997917], 1e-6, 0)
    assert len(run) < 20_000


def test_interpolation_of_a_stiff_equation():
    run = ct.simulate(ct.Model({"x": "-1e9*(x - cos(t)) - sin(t)"}), 10, [1])
    times = np.linspace(0, 10, 1001)
    assert abs(run(times)[:, 0] - np.cos(times)).max() < 1e-7


def test_a_state_recovers_from_a_deep_dip():
    run = ct.simulate(ct.Model({"I": "(s - 20)*I", "s": "1"}), 40, [1, 0])
    assert run["I"] == pytest.approx(np.exp(run.t**2 / 2 - 20 * run.t), rel=1e-6, abs=0)


@pytest.mark.parametrize("seed", range(6))
def test_units_do_not_matter(seed):
    a, b, clock = 10 ** np.random.default_rng(seed).uniform(-12, 9, 3)
    model = ct.Model({"x": "-c*x", "y": "c*(b*x/a - 2*y)"}, {"a": a, "b": b, "c": clock})
    run = ct.simulate(model, 30 / clock, [a, 0])
    times = np.linspace(0.01, 30, 50)
    expected = np.column_stack([a * np.exp(-times), b * (np.exp(-times) - np.exp(-2 * times))])
    assert run(times / clock) == pytest.approx(expected, rel=1e-7, abs=0)


def test_a_state_that_is_zero_by_cancellation_does_not_stall():
    run = ct.simulate(ct.Model({"x": "v", "v": "0.7 - 0.3*x - v"}), 1e5, [0, 0])
    assert run.states[-1] == pytest.approx([7 / 3, 0], abs=1e-9)
    assert len(run) < 10_000


@pytest.mark.parametrize("rate", ["1 - exp(x)", "-log(1 + x)", "0.3*cos(t) - 0.1*cos(t)*3 - x"])
def test_hidden_cancellation_does_not_stall(rate):
    run = ct.simulate(ct.Model({"x": rate}), 200, [1])
    assert abs(run["x"][-1]) < 1e-13
    assert len(run) < 10_000


def test_an_absent_disease_stays_absent():
    model = ct.Model({"S": "1e3*(1 - S) - 1e6*S*I + cos(t)", "I": "(5*S - 1)*I"})
    assert not ct.simulate(model, 100, [0.5, 0])["I"].any()


@pytest.mark.parametrize("width", [1, 1e-2, 1e-4])
def test_a_smooth_pulse_is_not_stepped_over(width):
    model = ct.Model({"x": "exp(-((t - 537)/w)^2)/w"}, {"w": width})
    run = ct.simulate(model, 1000, [1])
    assert run["x"] == pytest.approx(1 + np.pi**0.5 / 2 * (1 + erf((run.t - 537) / width)), 1e-6)


def test_a_train_of_smooth_pulses():
    run = ct.simulate(ct.Model({"x": "exp(-(mod(t, 7) - 3)^2/1e-6)*1e3"}), 70, [0])
    assert run["x"][-1] == pytest.approx(10 * np.pi**0.5, 1e-7)


@pytest.mark.parametrize(("size", "start"), [(30, 0.0), (500, 0.5)])
def test_heat_spreads_along_a_rod(size, start):
    equations = {f"u{i}": f"1e5*(u{i - 1} - 2*u{i} + u{i + 1})" for i in range(1, size)}
    model = ct.Model(equations, {"u0": 1, f"u{size}": 0})
    run = ct.simulate(model, 20, np.full(size - 1, start), tolerance=1e-6)
    assert run.states[-1] == pytest.approx(1 - np.arange(1, size) / size, abs=1e-5)


@pytest.mark.parametrize("method", [None, "LSODA", "Radau", "DOP853"])
@pytest.mark.parametrize(
    ("rate", "end", "cause"),
    [("x^2", 1, "blows up"), ("-1/x", 0.5, "singular"), ("sqrt(2 - t)", 2, "undefined|finite")],
)
def test_a_failure_keeps_what_was_computed(rate, end, cause, method):
    with pytest.warns(ct.ContinuationWarning, match=cause):
        run = ct.simulate(ct.Model({"x": rate}), 5, [1], method=method, tolerance=1e-7)
    assert not run.complete and np.isfinite(run.states).all()
    assert run.t[-1] == pytest.approx(end, abs=1e-4)


def test_a_run_continues_another():
    model = ct.Model({"x": "cos(t)"}, start={"x": 0})
    run = ct.simulate(model, (2, 5), ct.simulate(model, 2))
    assert run["x"] == pytest.approx(np.sin(run.t), abs=1e-8)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"t_end": -1}, "t_end"),
        ({"t_end": np.inf}, "t_end"),
        ({"start": [1, 2, 3]}, "each of the 2"),
        ({"start": {"x": np.nan}}, "finite"),
        ({"start": {"X": 1}}, "Did you mean 'x'"),
        ({"start": {"x": "v"}}, "uses a state"),
        ({"history": [0, 0]}, "no delays"),
        ({"method": "radau"}, "Did you mean 'Radau'"),
        ({"tolerance": 0}, "tolerance"),
        ({"model": ct.Model({"x": "1"})}, "initial value for x"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(ct.ContinuationError, match=cause):
        ct.simulate(**{"model": OSCILLATOR, "t_end": 1} | arguments)


def test_a_long_chain_grows_from_zero():
    chain = {"x0": "-x0"} | {f"x{k}": f"x{k - 1} - x{k}" for k in range(1, 25)}
    run, times = ct.simulate(ct.Model(chain), 40, np.eye(25)[0]), np.linspace(3, 40, 38)
    expected = poisson.pmf(np.arange(25), times[:, None])
    assert run(times) == pytest.approx(expected, rel=1e-7, abs=0)


def test_a_state_that_is_used_up_stays_at_zero():
    run = ct.simulate(ct.Model({"h": "-sqrt(h)", "out": "sqrt(h)"}), 5, [1, 0])
    assert run["h"] == pytest.approx(np.maximum(1 - run.t / 2, 0) ** 2, abs=1e-8)
    assert run.states[-1].tolist() == [0, pytest.approx(1)]


def test_a_run_gets_past_products_that_underflow():
    run = ct.simulate(ct.Model({"x": "-x*y/(x + y) - x", "y": "-1.5*y"}), 420, [1, 1])
    assert run["y"][-1] == pytest.approx(np.exp(-630), rel=1e-6, abs=0)
    assert len(run) < 100_000


def test_an_interrupted_run_keeps_what_was_computed():
    timer = threading.Timer(0.2, _thread.interrupt_main)
    ct.simulate(OSCILLATOR, 1)
    with pytest.warns(ct.ContinuationWarning, match="interrupted"):
        timer.start()
        run = ct.simulate(OSCILLATOR, 1e7, tolerance=1e-6)
    assert run.t[-1] < 1e7 and not run.complete
    assert run["x"][run.t < 10] == pytest.approx(np.cos(run.t[run.t < 10]), abs=1e-4)


def test_lsoda_in_threads(capfd):
    def end(time):
        return ct.simulate(OSCILLATOR, time, method="LSODA", tolerance=1e-8)["x"][-1]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(end, range(5, 13))) == pytest.approx(np.cos(range(5, 13)), abs=1e-6)
    assert capfd.readouterr().out == ""


def test_a_model_whose_factors_are_too_large_goes_to_scipy(monkeypatch):
    monkeypatch.setattr(elimination, "_MOST_PRODUCTS", 0)
    ring = ct.Model({f"u{i}": f"1e6*(u{(i + 1) % 5} - u{i})" for i in range(5)})
    run = ct.simulate(ring, 100, np.arange(5), tolerance=1e-6)
    assert run.states[-1] == pytest.approx(2, 1e-5) and len(run) < 2000


@pytest.mark.parametrize("seed", range(20))
def test_interpolation_holds_as_a_transient_dies_and_steps_leap(seed):
    rate, tolerance = 10 ** np.random.default_rng(seed).uniform([1, -10], [3, -5])
    run = ct.simulate(RELAXING.with_parameters({"k": rate}), 5, [2], tolerance=tolerance)
    assert abs(run["x"] - 1 - np.exp(-rate * run.t)).max() < 10 * tolerance
