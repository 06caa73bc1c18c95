"""The tables that a model is made of, checked entry by entry."""

import json
import math
from collections.abc import Callable, Collection, Mapping
from numbers import Real
from reprlib import repr as brief
from typing import Any, TypeVar

import numpy as np

from continuation.errors import ModelError, UnknownNameError, suggest
from continuation.model.language.constants import initial_values
from continuation.model.language.equations import Equations, signature
from continuation.model.language.places import blame
from continuation.model.language.syntax import clean_name, is_name, parse, walk

Value = TypeVar("Value")
Limits = tuple[float | None, float | None]


def table(
    given: object,
    title: str,
    convert: Callable[[Any, str], Value],
    known: Collection[str] | None = None,
) -> dict[str, Value]:
    """A mapping with clean keys, all among `known` if that is given, and converted values."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        cause = f"{title} must map names to values, but is a {type(given).__name__}."
        raise blame(ModelError(cause), title)
    cleaned: dict[str, Value] = {}
    for key, value in given.items():
        if not isinstance(key, str):
            raise ModelError(f"The keys of {title} must be text, but one is {brief(key)}.")
        name = clean_name(key)
        try:
            if name in cleaned:
                raise ModelError(f"{name!r} appears twice in {title}.")
            if known is not None and name not in known:
                raise UnknownNameError(f"Unknown name {name!r} in {title}. {suggest(name, known)}")
            cleaned[name] = convert(value, f"{name} in {title}")
        except ModelError as error:
            blame(error, title, name)
            raise
    return cleaned


def number(value: object, what: str, *, finite: bool = True) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            result = float(value)
        except OverflowError:
            raise ModelError(f"{what} is too large.") from None
        if math.isfinite(result) or (math.isinf(result) and not finite):
            return result
    hint = " A number has no quotes." if isinstance(value, str) else ""
    raise ModelError(f"{what} must be a finite number, not {brief(value)}.{hint}")


def constant(value: object, what: str) -> float:
    """A number, or arithmetic on numbers such as "1/(70*365)"."""
    if not isinstance(value, str):
        return number(value, what)
    for node in walk(parse(value, what)):
        if node.form == "name" and node.label not in ("pi", "π"):
            raise ModelError(
                f"{what} must be a number or arithmetic on numbers, but {brief(value)} has the "
                f"name {node.label}. Such a formula belongs in define."
            )
    structure = Equations({}, [], {})
    (result,) = initial_values(structure, [structure.lower(value, what)], {})
    return number(result, what)


def text(value: object, what: str) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, Real) and not isinstance(value, bool):
        return repr(number(value, what))
    raise ModelError(f"{what} must be an expression in quotes, not {brief(value)}.")


def _interval(pair: Any, what: str, *, finite: bool) -> tuple[float, float]:
    pair = pair.tolist() if isinstance(pair, np.ndarray) else pair
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise ModelError(f"{what} must be a pair (lowest, highest), not {brief(pair)}.")
    low, high = (
        side if end is None and not finite else number(end, what, finite=finite)
        for end, side in zip(pair, (-math.inf, math.inf), strict=True)
    )
    if not low < high:
        raise ModelError(f"{what} is empty: {low:g} is not below {high:g}.")
    return low, high


def open_interval(pair: object, what: str) -> Limits:
    low, high = _interval(pair, what, finite=False)
    return (None if math.isinf(low) else low, None if math.isinf(high) else high)


def closed_interval(pair: object, what: str) -> tuple[float, float]:
    return _interval(pair, what, finite=True)


def as_json(given: object, title: str) -> str:
    try:
        return json.dumps(table(given, title, lambda value, _: value), default=str)
    except (TypeError, ValueError, RecursionError) as error:
        raise ModelError(f"{title} must be plain data: {error}") from None


def check_names(
    states: Collection[str], parameters: Collection[str], define: Collection[str]
) -> None:
    """Every name is an identifier and has one meaning."""
    roles: dict[str, str] = {}
    for title, role, keys in (
        ("equations", "state", states),
        ("parameters", "parameter", parameters),
        ("define", "definition", define),
    ):
        for key in keys:
            name = signature(key)[0] if title == "define" else key
            if not is_name(name):
                cause = "use letters, digits and underscores, beginning with a letter."
                if role == "state" and name.endswith(("'", "/dt")):
                    cause = "the key of an equation is the name of its state alone."
                raise blame(ModelError(f"{name!r} cannot name a {role}: {cause}"), title, key)
            if name in roles:
                raise blame(
                    ModelError(f"{name!r} is both a {roles[name]} and a {role}."), title, key
                )
            roles[name] = role
