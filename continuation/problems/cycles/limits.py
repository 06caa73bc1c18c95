"""The equilibria at which families of cycles begin and end."""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from continuation.arrays import Floats
from continuation.collocation.frame import Frame
from continuation.core.settings import Settings
from continuation.core.system import Node
from continuation.model.field import Field
from continuation.problems.equilibria.steady import equilibrium_point, newton
from continuation.problems.normal_forms.expansion import Expansion
from continuation.problems.normal_forms.simple import first_lyapunov, fold_coefficient
from continuation.results.cycle import Cycle, Orbit
from continuation.results.kinds import Kind
from continuation.results.point import Point

_ON_LEVEL = 1e-10  # of the range: a mark or bound this near a point is at it
_SAME_FREQUENCY, _ON_AXIS = 1e-2, 1e-4  # of ω: what an extrapolated Hopf point may be off by
_FOLD_ITERATIONS, _CONVERGED = 12, 1e-11  # Newton's method from close by, to near rounding


def level_between(
    settings: Settings, node: Node[Frame], limit: Point | Mapping[str, float]
) -> bool:
    """Whether a mark or a bound has still to be reached on the way to a limit."""
    for axis, value in zip(settings.axes, node.data.grid.free(node.u), strict=True):
        (low, high), margin = sorted([value, limit[axis.name]]), _ON_LEVEL * axis.scale(value)
        levels = axis.low, axis.high, *axis.marks
        if any(low + margin < level < high - margin for level in levels):
            return True
    return False


def _point(field: Field, state: Floats, free: Floats) -> Point:
    moved = copy.copy(field)
    moved.values = field.values | dict(zip(field.free, free.tolist(), strict=True))
    return equilibrium_point(moved, state)


def equilibrium_near(field: Field, guess: Floats, free: Floats) -> Point | None:
    state = newton(field, guess, free)
    return None if state is None else _point(field, state, free)


def hopf_near(field: Field, guess: Floats, free: Floats, omega: float) -> Point | None:
    """The Hopf point at these parameter values, if there is one with about this frequency."""
    point = equilibrium_near(field, guess, free)
    if point is None or not len(point.eigenvalues):
        return None
    root = point.eigenvalues[abs(point.eigenvalues - 1j * omega).argmin()]
    if abs(root.imag - omega) > _SAME_FREQUENCY * omega or abs(root.real) > _ON_AXIS * omega:
        return None
    l1, criticality = first_lyapunov(Expansion(field, np.append(point.state, free)), root.imag)
    return replace(
        point,
        kind=Kind.HOPF,
        stable=False,
        unstable_count=int(np.count_nonzero(point.eigenvalues.real > 2 * abs(root.real))),
        error=max(point.error, float(abs(root.real) / omega)),
        coefficients={"omega": float(root.imag), "l1": l1},
        details={"criticality": criticality},
    )


def fold_near(field: Field, guess: Floats, value: float, sizes: Floats) -> Point | None:
    """Newton's method on f = 0, p·J q = 0, with p and q the null vectors of the moment."""
    u, n = np.append(guess, value), field.size
    for _ in range(_FOLD_ITERATIONS):
        expansion = Expansion(field, u)
        q, p = (vector.real for vector in expansion.null_vectors(0.0))
        whole = field.jacobian(expansion.z)
        jacobian = whole[:, :-1].reshape(n, -1, n).sum(axis=1)
        moves = [*map(expansion.lift, np.eye(n)), np.eye(len(expansion.z))[-1]]
        row = [p @ expansion.form(expansion.lift(q), move).real for move in moves]
        matrix = np.vstack([np.column_stack([jacobian, whole[:, -1]]), row])
        try:
            step = np.linalg.solve(matrix, np.append(field.value(expansion.z), p @ jacobian @ q))
        except np.linalg.LinAlgError:
            return None
        u = u - step
        moved = float(abs(step[:n] / sizes).max())
        if not moved < 1:
            return None
        if moved < _CONVERGED:
            coefficients = {"a": fold_coefficient(expansion)}
            point = _point(field, u[:n], u[n:])
            return replace(
                point, kind=Kind.FOLD, stable=False, error=_CONVERGED, coefficients=coefficients
            )
    return None


def vanishing_cycle(hopf: Point, neighbour: Cycle) -> Cycle:
    """The cycle of no amplitude at a Hopf point. It counts as stable if those next to it are."""
    period = 2 * math.pi / hopf.coefficients["omega"]
    exponents = hopf.eigenvalues * period
    logs = exponents.real + 1j * np.angle(np.exp(1j * exponents.imag))
    for sign in (1, -1):
        logs[abs(exponents - sign * 2j * math.pi).argmin()] = 0
    logs = logs[np.argsort(-logs.real, kind="stable")]
    return replace(
        neighbour,
        free=hopf.free,
        state=hopf.state,
        eigenvalues=logs / period,
        error=hopf.error,
        flags=(),
        period=period,
        orbit=Orbit(np.array([0.0, 1.0]), np.tile(hopf.state, (1, neighbour.orbit.degree + 1, 1))),
        log_multipliers=logs,
        lowest=hopf.state,
        highest=hopf.state,
    )
