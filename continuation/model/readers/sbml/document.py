"""An SBML file as a tree of the elements that bear on its equations, each with its line.

Expat is given text and no way to fetch anything. Entities can be declared only in a DOCTYPE,
which is refused where it begins.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from continuation.errors import ModelError
from continuation.model import limits
from continuation.model.language.places import on_line, unsupported

_CORE = re.compile(
    r"|http://www\.w3\.org/1998/Math/MathML"
    r"|http://www\.sbml\.org/sbml/level\d(/version\d+)?(/core)?"
)
_REMARKS = frozenset(("notes", "annotation", "annotation-xml", "message"))
_DECLARATION = re.compile(r"\s*+<\?xml\s[^>]*+>")
_IDENTIFIER = re.compile(r"[^\W\d]\w*+", re.ASCII)
_DOUBLE = re.compile(r"[-+]?(([0-9]++\.?[0-9]*+|\.[0-9]++)(e[-+]?[0-9]++)?|inf|nan)", re.IGNORECASE)
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}


@dataclass(eq=False, slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    text: str = ""  # a child leaves a space in it, which parts the two numbers round a <sep/>

    def find(self, tag: str) -> "Element | None":
        return next((child for child in self.children if child.tag == tag), None)

    def listed(self, title: str, *tags: str) -> list["Element"]:
        """The members of <listOfTitle>, which must have one of the tags."""
        lists = [child for child in self.children if child.tag == f"listOf{title}"]
        for each in lists:
            each.allow(*tags)
        return [member for each in lists for member in each.children]

    def allow(self, *tags: str) -> None:
        for child in self.children:
            if child.tag not in tags:
                raise unsupported(child.line, f"<{child.tag:.50}> inside <{self.tag}>")

    def walk(self) -> Iterator["Element"]:
        """This element and all below it, parents first."""
        pending = [self]
        while pending:
            yield (element := pending.pop())
            pending += element.children

    def identifier(self, key: str = "id") -> str:
        if key not in self.attributes:
            raise on_line(self.line, f"<{self.tag}> lacks its {key}.")
        return self.checked(self.attributes[key])

    def checked(self, text: str) -> str:
        if not _IDENTIFIER.fullmatch(text.strip()):
            raise on_line(self.line, f"{text[:50]!r} in <{self.tag}> is not an id of SBML.")
        return text.strip()

    def number(self, key: str) -> float | None:
        return self.double(self.attributes[key]) if key in self.attributes else None

    def double(self, text: str) -> float:
        if not _DOUBLE.fullmatch(text.strip()):
            hint = " Write decimals with a point." * ("," in text)
            raise on_line(self.line, f"{text[:50]!r} in <{self.tag}> is not a number.{hint}")
        return float(text)

    def flag(self, key: str, *, default: bool = False) -> bool:
        text = self.attributes.get(key, str(default)).strip().lower()
        if text not in _TRUTHS:
            raise on_line(self.line, f"{key} must be true or false, not {text[:50]!r}.")
        return _TRUTHS[text]


def model_element(text: str) -> Element:
    """The <model> of a file whose level and packages are understood."""
    root = _Builder().parse(text)
    if (level := root.attributes.get("level", "").strip()) not in ("2", "3"):
        raise unsupported(root.line, f"SBML level {level[:20]!r}; convert the file to level 2 or 3")
    for key in root.attributes:
        address, _, name = key.rpartition(" ")
        package = re.sub(r".*/level3/version\d+/|/version\d+$", "", address[:200])
        if name == "required" and root.flag(key) and package != "l3v2extendedmath":
            hint = "; flatten the model first" * (package == "comp")
            raise unsupported(root.line, f"the SBML package {package}{hint}")
    if len(root.children) != 1 or root.children[0].tag != "model":
        raise on_line(root.line, "<sbml> must hold one <model>.")
    return root.children[0]


class _Builder:
    def __init__(self) -> None:
        self.parser = parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self._doctype
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        self.open = [Element("", {}, 0)]
        self.skipped = 0  # depth inside a remark, or inside an element of an optional package
        self.count = 0

    def parse(self, text: str) -> Element:
        if declaration := _DECLARATION.match(text):  # the text is decoded already
            text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
        try:
            self.parser.Parse(text, True)
        except expat.ExpatError as error:
            cause = f"this is not valid XML: {expat.ErrorString(error.code)}."
            raise on_line(error.lineno, cause) from None
        return self.open[0].children[0]

    def _refusal(self, cause: str) -> ModelError:
        return on_line(self.parser.CurrentLineNumber, cause)

    def _doctype(self, *_: object) -> None:
        raise self._refusal("a DOCTYPE is refused: SBML has none, and it could name other files.")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self.count += 1
        if self.count > limits.ELEMENTS:
            raise self._refusal(f"the file has more than {limits.ELEMENTS} elements.")
        if len(self.open) + self.skipped > limits.ELEMENT_NESTING:
            raise self._refusal(f"elements are nested more than {limits.ELEMENT_NESTING} deep.")
        address, _, tag = name.rpartition(" ")
        if self.count == 1 and not (tag == "sbml" and _CORE.fullmatch(address)):
            raise self._refusal(f"this is not SBML: it opens with <{name:.100}>, not <sbml>.")
        if self.skipped or tag in _REMARKS:
            self.skipped += 1
        elif not _CORE.fullmatch(address):
            # Only a package may add elements. Anything else here would be lost in silence.
            if not re.search("/level3/version\\d+/\\w+/version|/bcb/sbml/", address):
                raise self._refusal(f"<{tag:.50}> is in the unknown namespace {address[:100]!r}.")
            self.skipped += 1
        else:
            element = Element(tag, attributes, self.parser.CurrentLineNumber)
            self._characters(" ")
            self.open[-1].children.append(element)
            self.open.append(element)

    def _end(self, _: str) -> None:
        if self.skipped:
            self.skipped -= 1
        else:
            self.open.pop()

    def _characters(self, text: str) -> None:
        element = self.open[-1]
        if not self.skipped and element.tag in ("ci", "cn"):
            element.text += text
            if len(element.text) > limits.WORD:
                raise self._refusal(f"<{element.tag}> has more than {limits.WORD} characters.")
