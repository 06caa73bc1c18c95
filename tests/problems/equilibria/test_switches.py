import numpy as np
import pytest

import continuation as ct


def follow(text, value, start, **keywords):
    model = ct.Model({"x": text}, {"p": value}, start={"x": start}, **keywords)
    return ct.continue_equilibria(model, {"p": (-1, 2)})


@pytest.mark.parametrize(("value", "start"), [(1, 1), (0, 0)])
def test_a_branch_turns_at_a_kink_even_when_it_starts_there(value, start):
    branch = follow("p - abs(x)", value, start)
    (border,) = branch.special()
    assert (border.kind, border.details["passage"]) == ("border", "turns")
    assert branch["p"] == pytest.approx(abs(branch["x"]), abs=1e-12)
    assert {branch[0].stable, branch[-1].stable} == {True, False}


@pytest.mark.parametrize(
    "text", ["min(p, 1) - x", "(1 if p > 1 else p) - x", "p - max(p - 1, 0) - x"]
)
def test_a_branch_passes_a_kink(text):
    branch = follow(text, 0, 0)
    assert [(p.kind, p["p"]) for p in branch.special()] == [("border", pytest.approx(1))]
    assert branch["x"] == pytest.approx(np.minimum(branch["p"], 1), abs=1e-12)


def test_a_switch_that_is_not_in_force_is_no_border():
    assert follow("p - (x if x < 5 else abs(x))", 1, 1).special() == []


def test_a_branch_ends_at_a_jump():
    end = follow("p - x + heaviside(x - 1)", 0, 0).ends[1]
    assert (end.reason, end.point.kind, end.point["p"]) == ("jump", "border", pytest.approx(1))


def test_constant_removal_stabilises_extinction_whatever_the_eigenvalue():
    branch = follow("(p - 0.5)*x - 0.1*heaviside(x)", 1, 0, domain={"x": (0, None)})
    assert branch.stable.all()
    assert branch.special() == []
    assert not follow("(p - 3)*x + 0.1*heaviside(x)", 1, 0, domain={"x": (0, None)}).stable.any()


def test_an_equilibrium_that_stays_on_a_kink_is_flagged():
    with pytest.warns(ct.ContinuationWarning, match="lies on a switch"):
        follow("(p - 3)*x + 5*max(x, 0)", 1, 0)
