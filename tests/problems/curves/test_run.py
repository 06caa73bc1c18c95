"""Curves in two parameters, against the reference cases and closed forms."""

import numpy as np
import pytest

import continuation as ct
from benchmarks import cases
from continuation.model.field import Field
from continuation.problems.normal_forms.expansion import Expansion
from continuation.problems.normal_forms.simple import first_lyapunov

RUNS = [
    (name, run["name"])
    for name in cases.names()
    for run in cases.case(name)["runs"]
    if run["do"] == "bifurcation" and run["from"]["kind"] in ("fold", "hopf")
]
POSITIVE = (0, None)
SIRS_PLANE = {"r": (2.5, 6), "alpha": (0, 1.2)}
TAKENS = ct.Model(
    {"x": "y", "y": "a + b*x + x**2 - x*y"}, {"a": -0.1, "b": -1}, start={"x": -0.1, "y": 0}
)
TAKENS_PLANE = {"a": (-1, 1), "b": (-2, 1)}


def first(kind, model, over):
    return ct.continue_equilibria(model, over).special(kind)[0]


def kinds(branch):
    return sorted(point.kind.label for point in branch.special())


def reasons(branch):
    return sorted(end.reason for end in branch.ends)


@pytest.fixture(scope="module")
def sirs_hopf():
    return first("hopf", cases.model("sirs_r"), {"r": (2.5, 6)})


@pytest.mark.parametrize(("name", "run"), RUNS)
def test_reference_points_are_found_and_no_false_one(name, run):
    comparison = cases.compare(name, run)
    assert not comparison.faults
    # This curve is also that of abc_hopf_curve_hb3, whose list has one more point.
    extra = [0.03921175530851] if run == "abc_hopf_curve_hb1" else []
    assert [point["D"] for point in comparison.extra] == pytest.approx(extra, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "run"), [("siri", "siri_hopf_curve"), ("abc", "abc_hopf_curve_hb1")]
)
def test_l1_along_a_curve_is_that_of_a_single_point(name, run):
    curve = cases.result(name, run)
    for point in [p for p in curve if p.kind == "regular"][5::15]:
        l1, word = first_lyapunov(Expansion(Field(point.model), point.state), point.omega)
        assert (point.l1, point.criticality) == (pytest.approx(l1, rel=1e-7), word)


def test_the_sirs_threshold_is_where_r0_is_one():
    model = ct.load_model("sirs_logistic")
    point = first("branch_point", model, {"r": (2.35, 6)})
    curve = ct.continue_bifurcation(point, {"r": (0, 6), "alpha": (0, 1.5)})
    susceptible = 25 * (1 - 2.3 / curve["r"])
    r0 = 2.9 * susceptible / ((1 + curve["alpha"] * susceptible) * 2.301)
    assert abs(r0 - 1).max() < 1e-10
    assert not curve["I"].any() and not curve["R"].any()
    assert reasons(curve) == ["bound", "bound"] and not curve.special()


def test_a_threshold_that_depends_on_the_delay():
    infection = "beta*exp(-mu*tau)*S(t - tau)*I(t - tau)"
    model = ct.Model(
        {"S": "1 - mu*S - beta*S*I", "I": f"{infection} - I"},
        {"beta": 0.1, "mu": 0.2, "tau": 1},
        start={"S": 5, "I": 0},
    )
    point = first("branch_point", model, {"beta": (0.05, 1)})
    curve = ct.continue_bifurcation(point, {"beta": (0.05, 1), "tau": (0, 5)})
    assert curve["beta"] == pytest.approx(0.2 * np.exp(0.2 * curve["tau"]), rel=1e-11)
    assert sorted(curve["tau"][[0, -1]]) == [0, 5]


def test_a_threshold_in_a_conserved_total():
    model = ct.Model(
        {"S": "-beta*S*I + w*R", "I": "beta*S*I - I", "R": "I - w*R"},
        {"beta": 0.1, "w": 0.3},
        start={"S": 4, "I": 0, "R": 0},
    )
    point = first("branch_point", model, {"beta": (0.05, 1)})
    curve = ct.continue_bifurcation(point, {"beta": (0.05, 1), "total": (0.5, 10)})
    assert curve["beta"] * curve["total"] == pytest.approx(1, rel=1e-11)
    assert curve["total"].min() == pytest.approx(1) and not curve.special()


