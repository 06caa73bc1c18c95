"""Events, which make states jump: at the multiples of a period, or as a condition becomes true."""

from collections.abc import Collection, Mapping
from reprlib import repr as brief
from types import MappingProxyType
from typing import Any, TypeAlias

from continuation.errors import ModelError, suggest
from continuation.model.language.places import blaming
from continuation.model.language.syntax import clean_name
from continuation.model.language.tables import table, text

Event: TypeAlias = Mapping[str, Any]  # "when" or "every": a text; "set": a text for some states
_KEYS = ("when", "every", "set")
_FORMS = '{"when": "v > 30", "set": {"v": "c"}} or {"every": "T", "set": {"S": "S/2"}}'


def checked_events(
    given: object, states: Collection[str], parameters: Collection[str]
) -> tuple[Event, ...]:
    if given is None:
        return ()
    if not isinstance(given, list | tuple):
        with blaming("events"):
            raise ModelError(
                f"events must be a list, with entries such as {_FORMS}. In a model file, each is "
                "headed [[events]]."
            )
    events = []
    for number, entry in enumerate(given, 1):
        with blaming("events", str(number)):
            try:
                events.append(_checked(entry, f"event {number}", states, parameters))
            except ModelError as error:
                vars(error).pop("place", None)  # that of a table inside the event has no line
                raise
    return tuple(events)


def _checked(
    entry: object, what: str, states: Collection[str], parameters: Collection[str]
) -> Event:
    if not isinstance(entry, Mapping):
        raise ModelError(f"Write {what} like {_FORMS}, not as {brief(entry)}.")
    for key in entry:
        if key not in _KEYS:
            raise ModelError(f"Unknown key {brief(key)} in {what}. {suggest(str(key), _KEYS)}")
    if ("when" in entry) == ("every" in entry) or not entry.get("set"):
        raise ModelError(f"Give {what} either when or every, and states to set: {_FORMS}.")
    for key in entry["set"] if isinstance(entry["set"], Mapping) else ():
        if clean_name(str(key)) in parameters:
            raise ModelError(
                f"{key} is a parameter, which {what} cannot set. Make it a state with the "
                'equation "0", and give its value in start.'
            )
    kind = "when" if "when" in entry else "every"
    values = MappingProxyType(table(entry["set"], f"what {what} sets", text, states))
    return MappingProxyType({kind: text(entry[kind], f"{kind} in {what}"), "set": values})


def plain(event: Event) -> dict[str, Any]:
    return {**event, "set": dict(event["set"])}


def in_words(event: Event) -> str:
    (kind, trigger), (_, values) = event.items()
    return f"{kind} {trigger}: " + ", ".join(f"{x} = {value}" for x, value in values.items())
