"""Copies of functions in which np.zeros, math.exp, max and the like accept symbols.

Those never ask their arguments what to do, so the names that lead to them are bound anew. Only the
copy changes: the user's function, its module and NumPy stay as they are.
"""

import builtins
import math
import sys
from collections.abc import Callable, Iterator
from functools import partial, reduce, wraps
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from continuation.model import limits
from continuation.model.tracing.arrays import RULES, has_symbols, receptive
from continuation.model.tracing.symbols import Untraceable, apply

_LIBRARIES = frozenset((*sys.stdlib_module_names, "scipy", "numba", "pandas"))
_MATH = {f"a{name}": f"arc{name}" for name in "sin cos tan tan2 sinh cosh tanh".split()}  # noqa: SIM905
_MATH |= {"pow": "power", "lgamma": "gammaln"}


def rebound(value: Any) -> Any:
    """What stands for a value while a function is traced."""
    value = getattr(value, "py_func", value) if type(value).__name__ == "CPUDispatcher" else value
    if isinstance(value, ModuleType):
        package = value.__name__.partition(".")[0]
        return _Module(value) if package == "math" or package not in _LIBRARIES else value
    if isinstance(value, MethodType):
        return MethodType(rebound(value.__func__), value.__self__)
    if isinstance(value, partial):
        return partial(rebound(value.func), *value.args, **value.keywords)
    if type(value).__module__.startswith("scipy.sparse") and hasattr(value, "toarray"):
        return value.toarray() if math.prod(value.shape) <= limits.TRACED else value
    if isinstance(value, type | np.ufunc) or not callable(value):
        return value
    package = (getattr(value, "__module__", None) or "").partition(".")[0]
    if value is max or value is min:
        return partial(_extreme, value)
    if package == "math":
        return partial(_mathematical, value)
    if package == "numpy" and hasattr(value, "__name__"):
        return partial(_from_numpy, value)
    if isinstance(value, FunctionType) and package not in _LIBRARIES:
        # Copied when called: most of what a function can reach never is.
        return wraps(value)(lambda *arguments, **keywords: _copy(value)(*arguments, **keywords))
    return value


class _Module:
    def __init__(self, module: ModuleType) -> None:
        self.__module = module

    def __getattr__(self, name: str) -> Any:
        return rebound(getattr(self.__module, name))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _copy(function: FunctionType) -> FunctionType:
    visible = function.__globals__
    space = {name: rebound(visible[name]) for name in _names(function.__code__) if name in visible}
    space["__builtins__"] = vars(builtins) | {
        "max": rebound(max),
        "min": rebound(min),
        "__import__": lambda *arguments: rebound(__import__(*arguments)),
    }
    space |= {name: visible.get(name) for name in ("__name__", "__package__", "__spec__")}
    cells = tuple(map(_cell, function.__closure__ or ()))
    copy = FunctionType(function.__code__, space, function.__name__, function.__defaults__, cells)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


def _cell(cell: CellType) -> CellType:
    try:
        return CellType(rebound(cell.cell_contents))
    except ValueError:  # it is still empty
        return cell


def _extreme(builtin: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    values = list(arguments[0]) if len(arguments) == 1 else arguments
    if keywords or not has_symbols(values):
        return builtin(values, **keywords)
    return apply(builtin.__name__, *values) if len(values) > 1 else values[0]


def _mathematical(function: Callable[..., Any], *arguments: Any) -> Any:
    name = _MATH.get(function.__name__, function.__name__)
    if name in ("fsum", "prod"):
        return reduce(
            np.add if name == "fsum" else np.multiply, arguments[0], float(name == "prod")
        )
    if not has_symbols(arguments):
        return function(*arguments)
    if name == "log" and len(arguments) == 2:
        return np.log(arguments[0]) / np.log(arguments[1])
    if name not in RULES:
        raise Untraceable(f"math.{name} has no formula here. Write it with simpler functions.")
    return RULES[name](*arguments)


def _from_numpy(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    """New arrays can take symbols, and a list of symbols counts as an array."""
    if has_symbols(arguments):
        keywords.pop("dtype", None)
        arguments = tuple(map(_as_array, arguments))
        if function.__name__ in ("array", "asarray"):
            arguments = arguments[:1]  # the second is a dtype
    return receptive(function(*arguments, **keywords))


def _as_array(value: Any) -> Any:
    is_row = isinstance(value, list | tuple) and all(
        np.isscalar(x) or hasattr(x, "record") for x in value
    )
    return receptive(np.array(value, dtype=object)) if is_row and has_symbols(value) else value
