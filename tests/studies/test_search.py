"""The search finds every equilibrium, and claims a proof only when it has one."""

import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import continuation as ct
from continuation.studies.search.run import seeds
from continuation.studies.search.strategy import QUICK, search


def states(found):
    return np.array(sorted(point.state.tolist() for point in found)).reshape(len(found), -1)


def assert_same_set(found, expected, tolerance=1e-9):
    found, expected = np.array(found), np.array(expected, dtype=float)
    assert found.shape == expected.shape
    for root in expected:
        assert abs(found - root).max(axis=1).min() <= tolerance * max(1, abs(root).max())


def sirs_equilibria(r, k, beta, alpha, d, mu, gamma):
    s = (d + gamma) / (beta - alpha * (d + gamma))
    i = s * (r * (1 - s / k) - d) / (d + gamma - mu * gamma / (d + mu))
    return [[0, 0, 0], [s, i, gamma * i / (d + mu)], [k * (1 - d / r), 0, 0]]


@pytest.mark.parametrize("unit", [1e-10, 1, 1e8])
def test_units_do_not_matter_and_zeros_are_exact(unit):
    values = {"k": 25 * unit, "beta": 2.9 / unit, "alpha": 0.21 / unit}
    model = ct.load_model("sirs_logistic").with_parameters(values)
    found = ct.find_equilibria(model)
    assert found.complete and seeds(model)[1]
    assert_allclose(states(found), sirs_equilibria(**model.parameters), rtol=1e-13, atol=0)
    assert [point.name for point in found] == ["E0", "E1", "E2"]


def removal_equilibria():
    roots = np.roots([1.1, 5.1 + 0.11 - 8, 0.51])
    return [[80, 0, 0], *([8 / (0.1 + i), i, (i + 5.1) / 0.1] for i in roots)]


def endemic(total, i, r):
    return [[total, 0, 0], [total - i - r, i, r]]


@pytest.mark.parametrize("box", [None, dict.fromkeys("SIR", (0, 200))])
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("sirs_logistic", sirs_equilibria(4, 25, 2.9, 0.21, 2.3, 0.01, 0.001)),
        ("siri_delay", endemic(7, 0.197414590784, 0.109674772658)),
        ("sir_treatment", endemic(31, 3.174192161, 3.8174192161)),
        ("sir_removal", removal_equilibria()),
        ("sir_relapse", [[125, 0, 0], [36.25, 44.375, 22.1875]]),
    ],
)
def test_the_papers_models_are_settled(name, expected, box):
    found = ct.find_equilibria(ct.load_model(name), box)
    assert found.complete
    assert found.box["I"] == (0, 200 if box else math.inf)
    assert_same_set(states(found), expected)


@pytest.mark.parametrize("gap", [1e-4, 1e-6])
def test_two_close_roots(gap):
    model = ct.Model({"x": "x^2 - (2 + g)*x + 1 + g", "y": "x*y - 2"}, {"g": gap})
    found = ct.find_equilibria(model, {"x": (-5, 5), "y": (-5, 5)})
    assert found.complete
    assert_allclose(states(found)[:, 0], [1, 1 + gap], rtol=0, atol=gap / 1e3)


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "x^2 + y^2 - 1", "y": "x + y - 1.4143"},
        {"x": "x^2 - 2*x + 1 + 1e-10"},
        {"x": "1/x"},
        {"x": "1 if x < 1 else -1"},
        {"x": "sqrt(x) + 1"},
    ],
)
def test_none(equations):
    found = ct.find_equilibria(ct.Model(equations), dict.fromkeys(equations, (-10, 10)))
    assert found.complete and len(found) == 0


