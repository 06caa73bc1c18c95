"""The ranges of the elementary functions over intervals.

They rest on the C library's functions being right to `_LIBRARY`, several times what it documents.
"""

import math

from continuation.jit import kernel
from continuation.model.evaluation import operations as op
from continuation.model.evaluation.interpreter import elementary
from continuation.model.evaluation.intervals import (
    EMPTY,
    POSITIVE,
    TINY,
    ULP,
    WHOLE,
    Interval,
    below,
    hull,
    magnitude,
    meet,
)

_LIBRARY = 16 * ULP
_SERIES = 1e-12  # the error allowed to exprel, sinc and their derivatives
_FAR_LEFT, _FAR_RIGHT = -1e100, 700.0  # beyond these, exprel and its derivatives are only enclosed:
_LEFT_VALUES, _RIGHT_VALUES = (0.0, 1e-99), (1e290, math.inf)
_ABOVE_PI = 3.1416


@kernel
def _at(operation: int, x: float, order: float) -> Interval:
    """A function of one argument at one point, or its limit at an infinite one."""
    if operation == op.EXPREL and not _FAR_LEFT < x < _FAR_RIGHT:
        return _LEFT_VALUES if x < 0.0 else _RIGHT_VALUES
    if operation == op.FLOOR and math.isinf(x):
        return x, x
    value = elementary(operation, x, order, 0.0)
    if operation == op.FLOOR or (x == 0.0 and value == 1.0):
        return value, value
    if value == 0.0 and operation in (op.EXP, op.ERFC):
        return 0.0, TINY
    error = _SERIES if operation == op.EXPREL else _LIBRARY
    return below(value, error), -below(-value, error)


@kernel
def _passes(a: Interval, phase: float, period: float) -> bool:
    """Whether the interval may hold phase + k*period for some whole k."""
    low, high = (a[0] - phase) / period, (a[1] - phase) / period
    slack = 8 * ULP * (1.0 + abs(low) + abs(high))
    return not slack < 1.0 or (high + slack) // 1.0 >= low - slack


@kernel
def _sinc(operation: int, a: Interval, order: float) -> Interval:
    """The k-th derivative is at most 1/(k + 1) and 2/|u| in size, so its slope is at most 1/2."""
    bound = min(1.0 / (order + 1.0), 2.0 / magnitude(a)[0]) + _SERIES
    if not a[1] - a[0] < 4.0:
        return -bound, bound
    value = elementary(operation, a[0] + 0.5 * (a[1] - a[0]), order, 0.0)
    reach = 0.25 * (a[1] - a[0]) + _SERIES
    return value - reach, value + reach


@kernel
def function_range(operation: int, a: Interval, order: float) -> Interval:
    """Any function of one argument. All are monotone between the turning points handled here."""
    if operation in (op.LOG, op.SQRT):
        a = meet(a, POSITIVE)
    elif operation == op.LOG1P:
        a = meet(a, (-1.0, math.inf))
    elif operation in (op.ASIN, op.ACOS):
        a = meet(a, (-1.0, 1.0))
    elif operation == op.COSH:
        a = magnitude(a)
    if not a[0] <= a[1]:
        return EMPTY
    if operation == op.SINC:
        return _sinc(operation, a, order)
    if operation == op.TAN and _passes(a, math.pi / 2, math.pi):
        return WHOLE
    ends = hull(_at(operation, a[0], order), _at(operation, a[1], order))
    if operation in (op.SIN, op.COS) and a[0] < a[1]:
        peak = math.pi / 2 if operation == op.SIN else 0.0
        low = -1.0 if _passes(a, peak + math.pi, 2 * math.pi) else ends[0]
        ends = (low, 1.0 if _passes(a, peak, 2 * math.pi) else ends[1])
    if operation in (op.SIN, op.COS, op.TANH, op.ERF):
        return meet(ends, (-1.0, 1.0))
    return ends if ends[1] > -math.inf else EMPTY  # the logarithm of 0 alone


@kernel
def _positive_power(base: Interval, exponent: Interval) -> Interval:
    """For a base that is not negative, the extremes are at the corners."""
    found = EMPTY
    if base[0] <= base[1]:
        for x in base:
            for y in exponent:
                value = math.pow(abs(x), y)
                if x == 1.0 or y == 0.0 or (x == 0.0 and y > 0.0):
                    found = hull(found, (value, value))
                else:
                    found = hull(found, (below(value, _LIBRARY), value * (1 + _LIBRARY) + TINY))
    return found


@kernel
def power(base: Interval, exponent: Interval) -> Interval:
    """A negative base has a power only where the exponent is whole."""
    if not exponent[0] <= exponent[1]:
        return EMPTY
    found = _positive_power(meet(base, POSITIVE), exponent)
    if base[0] < 0.0 and not exponent[1] // 1.0 < exponent[0]:
        size = _positive_power(meet((-base[1], -base[0]), POSITIVE), exponent)
        if exponent[0] < exponent[1] or exponent[0] % 2.0 == 0.0:
            found = hull(found, size)
        if exponent[0] < exponent[1] or exponent[0] % 2.0 == 1.0:
            found = hull(found, (-size[1], -size[0]))
    return found


@kernel
def angle(y: Interval, x: Interval) -> Interval:
    """atan2: the whole turn on its cut, and elsewhere with its extremes at the corners."""
    if not (y[0] <= y[1] and x[0] <= x[1]):
        return EMPTY
    if x[0] <= 0.0 and y[0] <= 0.0 <= y[1]:
        return -_ABOVE_PI, _ABOVE_PI
    found = EMPTY
    for height in y:
        for width in x:
            value = math.atan2(height, width)
            slack = 0.0 if height == 0.0 else abs(value) * _LIBRARY + TINY
            found = hull(found, (value - slack, value + slack))
    return found
