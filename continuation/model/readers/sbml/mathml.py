"""SBML's MathML as expressions of the model language."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from functools import reduce

from continuation.model.language.places import on_line, unsupported
from continuation.model.language.writing import (
    ATOM,
    KEYWORDS,
    Term,
    call,
    chain,
    negative,
    numeral,
    power,
    relation,
    signed_sum,
)
from continuation.model.readers.sbml.document import Element

Meaning = Callable[[Element], Term]

_SAME = "abs exp ln floor factorial sin cos tan sec csc cot sinh cosh tanh sech coth"
_FORMS = {name: f"{name}({{}})" for name in _SAME.split()}
_FORMS |= {f"arc{name}": f"a{name}({{}})" for name in "sin cos tan sinh cosh tanh".split()}  # noqa: SIM905
_FORMS |= {
    "arcsec": "acos(1/({}))", "arccsc": "asin(1/({}))", "arccot": "atan(1/({}))",
    "arcsech": "acosh(1/({}))", "arccsch": "asinh(1/({}))", "arccoth": "atanh(1/({}))",
    "csch": "(1/sinh({}))", "ceiling": "ceil({})", "not": "(not ({}))",
    "implies": "(not ({}) or {})", "neq": "({} != {})",
    "quotient": "quotient({}, {})", "rem": "rem({}, {})", "delay": "delay({}, {})",
}  # fmt: skip
# Defined in the models that use them. Written out, nested ones would double in length each time.
_HELPERS = {
    "quotient": ("quotient(a, b)", "if(a/b < 0, ceil(a/b), floor(a/b))"),
    "rem": ("rem(a, b)", "a - b*if(a/b < 0, ceil(a/b), floor(a/b))"),
    "delay": ("delay(x, tau)", "x(t - tau)"),
}
_OTHER_WORDS = {
    "time": "t", "delay": "t", "pi": "pi", "min": "min", "max": "max", "root": "sqrt",
    "log": "log10 ln", "quotient": "ceil floor", "rem": "ceil floor",
}  # fmt: skip
_RELATIONS = {"eq": "==", "lt": "<", "leq": "<=", "gt": ">", "geq": ">="}
_CONSTANTS = {
    "true": numeral(1), "false": numeral(0), "pi": Term("pi"), "exponentiale": numeral(math.e),
    "infinity": numeral(math.inf), "notanumber": numeral(math.nan), "time": Term("t"),
    "avogadro": numeral(6.02214179e23),  # as SBML level 3 fixes it
}  # fmt: skip
_EMPTY = {"plus": 0, "times": 1, "and": 1, "or": 0, "xor": 0}
_WRAPPERS = ("math", "semantics", "degree", "logbase", "otherwise")


def kind(element: Element) -> str:
    """The tag, or for a <csymbol> what it stands for: time, delay, avogadro or rateOf."""
    if element.tag != "csymbol":
        return element.tag
    return element.attributes.get("definitionURL", "").strip().rpartition("/")[2]


def needed_words(kinds: Collection[str]) -> set[str]:
    """The words that translations of these elements use, and that no id may therefore keep."""
    texts = [table.get(each, "") for each in kinds for table in (_FORMS, _OTHER_WORDS)]
    return {*KEYWORDS, *re.findall(r"[a-z]\w*", " ".join(texts))}


def helpers(lines: Mapping[str, int]) -> dict[str, tuple[str, int]]:
    """The entries of `define` that elements of these kinds need, each with a line of its use."""
    return {head: (body, lines[key]) for key, (head, body) in _HELPERS.items() if key in lines}


def translate(
    formula: Element, value: Meaning, rate: Meaning, function: Callable[..., Term]
) -> Term:
    """`value` and `rate` give the meaning of a <ci>, and `function` applies one to arguments.

    Operands are translated before their users, without recursion: sums of hundreds of terms are
    often written as nested pairs.
    """
    terms: dict[Element, Term] = {}

    def term(element: Element) -> Term:
        if element in terms:
            return terms.pop(element)
        if element.tag == "ci":
            return value(element)
        if element.tag == "cn":
            return _number(element)
        if kind(element) not in _CONSTANTS:
            raise unsupported(element.line, f"<{kind(element):.50}> as a value in a formula")
        return _CONSTANTS[kind(element)]

    for element in reversed(list(formula.walk())):
        parts = element.children
        if element.tag in _WRAPPERS:
            terms[element] = term(*_exactly(1, element, parts))
        elif element.tag == "piecewise":
            terms[element] = _piecewise(element, term)
        elif element.tag == "apply":
            if not parts:
                raise on_line(element.line, "<apply> is empty.")
            head, operands = parts[0], parts[1:]
            if kind(head) == "rateOf":
                terms[element] = rate(*_exactly(1, head, operands))
            elif head.tag == "ci":
                terms[element] = function(head, *map(term, operands))
            elif kind(head) in ("root", "log"):
                terms[element] = _qualified(head, operands, term)
            else:
                terms[element] = _apply(head, [*map(term, operands)])
    return term(formula)


def _exactly(count: int, element: Element, parts: list[Element]) -> list[Element]:
    _count(count, element, len(parts))
    return parts


def _count(wanted: int, element: Element, found: int) -> None:
    if found != wanted:
        raise on_line(element.line, f"<{kind(element)}> takes {wanted} operand(s), not {found}.")


def _number(element: Element) -> Term:
    form, words = element.attributes.get("type", "real").strip(), element.text.split()
    if form not in ("real", "integer", "e-notation", "rational"):
        raise unsupported(element.line, f"numbers of the type {form[:50]!r}")
    if element.attributes.get("base", "10").strip() != "10":
        raise unsupported(element.line, "numbers in another base than 10")
    _count(1 if form in ("real", "integer") else 2, element, len(words))
    if form == "rational":
        return chain("/", *(numeral(element.double(word)) for word in words))
    if form == "e-notation" and "e" in words[0].lower():
        return chain(
            "*", numeral(element.double(words[0])), numeral(element.double(f"1e{words[1]}"))
        )
    return numeral(element.double("e".join(words)))


def _piecewise(element: Element, term: Meaning) -> Term:
    element.allow("piece", "otherwise")
    last = element.find("otherwise")
    result = term(last) if last else numeral(math.nan)
    for piece in reversed(element.children):
        if piece is not last:
            outcome, condition = map(term, _exactly(2, piece, piece.children))
            result = call("if", condition, outcome, result)
    return result


def _qualified(head: Element, operands: list[Element], term: Meaning) -> Term:
    """A root with its <degree>, or a logarithm with its <logbase>."""
    qualifier, usual = ("degree", 2) if head.tag == "root" else ("logbase", 10)
    given = term(operands.pop(0)) if operands and operands[0].tag == qualifier else numeral(usual)
    operand = term(*_exactly(1, head, operands))
    if given.value == usual:
        return call("sqrt" if head.tag == "root" else "log10", operand)
    if head.tag == "root":
        return power(operand, chain("/", numeral(1), given))
    return chain("/", call("ln", operand), call("ln", given))


def _apply(head: Element, terms: list[Term]) -> Term:
    name = kind(head)
    if name in _FORMS:
        _count(_FORMS[name].count("{}"), head, len(terms))
        return Term(_FORMS[name].format(*(term.text for term in terms)), ATOM)
    if name in _EMPTY and not terms:
        return numeral(_EMPTY[name])
    if name in ("plus", "times"):
        return signed_sum(terms) if name == "plus" else chain("*", *terms)
    if name in ("and", "or"):
        return relation(name, *terms) if terms[1:] else relation("!=", terms[0], numeral(0))
    if name == "xor":
        truths = [relation("and", term, numeral(1)) for term in terms]
        return reduce(lambda a, b: relation("!=", a, b), truths)
    if name in _RELATIONS and len(terms) > 1:
        return relation(_RELATIONS[name], *terms)
    if name in ("min", "max") and terms:
        return call(name, *terms) if terms[1:] else terms[0]
    if name == "minus" and len(terms) == 1:
        return negative(terms[0])
    if name not in ("minus", "divide", "power", "min", "max", *_RELATIONS):
        raise unsupported(head.line, f"the MathML operator <{name:.50}>")
    _count(2, head, len(terms))
    return power(*terms) if name == "power" else chain("-" if name == "minus" else "/", *terms)
