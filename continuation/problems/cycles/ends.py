"""Recognising where a family of cycles ends.

Near a Hopf point the parameter is p∞ + c·amplitude², and where cycles grow without bound it may be
p∞ + c·amplitude^(-k). Ends at an infinite period have a file of their own.
"""

import math
from collections.abc import Sequence

import numpy as np

from continuation.arrays import Floats
from continuation.collocation.frame import Frame
from continuation.collocation.measures import TINY
from continuation.collocation.mesh import most_intervals
from continuation.core.system import Node
from continuation.problems.cycles import limits
from continuation.problems.cycles.infinite_period import at_infinite_period, drift_weight
from continuation.problems.cycles.solver import CycleSolver
from continuation.results.branch import End
from continuation.results.cycle import Cycle, lagrange_basis
from continuation.results.kinds import Reason
from continuation.results.point import place

SETTLED = 1e-4  # the share of the range within which folds only wind round a limit
_WINDINGS = 10  # so many folds show the pattern of all the rest
_SAME_TURN = 0.2  # of the width of a snake: how far its folds on one side may scatter
_VAST = 1e10  # a growth of period or size beyond which the first cycles are lost in rounding
_LARGE = 1e3  # and that which the state that moved most at first must share in
_NOW_AND_THEN = 8  # steps between two looks at the growth of the amplitude
_REPEATED = 1e-4  # of the swings: two turns this close are one and the same
_STILL = 1e-9  # of a state's size: a swing below this is rounding
_SHRUNK = 0.2  # a step that leaves this share of the swing has not followed the family
_OUT_OF_REACH = 8  # longest steps: from a swing this large, none can fall onto an equilibrium
# By whether the family could go on: the share of its swings from which a Hopf point is sought.
_SMALL = {True: 3e-3, False: 3e-2}
_SPREAD = 1.3  # between the amplitudes from which the parameter is extrapolated
_AT_ONE = 1e-4  # a log multiplier so small that nothing is left to happen before the Hopf point
_LAST_DECADES = 1e-200  # a state that cannot be carried as a logarithm underflows soon after
_DEEPEST = 1e6  # of a logarithm, whose rounding must stay far below the error allowed
_MANY = 100  # intervals, which a real trough so deep needs, and a state that is just 0 does not
_HOPELESS = 1e-2  # an error of the orbit with which its family is not worth following
_GROWTH, _GROWTHS = 2.5, 4  # a power law must hold while the amplitude grows so much, so often
_STEADY_RATIO = 1.25  # the spread allowed to the factors by which the parameter slows meanwhile
_NEAR_ASYMPTOTE = 3e-4  # of the parameter: what is left of its way when the family is left


def mismatch(cycle: Cycle, times: int) -> float:
    """How far, in swings, the cycle is from a shorter one that is run through so many times."""
    orbit = cycle.orbit
    gaps = abs(orbit(orbit.mesh[:-1] + 1 / times) - orbit.values[:, 0]).max(axis=0)
    gaps = np.maximum(gaps - _STILL * abs(cycle.highest), 0.0)
    return float((gaps / np.maximum(cycle.highest - cycle.lowest, gaps).clip(TINY)).max())


def repeats(cycle: Cycle, times: int, closeness: float = _REPEATED) -> bool:
    """Whether the cycle is a shorter one, run through so many times."""
    return mismatch(cycle, times) <= max(closeness, 3 * cycle.error)


def collapses(solver: CycleSolver, u: Floats, near: Node[Frame]) -> bool:
    """Whether a step has fallen onto the equilibrium, or passed through it to the same cycles."""
    frame = near.data
    if frame.share > _OUT_OF_REACH * solver.settings.max_step * math.sqrt(len(frame.sizes)):
        return False
    state = (frame.swings / frame.sizes).argmax()
    old, new = frame.grid.values(near.u)[state, 0], frame.grid.values(u)[state, 0]
    high, low = old.argmax(), old.argmin()
    return bool(new[high] - new[low] < _SHRUNK * (old[high] - old[low]))


