"""Cycles of delay equations, against closed forms and simulation."""

import numpy as np
import pytest
from scipy.optimize import brentq

import continuation as ct
from continuation.linalg.characteristic import rightmost_roots

# z' = (a + i - |z|²) z + k z(t - τ), whose cycles z = r exp(iωt) have ω = 1 - k sin ωτ.
ROTOR = ct.Model(
    {"x": "(a - x^2 - y^2)*x - y + k*x(t - tau)", "y": "(a - x^2 - y^2)*y + x + k*y(t - tau)"},
    {"a": -1, "k": 0.1, "tau": 2},
    start={"x": 0, "y": 0},
)


def first_hopf(model, over):
    (name,) = over
    return min(ct.continue_equilibria(model, over).special("hopf"), key=lambda point: point[name])


def marked(start, name, span, value, **options):
    (cycle,) = ct.continue_cycles(start, {name: span}, mark={name: [value]}, **options).special(
        "marked"
    )
    return cycle


def rotation(a, k, tau):
    """The period, the radius and the Floquet exponents, which are roots in the rotating frame."""
    omega = brentq(lambda w: w - 1 + k * np.sin(w * tau), 0.5, 1.5, xtol=1e-15)
    cosine, sine = np.cos(omega * tau), np.sin(omega * tau)
    past, square = k * np.array([[cosine, sine], [-sine, cosine]]), a + k * cosine
    exponents = rightmost_roots(np.array([np.diag([-2 * square, 0]) - past, past]), np.array([tau]))
    return 2 * np.pi / omega, square**0.5, exponents


@pytest.fixture(scope="module")
def rotor():
    return marked(first_hopf(ROTOR, {"a": (-1, 0.5)}), "a", (-1, 0.5), 0.5)


@pytest.mark.parametrize("tau", [0, 0.01, 2 * np.pi, 8.5])
def test_delays_from_nothing_to_beyond_the_period(rotor, tau):
    cycle = marked(rotor, "tau", (0, 8.5), tau)
    period, radius, exponents = rotation(0.5, 0.1, tau)
    assert cycle.period == pytest.approx(period, rel=1e-8)
    assert cycle.max["x"] == pytest.approx(radius, rel=1e-6)
    expected = np.exp(exponents[:4] * period)
    expected = expected[abs(expected) > 1e-10]
    assert abs(cycle.multipliers[:, None] - expected).min(axis=0).max() < 1e-5
    assert cycle.stable and not cycle.flags


def test_many_unstable_multipliers_of_a_long_delay():
    model = ROTOR.with_parameters({"k": 0.6, "tau": 30})
    hopf = max(
        ct.continue_equilibria(model, {"a": (-1, -0.3)}).special("hopf"), key=lambda p: p["a"]
    )
    end = hopf["a"] + 0.01
    cycle = marked(hopf, "a", (-1, end), end)
    angle = 30 * hopf.omega
    past = 0.6 * np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    roots = rightmost_roots(np.array([np.diag([-0.02, 0]) - past, past]), np.array([30.0]))
    growing = roots.real[roots.real > 1e-9]
    assert cycle.unstable_count == len(growing) >= 6
    assert cycle.eigenvalues.real[: len(growing)] == pytest.approx(growing, abs=1e-6)


@pytest.mark.filterwarnings("ignore:.*The mesh resolves")
@pytest.mark.parametrize("degree", [2, 3])
def test_order_of_convergence(rotor, degree):
    period, radius, _ = rotation(0.6, 0.1, 2)
    errors = []
    for intervals in (12, 48):
        cycle = marked(rotor, "a", (0.5, 0.6), 0.6, intervals=intervals, degree=degree)
        errors.append(abs(np.hypot(*cycle(np.linspace(0, period, 999)).T) - radius).max())
    assert np.log(errors[0] / errors[1]) / np.log(4) > degree + 0.7


def test_a_fold_of_cycles():
    growth = "(a + 2*(x^2 + y^2) - (x^2 + y^2)^2)"
    model = ct.Model(
        {"x": f"{growth}*x - y + 0.1*x(t - 2)", "y": f"{growth}*y + x + 0.1*y(t - 2)"},
        {"a": -2},
        start={"x": 0, "y": 0},
    )
    hopf = first_hopf(model, {"a": (-2, 0.5)})
    (fold,) = ct.continue_cycles(hopf, {"a": (-2, 0.5)}).special()
    assert fold.kind == "cycle_fold"
    assert (fold["a"], fold.max["x"]) == pytest.approx((hopf["a"] - 1, 1), abs=1e-6)


def test_no_false_bifurcations_beside_a_saddle():
    infection = "0.5*S(t - tau)*I(t - tau)*exp(-0.1*tau)/(1 + 0.1*S(t - tau))"
    model = ct.Model(
        {"S": f"S*(0.9 - S/10) - {infection}", "I": f"{infection} - I"},
        {"tau": 0},
        start={"S": 2.5, "I": 1.625},
    )
    cycles = ct.continue_cycles(first_hopf(model, {"tau": (0, 1)}), {"tau": (0, 1)}, max_period=55)
    assert cycles[-1].period == pytest.approx(55)
    assert not [point for point in cycles.special() if point.kind != "marked"]
    assert cycles.stable[1:].all()


def test_a_simulation_settles_on_the_continued_cycle():
    model = ct.load_model("mackey_glass")
    cycle = marked(first_hopf(model.with_start({"x": 1}), {"tau": (0.1, 1)}), "tau", (0.1, 1), 1)
    run = ct.simulate(model, 120)
    late = run(np.linspace(110, 115, 20_001))
    assert (late.min(), late.max()) == pytest.approx((cycle.min["x"], cycle.max["x"]), abs=1e-6)
    assert run(115 + cycle.period) == pytest.approx(run(115), abs=1e-6)
    assert marked(run, "tau", (0.9, 1.1), 1).period == pytest.approx(cycle.period, rel=1e-7)
    again = ct.simulate(model, 5, cycle)
    assert again.states == pytest.approx(cycle(again.t), abs=1e-6)
