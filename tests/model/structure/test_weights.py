import numpy as np
import pytest

import continuation as ct

BINDING = "(C - L*R)"


def binding(weight, **more):
    equations = {"L": f"({weight})*{BINDING}", "R": BINDING, "C": f"-{BINDING}"} | more
    start = dict.fromkeys(equations, 1.0) | {"L": 2, "C": 0.5}
    domain = dict.fromkeys(equations, (0, None))
    return ct.Model(equations, {"p": 0.5, "q": 3}, start=start, domain=domain)


@pytest.mark.parametrize(
    "weight",
    ["p", "q/p", "(1 - p)/p", "p/(q + p)", "exp(-q*p)", "p^1.5 + 1", "sqrt(p*q)/(1 + p)^2"],
)
def test_the_branch_is_where_the_start_settles(weight):
    model = binding(weight)
    diagram = ct.diagram(model, {"p": (0.1, 0.9)})
    assert diagram.complete
    for value in (0.13, 0.8):
        (point,) = diagram.at({"p": value})
        settled = ct.simulate(model.with_parameters({"p": value}), 200).states[-1]
        assert point.state == pytest.approx(settled, rel=1e-7)
        w = float(model.evaluate(weight, settled, {"p": value}))
        assert point.eigenvalues == pytest.approx([-(w * point["R"] + point["L"] + 1)])


def test_a_restart_stays_on_its_branch_and_a_new_start_does_not():
    over = {"p": (0, 4)}
    branch = ct.continue_equilibria(binding("p"), over)
    again = ct.continue_equilibria(branch[-3], over)
    assert again["L"] + again["p"] * again["C"] == pytest.approx(2 + 0.5 * again["p"])
    other = ct.continue_equilibria(branch.model.with_start({"L": 7}), over)
    assert other["L"] + other["p"] * other["C"] == pytest.approx(7 + 0.5 * other["p"])


@pytest.mark.parametrize("seed", range(4))
def test_compartments_of_any_volumes(seed):
    """A ring of exchanges, whose concentrations level out at the mean by volume."""
    generator = np.random.default_rng(seed)
    volumes = generator.choice(["p", "q", "1 + p", "p*q", "2", "p/(p + q)"], 5).tolist()
    volumes[0], volumes[1] = "p", "1"
    rates, start = generator.uniform(0.5, 2, 5).round(2), generator.uniform(0, 1, 5)
    flows = [f"{rates[i]}*(x{(i + 1) % 5} - x{i})" for i in range(5)]
    equations = {f"x{i}": f"({flows[i]} - {flows[i - 1]})/({volumes[i]})" for i in range(5)}
    model = ct.Model(equations, {"p": 1, "q": 3}, start=dict(zip(equations, start, strict=True)))
    for point in ct.continue_equilibria(model, {"p": (0.2, 5)}):
        weights = [model.evaluate(volume, start, point.free) for volume in volumes]
        assert point.state == pytest.approx(np.average(start, weights=weights))


def test_cycles_keep_the_total():
    flow = "(x*u - z)"
    model = ct.Model(
        {"x": "1 - (b + 1)*x + x^2*y", "y": "b*x - x^2*y", "z": flow, "u": f"-b*{flow}"},
        {"b": 1},
        start={"x": 1, "y": 1, "z": 2, "u": 5},
    )
    (cycle,) = [p for p in ct.diagram(model, {"b": (1, 3)}).at({"b": 2.5}) if p.stable]
    assert cycle.state[3] + 2.5 * cycle.state[2] == pytest.approx(10)
    assert len(cycle.multipliers) == 3
