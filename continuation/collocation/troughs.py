"""Which states of a cycle to carry as logarithms, and the way back to the user's states."""

import math

import numpy as np
from scipy.sparse.csgraph import connected_components

from continuation.arrays import Booleans, Floats, Integers
from continuation.collocation.grid import Grid, node_phases
from continuation.collocation.log_field import ceilings
from continuation.collocation.logarithms import Logarithm, Logged, undone
from continuation.collocation.measures import TINY
from continuation.collocation.stiffness import arguments_at, jacobians_at
from continuation.model.field import Field
from continuation.results.cycle import Orbit

_DEEP = 1e-15  # of its peak: from such a trough on, a state costs less as a logarithm
_CRAMPED = 1e-6  # of its ceiling: so near it, the room that is left begins to lose digits
_SHALLOW = 1e-3  # it stays a logarithm, or joins one that it feeds, down to this
_BLURRED = 10.0  # e-folds above the level at which it was cut, a guess has few digits
_FEEDS = 1e-8  # of the fastest rate: a weaker link is a product with a state that was cut off
_UNDERFLOW = -745  # the logarithm of the least float
_DETAILED = 46  # e-folds below the peak, or 20 decades, within which a result keeps all its digits
_SAMPLES = 16  # in each interval, between which a logarithm is taken as linear
_CROWDED = 0.1  # of an e-fold and of a sample: a shorter interval would only add rounding


def deep_states(field: Field, values: Floats, free: Floats, already: Logged) -> Logged:
    """Those with deep troughs that cannot change sign. `values` are in the user's states.

    Their rates must vanish where they all do, and none may be negative where its own state does.
    """
    states, capped = values.reshape(field.size, -1), ceilings(field)
    low, high = states.min(axis=1), states.max(axis=1)
    chosen, deep = abs(low) < _SHALLOW * high, low < _DEEP * high
    if not (capped or chosen.any()):
        return ()
    deep[[each.state for each in already]] = True
    capped = {
        k: c for k, c in capped.items() if -_SHALLOW < low[k] / c < high[k] / c < 1 + _SHALLOW
    }
    for k, ceiling in capped.items():
        chosen[k] |= 1 - high[k] / ceiling < _SHALLOW
        deep[k] |= 1 - high[k] / ceiling < _CRAMPED

    def rates_without(indices: list[int]) -> Floats:
        emptied = np.where(chosen[:, None], abs(states), states)
        emptied[indices] = 0.0
        with np.errstate(all="ignore"):
            return field.value(arguments_at(field, emptied, free))

    while (chosen & deep).any():
        indices = np.flatnonzero(chosen).tolist()
        fed = np.count_nonzero(rates_without(indices), axis=1)
        failing = [k for k in indices if fed[k]]
        failing = failing or [k for k in indices if not (rates_without([k])[k] >= 0).all()]
        if not failing:
            return tuple(Logarithm(k, capped.get(k, math.inf)) for k in indices)
        chosen[failing] = False
    return ()


def restore_troughs(field: Field, log_field: Field, grid: Grid, u: Floats) -> None:
    """Put back, in u, what underflow, rounding or noise has cut from the logarithms of a guess.

    There a state no longer acts on the others, so its logarithm is the integral of its rate.
    """
    values, durations, rule = grid.values(u), grid.durations(u), grid.rule
    lost = np.zeros((field.size, grid.count), dtype=bool)
    for each in grid.logged:
        y = values[each.state]
        for gap in (y - y.min(), y.max() - y):
            if np.count_nonzero(gap == 0) > 1:  # a flat stretch
                lost[each.state] |= (gap < min(_BLURRED, np.ptp(y) / 2)).any(axis=0)
    if not lost.any():
        return
    _restore_ratios(field, grid, u, lost)
    phases, free = node_phases(rule, grid.mesh(u)).ravel(), grid.free(u)
    lags = [0.0, *(field.delays(free)[0] / grid.period(u) if field.lags else ())]
    orbit = grid.orbit(u)
    arguments = [orbit(phases - lag).T for lag in lags] + [np.outer(free, np.ones(len(phases)))]
    rates = log_field.value(np.vstack(arguments)).reshape(grid.shape)
    rises = np.zeros(grid.shape)
    rises[:, 1:] = np.linalg.inv(rule.slopes[1:, 1:]) @ (rates[:, 1:] * durations)
    for k in np.flatnonzero(lost.any(axis=1) & ~lost.all(axis=1) & np.isfinite(rises).all((1, 2))):
        order = np.roll(np.arange(grid.count), -lost[k].argmin())
        for run in np.split(order, np.flatnonzero(np.diff(lost[k, order])) + 1)[1::2]:
            first, last = grid.end(u, run[0] - 1)[k], values[k, 0, (run[-1] + 1) % grid.count]
            rise, shares = rises[k][:, run], durations[run] / durations[run].sum()
            rise += (last - first - (rule.ends @ rise).sum()) * np.outer(rule.nodes, shares)
            totals = rule.ends @ rise
            values[k][:, run] = first + totals.cumsum() - totals + rise
    _restore_ratios(field, grid, u, lost)  # integrating each state alone has let them drift


