"""What the changes of sign along a family of cycles mean.

A multiplier that passes 1 is a fold, unless the determinant of the bordered system changes sign
with it, which is a branch point. The parameter's share of the tangent is never consulted: along a
canard or near a homoclinic orbit it is rounding.
"""

import math
from dataclasses import replace

import numpy as np

from continuation.arrays import Floats
from continuation.collocation.frame import Frame
from continuation.collocation.logarithms import slopes
from continuation.core.span import Unresolved
from continuation.core.system import Crossing, Event, Node
from continuation.problems.cycles import ends
from continuation.problems.cycles.solver import CycleSolver
from continuation.results.branch import Branch, End
from continuation.results.cycle import Cycle, Orbit
from continuation.results.kinds import Kind, Reason
from continuation.results.point import place

_CRITICAL = 1e-3  # a special point has a log multiplier this close to where it should be
BLIND = 0.5  # with more relative error than this, not even the sign of a multiplier is known
_ON_AXIS = 0.05  # the angle within which a critical multiplier counts as 1 or -1
_REAL = 1e-4  # the angle within which a pair of multipliers is a double real one
_APART = 5e-4  # steps are shortened this far to separate a fold from a branch point
_STANDING = 1e-2  # the share of a step below which the parameter or the period stands still
_NEARLY_HALVED = 1e-3  # of the swings: the two turns of a cycle at the doubling that it came from
_HALVED = 1e-6  # and those of a cycle that is the shorter one, to the accuracy of both
_ON_BOUND = 1e-7  # of the range: as near as branch points are located
_WILD = 5.0  # a log multiplier so large that no trajectory stays near the cycle for a period
_SLIPPED = "The family met its parent before here, at a place not located."
_TWIN = "coincides"
_UNSEEN = (
    "Stability changes here, but the multipliers are too inaccurate to show the critical one. "
    "The period is less certain than the parameter."
)


def with_twins(branch: Branch) -> Branch:
    """The branch with both of any two special points that rounding cannot separate."""
    points = []
    for point in branch.points:
        points.append(point)
        if _TWIN in point.details:
            kind, details = Kind(point.details[_TWIN]), {_TWIN: str(point.kind)}
            points.append(replace(point, kind=kind, details=details, tangent=None))
    return replace(branch, points=tuple(points))


def named(solver: CycleSolver, crossing: Crossing[Frame]) -> Event[Frame] | None:
    node, tests = crossing.node, crossing.tests
    critical = [log for log, _ in _critical(node.data)]
    at_one = any(abs(log.imag) < _ON_AXIS for log in critical)
    if "branch" in tests:
        return _branch_point(solver, crossing, at_one)
    if "unit" in tests:
        if (end := _given_up(solver, crossing.before, node, solver.target ** (1 / 3))) is not None:
            return Event(end.point, end)
        twin = Kind.PERIOD_DOUBLING if "flip" in tests else None
        return Event(_special(solver, crossing, Kind.CYCLE_FOLD, at_one, twin))
    if "flip" in tests:
        seen = any(abs(log.imag) > math.pi - _ON_AXIS for log in critical)
        return Event(_special(solver, crossing, Kind.PERIOD_DOUBLING, seen))
    if crossing.change % 2 and (kind := _emerged(crossing)) is not None:
        return Event(_special(solver, crossing, kind, seen=False))
    if not critical or not crossing.change or crossing.change % 2:
        return None
    angle = abs(critical[0].imag)
    if min(angle, math.pi - angle) < _REAL:  # two pass 1 or -1 together, as symmetry can force
        kind = Kind.CYCLE_BRANCH_POINT if angle < 1 else Kind.PERIOD_DOUBLING
        return Event(replace(_special(solver, crossing, kind), details={"branching": "degenerate"}))
    return Event(replace(_special(solver, crossing, Kind.TORUS), coefficients={"angle": angle}))


