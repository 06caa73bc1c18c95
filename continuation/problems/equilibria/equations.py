"""Equilibria as a defining system: f(x, p) = 0 in u = (x, p)."""

import math
from dataclasses import replace
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from scipy.linalg import svdvals

from continuation.arrays import Complexes, Floats
from continuation.core.scales import log_widths, rescale
from continuation.core.settings import Settings
from continuation.core.system import Node, System, Test
from continuation.linalg.factors import SPARSE_FROM
from continuation.model.field import Field
from continuation.problems.equilibria import kernels
from continuation.problems.equilibria.spectrum import ledger_rates, spectrum
from continuation.problems.equilibria.switches import on_switch
from continuation.results.point import Point, domain_limits

BRANCH, FOLD, GUARD, EDGE = "branch", "fold", "guard", "edge"
_ITERATIONS = 9
_NOTHING, NO_SPECTRUM = np.empty(0), np.empty(0, dtype=complex)


class Piece(NamedTuple):
    """One smooth piece of the model: its locked modes, and registers loaded with them."""

    modes: Floats
    registers: Floats
    on_switch: bool


class Found(NamedTuple):
    """A node's data. `eigenvalues` is empty where they have not been computed."""

    eigenvalues: Complexes
    piece: Piece
    error: float


class EquilibriumEquations(System[Found]):
    """The corrector and the points. `EquilibriumSystem` adds the names of crossings, and ends."""

    turn_noise = 1e-11

    def __init__(self, field: Field, settings: Settings) -> None:
        self.field, self.settings, self.model = field, settings, field.model
        (self.axis,) = settings.axes
        self.tape, self.rows, columns = field.jacobian_tape
        # At an equilibrium the delayed states are the present ones, so their columns add up.
        self.columns = np.where(
            columns < len(field.arguments) - 1, columns % field.size, field.size
        )
        edges = [(i, edge) for side in domain_limits(self.model) for i, edge in enumerate(side)]
        self.limits = np.array([e for e in edges if math.isfinite(e[1])], float).reshape(-1, 2)
        self.tests = [
            Test(BRANCH, singular=True),
            Test(FOLD),
            *(Test(f"{GUARD} {index}") for index in range(len(field.guards))),
            *(Test(f"{EDGE} {index}") for index in range(len(self.limits))),
        ]
        self.costly_rates = bool(field.lags) or field.size > 12
        order = field.size + 1
        cuts = (0, order, 2 * order, 2 * order + len(self.tests), None)
        self._parts = itemgetter(*(slice(*ends) for ends in pairwise(cuts)))
        self._widths = log_widths(settings.axes)
        self._laws, self._restoring = len(field.laws), field.laws[0].rate if field.laws else 0.0

    def piece(self, modes: Floats) -> Piece:
        inputs = self.field.pack(np.zeros(len(self.field.arguments)), modes)
        return Piece(modes, self.tape.registers(inputs), not modes.all())

    def template(self, u: Floats, tangent: Floats, weights: Floats, modes: Floats) -> Node[Found]:
        """A node to correct from, before any solution has been examined."""
        unit = tangent / np.linalg.norm(tangent * weights)
        return Node(
            u, unit, weights, _NOTHING, _NOTHING, Found(NO_SPECTRUM, self.piece(modes), 0.0)
        )

    def _solve(
        self,
        guess: Floats,
        normal: Floats,
        near: Node[Found],
        iterations: int,
        spectral: bool = True,
    ) -> Node[Found] | None:
        piece, field = near.data.piece, self.field
        out, values, effort, log_scale, error = kernels.correct(
            self.tape.code, piece.registers, self.tape.outputs, self.rows, self.columns,
            self.limits, guess, normal, near.tangent, near.weights,
            field.lags, self.settings.tolerance, iterations, spectral, self._laws, self._restoring,
        )  # fmt: skip
        if effort < 0 and iterations:
            return None
        u, tangent, tests, rates = self._parts(out)
        if field.lags and spectral and effort >= 0:
            if not (field.delays(u[-1:])[0] > -1e-14 / near.weights[-1]).all():
                return None
            u[-1] = (
                self.axis.low if abs(u[-1] - self.axis.low) * near.weights[-1] < 1e-14 else u[-1]
            )
            values = spectrum(field, u, piece.modes, near.data.eigenvalues)
            rates = ledger_rates(field, values)
        found = tuple.__new__(Found, (values, piece, error))  # twice as fast as calling the class
        return Node(u, tangent, near.weights, rates, tests, found, effort, log_scale)

    def correct(self, guess: Floats, normal: Floats, near: Node[Found]) -> Node[Found] | None:
        return self._solve(guess, normal, near, _ITERATIONS)

    def correct_without_rates(
        self, guess: Floats, normal: Floats, near: Node[Found]
    ) -> Node[Found] | None:
        return self._solve(guess, normal, near, _ITERATIONS, spectral=False)

    def inspect(self, u: Floats, tangent: Floats, near: Node[Found]) -> Node[Found]:
        node = self._solve(u, tangent * near.weights**2, near, 0)
        return replace(node or near, u=u, tangent=tangent)

    def defined(self, u: Floats, near: Node[Found]) -> bool:
        linear = self.field.linearise(self.field.steady(u), near.data.piece.modes)
        if not all(np.isfinite(part).all() for part in linear):
            return False
        if u[-1] in (self.axis.low, self.axis.high) and self.field.size < SPARSE_FROM:
            # With no births, say, an epidemic model has a continuum of equilibria at the bound.
            return not self._always_singular(u, near) or self._always_singular(near.u, near)
        return True

    def _always_singular(self, u: Floats, near: Node[Found]) -> bool:
        """Whether the Jacobian is singular at this parameter value even off the branch."""
        size, scales = self.field.size, 1 / near.weights
        moved = u + np.append((0.2 + 0.1 * np.cos(np.arange(size) ** 2)) * scales[:-1], 0.0)
        entries = self.field.linearise(self.field.steady(moved), near.data.piece.modes)[1]
        matrix = np.zeros((size, size + 1))
        np.add.at(matrix, (self.rows, self.columns), entries * scales[self.columns])
        matrix = matrix[:, :size]
        for axis in (1, 0):
            matrix /= np.maximum(abs(matrix).max(axis=axis, keepdims=True), 1e-300)
        return bool(np.isfinite(matrix).all() and svdvals(matrix, check_finite=False)[-1] < 1e-14)

    def singular_rate(self, index: int, before: Node[Found], after: Node[Found]) -> bool:
        """A real eigenvalue crossing without a fold: two at once keep the determinant's sign."""
        values = [
            node.data.eigenvalues[index] for node in (before, after) if index < len(node.rates)
        ]
        real = all(abs(value.imag) <= 1e-6 * abs(value.real) for value in values)
        return real and bool(before.tests[1] * after.tests[1] > 0)

    def prepare(self, node: Node[Found], previous: Node[Found]) -> Node[Found]:
        size = self.field.size
        node.weights = rescale(node.u, previous.u, node.tangent, node.weights, size, self._widths)
        return node

    def point(self, node: Node[Found]) -> Point:
        values, piece, error = node.data
        u, rates, unstable = node.u, node.rates.tolist(), 0
        for rate in rates:
            unstable += rate > 0
        stable, free = not rates or rates[0] < 0, {self.axis.name: u.item(-1)}
        point = Point(self.model, free, u[:-1], values, unstable, stable, error + 2e-16)
        return on_switch(self.field, point, piece.modes) if piece.on_switch else point
