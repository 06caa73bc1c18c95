import numpy as np
import pytest

import continuation as ct
from continuation.collocation.adaptive import unit
from continuation.collocation.mesh import first_guess, solved
from continuation.core.settings import Settings, read_axes
from continuation.core.stepper import trace
from continuation.problems.cycles.solver import CycleSolver
from continuation.problems.cycles.starts import from_cycle
from continuation.problems.cycles.system import CycleSystem


@pytest.mark.parametrize("third", ["x - z", "x - 4e6*z", "x(t - 1) - z"])
def test_a_cycle_with_no_free_parameter(third):
    equations = {"x": "g*x - y", "y": "x + g*y", "z": third}
    solver = CycleSolver(ct.Model(equations, define={"g": "1 - x^2 - y^2"}), Settings(()))

    def guess(phases):
        angles = 2 * np.pi * phases
        return 1.1 * np.stack([np.cos(angles), np.sin(angles), 0 * angles], -1)

    start = first_guess(solver, guess, np.linspace(0, 1, 6), 6.0, np.empty(0), np.ones(3))
    u, _, frame, _ = solved(solver, *start)
    cycle = solver.cycle(u, frame)
    assert cycle.period == pytest.approx(2 * np.pi, rel=1e-9)
    assert abs(cycle.log_multipliers + 4 * np.pi).min() < 1e-4
    assert cycle.stable and not cycle.free and not cycle.flags


def test_a_state_that_is_steady_on_the_cycle_does_not_hold_up_the_family():
    equations = {"x": "(a - z)*x - y", "y": "x + (a - z)*y", "z": "x^2 + y^2 - z"}
    model = ct.Model(equations, {"a": 0.5}, start={"x": 0.7, "y": 0, "z": 0.4})
    assert len(ct.continue_cycles(ct.simulate(model, 30), {"a": (0.4, 1)})) < 60


def test_a_node_whose_tangent_lags_is_mended(ring, family):
    cycle = family(ring(), {"a": (-1, 0.5)})[-1]
    system = CycleSystem(CycleSolver(cycle.model, Settings(read_axes({"a": (0, 1)}, [1]))))
    node = from_cycle(system, cycle)
    node.tangent[-1] *= 3
    node.tangent = unit(node.tangent, node.weights)
    assert trace(system, node).end.reason == "bound"
