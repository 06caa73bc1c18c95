"""From the declarations of an `.ode` file to a model."""

import math
import re
from pathlib import Path
from typing import Any

from continuation.errors import ModelError, suggest
from continuation.model.language.constants import initial_values
from continuation.model.language.places import (
    Place,
    blaming,
    caution,
    find_line,
    on_line,
    unsupported,
)
from continuation.model.language.syntax import clean_name, is_name
from continuation.model.model import Model, structure_of
from continuation.model.readers.xppaut.declarations import (
    RESERVED,
    Declarations,
    Declared,
    declare,
)
from continuation.model.readers.xppaut.flags import event_of
from continuation.model.readers.xppaut.formulas import translate
from continuation.model.readers.xppaut.lines import statements
from continuation.model.readers.xppaut.scope import Scope, spelling
from continuation.model.readers.xppaut.values import SIGNED, first_digits


def read_ode(text: str, path: Path) -> Model:
    lines: dict[Place, int] = {}
    try:
        return _model(declare(statements(text)), path, lines)
    except ModelError as error:
        raise find_line(error, lines) from None


def _model(declarations: Declarations, path: Path, lines: dict[Place, int]) -> Model:
    auxiliaries = _auxiliaries(declarations)
    scope = Scope(declarations, path.parent, {*auxiliaries})
    tables: dict[str, dict[str, str]] = {"equations": {}, "define": {}, "start": {}, "history": {}}
    define = tables["define"]

    def enter(table: str, name: str, declared: Declared) -> None:
        arguments = ", ".join(scope.arguments(declared).values())
        key = f"{name}({arguments})" if arguments else name
        tables[table][key], lines[table, key] = translate(scope, declared), declared.line

    for declared in declarations.names.values():
        if declared.kind not in ("par", "table", "special"):
            enter(
                "equations" if declared.kind == "state" else "define", spelling(declared), declared
            )
    if not tables["equations"]:
        raise ModelError("the file has no differential equation, such as x'=-x.")
    for label, declared in (scope.fillers | auxiliaries).items():
        enter("define", label, declared)
    starts = {}
    for declared in _starts(declarations):
        starts[state := spelling(declarations.names[declared.name.lower()])] = declared
        enter("start", state, declared)
        if declared.kind == "start":
            enter("history", state, declared)
    events = []
    for flag in declarations.flags:
        if (event := event_of(scope, flag))["set"]:
            events.append(event)
            lines["events", str(len(events))] = flag.line
    given = {spelling(each): each for each in scope.orders.get("par", [])}
    computed = {name: each for name, each in given.items() if not SIGNED.fullmatch(each.formula)}
    for name, declared in computed.items():  # defined at first, to find their values
        enter("define", name, declared)
    for name in [name for name, each in given.items() if each.name in scope.frozen]:
        enter("define", name, given.pop(name))
    for head, (text, line) in scope.written.items():
        define[head], lines["define", head] = text, line

    parameters = {name: float(each.formula) for name, each in given.items() if name not in computed}
    model = Model(tables["equations"], parameters, define=define, name=path.stem)
    _check_computed_once(model, scope)
    numbers = {spelling(each): each for each in scope.orders.get("number", [])} | computed
    parameters |= _values(model, numbers, define)
    start = dict.fromkeys(model.states, 0.0) | _values(model, starts, tables["start"])
    if not (model.delays or computed or events):
        return model.with_start(start)
    # XPPAUT's history is 0 unless x(0)=... gives one, whatever init says.
    history = dict.fromkeys(model.states, "0") | tables["history"]
    switched = {name: parameters[name] for name in given if any(name in e["set"] for e in events)}
    model = Model(
        {**model.equations, **dict.fromkeys(switched, "0")},
        {name: parameters[name] for name in given if name not in switched},
        define={head: text for head, text in define.items() if head not in computed},
        start=start | switched,
        events=events,
        name=path.stem,
    )
    keywords: dict[str, Any] = {**model.to_dict(), "history": history}
    return Model(**keywords) if model.delays else model


def _auxiliaries(declarations: Declarations) -> dict[str, Declared]:
    """By a name of their own: those of XPPAUT may be any text, and may repeat other names."""
    taken, result = {*declarations.names, *RESERVED, "floor", "interp"}, {}
    for declared in declarations.auxiliaries:
        if declared.formula.strip().lower() == declared.name.lower():
            continue
        label = re.sub(r"\W+", "_", clean_name(declared.name)).strip("_")
        label = label if is_name(label) else "aux"
        if label.lower() in taken:
            label += "_aux" if f"{label.lower()}_aux" not in taken else f"_aux{len(taken)}"
        taken.add(label.lower())
        result[label] = declared
    return result


def _starts(declarations: Declarations) -> list[Declared]:
    """In rising order of priority: a later value wins, and that of an array wins over all."""
    states = {key: each for key, each in declarations.names.items() if each.kind == "state"}
    ordered = sorted(declarations.starts, key=lambda declared: declared.kind == "array start")
    for declared in ordered:
        if declared.name.lower() not in states:
            hint = suggest(declared.name, (state.name for state in states.values()))
            raise on_line(declared.line, f"{declared.name} has a start but no equation. {hint}")
    return ordered


def _values(model: Model, given: dict[str, Declared], texts: dict[str, str]) -> dict[str, float]:
    """The numbers that formulas give where XPPAUT expects digits."""
    structure, nodes = structure_of(model), []
    for name in given:
        with blaming("start", name):
            nodes.append(structure.lower(texts[name], f"the value of {name}"))
    values = dict(zip(given, initial_values(structure, nodes, model.parameters), strict=True))
    for name, declared in given.items():
        ours, theirs = values[name], first_digits(declared.formula)
        if not math.isfinite(ours):
            raise on_line(declared.line, f"the value of {name} is not a fixed number.")
        if declared.kind != "array start" and ours != theirs:
            caution(
                declared.line,
                f"{name}={declared.formula[:50]} is {ours:g} here, but XPPAUT reads only the "
                f"digits that it begins with, and takes {theirs:g}.",
            )
    return values


def _check_computed_once(model: Model, scope: Scope) -> None:
    """XPPAUT computes derived parameters and tables once, before a run."""
    structure = structure_of(model)
    once = {each: structure.quantities[spelling(each)] for each in scope.orders.get("derived", [])}
    for name, each in scope.fillers.items():
        once[each] = structure.lower(f"{name}(pi)", f"the table {each.name}")
    graph = structure.graph
    moving = {structure.time, *graph.varying}
    for node in graph.needed(once.values()):
        if not moving.isdisjoint(graph.nodes[node][1:]):
            moving.add(node)
    for declared, node in once.items():
        if node in moving:
            raise unsupported(declared.line, "a derived parameter (!) or table of a state or of t")
