"""Piecewise models, against solutions pieced together by hand."""

import math

import numpy as np
import pytest

import continuation as ct


def sign(value):
    return math.copysign(1, value)


def solve(equations, end, start, **options):
    return ct.simulate(ct.Model(equations), end, start, **options)


@pytest.mark.parametrize("method", [None, "LSODA", "Radau", "DOP853"])
@pytest.mark.parametrize(
    "removal", ["if(I > 0, 7, 0)", "7*heaviside(I)", "7*(I >= 0)", "7*sign(I)"]
)
def test_constant_removal_ends_an_epidemic(removal, method):
    equations = {"S": "8 - 0.1*S - S*I", "I": f"S*I - 1.1*I - {removal}"}
    run = solve(equations, 60, [2, 3], method=method, tolerance=1e-8)
    dead = int(np.argmax(run["I"] == 0))
    assert dead > 0 and (run["I"][:dead] > 0).all() and not run["I"][dead:].any()
    since, gap = run.t[dead:] - run.t[dead], 80 - run["S"][dead]
    assert run["S"][dead:] == pytest.approx(80 - gap * np.exp(-0.1 * since), rel=1e-6)
    assert run(np.linspace(0, 60, 5001))[:, 1].min() >= 0


def test_sticking_ends_when_the_force_exceeds_the_friction():
    run = solve({"v": "t/2 - sign(v)"}, 4, [0.75])
    expected = np.select(
        [run.t < 1, run.t < 2], [(run.t - 1) * (run.t - 3) / 4, 0], (run.t - 2) ** 2 / 4
    )
    assert run["v"] == pytest.approx(expected, abs=1e-8)


def test_dry_friction_stops_an_oscillator():
    run = solve({"x": "v", "v": "-x - sign(v)"}, 30, [6.5, 0])
    assert run.states[-1].tolist() == [pytest.approx(-0.5, abs=1e-7), 0]
    assert run.t[run["v"] != 0][-1] == pytest.approx(3 * np.pi, abs=0.2)


def test_sliding_along_a_moving_surface_and_off_it():
    run = solve({"x": "-sign(x - t^2/4)"}, 3, [1.25])
    expected = np.select([run.t < 1, run.t < 2], [1.25 - run.t, run.t**2 / 4], run.t - 1)
    assert run["x"] == pytest.approx(expected, abs=1e-8)


def test_sliding_on_two_surfaces_at_once():
    run = solve(
        {"x": "0.5 - sign(x) - 0.2*sign(y)", "y": "0.1 - sign(y)", "z": "sign(x)"}, 30, [1, 2, 0]
    )
    assert run.states[-1, :2].tolist() == [0, 0]
    assert run.rates[-1, 2] == pytest.approx(0.48)


@pytest.mark.parametrize(
    ("rate", "gain"),
    [
        ("if(500 < t < 500.001, 1000, 0)", 1),
        ("if(mod(t, 50) < 0.01, 1, 0)", 0.2),
        ("heaviside(sin(t/10) - 0.999999)", 16 * 20 * np.arccos(0.999999)),
        ("floor(t/100)", 4500),
        ("ceil(t/100)", 5500),
        ("abs(t - 400)", 260_000),
        ("max(0, 1 - abs(t - 700)*100)", 0.01),
    ],
)
def test_pulses_and_stairs_in_time(rate, gain):
    assert solve({"x": rate}, 1000, [0])["x"][-1] == pytest.approx(gain, rel=1e-7)


def test_guards_that_turn_within_a_step():
    run = solve({"s": "1", "y": "sin(s) > 0.9999"}, 100, [0, 0])
    assert run["y"][-1] == pytest.approx(32 * np.arccos(0.9999), rel=1e-7)


def test_a_start_on_a_kink():
    run = solve({"x": "v", "v": "1 - abs(x)"}, 5, [0, 0])
    assert run["x"] == pytest.approx(1 - np.cos(run.t), abs=1e-8)


def test_a_branch_that_does_not_exist_beyond_its_switch():
    run = solve({"h": "-sqrt(max(h, 0))"}, 5, [1])
    assert run["h"] == pytest.approx(np.maximum(1 - run.t / 2, 0) ** 2, abs=1e-8)


def test_nested_switches():
    run = solve({"s": "1", "y": "if((s > 1)*(s < 3), min(max(s, 1.5), 2.5), 0)"}, 5, [0, 0])
    assert run["y"][-1] == pytest.approx(4)


def test_a_state_on_a_staircase_sticks():
    run = solve({"x": "2.5 - floor(x)"}, 9, [0.5])
    assert run["x"][-1] == 3
    assert run.t[np.argmax(run["x"] == 3)] == pytest.approx(0.2 + 2 / 3 + 2)


def test_chatter_does_not_hang():
    with pytest.warns(ct.ContinuationWarning, match="chatters"):
        run = solve({"x": "v", "v": "-2*sign(x) - sign(v)"}, 10, [1, 0], tolerance=1e-6)
    assert abs(run.states[-1]).max() < 1e-6
    assert run.t[-1] == pytest.approx(4 * 2**0.5 / 3 / (1 - 3**-0.5))


def test_ever_faster_switching_is_given_up():
    with pytest.warns(ct.ContinuationWarning, match="chatters"):
        run = solve({"x": "v", "v": "-2*sign(x) - v"}, 1e5, [1, 0], tolerance=1e-5)
    assert abs(run.states[-1]).max() < 0.1


def test_an_equilibrium_on_a_kink_is_reached():
    run = solve({"x": "y - max(x, 2*x)", "y": "-y - x"}, 2000, [1e-260, 0])
    assert run.states[-1].tolist() == [0, 0]


@pytest.mark.parametrize("other", ["abs(G)", "min(G, 0)", "sign(2*G)/5"])
def test_two_switches_on_one_moving_surface(other):
    rate = f"-1.5*sign(G) - 0.5*{other}".replace("G", "(x - sin(2*t))")
    # Filippov's solution is the limit of Euler's steps.
    x, step, expected = 0.0, 2e-4, []
    term = {"abs(G)": abs, "min(G, 0)": lambda g: min(g, 0)}.get(other, lambda g: sign(g) / 5)
    for count in range(150_001):
        expected += [x] * (count % 500 == 0)
        gap = x - math.sin(2 * step * count)
        x -= step * (1.5 * sign(gap) + 0.5 * term(gap))
    for tolerance in (1e-6, 1e-8, 1e-11, 1e-12):
        run = solve({"x": rate}, 30, [0], tolerance=tolerance)
        assert run(np.linspace(0, 30, 301))[:, 0] == pytest.approx(expected, abs=2e-3)
        assert len(run) < 30_000
