"""One equilibrium at fixed parameter values, from a guess that may be poor or absent.

Each function takes a Field, whose free parameters, if it has any, stay at the model's values.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from continuation.arrays import Floats
from continuation.core.scales import LEAST_SCALE, coupled_sizes
from continuation.errors import StartError
from continuation.linalg.factors import SPARSE_FROM, Factors, assemble
from continuation.model.evaluation.rounding import EPSILON, MARGIN, TINY
from continuation.model.field import Field
from continuation.problems.equilibria.edges import onto_edges
from continuation.problems.equilibria.kernels import STALLED, mark_invariant
from continuation.problems.equilibria.ledger import judged
from continuation.problems.equilibria.spectrum import spectrum
from continuation.problems.equilibria.switches import on_switch
from continuation.results.point import Point, domain_limits, inside_domain

_FELT = 1e-4  # of the change that its equations feel: the least size of a state
_COLLAPSED, _VANISHED = 1e-13, 1e-40  # of a state's peak: gone but for rounding; gone for good

# Newton's method. Updates are beside the states' sizes, and residuals beside their terms.
_ITERATIONS = 120  # a double root only halves its distance in each
_CONVERGED, _SMALL_RESIDUAL = 1e-11, 1e-9
_NEAR_EDGE = 1e-8  # a state this near to 0 or an edge is tried on it
_MEMORY = 1e-3  # the share of a state's peak, or of its update, that still counts as its size
_LEAST_DAMPING, _SHORTEN = 1e-5, 3.0

# Relaxation. The time step starts well within the fastest rate, and grows faster when little moves.
_RELAXATIONS, _NEWTON_EVERY, _RETRIES = 400, 20, 40
_FIRST_TIME_STEP, _SUDDEN, _CALM, _FAST_GROWTH, _SLOW_GROWTH = 0.1, 10.0, 0.3, 2.0, 1.1

_SCATTERED, _SCATTERED_IF_LARGE, _RELAXED_GUESSES = 24, 2, 3
_DECADES_EACH, _DECADES_WIDER = 0.3, 0.2  # the scatter of each state, and of all with each guess
_AS_GIVEN = 1e-3  # relative: a start typed to three digits is that equilibrium


class Steady:
    """f(x) = 0 with delayed states equal to present ones, and switches following their guards."""

    def __init__(self, field: Field, values: Floats | None = None) -> None:
        self.field, self.size = field, field.size
        given = [field.values[name] for name in field.free] if values is None else values
        self.values = np.array(given, dtype=float)
        _, rows, columns = field.jacobian_tape
        self._by_state = np.flatnonzero(columns < self.size * (field.lags + 1))
        self.rows, self.columns = rows[self._by_state], columns[self._by_state] % self.size

    def unknowns(self, x: Floats) -> Floats:
        return np.concatenate([x, self.values])

    def _inputs(self, x: Floats) -> Floats:
        return self.field.pack(self.field.steady(self.unknowns(x)))

    def residual(self, x: Floats) -> Floats:
        return self.field.value_tape.compensated(self._inputs(x))[: self.size]

    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        outputs = self.field.jacobian_tape.tape.compensated(self._inputs(x))
        return outputs[: self.size], outputs[self.size + self._by_state]

    def sizes(self, x: Floats, entries: Floats, default: float = 1.0) -> Floats:
        """Each state's own size, or for one lost in cancellation a little of what is felt."""
        coupled = coupled_sizes(self.rows, self.columns, entries, abs(x))
        sizes = np.maximum(abs(x), _FELT * np.where(np.isfinite(coupled), coupled, 0.0))
        return np.where(sizes > 0, np.maximum(sizes, LEAST_SCALE), default)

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

    def solved(self, x: Floats) -> bool:
        """Whether only rounding is left of the residual."""
        return not self.field.unsolved(self.unknowns(x)).any()

    def rounding(self, x: Floats, factors: Factors, sizes: Floats) -> float:
        """How far rounding may have moved the solution x, beside the sizes."""
        errors = self.field.value_tape.with_errors(self._inputs(x), compensated=True)[1]
        return factors.solution_error(errors[: self.size], sizes) + EPSILON

    def terms(self, entries: Floats, sizes: Floats) -> Floats:
        """The size of each equation's linear terms."""
        return np.maximum(
            np.bincount(self.rows, abs(entries) * sizes[self.columns], self.size), TINY
        )

    def settled(self, x: Floats, factors: Factors, sizes: Floats, regular: bool) -> Floats | None:
        """The solution x, with each state that is within its error of 0 or an edge put there."""
        blur = np.zeros(self.size)
        if self.size < SPARSE_FROM:
            errors = self.field.value_tape.with_errors(self._inputs(x))[1][: self.size]
            blur = MARGIN * abs(factors.inverse()) @ errors
        x = onto_edges(self.field, self.unknowns(x), np.fmax(blur, _NEAR_EDGE * sizes))[: self.size]
        return None if regular and (blur > sizes)[x != 0].any() else x

    def snapped(self, x: Floats, peak: Floats) -> Floats:
        """x with the states that have collapsed onto an invariant zero put exactly on it."""
        collapsed = abs(x) <= _COLLAPSED * peak
        while (x[collapsed] != 0).any():
            trial = np.where(collapsed, 0.0, x)
            residual = self.residual(trial)
            if (
                np.isnan(residual).any()
                and (abs(x[collapsed]) <= _VANISHED * peak[collapsed]).all()
            ):
                return trial  # falling into a 0/0, which is no equilibrium and ends the iteration
            invariant = collapsed & (residual == 0)
            if (invariant == collapsed).all():
                return trial
            collapsed = invariant
        return x


