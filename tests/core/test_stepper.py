import numpy as np
import pytest

import continuation as ct
from continuation.problems.equilibria.system import EquilibriumSystem


def follow(text, value, span, start, **options):
    model = ct.Model({"x": text}, {"p": value}, start={"x": start})
    return ct.continue_equilibria(model, {"p": span}, **options)


def oscillators(*rates):
    equations = {}
    for k, rate in enumerate(rates, 1):
        equations[f"x{k}"] = f"({rate})*x{k} - {k}*y{k} - x{k}^3"
        equations[f"y{k}"] = f"{k}*x{k} + ({rate})*y{k}"
    return ct.Model(equations, {"p": -0.5}, start=dict.fromkeys(equations, 0))


def reasons(branch):
    return [end.reason for end in branch.ends]


def test_runs_both_ways_and_ends_exactly_on_the_bounds():
    branch = follow("p - x - x^3", 0.3, (-2, 10), 0)
    assert (branch["p"][0], branch["p"][-1]) == (-2, 10)
    assert (branch["x"][0], branch["x"][-1]) == pytest.approx((-1, 2), abs=1e-13)
    assert reasons(branch) == ["bound", "bound"]
    assert [end.point for end in branch.ends] == [branch[0], branch[-1]]


@pytest.mark.parametrize("radius", [1, 1e-5])
def test_a_loop_closes_after_one_turn(radius):
    branch = follow(f"{radius**2} - (x - 2)^2 - p^2", 0, (-2, 2), 2 + radius)
    assert reasons(branch) == ["closed", "closed"]
    assert [fold["p"] for fold in branch.special()] == pytest.approx([radius, -radius], rel=1e-9)


def test_marks_are_met_at_every_passage_the_start_and_bounds_included():
    marks = [0, 0.5, 1 - 1e-7]
    loop = follow("1 - x^2 - p^2", 0, (-2, 2), 1, mark={"p": marks}).special("marked")
    assert [point["p"] for point in loop] == marks + marks[::-1]
    assert [point["x"] ** 2 + point["p"] ** 2 for point in loop] == pytest.approx(
        [1] * 6, abs=1e-12
    )
    line = follow("p - x", 0.5, (0, 1), 0, mark={"p": [0, 1]})
    assert [point["p"] for point in line.special("marked")] == [0, 1]
    assert len(set(line["p"])) == len(line)


@pytest.mark.parametrize("text", ["1 - p*x", "p - exp(-x)", "1 - p*x^2"])
def test_a_branch_that_runs_to_infinity_is_complete(text):
    branch = follow(text, 1, (-1, 2), 1)
    assert reasons(branch) == ["unbounded", "bound"]
    assert branch.complete
    assert branch.special() == []


def test_where_the_equations_stop_being_defined():
    assert reasons(follow("sqrt(p) - x", 1, (-1, 2), 1)) == ["singular", "bound"]
    low = follow("1 - x/p", 1, (0, 2), 1).ends[0]
    assert low.reason == "bound"
    assert 0 < low.point["p"] < 1e-6
    assert "singular" in low.message


@pytest.mark.parametrize("gap", [1e-4, 1e-8])
@pytest.mark.parametrize("level", [0, 1])
def test_no_jump_between_branches_that_nearly_cross(gap, level):
    branch = follow(f"(x - {level})*(p - x + {level}) + {gap}", -0.5, (-1, 1), level)
    assert branch.special() == []
    assert branch.stable.all()
    assert branch["x"][-1] == pytest.approx(level + 1, abs=1e-3)


def test_a_narrow_window_of_instability_is_found():
    branch = ct.continue_equilibria(oscillators("1e-8 - (p - 0.3)^2"), {"p": (-10, 10)})
    assert [h["p"] for h in branch.special("hopf")] == pytest.approx([0.2999, 0.3001], abs=1e-9)


def test_opposite_crossings_do_not_cancel():
    branch = ct.continue_equilibria(oscillators("p - 0.3", "0.301 - p"), {"p": (-10, 10)})
    assert [(h["p"], h.omega) for h in branch.special()] == [
        pytest.approx((0.3, 1)),
        pytest.approx((0.301, 2)),
    ]


