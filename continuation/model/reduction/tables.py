"""Models with some names taken out of their tables."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from continuation.model.language.equations import signature
from continuation.model.language.freezing import freeze
from continuation.model.language.syntax import parse, walk
from continuation.model.language.writing import numeral
from continuation.model.model import Model


def with_new_parameters(model: Model, values: Mapping[str, float]) -> Model:
    tables = model.to_dict()
    tables["parameters"].update(values)
    return Model(**tables)


def with_constants(model: Model, names: Collection[str]) -> Model:
    """These parameters become definitions, so that nobody can change what has been relied on."""
    return Model(**_as_constants(model.to_dict(), names)) if names else model


def without_states(model: Model, states: Collection[str], zeros: Collection[str]) -> Model:
    """No other equation reads these states while the parameters `zeros` are 0.

    What is defined through them goes too. Where an equation still names one, as in 0*R, it is
    defined as NaN: any number would pass for its value.
    """
    tables = freeze(model.to_dict(), dict.fromkeys(states, 0.0))
    tables = _as_constants(tables | {"parameters": dict(model.parameters)}, zeros)
    define = tables["define"] | dict.fromkeys(states, "0/0")
    mentions = {}
    for head, text in define.items():
        name, arguments = signature(head)
        mentions[name] = _names([text]) - set(arguments)
    lost, needed = set(states), set[str]()
    while more := {name for name, used in mentions.items() if name not in lost and used & lost}:
        lost |= more
    pending = _names(
        text for title in ("equations", "infected", "history") for text in tables[title].values()
    )
    while pending:
        needed |= pending
        pending = {other for name in pending for other in mentions.get(name, ())} - needed
    gone = lost - needed
    tables["define"] = {head: x for head, x in define.items() if signature(head)[0] not in gone}
    tables["equilibria"] = {k: x for k, x in tables["equilibria"].items() if not _names([x]) & lost}
    tables["ranges"] = {name: x for name, x in tables["ranges"].items() if name not in gone}
    return Model(**tables)


def _as_constants(tables: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
    constants = {name: numeral(tables["parameters"][name]).text for name in names}
    for title in ("parameters", "ranges"):
        tables[title] = {name: entry for name, entry in tables[title].items() if name not in names}
    return tables | {"define": tables["define"] | constants}


def _names(texts: Iterable[str]) -> set[str]:
    nodes = (node for text in texts for node in walk(parse(text, repr(text))))
    return {node.label for node in nodes if node.form in ("name", "call")}
