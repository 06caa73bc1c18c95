"""Where to look for equilibria that exist only in a sliver of the range.

A rate of 1e-6 and one of 1e-3 can give different worlds, though both are near 0 in a linear range.
"""

import math

from continuation.core.settings import NARROWEST, Axis

_ODD = 0.437  # keeps the rungs off round numbers, where special points like to be
_DECADES = round(-math.log10(NARROWEST))
_EVERY_DECADE_TO = 7  # and every other one beyond
_BESIDE = 1e-6  # of the range: a bound that cannot be searched on is searched this near


def rungs(axis: Axis) -> list[float]:
    """The bounds, and a value in each decade: of a logarithmic range, or of the way to a bound.

    The decades towards a bound end where the parameter is within a tenth of it.
    """
    if axis.log:
        count = min(math.ceil(math.log10(axis.high / axis.low)), 2 * _DECADES)
        return [*(axis.at((k + _ODD) / count) for k in range(count)), axis.low, axis.high]
    width, values = axis.high - axis.low, []
    decades = [*range(1, _EVERY_DECADE_TO), *range(_EVERY_DECADE_TO, _DECADES, 2)]
    for bound, inward in ((axis.low, 1), (axis.high, -1)):
        offsets = (_ODD * width / 10**k for k in decades)
        values += [bound + inward * offset for offset in offsets if offset > abs(bound) / 10]
    return [*values, axis.low, axis.high]


def beside(axis: Axis, bound: float) -> float:
    """A value just inside a bound."""
    return axis.at(_ODD * _BESIDE if bound == axis.low else 1 - _ODD * _BESIDE)
