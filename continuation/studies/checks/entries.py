"""The entries of a model file's [[printed]], read and validated before anything is computed."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from continuation.errors import ModelError, UnknownNameError, suggest
from continuation.model.language.syntax import clean_name, is_name
from continuation.model.model import Model, structure_of
from continuation.results.kinds import Kind
from continuation.studies.checks.printed import Printed, read_printed
from continuation.studies.checks.quantities import (
    NUMBERS,
    OF_CYCLES,
    OF_EQUILIBRIA,
    OF_SPECIAL_POINTS,
    R0_NAMES,
    WORDS,
    is_model_name,
    reduced_states,
)

_KEYS = (
    "label", "note", "set", "start", "at", "on", "over", "ranges", "near", "between", "formulas",
    "values", "also", "disagrees",
)  # fmt: skip
LOCATED = [kind.value for kind in Kind if kind not in (Kind.REGULAR, Kind.MARKED)]


class Subject(Enum):
    """What an entry's values are about."""

    PARAMETERS = auto()
    EQUILIBRIUM = auto()  # `at` a name or a rule, or "stable"
    SPECIAL_POINT = auto()  # `at` a kind of point, or "homoclinic"
    CYCLE = auto()
    ALONG = auto()  # a named equilibrium all through a range
    RANGE = auto()  # a row of the table of regimes, or counts of special points


@dataclass(frozen=True)
class Claim:
    quantity: str
    expression: str  # the quantity, unless the entry's `formulas` spell it out
    printed: Printed | None
    recorded: bool | None


@dataclass(frozen=True)
class Entry:
    """`model` has the entry's own parameter values and start."""

    label: str
    note: str
    model: Model
    subject: Subject
    at: str
    on: str  # the equilibrium on which special points are wanted; empty for any
    over: Mapping[str, tuple[float, float]]
    near: float | None
    between: tuple[Printed, ...]
    claims: tuple[Claim, ...]


