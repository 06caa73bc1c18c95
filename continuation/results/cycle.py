"""A periodic orbit."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from continuation.arrays import Complexes, Floats
from continuation.model.language.syntax import clean_name
from continuation.results.in_time import in_time
from continuation.results.point import Point, inside_domain

_ROUNDING = 1e-12  # of a state's size: the least error of its extremes
_SCAN = 24  # samples in each interval, in the search for the extreme of a defined quantity
_ZOOM, _ZOOMS = 65, 3  # then so many round the best, so often: the value is quadratic in the miss


def lagrange_basis(nodes: Floats, at: Floats) -> Floats:
    """The weights, along a new last axis, that interpolate values at the nodes to any points."""
    gaps = nodes[:, None] - nodes + np.eye(len(nodes))
    offsets = np.add.outer(-nodes, at)
    basis = np.ones_like(offsets)
    basis[1:] = offsets[:-1].cumprod(axis=0)
    basis[:-1] *= offsets[:0:-1].cumprod(axis=0)[::-1]
    return np.asarray(np.moveaxis(basis, 0, -1) / gaps.prod(axis=1))


@dataclass(frozen=True, eq=False)
class Orbit:
    """A continuous, periodic, piecewise polynomial of the phase in [0, 1].

    `values[i, j]` is the state vector at the j-th of degree + 1 equally spaced phases from
    `mesh[i]` to `mesh[i + 1]`.
    """

    mesh: Floats
    values: Floats

    @property
    def degree(self) -> int:
        return int(self.values.shape[1]) - 1

    def __call__(self, phase: ArrayLike) -> Floats:
        """The states at any phases, along a new last axis."""
        wrapped = np.asarray(phase, dtype=float) % 1.0
        interval = np.clip(np.searchsorted(self.mesh, wrapped, "right") - 1, 0, len(self.mesh) - 2)
        local = (wrapped - self.mesh[interval]) / np.diff(self.mesh)[interval]
        basis = lagrange_basis(np.arange(self.degree + 1) / self.degree, local)
        return np.asarray((basis[..., None, :] @ self.values[interval])[..., 0, :])


@dataclass(eq=False, repr=False, slots=True, kw_only=True)
class Cycle(Point):
    """A periodic orbit. `cycle(t)` gives its states at any times; `cycle[name]` is at t = 0.

    `log_multipliers` are the complex logarithms of the Floquet multipliers, the trivial one
    included, by falling modulus. `eigenvalues` holds the Floquet exponents. `lowest` and `highest`
    are the extremes of each state, which `min` and `max` give by name.
    """

    period: float
    orbit: Orbit
    log_multipliers: Complexes
    lowest: Floats
    highest: Floats

    def __call__(self, time: ArrayLike) -> Floats:
        return self.orbit(np.asarray(time, dtype=float) / self.period)

    def __getitem__(self, name: str) -> float:
        if not self.base.delays or clean_name(str(name)) not in self.base.quantities:
            return Point.__getitem__(self, name)
        return float(in_time(self.model, clean_name(str(name)), self, np.zeros(1))[0])

    @property
    def multipliers(self) -> Complexes:
        """The Floquet multipliers; infinite where one is beyond floating point."""
        angle = self.log_multipliers.imag
        values = np.zeros(len(angle), dtype=complex)
        with np.errstate(over="ignore", invalid="ignore"):
            size = np.exp(self.log_multipliers.real)
            values.real = size * np.cos(angle)
            values.imag = np.where(angle % np.pi == 0, 0.0, size * np.sin(angle))
        return values

    @property
    def min(self) -> Mapping[str, float]:
        return _Extremes(self, self.lowest, -1.0)

    @property
    def max(self) -> Mapping[str, float]:
        return _Extremes(self, self.highest, 1.0)

    @property
    def feasible(self) -> bool:
        # An orbit that hugs an edge may overstep it by its own error.
        margin = np.maximum(self.error, _ROUNDING) * np.maximum(abs(self.lowest), abs(self.highest))
        margin = np.minimum(margin, (self.highest - self.lowest) / 2)
        extremes = np.array([self.lowest + margin, self.highest - margin])
        return bool(inside_domain(self.base, extremes).all())

    @property
    def name(self) -> None:
        return None

    def _summary(self) -> list[str]:
        spans = zip(self.base.states[:4], self.lowest, self.highest, strict=False)
        ranges = [f"{name} in [{low:.5g}, {high:.5g}]" for name, low, high in spans]
        return [f"period={self.period:.8g}", *ranges]


class _Extremes(dict[str, float]):
    """Those of the states. That of a defined quantity is found when it is asked for."""

    def __init__(self, cycle: Cycle, values: Floats, sign: float) -> None:
        super().__init__(zip(cycle.base.states, values.tolist(), strict=True))
        self._cycle, self._sign = cycle, sign

    def __missing__(self, name: str) -> float:
        cycle, name = self._cycle, clean_name(str(name))
        if name in self:
            return self[name]
        if name not in cycle.base.quantities:
            return cycle[name]  # a constant, or an error that suggests a name
        knots, model = cycle.orbit.mesh * cycle.period, cycle.model
        times = np.interp(
            np.arange(_SCAN * (len(knots) - 1) + 1) / _SCAN, np.arange(len(knots)), knots
        )
        times = np.concatenate([[times[-2] - cycle.period], times[:-1], times[:1] + cycle.period])
        for _ in range(_ZOOMS):
            values = self._sign * in_time(model, name, cycle, times)
            best = 1 + int(values[1:-1].argmax())
            times = np.linspace(times[best - 1], times[best + 1], _ZOOM)
        return float(self._sign * values[best])
