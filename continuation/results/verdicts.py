"""Printed values beside computed ones."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, overload

from continuation.model.model import Model
from continuation.results.diagram import Diagram
from continuation.results.point import Point
from continuation.results.regimes import Regimes

Value = float | complex | str | None
_WIDTH = 100  # columns, at which sentences are folded
_WORDS = {True: "agrees", False: "DISAGREES", None: "undecided"}


@dataclass(frozen=True)
class Verdict:
    """One quantity of one entry of a model file's [[printed]].

    printed   the paper's text; None for a quantity that is only computed
    computed  a number or a word; None if it could not be computed, and then `note` says why
    agrees    None if nothing is printed, or if the computation leaves it open
    recorded  what the file says that `agrees` should be, if it says
    """

    label: str
    quantity: str
    printed: str | None
    computed: Value
    agrees: bool | None
    recorded: bool | None = None
    note: str = ""

    @property
    def differs(self) -> bool:
        """Whether this is not the verdict that the file records."""
        return self.recorded is not None and self.agrees is not self.recorded

    @property
    def word(self) -> str:
        if self.printed is None:
            return ""
        return _WORDS[self.agrees] + (", NOT AS RECORDED" if self.differs else "")

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"computed": _plain(self.computed), "differs": self.differs}

    def __str__(self) -> str:
        printed = "" if self.printed is None else f"printed {self.printed}, "
        ending = f": {self.word}" if self.word else ""
        return f"{self.label}: {self.quantity} {printed}computed {_shown(self.computed)}{ending}"


@dataclass(frozen=True, eq=False, repr=False)
class Verdicts(Sequence[Verdict]):
    """The verdicts on a model's printed values, in the order of its file."""

    model: Model
    verdicts: tuple[Verdict, ...]

    def __len__(self) -> int:
        return len(self.verdicts)

    @overload
    def __getitem__(self, index: int) -> Verdict: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Verdict]: ...
    def __getitem__(self, index: int | slice) -> Verdict | Sequence[Verdict]:
        return self.verdicts[index]

    @property
    def differs(self) -> bool:
        """Whether any verdict is not the one that the file records."""
        return any(verdict.differs for verdict in self)

    @property
    def summary(self) -> str:
        outcomes = [verdict.agrees for verdict in self if verdict.printed is not None]
        text = f"Printed values: {outcomes.count(True)} agree, {outcomes.count(False)} disagree"
        text += f", {outcomes.count(None)} undecided." if None in outcomes else "."
        if self.differs:
            return f"{text} Verdicts not as the file records them: {sum(v.differs for v in self)}."
        if any(verdict.recorded is not None for verdict in self):
            return f"{text} The verdicts that the file records hold."
        return text

    def cells(self) -> list[list[str]]:
        """The table as text: a header, then a row for each verdict."""
        rows = [[v.label, v.quantity, v.printed or "", _shown(v.computed), v.word] for v in self]
        return [["label", "quantity", "printed", "computed", "verdict"], *rows]

    def to_dict(self) -> dict[str, Any]:
        """Plain data, fit for JSON."""
        verdicts = [verdict.to_dict() for verdict in self]
        return {"model": self.model.name, "differs": self.differs, "verdicts": verdicts}

    def __repr__(self) -> str:
        header, *rows = _aligned([row[1:] for row in self.cells()])
        lines, label, note = [f"  {header}"], None, ""
        for verdict, row in zip(self, rows, strict=True):
            if verdict.label != label:
                label, note = verdict.label, ""
                lines += ["", _folded(label)]
            lines.append(f"  {row}")
            if verdict.note not in ("", note):
                note = verdict.note
                lines.append(_folded(f"({note})", "    "))
        return "\n".join([*lines, "", self.summary])


