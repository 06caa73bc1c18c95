"""A model's texts as nodes of one graph: names resolved, functions written out, delays found."""

import graphlib
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

from continuation.errors import ModelError, UnknownNameError, suggest
from continuation.model import functions, limits
from continuation.model import operations as op
from continuation.model.graph import ONE, ZERO, Graph
from continuation.model.syntax import Syntax, fault, parse


@dataclass(frozen=True)
class _Scope:
    """The text being lowered, and the arguments bound if it is the body of a function."""

    where: str
    text: str
    arguments: Mapping[str, int] = field(default_factory=dict)
    depth: int = 0

    def fail(self, tree: Syntax, cause: str, error: type[ModelError] = ModelError) -> NoReturn:
        raise error(fault(self.where, self.text, tree.start, cause))


class Equations:
    """The structure of a model, shared by its copies with other parameter values.

    `states`, `parameters`, `rates` (right-hand sides), `quantities` (defined names), `time` and
    `delays` are nodes of `graph`. `lagged[k]` holds the states at time t - delays[k]. A piecewise
    model has `switches`: pairs of a guard, whose sign decides, and the input that can lock it.
    """

    def __init__(
        self, equations: Mapping[str, str], parameters: Sequence[str], define: Mapping[str, str]
    ) -> None:
        graph = self.graph = Graph()
        self.states = [graph.input("state", name) for name in equations]
        self.parameters = [graph.input("parameter", name) for name in parameters]
        self.time = graph.input("time")
        self.cache: dict[Hashable, Any] = {}  # tapes and analyses that depend on structure alone
        self.quantities: dict[str, int] = {}
        self._inputs = dict(
            zip([*equations, *parameters], self.states + self.parameters, strict=True)
        )
        self._state_nodes = set(self.states)
        self._pasts: dict[int, tuple[int, int]] = {}  # a delayed state's node: (state, delay)
        self._terms: dict[int, str] = {}  # a delay's node: the first term written with it
        self._macros: dict[str, tuple[list[str], Syntax, _Scope]] = {}
        self._calls: dict[tuple[str, tuple[int, ...]], int] = {}
        self._define(define)
        self.rates = [self.lower(text, f"the equation of {x}") for x, text in equations.items()]

        used = graph.needed(self.rates)
        self.used = frozenset(used)
        self.delays = sorted({self._pasts[node][1] for node in used if node in self._pasts})
        if len(self.delays) > limits.DELAYS:
            raise ModelError(f"The model has more than {limits.DELAYS} different delays.")
        self.delay_terms = [self._terms[delay] for delay in self.delays]
        self.lagged = [[self._past(x, delay) for x in self.states] for delay in self.delays]
        self.switches = [graph.nodes[n][1:3] for n in used if graph.nodes[n][0] == op.SIGN]
        self.used |= frozenset(graph.needed(self.delays))

    def lower(self, text: str, where: str) -> int:
        """The node of an expression in the model's names."""
        try:
            return self._lower(parse(text, where), _Scope(where, text))
        except RecursionError:
            raise ModelError(f"In {where}: the expression is nested too deeply.") from None

    def present(self, nodes: Sequence[int]) -> list[int]:
        """The nodes with delayed states replaced by current ones, as at an equilibrium."""
        now = {past: state for past, (state, _) in self._pasts.items()}
        return self.graph.substitute(nodes, now) if now else list(nodes)

    def unlocked(self, nodes: Sequence[int]) -> list[int]:
        """The nodes with every switch following its guard, so that they need no mode inputs."""
        graph, unset = self.graph, self.graph.constant(math.nan)
        signs = (graph.nodes[n] for n in graph.needed(nodes) if graph.nodes[n][0] == op.SIGN)
        modes = {mode: unset for _, _, mode, _ in signs}
        return graph.substitute(nodes, modes) if modes else list(nodes)

    def _define(self, define: Mapping[str, str]) -> None:
        """Lower definitions in the order of their dependence, whatever order they came in."""
        trees, scopes, mentions = {}, {}, {}
        for head, text in define.items():
            name, arguments = signature(head)
            scopes[name] = scope = _Scope(f"the definition of {name}", text)
            trees[name] = parse(text, scope.where)
            mentions[name] = set(_names(trees[name])) - set(arguments)
            if arguments:
                self._macros[name] = (arguments, trees[name], scope)
        needs = {name: sorted(used & trees.keys()) for name, used in mentions.items()}
        self._defined = list(trees)
        try:
            for name in graphlib.TopologicalSorter(needs).static_order():
                if name not in self._macros:
                    self.quantities[name] = self._lower(trees[name], scopes[name])
        except graphlib.CycleError as error:
            circle = " -> ".join(reversed(error.args[1]))
            raise ModelError(f"Definitions depend on themselves: {circle}.") from None
        except RecursionError:
            raise ModelError("The definitions are nested too deeply.") from None
        self.quantities = {name: self.quantities[name] for name in trees if name in self.quantities}

    def _lower(self, tree: Syntax, scope: _Scope) -> int:
        graph = self.graph
        if tree.form == "name":
            return self._name(tree, scope)
        if tree.form == "number":
            if math.isinf(float(tree.label)):
                scope.fail(tree, "this number is too large.")
            return graph.constant(float(tree.label))
        parts = [self._lower(part, scope) for part in tree.parts]
        if tree.form == "call":
            return self._call(tree, parts, scope)
        if tree.form == "power":
            return graph.power(*parts)
        if tree.form == "compare":
            return functions.compare(graph, tree.label, *parts)
        if tree.form == "logic":
            return functions.logic(graph, tree.label, parts)
        combine = {"+": graph.add, "-": graph.sub, "*": graph.mul, "/": graph.div}
        result = ZERO if tree.form == "sum" else ONE
        for operator, part in zip(tree.label, parts, strict=True):
            result = combine[operator](result, part)
        return result

    def _name(self, tree: Syntax, scope: _Scope) -> int:
        name = tree.label
        for known in (scope.arguments, self._inputs, self.quantities):
            if name in known:
                return known[name]
        if name == "t":
            return self.time
        if name in ("pi", "π"):
            return self.graph.constant(math.pi)
        if name in self._macros:
            scope.fail(tree, f"{name} is a function and needs its arguments.")
        hint = suggest(name, [*self._inputs, *self._defined])
        cause = f"unknown name {name!r}. {hint} If it is a missing parameter, give it a value."
        scope.fail(tree, cause, UnknownNameError)

    def _call(self, tree: Syntax, arguments: list[int], scope: _Scope) -> int:
        name = tree.label
        if name in self._macros:
            return self._expand(tree, arguments, scope)
        known = name in scope.arguments or name in self._inputs or name in self.quantities
        if known and len(arguments) == 1 and self.time in self.graph.needed(arguments):
            value = self._name(tree, scope)
            if value not in self.parameters:
                return self._delayed(value, arguments[0], tree, scope)
        if name in functions.FUNCTIONS:
            build, fewest, most = functions.FUNCTIONS[name]
            if not fewest <= len(arguments) <= most:
                wanted = f"{fewest}{' or more' if most > fewest else ''}"
                hint = " Write decimals with a point." if len(arguments) > most else ""
                scope.fail(tree, f"{name} takes {wanted} argument(s), not {len(arguments)}.{hint}")
            return build(self.graph, *arguments)
        if known:
            scope.fail(
                tree,
                f"{name} is not a function. Write {name}*(...) to multiply; "
                "a delayed state is written x(t - tau).",
            )
        hint = suggest(name, [*functions.FUNCTIONS, *self._macros, *self._inputs])
        scope.fail(tree, f"unknown function {name!r}. {hint}", UnknownNameError)

    def _expand(self, tree: Syntax, arguments: list[int], scope: _Scope) -> int:
        names, body, home = self._macros[tree.label]
        if len(names) != len(arguments):
            scope.fail(tree, f"{tree.label} takes {len(names)} argument(s), not {len(arguments)}.")
        if scope.depth >= limits.NESTING:
            scope.fail(tree, f"functions call functions more than {limits.NESTING} deep.")
        if len(self.graph.nodes) + 10 * len(self._calls) > limits.OPERATIONS:
            scope.fail(tree, f"written out, the model exceeds {limits.OPERATIONS} operations.")
        key = (tree.label, tuple(arguments))
        if key not in self._calls:
            bound = dict(zip(names, arguments, strict=True))
            self._calls[key] = self._lower(
                body, replace(home, arguments=bound, depth=scope.depth + 1)
            )
        return self._calls[key]

    def _delayed(self, value: int, moment: int, tree: Syntax, scope: _Scope) -> int:
        """A state or quantity at the time `moment`, which must be t less a constant delay."""
        graph, term = self.graph, scope.text[tree.start : tree.stop]
        if any(node in self._state_nodes or node in self._pasts for node in graph.needed([moment])):
            scope.fail(tree, f"{term} has a state-dependent delay. Delays must be constant.")
        if graph.directional([moment], {self.time: ONE}) != [ONE]:
            scope.fail(tree, f"{term} has a delay that varies in time. Delays must be constant.")
        delay = graph.neg(graph.substitute([moment], {self.time: ZERO})[0])
        if graph.values.get(delay, 0) < 0:
            scope.fail(tree, f"{term} is at a future time: its delay is negative.")
        if delay == ZERO:
            return value
        (delay,) = self.unlocked([delay])
        shifted = {self.time: moment}
        for node in graph.needed([value]):
            if node in self._state_nodes or node in self._pasts:
                state, earlier = self._pasts.get(node, (node, ZERO))
                total = graph.add(delay, earlier)
                self._terms.setdefault(total, term)
                shifted[node] = self._past(state, total)
        return self._with_own_modes(graph.substitute([value], shifted)[0])

    def _with_own_modes(self, value: int) -> int:
        """Give each switch whose guard was shifted in time a mode input of its own."""
        graph = self.graph
        for node in graph.needed([value]):
            operation, guard, mode, _ = graph.nodes[node]
            if operation == op.SIGN and mode != graph.input("mode", guard):
                own = graph.apply(op.SIGN, guard, graph.input("mode", guard))
                return self._with_own_modes(graph.substitute([value], {node: own})[0])
        return value

    def _past(self, state: int, delay: int) -> int:
        node = self.graph.input("past", state, delay)
        self._pasts[node] = (state, delay)
        return node


def signature(head: str) -> tuple[str, list[str]]:
    """The name and argument names of a key of `define`: "N", or "hill(x, K)"."""
    tree = parse(head, f"the defined name {head!r}")
    arguments = [part.label for part in tree.parts]
    plain = tree.form in ("name", "call") and all(part.form == "name" for part in tree.parts)
    if not plain or len(set(arguments)) < len(arguments):
        raise ModelError(f"Cannot define {head!r}: write a name, or a function such as f(x, y).")
    return tree.label, arguments


def _names(tree: Syntax) -> Iterator[str]:
    pending = [tree]
    while pending:
        node = pending.pop()
        if node.form in ("name", "call"):
            yield node.label
        pending.extend(node.parts)
