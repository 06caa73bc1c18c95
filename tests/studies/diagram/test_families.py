import pytest

import continuation as ct
from benchmarks import cases
from continuation.core.settings import Settings, read_axes
from continuation.studies.diagram import families


def gathered(model, over, **options):
    hopf_points = ct.continue_equilibria(model, over).special("hopf")
    return families.cycle_families(hopf_points, Settings(read_axes(over, [1])), **options)


def test_a_family_between_two_hopf_points_comes_once():
    found = gathered(cases.model("abc"), {"D": (0, 0.4)}, doublings=0)
    assert [[end.reason for end in branch.ends] for branch in found] == [["hopf", "hopf"]] * 2


@pytest.mark.parametrize("doublings", [0, 1, 2])
def test_doublings_to_a_depth(doublings):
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


@pytest.mark.parametrize(
    ("error", "reasons"),
    [(ct.StartError("none"), ["no_convergence"] * 2), (KeyboardInterrupt(), ["interrupted"])],
)
def test_a_family_that_cannot_start_is_reported(monkeypatch, error, reasons):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(families, "family", fail)
    found = gathered(cases.model("sirs_alpha"), {"alpha": (0, 1.25)}, doublings=0)
    assert [branch.ends[0].reason for branch in found] == reasons
    assert not any(branch.complete for branch in found)


def test_a_family_stops_when_its_budget_is_spent(monkeypatch):
    monkeypatch.setattr(families, "_HOPF_WORK", 1000)
    (branch,) = gathered(cases.model("adaptive_control"), {"alpha": (0.55, 2)}, doublings=0)
    assert branch.ends[1].reason == "max_steps"
    assert ct.extend(branch).ends[1].reason == "bound"


def test_a_double_hopf_point_leaves_a_note():
    """Two like oscillators apart have cycles of either alone, and of both."""
    equations = {}
    for x, y in ("xy", "uv"):
        growth = f"(a - {x}^2 - {y}^2 - 0.3*(x^2 + y^2 + u^2 + v^2))"
        equations |= {x: f"{growth}*{x} - {y}", y: f"{x} + {growth}*{y}"}
    model = ct.Model(equations, {"a": -0.1}, start=dict.fromkeys(equations, 0))
    (branch,) = gathered(model, {"a": (-0.1, 0.1)}, doublings=0)
    assert "other families" in branch.notes[-1]


@pytest.mark.parametrize(("limit", "value"), [("_MOST_SWITCHES", 1), ("_ALL_SWITCHED_WORK", 10)])
def test_what_the_limits_leave_out_is_noted(monkeypatch, limit, value):
    monkeypatch.setattr(families, limit, value)
    first, second = gathered(cases.model("adaptive_control"), {"alpha": (0.55, 2)}, doublings=3)
    assert first.complete
    assert "were not followed" in second.notes[0]