@dataclass(frozen=True, eq=False)
class Threshold:
    """A special point of a diagram over `parameter`, and the verdicts on what is printed of it."""

    parameter: str
    point: Point
    verdicts: tuple[Verdict, ...] = ()

    @property
    def value(self) -> float:
        return self.point[self.parameter]

    @property
    def kind(self) -> str:
        return self.point.branching or str(self.point.kind)

    @property
    def omega(self) -> float | None:
        return self.point.omega

    @property
    def l1(self) -> float | None:
        return self.point.l1

    @property
    def criticality(self) -> str | None:
        return self.point.criticality

    def place_cells(self) -> list[str]:
        return [self.parameter, self.kind, f"{self.value:.12g}", *self._said(self.parameter)]

    def hopf_cells(self) -> list[str]:
        numbers = ["" if x is None else f"{x:.10g}" for x in (self.omega, self.l1)]
        place = f"{self.parameter} = {self.value:.6g}"
        return [place, *numbers, self.criticality or "", *self._said("criticality")]

    def _said(self, quantity: str) -> list[str]:
        said = ([v.printed, v.word] for v in self.verdicts if v.printed and v.quantity == quantity)
        return next(said, ["", ""])

    def to_dict(self) -> dict[str, Any]:
        names = ("parameter", "value", "kind", "omega", "l1", "criticality")
        plain = {name: _plain(getattr(self, name)) for name in names}
        return plain | {"verdicts": [verdict.to_dict() for verdict in self.verdicts]}


@dataclass(frozen=True, eq=False, repr=False)
class ThresholdStudy:
    """The diagram over each of a model's ranges, beside what its paper prints of them."""

    model: Model
    diagrams: Mapping[str, Diagram]
    regimes: Mapping[str, Regimes]
    thresholds: tuple[Threshold, ...]
    verdicts: Verdicts

    @property
    def differs(self) -> bool:
        return self.verdicts.differs

    def to_dict(self) -> dict[str, Any]:
        """Plain data, fit for JSON."""
        regimes = [
            {"parameter": parameter, "low": row.low, "high": row.high}
            | {"equilibria": {name: row[name] for name in table.names}, "cycles": list(row.cycles)}
            for parameter, table in self.regimes.items()
            for row in table
        ]
        return self.verdicts.to_dict() | {
            "complete": all(diagram.complete for diagram in self.diagrams.values()),
            "regimes": regimes,
            "thresholds": [threshold.to_dict() for threshold in self.thresholds],
        }

    def __repr__(self) -> str:
        places = [["threshold", "point", "computed", "printed", "verdict"]]
        places += [threshold.place_cells() for threshold in self.thresholds]
        hopfs = [["Hopf point", "omega", "l1", "criticality", "printed", "verdict"]]
        hopfs += [each.hopf_cells() for each in self.thresholds if each.omega is not None]
        tables = ["\n".join(_aligned(table)) for table in (places, hopfs) if len(table) > 1]
        findings = [
            f"{v.label}: the printed {v.quantity}, {v.printed}, is "
            f"{'undecided' if v.agrees is None else 'right' if v.agrees else 'wrong'}. "
            f"Computed: {_shown(v.computed)}.{' The file records otherwise.' * v.differs}"
            for v in self.verdicts
            if v.printed is not None and (v.differs or not v.agrees)
        ]
        blocks = [*map(repr, self.regimes.values()), *tables]
        return "\n\n".join([*blocks, "\n".join([*map(_folded, findings), self.verdicts.summary])])


def _folded(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=indent, subsequent_indent=indent)


def _aligned(table: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]


def _shown(value: Value) -> str:
    if isinstance(value, complex):
        return f"{value.real:.8g} {'-' if value.imag < 0 else '+'} {abs(value.imag):.8g}i"
    return "-" if value is None else value if isinstance(value, str) else f"{value:.10g}"


def _plain(value: Value) -> Any:
    if isinstance(value, complex):
        return [value.real, value.imag]
    return None if isinstance(value, float) and not math.isfinite(value) else value