def newton(
    field: Field, guess: Floats, values: Floats | None = None, *, regular: bool = False
) -> Floats | None:
    """Damped Newton. A step is shortened until the next correction would be smaller.

    With `regular`, a solution is refused if rounding could move it by its own size. Far out, where
    huge terms cancel, any point passes for a solution.
    """
    problem, x = Steady(field, values), np.array(guess, dtype=float)
    peak: Floats = abs(x)
    last = math.inf
    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS):
            residual, entries = problem.linearise(x)
            if not (np.isfinite(residual).all() and np.isfinite(entries).all()):
                if not residual.any():
                    return x
                suited = field.suited_to(problem.unknowns(x))
                return None if suited is field else newton(suited, x, values, regular=regular)
            sizes = problem.sizes(x, entries)
            factors = problem.factors(entries, sizes)
            step = problem.update(x, residual, entries, factors)
            length = float(np.max(abs(step) / sizes))
            if (
                length < _CONVERGED
                and (abs(residual) <= _SMALL_RESIDUAL * problem.terms(entries, sizes)).all()
            ):
                return problem.settled(problem.snapped(x + step, peak), factors, sizes, regular)
            better = _damped(problem, x, step, factors, np.maximum(sizes, _MEMORY * peak))
            if (better is None or length > STALLED * last) and problem.solved(x):
                return problem.settled(x, factors, sizes, regular)
            if better is None:
                return None
            peak, last = np.maximum(peak, abs(better)), length
            x = problem.snapped(better, peak)
    return None


def _damped(
    problem: Steady, x: Floats, step: Floats, factors: Factors, sizes: Floats
) -> Floats | None:
    sizes = np.maximum(sizes, _MEMORY * abs(step))
    length, damping = np.linalg.norm(step / sizes), 1.0
    while damping > _LEAST_DAMPING and np.isfinite(length):
        trial = x + damping * step
        following = np.linalg.norm(factors.solve(problem.residual(trial)) / sizes)
        if following <= (1 - damping / 4) * length or following < _COLLAPSED:
            return trial
        damping /= _SHORTEN
    return None


