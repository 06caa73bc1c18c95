"""States and the time as parameters."""

import math
import pickle

import numpy as np
import pytest

import continuation as ct

BURSTER = ct.Model(
    {"x": "z(t - 2) + slow(t - 1) + f(x)", "z": "-eps*x"},
    {"eps": 0.01},
    define={"slow": "z", "f(z)": "-z(t - 0)^2"},
    domain={"x": (0, None), "z": (-5, 5)},
    start={"x": 1, "z": 1},
    history={"z": "t"},
)


def test_a_frozen_state_is_a_parameter_without_a_past():
    fast = BURSTER.frozen({"z": 2})
    assert (fast.states, fast.parameters, fast.delays) == (("x",), {"eps": 0.01, "z": 2}, ())
    assert (fast.domain, fast.start, fast.history) == ({"x": (0, None)}, {"x": 1}, {})
    branch = ct.continue_equilibria(fast, {"z": (1, 3)})
    assert branch["x"] == pytest.approx(np.sqrt(2 * branch["z"]))


def test_frozen_time_leaves_delays_and_shifts_delayed_stimuli():
    model = ct.Model(
        {"x": "input(t - 1) - t*x(t - 1)"}, define={"input": "3*t"}, history={"x": "cos(t)"}
    )
    still = pickle.loads(pickle.dumps(model.frozen({"t": 1})))
    assert (still.autonomous, still.delays, still.history) == (True, (1,), {})
    (hopf,) = ct.continue_equilibria(still, {"t": (1, 2)}).special("hopf")
    assert (hopf["t"], hopf["x"]) == pytest.approx((math.pi / 2, 3 - 6 / math.pi))


def test_a_simulation_keeps_frozen_time_still():
    run = ct.simulate(ct.Model({"x": "t"}, define={"q": "2*t"}, start={"x": 0}).frozen({"t": 3}), 2)
    assert (run["x"][-1], run["q"][-1]) == pytest.approx((6, 6))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"eps": 1}, "parameter already"),
        ({"Z": 1}, "Did you mean 'z'"),
        ({"x": 1, "z": 1}, "no equation"),
        ({"z": math.nan}, "finite number"),
        (["z"], "must map names"),
    ],
)
def test_mistakes(values, message):
    with pytest.raises(ct.ModelError, match=message):
        BURSTER.frozen(values)
