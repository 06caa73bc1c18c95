"""Axes for branches, whose limits are not dragged along by a branch that runs to infinity."""

from collections.abc import Sequence

import numpy as np

from continuation.arrays import Floats
from continuation.pictures.plots.quantities import varying
from continuation.pictures.plots.scene import Scale, finite, fitted
from continuation.pictures.typeset.names import Name
from continuation.results.branch import Branch
from continuation.results.diagram import Diagram
from continuation.results.kinds import Kind, Reason

_BULK = (0.15, 0.85)  # quantiles, weighted by the share of the parameter range
_DECADES = 1e3  # values this far apart get a logarithmic axis, if a parameter has one
_RUNAWAY = (Reason.UNBOUNDED, Reason.SINGULAR)
_SLOWING = (Reason.HOMOCLINIC, Reason.SNIC, Reason.MAX_PERIOD)


def branch_scale(
    results: Sequence[Branch | Diagram],
    name: str,
    branches: Sequence[Branch],
    values: Sequence[Sequence[Floats]],
    infeasible: bool,
    more: Sequence[Floats] = (),
) -> Scale:
    """The axis of a quantity, given its arrays on each branch and any `more` values to show."""
    logarithmic = {p for each in (*results, *branches) for p in each.settings.get("log") or ()}
    if name in results[0].over:
        ends = [end for result in results for end in result.over[name]]
        return Scale(Name(name), min(ends), max(ends), name in logarithmic and min(ends) > 0)
    shown = list(more)
    for branch, arrays in zip(branches, values, strict=True):
        for array in arrays:
            drawn = array if infeasible else np.where(branch.feasible, array, np.nan)
            shown.append(_bulk(branch, drawn, logarithmic) if _runs_away(branch, name) else drawn)
    every = finite(shown)
    wide = len(every) > 0 and every.max() > _DECADES * every.min() > 0
    return fitted(Name(name), shown, log=bool(logarithmic) and wide)


def _runs_away(branch: Branch, name: str) -> bool:
    reasons = [end.reason for end in branch.ends]
    if name in varying(branch.model):
        return any(reason in _RUNAWAY for reason in reasons)
    if name == "period":
        return any(reason in _RUNAWAY + _SLOWING for reason in reasons)
    return True  # coefficients and R0 have poles anywhere


def _bulk(branch: Branch, values: Floats, logarithmic: set[str]) -> Floats:
    """The values, less those far beyond what the branch takes over most of its range."""
    steps = sum(
        abs(np.diff(Scale(p, low, high, p in logarithmic).fraction(branch[p])))
        for p, (low, high) in branch.over.items()
    )
    present = np.isfinite(values)
    weights = np.nan_to_num(np.append(steps, 0) + np.append(0, steps))[present]
    located = [p.kind not in (Kind.REGULAR, branch.kind) for p in branch[1:-1]]
    special = values[1:-1][located]
    if present.sum() < 4:
        return values
    if not weights.sum() > 1e-9:  # a vertical line: every scale is as good as another
        return np.append(special, values[present][np.argsort(abs(values[present]))[:4]])
    kept = values[present]
    low, high = np.quantile(kept, _BULK, weights=weights, method="inverted_cdf")
    span = high - low
    # A side is cut only where that gains much room.
    floor = low - span if kept.min() < low - 4 * span else -np.inf
    ceiling = high + span if kept.max() > high + 4 * span else np.inf
    return np.append(special, np.clip(kept, floor, ceiling))
