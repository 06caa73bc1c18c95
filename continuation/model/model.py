"""The model as users write it."""

import copy
import json
import math
from collections.abc import Mapping, Sequence
from numbers import Real
from types import MappingProxyType
from typing import Any, NoReturn

import numpy as np

from continuation.arrays import Floats
from continuation.errors import ModelError, UnknownNameError, suggest
from continuation.model import limits
from continuation.model.equations import Equations, signature
from continuation.model.syntax import clean_name, is_name
from continuation.model.tape import Tape

Limits = tuple[float | None, float | None]
TABLES = (
    "equations", "parameters", "define", "domain", "start", "ranges", "equilibria", "infected",
)  # fmt: skip


class Model:
    """Differential equations x' = f(x, x(t - τ), p), written as text. Immutable and picklable.

    equations   state: its right-hand side
    parameters  name: value
    define      named sub-expressions ("N": "S + I") and functions ("hill(x)": "x/(1 + x)")
    domain      state: (lowest, highest) feasible value; None leaves a side open
    start       a rough guess of an equilibrium, and the initial state of a simulation
    ranges      parameter: the range that commands use when none is given
    equilibria  name: the condition by which an equilibrium is known ("I == 0 and S > 0")
    infected    infected state: its rate of new infections, for the reproduction number
    paper       the values and figures of a publication, for `check`
    """

    equations: Mapping[str, str]
    parameters: Mapping[str, float]
    define: Mapping[str, str]
    domain: Mapping[str, Limits]
    start: Mapping[str, float]
    ranges: Mapping[str, tuple[float, float]]
    equilibria: Mapping[str, str]
    infected: Mapping[str, str]
    states: tuple[str, ...]
    name: str
    source: str
    _paper: str
    _structure: Equations
    _index: Mapping[str, int]

    def __init__(
        self,
        equations: Mapping[str, str],
        parameters: Mapping[str, float] | None = None,
        *,
        define: Mapping[str, str] | None = None,
        domain: Mapping[str, Sequence[float | None]] | None = None,
        start: Mapping[str, float] | None = None,
        ranges: Mapping[str, Sequence[float]] | None = None,
        equilibria: Mapping[str, str] | None = None,
        infected: Mapping[str, str] | None = None,
        paper: Mapping[str, Any] | None = None,
        name: str = "",
        source: str = "",
    ) -> None:
        texts, definitions = _texts(equations, "equations"), _texts(define, "define")
        if not 0 < len(texts) <= limits.STATES:
            raise ModelError(f"A model has 1 to {limits.STATES} equations, not {len(texts)}.")
        values = _numbers(parameters, "parameters")
        _check_names(texts, values, definitions)
        self._set(
            equations=texts,
            parameters=values,
            define=definitions,
            domain={x: _limits(x, pair) for x, pair in _table(domain, "domain", texts).items()},
            start=_numbers(start, "start", texts),
            ranges={p: _range(p, pair) for p, pair in _table(ranges, "ranges", values).items()},
            equilibria=_texts(equilibria, "equilibria"),
            infected=_texts(infected, "infected", texts),
            states=tuple(texts),
            name=str(name),
            source=str(source),
            _paper=json.dumps(_table(paper, "paper"), default=str),
            _structure=Equations(texts, list(values), definitions),
            _index={state: index for index, state in enumerate(texts)},
        )
        for label, rule in self.equilibria.items():
            self._structure.lower(rule, f"the rule of the equilibrium {label}")
        for state, term in self.infected.items():
            self._structure.lower(term, f"the new infections of {state}")
        self._check_delays()

    def _set(self, **attributes: object) -> None:
        for key, value in attributes.items():
            self.__dict__[key] = MappingProxyType(value) if isinstance(value, dict) else value

    def __setattr__(self, key: str, value: object) -> NoReturn:
        raise AttributeError("A model is immutable: use with_parameters or with_start.")

    def __copy__(self) -> "Model":
        twin = object.__new__(Model)
        twin.__dict__.update(self.__dict__)
        return twin

    def with_parameters(self, values: Mapping[str, float]) -> "Model":
        """The same model with some parameters changed."""
        twin = copy.copy(self)
        twin._set(parameters={**self.parameters, **_numbers(values, "parameters", self.parameters)})
        twin._check_delays()
        return twin

    def with_start(self, values: Mapping[str, float]) -> "Model":
        """The same model with some start values changed."""
        twin = copy.copy(self)
        twin._set(start={**self.start, **_numbers(values, "start", self.equations)})
        return twin

    @property
    def paper(self) -> dict[str, Any]:
        return dict(json.loads(self._paper))

    @property
    def quantities(self) -> tuple[str, ...]:
        """The names that `define` gives to values, as opposed to functions."""
        return tuple(self._structure.quantities)

    @property
    def autonomous(self) -> bool:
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

    def evaluate(
        self, expression: str, states: Floats, parameters: Mapping[str, Any] | None = None
    ) -> Floats:
        """An expression in the model's names, at one state vector or at each row of a matrix.

        `parameters` overrides values, with numbers or with one value for each row. Delayed
        states take their present values; "t" may be given among the parameters.
        """
        structure, given = self._structure, parameters or {}
        key = ("expression", expression)
        if key not in structure.cache:
            node = structure.lower(expression, repr(expression))
            structure.cache[key] = Tape(
                structure.graph,
                [*structure.states, *structure.parameters, structure.time],
                structure.unlocked(structure.present([node])),
            )
        columns = np.asarray(states, dtype=float).T
        inputs = np.empty((len(self.states) + len(self.parameters) + 1, *columns.shape[1:]))
        inputs[: len(self.states)] = columns
        for row, (name, value) in enumerate([*self.parameters.items(), ("t", 0.0)]):
            inputs[len(self.states) + row] = given.get(name, value)
        return np.asarray(structure.cache[key](inputs)[0])

    def to_dict(self) -> dict[str, Any]:
        """Plain data, fit for JSON, from which `Model(**data)` builds this model again."""
        tables = {key: dict(getattr(self, key)) for key in TABLES}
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
        if self.parameters:
            lines.append("  " + ", ".join(f"{p} = {v:g}" for p, v in self.parameters.items()))
        return "\n".join(lines)


