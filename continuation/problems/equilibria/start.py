"""The first node of a run: its scales, its tangent, and a step aside if it is a special point."""

import numpy as np

from continuation.arrays import Floats
from continuation.core.scales import coupled_sizes, weights_of
from continuation.core.settings import NARROWEST
from continuation.core.step_control import AT_ZERO
from continuation.core.system import Node
from continuation.errors import StartError
from continuation.linalg.factors import Factors, assemble, generic_vector
from continuation.model.evaluation.rounding import EPSILON, MARGIN, TINY
from continuation.problems.equilibria.equations import Found
from continuation.problems.equilibria.kernels import mark_invariant
from continuation.problems.equilibria.steady import newton
from continuation.problems.equilibria.system import EquilibriumSystem

_PROBE = 1e-4  # the scaled distance to a neighbour: well within the first step
_HEADROOM = 100.0  # the most that a scale exceeds a parameter, or a state's first motion, by
_TURNING = 0.05  # a parameter with a smaller share in the tangent is not held fixed
_LOST, _FELT = 1e-9, 1e-5  # of what equations feel: a state that is rounding; the least scale
_POLISH = 1e-2  # of the way to a neighbour: a polish that moves further has changed branches

# A probe is shortened or lengthened until the parameter moves by these multiples of its nudge.
_TOO_LITTLE, _AIM, _TOO_MUCH = 0.1, 0.5, 3.0
_PROBES, _SHORTER, _MOST_LONGER = 24, 10.0, 100.0
_STRAY = 0.3  # of its length: a probe that is corrected by more is too long


def start_at(system: EquilibriumSystem, u: Floats) -> Node[Found]:
    """An ordinary node at or beside the equilibrium u, heading towards larger parameter values.

    A special point is not started on, but found again in passing like any other.
    """
    neighbour = leave(system, u, _null_vector(system, u))
    if neighbour is not None:
        node = system.correct(u, _across(neighbour), neighbour)
        if node is None or not _ordinary(system, u, node, neighbour):
            node = neighbour
        elif abs(node.u[-1] - u[-1]) * node.weights[-1] < NARROWEST:
            node.u[-1] = u[-1]
    else:
        node = _aside(system, u)
    return system.reverse(node) if node.tangent[-1] < 0 else node


def _nudge(system: EquilibriumSystem, value: float) -> float:
    """How far the parameter moves to a neighbour: little beside its range, and beside itself."""
    span = system.axis.scale(value)
    return _PROBE * (min(span, _HEADROOM * abs(value)) if abs(value) > NARROWEST * span else span)


def _aside(system: EquilibriumSystem, u: Floats) -> Node[Found]:
    """Where the tangent is not defined, as at a branch point: start at another parameter value."""
    axis = system.axis
    for sign in (1, -1):
        value = u[-1] + sign * _nudge(system, u[-1])
        state = newton(system.field, u[:-1], np.array([value]))
        if state is not None and axis.low <= value <= axis.high:
            moved = np.append(state, value)
            node = leave(system, moved, _null_vector(system, moved))
            if node is not None:
                return node
    shown = zip(system.model.states[:12], u, strict=False)
    raise StartError(
        f"No single branch passes through the equilibrium at {axis.name} = {u[-1]:g} "
        f"({', '.join(f'{name} = {value:g}' for name, value in shown)}): the Jacobian is singular "
        "or infinite there and nearby. Equilibria may form a continuum, as when there is a "
        "nonlinear conserved quantity, or an epidemic has no births or loss of immunity."
    )


def _across(node: Node[Found]) -> Floats:
    """The normal that keeps the parameter fixed, unless the branch is about to turn."""
    if abs(node.tests[1]) < _TURNING:
        return node.tangent * node.weights**2
    return np.append(np.zeros(len(node.u) - 1), node.weights[-1])


def _ordinary(
    system: EquilibriumSystem, u: Floats, node: Node[Found], neighbour: Node[Found]
) -> bool:
    """Whether the start is clear of special points, judged beside a point a little further on."""
    rates = [np.min(abs(n.rates), initial=np.inf) for n in (node, neighbour)]
    return bool(
        (abs(node.tests) >= AT_ZERO * abs(neighbour.tests)).all()
        and rates[0] >= AT_ZERO * rates[1]
        and np.array_equal(_modes(system, u), neighbour.data.piece.modes)
        and np.linalg.norm((node.u - u) * node.weights) < system.finest_step
    )


def _modes(system: EquilibriumSystem, u: Floats) -> Floats:
    return np.sign(system.field.guard_values(system.field.steady(u)))


