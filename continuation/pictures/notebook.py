"""Models and results as equations and tables, for Jupyter."""

from html import escape

from continuation.files.export.tables import tables_of
from continuation.model.model import Model
from continuation.pictures.typeset import blocks
from continuation.pictures.typeset.names import number, plain
from continuation.results.branch import Branch
from continuation.results.diagram import Diagram
from continuation.results.point import Point
from continuation.results.regimes import Regimes


def html(shown: object) -> str:
    """A model, or any result but a trajectory."""
    if isinstance(shown, Model):
        body = f"<p><b>{escape(shown.name)}</b></p>" * bool(shown.name) + blocks.model_block(shown)
    elif isinstance(shown, Point):
        body = blocks.point_block(shown)
    else:
        tables = [blocks.table_block(table, symbols_of(shown)) for table in tables_of(shown)]
        body = blocks.paragraph(summary(shown)) + "".join(tables)
    return f'<div class="continuation"><style>{blocks.style_sheet()}</style>{body}</div>'


def symbols_of(result: object) -> list[str]:
    """The names to set as symbols in the tables of a result."""
    if isinstance(result, Regimes):
        return [result.parameter, *result.names]
    if isinstance(result, Diagram) and len(result.over) == 1:
        return symbols_of(result.regimes())
    model = getattr(result, "model", None)
    return [*getattr(result, "over", ()), *(model.equilibria if isinstance(model, Model) else ())]


def summary(result: object) -> str:
    """One line on what a branch or diagram covers; empty for anything else."""
    if not isinstance(result, Branch | Diagram):
        return ""
    ranges = " and ".join(
        f"{number(low)} ≤ {plain(name)} ≤ {number(high)}"
        for name, (low, high) in result.over.items()
    )
    if isinstance(result, Diagram):
        what, count, noun = "Diagram", len(result.branches), ("branch", "branches")
    else:
        kind = result.kind.replace("_", " ") + " points" * (len(result.over) > 1)
        what, count, noun = f"Branch of {kind}", len(result), ("point", "points")
    state = "" if result.complete else ", incomplete"
    return f"{what} over {ranges}: {count} {noun[count != 1]}{state}"
