"""An `.ode` file as a list of statements: comments dropped, lines joined, arrays written out."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from continuation.model import limits
from continuation.model.language.places import caution, on_line, unsupported
from continuation.model.language.syntax import plain_signs

_RANGE = re.compile(r"\[ *+([0-9]{1,18}) *+\.\.\.? *+([0-9]{1,18}) *+\]")
_INDEX = re.compile(r"\[ *+(?:[jJ] *+(?:([-+*]) *+([0-9]{1,18}) *+)?|([0-9]{1,18}) *+)\]")
_DERIVATIVE = re.compile(r"[^=]*?('|/[dD][tT]) *+=")
_INTEGRAL = re.compile(r"\bint *+[\[{]", re.IGNORECASE)


class Statement(NamedTuple):
    line: int
    text: str
    arrayed: bool = False  # written with a range of its own, as in x[1..9](0)=...


def statements(text: str) -> Iterator[Statement]:
    plan: list[tuple[list[Statement], range | None]] = []
    block: list[Statement] | None = None
    count = size = states = 0
    indices: range | None = None
    for statement in _joined(text):
        if statement.text.startswith("%"):  # opens a block, or closes one, or is a comment
            indices = _range(statement) if re.match(r"% *\[", statement.text) else None
            block = None if indices is None else []
            plan += [] if block is None else [(block, indices)]
            continue
        if block is None:
            indices = _range(statement)
            plan.append(([statement._replace(arrayed=indices is not None)], indices))
        elif _range(statement):
            raise unsupported(statement.line, "an array inside a % block")
        else:
            block.append(statement)
        count += len(indices or "1")
        size += len(indices or "1") * len(statement.text)
        states += len(indices or "1") * bool(_DERIVATIVE.match(statement.text))
        if states > limits.STATES:
            raise on_line(statement.line, f"a model has at most {limits.STATES} equations.")
        if count > limits.STATEMENTS or size > limits.FILE_BYTES:
            raise on_line(
                statement.line,
                f"with its arrays written out, the file exceeds {limits.STATEMENTS} statements "
                f"or {limits.FILE_BYTES >> 20} MB.",
            )
    for group, indices in plan:
        for index in indices if indices and group else [None]:
            yield from (_indexed(statement, index) for statement in group)


def _joined(text: str) -> Iterator[Statement]:
    lines = [line.strip() for line in plain_signs(text).split("\n")]
    parts: list[str] = []
    for number, line in enumerate([*lines, ""], 1):
        before, backslash, after = line.partition("\\")
        if backslash and after.lstrip().startswith("#") and not re.search('[#"%]', before):
            line = before + backslash
        if line.endswith("\\"):
            parts.append(line.rstrip("\\"))
            continue
        if backslash and "".join(lines[number : number + 1])[:1] not in '#"':
            caution(
                number + 1,
                "this line is read here, but XPPAUT joins it to the one above, which holds a "
                "backslash, and so may ignore it.",
            )
        first, whole, parts = number - len(parts), "".join(parts) + line, []
        if re.match(r"#include\s", whole):
            raise unsupported(first, "#include; paste the other file in")
        if whole[:1] in '#"':
            continue
        if _INTEGRAL.search(whole.partition("#")[0]):
            raise unsupported(first, "Volterra integrals (int)")
        code = re.sub(r"\s", " ", whole.partition("#")[0]).rstrip("; ").strip()
        if re.fullmatch(r"[dD]|(?i:don\w*( [^=]*)?)", code):
            return
        if code.endswith(("[j", "[J")):
            caution(first, "a ] is added at the end. Without it, XPPAUT refuses the file.")
            code += "]"
        yield Statement(first, code)


def _range(statement: Statement) -> range | None:
    found = _RANGE.findall(statement.text)
    if len(found) > 1:
        raise unsupported(statement.line, "two ranges in one statement")
    if not found:
        return None
    first, last = map(int, found[0])
    if first > last:
        raise on_line(statement.line, f"the range [{first}..{last}] is empty.")
    return range(first, last + 1)


def _indexed(statement: Statement, index: int | None) -> Statement:
    """XPPAUT puts in the digits, so that x[j-1] is a name and [j] is a number."""

    def digits(match: re.Match[str]) -> str:
        operator, amount, fixed = match.groups()
        if fixed or index is None:
            return fixed or match[0]
        step = int(amount or 0)
        return str(
            index * step if operator == "*" else index - step if operator == "-" else index + step
        )

    if "[" not in statement.text:
        return statement
    return statement._replace(text=_INDEX.sub(digits, _RANGE.sub(str(index), statement.text)))
