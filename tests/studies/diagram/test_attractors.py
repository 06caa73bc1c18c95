import pytest

import continuation as ct
from continuation.core.settings import Settings, read_axes
from continuation.studies.diagram.attractors import with_stray_cycles
from continuation.studies.diagram.families import cycle_families


def gathered(model, over):
    settings, plain = Settings(read_axes(over, [1])), ct.diagram(model, over, cycles=False)
    known = cycle_families(plain.special("hopf"), settings, doublings=0)
    return with_stray_cycles(model, plain.branches, known, settings, doublings=0, max_period=None)


def test_a_range_without_a_hopf_point_has_its_cycles():
    model = ct.Model({"x": "y", "y": "mu*(1 - x^2)*y - x"}, {"mu": 2})
    (branch,) = gathered(model, {"mu": (1, 5)})
    assert branch.stable.all()
    assert branch[0].period == pytest.approx(6.6632868593, rel=1e-8)


def test_so_has_that_of_a_delay_equation():
    (branch,) = gathered(ct.load_model("hutchinson"), {"r": (1.7, 1.9)})
    assert [end.reason for end in branch.ends] == ["bound", "bound"]


def test_the_cycle_round_a_figure_of_eight_is_found():
    model = ct.Model({"x": "y", "y": "x - x^3 + (mu - x^2)*y"}, {"mu": 2})
    left, _, outer = gathered(model, {"mu": (0, 2)})
    assert outer.ends[0].limit["mu"] == pytest.approx(left.ends[1].limit["mu"], rel=1e-6)
    assert outer[-1].stable


@pytest.mark.parametrize("growth", ["a", "a + x^2", "a + y^2*sin(x)^2"])
def test_trajectories_that_escape_give_none(growth):
    model = ct.Model({"x": f"({growth})*x - y", "y": "x + a*y"}, {"a": 1})
    model = model.with_domain({"x": (-0.1, 0.1)})
    assert gathered(model, {"a": (0.5, 1)}) == []
