"""Writing expressions of the model language, with no more brackets than their meaning needs."""

import math
from collections.abc import Container, Iterable
from typing import NamedTuple

SUM, PRODUCT, POWER, ATOM = range(4)
KEYWORDS = frozenset(("and", "or", "not", "if", "else"))


class Term(NamedTuple):
    text: str
    level: int = ATOM  # of its loosest operator
    value: float = math.nan  # where a reader needs it, and it is known

    def at(self, level: int) -> str:
        return self.text if self.level >= level else f"({self.text})"


def numeral(value: float) -> Term:
    value = float(value) + 0.0
    if not math.isfinite(value):
        return Term("0/0" if math.isnan(value) else "1/0" if value > 0 else "-1/0", PRODUCT, value)
    text = repr(value).removesuffix(".0")
    return Term(text, PRODUCT if value < 0 else ATOM, value)


def negative(term: Term) -> Term:
    return Term(f"-{term.at(PRODUCT)}", PRODUCT, -term.value)


def chain(sign: str, first: Term, *others: Term) -> Term:
    """The terms joined by one of + - * /, to be computed from the left."""
    if not others:
        return first
    level, joint = (SUM, f" {sign} ") if sign in "+-" else (PRODUCT, sign)
    return Term(joint.join([first.at(level), *(term.at(level + 1) for term in others)]), level)


def signed_sum(terms: Iterable[Term]) -> Term:
    """a - 2*b, rather than a + -2*b."""
    first, *others = [*terms] or [numeral(0)]
    texts = (term.at(PRODUCT) for term in others)
    rest = "".join(f" - {text[1:]}" if text[0] == "-" else f" + {text}" for text in texts)
    return Term(first.text + rest, SUM) if others else first


def power(base: Term, exponent: Term) -> Term:
    return Term(f"{base.at(ATOM)}^{exponent.at(ATOM)}", POWER)


def relation(word: str, *terms: Term) -> Term:
    """The terms joined by a comparison, or by `and` or `or`."""
    return Term("(" + f" {word} ".join(term.text for term in terms) + ")")


def call(function: str, *arguments: Term) -> Term:
    return Term(f"{function}({', '.join(term.text for term in arguments)})")


def unused(name: str, *taken: Container[str]) -> str:
    """The name, with underscores added until it is free."""
    while any(name in names for names in taken):
        name += "_"
    return name
