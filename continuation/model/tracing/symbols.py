"""Numbers that record what is done to them, and the expressions that they then stand for."""

import math
from collections import Counter
from collections.abc import Callable, Container, Sequence
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from continuation.model import limits
from continuation.model.language import writing
from continuation.model.language.writing import Term

_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_LOGIC = ("and", "or")
_LEVELS = {"+": writing.SUM, "-": writing.SUM, "*": writing.PRODUCT, "/": writing.PRODUCT}
_DEEPEST = limits.NESTING // 4  # a deeper part gets a name, so that any loop fits the language
_LONGEST = 2000  # characters, past which a part gets a name too: adding to a text copies it
_SHORT = 12  # characters; so short a part is clearer repeated than named


class Untraceable(Exception):
    """The function does something that no formula can. The message has the remedy."""


class Record:
    """Every symbol of one run, operands before their users. Equal expressions are one symbol."""

    def __init__(self, kind: type["Symbol"]) -> None:
        self.kind = kind
        self.symbols: dict[tuple[object, ...], Symbol] = {}

    def symbol(self, label: str, *operands: "Symbol | float") -> "Symbol":
        key = (label, *((each.index,) if isinstance(each, Symbol) else each for each in operands))
        if key not in self.symbols:
            if len(self.symbols) >= limits.TRACED:
                raise Untraceable(f"the function takes more than {limits.TRACED} operations.")
            self.symbols[key] = self.kind(self, len(self.symbols), label, operands)
        return self.symbols[key]

    def texts(
        self, outputs: Sequence["Symbol | float"], taken: Container[str]
    ) -> tuple[list[str], dict[str, str]]:
        """The expressions of the outputs, and definitions of the parts that they share."""
        uses = Counter(each.index for each in outputs if isinstance(each, Symbol))
        for symbol in reversed(self.symbols.values()):
            if uses[symbol.index]:
                uses.update(each.index for each in symbol.operands if isinstance(each, Symbol))
        written: dict[int, tuple[Term, int]] = {}  # each with the depth of its brackets
        define: dict[str, str] = {}

        def take(operand: Symbol | float) -> tuple[Term, int]:
            return (
                written[operand.index]
                if isinstance(operand, Symbol)
                else (writing.numeral(operand), 0)
            )

        for symbol in (each for each in self.symbols.values() if uses[each.index]):
            parts = [take(each) for each in symbol.operands]
            term = _term(symbol.label, [part for part, _ in parts])
            depths = [depth + 1 for _, depth in parts]
            if parts and parts[0][0].level >= _LEVELS.get(symbol.label, math.inf):
                depths[0] -= 1  # a + b + c is flat
            depth, length = max(depths, default=0), len(term.text)
            shared = uses[symbol.index] > 1 and length > _SHORT
            if parts and (shared or depth > _DEEPEST or length > _LONGEST):
                name = writing.unused(f"u{len(define) + 1}", taken)
                define[name], term, depth = term.text, Term(name), 0
            written[symbol.index] = term, depth
        return [take(each)[0].text for each in outputs], define


def _term(label: str, terms: list[Term]) -> Term:
    if not terms:
        return Term(label)
    if label == "negative":
        return writing.negative(*terms)
    if label == "+":
        return writing.signed_sum(terms)
    if label in _LEVELS:
        return writing.chain(label, *terms)
    if label in (*_COMPARISONS, *_LOGIC):
        return writing.relation(label, *terms)
    return writing.power(*terms) if label == "^" else writing.call(label, *terms)


