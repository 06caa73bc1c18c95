"""From f(t, y, *parameters) to the tables of a model, and the check that the two agree."""

import inspect
import linecache
import math
import traceback
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import FunctionType, MethodType
from typing import Any

import numpy as np

from continuation.arrays import Floats
from continuation.errors import ArgumentError, ModelError
from continuation.model.evaluation.tape import Tape
from continuation.model.language.equations import Equations
from continuation.model.language.tables import check_names, constant, number, table
from continuation.model.tracing.arrays import TracedNumber, receptive
from continuation.model.tracing.rebinding import rebound
from continuation.model.tracing.symbols import Record, Symbol, Untraceable, scalar

_TRIALS = 6
_TOLERANCE = 1e-9  # relative, of the rates and of the inputs: far above rounding, far below a slip
_SIGNATURE = (
    "It is called as by solve_ivp, f(t, y, *parameters), and returns a rate for each state."
)


class Trace:
    """`start`, `parameters`, `equations` and `define` are keywords of `Model`.

    An array in `start` or `parameters` stands for its entries: S becomes S_0, S_1 and so on.
    """

    def __init__(
        self, function: Callable[..., Any], start: object, parameters: object, taken: Sequence[str]
    ) -> None:
        if not callable(function):
            raise ArgumentError(f"from_function needs a function, not a {type(function).__name__}.")
        self.function = function
        self.start, _ = _entries(start, "start", number)
        self.parameters, self._shapes = _entries(parameters, "parameters", constant)
        check_names(self.start, self.parameters, ())
        if not self.start:
            raise ModelError("start must name the states, in their order in y.")
        self._by_name = _takes_names(function, list(self._shapes))
        record, names = Record(TracedNumber), [*self.start, *self.parameters]
        time = record.symbol("t", 0.0) if "t" in names else record.symbol("t")
        inputs = receptive(np.array([record.symbol(name) for name in names], dtype=object))
        traced = function
        if isinstance(
            method := inspect.getattr_static(type(function), "__call__", 0), FunctionType
        ):
            traced = getattr(function, "py_func", None) or MethodType(method, function)
        try:
            with np.errstate(all="ignore"):
                rates = [scalar(rate) for rate in self._call(rebound(traced), time, inputs)]
        except Exception as error:
            raise _explained(error) from error
        if len(rates) != len(self.start):
            raise ModelError(
                f"The function returns {len(rates)} rates, but start names {len(self.start)}."
            )
        if time.operands and _uses(record, rates, time):
            raise ModelError("The function uses the time, so no state or parameter can be named t.")
        texts, self.define = record.texts(rates, {*names, *taken})
        self.equations = dict(zip(self.start, texts, strict=True))

    def _call(self, function: Callable[..., Any], time: Any, inputs: Any) -> list[Any]:
        position, values = len(self.start), {}
        for name, shape in self._shapes.items():
            block = inputs[position : (position := position + math.prod(shape))]
            values[name] = block.reshape(shape).copy() if shape else block[0]
        y = inputs[: len(self.start)].copy()
        rates = (
            function(time, y, **values) if self._by_name else function(time, y, *values.values())
        )
        if rates is None:
            raise Untraceable(f"the function returns nothing. {_SIGNATURE}")
        rows = rates if isinstance(rates, list | tuple) else [rates]
        return [rate for row in rows for rate in np.asarray(row, dtype=object).flat]

    def check(self, structure: Equations) -> None:
        """Compare with the function itself, at the start and at other states and times."""
        inputs = [*structure.states, *structure.parameters, structure.time]
        tape = Tape(structure.graph, inputs, structure.unlocked(structure.rates))
        first = np.array([*self.start.values(), *self.parameters.values(), 0.0])
        size, chance, compared = len(self.start), np.random.default_rng(0), False
        usual = np.abs(first[:size]).max() or 1.0
        for trial in range(_TRIALS):
            point = first.copy()
            if trial:
                point[:size] = np.where(first[:size], first[:size], 0.1 * usual)
                point[:-1] *= chance.uniform(0.5, 1.2, len(point) - 1)
                point[-1] = 3.0**trial * chance.random()
            theirs = self._rates(point)
            nearby = point[:, None] * (1 + _TOLERANCE * chance.uniform(-1, 1, (len(point), 8)))
            ours, known = tape(point), np.isfinite(theirs)
            with np.errstate(invalid="ignore"):
                allowed = _TOLERANCE * np.abs(theirs) + np.abs(tape(nearby) - ours[:, None]).max(
                    axis=1
                )
                differing = known & ((np.abs(ours - theirs) > allowed) | ~np.isfinite(ours))
            compared |= bool(known.any())
            for index in np.flatnonzero(differing):
                raise ModelError(
                    f"The traced equation of {[*self.start][index]} gives {ours[index]:.10g} where "
                    f"the function gives {theirs[index]:.10g}. The function must depend on its "
                    "arguments alone: no random numbers, no memory of earlier calls, no test of "
                    "types, and no rounding to whole numbers."
                )
        if not compared:
            raise ModelError("The function gives no finite rates near the start: give another.")

    def _rates(self, point: Floats) -> Floats:
        try:
            with np.errstate(all="ignore"):
                rates = self._call(self.function, float(point[-1]), point[:-1])
            return np.array(rates, dtype=float).reshape(len(self.start))
        except (ArithmeticError, ValueError, TypeError, AssertionError):  # outside its domain
            return np.full(len(self.start), np.nan)