def test_a_backward_bifurcation_begins_where_the_fold_meets_the_threshold():
    model = ct.Model(
        {"S": "4 - S - beta*S*I", "I": "beta*S*I - I - c*I/(0.5 + I)"},
        {"beta": 0.1, "c": 0.1},
        domain={"I": POSITIVE},
        start={"S": 4, "I": 0},
    )
    over = {"beta": (0.1, 1), "c": (0.01, 1)}
    threshold = ct.continue_bifurcation(first("branch_point", model, {"beta": (0.1, 1)}), over)
    (meeting,) = threshold.special()
    fold = ct.continue_bifurcation(meeting, over)
    assert fold.kind == "fold" and fold["I"].max() > 0.5
    for point in (meeting, *fold.special("cusp")):
        # R0 = 1 gives 4β = 1 + 2c, and the quadratic term vanishes at β² = c.
        assert (point["beta"], point["I"]) == (pytest.approx(1 - 0.5**0.5, rel=1e-9), 0)
    assert len(fold.special("cusp")) == 1


def test_a_pitchfork_changes_its_criticality():
    model = ct.Model(
        {"x": "a*(x - 2) + b*(x - 2)**3 - (x - 2)**5"}, {"a": -1, "b": -1}, start={"x": 2}
    )
    over = {"a": (-1, 1), "b": (-2, 2)}
    curve = ct.continue_bifurcation(first("branch_point", model, {"a": (-1, 1)}), over)
    (change,) = curve.special()
    assert abs(curve["a"]).max() < 1e-12 and change.kind == "cusp" and abs(change["b"]) < 1e-10
    folds = ct.continue_bifurcation(change, over)
    assert folds.kind == "fold" and np.ptp(folds["x"]) > 1.9
    assert folds["a"] == pytest.approx(-(folds["b"] ** 2) / 4, abs=1e-9)


@pytest.mark.parametrize("imperfection", ["e", "e**2", "1e-5*e"])
def test_a_branch_point_that_does_not_persist_is_refused(imperfection):
    model = ct.Model({"x": f"x*(a - x) + {imperfection}"}, {"a": -1, "e": 0}, start={"x": 0})
    point = first("branch_point", model, {"a": (-1, 1)})
    with pytest.raises(ct.StartError, match="does not persist"):
        ct.continue_bifurcation(point, {"a": (-1, 1), "e": (-1, 1)})


def test_switching_at_a_bogdanov_takens_point():
    hopf = ct.continue_bifurcation(first("hopf", TAKENS, {"a": (-1, 0.2)}), TAKENS_PLANE)
    (takens,) = hopf.special()
    assert takens.coefficients == pytest.approx({"a": 1, "b": -1})
    assert reasons(hopf) == ["bifurcation", "bound"] and hopf["b"].max() < 1e-12
    fold = ct.continue_bifurcation(takens, TAKENS_PLANE)
    assert fold.kind == "fold" and kinds(fold) == ["BT"]
    assert fold["a"] == pytest.approx(fold["b"] ** 2 / 4, abs=1e-12)
    for again in (
        ct.continue_bifurcation(fold.special()[0], TAKENS_PLANE),
        ct.continue_bifurcation(takens, TAKENS_PLANE, curve="hopf"),
    ):
        assert again.kind == "hopf" and kinds(again) == ["BT"]
        assert again["omega"][1:-1] ** 2 == pytest.approx(-again["b"][1:-1])


@pytest.mark.parametrize("seed", range(12))
def test_coefficients_of_a_bogdanov_takens_point_do_not_depend_on_rounding(seed):
    shifts = np.random.default_rng(seed).uniform(0.9, 1.1, 3)
    model = TAKENS.with_parameters({"b": -shifts[0]})
    plane = {"a": (-shifts[1], 1), "b": (-2, shifts[2])}
    for kind in ("hopf", "fold"):
        (takens,) = ct.continue_bifurcation(first(kind, model, {"a": (-1, 0.5)}), plane).special()
        assert takens.coefficients == pytest.approx({"a": 1, "b": -1})


def test_switching_at_zero_hopf_and_hopf_hopf_points():
    fold = cases.result("lorenz84", "lorenz84_fold_curve")
    hopf = ct.continue_bifurcation(fold.special("zero_hopf")[0], fold.over)
    assert kinds(hopf) == ["HH", "HH", "ZH", "ZH"]
    assert kinds(ct.continue_bifurcation(hopf.special("zero_hopf")[0], fold.over)) == kinds(fold)
    assert kinds(ct.continue_bifurcation(hopf.special("hopf_hopf")[0], fold.over)) == [
        "BT",
        "GH",
        "HH",
    ]