def _restore_ratios(field: Field, grid: Grid, u: Floats, lost: Booleans) -> None:
    """States that feed each other obey x′ = A(t) x in a trough, and follow A's Perron vector."""
    indices = np.array([each.state for each in grid.logged])
    flat, lost = grid.values(u).reshape(field.size, -1), np.tile(lost[indices], grid.shape[1])
    jacobians = jacobians_at(field, grid.states(u).reshape(flat.shape), grid.free(u))
    if jacobians is None or len(indices) < 2:
        return
    # What merely modulates a state's rate has that state as a factor, and so has no weight here.
    troughs = lost & (flat[indices] < flat[indices].max(axis=1, keepdims=True) - 2 * _BLURRED)
    for group in _groups(jacobians[:, indices][:, :, indices] * troughs.T[:, :, None]):
        members, places = indices[group], np.flatnonzero(troughs[group].any(axis=0))
        roots, vectors = np.linalg.eig(jacobians[np.ix_(places, members, members)])
        perron = abs(vectors[np.arange(len(roots)), :, roots.real.argmax(axis=1)]).T
        block = np.ix_(members, places)
        flat[block] = flat[block].max(axis=0) + np.log(
            np.maximum(perron / perron.max(axis=0), TINY)
        )


def _groups(jacobians: Floats) -> list[Integers]:
    """The sets of two or more states that feed each other at some of these points."""
    labels = connected_components((jacobians > _FEEDS * abs(jacobians).max()).any(axis=0))[1]
    groups = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
    return [group for group in groups if len(group) > 1]


def users_orbit(grid: Grid, u: Floats) -> Orbit:
    """The chain in the user's states, on a mesh fine enough to follow their exponentials."""
    if not grid.logged:
        return grid.orbit(u)
    cuts = np.arange(grid.count * _SAMPLES + 1) / _SAMPLES  # places, in intervals from the start
    knots, sampled = [cuts[:: _SAMPLES // 2]], _at(grid, u, cuts[None])[:, 0]
    for each in grid.logged:
        y = sampled[each.state]
        peak = min(y.max(), math.log(each.ceiling))
        deep = np.arange(peak - _DETAILED, _UNDERFLOW - grid.rule.degree, -grid.rule.degree / 2)
        levels = np.append(deep[::-1], peak + np.arange(1 - _DETAILED, _DETAILED / 2))
        passed = np.searchsorted(levels, y)
        counts = abs(np.diff(passed))
        cell = np.repeat(np.arange(len(counts)), counts)
        order = np.arange(len(cell)) - (counts.cumsum() - counts)[cell]
        level = levels[np.minimum(passed[cell], passed[cell + 1]) + order]
        knots.append(cuts[cell] + (level - y[cell]) / (y[cell + 1] - y[cell]) / _SAMPLES)
    places = np.unique(np.concatenate(knots))
    rises = [abs(np.diff(np.interp(places, cuts, sampled[each.state]))) for each in grid.logged]
    crowded = np.flatnonzero(np.max([*rises, _SAMPLES * np.diff(places)], axis=0) < _CROWDED)
    places = np.delete(places, np.minimum(crowded + 1, len(places) - 2))
    inside = places[:-1] + np.linspace(0, 1, grid.rule.degree + 1)[:, None] * np.diff(places)
    values = undone(_at(grid, u, inside), grid.logged)
    mesh = np.interp(places, np.arange(grid.count + 1), grid.mesh(u))
    return Orbit(mesh, np.ascontiguousarray(values.transpose(2, 1, 0)))


def _at(grid: Grid, u: Floats, places: Floats) -> Floats:
    source = np.minimum(places.astype(np.int64), grid.count - 1)
    return grid.resampled(u, source, places - source)