def polynomial_system(random):
    """Mixed products of linear factors in mixed states, and the roots that they were built from."""
    size = int(random.integers(1, 4))
    inner, outer = (np.eye(size) + 0.3 * random.normal(size=(size, size)) for _ in range(2))
    zeros = [np.sort(random.uniform(-2, 2, random.integers(1, 4))) for _ in range(size)]
    forms = ["+".join(f"({a})*x{j}" for j, a in enumerate(row)) for row in inner]
    factors = ["*".join(f"({u} - ({z}))" for z in zs) for u, zs in zip(forms, zeros, strict=True)]
    rates = ["+".join(f"({a})*{p}" for a, p in zip(row, factors, strict=True)) for row in outer]
    roots = np.linalg.solve(inner, np.array(list(itertools.product(*zeros))).T).T
    return ct.Model({f"x{i}": rate for i, rate in enumerate(rates)}), roots


@pytest.mark.parametrize("seed", range(25))
def test_polynomial_systems_from_known_roots(seed):
    model, roots = polynomial_system(np.random.default_rng(seed))
    found = ct.find_equilibria(model, dict.fromkeys(model.states, (-3, 3)))
    inside = roots[(abs(roots) <= 3).all(axis=1)]
    assert found.complete and len(found) == len(inside)
    if len(inside):
        assert_same_set(states(found), inside, 1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_lotka_volterra_has_one_candidate_on_each_face(seed):
    random = np.random.default_rng(seed)
    matrix, growth = np.eye(4) + random.uniform(0, 1.2, (4, 4)), random.uniform(0.5, 1.5, 4)
    rates = [
        f"{g}*x{i}" + "".join(f" - {a}*x{i}*x{j}" for j, a in enumerate(row))
        for i, (g, row) in enumerate(zip(growth, matrix, strict=True))
    ]
    names = [f"x{i}" for i in range(4)]
    model = ct.Model(dict(zip(names, rates, strict=True)), domain=dict.fromkeys(names, (0, None)))
    expected = []
    for face in map(np.array, itertools.product([False, True], repeat=4)):
        root = np.zeros(4)
        root[face] = np.linalg.solve(matrix[np.ix_(face, face)], growth[face])
        expected += [root] * bool((root >= 0).all())
    found = ct.find_equilibria(model)
    assert found.complete
    assert_same_set(states(found), expected)
    assert np.count_nonzero(states(found)) == np.count_nonzero(expected)


@pytest.mark.parametrize(
    ("rate", "side", "expected"),
    [
        ("sin(x)", (-1, 100), np.pi * np.arange(32)),
        ("tan(x) - 1", (0, 7), [np.pi / 4, 5 * np.pi / 4]),
        ("x/(x - 1) - 2", (-9, 9), [2]),
        ("abs(x) - 1", (None, None), [-1, 1]),
        ("-sign(x)", (-1, 1), [0]),
        ("max(0, 2*x - 1) - x", (-9, 9), [0, 1]),
        ("sqrt(x) - 2 if x > 0 else x + 3", (None, None), [-3, 4]),
        ("x*(1 - x)*(x - 0.3)", (0, 1), [0, 0.3, 1]),
        ("x^2 - 4", (2, 3), [2]),
        ("x^2 - 4", (2.000001, 3), []),
        ("atan2(x, -1) - 3", (0.01, 1), [math.tan(math.pi - 3)]),
        ("(x - 1e-10)*(x - 1e8)*x", (0, None), [0, 1e-10, 1e8]),
    ],
)
def test_poles_switches_and_edges(rate, side, expected):
    found = ct.find_equilibria(ct.Model({"x": rate}), {"x": side})
    assert found.complete
    assert_allclose(sorted(point["x"] for point in found), expected, rtol=1e-12, atol=0)


def test_a_conservation_law_takes_its_total_from_the_start():
    model = ct.Model(
        {"S": "R - 3*S*I", "I": "3*S*I - I", "R": "I - R"},
        domain=dict.fromkeys("SIR", (0, None)),
        start={"S": 1, "I": 0.5, "R": 0.5},
    )
    found = ct.find_equilibria(model)
    assert found.complete
    assert_allclose(states(found), [[1 / 3, 5 / 6, 5 / 6], [2, 0, 0]], rtol=1e-14, atol=0)


@pytest.mark.parametrize(
    ("rate", "expected"),
    [("x^3", [0]), ("(x^2 - 2*x + 1)*(x + 2)", [-2, 1]), ("abs(x - 0.1) + 2*x - 0.2", [0.1])],
)
def test_a_degenerate_root_is_found_once_and_not_called_proved(rate, expected):
    found = ct.find_equilibria(ct.Model({"x": rate, "y": "x - y"}), {"x": (-3, 3), "y": (-3, 3)})
    assert_allclose(states(found)[:, 0], expected, atol=1e-6)
    assert found.complete == ("proves" in found.message)
    assert "x^2" not in rate or ("degenerate" in found.message and not found.complete)


def test_a_circle_of_equilibria_is_not_complete():
    model = ct.Model({"x": "(x^2 + y^2 - 1)*x", "y": "(x^2 + y^2 - 1)*(y - x)"})
    points, proved = seeds(model)
    assert not proved
    assert all(min(abs(np.hypot(*x) - 1), np.hypot(*x)) < 1e-9 for x in points)


def test_infinitely_many_roots_fall_back_and_say_so():
    found = ct.find_equilibria(ct.Model({"x": "sin(x)"}))
    assert not found.complete and "unbounded" in found.message
    assert len(found) > 10 and (abs(np.sin(states(found))) <= 1e-14 * abs(states(found))).all()


def test_nothing_is_proved_of_equations_that_are_undefined():
    found = ct.find_equilibria(ct.load_model("sirs_logistic").with_parameters({"k": 0}))
    assert not found.complete and "not defined" in found.message


@pytest.mark.parametrize("rate", ["exp(-x)", "1 - tanh(x)", "1/(1 + x^2)"])
def test_no_root_is_made_of_underflow(rate):
    assert len(ct.find_equilibria(ct.Model({"x": rate}))) == 0


def test_multistart_alone_finds_the_roots_of_a_switch():
    model = ct.Model({"u": "9/(1 + v^2) - u", "v": "9/(1 + u^2) - v"})
    limits = np.array([[0, math.inf]] * 2)
    found = search(model, limits, QUICK._replace(interval_states=0))
    assert found.obstacle
    assert_same_set(found.proved, states(ct.find_equilibria(model, {"u": (0, 9), "v": (0, 9)})))


def test_a_large_model_is_searched_from_plain_guesses():
    model = ct.Model({f"x{i}": f"1 - x{i} - 0.1*x{(i + 1) % 400}" for i in range(400)})
    (seed,), exhaustive = seeds(model)
    assert_allclose(seed, 1 / 1.1)
    assert not exhaustive
    found = ct.find_equilibria(model)
    assert not found.complete and "too many" in found.message
    assert_allclose(states(found), np.full((1, 400), 1 / 1.1))


@pytest.mark.parametrize(
    ("box", "words"),
    [
        ({"s": (0, 1)}, "Did you mean 'S'"),
        ({"S": (1, 0)}, "empty"),
        ({"S": 3}, "pair"),
        ([0, 1], "map"),
    ],
)
def test_a_bad_box(box, words):
    with pytest.raises(ct.ContinuationError, match=words):
        ct.find_equilibria(ct.load_model("sirs_logistic"), box)


@pytest.mark.parametrize(
    ("equations", "count"),
    [
        ({"x": "-x + 0.05*(1 - x)*exp(y)", "y": "-3*y + 0.7*(1 - x)*exp(y)"}, 1),
        ({"x": "0.8*x + y - x*y/(x + y) - (x + y)*x/1000", "y": "x*y/(x + y) - 2.2*y"}, 1),
    ],
)
def test_rounding_makes_no_root_far_out_or_beside_a_singularity(equations, count):
    found = ct.find_equilibria(ct.Model(equations, domain=dict.fromkeys("xy", (0, None))))
    assert len(found) == count and "not isolated" not in found.message


def test_a_double_root_far_below_the_natural_size_is_kept():
    found = ct.find_equilibria(ct.Model({"x": "(x - 3)**2*(x - 1e6)"}))
    assert_same_set(states(found), [[3], [1e6]], 1e-7)
