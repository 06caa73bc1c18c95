"""The commands that read a stored result."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from continuation.cli import options
from continuation.errors import ArgumentError, suggest
from continuation.files.writing import STORES, check_writable

_MODELS = (".toml", ".ode", ".xml", ".sbml")
Output = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write here.")]


def _load(path: Path, part: str | None) -> Any:
    from continuation.files.storage import load

    if path.suffix.lower() in _MODELS:
        raise ArgumentError(
            f"{path} is a model, not a result. First run: continuation diagram {path} -o run.h5"
        )
    result = load(path)
    for key in part.split("/") if part else ():
        if not isinstance(result, Mapping | list | tuple):
            raise ArgumentError(f"{path} holds one result, with no part {key!r}.")
        pairs = result.items() if isinstance(result, Mapping) else enumerate(result)
        parts = {str(name): each for name, each in pairs}
        if key not in parts:
            raise ArgumentError(f"{path} has no part {key!r}. {suggest(key, parts)}")
        result = parts[key]
    return result


def _destination(source: Path, output: Path | None, suffix: str) -> Path:
    path = output or source.parent / f"{source.stem}{suffix}"
    if path.exists() and source.exists() and path.samefile(source):
        raise ArgumentError(f"Writing {path} would replace the stored result itself.")
    check_writable(path)
    return path


def show(
    name: Annotated[
        str, typer.Argument(metavar="FILE", help="A stored result, a model file or a bundled name.")
    ],
    part: options.Part = None,
    as_json: options.AsJson = False,
) -> None:
    """Print a stored result, or a model."""
    from continuation.cli.output import print_result
    from continuation.model.readers.loading import bundled_names, load_model

    path = Path(name)
    stored = path.suffix.lower() in STORES or (path.is_file() and name not in bundled_names())
    if stored and path.suffix.lower() not in _MODELS:
        print_result(_load(path, part), as_json)
    else:
        print_result(load_model(name), as_json)


def plot(
    path: options.Stored,
    output: Output = None,
    names: Annotated[
        list[str] | None,
        typer.Option("--show", "-y", metavar="NAME", help="A state or quantity: a panel each."),
    ] = None,
    part: options.Part = None,
) -> None:
    """Draw a stored result as .png (the default), .pdf or .svg."""
    from continuation.cli.output import announce, draw

    result, picture = _load(path, part), _destination(path, output, ".png")
    draw(result, picture, names)
    announce([picture])


def export(
    path: options.Stored,
    output: Output = None,
    format: Annotated[
        str | None,
        typer.Option(help="csv, json, auto, markdown or latex. By default the name of -o tells."),
    ] = None,
    part: options.Part = None,
) -> None:
    """Write a stored result as CSV or in another format."""
    from continuation.cli.output import announce
    from continuation.files.export import SUFFIXES, export, format_of

    chosen = format_of(output or Path("table.csv"), format)
    suffix = next(suffix for suffix, name in SUFFIXES.items() if name == chosen)
    result, table = _load(path, part), _destination(path, output, suffix)
    export(result, table, format=chosen)
    announce([table])


def report(path: options.Stored, output: Output = None, part: options.Part = None) -> None:
    """Make a page (.html) on which to explore a stored result."""
    from continuation.cli.output import announce
    from continuation.pictures.report import report

    result, page = _load(path, part), _destination(path, output, ".html")
    report(result, page)
    announce([page])
