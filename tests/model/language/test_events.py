"""Events as a part of a model."""

import json
import pickle

import pytest

import continuation as ct
from continuation.pictures.typeset.blocks import model_block

EVENTS = [{"when": "x > 1", "set": {"x": 0, "y": "y + a"}}, {"every": "T", "set": {"y": "y/2"}}]


def made(events=EVENTS):
    equations, start = {"x": "a - x", "y": "0"}, {"x": 0, "y": 0}
    return ct.Model(equations, {"a": 2, "T": 3}, start=start, events=events, name="m")


def test_events_are_kept_shown_and_compared(tmp_path):
    model = made()
    assert pickle.loads(pickle.dumps(model)) == model != made(EVENTS[:1])
    assert ct.Model(**json.loads(json.dumps(model.to_dict()))) == model
    ct.save(ct.simulate(model, 1), tmp_path / "run.h5")
    assert ct.load(tmp_path / "run.h5").model == model
    assert "when x > 1: x = 0.0, y = y + a" in repr(model)
    assert model_block(model).count("←") == 3
    assert "events" not in made([]).to_dict()
    with pytest.raises(TypeError):
        model.events[0]["set"]["x"] = "1"


def test_what_jumps_is_not_conserved_and_what_is_frozen_does_not_jump():
    assert made([]).conserved
    assert not made().conserved
    assert made().frozen({"y": 1}).to_dict()["events"] == [{"when": "x > 1", "set": {"x": "0.0"}}]


@pytest.mark.parametrize(
    "study",
    [
        ct.find_equilibria,
        ct.attractors,
        lambda model: ct.diagram(model, {"a": (0, 3)}),
    ],
)
def test_no_study_ignores_events(study):
    with pytest.raises(ct.ModelError, match=r"has events.*simulated"):
        study(made())


@pytest.mark.parametrize(
    ("events", "cause"),
    [
        (EVENTS[0], "must be a list"),
        (["x > 1"], "Write event 1 like"),
        ([{"when": "x > 1"}], "states to set"),
        ([{"when": "x > 1", "every": 1, "set": {"x": 0}}], "either when or every"),
        ([{"wen": "x > 1", "set": {"x": 0}}], "Unknown key 'wen'"),
        ([{"when": "x - 1", "set": {"x": 0}}], "true or false"),
        ([{"when": "x > 1", "set": {"a": 0}}], "Make it a state"),
        ([{"when": "x > 1", "set": {"z": 0}}], "Unknown name 'z'"),
        ([{"when": "x > 1", "set": {"x": "b"}}], "value of x in event 1"),
        ([{"every": "x", "set": {"x": 0}}], "parameters only"),
        ([{"every": "T - 3", "set": {"x": 0}}], "must be positive"),
    ],
)
def test_bad_events_are_explained(events, cause):
    with pytest.raises(ct.ModelError, match=cause):
        made(events)


def test_a_period_stays_positive():
    with pytest.raises(ct.ModelError, match="period of event 2 is -1"):
        made().with_parameters({"T": -1})


def test_events_in_a_model_file(tmp_path):
    text = """parameters = {a = 2, T = 3}
        start = {x = 0, y = 0}
        equations = {x = "a - x", y = "0"}
        [[events]]
        when = "x > 1"
        set = {x = 0, y = "y + a"}
        [[events]]
        every = "T"
        set.y = "y/2"
    """
    (path := tmp_path / "m.toml").write_text(text)
    assert ct.load_model(path) == made()
    path.write_text(text.replace("set.y", "set.z"))
    with pytest.raises(ct.ModelError, match="line 7: Unknown name 'z'"):
        ct.load_model(path)
