"""NumPy's functions on symbols, and on arrays that hold them."""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from continuation.model.tracing.symbols import Symbol, Untraceable, apply, scalar

_SAME = """exp expm1 log log1p log2 log10 sqrt sin cos tan sinh cosh tanh sign floor ceil
    erf erfc exprel"""
_RENAMED = {name: name for name in _SAME.split()}
_RENAMED |= {f"arc{name}": f"a{name}" for name in "sin cos tan tan2 sinh cosh tanh".split()}  # noqa: SIM905
_RENAMED |= {
    "add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "^", "float_power": "^",
    "remainder": "mod", "absolute": "abs", "fabs": "abs", "gammaln": "lgamma",
    "maximum": "max", "fmax": "max", "minimum": "min", "fmin": "min",
    "less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">=", "equal": "==",
    "not_equal": "!=", "logical_and": "and", "bitwise_and": "and", "logical_or": "or",
    "bitwise_or": "or", "jv": "besselj", "yv": "bessely", "yn": "bessely", "iv": "besseli",
}  # fmt: skip
# By the name of the ufunc, in NumPy or scipy.special.
RULES: dict[str, Callable[..., Any]] = {key: partial(apply, to) for key, to in _RENAMED.items()}
RULES |= {f"{kind}{n}": partial(apply, f"bessel{kind}", n) for kind in "jyi" for n in (0, 1)}
RULES |= {
    "negative": operator.neg,
    "positive": operator.pos,
    "conjugate": operator.pos,
    "invert": operator.invert,
    "logical_not": operator.invert,
    "floor_divide": operator.floordiv,
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "exp2": lambda x: 2**x,
    "cbrt": lambda x: apply("sign", x) * abs(x) ** (1 / 3),
    "hypot": lambda x, y: apply("sqrt", x**2 + y**2),
    "logaddexp": lambda x, y: np.log(np.exp(x) + np.exp(y)),
    "deg2rad": lambda x: x * (math.pi / 180),
    "radians": lambda x: x * (math.pi / 180),
    "heaviside": lambda x, at_zero: choose(x == 0, at_zero, x > 0),
    "expit": lambda x: 1 / (1 + apply("exp", -x)),
    "logit": lambda x: apply("log", x / (1 - x)),
    "gamma": lambda x: apply("factorial", x - 1),
}


