"""What simulation adds to a diagram, and what the diagram says where it finds no branch."""

import math
import warnings

import numpy as np
import pytest

import continuation as ct
from benchmarks import real
from continuation.integration.flight import Flight
from continuation.studies.diagram import equilibria

ROSSLER = real.model_of(real.case("rossler"))


def circles(growth, value, start=1.0, **more):
    equations = {"x": f"({growth})*x - y", "y": f"x + ({growth})*y"}
    define, start = {"r": "x^2 + y^2"}, {"x": start, "y": 0}
    return ct.Model(equations, {"p": value}, define=define, start=start, **more)


def families(diagram):
    return [branch for branch in diagram.branches if branch.kind == "cycles"]


def quietly(*arguments, **keywords):
    with warnings.catch_warnings(action="ignore", category=ct.ContinuationWarning):
        return ct.diagram(*arguments, **keywords)


@pytest.mark.parametrize(
    "name",
    [
        "cycle_beside_stable_state",
        "cycle_in_narrow_gap",
        "cycle_leaves_domain",
        "branch_near_bound",
    ],
)
def test_real_models(name):
    data = real.case(name)
    assert list(real.faults(real.diagram_of(data), data["expect"])) == []


def test_a_range_without_a_hopf_point_has_its_cycles():
    model = ct.Model({"x": "y", "y": "mu*(1 - x^2)*y - x"}, {"mu": 2})
    (branch,) = families(ct.diagram(model, {"mu": (1, 5)}))
    assert branch.stable.all()
    assert branch[0].period == pytest.approx(6.6632868593, rel=1e-8)


def test_so_has_that_of_a_delay_equation():
    (branch,) = families(ct.diagram(ct.load_model("hutchinson"), {"r": (1.7, 1.9)}))
    assert [end.reason for end in branch.ends] == ["bound", "bound"]


def test_the_cycle_round_a_figure_of_eight_is_found():
    model = ct.Model({"x": "y", "y": "x - x^3 + (mu - x^2)*y"}, {"mu": 2})
    diagram = ct.diagram(model, {"mu": (0, 2)})
    left, _, outer = families(diagram)
    assert outer.ends[0].limit["mu"] == pytest.approx(left.ends[1].limit["mu"], rel=1e-6)
    assert outer[-1].stable and diagram.complete


@pytest.mark.parametrize("seed", range(4))
def test_an_isola_of_cycles_beside_a_stable_state_is_one_closed_loop(seed):
    generator = np.random.default_rng(seed)
    centre, half = generator.uniform(0.3, 0.7), generator.uniform(0.02, 0.25)
    model = circles(f"1 - 4*(r - 1)^2 - ((p - {centre})/{half})^2", centre, 1.2)
    diagram = ct.diagram(model, {"p": (0, 1)})
    (loop,) = families(diagram)
    assert [end.reason for end in loop.ends] == ["closed"] * 2
    assert diagram.regimes().thresholds == pytest.approx((centre - half, centre + half), rel=1e-6)
    assert [row.cycles for row in diagram.regimes()] == [(), ("stable", "unstable"), ()]


def test_the_regime_ends_where_a_cycle_leaves_the_domain():
    model = circles("p - r", 1, domain={"x": (None, 1.5), "y": (-3, None)})
    table = ct.diagram(model, {"p": (0.5, 4)}).regimes()
    assert table.thresholds == pytest.approx((2.25,), rel=1e-5)
    assert table[1].remark == "outside the domain"


def test_a_mark_is_simulated_too():
    model = circles("1 - 4*(r - 1)^2 - ((p - 0.6)/1e-3)^2", 0.1, 1.2)
    assert len(ct.diagram(model, {"p": (0, 1)}, mark={"p": 0.6}).special("marked")) == 3


def test_the_lowest_decades_of_a_range_are_simulated():
    model = circles("(1 - 4*(r - 1)^2 - log(p/0.002)^2)/(1 + log(p/0.002)^2)", 0.9, 1.2)
    folds = ct.diagram(model, {"p": (1e-5, 1)}, log=False).special("cycle_fold")
    assert [fold["p"] for fold in folds] == pytest.approx(
        [0.002 / math.e, 0.002 * math.e], rel=1e-5
    )


@pytest.mark.parametrize("growth", ["p", "p + r", "p + y^2*sin(x)^2"])
def test_escape_is_named(growth):
    diagram = ct.diagram(circles(growth, 1), {"p": (0.5, 1)}, effort=0.2)
    assert not families(diagram) and diagram.regimes().cells()[1][-1] == "unbounded"


def test_where_cycles_are_not_sought_the_table_does_not_say_0():
    model = ct.Model(
        {"x": "(p - r)*x - y", "y": "x + (p - r)*y", "z": "z - z^3"},
        {"p": 1},
        define={"r": "x^2 + y^2"},
    )
    table = ct.diagram(model, {"p": (-1, 1)}, cycles=False).regimes()
    assert [line[-1] for line in table.cells()] == ["attractors", "2 (bistable)", "not followed"]


