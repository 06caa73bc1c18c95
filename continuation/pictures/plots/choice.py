"""Which scene a result and a name ask for."""

from collections.abc import Sequence

from continuation.errors import ArgumentError
from continuation.pictures.plots.branches import branches_scene
from continuation.pictures.plots.quantities import varying
from continuation.pictures.plots.scene import Scale, Scene
from continuation.pictures.plots.solutions import Solution, model_of, phase_scene, time_scene
from continuation.pictures.plots.spectra import multiplier_scene, spectrum_scene
from continuation.results.branch import Branch
from continuation.results.cycle import Cycle
from continuation.results.diagram import Diagram
from continuation.results.equilibria import Equilibria
from continuation.results.point import Point
from continuation.results.trajectory import Trajectory

Drawable = Branch | Diagram | Equilibria | Point | Trajectory
_SPECTRA = ("eigenvalues", "spectrum", "multipliers")


def scene_of(
    result: Drawable | Sequence[Drawable],
    name: object = None,
    x: object = None,
    *,
    infeasible: bool = False,
    drawn: int = 0,
    among: Sequence[object] = (),
) -> Scene:
    """One scene of a result or of a list of them, on axes that hold `drawn` lines already.

    Regions are numbered in common with the results that it will be seen `among`.
    """
    results = list(result) if isinstance(result, list | tuple) else [result]
    if not results:
        raise ArgumentError("There is nothing to draw: the list is empty.")
    for each in results:
        if not isinstance(each, Drawable):
            raise ArgumentError(
                f"Cannot draw a {type(each).__name__}. Give a diagram, branch, point, cycle, "
                "trajectory or set of equilibria, or a list of them."
            )
    curves = [each for each in results if isinstance(each, Branch | Diagram)]
    if len(curves) == len(results):
        return branches_scene(curves, name, x, infeasible, among)
    if curves:
        raise ArgumentError("Branches and single solutions go on the same axes by two calls, ax=.")
    solutions = [
        solution
        for each in results
        for solution in (each if isinstance(each, Equilibria) else [each])
        if isinstance(solution, Solution)
    ]
    if not solutions:
        return Scene(Scale("", 0, 1), Scale("", 0, 1), remarks=["no equilibrium"])
    if isinstance(results[0], Point) and len(results) == 1 and x is None:
        spectrum = _spectrum(results[0], name)
        if spectrum is not None:
            return spectrum
    steady = any(not isinstance(solution, Trajectory | Cycle) for solution in solutions)
    in_time = x is None or (x == "t" and "t" not in varying(model_of(solutions[0])))
    if in_time and not (steady and x is None):
        return time_scene(solutions, name, drawn)
    return phase_scene(solutions, name, x, drawn)


def _spectrum(point: Point, name: object) -> Scene | None:
    if name is None and not isinstance(point, Cycle):
        return spectrum_scene(point)
    if name not in _SPECTRA or name in varying(point.base):
        return None
    if name == "eigenvalues" or not isinstance(point, Cycle):
        if name == "multipliers":
            raise ArgumentError("An equilibrium has eigenvalues; only a cycle has multipliers.")
        return spectrum_scene(point)
    return multiplier_scene(point)