def has_symbols(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(isinstance(each, Symbol) for each in value.flat)
    if isinstance(value, list | tuple):
        return any(map(has_symbols, value))
    return isinstance(value, Symbol)


def receptive(value: Any) -> Any:
    """An array of numbers as one that can take symbols too; anything else as it is."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "fO":
        return np.asarray(value, dtype=object).view(TracedArray)
    if type(value) in (list, tuple):
        return type(value)(map(receptive, value))
    return value


def _plain(value: Any, kind: type) -> Any:
    """Without our subclass, so that NumPy does not hand the call back."""
    if type(value) in (list, tuple):
        return type(value)(_plain(each, kind) for each in value)
    if isinstance(value, Symbol):
        return np.asarray(value, dtype=object)
    return np.asarray(value, dtype=kind) if isinstance(value, TracedArray) else value


def _each(rule: Callable[..., Any], count: int) -> Any:
    return np.frompyfunc(rule, count, 1, identity=None)  # None lets it reduce over several axes


def choose(condition: Any, yes: Any, no: Any) -> Any:
    if not isinstance(condition, Symbol):
        return yes if condition else no
    return apply("if", condition, yes, no)


def _interp(
    x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None
) -> Any:
    pairs = [(scalar(a), scalar(b)) for a, b in zip(xp, fp, strict=True)]
    if period is not None:
        pairs = sorted(((a % period, b) for a, b in pairs), key=lambda pair: pair[0])
        pairs = [(pairs[-1][0] - period, pairs[-1][1]), *pairs, (pairs[0][0] + period, pairs[0][1])]
        x, left, right = x % period, None, None

    def at(x: Any) -> Any:
        points: list[Any] = [each for pair in pairs for each in pair]
        if has_symbols([x, *points]):
            value = apply("interp", x, *points)
        else:
            value = np.interp(x, points[::2], points[1::2])
        value = value if left is None else choose(x < pairs[0][0], left, value)
        return value if right is None else choose(x > pairs[-1][0], right, value)

    return _each(at, 1)(_plain(x, object))


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for bound, limit in (
        (a_min, np.maximum),
        (min, np.maximum),
        (a_max, np.minimum),
        (max, np.minimum),
    ):
        a = a if bound is None else limit(receptive(a), receptive(bound))
    return a


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    cases = reversed(list(zip(condlist, choicelist, strict=True)))
    return reduce(lambda rest, case: _each(choose, 3)(*case, rest), cases, default)


def _solve(a: Any, b: Any) -> Any:
    if has_symbols(a):
        raise Untraceable(
            "np.linalg.solve needs a matrix of plain numbers. Write out the solution."
        )
    return np.linalg.inv(np.asarray(a, dtype=float)) @ b


_NUMPY = np.empty(0).__array_function__
_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: _each(choose, 3), np.interp: _interp, np.clip: _clip, np.select: _select,
    np.linalg.solve: _solve,
}  # fmt: skip


class _Dispatching:
    """What NumPy asks of an object that takes over its functions."""

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **keywords: Any) -> Any:
        (out,), name = keywords.pop("out", (None,)), ufunc.__name__
        keywords.pop("dtype", None), keywords.pop("casting", None)

        def rule(*operands: Any) -> Any:
            if not has_symbols(operands):
                return ufunc(*operands)
            if name not in RULES:
                raise Untraceable(f"{name} has no formula here. Write it with simpler functions.")
            return RULES[name](*operands)

        if method == "at":
            return _each(rule, ufunc.nin).at(*_plain(inputs, object))
        mask = keywords.pop("where", True) if method == "__call__" else True
        if not has_symbols(inputs):
            result = getattr(ufunc, method)(*_plain(inputs, float), **keywords)
        else:
            general = ufunc if ufunc.signature else _each(rule, ufunc.nin)  # matmul does for itself
            result = getattr(general, method)(*_plain(inputs, object), **keywords)
        if mask is not True:
            result = _each(choose, 3)(
                *_plain((mask, result, math.nan if out is None else out), object)
            )
        if out is None:
            return receptive(result)
        out[...] = result
        return out

    def __array_function__(self, function: Any, _: object, arguments: Any, keywords: Any) -> Any:
        def run(action: Callable[..., Any], kind: type) -> Any:
            named = {key: _plain(value, kind) for key, value in keywords.items()}
            return receptive(action(*_plain(arguments, kind), **named))

        symbolic = has_symbols([arguments, *keywords.values()])
        if symbolic and function in _FUNCTIONS:
            return run(_FUNCTIONS[function], object)
        if symbolic:
            keywords.pop("dtype", None)
            arguments = tuple(
                receptive(_plain(x, object)) if isinstance(x, Symbol) else x for x in arguments
            )
        try:  # NumPy's own code, on our arrays, so that the ufuncs inside it are traced
            return receptive(_NUMPY(function, (), arguments, keywords))
        except TypeError:
            if symbolic:
                raise
            return run(function, float)


class TracedArray(_Dispatching, np.ndarray):
    """An array of objects: symbols and numbers."""

    def astype(self, dtype: Any, *arguments: Any, **keywords: Any) -> Any:
        if has_symbols(self) or np.dtype(dtype).kind == "f":
            is_whole = np.dtype(dtype).kind in "iu"  # of conditions, or else the check will tell
            return self * 1 if is_whole else self.copy()
        return np.asarray(self).astype(dtype, *arguments, **keywords)

    def clip(self, min: Any = None, max: Any = None) -> Any:  # type: ignore[override]
        return _clip(self, min, max)

    def __getitem__(self, index: Any) -> Any:
        if has_symbols(index):
            raise Untraceable(
                "the length of a[condition] is not fixed. Write np.where(condition, a, 0)."
            )
        return super().__getitem__(index)

    def __setitem__(self, index: Any, value: Any) -> None:
        if isinstance(index, np.ndarray) and has_symbols(index) and np.ndim(value) == 0:
            index, value = ..., np.where(index, value, self)  # y[y < 0] = 0
        super().__setitem__(index, scalar(value) if np.ndim(value) == 0 else value)


class TracedNumber(_Dispatching, Symbol):
    def elementwise(self, function: Callable[[Any], Any], array: np.ndarray) -> Any:
        return receptive(_each(function, 1)(_plain(array, object)))

    def __getattr__(self, name: str) -> Any:
        """In an ordinary array of objects, NumPy looks for its functions among their methods."""
        if name not in RULES:
            raise AttributeError(f"a traced number has no attribute {name!r}")
        return partial(RULES[name], self)
