"""One equilibrium at fixed parameter values, from a guess that may be poor or absent.

Each function takes a Field, whose free parameters, if it has any, stay at the model's values.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from continuation.arrays import Floats
from continuation.core.scales import coupled_sizes
from continuation.errors import StartError
from continuation.linalg.factors import Factors, assemble
from continuation.model.field import Field
from continuation.problems.equilibria.kernels import mark_invariant
from continuation.problems.equilibria.spectrum import ledger_rates, spectrum
from continuation.problems.equilibria.switches import on_switch
from continuation.results.point import Point, domain_limits, inside_domain


class Steady:
    """f(x) = 0 with delayed states equal to present ones, and switches following their guards."""

    def __init__(self, field: Field, values: Floats | None = None) -> None:
        self.field, self.size = field, field.size
        given = [field.values[name] for name in field.free] if values is None else values
        self.values = np.array(given, dtype=float)
        _, rows, columns = field.jacobian_tape
        self._by_state = columns < self.size * (field.lags + 1)
        self.rows, self.columns = rows[self._by_state], columns[self._by_state] % self.size

    def unknowns(self, x: Floats) -> Floats:
        return np.concatenate([x, self.values])

    def residual(self, x: Floats) -> Floats:
        return self.field.value(self.field.steady(self.unknowns(x)))

    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        residual, entries = self.field.linearise(self.field.steady(self.unknowns(x)))
        return residual, entries[self._by_state]

    def sizes(self, x: Floats, entries: Floats, default: float = 1.0) -> Floats:
        """Each state's own size, or for one lost in cancellation a little of what is felt."""
        coupled = coupled_sizes(self.rows, self.columns, entries, abs(x))
        sizes = np.maximum(abs(x), 1e-4 * np.where(np.isfinite(coupled), coupled, 0.0))
        return np.where(sizes > 0, np.maximum(sizes, 1e-150), default)

    def factors(self, entries: Floats, sizes: Floats, shift: float = 0.0) -> Factors:
        """Of J - shift·I."""
        every = np.arange(self.size)
        matrix = assemble(
            np.concatenate([self.rows, every]),
            np.concatenate([self.columns, every]),
            np.concatenate([entries, np.full(self.size, -shift)]),
            self.size,
        )
        return Factors(matrix, sizes)

    def update(self, x: Floats, residual: Floats, entries: Floats, factors: Factors) -> Floats:
        held = np.empty(self.size, dtype=bool)
        mark_invariant(x, residual, self.rows, self.columns, entries, held)
        return np.where(held, 0.0, -factors.solve(residual))

    def snapped(self, x: Floats, peak: Floats) -> Floats:
        """x with the states that have collapsed onto an invariant zero put exactly on it."""
        collapsed = abs(x) <= 1e-13 * peak
        while (x[collapsed] != 0).any():
            trial = np.where(collapsed, 0.0, x)
            residual = self.residual(trial)
            if np.isnan(residual).any() and (abs(x[collapsed]) <= 1e-40 * peak[collapsed]).all():
                return trial  # falling into a 0/0, which is no equilibrium and ends the iteration
            invariant = collapsed & (residual == 0)
            if (invariant == collapsed).all():
                return trial
            collapsed = invariant
        return x


def newton(field: Field, guess: Floats, values: Floats | None = None) -> Floats | None:
    """Damped Newton. A step is shortened until the next correction would be smaller."""
    problem, x = Steady(field, values), np.array(guess, dtype=float)
    peak: Floats = abs(x)
    with np.errstate(all="ignore"):
        for _ in range(120):  # a double root only halves its distance in each
            residual, entries = problem.linearise(x)
            if not residual.any():
                return x
            if not (np.isfinite(residual).all() and np.isfinite(entries).all()):
                return None
            sizes = problem.sizes(x, entries)
            factors = problem.factors(entries, sizes)
            step = problem.update(x, residual, entries, factors)
            terms = np.bincount(problem.rows, abs(entries) * sizes[problem.columns], len(x))
            backward = float(np.max(abs(residual) / np.maximum(terms, 1e-300)))
            if backward < 1e-9 and np.max(abs(step) / sizes) < 1e-11:
                return problem.snapped(x + step, peak)
            if backward < 4e-16:  # a singular root: rounding allows no better
                return problem.snapped(x, peak)
            better = _damped(problem, x, step, factors, np.maximum(sizes, 1e-3 * peak))
            if better is None:
                return x if backward < 1e-13 else None
            peak = np.maximum(peak, abs(better))
            x = problem.snapped(better, peak)
    return None


def _damped(
    problem: Steady, x: Floats, step: Floats, factors: Factors, sizes: Floats
) -> Floats | None:
    sizes = np.maximum(sizes, 1e-3 * abs(step))
    length, damping = np.linalg.norm(step / sizes), 1.0
    while damping > 1e-5 and np.isfinite(length):
        trial = x + damping * step
        following = np.linalg.norm(factors.solve(problem.residual(trial)) / sizes)
        if following <= (1 - damping / 4) * length or following < 1e-13:
            return trial
        damping /= 3
    return None


