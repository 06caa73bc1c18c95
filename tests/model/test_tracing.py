"""Python functions as models. `from_function` compares each with its function, and so do these."""

import functools
import math
import pickle
import random
from math import exp

import numpy as np
import pytest
from scipy import sparse, special

import continuation as ct
from continuation import Model, ModelError

START = {"x": 0.3, "y": -0.7, "z": 1.9}
MATRIX = np.array([[1.0, 0, 2], [0, -3, 0.5], [4, 1, 0]])
SPARSE = sparse.csr_array(MATRIX)


def rates(model, y, t=0.0):
    return np.array([model.evaluate(text, y, {"t": t}) for text in model.equations.values()])


def hill(x, n=2):
    return x**n / (1 + x**n) + math.tanh(x)


def filled(t, y, a):
    rate = np.zeros(3)
    for i in range(3):
        rate[i] = hill(y[i - 1]) - a * y[i]
    rate[1:] += a * y[:-1]
    rate /= 2
    return rate


def masked(t, y, a):
    import numpy

    y = y.copy()
    y[y < 0] = 0
    rate = numpy.empty_like(y, dtype=float)
    rate[:] = -a * y
    np.add.at(rate, [0, 0], y[1:])
    return rate


def matrix_of_parameters(t, y, a):
    matrix = np.eye(3)
    np.fill_diagonal(matrix, 2)
    np.split(matrix, 3)[0][0, 1] = a
    y = np.linalg.inv(np.eye(3) + MATRIX) @ y
    return matrix @ y + np.array([[a, 0, 0], [0, 1, 0], [1, 1, a]], dtype=float).dot(y)


class Circuit:
    gain = 3

    def __call__(self, t, y, a):
        return [exp(v) * self.gain - a for v in y]


FUNCTIONS = [
    filled,
    masked,
    matrix_of_parameters,
    Circuit(),
    Circuit().__call__,
    functools.partial(lambda t, y, a, b: np.zeros(3) + a * b * y, b=2),
    lambda t, y, a: MATRIX @ y - y @ MATRIX * a + SPARSE @ y + np.dot(MATRIX, y**2),
    lambda t, y, a: y * np.sum(y[1:]) / y.sum() + y.mean() + np.prod(y) + sum(y) + np.cumsum(y),
    lambda t, y, a: np.where((y > 0) & ~(y > 1) | (t > 2), a * y, -(y**2)) + (y < a),
    lambda t, y, a: np.where(t < 2, a, 0) + np.select([y < 0, y < 1], [y, 2 * y], a),
    lambda t, y, a: np.interp(y, [-1, 0, 1], [2, a, 5]) + np.interp(t, [0, 9], [1, 2], right=0),
    lambda t, y, a: y * np.interp(t, np.linspace(0, 1, 4), [1, 5, 2, 3], period=1.5),
    lambda t, y, a: np.maximum(y, 0) + np.clip(y, -0.5, a) + y.clip(0, 1) + np.max(y) + y.min(),
    lambda t, y, a: [max(y[0], 0), min(y), abs(y[1]) + np.max([y[0], a]) + np.exp([a, y[0]])[1]],
    lambda t, y, a: np.roll(y, 1) + np.diff(np.concatenate([[0], y])) + np.append(y[1:], a),
    lambda t, y, a: np.sin(y[:, None] - y).sum(axis=1) + np.outer(y, y).sum() + np.r_[a, y[:2]],
    lambda t, y, a: np.heaviside(y, 0.5) * np.sign(y) + y % a + y // a + np.cos(2 * np.pi * t),
    lambda t, y, a: special.expit(y) + special.erf(y) + special.j1(y) + special.gamma(y),
    lambda t, y, a: np.linalg.solve(MATRIX, y) + np.linalg.norm(y) + np.einsum("ij,j", MATRIX, y),
    lambda t, y, a: np.divide(a, y, out=np.zeros_like(y), where=y > 0) + np.polyval([1, a], y),
    lambda t, y, a: np.full(3, a) * np.asarray(y, float) - np.hstack((y[0], y[1:])) + np.tile(a, 3),
    lambda t, y, a: (-(y[0] ** 2), (-2) ** 2 - y[1] - (y[2] - a), 2 ** -y[0] / (a / y[1])),
    lambda t, y, a: [math.log(y[2] ** 2, 3), math.atan2(y[0], a), math.fsum(y) + 1],
]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_equations_are_the_function(function):
    model = Model.from_function(function, start=START, parameters={"a": 0.8})
    model = pickle.loads(pickle.dumps(model)).with_parameters({"a": 1.3})
    for t, *y in np.random.default_rng(1).uniform([0, -2, -2, -2], [12, 2, 2, 2], (5, 4)):
        y = np.array(y)
        assert rates(model, y, t) == pytest.approx(np.array(function(t, y, 1.3)), rel=1e-11)


