"""The condensed solve against the same equations written out densely."""

from functools import partial

import numpy as np
import pytest

import continuation as ct
from continuation.collocation.conditions import Reset, Rows
from continuation.collocation.grid import Grid, gauss_rule
from continuation.collocation.ordinary import OrdinaryScheme
from continuation.model.field import Field

MODEL = ct.Model({"x": "a*y - x*z", "y": "b*sin(x) + 9*y", "z": "x*y - a*z"}, {"a": 1, "b": 2})


def residual(field, grid, u, rows, image):
    """Each equation once: collocation and continuity, then the conditions, which are linear."""
    values, free = grid.values(u), grid.free(u)
    lanes = values.reshape(3, -1)
    rates = field.value(np.vstack([lanes, np.outer(free, np.ones(lanes.shape[1]))]))
    collocated = grid.rule.slopes @ values - grid.durations(u) * rates.reshape(grid.shape)
    ends = grid.rule.ends @ values
    for reset in rows.resets:
        ends[:, reset.interval] = image(ends[:, reset.interval], free)
    tail = u[grid.size :]
    windows = [(rows.windows * values * (grid.window == k)).sum() for k in range(grid.pins)]
    return np.concatenate([
        collocated[:, 1:].ravel(),
        (values[:, 0, 1:] - ends[:, :-1]).ravel(),
        rows.closing[:, :-1] @ np.concatenate([values[:, 0, 0], ends[:, -1], tail]),
        windows + rows.timing[:, :-1] @ tail,
        rows.integrals[:, :-1] @ u,
    ])  # fmt: skip


@pytest.mark.parametrize(
    ("count", "degree", "pins", "free", "closing", "integrals", "resets"),
    [
        (5, 2, 1, "a", 3, 0, 0),
        (8, 4, 2, "ab", 3, 0, 0),
        (19, 3, 3, "a", 3, 0, 1),
        (6, 3, 1, "ab", 4, 0, 0),
        (9, 3, 2, "ab", 3, 1, 1),
        (7, 2, 1, "a", 2, 1, 0),
    ],
)
def test_solution_and_determinant(count, degree, pins, free, closing, integrals, resets):
    generator, field = np.random.default_rng(count), Field(MODEL, list(free))
    segment, normal = np.arange(count) * pins // count, generator.normal
    widths = generator.uniform(0.05, 0.6, count)
    grid = Grid(gauss_rule(degree), 3, widths, segment, np.roll(segment, 1), segment < 0)
    scheme, signs, extras = OrdinaryScheme(field), set(), pins + len(free)
    tangents = 3 + len(free) - closing - integrals
    for _ in range(6):
        u, normals = (
            normal(size=grid.size + extras) / 2,
            normal(size=(tangents, grid.size + extras)),
        )
        scale, jump = generator.uniform(0.1, 10, (3, count)), normal(size=(3, 3 + len(free)))

        def image(state, parameters, jump=jump):
            return jump @ np.append(state, parameters)

        rows = Rows(
            grid.end(u), normal(size=(closing, 7 + extras)), normal(size=grid.shape),
            normal(size=(pins, extras + 1)), normal(size=(integrals, len(u) + 1)),
            (Reset(2, image(grid.end(u, 2), grid.free(u)), jump),) * resets,
        )  # fmt: skip
        equations = partial(residual, field, grid, rows=rows, image=image)
        *_, rows.closing[:, -1], rows.timing[:, -1], rows.integrals[:, -1] = np.split(
            equations(u), np.cumsum([grid.size - 3, closing, pins])
        )
        columns = [equations(u + d) - equations(u - d) for d in 1e-5 * np.eye(len(u))]
        matrix = np.vstack([np.array(columns).T / 2e-5, normals])
        sides = np.zeros((1 + tangents, len(u)))
        sides[0, :-tangents], sides[1:, -tangents:] = -equations(u), np.eye(tangents)
        expected = np.linalg.solve(matrix, sides.T).T
        found = scheme.linearise(u, grid, scale, rows, normals)
        assert abs(found - expected).max() < 1e-6 * abs(expected).max()
        signs.add(scheme.analyse(u, grid, scale).sign * np.linalg.slogdet(matrix)[0])
    assert len(signs) == 1  # the order of the rows decides which
