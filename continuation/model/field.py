"""A model's right-hand side and its derivatives, as functions of states and free parameters.

The arguments of the field are  z = (x, x(t-τ₁), ..., x(t-τ_K), free parameters).

A conservation law L·x = T would make every Jacobian singular, so the field is
f(x) - κ E (L·x - T), with L·E = I. It equals f wherever the law holds, and turns
the structural zero eigenvalue into -κ, which spectra then leave out.
"""

from collections.abc import Callable, Hashable, Sequence
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from continuation.arrays import Booleans, Complexes, Floats, Integers
from continuation.errors import ModelError, UnknownNameError, suggest
from continuation.model.conservation import conservation_laws
from continuation.model.evaluation import operations as op
from continuation.model.evaluation.rounding import EPSILON, MARGIN
from continuation.model.evaluation.tape import Tape
from continuation.model.model import Model, structure_of
from continuation.model.structure.singular_edges import softened

Cached = TypeVar("Cached")


class JacobianTape(NamedTuple):
    """Its outputs are f, then the entries of ∂f/∂z at (rows, columns), then the guards."""

    tape: Tape
    rows: Integers
    columns: Integers


class Field:
    """A model prepared for continuation in the parameters named by `free`.

    Every tape takes the inputs (z, fixed values, modes), and then any directions. `modes` locks
    each switch of a piecewise model to the side -1, 0 or 1; NaN lets it follow its guard.
    """

    def __init__(self, model: Model, free: Sequence[str] = ()) -> None:
        if model.events:
            raise ModelError(
                "The model has events, and equilibria, cycles and attractors cannot be followed "
                "through their jumps. It can be simulated. To study the equations between the "
                'events, leave them out: Model(**model.to_dict() | {"events": []}).'
            )
        if not model.autonomous:
            raise ModelError(
                "The equations depend on the time t, so they have no equilibria or autonomous "
                "cycles to continue. The model can be simulated; to continue it, replace the "
                "forcing by an oscillator with states of its own."
            )
        structure = self.structure = structure_of(model)
        self.model, self.free, self.graph = model, tuple(free), structure.graph
        self.size, self.lags = len(model.states), len(structure.delays)
        self.laws = conservation_laws(model, self.free)
        self.values = {**model.parameters, **{law.name: law.total for law in self.laws}}
        for name in self.free:
            if name not in self.values:
                role = "a state, not a parameter" if name in model.equations else "no parameter"
                raise UnknownNameError(f"{name!r} is {role}. {suggest(name, self.values)}")
        named = {name: self.graph.input("parameter", name) for name in self.values}
        fixed = [name for name in self.values if name not in self.free]
        self._rate = self.graph.input("restoring rate")
        laws = tuple((law.name, law.excess or law.weights, law.restoring) for law in self.laws)
        self._key: tuple[Hashable, ...] = (self.free, laws)

        lagged = [node for nodes in structure.lagged for node in nodes]
        self.arguments = [*structure.states, *lagged, *(named[name] for name in self.free)]
        self.guards = [guard for guard, _ in structure.switches]
        modes = [mode for _, mode in structure.switches]
        self.inputs = [*self.arguments, *(named[name] for name in fixed), self._rate, *modes]
        rate = self.laws[0].rate if self.laws else 0.0
        self._fixed = np.array([*(self.values[name] for name in fixed), rate])
        self._unlocked = np.full(len(modes), np.nan)
        self.hard = self
        """The field that this one is softened from, if it is."""
        self.rates = self.cached("rates", self._restoring_rates)

    def cached(self, key: Hashable, build: Callable[[], Cached]) -> Cached:
        """Build once for all models that differ from this one only in their values."""
        cache, full = self.structure.cache, (self._key, key)
        if full not in cache:
            cache[full] = build()
        return cast(Cached, cache[full])

    def _restoring_rates(self) -> list[int]:
        graph, states, rates = self.graph, self.structure.states, list(self.structure.rates)
        varying = set(self.arguments)
        for node in self.structure.used:
            if graph.nodes[node][0] == op.FLOOR and varying.intersection(graph.needed([node])):
                raise ModelError(
                    "floor, ceil or mod of a state or free parameter jumps without end, and "
                    "cannot be continued. Write the jumps that matter with heaviside or if."
                )
        for law in self.laws:
            held = graph.total(graph.mul(graph.constant(w), states[i]) for i, w in law.weights)
            excess = law.excess or graph.sub(held, graph.input("parameter", law.name))
            pull = graph.mul(self._rate, excess)
            for state, share in law.restoring:
                rates[state] = graph.sub(rates[state], graph.mul(graph.constant(share), pull))
        return rates

    @cached_property
    def softened(self) -> "Field":
        """The same field with its roots and logarithms made finite, with their slopes, at 0."""
        rates = self.cached("softened", lambda: softened(self.graph, self.rates, self.arguments))
        if rates == self.rates:
            return self
        twin = copy(self)
        for name in ("value_tape", "jacobian_tape"):
            vars(twin).pop(name, None)
        twin.rates, twin._key, twin.softened = rates, (*self._key, "softened"), twin
        return twin

    def suited_to(self, u: Floats) -> "Field":
        """This field, or the softened one if a state of u is 0 and only that is finite there."""
        if u[: self.size].all() or self.softened is self or self.finite(u):
            return self
        return self.softened if self.softened.finite(u) else self

    def finite(self, u: Floats, modes: Floats | None = None) -> bool:
        """Whether f and its Jacobian can be evaluated at the steady state u."""
        return all(np.isfinite(part).all() for part in self.linearise(self.steady(u), modes))

    def unsolved(
        self, u: Floats, modes: Floats | None = None, scales: Floats | None = None
    ) -> Booleans:
        """The equations that are further from 0 at the steady state u than rounding explains.

        With `scales`, each entry of u is only known to the rounding of its scale.
        """
        spread = None if scales is None else EPSILON * self.steady(scales)
        values, errors = self.value_tape.with_errors(self.pack(self.steady(u), modes), spread)
        return ~(np.isfinite(values) & (abs(values) <= MARGIN * errors))[: self.size]

    def rounding(self, z: Floats, modes: Floats | None = None) -> tuple[Floats, Floats]:
        """Bounds on the rounding errors of what `linearise` gives."""
        errors = self.jacobian_tape.tape.with_errors(self.pack(z, modes))[1]
        return errors[: self.size], errors[self.size : self.size + len(self.jacobian_tape.rows)]

    def uses(self, name: str) -> bool:
        """Whether the equations depend on this parameter."""
        node = self.graph.input("parameter", name)
        return node in self.structure.used or any(law.name == name for law in self.laws)

    def steady(self, u: Floats) -> Floats:
        """The arguments z at an equilibrium u = (x, free parameters)."""
        return np.concatenate([u[: self.size]] * self.lags + [u]) if self.lags else u

    def pack(self, z: Floats, modes: Floats | None = None) -> Floats:
        """The inputs of a tape, for one z or for a matrix with one z in each column."""
        rest = np.concatenate([self._fixed, self._unlocked if modes is None else modes])
        if z.ndim == 2:
            rest = np.broadcast_to(rest[:, None], (len(rest), z.shape[1]))
        return np.concatenate([z, rest])

    @cached_property
    def value_tape(self) -> Tape:
        """Its outputs are f, then the guards."""
        outputs = [*self.rates, *self.guards]
        return self.cached("value", lambda: Tape(self.graph, self.inputs, outputs))

    @cached_property
    def jacobian_tape(self) -> JacobianTape:
        def build() -> JacobianTape:
            gradients = self.graph.gradients(self.rates, self.arguments)
            entries = [(i, j, node) for i, row in enumerate(gradients) for j, node in row.items()]
            rows, columns, nodes = np.array(entries, dtype=np.int64).reshape(-1, 3).T.copy()
            outputs = [*self.rates, *nodes.tolist(), *self.guards]
            return JacobianTape(Tape(self.graph, self.inputs, outputs), rows, columns)

        return self.cached("jacobian", build)

    def value(self, z: Floats, modes: Floats | None = None) -> Floats:
        return self.value_tape(self.pack(z, modes))[: self.size]

    def guard_values(self, z: Floats, modes: Floats | None = None) -> Floats:
        return self.value_tape(self.pack(z, modes))[self.size :]

    def linearise(self, z: Floats, modes: Floats | None = None) -> tuple[Floats, Floats]:
        """f and the entries of ∂f/∂z, in the order of `jacobian_tape`."""
        outputs = self.jacobian_tape.tape(self.pack(z, modes))
        return outputs[: self.size], outputs[self.size : self.size + len(self.jacobian_tape.rows)]

    def jacobian(self, z: Floats, modes: Floats | None = None) -> Floats:
        """∂f/∂z at one point, dense: the blocks A₀, A₁, ..., A_K and ∂f/∂p side by side."""
        matrix = np.zeros((self.size, len(self.arguments)))
        matrix[self.jacobian_tape.rows, self.jacobian_tape.columns] = self.linearise(z, modes)[1]
        return matrix

    def delays(self, free_values: Floats) -> tuple[Floats, Floats]:
        """The delays τ and ∂τ/∂p, with a row for each delay."""
        count = len(self.free)

        def build() -> Tape:
            delays, skipped = self.structure.delays, len(self.arguments) - count
            gradients = self.graph.gradients(delays, self.arguments[skipped:])
            slopes = [row.get(column, 0) for row in gradients for column in range(count)]
            return Tape(self.graph, self.inputs[skipped:], [*delays, *slopes])

        outputs = self.cached("delays", build)(self.pack(np.asarray(free_values, dtype=float)))
        return outputs[: self.lags], outputs[self.lags :].reshape(self.lags, count)

    def direction(self, index: int) -> list[int]:
        """The input nodes of the index-th direction in z."""
        return [self.graph.input("direction", index, node) for node in self.arguments]

    def derivative_nodes(self, order: int) -> list[int]:
        """The nodes of Dᵏf(z)[v₀, ..., v_{k-1}], with the vᵢ given by `direction`."""
        if order == 0:
            return self.rates

        def build() -> list[int]:
            moving = dict(zip(self.arguments, self.direction(order - 1), strict=True))
            return self.graph.directional(self.derivative_nodes(order - 1), moving)

        return self.cached(("derivative", order), build)

    def derivative_tape(self, order: int) -> Tape:
        def build() -> Tape:
            directions = [node for index in range(order) for node in self.direction(index)]
            return Tape(self.graph, [*self.inputs, *directions], self.derivative_nodes(order))

        return self.cached(("derivative tape", order), build)

    def derivative(
        self, z: Floats, *directions: NDArray[Any], modes: Floats | None = None
    ) -> Complexes:
        """The exact multilinear form Dᵏf(z)[v₀, ..., v_{k-1}], for real or complex directions.

        A direction shorter than z is zero in the remaining arguments. Complex directions are
        expanded into their real and imaginary parts, one lane of the tape for each combination.
        """
        tape, width = self.derivative_tape(len(directions)), len(self.arguments)
        parted = [index for index, v in enumerate(directions) if np.iscomplexobj(v)]
        lanes = np.arange(1 << len(parted))
        inputs = np.zeros((tape.input_count, len(lanes)))
        inputs[: len(self.inputs)] = self.pack(z, modes)[:, None]
        factors = np.ones(len(lanes), dtype=complex)
        for index, v in enumerate(directions):
            first = len(self.inputs) + index * width
            column = v[:, None]
            if index in parted:
                imaginary = (lanes >> parted.index(index)) & 1 == 1
                column = np.where(imaginary, column.imag, column.real)
                factors[imaginary] *= 1j
            inputs[first : first + len(v)] = column
        with np.errstate(invalid="ignore"):
            return np.asarray(tape(inputs) @ factors)
