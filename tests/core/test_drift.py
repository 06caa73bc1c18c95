import warnings

import pytest

import continuation as ct
from continuation.core.drift import drift

GROWING = {"x": "b + 1/(1 + C^2) - x", "C": "x"}
EPIDEMIC = {"S": "-b*S*I", "I": "b*S*I - I", "z": "1 - z"}


def model(equations):
    domain = dict.fromkeys(equations, (0, None))
    return ct.Model(equations, {"b": 2}, start=dict.fromkeys(equations, 1.0), domain=domain)


@pytest.mark.parametrize(
    ("equations", "words"), [(GROWING, " C is still growing"), (EPIDEMIC, ". S is neutral")]
)
def test_a_diagram_without_an_attractor_names_the_state(equations, words):
    with warnings.catch_warnings(action="ignore", category=ct.ContinuationWarning):
        notes = " ".join(ct.diagram(model(equations), {"b": (1, 3)}, cycles=False).notes)
    assert words in notes and "`start`" not in notes


def test_an_attractor_names_its_neutral_state():
    assert "S is neutral" in ct.attractors(model(EPIDEMIC), effort=0.1)[0].note


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "b - x", "y": "1e-6*(5*x - y)"},
        {"x": "y - b*x", "y": "b*x - y"},
        {"x": "1 - 4*x + x^2*y", "y": "3*x - x^2*y"},
    ],
)
def test_nothing_is_said_of_an_isolated_attractor(equations):
    assert not drift(model(equations))


def test_a_start_that_was_given_is_not_asked_for():
    with pytest.raises(ct.StartError, match="C is still growing") as caught:
        ct.continue_equilibria(model(GROWING), {"b": (1, 3)})
    assert "`start`" not in str(caught.value)
