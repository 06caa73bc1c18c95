"""Bytes to text, however the file was saved: the one place that knows about encodings."""

import codecs
import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from continuation.errors import ContinuationWarning, ModelError
from continuation.model import limits
from continuation.model.language.places import on_line

_MARKS = {  # UTF-32 first: its little-endian mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_PARTLY_UTF8, _UNREADABLE = "utf-8", "\ufffd"
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f]")
_HIGH_LETTER = rb"[\xc0-\xd6\xd8-\xf6\xf8-\xfe]"  # a letter in both code pages


class Decoded(NamedTuple):
    text: str  # with "\n" between lines
    guess: str  # the encoding that was assumed, if the file does not show one; else empty


def read_file(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():  # opening a pipe would wait for ever
            raise ModelError("this is not a regular file.")
        if path.stat().st_size > limits.FILE_BYTES:
            raise ModelError(f"a model file may have at most {limits.FILE_BYTES >> 20} MB.")
        return path.read_bytes()
    except FileNotFoundError:
        raise ModelError("no such file.") from None
    except (OSError, ValueError) as error:
        if isinstance(error, ModelError):
            raise
        raise ModelError(f"cannot be read: {getattr(error, 'strerror', error)}.") from None


def decode(data: bytes) -> Decoded:
    encoding, guess = _marked_encoding(data), ""
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise ModelError(
                f"The file begins as {encoding.upper()} but is damaged at byte {error.start}."
            ) from None
        text, guess = data.decode("utf-8", errors="replace"), _PARTLY_UTF8
        strays = text.count(_UNREADABLE)
        if len(text) - len(text.encode("ascii", errors="ignore")) < 2 * strays:  # mostly not UTF-8
            declared = _declared_encoding(data)
            guess = "" if declared else _code_page(data)
            text = data.decode(declared or guess, errors="replace")
    # DOS editors end a file with Ctrl-Z, and joined files have marks in the middle.
    text = text.rstrip("\x00\x1a").replace("\ufeff", "").replace("\f", " ").replace("\v", " ")
    text = re.sub(r"\r\r?\n|[\r\u2028\u2029]", "\n", text)
    text = re.sub(r"(?m)^```\w*$", "", text)  # copied with its Markdown fence
    if control := _CONTROL.search(text):
        raise on_line(
            text.count("\n", 0, control.start()) + 1,
            f"this is not plain text: it holds the control character {control.group()!r}.",
        )
    return Decoded(text, guess)


def warn_of_guess(path: Path, guess: str, kept: str) -> None:
    """Warn if what is `kept` of a file, which leaves out its comments, depends on the guess."""
    if not guess:
        return
    words = re.findall(r"[\w\x80-\U0010ffff]+", kept)
    if guess == _PARTLY_UTF8:
        doubtful = [word for word in words if _UNREADABLE in word]
        how = "has bytes that are not UTF-8, and they spoil"
    else:
        doubtful = [word for word in words if not word.isascii()]
        how = f"is not in UTF-8 and was read in the Windows code page {guess[2:]}, which gives"
    if doubtful:
        shown = ", ".join(list(dict.fromkeys(doubtful))[:10])
        message = f"{path} {how} the words {shown:.200}. Save it as UTF-8 to settle them."
        warnings.warn(message, ContinuationWarning, stacklevel=3)


def _marked_encoding(data: bytes) -> str:
    """The encoding shown by a byte-order mark, or by the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return ""


def _declared_encoding(data: bytes) -> str:
    """The one that an XML file names, if the file can be in it."""
    found = re.match(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)""", data[:200])
    with suppress(LookupError, ValueError):
        if found and "<?xml" in data.decode(encoding := found[1].decode()):
            return encoding
    return ""


def _code_page(data: bytes) -> str:
    """Greek letters stand alone (β, τ_m); accented Latin ones stand inside words (Müller)."""
    letters = len(re.findall(_HIGH_LETTER, data))
    in_words = re.findall(
        rb"(?<=[A-Za-z])%s|%s(?=[A-Za-z]{2})" % (_HIGH_LETTER, _HIGH_LETTER), data
    )
    return "cp1253" if 2 * len(in_words) < letters else "cp1252"
