"""The model as users write it."""

import copy
import json
import math
import textwrap
from collections.abc import Callable, Collection, Mapping, Sequence
from string import digits
from types import MappingProxyType
from typing import Any, NoReturn

import numpy as np

from continuation.arrays import Floats
from continuation.conveniences import Displayed
from continuation.errors import ArgumentError, ModelError, UnknownNameError, suggest
from continuation.model import limits
from continuation.model.evaluation.tape import Tape
from continuation.model.language.equations import Equations, signature
from continuation.model.language.events import Event, checked_events, in_words, plain
from continuation.model.language.freezing import freeze
from continuation.model.language.places import blame, blaming
from continuation.model.language.syntax import clean_name
from continuation.model.language.tables import (
    Limits,
    as_json,
    check_names,
    closed_interval,
    constant,
    number,
    open_interval,
    table,
    text,
)
from continuation.model.structure.invariants import Weights, invariants, law_text, moved_start
from continuation.model.tracing.trace import Trace

TABLES = (
    "equations", "parameters", "define", "domain", "start", "history", "ranges", "equilibria",
    "infected",
)  # fmt: skip
_EXPRESSIONS = {
    "history": "the history of",
    "equilibria": "the rule of the equilibrium",
    "infected": "the new infections of",
}


class Model(Displayed):
    """Differential equations x' = f(x, x(t - τ), p), written as text. Immutable and picklable.

    equations   state: its right-hand side
    parameters  name: a number, or arithmetic on numbers ("1/(70*365)")
    define      named sub-expressions ("N": "S + I") and functions ("hill(x)": "x/(1 + x)")
    domain      state: (lowest, highest) feasible value; None leaves a side open
    start       a rough guess of an equilibrium, and the initial state of a simulation
    history     state: its past as an expression in t, for simulating delays; else the start
    ranges      parameter: the range that commands use when none is given
    equilibria  name: the condition by which an equilibrium is known ("I == 0 and S > 0")
    infected    infected state: its rate of new infections, for the reproduction number
    events      jumps of states: {"when": "v > 30", "set": {"v": "c"}} fires as its condition
                becomes true, and {"every": "T", "set": {"S": "S/2"}} at t = T, 2T and so on
    paper       the values and figures of a publication, for `check`
    """

    equations: Mapping[str, str]
    parameters: Mapping[str, float]
    define: Mapping[str, str]
    domain: Mapping[str, Limits]
    start: Mapping[str, float]
    history: Mapping[str, str]
    ranges: Mapping[str, tuple[float, float]]
    equilibria: Mapping[str, str]
    infected: Mapping[str, str]
    events: tuple[Event, ...]
    states: tuple[str, ...]
    name: str
    source: str
    _paper: str
    _structure: Equations
    _index: Mapping[str, int]

    def __init__(
        self,
        equations: Mapping[str, str],
        parameters: Mapping[str, float | str] | None = None,
        *,
        define: Mapping[str, str] | None = None,
        domain: Mapping[str, Sequence[float | None]] | None = None,
        start: Mapping[str, float] | None = None,
        history: Mapping[str, str] | None = None,
        ranges: Mapping[str, Sequence[float]] | None = None,
        equilibria: Mapping[str, str] | None = None,
        infected: Mapping[str, str] | None = None,
        events: Sequence[Event] | None = None,
        paper: Mapping[str, Any] | None = None,
        name: str = "",
        source: str = "",
    ) -> None:
        texts, definitions = table(equations, "equations", text), table(define, "define", text)
        if not 0 < len(texts) <= limits.STATES:
            cause = f"A model has 1 to {limits.STATES} equations, not {len(texts)}."
            raise blame(ModelError(cause), "equations")
        values = table(parameters, "parameters", constant)
        check_names(texts, values, definitions)
        jumps = checked_events(events, texts, values)
        self._set(
            equations=texts,
            parameters=values,
            define=definitions,
            domain=table(domain, "domain", open_interval, texts),
            start=table(start, "start", number, texts),
            history=table(history, "history", text, texts),
            equilibria=table(equilibria, "equilibria", text),
            infected=table(infected, "infected", text, texts),
            events=jumps,
            states=tuple(texts),
            name=str(name),
            source=str(source),
            _paper=as_json(paper, "paper"),
            _structure=Equations(texts, list(values), definitions, jumps),
            _index={state: index for index, state in enumerate(texts)},
        )
        self._set(ranges=table(ranges, "ranges", closed_interval, self._adjustable(ranges)))
        self._check_expressions()
        self._check_delays()
        self._check_periods()

    @classmethod
    def from_function(
        cls,
        f: Callable[..., Any],
        start: Mapping[str, Any],
        parameters: Mapping[str, Any] | None = None,
        **keywords: Any,
    ) -> "Model":
        """The equations of f(t, y, *parameters), as written for SciPy's `solve_ivp`.

        The keys of `start` name the states, in order. An array in `start` or `parameters` stands
        for its entries: S for S_0, S_1 and so on. Other keywords, such as `domain`, are those of
        `Model`. The function is run once on symbols, and a few times on numbers as a check.
        """
        define = table(keywords.pop("define", None), "define", text)
        trace = Trace(f, start, parameters, [signature(head)[0] for head in define])
        name = getattr(f, "__name__", "").removeprefix("<lambda>")
        keywords = {"name": name, **keywords, "define": trace.define | define}
        model = cls(trace.equations, trace.parameters, start=trace.start, **keywords)
        trace.check(model._structure)
        return model

    def _check_expressions(self) -> None:
        graph = self._structure.graph
        for title, what in _EXPRESSIONS.items():
            for key, expression in getattr(self, title).items():
                with blaming(title, key):
                    node = self._structure.lower(expression, f"{what} {key}")
                    if title == "history" and not graph.varying.isdisjoint(graph.needed([node])):
                        raise ModelError(f"The history of {key} may use t and parameters only.")

    def _set(self, **attributes: object) -> None:
        for key, value in attributes.items():
            self.__dict__[key] = MappingProxyType(value) if isinstance(value, dict) else value

    def _adjustable(self, given: object) -> Collection[str]:
        """The parameters, and those of the given names that a conserved total could have."""
        names = [clean_name(str(key)) for key in given] if isinstance(given, Mapping) else []
        defined = self._structure.quantities
        totals = [name for name in names if name in defined or name.rstrip(digits) == "total"]
        return {**self.parameters, **dict.fromkeys(totals)} if totals else self.parameters

    def _laws(self) -> Mapping[str, Weights]:
        laws = invariants(self._structure, self.parameters).laws
        if not (jumping := {index for reset in self._structure.resets for index in reset.values}):
            return laws
        return {name: law for name, law in laws.items() if jumping.isdisjoint(dict(law))}

    def __setattr__(self, key: str, value: object = None) -> NoReturn:
        raise AttributeError(
            "A model is immutable: use with_parameters, with_start or with_domain."
        )

    __delattr__ = __setattr__

    def __copy__(self) -> "Model":
        twin = object.__new__(Model)
        twin.__dict__.update(self.__dict__)
        return twin

    def with_parameters(self, values: Mapping[str, float | str]) -> "Model":
        """The same model with some parameters changed. A conserved total moves the start."""
        if isinstance(values, Mapping) and (states := values.keys() & self.equations.keys()):
            raise UnknownNameError(f"{min(states)!r} is a state, not a parameter: use with_start.")
        twin, totals = (
            copy.copy(self),
            table(values, "parameters", constant, self._adjustable(values)),
        )
        twin._set(parameters={name: totals.pop(name, old) for name, old in self.parameters.items()})
        twin._check_delays()
        twin._check_periods()
        if not totals:
            return twin
        if lost := totals.keys() - twin._laws().keys():
            hint = suggest(min(lost), [*self.parameters, *twin._laws()])
            raise UnknownNameError(f"{min(lost)!r} is no parameter or conserved total. {hint}")
        moved = moved_start(twin._laws(), [self.start.get(x, 0.0) for x in self.states], totals)
        return twin.with_start({self.states[index]: value for index, value in moved.items()})

    def with_start(self, values: Mapping[str, float]) -> "Model":
        """The same model with some start values changed, which replace any history of theirs."""
        twin, changed = copy.copy(self), table(values, "start", number, self.equations)
        history = {state: past for state, past in self.history.items() if state not in changed}
        twin._set(start={**self.start, **changed}, history=history)
        return twin

    def with_domain(self, ranges: Mapping[str, Sequence[float | None]]) -> "Model":
        """The same model with other feasible values for some states. An .ode file gives none."""
        twin, changed = copy.copy(self), table(ranges, "domain", open_interval, self.equations)
        twin._set(domain={**self.domain, **changed})
        return twin

    def frozen(self, values: Mapping[str, float | str]) -> "Model":
        """The model in which these states, or the time "t", are parameters with these values."""
        if isinstance(values, Mapping) and (fixed := values.keys() & self.parameters.keys()):
            raise UnknownNameError(f"{min(fixed)!r} is a parameter already: use with_parameters.")
        known = [*self.states, *({"t"} - self._structure.names)]
        return _rebuild(freeze(self.to_dict(), table(values, "frozen", constant, known)))

    @property
    def paper(self) -> dict[str, Any]:
        return dict(json.loads(self._paper))

    @property
    def quantities(self) -> tuple[str, ...]:
        """The names that `define` gives to values, as opposed to functions."""
        return tuple(self._structure.quantities)

    @property
    def conserved(self) -> Mapping[str, str]:
        """The sums of states that never change, by the name of their total: "N": "S + I + R"."""
        texts = {name: law_text(weights, self.states) for name, weights in self._laws().items()}
        return MappingProxyType(texts)

    @property
    def autonomous(self) -> bool:
        """Whether the equations are free of t. Events may still depend on it."""
        return self._structure.time not in self._structure.used

    @property
    def delays(self) -> tuple[float, ...]:
        """The delays at the model's parameter values; empty for an ODE."""
        structure = self._structure
        if not structure.delays:
            return ()
        if "delays" not in structure.cache:
            structure.cache["delays"] = Tape(
                structure.graph, structure.parameters, structure.delays
            )
        return tuple(structure.cache["delays"](np.array([*self.parameters.values()])).tolist())

    def _check_delays(self) -> None:
        for term, delay in zip(self._structure.delay_terms, self.delays, strict=True):
            if not 0 <= delay < math.inf:
                raise ModelError(
                    f"{term} has the delay {delay:g}. A delay must be finite and not negative: "
                    "a negative one would be a future time."
                )

    def _check_periods(self) -> None:
        for index, period in periods_of(self).items():
            if not 0 < period < math.inf:
                cause = f"The period of event {index + 1} is {period:g}, but must be positive."
                raise blame(ModelError(cause), "events", str(index + 1))

    def evaluate(
        self, expression: str, states: Floats, parameters: Mapping[str, Any] | None = None
    ) -> Floats:
        """An expression in the model's names, at one state vector or at each row of a matrix.

        `parameters` overrides values, with numbers or with one value for each row. Delayed
        states take their present values; "t" may be given among the parameters.
        """
        structure, known = self._structure, {*self._adjustable(parameters), "t"}
        given = table(parameters, "parameters", lambda value, _: value, known)
        if not isinstance(expression, str):
            raise ArgumentError(f"The expression must be text, not {expression!r}.")
        key = ("expression", expression)
        if key not in structure.cache:
            node = structure.lower(expression, repr(expression))
            structure.cache[key] = Tape(
                structure.graph,
                [*structure.states, *structure.parameters, structure.time],
                structure.unlocked(structure.present([node])),
            )
        columns = np.asarray(states, dtype=float).T
        if columns.ndim not in (1, 2) or len(columns) != len(self.states):
            raise ArgumentError(
                f"The model has {len(self.states)} states, but the values have shape "
                f"{columns.T.shape}."
            )
        inputs = np.empty((len(self.states) + len(self.parameters) + 1, *columns.shape[1:]))
        inputs[: len(self.states)] = columns
        for row, (name, value) in enumerate([*self.parameters.items(), ("t", 0.0)]):
            inputs[len(self.states) + row] = given.get(name, value)
        return np.asarray(structure.cache[key](inputs)[0])

    def to_dict(self) -> dict[str, Any]:
        """Plain data, fit for JSON, from which `Model(**data)` builds this model again."""
        tables: dict[str, Any] = {key: dict(getattr(self, key)) for key in TABLES}
        if self.events:
            tables["events"] = [plain(event) for event in self.events]
        return tables | {"paper": self.paper, "name": self.name, "source": self.source}

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self.to_dict(),)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return NotImplemented
        return self is other or (self.states == other.states and self.to_dict() == other.to_dict())

    def __hash__(self) -> int:
        return hash(self.states)

    def __repr__(self) -> str:
        lines = [f"Model {self.name}".rstrip()]
        lines += [f"  {x}' = {self.equations[x]}" for x in self.states[:20]]
        if len(self.states) > 20:
            lines.append(f"  ... {len(self.states)} equations in all")
        lines += [f"  {head} = {text}" for head, text in list(self.define.items())[:20]]
        lines += [f"  {in_words(event)}" for event in self.events[:20]]
        if len(self.events) > 20:
            lines.append(f"  ... {len(self.events)} events in all")
        if self.parameters:
            values = [f"{name} = {value:g}" for name, value in self.parameters.items()]
            lines.append("  " + ", ".join(values[:100] + ["..."] * (len(values) > 100)))
        for name, law in list(self.conserved.items())[:20]:
            lines.append(f"  conserved: {name} = {textwrap.shorten(law, 200, placeholder=' ...')}")
        return "\n".join(lines)


def _rebuild(data: dict[str, Any]) -> Model:
    return Model(**data)


def structure_of(model: Model) -> Equations:
    """The graph behind a model, for use inside the package."""
    return model._structure


def periods_of(model: Model) -> dict[int, float]:
    """Those of the events that have one, by the index of the event."""
    structure = model._structure
    nodes = {i: each.period for i, each in enumerate(structure.resets) if each.period is not None}
    if not nodes:
        return {}
    if "periods" not in structure.cache:
        outputs = structure.unlocked([*nodes.values()])
        structure.cache["periods"] = Tape(structure.graph, structure.parameters, outputs)
    periods = structure.cache["periods"](np.array([*model.parameters.values()]))
    return dict(zip(nodes, periods.tolist(), strict=True))


def state_index(model: Model) -> Mapping[str, int]:
    return model._index
