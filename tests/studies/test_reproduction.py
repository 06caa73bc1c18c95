"""R0 against closed forms."""

import math

import numpy as np
import pytest

import continuation as ct
from continuation.studies.reproduction import reproduction_numbers


def epidemic(equations, infected, parameters=None, **options):
    domain = dict.fromkeys(equations, (0, None))
    return ct.Model(equations, parameters, infected=infected, domain=domain, **options)


def sirs_number(r):
    hosts = np.maximum(25 * (1 - 2.3 / r), 0)
    return 2.9 * hosts / (1 + 0.21 * hosts) / 2.301


@pytest.mark.parametrize("r", [2, 2.3, 2.35, 2.391060113991, 4])
def test_it_is_taken_where_there_are_hosts(r):
    model = ct.load_model("sirs_logistic").with_parameters({"r": r})
    assert ct.reproduction_number(model) == pytest.approx(sirs_number(r), rel=1e-12, abs=1e-12)


def test_along_a_branch_and_at_its_threshold():
    branch = ct.continue_equilibria(ct.load_model("sirs_logistic"), {"r": (2.35, 5)})
    assert reproduction_numbers(branch) == pytest.approx(sirs_number(branch["r"]), rel=1e-12)
    (threshold,) = branch.special("branch_point")
    assert ct.reproduction_number(threshold) == pytest.approx(1, rel=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_a_vector_borne_disease_in_any_units(seed):
    random = np.random.default_rng(seed)
    b, c, s, g, m, u = random.uniform(0.05, 1, 6)
    hosts, vectors = 10 ** random.uniform(-6, 8) * np.array([1, 7])
    model = epidemic(
        {
            "S": "m*H - b*S*Y/N - m*S",
            "E": "b*S*Y/N - (s + m)*E",
            "I": "s*E - (g + m)*I",
            "R": "g*I - m*R",
            "X": "u*V - c*X*I/N - u*X",
            "Y": "c*X*I/N - u*Y",
        },
        {"E": "b*S*Y/N", "I": "0", "Y": "c*X*I/N"},
        {"b": b, "c": c, "s": s, "g": g, "m": m, "u": u, "H": hosts, "V": vectors},
        define={"N": "S + E + I + R"},
    )
    expected = math.sqrt(7 * b * c * s / ((s + m) * (g + m) * u))
    assert ct.reproduction_number(model) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("3*exp(-0.5*2)*S(t - 2)*I(t - 2)", 3 / math.e),
        ("(3*S*I if I > 0 else 0)", 3),
        ("3*S*I^2", 0),
    ],
)
def test_delayed_switched_and_higher_order_terms(term, expected):
    model = epidemic({"S": f"1 - S - {term}", "I": f"{term} - I"}, {"I": term})
    assert ct.reproduction_number(model) == pytest.approx(expected, rel=1e-13, abs=0)


def test_of_several_disease_free_states_the_stable_one_counts():
    model = epidemic({"S": "S*(S - 1)*(5 - S) - S*I", "I": "S*I - 2*I"}, {"I": "S*I"})
    assert ct.reproduction_number(model) == pytest.approx(2.5)


@pytest.mark.parametrize(
    ("equations", "start"),
    [
        ({"S": "(1 - S)*(S - 2)*(S - 4) - S*I", "I": "S*I - 2*I"}, {"S": 4, "I": 0}),
        ({"S": "-S*I", "I": "S*I - 2*I", "R": "2*I"}, {"S": 4, "I": 0}),
    ],
)
def test_the_start_settles_an_ambiguity(equations, start):
    model = epidemic(equations, {"I": "S*I"}, start={"S": 3, "I": 1})
    with pytest.raises(ct.ModelError, match=r"ambiguous.*with_start"):
        ct.reproduction_number(model)
    assert ct.reproduction_number(model.with_start(start)) == pytest.approx(2)


@pytest.mark.parametrize(
    ("rate", "infected", "words"),
    [
        ("S*I - I", None, "needs the infected states"),
        ("S*I - I + 0.1", {"I": "S*I"}, "no feasible equilibrium with I = 0"),
        ("3*S*I - I", {"I": "S*I"}, "do not die out"),
        ("S*I - I", {"I": "-S*I"}, "negative"),
        ("S*sqrt(I) - I", {"I": "S*sqrt(I)"}, "no derivative"),
    ],
)
def test_where_it_is_not_defined(rate, infected, words):
    with pytest.raises(ct.ModelError, match=words):
        ct.reproduction_number(epidemic({"S": "1 - S", "I": rate}, infected))


def test_a_closed_population_is_taken_as_it_was_before_the_outbreak():
    equations = {"S": "-0.5*S*I/1e6", "E": "0.5*S*I/1e6 - E", "I": "E - 0.2*I", "R": "0.2*I"}
    infected = {"E": "0.5*S*I/1e6", "I": "0"}
    for immune in (0, 0.25):
        start = {"S": 0.99e6 * (1 - immune), "I": 1e4, "R": 0.99e6 * immune}
        model = epidemic(equations, infected, start=start)
        assert ct.reproduction_number(model) == pytest.approx(2.5 * (1 - immune), rel=1e-12)