def test_switching_where_symmetry_holds_the_zero_root():
    hopf = cases.result("shayer_campbell", "shayer_campbell_hopf_curve")
    pitchfork = ct.continue_bifurcation(
        hopf.special("bogdanov_takens")[0], {"a21": (1, 3), "taus": (1, 2)}
    )
    assert pitchfork.kind == "branch_point" and pitchfork["a21"] == pytest.approx(2.25)
    (takens,) = pitchfork.special("bogdanov_takens")
    assert takens["taus"] == pytest.approx(1.3, abs=1e-9)
    back = ct.continue_bifurcation(takens, pitchfork.over)
    assert back.kind == "hopf" and back["a21"].min() == 1


def test_any_point_of_a_hopf_curve_gives_its_cycles(sirs_hopf):
    (point,) = ct.continue_bifurcation(sirs_hopf, SIRS_PLANE, mark={"alpha": 0.5}).special("marked")
    assert point.criticality == "supercritical"
    cycles = ct.continue_cycles(point, {"r": (2.5, point["r"] + 0.01)})
    assert cycles["period"] == pytest.approx(2 * np.pi / point.omega, rel=0.05)


def test_a_closed_curve_is_followed_once_even_if_it_grazes_a_bound():
    model = ct.Model({"x": "1 - a**2 - b**2 - x**2"}, {"a": 0, "b": 0.3}, start={"x": 1})
    fold = first("fold", model, {"a": (-2, 2)})
    for top, ends in ((2, "closed"), (0.98, "bound")):
        curve = ct.continue_bifurcation(fold, {"a": (-2, 2), "b": (-top, top)})
        turn = np.unwrap(np.arctan2(curve["b"], curve["a"]))
        assert reasons(curve) == [ends, ends] and abs(curve["b"]).max() <= top
        assert np.ptp(turn) == pytest.approx(2 * np.pi - 2 * np.arccos(min(top, 1)), abs=1e-8)


def test_a_start_outside_or_on_the_edge(sirs_hopf):
    for low in (0.21, 0.4):
        curve = ct.continue_bifurcation(sirs_hopf, {"r": (2.5, 6), "alpha": (low, 0.9)})
        assert sorted(curve["alpha"][[0, -1]]) == [low, 0.9] and curve.complete
    with pytest.raises(ct.StartError, match="outside the ranges"):
        ct.continue_bifurcation(sirs_hopf, {"r": (2.4, 2.5), "alpha": (0.4, 0.9)})


def test_a_curve_restarts_from_its_end(sirs_hopf):
    short = ct.continue_bifurcation(sirs_hopf, {"r": (2.5, 6), "alpha": (0.2, 0.3)})
    curve = ct.continue_bifurcation(short[-1], SIRS_PLANE, mark={"r": 4})
    found = sorted(point["alpha"] for point in curve.special("marked"))
    assert found == pytest.approx([0.112585524876, 1.053622248146], rel=1e-10)


def test_a_fold_ends_on_a_kink_and_passes_one_that_is_smooth():
    def curve(term):
        model = ct.Model({"x": f"a - (x - b)**2 + {term}"}, {"a": 1, "b": -1}, start={"x": -2})
        fold = first("fold", model, {"a": (-1, 1)})
        return ct.continue_bifurcation(fold, {"a": (-1, 1), "b": (-2, 2)})

    kinked, smooth = curve("-max(x, 0)"), curve("-max(x, 0)**2/10")
    assert reasons(kinked) == ["bifurcation", "bound"] and kinked["b"].max() == pytest.approx(0)
    assert smooth["a"] == pytest.approx(np.maximum(smooth["b"], 0) ** 2 / 11, abs=1e-11)
    assert smooth["b"].max() == 2


def test_a_fold_that_runs_to_infinity():
    model = ct.Model({"x": "1 - 2*a*x + b*x**2"}, {"a": 1, "b": 0.5}, start={"x": 0.5})
    fold = first("fold", model, {"b": (0.1, 2)})
    curve = ct.continue_bifurcation(fold, {"a": (-1, 2), "b": (-1, 2)})
    assert reasons(curve) == ["bound", "unbounded"] and curve["x"].max() > 1e4


def test_a_curve_over_many_decades():
    model = ct.Model({"x": "a - 2*x + b*x**2"}, {"a": 1, "b": 0.5}, start={"x": 0.5})
    fold = first("fold", model, {"b": (0.1, 2)})
    curve = ct.continue_bifurcation(fold, {"a": (1e-5, 1e5), "b": (1e-4, 1e4)})
    assert curve["a"] * curve["b"] == pytest.approx(1, rel=1e-10)
    assert sorted(curve["b"][[0, -1]]) == [1e-4, 1e4]


