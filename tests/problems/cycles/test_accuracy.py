import numpy as np
import pytest
from scipy.integrate import solve_ivp

import continuation as ct
from benchmarks import cases

OVER = {"a": (-1, 1)}


@pytest.mark.filterwarnings("ignore::continuation.errors.ContinuationWarning")
@pytest.mark.parametrize(("degree", "count"), [(2, 16), (3, 12), (4, 8), (5, 6)])
def test_orders_of_convergence(ring, family, degree, count):
    """The period converges at twice the degree, and the orbit at the degree plus one."""
    errors = []
    for intervals in (count, 2 * count):
        last = family(ring(), OVER, intervals=intervals, degree=degree)[-1]
        assert len(last.orbit.mesh) == intervals + 1
        phases = np.linspace(0, 1, 2000, endpoint=False)
        turned = last.orbit(phases) @ [1, 1j] * np.exp(-2j * np.pi * phases)
        off = abs(turned - turned.mean() / abs(turned.mean())).max()
        # The estimate is relative to a state's size in an interval, which is from sin(h/2) to 1.
        assert off / 2 < last.error < 2 * off / np.sin(np.pi / intervals)
        errors.append([abs(last.period - 2 * np.pi), off])
    assert np.log2(np.divide(*errors)) == pytest.approx([2 * degree, degree + 1], abs=0.5)


@pytest.mark.parametrize("seed", range(5))
def test_circles_in_any_units(family, seed):
    x, y, z, time, a = 10.0 ** np.random.default_rng(seed).uniform(-9, 9, 5)
    model = ct.Model(
        {"X": "U*(g*x - y)/T", "Y": "V*(x + g*y)/T", "Z": "(W*x - 40*Z)/T"},
        {"a": -0.3 * a, "A": a, "U": x, "V": y, "W": z, "T": time},
        define={"x": "X/U", "y": "Y/V", "g": "a/A - x^2 - y^2"},
        start={"X": 0, "Y": 0, "Z": 0},
    )
    branch = family(model, {"a": (-a, a)}, mark={"a": a / 4})
    (cycle,) = branch.special()
    assert len(branch) < 40
    assert cycle.period == pytest.approx(2 * np.pi * time, rel=1e-9)
    assert cycle.highest / [x, y, z] == pytest.approx([0.5, 0.5, 0.5 / 1601**0.5], rel=1e-6)
    assert cycle.log_multipliers == pytest.approx([0, -np.pi, -80 * np.pi], rel=1e-5)


def test_deep_minima_keep_their_digits(family):
    equations = {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "0.3*y*(2*x/(1 + x) - 1)"}
    cycle = family(ct.Model(equations, {"K": 2}, start={"x": 1, "y": 1}), {"K": (2, 30)})[-1]

    def logarithms(_, w):
        x, y = np.exp(w)
        return [1 - x / 30 - y / (1 + x), 0.3 * (2 * x / (1 + x) - 1)]

    solved = solve_ivp(
        logarithms, (0, cycle.period), np.log(cycle.state), "DOP853", rtol=1e-12, atol=1e-12,
        events=lambda t, w: logarithms(t, w)[0],
    )  # fmt: skip
    assert cycle.min["x"] < 1e-20
    assert np.log(cycle.min["x"]) == pytest.approx(solved.y_events[0][:, 0].min(), abs=1e-5)


def test_a_coarse_mesh_is_flagged():
    hopf = cases.result("sirs_k", "sirs_eq_k").special("hopf")[0]
    with pytest.warns(ct.ContinuationWarning, match="Give more intervals"):
        last = ct.continue_cycles(hopf, {"k": (1, 40)}, intervals=15, degree=4)[-1]
    assert last.flags
    assert last.error > 1e-4


def test_a_huge_multiplier():
    hopf = cases.result("sir_removal", "sir_removal_eq").special("hopf")[0]
    last = ct.continue_cycles(hopf, {"r": (4, 7)}, max_period=20)[-1]
    assert last.period == pytest.approx(20, rel=1e-9)
    assert last.log_multipliers[0].real == pytest.approx(178.9, abs=0.05)


def test_modes_too_stiff_to_resolve_are_damped(ring, family):
    model = ring(z="x - 4e6*z", w="y - 2e6*w", v="z - 0.3*v")
    last = family(model, OVER)[-1]
    expected = np.array([0, -0.6, -4 * last["a"], -4e6, -8e6])
    assert last.log_multipliers / np.pi == pytest.approx(expected, rel=1e-5)


