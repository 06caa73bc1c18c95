"""Growth rates whose signs can be trusted: a rate within its own error is exactly 0.

A solver's eigenvalues share one rough error, which the largest of them sets. That decides nearly
every sign. A root that it leaves in doubt is refined, and gets an error of its own.
"""

from typing import NamedTuple

import numpy as np

from continuation.arrays import Complexes, Floats
from continuation.linalg.factors import SPARSE_FROM
from continuation.linalg.lapack import WORST_CONDITION, spectral_rounding
from continuation.linalg.refinement import sharpen
from continuation.model.evaluation.rounding import MARGIN
from continuation.model.field import Field
from continuation.problems.normal_forms.expansion import Expansion


class Roots(NamedTuple):
    """By falling real part, each with the error within which its real part is taken for 0."""

    values: Complexes
    errors: Floats

    def ledger(self, values: Complexes | None = None) -> tuple[Floats, float]:
        """The growth rates, of these roots or some of them, and the error of the least."""
        if values is None:
            values, errors = self
        elif len(values):
            errors = self.errors[abs(values[:, None] - self.values).argmin(axis=1)]
        if not len(values):
            return np.empty(0), 0.0
        rates = np.where(abs(values.real) <= errors, 0.0, values.real)
        return rates, float(errors[abs(values.real).argmin()])


def rough_error(field: Field, u: Floats, modes: Floats | None, values: Complexes) -> float:
    """That of the solver, and of the Jacobian's diagonal, which may be lost in cancellation."""
    _, rows, columns = field.jacobian_tape
    diagonal = (rows == columns % field.size) & (columns < field.size * (field.lags + 1))
    entries = field.rounding(field.steady(u), modes)[1][diagonal]
    # A short delay has huge stable roots, which say nothing of the rounding in the others.
    slowest = values[np.argsort(abs(values))[: field.size]]
    return float(spectral_rounding(slowest) + entries.max(initial=0))


def enough_for(rates: Floats, tolerance: float) -> float:
    """The error of a rate that moves its zero by the tolerance, a step on from these rates."""
    return tolerance * min(map(abs, rates.tolist()), default=0.0)


def judged(
    field: Field,
    u: Floats,
    modes: Floats | None,
    values: Complexes,
    error: float | None = None,
    enough: float = 0.0,
    wanted: Complexes | None = None,
) -> Roots:
    """The roots at u with their errors. The rough `error` stands if it is below `enough`.

    It also stands if it leaves none of the `wanted` roots in doubt, which by default are all.
    """
    error = rough_error(field, u, modes, values) if error is None else error
    errors, doubt = np.full(len(values), error), WORST_CONDITION * error
    if error <= enough or not (abs((values if wanted is None else wanted).real) <= doubt).any():
        return Roots(values, errors)
    values = values.copy()
    if not field.lags and field.size < SPARSE_FROM:
        _, rows, columns = field.jacobian_tape
        both = np.zeros((2, field.size, len(field.arguments)))
        both[:, rows, columns] = field.linearise(u, modes)[1], field.rounding(u, modes)[1]
        matrix, entry_errors = np.ascontiguousarray(both[:, :, : field.size])
        return Roots(values, sharpen(matrix, entry_errors, values, error))
    expansion, rough = Expansion(field, u, modes), values.copy()
    for guess in rough[(abs(rough.real) <= doubt) & (rough.imag >= 0)]:
        with np.errstate(all="ignore"):
            root, own = expansion.refined_root(guess if guess.imag else guess.real)
        if abs(root - guess) <= doubt and own <= doubt:  # or else it is all but multiple
            for members, value in ((rough == guess.conj(), np.conj(root)), (rough == guess, root)):
                values[members], errors[members] = value, MARGIN * own
    order = np.lexsort((-values.imag, -values.real))
    return Roots(values[order], errors[order])
