"""What a reader wants to see of a result, as tables of text for a terminal or a paper."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from continuation.core.branches import shortfalls
from continuation.files.export.parts import is_points, parts_of, refuse
from continuation.results.attractor import Attractors
from continuation.results.branch import Branch
from continuation.results.cycle import Cycle
from continuation.results.diagram import Diagram
from continuation.results.equilibria import Equilibria
from continuation.results.kinds import Kind
from continuation.results.leading import counted, first_of, leading
from continuation.results.point import Point, stability_word
from continuation.results.regimes import Regimes, condensed
from continuation.results.remarks import faults
from continuation.results.sweep import Sweep
from continuation.results.verdicts import Verdicts

_STATES_SHOWN = 6
_PHRASES = {"attracts": "attracts: {}", "curve": "on a {} curve"}


class Table(NamedTuple):
    """`cells` has the headings, then the rows, which the first `keys` columns tell apart."""

    title: str
    cells: list[list[str]]
    notes: Sequence[str] = ()
    keys: int = 1


def tables_of(result: object, among: object = ()) -> list[Table]:
    """Regions are numbered in common through the result, and through those that it is `among`."""
    numbers = region_numbers([part for _, part in (*parts_of(result), *parts_of(among))])
    return [
        table._replace(title=f"{title}: {table.title}") if title else table
        for title, part in parts_of(result)
        for table in _tables(part, numbers)
    ]


def _tables(result: Any, numbers: dict[str, int]) -> Iterator[Table]:
    match result:
        case Diagram():
            plane = len(result.over) > 1
            yield _regions(result, numbers) if plane else _regimes(result.regimes())
            yield _special(result)
        case Branch():
            yield _special(result)
            ends = [[str(end.reason), end.message] for end in result.ends]
            yield Table("Ends", [["reason", "message"], *ends])
        case Regimes():
            yield _regimes(result)
        case Equilibria():
            yield _points("Equilibria", result.points, [result.message])
        case Attractors():
            yield _attractors(result)
        case Verdicts():
            notes = dict.fromkeys(f"{each.label}: {each.note}" for each in result if each.note)
            yield Table("Printed values", result.cells(), [*notes, result.summary], keys=2)
        case Sweep():
            yield _spread(result)
        case _ if isinstance(result, Point) or is_points(result):
            yield _points("Points", [result] if isinstance(result, Point) else result)
        case _:
            refuse(result, "a table of regimes or thresholds")


def listed_points(result: Branch | Diagram) -> tuple[list[Point], list[Point]]:
    """The special points in its table, and those that the table only counts."""
    return leading(result.special(), result.branches if isinstance(result, Diagram) else [result])


def _special(result: Branch | Diagram) -> Table:
    listed, rest = listed_points(result)
    return _points("Special points", listed, [*counted(rest), *_remarks(result)])


def _attractors(found: Attractors) -> Table:
    states = found.model.states[:_STATES_SHOWN]
    cells = [["kind", *states, "period", "Lyapunov exponent", "note"]]
    for each in found:
        spans = zip(each.lowest[: len(states)], each.highest, strict=False)
        period = f"{each.point.period:.8g}" if isinstance(each.point, Cycle) else ""
        exponent = f"{each.lyapunov:.3g}" if np.isfinite(each.lyapunov) else ""
        ranges = [f"{a:.6g}" if a == b else f"{a:.4g} to {b:.4g}" for a, b in spans]
        cells.append([each.kind, *ranges, period, exponent, each.note])
    return Table("Attractors", _without_blanks(cells), found.notes)


def caveats(result: Branch | Diagram | Sweep) -> list[str]:
    """What a result lacks or could not verify, each thing once."""
    branches = [result] if isinstance(result, Branch) else getattr(result, "branches", ())
    lines = [*result.notes, *(line for branch in branches for line in shortfalls(branch))]
    return list(dict.fromkeys(lines))


def _remarks(result: Branch | Diagram | Sweep) -> list[str]:
    return [
        f"{'Incomplete' if faults([line]) and not result.complete else 'Note'}: {line}"
        for line in first_of(caveats(result))
    ]


def _without_blanks(cells: list[list[str]]) -> list[list[str]]:
    """A table without the columns that have nothing under their heading."""
    kept = [column for column in zip(*cells, strict=True) if any(column[1:]) or len(cells) == 1]
    return [list(row) for row in zip(*kept, strict=True)]


def _regimes(regimes: Regimes) -> Table:
    notes = [] if regimes.complete else ["The diagram is incomplete, so solutions may be missing."]
    if not any(words for row in regimes for words in row.equilibria.values()):
        notes.append("No feasible equilibrium was found in this range.")
    shown, remarks = condensed(regimes)
    return Table(f"Regimes in {regimes.parameter}", shown.cells(), [*remarks, *notes])


def region_numbers(results: Sequence[object]) -> dict[str, int]:
    """The number of each label of a region in some results, the fewest equilibria first."""
    regions = [region for each in results if isinstance(each, Diagram) for region in each.regions]
    ordered = sorted({(len(region.equilibria), region.label) for region in regions})
    return {label: number for number, (_, label) in enumerate(ordered, 1)}


def _regions(diagram: Diagram, numbers: dict[str, int]) -> Table:
    rows = [
        [str(numbers[r.label]), r.label, *(f"{r.sample[name]:.6g}" for name in diagram.over)]
        for r in sorted(diagram.regions, key=lambda region: numbers[region.label])
    ]
    headings = ["region", "equilibria", *(f"sample {name}" for name in diagram.over)]
    return Table(f"Regions in {' and '.join(diagram.over)}", [headings, *rows])


def _points(title: str, points: Sequence[Point], notes: Sequence[str] = ()) -> Table:
    rows = [_point_row(point) for point in points]
    keys = sorted(dict.fromkeys(key for row in rows for key in row), key=lambda key: key[0])
    cells = [[heading for _, heading in keys], *([row.get(k, "") for k in keys] for row in rows)]
    flags = [f"{point.kind} {_place(point)}: {flag}" for point in points for flag in point.flags]
    cells = _without_blanks(cells) if rows else [["kind"], ["none"]]
    return Table(title, cells, [*flags, *notes], keys=2)


def findings(point: Point) -> list[str]:
    """A point's details, in words that need no heading."""
    return [_PHRASES.get(key, "{}").format(word) for key, word in point.details.items()]