def _special(
    solver: CycleSolver,
    crossing: Crossing[Frame],
    kind: Kind,
    seen: bool = True,
    twin: Kind | None = None,
) -> Cycle:
    """`seen` says that the critical multiplier was; `twin` is a second point at this place."""
    cycle = solver.cycle(crossing.node.u, crossing.node.data, kind)
    beside_stable = min(crossing.before.rates[0], crossing.after.rates[0]) < 0
    return replace(
        cycle,
        error=max(cycle.error, crossing.error, _uncertainty(crossing)),
        flags=(*cycle.flags, _UNSEEN) if beside_stable and not seen else cycle.flags,
        details={_TWIN: str(twin)} if twin else {},
    )


def _branch_point(
    solver: CycleSolver, crossing: Crossing[Frame], at_one: bool
) -> Event[Frame] | None:
    """What a change of sign of the bordered determinant means.

    If a multiplier crosses 1 with it, another family crosses this one. If not, this family
    turns: as the side of a pitchfork, where parameter and period both stand still, or at a
    fold too near the branch point to have been told apart from it.
    """
    node, before, grid = crossing.node, crossing.before, crossing.node.data.grid
    if (end := _on_parent(solver, node, before, _NEARLY_HALVED)) is not None:
        return Event(end.point, end)
    if (end := _on_conserving_bound(solver, node)) is not None:
        return Event(end.point, end)
    crosses, turns = "unit" in crossing.tests, _turns(crossing)
    # A critical multiplier can be too swift to see only beside another, large one.
    hidden = len(node.rates) > 1 and (crosses or turns)
    if not (at_one or hidden):
        return None
    stretch, pace = grid.stretch(node.u, node.tangent), node.tangent[-1] * node.weights[-1]
    pitchfork_side = at_one and not crosses and max(abs(stretch), abs(pace)) < _STANDING
    beside_fold = turns and not crosses and not pitchfork_side
    if beside_fold and np.linalg.norm((crossing.after.u - before.u) * before.weights) > _APART:
        raise Unresolved
    twin = Kind.CYCLE_FOLD if beside_fold else None
    point = _special(solver, crossing, Kind.CYCLE_BRANCH_POINT, at_one, twin)
    point = replace(point, tangent=_stored_tangent(node, point.orbit))
    if not pitchfork_side:
        return Event(point)
    message = f"The family ends at {place(point)}: beyond, it would repeat its own mirror image."
    return Event(point, End(Reason.BIFURCATION, point, message))


def _on_conserving_bound(solver: CycleSolver, node: Node[Frame]) -> End | None:
    """The end on a bound where a sum of states becomes conserved, as at a birth rate of 0.

    The cycles of other totals cross the family there, but nothing happens within the range.
    """
    (axis,), field = solver.settings.axes, solver.field
    bound = min((axis.low, axis.high), key=lambda bound: abs(bound - node.u[-1]))
    on_bound = abs(bound - node.u[-1]) * node.weights[-1] < _ON_BOUND
    if not on_bound or axis.name not in field.model.parameters:
        return None
    if len(field.model.with_parameters({axis.name: bound}).conserved) <= len(field.laws):
        return None
    cycle = solver.cycle(node.u, node.data, Kind.CYCLE_BRANCH_POINT)
    stable = not cycle.unstable_count
    cycle = replace(cycle, free={axis.name: bound}, kind=Kind.REGULAR, stable=stable)
    message = f"Reached {axis.name} = {bound:g}, where a sum of states is conserved."
    return End(Reason.BOUND, cycle, message)


def _on_parent(
    solver: CycleSolver, node: Node[Frame], before: Node[Frame], closeness: float
) -> End | None:
    """The end of a doubled family whose two turns have become one and the same."""
    cycle = solver.cycle(node.u, node.data)
    if not ends.repeats(cycle, 2, closeness):
        return None
    if ends.repeats(solver.cycle(before.u, before.data), 2, _HALVED):
        return None
    message = f"The family ends at {place(cycle)}, on a period doubling of half its period."
    return End(Reason.BIFURCATION, replace(cycle, stable=False), message)


