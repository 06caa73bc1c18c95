"""The basic reproduction number, by the next-generation matrix (van den Driessche and Watmough).

At the disease-free equilibrium the infected states obey x' = (F - V) x, where F is the derivative
of the declared new infections and V that of everything else. R0 is the spectral radius of F V⁻¹.
A delay changes when infections happen but not how many, so delayed states count as present ones.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.arrays import Floats, Integers
from continuation.core.reduction import reduced
from continuation.errors import ArgumentError, ModelError
from continuation.model.evaluation.tape import Tape
from continuation.model.field import Field
from continuation.model.model import Model, state_index, structure_of
from continuation.problems.equilibria.steady import newton
from continuation.results.branch import Branch
from continuation.results.point import Point, domain_limits, inside_domain
from continuation.studies.search.strategy import MODERATE, QUICK, Effort, search

# Derivatives are taken just inside I > 0, so that a switch at I = 0 shows its infected side.
_TRACE, _FAINTER = 1e-60, 1e-120
_FEW = 0.1  # the share of infected up to which a start is the beginning of an outbreak


class _Invasion(NamedTuple):
    """The infected states linearised at one disease-free equilibrium."""

    state: Floats
    infections: Floats  # F
    transitions: Floats  # V


def reproduction_number(model: Model | Point) -> float:
    """R0 of a model that declares its `infected` states, or at the parameter values of a point.

    Of several disease-free equilibria, it is taken at the one that can be infected and is stable
    while the disease is absent. If that leaves a choice, the model's start must be one of them,
    but for a few infected.
    """
    model = model.model if isinstance(model, Point) else model
    if not isinstance(model, Model):
        raise ArgumentError(f"R0 is that of a model or a point, not of a {type(model).__name__}.")
    _infected(model)
    model, _, since = reduced(model)
    if since:  # a number cannot say which it is
        raise ModelError(
            f"The equations change with the time until t = {since:g}, and R0 may too. Choose a "
            f"time: model.frozen({{'t': 0}}) for the first equations, or {since:g} for the last."
        )
    return _number(model, _infected(model), MODERATE)


def reproduction_numbers(branch: Branch) -> Floats:
    """R0 at the parameter values of each point; NaN where it has none."""
    infected, numbers, faults = _infected(branch.model), [], []
    for point in branch:
        try:
            numbers.append(_number(point.model, infected, QUICK))
        except ModelError as fault:
            numbers.append(math.nan)
            faults.append(fault)
    if faults and len(faults) == len(branch):
        raise faults[0]
    return np.array(numbers)


def _infected(model: Model) -> Integers:
    if not model.infected:
        raise ModelError(
            "R0 needs the infected states and the new infections of each, as in "
            'infected={"E": "beta*S*I", "I": "0"}, or a table [infected] in the model file.'
        )
    return np.array([state_index(model)[name] for name in model.infected])


def _number(model: Model, infected: Integers, effort: Effort) -> float:
    field = Field(model)
    start = np.array([model.start.get(name, 0.0) for name in model.states])
    states, isolated = _disease_free(field, infected, start, effort)
    invasions = [_linearised(model, infected, state) for state in states]
    invasions = [each for each in invasions if each.infections.any()] or invasions
    if len(invasions) > 1:
        invasions = [each for each in invasions if _holds(field, infected, each.state)] or invasions
    numbers = [_spectral_radius(model, each) for each in invasions]
    if isolated and math.isclose(min(numbers), max(numbers), rel_tol=1e-9):
        return numbers[0]
    before = _before_outbreak(field, infected, start)
    chosen = newton(field, before)
    near = chosen is not None and np.allclose(chosen, before, rtol=1e-2, atol=0)
    if chosen is not None and near and abs(start[infected]).sum() <= _FEW * abs(start).sum():
        return _spectral_radius(model, _linearised(model, infected, chosen))
    found = "; ".join(_described(model, each.state) for each in invasions[:4])
    raise ModelError(
        f"R0 is ambiguous: there are {'several' if isolated else 'infinitely many'} disease-free "
        f"equilibria ({found}). Choose one by making it the start, with with_start."
    )


def _before_outbreak(field: Field, infected: Integers, start: Floats) -> Floats:
    """The start without its infected. The other states make up, in proportion, any total."""
    healthy, laws = start.copy(), np.zeros((len(field.laws), field.size))
    healthy[infected] = 0.0
    for row, law in zip(laws, field.laws, strict=True):
        indices, weights = zip(*law.weights, strict=True)
        row[list(indices)] = weights
    roots = np.sqrt(abs(healthy))
    return np.asarray(healthy + roots * np.linalg.lstsq(laws * roots, laws @ (start - healthy))[0])


def _disease_free(
    field: Field, infected: Integers, start: Floats, effort: Effort
) -> tuple[list[Floats], bool]:
    """The feasible equilibria without infection, and whether R0 is the same all round each."""
    model = field.model
    limits = np.column_stack(domain_limits(model))
    limits[infected] = 0.0
    found = search(model, limits, effort)
    if found.obstacle and not (found.proved or found.unproved):
        state = newton(field, np.clip(start, *limits.T))
        if state is not None and not state[infected].any() and inside_domain(model, state):
            found.unproved.append(state)
    states = found.proved + found.unproved
    if not states:
        finding = "the search found" if found.obstacle else "there is"
        raise ModelError(
            f"R0 is not defined: {finding} no feasible equilibrium with "
            f"{' = '.join(model.infected)} = 0 at these parameter values."
        )
    return states, not any(_slides(field, infected, state, limits) for state in found.unproved)


def _slides(field: Field, infected: Integers, state: Floats, limits: Floats) -> bool:
    """Whether other disease-free equilibria, with other infection rates, lie right beside it."""
    block, healthy = _healthy_block(field, infected, state)
    if not np.isfinite(block).all():
        return False
    _, singular, directions = np.linalg.svd(block)
    here = _linearised(field.model, infected, state)
    for direction in directions[singular <= 1e-10 * singular[0]]:
        for step in 0.01 * (abs(state).max() or 1.0) * np.array([1.0, -1.0]):
            beside = state.copy()
            beside[healthy] += step * direction
            other = newton(field, np.clip(beside, *limits.T))
            if other is not None and abs(other - state).max() > 0.1 * abs(step):
                there = _linearised(field.model, infected, other)
                if not np.allclose(here[1:], there[1:], rtol=1e-6, atol=0):
                    return True
    return False


def _healthy_block(field: Field, infected: Integers, state: Floats) -> tuple[Floats, Integers]:
    healthy = np.setdiff1d(np.arange(field.size), infected)
    jacobian = field.jacobian(field.steady(state)).reshape(field.size, -1, field.size).sum(axis=1)
    return jacobian[np.ix_(healthy, healthy)], healthy


def _holds(field: Field, infected: Integers, state: Floats) -> bool:
    """Whether nothing grows away from the state while the disease is absent."""
    block, _ = _healthy_block(field, infected, state)
    return bool(np.isfinite(block).all() and (np.linalg.eigvals(block).real <= 0).all())


def _derivatives(model: Model, infected: Integers) -> Tape:
    """The derivatives by the infected states of their new infections, then of their rates."""
    structure = structure_of(model)
    if "next generation" not in structure.cache:
        terms = [structure.lower(term, "infected") for term in model.infected.values()]
        nodes = structure.present([*terms, *(structure.rates[index] for index in infected)])
        by = [structure.states[index] for index in infected]
        gradients = structure.graph.gradients(structure.unlocked(nodes), by)
        entries = [row.get(column, 0) for row in gradients for column in range(len(by))]
        inputs = [*structure.states, *structure.parameters, structure.time]
        structure.cache["next generation"] = Tape(structure.graph, inputs, entries)
    tape: Tape = structure.cache["next generation"]
    return tape


def _linearised(model: Model, infected: Integers, state: Floats) -> _Invasion:
    inputs = np.repeat(np.array([*state, *model.parameters.values()])[:, None], 2, axis=1)
    inputs[infected] = _TRACE, _FAINTER
    near, nearer = _derivatives(model, infected)(inputs).T
    if not (abs(nearer) <= abs(near) * (1 + 1e-6)).all() or np.isinf(near).any():
        raise ModelError(
            f"R0 is not defined: the equations have no derivative at {_described(model, state)}."
        )
    limit = np.where(abs(nearer) < 0.5 * abs(near), 0.0, nearer)
    infections, rates = limit.reshape(2, len(infected), len(infected))
    return _Invasion(state, infections, infections - rates)


def _spectral_radius(model: Model, invasion: _Invasion) -> float:
    _, infections, transitions = invasion
    names = list(model.infected)
    if (infections < 0).any():
        name = names[int(np.argwhere(infections < 0)[0, 0])]
        raise ModelError(f"R0 is not defined: the new infections of {name} are negative.")
    if not (np.linalg.eigvals(transitions).real > 0).all():
        raise ModelError(
            "R0 is not defined: the infected states do not die out when the new infections are "
            "taken away. Check that `infected` holds every term of new infection."
        )
    flows = np.diag(np.diag(transitions)) - transitions
    if (lost := np.argwhere(flows < -1e-12 * infections)).size:
        target, source = (names[index] for index in lost[0])
        raise ModelError(
            f"R0 is not defined: without its new infections, {target} falls as {source} rises. "
            f"Check that the term in `infected` is one of the equation of {target}."
        )
    return float(abs(np.linalg.eigvals(np.linalg.solve(transitions, infections))).max())


def _described(model: Model, state: Floats) -> str:
    return ", ".join(
        f"{x} = {value:.6g}" for x, value in zip(model.states[:8], state, strict=False)
    )
