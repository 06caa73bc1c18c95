import numpy as np
import pytest

import continuation as ct


@pytest.mark.parametrize(
    ("text", "start", "root"),
    [
        ("p - 1 + atan(3 - x)", {"x": 1e3}, 3),  # plain Newton overshoots for ever
        ("p + 1 - 2*x + x^3", {"x": 0}, -1.7692923542386314),  # and here cycles
        ("p*exp(-x) - 1e-12", {}, 12 * np.log(10)),
        ("p - log(x - 5)", {}, 5 + np.e),  # not defined at the default guess
        ("p*1e8 - x^2/1e8", {}, 1e8),
    ],
)
def test_poor_guesses_and_none(text, start, root):
    model = ct.Model({"x": text}, {"p": 1}, start=start)
    branch = ct.continue_equilibria(model, {"p": (0.9, 1.1)}, mark={"p": 1})
    assert branch.special("marked")[0]["x"] == pytest.approx(root, rel=1e-10)


def test_an_invariant_zero_is_exact(sirs):
    model = sirs.with_parameters({"beta": 0.3}).with_start({"S": 10, "I": 0.01, "R": 0.01})
    branch = ct.continue_equilibria(model, {"beta": (0, 5)})
    assert not branch["I"].any()
    assert not branch["R"].any()
    assert branch.feasible.all()


def test_a_start_outside_the_range_stays_on_its_own_sheet():
    model = ct.Model({"x": "p + x - x^3"}, {"p": -5}, start={"x": 1})
    assert ct.continue_equilibria(model, {"p": (-0.2, 0.2)})["x"].max() < -0.8


def test_a_point_restarts_in_another_parameter(sirs):
    (hopf,) = ct.continue_equilibria(sirs, {"r": (2.5, 6)}).special("hopf")
    (again,) = ct.continue_equilibria(hopf, {"k": (10, 40)}).special("hopf")
    assert (again["k"], again["r"], again.l1) == pytest.approx((25, hopf["r"], hopf.l1), rel=1e-9)


@pytest.mark.parametrize(
    ("equations", "start", "message"),
    [
        ({"x": "1 + p + x^2"}, {}, "No equilibrium was found at p = 1"),
        ({"x": "p - x", "y": "log(y)"}, {"x": 1, "y": -1}, r"equation of y gives NaN.*y = -1"),
        ({"x": "sqrt(-p - x^2)"}, {}, "equation of x gives NaN"),
        ({"x": "p*x*y - x*y^2", "y": "-y"}, {"x": 1, "y": 0}, "continuum"),
    ],
)
def test_no_start_says_why(equations, start, message):
    with pytest.raises(ct.StartError, match=message):
        ct.continue_equilibria(ct.Model(equations, {"p": 1}, start=start), {"p": (0.5, 2)})
