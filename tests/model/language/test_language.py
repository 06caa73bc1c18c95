"""The expression language: what texts mean, and what mistakes are told."""

import math

import numpy as np
import pytest

from continuation import Model, ModelError, UnknownNameError
from continuation.model.field import Field


def value(text, x=2.0, **keywords):
    return float(Model({"x": "-x"}, {"a": 3}, **keywords).evaluate(text, np.array([x])))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2*3 - 4/8", 6.5),
        ("12/3/2", 2),
        ("-x^2", -4),
        ("2^3^2", 512),
        ("2**-x*a", 0.75),
        ("a*-x - -1", -5),
        (".5 + 1. + 1e-1 + 2E1", 21.6),
        ("[x + 1]*(a - 1)", 6),
        ("a·x − 2×10⁻¹ ÷ x²", 5.95),
        ("𝑎 ＋ 𝑥", 5),
        ("cos(π) + cos(pi)", -2),
        ("3 > 1 + 1", 1),
        ("1 < x < a", 1),
        ("1 < a < x", 0),
        ("(x >= 2) + 2*(x > 2) + 4*(x <= 2) + 8*(x < 2) + 16*(x == 2) + 32*(x != 2)", 21),
        ("x > 1 or x > 5 and a < 0", 1),
        ("not x > 5 and -1", 1),
        ("10 if x > a else 20 if x > 0 else 30", 20),
        ("if(x - 2, 1, 5) + where(-x, 10, 50)", 15),
        ("if(x < 0, sqrt(-x), 7)", 7),
        ("heaviside(x - 2) + sign(x - 2)", 0),
        ("min(a, x, 5) + max(1, a, x) + abs(x - a)", 6),
        ("floor(-x/3) + ceil(x/3) + mod(-x, a)", 1),
        ("(-x)^3 + x^0 + x^0.5", math.sqrt(2) - 7),
        (" - ".join(["x"] * 101), -198),
    ],
)
def test_meaning(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-15)


def test_any_identifier_is_a_name():
    names = ["I", "E", "S", "N", "gamma", "lambda", "β", "r", "R", "exp", "pi", "if", "I₀", "_k"]
    model = Model(
        {"x": " + ".join(f"{2**i}*{n}" for i, n in enumerate(names))}, dict.fromkeys(names, 1)
    )
    assert Field(model).value(np.zeros(1))[0] == 2 ** len(names) - 1


def test_micro_sign_is_mu():
    model = Model({"x": "-µ*x"}, {"μ": 2}).with_parameters({"µ": 5})
    assert Field(model).value(np.ones(1))[0] == -5


def test_definitions_come_in_any_order_and_arguments_hide_names():
    define = {"y": "hill(z, 1)", "z": "a*x", "hill(x, a)": "x/(a + x)"}
    assert value("y", define=define) == pytest.approx(6 / 7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("beta x", "column 6: no operator between 'beta' and 'x'"),
        ("2x", "Write \\* to multiply"),
        ("2,5*x", "'2,5' has a comma"),
        ("exp(2,5)", "takes 1 argument.*decimals with a point"),
        ("x*(1 - x", "column 9: syntax error: expected '\\)', found the end"),
        ("x +* 2", "column 4: syntax error"),
        ("", "found the end"),
        ("x' = -x", "Give only the right-hand side"),
        ("x'(t - 1)", "Neutral"),
        ("beta(1 - x)", "beta is not a function"),
        ("1e999*x", "too large"),
        ("x if x > 0", "expected 'else'"),
        ("__import__('os').system('true')", "unexpected character"),
        ("x.real", "unexpected character"),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(ModelError, match=message):
        Model({"x": text}, {"beta": 1})


@pytest.mark.parametrize(("text", "nearest"), [("betta*x", "beta"), ("X", "x"), ("epx(x)", "exp")])
def test_unknown_names_get_the_nearest(text, nearest):
    with pytest.raises(UnknownNameError, match=f"Did you mean '{nearest}'"):
        Model({"x": text}, {"beta": 1})


@pytest.mark.parametrize(
    ("define", "message"),
    [
        ({"u": "v", "v": "w", "w": "u"}, "depend on themselves"),
        ({"f(u)": "f(u - 1)"}, "f -> f"),
        ({"f(u, u)": "u"}, "Cannot define"),
        ({"f(u)": "u", "y": "f"}, "needs its arguments"),
        ({"f(u)": "u", "y": "f(1, 2)"}, "takes 1 argument"),
        ({"x": "1"}, "both a state and a definition"),
    ],
)
def test_bad_definitions(define, message):
    with pytest.raises(ModelError, match=message):
        Model({"x": "-x"}, define=define)


def test_delays_are_found_once_each_and_follow_parameters():
    model = Model({"x": "x(t - tau) + y(-tau + t) + x(t)", "y": "y(t - 2*tau - 1)"}, {"tau": 2})
    assert sorted(model.delays) == [2, 5]
    assert sorted(model.with_parameters({"tau": 0.5}).delays) == [0.5, 2]
    assert model.autonomous


def test_a_delayed_quantity_shifts_all_its_states():
    model = Model({"x": "q(t - 1)"}, define={"q": "x*x(t - 2)"})
    past = {1: 3.0, 3: 5.0}
    assert Field(model).value(np.array([7.0, *(past[d] for d in model.delays)]))[0] == 15


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x(t - x)", "state-dependent"),
        ("x(t/2)", "varies in time"),
        ("x(t - 1 - sin(t))", "varies in time"),
        ("x(t - floor(t))", "varies in time"),
        ("x(t - if(t > 5, 1, 2))", "varies in time"),
        ("x(t + 1)", "future"),
        ("x(t - tau)", "the delay -1"),
    ],
)
def test_refused_delays(text, message):
    with pytest.raises(ModelError, match=message):
        Model({"x": text}, {"tau": -1})


def test_one_surface_is_one_switch():
    model = Model(
        {"x": "heaviside(x - c) + (x < c) + abs(c - x) + min(x, c) + sign(-(x - c))"}, {"c": 1}
    )
    assert len(Field(model).guards) == 1


def test_a_locked_switch_extends_its_side():
    field, z = Field(Model({"x": "max(x^2, 1)"})), np.array([3.0])
    side = np.sign(field.guard_values(z))
    assert field.value(np.array([0.5]))[0] == 1
    assert field.value(np.array([0.5]), side)[0] == 0.25
    assert field.jacobian(z, -side)[0, 0] == 0


def test_a_delayed_switch_is_another_switch():
    field = Field(Model({"x": "q + 10*q(t - 1)"}, define={"q": "abs(abs(x) - 1)"}))
    assert len(field.guards) == len(set(field.inputs[-4:])) == 4
    assert field.value(np.array([-3.0, 0.5]))[0] == 7
