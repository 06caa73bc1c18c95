"""The ranges of a parameter in which the same solutions are feasible and stable."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count, pairwise
from typing import NamedTuple, Protocol, overload

import numpy as np

from continuation.conveniences import Displayed
from continuation.errors import ArgumentError
from continuation.model.model import Model
from continuation.results.branch import Branch
from continuation.results.kinds import Kind, Reason
from continuation.results.point import Point, stability_word

_NARROW = 1e-8  # of their size or of the range: thresholds closer than this are one threshold
_NOISE = 1e-11  # of the range: the same, next to zero


@dataclass(frozen=True)
class Regime:
    """What exists between two thresholds.

    `equilibria` gives, for each name, "stable", "unstable" or "neutral" for every feasible
    equilibrium of that name; it is empty where there is none. `cycles` does so for cycles.
    """

    low: float
    high: float
    equilibria: Mapping[str, tuple[str, ...]]
    cycles: tuple[str, ...] = ()

    @property
    def attractors(self) -> int:
        """The number of stable equilibria and cycles: two or more is bistability."""
        return sum(words.count("stable") for words in (*self.equilibria.values(), self.cycles))

    def __getitem__(self, name: str) -> str:
        """One cell of the table: "stable", "unstable", "infeasible", or a list of several."""
        return _counted(self.equilibria[name]) or "infeasible"


@dataclass(frozen=True, repr=False)
class Regimes(Sequence[Regime], Displayed):
    """A table of regimes, in order of the parameter. `complete` is that of its diagram."""

    parameter: str
    names: tuple[str, ...]
    rows: tuple[Regime, ...]
    complete: bool = True

    def __len__(self) -> int:
        return len(self.rows)

    @overload
    def __getitem__(self, index: int) -> Regime: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Regime]: ...
    def __getitem__(self, index: int | slice) -> Regime | Sequence[Regime]:
        return self.rows[index]

    @property
    def thresholds(self) -> tuple[float, ...]:
        return tuple(row.high for row in self.rows[:-1])

    def cells(self) -> list[list[str]]:
        """The table as text: a header, then a row for each regime."""
        edges = [self.rows[0].low, *(row.high for row in self.rows)]
        digits = next(
            (d for d in range(6, 17) if len({f"{x:.{d}g}" for x in edges}) == len(edges)), 17
        )
        with_cycles = any(row.cycles for row in self.rows)
        with_several = any(row.attractors > 1 for row in self.rows)
        table = [["range", *self.names] + ["cycles"] * with_cycles + ["attractors"] * with_several]
        for row in self.rows:
            line = [f"{row.low:.{digits}g} < {self.parameter} < {row.high:.{digits}g}"]
            line += [row[name] for name in self.names]
            line += [_counted(row.cycles) or "none"] * with_cycles
            several = {2: " (bistable)"}.get(
                row.attractors, " (multistable)" * (row.attractors > 2)
            )
            table.append(line + [f"{row.attractors}{several}"] * with_several)
        return table

    def __repr__(self) -> str:
        table = self.cells()
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["   ".join(map(str.ljust, line, widths)).rstrip() for line in table]
        warning = [] if self.complete else ["The diagram is incomplete: see its notes."]
        return "\n".join(lines + warning)


def _counted(words: Sequence[str]) -> str:
    counts = {word: words.count(word) for word in sorted(set(words))}
    return ", ".join(word if many == 1 else f"{many} {word}" for word, many in counts.items())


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


def _parameter_values(branch: Branch, parameter: str) -> list[float]:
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
    values, feasible, heading = _parameter_values(branch, parameter), branch.feasible, 0.0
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

    def apart(a: float, b: float) -> bool:
        floor = _NOISE * (high - low) if low <= 0 else 0
        return b - a > max(_NARROW * min(high - low, max(abs(a), abs(b))), floor)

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
    return Regimes(parameter, names, tuple(rows), diagram.complete)
