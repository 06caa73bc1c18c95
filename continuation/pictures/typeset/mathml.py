"""Expressions as MathML, which browsers typeset without a script or a font from the network."""

from html import escape
from itertools import pairwise

from continuation.model.language.syntax import Syntax, parse
from continuation.pictures.typeset.names import symbol

_SIGNS = {"-": "−", "<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}
# How tightly each form binds. A part is bracketed if it binds less than its place requires.
_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(8)
_BINDING = {"compare": _COMPARISON, "sum": _SUM, "product": _PRODUCT, "power": _POWER}
_THIN_SPACE = '<mspace width="0.17em"></mspace>'


def expression(text: str) -> str:
    """One expression of the model language, to go inside `math`."""
    return _set(parse(text, repr(text)))


def derivative(state: str) -> str:
    letter = '<mi mathvariant="normal">d</mi>'
    return _tag("mfrac", _row(letter, _name(state)), _row(letter, "<mi>t</mi>"))


def math(content: str) -> str:
    return f'<math displaystyle="true">{content}</math>'


def terms(text: str) -> list[str]:
    """An expression cut before each outer + and −, so that a long one can run over lines."""
    tree = parse(text, repr(text))
    if tree.form != "sum":
        return [_set(tree)]
    return [_row("<mrow></mrow>" * bool(k), term) for k, term in enumerate(_terms(tree))]


def _tag(name: str, *children: str) -> str:
    return f"<{name}>{''.join(children)}</{name}>"


def _row(*children: str) -> str:
    return _tag("mrow", *children)


def _operator(sign: str) -> str:
    return _tag("mo", escape(_SIGNS.get(sign, sign)))


def _word(text: str) -> str:
    return f"<mtext>&#160;{text}&#160;</mtext>"


def _fenced(content: str, left: str = "(", right: str = ")") -> str:
    # Some fonts pad a bracket that may stretch, so only those round tall contents may.
    tall = "<mfrac>" in content or "<mtable" in content
    opening = "<mo>" if tall else '<mo stretchy="false">'
    return _row(f"{opening}{left}</mo>", content, f"{opening}{right}</mo>" * bool(right))


def _binding(tree: Syntax) -> int:
    if tree.form == "logic":
        return {"or": _OR, "and": _AND, "not": _NOT}[tree.label]
    if tree.form == "number" and "e" in tree.label.lower():
        return _PRODUCT
    if _is_conditional(tree):
        return _OR
    return _BINDING.get(tree.form, _ATOM)


def _is_conditional(tree: Syntax) -> bool:
    return tree.form == "call" and tree.label in ("if", "where") and len(tree.parts) == 3


def _set(tree: Syntax, least: int = _OR) -> str:
    """One element for the tree, bracketed if it binds less than `least`."""
    element = _element(tree)
    return _fenced(element) if _binding(tree) < least else element


def _element(tree: Syntax) -> str:
    parts = tree.parts
    match tree.form:
        case "number":
            return _number(tree.label)
        case "name":
            return _name(tree.label)
        case "sum":
            return _row(*_terms(tree))
        case "product":
            return _product(tree)
        case "power":
            return _power(_set(parts[0], _ATOM), _set(parts[1]))
        case "compare":
            return _row(_set(parts[0], _SUM), _operator(tree.label), _set(parts[1], _SUM))
        case "logic" if tree.label == "not":
            return _row(_word("not"), _set(parts[0], _SUM))
        case "logic":
            return _row(_word(tree.label).join(_set(part, _NOT) for part in parts))
    return _cases(tree) if _is_conditional(tree) else _call(tree)


def _power(base: str, exponent: str) -> str:
    if base.startswith("<msub>"):
        return _tag("msubsup", base.removeprefix("<msub>").removesuffix("</msub>"), exponent)
    return _tag("msup", base, exponent)


def _number(digits: str) -> str:
    mantissa, _, exponent = digits.lower().replace("-", "−").partition("e")
    if not exponent:
        return _tag("mn", mantissa)
    sign = "−" * exponent.startswith("−")
    power = _tag("msup", "<mn>10</mn>", _tag("mn", sign + (exponent.lstrip("+−0") or "0")))
    return _row(_tag("mn", mantissa), _operator("×"), power)


def _name(name: str) -> str:
    found = symbol(name)
    if found is None:
        return _tag("mi", escape(name))
    if not found.subscript:
        return _tag("mi", found.letter)
    lowered = _tag("mn" if found.subscript.isdigit() else "mtext", found.subscript)
    return _tag("msub", _tag("mi", found.letter), lowered)


def _terms(tree: Syntax) -> list[str]:
    return [
        _operator(sign) * (index > 0 or sign == "-") + _set(part, _PRODUCT)
        for index, (sign, part) in enumerate(zip(tree.label, tree.parts, strict=True))
    ]


def _product(tree: Syntax) -> str:
    """Factors in their order: a*b/c*d is the fraction ab/c, times d."""
    pieces: list[str] = []
    above: list[Syntax] = []
    below: list[Syntax] = []
    for operator, part in zip(tree.label, tree.parts, strict=True):
        if operator == "*" and below:
            pieces += [_fraction(above, below), _operator("·")]
            above, below = [], []
        (above if operator == "*" else below).append(part)
    return _row(*pieces, _fraction(above, below) if below else _factors(above))


def _fraction(above: list[Syntax], below: list[Syntax]) -> str:
    sides = (_set(side[0]) if len(side) == 1 else _factors(side) for side in (above, below))
    return _tag("mfrac", *sides)


def _factors(factors: list[Syntax]) -> str:
    elements = [_set(factors[0], _PRODUCT)]
    for before, factor in pairwise(factors):
        element = _set(factor, _PRODUCT)
        # Side by side, 2 3 would read as 23, 2 ½ as a mixed number, and two words as one.
        needs_dot = _opens_with_number(factor) or _is_word(before) or _is_word(factor)
        elements += [_operator("·") if needs_dot else _THIN_SPACE, element]
    return _row(*elements)


def _opens_with_number(tree: Syntax) -> bool:
    while tree.form in ("product", "power"):
        tree = tree.parts[0]
    return tree.form == "number"


def _is_word(tree: Syntax) -> bool:
    return tree.form == "name" and symbol(tree.label) is None


def _call(tree: Syntax) -> str:
    arguments = _row(_operator(",").join(map(_set, tree.parts)))
    if tree.label == "abs":
        return _fenced(arguments, "|", "|")
    if tree.label == "sqrt":
        return _tag("msqrt", arguments)
    return _row(_name(tree.label), _fenced(arguments))


def _cases(tree: Syntax) -> str:
    rows = []
    while _is_conditional(tree):
        condition, value, tree = tree.parts
        rows.append((_set(value), _word("if") + _set(condition)))
    rows.append((_set(tree), _word("otherwise")))
    cell = '<mtd style="text-align:left">{}</mtd>'
    table = _tag("mtable", *(_tag("mtr", *map(cell.format, row)) for row in rows))
    return _fenced(table, "{", "")
