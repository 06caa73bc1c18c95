"""What a crossing on a branch of equilibria is: fold, branch point, Hopf point, edge or border."""

from dataclasses import replace

import numpy as np

from continuation.arrays import Floats
from continuation.core.system import Crossing, Event, Node
from continuation.linalg.factors import generic_vector
from continuation.problems.equilibria.equations import (
    BRANCH,
    EDGE,
    FOLD,
    GUARD,
    EquilibriumEquations,
    Found,
)
from continuation.problems.equilibria.switches import guard_rate
from continuation.problems.normal_forms.expansion import Expansion
from continuation.problems.normal_forms.simple import (
    branching,
    first_lyapunov,
    fold_coefficient,
)
from continuation.results.branch import End
from continuation.results.kinds import Kind, Reason
from continuation.results.point import Point, domain_limits, place

_SOFT = (
    "A root or logarithm makes the Jacobian infinite here, so this change of stability is only "
    "placed roughly: it is that of states of about 1e-150."
)

# A parameter is put on 0 or a bound if it is this near, beside the range and beside the step.
_ROUND, _ROUND_BESIDE_STEP = 1e-13, 1e-9
_SPLIT_ZERO = 1e-7  # of a rate's motion: rounding splits a double zero into a pair by about √ε
_KEEPS, _SEPARATE = 0.1, 1e-6  # of the least eigenvalue a step away, and of the second least
_ALONG = 1e-11  # of its largest scaled entry: a null vector with no more runs along an edge
_CONTINUOUS = 1e-8  # of its terms: what the error of a border's place leaves of a residual


def _indices(crossing: Crossing[Found], family: str) -> list[int]:
    return sorted(int(name.split()[1]) for name in crossing.tests if name.startswith(family))


def _located(system: EquilibriumEquations, crossing: Crossing[Found]) -> Point:
    """The crossing as a point, exactly on any edge of the domain that it crosses."""
    node = crossing.node
    u = node.u.copy()
    if BRANCH in crossing.tests or crossing.change:  # what is met here often lies on a zero
        vanishing = abs(u * node.weights) <= crossing.reach
        u[:-1][vanishing[:-1]] = 0.0
    for value in (0.0, system.axis.low, system.axis.high):
        ends = max(abs(end.u[-1] - value) for end in (crossing.before, crossing.after))
        if abs(u[-1] - value) <= min(_ROUND / node.weights[-1], _ROUND_BESIDE_STEP * ends):
            u[-1] = value
    for index, edge in system.limits[_indices(crossing, EDGE)]:
        u[int(index)] = edge
    point = system.point(replace(node, u=u))
    return replace(point, error=max(point.error, crossing.error), tangent=node.tangent.copy())


def name_point(system: EquilibriumEquations, crossing: Crossing[Found]) -> Point | None:
    point = _located(system, crossing)
    change = abs(crossing.change)
    u, modes = np.append(point.state, crossing.node.u[-1]), crossing.node.data.piece.modes
    if not system.field.finite(u, modes):  # 0/0, as S·I/N gives where the host dies out
        unknown = np.full(len(crossing.before.rates), np.nan, dtype=complex)
        point = replace(point, eigenvalues=unknown, unstable_count=0, stable=False)
        return replace(point, kind=Kind.BORDER, details={"passage": "singular"})
    if not change and BRANCH not in crossing.tests:
        # A turn in the parameter with no eigenvalue crossing is rounding, or hides a second point.
        return point if _indices(crossing, EDGE) else None
    values = crossing.node.data.eigenvalues
    critical = np.argsort(abs(values.real), kind="stable")[: max(change, 1)]
    if len(point.eigenvalues) < len(values) and values[critical[0]] not in point.eigenvalues:
        return point  # the eigenvalue across a switch that overrules it
    count = int(np.count_nonzero(np.delete(crossing.node.rates, critical) > 0))
    point = replace(point, unstable_count=count, stable=False)
    expansion = Expansion(system.field, u, modes)
    if _rests_on_softening(expansion, values[critical[0]]):
        return replace(point, kind=Kind.BORDER, details={"passage": "singular"}, flags=(_SOFT,))
    frequencies = values[critical].imag
    frequencies = frequencies[frequencies > _SPLIT_ZERO * _motion(crossing, int(critical[0]))]
    zeros = change - 2 * len(frequencies)
    if len(frequencies) and crossing.tests & {BRANCH, FOLD}:
        point = replace(point, details={"coincides": "a pair crosses the imaginary axis here too"})
    if BRANCH in crossing.tests or (zeros > 1 and FOLD not in crossing.tests):
        return _branch_point(
            system, point, expansion, crossing, zeros <= 1 and _simple_zero(crossing)
        )
    if FOLD in crossing.tests:
        return replace(point, kind=Kind.FOLD, coefficients={"a": fold_coefficient(expansion)})
    if zeros:
        return None
    remaining = abs(values[critical[0]].real) / _motion(crossing, int(critical[0]))
    return _hopf(
        replace(point, error=max(point.error, remaining)), expansion, frequencies, crossing
    )


def _rests_on_softening(expansion: Expansion, root: complex) -> bool:
    """Whether the critical mode moves a state whose true slopes are not the softened ones."""
    field, z, modes = expansion.field, expansion.z, expansion.modes
    if field.hard is field:
        return False
    changed = ~np.isclose(field.hard.jacobian(z, modes), field.jacobian(z, modes), atol=0).all(
        axis=0
    )
    q = expansion.lift(expansion.null_vectors(1j * root.imag)[0])
    return bool(q[np.asarray(changed)[: len(q)]].any())


