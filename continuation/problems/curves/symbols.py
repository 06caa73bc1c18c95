"""What the defining equations of all curves share: unknowns, Newton's step and the tangent."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from continuation.model.field import Field
from continuation.problems.curves.program import Builder, Program, Rows
from continuation.problems.curves.terms import Term, Vector, along, dot, nodes, norm

NOISE = 1e-11  # of the size of its terms: a test function below this has no sign


class Frame(NamedTuple):
    """What is held fixed during a step and refreshed after it.

    right, left  the borders V and W, near the null vectors of Δ
    across       a direction in the parameter plane that crosses the curve
    rate         a typical rate of the model
    reference    log |det Δ(0)| at the start of a Hopf curve, or the value kept on a level curve
    """

    right: Vector
    left: Vector
    across: Vector
    rate: Term
    reference: Term

    def flat(self) -> list[Term]:
        return [*self.right, *self.left, *self.across, self.rate, self.reference]


class Definition(NamedTuple):
    """A lowered system. The first `corrector` solves make a step of Newton's method.

    Its inputs are u, guess, normal, heading, weights, frame and modes, then the fixed values.
    Its outputs are the tangent, the tests, the next frame and modes, the log scale, the values,
    and for an ODE the Jacobian. The last test is the singular one.
    """

    program: Program
    corrector: int
    tests: tuple[str, ...]
    values: tuple[str, ...]


class Symbols:
    """The terms of a system in u = (extra unknowns, x, two parameters)."""

    def __init__(self, field: Field, extras: int) -> None:
        builder = self.builder = Builder(field.graph)
        self.field, self.size = field, field.size
        n, arguments = field.size, self.terms(field.arguments)
        self.x, self.moving, self.parameters = arguments[:n], arguments[:-2], arguments[-2:]
        self.extras = builder.inputs("extra", extras)
        self.u = [*self.extras, *self.x, *self.parameters]
        self.guess, self.normal, self.heading, self.weights = (
            builder.inputs(name, len(self.u)) for name in ("guess", "normal", "heading", "weight")
        )
        self.one = Term(field.graph, field.graph.constant(1.0))
        self.zero = self.one * 0.0
        self.scales = [self.one / weight for weight in self.weights]
        self.x_weights, self.x_scales = self.weights[extras:-2], self.scales[extras:-2]
        held = builder.inputs("frame", 2 * n + 4)
        self.frame = Frame(held[:n], held[n:-4], held[-4:-2], *held[-2:])
        self.delays = self.terms(field.structure.delays)
        self.f = self.terms(field.rates)
        self.steady_f = self.steady(self.f)
        self.guards = self.steady(self.terms(field.guards))

    def terms(self, listed: Sequence[int]) -> list[Term]:
        return [Term(self.field.graph, node) for node in listed]

    def steady(self, terms: Vector) -> list[Term]:
        """The terms with delayed states equal to the present ones."""
        return self.terms(self.field.structure.present(nodes(terms)))

    def slope(self, terms: Vector, direction: Vector) -> list[Term]:
        return along(terms, self.x, direction)

    def gradients(self, terms: Vector) -> Rows:
        return self.field.graph.gradients(nodes(terms), nodes(self.u))

    def close(self, residuals: Vector, rows: Rows) -> None:
        """Add Newton's step for these equations and normal·(u - guess) = 0, then the tangent."""
        builder = self.builder
        offset = dot(self.normal, [a - b for a, b in zip(self.u, self.guess, strict=True)])
        builder.solve([*rows, _row(self.normal)], [*residuals, offset], self.scales)
        self._corrector = len(builder)
        direction, self.sign, log, _ = builder.solve(
            [*rows, _row(self.heading)], builder.last_unit(len(self.u)), self.scales
        )
        length = norm(direction, self.weights)
        self.tangent = [each / length for each in direction]
        self.log = log + length.log()

    def refreshed(self, right: Vector, left: Vector) -> Frame:
        """The frame with borders along these null vectors, of length 1 in scaled variables."""
        weights, scales = self.x_weights, self.x_scales
        right_norm, left_norm = norm(right, weights), norm(left, scales)
        return self.frame._replace(
            right=[v * w * w / right_norm for v, w in zip(right, weights, strict=True)],
            left=[p * s * s / left_norm for p, s in zip(left, scales, strict=True)],
        )

    def define(
        self,
        tests: Mapping[str, Term],
        values: Mapping[str, Term],
        frame: Frame,
        crossing: Term,
        log: Term,
    ) -> Definition:
        """crossing·exp(log) vanishes where the system is singular, and ignores the borders."""
        field, n = self.field, self.size
        guards = {f"guard {index}": guard for index, guard in enumerate(self.guards)}
        tests = {**tests, **guards, "crossing": crossing}
        fixed = self.terms(field.inputs[len(field.arguments) :])
        fixed, modes = fixed[: len(fixed) - len(guards)], fixed[len(fixed) - len(guards) :]
        rows = [] if field.lags else field.graph.gradients(field.rates, nodes(self.x))
        inputs = [*self.u, *self.guess, *self.normal, *self.heading, *self.weights]
        inputs += [*self.frame.flat(), *modes, *fixed]
        outputs = [*self.tangent, *tests.values(), *frame.flat(), *modes]
        outputs += [log, *values.values()]
        outputs += self.terms([row.get(j, 0) for row in rows for j in range(n)])
        program = self.builder.lower(inputs, outputs)
        return Definition(program, self._corrector, tuple(tests), tuple(values))


def _row(terms: Vector) -> dict[int, int]:
    return dict(enumerate(nodes(terms)))


def above_noise(value: Term, size: Term) -> Term:
    """The value, or 0 if it is lost in the rounding of terms of this size."""
    return (abs(value) - size * NOISE).choose(value, 0.0)