def apply(label: str, *given: Any) -> "Symbol | float":
    """The symbol of an operator or function of the language, of which an operand is a symbol."""
    operands = [scalar(each) for each in given]
    record = next(each.record for each in operands if isinstance(each, Symbol))
    if any(isinstance(each, Symbol) and each.record is not record for each in operands):
        raise Untraceable("a value was kept from an earlier call. Compute it afresh each time.")
    known = [None if isinstance(each, Symbol) else each for each in operands]
    neutral = 0 if label in ("+", "-") else 1
    if label in (*_LEVELS, "^") and known[1] == neutral:
        return operands[0]
    if label in ("+", "*") and known[0] == neutral:
        return operands[1]
    if label == "*" and 0 in known:
        return 0.0
    if label == "-" and known[0] == 0:
        return record.symbol("negative", operands[1])
    return record.symbol(label, *operands)


def scalar(value: Any) -> "Symbol | float":
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, Symbol):
        return value
    if isinstance(value, Real | np.bool_):
        return float(value)
    raise Untraceable(
        f"a {type(value).__name__} is no real number, and cannot be part of a formula."
    )


def _operator(label: str, *, swapped: bool = False) -> Callable[["Symbol", Any], Any]:
    def method(self: "Symbol", other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return self.elementwise(lambda each: method(self, each), other)
        if isinstance(other, list | tuple | str | None):
            return NotImplemented
        return apply(label, other, self) if swapped else apply(label, self, other)

    return method


class Symbol:
    """A state, a parameter or the time; or an operation with its operands."""

    def __init__(
        self, record: Record, index: int, label: str, operands: tuple["Symbol | float", ...]
    ) -> None:
        self.record, self.index, self.label, self.operands = record, index, label, operands

    def elementwise(self, function: Callable[[Any], Any], array: np.ndarray) -> Any:
        raise NotImplementedError

    __add__, __radd__ = _operator("+"), _operator("+", swapped=True)
    __sub__, __rsub__ = _operator("-"), _operator("-", swapped=True)
    __mul__, __rmul__ = _operator("*"), _operator("*", swapped=True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", swapped=True)
    __pow__, __rpow__ = _operator("^"), _operator("^", swapped=True)
    __mod__, __rmod__ = _operator("mod"), _operator("mod", swapped=True)
    __and__ = __rand__ = _operator("and")
    __or__ = __ror__ = _operator("or")
    __lt__, __le__, __gt__, __ge__, __eq__, __ne__ = map(_operator, _COMPARISONS)

    def __floordiv__(self, other: Any) -> Any:
        return np.floor(self / other)

    def __rfloordiv__(self, other: Any) -> Any:
        return np.floor(other / self)

    def __neg__(self) -> Any:
        return self.operands[0] if self.label == "negative" else apply("negative", self)

    def __pos__(self) -> "Symbol":
        return self

    def __abs__(self) -> Any:
        return apply("abs", self)

    def __invert__(self) -> Any:
        return apply("==", self, 0)

    def __hash__(self) -> int:
        return self.index

    def __deepcopy__(self, _: object) -> "Symbol":
        return self

    def __repr__(self) -> str:
        return f"<{self.label}>"

    def __format__(self, _: str) -> str:  # a print left in the function is harmless
        return repr(self)

    def __bool__(self) -> NoReturn:
        raise Untraceable(
            "the function decides by a state, a parameter or the time, so one run cannot show all "
            "that it does. Write np.where(condition, a, b) for an if, & and | for and and or, and "
            "np.maximum, np.minimum or np.clip for bounds. A parameter that only chooses between "
            "models can be a default argument instead."
        )

    def __float__(self) -> NoReturn:
        raise Untraceable(
            "a plain number is wanted of what depends on a state, a parameter or the time. Leave "
            "out float() and round(), call NumPy's functions (np.interp for a table), and collect "
            "results in a list or in np.zeros_like(y)."
        )

    def __index__(self) -> NoReturn:
        raise Untraceable(
            "a count or index depends on a state, a parameter or the time. Make a count a default "
            "argument or a global, and look up values with np.interp."
        )

    def __iter__(self) -> NoReturn:
        raise TypeError("one number is used as a sequence")

    def __getitem__(self, _: object) -> NoReturn:
        raise TypeError("one number is used as a sequence")
