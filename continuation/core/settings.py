"""The ranges, marks and tuning of a run, checked once."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from continuation.errors import ArgumentError, ModelError, UnknownNameError, suggest
from continuation.model.field import Field
from continuation.model.language.syntax import clean_name
from continuation.results.point import Point

Over = Mapping[str, Sequence[float]]
Marks = Mapping[str, Sequence[float] | float]
Logarithmic = bool | str | Sequence[str] | None

_MANY_DECADES = 1e4  # a range this wide is logarithmic unless the user says otherwise
FOCUS_WIDTH = 10.0  # as log(high/low): the longest step then changes the parameter by about half
_SLIVER = 1e-3  # of a linear range: the first step is longer than this
NARROWEST = 1e-12  # of a linear range: regimes that are narrower are not told apart
_TOLERANCES = (1e-15, 1e-2)  # from rounding to the length of a step


@dataclass(frozen=True)
class Axis:
    """A free parameter with its range.

    A linear range may have a `focus`: a value so near 0 that the range would hide what happens
    there. Steps are then logarithmic from that size up, until they are as long as usual.
    """

    name: str
    low: float
    high: float
    marks: tuple[float, ...] = ()
    log: bool = False
    focus: float = math.inf

    def scale(self, value: float) -> float:
        """The change, near this value, that counts as 1: the whole range, linear or logarithmic."""
        if self.log:
            return max(value, self.low) * math.log(self.high / self.low)
        return min(self.high - self.low, FOCUS_WIDTH * (abs(value) + self.focus))

    def focused(self, value: float) -> "Axis":
        """The axis for a run that starts at this value."""
        width = self.high - self.low
        if self.log or self.low < 0 < self.high or not 0 < abs(value) < _SLIVER * width:
            return self
        return replace(self, focus=max(abs(value), NARROWEST * width))

    def at(self, fraction: float) -> float:
        """The value at a fraction of the range."""
        if self.log:
            return float(self.low * (self.high / self.low) ** fraction)
        return self.low + fraction * (self.high - self.low)


@dataclass(frozen=True)
class Settings:
    """`tolerance` and `max_step` are in scaled variables; `max_steps` is for each direction.

    With `behind`, a neighbour of the start, only the direction away from it is followed.
    """

    axes: tuple[Axis, ...]
    tolerance: float = 1e-10
    max_step: float = 0.05
    max_steps: int = 10_000
    behind: Point | None = None

    def __post_init__(self) -> None:
        for name in ("tolerance", "max_step"):
            positive_number(getattr(self, name), name)
        whole_number(self.max_steps, "max_steps")
        if not _TOLERANCES[0] <= self.tolerance <= _TOLERANCES[1]:
            raise ArgumentError(f"tolerance must be from 1e-15 to 1e-2, not {self.tolerance:g}.")

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes)

    @property
    def over(self) -> dict[str, tuple[float, float]]:
        return {axis.name: (axis.low, axis.high) for axis in self.axes}

    def record(self) -> dict[str, Any]:
        """The keywords that repeat this run, as plain data."""
        return {
            "mark": {axis.name: list(axis.marks) for axis in self.axes if axis.marks},
            "log": [axis.name for axis in self.axes if axis.log],
            "tolerance": float(self.tolerance),
            "max_step": float(self.max_step),
            "max_steps": int(self.max_steps),
        }


def positive_number(value: object, name: str) -> float:
    if not _is_finite(value) or not float(value) > 0:  # type: ignore[arg-type]
        raise ArgumentError(f"{name} must be a positive number, not {value!r}.")
    return float(value)  # type: ignore[arg-type]


def whole_number(value: object, name: str, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ArgumentError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def _is_finite(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _finite_numbers(values: Any, what: str) -> list[float]:
    listed = list(values) if isinstance(values, list | tuple | range | np.ndarray) else [values]
    if not all(map(_is_finite, listed)):
        raise ArgumentError(f"{what} must be finite numbers, not {values!r}.")
    return [float(value) for value in listed]


def read_axes(
    over: Over, counts: Sequence[int], mark: Marks | None = None, log: Logarithmic = None
) -> tuple[Axis, ...]:
    """Check a user's `over`, `mark` and `log`. `counts` lists how many parameters may be free."""
    if not isinstance(over, Mapping) or len(over) not in counts:
        wanted = " or ".join(("one", "two")[count - 1] for count in counts)
        raise ArgumentError(
            f"`over` must give the range of {wanted} parameter(s), as in {{'r': (0, 6)}}, "
            f"but is {over!r}."
        )
    if mark is not None and not isinstance(mark, Mapping):
        raise ArgumentError(f"`mark` must be like {{'r': [4, 5]}}, but is {mark!r}.")
    ranges = {clean_name(str(name)): ends for name, ends in over.items()}
    marks = {clean_name(str(name)): values for name, values in (mark or {}).items()}
    if log is None or isinstance(log, bool):
        logarithmic = list(ranges) if log else []
    else:
        logarithmic = [clean_name(str(name)) for name in np.atleast_1d(log)]
    for name in (*marks, *logarithmic):
        if name not in ranges:
            raise UnknownNameError(f"{name!r} is not a free parameter. {suggest(name, ranges)}")
    axes = []
    for name, given in ranges.items():
        ends = _finite_numbers(given, f"The ends of the range of {name}")
        if len(ends) != 2:
            raise ArgumentError(f"The range of {name} must be (lowest, highest), not {given!r}.")
        low, high = ends
        if not low < high:
            raise ArgumentError(f"The range of {name} is empty: {low:g} is not below {high:g}.")
        if name in logarithmic and low <= 0:
            raise ArgumentError(f"A logarithmic range of {name} must be above 0, not from {low:g}.")
        values = sorted(set(_finite_numbers(marks.get(name, ()), f"The marks of {name}")))
        wide = log is None and low > 0 and high >= _MANY_DECADES * low
        axes.append(Axis(name, low, high, tuple(values), wide or name in logarithmic))
    return tuple(axes)


def check_axes(field: Field, axes: Sequence[Axis]) -> None:
    """Refuse a free parameter that changes nothing, or whose range makes a delay negative."""
    for axis in axes:
        if not field.uses(axis.name):
            raise ModelError(f"The equations do not use the parameter {axis.name!r}.")
    if field.lags:
        for corner in np.stack(np.meshgrid(*((a.low, a.high) for a in axes)), -1).reshape(
            -1, len(axes)
        ):
            for term, delay in zip(
                field.structure.delay_terms, field.delays(corner)[0], strict=True
            ):
                if delay < 0:
                    at = ", ".join(f"{a.name} = {v:g}" for a, v in zip(axes, corner, strict=True))
                    raise ArgumentError(f"{term} has a negative delay at {at}. Narrow the range.")