def _relax(field: Field, guess: Floats, values: Floats | None) -> Floats | None:
    """Follow the flow by implicit Euler steps that lengthen into Newton's, and then use that.

    Long implicit steps damp oscillations, so this reaches unstable foci as well as attractors.
    """
    problem, x = Steady(field, values), guess
    low, high = domain_limits(field.model)
    step = math.nan
    with np.errstate(all="ignore"):
        for count in range(1, 401):
            residual, entries = problem.linearise(x)
            if not (np.isfinite(residual).all() and np.isfinite(entries).all()):
                return None
            if count == 1:
                step = 0.1 / (abs(entries[problem.rows == problem.columns]).max(initial=0) or 1.0)
            sizes = problem.sizes(x, entries)
            for _ in range(40):
                move = problem.update(
                    x, residual, entries, problem.factors(entries, sizes, 1 / step)
                )
                trial = x + move
                leaves = ((trial < low) & (x >= low)) | ((trial > high) & (x <= high))
                sudden = (abs(move) > 10 * sizes) & (x != 0)
                if not (leaves | sudden).any() and np.isfinite(problem.residual(trial)).all():
                    break
                step /= 3
            x, step = trial, step * (2.0 if np.max(abs(move) / sizes) < 0.3 else 1.1)
            if count % 20 == 0 and (found := newton(field, x, values)) is not None:
                return found
    return None


def _guesses(field: Field) -> Iterator[Floats]:
    """The model's start, completed in several ways, and then scattered ever more widely."""
    model, (low, high) = field.model, domain_limits(field.model)
    given = np.array([model.start.get(name, math.nan) for name in model.states])
    inside = np.where(np.isfinite(low), low + 1, np.where(np.isfinite(high), high - 1, 1.0))
    boxed = np.isfinite(low) & np.isfinite(high)
    inside[boxed] = (low[boxed] + high[boxed]) / 2
    centre = np.where(np.isnan(given), inside, given)
    yield centre
    if np.isnan(given).any():
        yield np.where(np.isnan(given), np.clip(0.0, low, high), given)
    generator = np.random.default_rng(0)
    for index in range(24 if field.size < 200 else 2):
        size = np.where(centre == 0, 1.0, centre) * 10 ** generator.normal(0, 0.3, field.size)
        size *= 10 ** generator.normal(0, 0.2 * index)
        flipped = (generator.random(field.size) < 0.5) & (index % 3 == 2)
        scattered = np.where(flipped, -size, size)
        scattered[boxed] = generator.uniform(low[boxed], high[boxed])
        yield np.clip(scattered, low, high)


def find_steady(field: Field, values: Floats | None = None) -> Floats:
    """An equilibrium from the model's start, feasible if one can be found."""
    require_defined(field, values)
    problem, fallback = Steady(field, values), None
    for index, guess in enumerate(_guesses(field)):
        if not np.isfinite(problem.residual(guess)).all():
            continue
        for method in (newton, _relax) if index < 3 else (newton,):
            found = method(field, guess, values)
            if found is not None and (inside_domain(field.model, found) or _is(found, guess)):
                return found
            fallback = found if fallback is None else fallback
    if fallback is not None:
        return fallback
    at = ", ".join(f"{name} = {v:g}" for name, v in zip(field.free, problem.values, strict=True))
    raise StartError(
        f"No equilibrium was found{f' at {at}' if at else ''}, by damped Newton steps, "
        "along the flow, or from scattered guesses. There may be none at these parameter values: "
        "change them, give a better `start`, or use diagram, which searches the whole range."
    )


def _is(found: Floats, guess: Floats) -> bool:
    """Whether the user's start was this equilibrium, which is then kept even if infeasible."""
    return bool(np.allclose(found, guess, rtol=1e-3, atol=0))


def require_defined(field: Field, values: Floats | None = None) -> None:
    """Refuse equations that give NaN at the user's start or, without one, at every guess."""
    model, problem = field.model, Steady(field, values)
    guesses = islice(_guesses(field), 1 if len(model.start) == field.size else None)
    if any(np.isfinite(problem.residual(guess)).all() for guess in guesses):
        return
    guess = next(_guesses(field))
    index = int(np.isfinite(problem.residual(guess)).argmin())
    shown = [f"{name} = {value:g}" for name, value in zip(model.states[:12], guess, strict=False)]
    raise StartError(
        f"The equation of {model.states[index]} gives NaN or infinity at the start "
        f"({', '.join(shown)}): look for a division by zero, or a root or logarithm of a negative "
        "number, and change the start or the parameter values."
    )


def equilibrium_point(field: Field, state: Floats) -> Point:
    """The equilibrium at `state`, with its spectrum and an estimate of its error."""
    problem = Steady(field)
    residual, entries = problem.linearise(state)
    values = spectrum(field, problem.unknowns(state))
    sizes, rates = problem.sizes(state, entries), ledger_rates(field, values)
    step = problem.update(state, residual, entries, problem.factors(entries, sizes))
    point = Point(
        base=field.model,
        free=dict(zip(field.free, problem.values.tolist(), strict=True)),
        state=state,
        eigenvalues=values,
        unstable_count=int(np.count_nonzero(rates > 0)),
        stable=bool((rates < 0).all()),
        error=max(float(np.max(abs(step) / sizes)), 2e-16),
    )
    modes = np.sign(field.guard_values(field.steady(problem.unknowns(state))))
    return point if modes.all() else on_switch(field, point, modes)
