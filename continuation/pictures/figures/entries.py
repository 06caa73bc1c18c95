"""The entries of `[[figures]]` in a model file, checked before anything is computed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from continuation.core.settings import positive_number, read_axes
from continuation.errors import ContinuationError, ModelError, suggest
from continuation.model.model import Model
from continuation.pictures.plots.quantities import checked, varying

_COMMON = ("kind", "title", "set", "show")
_KEYS = {
    "diagram": (*_COMMON, "over", "ranges", "cycles", "x"),
    "series": (*_COMMON, "t_end", "starts"),
    "phase": (*_COMMON, "t_end", "starts", "over", "ranges"),
}


@dataclass(frozen=True)
class Entry:
    """One figure. `model` has the figure's own parameter values."""

    kind: str
    title: str
    model: Model
    show: tuple[str, ...]
    over: Mapping[str, tuple[float, float]]
    cycles: bool = True
    x: str | None = None
    t_end: float = 0.0
    starts: tuple[Mapping[str, float], ...] = ()


def place(model: Model, index: int) -> str:
    return f"In entry {index + 1} of [[figures]]" + f" of {model.name}" * bool(model.name)


def read_entries(model: Model) -> list[Entry]:
    tables = model.paper.get("figures", [])
    if not isinstance(tables, list):
        raise ModelError("figures must be a list of tables: write [[figures]].")
    entries = []
    for index, table in enumerate(tables):
        try:
            entries.append(_entry(model, table))
        except ContinuationError as error:
            raise ModelError(f"{place(model, index)}: {error}") from None
    return entries


def _entry(model: Model, table: Any) -> Entry:
    if not isinstance(table, dict):
        raise ModelError(f"a figure is a table with a kind and a title, not {table!r}.")
    kind = _value(table, "kind", str, "text")
    if kind not in _KEYS:
        raise ModelError(f"unknown kind {kind!r}. {suggest(kind, _KEYS)}")
    for key in table:
        if key not in _KEYS[kind]:
            raise ModelError(f"a {kind} has no key {key!r}. {suggest(key, _KEYS[kind])}")
    title = _value(table, "title", str, "text")
    model = model.with_parameters(_value(table, "set", dict, "a table of values", {}))
    show = _names(table, "show", [])
    if kind == "diagram":
        cycles = _value(table, "cycles", bool, "true or false", True)
        x = _value(table, "x", str, "a name", "") or None
        return Entry(kind, title, model, show, _over(model, table), cycles, x)
    show = tuple(checked(name, varying(model)) for name in show)
    if kind == "phase" and len(show or model.states[:2]) != 2:
        raise ModelError("a phase portrait shows two names, as in show = ['S', 'I'].")
    t_end = positive_number(_value(table, "t_end", object, "a number"), "t_end")
    starts = _value(table, "starts", list, "a list of tables of states", [{}]) or [{}]
    starts = tuple(dict(model.with_start(start).start) for start in starts)
    over = _over(model, table) if "over" in table or "ranges" in table else {}
    held = [
        p for p, (low, high) in over.items() if low <= model.parameters.get(p, math.nan) <= high
    ]
    if len(over) > 1 or len(held) < len(over):
        raise ModelError(
            "over must name one parameter, whose range holds its value in this figure."
        )
    return Entry(kind, title, model, show, over, t_end=t_end, starts=starts)


def _value(table: Mapping[str, Any], key: str, kind: Any, what: str, default: Any = None) -> Any:
    if key not in table and default is None:
        raise ModelError(f"the key {key!r} is missing.")
    value = table.get(key, default)
    if not isinstance(value, kind):
        raise ModelError(f"{key} must be {what}, not {value!r}.")
    return value


def _names(table: Mapping[str, Any], key: str, default: Sequence[str] | None) -> tuple[str, ...]:
    value = _value(table, key, str | list, "a list of names", default)
    names = (value,) if isinstance(value, str) else tuple(value)
    if not all(isinstance(name, str) for name in names):
        raise ModelError(f"{key} must be a list of names, not {value!r}.")
    return names


def _over(model: Model, table: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
    names, own = _names(table, "over", None), _value(table, "ranges", dict, "a table", {})
    if len(names) not in (1, 2) or len(set(names)) < len(names):
        raise ModelError(f"over must name one or two parameters, not {list(names)}.")
    for name in own:
        if name not in names:
            raise ModelError(f"ranges has {name!r}, which is not in over. {suggest(name, names)}")
    ranges = {**model.ranges, **own}
    for name in names:
        if name not in ranges and name not in model.parameters:
            raise ModelError(f"unknown parameter {name!r}. {suggest(name, model.parameters)}")
        if name not in ranges:
            raise ModelError(f"{name} has no range. Give ranges = {{{name} = [low, high]}}.")
    axes = read_axes({name: ranges[name] for name in names}, (1, 2))
    return {axis.name: (axis.low, axis.high) for axis in axes}
