"""Every family of cycles that can be reached from some Hopf points or cycles, each once."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from continuation.collocation.budget import Budget
from continuation.core.branches import interrupted
from continuation.core.settings import Settings
from continuation.errors import SpectrumError, StartError
from continuation.problems.cycles.births import doubled
from continuation.problems.cycles.ends import SETTLED
from continuation.problems.cycles.run import family
from continuation.results.branch import Branch, End
from continuation.results.cycle import Cycle
from continuation.results.identity import same_point, typical_sizes
from continuation.results.kinds import Kind, Reason
from continuation.results.point import Point, place

_CROSSINGS = (Kind.PERIOD_DOUBLING, Kind.CYCLE_BRANCH_POINT)
_MOST_SWITCHES = 16  # a homoclinic orbit to a saddle-focus has infinitely many families near it
_HOPF_WORK = 2e7  # the budget of a family from a Hopf point
_SWITCHED_WORK = 4e6  # that of any other
_ALL_SWITCHED_WORK = 3e6  # the total after which no other is begun
_SYMMETRIC = (
    "Several modes turn critical together at {}, as symmetry can force, so other families may "
    "begin there too. Find them with simulate, or break the symmetry slightly."
)


def cycle_families(
    starts: Sequence[Point],
    settings: Settings,
    *,
    doublings: int,
    max_period: float | None = None,
    known: Sequence[Branch] = (),
) -> list[Branch]:
    """The families, switching at their branch points and through so many period doublings.

    Shorter periods come first, and a note says what the limits on switching left out. Those
    `known` already lead the list, and are not followed again.
    """
    found = list(known)
    pending: list[tuple[Point, int, int | None]] = [(point, 0, None) for point in starts]
    omitted: defaultdict[int, list[Point]] = defaultdict(list)
    switches = work = 0
    while pending:
        pending.sort(key=lambda entry: getattr(entry[0], "period", 0.0))
        start, depth, parent = pending.pop(0)
        if _too_long(start, max_period) or _covered(start, found, parent):
            continue
        if parent is not None:
            if (
                switches == _MOST_SWITCHES
                or work > _ALL_SWITCHED_WORK
                or _in_tail(start, found[parent], settings)
            ):
                omitted[parent].append(start)
                continue
            switches += 1
        budget = Budget(_HOPF_WORK if parent is None else _SWITCHED_WORK)
        branch = _family_from(start, settings, max_period, budget)
        if _is_multiple(start):
            branch = replace(branch, notes=(*branch.notes, _SYMMETRIC.format(place(start))))
        found.append(branch)
        work += 0 if parent is None else budget.spent
        if interrupted(branch):
            break
        for point in branch.special() if len(branch) > 1 else ():
            deeper = depth + (point.kind is Kind.PERIOD_DOUBLING)
            if point.kind in _CROSSINGS and deeper <= doublings:
                pending.append((point, deeper, len(found) - 1))
    return [_with_omissions(branch, omitted[index]) for index, branch in enumerate(found)]


def _is_multiple(start: Point) -> bool:
    if isinstance(start, Cycle):
        return start.branching == "degenerate"
    omega = start.coefficients["omega"]
    return bool((abs(start.eigenvalues - 1j * omega) < 1e-6 * omega).sum() > 1)


def _in_tail(point: Point, branch: Branch, settings: Settings) -> bool:
    """Whether it is one of the endless points at which a family winds round its limit."""
    (axis,) = settings.axes
    name, close = axis.name, SETTLED * axis.scale(point[axis.name])
    tails = [e for e in branch.ends if e.reason in (Reason.HOMOCLINIC, Reason.MAX_PERIOD)]
    return "coincides" in point.details or any(
        abs(point[name] - e.point[name]) < close for e in tails
    )


def _too_long(start: Point, max_period: float | None) -> bool:
    if isinstance(start, Cycle):
        period = start.period * (2 if start.kind is Kind.PERIOD_DOUBLING else 1)
    else:
        period = math.tau / start.coefficients["omega"]
    return max_period is not None and period * (1 + 1e-3) > max_period


def _family_from(
    start: Point, settings: Settings, max_period: float | None, budget: Budget
) -> Branch:
    try:
        return family(start, settings, max_period, budget=budget)
    except (StartError, SpectrumError) as error:
        end = End(Reason.NO_CONVERGENCE, start, str(error))
    except KeyboardInterrupt:
        end = End(Reason.INTERRUPTED, start, f"Interrupted before the cycles from {place(start)}.")
    return Branch(start.model, "cycles", settings.over, (start,), (end, end), settings.record())


def _with_omissions(branch: Branch, starts: Sequence[Point]) -> Branch:
    if not starts:
        return branch
    note = (
        f"The families that leave {len(starts)} of its special points, from {place(starts[0])} on, "
        "were not followed. Pass those points to continue_cycles, or give max_period."
    )
    return replace(branch, notes=(*branch.notes, note))


def _covered(start: Point, found: Sequence[Branch], parent: int | None) -> bool:
    """Whether the family that would be followed from here is among those found."""
    wanted, sizes = start, abs(start.state)
    for branch in found:  # generous, since a state that is zero here is so only to within its error
        sizes = np.maximum(sizes, 100 * typical_sizes([branch]))
    if isinstance(start, Cycle) and start.kind is Kind.PERIOD_DOUBLING:
        wanted = doubled(start)
    for index, branch in enumerate(found):
        if index == parent or len(branch) == 1:
            continue
        ends = [end.point for end in branch.ends]
        candidates: list[Point]
        if parent is None:
            candidates = [
                end.limit for end in branch.ends if end.reason is Reason.HOPF and end.limit
            ]
        elif start.kind is Kind.PERIOD_DOUBLING:
            candidates = ends
        else:
            candidates = branch.special(Kind.CYCLE_BRANCH_POINT)
            if any(start is end.point for end in found[parent].ends):
                # Two sides of one pitchfork end here, and the family through it is still missing.
                candidates = [point for point in candidates if point not in ends]
        if any(same_point(wanted, point, sizes, branch.over) for point in candidates):
            return True
    return False
