"""A sequence of points as a group of columns, one row a point.

What differs in length from point to point is laid end to end, with its lengths in a column. What
seldom differs (the model, names, words) is listed once as a "variant", which each row points to.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from continuation.arrays import Floats
from continuation.files.storage.container import Reader, Writer, require
from continuation.model.model import Model
from continuation.results.cycle import Cycle, Orbit
from continuation.results.kinds import Kind
from continuation.results.point import Point

_POINTS = np.dtype(
    [
        ("kind", "S24"), ("stable", "?"), ("unstable_count", "i4"), ("error", "f8"),
        ("variant", "i4"), ("eigenvalues", "i4"), ("tangent", "i4"),
    ]
)  # fmt: skip
_CYCLES = np.dtype([("period", "f8"), ("intervals", "i4"), ("degree", "i4"), ("multipliers", "i4")])
_NO_TANGENT = -1
_NAMED = ("free", "coefficients")


def write_points(
    file: Writer, path: str, points: Sequence[Point], number: Callable[[Model], int]
) -> list[dict[str, Any]]:
    """Write points whose models have the same states, and return their variants."""
    seen: dict[tuple[Any, ...], int] = {}
    rows = []
    for p in points:
        key = number(p.base), (*p.free,), (*p.coefficients,), (*p.details.items(),), (*p.flags,)
        tangent = _NO_TANGENT if p.tangent is None else len(p.tangent)
        counts = seen.setdefault(key, len(seen)), len(p.eigenvalues), tangent
        rows.append((p.kind.encode(), p.stable, p.unstable_count, p.error, *counts))
    variants: list[dict[str, Any]] = [
        {"model": model, "free": free, "coefficients": keys, "details": dict(words), "flags": flags}
        for model, free, keys, words, flags in seen
    ]
    table = np.array(rows, _POINTS)
    _check_variants(path, table, variants)
    file.array(f"{path}/points", table)
    file.matrix(f"{path}/state", np.array([p.state for p in points]), points[0].base.states)
    for field in _NAMED:
        if names := _names(variants, field):
            values = [[getattr(p, field).get(name, np.nan) for name in names] for p in points]
            file.matrix(f"{path}/{field}", np.array(values), names)
    file.array(f"{path}/eigenvalues", _joined([p.eigenvalues for p in points], complex))
    if tangents := [p.tangent for p in points if p.tangent is not None]:
        file.array(f"{path}/tangent", _joined(tangents, float))
    if any(isinstance(p, Cycle) for p in points):
        _write_cycles(file, path, points)
        for variant in variants:
            variant["cycles"] = True
    return variants


def _write_cycles(file: Writer, path: str, points: Sequence[Point]) -> None:
    names, cycles = points[0].base.states, [p for p in points if isinstance(p, Cycle)]
    rows = [
        (p.period, len(p.orbit.values), p.orbit.degree, len(p.log_multipliers))
        if isinstance(p, Cycle)
        else (np.nan, 0, 0, 0)
        for p in points
    ]
    file.array(f"{path}/cycles", np.array(rows, _CYCLES))
    file.matrix(f"{path}/min", np.array([getattr(p, "lowest", p.state) for p in points]), names)
    file.matrix(f"{path}/max", np.array([getattr(p, "highest", p.state) for p in points]), names)
    file.array(f"{path}/mesh", _joined([c.orbit.mesh for c in cycles], float))
    nodes = [c.orbit.values.reshape(-1, len(names)) for c in cycles]
    file.matrix(f"{path}/orbit", _joined(nodes, float), names)
    file.array(f"{path}/log_multipliers", _joined([c.log_multipliers for c in cycles], complex))


def read_points(
    file: Reader, path: str, variants: Sequence[Mapping[str, Any]], model: Callable[[int], Model]
) -> tuple[Point, ...]:
    table = file.array(f"{path}/points", _POINTS)
    bases = [model(variant["model"]) for variant in variants]
    _check_variants(path, table, variants)
    require(all(b.states == bases[0].states for b in bases), f"{path} mixes different states")
    states = file.matrix(f"{path}/state", bases[0].states, len(table))
    free, coefficients = (_read_named(file, path, field, table, variants) for field in _NAMED)
    eigenvalues = _ragged(file, f"{path}/eigenvalues", complex, table["eigenvalues"])
    tangents: list[Any] = [None] * len(table)
    if (table["tangent"] != _NO_TANGENT).any():
        tangents = _ragged(file, f"{path}/tangent", float, np.maximum(table["tangent"], 0))
    cyclic = variants[0].get("cycles")
    orbits = _read_cycles(file, path, bases[0].states, len(table)) if cyclic else {}
    flags = [tuple(variant["flags"]) for variant in variants]
    points = []
    for row, (kind, stable, unstable, error, variant, _, tangent) in enumerate(table.tolist()):
        fields = (
            bases[variant], free[row], states[row], eigenvalues[row], unstable, stable, error,
            Kind(kind.decode()), None if tangent == _NO_TANGENT else tangents[row],
            coefficients[row], variants[variant]["details"], flags[variant],
        )  # fmt: skip
        points.append(Cycle(*fields, **orbits[row]) if row in orbits else Point(*fields))
    return tuple(points)


def _check_variants(path: str, table: NDArray[Any], variants: Sequence[Mapping[str, Any]]) -> None:
    used = np.unique(table["variant"]).tolist()
    require(used and used == list(range(len(variants))), f"{path} does not match its variants")
    for variant in variants:
        words = [*variant["details"].values(), *variant["flags"]]
        require(all(isinstance(word, str) for word in words), f"the words of {path} are not text")


def _read_named(
    file: Reader, path: str, field: str, table: NDArray[Any], variants: Sequence[Mapping[str, Any]]
) -> list[dict[str, float]]:
    names = _names(variants, field)
    if not names:
        return [{} for _ in table]
    rows = file.matrix(f"{path}/{field}", names, len(table)).tolist()
    column = {name: index for index, name in enumerate(names)}
    columns = [{name: column[name] for name in variant[field]} for variant in variants]
    return [
        {name: row[index] for name, index in columns[variant].items()}
        for row, variant in zip(rows, table["variant"].tolist(), strict=True)
    ]


def _read_cycles(
    file: Reader, path: str, names: Sequence[str], rows: int
) -> dict[int, dict[str, Any]]:
    """For each row that is a cycle, the fields that a cycle adds to a point."""
    table = file.array(f"{path}/cycles", _CYCLES)
    intervals, degree = table["intervals"].astype(np.int64), table["degree"].astype(np.int64)
    sound = len(table) == rows and (degree[intervals != 0] > 0).all()
    require(sound, f"{path}/cycles does not match the points")
    lowest, highest = (file.matrix(f"{path}/{side}", names, rows) for side in ("min", "max"))
    meshes = _ragged(file, f"{path}/mesh", float, intervals + (intervals != 0))
    counts = intervals * (degree + 1)
    nodes = _split(file.matrix(f"{path}/orbit", names, counts.sum()), counts, f"{path}/orbit")
    logarithms = _ragged(file, f"{path}/log_multipliers", complex, table["multipliers"])
    return {
        row: {
            "period": float(table["period"][row]),
            "orbit": Orbit(meshes[row], nodes[row].reshape(intervals[row], -1, len(names))),
            "log_multipliers": logarithms[row],
            "lowest": lowest[row],
            "highest": highest[row],
        }
        for row in np.flatnonzero(intervals).tolist()
    }


def _names(variants: Sequence[Mapping[str, Any]], field: str) -> list[str]:
    return list(dict.fromkeys(name for variant in variants for name in variant[field]))


def _joined(pieces: Sequence[NDArray[Any]], dtype: type) -> Floats:
    return np.concatenate(pieces, dtype=dtype)


def _ragged(file: Reader, path: str, dtype: type, counts: NDArray[Any]) -> list[NDArray[Any]]:
    return _split(file.array(path, dtype), counts, path)


def _split(values: NDArray[Any], counts: NDArray[Any], path: str) -> list[NDArray[Any]]:
    edges = [0, *np.cumsum(counts, dtype=np.int64).tolist()]
    require((counts >= 0).all() and edges[-1] == len(values), f"{path} is of the wrong size")
    return [values[start:stop] for start, stop in pairwise(edges)]
