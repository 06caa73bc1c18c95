"""One solution: an equilibrium, or the base of a cycle."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from continuation.arrays import Booleans, Complexes, Floats
from continuation.conveniences import Displayed, Plotted
from continuation.errors import UnknownNameError, suggest
from continuation.model.language.syntax import clean_name
from continuation.model.model import Model, state_index
from continuation.results.kinds import Kind


@dataclass(eq=False, repr=False, slots=True)
class Point(Displayed, Plotted):
    """An equilibrium. `point[name]` is a state, a parameter or a defined quantity.

    base            the model of the run; `model` is the same at this point's values
    free            the values of the parameters that the run varied
    eigenvalues     by falling real part; for a delay equation or a large model, the rightmost
    stable          asymptotically, by the linearisation: false where an eigenvalue is on the axis
    error           an estimate of the error of the location, relative to the run's scales
    tangent         the direction of the branch in (state, free), where restarting needs it
    coefficients    of the normal form; also `omega` wherever a pair lies on the imaginary axis
    details         findings in words, such as "criticality" and "branching"
    flags           sentences on anything at this point that could not be verified
    """

    base: Model
    free: Mapping[str, float]
    state: Floats
    eigenvalues: Complexes
    unstable_count: int
    stable: bool
    error: float
    kind: Kind = Kind.REGULAR
    tangent: Floats | None = None
    coefficients: Mapping[str, float] = field(default_factory=dict)
    details: Mapping[str, str] = field(default_factory=dict)
    flags: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> float:
        name = clean_name(str(name))
        if name in self.free:
            return self.free[name]
        if name in self.base.parameters:
            return self.base.parameters[name]
        if name in self.base.equations:
            return float(self.state[state_index(self.base)[name]])
        if name in self.base.quantities:
            return float(self.base.evaluate(name, self.state, self.free))
        if name in self.base.conserved:
            return float(self.base.evaluate(self.base.conserved[name], self.state, self.free))
        if name in self.coefficients:
            return self.coefficients[name]
        known = [*self.base.states, *self.base.parameters, *self.base.quantities]
        raise UnknownNameError(f"Unknown name {name!r}. {suggest(name, known)}")

    @property
    def model(self) -> Model:
        """The model with this point's parameter values, starting at its state."""
        values = {name: value for name, value in self.free.items() if name in self.base.parameters}
        start = dict(zip(self.base.states, self.state.tolist(), strict=True))
        return self.base.with_parameters(values).with_start(start)

    @property
    def feasible(self) -> bool:
        """Whether it lies in the model's domain."""
        return bool(inside_domain(self.base, self.state))

    @property
    def name(self) -> str | None:
        """The first of the model's named equilibria whose rule holds here."""
        for label, rule in self.base.equilibria.items():
            if self.base.evaluate(rule, self.state, self.free) != 0:
                return label
        return None

    @property
    def omega(self) -> float | None:
        """The angular frequency at a Hopf point."""
        return self.coefficients.get("omega")

    @property
    def l1(self) -> float | None:
        """The first Lyapunov coefficient, Re c₁ / ω, at a Hopf point."""
        return self.coefficients.get("l1")

    @property
    def criticality(self) -> str | None:
        """At a Hopf point or a pitchfork: supercritical, subcritical or degenerate."""
        return self.details.get("criticality")

    @property
    def branching(self) -> str | None:
        """At a branch point: transcritical, pitchfork or degenerate."""
        return self.details.get("branching")

    def _summary(self) -> list[str]:
        shown = zip(self.base.states[:6], self.state, strict=False)
        states = [f"{name}={value:.6g}" for name, value in shown]
        return states + (["..."] if len(self.state) > 6 else [])

    def __repr__(self) -> str:
        parts = [f"{name}={value:.10g}" for name, value in self.free.items()] + self._summary()
        if self.coefficients:  # apart, since a parameter may have the name of one
            listed = ", ".join(f"{name}={value:.6g}" for name, value in self.coefficients.items())
            parts.append(f"({listed})")
        parts += self.details.values()
        if self.kind in (Kind.REGULAR, Kind.MARKED):
            parts.append(stability_word(self))
        parts += ["flagged"] if self.flags else []
        kind = "" if self.kind is Kind.REGULAR else f" {self.kind}"
        return f"<{type(self).__name__}{kind}: {', '.join(parts)}>"


def place(point: Point, digits: int = 8) -> str:
    """The values of the free parameters, for a message."""
    return ", ".join(f"{name} = {value:.{digits}g}" for name, value in point.free.items())


def stability_word(point: Point) -> str:
    return "stable" if point.stable else "unstable" if point.unstable_count else "neutral"


def domain_limits(model: Model) -> tuple[Floats, Floats]:
    """The lowest and highest feasible value of each state, infinite where there is none."""
    low, high = np.full(len(model.states), -math.inf), np.full(len(model.states), math.inf)
    for name, (lowest, highest) in model.domain.items():
        index = state_index(model)[name]
        low[index] = -math.inf if lowest is None else lowest
        high[index] = math.inf if highest is None else highest
    return low, high


def inside_domain(model: Model, states: Floats) -> Booleans:
    """For one state vector or each row of a matrix. Solvers put states on an edge exactly on it."""
    low, high = domain_limits(model)
    return np.asarray(((states >= low) & (states <= high)).all(axis=-1))
