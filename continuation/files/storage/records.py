"""The classes that a file may name, and what their fields must be. No other is ever built."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from functools import cache
from numbers import Integral, Real
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from continuation.files.storage.container import require
from continuation.results.attractor import Attractor, Attractors
from continuation.results.branch import Branch, End
from continuation.results.diagram import Diagram, Region
from continuation.results.equilibria import Equilibria
from continuation.results.regimes import Regime, Regimes
from continuation.results.sweep import Sweep
from continuation.results.trajectory import Trajectory
from continuation.results.verdicts import Verdict, Verdicts

# These names, and those of the fields, are in users' files: a new field needs a default.
RECORDS: dict[str, Any] = {
    "attractor": Attractor,
    "attractors": Attractors,
    "branch": Branch,
    "end": End,
    "diagram": Diagram,
    "region": Region,
    "equilibria": Equilibria,
    "regime": Regime,
    "regimes": Regimes,
    "sweep": Sweep,
    "trajectory": Trajectory,
    "verdict": Verdict,
    "verdicts": Verdicts,
}
TAGS = {record: tag for tag, record in RECORDS.items()}

_hints: Callable[[Any], dict[str, Any]] = cache(get_type_hints)
_LENIENT: dict[Any, Any] = {float: Real, int: Integral, bool: bool | np.bool_}


def members(record: Any) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record)}


def check_record(record: Any) -> None:
    """Raise a ValueError unless the fields have their declared types and agree in size."""
    tag = TAGS[type(record)]
    for name, value in members(record).items():
        require(_fits(value, _hints(type(record))[name]), f"{name} in a {tag} is of the wrong type")
    require(_agrees(record), f"the parts of a {tag} do not fit together")


def _fits(value: Any, hint: Any) -> bool:
    origin, arguments = get_origin(hint) or hint, get_args(hint)
    if origin in (Union, UnionType):
        return any(_fits(value, each) for each in arguments)
    if origin in (Mapping, dict):
        return isinstance(value, Mapping) and all(
            _fits(key, arguments[0]) and _fits(each, arguments[1]) for key, each in value.items()
        )
    if origin in (Sequence, tuple, list):
        if not isinstance(value, tuple | list):
            return False
        if origin is tuple and arguments[-1] is not Ellipsis:
            return len(value) == len(arguments) and all(map(_fits, value, arguments))
        samples = value if get_args(arguments[0]) else {type(v): v for v in value}.values()
        return all(_fits(each, arguments[0]) for each in samples)
    if origin is Any or not isinstance(origin, type):
        return True
    return isinstance(value, _LENIENT.get(origin, origin))


def _agrees(record: Any) -> bool:
    match record:
        case Branch() | Equilibria() if record.points:
            first = record.points[0]
            known = {*first.free, *first.base.parameters}
            free = getattr(record, "over", {})
            return first.base.states == record.model.states and known.issuperset(free)
        case Diagram():
            alike = all(branch.model.states == record.model.states for branch in record.branches)
            shapes = [(1, *each.shape[1:]) for each in record.maxima.values()]
            return alike and set(shapes) <= {(1, 2)}
        case Attractor():
            shapes = [each.shape for each in (record.lowest, record.highest, record.start)]
            return set(shapes) == {(len(record.model.states),)}
        case Region():
            return all(outline.shape[1:] == (2,) for outline in record.outlines)
        case Trajectory():
            shape = (*record.t.shape, len(record.model.states))
            return len(shape) == 2 and record.states.shape == record.rates.shape == shape
        case Sweep():
            rows = {len(record.status), len(record.messages), *map(len, record.samples.values())}
            owners = record.located["sample"]
            columns = [*record.located.values(), *record.places.values()]
            aligned = all(column.shape == owners.shape for column in columns)
            return len(rows) == 1 and aligned and bool(np.isin(owners, range(len(record))).all())
    return True
