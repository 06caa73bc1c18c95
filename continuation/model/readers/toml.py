"""Model files in TOML, taken as people type them."""

import re
import tomllib
from pathlib import Path
from typing import Any

from continuation.errors import ModelError, suggest
from continuation.model import limits
from continuation.model.language.places import Place, blame, find_line, on_line
from continuation.model.language.syntax import clean_name, plain_signs
from continuation.model.model import TABLES, Model

_TEXTS = ("name", "source")
_PAPER = ("printed", "figures")
# Strings and comments. Open ones match too, so that no stretch of text is scanned twice.
_VERBATIM = re.compile(
    r'''("""(?:[^"\\]|\\.?|"(?!""))*+"{0,5}|\'\'\'(?:[^']|'(?!''))*+'{0,5}'''
    r"""|"(?:[^"\\\n]|\\.?)*+"?|'[^'\n]*+'?|#[^\n]*+|[“„”][^“”\n]*+[“”]?|‘[^‘’\n]*+’?)""",
    re.DOTALL,
)
_BARE_KEY = re.compile(r"(?<=[\n{,])( *+)([\w\u0300-\u036f]++(?:\([\w, ]*+\))?)(?= *+=)")
_DECIMAL = re.compile(r"(?<![\w.:])(?:\.[0-9]++|[0-9]++\.(?![0-9]))(?=[eE][-+0-9]|[\s,\]}]|$)")
_TIMES_TEN = re.compile(r"(?<=[0-9]) *+\* *+10(?:(?:\^|\*\*)([-+]?[0-9]++)|(⁻?[⁰¹²³⁴-⁹]++))")
_KEY = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')"""


def read_toml(text: str, path: Path) -> Model:
    tidy = _tidy(text)
    document = _parse(tidy, text)
    try:
        return Model(**_keywords({"name": path.stem} | document))
    except ModelError as error:
        raise find_line(error, _lines(tidy)) from None


def _keywords(document: dict[str, Any]) -> dict[str, Any]:
    known = [*_TEXTS, *TABLES, "events", *_PAPER]
    for key, value in document.items():
        if key not in known:
            raise blame(ModelError(f"unknown key {key!r}. {suggest(key, known)}"), key)
        if key in _TEXTS and not isinstance(value, str):
            raise blame(ModelError(f"{key} must be text in quotes."), key)
        if key in _PAPER and not (isinstance(value, list) and all(type(v) is dict for v in value)):
            raise blame(ModelError(f"each entry of {key} is a table headed [[{key}]]."), key)
    if "equations" not in document:
        raise ModelError("the file has no table [equations].")
    paper = {key: document.pop(key) for key in _PAPER if key in document}
    return document | {"paper": paper}


def _tidy(text: str) -> str:
    """Strict TOML, line for line: Greek keys quoted, pasted signs and quotes plain, .5 as 0.5."""
    pieces = _VERBATIM.split("\n" + text)
    for index in range(0, len(pieces), 2):
        code = re.sub(r"[^\S\n]", " ", plain_signs(pieces[index])).replace("∞", "inf")
        code = _BARE_KEY.sub(_quoted_key, code)
        code = _DECIMAL.sub(lambda m: f"0{m[0]}" if m[0][0] == "." else f"{m[0]}0", code)
        pieces[index] = _TIMES_TEN.sub(_exponent, code)
    for index in range(1, len(pieces), 2):
        if pieces[index][0] in "“„”‘" and pieces[index][1:].endswith(("“", "”", "’")):
            pieces[index] = f'"{pieces[index][1:-1]}"'
    _check_depth("k".join(pieces[::2]))
    return "".join(pieces)[1:]


def _quoted_key(match: re.Match[str]) -> str:
    return match[0] if match[2].isascii() and "(" not in match[2] else f'{match[1]}"{match[2]}"'


def _exponent(match: re.Match[str]) -> str:
    return "e" + (match[1] or match[2].translate(str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")))


def _check_depth(code: str) -> None:
    """The TOML parser takes quadratic time over the parts of a dotted key."""
    if any(run.count(".") > limits.NESTING for run in re.split(r"[\n,=]", code)):
        raise ModelError(f"a key is nested more than {limits.NESTING} deep.")


def _parse(tidy: str, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(tidy)
    except RecursionError:
        raise ModelError("arrays or tables are nested too deeply.") from None
    except ValueError as error:
        cause, _, position = str(error).rpartition(" (at ")
        if not cause:
            raise ModelError("a number has too many digits.") from None
        lines = text.rstrip("\n").split("\n")
        found = re.match(r"line (\d+)", position)
        number = min(int(found[1]), len(lines)) if found else len(lines)
        line = lines[number - 1].strip()[:200]
        raise on_line(number, f"{_explain(cause, line)}\n    {line}") from None


def _explain(cause: str, line: str) -> str:
    """The parser's complaint, or the slip behind it if it is a common one."""
    code = _VERBATIM.sub('""', line.partition("#")[0])
    if cause.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        return "this is given twice."
    if re.match(r"\w+['′’]\s*=|d\w+\s*/\s*dt\s*=", line):
        return 'the key of an equation is the name of its state alone, as in x = "-x".'
    if "[" not in code and (comma := re.search(r"[0-9.]+,[0-9]+", code)):
        return f"{comma[0]!r} has a comma. Write decimals with a point, and no thousands separator."
    if re.search(r"\b(None|null|Inf|infinity|Infinity)\b", code):
        return "write inf or -inf for a side without a limit."
    if re.fullmatch(r"[^=]+=[^\"\[{]*[^\s\"\[{][^\"\[{]*", code):
        return "a value is one number, or an expression in quotes."
    return f"this is not valid TOML: {cause[0].lower()}{cause[1:]}."


def _lines(tidy: str) -> dict[Place, int]:
    """The line of each table, of each key directly in one, and of each event."""
    flat = _VERBATIM.sub(lambda m: "\n" * m[0].count("\n") or m[0], tidy)
    lines: dict[Place, int] = {}
    table: Place = ()
    events = 0
    for number, line in enumerate(flat.split("\n"), 1):
        if found := re.match(rf"\s*+(\[*+)\s*+({_KEY})(?:\s*+\.\s*+({_KEY}))?\s*+[=\].]", line):
            path = tuple(clean_name(key.strip("\"'")) for key in found.groups()[1:] if key)
            place = path if found[1] else table + path
            table = path if found[1] else table
            lines.setdefault(place[:1], number)
            lines.setdefault(place[:2], number)
            if found[1] == "[[" and path == ("events",):
                events += 1
                lines["events", str(events)] = number
    return lines
