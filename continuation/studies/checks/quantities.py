"""The quantities of one point that a paper may print. The model's own names come first."""

import re

import numpy as np

from continuation.errors import ModelError
from continuation.model.field import Field
from continuation.model.model import Model, state_index
from continuation.problems.normal_forms.expansion import Expansion
from continuation.results.cycle import Cycle
from continuation.results.point import Point, stability_word
from continuation.results.verdicts import Value
from continuation.studies.reproduction import reproduction_number

R0_NAMES = ("R0", "reproduction_number")
OF_EQUILIBRIA = ("stability", "name", "eigenvalues", "trace", "determinant", *R0_NAMES)
OF_SPECIAL_POINTS = (
    "omega", "frequency", "l1", "l2", "criticality", "branching", "direction", "attracts",
)  # fmt: skip
OF_CYCLES = ("stability", "period", "multiplier")
WORDS = {
    "stability": ("stable", "unstable", "neutral", "infeasible"),
    "criticality": ("supercritical", "subcritical", "degenerate"),
    "branching": ("transcritical", "pitchfork", "degenerate"),
    "direction": ("forward", "backward"),
    "attracts": ("feasible side", "infeasible side", "neither side", "one side"),
}
NUMBERS = {*OF_EQUILIBRIA, *OF_SPECIAL_POINTS, *OF_CYCLES, "count"} - {*WORDS}


def is_model_name(model: Model, name: str) -> bool:
    return name in model.parameters or name in model.equations or name in model.quantities


def evaluate(point: Point, expression: str) -> float:
    return float(point.base.evaluate(expression, point.state, point.free))


def quantity_of(point: Point, name: str) -> Value:
    """Raises ModelError if the point has no such quantity."""
    if is_model_name(point.base, name):
        return point[name]
    if name in R0_NAMES:
        return reproduction_number(point)
    if name == "stability":
        return _stability(point)
    if name == "name":
        return point.name or "unnamed"
    if name in ("trace", "determinant"):
        if point.base.delays or len(point.eigenvalues) + len(Field(point.model).laws) < len(
            point.state
        ):
            raise ModelError(f"The {name} needs all eigenvalues; only the rightmost are known.")
        return float((np.sum if name == "trace" else np.prod)(point.eigenvalues).real)
    if name in OF_SPECIAL_POINTS:
        found = {**point.details, **point.coefficients, "frequency": point.omega}.get(name)
        if not isinstance(found, str | float):
            raise ModelError(f"This {point.kind} point has no {name}.")
        return found
    if states := reduced_states(name):
        return _reduced_l1(point, states)
    if isinstance(point, Cycle) and (value := _of_cycle(point, name)) is not None:
        return value
    return evaluate(point, name)


def _stability(point: Point) -> str:
    """Within the domain, so that a point that attracts from the feasible side is stable."""
    if point.flags:
        raise ModelError(" ".join(point.flags))
    side = point.details.get("attracts")
    if side is not None:
        return "stable" if side == "feasible side" else "unstable"
    return stability_word(point)


def reduced_states(name: str) -> list[str]:
    """The states of "l1(S, I)": the coefficient of a system that a paper has reduced to them."""
    match = re.fullmatch(r"l1 *\((.*)\)", name)
    return [state.strip() for state in match[1].split(",")] if match else []


def _reduced_l1(point: Point, states: list[str]) -> float:
    """l1 grows with the square of the eigenvector, which has length 1 in the states that count."""
    if point.omega is None or point.l1 is None:
        raise ModelError(f"This {point.kind} point has no l1.")
    vector, _ = Expansion(Field(point.model), point.state).null_vectors(1j * point.omega)
    return point.l1 / float(sum(abs(vector[state_index(point.base)[x]]) ** 2 for x in states))


def _of_cycle(cycle: Cycle, name: str) -> Value:
    end, _, state = name.partition(" ")
    if end in ("min", "max") and state in cycle.base.equations:
        return (cycle.min if end == "min" else cycle.max)[state]
    if name == "multiplier":  # the largest but the trivial one
        largest = complex(np.delete(cycle.multipliers, abs(cycle.log_multipliers).argmin())[0])
        return largest if largest.imag else largest.real
    return cycle.period if name == "period" else None
