"""The ends that a curve only approaches."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from continuation.arrays import Floats
from continuation.core.system import Node
from continuation.problems.curves.equations import ITERATIONS, CurveEquations, Found
from continuation.results.branch import End
from continuation.results.kinds import Kind, Reason
from continuation.results.point import place

_SLOW, _STANDING = 1e-3, 1e-7  # the parameters' share in the tangent
_GROWTH, _GROWTH_STALLED = 1e4, 1e2  # of an unknown that runs to infinity; less once steps fail
_NEARLY_THERE = 1e-5  # the scaled distance over which an end is extrapolated
_AGREEING = 1e-2  # of that distance: how well two extrapolations must agree
_VANISHING = 0.1  # a state that extrapolation cuts to this share is on its way to 0


def approached(system: CurveEquations, nodes: Sequence[Node[Found]]) -> End | None:
    """An end near which steps succeed, but hardly move the parameters."""
    pace = _pace(nodes[-1])
    if pace > _SLOW:
        return None
    return _double_zero(system, nodes) or (
        _runaway(system, nodes, _GROWTH) if pace < _STANDING else None
    )


def explained(system: CurveEquations, nodes: Sequence[Node[Found]]) -> End | None:
    """Why no step succeeds, if that can be told."""
    last = nodes[-1]
    if _pace(last) < _SLOW:
        end = _double_zero(system, nodes) or _runaway(system, nodes, _GROWTH_STALLED)
        if end is not None:
            return end
    point, ahead = system.point(last), last.u + system.finest_step * last.tangent
    if not system.field.finite(ahead[system.extras :], system.modes(last)):
        message = f"The equations are not defined beyond {place(point)}, so the curve ends there."
        return End(Reason.SINGULAR, point, message)
    beyond = system.solve(ahead, last.tangent * last.weights**2, last, ITERATIONS)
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
    on_bound = (margins * weights[-2:]).min() < system.finest_step
    if left > _NEARLY_THERE or error > _AGREEING * left or on_bound:
        return None
    u[:-2][abs(u[:-2]) < _VANISHING * abs(last.u[:-2])] = 0.0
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
