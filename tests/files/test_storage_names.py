"""No name that a user may choose changes what comes back from a file."""

import dataclasses
import itertools
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import continuation as ct
from continuation.model.language.syntax import clean_name, is_name
from tests.files import written
from tests.files.written import assert_same

# What means something to h5py, to NumPy or to the layout, and names that differ only slightly.
LOADED = [
    "r", "i", "R", "I", "re", "im", "real", "imag", "FALSE", "TRUE", "f0", "f1", "dtype", "_",
    "points", "state", "free", "kind", "error", "sample", "model", "result", "table", "items",
    "θ", "ϑ", "ℓ", "x̄", "感染", "n" * 300,
]  # fmt: skip


def is_allowed(name):
    try:
        return is_name(name) and ct.Model({name: "0"}).states == (name,)
    except ct.ModelError:
        return False


LETTERS = st.text(st.characters(categories=["L"]), min_size=1, max_size=3).map(clean_name)
NAMES = (st.sampled_from(LOADED) | LETTERS).filter(is_allowed)
KEYS = st.sampled_from([*LOADED, "", ".", "a/b", "$type", "item 0", "\0", "\ud800"]) | st.text()


def results(states, parameters, keys):
    """Each name in every place that it can have. No two numbers of a table are equal."""
    model = ct.Model(dict.fromkeys(states, "0"), dict.fromkeys(parameters, 1.0))
    counter = itertools.count(0.5)

    def numbers(*shape):
        return np.fromiter(counter, float, np.prod(shape)).reshape(shape)

    def named(names):
        return {name: next(counter) for name in names}

    def columns(names):
        return {name: numbers(2) for name in names}

    size, over = len(states), dict.fromkeys(parameters, (0.0, 1.0))
    circle = written.circle(model, 1.0, intervals=2, degree=2)
    cycle = dataclasses.replace(
        circle, free=named(parameters), state=numbers(size), lowest=numbers(size),
        highest=numbers(size), orbit=type(circle.orbit)(circle.orbit.mesh, numbers(2, 3, size)),
    )  # fmt: skip
    point = ct.Point(
        model, named(parameters), numbers(size), 1j * numbers(size), 0, True, 0.0,
        coefficients=named(keys), details=dict(zip(keys, keys, strict=True)),
    )  # fmt: skip
    located = columns(keys) | {"sample": np.arange(2)}
    return {
        "branch": ct.Branch(model, "cycles", over, (point, cycle), ()),
        "sweep": ct.Sweep(
            model, over, columns(parameters), ("complete",) * 2, ("",) * 2, located,
            columns(states), {},
        ),
        "keys": {key: {key: dataclasses.replace(point), 0: numbers(2)} for key in keys},
    }  # fmt: skip


@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(
    st.lists(NAMES, min_size=2, max_size=5, unique=True),
    st.integers(1, 3),
    st.lists(KEYS, max_size=3, unique=True),
)
@example(["r", "i", "p"], 2, [])
@example(["i", "r", "p"], 2, ["i", "r"])
@example(["x", "r", "i"], 1, ["r", "i"])
@example(["FALSE", "TRUE", "real", "imag"], 2, ["", "f0"])
@example(["θ", "ϑ", "ℓ"], 2, ["a\0b", "\ud800"])
def test_results_round_trip_under_any_names(tmp_path_factory, names, states, keys):
    states = min(states, len(names) - 1)
    result = results(names[:states], names[states:], keys)
    path = tmp_path_factory.getbasetemp() / "names.h5"
    ct.save(result, path)
    assert_same(ct.load(path), result)


def test_a_stored_file_with_fields_r_and_i_opens():
    branch = ct.load(Path(__file__).parents[2] / "branches" / "format-1-states-r-i.h5")
    assert branch.model.states == ("r", "i")
    assert (branch["p"].min(), branch["p"].max()) == (0, 2)
    assert branch["r"] == pytest.approx(branch["p"]) and branch["i"] == pytest.approx(branch["p"])


def test_fields_r_and_i_keep_their_order(tmp_path):
    point = dataclasses.replace(
        written.hopf(written.hopf_model("r", "i")), state=np.array([1, 2.0])
    )
    ct.save(point, tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        del file["result/state"]
        file["result/state"] = np.array([(1, 2)], [("r", float), ("i", float)])
    assert_same(ct.load(tmp_path / "a.h5"), point)
