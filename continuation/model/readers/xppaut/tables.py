"""XPPAUT's lookup tables, and the sums over networks (`special`) with weights from them."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from continuation.errors import ModelError
from continuation.model import limits
from continuation.model.language.places import on_line, unsupported
from continuation.model.language.syntax import clean_name
from continuation.model.language.writing import Term, call, chain, numeral, signed_sum
from continuation.model.readers.decoding import decode, read_file
from continuation.model.readers.xppaut.declarations import Declared
from continuation.model.readers.xppaut.values import SIGNED

_FORMULA = re.compile(r"% *+(\S++) ++(\S++) ++(\S++) ++(.+)")
_NETWORK = re.compile(r"(f?)(conv|sparse|mmult)\((.*)\)")


@dataclass(frozen=True)
class Table:
    """Values at equal distances from `low` to `high`, joined by straight lines or held in steps."""

    low: float
    high: float
    entries: list[Term]
    stepped: bool = False

    def knot(self, index: int) -> float:
        return self.low + index * (self.high - self.low) / (len(self.entries) - 1)

    def entry_at(self, x: float) -> Term | None:
        if not self.low <= x <= self.high:
            return None
        index = round((x - self.low) / (self.high - self.low) * (len(self.entries) - 1))
        return self.entries[index] if self.knot(index) == x else None

    def function(self) -> str:
        """The body of a function of x. Past its ends a table goes on in a straight line."""
        x, y, points = Term("x"), self.entries, list[Term]()
        for index, entry in enumerate(y):
            knot = numeral(self.knot(index))
            points += [knot, y[index - 1], knot, entry] if self.stepped and index else [knot, entry]
        step, terms = numeral(self.knot(1) - self.low), [call("interp", x, *points)]
        # Stepped tables hold their first value for one step to the left.
        start = numeral(self.knot(-self.stepped))
        for side, edge, end, rise in (
            ("<", start, points[0], chain("-", y[1], y[0])),
            (">", points[-2], points[-2], chain("-", y[-1], y[-2])),
        ):
            line = chain("/", chain("*", rise, chain("-", x, end)), step)
            terms.append(call("if", Term(f"x {side} {edge.text}"), line, numeral(0)))
        return signed_sum(terms).text


def formula_of(declared: Declared) -> Declared | None:
    """The function of t that fills a table, unless a file does."""
    if not declared.formula.startswith("%"):
        return None
    if not (found := _FORMULA.fullmatch(declared.formula)):
        raise on_line(declared.line, "write table name % points low high formula.")
    return replace(declared, formula=found[4], arguments=("t",))


def from_formula(declared: Declared, function: str) -> Table:
    count, low, high = _header(declared.formula[1:].split()[:3], declared.line)
    table = Table(low, high, [Term("")] * count)
    return replace(table, entries=[call(function, numeral(table.knot(k))) for k in range(count)])


def from_file(declared: Declared, folder: Path) -> Table:
    """A file has a line each for the count, the two ends and then the values."""
    name = declared.formula.strip('"')
    try:
        path = (folder / name).resolve()
        if not path.is_relative_to(folder.resolve()):
            raise ModelError("only a file in the model's folder, or below it, is opened.")
        lines = [line.strip() for line in decode(read_file(path)).text.split("\n")]
    except (OSError, ValueError, RuntimeError) as error:
        raise on_line(declared.line, f"the table {name[:100]!r}: {error}") from None
    words = [line.split()[0] for line in lines if line] or [""]
    if words[0].startswith("s"):
        raise unsupported(declared.line, "a table with cubic interpolation")
    count, low, high = _header([words[0].removeprefix("i"), *words[1:3]], declared.line)
    values = _numbers(words[3 : 3 + count], count, declared.line)
    return Table(low, high, [*map(numeral, values)], stepped=words[0].startswith("i"))


def _numbers(words: list[str], count: int, line: int) -> list[float]:
    values = [float(word) for word in words if SIGNED.fullmatch(word)]
    if len(values) != count or not all(map(math.isfinite, values)):
        raise on_line(
            line,
            "a table needs its number of points, its two ends and its values as plain numbers, "
            "with decimal points.",
        )
    return values


def _header(words: list[str], line: int) -> tuple[int, float, float]:
    count, low, high = _numbers(words, 3, line)
    if not (2 <= count <= limits.TABLE and 0 < (high - low) / count < math.inf):
        raise on_line(line, f"a table has 2 to {limits.TABLE} points, between ends that rise.")
    return int(count), low, high


class Network:
    """k(i) = Σ weight · u(j) over the links of i; in the forms with f, Σ weight · f(u(j), v(i))."""

    def __init__(
        self,
        declared: Declared,
        tables: dict[str, Table],
        shifted: Callable[[str, int], Term],
        function: Callable[[str], str],
    ) -> None:
        self.line, self.shifted = declared.line, shifted
        found = _NETWORK.fullmatch(clean_name(declared.formula).replace(" ", "").lower())
        if not found:
            raise unsupported(self.line, f"special {declared.formula.partition('(')[0]:.50}")
        self.form, words = found[2], found[3].split(",")
        if len(words) != (4 if self.form == "mmult" else 5) + 2 * len(found[1]):
            raise on_line(self.line, f"{found[1]}{self.form} has the wrong number of arguments.")
        self.function, self.target = (function(words.pop()), words.pop()) if found[1] else ("", "")
        self.source = words.pop()
        self.ends = words.pop(0)[:1] if self.form == "conv" else "0"
        sizes, names = words[:2], words[2:]
        if not all(re.fullmatch("[0-9]{1,9}", size) for size in sizes) or self.ends not in [
            *"e0zp"
        ]:
            raise on_line(self.line, "special needs whole sizes, and ends even, 0 or periodic.")
        self.count, self.width = map(int, sizes[::-1] if self.form == "mmult" else sizes)
        needed = 2 * self.width + 1 if self.form == "conv" else self.count * self.width
        for name in names:
            if name not in tables or len(tables[name].entries) < needed:
                raise on_line(self.line, f"{name[:50]} must be a table of {needed} values or more.")
        self.weights, self.indices = tables[names[0]].entries, tables[names[-1]].entries

    def terms(self, i: int) -> Iterator[Term]:
        for weight, j in self._links(i) if 0 <= i < self.count else ():
            value = self.shifted(self.source, j)
            if self.function:
                value = call(self.function, value, self.shifted(self.target, i))
            yield chain("*", self.weights[weight], value)

    def _links(self, i: int) -> Iterator[tuple[int, int]]:
        """Positions in the table of weights, and in the list of sources."""
        n, m = self.count, self.width
        if self.form == "conv":
            for weight, j in enumerate(range(i - m, i + m + 1)):
                if self.ends == "p":
                    yield weight, j % n
                elif self.ends == "e" and abs(j) < 2 * n:
                    yield weight, abs(j) if abs(j) < n else abs(2 * n - 2 - abs(j))
                elif 0 <= j < n:
                    yield weight, j
            return
        for j, weight in enumerate(range(i * m, (i + 1) * m)):
            source = j if self.form == "mmult" else self.indices[weight].value
            if math.isnan(source):
                raise unsupported(self.line, "sparse with indices that a formula gives")
            if source > -1:
                yield weight, int(source)
