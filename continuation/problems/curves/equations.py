"""A curve in two parameters as a defining system."""

from dataclasses import replace
from math import nan, sqrt
from typing import NamedTuple

import numpy as np

from continuation.arrays import Complexes, Floats
from continuation.core.scales import log_widths, rescale
from continuation.core.settings import Settings
from continuation.core.system import Node, System, Test
from continuation.model.field import Field
from continuation.problems.curves import imaginary_pair, kernels, zero_root
from continuation.problems.curves.symbols import Definition
from continuation.problems.equilibria.spectrum import ledger_rates, spectrum
from continuation.results.kinds import Kind
from continuation.results.point import Point

_ITERATIONS = 10
_PERSISTS = 1e-9  # the greatest scaled unfolding β of a branch point that is taken for rounding
_DEFINITIONS = {
    Kind.FOLD: zero_root.fold,
    Kind.BRANCH_POINT: zero_root.branch_point,
    Kind.HOPF: imaginary_pair.hopf,
}
_HELD = {Kind.FOLD: 1, Kind.BRANCH_POINT: 1, Kind.HOPF: 2}
_HOPF_DETAILS = [
    {"curve": "hopf", "criticality": word}
    for word in ("degenerate", "subcritical", "supercritical")
]


class Found(NamedTuple):
    """A node's data. `frame` ends with the modes; `results` ends with the definition's values."""

    frame: Floats
    results: Floats
    eigenvalues: Complexes
    error: float


class CurveEquations(System[Found]):
    """u = (κ or β if the kind has one, x, parameters).

    A curve of the kind BORDER keeps a state or a guard constant: `index` says which. A symmetry
    may make the critical root multiple along a whole curve: `copies` counts its repeats.
    """

    def __init__(self, field: Field, settings: Settings, kind: Kind, index: int = 0) -> None:
        self.field, self.settings, self.kind, self.model = field, settings, kind, field.model
        self.index, self.held = index, _HELD.get(kind, 0)
        self.copies = 0
        self.extras = int(kind in (Kind.HOPF, Kind.BRANCH_POINT))
        self.definition: Definition = field.cached(
            ("curve", kind, index),
            lambda: _DEFINITIONS[kind](field) if self.held else zero_root.level(field, index),
        )
        self.tests = [Test(name, name == "crossing") for name in self.definition.tests]
        if field.lags:
            self.coincidence = (
                1e-6  # characteristic roots are only good to √ε where they are double
            )
        order, guards = self.extras + field.size + 2, len(field.guards)
        tested = order + len(self.tests)
        self._log = tested + 2 * field.size + 4 + guards
        self._parts = slice(order), slice(order, tested), slice(tested, self._log)
        program, fixed = self.definition.program, field.pack(np.empty(0))
        registers, first = program.blank.copy(), 5 * order + self._log - tested
        registers[first : first + len(fixed) - guards] = fixed[: len(fixed) - guards]
        self._program = (*program[:4], registers)
        self._constants = (
            self.definition.corrector, 0 if field.lags else field.size, self.held,
            len(field.laws), field.laws[0].rate if field.laws else 0.0, float(settings.tolerance),
        )  # fmt: skip
        self._widths, self._names = log_widths(settings.axes), settings.names
        self._details = {"curve": str(kind)}

    def solve(
        self, guess: Floats, normal: Floats, near: Node[Found], iterations: int
    ) -> Node[Found] | None:
        """As `correct`, but a branch point need not persist."""
        u, results, values, rates, effort, error = kernels.correct(
            *self._program, guess, normal, near.u, near.tangent, near.weights, near.data.frame,
            self._constants, iterations,
        )  # fmt: skip
        if effort < 0:
            return None
        if self.field.lags:
            if not self._causal(u, near.weights):
                return None
            values = spectrum(self.field, u[self.extras :], self.modes(near), near.data.eigenvalues)
        if self.held and (self.field.lags or self.copies):
            rates = ledger_rates(self.field, self.others(values, u))
        tangent, tests, frame = self._parts
        if self.copies:  # the other tests, and l1, are those of an arbitrary null vector
            results[tests] *= [test.name.startswith(("frequency", "guard")) for test in self.tests]
            results[-1] = nan if self.kind is Kind.HOPF else results[-1]
        found, log = Found(results[frame], results, values, error), results.item(self._log)
        return Node(u, results[tangent], near.weights, rates, results[tests], found, effort, log)

    def others(self, values: Complexes, u: Floats) -> Complexes:
        """The roots that the curve does not hold on the imaginary axis."""
        for _ in range(self.copies + 1):
            values = kernels.other_roots(values, self.held, u[0])
        return values

    def _causal(self, u: Floats, weights: Floats) -> bool:
        """Whether no delay is negative, once a parameter that rounds to a bound is on it."""
        for slot, axis in enumerate(self.settings.axes, -2):
            if abs(u[slot] - axis.low) * weights[slot] < 1e-14:
                u[slot] = axis.low
        return bool((self.field.delays(u[-2:])[0] >= 0).all())

    def correct(self, guess: Floats, normal: Floats, near: Node[Found]) -> Node[Found] | None:
        node = self.solve(guess, normal, near, _ITERATIONS)
        return None if node is None or self.unfolded(node) else node

    def unfolded(self, node: Node[Found]) -> bool:
        return self.kind is Kind.BRANCH_POINT and abs(node.u[0] * node.weights[0]) > _PERSISTS

    def inspect(self, u: Floats, tangent: Floats, near: Node[Found]) -> Node[Found]:
        node = self.solve(u, tangent * near.weights**2, replace(near, tangent=tangent), 0)
        return replace(node or near, u=u, tangent=tangent)

    def modes(self, node: Node[Found]) -> Floats:
        return node.data.frame[2 * self.field.size + 4 :]

    def defined(self, u: Floats, near: Node[Found]) -> bool:
        """The defining equations hold derivatives, which may fail where the model's do not."""
        _, results, _, _, effort, _ = kernels.correct(
            *self._program, u, near.tangent * near.weights**2, near.u, near.tangent, near.weights,
            near.data.frame, self._constants, 0,
        )  # fmt: skip
        return effort >= 0 and bool(np.isfinite(results[: len(u)]).all())

    def evaluable(self, u: Floats, near: Node[Found]) -> bool:
        linear = self.field.linearise(self.field.steady(u[self.extras :]), self.modes(near))
        return all(np.isfinite(part).all() for part in linear)

    def prepare(self, node: Node[Found], previous: Node[Found]) -> Node[Found]:
        count = len(node.u) - 2
        node.weights = rescale(node.u, previous.u, node.tangent, node.weights, count, self._widths)
        return node

    def point(self, node: Node[Found]) -> Point:
        u, (_, results, values, error) = node.u, node.data
        rates = node.rates.tolist() if self.held else ledger_rates(self.field, values).tolist()
        unstable = 0
        while unstable < len(rates) and rates[unstable] > 0:
            unstable += 1
        coefficients, details = {}, self._details
        if self.kind is Kind.HOPF:
            l1 = results.item(-1)
            coefficients = {"omega": sqrt(max(u.item(0), 0.0)), "l1": l1}
            details = _HOPF_DETAILS[(l1 > 0) - (l1 < 0)]
        if self.copies:
            details = details | {"coincides": f"the critical root is {self.copies + 1}-fold"}
        return Point(
            self.model, {self._names[0]: u.item(-2), self._names[1]: u.item(-1)},
            u[self.extras : -2], values, unstable, not self.held and max(rates, default=-1) < 0,
            error + 2e-16, Kind.REGULAR, node.tangent[self.extras :], coefficients, details,
        )  # fmt: skip
