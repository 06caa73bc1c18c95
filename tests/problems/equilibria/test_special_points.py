import numpy as np
import pytest

import continuation as ct

SPAN = {"p": (-1, 1)}


def focus(cubic, start=0.0):
    radius = f"({cubic})*(x^2 + y^2)"
    equations = {"x": f"p*x - 3*y + x*{radius}", "y": f"3*x + p*y + y*{radius}"}
    return ct.Model(equations, {"p": start}, start={"x": 0, "y": 0})


@pytest.mark.parametrize(
    ("cubic", "criticality"), [(-1, "supercritical"), (0.5, "subcritical"), (0, "degenerate")]
)
def test_hopf_normal_form(cubic, criticality):
    (hopf,) = ct.continue_equilibria(focus(cubic, -0.5), SPAN).special()
    assert (hopf.kind, hopf.criticality) == ("hopf", criticality)
    assert (hopf["p"], hopf.omega, hopf.l1) == pytest.approx((0, 3, 2 * cubic / 3), abs=1e-13)
    assert hopf.details["crossing"] == "destabilising"
    assert not hopf.stable


def test_l1_that_cancels_is_degenerate():
    equations = {"x": "p*x - y + x^2 + x*y - x^3/3", "y": "x + p*y"}  # f_xxx + f_xy f_xx = 0
    (hopf,) = ct.continue_equilibria(
        ct.Model(equations, {"p": -0.5}, start={"x": 0, "y": 0}), SPAN
    ).special()
    assert hopf.criticality == "degenerate"


def test_a_neutral_saddle_or_a_centre_is_no_hopf_point():
    saddle = ct.Model({"x": "(1 + p/2)*x", "y": "-y"}, {"p": 0.5})
    centre = ct.Model(
        {"x": "x*(2 + p - y)", "y": "y*(x - 1.3)"}, {"p": 0}, start={"x": 1.2, "y": 2}
    )
    assert ct.continue_equilibria(saddle, SPAN).special() == []
    neutral = ct.continue_equilibria(centre, SPAN)
    assert neutral.special() == []
    assert {(point.stable, point.unstable_count) for point in neutral} == {(False, 0)}


@pytest.mark.parametrize("span", [(-1, 1), (0, 1)])
@pytest.mark.parametrize(
    ("text", "kind"),
    [("p - x^2", "fold"), ("p*x - x^2", "branch_point"), ("p*x - x^3", "branch_point")],
)
def test_a_start_exactly_on_a_special_point_even_at_a_bound(text, kind, span):
    branch = ct.continue_equilibria(ct.Model({"x": text}, {"p": 0}, start={"x": 0}), {"p": span})
    (point,) = branch.special()
    assert (point.kind, point["p"]) == (kind, 0)
    assert branch["p"].max() == 1


@pytest.mark.parametrize("span", [(-1, 1), (-1, 0), (0, 1)])
def test_a_start_exactly_on_a_hopf_point(span):
    assert [p.kind for p in ct.continue_equilibria(focus(-1), {"p": span}).special()] == ["hopf"]


@pytest.mark.parametrize("seed", range(12))
def test_switching_between_curved_branches_in_mixed_coordinates(seed):
    """Two parabolas cross at a random place, in coordinates that hide the zero eigenvalue."""
    generator = np.random.default_rng(seed)
    where, slope, other, bend, mix = generator.uniform(
        [-0.5, 0.3, -2, -0.1, -1], [0.5, 2, -0.3, 0.1, 1]
    )
    first, second = f"({slope}*m + {bend}*m^2)", f"({other}*m)"
    model = ct.Model(
        {"x": f"(z - {first})*(z - {second}) - {mix}*(z - y)", "y": "z - y"},
        {"p": -1},
        define={"m": f"p - {where}", "z": f"x + {mix}*y - 2"},
    )
    branch = ct.continue_equilibria(model, SPAN)
    (point,) = branch.special("branch_point")
    assert point.branching == "transcritical"
    assert abs(point["p"] - where) < max(1e-12, 20 * point.error) < 1e-8
    switched = ct.continue_equilibria(point, SPAN)
    on_second = [np.allclose(b["z"], other * b["m"], atol=1e-9) for b in (branch, switched)]
    assert sorted(on_second) == [False, True]


@pytest.mark.parametrize("unit", [1e-10, 1, 1e8])
def test_a_pitchfork_from_either_branch_in_any_units(unit):
    model = ct.Model({"x": f"(p - 0.25)*x - x^3/{unit**2}"}, {"p": -1}, start={"x": 0})
    (from_trunk,) = ct.continue_equilibria(model, SPAN).special()
    side = ct.continue_equilibria(from_trunk, SPAN)
    (from_side,) = side.special()
    for point in (from_trunk, from_side):
        assert (point.branching, point.criticality) == ("pitchfork", "supercritical")
        assert point["p"] == pytest.approx(0.25, abs=1e-12)
    assert sorted(side["x"][[0, -1]]) == pytest.approx(
        unit * 0.75**0.5 * np.array([-1, 1]), rel=1e-10
    )
    assert not ct.continue_equilibria(from_side, SPAN)["x"].any()


@pytest.mark.parametrize(
    ("sign", "direction", "side"), [(-1, "forward", "feasible"), (1, "backward", "infeasible")]
)
def test_direction_of_a_transcritical_point(sign, direction, side):
    model = ct.Model({"I": f"p*I + {sign}*I^2"}, {"p": -1}, start={"I": 0}, domain={"I": (0, None)})
    (point,) = ct.continue_equilibria(model, SPAN).special()
    assert (point.details["direction"], point.details["attracts"]) == (direction, f"{side} side")


def test_fold_coefficient():
    model = ct.Model({"x": "p + 3*x^2", "y": "x - y"}, {"p": -0.5}, start={"x": -1, "y": -1})
    (fold,) = ct.continue_equilibria(model, SPAN).special()
    assert abs(fold.coefficients["a"]) == pytest.approx(3 / 2**0.5)  # q = (1, 1)/√2


def test_a_double_zero_eigenvalue_is_a_degenerate_branch_point():
    ring = {f"x{i}": f"p/(1 + (x{(i + 1) % 3} + x{(i + 2) % 3})^3) - x{i}" for i in range(3)}
    branch = ct.continue_equilibria(ct.Model(ring, {"p": 0.1}), {"p": (0, 6)})
    (point,) = branch.special()
    assert (point.branching, point["p"]) == (
        "degenerate",
        pytest.approx(1.5 * 2 ** (1 / 3), rel=1e-9),
    )
    assert branch.complete


@pytest.mark.parametrize("inhibition", np.linspace(0.55, 1.2, 16))
def test_no_false_fold_beside_a_pitchfork_met_on_its_side_branch(inhibition):
    equations = {
        x: f"0.1 + (S*{x})^2/((S*{x})^2 + (D*{y})^2 + 0.25) - {x}" for x, y in ("XY", "YX")
    }
    model = ct.Model(equations, {"S": 0.3, "D": inhibition}, start={"X": 0.1, "Y": 0.1})
    first = ct.continue_equilibria(model, {"S": (0.3, 2.5)}).special("branch_point")[0]
    loop = ct.continue_equilibria(first, {"S": (0.3, 2.5)})
    assert sorted(point.kind.label for point in loop.special()) == ["BP"] * 2 + ["LP"] * 4