def test_it_reads_as_it_was_written_and_is_continued():
    def brusselator(t, u, A, B):
        x, y = u
        return [A - (B + 1) * x + x**2 * y, B * x - x**2 * y]

    model = Model.from_function(
        brusselator, start={"x": 1, "y": 1}, parameters={"B": 1, "A": "3/2"}, domain={"x": (0, 9)}
    )
    assert model.equations == {"x": "A - (B + 1)*x + x^2*y", "y": "B*x - x^2*y"}
    assert (model.name, model.domain, model.autonomous) == ("brusselator", {"x": (0, 9)}, True)
    (hopf,) = ct.continue_equilibria(model, {"B": (1, 5)}).special("hopf")
    assert hopf["B"] == pytest.approx(1 + 1.5**2)


def test_arrays_stand_for_their_entries():
    model = Model.from_function(
        lambda t, y, C: C @ y[:2] @ np.ones((2, 3)),
        start={"S": [1, 2], "R": 3},
        parameters={"C": np.array([[1, 2], [3, 4]])},
    )
    assert model.start == {"S_0": 1, "S_1": 2, "R": 3}
    assert model.parameters == {"C_0_0": 1, "C_0_1": 2, "C_1_0": 3, "C_1_1": 4}
    assert rates(model, np.array([1.0, 2, 3])).tolist() == [16] * 3


def test_long_loops_fit_the_language():
    def iterated(t, y):
        x, total = y[0], 0
        for k in range(1500):
            x = np.cos(1 + x * x)
            total = total + k * y[0]
        return x + total

    model = Model.from_function(iterated, start={"u1": 0.5})
    assert rates(model, np.array([2.0])) == pytest.approx(1499 * 1500)


def branching(t, y, a):
    if y[0] > a:
        return y
    return -y


KEPT = np.zeros(3)


def into_kept(t, y, a):
    KEPT[0] = y[0]
    return KEPT


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (branching, r"(?s)test_tracing.py, line \d+: .*np.where.*if y\[0\] > a:"),
        (into_kept, r"(?s)line \d+: .*np.zeros_like.*KEPT\[0\]"),
        (lambda t, y, a: [float(v) for v in y], r"line \d+: .*float\(\)"),
        (lambda t, y, a: y * MATRIX[0, int(t)], "count or index"),
        (lambda t, y, a: special.zeta(y, 2), "zeta has no formula"),
        (lambda t, y, a: np.sort(y), "np.where"),
        (lambda t, y, a: np.linalg.eigvals(MATRIX * a), r"line \d+"),
        (lambda t, y, a: y[y > 0], "length"),
        (lambda t, y, a: y * 1j, "complex is no real number"),
        (lambda t, y, a: y + random.random(), "traced equation of x gives"),
        (lambda t, y, a: y * (2 if isinstance(a, float) else 1), "traced equation"),
        (lambda t, y, a: y[:2], "2 rates, but start names 3"),
        (lambda t, y, a: None, "returns nothing"),
        (lambda y, t, a: [y[0], y[1], y[2]], r"f\(t, y, \*parameters\)"),
        (lambda t, y: y, r"f\(t, y, \*parameters\)"),
        (lambda t, y, a: y + math.nan, "no finite rates"),
    ],
)
def test_what_cannot_be_traced_is_named(function, message):
    with pytest.raises(ModelError, match=message):
        Model.from_function(function, start=START, parameters={"a": 0.8})


def test_parameters_cannot_be_swapped_or_taken_for_the_time():
    with pytest.raises(ModelError, match="b would be passed as the argument a"):
        Model.from_function(lambda t, y, a, b: a - b * y, {"x": 1}, {"b": 1, "c": 2})
    with pytest.raises(ModelError, match="named t"):
        Model.from_function(lambda time, y: time * y, {"t": 1})
    assert Model.from_function(lambda time, y: -y, {"t": 1}).equations == {"t": "-t"}


def test_random_arithmetic_keeps_its_brackets():
    chance = random.Random(3)

    def formula(depth):
        if depth == 0:
            return chance.choice(["y[0]", "y[1]", "a", "0", "1", "-2.5", "t"])
        form = chance.choice(["({} + {})", "({} - {})", "({}*{})", "({}/(3 + {}**2))", "(-{})"])
        return form.format(formula(depth - 1), formula(chance.randrange(depth)))

    for _ in range(40):
        text = formula(5).replace("-2.5", "(-2.5)")
        function = eval(f"lambda t, y, a: [{text}, 0]")
        model = Model.from_function(function, {"x": 1, "y": 2}, {"a": 0.7})
        y = np.array([0.4, -1.7])
        assert rates(model, y, 2.0) == pytest.approx(function(2.0, y, 0.7), abs=1e-12)
