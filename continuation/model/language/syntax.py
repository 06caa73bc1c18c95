"""The expression language: text to a syntax tree. Nothing here or later runs the text."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

from continuation.errors import ModelError
from continuation.model import limits


@dataclass(frozen=True, slots=True)
class Syntax:
    """A node of the tree, with the span of text that it came from.

    form     label                     parts
    number   its digits
    name     the name
    call     the function or state     arguments; a conditional is a call of "if"
    sum      one + or - for each part  terms
    product  one * or / for each part  factors
    power                              base, exponent
    compare  <, <=, >, >=, == or !=    left, right
    logic    and, or, not              operands
    """

    form: str
    label: str
    parts: tuple["Syntax", ...]
    start: int
    stop: int


class _Token(NamedTuple):
    form: str
    text: str
    start: int
    stop: int


_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
PLAIN_DIGITS = str.maketrans(_SUPERSCRIPTS, "0123456789-")
# One character for one, so that positions in messages stay true.
_STYLED = [*range(0x1D400, 0x1D800), *range(0xFF01, 0xFF5F), 0x210E]  # 𝑥 and 𝛽, and wide forms
_SIGNS = {code: unicodedata.normalize("NFKC", chr(code)) for code in _STYLED} | str.maketrans(
    dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("·×⋅∗∙•", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("\u200b\u2060\ufeff", " ")
    | dict.fromkeys("′’", "'")
    | {"µ": "μ", "ϵ": "ε", "ϕ": "φ"}
)
_PASTED = _SIGNS | str.maketrans("[]", "()")
_OPERATORS = {"**": "^", "≤": "<=", "≥": ">=", "≠": "!="}
NUMBER = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
NAME = rf"[^\W\d{_SUPERSCRIPTS}](?:[^\W{_SUPERSCRIPTS}]|[\u0300-\u036f])*+"
_IS_NAME = re.compile(NAME)
_TOKEN = re.compile(
    rf"(?P<number>{NUMBER})"
    rf"|(?P<name>{NAME})|(?P<raised>⁻?[{_SUPERSCRIPTS[:-1]}]+)"
    r"|(?P<operator>\*\*|[<>=!]=|[-+*/^(),<>≤≥≠'])|(?P<stray>\S)"
)
_STRAYS = {
    "=": " Give only the right-hand side. A comparison is written ==.",
    ".": " Write exp(x) for np.exp(x), and * for .*",
    **dict.fromkeys("\\{$", " Write plain text, not LaTeX: beta*x^(n + 1)."),
    **dict.fromkeys("&|", " Write and, or and abs(x)."),
}
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


def clean_name(name: str) -> str:
    """The spelling under which a name is known: the micro sign is the letter mu, and so on."""
    if name.isascii():
        return name.strip()
    return unicodedata.normalize("NFC", plain_signs(name)).strip()


def plain_signs(text: str) -> str:
    """The text with −, ·, × and the like, as pasted from a paper, replaced by - and *."""
    return text.translate(_SIGNS)


def is_name(text: str) -> bool:
    return _IS_NAME.fullmatch(text) is not None


def walk(tree: Syntax) -> Iterator[Syntax]:
    pending = [tree]
    while pending:
        node = pending.pop()
        yield node
        pending.extend(node.parts)


def fault(where: str, text: str, position: int, cause: str) -> str:
    """A message that shows the text with a caret under the position."""
    first = max(0, position - 50)
    shown = re.sub(r"\s", " ", text[first : position + 40])
    caret = " " * (position - first) + "^"
    return f"In {where}, column {position + 1}: {cause}\n    {shown}\n    {caret}"


def parse(text: str, where: str) -> Syntax:
    """The tree of one expression. `where` names it in messages: "the equation of S"."""
    try:
        return _Parser(text, where).whole()
    except RecursionError:  # within the limit, but called from deep in a program
        raise ModelError(f"In {where}: the expression is nested too deeply.") from None


class _Parser:
    """Recursive descent. Sums and products are flat, so their length costs no depth."""

    def __init__(self, text: str, where: str) -> None:
        self.text, self.where = text, where
        self.tokens = self._scan()
        self.index = 0
        self.token = self.tokens[0]
        self.depth = 0

    def _scan(self) -> list[_Token]:
        tokens = []
        for match in _TOKEN.finditer(self.text.translate(_PASTED)):
            form, text, span = match.lastgroup or "", match.group(), match.span()
            if form == "stray":
                self._fail(span[0], f"unexpected character {text!r}.{_STRAYS.get(text, '')}")
            if form == "name":
                text = clean_name(text)
            tokens.append(_Token(form, _OPERATORS.get(text, text), *span))
        return [*tokens, _Token("end", "", len(self.text), len(self.text))]

    def _fail(self, position: int, cause: str) -> NoReturn:
        raise ModelError(fault(self.where, self.text, position, cause))

    def _take(self) -> _Token:
        taken = self.token
        self.index += 1
        self.token = self.tokens[self.index]
        return taken

    def _node(self, form: str, label: str, parts: list[Syntax], start: int) -> Syntax:
        return Syntax(form, label, tuple(parts), start, self.tokens[self.index - 1].stop)

    def _descend(self) -> None:
        self.depth += 1
        if self.depth > limits.NESTING:
            self._fail(self.token.start, f"nested more than {limits.NESTING} deep.")

    def _unexpected(self, wanted: str) -> NoReturn:
        token, before = self.token, self.tokens[self.index - 1]
        if token.text == ",":
            after = self.tokens[self.index + 1]
            if before.form == after.form == "number":
                self._fail(
                    token.start,
                    f"'{before.text},{after.text}' has a comma. "
                    "Write decimals with a point, and no thousands separator.",
                )
        if token.form in ("name", "number") or token.text == "(":
            self._fail(
                token.start,
                f"no operator between {before.text!r} and {token.text!r}. Write * to multiply.",
            )
        found = "the end" if token.form == "end" else repr(token.text)
        self._fail(token.start, f"syntax error: expected {wanted}, found {found}.")

    def whole(self) -> Syntax:
        tree = self._conditional()
        if self.token.form != "end":
            self._unexpected("an operator")
        return tree

    def _conditional(self) -> Syntax:
        self._descend()
        tree = self._logic()
        if self.token.text == "if":
            self._take()
            condition = self._logic()
            if self.token.text != "else":
                self._fail(self.token.start, "syntax error: expected 'else'.")
            self._take()
            tree = self._node("call", "if", [condition, tree, self._conditional()], tree.start)
        self.depth -= 1
        return tree

    def _logic(self) -> Syntax:
        alternatives = [[self._comparison()]]
        while self.token.text in ("and", "or"):
            if self._take().text == "or":
                alternatives.append([])
            alternatives[-1].append(self._comparison())
        return self._joined("or", [self._joined("and", parts) for parts in alternatives])

    @staticmethod
    def _joined(word: str, parts: list[Syntax]) -> Syntax:
        if len(parts) == 1:
            return parts[0]
        return Syntax("logic", word, tuple(parts), parts[0].start, parts[-1].stop)

    def _comparison(self) -> Syntax:
        if self.token.text == "not":  # a word only before an operand: it may also be a name
            following = self.tokens[self.index + 1]
            if following.form in ("name", "number") or following.text == "(":
                start = self._take().start
                self._descend()
                operand = self._comparison()
                self.depth -= 1
                return self._node("logic", "not", [operand], start)
        left, chain = self._sum(), []
        while self.token.text in _COMPARISONS:
            operator, right = self._take().text, self._sum()
            chain.append(self._node("compare", operator, [left, right], left.start))
            left = right
        return self._joined("and", chain) if chain else left

    def _sum(self) -> Syntax:
        start = self.token.start
        signs, terms = [self._sign()], [self._product()]
        while self.token.text in ("+", "-"):
            signs.append(self._sign())
            terms.append(self._product())
        return terms[0] if signs == ["+"] else self._node("sum", "".join(signs), terms, start)

    def _sign(self) -> str:
        negative = False
        while self.token.text in ("+", "-"):
            negative ^= self._take().text == "-"
        return "-" if negative else "+"

    def _product(self) -> Syntax:
        operators, factors = ["*"], [self._power()]
        while self.token.text in ("*", "/"):
            operators.append(self._take().text)
            factors.append(self._power())
        if len(factors) == 1:
            return factors[0]
        return self._node("product", "".join(operators), factors, factors[0].start)

    def _power(self) -> Syntax:
        start, sign = self.token.start, self._sign()
        tree = self._atom()
        if self.token.form == "raised":
            raised = self._take()
            digits = self._node("number", raised.text.translate(PLAIN_DIGITS), [], raised.start)
            tree = self._node("power", "", [tree, digits], tree.start)
        if self.token.text == "^":
            self._take()
            self._descend()
            tree = self._node("power", "", [tree, self._power()], tree.start)
            self.depth -= 1
        return tree if sign == "+" else self._node("sum", "-", [tree], start)

    def _atom(self) -> Syntax:
        token = self.token
        if token.form not in ("number", "name") and token.text != "(":
            found = "the end" if token.form == "end" else repr(token.text)
            self._fail(token.start, f"syntax error: expected a number, name or '(', found {found}.")
        self._take()
        if token.text == "(":
            inner = self._conditional()
            self._close()
            return inner
        if token.form == "name" and self.token.text == "'":
            term = re.match(r"[^()]*?['′’](\([^()]*\))?", self.text[token.start :])
            self._fail(
                token.start,
                f"{term.group() if term else token.text} is a derivative on the right-hand side. "
                "Neutral and implicit equations are not supported.",
            )
        if token.form == "number" or self.token.text != "(":
            return Syntax(token.form, token.text, (), token.start, token.stop)
        self._take()
        arguments = [self._conditional()]
        while self.token.text == ",":
            self._take()
            arguments.append(self._conditional())
        self._close()
        return self._node("call", token.text, arguments, token.start)

    def _close(self) -> None:
        if self.token.text != ")":
            self._unexpected("')'")
        self._take()
