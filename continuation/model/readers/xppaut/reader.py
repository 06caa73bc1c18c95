"""From the declarations of an `.ode` file to a model."""

import math
import re
from collections.abc import Collection

from continuation.errors import ModelError, suggest
from continuation.model.language.constants import initial_values
from continuation.model.language.places import Place, blaming, find_line, on_line, unsupported
from continuation.model.language.syntax import clean_name, is_name
from continuation.model.model import Model, structure_of
from continuation.model.readers.xppaut.declarations import (
    RESERVED,
    SIGNED,
    Declarations,
    Declared,
    declare,
)
from continuation.model.readers.xppaut.formulas import Translator, spelling
from continuation.model.readers.xppaut.lines import statements


def read_ode(text: str, name: str) -> Model:
    lines: dict[Place, int] = {}
    try:
        return _model(declare(statements(text)), name, lines)
    except ModelError as error:
        raise find_line(error, lines) from None


def _model(declarations: Declarations, name: str, lines: dict[Place, int]) -> Model:
    translator = Translator(declarations)
    tables: dict[str, dict[str, str]] = {"equations": {}, "define": {}, "start": {}, "history": {}}

    def enter(table: str, key: str, declared: Declared) -> None:
        tables[table][key], lines[table, key] = translator.translate(declared), declared.line

    for declared in declarations.names.values():
        arguments = ", ".join(translator.arguments(declared).values())
        head = spelling(declared) + (f"({arguments})" if arguments else "")
        if declared.kind != "par":
            enter("equations" if declared.kind == "state" else "define", head, declared)
    if not tables["equations"]:
        raise ModelError("the file has no differential equation, such as x'=-x.")
    for label, declared in _auxiliaries(declarations).items():
        enter("define", label, declared)
    for declared in _starts(declarations):
        state = spelling(declarations.names[declared.name.lower()])
        enter("start", state, declared)
        if declared.kind == "start":
            enter("history", state, declared)
    parameters = {}
    for declared in translator.orders.get("par", []):
        if declared.name in translator.frozen:
            enter("define", spelling(declared), declared)
        else:
            parameters[spelling(declared)] = float(declared.formula)

    model = Model(tables["equations"], parameters, define=tables["define"], name=name)
    _check_derived(model, translator.orders.get("derived", []))
    start = dict.fromkeys(model.states, 0.0) | _start_values(model, tables["start"], lines)
    if not model.delays:
        return model.with_start(start)
    # XPPAUT's history is 0 unless x(0)=... gives one, whatever init says.
    history = dict.fromkeys(model.states, "0") | tables["history"]
    return Model(
        model.equations, parameters, define=model.define, start=start, history=history, name=name
    )


def _auxiliaries(declarations: Declarations) -> dict[str, Declared]:
    """By a name of their own: those of XPPAUT may be any text, and may repeat other names."""
    taken, result = {*declarations.names, *RESERVED, "floor"}, {}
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
    for declared in {each.name.lower(): each for each in ordered}.values():
        if declared.kind == "start" and not SIGNED.fullmatch(declared.formula):
            raise on_line(
                declared.line,
                f"XPPAUT takes only the first digits of {declared.formula[:50]!r} for the start of "
                f"{declared.name}. Add a later line init {declared.name}=number.",
            )
    return ordered


def _start_values(model: Model, texts: dict[str, str], lines: dict[Place, int]) -> dict[str, float]:
    structure, nodes = structure_of(model), []
    for state, text in texts.items():
        with blaming("start", state):
            nodes.append(structure.lower(text, f"the start of {state}"))
    values = dict(zip(texts, initial_values(structure, nodes, model.parameters), strict=True))
    for state, value in values.items():
        if not math.isfinite(value):
            raise on_line(lines["start", state], f"the start of {state} is not a fixed number.")
    return values


def _check_derived(model: Model, derived: Collection[Declared]) -> None:
    """XPPAUT computes these once, before a run."""
    structure = structure_of(model)
    graph, nodes = structure.graph, [structure.quantities[spelling(each)] for each in derived]
    moving = {structure.time, *graph.varying}
    for node in graph.needed(nodes):
        if not moving.isdisjoint(graph.nodes[node][1:]):
            moving.add(node)
    for declared, node in zip(derived, nodes, strict=True):
        if node in moving:
            raise unsupported(declared.line, "a derived parameter (!) of a state or of t")