def test_a_stiff_canard_keeps_its_large_multiplier(family):
    """The Oregonator of Field and Noyes, where an undamped fast mode would fake doublings."""
    equations = {
        "x": "77.27*(y - x*y + x - 8.375e-6*x^2)",
        "y": "(f*z - y - x*y)/77.27",
        "z": "0.161*(x - z)",
    }
    model = ct.Model(equations, {"f": 0.45}, start={"x": 65000, "y": 0.45, "z": 65000})
    branch = family(model, {"f": (0.4, 0.6)}, max_period=40)
    assert not branch.special()
    assert (np.diff([cycle.log_multipliers[0].real for cycle in branch]) > 0).all()
    assert branch[-1].log_multipliers[0].real > 800


def test_a_fast_undamped_mode_is_flagged(ring, family):
    with pytest.warns(ct.ContinuationWarning, match="multipliers"):
        family(ring(z="x - 0.1*z - 1e5*w", w="1e5*z - 0.1*w"), {"a": (-0.3, 0.01)}, max_steps=8)


def test_a_state_that_is_constant_on_the_cycle_raises_no_alarm(family):
    equations = {"x": "p*x - y - x*z", "y": "x + p*y - y*z", "z": "x^2 + y^2 - z"}
    model = ct.Model(equations, {"p": -0.1}, start=dict.fromkeys("xyz", 0))
    for cycle in family(model, {"p": (-0.5, 0.5)})[1:]:
        exact = np.exp(2 * np.pi * np.roots([1, 1, 2 * cycle["p"]]).astype(complex))
        assert not cycle.flags
        assert np.poly(cycle.multipliers[1:]) == pytest.approx(np.poly(exact), abs=1e-7)


def test_extremes_of_defined_quantities(family):
    define = {"room": "1 - x(t - tau)"}
    model = ct.Model({"x": "r*x*room"}, {"r": 1, "tau": 1}, define=define, start={"x": 1})
    cycle = family(model, {"tau": (1, 1.7)})[-1]
    assert cycle["room"] == pytest.approx(1 - cycle(-1.7)[0], rel=1e-12)
    assert cycle.max["room"] == pytest.approx(1 - cycle.min["x"], rel=1e-8)
    assert cycle.min["room"] == pytest.approx(1 - cycle.max["x"], rel=1e-8)
    with pytest.raises(ct.UnknownNameError, match="room"):
        cycle.max["rom"]


def test_a_conserved_total_adds_no_multiplier(family):
    def last(equations):
        start = {name: {"S": 0.06, "I": 0.085, "R": 0.855}[name] for name in equations}
        model = ct.Model(equations, {"b": 200}, start=start)
        return family(model, {"b": (30, 200)}, max_period=30)[-1]

    full = last({"S": "R/10 - b*S*I^2", "I": "b*S*I^2 - I", "R": "I - R/10"})
    reduced = last({"S": "(1 - S - I)/10 - b*S*I^2", "I": "b*S*I^2 - I"})
    assert full["b"] == pytest.approx(reduced["b"], rel=1e-8)
    assert full.multipliers == pytest.approx(reduced.multipliers, rel=1e-6)


def test_relaxation_oscillations_do_not_crawl():
    model = ct.Model({"x": "y", "y": "mu*(1 - x^2)*y - x"}, {"mu": 1}, start={"x": 1, "y": 0})
    branch = ct.continue_cycles(ct.simulate(model, 60), {"mu": (0.5, 1000)})
    # Dorodnitsyn's expansion of the period
    expected = (3 - 2 * np.log(2)) * 1000 + 0.7014322 - 2 / 3 * np.log(1000) / 1000 - 1.3233e-3
    assert branch[-1].period == pytest.approx(expected, rel=1e-6)
    assert len(branch) < 100


def test_a_cycle_across_a_kink_is_flagged(family):
    equations = {"x": "g*x - y - 2*max(x - 0.3, 0)", "y": "x + g*y"}
    model = ct.Model(equations, {"a": -0.2}, define={"g": "a - x^2 - y^2"}, start={"x": 0, "y": 0})
    with pytest.warns(ct.ContinuationWarning, match="crosses a switch"):
        branch = family(model, OVER)
    assert [bool(cycle.flags) for cycle in branch] == list(branch.max["x"] > 0.3)

    def rates(_, w):
        g = 1 - w @ w
        return [g * w[0] - w[1] - 2 * max(w[0] - 0.3, 0), w[0] + g * w[1]]

    last = branch[-1]
    again = solve_ivp(rates, (0, last.period), last.state, rtol=1e-10, atol=1e-12).y[:, -1]
    assert abs(again - last.state).max() < last.error


def test_a_defined_quantity_reads_the_past(family):
    model = ct.Model({"x": "a*x*(1 - past)"}, {"a": 1}, define={"past": "x(t - 1)"}, start={"x": 1})
    last = family(model, {"a": (1, 1.7)})[-1]
    assert last["past"] == pytest.approx(last(-1.0)[0], rel=1e-12)
