"""Samples in a CSV file, as spreadsheets, pandas and R save them."""

import csv
import math
import re
import warnings
from itertools import zip_longest
from pathlib import Path

from continuation.errors import ArgumentError, ContinuationWarning
from continuation.files.writing import explain
from continuation.model.language.syntax import plain_signs
from continuation.model.readers.decoding import decode, warn_of_guess

_Rows = list[tuple[int, list[str]]]  # each with its line in the file
_GROUPED = re.compile(r"[-−+]?[1-9][0-9]{0,2}\.[0-9]{3}")
_REMARK = re.compile(r'\s*"?#|sep=.|[\s,;]*$')


def read_csv(path: Path) -> dict[str, list[float]]:
    """The columns of a file that has parameter names in its first line, then a sample a line."""
    separator, ((top, names), *rows) = _rows(path)
    # Semicolons are for languages with a decimal comma. Among tabs, 1,234 could mean either.
    comma = separator == ";" and any("," in cell for _, row in rows for cell in row)
    columns: dict[str, list[float]] = {}
    lines, cells = zip(*rows, strict=True)
    for index, (name, *texts) in enumerate(zip_longest(names, *cells, fillvalue="")):
        filled = [line for line, text in zip(lines, texts, strict=True) if text]
        if name in columns:
            raise ArgumentError(f"{path}, line {top}: two columns have the same name, {name}.")
        if name:
            columns[name] = [
                _number(text, comma, f"{path}, line {line}, column {name}")
                for line, text in zip(lines, texts, strict=True)
            ]
        elif filled and not (index == 0 and all(map(str.isdecimal, texts))):  # numbers of rows
            raise ArgumentError(
                f"{path}, line {filled[0]}: column {index + 1} has no name in line {top}, which "
                "must name the parameters. Between commas, decimals take a point."
            )
    if separator == ";" and not comma:
        _warn_of_thousands(path, rows)
    return columns


def _warn_of_thousands(path: Path, rows: _Rows) -> None:
    """Where semicolons part the cells, 10.000 is often ten thousand. One 0.5 shows it is not."""
    pointed = [(line, cell) for line, row in rows for cell in row if "." in cell]
    if pointed and all(_GROUPED.fullmatch(cell) for _, cell in pointed):
        line, cell = pointed[0]
        warnings.warn(
            f"{path}, line {line}: the point in {cell} was read as a decimal point. "
            "If it marks thousands, save the file without such marks.",
            ContinuationWarning,
            stacklevel=3,
        )


def _rows(path: Path) -> tuple[str, _Rows]:
    try:
        text, guess = decode(path.read_bytes())
        lines = text.splitlines()
        # Remarks stand above the names only: below them, # begins a spreadsheet's error.
        header = next((line for line in lines if not _REMARK.match(line)), "")
        top = lines.index(header) if header else len(lines)
        lines[:top] = [""] * top
        separator = next((each for each in ";,\t" if each in header.strip(" ")), ",")
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except OSError as error:
        raise ArgumentError(f"Cannot read {path}: {explain(error)}.") from None
    except (csv.Error, ValueError) as error:
        raise ArgumentError(f"{path} is not a CSV file: {error}") from None
    rows = [(line, row) for line, row in rows if any(row)]
    if len(rows) < 2:
        raise ArgumentError(f"{path} needs a line of parameter names, and a line for each sample.")
    warn_of_guess(path, guess, header)
    return separator, rows


def _number(text: str, comma: bool, place: str) -> float:
    if comma and "." in text:
        raise ArgumentError(f"{place}: {text!r} has a point, but the file has decimal commas.")
    try:
        value = float(plain_signs(text.replace(",", ".") if comma else text))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ArgumentError(
            f"{place}: expected a number, but found {repr(text[:40]) if text else 'nothing'}. "
            "The file holds a line of parameter names, then numbers alone."
        )
    return value