def _relax(field: Field, guess: Floats, values: Floats | None) -> Floats | None:
    """Follow the flow by implicit Euler steps that lengthen into Newton's, and then use that.

    Long implicit steps damp oscillations, so this reaches unstable foci as well as attractors.
    """
    problem, x = Steady(field, values), guess
    low, high = domain_limits(field.model)
    step = math.nan
    with np.errstate(all="ignore"):
        for count in range(1, _RELAXATIONS + 1):
            residual, entries = problem.linearise(x)
            if not (np.isfinite(residual).all() and np.isfinite(entries).all()):
                return None
            if count == 1:
                fastest = abs(entries[problem.rows == problem.columns]).max(initial=0)
                step = _FIRST_TIME_STEP / (fastest or 1.0)
            sizes = problem.sizes(x, entries)
            for _ in range(_RETRIES):
                move = problem.update(
                    x, residual, entries, problem.factors(entries, sizes, 1 / step)
                )
                trial = x + move
                leaves = ((trial < low) & (x >= low)) | ((trial > high) & (x <= high))
                sudden = (abs(move) > _SUDDEN * sizes) & (x != 0)
                if not (leaves | sudden).any() and np.isfinite(problem.residual(trial)).all():
                    break
                step /= _SHORTEN
            calm = np.max(abs(move) / sizes) < _CALM
            x, step = trial, step * (_FAST_GROWTH if calm else _SLOW_GROWTH)
            if count % _NEWTON_EVERY == 0 and (found := newton(field, x, values)) is not None:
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
    for index in range(_SCATTERED if field.size < SPARSE_FROM else _SCATTERED_IF_LARGE):
        size = np.where(centre == 0, 1.0, centre)
        size *= 10 ** generator.normal(0, _DECADES_EACH, field.size)
        size *= 10 ** generator.normal(0, _DECADES_WIDER * index)
        flipped = (generator.random(field.size) < 0.5) & (index % 3 == 2)
        scattered = np.where(flipped, -size, size)
        scattered[boxed] = generator.uniform(low[boxed], high[boxed])
        yield np.clip(scattered, low, high)


def from_plain_guesses(field: Field) -> list[Floats]:
    """The distinct feasible equilibria that Newton's method finds from the start and the origin."""
    found: list[Floats] = []
    for guess in (next(_guesses(field)), np.clip(0.0, *domain_limits(field.model))):
        state = newton(field, guess)
        if state is None or not inside_domain(field.model, state):
            continue
        if not any(abs(state - other).max() <= _AS_GIVEN * abs(other).max() for other in found):
            found.append(state)
    return found


def find_steady(field: Field, values: Floats | None = None) -> Floats:
    """An equilibrium from the model's start, feasible if one can be found."""
    require_defined(field, values)
    problem, fallback = Steady(field, values), None
    for index, guess in enumerate(_guesses(field)):
        if not np.isfinite(problem.residual(guess)).all():
            continue
        for method in (newton, _relax) if index < _RELAXED_GUESSES else (newton,):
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
    return bool(np.allclose(found, guess, rtol=_AS_GIVEN, atol=0))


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
    u = Steady(field).unknowns(state)
    field = field.suited_to(u)
    problem = Steady(field)
    residual, entries = problem.linearise(state)
    roots = judged(field, u, None, spectrum(field, u))
    sizes, (rates, _) = problem.sizes(state, entries), roots.ledger()
    factors = problem.factors(entries, sizes)
    step = problem.update(state, residual, entries, factors)
    point = Point(
        base=field.model,
        free=dict(zip(field.free, problem.values.tolist(), strict=True)),
        state=state,
        eigenvalues=roots.values,
        unstable_count=int(np.count_nonzero(rates > 0)),
        stable=bool((rates < 0).all()),
        error=float(np.max(abs(step) / sizes)) + problem.rounding(state, factors, sizes),
    )
    modes = np.sign(field.guard_values(field.steady(u)))
    return point if modes.all() else on_switch(field, point, modes)