def _rebuild(data: dict[str, Any]) -> Model:
    return Model(**data)


def structure_of(model: Model) -> Equations:
    """The graph behind a model, for use inside the package."""
    return model._structure


def state_index(model: Model) -> Mapping[str, int]:
    return model._index


def _table(table: object, title: str, known: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """A mapping with its keys cleaned and, if `known` is given, checked against it."""
    if table is None:
        return {}
    if not isinstance(table, Mapping):
        raise ModelError(f"{title} must map names to values, but is a {type(table).__name__}.")
    cleaned: dict[str, Any] = {}
    for key, value in table.items():
        if not isinstance(key, str):
            raise ModelError(f"The keys of {title} must be text, but one is {key!r}.")
        name = clean_name(key)
        if name in cleaned:
            raise ModelError(f"{name!r} appears twice in {title}.")
        if known is not None and name not in known:
            raise UnknownNameError(f"Unknown name {name!r} in {title}. {suggest(name, known)}")
        cleaned[name] = value
    return cleaned


def _number(value: object, what: str, *, finite: bool = True) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            number = float(value)
        except OverflowError:
            raise ModelError(f"{what} is too large.") from None
        if math.isfinite(number) or (math.isinf(number) and not finite):
            return number
    raise ModelError(f"{what} must be a finite number, not {value!r}.")


def _numbers(table: object, title: str, known: Mapping[str, Any] | None = None) -> dict[str, float]:
    cleaned = _table(table, title, known)
    return {name: _number(value, f"{name} in {title}") for name, value in cleaned.items()}


def _texts(table: object, title: str, known: Mapping[str, Any] | None = None) -> dict[str, str]:
    return {
        name: text if isinstance(text, str) else repr(_number(text, f"Unless text, {name}"))
        for name, text in _table(table, title, known).items()
    }


def _pair(pair: Any, what: str) -> tuple[Any, Any]:
    if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
        raise ModelError(f"{what} must be a pair (lowest, highest), not {pair!r}.")
    return pair[0], pair[1]


def _limits(state: str, pair: object) -> Limits:
    what = f"The domain of {state}"
    low, high = _pair(pair, what)
    low = -math.inf if low is None else _number(low, what, finite=False)
    high = math.inf if high is None else _number(high, what, finite=False)
    if not low < high:
        raise ModelError(f"{what} is empty: {low:g} is not below {high:g}.")
    return (None if math.isinf(low) else low, None if math.isinf(high) else high)


def _range(parameter: str, pair: object) -> tuple[float, float]:
    what = f"The range of {parameter}"
    low, high = (_number(end, what) for end in _pair(pair, what))
    if not low < high:
        raise ModelError(f"{what} is empty: {low:g} is not below {high:g}.")
    return low, high


def _check_names(
    states: Mapping[str, str], parameters: Mapping[str, float], define: Mapping[str, str]
) -> None:
    roles: dict[str, str] = {}
    defined = [signature(head)[0] for head in define]
    for role, names in (("state", states), ("parameter", parameters), ("definition", defined)):
        for name in names:
            if not is_name(name):
                raise ModelError(
                    f"{name!r} cannot name a {role}: use letters, digits and underscores, "
                    "beginning with a letter."
                )
            if name in roles:
                raise ModelError(f"{name!r} is both a {roles[name]} and a {role}.")
            roles[name] = role
