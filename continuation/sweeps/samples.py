"""The parameter values of a sweep, from columns, rows or a grid."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from continuation.arrays import Floats
from continuation.errors import ArgumentError, UnknownNameError, suggest
from continuation.model.language.syntax import clean_name
from continuation.model.model import Model

MOST_SAMPLES = 10_000_000


def read_samples(
    model: Model, free: Collection[str], samples: Any, *, grid: bool
) -> dict[str, Floats]:
    """One column for each sampled parameter, all of one length."""
    columns: dict[str, Floats] = {}
    for key, values in _columns(samples).items():
        name = clean_name(str(key))
        if name in free:
            raise ArgumentError(f"{name} is varied by each diagram, so it cannot be sampled too.")
        if name not in model.parameters:
            hint = suggest(name, model.parameters)
            raise UnknownNameError(f"The samples name {name!r}, which is no parameter. {hint}")
        if name in columns:
            raise ArgumentError(f"The samples name {name!r} twice.")
        columns[name] = _numbers(name, values)
    lengths = [len(column) for column in columns.values()]
    count = math.prod(lengths) if grid else max(lengths, default=0)
    if not columns or not 0 < count <= MOST_SAMPLES:
        raise ArgumentError(
            f"A sweep takes 1 to {MOST_SAMPLES:,} samples of at least one parameter, "
            f"not {count if columns else 0:,}."
        )
    if grid:
        mesh = np.meshgrid(*columns.values(), indexing="ij")
        return {name: values.ravel() for name, values in zip(columns, mesh, strict=True)}
    if len(set(lengths)) > 1:
        raise ArgumentError(
            f"The columns of the samples have different lengths, {lengths}. "
            "For every combination of their values, pass grid=True."
        )
    return columns


def _columns(samples: Any) -> Any:
    if isinstance(samples, Mapping) or hasattr(samples, "iloc"):
        return samples
    if isinstance(samples, list | tuple) and all(isinstance(row, Mapping) for row in samples):
        for index, row in enumerate(samples):
            if row.keys() != samples[0].keys():
                raise ArgumentError(f"Sample {index} has {[*row]}, but sample 0 {[*samples[0]]}.")
        return {name: [row[name] for row in samples] for name in samples[0]} if samples else {}
    raise ArgumentError(
        "samples must be columns such as {'k': [20, 30]}, rows such as [{'k': 20}, {'k': 30}], "
        f"or a DataFrame, not {samples!r:.60}."
    )


def _numbers(name: str, values: Any) -> Floats:
    try:
        column = np.asarray(values)
    except ValueError:
        column = np.empty((0, 0))
    if column.ndim != 1 or column.dtype.kind not in "iuf":
        raise ArgumentError(f"The samples of {name} must be a list of numbers: {values!r:.60}.")
    if not np.isfinite(column).all():
        index = np.argmin(np.isfinite(column))
        raise ArgumentError(f"Sample {index} of {name} is {column[index]}, not a finite number.")
    return column.astype(float)
