import pytest

import continuation as ct
from benchmarks import cases
from continuation.problems.cycles.system import CycleSystem
from continuation.studies.diagram import crosscheck, families


def gathered(model, over, **options):
    return [b for b in ct.diagram(model, over, **options).branches if b.kind == "cycles"]


@pytest.fixture
def unchecked(monkeypatch):
    """With nothing simulated, the families are those that Hopf points lead to."""
    monkeypatch.setattr(crosscheck, "_MOST_STATES", 0)


def test_a_family_between_two_hopf_points_comes_once():
    found = gathered(cases.model("abc"), {"D": (0, 0.4)}, doublings=0)
    assert [[end.reason for end in branch.ends] for branch in found] == [["hopf", "hopf"]] * 2


@pytest.mark.parametrize("doublings", [0, 1, 2])
def test_doublings_to_a_depth(unchecked, doublings):
    found = gathered(cases.model("adaptive_control"), {"alpha": (0.55, 2)}, doublings=doublings)
    assert [round(branch[-1].period / 6.37) for branch in found] == [1, 2, 4][: doublings + 1]


def test_a_bubble_comes_once():
    equations = {"x": "y", "y": "z", "z": "-(0.6 + p^2)*z - y - x + x^2"}
    model = ct.Model(equations, {"p": -1}, start=dict.fromkeys("xyz", 0))
    parent, bubble = gathered(model, {"p": (-1, 1)}, doublings=3)
    ends = [end.point["p"] for end in bubble.ends]
    assert ends == pytest.approx([point["p"] for point in parent.special()], abs=1e-7)


def test_a_family_between_two_branch_points_comes_once():
    equations = {"x": "(a - r)*x - y", "y": "x + (a - r)*y", "z": "-z*((r - 0.3)*(r - 0.7) + z^2)"}
    model = ct.Model(equations, {"a": -1}, define={"r": "x^2 + y^2"}, start=dict.fromkeys("xyz", 0))
    assert len(gathered(model, {"a": (-1, 1)}, doublings=0)) == 2


@pytest.mark.parametrize("error", [ct.StartError("none"), RecursionError(), KeyboardInterrupt()])
def test_a_family_that_cannot_start_is_reported(unchecked, monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(families, "opening", fail)
    with pytest.warns(ct.ContinuationWarning):
        found = gathered(cases.model("sirs_alpha"), {"alpha": (0, 1.25)})
    assert found and not any(branch.complete for branch in found)


@pytest.mark.parametrize("error", [RecursionError(), KeyboardInterrupt()])
def test_a_family_that_breaks_down_keeps_its_points(unchecked, monkeypatch, error):
    stop = CycleSystem.stop

    def fail(system, nodes):
        if len(nodes) > 5:
            raise error
        return stop(system, nodes)

    monkeypatch.setattr(CycleSystem, "stop", fail)
    with pytest.warns(ct.ContinuationWarning):
        branch, *_ = gathered(cases.model("adaptive_control"), {"alpha": (0.55, 2)})
    assert len(branch) > 5 and branch.ends[1].failed


def test_effort_bounds_the_work_and_extend_goes_on(unchecked):
    with pytest.warns(ct.ContinuationWarning, match="raise effort"):
        (branch,) = gathered(cases.model("sirs_r"), {"r": (2.5, 6)}, effort=5e-4)
    assert branch.ends[1].reason == "max_steps"
    assert ct.extend(branch).ends[1].reason == "bound"


@pytest.mark.parametrize("turn", [1, 3e6, 1e7])
def test_families_begun_at_both_ends_are_joined(unchecked, monkeypatch, turn):
    model, over = cases.model("abc"), {"D": (0, 0.4)}
    whole = ct.diagram(model, over)
    monkeypatch.setattr(families, "_HEAD_START", 0)
    monkeypatch.setattr(families, "_TURN", turn)
    joined = ct.diagram(model, over)
    assert len(joined.branches) == len(whole.branches)
    assert joined.regimes().cells() == whole.regimes().cells()
    assert [p.kind for p in joined.special()] == [p.kind for p in whole.special()]


def test_a_double_hopf_point_leaves_a_note():
    """Two like oscillators apart have cycles of either alone, and of both."""
    equations = {}
    for x, y in ("xy", "uv"):
        growth = f"(a - {x}^2 - {y}^2 - 0.3*(x^2 + y^2 + u^2 + v^2))"
        equations |= {x: f"{growth}*{x} - {y}", y: f"{x} + {growth}*{y}"}
    model = ct.Model(equations, {"a": -0.1}, start=dict.fromkeys(equations, 0))
    with pytest.warns(ct.ContinuationWarning):
        diagram = ct.diagram(model, {"a": (-0.1, 0.1)}, doublings=0, effort=0.1)
    assert any("other families" in note for note in diagram.notes)
