"""Models whose answer rounding once decided, and restatements that must not change an answer."""

import numpy as np
import pytest

import continuation as ct
from benchmarks import real, shake
from benchmarks.shakes import SHAKES
from continuation.core.branches import shortfalls
from continuation.studies.diagram import equilibria
from continuation.studies.diagram.equilibria import EquilibriumSurvey

WILD = [
    "branch_near_bound", "fast_binding", "phantoms_on_bound", "recursion", "singular_edge",
    "state_touches_zero", "stiff_hopf", "used_up_species",
]  # fmt: skip
SHAKEN = ["bykov_eq", "bykov_hopf_curve", "side_pitchfork", "stiff_hopf", "used_up_species"]
JOBS = {job.name: job for job in shake.jobs(cycles=False)}
POSITIVE = (0, None)


def words(diagram):
    return [sorted(sum(row.equilibria.values(), ())) for row in diagram.regimes()]


@pytest.mark.parametrize("name", WILD)
def test_wild_cases(name):
    found = shake.result(JOBS[name])
    assert list(real.faults(found, real.case(name)["expect"])) == []
    assert found.complete


@pytest.mark.parametrize("way", SHAKES)
@pytest.mark.parametrize("name", SHAKEN)
def test_a_restated_model_has_the_same_answer(name, way):
    assert list(shake.faults(JOBS[name], way)) == []


@pytest.mark.parametrize("speed", [1e4, 1e6, 1e8])
def test_the_error_of_a_fold_under_fast_binding_is_honest(speed):
    model = real.model_of(real.case("fast_binding")).with_parameters({"kf": speed})
    (fold,) = ct.continue_equilibria(model, {"s": (0.001, 0.2)}).special()
    # The fold of s = A - 4A²/(1 + A²), where (1 + A²)² = 8A.
    exact = min(root.real for root in np.roots([1, 0, 2, -8, 1]) if root.imag == 0)
    assert abs(fold["A"] / exact - 1) <= fold.error < 1e-10 * speed
    assert fold["s"] == pytest.approx(0.0635257174251, rel=1e-7)


@pytest.mark.parametrize("births", [0, 0.02])
@pytest.mark.parametrize("waning", [0, 0.3])
def test_a_birth_rate_of_zero_is_no_threshold(births, waning):
    equations = {
        "S": "mu*(1 - S) - 3*S*I + w*R",
        "I": "3*S*I - (1 + mu)*I",
        "R": "I - (w + mu)*R",
    }
    model = ct.Model(
        equations, {"mu": births, "w": waning}, start={"S": 0.4, "I": 0.1, "R": 0.5},
        domain=dict.fromkeys(equations, POSITIVE),
    )  # fmt: skip
    diagram = ct.diagram(model, {"mu": (0, 0.1)}, cycles=False)
    assert diagram.complete and diagram.special() == []
    assert words(diagram) == [["stable", "unstable"]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("p*x^(2/3) - x", ["stable", "unstable"]),
        ("-p*x*log(x)", ["stable", "unstable"]),
        ("x*(3 - x) - p*sqrt(x)", ["stable", "stable", "unstable"]),
    ],
)
def test_an_equilibrium_without_a_finite_jacobian_has_its_branch(text, expected):
    model = ct.Model({"x": text}, {"p": 1}, start={"x": 2}, domain={"x": POSITIVE})
    diagram = ct.diagram(model, {"p": (0.5, 1.5)}, cycles=False)
    assert diagram.complete and words(diagram) == [expected]
    assert (
        sorted(point.stable for point in diagram.at({"p": 0.77})).count(True) == len(expected) - 1
    )


@pytest.mark.parametrize("power", [2, 4])
def test_a_state_may_touch_zero(power):
    model = ct.Model({"x": "p - x", "y": f"x^{power} - y", "z": "y - z"}, {"p": -0.7})
    branch = ct.continue_equilibria(model, {"p": (-1, 1)})
    assert branch.complete and branch.special() == [] and len(branch) < 400