def _place(point: Point) -> str:
    return ", ".join(f"at {name} = {value:.6g}" for name, value in point.free.items())


def _point_row(point: Point) -> dict[tuple[int, str], str]:
    """Cells by their rank among the columns and their heading."""
    ordinary = point.kind in (Kind.REGULAR, Kind.MARKED)
    row = {(0, "kind"): "" if point.kind is Kind.REGULAR else point.kind.replace("_", " ")}
    row |= {(1, name): f"{value:.10g}" for name, value in point.free.items()}
    row[2, "name"] = (point.name or "") if ordinary else ""
    for index, state in enumerate(point.base.states[:_STATES_SHOWN]):
        row[3, state] = f"{point.state[index]:.6g}"
        if isinstance(point, Cycle):
            row[3, state] = f"{point.lowest[index]:.4g} to {point.highest[index]:.4g}"
    if isinstance(point, Cycle):
        row[4, "period"] = f"{point.period:.8g}"
    row |= {(5, name): f"{value:.6g}" for name, value in point.coefficients.items()}
    row[6, "type"] = ", ".join([*findings(point), *[stability_word(point)] * ordinary])
    row[7, "error"] = f"{point.error:.0e}"
    return row


def _spread(sweep: Sweep) -> Table:
    """Each threshold over the samples: the first, second, ... of its kind in a sample."""
    cells = [["threshold", "samples", "lowest", "5%", "median", "95%", "highest"]]
    for kind in Counter(sweep.located["kind"].tolist()):
        most = np.bincount(sweep.located["sample"][sweep.located["kind"] == kind]).max()
        for index in range(most):
            values = sweep.threshold(kind, index)
            values = values[~np.isnan(values)]
            name = kind.replace("_", " ") + f" {index + 1}" * int(most > 1)
            spread = np.percentile(values, [0, 5, 50, 95, 100])
            cells.append([name, str(len(values)), *(f"{value:.6g}" for value in spread)])
    title = f"Thresholds in {next(iter(sweep.over))}, over {len(sweep)} samples"
    return Table(title, cells, _remarks(sweep))