def test_what_cannot_be_explained_is_reported():
    with pytest.warns(ct.ContinuationWarning, match="as another gains it"):
        together = ct.continue_equilibria(oscillators("p - 0.3", "0.3 - p"), {"p": (-10, 10)})
    with pytest.warns(ct.ContinuationWarning, match="unstable modes go from"):
        pole = follow("x/(p - 0.3)", 0, (0, 1), 0)
    assert not together.complete
    assert not pole.complete
    assert pole.special() == []


def test_max_steps_keeps_the_branch_and_warns():
    with pytest.warns(ct.ContinuationWarning, match="Raise max_steps"):
        branch = follow("p - x", 0.5, (0, 1), 0, max_steps=3)
    assert len(branch) == 7
    assert reasons(branch) == ["max_steps", "max_steps"]


def test_max_step_is_a_fraction_of_the_range():
    assert np.diff(follow("p*x - x", 0, (-50, 0.5), 0, max_step=0.01)["p"]).max() <= 0.505


@pytest.mark.parametrize("function", [ct.continue_equilibria, ct.diagram])
def test_ctrl_c_keeps_the_branch_so_far(function, monkeypatch):
    original, calls = EquilibriumSystem.prepare, iter(range(10**6))

    def prepare(self, node, previous):
        if next(calls) == 5:
            raise KeyboardInterrupt
        return original(self, node, previous)

    monkeypatch.setattr(EquilibriumSystem, "prepare", prepare)
    with pytest.warns(ct.ContinuationWarning, match="Interrupted"):
        result = function(ct.Model({"x": "p - x"}, {"p": 0.1}), {"p": (0, 1)})
    (branch,) = getattr(result, "branches", [result])
    assert len(branch) == 7
    assert branch.ends[1].reason == "interrupted"
    assert not result.complete


@pytest.mark.parametrize("start", [1e8, 1e-10])
@pytest.mark.parametrize("span", [(1e-6, 1e12), (0, 1e10)])
def test_states_and_parameters_over_many_decades(span, start):
    branch = follow("1e-10 + p*x^2/(1 + x^2/1e8) - x", 1, span, start)
    found = sorted((fold["x"], fold["p"]) for fold in branch.special("fold"))
    assert np.array(found) == pytest.approx(np.array([(2e-10, 2.5e9), (1e4, 2e-4)]), rel=1e-7)


def test_a_logarithmic_range_spreads_its_points_over_the_decades():
    def share_below_one(**options):
        return np.mean(follow("-p*x", 5, (0.01, 50), 0, **options)["p"] < 1)

    assert share_below_one(log=True) > 0.3 > share_below_one()


@pytest.mark.parametrize("seed", range(20))
def test_two_folds_close_to_a_lopsided_cusp_are_both_found(seed):
    """Along the branch dp/dx = (x² - gap²) exp(skew x), so p turns at x = ±gap."""
    gap, skew, start = np.random.default_rng(seed).uniform([0.003, 5, -0.6], [0.03, 25, -0.3])
    integral = f"exp({skew}*x)*((x^2 - {gap**2})/{skew} - 2*x/{skew**2} + 2/{skew**3})"
    value = ct.Model({"x": "x"}).evaluate(integral, np.array([start]))
    folds = follow(f"p - {integral}", value, (0, 0.05), start).special("fold")
    near = sorted(fold["x"] for fold in folds)
    assert near == pytest.approx([-gap, gap], rel=1e-6)


def test_a_breakdown_of_the_arithmetic_keeps_the_branch_so_far(monkeypatch):
    def prepare(self, node, previous):
        if node.u[-1] > 0.5:
            raise np.linalg.LinAlgError("singular matrix")
        return node

    monkeypatch.setattr(EquilibriumSystem, "prepare", prepare)
    with pytest.warns(ct.ContinuationWarning, match="broke down .singular matrix"):
        branch = follow("p - 1 - x", 0.1, (0, 1), 0)
    assert reasons(branch) == ["bound", "no_convergence"]
    assert 0.5 < branch["p"][-1] < 0.6
