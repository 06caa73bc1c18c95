"""The gamma and Bessel functions and their derivatives against mpmath; interp against NumPy."""

import math

import mpmath
import numpy as np
import pytest

from continuation import Model, ModelError
from continuation.model.field import Field


def derivatives(text, points, count=4):
    field = Field(Model({"x": text}))
    orders = [[np.ones(1)] * order for order in range(count)]
    return np.array([[field.derivative(np.array([x]), *v)[0].real for v in orders] for x in points])


@pytest.mark.parametrize("name", ["besselj", "bessely", "besseli"])
@pytest.mark.parametrize("order", [0, 1, -3, 20])
def test_bessel_functions_on_both_sides_of_each_seam(name, order):
    points = [0.01, 2.4, 4.999, 5.001, 19.99, 20.01, 29.99, 30.01, 99.9, 100.1, 600.0]
    points += [] if name == "bessely" else [-1.0, -7.0, -150.0]
    function = getattr(mpmath, name)
    expected = np.array(
        [[float(function(order, x, derivative=k).real) for k in range(4)] for x in points]
    )
    errors = np.abs(derivatives(f"{name}({order}, x)", points) - expected)
    assert ([[2e-12], [1e-11], [1e-10], [1e-9]] * np.abs(expected).max(axis=1) > errors.T).all()


def test_bessel_functions_are_smooth_at_zero():
    assert derivatives("besselj(2, x) + besseli(1, x)", [0.0])[0] == pytest.approx(
        [0, 0.5, 0.25, 0.375]
    )


def test_gamma():
    points = [-7.3, -0.5, 1e-3, 0.7, 3.0, 40.5]
    logs = [[math.lgamma(x), *(float(mpmath.psi(k, x)) for k in range(4))] for x in points]
    assert derivatives("lgamma(x)", points, 5) == pytest.approx(np.array(logs), rel=1e-12)
    values = [[math.gamma(x), math.gamma(x) * log[1]] for x, log in zip(points, logs, strict=True)]
    assert derivatives("factorial(x - 1)", points, 2) == pytest.approx(np.array(values), rel=1e-12)
    assert derivatives("factorial(5)", [0.0], 1) == 120


def test_interp():
    model, x = Model({"x": "0"}, {"a": 4}), np.linspace(-2, 5, 29)
    found = model.evaluate("interp(x, -1, 2, 0, a, 0.5, 1, a, 3)", x[:, None])
    assert found == pytest.approx(np.interp(x, [-1, 0, 0.5, 4], [2, 4, 1, 3]))


@pytest.mark.parametrize(
    "text", ["besselj(0.5, x)", "besseli(a, x)", "interp(x, 1, 0, 0, 1)", "interp(x, 0, 1, 2)"]
)
def test_bad_arguments(text):
    with pytest.raises(ModelError, match=r"equation of x, column 1: .*(whole number|rising x)"):
        Model({"x": text}, {"a": 1})
