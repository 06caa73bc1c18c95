"""Cycles whose troughs lie far below the range of floating point."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import expit, logit

import continuation as ct
from continuation.collocation.log_field import LogField, ceilings
from continuation.collocation.logarithms import Logarithm, slopes, undone
from continuation.model.field import Field

OVER = {"w": (2500, 12000)}
INFECTED = {
    "SIR": {"I": "S*I - 0.1*I"},
    "SEIR": {"E": "S*I - 0.5*E", "I": "0.5*E - 0.1*I"},
}


def vaccination(kind):
    """Bauch's imitation game, in which x vaccinate."""
    equations = {"S": "mu*(1 - x - S) - S*I", **INFECTED[kind], "x": "1e-3*x*(1 - x)*(w*I - 1)"}
    start = {"S": 0.1, "E": 4e-5, "I": 2e-4, "x": 0.54}
    return ct.Model(
        equations,
        {"mu": 5.5e-5, "w": 5000},
        start={name: start[name] for name in equations},
        domain=dict.fromkeys(equations, (0, 1)),
    )


@pytest.fixture(scope="module", params=INFECTED)
def branch(request):
    (hopf,) = ct.continue_equilibria(vaccination(request.param), OVER).special("hopf")
    return ct.continue_cycles(hopf, OVER, mark={"w": 5000})


def test_the_family_stays_stable_and_feasible(branch):
    assert branch.complete and branch.stable.all() and len(branch) < 90
    assert all(cycle.feasible for cycle in branch)
    assert (branch[-1].min["I"], branch[-1].max["x"]) == (0, 1)


@pytest.mark.parametrize("branch", ["SIR"], indirect=True)
def test_against_integration_in_logarithms(branch):
    (cycle,) = branch.special()

    def rates(_, y):
        s, i, x = y[0], np.exp(y[1]), expit(y[2])
        return [5.5e-5 * (1 - x - s) - s * i, s - 0.1, 1e-3 * (5000 * i - 1)]

    times = np.linspace(0, cycle.period, 4001)
    first = times[cycle(times)[:, 1].argmax()]
    s, i, x = cycle(first)
    solved = solve_ivp(
        rates, times[[0, -1]], [s, np.log(i), logit(x)], "DOP853", times, rtol=1e-12, atol=1e-12
    )
    exact, found = solved.y[1], cycle(first + times)[:, 1]
    assert exact.min() < -800
    for depth, error in ((-45, 2e-5), (-700, 2e-3)):
        assert abs(np.log(found[exact > depth]) - exact[exact > depth]).max() < error


def test_a_stored_cycle_goes_on(branch, tmp_path):
    ct.save(branch, tmp_path / "deep.h5")
    stored = ct.load(tmp_path / "deep.h5")
    longer = ct.extend(stored, {"w": (2500, 12500)})
    assert (longer.complete, longer[-1]["w"]) == (True, 12500)
    again = ct.continue_cycles(stored[-1], {"w": (11999, 12000)})
    assert again[-1].period == pytest.approx(branch[-1].period, rel=10 * branch[-1].error)


def test_a_family_comes_back_out_of_its_trough(branch):
    (cycle,) = branch.special()
    back = ct.continue_cycles(cycle, {"w": (2500, 5000)})
    assert back.ends[0].reason == "hopf"
    assert back[0]["w"] == pytest.approx(branch[0]["w"], rel=1e-7)


RATES = [
    "x*(1 - x)*(y - p) + 0.3*y*x*(1 - x)",
    "(2*x)*(y + 1)*(1 - x)/(3 + x) - x^2.5*(1 - x)",
    "x*(2*x - 6)*y",
    "x*y*(1 - x/K)",
    "p*y - x*(1 + y) + sqrt(x*x + y*y)",
    "x(t - 1)*y/(1 + x(t - 1)) - x",
    "if(y > p, x*y, -x) + tanh(y)",
]
CEILINGS = dict(zip(RATES, [1, 1, 3, 3], strict=False))


@pytest.mark.parametrize("rate", RATES)
def test_the_equations_in_logarithms_are_the_same(rate):
    field = Field(ct.Model({"x": rate, "y": "(x - y)*y + p*x"}, {"p": 0.4, "K": 3}), ["p"])
    assert ceilings(field) == ({0: CEILINGS[rate]} if rate in CEILINGS else {})
    logged = Logarithm(0, ceilings(field).get(0, np.inf)), Logarithm(1)
    y = np.random.default_rng(0).uniform(-3, 2, (field.lags + 1, 2, 20))
    p = np.full((1, 20), 0.4)
    expected = field.value(np.vstack([*(undone(each, logged) for each in y), p]))
    found = LogField(field, logged).value(np.vstack([*y, p]))
    assert found * slopes(y[0], logged) == pytest.approx(expected, rel=1e-11)
    if "sqrt" not in rate and "tanh" not in rate:
        deep = LogField(field, logged).linearise(np.vstack([*(y - 5000), p]))
        assert all(np.isfinite(part).all() for part in deep)
