"""A family of cycles in one parameter.

A multiplier that passes 1 is a fold, unless the determinant of the bordered system changes sign
with it, which is a branch point. The parameter's share of the tangent is never consulted: along a
canard or near a homoclinic orbit it is rounding.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from continuation.arrays import Floats
from continuation.collocation.adaptive import any_normals
from continuation.collocation.frame import Frame
from continuation.collocation.predictor import extrapolated, plain_step
from continuation.collocation.solver import BRISK, PATIENT
from continuation.collocation.stability import judge
from continuation.core.span import Unresolved
from continuation.core.system import Crossing, Event, Node, Test
from continuation.problems.cycles import ends
from continuation.problems.cycles.infinite_period import at_infinite_period
from continuation.problems.cycles.periodic_system import PeriodicSystem
from continuation.problems.cycles.signals import signals, unit_without
from continuation.problems.cycles.solver import CycleSolver
from continuation.results.branch import Branch, End
from continuation.results.cycle import Cycle
from continuation.results.kinds import Kind, Reason
from continuation.results.point import place

_CRITICAL = 1e-3  # a special point has a log multiplier this close to where it should be
_BLIND = 0.5  # with more relative error than this, not even the sign of a multiplier is known
_ON_AXIS = 0.05  # the angle within which a critical multiplier counts as 1 or -1
_REAL = 1e-4  # the angle within which a pair of multipliers is a double real one
_APART = 5e-4  # steps are shortened this far to separate a fold from a branch point
_STANDING = 1e-2  # the share of a step below which the parameter or the period stands still
_NEARLY_HALVED = 1e-3  # of the swings: the two turns of a cycle at the doubling that it came from
_HALVED = 1e-6  # and those of a cycle that is the shorter one, to the accuracy of both
_FAINT = 1e-5  # the least factor on a test function, which keeps it above the locator's noise
_ON_BOUND = 1e-7  # of the range: as near as branch points are located
_TRIES = 3  # of a step, after which the fault is sought in the node that it starts from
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


def _turns(crossing: Crossing[Frame]) -> bool:
    return bool(crossing.before.tangent[-1] * crossing.after.tangent[-1] < 0)


def _holds_one(normal: Floats) -> bool:
    """Whether a corrector keeps a parameter at its value, as on a bound or a mark."""
    return bool(np.count_nonzero(normal) == 1)


def _blind(frame: Frame) -> bool:
    """Whether some multiplier outside the unit circle may have either sign."""
    assert frame.sides is not None
    pairs = zip(frame.sides.logs, frame.analysis.doubts, strict=True)
    return any(log.real > 0 and doubt > _BLIND for log, doubt in pairs)


def _critical(frame: Frame) -> list[tuple[complex, float]]:
    """The multipliers that are seen to be on the unit circle, nearest first, with their errors."""
    triples = zip(frame.analysis.logs, frame.analysis.doubts, frame.doubts, strict=True)
    seen = [
        (log, likely) for log, likely, most in triples
        if abs(log.real) < max(_CRITICAL, min(most, _BLIND))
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


class CycleSystem(PeriodicSystem):
    tests = (Test("branch", singular=True), Test("unit"), Test("flip"), Test("period"))

    def __init__(self, solver: CycleSolver, max_period: float | None = None) -> None:
        super().__init__(solver)
        self.max_period = max_period
        self._run: Sequence[Node[Frame]] = ()
        self._folds: list[Node[Frame]] = []  # the first node after each

    def correct(self, guess: Floats, normal: Floats, near: Node[Frame]) -> Node[Frame] | None:
        step, most = plain_step(guess, normal, near), BRISK if len(near.tests) else PATIENT
        near.data.tries += step > 0
        if step and near.data.tries == _TRIES and self._polished(near):
            guess, normal = near.u + step * near.tangent, near.tangent * near.weights**2
        guess = extrapolated(near, step) if step and near.data.history else guess
        solution = self.solver.newton(guess, normal[None], near.data, most, stepping=step > 0)
        if solution is None or (effort := self.effort(solution, near)) == math.inf:
            return None
        solution.frame.step = step
        tangent, length = self.tangent_from(solution.directions[0], near)
        if math.isnan(tangent[-1]) or ends.collapses(self.solver, solution.u, near):
            return None
        frame, sides = solution.frame, near.data.sides
        # Between two cycles whose sides are known a zero is certain, and the bare values place it.
        if not step and len(near.tests) and sides and sides.decided and not _holds_one(normal):
            frame.sides = judge(frame.analysis.logs, [0.0] * len(frame.analysis.logs), sides)
        return self._node(solution.u, tangent, near, frame, length, effort)

    def _polished(self, node: Node[Frame]) -> bool:
        """Take the lag out of a node, in place.

        Its tangent has not seen the last correction. Beside a branch point that can turn it so
        far that every step from it, however short, seems to bend.
        """
        solution = self.solver.newton(node.u, (node.tangent * node.weights**2)[None], node.data)
        if solution is None:
            return False
        tangent = self.tangent_from(solution.directions[0], node)[0]
        if math.isnan(tangent[-1]):
            return False
        node.u, node.tangent, node.data.history = solution.u, tangent, ()
        return True

    def inspect(self, u: Floats, tangent: Floats, near: Node[Frame]) -> Node[Frame]:
        solution = self.solver.inspect(u, (tangent * near.weights**2)[None], near.data)
        if solution is None:
            raise Unresolved
        return self._node(u, tangent, near, solution.frame, 1.0, 0.0)

    def heading(self, u: Floats, frame: Frame) -> Floats | None:
        solution = self.solver.inspect(u, any_normals(self.solver.weights(u, frame), 1), frame)
        return None if solution is None else np.asarray(solution.directions[0])

    def _node(
        self,
        u: Floats,
        tangent: Floats,
        near: Node[Frame],
        frame: Frame,
        length: float,
        effort: float,
    ) -> Node[Frame]:
        """`length` turns the determinant into that of the system bordered by the tangent."""
        analysis = frame.analysis
        sides, before = frame.sides or frame.judge(None), near.data.sides
        rates, unit, flip = signals(sides.logs)
        if before is not None and before.at_one != sides.at_one:
            unit = 0.0  # it is another function from here on
        elif sides.at_one:
            unit, flip = unit_without(analysis.logs, sides.at_one), signals(analysis.logs).flip
        if len(rates) > 1 and len(near.rates):
            # A large multiplier passes through zero linearly, which bounded tests show as a jump.
            gain = max(math.exp(min(max(rates[0], 0) - max(near.rates[0], 0), 0.0)), _FAINT)
            unit, flip = unit * gain, flip * gain
        if len(near.tests) and not sides.decided and _blind(frame):
            unit, flip = _FAINT * np.sign(near.tests[1:3])  # a change will show on the far side
        excess = math.log(frame.grid.period(u) / self.max_period) if self.max_period else -1.0
        tests = np.array([math.copysign(1, length) * analysis.sign, unit, flip, excess])
        log_scale = analysis.log_determinant + math.log(abs(length))
        return Node(u, tangent, near.weights, np.array(rates), tests, frame, effort, log_scale)

    def reverse(self, node: Node[Frame]) -> Node[Frame]:
        return replace(node, tangent=-node.tangent, tests=node.tests * [-1, 1, 1, 1])

    def identify(self, crossing: Crossing[Frame]) -> Event[Frame] | None:
        node, tests = crossing.node, crossing.tests
        if "period" in tests:
            end = ends.at_max_period(self.solver, [*self._run, node])
            return Event(end.point, end)
        critical = [log for log, _ in _critical(node.data)]
        at_one = any(abs(log.imag) < _ON_AXIS for log in critical)
        if "branch" in tests:
            return self._branch_point(crossing, at_one)
        if "unit" in tests:
            twin = Kind.PERIOD_DOUBLING if "flip" in tests else None
            return Event(self._special(crossing, Kind.CYCLE_FOLD, at_one, twin))
        if "flip" in tests:
            seen = any(abs(log.imag) > math.pi - _ON_AXIS for log in critical)
            return Event(self._special(crossing, Kind.PERIOD_DOUBLING, seen))
        if crossing.change % 2 and (kind := _emerged(crossing)) is not None:
            return Event(self._special(crossing, kind, seen=False))
        if not critical or not crossing.change or crossing.change % 2:
            return None
        angle = abs(critical[0].imag)
        if min(angle, math.pi - angle) < _REAL:  # two pass 1 or -1 together, as symmetry can force
            kind = Kind.CYCLE_BRANCH_POINT if angle < 1 else Kind.PERIOD_DOUBLING
            return Event(
                replace(self._special(crossing, kind), details={"branching": "degenerate"})
            )
        return Event(replace(self._special(crossing, Kind.TORUS), coefficients={"angle": angle}))

    def _special(
        self, crossing: Crossing[Frame], kind: Kind, seen: bool = True, twin: Kind | None = None
    ) -> Cycle:
        """`seen` says that the critical multiplier was; `twin` is a second point at this place."""
        cycle = self.solver.cycle(crossing.node.u, crossing.node.data, kind)
        beside_stable = min(crossing.before.rates[0], crossing.after.rates[0]) < 0
        return replace(
            cycle,
            error=max(cycle.error, crossing.error, _uncertainty(crossing)),
            flags=(*cycle.flags, _UNSEEN) if beside_stable and not seen else cycle.flags,
            details={_TWIN: str(twin)} if twin else {},
        )

    def _branch_point(self, crossing: Crossing[Frame], at_one: bool) -> Event[Frame] | None:
        """What a change of sign of the bordered determinant means.

        If a multiplier crosses 1 with it, another family crosses this one. If not, this family
        turns: as the side of a pitchfork, where parameter and period both stand still, or at a
        fold too near the branch point to have been told apart from it.
        """
        node, before, grid = crossing.node, crossing.before, crossing.node.data.grid
        if (end := self._on_parent(node, before, _NEARLY_HALVED)) is not None:
            return Event(end.point, end)
        if (end := self._on_conserving_bound(node)) is not None:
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
        tangent = np.append(grid.orbit(node.u, node.tangent).values, [stretch, node.tangent[-1]])
        point = self._special(crossing, Kind.CYCLE_BRANCH_POINT, at_one, twin)
        point = replace(point, tangent=tangent)
        if not pitchfork_side:
            return Event(point)
        message = (
            f"The family ends at {place(point)}: beyond, it would repeat its own mirror image."
        )
        return Event(point, End(Reason.BIFURCATION, point, message))

    def _on_conserving_bound(self, node: Node[Frame]) -> End | None:
        """The end on a bound where a sum of states becomes conserved, as at a birth rate of 0.

        The cycles of other totals cross the family there, but nothing happens within the range.
        """
        (axis,), field = self.settings.axes, self.solver.field
        bound = min((axis.low, axis.high), key=lambda bound: abs(bound - node.u[-1]))
        if (
            abs(bound - node.u[-1]) * node.weights[-1] > _ON_BOUND
            or axis.name not in field.model.parameters
        ):
            return None
        if len(field.model.with_parameters({axis.name: bound}).conserved) <= len(field.laws):
            return None
        cycle = self.solver.cycle(node.u, node.data, Kind.CYCLE_BRANCH_POINT)
        stable = not cycle.unstable_count
        cycle = replace(cycle, free={axis.name: bound}, kind=Kind.REGULAR, stable=stable)
        message = f"Reached {axis.name} = {bound:g}, where a sum of states is conserved."
        return End(Reason.BOUND, cycle, message)

    def _on_parent(
        self, node: Node[Frame], before: Node[Frame], closeness: float, former: float = _HALVED
    ) -> End | None:
        """The end of a doubled family whose two turns have become one and the same."""
        cycle = self.point(node)
        if not ends.repeats(cycle, 2, closeness) or ends.repeats(self.point(before), 2, former):
            return None
        message = f"The family ends at {place(cycle)}, on a period doubling of half its period."
        return End(Reason.BIFURCATION, replace(cycle, stable=False), message)

    def _returned(self, before: Node[Frame], node: Node[Frame]) -> End | None:
        """The end of a doubled family that no located point has shown.

        Beside a large multiplier the least flaw of the mesh parts the two families, so the last
        stretch is not tried. Any other family that finds itself on its parent has slipped there.
        """
        wild = node.rates[0] > _WILD
        if wild and (end := self._on_parent(node, before, _NEARLY_HALVED, _NEARLY_HALVED)):
            return replace(end, point=replace(end.point, error=_NEARLY_HALVED))
        if (end := self._on_parent(node, before, _HALVED)) is None:
            return None
        error = float(max(abs(node.u[-1] - before.u[-1]) * node.weights[-1], _NEARLY_HALVED))
        flags = end.point.flags if wild else (*end.point.flags, _SLIPPED)
        return replace(end, point=replace(end.point, error=error, flags=flags))

    def stop(self, nodes: Sequence[Node[Frame]]) -> End | None:
        self._run, self._folds = nodes, self._folds if nodes is self._run else []
        if (end := ends.beyond_reach(self.solver, nodes[-1])) is not None:
            return self.stalled(nodes) or end
        if self.born_at is Kind.PERIOD_DOUBLING and (end := self._returned(*nodes[-2:])):
            return end
        end = ends.at_hopf(self.solver, nodes, settled=True) or ends.unbounded(self.solver, nodes)
        end = end or ends.too_costly(self.solver, nodes[-1])
        if end is not None or self.max_period is not None:
            return end
        if nodes[-1].tests[1] * nodes[-2].tests[1] < 0:
            self._folds.append(nodes[-1])
            end = ends.winding(self.solver, nodes, self._folds)
            end = end or ends.snaking(self.solver, nodes, self._folds)
        return end or at_infinite_period(self.solver, nodes, settled=True)

    def stalled(self, nodes: Sequence[Node[Frame]]) -> End | None:
        end = ends.at_hopf(self.solver, nodes, settled=False)
        return end or at_infinite_period(self.solver, nodes, settled=False)
