"""The text of a printed value, and whether a computed value agrees with it.

Papers both round and truncate, so a number agrees within one unit of its last printed digit.
"""

import math
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

from continuation.errors import ModelError
from continuation.model.language.syntax import PLAIN_DIGITS

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
_REAL = re.compile(rf"(<=|>=|<|>)?([-+]?{_NUMBER})")
_COMPLEX = re.compile(rf"(?:([-+]?{_NUMBER})(?=[-+±]))?([-+±]?)({_NUMBER})[ij]")
_SIGNS = str.maketrans({"−": "-", "–": "-", "≤": "<=", "≥": ">=", "≈": "", "~": "", " ": ""})
_RAISED = re.compile("⁻?[⁰¹²³⁴-⁹]+")
_POWER_OF_TEN = re.compile(r"(?:[×*x·]|\\times)10\^[({]?([-+]?[0-9]+)[)}]?")
_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_FORMULA = 1e-8  # a formula has no last digit
_ON_AXIS = 0.01  # of the frequency: a real part that is printed as 0, or left out


@dataclass(frozen=True)
class Digits:
    value: float
    unit: float

    @classmethod
    def of(cls, text: str) -> "Digits":
        return cls(float(text), float(f"1e{Decimal(text).as_tuple().exponent}"))

    def holds(self, computed: float) -> bool:
        return abs(computed - self.value) <= self.unit * (1 + 1e-9)


@dataclass(frozen=True)
class Printed:
    """A number, perhaps complex or after < or >; a formula after =; or else words."""

    text: str
    real: Digits | None = None
    imaginary: Digits | None = None
    relation: str = ""  # for a complex number, ± if it stands for a conjugate pair
    formula: str = ""

    @property
    def is_words(self) -> bool:
        return self.real is None and not self.formula

    @property
    def target(self) -> complex:
        return complex(*(part.value if part else 0.0 for part in (self.real, self.imaginary)))

    def agrees(self, computed: float | complex | str, evaluate: Callable[[str], float]) -> bool:
        if isinstance(computed, str):
            return self.text.strip().casefold() == computed.casefold()
        if self.formula:
            return math.isclose(evaluate(self.formula), computed.real, rel_tol=_FORMULA)
        if self.real is None:
            return False
        if self.relation in _RELATIONS:
            return bool(_RELATIONS[self.relation](computed.real, self.real.value))
        if isinstance(computed, int):  # a count is exact
            return computed == self.real.value
        imaginary = self.imaginary or Digits(0.0, self.real.unit)
        return self.real.holds(computed.real) and imaginary.holds(computed.imag)


def read_printed(text: object) -> Printed:
    if not isinstance(text, str):
        raise ModelError(
            f"a printed value is text, so that its digits are known: put {text!r} in quotes."
        )
    if text.lstrip().startswith("="):
        return Printed(text, formula=text.lstrip()[1:].strip() or "?")
    plain = _RAISED.sub(lambda m: "^" + m[0].translate(PLAIN_DIGITS), text.translate(_SIGNS))
    plain = _POWER_OF_TEN.sub(r"e\1", plain)
    if match := _REAL.fullmatch(plain):
        return Printed(text, Digits.of(match[2]), relation=match[1] or "")
    if match := _COMPLEX.fullmatch(plain.replace("+-", "±")):
        real, imaginary = Digits.of(match[1] or "0"), Digits.of("-" * (match[2] == "-") + match[3])
        if real.value == 0:
            real = Digits(0.0, min(real.unit, _ON_AXIS * abs(imaginary.value)))
        return Printed(text, real, imaginary, "±" * (match[2] == "±"))
    return Printed(text)
