"""Diagrams over two parameters: each curve once, and regions that agree with the eigenvalues."""

import numpy as np
import pytest
import shapely

import continuation as ct
from benchmarks import cases
from benchmarks.planes import disagreements, regions_at, sirs_planes
from continuation.studies.diagram import plane

POSITIVE = (0, None)
SQUARE = {"a": (-2, 2), "b": (-2, 2)}
MUTUALISM = ct.Model(
    {"x": "x*(1 - x - a*y)", "y": "1.3*y*(1 - y - b*x)"},
    {"a": 0.5, "b": 0.5},
    domain={"x": POSITIVE, "y": POSITIVE},
)


def area(region):
    signs = [1 if shapely.is_ccw(shapely.linearrings(o)) else -1 for o in region.outlines]
    return np.dot(signs, [shapely.Polygon(outline).area for outline in region.outlines])


def areas(diagram):
    return {region.label: area(region) for region in diagram.regions}


def curve_kinds(diagram):
    return sorted(branch.kind for branch in diagram.branches)


@pytest.mark.parametrize("figure", range(6))
def test_the_sirs_planes(figure):
    _, model, over = sirs_planes()[figure]
    diagram = ct.diagram(model, over)
    assert diagram.complete and not diagram.special()
    assert curve_kinds(diagram) == ["branch_point"] * (1 + ("r" in over)) + ["hopf"]
    assert "E0 unstable, E1 unstable, E2 stable" in areas(diagram)
    assert sum(areas(diagram).values()) == pytest.approx(np.prod(np.ptp([*over.values()], axis=1)))
    assert not disagreements(diagram, 15)


def test_an_outline_follows_its_curve():
    diagram = ct.diagram(ct.Model({"x": "a + b*x - x**3"}, {"a": 0, "b": 1}), SQUARE)
    wedge = 4 / 3**1.5 * 2**2.5 / 2.5
    assert areas(diagram) == pytest.approx(
        {"1 stable": 16 - wedge, "2 stable, 1 unstable": wedge}, rel=2e-5
    )
    assert [point.kind for point in diagram.special()] == ["cusp"]
    for region in diagram.regions:
        assert regions_at(diagram, [*region.sample.values()]) == [region]


def test_a_closed_curve_makes_a_hole():
    diagram = ct.diagram(ct.Model({"x": "1 - a**2 - b**2 - x**2"}, {"a": 0, "b": 0}), SQUARE)
    expected = {"no feasible equilibrium": 16 - np.pi, "1 stable, 1 unstable": np.pi}
    assert areas(diagram) == pytest.approx(expected, rel=2e-5)
    assert curve_kinds(diagram) == ["fold"]


def test_an_equilibrium_that_passes_through_infinity_bounds_a_region():
    diagram = ct.diagram(MUTUALISM, SQUARE)
    assert areas(diagram)["3 unstable"] == pytest.approx(3 - np.log(4), rel=1e-4)


def test_the_edge_of_the_domain_bounds_a_region():
    model = ct.Model(
        {"x": "a - x + b*y", "y": "1 - y - x**2"}, {"a": 0.5, "b": 0.5}, domain=MUTUALISM.domain
    )
    diagram = ct.diagram(model, SQUARE)
    assert areas(diagram)["1 stable"] == pytest.approx(4.5, rel=1e-4)
    assert curve_kinds(diagram) == ["fold"] and not disagreements(diagram, 30)


def test_a_kink_bounds_a_region():
    data = cases.model("treatment_capacity").to_dict()
    model = ct.Model(**data | {"domain": dict.fromkeys("SIR", POSITIVE)})
    diagram = ct.diagram(model, {"lam": (0.005, 0.03), "I0": (0.1, 8)})
    assert curve_kinds(diagram) == ["border", "branch_point", "fold"]
    assert len(diagram.regions) == 4 and not disagreements(diagram, 30)


def test_curves_that_meet_are_gathered_once():
    diagram = ct.diagram(cases.model("lorenz84"), {"F": (1, 3), "Tf": (-0.07, 0.07)})
    assert curve_kinds(diagram) == ["fold", "hopf", "hopf", "hopf"]
    labels = sorted(point.kind.label for point in diagram.special())
    assert labels == ["BT", "BT", "CP", "GH", "GH", "HH", "HH", "ZH", "ZH"]
    assert not disagreements(diagram, 15)


def test_a_food_chain_has_no_fold_along_its_thresholds():
    model = ct.Model(
        {"x": "x*(1 - x) - grazing", "y": "grazing - d1*y - hunting", "z": "hunting - d2*z"},
        {"d1": 0.4, "d2": 0.01},
        define={"grazing": "5*x*y/(1 + 3*x)", "hunting": "0.1*y*z/(1 + 2*y)"},
        domain=dict.fromkeys("xyz", POSITIVE),
    )
    diagram = ct.diagram(model, {"d1": (0.1, 1.4), "d2": (0.001, 0.02)})
    assert curve_kinds(diagram) == ["branch_point", "branch_point", "fold", "hopf", "hopf"]
    assert not disagreements(diagram, 15)


def test_the_stable_region_of_a_delay_equation():
    model = ct.Model({"x": "r*x*(1 - x(t - tau))"}, {"r": 1, "tau": 1}, domain={"x": (0.1, 5)})
    diagram = ct.diagram(model, {"r": (0.5, 2), "tau": (0, 2)})
    stable = 2 * (np.pi / 4 - 0.5) + np.pi / 2 * np.log(8 / np.pi)  # below rτ = π/2
    assert areas(diagram)["1 stable"] == pytest.approx(stable, rel=2e-5)


