"""Collocation for delay equations (Engelborghs, Luzyanina, in 't Hout and Roose).

With the orbit x as a function of the phase s, at each Gauss point of an interval of duration h

    D·v − h f(x(s), x(s − τ₁/T), ..., p) = 0,

where delayed phases wrap round the cycle. They also move with the period and with a free delay:
∂x(s − τ/T) = x′(s − τ/T) (τ ∂log T − ∂τ)/T. The system is sparse, but not banded.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from continuation.arrays import Floats, Integers
from continuation.collocation.conditions import Rows
from continuation.collocation.grid import Grid, Rule, node_phases
from continuation.collocation.measures import TINY
from continuation.collocation.monodromy import Unrolled, mended_multipliers, plain_multipliers
from continuation.collocation.scheme import ACCURATE, Analysis
from continuation.errors import ModelError
from continuation.model.field import Field

_BORDER = 1e-2  # the size of the dense rows: as pivots they would fill the factors
_ILL_CONDITIONED = 1e-5  # a trivial multiplier further than this from 1
_LOST = 1e-2  # and so far from 1 that it may not be the trivial one at all
_LEAST_DAMPING = 10.0  # the -log of the false multiplier that a stiff state may leave
_SPARE = 1.5  # asked for beyond that, as room for the next steps
_MOST_LAPS = 1e6  # a delay of more periods than this means that Newton's method has gone astray
_POINTS_PER_RADIAN = 4

_STIFF = (
    "A state decays too fast for the mesh, which adds a false multiplier inside the unit circle."
)


class _Readings(NamedTuple):
    """Where each delay reads the orbit, indexed [delay, node, interval]."""

    interval: Integers
    laps: Integers  # how many periods back
    weights: Floats  # of that interval's values, along a last axis
    states: Floats  # with the state as the second index
    slopes: Floats  # their derivatives by phase


def _readings(values: Floats, grid: Grid, mesh: Floats, lags: Floats) -> _Readings:
    phases = node_phases(grid.rule, mesh) - lags[:, None, None]
    laps = -np.floor(phases)
    phases += laps
    interval = np.minimum(mesh.searchsorted(phases, "right"), grid.count) - 1
    widths = np.diff(mesh)[interval]
    weights = grid.rule.basis((phases - mesh[interval]) / widths)
    read = values.transpose(2, 0, 1)[interval]
    states = np.einsum("djikl,djil->dkji", read, weights)
    slopes = np.einsum("djikl,djil->dkji", read, weights @ grid.rule.slopes / widths[..., None])
    return _Readings(interval, laps.astype(np.int64), weights, states, slopes)


class DelayedScheme:
    """The `Scheme` of a delay equation. Equations are numbered like the values.

    The past of a chain is its own end, so it is periodic by construction: of the conditions only
    the timing row is read.
    """

    most_pins = 1

    def __init__(self, field: Field) -> None:
        self._field = field
        self._tape, self._rows, columns = field.jacobian_tape
        # For each entry of the Jacobian: 0 for the present, then the delays, then the parameters.
        self._block = np.minimum(columns // field.size, field.lags + 1)
        self._columns = columns - self._block * field.size

    def linearise(
        self, u: Floats, grid: Grid, scale: Floats, rows: Rows, normals: Floats,
        forcing: Floats | None = None,
    ) -> Floats | None:  # fmt: skip
        if not grid.closed or rows.integrals is not None:
            raise ModelError("With delays, only periodic solutions can be computed.")
        evaluated = self._evaluate(u, grid)
        if evaluated is None:
            return None
        readings, residual, extras = evaluated
        if forcing is not None:
            residual[:, 1:] = -forcing[:, 1:]
        size, free = grid.size, len(normals)
        sizes = np.ones(len(u))
        sizes[:size] = np.broadcast_to(scale[:, None], grid.shape).ravel()
        lines, columns, laps, entries = self._entries(grid, readings)
        self._unrolled = Unrolled(lines, columns, laps, entries * sizes[columns] / sizes[lines])
        borders = np.vstack([np.append(rows.windows.ravel(), rows.timing[0, :-1]), normals]) * sizes
        shrink = _BORDER / abs(borders).max(axis=1)
        extras = extras.reshape(-1, size) / sizes[:size]
        self._factors = _factored(self._unrolled, extras, borders * shrink[:, None])
        if self._factors is None:
            return None
        self._sizes, self._log_units = sizes, float(np.log(shrink).sum())
        sides = np.zeros((len(u), 1 + free))
        sides[:size, 0] = -residual.ravel() / sizes[:size]
        sides[size, 0] = -rows.timing[0, -1] * shrink[0]
        sides[size + 1 :, 1:] = np.diag(shrink[1:])
        vectors = np.ascontiguousarray(self._factors.solve(sides).T * sizes)
        return vectors if np.isfinite(vectors).all() else None

    def _evaluate(self, u: Floats, grid: Grid) -> tuple[_Readings, Floats, Floats] | None:
        """The residuals, and their derivatives by log T and by each free parameter."""
        field, values, rule, n = self._field, grid.values(u), grid.rule, self._field.size
        period, durations, free = grid.period(u), grid.durations(u), grid.free(u)
        delays, delay_slopes = field.delays(free)
        if not (period > 0 and (abs(delays) < _MOST_LAPS * period).all() and math.isfinite(period)):
            return None
        readings = _readings(values, grid, grid.mesh(u), delays / period)
        z = np.empty((len(field.arguments), *grid.shape[1:]))
        z[:n], z[len(z) - len(free) :] = values, free[:, None, None]
        z[n : len(z) - len(free)] = readings.states.reshape(-1, *grid.shape[1:])
        outputs = self._tape(field.pack(z.reshape(len(z), -1))).reshape(-1, *grid.shape[1:])
        self._rates = outputs[:n]
        jacobian = self._jacobian = outputs[n : n + len(self._rows)] * durations

        residual = rule.slopes @ (values - values[:, :1]) - durations * self._rates
        residual[:, 0] = values[:, 0] - np.roll(rule.ends @ values, 1, axis=1)
        extras = np.zeros((1 + len(free), *grid.shape))
        extras[0] = -durations * self._rates
        shifts = np.column_stack([delays, -delay_slopes]) / period
        for entry, row, block, column in zip(
            jacobian, self._rows, self._block, self._columns, strict=True
        ):
            if block > field.lags:
                extras[1 + column, row] -= entry
            elif block:
                moved = entry * readings.slopes[block - 1, column]
                extras[:, row] -= shifts[block - 1, :, None, None] * moved
        extras[:, :, 0] = 0.0
        return readings, residual, extras

    def _entries(
        self, grid: Grid, readings: _Readings
    ) -> tuple[Integers, Integers, Integers, Floats]:
        """The derivatives by the values: their rows, columns, laps and sizes."""
        rule, place = grid.rule, np.arange(grid.size).reshape(grid.shape)
        rows, columns, present = self._rows, self._columns, self._block == 0
        late = ~present & (self._block <= self._field.lags)
        lag, jacobian = self._block[late] - 1, self._jacobian[:, 1:]
        read = place[self._columns[late, None, None], :, readings.interval[lag, 1:]]
        before, wraps = np.roll(place, 1, axis=2), np.arange(grid.count) == 0
        collocated = place[:, 1:]
        parts: list[tuple[Any, ...]] = [
            (place[:, 0], place[:, 0], 0, 1.0),
            (place[:, :1], before, wraps, -rule.ends[:, None]),
            (place[:, 1:, None], place[:, None], 0, rule.slopes[1:, :, None]),
            (collocated[rows[present]], collocated[columns[present]], 0, -jacobian[present]),
            (
                collocated[rows[late], :, :, None], read, readings.laps[lag, 1:, :, None],
                -jacobian[late, :, :, None] * readings.weights[lag, 1:],
            ),
        ]  # fmt: skip
        flat = [[each.ravel() for each in np.broadcast_arrays(*part)] for part in parts]
        rows, columns, laps, entries = map(np.concatenate, zip(*flat, strict=True))
        return rows, columns, laps, entries

    def analyse(self, u: Floats, grid: Grid, scale: Floats) -> Analysis:
        damping, loops = self._strengths(grid)
        logs, doubt = plain_multipliers(self._unrolled)
        if doubt > _ILL_CONDITIONED:
            mended = self._mended_multipliers(u, grid, damping)
            logs, doubt = mended if mended[1] < doubt or doubt > _LOST else (logs, doubt)
        for law in self._field.laws:
            gaps = abs(np.array(logs) + law.rate * grid.period(u))
            if gaps.min(initial=math.inf) < _LOST:
                logs.pop(int(gaps.argmin()))
        # The trivial multiplier samples the error of those of its size, and of all smaller ones.
        doubts = [doubt * math.exp(-min(log.real, 0.0)) for log in logs]
        demand, stiff = _demand(damping, loops, grid.rule)
        flags = (_STIFF,) if stiff else ()
        sign, size = _determinant(self._factors)
        pieces = np.full(grid.count, 2.0) if doubt > ACCURATE else None
        floor = np.zeros(scale.shape)
        return Analysis(logs, doubts, sign, size - self._log_units, floor, demand, flags, pieces)

    def _mended_multipliers(
        self, u: Floats, grid: Grid, damping: Floats
    ) -> tuple[list[complex], float]:
        self._evaluate(u, grid)  # a slow orbit's velocity feels even the last correction
        velocity = self._rates.ravel() / self._sizes[: grid.size]
        intervals = np.arange(grid.size) % grid.count
        logs, defects, rounding = mended_multipliers(self._unrolled, velocity, intervals)
        # Only the mean of the defect over an interval moves a multiplier, and damping lessens it.
        defects = defects.reshape(grid.shape)
        drift = (grid.rule.weights @ defects + np.roll(defects[:, 0], -1, axis=1)) / (1 + damping)
        return logs, float(np.linalg.norm(drift)) + rounding  # their signs vary

    def _strengths(self, grid: Grid) -> tuple[Floats, Floats]:
        """Times each interval's duration: the states' own decay rates, and all the other links."""
        n, own = self._field.size, (self._block == 0) & (self._rows == self._columns)
        links = ~own & (self._block <= self._field.lags)
        mean, damping = grid.rule.weights @ self._jacobian, np.zeros((n, grid.count))
        damping[self._rows[own]] = np.maximum(-mean[own], 0.0)
        loops = np.zeros((n, n, grid.count))
        np.add.at(loops, (self._rows[links], self._columns[links]), abs(mean[links]))
        return damping, loops


def _demand(damping: Floats, loops: Floats, rule: Rule) -> tuple[Floats, bool]:
    """The parts into which to cut each interval, and whether a state is too stiff as it is.

    The orbit may be smoother than its perturbations. Those that matter oscillate no faster than
    the loops between states can drive them, and get a few collocation points for each radian.
    """
    degree = rule.degree
    gains = (loops / np.hypot(1.0, damping / 2)[:, None]).transpose(2, 0, 1)
    demand = abs(np.linalg.eigvals(gains)).max(axis=1) * _POINTS_PER_RADIAN / degree
    if rule.damps:
        return demand, False
    # Over an interval with |λ|h large, Gauss collocation damps by only exp(−2m(m+1)/|λ|h).
    damped = np.minimum(damping, 2 * degree * (degree + 1) / (damping + TINY)).sum(axis=1)
    weakest = damped[damping.sum(axis=1) > 2 * _LEAST_DAMPING].min(initial=math.inf)
    return np.maximum(
        demand, math.sqrt(_SPARE * _LEAST_DAMPING / weakest)
    ), weakest < _LEAST_DAMPING


def _factored(core: Unrolled, extras: Floats, borders: Floats) -> Any:
    """The LU factors of the core, wrapped round, with the columns `extras` and rows `borders`."""
    size, order = extras.shape[1], borders.shape[1]
    (extra, beside), (border, below) = extras.nonzero(), borders.nonzero()
    entries = np.concatenate([core.entries, extras[extra, beside], borders[border, below]])
    rows = np.concatenate([core.rows, beside, size + border])
    columns = np.concatenate([core.columns, size + extra, below])
    if not np.isfinite(entries).all():
        return None
    try:
        matrix = sparse.csc_array((entries, (rows, columns)), shape=(order, order))
        return splu(matrix)
    except RuntimeError:  # it is singular
        return None


def _determinant(factors: Any) -> tuple[float, float]:
    """The sign and logarithm of a determinant, from sparse LU factors."""
    pivots, order = factors.U.diagonal(), factors.perm_r[factors.perm_c.argsort()].tolist()
    swaps = int(np.count_nonzero(pivots < 0))
    for place in range(len(order)):
        while (other := order[place]) != place:
            order[place], order[other] = order[other], other
            swaps += 1
    return (-1.0) ** swaps, float(np.log(abs(pivots)).sum())
