"""What a crossing on a curve is: a point of codimension two, or the border of a smooth piece."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from continuation.arrays import Floats
from continuation.core.step_control import AT_ZERO
from continuation.core.system import Crossing, Event, Node
from continuation.problems.curves.equations import CurveEquations, Found
from continuation.problems.equilibria.switches import guard_rate
from continuation.problems.normal_forms import codimension_two as forms
from continuation.problems.normal_forms.expansion import Expansion
from continuation.results.branch import End
from continuation.results.kinds import Kind, Reason
from continuation.results.point import Point, domain_limits, place

_NONLINEAR = {"quadratic", "cubic", "lyapunov"}  # the tests that no root bears out
_NUDGES = (0.0, 1e-4, 2.3e-4, 3.7e-4, 5.3e-4)  # of a step
_REPRODUCED = 0.05  # the most that such nudges change a test that is more than rounding
# Beside the least root a step away: a root that touches 0, and the split of a double zero.
_TOUCHING, _SPLIT_ZERO = 1e-5, 1e-4
_RESONANCES = ((1, 1e-3), (2, 1e-6), (3, 1e-6))  # ratios, and how far rounding blurs each
_SAME_PLACE, _SAME_TANGENT = 1e-8, 1e-9  # scaled: the two sides of a switch agree within the error


def identify(system: CurveEquations, crossing: Crossing[Found]) -> Event[Found] | None:
    point = _located(system, crossing)
    if any(name.startswith("guard") for name in crossing.tests):
        return _border(system, crossing, point)
    if not system.held:
        return None
    u = np.append(point.state, crossing.node.u[-2:])
    with np.errstate(all="ignore"):
        named = _named(
            system, crossing, point, Expansion(system.field, u, system.modes(crossing.node))
        )
    if named is None:
        return None
    if system.kind is Kind.HOPF and named.kind is Kind.BOGDANOV_TAKENS:
        message = (
            f"The frequency falls to 0 at the Bogdanov-Takens point at {place(named)}. "
            "Use continue_bifurcation on that point for the other curve through it."
        )
        return Event(named, End(Reason.BIFURCATION, named, message))
    return Event(named)


def _located(system: CurveEquations, crossing: Crossing[Found]) -> Point:
    """The crossing as a point, exactly on the invariant set of any curve that it meets there."""
    point = system.point(crossing.node)
    state, weights = point.state.copy(), crossing.node.weights[system.extras : -2]
    if "crossing" in crossing.tests:
        for level in (np.zeros(len(state)), *domain_limits(system.model)):
            near = abs(state - level) * weights <= crossing.reach
            state[near] = level[near]
    return replace(point, state=state, error=max(point.error, crossing.error))


def _named(
    system: CurveEquations, crossing: Crossing[Found], point: Point, expansion: Expansion
) -> Point | None:
    tests, omega = crossing.tests, point.omega or 0.0
    frequencies, zeros, unstable = _critical(system, crossing)
    branching = system.kind is Kind.BRANCH_POINT or "crossing" in tests
    simple = len(frequencies) + zeros <= 1 and not system.copies

    def named(kind: Kind, coefficients: dict[str, float], degeneracy: str = "") -> Point:
        details = {"curve": str(system.kind)} | ({"degeneracy": degeneracy} if degeneracy else {})
        if kind is Kind.HOPF_HOPF:
            details = dict(point.details) | details
        return replace(
            point, kind=kind, coefficients=coefficients, details=details, unstable_count=unstable
        )

    remark = "at a branch point" * branching if simple else "several roots cross together"
    if tests & {"frequency", "double zero"}:
        scales = 1 / crossing.node.weights[system.extras : -2]
        return named(Kind.BOGDANOV_TAKENS, forms.bogdanov_takens(expansion, scales), remark)
    if omega and len(frequencies):
        other = float(frequencies[0])
        coefficients = {**point.coefficients, "omega2": other}
        remark = _resonance(omega, other) if simple else remark
        coefficients |= {} if remark else forms.hopf_hopf(expansion, omega, other)
        return named(Kind.HOPF_HOPF, coefficients, remark)
    if len(frequencies) or (omega and zeros):
        omega = omega or float(frequencies[0])
        coefficients = {} if remark else forms.zero_hopf(expansion, omega)
        return named(Kind.ZERO_HOPF, {"omega": omega} | coefficients, remark)
    if zeros:
        if _vanishes(crossing, lambda node: node.tests[0]):
            return None  # the test for a double root has yet to change sign
        crossed = named(Kind.BRANCH_POINT, {}, "two zero roots")
        return replace(crossed, details={**crossed.details, "branching": "degenerate"})
    tests = frozenset(name for name in tests & _NONLINEAR if _reproducible(system, crossing, name))
    if tests & {"quadratic", "cubic"}:
        return named(Kind.CUSP, forms.cusp(expansion), remark)
    # The test for l1 = 0 also has zeros where Δ(0) is singular.
    if "lyapunov" in tests and _vanishes(crossing, lambda node: node.data.results[-1]):
        point = named(Kind.GENERALIZED_HOPF, forms.generalized_hopf(expansion, omega))
        return replace(point, details={**point.details, "criticality": "degenerate"})
    return None


def _reproducible(system: CurveEquations, crossing: Crossing[Found], name: str) -> bool:
    """Whether a test is more than rounding: it must stay the same when its node is nudged.

    A coefficient may vanish along a whole curve, as where two strains coexist neutrally.
    """
    index = system.definition.tests.index(name)
    node, other = sorted((crossing.before, crossing.after), key=lambda n: -abs(n.tests[index]))
    chord = other.u - node.u
    normal = chord * node.weights**2
    nudged = (system.correct(node.u + share * chord, normal, node) for share in _NUDGES)
    values = np.array([each.tests[index] for each in nudged if each is not None])
    return len(values) < 2 or bool(np.ptp(values) < _REPRODUCED * abs(values).min())


def _critical(system: CurveEquations, crossing: Crossing[Found]) -> tuple[Floats, int, int]:
    """Of the other roots: the frequencies on the axis, how many are 0, how many are unstable."""
    node, before, after = (
        system.others(each.data.eigenvalues, each.u)
        for each in (crossing.node, crossing.before, crossing.after)
    )
    count = abs(crossing.change)
    size = max(abs(each).min() if len(each) else 0.0 for each in (before, after))
    critical = np.argsort(abs(node.real), kind="stable")[:count]
    if not count and "crossing" in crossing.tests:
        # On the side branch of a pitchfork a root touches 0 without changing sign.
        critical = np.flatnonzero(abs(node) < _TOUCHING * size)
    frequencies = node[critical].imag
    frequencies = frequencies[frequencies > _SPLIT_ZERO * size]
    unstable = int(np.count_nonzero(np.delete(crossing.node.rates, critical) > 0))
    return frequencies, len(critical) - 2 * len(frequencies), unstable


def _resonance(one: float, other: float) -> str:
    """The resonances that change the cubic normal form. Rounding blurs 1:1 most."""
    ratio = max(one, other) / min(one, other)
    near = [k for k, blur in _RESONANCES if abs(ratio - k) < blur]
    return f"1:{near[0]} resonance" if near else ""


def _vanishes(crossing: Crossing[Found], value: Callable[[Node[Found]], float]) -> bool:
    here, before, after = (
        abs(value(node)) for node in (crossing.node, crossing.before, crossing.after)
    )
    return bool(here <= AT_ZERO * np.fmax(before, after))


def _border(system: CurveEquations, crossing: Crossing[Found], point: Point) -> Event[Found]:
    """Go on beyond a switch if the curve is one of the other side's equations too."""
    node = crossing.node
    slots = [index for index, test in enumerate(system.tests) if test.name in crossing.tests]
    slots = [index for index in slots if system.tests[index].name.startswith("guard")]
    guards = [int(system.tests[index].name.split()[1]) for index in slots]
    other = replace(node, data=node.data._replace(frame=node.data.frame.copy()))
    system.modes(other)[guards] = np.sign(crossing.after.tests[slots])
    beyond = system.correct(node.u, node.tangent * node.weights**2, other)
    border = replace(point, kind=Kind.BORDER)
    if beyond is None or np.linalg.norm((beyond.u - node.u) * node.weights) > _SAME_PLACE:
        message = (
            f"The curve ends on a switch of the equations at {place(point)}, where their "
            "derivatives jump. Use diagram to find any curve on the other side."
        )
        return Event(border, End(Reason.BIFURCATION, border, message))
    if not _enters(system, beyond, guards[0]):
        beyond = system.reverse(beyond)
    beyond.tests[slots] = 0.0
    smooth = np.linalg.norm((beyond.tangent - node.tangent) * node.weights) < _SAME_TANGENT
    return Event(point if smooth else border, resume=beyond)


def _enters(system: CurveEquations, node: Node[Found], guard: int) -> bool:
    """Whether the tangent leads into the side of a switch that the node's mode stands for."""
    own, modes = slice(system.extras, None), system.modes(node)
    return bool(
        guard_rate(system.field, node.u[own], node.tangent[own], modes, guard) * modes[guard] >= 0
    )
