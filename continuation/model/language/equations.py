"""A model's texts as nodes of one graph: names resolved, functions written out, delays found."""

import graphlib
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, NoReturn

from continuation.errors import ModelError, UnknownNameError, suggest
from continuation.model import limits
from continuation.model.evaluation import operations as op
from continuation.model.evaluation.graph import ONE, ZERO, Graph
from continuation.model.language import functions
from continuation.model.language.places import blame, blaming
from continuation.model.language.syntax import Syntax, fault, is_name, parse, walk
from continuation.model.structure.removable import Removable

_LONG_SUM = 32
_NAMED = ("name", "call")


@dataclass(frozen=True)
class _Scope:
    """The text being lowered, and the arguments bound if it is the body of a function."""

    where: str
    text: str
    arguments: Mapping[str, int] = field(default_factory=dict)
    depth: int = 0
    name: str = ""  # of the definition, if it is one

    def fail(self, tree: Syntax, cause: str, error: type[ModelError] = ModelError) -> NoReturn:
        failure = error(fault(self.where, self.text, tree.start, cause))
        raise blame(failure, "define", self.name) if self.name else failure


class Reset(NamedTuple):
    """An event as nodes."""

    condition: int  # ZERO if it has a period
    period: int | None
    values: dict[int, int]  # by the index of the state


