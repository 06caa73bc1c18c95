"""Every kind of result comes back from a file exactly, and plain h5py can read it."""

import dataclasses
import json
import math
import re
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import continuation as ct
from continuation.files.storage.container import VERSION
from continuation.files.storage.records import RECORDS
from tests.files import written
from tests.files.written import assert_same

MODEL = written.hopf_model()


def awkward_branch():
    """Its points differ in everything in which points can."""
    other = MODEL.with_parameters({"p": 0.1}).with_start({"x": 1 / 3})
    points = [
        written.origin(MODEL, -1.0, coefficients={"b": math.nan, "a": -0.0}, flags=("β?", "\0")),
        written.origin(other, -0.5, coefficients={"a": math.inf, "b": 1.0}, tangent=np.empty(0)),
        dataclasses.replace(written.hopf(MODEL), eigenvalues=np.empty(0, complex), error=math.inf),
        dataclasses.replace(written.circle(MODEL, 0.5), free={"total": 2.0, "p": 0.5}),
    ]
    limit = ct.End(ct.Reason.HOMOCLINIC, written.circle(MODEL, 1.0), "Far.", written.hopf(other))
    branch = written.branch("cycles", points, notes=("Unexplained.",))
    return dataclasses.replace(branch, ends=(branch.ends[0], limit))


def plane():
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 0.0]])
    region = ct.Region("E0 stable", (("E0", "stable"),), (square, square[::-1] / 2), {"p": 0.5})
    return dataclasses.replace(written.diagram(), regions=(region,), notes=("Gap.",), search="Box.")


def wide_point():
    model = ct.Model({f"u{i}": f"-p*u{i}" for i in range(2000)}, {"p": 1})
    return ct.Point(model, {}, np.arange(2000.0), np.array([-1 + 0j]), 0, True, 0.0)


RESULTS = {
    "point": lambda: written.hopf(MODEL),
    "cycle": lambda: written.circle(MODEL, 0.3),
    "wide point": wide_point,
    "branch": awkward_branch,
    "empty branch": lambda: ct.Branch(MODEL, "equilibria", written.OVER, (), ()),
    "diagram": written.diagram,
    "plane": plane,
    "regimes": lambda: written.diagram().regimes(),
    "equilibria": lambda: ct.Equilibria(
        MODEL, (written.origin(MODEL, 0.5),), {"x": (-math.inf, 1.0)}, False, "Multistart."
    ),
    "no equilibria": lambda: ct.Equilibria(MODEL, (), {}, True, "None."),
    "trajectory": lambda: ct.Trajectory(MODEL, np.arange(3.0), np.eye(3, 2), -np.eye(3, 2), ("a",)),
    "model": lambda: written.hopf_model(
        "β", "λ", domain={"β": (0, None)}, paper={"box": [0, math.inf], "$type": "x"}, name="\ud800"
    ),
    "several": lambda: {
        "a/b": [written.diagram(), MODEL],
        "": written.diagram().special(),
        ".": (written.hopf(MODEL), wide_point()),
        2.5: {"array": np.array([["β", ""]]), "empty": np.empty((0, 3)), "none": np.array([], str)},
    },
}


@pytest.mark.parametrize("name", RESULTS)
def test_round_trip_is_exact(name, tmp_path):
    result = RESULTS[name]()
    ct.save(result, tmp_path / "a.h5")
    assert_same(ct.load(tmp_path / "a.h5"), result)


PLAIN = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.complex_numbers() | st.text(),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.tuples(inner, inner)
        | st.dictionaries(st.text() | st.just("$type") | st.integers(), inner, max_size=3)
    ),
    max_leaves=8,
)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(PLAIN, st.text())
def test_any_plain_data_under_any_key_round_trips(tmp_path_factory, data, key):
    path, result = tmp_path_factory.getbasetemp() / "plain.h5", {key: [data, np.arange(2)]}
    ct.save(result, path)
    assert_same(ct.load(path), result)


SAMPLES = Path(__file__).parents[2] / "branches"


def test_the_samples_hold_every_kind_of_result():
    tags, versions = set(), set()
    for path in SAMPLES.glob("format-*.h5"):
        with h5py.File(path) as file:
            versions.add(file.attrs["version"])
            tags |= set(re.findall(r'"\$type": "(\w+)"', file["contents"][0].decode()))
    page = (SAMPLES.parent / "docs" / "storage.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (`.*?) \|", page.partition("| `$type` |")[2], re.MULTILINE)
    assert tags == set(re.findall(r"\w+", " ".join(rows))) >= set(RECORDS)
    assert versions == set(range(1, VERSION + 1))


