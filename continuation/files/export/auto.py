"""Branches in the format of AUTO-07p's b. files (fort.7)."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from continuation.arrays import Floats
from continuation.files.export.parts import parts_of, refuse
from continuation.results.branch import Branch
from continuation.results.cycle import Cycle
from continuation.results.diagram import Diagram
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.results.regime_rows import step_witnesses

_LABELLED, _END, _FAILED = 4, 9, -9
_TYPES = {
    Kind.BRANCH_POINT: 1, Kind.FOLD: 2, Kind.HOPF: 3, Kind.MARKED: -4, Kind.CYCLE_FOLD: 5,
    Kind.CYCLE_BRANCH_POINT: 6, Kind.PERIOD_DOUBLING: 7, Kind.TORUS: 8, Kind.BOGDANOV_TAKENS: -31,
    Kind.CUSP: -22, Kind.GENERALIZED_HOPF: -32, Kind.ZERO_HOPF: -33,
}  # fmt: skip
_WRAP = 9999  # numbers start again at 1, to fit their columns


def auto_text(result: object) -> str:
    branches: list[Branch] = []
    for _, part in parts_of(result):
        if not isinstance(part, Branch | Diagram):
            refuse(part, "AUTO's branches")
        branches += part.branches if isinstance(part, Diagram) else [part]
    labels = (label % _WRAP + 1 for label in count())
    numbered = enumerate(filter(len, branches), 1)
    return "".join(f"{line}\n" for n, branch in numbered for line in _lines(branch, n, labels))


def _lines(branch: Branch, number: int, labels: Iterator[int]) -> Iterator[str]:
    cyclic = any(isinstance(point, Cycle) for point in branch)
    first, *others = branch.over
    norms = np.array([_norm(point) for point in branch])
    columns = {first: branch[first], "L2-NORM": norms}
    columns |= {f"MAX {x}" if cyclic else x: values for x, values in branch.max.items()}
    columns |= {name: branch[name] for name in others}
    table: list[tuple[str, Floats]] = list(columns.items())
    if cyclic:
        table.append(("PERIOD", np.array([_period(point) for point in branch])))
    width = max(19, *(len(name) + 2 for name, _ in table))
    yield "   0" + "".join(f"{x:12.4E}" for x in (*branch.over[first], norms.min(), norms.max()))
    yield "   0    PT  TY  LAB" + "".join(f" {name:^{width - 1}}" for name, _ in table)
    # AUTO signs each point by the stability of the step that leads to it.
    steps = step_witnesses(branch) or [branch[0]]
    rows = np.transpose([values for _, values in table])
    for index, (witness, row) in enumerate(zip([steps[0], *steps], rows, strict=False)):
        place = (index % _WRAP + 1) * (-1 if witness.stable else 1)
        code = _type(branch, index)
        head = f"{-number if cyclic else number:4d}{place:6d}{code:4d}{code and next(labels):5d}"
        yield head + "".join(f"{value:{width}.10E}" for value in row)


def _type(branch: Branch, index: int) -> int:
    kind = branch[index].kind
    ends = dict(zip((0, len(branch) - 1), branch.ends, strict=False))
    if index in ends and ends[index].reason.failed:
        return _FAILED
    if kind not in (Kind.REGULAR, branch.kind):
        return _TYPES.get(kind, _LABELLED)
    return _END if index in (0, len(branch) - 1) else 0


def _period(point: Point) -> float:
    if isinstance(point, Cycle):
        return point.period
    return 2 * np.pi / point.omega if point.omega else np.nan


def _norm(point: Point) -> float:
    """|x| of an equilibrium, and the root of the mean of |x|² over a cycle."""
    if not isinstance(point, Cycle):
        return float(np.linalg.norm(point.state))
    nodes, weights = np.polynomial.legendre.leggauss(point.orbit.degree + 1)
    widths = np.diff(point.orbit.mesh)
    squares = point.orbit(point.orbit.mesh[:-1, None] + np.outer(widths, (nodes + 1) / 2)) ** 2
    return float(np.sqrt(widths @ squares.sum(axis=-1) @ weights / 2))
