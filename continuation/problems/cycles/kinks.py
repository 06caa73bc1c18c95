"""Cycles of piecewise models. The mesh crowds round a kink, but has no point exactly on it."""

import numpy as np

from continuation.arrays import Floats
from continuation.model.field import Field
from continuation.results.cycle import Orbit

KINK_ERROR = 1e-4  # the estimate for smooth cycles can miss a kink near the end of an interval
KINK = (
    "The cycle crosses a switch of the equations, where collocation loses its order. Trust its "
    "period and extremes to about four digits and its multipliers to two; if the rates jump there, "
    "the multipliers are wrong."
)


def crosses_switch(field: Field, orbit: Orbit, period: float, free: Floats) -> bool:
    """Whether some guard takes both signs along the cycle."""
    inside = np.linspace(0, 1, 3 * orbit.degree, endpoint=False)[:, None]
    phases = (orbit.mesh[:-1] + inside * np.diff(orbit.mesh)).ravel()
    lags = [0.0, *(field.delays(free)[0] if field.lags else ())]
    states = [orbit(phases - lag / period).T for lag in lags]
    guards = field.guard_values(np.vstack([*states, np.outer(free, np.ones(len(phases)))]))
    return bool(((guards.min(axis=1) < 0) & (guards.max(axis=1) > 0)).any())