def _simple_zero(crossing: Crossing[Found]) -> bool:
    """Whether the second nearest eigenvalue to 0 keeps its distance here."""
    nodes = (crossing.node, crossing.before, crossing.after)
    here, *ends = (np.sort(abs(node.data.eigenvalues))[:2] for node in nodes)
    return len(here) < 2 or any(
        here[1] >= min(_KEEPS * end[0], _SEPARATE * end[-1]) for end in ends
    )


def _motion(crossing: Crossing[Found], index: int) -> float:
    """How much the critical rate changes over a unit of scaled length."""
    before, after = crossing.before, crossing.after
    index = min(index, len(before.rates) - 1, len(after.rates) - 1)
    length = np.linalg.norm((after.u - before.u) * before.weights)
    return float(abs(after.rates[index] - before.rates[index]) / length)


def _hopf(
    point: Point, expansion: Expansion, frequencies: Floats, crossing: Crossing[Found]
) -> Point:
    omega = float(frequencies.max())
    rising = crossing.change * crossing.node.tangent[-1] > 0
    details = {"crossing": "destabilising" if rising else "stabilising"}
    if len(frequencies) > 1:  # as under symmetry; the normal form of one pair does not apply
        l1, criticality = np.nan, "degenerate"
        details["coincides"] = f"{len(frequencies)} pairs cross the imaginary axis together"
    else:
        l1, criticality = first_lyapunov(expansion, omega)
    return replace(
        point,
        kind=Kind.HOPF,
        coefficients={"omega": omega, "l1": l1},
        details={"criticality": criticality} | details,
    )


def _branch_point(
    system: EquilibriumEquations,
    point: Point,
    expansion: Expansion,
    crossing: Crossing[Found],
    simple: bool,
) -> Point:
    point = replace(point, kind=Kind.BRANCH_POINT)
    form = branching(expansion) if simple else None
    if form is None or not form.b**2 - 4 * form.a * form.d > 0:
        return replace(point, details={"branching": "degenerate", **point.details})
    if form.pitchfork(system.axis.scale(point[system.axis.name])):
        coefficients = {"b": form.b, "c": form.c}
        details = {"branching": "pitchfork", "criticality": form.criticality}
    else:
        inward = _inward_sign(point, form.q * crossing.node.weights[:-1])
        coefficients = {"a": form.a * (inward or 1), "b": form.b}
        details = {"branching": "transcritical"}
        if inward:
            details["direction"] = "forward" if inward * form.a < 0 else "backward"
        side = (
            "feasible side" if inward * form.a < 0 else "infeasible side" if inward else "one side"
        )
        details["attracts"] = "neither side" if point.unstable_count else side
    return replace(point, coefficients=coefficients, details=details | dict(point.details))


def _inward_sign(point: Point, q: Floats) -> int:
    """+1 or -1 if that multiple of the scaled q points into the domain from its edge, else 0.

    Without a domain, states that are exactly zero are taken to be non-negative.
    """
    low, high = domain_limits(point.base)
    sides = (point.state == low) * 1.0 - (point.state == high)
    sides = sides if point.base.domain else (point.state == 0) * 1.0
    signs = set(np.sign(sides * q)[abs(q) > _ALONG * abs(q).max()].tolist()) - {0.0}
    return int(signs.pop()) if len(signs) == 1 else 0


def cross_border(system: EquilibriumEquations, crossing: Crossing[Found]) -> Event[Found]:
    """Go on with the equations of the other side of a switch, or end if they jump there."""
    node, field, switched = crossing.node, system.field, _indices(crossing, GUARD)
    point, z = _located(system, crossing), field.steady(node.u)
    old = node.data.piece.modes
    modes = old.copy()
    modes[switched] = np.sign(crossing.after.tests[2:][switched])
    (_, old_entries), (residual, entries) = field.linearise(z, old), field.linearise(z, modes)
    reach = np.fmax(abs(entries), abs(old_entries)) / node.weights[system.columns]
    terms = np.bincount(system.rows, reach, field.size)
    border = replace(point, kind=Kind.BORDER)
    if not (abs(residual) <= _CONTINUOUS * terms).all():
        message = (
            f"The equations jump at {place(point)}, and the equilibrium ceases to exist. "
            "Use diagram to find any on the other side."
        )
        return Event(border, End(Reason.JUMP, border, message))
    beyond = _beyond(system, node, modes, switched[0])
    if beyond is None:
        message = f"Beyond the switch at {place(point)} the equilibria are not isolated."
        return Event(border, End(Reason.SINGULAR, border, message))
    beyond.tests[2:][switched] = 0.0
    if np.array_equal(entries, old_entries):  # a switch in a part that is not in force
        return Event(point, resume=beyond)
    turns = beyond.tangent[-1] * node.tangent[-1] < 0
    details = {"passage": "turns" if turns else "continues"}
    return Event(replace(border, details=details), resume=beyond)


def _beyond(
    system: EquilibriumEquations, node: Node[Found], modes: Floats, switch: int
) -> Node[Found] | None:
    """The node at a border with the new modes, heading into their side."""
    field, weights = system.field, node.weights
    # The old tangent may be at right angles to the new one, so it cannot serve as the border row.
    normal = generic_vector(len(weights)) * weights
    beyond = system.correct(node.u, normal, system.template(node.u, node.tangent, weights, modes))
    if beyond is None:
        return None
    rate = guard_rate(field, node.u, beyond.tangent, modes, switch)
    # A branch that stays on the switch has no side to head for, and keeps its way in the parameter.
    inward = rate * modes[switch] or beyond.tangent[-1] * node.tangent[-1]
    if inward < 0:
        return system.reverse(beyond)
    return beyond
