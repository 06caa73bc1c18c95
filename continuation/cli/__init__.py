"""The command `continuation`. Its modules import the library only once a command runs."""

import gc
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from continuation._version import __version__
from continuation.cli import compute, papers, stored
from continuation.cli.session import session

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # plain help starts sooner
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in (
    compute.diagram, compute.sweep, papers.reproduce, papers.check, papers.models,
    stored.show, stored.plot, stored.export, stored.report,
):  # fmt: skip
    app.command()(session()(_command))


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"continuation {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Numerical continuation and bifurcation analysis of ODEs and delay equations."""


def main(arguments: Sequence[str] | None = None) -> None:
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")  # a Greek name must not stop an ASCII terminal
    gc.set_threshold(50_000)  # the default spends a tenth of a short run searching fresh imports
    app(arguments, prog_name="continuation")
