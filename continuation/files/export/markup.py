"""Tables of text as Markdown and LaTeX, in which no character of a name acts as markup."""

import re

from continuation.files.export.latex_characters import latex_characters, stand_ins
from continuation.files.export.tables import Table, tables_of

# "<" and ">" before a space, and "_" inside a word, mean nothing to Markdown.
_MARKDOWN = re.compile(r"[\\`*\[\]|&~$#]|[<>](?! )|(?<![^\W_])_|_(?![^\W_])")
_BLOCK_START = re.compile(r"^(\d*)([-+=>]|(?<=\d)[.)])")

_PAGE_WIDTH, _LONGEST_CELL, _PROSE_WIDTH = 84, 34, 28  # in characters, for the article class


def markdown_text(result: object) -> str:
    return "\n".join(map(_markdown_table, tables_of(result)))


def latex_text(result: object) -> str:
    tables = "\n".join(map(_latex_table, tables_of(result)))
    return stand_ins(tables) + tables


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


def _latex(text: str) -> str:
    if number := re.fullmatch(r"(-?\d+(?:\.\d+)?)(?:e([+-]\d+))?", text, re.ASCII):
        power = rf" \times 10^{{{int(number[2])}}}" if number[2] else ""
        return f"${number[1]}{power}$"
    return re.sub("-(?=-)", "-{}", latex_characters(printable(text)))


def _latex_table(table: Table) -> str:
    columns = [list(column) for column in zip(*table.cells, strict=True)]
    lines = [r"\begin{table}", r"\centering", rf"\caption{{{_latex(table.title)}}}"]
    lines.append(r"\footnotesize")
    lines.append("\n\\par\\medskip\n".join(map(_tabular, _strips(columns, table.keys))))
    lines += [rf"\par {_latex(note)}" for note in table.notes]
    return "\n".join([*lines, r"\end{table}"]) + "\n"


def _is_prose(column: list[str]) -> bool:
    return max(map(len, column)) > _LONGEST_CELL


def _strips(columns: list[list[str]], keys: int) -> list[list[list[str]]]:
    """The columns in runs that fit across a page, each led by those that tell the rows apart."""

    def width(column: list[str]) -> int:
        longest = max(len(cell) + 4 * bool(re.search(r"\de[+-]", cell)) for cell in column)
        return 3 + (_PROSE_WIDTH if _is_prose(column) else longest)

    strips = [columns[: keys + 1]]
    for column in columns[keys + 1 :]:
        if sum(map(width, [*strips[-1], column])) > _PAGE_WIDTH:
            strips.append(columns[:keys])
        strips[-1].append(column)
    return strips


def _tabular(columns: list[list[str]]) -> str:
    prose = rf"p{{{_PROSE_WIDTH / _PAGE_WIDTH:.2f}\linewidth}}"
    layout = "".join(prose if _is_prose(column) else "l" for column in columns)
    head, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in zip(*columns, strict=True))
    lines = [rf"\begin{{tabular}}{{{layout}}}", r"\hline", head, r"\hline", *rows, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}"])
