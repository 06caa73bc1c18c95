"""A curve in two parameters as a defining system."""

from dataclasses import replace
from math import nan, sqrt
from typing import NamedTuple

import numpy as np

from continuation.arrays import Complexes, Floats
from continuation.core.scales import axis_table, rescale
from continuation.core.settings import Settings
from continuation.core.system import Node, System, Test
from continuation.model.evaluation.rounding import EPSILON, MARGIN
from continuation.model.field import Field
from continuation.problems.curves import imaginary_pair, kernels, zero_root
from continuation.problems.curves.symbols import Definition
from continuation.problems.equilibria.edges import well_posed
from continuation.problems.equilibria.equations import ON_BOUND
from continuation.problems.equilibria.kernels import RESTING_EFFORT
from continuation.problems.equilibria.ledger import enough_for, judged
from continuation.problems.equilibria.spectrum import spectrum
from continuation.results.kinds import Kind
from continuation.results.point import Point

ITERATIONS = 10
_STIFFER = 1e3  # how much the rounding may grow along a curve
_DOUBLE_ROOT = 1e-6  # scaled: characteristic roots are only good to about √ε where they are double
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

    measures_scatter = True  # the tests come through linear solves, and have no bound on rounding

    def __init__(self, field: Field, settings: Settings, kind: Kind, index: int = 0) -> None:
        self.field, self.settings, self.kind, self.model = field, settings, kind, field.model
        self.index, self.held = index, _HELD.get(kind, 0)
        self.copies = 0
        self.rounding = 0.0  # at the start, if it exceeds the tolerance; sums are then compensated
        self.extras = int(kind in (Kind.HOPF, Kind.BRANCH_POINT))
        self.definition: Definition = field.cached(
            ("curve", kind, index),
            lambda: _DEFINITIONS[kind](field) if self.held else zero_root.level(field, index),
        )
        self.tests = [Test(name, name == "crossing") for name in self.definition.tests]
        if field.lags:
            self.coincidence = _DOUBLE_ROOT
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
        self._axes, self._names = axis_table(settings.axes), settings.names
        self._details = {"curve": str(kind)}

    def solve(
        self, guess: Floats, normal: Floats, near: Node[Found], iterations: int
    ) -> Node[Found] | None:
        """As `correct`, but a branch point need not persist."""
        field, modes, rounding = self.field, self.modes(near), 0.0
        solved = self._correct(guess, normal, near, iterations)
        u, results, values, rates, effort, error, rate_error, doubtful = solved
        if effort == kernels.AT_REST:
            expected = error <= _STIFFER * self.rounding
            scales = 1 / near.weights[self.extras :]
            if not expected and field.unsolved(u[self.extras :], modes, scales).any():
                return None
            rounding = error
            _, results, values, rates, effort, _, rate_error, doubtful = self._correct(
                u, normal, near, 0
            )
            effort = effort or RESTING_EFFORT
        if effort < 0:
            return None
        if field.lags:
            if not self._causal(u, near.weights):
                return None
            values = spectrum(field, u[self.extras :], modes, near.data.eigenvalues)
        if self.held and (doubtful or field.lags or self.copies):
            enough = enough_for(near.rates, self.settings.tolerance)
            rough = None if field.lags else rate_error
            roots = judged(
                field, u[self.extras :], modes, values, rough, enough, self.others(values, u)
            )
            values, (rates, rate_error) = roots.values, roots.ledger(self.others(roots.values, u))
        tangent, tests, frame = self._parts
        if self.copies:  # the other tests, and l1, are those of an arbitrary null vector
            results[tests] *= [test.name.startswith(("frequency", "guard")) for test in self.tests]
            results[-1] = nan if self.kind is Kind.HOPF else results[-1]
        found, log = Found(results[frame], results, values, error), results.item(self._log)
        return Node(
            u, results[tangent], near.weights, rates, results[tests], found, effort, log,
            rounding, rate_error,
        )  # fmt: skip

    def _correct(
        self, guess: Floats, normal: Floats, near: Node[Found], iterations: int
    ) -> tuple[Floats, Floats, Complexes, Floats, float, float, float, bool]:
        return kernels.correct(
            *self._program, guess, normal, near.u, near.tangent, near.weights, near.data.frame,
            self._constants, iterations, self.rounding > 0,
        )  # fmt: skip

    def others(self, values: Complexes, u: Floats) -> Complexes:
        """The roots that the curve does not hold on the imaginary axis."""
        for _ in range(self.copies + 1):
            values = kernels.other_roots(values, self.held, u[0])
        return values

    def _causal(self, u: Floats, weights: Floats) -> bool:
        """Whether no delay is negative, once a parameter that rounds to a bound is on it."""
        for slot, axis in enumerate(self.settings.axes, -2):
            if abs(u[slot] - axis.low) * weights[slot] < ON_BOUND:
                u[slot] = axis.low
        return bool((self.field.delays(u[-2:])[0] >= 0).all())

    def correct(self, guess: Floats, normal: Floats, near: Node[Found]) -> Node[Found] | None:
        node = self.solve(guess, normal, near, ITERATIONS)
        return None if node is None or self.unfolded(node) else node

    def unfolded(self, node: Node[Found]) -> bool:
        allowed = max(_PERSISTS, MARGIN * node.rounding)
        return self.kind is Kind.BRANCH_POINT and abs(node.u[0] * node.weights[0]) > allowed

    def inspect(self, u: Floats, tangent: Floats, near: Node[Found]) -> Node[Found]:
        node = self.solve(u, tangent * near.weights**2, replace(near, tangent=tangent), 0)
        return replace(node or near, u=u, tangent=tangent)

    def modes(self, node: Node[Found]) -> Floats:
        return node.data.frame[2 * self.field.size + 4 :]

    def defined(self, u: Floats, near: Node[Found]) -> bool:
        """The defining equations hold derivatives, which may fail where the model's do not."""
        _, results, _, _, effort, *_ = self._correct(u, near.tangent * near.weights**2, near, 0)
        if effort < 0 or not np.isfinite(results[: len(u)]).all():
            return False
        scales = 1 / near.weights[self.extras : -2]
        return well_posed(self.field, u[self.extras :], scales, self.modes(near))

    def prepare(self, node: Node[Found], previous: Node[Found]) -> Node[Found]:
        count = len(node.u) - 2
        node.weights = rescale(node.u, previous.u, node.tangent, node.weights, count, self._axes)
        return node

    def point(self, node: Node[Found]) -> Point:
        u, (_, results, values, error) = node.u, node.data
        rates, unstable = node.rates.tolist(), 0
        if not self.held:
            rough = None if self.field.lags else node.rate_error
            rates = judged(self.field, u, self.modes(node), values, rough).ledger()[0].tolist()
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
            error + 2 * EPSILON, Kind.REGULAR, node.tangent[self.extras :], coefficients, details,
        )  # fmt: skip