class Equations:
    """The structure of a model, shared by its copies with other parameter values.

    `states`, `parameters`, `rates` (right-hand sides), `quantities` (defined names), `time` and
    `delays` are nodes of `graph`. `lagged[k]` holds the states at time t - delays[k]. A piecewise
    model has `switches`: pairs of a guard, whose sign decides, and the input that can lock it.
    `resets` are the events. `used` holds the nodes that the rates need.
    """

    def __init__(
        self,
        equations: Mapping[str, str],
        parameters: Sequence[str],
        define: Mapping[str, str],
        events: Sequence[Mapping[str, Any]] = (),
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
        self.names = frozenset([*self._inputs, *(signature(head)[0] for head in define)])
        self._constants = frozenset(self.parameters)
        # With the time frozen, t is a parameter, but x(t - tau) is still a delay.
        self._frozen = self._constants & {self._inputs.get("t", ZERO)}
        graph.varying.update(self.states)
        self._removable = Removable(graph)
        self._sizes: dict[str, int] = {}  # of each function, with those it calls written out
        self._written = 0
        self._pasts: dict[int, tuple[int, int]] = {}  # a delayed state's node: (state, delay)
        self._terms: dict[int, str] = {}  # a delay's node: the first term written with it
        self._macros: dict[str, tuple[list[str], Syntax, _Scope]] = {}
        self._calls: dict[tuple[str, tuple[int, ...]], int] = {}
        self._define(define)
        self.rates = []
        for state, text in equations.items():
            with blaming("equations", state):
                self.rates.append(self.lower(text, f"the equation of {state}"))
        self.resets = []
        for number, event in enumerate(events, 1):
            with blaming("events", str(number)):
                self.resets.append(self._reset(event, f"event {number}"))

        used = graph.needed(self.rates)
        read = graph.needed(n for r in self.resets for n in (r.condition, *r.values.values()))
        self.used = frozenset(used)
        self.delays = sorted({self._pasts[node][1] for node in {*used, *read} & self._pasts.keys()})
        if len(self.delays) * len(self.states) > limits.OPERATIONS:
            raise ModelError(f"Delays times states exceed the limit of {limits.OPERATIONS}.")
        self.delay_terms = [self._terms[delay] for delay in self.delays]
        self.lagged = [[self._past(x, delay) for x in self.states] for delay in self.delays]
        self.switches = [graph.nodes[n][1:3] for n in used if graph.nodes[n][0] == op.SIGN]
        self.used |= frozenset(graph.needed(self.delays))

    def _reset(self, event: Mapping[str, Any], what: str) -> Reset:
        graph = self.graph
        values = {
            self.states.index(self._inputs[x]): self.lower(text, f"the value of {x} in {what}")
            for x, text in event["set"].items()
        }
        if "every" in event:
            period = self.lower(event["every"], f"the period of {what}")
            if not {self.time, *graph.varying}.isdisjoint(graph.needed([period])):
                raise ModelError(f"The period of {what} may use parameters only.")
            return Reset(ZERO, period, values)
        condition = self.lower(event["when"], f"the condition of {what}")
        if functions.truth(graph, condition) != condition:
            raise ModelError(
                f"The condition of {what} must be true or false, as v > 30 is, but "
                f"{event['when'][:100]!r} is a number."
            )
        return Reset(condition, None, values)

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
            scopes[name] = scope = _Scope(f"the definition of {name}", text, name=head)
            with blaming("define", head):
                trees[name] = parse(text, scope.where)
            mentions[name] = {node.label for node in walk(trees[name]) if node.form in _NAMED}
            mentions[name] -= set(arguments)
            if arguments:
                self._macros[name] = (arguments, trees[name], scope)
        needs = {name: sorted(filter(trees.__contains__, used)) for name, used in mentions.items()}
        self._defined = list(trees)
        try:
            for name in graphlib.TopologicalSorter(needs).static_order():
                if name in self._macros:
                    calls = (self._sizes.get(node.label, 1) for node in walk(trees[name]))
                    self._sizes[name] = min(sum(calls), limits.OPERATIONS + 1)
                else:
                    self.quantities[name] = self._lower(trees[name], scopes[name])
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            failure = ModelError(f"Definitions depend on themselves: {' -> '.join(circle)}.")
            raise blame(failure, "define", scopes[circle[0]].name) from None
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
        if tree.form == "sum" and len(parts) > _LONG_SUM:
            signed = zip(tree.label, parts, strict=True)
            return graph.total(part if sign == "+" else graph.neg(part) for sign, part in signed)
        combine = {"+": graph.add, "-": graph.sub, "*": graph.mul, "/": graph.div}
        result = ZERO if tree.form == "sum" else ONE
        for operator, part in zip(tree.label, parts, strict=True):
            result = combine[operator](result, part)
        return result if tree.form == "sum" else self._removable.mended(result)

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
        hint = "Write exp(x) for a power of Euler's number." if name == "e" else hint
        cause = f"unknown name {name!r}. {hint} If it is a missing parameter, give it a value."
        scope.fail(tree, cause, UnknownNameError)

    def _call(self, tree: Syntax, arguments: list[int], scope: _Scope) -> int:
        name = tree.label
        if name in self._macros:
            return self._expand(tree, arguments, scope)
        known = name in scope.arguments or name in self._inputs or name in self.quantities
        has_past = name in scope.arguments or self._inputs.get(name) not in self._constants
        if known and has_past and len(arguments) == 1:
            (moment,) = self.graph.substitute(arguments, dict.fromkeys(self._frozen, self.time))
            if self.time in self.graph.needed([moment]):
                return self._delayed(self._name(tree, scope), moment, tree, scope)
        if name in functions.FUNCTIONS:
            build, fewest, most = functions.FUNCTIONS[name]
            if not fewest <= len(arguments) <= most:
                wanted = f"{fewest}{' or more' if most > fewest else ''}"
                hint = " Write decimals with a point." if len(arguments) > most else ""
                scope.fail(tree, f"{name} takes {wanted} argument(s), not {len(arguments)}.{hint}")
            try:
                return build(self.graph, *arguments)
            except ModelError as error:
                scope.fail(tree, str(error))
        if known:
            scope.fail(
                tree,
                f"{name} is not a function. Write {name}*(...) to multiply; "
                "a delayed state is written x(t - tau).",
            )
        hint = suggest(name, [*functions.FUNCTIONS, *self._macros, *self._inputs])
        hint = "A delayed state is written x(t - tau)." if name in ("delay", "lag") else hint
        scope.fail(tree, f"unknown function {name!r}. {hint}", UnknownNameError)

    def _expand(self, tree: Syntax, arguments: list[int], scope: _Scope) -> int:
        names, body, home = self._macros[tree.label]
        if len(names) != len(arguments):
            scope.fail(tree, f"{tree.label} takes {len(names)} argument(s), not {len(arguments)}.")
        if scope.depth >= limits.NESTING:
            scope.fail(tree, f"functions call functions more than {limits.NESTING} deep.")
        key = (tree.label, tuple(arguments))
        if key not in self._calls:
            self._write_out(0 if scope.depth else self._sizes[tree.label], tree, scope)
            bound = dict(zip(names, arguments, strict=True))
            self._calls[key] = self._lower(
                body, replace(home, arguments=bound, depth=scope.depth + 1)
            )
        return self._calls[key]

    def _write_out(self, size: int, tree: Syntax, scope: _Scope) -> None:
        self._written += size
        if self._written > limits.OPERATIONS:
            self._written -= size
            scope.fail(tree, f"written out, the model exceeds {limits.OPERATIONS} operations.")

    def _delayed(self, value: int, moment: int, tree: Syntax, scope: _Scope) -> int:
        """A state or quantity at the time `moment`, which must be t less a constant delay."""
        graph, term = self.graph, scope.text[tree.start : tree.stop]
        ingredients, shifting = graph.needed([moment]), graph.needed([value])
        self._write_out(len(ingredients) + len(shifting), tree, scope)
        if not graph.varying.isdisjoint(ingredients):
            scope.fail(tree, f"{term} has a state-dependent delay. Delays must be constant.")
        # Steps have no slope, so they are looked for apart.
        steps = [node for node in ingredients if graph.nodes[node][0] in (op.SIGN, op.FLOOR)]
        if self.time in graph.needed(steps) or graph.directional([moment], {self.time: ONE}) != [
            ONE
        ]:
            scope.fail(tree, f"{term} has a delay that varies in time. Delays must be constant.")
        delay = graph.neg(graph.substitute([moment], {self.time: ZERO})[0])
        if graph.values.get(delay, 0) < 0:
            scope.fail(tree, f"{term} is at a future time: its delay is negative.")
        if delay == ZERO:
            return value
        (delay,) = self.unlocked([delay])
        shifted = {self.time: moment} | {t: graph.sub(t, delay) for t in self._frozen}
        for node in shifting:
            if node in graph.varying:
                state, earlier = self._pasts.get(node, (node, ZERO))
                total = graph.add(delay, earlier)
                self._terms.setdefault(total, term)
                shifted[node] = self._past(state, total)
        if len(self._terms) > limits.DELAYS:
            scope.fail(tree, f"the model has more than {limits.DELAYS} different delays.")
        return graph.substitute([value], shifted, new_modes=True)[0]

    def _past(self, state: int, delay: int) -> int:
        node = self.graph.input("past", state, delay)
        self._pasts[node] = (state, delay)
        self.graph.varying.add(node)
        return node


def signature(head: str) -> tuple[str, list[str]]:
    """The name and argument names of a key of `define`: "N", or "hill(x, K)"."""
    if is_name(head):
        return head, []
    with blaming("define", head):
        tree = parse(head, f"the defined name {head!r}")
    arguments = [part.label for part in tree.parts]
    plain = tree.form in ("name", "call") and all(part.form == "name" for part in tree.parts)
    if not plain or len(set(arguments)) < len(arguments):
        cause = f"Cannot define {head!r}: write a name, or a function such as f(x, y)."
        raise blame(ModelError(cause), "define", head)
    return tree.label, arguments