def _coupled(system: EquilibriumSystem, u: Floats) -> tuple[Floats, Floats]:
    """The Jacobian's entries, and the sizes that the equations feel in the states, or 0."""
    entries = system.field.linearise(system.field.steady(u))[1]
    sizes = np.append(abs(u[:-1]), _nudge(system, u[-1]) / _PROBE)
    coupled = coupled_sizes(system.rows, system.columns, entries, sizes)[:-1]
    return entries, np.where(np.isfinite(coupled), coupled, 0.0)


def _scales(u: Floats, moved: Floats, coupled: Floats) -> Floats:
    """State scales from their values and from how far they moved on the way to a neighbour."""
    scales = np.maximum(abs(u[:-1]), _HEADROOM * abs(moved[:-1]))
    scales = np.where(scales > _LOST * coupled, np.maximum(scales, _FELT * coupled), coupled)
    return np.where(scales > 0, scales, 1.0)


def _null_vector(system: EquilibriumSystem, u: Floats) -> Floats:
    """The direction of the branch, by a border in no special direction."""
    (entries, coupled), order = _coupled(system, u), len(u)
    sizes = np.append(_scales(u, 0 * u, coupled), system.axis.scale(u[-1]))
    every = np.arange(order)
    matrix = assemble(
        np.concatenate([system.rows, np.full(order, order - 1)]),
        np.concatenate([system.columns, every]),
        np.concatenate([entries, generic_vector(order) / sizes]),
        order,
    )
    if not np.isfinite(entries).all():
        return np.full(order, np.nan)
    held = np.empty(order, dtype=bool)
    mark_invariant(u, np.zeros(order - 1), system.rows, system.columns, entries, held)
    return np.where(
        held, 0.0, Factors(matrix, sizes, border=True).solve(1.0 * (every == order - 1))
    )


@np.errstate(all="ignore")
def leave(system: EquilibriumSystem, u: Floats, direction: Floats) -> Node[Found] | None:
    """A node a little way from u along a direction or against it, inside the range.

    Nothing says how long a little way is in the units of a state that starts at zero. So the
    distance is adjusted until the parameter has moved by a small, measurable part of its range.
    """
    axis, coupled = system.axis, _coupled(system, u)[1]
    if not (np.isfinite(direction).all() and direction.any()):
        return None
    reach = abs(direction) / np.append(_scales(u, 0 * u, coupled), _nudge(system, u[-1]) / _PROBE)
    inward = 1 if direction[-1] * (axis.at(0.5) - u[-1]) >= 0 else -1
    for sign in (inward, -inward):
        found = _probe(system, u, sign * direction * (_PROBE / reach.max()), coupled)
        if found is None or not axis.low <= found[-1] <= axis.high:
            continue
        # Newton at a fixed parameter puts invariant zeros exactly, and lets switches choose.
        state = newton(system.field, found[:-1], found[-1:])
        polished = found if state is None else np.append(state, found[-1])
        weights = weights_of(_scales(u, found - u, coupled), [axis], found)
        if np.linalg.norm((polished - found) * weights) > _POLISH * np.linalg.norm(
            (found - u) * weights
        ):
            if not np.array_equal(_modes(system, found), _modes(system, u)):
                continue
            polished = found
        weights = weights_of(
            _scales(polished, polished - u, _coupled(system, polished)[1]), [axis], found
        )
        near = system.template(polished, polished - u, weights, _modes(system, polished))
        node = system.correct(polished, near.tangent * weights**2, near)
        if node is not None:
            return node
    return None


def _probe(system: EquilibriumSystem, u: Floats, offset: Floats, coupled: Floats) -> Floats | None:
    """The solution near u + k·offset, for a k that moves the parameter by about its nudge."""
    modes, best, first, shrunk = _modes(system, u), None, None, False
    upright = True  # while the parameter has moved by no more than its error
    for _ in range(_PROBES):
        weights = weights_of(_scales(u, offset, coupled), [system.axis], u)
        near = system.template(u, offset, weights, modes)
        node = system.correct(u + offset, near.tangent * weights**2, near)
        length = np.linalg.norm(offset * weights)
        if node is not None and np.linalg.norm((node.u - u - offset) * weights) < _STRAY * length:
            moved = abs(node.u[-1] - u[-1]) / _nudge(system, u[-1])
            upright &= abs(node.u[-1] - u[-1]) * weights[-1] <= MARGIN * node.rounding + EPSILON
            if upright and first is not None and node.rounding > _PROBE:
                break
            if moved < _TOO_MUCH:
                best, first = node.u, node.u if first is None else first
                if moved > _TOO_LITTLE or shrunk:
                    return best
                offset = offset * min(_AIM / np.sqrt(moved + TINY), _MOST_LONGER)
                continue
        if best is not None:
            return first if upright else best
        offset, shrunk = offset / _SHORTER, True
    return first  # on a vertical branch the parameter never moves