def test_logarithmic_axes():
    model = ct.Model({"x": "x*(a*b - 1 - x)"}, {"a": 1, "b": 2}, domain={"x": POSITIVE})
    diagram = ct.diagram(model, {"a": (1e-3, 1e3), "b": (1e-2, 1e2)})
    for a, b in ((0.02, 49), (50, 0.0196), (1, 0.98)):
        below, above = (regions_at(diagram, [a, b * factor])[0].label for factor in (1, 1.04))
        assert (below, above) == ("1 stable", "1 stable, 1 unstable")


def test_a_missing_boundary_is_reported(monkeypatch):
    monkeypatch.setattr(plane, "leads_on_cut", lambda *_: ())
    monkeypatch.setattr(plane, "_ROUNDS", 1)
    with pytest.warns(ct.ContinuationWarning, match="A boundary is missing"):
        diagram = ct.diagram(ct.Model({"x": "a + b - x**2"}, {"a": 1, "b": 0}), SQUARE)
    assert not diagram.complete and diagram.regions[0].label.endswith("(uncertain)")


def test_a_parameter_that_is_not_used_is_refused():
    with pytest.raises(ct.ModelError, match="do not use the parameter 'b'"):
        ct.diagram(ct.Model({"x": "a - x"}, {"a": 0, "b": 0}), SQUARE)


def population(equations, over):
    model = ct.Model(equations, dict.fromkeys(over, 1), domain=dict.fromkeys(equations, POSITIVE))
    return ct.diagram(model, over)


def test_strains_that_exclude_each_other_have_no_cusp_where_they_are_neutral():
    equations = {"S": "0.02 - S*(0.02 + a*I + b*J)", "I": "I*(a*S - 0.52)", "J": "J*(b*S - 0.32)"}
    diagram = population(equations, {"a": (0, 2), "b": (0, 2)})
    assert diagram.complete and not diagram.special("cusp")
    assert areas(diagram)["1 stable"] == pytest.approx(0.52 * 0.32, rel=1e-6)


def test_extinction_at_zero_over_zero_bounds_a_region():
    equations = {"x": "x*(1 - x) - a*x*y/(x + y)", "y": "x*y/(x + y) - d*y"}
    diagram = population(equations, {"a": (1, 3), "d": (0.1, 0.9)})
    # The predator and its prey die out together where a(1 - d) > 1.
    assert diagram.complete
    assert areas(diagram)["1 unstable"] == pytest.approx(1.7 - np.log(2.7), rel=1e-4)


def test_a_model_may_degenerate_on_the_frame():
    equations = {"x": "x*(1 - x/k - y/(1 + x))", "y": "y*(x/(1 + x) - m)"}
    diagram = population(equations, {"k": (0.1, 10), "m": (0, 1)})
    assert diagram.complete and curve_kinds(diagram) == ["branch_point", "hopf"]
    assert min(branch["m"].min() for branch in diagram.branches) >= 0


def test_the_stability_chart_of_a_linear_delay_equation():
    model = ct.Model({"x": "a*x + b*x(t - 1)"}, {"a": -1, "b": -0.5})
    diagram = ct.diagram(model, {"a": (-1, 2), "b": (-3, 2)})
    omega = np.linspace(1e-6, 2.028757838, 2000)
    hopf = np.column_stack([omega / np.tan(omega), -omega / np.sin(omega)])
    assert diagram.complete
    assert areas(diagram)["1 stable"] == pytest.approx(shapely.Polygon([*hopf, (-1, 1)]).area, 1e-4)


def test_oscillations_across_an_edge_are_left_out():
    diagram = population({"x": "p*x(t - tau)/(1 + x) - x"}, {"p": (0, 4), "tau": (1, 3)})
    assert diagram.complete and curve_kinds(diagram) == ["branch_point"]


def test_equilibria_that_exist_only_in_a_corner_of_the_plane():
    """The sphere (x - 5)² + (1000 p)² + (1000 q)² = 1 lies beside the equilibrium x = 0."""
    model = ct.Model({"x": "x*(1 - (x - 5)^2 - 1e6*(p^2 + q^2))"}, {"p": 0.5, "q": 0.5})
    plane = ct.diagram(model, {"p": (0, 1), "q": (0, 1)})
    (folds,) = plane.branches
    assert np.hypot(folds["p"], folds["q"]) == pytest.approx(1e-3)
    assert plane.complete and len(plane.regions) == 2


def test_a_small_loop_round_the_models_own_values():
    text = "x*(1 - (x - 5)^2 - 1e4*((p - 0.6)^2 + (q - 0.35)^2))"
    plane = ct.diagram(ct.Model({"x": text}, {"p": 0.6, "q": 0.35}), {"p": (0, 1), "q": (0, 1)})
    assert [curve.ends[0].reason for curve in plane.branches] == ["closed"]


def test_a_curve_that_breaks_down_costs_no_other(monkeypatch):
    from continuation.studies.diagram import plane

    def trace_curve(seed, settings, kind, index, original=plane.trace_curve):
        if kind == "hopf":
            raise ZeroDivisionError("no pivot")
        return original(seed, settings, kind, index)

    monkeypatch.setattr(plane, "trace_curve", trace_curve)
    model = ct.Model({"x": "y", "y": "a + b*x + x**2 - x*y"}, {"a": -0.1, "b": -1})
    with pytest.warns(ct.ContinuationWarning, match="no pivot"):
        found = ct.diagram(model, {"a": (-1, 1), "b": (-2, 1)})
    assert [curve.kind for curve in found.branches] == ["fold"]
