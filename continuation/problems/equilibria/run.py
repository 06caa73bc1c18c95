"""Following a branch of equilibria from a model or a point."""

from dataclasses import replace

import numpy as np
from scipy.linalg import svd

from continuation.arrays import Floats
from continuation.core.branches import follow, warn_if_incomplete
from continuation.core.drift import drift
from continuation.core.reduction import reduced, restarted
from continuation.core.settings import Logarithmic, Marks, Over, Settings, check_axes, read_axes
from continuation.core.stepper import trace
from continuation.core.system import Node
from continuation.errors import ArgumentError, StartError
from continuation.linalg.factors import SPARSE_FROM
from continuation.model.field import Field
from continuation.model.model import Model
from continuation.problems.equilibria.equations import Found
from continuation.problems.equilibria.start import leave, start_at
from continuation.problems.equilibria.steady import find_steady
from continuation.problems.equilibria.system import EquilibriumSystem
from continuation.problems.normal_forms.expansion import Expansion
from continuation.problems.normal_forms.simple import branching
from continuation.results.branch import Branch
from continuation.results.cycle import Cycle
from continuation.results.kinds import Kind
from continuation.results.point import Point, place

_NULL = 1e-7  # relative: a singular value that a multiple zero leaves, at about √ε
_MOST_DIRECTIONS = 8  # of each sort
_NO_DIRECTION = 1e-6  # the projection of a state that takes no part in the kernel


def continue_equilibria(
    start: Model | Point,
    over: Over,
    *,
    mark: Marks | None = None,
    log: Logarithmic = None,
    tolerance: float = Settings.tolerance,
    max_step: float = Settings.max_step,
    max_steps: int = Settings.max_steps,
) -> Branch:
    """The branch of equilibria through a start, in both directions, with its special points.

    start      a model, whose `start` is a rough guess, or a point; from a branch point, the
               other branch is followed
    over       the free parameter and its range, as in {"r": (0, 6)}
    mark       values at which to put located points, as in {"r": [4, 5]}
    log        whether steps are logarithmic in the parameter; by default, over four decades or more
    tolerance, max_step, max_steps    tuning, never needed: see docs/methods.md
    """
    if isinstance(start, Cycle) or not isinstance(start, Model | Point):
        hint = " Use continue_cycles." if isinstance(start, Cycle) else ""
        raise ArgumentError(
            f"Start from a model or an equilibrium, not a {type(start).__name__}.{hint}"
        )
    settings = Settings(read_axes(over, [1], mark, log), tolerance, max_step, max_steps)
    if isinstance(start, Point):
        start = restarted(start, settings.over)
        model, remarks = start.model, tuple[str, ...]()
    else:
        model, remarks, _ = reduced(start, settings.over)
    system = equilibrium_system(model, settings)
    axis, value = system.axis, system.field.values[system.axis.name]
    if isinstance(start, Point) and start.kind is Kind.BRANCH_POINT and axis.name in start.free:
        if not axis.low <= value <= axis.high:
            raise ArgumentError(f"The branch point at {place(start)} is outside the range.")
        nodes = other_branches(system, start)
        if not nodes:
            raise StartError(
                f"No other branch leaves the point at {place(start)} within the range."
            )
        node = nodes[0]
    else:
        try:
            node = start_at(system, _first_equilibrium(system))
        except StartError as error:
            if cause := drift(model):  # in place of the guesses after the first sentence
                raise StartError(f"{str(error).partition('. ')[0]}. {cause}") from None
            raise
    branch = follow(system, node, system.model, "equilibria")
    warn_if_incomplete(branch)
    return replace(branch, notes=(*branch.notes, *remarks))


def equilibrium_system(model: Model, settings: Settings) -> EquilibriumSystem:
    field = Field(model, settings.names)
    check_axes(field, settings.axes)
    if field.size >= SPARSE_FROM:
        from continuation.problems.equilibria.large import LargeSystem

        return LargeSystem(field, settings)
    return EquilibriumSystem(field, settings)


def _first_equilibrium(system: EquilibriumSystem) -> Floats:
    """u at the model's parameter value; if that is out of range, carried to the nearest bound."""
    field, axis = system.field, system.axis
    value = field.values[axis.name]
    nearest = min(max(value, axis.low), axis.high)
    if value != nearest:
        arrival = _carry(system, value, nearest)
        if arrival is not None:
            return arrival
    return np.append(find_steady(field, np.array([nearest])), nearest)


def _carry(system: EquilibriumSystem, value: float, bound: float) -> Floats | None:
    """Follow the branch from outside the range to its bound, if it gets there."""
    behind = value + (value - bound)
    if value > 0 >= behind:
        behind = value / 2
    low, high = sorted([behind if value else value, bound])
    axis = replace(system.axis, low=low, high=high, marks=(), log=system.axis.log and low > 0)
    outside = type(system)(system.field, replace(system.settings, axes=(axis,)))
    try:
        node = start_at(outside, np.append(find_steady(system.field), value))
    except StartError:
        return None
    headings = [node, outside.reverse(node)]
    for heading in headings if bound > value else reversed(headings):
        last = trace(outside, heading).end.point
        if last[axis.name] == bound:
            return np.append(last.state, bound)
    return None


def other_branches(system: EquilibriumSystem, point: Point) -> list[Node[Found]]:
    """Starts on the branches that cross the one on which this branch point was found."""
    u = np.append(point.state, point[system.axis.name])
    expansion = Expansion(system.field, u)
    if point.branching == "degenerate":
        directions = _kernel_directions(expansion)
    else:
        directions = branching(expansion).tangents()
        if not np.isfinite(directions).all():
            return []
        if point.tangent is not None and len(point.tangent) == len(u):
            directions = [_unlike(directions, point.tangent)]
    nodes = (leave(system, u, direction) for direction in directions)
    return [system.reverse(n) if n.tangent[-1] < 0 else n for n in nodes if n is not None]


def _unlike(directions: list[Floats], known: Floats) -> Floats:
    """Of two directions, the one that has the smaller share in `known`."""
    basis = np.column_stack([direction / np.linalg.norm(direction) for direction in directions])
    return directions[int(abs(np.linalg.lstsq(basis, known)[0]).argmin())]


def _kernel_directions(expansion: Expansion) -> list[Floats]:
    """Directions to try where several eigenvalues vanish: there is no complete recipe."""
    if expansion.size >= SPARSE_FROM:
        return []
    _, singular_values, rows = svd(expansion.matrix(0.0))
    count = max(1, int(np.count_nonzero(singular_values <= _NULL * singular_values[0])))
    kernel = rows[-count:]
    # Branches forced by symmetry tend to keep one state extreme, or two of them opposite.
    projector = kernel.T @ kernel
    candidates = [
        *projector[:_MOST_DIRECTIONS],
        *(projector[:-1] - projector[1:])[:_MOST_DIRECTIONS],
    ]
    return [np.append(c, 0.0) for c in candidates if np.linalg.norm(c) > _NO_DIRECTION]