def test_the_origin_of_a_large_model_is_found_without_a_start():
    model = ct.Model(
        {f"x{i}": f"(p - {1 + i})*x{i} - x{(i + 1) % 60}^3" for i in range(60)}, {"p": 0}
    )
    diagram = ct.diagram(model, {"p": (0, 0.9)}, cycles=False)
    assert any(not branch.states.any() for branch in diagram.branches)


@pytest.mark.parametrize(("low", "high"), [(0, 1), (0, 1e5), (1e-9, 1e9)])
@pytest.mark.parametrize("centre", [0, 1.4e-6])
def test_branches_in_a_sliver_of_the_range(low, high, centre):
    """The circle (x - 5)² + ((p - centre)/1e-6)² = 1 lies beside the branch x = 0."""
    text = f"x*(1 - (x - 5)^2 - (1e6*(p - {centre}))^2)"
    model = ct.Model({"x": text}, {"p": 0.5}, start={"x": 0})
    folds = ct.diagram(model, {"p": (low, high)}, cycles=False).special("fold")
    expected = [value for value in (centre - 1e-6, centre + 1e-6) if value > 0]
    assert [fold["p"] for fold in folds] == pytest.approx(expected, rel=1e-8)


def test_an_empty_diagram_says_why():
    model = ct.Model({"x": "p + x^2"}, {"p": 1}, domain={"x": (-5, 5)})
    diagram = ct.diagram(model, {"p": (1, 2)}, cycles=False)
    assert diagram.complete and "proved that the domain holds no equilibrium" in diagram.search


@pytest.mark.parametrize(
    ("owner", "part"),
    [(EquilibriumSurvey, "_switch"), (equilibria, "stray_points"), (EquilibriumSurvey, "_search")],
)
def test_a_part_that_fails_becomes_a_note(monkeypatch, owner, part):
    def broken(*arguments):
        raise RecursionError("too deep")

    monkeypatch.setattr(owner, part, broken)
    model = ct.Model({"x": "p*x - x^2"}, {"p": -0.5}, start={"x": 0})
    with pytest.warns(ct.ContinuationWarning, match="too deep"):
        diagram = ct.diagram(model, {"p": (-1, 1)}, cycles=False)
    assert not diagram.complete and diagram.special("branch_point")


def test_flags_warn_only_where_they_leave_stability_in_doubt():
    model = ct.Model({"x": "p*x"}, {"p": -0.5}, start={"x": 0})
    branch = ct.continue_equilibria(model, {"p": (-1, 1)})
    branch[-1].flags = ("Other eigenvalues may be unstable.",)
    assert shortfalls(branch) == []
    branch[0].flags = branch[-1].flags
    assert shortfalls(branch)[0].startswith("1 point(s) are flagged, first at p = -1")


def test_a_line_of_equilibria_does_not_blur_the_points_beside_it():
    """Three like competitors have a plane of equilibria at w = 2/3, and Hopf points in pairs."""
    with pytest.warns(ct.ContinuationWarning, match="degenerate"):
        diagram = ct.diagram(
            real.model_of(real.case("symmetric_hopf")), {"w": (0.3, 0.7)}, cycles=False
        )
    assert [point["w"] for point in diagram.special("hopf")] == pytest.approx([1 / 3] * 3 + [0.4])


def test_a_threshold_that_rests_on_an_infinite_slope_is_flagged():
    model = ct.Model({"x": "2*x^p*(1 - x) - x"}, {"p": 1.2}, domain={"x": POSITIVE})
    with pytest.warns(ct.ContinuationWarning, match="root or logarithm"):
        diagram = ct.diagram(model, {"p": (0.5, 1.5)}, cycles=False)
    assert len(diagram.branches) == 2 and diagram.special("branch_point") == []
    assert [point["p"] for point in diagram.special("border")] == pytest.approx([1], abs=0.01)
