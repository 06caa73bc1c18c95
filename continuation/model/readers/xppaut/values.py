"""The lists of name=value after par, number and init.

XPPAUT reads the digits that a value begins with, and drops the rest in silence: 1/2 is 1.
"""

import re
from collections.abc import Iterator

from continuation.model.language.places import caution, on_line
from continuation.model.language.syntax import NAME, NUMBER, clean_name

SIGNED = re.compile(rf"[-+]?{NUMBER}")
_WITH_SUFFIX = re.compile(rf"((?>{SIGNED.pattern}))[^-+*/^].*")
_SPACED_OPERATOR = re.compile(r" ?([=*/^]) ?| ?([-+]) ")


def first_digits(value: str) -> float:
    """The number that XPPAUT makes of a value."""
    found = SIGNED.match(value)
    return float(found[0]) if found else 0.0


def items(text: str, separators: str = " ,;") -> list[str]:
    """The text cut at the separators that stand outside brackets."""
    text = _SPACED_OPERATOR.sub(lambda found: found[1] or found[2], " ".join(text.split()))
    depth, cuts = 0, [-1]
    for position, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if character in separators and depth <= 0:
            cuts.append(position)
    pieces = (text[a + 1 : b].strip() for a, b in zip(cuts, [*cuts[1:], None], strict=True))
    return [piece for piece in pieces if piece]


def assignments(text: str, line: int) -> Iterator[tuple[str, str]]:
    """Each name, with a number or a formula."""
    text = text.partition("%")[0] if re.search(r"[ ,;]%", text) else text  # a comment, by habit
    if comma := re.search(r"= *+([-+]?[0-9.]++,[0-9]++)", text):
        raise on_line(line, f"{comma[1]!r} has a comma. Write decimals with a point.")
    if lost := re.search(rf";({NAME})", text):
        caution(
            line, f"{lost[1]} is read here, but XPPAUT drops a name straight after a semicolon."
        )
    for item in items(text):
        name, equals, value = item.partition("=")
        name = name.removesuffix("(0)")
        if re.fullmatch(NAME, name):
            yield clean_name(name), checked(name, value if equals else "0", line)
        elif equals or SIGNED.match(item):
            raise on_line(line, f"expected name=number, found {item[:50]!r}.")
        else:
            caution(line, f"{item[:50]!r} is no name=number, and is ignored.")


def checked(name: str, value: str, line: int) -> str:
    """The value without a unit or other stray text after its digits."""
    if not value or (suffixed := _WITH_SUFFIX.fullmatch(value)):
        digits = suffixed[1] if value and suffixed else "0"
        caution(line, f"{name}={value[:50]} is read as {digits}, as XPPAUT does.")
        value = digits
    if abs(first_digits(value)) == float("inf"):
        raise on_line(line, f"the value of {name} is too large.")
    return value
