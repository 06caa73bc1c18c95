"""Results in the formats of other programs."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from continuation.errors import ArgumentError, ContinuationError, suggest
from continuation.files.export.auto import auto_text
from continuation.files.export.columns import columns_of, csv_text
from continuation.files.export.markup import latex_text, markdown_text
from continuation.files.export.plain import plain_data
from continuation.files.writing import FilePath, as_path, path_for, write_text

_WRITERS: dict[str, Callable[[Any], str]] = {
    "csv": csv_text,
    "json": lambda result: json.dumps(plain_data(result), allow_nan=False) + "\n",
    "auto": auto_text,
    "markdown": markdown_text,
    "latex": latex_text,
}
SUFFIXES = {".csv": "csv", ".json": "json", ".b": "auto", ".md": "markdown", ".tex": "latex"}


def export(result: object, path: FilePath, *, format: str | None = None) -> None:
    """Write a result as "csv", "json", "auto", "markdown" or "latex".

    Unless given, the format follows the name: .csv, .json, b.NAME or .b, .md, .tex.
    """
    if format is None:
        path_for("export", path)
    write_text(path, _WRITERS[format_of(as_path(path), format)](result))


def format_of(path: Path, format: str | None = None) -> str:
    if format is None:
        if path.suffix.lower() in SUFFIXES:
            return SUFFIXES[path.suffix.lower()]
        if path.name.startswith("b.") or path.name == "fort.7":
            return "auto"
        raise ArgumentError(
            f"The name {path.name!r} does not tell the format. End it in one of "
            f"{', '.join(SUFFIXES)}, or give the format."
        )
    name = SUFFIXES.get(f".{format}".lower(), str(format).lower())
    if name not in _WRITERS:
        raise ArgumentError(f"Unknown format {format!r}. {suggest(format, _WRITERS)}")
    return name


def to_csv(result: object, path: FilePath) -> None:
    export(result, path, format="csv")


def to_dataframe(result: object) -> Any:
    try:
        import pandas
    except ImportError:
        raise ContinuationError("to_dataframe needs pandas: pip install pandas.") from None
    return pandas.DataFrame(columns_of(result))
