"""The first node of a curve: its scales and borders, and a step aside if it is a special point."""

from dataclasses import replace

import numpy as np

from continuation.arrays import Floats
from continuation.core.scales import HORIZON, weights_of
from continuation.core.step_control import AT_ZERO
from continuation.core.system import Node
from continuation.errors import StartError
from continuation.linalg.factors import generic_vector
from continuation.model.evaluation.rounding import MARGIN, TINY
from continuation.problems.curves.equations import ITERATIONS, Found
from continuation.problems.curves.site import Seed, Site
from continuation.problems.curves.system import CurveSystem
from continuation.results.kinds import Kind
from continuation.results.point import place

_ASIDE = 1.7e-3  # not a sum of the stepper's first steps, which would land on the special point
_CLEAR = 1.75e-2  # likewise from a singular point, near which rounding is amplified
_SHORTER = (1, 30, 1000)  # divisors of that, for a curve that is small or sharply bent
_SAME_PAIR, _SAME_ZERO = 1e-9, 1e-12  # relative: roots that symmetry repeats differ by rounding
_ON_CURVE = 1e-4  # the scaled distance within which a seed must lie
_STRAY, _SINGULAR_STRAY, _MOST_STRAY = 0.2, 100.0, 0.3  # of a step; beside a singular point; scaled
_AS_GIVEN, _MOVING = (
    1e-6,
    1e-4,
)  # a step to a round value that is mere error; a share that allows it


def first_node(site: Site) -> Node[Found]:
    """An ordinary node at or next to the seed."""
    system = site.system
    system.rounding = site.rounding if site.rounding > system.settings.tolerance else 0.0
    if system.kind is Kind.BRANCH_POINT and not site.branching:
        raise _unfolds(site)
    # Where a fold curve meets one of branch points, its own equations hold along both.
    node = None if system.kind is Kind.FOLD and site.branching else _direct(site)
    node = node and _ordinary(site, node)
    node = node or _beside_singular(site)
    if node is None:
        raise StartError(
            f"No curve of {system.kind} points in {' and '.join(system.settings.names)} could be "
            f"started at {place(site.seed.point)}. The point may be degenerate, as when several "
            "roots are critical together: start from a neighbouring one."
        )
    if copies := _copies(site, node):
        system.copies = copies
        node = system.inspect(node.u, node.tangent, node)
    return system.reverse(node) if node.tangent[-1] < 0 else node


def _copies(site: Site, node: Node[Found]) -> int:
    """How often the critical root is repeated at an ordinary node, and so along the curve."""
    values = node.data.eigenvalues
    if site.system.kind is Kind.HOPF:
        omega = np.sqrt(node.u[0])
        return max(int(np.count_nonzero(abs(values - 1j * omega) < _SAME_PAIR * omega)) - 1, 0)
    if site.system.kind is Kind.BRANCH_POINT:
        return max(int(np.count_nonzero(abs(values) < _SAME_ZERO * site.rate)) - 1, 0)
    return 0


def _unfolds(site: Site) -> StartError:
    return StartError(
        f"The branch point at {place(site.seed.point)} does not persist when "
        f"{' and '.join(site.system.settings.names)} both vary: its branches part, so there is no "
        "curve to follow. Only an invariant subspace or a symmetry keeps a branch point. Change "
        "the second parameter a little, and continue the folds that take its place."
    )


def _direct(site: Site) -> Node[Found] | None:
    """The node at the seed, with scales and a frame that suit the curve."""
    system = site.system
    anyhow = generic_vector(len(site.u) + system.extras)
    choices = range(2 if system.kind is Kind.BRANCH_POINT else 1)
    nodes = [_step(system, site.template(anyhow, across), 0.0, _ON_CURVE) for across in choices]
    found = max(filter(None, nodes), key=lambda node: node.log_scale, default=None)
    return found and _settled(site, found)


