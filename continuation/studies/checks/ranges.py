"""What holds all through a range of a parameter, read from its diagram."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from continuation.results.diagram import Diagram
from continuation.results.kinds import Kind
from continuation.results.point import stability_word
from continuation.studies.checks.computations import matches, special_points
from continuation.studies.checks.entries import Entry
from continuation.studies.checks.printed import Printed
from continuation.studies.checks.quantities import evaluate, is_model_name


def in_range(entry: Entry, quantity: str, whole: Diagram) -> str | int:
    """A named equilibrium's cell in the table of regimes, or the number of points of a kind."""
    parameter, (low, high) = next(iter(entry.over.items()))
    if entry.between:
        thresholds = whole.regimes().thresholds
        low, high = (_meant(end, (low, *thresholds, high)) for end in entry.between)
    if quantity not in entry.model.equilibria:
        return sum(
            low <= point[parameter] <= high for point in special_points(entry, whole, quantity)
        )
    rows = [row for row in whole.regimes() if row.low < high and row.high > low]
    return _in_turn(row[quantity] for row in rows) or "an empty range"


def _meant(end: Printed, thresholds: Sequence[float]) -> float:
    """The threshold that a printed end of a range stands for, or else the end as printed."""
    nearest = min(thresholds, key=lambda threshold: abs(threshold - end.target))
    return nearest if end.real and end.real.holds(nearest) else end.target.real


def _in_turn(words: Iterable[str]) -> str:
    return ", then ".join(dict.fromkeys(words))


def along(entry: Entry, quantity: str, whole: Diagram) -> str:
    """The stability of an equilibrium wherever it is feasible, or how a quantity moves on it."""
    (parameter,) = entry.over
    steps = [
        step
        for branch in whole.branches
        if branch.kind == "equilibria"
        for step in pairwise(p if p.feasible and matches(p, entry.at) else None for p in branch)
    ]
    points = sorted({p for step in steps for p in step if p}, key=lambda point: point[parameter])
    if not points:
        return "infeasible"
    if quantity == "stability" and not is_model_name(entry.model, quantity):
        words = [stability_word(point) for point in points if point.kind is Kind.REGULAR]
        return _in_turn([word for word in words if word != "neutral"] or words)
    values = {point: evaluate(point, quantity) for point in points}
    slopes = {
        np.sign((values[b] - values[a]) * (b[parameter] - a[parameter]))
        for a, b in steps
        if a and b and abs(values[b] - values[a]) > 1e-9 * abs(values[a])
    } - {0}
    return (
        "turns"
        if len(slopes) > 1
        else "rises"
        if 1 in slopes
        else "falls"
        if slopes
        else "constant"
    )
