"""XPPAUT's formulas as expressions of the model language.

XPPAUT has three levels, each read from the left:  + - |,  then  * / &,  then  ^ and comparisons.
So 2^3^2 is 64, 3>1+1 is 2, and -1<0 is -(1<0).
"""

import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import NoReturn

from continuation.errors import suggest
from continuation.model import limits
from continuation.model.language.places import caution, on_line, unsupported
from continuation.model.language.syntax import NAME, NUMBER, clean_name, fault
from continuation.model.language.writing import ATOM, POWER, PRODUCT, SUM, Term, call, numeral
from continuation.model.readers.xppaut.declarations import RESERVED, Declared
from continuation.model.readers.xppaut.scope import Scope, spelling
from continuation.model.readers.xppaut.values import SIGNED

_TOKEN = re.compile(rf"({NUMBER})|([iI]'|{NAME})|\*\*|[<>=!]=|\S")
_LEVELS = (("+", "-", "|"), ("*", "/", "&"), ("^", "<", ">", "<=", ">=", "==", "!="))
_BRACKETED = {"|": "or", "&": "and"} | {sign: sign for sign in _LEVELS[POWER][1:]}
_SPELLING = {"**": "^", "≤": "<=", "≥": ">=", "≠": "!="}
_FOLDED: dict[str, Callable[..., float]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "^": math.pow, "mod": operator.mod, "flr": math.floor, "abs": abs, "min": min, "max": max,
}  # fmt: skip
_SAME = "sin cos tan asin acos atan sinh cosh tanh exp ln log log10 sqrt abs sign erf erfc ceil"
_SAME += " lgamma"
_FORMS = {name: f"{name}({{}})" for name in _SAME.split()}
_FORMS |= {name: f"{name}({{}}, {{}})" for name in ("atan2", "min", "max", "mod")}
_FORMS |= {"heav": "({} >= 0)", "flr": "floor({})"}
_REFUSED = {
    **dict.fromkeys(("ran", "normal", "poisson"), "random numbers"),
    **dict.fromkeys(("ishift", "set", "hom_bcs"), "access to XPPAUT's memory"),
}


def translate(file: Scope, declared: Declared, changed: Mapping[Declared, Term] = {}) -> str:
    """`changed` has what stands for the states that a flag has just set."""
    try:
        return _Formula(file, declared, changed).whole()
    except RecursionError:
        raise on_line(declared.line, "the formula is nested too deeply.") from None


