"""Interval arithmetic with outward rounding.

An interval is a pair (low, high) and stands for the real numbers between them, so an infinite end
means "unbounded" and 0 times anything is 0. A pair of NaN is the empty set. Every result contains
the values of the operation wherever it is defined. Exact zeros stay exact, which is how a state
is proved to lie on an invariant zero.
"""

import math
import sys
from typing import TypeAlias

from continuation.jit import kernel

Interval: TypeAlias = tuple[float, float]

EMPTY = (math.nan, math.nan)
WHOLE = (-math.inf, math.inf)
POSITIVE = (0.0, math.inf)
NEGATIVE = (-math.inf, 0.0)
ULP = sys.float_info.epsilon
HUGE = sys.float_info.max
TINY = 1e-290  # stands for every smaller magnitude but 0, which keeps clear of subnormal numbers


@kernel
def below(x: float, error: float) -> float:
    """A lower bound of a number that was computed as x with this relative error."""
    if x > TINY:
        return (x if x < HUGE else HUGE) * (1.0 - error)
    if x >= 0.0:
        return 0.0
    return -TINY if x > -TINY / 2 else x * (1.0 + error)


@kernel
def _sum_below(a: float, b: float) -> float:
    total = a + b
    part = total - a
    if (a - (total - part)) + (b - part) >= 0.0:  # the exact rounding error, by Knuth's TwoSum
        return total
    return below(total, ULP)


@kernel
def _product(a: float, b: float) -> float:
    """a*b, which is 0 only if a factor is."""
    if a == 0.0 or b == 0.0:
        return 0.0
    product = a * b
    return math.copysign(TINY, product) if abs(product) < TINY else product


@kernel
def meet(a: Interval, b: Interval) -> Interval:
    low = a[0] if a[0] > b[0] else b[0]
    high = a[1] if a[1] < b[1] else b[1]
    return (low, high) if low <= high and a[0] <= a[1] else EMPTY


@kernel
def hull(a: Interval, b: Interval) -> Interval:
    if not b[0] <= b[1]:
        return a
    return a[0] if a[0] < b[0] else b[0], a[1] if a[1] > b[1] else b[1]


@kernel
def add(a: Interval, b: Interval) -> Interval:
    return _sum_below(a[0], b[0]), -_sum_below(-a[1], -b[1])


@kernel
def subtract(a: Interval, b: Interval) -> Interval:
    return add(a, (-b[1], -b[0]))


@kernel
def multiply(a: Interval, b: Interval) -> Interval:
    if not (a[0] <= a[1] and b[0] <= b[1]):
        return EMPTY
    low, high = _product(a[0], b[0]), _product(a[1], b[1])
    if a[0] < 0.0 or b[0] < 0.0:
        left, right = _product(a[0], b[1]), _product(a[1], b[0])
        low, high = min(low, high, left, right), max(low, high, left, right)
    return below(low, ULP), -below(-high, ULP)


@kernel
def magnitude(a: Interval) -> Interval:
    if a[0] < 0.0 < a[1]:
        return 0.0, max(-a[0], a[1])
    return (abs(a[0]), abs(a[1])) if a[0] >= 0.0 else (abs(a[1]), abs(a[0]))


@kernel
def divide(a: Interval, b: Interval) -> Interval:
    if b[0] == 0.0 and b[1] == 0.0:
        return EMPTY
    if b[0] < 0.0 < b[1]:
        return multiply(a, WHOLE)
    low = -math.inf if b[1] == 0.0 else below(1.0 / b[1], ULP)
    high = math.inf if b[0] == 0.0 else -below(-1.0 / b[0], ULP)
    return multiply(a, (low, high))


@kernel
def factor(product: Interval, other: Interval, known: Interval) -> Interval:
    """The x in `known` for which x*other can lie in `product`."""
    if other[0] <= 0.0 <= other[1] and product[0] <= 0.0 <= product[1]:
        return known
    found = EMPTY
    for side in (POSITIVE, NEGATIVE):  # apart, so that the gap round a pole is kept
        part = meet(other, side)
        if part[0] <= part[1]:
            found = hull(found, meet(known, divide(product, part)))
    return found
