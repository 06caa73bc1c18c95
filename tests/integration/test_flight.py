"""Resumable trajectories: stiffness, rest, stops and the tangent."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.special import lambertw

import continuation as ct
from continuation.integration.flight import Flight, Stop

LORENZ = {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"}
RELAXATION = {"x": "v", "v": "1e3*(1 - x^2)*v - x"}


def flight(equations, start, *arguments, **options):
    return Flight(ct.Model(equations), np.array(start, dtype=float), *arguments, **options)


@pytest.mark.parametrize(
    ("equations", "start"),
    [
        (LORENZ, [1, 1, 1]),
        (RELAXATION, [2, 0]),
        ({"x": "2*x(t - 2)/(1 + x(t - 2)^10) - x"}, [0.5]),
        ({"x": "v", "v": "-x - 0.2*v + sign(v)"}, [1, 0]),
    ],
)
def test_stretches_join_and_threads_agree(equations, start):
    model = ct.Model(equations)

    def whole(_):
        return Flight(model, np.array(start, dtype=float)).advance(600)

    with ThreadPoolExecutor(4) as pool:
        runs = list(pool.map(whole, range(4)))
    assert all(np.array_equal(run.states, runs[0].states) for run in runs)
    resumed = Flight(model, np.array(start, dtype=float))
    parts = [resumed.advance(200) for _ in range(3)]
    assert resumed.steps == 600 and resumed.work > 0 and np.isnan(parts[0].growth)
    joined = np.concatenate([parts[0].states, parts[1].states[1:], parts[2].states[1:]])
    assert np.array_equal(joined, runs[0].states)


@pytest.mark.parametrize(
    ("equations", "start", "end"), [(LORENZ, [1, 1, 1], 5), (RELAXATION, [2, 0], 800)]
)
def test_the_output_can_be_interpolated(equations, start, end):
    model, stretch = ct.Model(equations), flight(equations, start).advance(10_000, end)
    exact = ct.simulate(model, end, start, tolerance=1e-12)
    errors = ct.Trajectory(model, *stretch[:3])(exact.t) - exact.states
    assert (abs(errors) < 1e-4 * np.ptp(exact.states, axis=0)).all()


def test_the_method_follows_the_stiffness_both_ways():
    run = flight(
        {"s": "1", "x": "v", "v": "-x", "y": "1e6*exp(-(s - 50)^2/20)*(x - y)"}, [0, 1, 0, 1]
    )
    stiff = [run.advance(2000, end) and run.stiff for end in (20, 50, 150)]
    assert stiff == [False, True, False] and run.time == 150 and run.steps < 1000


@pytest.mark.parametrize(
    ("equations", "start", "rest"),
    [
        ({"x": "v", "v": "0.7 - 0.3*x - 0.05*v", "w": "v - w"}, [0, 0, 0], [7 / 3, 0, 0]),
        ({"x": "v", "v": "-0.3*x - 0.05*v"}, [1, 0], [0, 0]),
        (
            {"S": "0.1*R - 3*S*I", "I": "3*S*I - I", "R": "I - 0.1*R"},
            [0.9, 0.1, 0],
            [1 / 3, 2 / 33, 20 / 33],
        ),
        ({"S": "1 - S - S*I/2", "I": "S*I/2 - I"}, [0.9, 0.1], [1, 0]),
        ({"a": "-1e-3*a", "b": "1e-3*a - 1e3*b", "c": "1e3*b - c"}, [1, 0, 0], [0, 0, 0]),
        ({"x": "1 - 2*x - x(t - 100)"}, [0], [1 / 3]),
        ({"x": "1e4*(1 - x - 0.9*x(t - 0.01))"}, [0], [1 / 1.9]),
        ({"x": "1 - x(t - 1e-6)"}, [0], [1]),
    ],
)
def test_steps_grow_without_limit_at_rest(equations, start, rest):
    run = flight(equations, start, sizes=np.ones(len(start)))
    assert run.advance(2500).stop is Stop.END_OF_TIME
    assert run.state == pytest.approx(rest, abs=1e-8)


@pytest.mark.parametrize("fast", [1, 1e7])
def test_a_trough_keeps_its_digits_and_a_zero_stays(fast):
    equations = {"s": "1", "I": "(s - 30)*J", "J": f"{fast}*(I - J) + (s - 30)*J", "Z": "Z*(5 + I)"}
    stretch = flight(equations, [0, 1, 1, 0], sizes=np.ones(4)).advance(10_000, 60)
    expected = np.exp(stretch.t**2 / 2 - 30 * stretch.t)
    assert stretch.t[-1] == 60 and not stretch.states[:, 3].any()
    assert stretch.states[:, 1] == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.parametrize(
    ("equations", "start", "stop"),
    [
        ({"x": "x^2"}, [1], Stop.BLOW_UP),
        ({"x": "x"}, [1], Stop.BLOW_UP),
        ({"x": "exp(x)"}, [1], Stop.BLOW_UP),
        ({"x": "1/(2 - x)"}, [1], Stop.UNDEFINED),
        ({"x": "-1 - sqrt(x)"}, [1], Stop.UNDEFINED),
        ({"x": "log(x)"}, [-1], Stop.UNDEFINED),
        ({"x": "v", "v": "-2*sign(x) - sign(v)"}, [1, 0], Stop.CHATTER),
    ],
)
def test_stops(equations, start, stop):
    run = flight(equations, start)
    stretch = run.advance(5000)
    assert stretch.stop is stop and stretch.note and np.isfinite(stretch.states).all()
    assert run.advance(10).t.tolist() == [stretch.t[-1]]


@pytest.mark.parametrize(
    ("equations", "start", "exponent", "error"),
    [
        (LORENZ, [1, 1, 1], 0.9056, 0.03),  # from Sprott, Chaos and Time-Series Analysis
        ({"x": "1 - x", "y": "1e6*(x - y)"}, [0, 0], -1, 1e-4),
        ({"x": "1 - x(t - 1)"}, [0], lambertw(-1).real, 2e-3),
        ({"x": "1 - x(t - 1e-3)"}, [0], 1e3 * lambertw(-1e-3).real, 5e-4),
        ({"x": "y - sign(x)", "y": "0.5 - y"}, [1, 0], -1, 1e-4),
        # These cycles have the exponent 0 only if the tangent jumps at the switches.
        ({"x": "v", "v": "-x - 0.2*v + sign(v - x/2)"}, [1, 0], 0, 2e-3),
        ({"x": "-x - sign(x(t - 1))"}, [1], 0, 2e-3),
    ],
)
def test_the_tangent_grows_at_the_largest_exponent(equations, start, exponent, error):
    run = flight(equations, start, sizes=np.ones(len(start)))
    run.advance(10**6, 50)
    run.start_tangent()
    run.advance(10**6, 100)
    assert run.advance(10**6, 900).growth / 800 == pytest.approx(exponent, abs=error)


@pytest.mark.parametrize("tolerance", [1e-6, 1e-10])
@pytest.mark.parametrize("fast", [1, 1e6])
def test_an_elliptic_burster_keeps_bursting(tolerance, fast):
    equations = {
        "v": "v - v^3/3 - w + u + 0.3125",
        "w": "0.08*(0.7 + v - 0.8*w)",
        "y": "1e-4*(-0.775 - v - y)",
        "u": f"{fast}*(y - u)",
    }  # FitzHugh and Rinzel's, whose only equilibrium is unstable
    run = flight(equations, [-1, -0.4, -0.1, -0.1], tolerance, sizes=np.ones(4))
    stretch = run.advance(10**6, 5e4)
    spiking = stretch.t[stretch.states[:, 0] > 1]
    assert run.time == 5e4 and spiking[0] < 2.5e4 and np.diff([*spiking, 5e4]).max() < 1e4


def test_an_unstable_equilibrium_that_is_met_exactly_is_kept():
    run = flight({"x": "(x - 1)/10 - y", "y": "x - 1", "I": "I"}, [1, 0, 0])
    assert run.advance(500).stop is Stop.END_OF_TIME and run.state.tolist() == [1, 0, 0]