def test_a_centre_has_no_generalized_hopf_points():
    model = ct.Model(
        {"x": "x*(b - y) + a*x*(1 - x)", "y": "y*(x - 1)"},
        {"a": 0.5, "b": 1},
        start={"x": 1, "y": 1},
    )
    curve = ct.continue_bifurcation(
        first("hopf", model, {"a": (-0.5, 0.6)}), {"a": (-1, 1), "b": (0.2, 3)}
    )
    assert not curve.special() and {point.criticality for point in curve} == {"degenerate"}


@pytest.mark.parametrize("seed", range(4))
def test_units_do_not_matter(seed):
    sx, sy, time, unit = 10.0 ** np.random.default_rng(seed).uniform(-6, 6, 4)
    model = ct.Model(
        {
            "x": "T*X*(-u1 + D/U*(1 - u1)*exp(u2))",
            "y": "T*Y*(-u2 + 14*D/U*(1 - u1)*exp(u2) - beta*u2)",
        },
        {"D": 0.01 * unit, "beta": 2, "X": sx, "Y": sy, "T": time, "U": unit},
        define={"u1": "x/X", "u2": "y/Y"},
        start={"x": 0.01 * sx, "y": 0.05 * sy},
    )
    branch = ct.continue_equilibria(model, {"D": (0, 0.2 * unit)})
    over = {"D": (1e-3 * unit, 0.5 * unit), "beta": (0, 10)}
    curves = [ct.continue_bifurcation(branch.special(kind)[0], over) for kind in ("fold", "hopf")]
    found = {point.kind.label: point["beta"] for curve in curves for point in curve.special()}
    assert found == pytest.approx(
        {"BT": 2.073184903713, "CP": 2.5, "GH": 0.8447737413628}, rel=1e-9
    )


def test_bad_input_names_its_cause(sirs_hopf):
    branch = ct.continue_equilibria(TAKENS, {"a": (-1, 0.2)})
    idle = ct.Model(**TAKENS.to_dict() | {"parameters": {**TAKENS.parameters, "idle": 1}})
    for error, words, point, over, options in (
        (ct.ArgumentError, "regular point has no curve", branch[1], TAKENS_PLANE, {}),
        (ct.ArgumentError, "not a Branch", branch, TAKENS_PLANE, {}),
        (ct.ArgumentError, "two parameter", sirs_hopf, {"r": (2, 6)}, {}),
        (ct.ArgumentError, "No fold curve starts", sirs_hopf, SIRS_PLANE, {"curve": "fold"}),
        (ct.ModelError, "Did you mean 'alpha'", sirs_hopf, {"r": (2, 6), "alfa": (0, 1)}, {}),
        (
            ct.ModelError,
            "do not use",
            first("hopf", idle, branch.over),
            {"a": (-1, 1), "idle": (0, 2)},
            {},
        ),
    ):
        with pytest.raises(error, match=words):
            ct.continue_bifurcation(point, over, **options)


def test_running_out_of_steps_warns_and_keeps_the_curve(sirs_hopf):
    with pytest.warns(ct.ContinuationWarning, match="max_steps"):
        curve = ct.continue_bifurcation(sirs_hopf, SIRS_PLANE, max_steps=5)
    assert len(curve) == 11 and not curve.complete


def test_a_hopf_curve_ends_where_two_thresholds_cross():
    rates = {
        "x": "x*(a - 0.763*x - 0.007*y - 0.897*z)",
        "y": "y*(b - 0.522*x - 0.762*y - 0.325*z)",
        "z": "z*(1 - 0.903*x - 0.724*y - 0.984*z)",
    }
    model = ct.Model(rates, {"a": 0.88, "b": 0.4}, domain=dict.fromkeys(rates, POSITIVE))
    (hopf,) = ct.diagram(model, {"a": (0, 2)}, cycles=False).special("hopf")
    curve = ct.continue_bifurcation(hopf, {"a": (-1, 2), "b": (-1, 2)})
    assert kinds(curve) == ["BP", "BP"] and reasons(curve) == ["bifurcation"] * 2
    found = sorted([point["a"], point["b"]] for point in curve.special())
    expected = [[0.763 / 0.903, 0.522 / 0.903], [0.897 / 0.984, 0.325 / 0.984]]
    assert np.array(found) == pytest.approx(np.array(expected), abs=1e-8)