def test_format_2_holds_what_simulation_saw():
    stored = ct.load(SAMPLES / "format-2.h5")
    assert stored["attractors"][0].point.period == pytest.approx(2 * math.pi)
    assert stored["chaos"].regimes()[-1].irregular and len(stored["chaos"].maxima["x"])


@pytest.mark.parametrize("version", [1, 2])
def test_each_format_opens_whole_and_still_restarts(tmp_path, version):
    path = SAMPLES / f"format-{version}.h5"
    stored = ct.load(path)
    assert stored["point"]["p"] == stored["regimes"].thresholds[0] == pytest.approx(0.25)
    assert stored["cycle"](math.pi) == pytest.approx(-stored["cycle"].state, abs=1e-4)
    assert stored["branch"].max["x"] ** 2 == pytest.approx(stored["branch"]["p"] - 0.25, abs=1e-4)
    assert stored["diagram"].complete and len(stored["plane"].regions) == 2
    assert stored["equilibria"][0].eigenvalues == pytest.approx([0.25 + 1j, 0.25 - 1j])
    assert stored["trajectory"]["radius"] == pytest.approx(0.5, rel=1e-5)
    assert stored["sweep"].threshold("hopf") == pytest.approx([0.1, 0.2])
    assert [verdict.agrees for verdict in stored["verdicts"]] == [True, False]
    assert stored["delay"].special("hopf")[0]["τ"] == pytest.approx(math.pi / 2)
    assert stored["delay cycles"]["period"][0] == pytest.approx(2 * math.pi)
    assert stored["epidemic"].special("branch_point")[0]["beta"] == pytest.approx(0.0006)
    assert stored["epidemic"].special("border")[0]["I"] == pytest.approx(50)
    assert stored["curve"].special("cusp")[0]["b"] == pytest.approx(0, abs=1e-8)
    assert stored["snic"].ends[0].limit["p"] == pytest.approx(1)
    assert stored["plain"] == {1: ["hopf", 1 + 2j, math.inf, None], "$type": ("text", True)}
    for start in (stored["point"], stored["cycle"]):
        assert ct.continue_cycles(start, {"p": (0, 1.25)}).max["x"].max() == pytest.approx(1)
    ct.save(stored, tmp_path / "again.h5")
    assert_same(ct.load(tmp_path / "again.h5"), stored)


def test_ends_and_models_stay_the_same_objects(tmp_path):
    ct.save(written.diagram(), tmp_path / "a.h5")
    diagram = ct.load(tmp_path / "a.h5")
    for branch in diagram.branches:
        assert branch.ends[0].point is branch[0] and branch.ends[1].point is branch[-1]
        assert all(point.base is diagram.model for point in branch)


def test_plain_h5py_reads_named_columns(tmp_path):
    ct.save({"run": written.diagram(written.hopf_model("β"))}, tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5") as file:
        cycles = file["result/run/branches/1/points"]
        assert cycles["free"]["p"].tolist() == [0, 0.25, 0.5, 0.75, 1]
        assert cycles["max"]["β"] ** 2 == pytest.approx(cycles["free"]["p"])
        assert cycles["points"]["kind"][0] == b"hopf"
        assert cycles["coefficients"]["l1"][0] == -2
        assert json.loads(file["models/0"][0])["parameters"] == {"p": 0.5}


def test_a_point_costs_little_more_than_its_numbers(tmp_path):
    ct.save(written.origins(MODEL, 5001), tmp_path / "a.h5")
    assert (tmp_path / "a.h5").stat().st_size < 5001 * 130


def test_what_cannot_be_stored_is_refused_and_the_earlier_file_kept(tmp_path):
    ct.save(1, tmp_path / "a.h5")
    loop = []
    loop.append(loop)
    wrong = dataclasses.replace(written.diagram(), branches=(1,))
    for value, cause in [({"a": print}, "type builtin"), (loop, "itself"), (wrong, "branches")]:
        with pytest.raises(ct.ArgumentError, match=cause):
            ct.save(value, tmp_path / "a.h5")
    with pytest.raises(ct.ArgumentError, match="path"):
        ct.save(tmp_path / "a.h5", MODEL)
    assert ct.load(tmp_path / "a.h5") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["a.h5"]
