"""Following a bifurcation of cycles in two parameters."""

from dataclasses import replace

from continuation.core.branches import follow
from continuation.core.settings import Settings
from continuation.errors import ArgumentError, ModelError, StartError
from continuation.problems.cycles import births
from continuation.problems.cycles.curve_system import CurveSystem
from continuation.problems.cycles.run import check_inside, hopf_birth, outside
from continuation.problems.cycles.solver import CycleSolver
from continuation.problems.cycles.starts import from_cycle
from continuation.results.branch import Branch
from continuation.results.cycle import Cycle
from continuation.results.kinds import Kind, Reason
from continuation.results.point import Point, place

_KINDS = (Kind.CYCLE_FOLD, Kind.PERIOD_DOUBLING, Kind.TORUS)
_FIRST_AMPLITUDE = 2e-2  # larger than for a family, since the fold's condition is of fourth order


def cycle_curve(point: Point, settings: Settings) -> Branch:
    """The curve through a fold of cycles, period doubling or torus point, without warnings.

    From a generalized Hopf point it is the curve of folds of cycles that begins there.
    """
    born = point.kind is Kind.GENERALIZED_HOPF
    kind = Kind.CYCLE_FOLD if born else Kind(point.details.get("curve", point.kind))
    if kind not in _KINDS:
        raise ArgumentError(
            "Only folds of cycles, period doublings and torus points continue as curves of cycles, "
            f"not a {kind} point."
        )
    if point.base.delays:
        raise ModelError(
            "Bifurcations of cycles are followed in two parameters for ODEs only. For a delay "
            "equation, run continue_cycles at several values of the second parameter."
        )
    system = CurveSystem(CycleSolver(point.model, settings), kind)
    check_inside(system)
    model = system.solver.field.model
    if isinstance(point, Cycle):
        return follow(system, from_cycle(system, point), model, str(kind))
    node = births.from_hopf(system, point, _FIRST_AMPLITUDE)
    if node is None:
        raise StartError(f"No fold of cycles was found next to the point at {place(point)}.")
    birth = hopf_birth(system, point, node)
    message = f"The folds of cycles begin at the generalized Hopf point at {place(point)}."
    birth = replace(birth, reason=Reason.BIFURCATION, message=message)
    return outside(system, node, birth, kind) or follow(system, node, model, str(kind), birth=birth)
