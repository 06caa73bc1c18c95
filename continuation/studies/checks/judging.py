"""From one entry to its verdicts."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from continuation.errors import ContinuationError
from continuation.results.diagram import Diagram
from continuation.results.point import Point
from continuation.results.remarks import faults
from continuation.results.verdicts import Value, Verdict
from continuation.studies.checks.computations import Candidates, Computations
from continuation.studies.checks.entries import Claim, Entry, Subject
from continuation.studies.checks.quantities import R0_NAMES, evaluate, is_model_name, quantity_of
from continuation.studies.checks.ranges import along, in_range
from continuation.studies.reproduction import reproduction_number

_UNFINISHED = "the computation is incomplete, so something may have been missed"

_SEMI_STABLE = "unstable in the whole space; it attracts from the feasible side"


class Judged(NamedTuple):
    verdicts: list[Verdict]
    point: Point | None = None  # the one that they are about


def judge(entry: Entry, computations: Computations) -> Judged:
    """A computation that fails leaves its verdicts undecided, with the reason."""
    try:
        if entry.subject is Subject.PARAMETERS:
            return Judged([_of_parameters(entry, claim) for claim in entry.claims])
        if entry.subject in (Subject.RANGE, Subject.ALONG):
            whole = computations.diagram_for(entry)
            return Judged([_of_diagram(entry, claim, whole) for claim in entry.claims])
        candidates = computations.candidates(entry)
    except ContinuationError as error:
        return Judged([_verdict(entry, claim, None, None, str(error)) for claim in entry.claims])
    if not candidates.points:
        return Judged([_of_nothing(entry, claim, candidates) for claim in entry.claims])
    options = [Judged(_of_point(entry, point, candidates), point) for point in candidates.points]
    best = min(options, key=partial(_misfit, entry))
    if candidates.complete:
        return best
    doubt = "this is the nearest one found, and there may be others"
    noted = [replace(v, note=v.note or doubt) if v.agrees is False else v for v in best.verdicts]
    return Judged(noted, best.point)


def _verdict(
    entry: Entry, claim: Claim, value: Value, agrees: bool | None, note: str = ""
) -> Verdict:
    printed = claim.printed.text if claim.printed else None
    note = note or (entry.note if claim is entry.claims[-1] else "")
    agrees = agrees if claim.printed else None
    return Verdict(entry.label, claim.quantity, printed, value, agrees, claim.recorded, note)


def _compared(
    entry: Entry, claim: Claim, compute: Callable[[], Value], point: Point | None = None
) -> Verdict:
    def formula(text: str) -> float:
        blank = np.zeros(len(entry.model.states))
        return evaluate(point, text) if point else float(entry.model.evaluate(text, blank))

    try:
        value = compute()
    except ContinuationError as error:
        return _verdict(entry, claim, None, None, str(error))
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return _verdict(entry, claim, None, None, "it is not defined at these values")
    agrees = claim.printed.agrees(value, formula) if claim.printed else None
    return _verdict(entry, claim, value, agrees, " ".join(point.flags) if point else "")


def _of_parameters(entry: Entry, claim: Claim) -> Verdict:
    model, name = entry.model, claim.expression
    if name in R0_NAMES and not is_model_name(model, name):
        return _compared(entry, claim, lambda: reproduction_number(model))
    return _compared(entry, claim, lambda: float(model.evaluate(name, np.zeros(len(model.states)))))


def _unless_incomplete(entry: Entry, claim: Claim, value: Value, complete: bool) -> Verdict:
    if complete:
        return _compared(entry, claim, lambda: value)
    return _verdict(entry, claim, value, None, _UNFINISHED)


def _of_diagram(entry: Entry, claim: Claim, whole: Diagram) -> Verdict:
    compute = along if entry.subject is Subject.ALONG else in_range
    value = compute(entry, claim.expression, whole)
    # A family of cycles that failed says nothing of equilibria.
    families = [branch for branch in whole.branches if branch.kind == "cycles"]
    theirs = {text for b in families for text in (*b.notes, *(end.message for end in b.ends))}
    complete = whole.complete or (isinstance(value, str) and set(faults(whole.notes)) <= theirs)
    return _unless_incomplete(entry, claim, value, complete)


def _counts(entry: Entry, claim: Claim) -> bool:
    return claim.expression == "count" and not is_model_name(entry.model, "count")


def _of_nothing(entry: Entry, claim: Claim, candidates: Candidates) -> Verdict:
    absent = "infeasible" if entry.subject is Subject.EQUILIBRIUM else "no such point"
    if not candidates.complete:
        return _verdict(entry, claim, None, None, "none was found, but one may have been missed")
    return _compared(entry, claim, lambda: 0 if _counts(entry, claim) else absent)


def _of_point(entry: Entry, point: Point, candidates: Candidates) -> list[Verdict]:
    verdicts, spectrum = [], point.eigenvalues.tolist()
    for claim in entry.claims:
        name = claim.expression
        if _counts(entry, claim):
            count = len(candidates.points)
            verdicts.append(_unless_incomplete(entry, claim, count, candidates.complete))
        elif name == "eigenvalues" and not is_model_name(entry.model, name):
            verdicts.append(_compared(entry, claim, partial(_take, spectrum, claim), point))
        else:
            verdict = _compared(entry, claim, partial(quantity_of, point, name), point)
            verdicts.append(_in_the_whole_space(verdict, point))
    return verdicts


def _in_the_whole_space(verdict: Verdict, point: Point) -> Verdict:
    """A point that attracts from the feasible side alone is also rightly called unstable."""
    semi_stable = point.details.get("attracts") == "feasible side"
    called_unstable = (verdict.printed or "").strip().casefold() == "unstable"
    if semi_stable and called_unstable and verdict.computed == "stable":
        return replace(verdict, computed="unstable", agrees=True, note=_SEMI_STABLE)
    return verdict


def _take(spectrum: list[complex], claim: Claim) -> Value:
    """Remove and return the eigenvalue nearest to the printed one, or else the rightmost."""
    if not spectrum:
        return "no further eigenvalue"
    printed = claim.printed
    value = min(spectrum, key=lambda z: abs(z - printed.target)) if printed else spectrum[0]
    spectrum.remove(value)
    if printed and printed.relation == "±" and value.conjugate() in spectrum:
        spectrum.remove(value.conjugate())
    return value if value.imag else value.real


def _misfit(entry: Entry, judged: Judged) -> tuple[float, int, float]:
    """Of several points, the entry is about the nearest in its parameter, then the most alike."""
    away, wrong, gaps = 0.0, 0, 0.0
    for claim, verdict in zip(entry.claims, judged.verdicts, strict=True):
        if claim.printed and claim.printed.real and isinstance(verdict.computed, float | complex):
            target = claim.printed.target
            gap = abs(verdict.computed - target)
            away += gap if claim.expression in entry.over else 0.0
            gaps += gap / (abs(verdict.computed) + abs(target) or 1.0)
        wrong += verdict.agrees is False
    if entry.near is not None and entry.over and judged.point:
        away = abs(judged.point[next(iter(entry.over))] - entry.near)
    return away, wrong, gaps