@pytest.mark.parametrize("coupling", [(0.24, -1.213), (-0.343, 0.056)])
def test_folds_pass_through_a_pitchfork_that_changes_its_criticality(coupling):
    model = ct.Model(
        {"x": f"-x + tanh(a*x + {coupling[0]}*y)", "y": f"-1.5*y + tanh({coupling[1]}*x + b*y)"},
        {"a": 0, "b": 0},
    )
    plane = ct.diagram(model, {"a": (-1, 4), "b": (-1, 4)})
    on_thresholds, on_folds = (
        sorted(
            p["a"]
            for b in plane.branches
            if b.kind == kind
            for p in b.special("cusp")
            if not p.state.any()
        )
        for kind in ("branch_point", "fold")
    )
    assert on_thresholds and on_folds == pytest.approx(on_thresholds, abs=1e-6)


def test_a_generalized_hopf_point_leads_to_its_fold_of_cycles():
    growth = "(a + b*(x**2 + y**2) - (x**2 + y**2)**2)"
    model = ct.Model(
        {"x": f"{growth}*x - y", "y": f"x + {growth}*y"}, {"a": -1, "b": -1}, start={"x": 0, "y": 0}
    )
    over = {"a": (-1, 1), "b": (-1, 1)}
    (bautin,) = ct.continue_bifurcation(first("hopf", model, {"a": (-1, 1)}), over).special()
    assert bautin.coefficients["l2"] == pytest.approx(-4)
    folds = ct.continue_bifurcation(bautin, over)
    assert folds.kind == "cycle_fold" and folds["b"].max() == 1
    assert folds["a"] == pytest.approx(-(folds["b"] ** 2) / 4, abs=1e-7)


def test_the_two_sides_of_an_excursion_are_labelled():
    model = ct.Model({"x": "1 - a**2 - b**2 - x**2"}, {"a": 0, "b": 0.3}, start={"x": 1})
    fold = first("fold", model, {"a": (-2, 2)})
    curve = ct.continue_bifurcation(fold, {"a": (-2, 2), "b": (-0.98, 0.98)})
    one, other = (index for index, point in enumerate(curve) if "gap" in point.details)
    assert other == one + 1 and curve[one]["b"] == curve[other]["b"] in (-0.98, 0.98)


def test_a_coefficient_lost_in_rounding_makes_no_point():
    model = ct.Model(
        {"x": "a - (b + 1)*x + x**2*y", "y": "b*x - x**2*y"},
        {"a": 1, "b": 1},
        start={"x": 1, "y": 1},
    )
    curve = ct.continue_bifurcation(first("hopf", model, {"b": (0, 6)}), {"a": (0, 3), "b": (0, 6)})
    assert curve["a"].min() < 1e-7 and not curve.special()


def test_a_hopf_curve_that_is_double_throughout():
    equations = {}
    for i, j, k in ("012", "120", "201"):
        equations[f"x{i}"] = f"a - (b + 1)*x{i} + x{i}**2*y{i} + 0.1*(x{j} + x{k} - 2*x{i})"
        equations[f"y{i}"] = f"b*x{i} - x{i}**2*y{i} + 0.1*(y{j} + y{k} - 2*y{i})"
    ring = ct.Model(equations, {"a": 1, "b": 2.2}, start=dict.fromkeys(equations, 1))
    hopf = first("hopf", ring, {"b": (2.1, 3)})
    curve = ct.continue_bifurcation(hopf, {"a": (0.6, 2), "b": (1, 4)})
    assert curve.complete and curve["b"] == pytest.approx(1.6 + curve["a"] ** 2, rel=1e-10)
    assert {(point.unstable_count, point.criticality) for point in curve} == {(2, "degenerate")}
    assert np.isnan(curve["l1"]).all()


def test_curves_of_stiff_models():
    from benchmarks import real

    binding, network = (real.model_of(real.case(name)) for name in ("fast_binding", "stiff_hopf"))
    over = {"s": (0.001, 0.2), "kf": (1e5, 1e8)}
    folds = ct.continue_bifurcation(first("fold", binding, {"s": over["s"]}), over)
    assert reasons(folds) == ["bound", "bound"] and folds.special() == []
    assert folds["s"] == pytest.approx(0.0635257174251, rel=1e-6)  # whatever the speed of binding
    over = {"k9": (1e-4, 1e-3), "k5": (0.015, 0.02)}
    end = ct.continue_bifurcation(first("hopf", network, {"k9": over["k9"]}), over)[-1]
    again = first("hopf", network.with_parameters({"k5": end["k5"]}), {"k9": over["k9"]})
    assert again["k9"] == pytest.approx(end["k9"], rel=1e-7)
