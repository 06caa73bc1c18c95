"""Printing results, and writing them to files of the kind that their names ask for."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from rich.cells import cell_len, set_cell_size

from continuation.cli.session import tell
from continuation.errors import ArgumentError
from continuation.files.export import SUFFIXES, export, format_of
from continuation.files.export.markup import printable
from continuation.files.export.parts import parts_of
from continuation.files.export.plain import plain_data
from continuation.files.export.tables import Table, tables_of
from continuation.files.storage import save
from continuation.files.writing import PAGES, PICTURES, STORES, check_writable
from continuation.results.verdicts import Verdicts


def print_json(result: object) -> None:
    tell(json.dumps(plain_data(result, brief=True), allow_nan=False, indent=2))


def print_tables(tables: Iterable[Table]) -> None:
    """Rows are never folded or cut to the terminal's width, which would break up numbers."""
    for table in tables:
        cells = [[printable(cell) for cell in row] for row in table.cells]
        widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
        rows = ["  " + "   ".join(map(set_cell_size, row, widths)).rstrip() for row in cells]
        tell("\n".join([table.title, *rows, *table.notes, ""]))


def print_result(result: object, as_json: bool) -> None:
    if as_json:
        print_json(result)
        return
    if isinstance(result, Verdicts):  # grouped by label, which is narrower than their table
        tell(repr(result))
        return
    for title, part in parts_of(result):
        try:
            print_tables(tables_of({title: part}, result))
        except ArgumentError:  # it has no table, as a model or a trajectory has none
            tell("\n".join([title, repr(part), *getattr(part, "notes", ()), ""]).lstrip())


def check_outputs(paths: Sequence[Path], *, drawn: bool = True) -> None:
    known = (*STORES, *PICTURES, *PAGES) if drawn else STORES
    for path in paths:
        if path.suffix.lower() not in known:
            try:
                format_of(path)
            except ArgumentError:
                suffixes = ", ".join([*known, *SUFFIXES])
                raise ArgumentError(f"The name of {path} must end in one of {suffixes}.") from None
        check_writable(path)


def draw(result: Any, path: Path, show: Sequence[str] | None = None) -> None:
    from continuation.pictures.figures import save_figure

    save_figure(result, path, show=show)


def write(result: Any, path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix in STORES:
        save(result, path)
    elif suffix in PICTURES:
        draw(result, path)
    elif suffix in PAGES:
        from continuation.pictures.report import report

        report(result, path)
    else:
        export(result, path)


def deliver(result: object, paths: Sequence[Path], as_json: bool) -> None:
    """Write, then print: neither a closed pipe nor a full disk costs the other its result."""
    written = []
    try:
        for path in sorted(paths, key=lambda path: path.suffix.lower() not in STORES):
            write(result, path)
            written.append(path)
    finally:
        print_result(result, as_json)
        announce(written, as_json)


def announce(paths: Iterable[Path], as_json: bool = False) -> None:
    for path in paths:
        tell(f"Wrote {path}", aside=as_json)
