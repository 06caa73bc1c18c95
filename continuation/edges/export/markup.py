"""Tables of text as Markdown and LaTeX, in which no character of a name acts as markup."""

import re
import unicodedata

from continuation.edges.export.tables import Table, tables_of

# "<" and ">" before a space, and "_" inside a word, mean nothing to Markdown.
_MARKDOWN = re.compile(r"[\\`*\[\]|&~$#]|[<>](?! )|(?<![^\W_])_|_(?![^\W_])")
_BLOCK_START = re.compile(r"^(\d*)([-+=>]|(?<=\d)[.)])")

_LATEX = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": "$<$", ">": "$>$", "|": r"\textbar{}", "`": r"\textasciigrave{}", '"': r"\texttt{\char34}",
    "[": "{[}", "]": "{]}", "*": "{*}", "−": "$-$", "×": r"$\times$", "·": r"$\cdot$",
    "≤": r"$\le$", "≥": r"$\ge$", "±": r"$\pm$", "∞": r"$\infty$", "→": r"$\to$",
    "ς": r"$\varsigma$",
}  # fmt: skip
_LATEX |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))  # these have no commands
_LATEX |= {char: f"$_{digit}$" for digit, char in enumerate("₀₁₂₃₄₅₆₇₈₉")}


def markdown_text(result: object) -> str:
    return "\n".join(map(_markdown_table, tables_of(result)))


def latex_text(result: object) -> str:
    return "\n".join(map(_latex_table, tables_of(result)))


def printable(text: str) -> str:
    """On one line, and without control characters."""
    return "".join(char if char.isprintable() else " " for char in text).strip()


def _markdown(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", printable(text))


def _markdown_table(table: Table) -> str:
    head, *rows = ([_markdown(cell) for cell in row] for row in table.cells)
    lines = [f"### {_markdown(table.title)}", ""]
    lines += [f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows)]
    lines += ["\n" + _BLOCK_START.sub(r"\1\\\2", _markdown(note)) for note in table.notes]
    return "\n".join(lines) + "\n"


def _latex_character(char: str) -> str:
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(char, ""))
    if char in _LATEX or not greek or not "Α" <= char <= "ω":
        return _LATEX.get(char, char)
    name = greek[2].lower().replace("lamda", "lambda")
    return f"$\\{name if greek[1] == 'SMALL' else name.title()}$"


def _latex(text: str) -> str:
    if number := re.fullmatch(r"(-?\d+(?:\.\d+)?)(?:e([+-]\d+))?", text, re.ASCII):
        power = rf" \times 10^{{{int(number[2])}}}" if number[2] else ""
        return f"${number[1]}{power}$"
    return re.sub("-(?=-)", "-{}", "".join(map(_latex_character, printable(text))))


def _latex_table(table: Table) -> str:
    head, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in table.cells)
    lines = [r"\begin{table}", r"\centering", rf"\caption{{{_latex(table.title)}}}"]
    lines += [rf"\begin{{tabular}}{{{'l' * len(table.cells[0])}}}", r"\hline", head, r"\hline"]
    lines += [*rows, r"\hline", r"\end{tabular}"]
    lines += [rf"\par {_latex(note)}" for note in table.notes]
    return "\n".join([*lines, r"\end{table}"]) + "\n"
