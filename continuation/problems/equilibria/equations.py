"""Equilibria as a defining system: f(x, p) = 0 in u = (x, p)."""

import math
from dataclasses import replace
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from continuation.arrays import Complexes, Floats
from continuation.core.scales import axis_table, rescale
from continuation.core.settings import Settings
from continuation.core.system import Node, System, Test
from continuation.model.evaluation.rounding import EPSILON, MARGIN
from continuation.model.field import Field
from continuation.problems.equilibria import kernels
from continuation.problems.equilibria.edges import onto_edges, well_posed
from continuation.problems.equilibria.ledger import enough_for, judged
from continuation.problems.equilibria.spectrum import spectrum
from continuation.problems.equilibria.switches import on_switch
from continuation.results.point import Point, domain_limits

BRANCH, FOLD, GUARD, EDGE = "branch", "fold", "guard", "edge"
_ITERATIONS = 9
_COSTLY_FROM = 13  # states, at which eigenvalues cost more than the rest of a step
_REAL = 1e-6  # of its real part: an imaginary part that rounding gives a double eigenvalue
ON_BOUND = 1e-14  # scaled distance: a hundred roundings of the range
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

    corrections, most_corrections = 0, math.inf  # the measure of work, and a diagram's limit on it
    turn_noise = 1e-11  # no mesh blurs the parameter, which is as good as the tolerance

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
        self.costly_rates = bool(field.lags) or field.size >= _COSTLY_FROM
        order = field.size + 1
        cuts = (0, order, 2 * order, 2 * order + len(self.tests), None)
        self._parts = itemgetter(*(slice(*ends) for ends in pairwise(cuts)))
        self._axes = axis_table(settings.axes)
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
        compensated: bool = False,
    ) -> Node[Found] | None:
        piece, field = near.data.piece, self.field
        out, values, effort, log_scale, error, rounding, rate_error, beside_edge = kernels.correct(
            self.tape.code, piece.registers, self.tape.outputs, self.rows, self.columns,
            self.limits, guess, normal, near.tangent, near.weights,
            field.lags, self.settings.tolerance, iterations, spectral, self._laws, self._restoring,
            compensated,
        )  # fmt: skip
        if effort < 0 and iterations:
            return None
        u, tangent, tests, rates = self._parts(out)
        if rounding > self.settings.tolerance and not compensated:
            sharper = self._solve(u.copy(), normal, near, iterations, spectral, True)
            if sharper is not None:
                # The point is now accurate, but its tests are as blurred as before.
                sharper.effort, sharper.rounding = min(effort, kernels.RESTING_EFFORT), rounding
            return sharper
        found = tuple.__new__(Found, (values, piece, error + rounding))  # twice as fast as a call
        node = Node(
            u, tangent, near.weights, rates, tests, found, effort, log_scale, rounding, rate_error
        )
        if beside_edge:
            self._onto_edges(node)
        if field.lags and spectral and effort >= 0:
            if not (field.delays(u[-1:])[0] > -ON_BOUND / near.weights[-1]).all():
                return None
            if abs(u[-1] - self.axis.low) * near.weights[-1] < ON_BOUND:
                u[-1] = self.axis.low
            self._judge(node, near, spectrum(field, u, piece.modes, near.data.eigenvalues))
        return node

    def _onto_edges(self, node: Node[Found]) -> None:
        reach = max(self.settings.tolerance, MARGIN * node.rounding) / node.weights[:-1]
        u = onto_edges(self.field, node.u, reach, node.data.piece.modes)
        node.u[:] = u
        first = len(node.tests) - len(self.limits)
        node.tests[first:] = u[self.limits[:, 0].astype(int)] - self.limits[:, 1]

    def _judge(self, node: Node[Found], near: Node[Found], values: Complexes) -> None:
        """Give the node its rates, as sharp as is needed to locate a zero to the tolerance."""
        enough = enough_for(near.rates, self.settings.tolerance)
        roots = judged(self.field, node.u, node.data.piece.modes, values, enough=enough)
        node.data = node.data._replace(eigenvalues=roots.values)
        node.rates, node.rate_error = roots.ledger()

    def correct(self, guess: Floats, normal: Floats, near: Node[Found]) -> Node[Found] | None:
        self.corrections += 1
        return self._solve(guess, normal, near, _ITERATIONS)

    def correct_without_rates(
        self, guess: Floats, normal: Floats, near: Node[Found]
    ) -> Node[Found] | None:
        return self._solve(guess, normal, near, _ITERATIONS, spectral=False)

    def inspect(self, u: Floats, tangent: Floats, near: Node[Found]) -> Node[Found]:
        node = self._solve(u, tangent * near.weights**2, near, 0)
        return replace(node or near, u=u, tangent=tangent, rounding=near.rounding)

    def defined(self, u: Floats, near: Node[Found]) -> bool:
        return well_posed(self.field.hard, u, 1 / near.weights[:-1], near.data.piece.modes)

    def singular_rate(self, index: int, before: Node[Found], after: Node[Found]) -> bool:
        """A real eigenvalue crossing without a fold: two at once keep the determinant's sign."""
        values = [
            node.data.eigenvalues[index] for node in (before, after) if index < len(node.rates)
        ]
        real = all(abs(value.imag) <= _REAL * abs(value.real) for value in values)
        return real and bool(before.tests[1] * after.tests[1] > 0)

    def prepare(self, node: Node[Found], previous: Node[Found]) -> Node[Found]:
        size = self.field.size
        node.weights = rescale(node.u, previous.u, node.tangent, node.weights, size, self._axes)
        return node

    def point(self, node: Node[Found]) -> Point:
        values, piece, error = node.data
        u, rates, unstable = node.u, node.rates.tolist(), 0
        for rate in rates:
            unstable += rate > 0
        stable, free = not rates or rates[0] < 0, {self.axis.name: u.item(-1)}
        point = Point(self.model, free, u[:-1], values, unstable, stable, error + 2 * EPSILON)
        return on_switch(self.field, point, piece.modes) if piece.on_switch else point
