"""A model's tables with some states, or the time, turned into parameters."""

from collections.abc import Collection, Mapping
from typing import Any

from continuation.errors import ModelError
from continuation.model.language.equations import signature
from continuation.model.language.functions import FUNCTIONS
from continuation.model.language.syntax import Syntax, parse, walk

_BY_STATE = ("equations", "domain", "start", "history", "infected")


def freeze(tables: dict[str, Any], values: Mapping[str, float]) -> dict[str, Any]:
    """The keywords of the new model. A paper's values belong to the old one, and are left out."""
    states = values.keys() & tables["equations"].keys()
    if len(states) == len(tables["equations"]):
        raise ModelError("Freezing every state would leave no equation.")
    new: dict[str, Any] = tables | {"parameters": tables["parameters"] | dict(values), "paper": {}}
    for title in _BY_STATE:
        new[title] = {key: entry for key, entry in new[title].items() if key not in states}
    for title in ("equations", "infected", "equilibria"):
        new[title] = {key: _undelayed(text, states) for key, text in new[title].items()}
    new["define"] = {
        head: _undelayed(text, states - {*signature(head)[1]})
        for head, text in new["define"].items()
    }
    events = [_without(event, states) for event in new.get("events", ())]
    new["events"] = [event for event in events if event["set"]]
    if "t" in values.keys() - states:  # a history could no longer tell the time from the parameter
        pasts = new["history"].items()
        new["history"] = {state: text for state, text in pasts if not _has_t(parse(text, state))}
    return new


def _without(event: dict[str, Any], states: Collection[str]) -> dict[str, Any]:
    """What is frozen does not jump."""
    values = {x: _undelayed(text, states) for x, text in event["set"].items() if x not in states}
    trigger = {key: _undelayed(text, states) for key, text in event.items() if key != "set"}
    return trigger | {"set": values}


def _has_t(tree: Syntax) -> bool:
    return any(node.form == "name" and node.label == "t" for node in walk(tree))


def _undelayed(text: str, states: Collection[str]) -> str:
    """z for each z(t - tau): what is frozen has no past of its own."""
    calls = [n for n in walk(parse(text, repr(text))) if n.form == "call" and n.label in states]
    for node in sorted(calls, key=lambda node: -node.start):
        if node.label not in FUNCTIONS or _has_t(node):
            text = text[: node.start] + node.label + text[node.stop :]
    return text