def _uses(record: Record, rates: Sequence[Symbol | float], wanted: Symbol) -> bool:
    users = {wanted.index}
    for symbol in record.symbols.values():
        if any(isinstance(each, Symbol) and each.index in users for each in symbol.operands):
            users.add(symbol.index)
    return any(isinstance(rate, Symbol) and rate.index in users for rate in rates)


def _entries(
    given: object, title: str, convert: Callable[[Any, str], float]
) -> tuple[dict[str, float], dict[str, tuple[int, ...]]]:
    """A number for each name, and the shape of each value as it was given."""
    arrays = table(given, title, lambda value, _: np.array(value, dtype=object))
    values: dict[str, float] = {}
    for key, array in arrays.items():
        for index, value in np.ndenumerate(array):
            name = "_".join(map(str, (key, *index)))
            if name in values:
                raise ModelError(f"{name!r} appears twice in {title}.")
            values[name] = convert(value, f"{name} in {title}")
    return values, {key: array.shape for key, array in arrays.items()}


def _takes_names(function: Callable[..., Any], names: list[str]) -> bool:
    """Whether the parameters are the function's own names, so that their order cannot matter."""
    try:
        own: Mapping[str, inspect.Parameter] = inspect.signature(function).parameters
    except (TypeError, ValueError):
        return False
    later = list(own.values())[2:]
    named = {
        each.name for each in later if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
    }
    if named >= {*names}:
        return True
    for name, argument in zip(names, later, strict=False):
        if name in named and name != argument.name:
            raise ModelError(
                f"The parameter {name} would be passed as the argument {argument.name}. Give the "
                "parameters in the function's order, or all by its names."
            )
    return False


def _explained(error: Exception) -> ModelError:
    """The error with the last line of the user's own code on its way."""
    causes = [error]
    while causes[-1].__cause__ or causes[-1].__context__:  # NumPy wraps what it meets
        causes.append(causes[-1].__cause__ or causes[-1].__context__)  # type: ignore[arg-type]
    ours = next((each for each in causes if isinstance(each, Untraceable)), None)
    cause = str(ours or f"{type(error).__name__}: {str(error).rstrip('.')}. {_SIGNATURE}")
    where = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        package = (frame.f_globals.get("__name__") or "").partition(".")[0]
        if package not in ("continuation", "numpy", "scipy"):
            file = frame.f_code.co_filename
            source = linecache.getline(file, line).strip()
            where = f" {Path(file).name}, line {line}"
            shown = f"\n    {source}" * bool(source)
    return ModelError(
        f"Cannot trace{where}: {cause}{shown}" if where else f"Cannot trace the function: {cause}"
    )