def _settled(site: Site, node: Node[Found]) -> Node[Found] | None:
    """The same node with scales that allow for its motion, and exactly on any round value."""
    system, axes, speeds = site.system, site.system.settings.axes, abs(node.tangent * node.weights)
    moving = HORIZON * abs(node.tangent[:-2]) / max(speeds[-2:].sum(), TINY)
    scales = np.maximum(site.scales, np.minimum(moving[system.extras :], site.reach))
    if system.kind is Kind.HOPF:
        scales = np.append(
            max(abs(node.u[0]), min(moving[0], site.rate**2)) or site.rate**2, scales
        )
        node.data.frame[2 * system.field.size + 3] = np.nan_to_num(node.data.results[-2], neginf=0)
    elif system.extras:
        scales = np.append(node.data.results[-1], scales)
    weights = weights_of(scales, axes, node.u)
    near = replace(
        node, weights=weights, tangent=node.tangent / np.linalg.norm(node.tangent * weights)
    )
    normal, guess = near.tangent * weights**2, node.u.copy()
    for slot, axis in enumerate(axes, -2):
        given = site.u[slot]
        exact = given in (axis.low, axis.high, *axis.marks) or axis.name not in site.seed.point.free
        near_enough = abs(guess[slot] - given) * weights[slot] < _AS_GIVEN * speeds[slot]
        if exact and near_enough and speeds[slot] > _MOVING:
            normal, guess[slot] = np.eye(len(guess))[slot] * weights, given
    return system.solve(guess, normal, replace(near, u=guess), ITERATIONS)


def _step(
    system: CurveSystem, near: Node[Found], length: float, stray: float
) -> Node[Found] | None:
    """The node a little way along the tangent, unless the corrector strays from there."""
    guess = near.u + length * near.tangent
    node = system.solve(guess, near.tangent * near.weights**2, near, ITERATIONS)
    if (
        node is None
        or np.linalg.norm((node.u - guess) * near.weights) > stray + MARGIN * node.rounding
    ):
        return None
    return node


def _ordinary(site: Site, node: Node[Found]) -> Node[Found] | None:
    """The node, or a neighbour if it is special: the run then finds it like any other."""
    system = site.system
    for length in (_ASIDE / divisor for divisor in _SHORTER):
        sides = [_step(system, node, sign * length, _STRAY * length) for sign in (1, -1)]
        found = [side for side in sides if side is not None]
        if found:
            break
    else:
        return None
    if all(system.unfolded(side) for side in found):
        raise _unfolds(site)
    own = _signals(node)
    for side in filter(lambda side: _admissible(system, side), found):
        signals = _signals(side)[: len(own)]
        if not (abs(own[: len(signals)]) >= AT_ZERO * abs(signals))[np.isfinite(signals)].all():
            return side
    for slot, axis in enumerate(system.settings.axes, -2):
        node.u[slot] = min(max(node.u[slot], axis.low), axis.high)
    return node if system.kind is not Kind.HOPF or node.u[0] > 0 else None


def _signals(node: Node[Found]) -> Floats:
    return np.concatenate([node.tests[:-1], node.rates])


def _admissible(system: CurveSystem, node: Node[Found]) -> bool:
    """Whether it is inside the ranges, on the right side of each switch, and no neutral saddle."""
    axes, modes = system.settings.axes, system.modes(node)
    return bool(
        all(axis.low <= value <= axis.high for axis, value in zip(axes, node.u[-2:], strict=True))
        and (node.tests[len(node.tests) - 1 - len(modes) : -1] * modes >= 0).all()
        and (system.kind is not Kind.HOPF or node.u[0] > 0)
        and not system.unfolded(node)
    )


def _beside_singular(site: Site) -> Node[Found] | None:
    """Where curves cross there is no one tangent: try to hold one unknown after another."""
    system = site.system
    units = np.eye(len(site.u) + system.extras)
    directions = [site.left @ units[system.extras : -2]]  # leads off an invariant subspace
    if system.kind is not Kind.FOLD:
        directions = [units[-1], units[-2], units[0], *directions]
    for direction in directions:
        for length in (_CLEAR, -_CLEAR, _ASIDE / 3, -_ASIDE / 3):
            for across in range(2 if system.kind is Kind.BRANCH_POINT else 1):
                node = _step(
                    system,
                    site.template(direction, across),
                    length,
                    min(_SINGULAR_STRAY * abs(length), _MOST_STRAY),
                )
                node = node and _settled(site, node)
                if (
                    node is not None
                    and _admissible(system, node)
                    and not _on_branch_points(site, node)
                ):
                    return node
    return None


def _on_branch_points(site: Site, node: Node[Found]) -> bool:
    """Whether what should be a fold has slipped onto the curve of branch points that it meets."""
    if site.system.kind is not Kind.FOLD:
        return False
    point = site.system.point(node)
    return Site(site.system, Seed(point, values=point.free)).branching
