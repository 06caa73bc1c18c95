"""Names as symbols: `alpha1` is α₁ and `g_Na` is g with a subscript, while `birth_rate` is text."""

import cmath
import math
import re
import unicodedata
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from continuation.results.kinds import Kind

_LETTERS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma tau upsilon phi chi psi omega"
)
_GREEK = dict(zip(_LETTERS.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True))
_GREEK |= {"lam": "λ", "eps": "ε"}
# The other capitals look like Latin letters, so that Beta would be taken for B.
_GREEK |= {
    name.capitalize(): letter.upper() for name, letter in _GREEK.items() if letter in "γδθλξπσφψω"
}
_PARTS = re.compile(r"([^\W\d_]+)([0-9]*)((?:_[^\W_]+)*)")
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
# Other kinds are called by their own names.
_KINDS = {
    Kind.HOPF: "Hopf",
    Kind.MARKED: "marked point",
    Kind.CYCLE_FOLD: "fold of cycles",
    Kind.CYCLE_BRANCH_POINT: "branch point of cycles",
    Kind.BOGDANOV_TAKENS: "Bogdanov-Takens",
    Kind.GENERALIZED_HOPF: "generalized Hopf",
    Kind.ZERO_HOPF: "zero-Hopf",
    Kind.HOPF_HOPF: "Hopf-Hopf",
}


class Name(str):
    """Text that is the name of a quantity, to be set as a symbol. Other text is set as typed."""

    __slots__ = ()


class Symbol(NamedTuple):
    letter: str
    subscript: str


def symbol(name: str) -> Symbol | None:
    """The letter and subscript that a name spells, or None if it is a word."""
    match = _PARTS.fullmatch(name)
    if match is None:
        return None
    head, digits, tail = match.groups()
    parts = [_GREEK.get(part, part) for part in (head, digits, *tail.split("_")) if part]
    if len(parts[0]) > 1 or not all(map(_has_glyph, "".join(parts))):
        return None
    return Symbol(parts[0], ",".join(parts[1:]))


def _has_glyph(character: str) -> bool:
    return character.isascii() or unicodedata.name(character, "").startswith("GREEK")


def plain(name: str) -> str:
    """A name in Unicode alone, for places that take no markup."""
    found = symbol(name)
    if found is None:
        return str(name)
    if found.subscript.isdigit() or not found.subscript:
        return found.letter + found.subscript.translate(_LOWERED)
    return f"{found.letter}_{found.subscript}"


def mathtext(text: str) -> str:
    """Text for Matplotlib, which would otherwise read what lies between dollars as a formula."""
    found = symbol(text) if isinstance(text, Name) else None
    if found is None:
        return text.replace("$", r"\$")
    lowered = rf"_{{\mathrm{{{found.subscript}}}}}" if found.subscript else ""
    return f"${found.letter}{lowered}$"


def markup(text: str) -> str:
    """Text for HTML, in the few tags that Plotly also knows."""
    found = symbol(text) if isinstance(text, Name) else None
    if found is None:
        return escape(text, quote=False)
    return f"<i>{found.letter}</i>" + (f"<sub>{found.subscript}</sub>" if found.subscript else "")


def with_symbols(sentence: str, names: Sequence[str]) -> str:
    """A sentence with each of the names in it written by `plain`."""
    return re.sub(r"\w+", lambda word: plain(word[0]) if word[0] in names else word[0], sentence)


def kind_words(kind: Kind) -> str:
    return _KINDS.get(kind, kind.replace("_", " "))


def number(value: complex, digits: int = 6) -> str:
    """A real or complex number, with true minus signs."""
    text = f"{value.real + 0.0:.{digits}g}"
    if value.imag:
        text += f" {'+' if value.imag > 0 else '-'} {abs(value.imag):.{digits}g}i"
    return re.sub(r"e\+?(-?)0*", r"e\1", text).replace("-", "−")


def multiplier(logarithm: complex, digits: int = 6) -> str:
    """A multiplier from its logarithm, also where it is beyond floating point."""
    direction = cmath.rect(1, logarithm.imag)
    if logarithm.imag % math.pi == 0:
        direction = complex(round(direction.real))
    if not 700 < abs(logarithm.real) < math.inf:
        return number(math.exp(logarithm.real) * direction, digits)
    decades, rest = divmod(logarithm.real / math.log(10), 1)
    mantissa = number(10**rest * direction, min(digits, 4))
    return (f"({mantissa})" if direction.imag else mantissa) + f"e{number(decades, 15)}"
