"""The condensed solve against the same equations written out densely."""

import numpy as np
import pytest

import continuation as ct
from continuation.model.field import Field
from continuation.problems.cycles.grid import Grid, gauss_rule
from continuation.problems.cycles.ordinary import OrdinaryScheme

MODEL = ct.Model({"x": "a*y - x*z", "y": "b*sin(x) + 9*y", "z": "x*y - a*z"}, {"a": 1, "b": 2})


def residual(field, grid, u):
    values, free = grid.values(u), grid.free(u)
    lanes = values.reshape(3, -1)
    rates = field.value(np.vstack([lanes, np.outer(free, np.ones(lanes.shape[1]))]))
    rows = grid.rule.slopes @ values - grid.durations(u) * rates.reshape(grid.shape)
    rows[:, 0] = np.roll(values[:, 0], -1, axis=1) - grid.rule.ends @ values
    return rows.ravel()


@pytest.mark.parametrize(
    ("count", "degree", "pins", "free"), [(5, 2, 1, "a"), (8, 4, 2, "ab"), (19, 3, 3, "a")]
)
def test_solution_and_determinant(count, degree, pins, free):
    generator, field = np.random.default_rng(count), Field(MODEL, list(free))
    segment = np.arange(count) * pins // count
    widths = generator.uniform(0.05, 0.6, count)
    grid = Grid(gauss_rule(degree), 3, widths, segment, np.roll(segment, 1))
    scheme, signs = OrdinaryScheme(field), set()
    for _ in range(6):
        u = generator.normal(size=grid.size + pins + len(free)) / 2
        phase, normals = (
            generator.normal(size=grid.shape),
            generator.normal(size=(len(free), len(u))),
        )
        scale = generator.uniform(0.1, 10, (3, count))
        moves = 1e-5 * np.eye(len(u))
        columns = [residual(field, grid, u + d) - residual(field, grid, u - d) for d in moves]
        windows = np.zeros((pins, len(u)))
        windows[:, : grid.size] = [(phase * (grid.window == k)).ravel() for k in range(pins)]
        matrix = np.vstack([np.array(columns).T / 2e-5, windows, normals])
        sides = np.zeros((1 + len(free), len(u)))
        sides[0, : grid.size], sides[1:, -len(free) :] = (
            -residual(field, grid, u),
            np.eye(len(free)),
        )
        expected = np.linalg.solve(matrix, sides.T).T
        found = scheme.linearise(u, grid, scale, phase, normals)
        assert abs(found - expected).max() < 1e-6 * abs(expected).max()
        signs.add(scheme.analyse(u, grid, scale).sign * np.linalg.slogdet(matrix)[0])
    assert len(signs) == 1  # the order of the rows decides which
