"""Stability of an equilibrium that lies on a switch, where the linearisation does not decide it.

If the equations jump there, the normal velocity ∇g·f on each side does: removing infectives at a
constant rate makes I = 0 attract in finite time, whatever the eigenvalue across it says.
"""

from dataclasses import replace

import numpy as np

from continuation.arrays import Floats
from continuation.linalg.lapack import without_nearest
from continuation.model.evaluation.tape import Tape
from continuation.model.field import Field
from continuation.problems.equilibria.ledger import judged
from continuation.results.point import Point, domain_limits

_DIFFERENCE = 1e-6  # a scaled step, near the cube root of rounding as suits a central difference
_PARALLEL = 1e-9  # relative: the normal is a left eigenvector, but for the error of the state
_UNDECIDED = (
    "It lies on a switch of the equations, so its eigenvalues may not decide its stability."
)


def on_switch(field: Field, point: Point, modes: Floats) -> Point:
    """The point with its stability corrected, or flagged, for each switch whose mode is 0."""
    z, size = field.steady(np.append(point.state, list(point.free.values()))), field.size
    own = field.jacobian(z, modes)[:, :size]
    for switch in np.flatnonzero(modes == 0):
        normal = _normal(field, int(switch), z, modes)
        pushes, smooth = [], True
        for side in _open_sides(point, normal):
            beside = np.where(np.arange(len(modes)) == switch, side, modes)
            jump = field.value(z, beside) - field.value(z, modes)
            pushes.append(side * normal @ jump)
            smooth &= not jump.any() and np.array_equal(field.jacobian(z, beside)[:, :size], own)
        if smooth:
            continue
        if max(pushes) > 0:
            return replace(point, stable=False, unstable_count=max(point.unstable_count, 1))
        across = (normal @ own @ normal) / (normal @ normal)
        invariant = np.allclose(normal @ own, across * normal, rtol=_PARALLEL, atol=0)
        if max(pushes) < 0 and invariant and not field.lags:
            values = without_nearest(point.eigenvalues, complex(across), 1)
            rates, _ = judged(field, z, modes, values).ledger()
            point = replace(
                point,
                eigenvalues=values,
                stable=bool((rates < 0).all()),
                unstable_count=int((rates > 0).sum()),
                details={"switch": "attracts in finite time"},
            )
        else:
            point = replace(point, flags=(_UNDECIDED,))
    return point


def guard_rate(field: Field, u: Floats, tangent: Floats, modes: Floats, switch: int) -> float:
    """How a guard changes along a unit tangent at the steady state u, up to a positive factor."""
    ahead, behind = (
        field.guard_values(field.steady(u + step * tangent), modes)[switch]
        for step in (_DIFFERENCE, -_DIFFERENCE)
    )
    return float(ahead - behind)


def _normal(field: Field, switch: int, z: Floats, modes: Floats) -> Floats:
    """The gradient of a guard by the present states."""

    def build() -> Tape:
        (gradient,) = field.graph.gradients([field.guards[switch]], field.arguments[: field.size])
        return Tape(field.graph, field.inputs, [gradient.get(i, 0) for i in range(field.size)])

    return field.cached(("normal", switch), build)(field.pack(z, modes))


def _open_sides(point: Point, normal: Floats) -> list[int]:
    """The sides of the switch that can be reached without leaving the domain."""
    low, high = domain_limits(point.base)
    return [
        side
        for side in (-1, 1)
        if (
            ((side * normal > 0) & (point.state < high))
            | ((side * normal < 0) & (point.state > low))
        ).any()
    ]
