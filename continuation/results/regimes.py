"""The ranges of a parameter in which the same solutions are feasible and stable."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import overload

from continuation.conveniences import Displayed
from continuation.results.attractor import IRREGULAR, UNBOUNDED

NOT_FOLLOWED, NEUTRAL, OUTSIDE = "not followed", "neutral", "outside the domain"
_MOST_ROWS = 16  # a longer table is printed condensed
_SLIVER = 2e-3  # of the range: the least that a condensed table gives a row of its own


@dataclass(frozen=True)
class Regime:
    """What exists between two thresholds.

    `equilibria` gives, for each name, "stable", "unstable" or "neutral" for every feasible
    equilibrium of that name; it is empty where there is none. `cycles` does so for cycles.
    `irregular` says that bounded motion, neither steady nor periodic, was seen. `remark` is "not
    followed" where the attractors may not all be listed; or, where there is none, it says what
    trajectories do instead: "unbounded", "neutral" or "outside the domain".
    """

    low: float
    high: float
    equilibria: Mapping[str, tuple[str, ...]]
    cycles: tuple[str, ...] = ()
    irregular: bool = False
    remark: str = ""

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
        edges = {end for row in self.rows for end in (row.low, row.high)}
        digits = next(
            (d for d in range(6, 17) if len({f"{x:.{d}g}" for x in edges}) == len(edges)), 17
        )
        with_cycles = any(row.cycles for row in self.rows)
        with_several = any(row.attractors > 1 or row.irregular for row in self.rows)
        with_several |= any(row.remark == NOT_FOLLOWED for row in self.rows) and with_cycles
        with_several |= any(row.remark == UNBOUNDED for row in self.rows)
        table = [["range", *self.names] + ["cycles"] * with_cycles + ["attractors"] * with_several]
        for row in self.rows:
            line = [f"{row.low:.{digits}g} < {self.parameter} < {row.high:.{digits}g}"]
            line += [row[name] for name in self.names]
            unsure = IRREGULAR if row.irregular and row.remark != NOT_FOLLOWED else row.remark
            line += [_counted(row.cycles) or unsure or "none"] * with_cycles
            table.append(line + [_attractors(row)] * with_several)
        return table

    def __repr__(self) -> str:
        shown, remarks = condensed(self)
        table = shown.cells()
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["   ".join(map(str.ljust, line, widths)).rstrip() for line in table]
        warning = [] if self.complete else ["The diagram is incomplete: see its notes."]
        return "\n".join(lines + remarks + warning)


def _attractors(row: Regime) -> str:
    several = {2: " (bistable)"}.get(row.attractors, " (multistable)" * (row.attractors > 2))
    counted = f"{row.attractors}{several}" * (row.attractors > 0)
    return ", ".join(filter(None, [counted, IRREGULAR * row.irregular, row.remark])) or "0"


def _counted(words: Sequence[str]) -> str:
    counts = {word: words.count(word) for word in sorted(set(words))}
    return ", ".join(word if many == 1 else f"{many} {word}" for word, many in counts.items())


def attracting(row: Regime) -> tuple[tuple[int, ...], int]:
    """The numbers of stable equilibria of each name, and of stable cycles."""
    return tuple(words.count("stable") for words in row.equilibria.values()), row.cycles.count(
        "stable"
    )


def condensed(regimes: Regimes) -> tuple[Regimes, list[str]]:
    """A long table without its unstable cycles and its slivers, and a line that says so."""
    if len(regimes) <= _MOST_ROWS:
        return regimes, []
    stable = (replace(row, cycles=("stable",) * row.cycles.count("stable")) for row in regimes)
    rows = _joined(stable)
    span, widths = rows[-1].high - rows[0].low, sorted(row.high - row.low for row in rows)
    least = min(_SLIVER * span, widths[-_MOST_ROWS:][0])
    rows = _joined(row for row in rows if row.high - row.low >= least)
    line = (
        f"Condensed from {len(regimes)} rows, which regimes() gives: unstable cycles are left out"
        + f", and so are rows narrower than {least:.1g}" * (least > widths[0])
    )
    return replace(regimes, rows=tuple(rows)), [f"{line}."]


def _joined(rows: Iterable[Regime]) -> list[Regime]:
    groups = [list(group) for _, group in groupby(rows, lambda row: replace(row, low=0, high=0))]
    return [replace(group[0], high=group[-1].high) for group in groups]
