"""Any text as LaTeX that needs no package, and that pdfLaTeX accepts."""

import re
import unicodedata

_SYMBOLS = {
    "−": "-", "×": r"\times", "·": r"\cdot", "≤": r"\le", "≥": r"\ge", "≠": r"\ne", "±": r"\pm",
    "≈": r"\approx", "∞": r"\infty", "→": r"\to", "<": "<", ">": ">", "′": "'", "∂": r"\partial",
    "∇": r"\nabla", "ς": r"\varsigma", "ϑ": r"\vartheta", "ϱ": r"\varrho", "ϖ": r"\varpi",
    "ℓ": r"\ell", "ℏ": r"\hbar", "ħ": r"\hbar", "ℜ": r"\Re", "ℑ": r"\Im", "ℵ": r"\aleph",
    "℘": r"\wp",
}  # fmt: skip
_TEXT = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "|": r"\textbar{}", "`": r"\textasciigrave{}", '"': r"\texttt{\char34}",
    "[": "{[}", "]": "{]}", "*": "{*}",
}  # fmt: skip
_TEXT |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))  # these have no commands
# LaTeX knows these, but refuses them in its default font encoding.
_T1_ONLY = {
    "ð": "dh", "Ð": "DH", "þ": "th", "Þ": "TH", "đ": "dj", "Đ": "DJ", "ŋ": "ng", "Ŋ": "NG",
    "«": "guillemotleft", "»": "guillemotright", "‹": "guilsinglleft", "›": "guilsinglright",
    "„": "quotedblbase", "‚": "quotesinglbase", "˛": "k{}",
}  # fmt: skip
_OGONEK = "\u0328"
_ACCENTS = {  # in text, and in a formula
    "\u0300": ("`", "grave"), "\u0301": ("'", "acute"), "\u0302": ("^", "hat"),
    "\u0303": ("~", "tilde"), "\u0304": ("=", "bar"), "\u0305": ("=", "bar"),
    "\u0306": ("u", "breve"), "\u0307": (".", "dot"), "\u0308": ('"', "ddot"),
    "\u030a": ("r", "mathring"), "\u030c": ("v", "check"), "\u030b": ("H", ""),
    "\u0323": ("d", ""), "\u0327": ("c", ""), "\u0331": ("b", ""), _OGONEK: ("k", ""),
}  # fmt: skip
_SCRIPTS = {"<sub>": "subscript", "<super>": "superscript"}


def latex_characters(text: str) -> str:
    return "".join(map(_accented, re.findall(r".[\u0300-\u036f]*", text)))


def stand_ins(latex: str) -> str:
    """Definitions by which pdfLaTeX prints the number of a character that it has no font for.

    Without them it stops. They yield to a package that has the script, and XeLaTeX ignores them.
    """
    return "".join(
        rf"\expandafter\providecommand\csname u8:\detokenize{{{char}}}\endcsname"
        f"{{{{[U+{ord(char):04X}]}}}}\n"
        for char in sorted(set(latex))
        if not char.isascii()
    )


def _accented(letter: str) -> str:
    base, *marks = list(unicodedata.normalize("NFD", letter))
    latex = _single(base)
    if letter in _SYMBOLS or not latex.isascii() or not _ACCENTS.keys() >= set(marks):
        return "".join(map(_single, letter))
    for mark in marks:
        text_accent, formula_accent = _ACCENTS[mark]
        if formula_accent and re.fullmatch(r"\$[^$]+\$", latex):
            latex = f"$\\{formula_accent}{{{latex[1:-1]}}}$"
        else:
            latex = f"\\{text_accent}{{{latex}}}"
    return _in_t1(latex) if _OGONEK in marks else latex


def _single(char: str) -> str:
    if char in _TEXT:
        return _TEXT[char]
    if char in _SYMBOLS:
        return f"${_SYMBOLS[char]}$"
    if char in _T1_ONLY:
        return _in_t1(f"\\{_T1_ONLY[char]}")
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(char, ""))
    if greek and "Α" <= char <= "ω":
        name = greek[2].lower().replace("lamda", "lambda")
        return f"$\\{name if greek[1] == 'SMALL' else name.title()}$"
    plain = unicodedata.normalize("NFKC", char)  # ₐ, ², ℝ and ϰ are forms of a, 2, R and κ
    if plain == char:
        return char
    latex = latex_characters(plain)
    script = _SCRIPTS.get(unicodedata.decomposition(char).partition(" ")[0])
    return rf"\text{script}{{{latex}}}" if script else latex


def _in_t1(latex: str) -> str:
    return rf"{{\fontencoding{{T1}}\selectfont{latex}}}"
