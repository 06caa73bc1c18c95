"""Sweeps of the Brusselator, whose Hopf point is at b = 1 + a² with frequency a."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import continuation as ct
from continuation.sweeps.task import Outcome, Task
from continuation.sweeps.workers import outcomes
from tests.files.written import assert_same

MODEL = ct.Model(
    {"x": "a - (b + 1)*x + x^2*y", "y": "b*x - x^2*y"},
    {"a": 1, "b": 1, "unused": 0},
    domain={"x": (0, None), "y": (0, None)},
)
OVER = {"b": (0.5, 6)}


def assert_closed_form(table):
    a = table.samples["a"]
    expected = np.where(1 + a**2 < 6, 1 + a**2, np.nan)
    assert table.complete
    assert table.threshold("hopf") == pytest.approx(expected, rel=1e-9, nan_ok=True)


def test_grid_gives_one_tidy_table(tmp_path):
    samples, path = {"a": [1, 3, 2], "unused": [7, 8]}, tmp_path / "a.h5"
    table = ct.sweep(MODEL, OVER, samples, grid=True, workers=1, path=path)
    assert_closed_form(table)
    frame = table.to_dataframe()
    assert frame["sample"].tolist() == list(range(6)) and frame.unused.tolist() == [7, 8] * 3
    assert frame.kind.tolist() == ["hopf", "hopf", "", "", "hopf", "hopf"]
    assert table["omega"] == pytest.approx([1, 1, np.nan, np.nan, 2, 2], nan_ok=True)
    assert np.isnan(table.threshold("hopf", 1)).all()
    assert table.threshold("H", -1)[5] == pytest.approx(5)
    assert_same(ct.load(path), table)


@pytest.mark.parametrize("samples", [[{"a": 1}, {"a": 2}], pd.DataFrame({"a": [1, 2]}, [5, 3])])
def test_rows_and_frames(samples):
    assert ct.sweep(MODEL, OVER, samples, workers=1)["b"] == pytest.approx([2, 5])


def test_a_failed_sample_costs_no_other():
    model = ct.Model({"x": "-b*x(t - tau)"}, {"b": 1, "tau": 1})
    with pytest.warns(ct.ContinuationWarning, match="1 of 3 samples: failed.*sample 1.*delay"):
        table = ct.sweep(model, {"b": (0.5, 2)}, {"tau": [1, -1, 2]}, workers=1)
    assert table.status == ("complete", "failed", "complete")
    assert table.threshold("hopf") == pytest.approx([np.pi / 2, np.nan, np.pi / 4], nan_ok=True)


def test_an_incomplete_sample_is_marked(monkeypatch):
    whole = ct.diagram
    monkeypatch.setattr(
        "continuation.studies.diagram.run.diagram", lambda *a, **k: whole(*a, **k, max_steps=2)
    )
    with pytest.warns(ct.ContinuationWarning, match="1 of 1 samples: incomplete"):
        table = ct.sweep(MODEL, OVER, {"a": [1]})
    assert table.status == ("incomplete",) and "max_steps" in table.messages[0]


def test_ctrl_c_keeps_the_finished_samples_and_only_the_others_run_again(tmp_path, monkeypatch):
    samples, run, calls = {"a": [1, 1.2, 1.4, 1.6]}, Task.__call__, []

    def counted(task, values):
        calls.append(values["a"])
        if len(calls) == 3:
            with suppress(KeyboardInterrupt):  # as a diagram does, to keep its branches
                signal.raise_signal(signal.SIGINT)
        return run(task, values)

    monkeypatch.setattr(Task, "__call__", counted)
    with pytest.warns(ct.ContinuationWarning, match="2 of 4 samples: pending"):
        ct.sweep(MODEL, OVER, samples, workers=1, path=tmp_path / "a.h5")
    resumed = ct.sweep(MODEL, OVER, samples, workers=1, path=tmp_path / "a.h5")
    assert calls == [1, 1.2, 1.4, 1.4, 1.6]
    assert_same(resumed, ct.sweep(MODEL, OVER, samples, workers=1))


SWEEPING = """
import sys, continuation as ct
ct.sweep(*ct.load(sys.argv[1]), path=sys.argv[2], workers=2)
"""


def test_a_killed_pool_has_stored_its_results(tmp_path):
    path, arguments = tmp_path / "a.h5", (MODEL, OVER, {"a": np.linspace(1, 2, 2000)})
    ct.save(arguments, tmp_path / "arguments.h5")
    command = [sys.executable, "-c", SWEEPING, tmp_path / "arguments.h5", path]
    with subprocess.Popen(command, start_new_session=True) as process:
        while process.poll() is None and not (path.exists() and "complete" in ct.load(path).status):
            time.sleep(0.1)
        os.killpg(process.pid, signal.SIGKILL)
    stored = ct.load(path)
    done = np.array(stored.status) == "complete"
    assert 0 < done.sum() < 2000
    assert stored.threshold("hopf")[done] == pytest.approx(1 + stored.samples["a"][done] ** 2)


def test_a_sample_that_kills_its_worker_is_recorded():
    def task(values):
        if values["a"] == 1:
            os._exit(1)
        return Outcome("complete", os.environ["OPENBLAS_NUM_THREADS"])

    found = dict(outcomes(task, {index: {"a": index} for index in range(4)}, 2, None))
    assert [found[index].status for index in range(4)] == ["complete", "failed", *["complete"] * 2]
    assert found[0].message == "1" and "died" in found[1].message


def test_dask():
    from distributed import Client

    local = {"processes": False, "n_workers": 2, "protocol": "tcp://", "host": "127.0.0.1"}
    with Client(**local, dashboard_address=None) as client:
        assert_closed_form(ct.sweep(MODEL, OVER, {"a": [1, 1.5, 2, 3]}, client=client))


def test_another_sweeps_file_is_refused_and_kept(tmp_path):
    path, first = tmp_path / "a.h5", {"model": MODEL, "over": OVER, "samples": {"a": [1]}}
    ct.sweep(**first, path=path)
    before = path.read_bytes()
    for change, cause in [
        ({"model": MODEL.with_parameters({"unused": 1})}, "another model"),
        ({"over": {"b": (1, 6)}}, "other ranges"),
        ({"samples": {"a": [1.0000001]}}, "other samples"),
        ({"cycles": True}, "other settings"),
    ]:
        with pytest.raises(ct.StorageError, match=cause):
            ct.sweep(**first | change, path=path)
    assert path.read_bytes() == before
    ct.save(MODEL, path)
    with pytest.raises(ct.StorageError, match="other than a sweep"):
        ct.sweep(**first, path=path)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"samples": {"A": [1]}}, "Did you mean 'a'"),
        ({"samples": {"b": [1]}}, "cannot be sampled"),
        ({"samples": {"a": [1, 2], "unused": [1]}}, "grid=True"),
        ({"samples": {"a": [1, np.nan]}}, "Sample 1 of a is nan"),
        ({"samples": {"a": ["1"]}}, "list of numbers"),
        ({"samples": {"a": []}}, "takes 1 to"),
        ({"samples": [{"a": 1}, {"unused": 1}]}, "Sample 1 has"),
        ({"samples": np.ones((2, 2))}, "must be columns"),
        ({"over": {"unused": (0, 1)}}, "do not use"),
        ({"workers": 0}, "workers"),
        ({"client": "cluster"}, "Client"),
        ({"path": "no/such/folder/a.h5"}, "no folder"),
        ({"model": "sirs_logistic"}, "takes a Model"),
    ],
)
def test_bad_input(change, cause):
    with pytest.raises(ct.ContinuationError, match=cause):
        ct.sweep(**{"model": MODEL, "over": OVER, "samples": {"a": [1]}} | change)
