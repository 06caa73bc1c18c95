"""What the statements of an `.ode` file declare, with the formulas still in XPPAUT's language."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from continuation.model.language.places import on_line, unsupported
from continuation.model.language.syntax import NAME, NUMBER, clean_name
from continuation.model.readers.xppaut.lines import Statement

RESERVED = frozenset(
    """t pi sin cos tan asin acos atan atan2 sinh cosh tanh exp ln log log10 sqrt abs heav sign flr
    mod max min erf erfc if then else not sum of shift delay del_shft""".split()  # noqa: SIM905
)
SIGNED = re.compile(rf"[-+]?{NUMBER}")
_KEYWORD = re.compile(r"([A-Za-z]\w*+) ++(?![=('/])(.*)")
# XPPAUT knows a keyword by its first letters. Longer beginnings come first.
_REFUSED = {
    "global": "global flags, which reset states",
    "wiener": "wiener, which is noise",
    "markov": "markov chains",
    "table": "tables",
    "special": "special sums over networks",
    "solve": "algebraic equations (solve)",
    "volterra": "Volterra equations",
    "export": "export, which calls a compiled library",
    "options": "options, which names another file",
}
_KEYWORDS = {
    **{word[:2] if word[0] in "so" else word[:1]: word for word in _REFUSED if word != "markov"},
    **{"ma": "markov", "se": "set", "on": "only", "b": "bdry"},
    **{"p": "par", "n": "number", "i": "init", "a": "aux"},
}
_HEADS = {
    "state": re.compile(rf"({NAME})'|[dD]({NAME})/[dD][tT]"),
    "start": re.compile(rf"({NAME})\(0\)"),
    "function": re.compile(rf"({NAME})\(({NAME}(?:,{NAME})*+)\)"),
    "derived": re.compile(rf"!({NAME})"),
    "fixed": re.compile(rf"({NAME})"),
}


@dataclass(frozen=True)
class Declared:
    kind: str  # state, fixed, derived, function, par, number, aux, init, start or array start
    name: str
    formula: str
    line: int
    arguments: tuple[str, ...] = ()


@dataclass
class Declarations:
    names: dict[str, Declared] = field(default_factory=dict)  # by name in lower case
    auxiliaries: list[Declared] = field(default_factory=list)
    starts: list[Declared] = field(default_factory=list)
    first_time: float = 0.0

    def add(self, declared: Declared) -> None:
        key = declared.name.lower()
        if declared.kind == "aux":
            self.auxiliaries.append(declared)
        elif declared.kind in ("init", "start", "array start"):
            self.starts.append(declared)
        elif key in RESERVED:
            raise on_line(declared.line, f"{declared.name} is a reserved word of XPPAUT.")
        elif (earlier := self.names.setdefault(key, declared)) is not declared:
            raise on_line(
                declared.line,
                f"{declared.name} was declared on line {earlier.line} already; names ignore case.",
            )


def declare(statements: Iterable[Statement]) -> Declarations:
    result = Declarations()
    for statement in statements:
        if statement.text.startswith("@"):
            _read_options(statement, result)
        elif keyword := _KEYWORD.fullmatch(statement.text):
            for declared in _after_keyword(keyword[1], keyword[2], statement.line):
                result.add(declared)
        else:
            result.add(_equation(statement))
    return result


def _read_options(statement: Statement, result: Declarations) -> None:
    """Only two options bear on the equations."""
    for item in re.split("[ ,]", _tight(statement.text[1:].lower())):
        option, _, value = item.partition("=")
        if option.startswith("meth") and value[:1] in ("d", "0"):
            raise unsupported(statement.line, "difference equations (meth=discrete)")
        if option == "t0":
            result.first_time = float(_number("t0", value, statement.line))


def _tight(text: str) -> str:
    return "=".join(part.strip() for part in text.split("="))


def _after_keyword(word: str, rest: str, line: int) -> Iterator[Declared]:
    keyword = _KEYWORDS.get(word[:2].lower()) or _KEYWORDS.get(word[:1].lower())
    if keyword is None or (keyword in _REFUSED and word[:3].lower() not in keyword):
        raise unsupported(line, f"the statement {word!r}")
    if keyword in _REFUSED:
        raise unsupported(line, _REFUSED[keyword])
    if keyword == "aux":
        name, equals, formula = rest.partition("=")
        if not equals:
            raise on_line(line, "write aux name=formula.")
        yield Declared("aux", name.strip(), formula, line)
    elif keyword in ("par", "number", "init"):
        if comma := re.search(r"(?<==)[-+]?[0-9.]++,[0-9]++", _tight(rest)):
            raise on_line(line, f"{comma[0]!r} has a comma. Write decimals with a point.")
        for item in filter(None, re.split("[ ,]", _tight(rest))):
            name, equals, value = item.partition("=")
            if not re.fullmatch(NAME, name):
                raise on_line(line, f"expected name=number, found {item[:50]!r}.")
            yield Declared(
                keyword, clean_name(name), _number(name, value if equals else "0", line), line
            )


def _number(name: str, value: str, line: int) -> str:
    if not SIGNED.fullmatch(value) or abs(float(value)) == float("inf"):
        raise on_line(
            line,
            f"{name} must be a plain number, not {value[:50]!r}: XPPAUT reads only its first "
            "digits. A formula is written !name=formula.",
        )
    return value


def _equation(statement: Statement) -> Declared:
    head, equals, formula = statement.text.partition("=")
    head, line = clean_name(head.replace(" ", "")), statement.line
    for kind, pattern in _HEADS.items():
        if equals and (found := pattern.fullmatch(head)):
            arguments = tuple(found[2].split(",")) if kind == "function" else ()
            label = "array start" if kind == "start" and statement.arrayed else kind
            return Declared(label, found[1] or found[2], formula.strip(), line, arguments)
    if head == "0":
        raise unsupported(line, "algebraic equations (0=...)")
    if head.lower().endswith("(t+1)"):
        raise unsupported(line, "difference equations")
    raise on_line(line, f"cannot read the statement {statement.text[:80]!r}.")
