"""A result as one table of named columns, for CSV and pandas."""

import csv
import io
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from continuation.arrays import Floats
from continuation.files.export.parts import is_points, parts_of, refuse
from continuation.model.model import Model, structure_of
from continuation.results.branch import Branch
from continuation.results.cycle import Cycle
from continuation.results.diagram import Diagram
from continuation.results.equilibria import Equilibria
from continuation.results.point import Point
from continuation.results.regimes import Regimes
from continuation.results.sweep import Sweep, own_heading
from continuation.results.trajectory import Trajectory
from continuation.results.verdicts import Verdicts

# A column's key is its heading and whether the user chose it, so that the two never mix.
Block = dict[tuple[str, bool], list[Any]]


def _ours(columns: Mapping[str, Any]) -> Block:
    return {(heading, False): list(values) for heading, values in columns.items()}


def _theirs(columns: Mapping[str, Any]) -> Block:
    return {(name, True): np.asarray(values).tolist() for name, values in columns.items()}


def _length(block: Block) -> int:
    return len(next(iter(block.values())))


def _labelled(block: Block, **labels: object) -> Block:
    return _ours({key: [label] * _length(block) for key, label in labels.items()}) | block


def columns_of(result: object) -> dict[str, list[Any]]:
    """Columns of equal length, with None where a row has no such value."""
    parts = list(parts_of(result))
    free = [name for _, part in parts for name in getattr(part, "over", ())]
    blocks = [
        _labelled(block, result=title) if title else block
        for title, part in parts
        for block in _blocks(part, free)
    ] or [_ours({"kind": []})]
    keys = _merged_order(blocks)
    users = {heading for heading, theirs in keys if theirs}
    return {
        heading if theirs else own_heading(heading, users): [
            cell
            for block in blocks
            for cell in block.get((heading, theirs)) or [None] * _length(block)
        ]
        for heading, theirs in keys
    }


def _merged_order(blocks: Sequence[Block]) -> list[tuple[str, bool]]:
    """All keys, each new one placed after its neighbour in its own block."""
    keys = list(blocks[0])
    for block in blocks[1:]:
        if not block.keys() <= set(keys):
            place = -1
            for key in block:
                if key not in keys:
                    keys.insert(place + 1, key)
                place = keys.index(key)
    return keys


def _blocks(result: Any, free: Sequence[str]) -> Iterator[Block]:
    match result:
        case Diagram():
            for number, branch in enumerate(result.branches):
                yield _labelled(_branch(branch, free), branch=number, branch_kind=str(branch.kind))
        case Branch():
            yield _branch(result, free)
        case Cycle():
            nodes = np.arange(len(result.orbit.values) * result.orbit.degree + 1)
            phases = np.interp(nodes, nodes[:: result.orbit.degree], result.orbit.mesh)
            values = _values(result.base, result.orbit(phases), result.free, moving=True)
            yield _ours({"t": (phases * result.period).tolist()}) | values
        case Trajectory():
            names = (*result.model.states, *result.model.quantities)
            yield _ours({"t": result.t.tolist()}) | _theirs({name: result[name] for name in names})
        case Point():
            yield _points([result], free)
        case Regimes():
            yield _regimes(result)
        case Verdicts():
            keys = ("label", "quantity", "printed", "computed", "agrees", "recorded", "note")
            yield _ours({key: [getattr(verdict, key) for verdict in result] for key in keys})
        case Sweep():
            users = {*result.samples, *result.places}
            yield {(key, key in users): each.tolist() for key, each in result.columns().items()}
        case _ if isinstance(result, Equilibria) or is_points(result):
            yield from (_points([*run], free) for _, run in groupby(result, lambda p: p.base))
        case _:
            refuse(result, "a table")


def _values(model: Model, states: Floats, parameters: Mapping[str, Any], *, moving: bool) -> Block:
    """States and quantities. A moving state does not tell those that have a delay in them."""
    names = [name for name in model.quantities if not (moving and _delayed(model, name))]
    quantities = {name: model.evaluate(name, states, parameters) for name in names}
    return _theirs(dict(zip(model.states, states.T, strict=True)) | quantities)


def _delayed(model: Model, quantity: str) -> bool:
    structure = structure_of(model)
    node = structure.lower(quantity, repr(quantity))
    return structure.present([node]) != [node]


def _branch(branch: Branch, free: Sequence[str]) -> Block:
    ends: list[str | None] = [None] * len(branch)
    if not ends:
        return _ours({"kind": []})
    for index, end in zip((0, -1), branch.ends, strict=False):
        ends[index] = str(end.reason)
    block = _points(branch.points, free) | _ours({"end": ends})
    return _ours({"point": range(len(branch))}) | block


def _points(points: Sequence[Point], also: Sequence[str]) -> Block:
    model = points[0].base
    names = [*(p for p in also if p in model.parameters), *(p for x in points for p in x.free)]
    parameters = {
        name: np.array([p.free.get(name, p.base.parameters.get(name, np.nan)) for p in points])
        for name in dict.fromkeys(names)
    }
    block = _ours({"kind": [str(p.kind) for p in points]}) | _theirs(parameters)
    cyclic = any(isinstance(p, Cycle) for p in points)
    block |= _values(model, np.array([p.state for p in points]), parameters, moving=cyclic)
    if cyclic:
        block |= _ours({"period": [getattr(p, "period", None) for p in points]})
        for side, field in (("min", "lowest"), ("max", "highest")):
            extremes = np.array([getattr(p, field, p.state) for p in points]).T.tolist()
            block |= _ours({f"{side}({x})": v for x, v in zip(model.states, extremes, strict=True)})
    for field in ("stable", "unstable_count", "feasible", "error"):
        block |= _ours({field: np.array([getattr(p, field) for p in points]).tolist()})
    if model.equilibria:
        block |= _ours({"name": [p.name for p in points]})
    for field in ("coefficients", "details"):
        keys = dict.fromkeys(key for p in points for key in getattr(p, field))
        block |= _ours({key: [getattr(p, field).get(key) for p in points] for key in keys})
    return block | _ours({"flags": [" ".join(p.flags) or None for p in points]})


def _regimes(regimes: Regimes) -> Block:
    block = _ours({"low": [r.low for r in regimes], "high": [r.high for r in regimes]})
    block |= _theirs({name: [row[name] for row in regimes] for name in regimes.names})
    block |= _ours({"cycles": [", ".join(row.cycles) or "none" for row in regimes]})
    block |= _ours({"attractors": [row.attractors for row in regimes]})
    return _labelled(block, parameter=regimes.parameter)


def csv_text(result: object) -> str:
    columns = columns_of(result)
    sheet = io.StringIO()
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    csv.writer(sheet).writerows(map(_cell, row) for row in rows)
    text = sheet.getvalue()
    return text if text.isascii() else "\ufeff" + text  # or Excel would misread Greek names


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value  # a spreadsheet would run it as a formula
    return value
