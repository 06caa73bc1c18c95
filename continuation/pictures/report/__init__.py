"""A result as one HTML file to explore, which needs no network."""

import base64
import hashlib
import json
from html import escape
from importlib.resources import files
from os import PathLike
from string import Template

from continuation._version import __version__
from continuation.errors import ArgumentError
from continuation.files.export.parts import parts_of
from continuation.files.writing import FilePath, check_writable, path_for, write_text
from continuation.pictures.report.sections import Page
from continuation.pictures.typeset.blocks import style_sheet

__all__ = ["report"]


def report(result: object, path: FilePath, *, title: str | None = None) -> None:
    """Write a page with the equations, an interactive diagram, and the tables of a result.

    `result` is anything that `load` returns, such as a diagram or a dict or list of them.
    """
    from plotly.offline import get_plotlyjs

    check_writable(path_for("report", path))
    if isinstance(result, str | PathLike):
        raise ArgumentError(f"A report is of a result, not of a file: pass load({str(result)!r}).")
    page = Page()
    for heading, part in parts_of(result):
        page.add(heading, part)
    if not page.has_results:
        raise ArgumentError(f"There is no model or result to report in {result!r:.80}.")
    library, script = get_plotlyjs().replace("\r\n", "\n"), _asset("page.js")
    text = Template(_asset("page.html")).substitute(
        title=escape(page.title if title is None else str(title)),
        allowed=" ".join(map(_fingerprint, (library, script))),
        style=style_sheet() + _asset("page.css"),
        body="\n".join(page.blocks),
        version=__version__,
        # With no "<" in it, no text in the data can end its element.
        data=json.dumps(page.data(), separators=(",", ":"), allow_nan=False).replace(
            "<", r"\u003c"
        ),
        library=library,
        script=script,
    )
    write_text(path, text)


def _asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")


def _fingerprint(script: str) -> str:
    """How the page's security policy names a script that may run."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
