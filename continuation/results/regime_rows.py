"""From the branches of a diagram, and what simulation saw, to its table of regimes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count, groupby, pairwise
from typing import NamedTuple, Protocol

import numpy as np

from continuation.arrays import Floats
from continuation.errors import ArgumentError
from continuation.model.model import Model
from continuation.results.attractor import IRREGULAR, UNBOUNDED
from continuation.results.branch import Branch
from continuation.results.cycle import Cycle
from continuation.results.kinds import Kind, Reason
from continuation.results.point import Point, stability_word
from continuation.results.regimes import NEUTRAL, NOT_FOLLOWED, OUTSIDE, Regime, Regimes, attracting

_NARROW = 1e-8  # of their size or of the range: thresholds closer than this are one threshold
_MOST_ERROR = 1e-3  # so are those within their errors, up to this
_NOISE = 1e-11  # of the range: the same, next to zero


class Branches(Protocol):
    """What a table of regimes reads of a diagram."""

    @property
    def model(self) -> Model: ...
    @property
    def over(self) -> Mapping[str, tuple[float, float]]: ...
    @property
    def branches(self) -> Sequence[Branch]: ...
    @property
    def complete(self) -> bool: ...
    @property
    def simulated(self) -> Mapping[str, Floats]: ...


class _Piece(NamedTuple):
    """A feasible stretch of a branch, monotone in the parameter and of one stability."""

    low: float
    high: float
    name: str | None  # None for cycles
    word: str


def step_witnesses(branch: Branch) -> list[Point]:
    """For each step of a branch, the one of its two points that shows its stability."""

    ends = branch.points[:1] + branch.points[-1:]  # a bound is often a degenerate case

    def clearness(point: Point) -> tuple[bool, bool, bool]:
        ordinary = point.kind in (Kind.REGULAR, Kind.MARKED)
        return ordinary, stability_word(point) != "neutral", point not in ends

    return [max(pair, key=clearness) for pair in pairwise(branch.points)]


def step_names(branch: Branch) -> list[str | None]:
    """The name that the model's rules give to the middle of each step."""
    states, free = branch.states, {p: (branch[p][1:] + branch[p][:-1]) / 2 for p in branch.over}
    names: list[str | None] = [None] * (len(branch) - 1)
    for label, rule in reversed(list(branch.model.equilibria.items())):
        for index in np.flatnonzero(
            branch.model.evaluate(rule, (states[1:] + states[:-1]) / 2, free)
        ):
            names[index] = label
    return names


def parameter_values(branch: Branch, parameter: str) -> list[float]:
    """The parameter along a branch, with each end moved to the limit that it stands for."""
    values, (low, high) = branch[parameter].tolist(), branch.over[parameter]
    for index, end in zip((0, -1), branch.ends, strict=False):
        if end.limit is not None:
            values[index] = end.limit[parameter]
        elif end.reason is Reason.BOUND:
            values[index] = min(low, high, key=lambda bound: abs(bound - values[index]))
    values = [float(value) for value in values]
    return _without_jitter(branch, values, high - low) if branch.kind == "cycles" else values


def _without_jitter(branch: Branch, values: list[float], span: float) -> list[float]:
    """Cycles turn only at special points: along a canard, the rest is discretisation error."""
    turns = [i for i, point in enumerate(branch) if point.kind not in (Kind.REGULAR, Kind.MARKED)]
    for a, b in pairwise([0, *turns, len(values) - 1]):
        raw, sign = np.array(values[a : b + 1]), 1.0 if values[b] >= values[a] else -1.0
        level = sign * np.minimum(np.maximum.accumulate(sign * raw), sign * raw[-1])
        if abs(level - raw).max() < 1e-6 * span:
            values[a : b + 1] = level.tolist()
    return values


def _steps(branch: Branch, parameter: str) -> Iterator[tuple[int, float, float, bool]]:
    """The index and ends of each feasible step that moves, and whether it turns back."""
    values, feasible, heading = parameter_values(branch, parameter), branch.feasible, 0.0
    for index, (start, stop) in enumerate(pairwise(values)):
        if feasible[index] and feasible[index + 1] and start != stop:
            yield index, start, stop, (stop - start) * heading <= 0
            heading = stop - start


def names_along(diagram: Branches) -> list[list[str | None]]:
    """The name of each step of each branch over one parameter: the model's, or a generated one."""
    (parameter,), declared = diagram.over, diagram.model.equilibria
    spare = (name for index in count() if (name := f"E{index}") not in declared)
    return [_names(branch, parameter, spare) for branch in diagram.branches]


