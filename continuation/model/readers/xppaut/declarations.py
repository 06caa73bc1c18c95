"""What the statements of an `.ode` file declare, with the formulas still in XPPAUT's language."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from continuation.model.language.places import caution, on_line, unsupported
from continuation.model.language.syntax import NAME, clean_name
from continuation.model.readers.xppaut.lines import Statement
from continuation.model.readers.xppaut.values import SIGNED, assignments, checked, items

RESERVED = frozenset(
    """t pi sin cos tan asin acos atan atan2 sinh cosh tanh exp ln log log10 sqrt abs heav sign flr
    mod max min erf erfc if then else not sum of shift delay del_shft""".split()  # noqa: SIM905
)
_KEYWORD = re.compile(r"([A-Za-z]\w*+) ++(?![=('/])(.*)")
# XPPAUT knows a keyword by its first letters.
_KEYWORDS = {
    "p": "parameters", "n": "numbers", "i": "initial", "a": "auxiliary", "w": "wiener",
    "ta": "table", "sp": "special", "se": "set", "on": "only", "b": "bdry", "g": "global",
    "ma": "markov", "so": "solve", "v": "volterra", "e": "export", "op": "options",
}  # fmt: skip
_SPELLINGS = ("params", "pars", "parm", "parms", "tabular", "bndry", "boundary", "bndy")
_LISTS = {"parameters": "par", "numbers": "number", "initial": "init"}
_REFUSED = {
    "markov": "markov chains",
    "solve": "algebraic equations (solve)",
    "volterra": "Volterra equations",
    "export": "export, which calls a compiled library",
    "options": "options, which names another file",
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
    kind: str  # a key of _HEADS, array start, par, number, init, aux, table, special or global
    name: str
    formula: str
    line: int
    arguments: tuple[str, ...] = ()


@dataclass
class Declarations:
    names: dict[str, Declared] = field(default_factory=dict)  # by name in lower case
    auxiliaries: list[Declared] = field(default_factory=list)
    starts: list[Declared] = field(default_factory=list)
    flags: list[Declared] = field(default_factory=list)
    first_time: float = 0.0

    def add(self, declared: Declared) -> None:
        key = declared.name.lower()
        if declared.kind == "aux":
            self.auxiliaries.append(declared)
        elif declared.kind == "global":
            self.flags.append(declared)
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
        else:
            for declared in _declared_by(statement):
                result.add(declared)
    return result


def _read_options(statement: Statement, result: Declarations) -> None:
    """Only two options bear on the equations."""
    for item in items(statement.text[1:].lower()):
        option, _, value = item.partition("=")
        if option.startswith("meth") and value[:1] in ("d", "0"):
            raise unsupported(statement.line, "difference equations (meth=discrete)")
        if option == "t0":
            if not SIGNED.fullmatch(value := checked("t0", value, statement.line)):
                raise on_line(statement.line, f"t0 must be a plain number, not {value[:50]!r}.")
            result.first_time = float(value)


def _declared_by(statement: Statement) -> Iterator[Declared]:
    text, line = statement.text, statement.line
    opening = _KEYWORD.fullmatch(text)
    if opening and (keyword := _keyword(opening[1].lower(), opening[2])):
        yield from _after_keyword(keyword, opening[2], line)
    elif opening or "=" not in text or not re.match(r"[\w!]", text):
        stops = text[:1] in ("d", "D") and opening
        remark = " XPPAUT takes it for done, and reads no further." if stops else ""
        if text:
            caution(line, f"{text[:80]!r} is no statement, and is ignored.{remark}")
    elif re.match(r"[^=]*\(0\) *=", text) and len(starts := items(text, ",;")) > 1:
        if not all("=" in start for start in starts):
            raise on_line(line, "a start has one value. Write decimals with a point.")
        caution(line, "every start on this line is read here, but XPPAUT reads only the first.")
        yield from (_equation(statement._replace(text=start)) for start in starts)
    else:
        yield _equation(statement)


def _keyword(word: str, rest: str) -> str:
    """The keyword that a first word stands for; empty if the line reads as prose."""
    keyword = _KEYWORDS.get(word[:2]) or _KEYWORDS.get(word[:1], "")
    is_english = word in ("a", "i", "in", "so", "on")
    spelt = word in _SPELLINGS or (keyword.startswith(word) and not is_english)
    assigns = re.match(r"[^ =]++ *+=", rest) and keyword in (*_LISTS, "auxiliary", "solve")
    resets = keyword == "global" and "{" in rest
    return keyword if spelt or assigns or resets else ""


def _after_keyword(keyword: str, rest: str, line: int) -> Iterator[Declared]:
    if keyword in _REFUSED:
        raise unsupported(line, _REFUSED[keyword])
    if keyword in _LISTS:
        yield from (Declared(_LISTS[keyword], *pair, line) for pair in assignments(rest, line))
    elif keyword == "wiener":
        caution(line, "wiener is noise, and is taken as 0: a diagram is of the model without it.")
        yield from (Declared("number", name, "0", line) for name, _ in assignments(rest, line))
    elif keyword == "global":
        yield Declared("global", "the flag", rest, line)
    elif keyword == "auxiliary":
        name, equals, formula = rest.partition("=")
        if not equals:
            raise on_line(line, "write aux name=formula.")
        yield Declared("aux", name.strip(), formula, line)
    elif keyword in ("table", "special"):
        if not (found := re.fullmatch(rf"({NAME})[ =]*+(.+)", rest)):
            raise on_line(line, f"{keyword} needs a name, and then what it holds.")
        yield Declared(keyword, clean_name(found[1]), found[2], line)


def _equation(statement: Statement) -> Declared:
    head, equals, formula = statement.text.partition("=")
    head, line = clean_name(head.replace(" ", "")), statement.line
    for kind, pattern in _HEADS.items():
        if equals and (found := pattern.fullmatch(head)):
            arguments = tuple(found[2].split(",")) if kind == "function" else ()
            label = "array start" if kind == "start" and statement.arrayed else kind
            name, formula = found[1] or found[2], formula.strip()
            if label == "start":
                formula = checked(name, formula.replace(" ", ""), line)
            return Declared(label, name, formula, line, arguments)
    if head == "0":
        raise unsupported(line, "algebraic equations (0=...)")
    if head.lower().endswith("(t+1)"):
        raise unsupported(line, "difference equations")
    raise on_line(line, f"cannot read the statement {statement.text[:80]!r}.")
