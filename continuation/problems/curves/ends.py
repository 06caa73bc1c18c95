"""The ends that a curve only approaches."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from continuation.arrays import Floats
from continuation.core.system import Node
from continuation.problems.curves.equations import CurveEquations, Found
from continuation.results.branch import End
from continuation.results.kinds import Kind, Reason
from continuation.results.point import place


def approached(system: CurveEquations, nodes: Sequence[Node[Found]]) -> End | None:
    """An end near which steps succeed, but hardly move the parameters."""
    pace = _pace(nodes[-1])
    if pace > 1e-3:
        return None
    return _double_zero(system, nodes) or (_runaway(system, nodes, 1e4) if pace < 1e-7 else None)


def explained(system: CurveEquations, nodes: Sequence[Node[Found]]) -> End | None:
    """Why no step succeeds, if that can be told."""
    last = nodes[-1]
    if _pace(last) < 1e-3 and (end := _double_zero(system, nodes) or _runaway(system, nodes, 1e2)):
        return end
    point, ahead = system.point(last), last.u + 1e-7 * last.tangent
    for slot, axis in enumerate(system.settings.axes, -2):
        bound = axis.high if last.tangent[slot] > 0 else axis.low
        if abs(bound - last.u[slot]) * last.weights[slot] < 1e-7:
            message = f"Reached {axis.name} = {bound:g}. The curve is singular at the bound itself."
            return End(Reason.BOUND, point, message)
    if not system.evaluable(ahead, last):
        message = f"The equations are not defined beyond {place(point)}, so the curve ends there."
        return End(Reason.SINGULAR, point, message)
    beyond = system.solve(ahead, last.tangent * last.weights**2, last, 10)
    if beyond is not None and system.unfolded(beyond):
        message = f"The branch point does not persist beyond {place(point)}: its branches part."
        return End(Reason.NO_CONVERGENCE, point, message)
    return None


def _pace(node: Node[Found]) -> float:
    """The share of the parameters in the motion along the curve."""
    t, w = node.tangent, node.weights
    return float(abs(t.item(-2) * w.item(-2)) + abs(t.item(-1) * w.item(-1)))


def _runaway(system: CurveEquations, nodes: Sequence[Node[Found]], factor: float) -> End | None:
    """The end of a curve on which an unknown has grown by `factor` and the parameters stand."""
    last = nodes[-1]
    growth = (abs(last.u) * nodes[0].weights * (last.u * last.tangent > 0))[:-2]
    if growth.max() < factor:
        return None
    name = [*["The frequency"] * system.extras, *system.model.states][int(growth.argmax())]
    point = system.point(last)
    message = f"{name} runs to infinity as the parameters approach {place(point)}."
    return End(Reason.UNBOUNDED, point, message)


def _double_zero(system: CurveEquations, nodes: Sequence[Node[Found]]) -> End | None:
    """Where two thresholds cross, ω falls linearly, so κ only touches 0: extrapolate in ω."""
    if system.kind is not Kind.HOPF or len(nodes) < 4:
        return None
    last, earlier, weights = nodes[-1], nodes[-4], nodes[0].weights
    if not (last.tangent[0] < 0 and earlier.tangent[0] < 0):
        return None
    u = _at_zero_frequency(last)
    left, error = (abs((u - v) * weights)[1:].max() for v in (last.u, _at_zero_frequency(earlier)))
    axes = system.settings.axes
    margins = [min(value - a.low, a.high - value) for a, value in zip(axes, u[-2:], strict=True)]
    if left > 1e-5 or error > 1e-2 * left or (margins * weights[-2:]).min() < 1e-7:
        return None
    u[:-2][abs(u[:-2]) < 0.1 * abs(last.u[:-2])] = 0.0
    u[0] = 0.0
    point = replace(
        system.point(system.inspect(u, last.tangent, last)),
        kind=Kind.BRANCH_POINT,
        error=float(error),
        coefficients={},
        details={"curve": "hopf", "degeneracy": "two zero roots", "branching": "degenerate"},
    )
    message = f"The frequency falls to 0 at {place(point)}, where two thresholds cross."
    return End(Reason.BIFURCATION, point, message)


def _at_zero_frequency(node: Node[Found]) -> Floats:
    return np.asarray(node.u - 2 * node.u[0] / node.tangent[0] * node.tangent)