def test_the_work_on_equilibria_is_bounded_too(monkeypatch):
    monkeypatch.setattr(equilibria, "_WORK", 0)
    monkeypatch.setattr(equilibria, "_LEAST_STEPS", 200)
    model = ct.Model({"x": "sin(x) + p/10"}, {"p": 0}, domain={"x": (-40, 40)})
    with pytest.warns(ct.ContinuationWarning, match="Raise effort"):
        few = ct.diagram(model, {"p": (-1, 1)}, cycles=False)
    assert 0 < len(few.branches) < 25
    assert len(ct.diagram(model, {"p": (-1, 1)}, cycles=False, effort=100).branches) == 25


def test_an_empty_diagram_says_why():
    diagram = quietly(ct.Model({"x": "1 + p + x^2"}, {"p": 1}), {"p": (0, 2)})
    assert diagram.complete and not diagram.branches
    assert "no equilibri" in " ".join(diagram.notes).lower()


@pytest.fixture(scope="module")
def chaotic():
    return quietly(ROSSLER, {"c": (4.0, 4.6)}, effort=0.2)


def test_chaos_is_irregular_and_has_an_orbit_diagram(chaotic):
    (row,) = [row for row in chaotic.regimes() if row.low < 4.59 < row.high]
    assert row.irregular and row.attractors == 0 and not chaotic.regimes()[0].irregular
    assert "irregular" in repr(chaotic.regimes()) and "none" not in repr(chaotic.regimes())
    value = chaotic.maxima["x"][:, 0].max()
    heights = chaotic.maxima["x"][chaotic.maxima["x"][:, 0] == value, 1]
    run = ct.simulate(ROSSLER.with_parameters({"c": value}), 1000)
    assert heights.max() == pytest.approx(run["x"][run.t > 300].max(), rel=0.02)
    assert any(
        len(line.get_xdata()) == len(chaotic.maxima["x"]) for line in chaotic.plot("x").lines
    )


def test_the_same_call_gives_the_same_diagram_and_it_is_stored(chaotic, tmp_path):
    ct.save(quietly(ROSSLER, {"c": (4.0, 4.6)}, effort=0.2), tmp_path / "a.h5")
    again = ct.load(tmp_path / "a.h5")
    assert (repr(again), again.regimes()) == (repr(chaotic), chaotic.regimes())
    assert np.array_equal(again.maxima["z"], chaotic.maxima["z"])


def test_ctrl_c_in_a_simulation_keeps_the_branches(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Flight, "advance", interrupted)
    with pytest.warns(ct.ContinuationWarning, match="Interrupted"):
        diagram = ct.diagram(circles("p - r", 1), {"p": (-1, 1)})
    assert [branch.kind for branch in diagram.branches] == ["equilibria", "cycles"]


def test_a_failed_simulation_is_a_note(monkeypatch):
    monkeypatch.setattr(Flight, "advance", lambda *_: 1 / 0)
    with pytest.warns(ct.ContinuationWarning, match="simulation failed"):
        diagram = ct.diagram(circles("p - r", 1), {"p": (-1, 1)})
    assert families(diagram)[0].complete and not diagram.complete


def test_at_solves_for_everything_there():
    diagram = ct.diagram(circles("p + 2*r - r^2", 1), {"p": (-2, 1)})
    for value in (-1 + 1e-7, -0.36, -1e-7):
        rest, *cycles = diagram.at({"p": value})
        squares = sorted((cycle.max["r"], cycle.stable) for cycle in cycles)
        root = math.sqrt(1 + value)
        assert squares == [(pytest.approx(1 - root, 1e-4), False), (pytest.approx(1 + root), True)]
        assert rest.stable and {point["p"] for point in (rest, *cycles)} == {value}
    assert [len(diagram.at({"p": value})) for value in (-2, -1.5, 1)] == [1, 1, 2]


@pytest.mark.parametrize("values", [{"p": 3}, {"q": 0}, {"p": [0, 1]}, 0.5, {}, {"p": "a"}])
def test_at_refuses_what_the_diagram_does_not_cover(values):
    with pytest.raises(ct.ContinuationError):
        ct.diagram(circles("p - r", 1), {"p": (-1, 1)}, cycles=False).at(values)


def test_tables_count_the_points_on_unstable_solutions():
    model = ct.Model({"x": "-x - 2*x(t - tau)"}, {"tau": 1}, start={"x": 0})
    diagram = ct.diagram(model, {"tau": (0.5, 40)}, cycles=False)
    assert len(diagram.special("hopf")) == 11
    assert repr(diagram).count("<Point hopf") == 1 and "10 hopf" in repr(diagram)
    assert "10 more" in diagram._repr_html_()
