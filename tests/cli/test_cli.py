"""The command, as a user meets it."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import continuation as ct
from continuation.cli import app
from continuation.cli.session import compile_notice
from continuation.core.stepper import Run
from tests.files import written

BRUSSELATOR = """
[equations]
x = "a - (b + 1)*x + x^2*y"
y = "b*x - x^2*y"
[parameters]
a = 1
b = 3
[ranges]
b = [0.5, 6]
"""
PRINTED = """
[[printed]]
label = "The Hopf point"
at = "hopf"
over = "b"
values = {b = "2.5"}
disagrees = ["b"]
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.toml").write_text(BRUSSELATOR)


def run(line, status=0):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def test_a_frozen_state_is_continued_as_a_parameter():
    Path("burst.ode").write_text("par a=1\nx'=a*z-x^2+sin(t)\nz'=-0.01*x\ninit x=1, z=1")
    run("diagram burst.ode --freeze z --freeze t=pi/2 --set a=1/2 --over z=-4:2 -o fast.h5")
    (fold,) = ct.load("fast.h5").special("fold")
    assert fold["z"] == pytest.approx(-2)
    assert "Did you mean 'z'" in run("diagram burst.ode --freeze Z=1", status=1).output


@pytest.mark.parametrize("over", ["--over b", ""])
def test_effort_reaches_the_diagram(over):
    Path("two.toml").write_text(f"{BRUSSELATOR}a = [1, 2]\n")
    assert "effort" in run(f"diagram two.toml {over} --effort 0", status=1).output
    run(f"diagram two.toml {over} --no-cycles --effort 0.5")


def printed(line):
    return json.loads(run(f"{line} --json").stdout, parse_constant=pytest.fail)


def files():
    return sorted(str(path) for path in Path().rglob("*") if path.name != "model.toml")


def test_from_a_model_file_to_every_output():
    text = run("diagram model.toml --set a=2 -o run.h5").stdout
    assert "0.5 < b < 5 " in text and "supercritical" in text and "Wrote run.h5" in text
    assert run("show run.h5").stdout == text.replace("Wrote run.h5\n", "")
    assert printed("show run.h5")["special"][0]["parameters"] == pytest.approx({"a": 2, "b": 5})
    for line in ("plot run.h5 -y y", "export run.h5", "export run.h5 -o b.run", "report run.h5"):
        run(line)
    assert files() == ["b.run", "run.csv", "run.h5", "run.html", "run.png"]
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")


def test_json_is_all_that_stdout_holds():
    data = printed("diagram model.toml --over b=-1:3 --no-cycles -o run.h5")
    assert data["complete"] and data["regimes"]["thresholds"][-1] == pytest.approx(2)
    assert "sirs_logistic" in [model["name"] for model in printed("models")]
    assert printed("show model.toml")["ranges"] == {"b": [0.5, 6]}


def test_several_ranges_give_several_diagrams():
    Path("model.toml").write_text(BRUSSELATOR + "a = [1, 2]")
    run("diagram model.toml --no-cycles -o run.h5")
    assert list(ct.load("run.h5")) == ["b", "a"]
    assert printed("show run.h5 --part a")["regimes"]["thresholds"] == pytest.approx([2**0.5])
    assert "Did you mean 'a'" in run("show run.h5 --part A", 1).stderr


def test_two_parameters():
    text = run("diagram model.toml --over b --over a=0.5:2 -o plane.h5").stdout
    (curve,) = ct.load("plane.h5").branches
    assert curve["b"] == pytest.approx(1 + curve["a"] ** 2)
    assert "Regions in b and a" in text and "unstable" in text


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("diagram sirs_logistc", "Did you mean 'sirs_logistic'"),
        ("diagram sirs_logistic --over bta=0:1 -o a.h5", "Did you mean 'beta'"),
        ("diagram sirs_logistic --over r=6:0 -o a.h5", "empty"),
        ("diagram sirs_logistic --over r=0-6", "r=LOW:HIGH"),
        ("diagram sirs_logistic --over d", "no range of d"),
        ("diagram sirs_logistic --over r --over r", "twice"),
        ("diagram sirs_logistic --over r --set k=2,5", "Decimals take a point"),
        ("diagram sirs_logistic --over r --set K=2", "Did you mean 'k'"),
        ("diagram sirs_logistic --over r --set k=0 -o a.h5", "NaN"),
        ("diagram model.toml -o a.xyz", "must end in"),
        ("show a.h5", "no file a.h5"),
        ("export model.toml", "is a model, not a result"),
        ("diagram model.toml --set a=1,b=2", "repeat it for each"),
        ("diagram model.toml --domain b=0:", "Unknown name 'b' in domain"),
        ("show model", "Did you mean 'model.toml'"),
        ("show sirs", "Did you mean 'sirs_logistic'"),
        ("sweep model.toml", "either --samples"),
        ("sweep model.toml --grid a=1:2:2.5", "whole COUNT"),
        ("sweep model.toml --grid a=1:2:10000001", "at most 10,000,000 samples"),
        ("sweep model.toml --grid a=1:inf:3", "finite ends"),
        ("sweep model.toml --samples a.csv", "Cannot read a.csv"),
        ("sweep model.toml --samples model.toml", "line 3"),
        ("reproduce table6", "Did you mean 'table5'"),
        ("reproduce table5 -o model.toml", "Cannot write in"),
        ("check model.toml", "printed"),
    ],
)
def test_errors_name_their_cause_and_leave_no_file(line, cause):
    result = run(line, 1)
    assert result.stderr.startswith("Error: ") and not result.stdout and not files()
    assert cause in result.stderr


