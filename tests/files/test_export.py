"""Exports, each read back by another program's parser."""

import csv
import dataclasses
import json
import math
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt

import continuation as ct
from tests.files import written

AWKWARD = [
    "=1+1", "-2+3", "@SUM(A1)", "a|b", "*x* _y_ `z` ~~w~~", "<b>&amp;", "[a](b)", "β_Λ", "low",
    r"\input{x} 5% $y^2$ #1", "[2pt]", "a--b",
]  # fmt: skip


@pytest.fixture
def exported(tmp_path):
    def export(result, name, **options):
        ct.export(result, tmp_path / name, **options)
        return tmp_path / name

    return export


def awkward_regimes():
    model = written.hopf_model(equilibria=dict.fromkeys(AWKWARD, "q == 0"))
    return written.diagram(model).regimes()


def test_csv_holds_every_point_to_the_last_digit(exported):
    diagram = written.diagram()
    table = pd.read_csv(exported(diagram, "a.csv"))
    cycles = table[table.branch_kind == "cycles"]
    assert len(table) == 14 and table.stable.dtype == bool
    rows = list(csv.DictReader(exported(diagram, "a.csv").read_text().splitlines()))
    assert [float(row["max(x)"]) for row in rows[9:]] == diagram.branches[1].max["x"].tolist()
    assert cycles.q.tolist() == pytest.approx(cycles.p.tolist())
    assert cycles.end.dropna().tolist() == ["hopf", "bound"]
    assert table[table.kind == "hopf"].l1.tolist() == [-2, -2]
    pd.testing.assert_frame_equal(
        diagram.to_dataframe().drop(columns="flags"), table.drop(columns="flags")
    )


def test_users_names_keep_their_columns(exported):
    branch = written.diagram(written.hopf_model("kind", "period")).branches[1]
    table = pd.read_csv(exported(branch, "a.csv"))
    assert table["kind"].tolist() == pytest.approx(branch["kind"])
    assert table["ct.kind"][0] == "hopf"
    assert (table["period"][1], table["ct.period"][1]) == (0, pytest.approx(2 * math.pi))


def test_cycles_trajectories_and_several_results(exported):
    model = written.hopf_model()
    orbit = pd.read_csv(exported(written.circle(model, 0.25), "a.csv"))
    assert orbit.x.tolist() == pytest.approx(0.5 * np.cos(orbit.t))
    assert orbit.t.iloc[-1] == pytest.approx(2 * math.pi)
    run = ct.Trajectory(model, np.arange(2.0), np.array([[1, 2], [3, 4.0]]), np.zeros((2, 2)))
    assert exported(run, "a.csv").read_text().split() == [
        "t,x,y,q",
        "0.0,1.0,2.0,5.0",
        "1.0,3.0,4.0,25.0",
    ]
    both = pd.read_csv(exported({"a": written.origins(model), "b": [written.hopf(model)]}, "a.csv"))
    assert both.result.tolist() == ["a"] * 9 + ["b"]


def test_a_delayed_quantity_is_not_guessed_from_the_present_state():
    model = ct.Model({"x": "-old", "y": "new"}, {"p": 1}, define={"old": "x(t - p)", "new": "x"})
    steady, cycles = (set(branch.to_dataframe()) for branch in written.diagram(model).branches)
    assert {"old", "new"} <= steady and {"old", "new"} & cycles == {"new"}


def test_no_cell_is_a_formula(exported):
    with exported(awkward_regimes(), "a.csv").open(encoding="utf-8-sig", newline="") as file:
        head, first, _ = csv.reader(file)
    assert head[:6] == ["parameter", "ct.low", "high", "'=1+1", "'-2+3", "'@SUM(A1)"]
    assert head[6:-2] == AWKWARD[3:] and first[1] == "-1.0"


def test_json_is_strict(exported):
    diagram = written.diagram()
    diagram.branches[0][4].coefficients = {"l1": math.nan, "omega": math.inf}
    data = json.loads(exported(diagram, "a.json").read_text(), parse_constant=pytest.fail)
    assert data["special"][0]["coefficients"] == {"l1": None, "omega": None}
    assert data["special"][0]["eigenvalues"] == [[0, 1], [0, -1]]
    assert data["regimes"]["thresholds"] == [0]
    assert data["branches"][1]["columns"]["period"] == [None] + [2 * math.pi] * 4


def test_markdown_shows_names_as_they_are(exported):
    text = exported({"# *title*": awkward_regimes()}, "a.md").read_text(encoding="utf-8")
    tokens = MarkdownIt().enable(["table", "strikethrough"]).parse(text)
    runs = [child for token in tokens if token.type == "inline" for child in token.children]
    assert {run.type for run in runs} == {"text"}
    shown = [run.content for run in runs]
    assert shown[: len(AWKWARD) + 2] == ["# *title*: Regimes in p", "range", *AWKWARD]
    assert "-1 < p < 0" in shown


