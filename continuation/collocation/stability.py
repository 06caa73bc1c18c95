"""On which side of the unit circle each multiplier lies, given its error.

Let e bound the relative error of a multiplier μ. It is inside if |μ|(1 + e) < 1, and outside if
|μ| > 1 + e, unless e is so large that μ may be nothing but noise.
Otherwise its side is not known, and then

  - it is *held* on the side where the family last had it, so that noise makes no bifurcation,
    and a true crossing is found where the multiplier comes out on the other side;
  - or it is *neutral*, if e is small and no side is to be expected: the family has had it on the
    circle all along, as under a first integral, or it is one of a pair that has met there.
    So it is too, but doubtfully, on the first cycle of a family.

Stability, the ledger of unstable modes, the test functions and the flags all follow from this.
"""

import math
from typing import NamedTuple

import numpy as np

_SHARP = 1e-3  # an error up to which "on the unit circle" is a finding, and not a failure
_NOISE = 3.0  # bounds are generous: pure noise, whose error is its size, has a larger one
_ESCAPE = 30.0  # times its error: how far a multiplier that was always 1 must go to be believed
_AGREE = 0.1  # two log multipliers further apart than this may be near by chance
_BARELY = 1e-300  # the least distance from the circle at which a multiplier is held
_HELD_AT = 1.0  # and the greatest, in log |μ|, unless it is computed to be further out


class Sides(NamedTuple):
    """`logs` are those of the multipliers as judged: a neutral one has the real part 0 exactly.

    unstable, neutral   how many are outside the circle, and on it
    at_one     how many have been 1 all along the family, as first integrals make them
    decided    whether the side of each was known
    doubtful   whether the cycle's stability rests on one that is held, and may be far off
    """

    logs: list[complex]
    unstable: int
    neutral: int
    at_one: int
    decided: bool
    doubtful: bool


def judge(logs: list[complex], doubts: list[float], before: Sides | None) -> Sides:
    """`doubts` are the relative errors, and `before` the sides on a neighbouring cycle."""
    if before is not None and before.at_one:
        conserved = sorted(range(len(logs)), key=lambda index: abs(logs[index]))[: before.at_one]
        doubts = [doubt * (_ESCAPE if i in conserved else 1) for i, doubt in enumerate(doubts)]
    unknown, outside = [], 0
    for index, log in enumerate(logs):
        doubt = doubts[index]
        if doubt < _NOISE and log.real > math.log1p(doubt):
            outside += 1
        elif not log.real < -math.log1p(doubt):
            unknown.append(index)
    if not unknown:
        return Sides(logs, outside, 0, 0, True, False)
    judged, unstable, neutral, doubtful = list(logs), outside, 0, False
    verified = outside > 0
    for index in sorted(unknown, key=lambda index: -logs[index].real):
        log, doubt = logs[index], doubts[index]
        side = _expected_side(log, doubt, before, unstable, neutral)
        # To stay on a side takes less than to change it: being further out than the error.
        confirmed = side * log.real > math.log1p(doubt)
        if not confirmed:
            judged[index] = complex(_held(log.real, doubt, side), log.imag)
        unstable, neutral = unstable + (side > 0), neutral + (side == 0)
        verified |= confirmed
        doubtful |= not (confirmed or doubt < _SHARP)
    at_one = sum(abs(logs[index]) <= 2 * doubts[index] for index in unknown)
    at_one = min(at_one, before.at_one if before else neutral * (not doubtful))
    return Sides(judged, unstable, neutral, at_one, False, doubtful and not verified)


def _expected_side(
    log: complex, doubt: float, before: Sides | None, unstable: int, neutral: int
) -> int:
    """1, 0 or -1, where so many multipliers have been counted as unstable and neutral already."""
    paired = 0 < abs(log.imag) < math.pi
    if doubt < _SHARP and (before is None or before.neutral or paired):
        return 0
    if before is None:
        return int(log.real > math.log1p(doubt))  # a guess would be held, and end in a false point
    return 1 if unstable < before.unstable else 0 if neutral < before.neutral else -1


def _held(size: float, doubt: float, side: int) -> float:
    """A log |μ| on that side, which reaches 0 as the multiplier becomes known on the other."""
    if side > 0:
        furthest = size + math.log1p(doubt)
    else:
        furthest = size - math.log1p(doubt) if doubt < _NOISE else -math.inf
    return side * max(_BARELY, min(max(_HELD_AT, side * size), side * furthest))


def compared(logs: list[complex], doubts: list[float], others: list[complex]) -> list[float]:
    """The errors, lowered where the multipliers of another mesh agree better than they suggest.

    An estimate from one mesh takes the worst case, which an ill-conditioned cycle seldom is.
    """
    if not others:
        return doubts
    gaps = np.subtract.outer(logs, others)
    gaps = np.hypot(gaps.real, np.minimum(abs(gaps.imag), 2 * math.pi - abs(gaps.imag))).min(axis=1)
    return list(
        np.where(gaps < _AGREE, np.minimum(doubts, np.expm1(gaps.clip(0, 1))), doubts).tolist()
    )


def absolute_error(logs: list[complex], doubts: list[float]) -> float:
    """The largest error of any multiplier, relative to its size only where that is above 1."""
    worst = 0.0
    for log, doubt in zip(logs, doubts, strict=True):
        error = doubt if log.real >= 0 or doubt == math.inf else doubt * math.exp(log.real)
        worst = error if error > worst else worst
    return worst