def _given_up(
    solver: CycleSolver, before: Node[Frame], node: Node[Frame], closeness: float
) -> End | None:
    """The end of a very unstable doubled family that has come close to its parent.

    Beside a large multiplier the mesh's error ε parts the two, and puts a fold ε^(1/3) away.
    """
    if node.rates[0] < _WILD or (end := _on_parent(solver, node, before, closeness)) is None:
        return None
    earlier, now = (ends.mismatch(solver.cycle(n.u, n.data), 2) for n in (before, node))
    return replace(end, point=replace(end.point, error=closeness)) if now < earlier else None


def returned(solver: CycleSolver, before: Node[Frame], node: Node[Frame]) -> End | None:
    """The end of a doubled family that no located point has shown, since it slipped past it."""
    if (end := _given_up(solver, before, node, _NEARLY_HALVED)) is not None:
        return end
    if (end := _on_parent(solver, node, before, _HALVED)) is None:
        return None
    error = float(max(abs(node.u[-1] - before.u[-1]) * node.weights[-1], _NEARLY_HALVED))
    flags = end.point.flags if node.rates[0] > _WILD else (*end.point.flags, _SLIPPED)
    return replace(end, point=replace(end.point, error=error, flags=flags))


def _turns(crossing: Crossing[Frame]) -> bool:
    return bool(crossing.before.tangent[-1] * crossing.after.tangent[-1] < 0)


def _critical(frame: Frame) -> list[tuple[complex, float]]:
    """The multipliers that are seen to be on the unit circle, nearest first, with their errors."""
    triples = zip(frame.analysis.logs, frame.analysis.doubts, frame.doubts, strict=True)
    seen = [
        (log, likely) for log, likely, most in triples
        if abs(log.real) < max(_CRITICAL, min(most, BLIND))
    ]  # fmt: skip
    return sorted(seen, key=lambda pair: abs(pair[0].real))


def _emerged(crossing: Crossing[Frame]) -> Kind | None:
    """The point that a multiplier passed while it was held, where the tests could not show it."""
    before, after = crossing.before.data.sides, crossing.after.data.sides
    if before is None or after is None or before.decided:
        return None
    falling = sorted(after.logs, key=lambda log: -log.real)
    angle = abs(falling[min(before.unstable, after.unstable, len(falling) - 1)].imag)
    return {0.0: Kind.CYCLE_FOLD, math.pi: Kind.PERIOD_DOUBLING}.get(angle)


def _uncertainty(crossing: Crossing[Frame]) -> float:
    """How far along the step the error of the critical multiplier could move its crossing."""
    before, after, critical = crossing.before, crossing.after, _critical(crossing.node.data)
    length = float(np.linalg.norm((after.u - before.u) * before.weights))
    if not critical:
        return length
    pairs = list(zip(before.rates.tolist(), after.rates.tolist(), strict=False))
    # A multiplier that only touches the circle, or goes through it and out again, shows no rise.
    rise = max((abs(b - a) for a, b in pairs if (a > 0) != (b > 0)), default=math.inf)
    return length * min(1.0, critical[0][1] / rise)


def _stored_tangent(node: Node[Frame], orbit: Orbit) -> Floats:
    """The changes of the values of the node's orbit, of its log period and of its parameter."""
    grid = node.data.grid
    change = grid.orbit(node.u, node.tangent).values
    if grid.logged:
        inside = np.linspace(0, 1, orbit.degree + 1)
        phases = orbit.mesh[:-1, None] + np.diff(orbit.mesh)[:, None] * inside
        stretching = slopes(grid.orbit(node.u)(phases).T, grid.logged).T
        change = grid.orbit(node.u, node.tangent)(phases) * stretching
    return np.append(change, [grid.stretch(node.u, node.tangent), node.tangent[-1]])
