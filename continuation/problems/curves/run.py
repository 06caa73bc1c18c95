"""Following a bifurcation in two parameters."""

from continuation.core.branches import warn_if_incomplete
from continuation.core.settings import Logarithmic, Marks, Over, Settings, read_axes
from continuation.errors import ArgumentError
from continuation.problems.curves.site import Seed
from continuation.problems.curves.tracing import trace_curve
from continuation.results.branch import Branch
from continuation.results.kinds import Kind
from continuation.results.point import Point

_OF_CYCLES = (Kind.CYCLE_FOLD, Kind.PERIOD_DOUBLING, Kind.TORUS)
_MEETING = {
    Kind.BOGDANOV_TAKENS: (Kind.HOPF, Kind.BRANCH_POINT, Kind.FOLD),
    Kind.ZERO_HOPF: (Kind.HOPF, Kind.BRANCH_POINT, Kind.FOLD),
    Kind.CUSP: (Kind.BRANCH_POINT, Kind.FOLD),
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
        seed = Seed(point, frequency_to_follow(point, kind))
        branch = trace_curve(seed, settings, kind, grazes=True)
    warn_if_incomplete(branch)
    return branch


def curves_through(point: Point) -> list[Kind]:
    """The kinds of curve that may pass through a point, with the one it was found on last."""
    own = Kind(point.details["curve"]) if "curve" in point.details else None
    if point.kind in _MEETING:
        kinds = [kind for kind in _MEETING[point.kind] if kind is not own]
        if Kind.BRANCH_POINT in kinds and "degeneracy" not in point.details:
            kinds.remove(Kind.BRANCH_POINT)
        return [*kinds, own] if own else kinds
    continued = (Kind.FOLD, Kind.BRANCH_POINT, Kind.HOPF, *_OF_CYCLES)
    return [kind for kind in (point.kind, own) if kind in continued][:1]


def frequency_to_follow(point: Point, kind: Kind) -> float:
    """Of a Hopf-Hopf point, the pair that it was not found on."""
    return point.coefficients.get("omega2", point.omega or 0.0) if kind is Kind.HOPF else 0.0


def _chosen(point: Point, curve: str | None) -> Kind:
    kinds = curves_through(point)
    if not kinds:
        raise ArgumentError(
            f"A {point.kind} point has no curve in two parameters. Start from a fold, "
            "branch_point, hopf, cycle_fold, period_doubling or torus point, as in "
            "branch.special('hopf')[0]."
        )
    if curve is not None:
        if Kind(curve) not in kinds:
            raise ArgumentError(
                f"No {Kind(curve)} curve starts from a {point.kind} point. "
                f"Choose from: {', '.join(kinds)}."
            )
        return Kind(curve)
    return kinds[0]
