import numpy as np
import pytest

import continuation as ct
from continuation.collocation.mesh import first_guess, solved
from continuation.core.settings import Settings
from continuation.problems.cycles.solver import CycleSolver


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
