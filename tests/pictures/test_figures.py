"""Picture files, and the figures that a model file lists."""

import subprocess
import sys

import numpy as np
import pytest

import continuation as ct
from continuation.model.readers.loading import bundled_names
from continuation.pictures.figures import paper, paper_figures, save_figure
from continuation.pictures.figures.entries import read_entries
from continuation.pictures.figures.sheet import sheet
from continuation.pictures.plots.choice import scene_of
from tests.pictures.conftest import BAUTIN, OVER


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"PNG"), ("pdf", b"%PDF"), ("svg", b"<svg")])
def test_formats(bautin, tmp_path, suffix, mark):
    save_figure(bautin, tmp_path / f"one.{suffix}")
    written = (tmp_path / f"one.{suffix}").read_bytes()
    assert mark in written[:400]
    assert b"/Type3" not in written


def test_panels_share_one_legend_that_covers_none(bautin):
    figure = sheet([scene_of(bautin, name) for name in ("x1", "x2", "total", "growth")], "Title")
    figure.canvas.draw()
    (legend,) = figure.legends
    boxes = [ax.get_tightbbox() for ax in figure.axes] + [legend.get_window_extent()]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.get_points())
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_a_failure_leaves_the_earlier_file(bautin, tmp_path):
    (path := tmp_path / "kept.png").write_text("earlier")
    with pytest.raises(ct.UnknownNameError):
        save_figure([bautin], path, show=["x1", "nothing"])
    with pytest.raises(ct.ArgumentError, match=r"End it in \.png"):
        save_figure(bautin, tmp_path / "picture.doc")
    with pytest.raises(ct.StorageError, match="no folder"):
        save_figure(bautin, tmp_path / "absent" / "picture.png")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


def test_saving_does_without_pyplot(tmp_path):
    script = """if True:
        import sys, numpy, continuation as ct
        from continuation.pictures.figures import save_figure
        point = ct.Point(ct.Model({"x": "-x"}), {}, numpy.zeros(1), -numpy.ones(1), 0, True, 0)
        save_figure(point, sys.argv[1])
        assert "matplotlib.pyplot" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", script, tmp_path / "a.png"], check=True, timeout=100)


def with_figures(*figures):
    return ct.Model(
        {"x": "a - x^2", "y": "-b*y"}, {"a": 1, "b": 1}, start={"x": 1}, ranges={"a": (-1, 4)},
        paper={"figures": list(figures)}, name="../toy",
    )  # fmt: skip


DIAGRAM = {"kind": "diagram", "title": "Fold", "over": ["a"]}
SERIES = {"kind": "series", "title": "Decay", "t_end": 2, "starts": [{"y": 1}, {"y": 3}]}


def test_each_kind_of_entry_is_computed_and_written(tmp_path, monkeypatch):
    seen, save = [], paper.save_scenes
    monkeypatch.setattr(paper, "save_scenes", lambda s, *rest: (seen.append(s), save(s, *rest)))
    model = with_figures(
        DIAGRAM | {"ranges": {"a": [-1, 9]}},
        SERIES | {"show": ["y"], "set": {"b": 2}},
        SERIES | {"kind": "phase"},
    )
    paths = paper_figures(model, tmp_path / "new")
    assert paths == sorted((tmp_path / "new").iterdir()) and len(paths) == 3
    (fold,), (decay,), (portrait,) = seen
    (stable,) = (trace for trace in fold.traces if trace.legend == "stable equilibrium")
    assert stable.y**2 == pytest.approx(stable.x, abs=1e-8) and stable.y.max() == pytest.approx(3)
    assert decay.traces[1].y == pytest.approx(3 * np.exp(-2 * decay.traces[1].x), rel=1e-4)
    steady = {t.legend: t.x[0] for t in portrait.traces if t.legend.endswith("equilibrium")}
    assert steady["stable equilibrium"] == pytest.approx(1)


def test_a_phase_portrait_shows_the_unstable_cycle(monkeypatch, tmp_path):
    seen = []
    monkeypatch.setattr(paper, "save_scenes", lambda scenes, *_: seen.extend(scenes))
    entry = {"kind": "phase", "title": "", "t_end": 5, "set": {"mu": -0.16}, "over": ["mu"]}
    extra = {"paper": {"figures": [entry]}, "ranges": OVER, "start": {"x1": 0.1, "x2": 0}}
    paper_figures(ct.Model(**BAUTIN.to_dict() | extra), tmp_path)
    squares = {trace.legend: trace.x**2 + trace.y**2 for trace in seen[0].traces}
    assert squares["unstable cycle"] == pytest.approx(0.2, rel=1e-4)
    assert squares["stable cycle"] == pytest.approx(0.8, rel=1e-4)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("diagram", "a figure is a table"),
        ({"title": "x"}, "'kind' is missing"),
        (DIAGRAM | {"kind": "diagrams"}, "Did you mean 'diagram'"),
        (DIAGRAM | {"cycle": True}, "Did you mean 'cycles'"),
        (DIAGRAM | {"cycles": "yes"}, "true or false"),
        (DIAGRAM | {"over": ["b"]}, "b has no range"),
        (DIAGRAM | {"over": ["A"]}, "unknown parameter 'A'"),
        (DIAGRAM | {"over": ["a", "a"]}, "one or two parameters"),
        (DIAGRAM | {"ranges": {"a": [2, 1]}}, "is empty"),
        (DIAGRAM | {"ranges": {"b": [0, 1]}}, "not in over"),
        (DIAGRAM | {"set": {"c": 1}}, "Unknown name 'c'"),
        (SERIES | {"t_end": -1}, "t_end must be a positive"),
        (SERIES | {"starts": [{"z": 1}]}, "Unknown name 'z'"),
        (SERIES | {"show": ["z"]}, "Cannot draw 'z'"),
        (SERIES | {"kind": "phase", "show": ["x"]}, "shows two names"),
        (SERIES | {"kind": "phase", "over": ["a"], "set": {"a": 5}}, "range holds its value"),
    ],
)
def test_a_bad_entry_is_named_before_anything_is_drawn(tmp_path, entry, message):
    with pytest.raises(ct.ModelError, match=rf"entry 2 of \[\[figures\]\] of ../toy: .*{message}"):
        paper_figures(with_figures(SERIES, entry), tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_bundled_papers_list_valid_figures():
    papers = [model for model in map(ct.load_model, bundled_names()) if model.paper]
    assert len(papers) >= 5
    assert all(read_entries(model) for model in papers)
