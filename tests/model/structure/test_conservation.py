"""Conservation laws: which are found, how they are named, and continuation with them."""

import pickle

import numpy as np
import pytest
from scipy.linalg import null_space

import continuation as ct
from continuation import Model, ModelError
from continuation.model import limits
from continuation.model.conservation import conservation_laws
from continuation.model.field import Field

SIRS = Model(
    {
        "S": "w*R - beta*S*I + mu*(1000 - S)",
        "I": "beta*S*I - (0.5 + mu)*I",
        "R": "I/2 - (w + mu)*R",
    },
    {"beta": 0.001, "w": 0.1, "mu": 0},
    start={"S": 990, "I": 10},
)
BINDING = Model(
    {"X": "-u", "Y": "-v", "I": "-u - v", "XI": "u", "YI": "v"},
    {"k1": 5.70528212e-2, "k2": 2.96464631e-4, "k3": 1.07104920e-5, "k4": 9.84703753e-2},
    define={"u": "k1*X*I - k2*XI", "v": "k3*Y*I - k4*YI"},
    start={"X": 30, "Y": 2000, "I": 200},
)


def laws(equations, parameters=None, **keywords):
    return list(Model(equations, parameters, **keywords).conserved.values())


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ({"M": "2*D - 2*M^2", "D": "M*M - D"}, ["M + 2*D"]),
        ({"A": "-A*B", "B": "-A*B", "C": "A*B"}, ["A + C", "B + C"]),
        ({"C": "A*B", "A": "-A*B", "B": "-A*B"}, ["C + B", "C + A"]),
        ({"x": "1 - x*y", "y": "1 - y*x"}, ["x - y"]),
        ({"x": "0", "y": "x - y"}, ["x"]),
        ({"x": "y + z - x", "y": "x/3 - y", "z": "2*x/3 - z"}, ["x + y + z"]),
        ({"x": "y + z - x", "y": "(1 - 0.99999)*x - y", "z": "0.99999*x - z"}, ["x + y + z"]),
        ({"x": "y + z - x", "y": "x*y/(2 + y) - y", "z": "2*x/(y + 2) - z"}, ["x + y + z"]),
        ({"x": "x*(y - x*y/(x + y))", "y": "-y*y*x/(x + y)"}, ["x + y"]),
        ({"x": "sin(y - x)", "y": "sin(x - y)"}, ["x + y"]),
        ({"x": "y - min(x, 1)", "y": "if(x > 1, 1, x) - y"}, ["x + y"]),
        ({"x": "y - min(x, 1)", "y": "x - y"}, []),
        ({"x": "y - x(t - 1)", "y": "x(t - 1) - y"}, ["x + y"]),
        ({"x": "y - x", "y": "x(t - 1) - y"}, []),
        ({"x": "y - x/(1e-20 + x)", "y": "1 - y"}, []),
        ({"x": "y - tanh(1000 + x)", "y": "1 - y"}, []),
        ({"x": "y - x", "y": "x - y + 1e-30"}, []),
        ({"x": "y - x", "y": "x - y - 1e-10*y"}, []),
        ({"x": "y/3 - x", "y": "x - y/3 - 1e-10*y"}, []),
        ({"x": "1e8*(y - x)", "y": "1e8*(x - y) - 1e-10*y", "z": "1e-10*y"}, ["x + y + z"]),
        ({"x": "1e-18*y - x", "y": "1e18*x - y"}, ["1e+18*x + y"]),
    ],
)
def test_laws_are_found_however_they_are_written(equations, expected):
    assert laws(equations) == expected


def test_laws_hold_for_all_values_of_the_free_parameters():
    assert [law.total for law in conservation_laws(SIRS, ["beta"])] == [1000]
    assert conservation_laws(SIRS, ["mu"]) == ()
    assert SIRS.with_parameters({"mu": 1e-12}).conserved == {}
    assert laws({"x": "y - x + if(p > 0, 1, 0)", "y": "x - y"}, {"p": 0}) == ["x + y"]