def test_an_unwritable_output_is_found_before_the_work(monkeypatch):
    monkeypatch.setattr("continuation.studies.diagram.run.diagram", pytest.fail)
    assert "no folder" in run("diagram model.toml -o missing/run.h5", 1).stderr


def test_a_stored_result_is_not_overwritten_by_its_export():
    ct.save(written.diagram(), "run.h5")
    assert "would replace" in run("export run.h5 -o run.h5 --format csv", 1).stderr


def test_text_from_a_file_cannot_steer_the_terminal():
    ct.save(written.diagram(notes=("[bold]\x1b[2Jgap",)), "run.h5")
    assert "Incomplete: [bold] [2Jgap" in run("show run.h5").stdout


@pytest.mark.parametrize(("option", "stored"), [("-o run.h5", "run.h5"), ("", "interrupted.h5")])
def test_ctrl_c_stores_the_branch_so_far(monkeypatch, option, stored):
    calls, step = iter(range(10**6)), Run.attempt

    def step_then_interrupt(*arguments):
        if next(calls) == 5:
            signal.raise_signal(signal.SIGINT)
        return step(*arguments)

    monkeypatch.setattr(Run, "attempt", step_then_interrupt)
    assert "Incomplete: Interrupted" in run(f"diagram model.toml {option}", 130).stdout
    (branch,) = ct.load(stored).branches
    assert len(branch) > 2 and "interrupted" in [end.reason for end in branch.ends]


def test_sweep():
    Path("rows.csv").write_text("a\r\n1\r\n\r\n2\r\n", encoding="utf-16")
    columns = printed("sweep model.toml --samples rows.csv --workers 1 -o a.h5")["columns"]
    assert columns["b"] == pytest.approx([2, 5])
    assert "other samples" in run("sweep model.toml --grid a=1:2:3 -o a.h5", 1).stderr
    assert "3.25" in run("sweep model.toml --grid a=1:2:3 --workers 1 -o a.csv").stdout


def test_a_file_without_a_domain_can_be_given_one():
    Path("fold.ode").write_text("par p=1\nx'=p-x^2\n")
    both, upper = (run(f"diagram fold.ode --over p=1:2 {o}").stdout for o in ("", "--domain x=0:"))
    assert "unstable" in both and "unstable" not in upper and "stable" in upper
    assert "No feasible equilibrium" in run("diagram fold.ode --over p=1:2 --domain x=5:").stdout


def test_reproduce_table5():
    text = run("reproduce table5").stdout
    assert "3.13628" in text and "subcritical" in text and "supercritical" in text
    assert max(map(len, text.splitlines())) <= 100
    assert files() == ["output", "output/table5.h5", "output/table5.png"]
    assert "Wrote output/table5.h5" in text and "Wrote output/table5.png" in text
    diagrams = ct.load("output/table5.h5").values()
    assert sum(len(diagram.regimes()) for diagram in diagrams) == 14
    assert all("cycles" in [branch.kind for branch in diagram.branches] for diagram in diagrams)


def test_check_fails_only_on_a_verdict_that_is_not_the_recorded_one():
    Path("model.toml").write_text(BRUSSELATOR + PRINTED)
    assert "DISAGREES" in run("check model.toml -o a.md -o a.csv -o a.h5").stdout
    assert "| 2.5 | 2 | DISAGREES |" in Path("a.md").read_text()
    assert printed("show a.h5") == printed("check model.toml")
    assert printed("reproduce model.toml -o out")["verdicts"][0]["agrees"] is False
    Path("model.toml").write_text(BRUSSELATOR + PRINTED.replace("2.5", "2.0"))
    for command in ("check", "reproduce"):
        assert "not the one recorded" in run(f"{command} model.toml", 3).stderr


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_output_to_a_full_disk_is_an_error_without_a_traceback():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "continuation", "models"]
        said = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert said.returncode == 1
    assert said.stderr == "Error: Cannot write the output: No space left on device.\n"


def test_help_loads_no_numerics():
    command = [sys.executable, "-X", "importtime", "-m", "continuation", "--help"]
    said = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "reproduce" in said.stdout and "typer" in said.stderr
    assert "numpy" not in said.stderr and "numba" not in said.stderr


def test_compiling_is_announced_once(capsys):
    import numba

    with compile_notice():
        assert numba.njit(lambda: 1)() + numba.njit(lambda: 2)() == 3
    assert capsys.readouterr().err.count("Compiling") == 1