def at_hopf(
    solver: CycleSolver, nodes: Sequence[Node[Frame]], *, settled: bool, small: float | None = None
) -> End | None:
    """Once the swings are a `small` share of what they were; if `settled`, with nothing to come."""
    node, frame = nodes[-1], nodes[-1].data
    if len(nodes) < 2 or frame.share > (small or _SMALL[settled]):
        return None
    state, samples = (frame.swings / frame.sizes).argmax(), [node]
    for earlier in nodes[-2::-1]:
        ratio = earlier.data.swings[state] / samples[-1].data.swings[state]
        if ratio < 1 or len(samples) == 3:
            break
        samples += [earlier] if ratio > _SPREAD else []
    if len(samples) == 1 or (settled and min(abs(log) for log in frame.analysis.logs) > _AT_ONE):
        return None
    squares = np.array([each.data.swings[state] / frame.swings[state] for each in samples]) ** 2
    free = lagrange_basis(squares, np.array(0.0)) @ [s.data.grid.free(s.u) for s in samples]
    omega = 2 * math.pi / frame.grid.period(node.u)
    hopf = limits.hopf_near(solver.field, frame.extremes.mean(axis=0), free, omega)
    if hopf is None or (settled and limits.level_between(solver.settings, node, hopf)):
        return None
    last = limits.vanishing_cycle(hopf, solver.cycle(node.u, frame))
    return End(Reason.HOPF, last, f"The cycles shrink onto the Hopf point at {place(hopf)}.", hopf)


def unbounded(solver: CycleSolver, nodes: Sequence[Node[Frame]]) -> End | None:
    node, first = nodes[-1], nodes[0]
    if node.data.grid.period(node.u) > _VAST * first.data.grid.period(first.u):
        what = "period"
    elif len(nodes) % _NOW_AND_THEN:
        return None
    elif _vast(node, first):
        what = "amplitude"
    elif (value := _asymptote(solver, nodes)) is not None:
        point = solver.cycle(node.u, node.data)
        message = f"The amplitude grows without bound as {solver.field.free[0]} nears {value:.4g}."
        return End(Reason.UNBOUNDED, point, message)
    else:
        return None
    point = solver.cycle(node.u, node.data)
    return End(Reason.UNBOUNDED, point, f"The {what} grows without bound near {place(point)}.")


def _asymptote(solver: CycleSolver, nodes: Sequence[Node[Frame]]) -> float | None:
    """The limit p∞ of a parameter that follows p∞ + c·amplitude^(-k), once it is all but there.

    On a canard the parameter settles too, but faster than any power.
    """
    node, axes = nodes[-1], solver.settings.axes
    if len(axes) > 1 or abs(node.u[-1] - nodes[-2].u[-1]) * node.weights[-1] > SETTLED:
        return None
    state = (node.data.swings / nodes[0].data.sizes).argmax()
    wanted = math.log(node.data.swings[state]) - math.log(_GROWTH) * np.arange(_GROWTHS, -1, -1)
    logs, values = [math.inf], []
    for earlier in reversed(nodes):
        swing = earlier.data.swings[state]
        if not (swing > 0 and math.log(swing) < logs[-1]):
            return None
        logs.append(math.log(swing))
        values.append(earlier.u[-1])
        if logs[-1] < wanted[0]:
            break
    else:
        return None
    moves = np.diff(np.interp(wanted, logs[:0:-1], values[::-1]))
    ratios = moves[1:] / moves[:-1]
    if not (0 < ratios.min() <= ratios.max() < min(1.0, _STEADY_RATIO * ratios.min())):
        return None
    rest = moves[-1] * ratios[-1] / (1 - ratios[-1])
    limit = float(node.u[-1] + rest)
    settled = abs(rest) * drift_weight(node, nodes[0], -1) < _NEAR_ASYMPTOTE
    pending = limits.level_between(solver.settings, node, {axes[0].name: limit})
    return limit if settled and not pending else None


