"""Find every equilibrium in a box, and prove that there is no other."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from numbers import Real

import numpy as np

from continuation.arrays import Floats
from continuation.core.reduction import reduced
from continuation.errors import ArgumentError, SpectrumError, StartError, UnknownNameError, suggest
from continuation.model.field import Field
from continuation.model.language.syntax import clean_name
from continuation.model.model import Model, state_index
from continuation.problems.equilibria.steady import (
    equilibrium_point,
    find_steady,
    from_plain_guesses,
)
from continuation.results.equilibria import Equilibria
from continuation.results.point import Point, domain_limits
from continuation.studies.search.strategy import (
    MODERATE,
    QUICK,
    THOROUGH,
    Found,
    candidates,
    search,
)

Box = Mapping[str, Sequence[float | None]]
_MOST_SEEDS = 30
_ROUGH, _BESIDE_LARGEST = 1e-6, 1e-6  # a rough seed's error, and the size of a state near 0 in it


def find_equilibria(model: Model, box: Box | None = None) -> Equilibria:
    """The equilibria in a box, edges included. `.complete` says whether there can be no other.

    box   state: (lowest, highest), with None for an open side. States left out keep their domain.
    """
    if not isinstance(model, Model):
        hint = " Use load_model first." if isinstance(model, str) else ""
        raise ArgumentError(f"find_equilibria takes a Model, not a {type(model).__name__}.{hint}")
    whole, limits = model, _limits(model, box)
    model, remarks, _ = reduced(whole)
    limits, field = limits[[state_index(whole)[name] for name in model.states]], Field(model)
    effort = THOROUGH if np.isfinite(limits).all() else MODERATE
    found = search(model, limits, effort)
    if field.size > effort.interval_states and not (found.proved or found.unproved):
        found = found._replace(unproved=_from_start(field, limits))
    states = sorted(found.proved + found.unproved, key=lambda x: (np.count_nonzero(x), x.tolist()))
    return Equilibria(
        model,
        tuple(_point(field, state) for state in states),
        {
            name: (low, high)
            for name, (low, high) in zip(model.states, limits.tolist(), strict=True)
        },
        not found.obstacle,
        " ".join([_message(found), *remarks]),
    )


def seeds(model: Model) -> tuple[list[Floats], bool]:
    """The feasible equilibria that a quick search finds, and whether they are proved to be all."""
    found = search(model, _limits(model, None), QUICK)
    states = found.proved + found.unproved
    if len(model.states) > QUICK.newton_states:
        states = from_plain_guesses(Field(model))
    if found.obstacle:  # as on a line without end, of which an angle has a root in each turn
        start = np.array([model.start.get(name, 0.0) for name in model.states])
        states = sorted(states, key=lambda x: np.sum(abs(x - start) / found.sizes))[:_MOST_SEEDS]
    return states, not found.obstacle


def rough_seeds(model: Model) -> Floats:
    """Rows of states that may be feasible equilibria, at a fraction of the cost of `seeds`."""
    limits = _limits(model, None)
    with np.errstate(all="ignore"):
        found = candidates(model, limits)
    inside = np.minimum(np.maximum(found, limits[:, 0]), limits[:, 1])
    if (inside == found).all():
        return found
    sizes = np.maximum(abs(found), _BESIDE_LARGEST * abs(found).max(axis=1, keepdims=True))
    return np.asarray(inside[(abs(inside - found) <= _ROUGH * sizes).all(axis=1)])


def _limits(model: Model, box: Box | None) -> Floats:
    limits = np.column_stack(domain_limits(model))
    if box is not None and not isinstance(box, Mapping):
        raise ArgumentError(f"box must map states to pairs (lowest, highest), not be {box!r}.")
    for key, pair in (box or {}).items():
        name = clean_name(str(key))
        if name not in model.equations:
            raise UnknownNameError(f"{name!r} in box is not a state. {suggest(name, model.states)}")
        limits[state_index(model)[name]] = _side(name, pair)
    return limits


def _side(name: str, pair: object) -> tuple[float, float]:
    ends = list(pair) if isinstance(pair, list | tuple | np.ndarray) else []
    if len(ends) != 2 or not all(end is None or isinstance(end, Real) for end in ends):
        raise ArgumentError(f"The box of {name} must be a pair (lowest, highest), not {pair!r}.")
    low = -math.inf if ends[0] is None else float(ends[0])
    high = math.inf if ends[1] is None else float(ends[1])
    if not low <= high or math.inf in (low, -high):
        raise ArgumentError(f"The box of {name} is empty: from {low:g} to {high:g}.")
    return low, high


def _from_start(field: Field, limits: Floats) -> list[Floats]:
    states = from_plain_guesses(field)
    if not states:
        with suppress(StartError):
            states = [find_steady(field)]
    return [x for x in states if ((limits[:, 0] <= x) & (x <= limits[:, 1])).all()]


def _point(field: Field, state: Floats) -> Point:
    try:
        with np.errstate(all="ignore"):
            return equilibrium_point(field, state)
    except SpectrumError as error:
        unknown = np.full(field.size, np.nan, dtype=complex)
        return Point(field.model, {}, state, unknown, 0, False, math.nan, flags=(str(error),))


def _message(found: Found) -> str:
    if not found.obstacle:
        return "Interval arithmetic proves that the box holds no other."
    return (
        f"There may be others, since {found.obstacle}. The search fell back on Newton's method "
        "from many starts, with deflation."
    )
