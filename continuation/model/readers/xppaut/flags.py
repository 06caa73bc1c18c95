"""XPPAUT's global flags as events.

It sets states one after another, so a formula sees those before it. Parameters change after all
formulas are computed, and fixed quantities keep the values that they had.
"""

import re
from dataclasses import replace
from typing import Any

from continuation.errors import suggest
from continuation.model.language.places import caution, on_line, unsupported
from continuation.model.language.syntax import NAME, clean_name
from continuation.model.language.writing import ATOM, SUM, Term
from continuation.model.readers.xppaut.declarations import Declared
from continuation.model.readers.xppaut.formulas import translate
from continuation.model.readers.xppaut.scope import Scope, spelling

_FLAG = re.compile(r"([-+]?1|0) ++(\{[^{}]++\} *+|[^{}]++)\{([^{}]*+)\}")
_RELATIONS = {1: ">=", -1: "<=", 0: "=="}
_OF_OUTPUT = ("out_put", "no_interp")


def event_of(scope: Scope, flag: Declared) -> dict[str, Any]:
    """It sets nothing if the flag only steers XPPAUT's output."""
    if not (found := _FLAG.fullmatch(flag.formula)):
        raise on_line(flag.line, "write global 1 condition {x=formula;...}, with 1, -1 or 0.")
    guard = translate(scope, replace(flag, formula=found[2].strip().strip("{}")))
    sign = int(found[1])
    condition = f"{guard} {_RELATIONS[sign]} 0"
    if not sign and guard == scope.time:  # the idiom for computing a start
        condition = f"{guard} > 0"
    elif not sign:
        caution(
            flag.line,
            "global 0 fires here whenever its condition passes zero, but in XPPAUT only if a "
            "step ends exactly there.",
        )
    return {"when": condition, "set": _values(scope, flag, found[3])}


def _values(scope: Scope, flag: Declared, assignments: str) -> dict[str, str]:
    values, current = dict[str, str](), dict[Declared, Term]()
    for assignment in filter(str.strip, assignments.split(";")):
        name, equals, formula = assignment.partition("=")
        key = clean_name(name.strip()).lower()
        target = scope.names.get(key)
        if target is None and key in _OF_OUTPUT:
            continue
        if target is None and key == "arret":
            raise unsupported(flag.line, "a global flag that ends the run (arret)")
        if not equals or target is None or target.kind not in ("state", "par"):
            hint = suggest(key, scope.names) if target is None else ""
            cause = f"a global flag sets variables and parameters, not {name.strip()[:50]!r}."
            raise on_line(flag.line, f"{cause} {hint}".rstrip())
        if hidden := _read_by_functions(scope, formula) & {x.name.lower() for x in current}:
            raise unsupported(flag.line, f"a function of {min(hidden)}, just after a flag sets it")
        values[spelling(target)] = text = translate(scope, replace(flag, formula=formula), current)
        if target.kind == "state":
            current[target] = Term(Term(text, SUM).at(ATOM))
    return values


def _read_by_functions(scope: Scope, formula: str) -> set[str]:
    """The names in the bodies of the functions that a formula calls, other than arguments."""
    pending, read = re.findall(NAME, formula.lower()), set[str]()
    while pending:
        function = scope.names.get(pending.pop())
        if function and function.kind == "function":
            new = {*re.findall(NAME, function.formula.lower())} - {*scope.arguments(function)}
            pending += new - read
            read |= new
    return read