class _Formula:
    def __init__(self, file: Scope, declared: Declared, changed: Mapping[Declared, Term]) -> None:
        self.changed = changed
        self.file, self.declared, self.arguments = file, declared, file.arguments(declared)
        self.matches = list(_TOKEN.finditer(declared.formula))
        self.words = [_SPELLING.get(m[0], clean_name(m[0]).lower()) for m in self.matches] + [""]
        self.position = self.depth = self.counting = 0
        self.index: int | None = None  # i', inside a sum

    def _fail(self, cause: str, back: int = 0) -> NoReturn:
        at, text = self.position - back, self.declared.formula
        column = self.matches[at].start() if at < len(self.matches) else len(text)
        message = fault(f"the formula of {self.declared.name}", text, column, cause)
        raise on_line(self.declared.line, message)

    def _accept(self, *words: str) -> str:
        word = self.words[self.position]
        self.position += word in words
        return word if word in words else ""

    def _expect(self, word: str) -> None:
        found = self.words[self.position]
        if found == word:
            self.position += 1
            return
        if found == "," and self.words[self.position + 1][:1].isdigit():
            self._fail("unexpected comma. Write decimals with a point.")
        hint = " Write * to multiply." if found[:1].isalnum() or found == "(" else ""
        wanted = repr(word) if word else "an operator"
        self._fail(f"expected {wanted}, found {repr(found) if found else 'the end'}.{hint}")

    def whole(self) -> str:
        term = self._chain(SUM)
        self._expect("")
        return term.text

    def _chain(self, level: int) -> Term:
        def operand() -> Term:
            return self._atom() if level == POWER else self._signed(level + 1)

        first = operand()
        pieces, reached, value = [first.text], first.level, first.value
        while sign := self._accept(*_LEVELS[level]):
            # XPPAUT itself refuses 2^-1 and x<-1, which can mean only one thing.
            right = self._signed(ATOM) if level == POWER else operand()
            value = _fold(sign, value, right.value)
            if sign in _BRACKETED:
                pieces = ["(", *pieces, f" {_BRACKETED[sign]} {right.text})"]
            else:
                if reached < level + (level == POWER):
                    pieces = ["(", *pieces, ")"]
                pieces += [f" {sign} " if level == SUM else sign, right.at(level + 1)]
            reached = ATOM if sign in _BRACKETED else level
            if pieces[limits.NESTING : limits.NESTING + 1] == ["("]:
                self._fail(f"nested more than {limits.NESTING} deep.")
        return Term("".join(pieces), reached, value)

    def _signed(self, level: int) -> Term:
        prefix = "" if level == PRODUCT else self._accept("-", "+", "not")
        if not prefix:
            return self._atom() if level == ATOM else self._chain(level)
        term = self._signed(level)
        if prefix == "not":
            return Term(f"({term.text} == 0)")
        return term if prefix == "+" else Term(f"-{term.at(POWER)}", PRODUCT, -term.value)

    def _atom(self) -> Term:
        word, self.file.tokens_read = self.words[self.position], self.file.tokens_read + 2
        if word == "(":
            return self._inside(1)[0]
        if not word or not self.matches[self.position].lastindex:
            self._fail(
                f"expected a number, name or '(', found {repr(word) if word else 'the end'}."
            )
        self.position += 1
        if self.matches[self.position - 1][1]:
            return Term(word, ATOM, float(word))
        if word in self.arguments:
            return Term(self.arguments[word])
        if word in self.file.names:
            declared = self.file.names[word]
            if declared.kind == "table":
                return self.file.looked_up(declared, *self._inside(1))
            if declared.kind == "special":
                self._expect("(")
                return self.file.network_sum(declared, self._integer(")"))
            if declared.kind != "function":
                return self._named(declared)
            given = self._inside(len(declared.arguments))
            return Term(f"{spelling(declared)}({', '.join(term.text for term in given)})")
        return self._builtin(word)

    def _named(self, declared: Declared) -> Term:
        if declared in self.changed:
            self.file.count(len(self.changed[declared].text), self.declared.line)
            return self.changed[declared]
        if declared.kind == self.declared.kind == "fixed" and declared.line > self.declared.line:
            caution(
                self.declared.line,
                f"{declared.name} is used above its definition. It has its present value here, "
                "but in XPPAUT that of the evaluation before.",
            )
        is_number = declared.kind in ("par", "number") and SIGNED.fullmatch(declared.formula)
        if self.counting and is_number:
            self.file.frozen.add(declared.name)
            return Term(spelling(declared), ATOM, float(declared.formula))
        return Term(spelling(declared))

    def _inside(self, count: int) -> list[Term]:
        """So many expressions in brackets."""
        self._expect("(")
        self.depth += 1
        if self.depth > limits.NESTING:
            self._fail(f"nested more than {limits.NESTING} deep.")
        terms = [self._chain(SUM)]
        while len(terms) < count:
            self._expect(",")
            terms.append(self._chain(SUM))
        self._expect(")")
        self.depth -= 1
        return terms

    def _builtin(self, word: str) -> Term:
        if word in _FORMS:
            terms = self._inside(_FORMS[word].count("{}"))
            value = _fold(word, *(term.value for term in terms))
            if word == "mod" and terms[1].value < 0:
                caution(self.declared.line, "mod(a,b) has the sign of b here, unlike in XPPAUT.")
            return Term(_FORMS[word].format(*(term.text for term in terms)), ATOM, value)
        if word in ("t", "pi"):
            return Term(self.file.time if word == "t" else "pi")
        if word == "i'" and self.index is not None:
            return Term(str(self.index), ATOM if self.index >= 0 else PRODUCT, self.index)
        if word == "if":
            parts = self._inside(1)
            for keyword in ("then", "else"):
                self._expect(keyword)
                parts += self._inside(1)
            return Term(f"if({', '.join(part.text for part in parts)})")
        if word in ("besselj", "bessely", "besseli"):
            self._expect("(")
            order, argument = self._integer(","), self._chain(SUM)
            self._expect(")")
            return call(word, numeral(order), argument)
        if word == "sum":
            return self._sum()
        if word in ("delay", "shift", "del_shft"):
            return self._reference(shifted=word != "delay", delayed=word != "shift")
        if word in _REFUSED:
            raise unsupported(self.declared.line, f"{_REFUSED[word]} ({word})")
        known = [*(declared.name for declared in self.file.names.values()), *sorted(RESERVED)]
        typed = self.matches[self.position - 1][0]
        self._fail(f"unknown name {typed!r}. {suggest(typed, known)}", back=1)

    def _integer(self, closing: str) -> int:
        self.counting += 1
        value = self._chain(SUM).value
        self.counting -= 1
        self._expect(closing)
        if not math.isfinite(value):
            raise unsupported(self.declared.line, "an index or order that is not a constant")
        return int(value)

    def _sum(self) -> Term:
        if self.index is not None:
            raise unsupported(self.declared.line, "a sum inside a sum")
        self._expect("(")
        first, last = self._integer(","), self._integer(")")
        self._expect("of")
        body, terms = self.position, []
        for self.index in range(first, max(first, last) + 1):
            self.position = body
            terms.append(self._inside(1)[0].at(PRODUCT))
            size = (last - first) * (self.position - body) * self.file.copies[self.declared.line]
            if max(size, self.file.tokens_read) > limits.OPERATIONS:
                self._fail(f"written out, the sums exceed {limits.OPERATIONS} operations.")
        self.index = None
        return Term(" + ".join(terms), SUM) if first <= last else Term("0")

    def _reference(self, *, shifted: bool, delayed: bool) -> Term:
        """delay(x, τ), shift(x, k) and del_shft(x, k, τ)"""
        self._expect("(")
        word = self.words[self.position]
        target = self.file.names.get(word)
        if (
            target is None
            or target.kind in ("function", "table", "special")
            or word in self.arguments
        ):
            self._fail("expected the name of a variable.")
        self.position += 1
        self._expect(",")
        if shifted:
            places = self._integer("," if delayed else ")")
            target = self.file.shifted(target, places, self.declared.line)
        if not delayed:
            return self._named(target)
        delay = self._chain(SUM)
        self._expect(")")
        return Term(f"{spelling(target)}(t - {delay.at(PRODUCT)})")


def _fold(name: str, *values: float) -> float:
    if name not in _FOLDED or any(map(math.isnan, values)):
        return math.nan
    try:
        return float(_FOLDED[name](*values))
    except (ArithmeticError, ValueError):
        return math.nan
