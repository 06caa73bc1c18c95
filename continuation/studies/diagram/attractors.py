"""Cycles that no Hopf point in the range leads to, sought by simulation where nothing is stable."""

from collections.abc import Sequence

import numpy as np

from continuation.core.settings import Settings
from continuation.model.model import Model
from continuation.results.branch import Branch
from continuation.results.diagram import Diagram
from continuation.results.identity import typical_sizes
from continuation.results.point import Point
from continuation.results.regimes import Regime
from continuation.studies.diagram.families import cycle_families

_MOST_STATES = 40
_MOST_TRIES = 4
_NARROW = 0.02  # of the range


def with_stray_cycles(
    model: Model,
    equilibria: Sequence[Branch],
    families: Sequence[Branch],
    settings: Settings,
    *,
    doublings: int,
    max_period: float | None,
) -> list[Branch]:
    """The families, and those that trajectories reach where all else known is an unstable state."""
    found, tried = list(families), list[float]()
    (axis,) = settings.axes
    # A family that stopped short would be followed a second time.
    while len(tried) < _MOST_TRIES and not any(end.failed for b in found for end in b.ends):
        rows = Diagram(model, settings.over, (*equilibria, *found)).regimes()
        gaps = [
            row
            for row in rows
            if _unexplained(row)
            and row.high - row.low > _NARROW * axis.scale(row.low)
            and not any(row.low <= value <= row.high for value in tried)
        ]
        if not gaps or len(model.states) > _MOST_STATES:
            break
        source = _source(equilibria, axis.name, gaps[0])
        tried.append(gaps[0].low if source is None else source[axis.name])
        from continuation.studies.diagram.settling import cycle_reached

        if source and (cycle := cycle_reached(source, typical_sizes(equilibria), settings)):
            found = cycle_families(
                [cycle], settings, doublings=doublings, max_period=max_period, known=found
            )
    return found


def _unexplained(row: Regime) -> bool:
    words = {word for each in row.equilibria.values() for word in each}
    return words == {"unstable"} and not row.cycles


def _source(equilibria: Sequence[Branch], name: str, row: Regime) -> Point | None:
    """Near the middle of a regime, the equilibrium with most states present and modes unstable."""
    middle, half = (row.low + row.high) / 2, (row.high - row.low) / 2
    inside = [p for b in equilibria for p in b if abs(p[name] - middle) < 0.7 * half]
    return max(
        (point for point in inside if point.unstable_count and point.feasible),
        key=lambda p: (p.unstable_count > 1, np.count_nonzero(p.state), -abs(p[name] - middle)),
        default=None,
    )
