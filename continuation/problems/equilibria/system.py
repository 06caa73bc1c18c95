"""Equilibria as a defining system: f(x, p) = 0 in u = (x, p)."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from scipy.linalg import svdvals

from continuation.arrays import Floats
from continuation.core.scales import log_widths, rescale
from continuation.core.settings import Settings
from continuation.core.system import Crossing, Event, Node, System, Test
from continuation.linalg.factors import SPARSE_FROM
from continuation.model.field import Field
from continuation.problems.equilibria import kernels
from continuation.problems.equilibria.events import (
    BRANCH,
    EDGE,
    FOLD,
    GUARD,
    cross_border,
    name_point,
)
from continuation.problems.equilibria.spectrum import ledger_rates, spectrum
from continuation.problems.equilibria.switches import on_switch
from continuation.results.branch import End
from continuation.results.kinds import Reason
from continuation.results.point import Point, domain_limits, place

_ITERATIONS = 9
_NOTHING = np.empty(0)


class Piece(NamedTuple):
    """One smooth piece of the model: its locked modes, and registers loaded with them."""

    modes: Floats
    registers: Floats
    on_switch: bool


class EquilibriumSystem(System):
    """A node's data is (eigenvalues, piece, error)."""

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

    def template(self, u: Floats, tangent: Floats, weights: Floats, modes: Floats) -> Node:
        """A node to correct from, before any solution has been examined."""
        unit = tangent / np.linalg.norm(tangent * weights)
        return Node(u, unit, weights, _NOTHING, _NOTHING, data=(None, self.piece(modes), 0.0))

    def _solve(
        self, guess: Floats, normal: Floats, near: Node, iterations: int, spectral: bool = True
    ) -> Node | None:
        piece, field = near.data[1], self.field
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
            values = spectrum(field, u, piece.modes, near.data[0])
            rates = ledger_rates(field, values)
        return Node(
            u, tangent, near.weights, rates, tests, effort, log_scale, (values, piece, error)
        )

    def correct(self, guess: Floats, normal: Floats, near: Node) -> Node | None:
        return self._solve(guess, normal, near, _ITERATIONS)

    def glance(self, guess: Floats, normal: Floats, near: Node) -> Node | None:
        return self._solve(guess, normal, near, _ITERATIONS, spectral=False)

    def inspect(self, u: Floats, tangent: Floats, near: Node) -> Node:
        node = self._solve(u, tangent * near.weights**2, near, 0)
        return replace(node or near, u=u, tangent=tangent)

    def defined(self, u: Floats, near: Node) -> bool:
        linear = self.field.linearise(self.field.steady(u), near.data[1].modes)
        if not all(np.isfinite(part).all() for part in linear):
            return False
        if u[-1] in (self.axis.low, self.axis.high) and self.field.size < SPARSE_FROM:
            # With no births, say, an epidemic model has a continuum of equilibria at the bound.
            return not self._always_singular(u, near) or self._always_singular(near.u, near)
        return True

    def _always_singular(self, u: Floats, near: Node) -> bool:
        """Whether the Jacobian is singular at this parameter value even off the branch."""
        size, scales = self.field.size, 1 / near.weights
        moved = u + np.append((0.2 + 0.1 * np.cos(np.arange(size) ** 2)) * scales[:-1], 0.0)
        entries = self.field.linearise(self.field.steady(moved), near.data[1].modes)[1]
        matrix = np.zeros((size, size + 1))
        np.add.at(matrix, (self.rows, self.columns), entries * scales[self.columns])
        matrix = matrix[:, :size]
        for axis in (1, 0):
            matrix /= np.maximum(abs(matrix).max(axis=axis, keepdims=True), 1e-300)
        return bool(np.isfinite(matrix).all() and svdvals(matrix, check_finite=False)[-1] < 1e-14)

    def singular_rate(self, index: int, before: Node, after: Node) -> bool:
        """A real eigenvalue crossing without a fold: two at once keep the determinant's sign."""
        values = [node.data[0][index] for node in (before, after) if index < len(node.rates)]
        real = all(abs(value.imag) <= 1e-6 * abs(value.real) for value in values)
        return real and bool(before.tests[1] * after.tests[1] > 0)

    def prepare(self, node: Node, previous: Node) -> Node:
        size = self.field.size
        node.weights = rescale(node.u, previous.u, node.tangent, node.weights, size, self._widths)
        return node

    def point(self, node: Node) -> Point:
        values, piece, error = node.data
        u, rates, unstable = node.u, node.rates.tolist(), 0
        for rate in rates:
            unstable += rate > 0
        stable, free = not rates or rates[0] < 0, {self.axis.name: u.item(-1)}
        point = Point(self.model, free, u[:-1], values, unstable, stable, error + 2e-16)
        return on_switch(self.field, point, piece.modes) if piece.on_switch else point

    def identify(self, crossing: Crossing) -> Event | None:
        if any(name.startswith(GUARD) for name in crossing.tests):
            return cross_border(self, crossing)
        point = name_point(self, crossing)
        return None if point is None else Event(point)

    def stop(self, nodes: Sequence[Node]) -> End | None:
        pace = abs(nodes[-1].tests.item(1))
        if pace >= 1e-9:
            return None
        # That is beside the range; but near 0 the parameter may have decades to go.
        pace /= min(max(abs(nodes[-1].u[-1]) * nodes[-1].weights[-1], 1e-9), 1.0)
        return self._runaway(nodes, 10 if pace < 1e-12 else 1e4) if pace < 1e-9 else None

    def stalled(self, nodes: Sequence[Node]) -> End | None:
        last = nodes[-1]
        if abs(last.tests[1]) < 1e-5 or abs(last.u).max() > 1e100:
            end = self._runaway(nodes, 1e3)
            if end is not None:
                return end
        if all(self.defined(last.u + ahead * last.tangent, last) for ahead in (1e-10, 1e-7)):
            return None
        point = self.point(last)
        message = f"The equations are not defined beyond {place(point)}, so the branch ends there."
        return End(Reason.SINGULAR, point, message)

    def _runaway(self, nodes: Sequence[Node], factor: float) -> End | None:
        """The end of a branch on which a state has grown by `factor` and the parameter stands."""
        last = nodes[-1]
        growth = abs(last.u[:-1]) * np.min([node.weights[:-1] for node in nodes[:3]], axis=0)
        growth[last.u[:-1] * last.tangent[:-1] <= 0] = 0
        if growth.max() < factor:
            return None
        point, state = self.point(last), self.model.states[int(growth.argmax())]
        message = f"{state} runs to infinity as the parameter approaches {place(point)}."
        return End(Reason.UNBOUNDED, point, message)