def _vast(node: Node[Frame], first: Node[Frame]) -> bool:
    """Of the states that moved at first, since one may begin as small as it likes."""
    growth = (node.data.sizes / first.data.sizes).tolist()
    return max(growth) > _VAST and bool(
        growth[(first.data.swings / first.data.sizes).argmax()] > _LARGE
    )


def beyond_reach(solver: CycleSolver, node: Node[Frame]) -> End | None:
    """An end where the next cycles could not be computed to their accuracy."""
    frame = node.data
    if frame.error > _HOPELESS and frame.grid.count >= most_intervals(solver):
        cause = "the cycle needs more intervals than are allowed by default. Give `intervals`"
    elif frame.error > _HOPELESS and not solver.intervals:
        cause = "no mesh resolves the cycle, which may grow without bound here. Give `max_period`"
    elif frame.grid.count > _MANY and frame.scale.min() < _LAST_DECADES:
        cause = "a state falls below 1e-200, near the end of floating point. Use its logarithm"
    elif any(abs(frame.grid.values(node.u)[x.state]).max() > _DEEPEST for x in frame.grid.logged):
        cause = "a state falls so far that even its logarithm loses digits. Give `max_period`"
    else:
        return None
    point = solver.cycle(node.u, frame)
    return End(
        Reason.NO_CONVERGENCE, point, f"Stopped at {place(point)}: {cause}, or narrow the range."
    )


def snaking(
    solver: CycleSolver, nodes: Sequence[Node[Frame]], folds: Sequence[Node[Frame]]
) -> End | None:
    """A family that keeps folding at the same two values, with a growing period.

    It does so without end where each turn adds a loop round a saddle cycle, but not provably.
    """
    last = folds[-2 * _WINDINGS :]
    values, periods = np.array([(each.u[-1], each.data.grid.period(each.u)) for each in last]).T
    if len(last) < 2 * _WINDINGS or (periods[2:] < periods[:-2]).any():
        return None
    if max(np.ptp(values[::2]), np.ptp(values[1::2])) > _SAME_TURN * np.ptp(values):
        return None
    point = solver.cycle(nodes[-1].u, nodes[-1].data)
    message = (
        f"Stopped at the period {point.period:.6g}: the family has folded {len(last)} times back "
        f"and forth between {values.min():.6g} and {values.max():.6g}, and may do so without end. "
        "Give a larger max_period to go on."
    )
    return End(Reason.MAX_STEPS, point, message)


def at_max_period(solver: CycleSolver, nodes: Sequence[Node[Frame]]) -> End:
    end = at_infinite_period(solver, nodes, settled=False)
    if end is not None:
        return end
    point = solver.cycle(nodes[-1].u, nodes[-1].data)
    message = f"The period reached {point.period:g} at {place(point)}. Raise max_period to go on."
    return End(Reason.MAX_PERIOD, point, message)


def winding(
    solver: CycleSolver, nodes: Sequence[Node[Frame]], folds: Sequence[Node[Frame]]
) -> End | None:
    """A family that has folded many times at nearly one parameter value, with a growing period."""
    node, last = nodes[-1], folds[-_WINDINGS:]
    spread = float(np.ptp([each.u[-1] for each in last]))
    periods = [each.data.grid.period(each.u) for each in last]
    if len(last) < _WINDINGS or spread * node.weights[-1] > SETTLED or periods != sorted(periods):
        return None
    point = solver.cycle(node.u, node.data)
    message = (
        f"Stopped at the period {point.period:.6g}: the family has folded {_WINDINGS} times within "
        f"{spread:.1g} of {place(point)}, as it does without end on the way to a saddle-focus. "
        "Give a larger max_period to go on."
    )
    end = at_infinite_period(solver, nodes, settled=False)
    return end or End(Reason.MAX_PERIOD, point, message)