def read_entries(model: Model, file: str) -> list[Entry]:
    tables = model.paper.get("printed", [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise ModelError(f"{file}: printed must be a list of tables, each headed [[printed]].")
    entries = []
    for number, table in enumerate(tables, 1):
        label = str(table.get("label", f"entry {number}"))
        with _inside(f"{file}, [[printed]] {number}" + f" ({label})" * ("label" in table)):
            entries.append(_entry(model, table, label))
    return entries


@contextmanager
def _inside(place: str) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise type(error)(f"{place}: {error}") from None


def _typed(table: Mapping[str, Any], key: str, default: Any) -> Any:
    value = table.get(key, default)
    if type(value) is not type(default):
        wanted = {"dict": "a table", "list": "a list", "str": "text"}[type(default).__name__]
        raise ModelError(f"{key} must be {wanted}, not {value!r}.")
    return value


def _entry(model: Model, table: Mapping[str, Any], label: str) -> Entry:
    for key in table:
        if key not in _KEYS:
            hint = suggest(key, _KEYS)
            raise ModelError(f"unknown key {key!r}. {hint} Printed values go inside `values`.")
    with _inside("set"):
        model = model.with_parameters(table.get("set", {}))
    with _inside("start"):
        model = model.with_start(table.get("start", {}))
    at, over, near = _typed(table, "at", ""), _over(model, table), table.get("near")
    if near is not None and type(near) not in (int, float):
        raise ModelError(f"near must be a number, not {near!r}.")
    with _inside("at"):
        subject = _subject(model, at, len(over))
    on = _typed(table, "on", "")
    if on:
        with _inside("on"):
            _check_equilibrium(model, on, [])
            if subject in (Subject.PARAMETERS, Subject.EQUILIBRIUM, Subject.ALONG):
                raise ModelError("it restricts special points, and this entry asks for none.")
    with _inside("between"):
        between = _between(_typed(table, "between", []), subject, over)
    claims = tuple(_claims(table))
    for claim in claims:
        with _inside(f"the key {claim.quantity!r}"):
            _check_claim(model, subject, claim)
    for key in table.get("disagrees", []):
        if not isinstance(key, str) or key not in table.get("values", {}):
            raise UnknownNameError(f"disagrees: {key!r} is not a key of values.")
    note = _typed(table, "note", "")
    return Entry(label, note, model, subject, at, on, over, near, between, claims)


def _over(model: Model, table: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
    names = table.get("over", [])
    names = [names] if isinstance(names, str) else names
    if not isinstance(names, list) or len(names) > 2:
        raise ModelError(f"over must name one parameter or two, not {names!r}.")
    ranges = dict(model.ranges)
    if "ranges" in table:
        ranges |= Model({"_": "0"}, model.parameters, ranges=table["ranges"]).ranges
    names = [clean_name(str(name)) for name in names]
    for name in names:
        if name not in model.parameters:
            raise UnknownNameError(
                f"over: {name!r} is no parameter. {suggest(name, model.parameters)}"
            )
        if name not in ranges:
            raise ModelError(f"over: {name} has no range. Add ranges = {{{name} = [low, high]}}.")
    return {name: ranges[name] for name in names}


def _subject(model: Model, at: str, free: int) -> Subject:
    if at in (*LOCATED, "homoclinic", "cycle") and at not in model.equilibria:
        if free != 1 and (free == 0 or at not in LOCATED):
            raise ModelError(
                f"{at!r} needs `over`, with the one parameter in which to look for it."
            )
        return Subject.CYCLE if at == "cycle" else Subject.SPECIAL_POINT
    if not at:
        return Subject.RANGE if free else Subject.PARAMETERS
    _check_equilibrium(model, at, ["stable", "cycle", "homoclinic", *LOCATED])
    if free > 1:
        raise ModelError("an equilibrium is followed over one parameter, not two.")
    return Subject.ALONG if free else Subject.EQUILIBRIUM


def _check_equilibrium(model: Model, text: str, others: list[str]) -> None:
    known = [*model.equilibria, *others]
    if text not in known:
        if is_name(text):
            raise UnknownNameError(
                f"{text!r} names no equilibrium or point. {suggest(text, known)}"
            )
        structure_of(model).lower(text, "the rule")


def _between(ends: list[Any], subject: Subject, over: Mapping[str, Any]) -> tuple[Printed, ...]:
    between = tuple(read_printed(end) for end in ends)
    if not between:
        return ()
    if subject is not Subject.RANGE or len(over) != 1:
        raise ModelError("it needs `over` with one parameter, and no `at`.")
    ((low, high),) = over.values()
    values = [end.real.value for end in between if end.real and not end.imaginary]
    if len(between) != 2 or len(values) != 2 or not low <= values[0] < values[1] <= high:
        raise ModelError(f"give two rising numbers as text, from {low:g} to {high:g}.")
    return between


def _claims(table: Mapping[str, Any]) -> Iterator[Claim]:
    values, formulas = _typed(table, "values", {}), _typed(table, "formulas", {})
    wrong, also = _typed(table, "disagrees", []), _typed(table, "also", [])
    if not values and not also:
        raise ModelError('there is nothing to check: add values = {quantity = "printed text"}.')
    for key, texts in values.items():
        recorded = key not in wrong if "disagrees" in table else None
        for text in texts if key == "eigenvalues" and isinstance(texts, list) else [texts]:
            with _inside(f"the key {key!r}"):
                printed = read_printed(text)
            yield Claim(clean_name(key), str(formulas.get(key, clean_name(key))), printed, recorded)
    for key in map(str, also):
        yield Claim(clean_name(key), str(formulas.get(key, clean_name(key))), None, None)


def _check_claim(model: Model, subject: Subject, claim: Claim) -> None:
    words, printed = _vocabulary(model, subject, claim.expression), claim.printed
    if printed is None:
        return
    if words and printed.text.strip().casefold() not in map(str.casefold, words):
        raise ModelError(f"{printed.text!r} is not one of: {', '.join(words)}.")
    if words is None and printed.is_words:
        raise ModelError(
            f'{printed.text!r} is not a number such as "0.75", "< 1" or "-1 ± 2.5i", nor a '
            'formula such as "= a/b".'
        )
    if printed.formula:
        _check_expression(model, subject, printed.formula)


def _vocabulary(model: Model, subject: Subject, quantity: str) -> tuple[str, ...] | None:
    """The words that a quantity can take, empty if any; None for a number."""
    if subject is Subject.RANGE:
        if quantity not in (*model.equilibria, *LOCATED):
            hint = suggest(quantity, [*model.equilibria, *LOCATED])
            raise UnknownNameError(f"it is no named equilibrium and no kind of point. {hint}")
        return () if quantity in model.equilibria else None
    known = {
        Subject.PARAMETERS: R0_NAMES,
        Subject.EQUILIBRIUM: (*OF_EQUILIBRIA, "count"),
        Subject.SPECIAL_POINT: (*OF_EQUILIBRIA, *OF_SPECIAL_POINTS),
        Subject.CYCLE: (
            *OF_CYCLES,
            *(f"{end} {x}" for end in ("min", "max") for x in model.states),
        ),
        Subject.ALONG: ("stability",),
    }[subject]
    if quantity in known and not is_model_name(model, quantity):
        if quantity in R0_NAMES and not model.infected:
            raise ModelError("R0 needs the model's table [infected].")
        return tuple(model.equilibria) if quantity == "name" else WORDS.get(quantity)
    if subject is Subject.SPECIAL_POINT and reduced_states(quantity):
        for state in set(reduced_states(quantity)).difference(model.states):
            raise UnknownNameError(f"{state!r} is not a state. {suggest(state, model.states)}")
        return None
    if is_name(quantity) and not is_model_name(model, quantity):
        names = [*known, *model.states, *model.parameters, *model.quantities]
        hint = (
            "It needs another `at`." if quantity in (*WORDS, *NUMBERS) else suggest(quantity, names)
        )
        raise UnknownNameError(f"unknown quantity. {hint}")
    _check_expression(model, subject, quantity)
    return ("rises", "falls", "constant", "turns") if subject is Subject.ALONG else None


def _check_expression(model: Model, subject: Subject, text: str) -> None:
    structure = structure_of(model)
    nodes = structure.present([structure.lower(text, "the formula")])
    stateless = subject in (Subject.PARAMETERS, Subject.CYCLE, Subject.RANGE)
    if stateless and set(structure.states).intersection(structure.graph.needed(nodes)):
        hint = (
            'write "min x" or "max x"'
            if subject is Subject.CYCLE
            else "name an equilibrium in `at`"
        )
        raise ModelError(f"it depends on the states: {hint}.")
