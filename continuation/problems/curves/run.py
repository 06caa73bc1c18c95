"""Following a bifurcation in two parameters."""

from dataclasses import replace

from continuation.core.branches import follow, warn_if_incomplete
from continuation.core.settings import (
    Axis,
    Logarithmic,
    Marks,
    Over,
    Settings,
    check_axes,
    read_axes,
)
from continuation.core.stepper import trace
from continuation.errors import ArgumentError, ModelError, StartError
from continuation.model.field import Field
from continuation.problems.curves.start import Seed, Site, first_node
from continuation.problems.curves.system import CurveSystem
from continuation.results.branch import Branch
from continuation.results.kinds import Kind
from continuation.results.point import Point

MOST_STATES = 1000  # the linear algebra of curves is dense
_OF_CYCLES = (Kind.CYCLE_FOLD, Kind.PERIOD_DOUBLING, Kind.TORUS)
_MEETING = {
    Kind.BOGDANOV_TAKENS: (Kind.HOPF, Kind.FOLD, Kind.BRANCH_POINT),
    Kind.ZERO_HOPF: (Kind.HOPF, Kind.FOLD, Kind.BRANCH_POINT),
    Kind.CUSP: (Kind.FOLD, Kind.BRANCH_POINT),
    Kind.GENERALIZED_HOPF: (Kind.CYCLE_FOLD, Kind.HOPF),
    Kind.HOPF_HOPF: (Kind.HOPF,),
}


def continue_bifurcation(
    point: Point,
    over: Over,
    *,
    curve: str | None = None,
    mark: Marks | None = None,
    log: Logarithmic = None,
    tolerance: float = Settings.tolerance,
    max_step: float = Settings.max_step,
    max_steps: int = Settings.max_steps,
) -> Branch:
    """The curve of a bifurcation in two parameters, with its points of codimension two.

    point      a fold, branch point, Hopf point or bifurcation of cycles, or any point of a curve
    over       the two free parameters and their ranges, as in {"r": (2.5, 6), "alpha": (0, 1.2)}
    curve      from a point of codimension two, the kind of curve to follow, such as "hopf";
               by default the one that the point was not found on
    mark       values at which to put located points, as in {"r": [4, 5]}
    log        the parameters in which steps are logarithmic; by default, over four decades or more
    tolerance, max_step, max_steps    tuning, never needed: see docs/methods.md
    """
    if not isinstance(point, Point):
        raise ArgumentError(
            f"Start from a point, such as branch.special('hopf')[0], not a {type(point).__name__}."
        )
    settings = Settings(read_axes(over, [2], mark, log), tolerance, max_step, max_steps)
    kind = _chosen(point, curve)
    if kind in _OF_CYCLES:
        from continuation.problems.cycles.curves import cycle_curve

        branch = cycle_curve(point, settings)
    else:
        branch = trace_curve(Seed(point, frequency_to_follow(point, kind)), settings, kind)
    warn_if_incomplete(branch)
    return branch


def curves_through(point: Point) -> list[Kind]:
    """The kinds of curve that may pass through a point, with the one it was found on last."""
    own = Kind(point.details["curve"]) if "curve" in point.details else None
    if point.kind in _MEETING:
        return sorted(_MEETING[point.kind], key=lambda kind: kind is own)
    kinds = (Kind.FOLD, Kind.BRANCH_POINT, Kind.HOPF, *_OF_CYCLES)
    return [kind for kind in (point.kind, own) if kind in kinds][:1]


def frequency_to_follow(point: Point, kind: Kind) -> float:
    """Of a Hopf-Hopf point, the pair that it was not found on."""
    return point.coefficients.get("omega2", point.omega or 0.0) if kind is Kind.HOPF else 0.0


def _chosen(point: Point, curve: str | None) -> Kind:
    kinds = curves_through(point)
    if not kinds:
        raise ArgumentError(
            f"A {point.kind} point has no curve in two parameters. Start from a fold, branch_point, "
            "hopf, cycle_fold, period_doubling or torus point, as in branch.special('hopf')[0]."
        )
    if curve is not None:
        if Kind(curve) not in kinds:
            raise ArgumentError(
                f"No {Kind(curve)} curve starts from a {point.kind} point. "
                f"Choose from: {', '.join(kinds)}."
            )
        return Kind(curve)
    if kinds[0] is Kind.FOLD and point.kind in (Kind.BOGDANOV_TAKENS, Kind.ZERO_HOPF):
        return Kind.BRANCH_POINT if "degeneracy" in point.details else Kind.FOLD
    if kinds[0] is Kind.BRANCH_POINT and point.kind is Kind.CUSP:
        return Kind.BRANCH_POINT if "degeneracy" in point.details else Kind.FOLD
    return kinds[0]


def trace_curve(seed: Seed, settings: Settings, kind: Kind, index: int = 0) -> Branch:
    """The curve through a seed, without warnings. For `index`, see CurveSystem."""
    field = Field(seed.point.model, settings.names)
    check_axes(field, settings.axes)
    if field.size > MOST_STATES:
        raise ModelError(
            f"Curves in two parameters take at most {MOST_STATES} states, not {field.size}. "
            "Use a coarser discretisation, or continue_equilibria at several values."
        )
    axes = tuple(_including(axis, field.values[axis.name]) for axis in settings.axes)
    if axes != settings.axes:
        wider = [
            replace(a, marks=(b.low, b.high)) for a, b in zip(axes, settings.axes, strict=True)
        ]
        outside = CurveSystem(field, replace(settings, axes=tuple(wider)), kind, index)
        return trace_curve(_carried(outside, seed, settings), settings, kind, index)
    system = CurveSystem(field, settings, kind, index)
    return follow(system, first_node(Site(system, seed)), field.model, str(kind))


def _including(axis: Axis, value: float) -> Axis:
    """The axis, widened to beyond a value outside it, but not across zero."""
    nearest = min(max(value, axis.low), axis.high)
    if abs(value - nearest) <= 1e-9 * axis.scale(nearest):
        return axis
    beyond = 2 * value - nearest
    beyond = beyond if beyond * value > 0 else value / 2
    low, high = min(axis.low, beyond), max(axis.high, beyond)
    return replace(axis, low=low, high=high, log=axis.log and low > 0)


def _carried(outside: CurveSystem, seed: Seed, settings: Settings) -> Seed:
    """Where the curve through a seed outside the ranges first enters them."""
    start = first_node(Site(outside, seed))
    for heading in (start, outside.reverse(start)):
        for point in trace(outside, heading).points:
            inside = all(axis.low <= point[axis.name] <= axis.high for axis in settings.axes)
            if inside and point.kind is Kind.MARKED:
                return seed._replace(point=point, omega=point.omega or 0.0, modes=None)
    values = ", ".join(f"{name} = {outside.field.values[name]:g}" for name in settings.names)
    raise StartError(
        f"The point at {values} is outside the ranges, and its curve was not seen to enter them. "
        "Widen the ranges to include it."
    )
