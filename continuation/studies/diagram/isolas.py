"""Finding branches that lie between the parameter values at which a diagram searched.

From many starts in the space of states and parameter together, the shortest Newton step

    Δu = -Jᵀ (J Jᵀ)⁻¹ f,    J = ∂f/∂(x, p)

leads to the nearest branch, however narrow that is in the parameter.
"""

from collections.abc import Sequence

import numpy as np

from continuation.arrays import Floats
from continuation.problems.equilibria.system import EquilibriumSystem
from continuation.results.point import domain_limits, inside_domain
from continuation.studies.diagram.coverage import Coverage

MOST_STATES = 12
_STARTS = 192
_ITERATIONS = 24
# Scaled steps: the longest; one so short that it may leave the domain; one that has arrived.
_LONGEST, _SHORT, _ARRIVED = 0.5, 1e-3, 1e-9
_REGULARISED = 1e-13  # keeps J Jᵀ, whose diagonal is 1, invertible
_WORST_RATIO, _SOLVED = 1e4, 1e-12  # of a residual to its step; and a residual that is rounding
_TYPICAL, _WIDTH, _DECADES = 0.8, 1.5, 1.5  # starts: a quantile of known sizes, and spreads of it


def stray_points(system: EquilibriumSystem, coverage: Coverage) -> list[Floats]:
    """Feasible solutions (x, p) that are not near any known branch."""
    u, sizes = _starts(system, coverage.curves)
    low, high = domain_limits(system.model)
    axis, size = system.axis, system.field.size
    low, high = np.append(low, axis.low), np.append(high, axis.high)
    landed = []
    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS):
            scales = np.maximum(abs(u), sizes)
            scales[:, size] = (
                abs(u[:, size]) * axis.scale(axis.high) / axis.high if axis.log else sizes[size]
            )
            step = _shortest_steps(system, u, scales)
            length = np.linalg.norm(step, axis=1)
            u = u + step * scales * np.minimum(1, _LONGEST / length)[:, None]
            u = np.where(length[:, None] > _SHORT, np.clip(u, low, high), u)
            landed.append(u[length < _ARRIVED])
            u = u[length >= _ARRIVED]
            if not len(u):
                break
    found = np.concatenate(landed)
    inside = (axis.low < found[:, size]) & (found[:, size] < axis.high)
    found = found[inside & inside_domain(system.model, found[:, :size])]
    return list(found[~coverage.near(found, sizes)])


def _starts(system: EquilibriumSystem, curves: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Starts among and around the known feasible equilibria, and each unknown's typical size."""
    model, axis, generator = system.model, system.axis, np.random.default_rng(0)
    known = np.concatenate([np.empty((0, len(model.states))), *(curve[:, :-1] for curve in curves)])
    known = known[inside_domain(model, known)]
    low, high = domain_limits(model)
    guess = np.array([abs(model.start.get(name, 0.0)) for name in model.states])
    sizes = np.quantile(abs(known), _TYPICAL, axis=0) if len(known) else guess
    sizes = np.where(sizes > 0, sizes, np.where(guess > 0, guess, np.minimum(high - low, 1.0)))
    spread = np.where(
        np.arange(_STARTS) % 3, 1.0, 10 ** generator.uniform(-_DECADES, _DECADES, _STARTS)
    )
    states = generator.uniform(-_WIDTH, _WIDTH, (_STARTS, len(sizes))) * sizes * spread[:, None]
    states = np.where(low >= 0, abs(states), np.where(high <= 0, -abs(states), states))
    values = [axis.at(fraction) for fraction in (np.arange(_STARTS) + 0.5) / _STARTS]
    starts = np.column_stack([np.clip(states, low, high), values])
    return starts, np.append(sizes, (axis.high - axis.low) / 2)


def _shortest_steps(system: EquilibriumSystem, u: Floats, scales: Floats) -> Floats:
    """In scaled unknowns, for each row of u; NaN where the equations are not defined."""
    field, size = system.field, system.field.size
    outputs = system.tape(field.pack(np.ascontiguousarray(field.steady(u.T))))
    jacobian = np.zeros((size, size + 1, len(u)))
    np.add.at(jacobian, (system.rows, system.columns), outputs[size : size + len(system.rows)])
    jacobian = np.moveaxis(jacobian, 2, 0) * scales[:, None, :]
    norms = np.linalg.norm(jacobian, axis=2)
    jacobian, residual = jacobian / norms[:, :, None], outputs[:size].T / norms
    undefined = ~np.isfinite(jacobian.sum(axis=(1, 2)) + residual.sum(axis=1))
    jacobian[undefined], residual[undefined] = 0.0, 0.0
    gram = jacobian @ jacobian.mT + _REGULARISED * np.eye(size)
    steps = -(jacobian.mT @ np.linalg.solve(gram, residual[:, :, None]))[:, :, 0]
    # A step that is short only because the Jacobian is singular has not reached a solution.
    undefined |= abs(residual).max(axis=1) > _WORST_RATIO * np.linalg.norm(steps, axis=1) + _SOLVED
    return np.where(undefined[:, None], np.nan, steps)