def test_latex_escapes_names(exported):
    text = exported(awkward_regimes(), "a.tex").read_text()
    assert r"\textbackslash{}input\{x\} 5\% \$y\textasciicircum{}2\$ \#1" in text
    assert r"$\beta$\_$\Lambda$" in text and text.isascii()
    rows = [line for line in text.splitlines() if line.endswith(r"\\")]
    assert sum(len(re.findall(r"(?<!\\)&", row)) for row in rows) == (len(AWKWARD) + 1) * 3


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("ϑϱℓ", r"$\vartheta$$\varrho$$\ell$"),
        ("x̄β̂é", r"\={x}$\hat{\beta}$\'{e}"),
        ("Rₑϰℝ", r"R\textsubscript{e}$\kappa$R"),
    ],
)
def test_latex_has_commands_for_the_letters_of_mathematics(exported, name, latex):
    text = exported(written.diagram(written.hopf_model(name)), "a.tex").read_text("utf-8")
    assert latex in text and text.isascii()


def typeset(folder):
    """The log of pdfLaTeX on a page that holds a.tex."""
    page = r"\documentclass{article}\begin{document}\input{a}\end{document}"
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "-jobname=page", page]
    assert subprocess.run(command, cwd=folder, timeout=120).returncode == 0
    return (folder / "page.log").read_text("latin-1")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_with_any_character(exported, tmp_path):
    codes = [*range(0x20, 0x530), *range(0x1D00, 0x2300), *range(0xFB00, 0xFB07), 0x611F, 0x1D6FD]
    rows = ["".join(map(chr, codes[start : start + 40])) for start in range(0, len(codes), 40)]
    rows += [f"x{chr(mark)}β{chr(mark)}ж{chr(mark)}" for mark in range(0x300, 0x370)]
    verdicts = tuple(ct.Verdict(row, "x", "1", 1.0, True) for row in rows)
    exported(
        {"ϑ 感 ą x̄ ₐ": written.diagram(), "all": ct.Verdicts(written.hopf_model(), verdicts)},
        "a.tex",
    )
    assert "Missing character" not in typeset(tmp_path)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_and_fits_the_page(exported, tmp_path):
    exported({'"α` ω_1': awkward_regimes(), "b": written.diagram()}, "a.tex")
    assert "Overfull" not in typeset(tmp_path)


@pytest.mark.parametrize("name", ["a.md", "a.tex", "a.json"])
def test_an_incomplete_result_says_so(exported, name):
    branch = written.origins(written.hopf_model(), last=ct.Reason.MAX_STEPS)
    text = exported(dataclasses.replace(written.diagram(), branches=(branch,)), name).read_text()
    assert "Incomplete: The last end." in text or '"complete": false' in text


READ_WITH_AUTO = """
import json, sys
from auto import parseB
print(json.dumps([
    {
        "number": branch.BR,
        "stability": [int(point) for point in branch.stability()],
        "types": [branch(label)["TY name"] for label in branch.getLabels()],
        "columns": {name: list(branch[name]) for name in branch.coordnames},
    }
    for branch in parseB.parseB(sys.argv[1]).branches
]))
"""
AUTO = Path("/usr/lib/auto-07p/python")


@pytest.mark.skipif(not AUTO.is_dir(), reason="needs Debian's auto-07p")
def test_auto_reads_the_b_file(exported):
    long = "a_name_far_longer_than_a_column"
    path = exported(written.diagram(written.hopf_model(long)), "b.run")
    command = ["/usr/bin/python3", "-B", "-c", READ_WITH_AUTO, path]
    said = subprocess.run(command, env={"PYTHONPATH": str(AUTO)}, capture_output=True, text=True)
    assert said.returncode == 0, said.stderr
    steady, cycles = json.loads(said.stdout.splitlines()[-1])  # after its greeting
    assert (steady["number"], steady["stability"]) == (1, [-5, 9])
    assert (steady["types"], cycles["types"]) == (["EP", "HB", "EP"], ["HB", "EP"])
    assert (cycles["number"], cycles["stability"]) == (-2, [-5])
    columns = cycles["columns"]
    assert list(columns) == ["p", "L2-NORM", f"MAX {long}", "MAX y", "PERIOD"]
    assert columns["L2-NORM"] == pytest.approx(np.sqrt(columns["p"]), rel=1e-4)
    assert columns["PERIOD"] == pytest.approx([2 * math.pi] * 5)


def test_auto_numbers_stay_in_their_columns(exported):
    branch = written.origins(written.hopf_model(), 10_001, last=ct.Reason.NO_CONVERGENCE)
    lines = exported(branch, "run.txt", format="auto").read_text().splitlines()
    assert len({len(line) for line in lines[1:]}) == 1
    assert lines[-1].split()[:4] == ["1", "2", "-9", "3"]


def test_refusals_leave_no_file(exported, tmp_path, monkeypatch):
    point = written.hopf(written.hopf_model())
    for result, name, format, cause in [
        (point, "a.xls", None, "does not tell the format"),
        (point, "a.txt", "cvs", "Did you mean 'csv'"),
        (point, "b.run", None, "Point as AUTO"),
        (point.base, "a.csv", None, "Model as a table"),
        (print, "a.json", None, "as JSON"),
    ]:
        with pytest.raises(ct.ArgumentError, match=cause):
            exported(result, name, format=format)
    assert not list(tmp_path.iterdir())
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ct.ContinuationError, match="pip install pandas"):
        written.diagram().to_dataframe()