def test_weights_may_depend_on_fixed_parameters_only():
    cells = {"a": "(b - a)/V", "b": "(a - b)/W"}
    model = Model(cells, {"V": 2, "W": 5}, define={"amount": "V*a + W*b"}, start={"a": 1})
    assert model.conserved == {"amount": "2*a + 5*b"}
    assert laws(cells, {"V": 2, "W": 5}) == ["a + 2.5*b"]
    with pytest.raises(ModelError, match="weights change with V"):
        Field(model, ["V"])


def test_names():
    equations, define = {"x": "y - x", "y": "x - y"}, {"births": "p*(x + y)"}
    assert [*Model(equations, {"p": 2}, define=define).conserved] == ["total"]
    assert [*Model(equations, {"p": 2}, define=define | {"N": "y + x"}).conserved] == ["N"]
    assert [*Model(equations, {"total": 1, "total1": 1}).conserved] == ["total2"]
    assert BINDING.conserved == {"total1": "X + XI", "total2": "Y + YI", "total3": "I + XI + YI"}
    assert "conserved: total = S + I + R" in repr(SIRS)


def test_a_law_keeps_its_name_when_special_values_bring_another():
    patches = Model(
        {"a": "b - a - m*a", "b": "a - b", "c": "m*a"}, {"m": 0}, start={"a": 1, "c": 2}
    )
    assert patches.with_parameters({"m": 1}).conserved == {"total": "a + b + c"}
    assert patches.conserved == {"total": "a + b + c", "total2": "a + b"}
    assert [law.name for law in conservation_laws(patches, ["m"])] == ["total"]


def test_the_start_moves_pivots_but_not_meanings():
    dimer = Model({"M": "2*D - 2*M^2", "D": "M^2 - D"})
    (first,), (second,) = (conservation_laws(dimer.with_start({x: 3})) for x in "MD")
    assert first.weights == second.weights
    assert (first.restoring, second.restoring) == (((0, 1),), ((1, 0.5),))


def test_a_state_with_an_invariant_zero_is_no_pivot():
    (law,) = conservation_laws(SIRS.with_start({"S": 1, "I": 500, "R": 499}))
    assert law.restoring == ((0, 1),)


def test_a_total_needs_a_start():
    with pytest.raises(ModelError, match=r"x \+ y is conserved.*Give start values"):
        Field(Model({"x": "y - x", "y": "x - y"}))


def test_setting_a_total_moves_the_start():
    assert SIRS.with_parameters({"total": 1e-6}).start == pytest.approx(
        {"S": 0.99e-6, "I": 1e-8, "R": 0}, rel=1e-5, abs=0
    )
    moved = BINDING.with_start({"XI": 5}).with_parameters({"total3": 50})
    assert [law.total for law in conservation_laws(moved)] == pytest.approx([35, 2000, 50])
    assert min(moved.start.values()) >= 0
    empty = SIRS.with_start({"S": 0, "I": 0}).with_parameters({"total": 3})
    assert sum(empty.start.values()) == pytest.approx(3)


def test_a_range_of_a_total_outlives_the_law():
    model = Model(**SIRS.to_dict() | {"ranges": {"total": (1, 9)}}).with_parameters({"mu": 1})
    assert pickle.loads(pickle.dumps(model)) == model


@pytest.mark.parametrize("seed", range(30))
def test_random_networks_have_the_laws_of_their_stoichiometry(seed):
    random = np.random.default_rng(seed)
    size, count = random.integers(3, 9), random.integers(1, 8)
    changes = random.choice([-2, -1, 0, 0, 0, 1, 1, 2], (size, count))
    units = 10 ** random.uniform(-10, 8, size) if seed % 2 else np.ones(size)
    rates = {f"k{j}": 10 ** random.uniform(-8, 8) for j in range(count)}
    fluxes = {f"v{j}": f"k{j}*x{j % size}*x{(3 * j + 1) % size}^{j + 1}" for j in range(count)}
    equations = {
        f"x{i}": f"{unit}*(" + " + ".join(f"{n}*v{j}" for j, n in enumerate(row)) + ")"
        for i, (unit, row) in enumerate(zip(units, changes, strict=True))
    }
    start = dict(zip(equations, units * random.uniform(0.1, 1, size), strict=True))
    found = conservation_laws(Model(equations, rates, define=fluxes, start=start))
    rows, columns = np.zeros((2, len(found), size))
    for row, column, law in zip(rows, columns, found, strict=True):
        row[[*dict(law.weights)]] = [*dict(law.weights).values()]
        column[[*dict(law.restoring)]] = [*dict(law.restoring).values()]
    assert len(found) == null_space(changes.T).shape[1]
    assert (abs(rows * units @ changes) <= 1e-12 * (abs(rows) * units @ abs(changes))).all()
    assert (abs(rows @ columns.T - np.eye(len(found))) <= 1e-12 * abs(rows) @ abs(columns.T)).all()


