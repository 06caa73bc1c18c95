"""The events of an SBML model, in the model language."""

import graphlib
from typing import Any

import numpy as np

from continuation.model.language.places import caution, unsupported
from continuation.model.language.writing import Term, chain, numeral, relation
from continuation.model.model import Model
from continuation.model.readers.sbml.declarations import Event, Symbol
from continuation.model.readers.sbml.formulas import Formulas

_TRUTHS = ("and", "or", "xor", "not", "implies", "eq", "neq", "lt", "leq", "gt", "geq")
_MOMENT = 1e-9  # of time: whether a trigger outlasts the start is seen after it


def in_order(formulas: Formulas) -> list[Event]:
    """Events that fire together act one after another here.

    SBML may ask instead that one reads the values from before any of them. So it goes before those
    that change what it reads.
    """
    events = formulas.declared.events
    changed = [formulas.dependents({target.id for target in each.values}) for each in events]
    earlier: dict[int, list[int]] = {index: [] for index in range(len(events))}
    for reader, event in enumerate(events):
        sources = [*event.values.values()] * event.reads_early + [event.trigger] * event.lapses
        read = {name for formula in sources for name in formulas.ingredients(formula)}
        for writer in earlier:
            if writer != reader and not read.isdisjoint(changed[writer]):
                earlier[writer].append(reader)
    try:
        return [events[index] for index in graphlib.TopologicalSorter(earlier).static_order()]
    except graphlib.CycleError as error:
        caution(
            events[error.args[1][0]].line,
            "events read what each other set. Should they fire at one moment, each acts here on "
            "the result of those above it.",
        )
        return events


def translated(formulas: Formulas, event: Event) -> dict[str, Any]:
    condition = _condition(formulas, event)
    if event.fires_at_start:
        condition = relation("and", condition, Term("t > 0"))
    values = dict(_assignment(formulas, event, target) for target in event.values)
    return {"when": condition.text, "set": values}


def _condition(formulas: Formulas, event: Event) -> Term:
    term, top = formulas.translate(event.trigger), event.trigger.children[0]
    is_truth = top.tag == "apply" and top.children[0].tag in _TRUTHS
    return term if is_truth else relation("and", term, numeral(1))


def _assignment(formulas: Formulas, event: Event, target: Symbol) -> tuple[str, str]:
    value = formulas.translate(event.values[target])
    if target.volume is None or target not in formulas.amounts:
        return formulas.names[target], value.text
    if target.volume.id in formulas.dependents({each.id for each in event.values}):
        cause = f"an event that sets both the concentration {target.id} and its compartment"
        raise unsupported(event.line, cause)
    return formulas.amounts[target], chain("*", value, formulas.term(target.volume)).text


def check_start(model: Model, formulas: Formulas, event: Event) -> None:
    """An event due at the start fires just after it, so its trigger must still hold then."""
    if not event.fires_at_start:
        return
    condition, start = _condition(formulas, event).text, np.array([*model.start.values()])
    if model.evaluate(condition, start):
        rates = np.array([model.evaluate(rate, start) for rate in model.equations.values()])
        if not model.evaluate(condition, start + _MOMENT * rates, {"t": _MOMENT}):
            raise unsupported(event.line, "an event whose trigger holds only at the very start")
