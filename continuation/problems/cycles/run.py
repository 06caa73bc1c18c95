"""Following a family of cycles from a Hopf point, a cycle or a trajectory."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from continuation.collocation.frame import Frame
from continuation.core.branches import follow, interrupted, warn_if_incomplete
from continuation.core.reduction import reduced_trajectory, restarted
from continuation.core.settings import (
    Logarithmic,
    Marks,
    Over,
    Settings,
    positive_number,
    read_axes,
)
from continuation.core.system import Node
from continuation.errors import ArgumentError, StartError
from continuation.problems.cycles import births, starts
from continuation.problems.cycles.crossings import with_twins
from continuation.problems.cycles.limits import hopf_near, vanishing_cycle
from continuation.problems.cycles.periodic_system import PeriodicSystem
from continuation.problems.cycles.solver import CycleSolver
from continuation.problems.cycles.system import CycleSystem
from continuation.results.branch import Branch, End
from continuation.results.cycle import Cycle
from continuation.results.kinds import Kind, Reason
from continuation.results.point import Point, place
from continuation.results.trajectory import Trajectory


def continue_cycles(
    start: Point | Trajectory,
    over: Over,
    *,
    mark: Marks | None = None,
    max_period: float | None = None,
    log: Logarithmic = None,
    tolerance: float = Settings.tolerance,
    max_step: float = Settings.max_step,
    max_steps: int = Settings.max_steps,
    intervals: int | None = None,
    degree: int | None = None,
) -> Branch:
    """The family of cycles through a start, with its stability, special points and ends.

    start       a Hopf point; a cycle or a trajectory that has reached one, followed both ways; or
                a period doubling or branch point of cycles, from which the other family is followed
    over        the free parameter and its range, as in {"r": (2.5, 6)}
    mark        values at which to put located cycles, as in {"r": [4, 5]}
    max_period  follow the family up to this period, and no further
    log         whether steps are logarithmic in the parameter; by default, from four decades
    tolerance, max_step, max_steps, intervals, degree    tuning, never needed: see docs/cycles.md
    """
    _check_start(start)
    settings = Settings(read_axes(over, [1], mark, log), tolerance, max_step, max_steps)
    if isinstance(start, Trajectory):
        start, remarks = reduced_trajectory(start, settings.over)
    else:
        start, remarks = restarted(start, settings.over), ()
    branch = family(start, settings, max_period, intervals, degree)
    warn_if_incomplete(branch)
    return replace(branch, notes=(*branch.notes, *remarks))


def _check_start(start: object) -> None:
    if isinstance(start, Cycle | Trajectory) or (isinstance(start, Point) and start.omega):
        return
    what = f"a {type(start).__name__}"
    if isinstance(start, Point):
        what = "an equilibrium" if start.kind is Kind.REGULAR else f"a {start.kind} point"
    raise ArgumentError(
        f"Cycles start from a Hopf point, a cycle or a trajectory, not from {what}. Take one from "
        "continue_equilibria(...).special('hopf') or from simulate."
    )


def family(
    start: Point | Trajectory,
    settings: Settings,
    max_period: float | None = None,
    intervals: int | None = None,
    degree: int | None = None,
) -> Branch:
    """`continue_cycles` with checked settings, and without warnings."""
    if max_period is not None:
        max_period = positive_number(max_period, "max_period")
    system = CycleSystem(CycleSolver(start.model, settings, intervals, degree), max_period)
    check_inside(system)
    if isinstance(start, Trajectory):
        return _both_ways(system, starts.from_trajectory(system, start), Kind.REGULAR)
    nodes, birth = opening(system, start)
    if birth is None:
        return _both_ways(system, nodes[-1], Kind(start.details.get("curve", start.kind)))
    ahead = _follow(system, nodes[-1], birth)
    if len(nodes) == 1 or interrupted(ahead):
        return ahead
    behind = _follow(system, nodes[0], birth)
    return replace(
        ahead,
        points=(*behind[:0:-1], *ahead.points),
        ends=(behind.ends[1], ahead.ends[1]),
        notes=behind.notes + ahead.notes,
    )


class Opening(NamedTuple):
    """The first node on each side of a family, and the point at which it is born, if it is."""

    nodes: list[Node[Frame]]
    birth: End | None = None


def opening(system: CycleSystem, start: Point) -> Opening:
    if not isinstance(start, Cycle):
        return _from_hopf(system, start)
    kind = Kind(start.details.get("curve", start.kind))
    if kind in (Kind.PERIOD_DOUBLING, Kind.CYCLE_BRANCH_POINT):
        return _switched(system, replace(start, kind=kind, details={}))
    if (start.lowest == start.highest).all():  # the first or last of a family
        field, omega = system.solver.field, 2 * np.pi / start.period
        found = hopf_near(field, start.state, births.free_values(field), omega)
        if found is None:
            raise StartError(f"The cycle at {place(start)} has no amplitude.")
        return _from_hopf(system, found)
    node = starts.from_cycle(system, start)
    return Opening([system.reverse(node), node])


def record_of(system: CycleSystem) -> dict[str, Any]:
    """The keywords of `continue_cycles` that the settings leave out."""
    solver = system.solver
    return {
        "max_period": system.max_period,
        "intervals": solver.intervals,
        "degree": solver.rule.degree,
    }


def check_inside(system: PeriodicSystem) -> None:
    for axis in system.settings.axes:
        value = system.solver.field.values[axis.name]
        if not axis.low <= value <= axis.high:
            raise ArgumentError(
                f"The start is at {axis.name} = {value:.8g}, outside the range from {axis.low:g} "
                f"to {axis.high:g}."
            )


def _follow(system: CycleSystem, node: Node[Frame], birth: End | None = None) -> Branch:
    solver, period = system.solver, node.data.grid.period(node.u)
    if system.max_period is not None and period > system.max_period * (1 + 1e-9):
        raise ArgumentError(f"The first cycle has the period {period:.6g}, above max_period.")
    lone = birth and outside(system, node, birth, "cycles")
    model, record = solver.field.model, record_of(system)
    return lone or with_twins(follow(system, node, model, "cycles", birth=birth, record=record))


def outside(system: PeriodicSystem, node: Node[Frame], birth: End, kind: str) -> Branch | None:
    """The branch of one point, if it is born on a bound and heads out of the range."""
    settings, free = system.settings, node.data.grid.free(node.u)
    if all(axis.low <= value <= axis.high for axis, value in zip(settings.axes, free, strict=True)):
        return None
    ends = birth, End(Reason.BOUND, birth.point, "The cycles lie outside the range. Widen it.")
    model = system.solver.field.model
    return Branch(model, str(kind), settings.over, (birth.point,), ends, settings.record())


def _both_ways(system: CycleSystem, node: Node[Frame], kind: Kind) -> Branch:
    """A start that is itself a fold or torus point stays one, and is not found a second time."""
    if kind in (Kind.CYCLE_FOLD, Kind.TORUS):
        node.rates[abs(node.rates) < 1e-5] = 0.0
        node.tests[abs(node.tests) < 1e-5] = 0.0
    if system.max_period is not None and abs(node.tests[-1]) < 1e-9:
        node.tests[-1] = -1e-12
    branch = _follow(system, node)
    if node.rates.all() or kind not in (Kind.CYCLE_FOLD, Kind.TORUS):
        return branch
    special, period = system.solver.cycle(node.u, node.data, kind), node.data.grid.period(node.u)
    index = next(i for i, point in enumerate(branch) if getattr(point, "period", 0) == period)
    return replace(branch, points=(*branch[:index], special, *branch[index + 1 :]))


def _from_hopf(system: CycleSystem, hopf: Point) -> Opening:
    node = births.from_hopf(system, hopf)
    if node is None:
        raise StartError(
            f"No cycles were found next to the Hopf point at {place(hopf)}. It may be degenerate "
            "or resonant: start from a trajectory instead."
        )
    return Opening([node], hopf_birth(system, hopf, node))


def hopf_birth(system: PeriodicSystem, hopf: Point, node: Node[Frame]) -> End:
    first = replace(vanishing_cycle(hopf, system.point(node)), free=_origin(system), details={})
    return End(
        Reason.HOPF, first, f"The cycles are born at the Hopf point at {place(first)}.", hopf
    )


def _origin(system: PeriodicSystem) -> dict[str, float]:
    field = system.solver.field
    return {name: field.values[name] for name in field.free}


def _switched(system: CycleSystem, point: Cycle) -> Opening:
    nodes = [node for node in births.switch(system, point) if node is not None]
    system.born_at = point.kind
    doubling, name = point.kind is Kind.PERIOD_DOUBLING, point.kind.replace("_", " ")
    if len(nodes) < (1 if doubling else 2):
        raise StartError(f"No other family was found to leave the {name} at {place(point)}.")
    first = replace(point, base=system.solver.field.model, free=_origin(system), tangent=None)
    if doubling:
        near = system.point(nodes[0])
        first = replace(
            births.doubled(first), kind=Kind.REGULAR, stable=near.stable,
            unstable_count=near.unstable_count,
        )  # fmt: skip
    birth = End(Reason.BIFURCATION, first, f"Born at the {name} at {place(first)}.", point)
    return Opening(nodes, birth)