@pytest.mark.parametrize("seed", range(10))
def test_a_rate_matrix_summed_in_floats(seed):
    links = np.eye(12, k=1) + np.eye(12, k=-1) if seed % 2 else 1 - np.eye(12)
    rates = links * 10 ** np.random.default_rng(seed).uniform(-4, 4, (12, 12))
    rates -= np.diag(rates.sum(axis=0))
    equations = {
        f"x{i}": " + ".join(f"{k}*x{j}" for j, k in enumerate(row)) for i, row in enumerate(rates)
    }
    assert laws(equations) == [" + ".join(equations)]


def grid(width, height, leak=0):
    def cell(i, j):
        return f"u{min(max(i, 0), width - 1)}_{min(max(j, 0), height - 1)}"

    equations = {
        cell(i, j): f"{cell(i - 1, j)} + {cell(i + 1, j)} + {cell(i, j - 1)} + {cell(i, j + 1)}"
        f" - 4*{cell(i, j)}"
        for i in range(width)
        for j in range(height)
    }
    return equations | {"u0_0": f"{equations['u0_0']} - {leak}*u0_0"}


@pytest.mark.parametrize("shape", [(1000, 1), (25, 25)])
def test_diffusion_conserves_the_sum_even_past_the_limit_on_work(shape, monkeypatch):
    monkeypatch.setattr(limits, "ELIMINATION", 0)
    assert laws(grid(*shape)) == [" + ".join(grid(*shape))]
    assert laws(grid(*shape, leak=1e-10)) == []


def test_sirs_without_births_has_its_branch_point():
    branch = ct.continue_equilibria(SIRS, {"beta": (0, 0.002)})
    (point,) = branch.special("branch_point")
    assert point["beta"] == pytest.approx(0.0005, rel=1e-10)
    assert branch["S"] + branch["I"] + branch["R"] == pytest.approx(1000, rel=1e-10)
    assert {len(point.eigenvalues) for point in branch} == {2}
    assert branch.stable.any()


def test_competitive_binding():
    branch = ct.continue_equilibria(BINDING, {"total3": (1, 400)}, mark={"total3": [200]})
    (point,) = branch.special("marked")
    assert point["I"] == pytest.approx(140.0022208, abs=5e-8)
    assert point.stable
    assert len(point.eigenvalues) == 2


def test_a_total_as_the_free_parameter_and_a_restart():
    (point,) = ct.continue_equilibria(SIRS, {"total": (100, 2000)}).special("branch_point")
    assert point["total"] == pytest.approx(500, rel=1e-10)
    other = ct.continue_equilibria(point, {"total": (100, 2000)})
    assert other["S"] + other["I"] + other["R"] == pytest.approx(other["total"], rel=1e-9)


def test_cycles_keep_the_total():
    """The Hopf normal form in x and y, with a store z that makes up the total and sets the gain."""
    define = {"gain": "x + y + z - 1 - x^2 - y^2", "f": "gain*x - y", "g": "gain*y + x"}
    model = Model({"x": "f", "y": "g", "z": "-f - g"}, define=define, start={"z": 0.5})
    (hopf,) = ct.continue_equilibria(model, {"total": (0, 2)}).special("hopf")
    assert (hopf["total"], hopf.omega) == pytest.approx((1, 1))
    (cycle,) = ct.continue_cycles(hopf, {"total": (0, 2)}, mark={"total": [1.25]}).special("marked")
    assert (cycle.period, cycle.max["x"]) == pytest.approx((2 * np.pi, 0.5), rel=1e-6)
    assert sorted(abs(cycle.multipliers)) == pytest.approx([np.exp(-np.pi), 1], rel=1e-6)
    assert cycle.stable