def _names(branch: Branch, parameter: str, spare: Iterator[str]) -> list[str | None]:
    if len(branch) < 2 or branch.kind == "cycles":
        return [None] * (len(branch) - 1)
    names, generated = step_names(branch), None
    for index, _, _, turned in _steps(branch, parameter):
        if names[index] is None:
            names[index] = generated = next(spare) if turned or generated is None else generated
    if branch.ends[-1].reason is Reason.CLOSED and generated and branch.feasible[0]:
        # A loop's last stretch runs on into its first.
        first = next(filter(None, names))
        names = [first if name == generated else name for name in names]
    return names


def _pieces(branch: Branch, parameter: str, names: Sequence[str | None]) -> list[_Piece]:
    if len(branch) < 2:
        return []
    witnesses, pieces = step_witnesses(branch), list[_Piece]()
    for index, start, stop, turned in _steps(branch, parameter):
        word = stability_word(witnesses[index])
        piece = _Piece(min(start, stop), max(start, stop), names[index], word)
        if not turned and pieces[-1][2:] == piece[2:] and start in pieces[-1][:2]:
            last = pieces.pop()
            piece = piece._replace(low=min(last.low, piece.low), high=max(last.high, piece.high))
        pieces.append(piece)
    return pieces


def regimes_of(diagram: Branches) -> Regimes:
    if len(diagram.over) != 1:
        raise ArgumentError("Regimes are ranges of one parameter. Over two, see `regions`.")
    ((parameter, (low, high)),) = diagram.over.items()
    declared, named = (
        diagram.model.equilibria,
        zip(diagram.branches, names_along(diagram), strict=True),
    )
    pieces = [piece for branch, along in named for piece in _pieces(branch, parameter, along)]
    names = tuple(dict.fromkeys([*declared, *(p.name for p in pieces if p.name is not None)]))

    located = (point for b in diagram.branches for point in b if point.kind is not Kind.REGULAR)
    errors = {
        p[parameter]: p.error for p in located if p.error < _MOST_ERROR and not isinstance(p, Cycle)
    }

    def apart(a: float, b: float) -> bool:
        floor = _NOISE * (high - low) if low <= 0 else 0
        share = max(_NARROW, errors.get(a, 0.0) + errors.get(b, 0.0))
        return b - a > max(share * min(high - low, max(abs(a), abs(b))), floor)

    edges = [low]
    for value in sorted(end for piece in pieces for end in piece[:2]):
        if apart(edges[-1], value) and apart(value, high):
            edges.append(value)
    rows: list[Regime] = []
    for left, right in pairwise([*edges, high]):
        here = sorted(
            (p for p in pieces if p.low < (left + right) / 2 < p.high), key=lambda p: p.word
        )
        equilibria = {name: tuple(p.word for p in here if p.name == name) for name in names}
        cycles = tuple(p.word for p in here if p.name is None)
        if rows and (rows[-1].equilibria, rows[-1].cycles) == (equilibria, cycles):
            left = rows.pop().low
        rows.append(Regime(left, right, equilibria, cycles))
    stretches = (list(group) for _, group in groupby(rows, attracting))
    remarked = (row for each in stretches for row in _with_simulations(each, diagram.simulated))
    return Regimes(parameter, names, tuple(remarked), diagram.complete)


def _with_simulations(rows: list[Regime], simulated: Mapping[str, Floats]) -> Iterator[Regime]:
    """The rows differ only in what is unstable, so one with no simulation takes the nearest."""
    seen = [
        {word for word, at in simulated.items() if ((row.low <= at) & (at <= row.high)).any()}
        for row in rows
    ]
    visited = [index for index, words in enumerate(seen) if words]
    for index, row in enumerate(rows):
        gaps = {i: max(rows[i].low - row.high, row.low - rows[i].high) for i in visited}
        words = seen[index] or (seen[min(gaps, key=gaps.__getitem__)] if gaps else set())
        remark = NOT_FOLLOWED * (NOT_FOLLOWED in seen[index])
        if not (remark or row.attractors or IRREGULAR in words):
            remark = next((w for w in (NEUTRAL, OUTSIDE, UNBOUNDED) if w in words), NOT_FOLLOWED)
        yield replace(row, irregular=IRREGULAR in words, remark=remark)
