"""The orbit diagram: local maxima of each state over the ranges in which motion is irregular."""

from collections.abc import Sequence

import numpy as np

from continuation.arrays import Floats
from continuation.integration.flight import Flight
from continuation.results.regimes import Regime
from continuation.results.trajectory import Trajectory
from continuation.studies.attractors.voyage import FLIGHT_COST
from continuation.studies.diagram.witness import Witness

_COLUMNS = 300  # over the whole range: about one for each point of width in a printed figure
_OVERRUN = 3.0  # of the work aimed at, should the columns be dearer than the one tried
_MAXIMA = 60  # in each column
_STEPS, _MOST_STRETCHES = 700, 30
_TOLERANCE = 1e-5  # a dot's width is far more
_MOST_STATES = 20
_FADED = 0.05  # of the swings of the irregular motion: the trajectory has gone to rest instead


def local_maxima(witness: Witness, rows: Sequence[Regime], allowed: float) -> dict[str, Floats]:
    """For each state, rows of the parameter and a maximum. `allowed` is the work to aim at."""
    axis, budget, states = witness.axis, witness.budget, witness.model.states[:_MOST_STATES]
    found: dict[str, list[Floats]] = {state: [] for state in states}
    ranges = _joined([(row.low, row.high) for row in rows if row.irregular])
    widths = [(high - low) / axis.scale((low + high) / 2) for low, high in ranges]
    spent = budget.spent
    _column(witness, next(iter(witness.irregular)))
    density = min(_COLUMNS, allowed / ((budget.spent - spent) * sum(widths) + 1))
    for (low, high), width in zip(ranges, widths, strict=True):
        count = max(round(density * width), 1)
        for value in (np.geomspace if axis.log else np.linspace)(low, high, 2 * count + 1)[1::2]:
            if budget.spent - spent > _OVERRUN * allowed:
                break
            for state, heights in zip(states, _column(witness, value), strict=False):
                found[state].append(np.column_stack([np.full(len(heights), value), heights]))
    return {state: np.concatenate(parts) for state, parts in found.items() if parts}


def _joined(ranges: list[tuple[float, float]]) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for low, high in ranges:
        joined.append((joined.pop()[0] if joined and joined[-1][1] == low else low, high))
    return joined


def _column(witness: Witness, value: float) -> list[Floats]:
    """From where the nearest irregular trajectory ended; the first third is left to settle."""
    fate = witness.irregular[min(witness.irregular, key=lambda other: abs(other - value))]
    model = witness.model.with_parameters({witness.axis.name: value})
    flight = Flight(model, fate.last, _TOLERANCE, sizes=witness.reach.sizes)
    heights: list[list[Floats]] = [[] for _ in model.states[:_MOST_STATES]]
    for _ in range(_MOST_STRETCHES):
        stretch = flight.advance(_STEPS, flight.time + 1e3 * fate.duration)
        swings = np.ptp(stretch.states[len(stretch.t) // 2 :], axis=0)
        if stretch.stop or (swings < _FADED * np.ptp(fate.extremes, axis=0)).all():
            heights = []
            break
        trajectory = Trajectory(model, stretch.t, stretch.states, stretch.rates)
        for index, each in enumerate(heights):
            each.append(_maxima(trajectory, index))
        if max(sum(map(len, each)) for each in heights) > 1.5 * _MAXIMA:
            break
    witness.budget.spent += 1.5 * FLIGHT_COST * flight.work  # with finding the maxima
    columns = [np.concatenate(each) for each in heights]
    return [column[len(column) // 3 :][-_MAXIMA:] for column in columns]


def _maxima(trajectory: Trajectory, index: int) -> Floats:
    rates, times = trajectory.rates[:, index], trajectory.t
    before = np.flatnonzero((rates[:-1] > 0) & (rates[1:] <= 0))
    share = rates[before] / (rates[before] - rates[before + 1])
    at = np.minimum(times[before] + share * (times[before + 1] - times[before]), times[-1])
    return trajectory(at)[:, index]
