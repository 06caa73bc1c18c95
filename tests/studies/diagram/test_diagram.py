import numpy as np
import pytest

import continuation as ct

U, S, NONE = "unstable", "stable", "infeasible"
# Table 5 of Ghosh, Ghosh and Sarkar (2018), and its thresholds computed in 30 digits.
TABLE = {
    "r": [(S, NONE, NONE), (U, S, NONE), (U, U, S), (U, U, U)],
    "alpha": [(U, U, S), (U, U, U), (U, U, S), (U, S, NONE)],
    "beta": [(U, S, NONE), (U, U, S), (U, U, U)],
    "k": [(U, S, NONE), (U, U, S), (U, U, U)],
}
THRESHOLDS = {
    "r": [2.3, 2.391060113991, 3.136280348254],
    "alpha": [0.112585524876, 1.053622248146, 1.166203952246],
    "beta": [0.699774705882, 1.268125152217],
    "k": [2.240210215641, 15.685111444462],
}
L1 = {
    "r": [-0.0148671718017],
    "alpha": [-0.0056089678045, -0.0438763955024],
    "beta": [-0.0117998136255],
    "k": [-0.0174766805647],
}


@pytest.mark.parametrize("unit", [1, 1e6, 1e-9])
@pytest.mark.parametrize("name", TABLE)
def test_table_5_in_any_unit_of_population(sirs, name, unit):
    factors = {"r": 1, "k": unit, "beta": 1 / unit, "alpha": 1 / unit}
    values = {p: v * factors.get(p, 1) for p, v in sirs.parameters.items()}
    model = ct.Model(sirs.equations, values, define=sirs.define, domain=sirs.domain)
    found = ct.diagram(model, {name: np.array(sirs.ranges[name]) * factors[name]}, cycles=False)
    regimes = found.regimes()
    assert found.complete
    assert regimes.names == ("E0", "E1", "E2")
    assert [tuple(row[e] for e in regimes.names) for row in regimes] == TABLE[name]
    expected = pytest.approx(np.array(THRESHOLDS[name]) * factors[name], rel=1e-10, abs=0)
    assert np.array(regimes.thresholds) == expected
    assert np.array([point[name] for point in found.special()]) == expected
    assert [h.l1 * unit**2 for h in found.special("hopf")] == pytest.approx(L1[name], rel=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_other_parameter_values_against_the_jacobian_written_out(sirs, seed):
    generator = np.random.default_rng(seed)
    model = sirs.with_parameters(
        {p: v * generator.uniform(0.7, 1.3) for p, v in sirs.parameters.items()}
    )
    k, beta, alpha, d, mu, gamma = (
        model.parameters[p] for p in ("k", "beta", "alpha", "d", "mu", "gamma")
    )
    first, second, hopf = ct.diagram(model, {"r": (0, 30)}, cycles=False).special()
    s, r = (d + gamma) / (beta - alpha * (d + gamma)), hopf["r"]
    assert (first["r"], second["r"]) == pytest.approx((d, d / (1 - s / k)), rel=1e-10)
    i = (r * s * (1 - s / k) - d * s) / (d + gamma - mu * gamma / (d + mu))
    force = beta * i / (1 + alpha * s) ** 2
    jacobian = [[r - 2 * r * s / k - force - d, -d - gamma, mu], [force, 0, 0], [0, gamma, -d - mu]]
    assert abs(np.linalg.eigvals(jacobian) - 1j * hopf.omega).min() < 1e-10


@pytest.mark.parametrize("seed", range(12))
def test_rescaling_states_time_and_parameter_moves_no_point(seed):
    x, y, time, unit = 10 ** np.random.default_rng(seed).uniform([-10, -10, -6, -8], [8, 8, 6, 8])
    model = ct.Model(
        {"X": f"{x * time}*(-u + rate)", "Y": f"{y * time}*(-3*v + 14*rate)"},
        {"P": 0},
        define={"u": f"X/{x}", "v": f"Y/{y}", "rate": f"P/{unit}*(1 - u)*exp(v)"},
        start={"X": 0, "Y": 0},
    )
    for function, options in ((ct.continue_equilibria, {}), (ct.diagram, {"cycles": False})):
        points = sorted(
            function(model, {"P": (0, 0.2 * unit)}, **options).special(), key=lambda p: p["P"]
        )
        assert [point.kind for point in points] == ["fold", "fold", "hopf"]
        expected = [0.08893184618577, 0.1057389782717, 0.13090004482]  # reference/ab.json
        assert [point["P"] / unit for point in points] == pytest.approx(expected, rel=1e-9)
        assert points[2].omega / time == pytest.approx(4.0077746629, rel=1e-9)


def test_an_isola_and_a_branch_beyond_infinity_are_found_once_each():
    isola = ct.diagram(
        ct.Model({"x": "x*(0.04 - (x - 3)^2 - (p - 0.5)^2)"}, {"p": 0}), {"p": (0, 1)}
    )
    assert [[end.reason for end in b.ends] for b in isola.branches] == [
        ["bound"] * 2,
        ["closed"] * 2,
    ]
    assert [len(sum(row.equilibria.values(), ())) for row in isola.regimes()] == [1, 3, 1]
    assert len(ct.diagram(ct.Model({"x": "1 - p*x"}, {"p": 1}), {"p": (-1, 2)}).branches) == 2


def test_bistability_and_the_edge_of_the_domain_are_regimes():
    model = ct.Model({"x": "p + x - x^3"}, {"p": 0}, domain={"x": (-1.2, None)})
    regimes = ct.diagram(model, {"p": (-1, 1)}).regimes()
    fold = 2 / 27**0.5
    assert regimes.thresholds == pytest.approx((1.2 - 1.2**3, -fold, fold))
    assert [row.attractors for row in regimes] == [0, 1, 2, 1]
    assert "bistable" in str(regimes)


def test_points_outside_the_domain_are_given_on_request():
    model = ct.Model({"x": "p - (x + 1)^2"}, {"p": 4}, domain={"x": (0, None)})
    found = ct.diagram(model, {"p": (-1, 5)})
    assert found.special() == []
    assert [point.kind.label for point in found.special(infeasible=True)] == ["LP"]


def test_a_symmetric_ring_gets_all_its_branches_and_a_warning():
    ring = {f"x{i}": f"(p - 2)*x{i} - x{i}^3 + x{(i + 1) % 3} + x{(i + 2) % 3}" for i in range(3)}
    with pytest.warns(ct.ContinuationWarning, match="degenerate"):
        found = ct.diagram(ct.Model(ring, {"p": -1}), {"p": (-1, 4)})
    assert all(branch.complete for branch in found.branches)
    assert len(sum(found.regimes()[-1].equilibria.values(), ())) == 15
    assert len(ct.find_equilibria(found.model.with_parameters({"p": 3.5}))) == 15
    assert [point["p"] for point in found.special()] == pytest.approx([0, 3], abs=1e-8)


def test_equations_that_give_nan_at_the_start_are_refused():
    with pytest.raises(ct.StartError, match="gives NaN"):
        ct.diagram(ct.Model({"x": "p + log(x)"}, {"p": 1}, start={"x": -1}), {"p": (0, 2)})


def test_cycles_that_would_leave_the_domain_at_once_are_not_followed():
    growth = {"x": "2*x(t - tau)*exp(-x) - x", "y": "y*(1 - y(t - 0.5*tau))"}
    model = ct.Model(growth, {"tau": 1}, domain={"x": (0, 0.5), "y": (0.5, None)})
    found = ct.diagram(model, {"tau": (2.5, 3.5)})
    across, within = found.special("hopf")
    assert (across["tau"], within["tau"]) == pytest.approx((5 * np.pi / 27**0.5, np.pi))
    assert [b.ends[0].limit for b in found.branches if b.kind == "cycles"] == [within]


def neurons(weights, decay):
    b, c, d = weights
    equations = {"x": f"-x + tanh(a*x + {b}*y)", "y": f"-{decay}*y + tanh({c}*x + {d}*y)"}
    return ct.diagram(ct.Model(equations, {"a": 0}), {"a": (-1, 4)}, cycles=False)


def test_the_stretch_between_two_close_points_has_its_own_stability():
    regimes = neurons((0.967, -0.139, 1.9421249720360967), 1.581).regimes()
    assert "neutral" not in str(regimes)
    assert min(row.high - row.low for row in regimes) < 0.012


def test_no_false_fold_at_a_pitchfork_on_the_origin():
    folds = neurons((0.24, -1.213, 2.7285), 1.987).special("fold")
    assert [abs(fold["x"]) > 0.4 for fold in folds] == [True, True]


@pytest.mark.parametrize("centre", [0.16, 0.35, 0.6, 0.87])
def test_a_narrow_isola_between_the_values_searched_is_found(centre):
    model = ct.Model({"x": f"(x - 1)*(0.25 - (x - 2)^2 - (50*(p - {centre}))^2)"}, {"p": 0})
    folds = ct.diagram(model, {"p": (0, 1)}).special("fold")
    assert [fold["p"] for fold in folds] == pytest.approx([centre - 0.01, centre + 0.01])


def test_a_disease_with_standard_incidence_drives_its_host_through_the_origin():
    domain = {"S": (0, None), "I": (0, None)}
    equations = {"S": "N - beta*S*I/N - (0.2 + N/1000)*S", "I": "beta*S*I/N - (2.2 + N/1000)*I"}
    model = ct.Model(equations, {"beta": 1}, define={"N": "S + I"}, domain=domain)
    invasion, extinction = ct.diagram(model, {"beta": (1, 8)}, cycles=False).special()
    assert (invasion.kind, invasion["beta"]) == ("branch_point", pytest.approx(3))
    # At N = 0 the prevalence 1 - 2.2/beta costs all growth: 0.8 = 2 (1 - 2.2/beta).
    assert (extinction.kind, extinction["beta"]) == ("border", pytest.approx(11 / 3))
    assert extinction.details["passage"] == "singular"


@pytest.mark.parametrize(
    ("births", "waning", "thresholds"), [("p", "0", [0.5]), ("0", "p", []), ("p/2", "p", [1])]
)
def test_a_range_may_start_where_the_model_degenerates(births, waning, thresholds):
    model = ct.Model(
        {"S": "m - S*I - m*S + w*R", "I": "S*I - (0.5 + m)*I", "R": "0.5*I - (m + w)*R"},
        {"p": 0.1},
        define={"m": births, "w": waning},
        domain=dict.fromkeys("SIR", (0, None)),
        start={"S": 0.9, "I": 0.1, "R": 0},
    )
    found = ct.diagram(model, {"p": (0, 1.5)})
    assert [point["p"] for point in found.special()] == pytest.approx(thresholds)
    assert len(found.branches) == 2


def test_a_threshold_that_is_tiny_beside_the_range():
    equations = {"S": "1e4 - b*S*I - 1e-4*S", "I": "b*S*I - 0.2*I"}
    model = ct.Model(equations, {"b": 1e-8}, domain=dict.fromkeys("SI", (0, None)))
    found = ct.diagram(model, {"b": (0, 1)})
    (point,) = found.special()
    assert sum(map(len, found.branches)) < 1000
    assert (point.branching, point["b"] / 2e-9) == ("transcritical", pytest.approx(1, rel=1e-9))


def test_a_linear_delay_equation_has_one_line_of_equilibria_where_its_root_is_zero():
    model = ct.Model({"x": "a*x + b*x(t - 1)"}, {"a": -4.9704, "b": -0.5})
    found = ct.diagram(model, {"b": (-10, 5)}, cycles=False)
    assert [point["b"] for point in found.special("branch_point")] == pytest.approx([4.9704])
    assert len(found.branches) == 2


def test_cycles_are_found_though_their_hopf_point_is_outside_the_range():
    model = ct.Model(
        {"x": "p*x - y - x*(x^2 + y^2)", "y": "x + p*y - y*(x^2 + y^2)"},
        {"p": 2},
        define={"r2": "x^2 + y^2"},
    )
    found = ct.diagram(model, {"p": (1, 4)})
    assert [(row["E0"], row.cycles) for row in found.regimes()] == [("unstable", ("stable",))]
    family = found.branches[-1]
    assert family.max["r2"] == pytest.approx(family["p"], rel=1e-5)
    with pytest.raises(ct.UnknownNameError, match="Did you mean 'r2'"):
        family.min["r3"]


def test_a_canard_adds_no_false_regimes():
    model = ct.Model({"v": "v - v^3/3 - w + I", "w": "0.005*(v + 0.7 - 0.8*w)"}, {"I": 0})
    both = ("stable", "unstable")
    regimes = ct.diagram(model, {"I": (0, 2)}).regimes()
    assert [row.cycles for row in regimes] == [(), both, ("stable",), both, ()]
