"""Chains that are no cycles, each given by its conditions alone, against closed forms."""

import math

import numpy as np
import pytest

import continuation as ct
from continuation.collocation.conditions import Conditions, Reset, Rows
from continuation.collocation.mesh import first_guess, outworn, remesh
from continuation.collocation.solver import Solver, scheme_for
from continuation.core.settings import Settings, read_axes
from continuation.model.field import Field


def solved(model, conditions, orbit, duration, joints):
    """At the model's own p, on a mesh adapted to the solution."""
    field = Field(model, ["p"])
    solver = Solver(field, scheme_for(field), conditions, Settings(read_axes({"p": (0, 9)}, [1])))
    mesh, free = np.linspace(0, 1, 9), np.array([model.parameters["p"]])
    u, frame = first_guess(solver, orbit, mesh, duration, free, np.ones(field.size), joints)
    for _ in range(12):
        u, _, frame, _ = solver.newton(u, np.eye(1, len(u), len(u) - 1), frame, 14)
        if not outworn(solver, frame):
            return u, frame
        u, frame, _ = remesh(solver, u, frame)
    pytest.fail("the mesh does not settle")


class BothEndsGiven(Conditions):
    """x(0) = 1 and x(1) = 2."""

    def about(self, guess, grid, sizes):
        def rows(u):
            last, closing = grid.end(u), np.zeros((2, 7))
            closing[0, [0, -1]], closing[1, [2, -1]] = (1, u[0] - 1), (1, last[0] - 2)
            return Rows(last, closing, np.zeros(grid.shape), np.array([[1, 0, u[grid.size]]]))

        return rows


def test_an_open_chain_resolves_a_layer_at_one_end_only():
    model = ct.Model({"x": "v", "v": "-201*p*v - 200*x"}, {"p": 1})
    u, frame = solved(model, BothEndsGiven(), lambda s: np.stack([1 + s, 1 + 0 * s], -1), 1, [0])
    times = np.geomspace(1e-5, 0.999, 200)
    exact = 2 * np.exp(1 - times) + (1 - 2 * math.e) * np.exp(-200 * times)
    assert frame.grid.orbit(u)(times)[:, 0] == pytest.approx(exact, rel=1e-6)
    widths = np.diff(frame.grid.mesh(u))
    assert widths[-1] > 2 * widths[0] and not frame.analysis.logs


class TwoThresholds(Conditions):
    """From 0 up to 1, reset to 1/4, up to 3/2, and reset to 0."""

    def about(self, guess, grid, sizes):
        lasts = [int(np.flatnonzero(grid.segment == k)[-1]) for k in (0, 1)]
        guards = np.zeros(grid.shape)
        guards[0, :, lasts] = grid.rule.ends

        def rows(u):
            timing = np.zeros((2, 4))
            timing[:, -1] = grid.end(u, lasts[0])[0] - 1, grid.end(u)[0] - 1.5
            reset = Reset(lasts[0], np.array([0.25]), np.zeros((1, 2)))
            closing = np.array([[1, 0, 0, 0, 0, u[0]]])
            return Rows(grid.end(u), closing, guards, timing, resets=(reset,))

        return rows


def test_segments_end_on_guards_and_join_through_a_reset():
    model = ct.Model({"v": "p - v"}, {"p": 2})
    u, frame = solved(model, TwoThresholds(), lambda s: s[..., None] % 0.5 * 2, 2, [0, 0.5])
    assert frame.grid.spans(u) == pytest.approx([math.log(2), math.log(3.5)], rel=1e-9)
    assert frame.extremes.ravel() == pytest.approx([0, 1.5], abs=1e-9)
    assert frame.error < 1e-6  # the jump is not taken for an error


class OneTurn(Conditions):
    """From 0 to 2π."""

    def about(self, guess, grid, sizes):
        anchor = np.zeros(grid.shape)
        anchor[0, 0, 0] = 1

        def rows(u):
            last = grid.end(u)
            closing = np.array([[-1, 1, 0, 0, last[0] - u[0] - math.tau]])
            return Rows(last, closing, anchor, np.array([[0, 0, u[0]]]))

        return rows


def test_a_rotation_closes_after_a_turn():
    model = ct.Model({"a": "p - sin(a)"}, {"p": 1.25})
    u, frame = solved(model, OneTurn(), lambda s: math.tau * s[..., None], 8, [0])
    assert frame.grid.period(u) == pytest.approx(math.tau / 0.75, rel=1e-9)
