"""The Model class: its tables, copies and pickles."""

import json
import pickle

import numpy as np
import pytest

from continuation import ArgumentError, Model, ModelError, UnknownNameError

MODEL = Model(
    {"S": "b - S*I(t - τ)", "I": "S*I(t - τ) - I"},
    {"b": 2, "τ": 0.5},
    define={"N": "S + I", "half(u)": "u/2"},
    domain={"S": (0, None), "I": np.array([0, np.inf])},
    start={"S": 1, "I": np.float32(0.5)},
    history={"I": "b*exp(t)"},
    ranges={"b": [0, 3]},
    equilibria={"E0": "I == 0"},
    infected={"I": "S*I"},
    paper={"printed": [{"value": 1.5}]},
    name="si",
)


def test_pickles_and_json_give_an_equal_model():
    for twin in (
        pickle.loads(pickle.dumps(MODEL)),
        Model(**json.loads(json.dumps(MODEL.to_dict()))),
    ):
        assert twin == MODEL
        assert hash(twin) == hash(MODEL)
        assert twin.domain == {"S": (0, None), "I": (0, None)}
        assert twin.evaluate("half(N)", np.array([1.0, 2.0])) == 1.5


def test_copies_leave_the_original_alone():
    other = MODEL.with_parameters({"b": 3}).with_start({"I": 9})
    assert (other.parameters["b"], other.start, other.history) == (3, {"S": 1, "I": 9}, {})
    assert (MODEL.parameters["b"], MODEL.start["I"], MODEL.history) == (2, 0.5, {"I": "b*exp(t)"})
    assert other != MODEL


def test_it_is_immutable():
    with pytest.raises(AttributeError):
        MODEL.name = "other"
    with pytest.raises(AttributeError):
        del MODEL.name
    with pytest.raises(TypeError):
        MODEL.parameters["b"] = 1
    MODEL.paper["printed"].clear()
    assert MODEL.paper["printed"]


def test_evaluate_takes_rows_and_overrides():
    states = np.array([[1.0, 2.0], [3.0, 4.0]])
    assert MODEL.evaluate("b*N + t", states, {"b": [1, 10], "t": 0.5}).tolist() == [3.5, 70.5]
    with pytest.raises(UnknownNameError, match="Did you mean 'b'"):
        MODEL.evaluate("b", states, {"B": 1})
    with pytest.raises(ArgumentError, match="2 states"):
        MODEL.evaluate("b", np.ones(1))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"equations": {}}, "1 to 200000 equations"),
        ({"equations": ["x"]}, "must map names"),
        ({"equations": {"x'": "1"}}, "name of its state alone"),
        ({"equations": {"x": None}}, "expression in quotes"),
        ({"parameters": {1: 1}}, "must be text"),
        ({"parameters": {"a": "x/70"}}, "formula belongs in define"),
        ({"parameters": {"a": "1/0"}}, "finite number"),
        ({"parameters": {"a": "0,5"}}, "decimals with a point"),
        ({"parameters": {"a": True}}, "finite number"),
        ({"parameters": {"a": np.nan}}, "finite number"),
        ({"parameters": {"a": 10**400}}, "too large"),
        ({"parameters": {"µ": 1, "μ": 2}}, "twice"),
        ({"parameters": {"x": 1}}, "both a state and a parameter"),
        ({"domain": {"x": (1, 1)}}, "empty"),
        ({"domain": {"x": np.array(1.0)}}, "pair"),
        ({"start": {"X": 1}}, "Did you mean 'x'"),
        ({"history": {"x": "2*x"}}, "t and parameters only"),
        ({"ranges": {"a": (0, None)}}, "finite number"),
        ({"ranges": {"x": (0, 1)}}, "Unknown name 'x' in ranges"),
        ({"equilibria": {"E": "x = 0"}}, "rule of the equilibrium E"),
        ({"paper": {"printed": {(1, 2): 3}}}, "plain data"),
    ],
)
def test_bad_tables(changes, message):
    with pytest.raises(ModelError, match=message):
        Model(**{"equations": {"x": "-x"}, "parameters": {"a": 1}} | changes)


def test_changed_parameters_are_checked():
    with pytest.raises(UnknownNameError, match="Did you mean 'b'"):
        MODEL.with_parameters({"bb": 1})
    with pytest.raises(UnknownNameError, match="no parameter or conserved total"):
        MODEL.with_parameters({"N": 1})
    with pytest.raises(ModelError, match="delay -1"):
        MODEL.with_parameters({"τ": -1})


def test_a_parameter_may_be_arithmetic():
    model = Model({"x": "-mu*x"}, {"mu": "1/(70*365)", "w": "2·π*sqrt(4)"})
    assert model.parameters == {"mu": 1 / 25550, "w": 4 * np.pi}
    assert model.with_parameters({"mu": "log(2)"}).parameters["mu"] == pytest.approx(np.log(2))
