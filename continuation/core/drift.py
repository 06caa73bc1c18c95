"""Which states grow or are neutral, for the message where no isolated equilibrium is found."""

import numpy as np

from continuation.arrays import Floats
from continuation.errors import ContinuationError
from continuation.integration.flight import Flight
from continuation.linalg.factors import SPARSE_FROM
from continuation.model.field import Field
from continuation.model.model import Model
from continuation.results.remarks import DRIFT, listed

_STEPS, _TOLERANCE = 3000, 1e-7
_HORIZON = 1e9  # times the fastest time scale at the start
_GROWTH = 1.15  # in each of the last two doublings of the time: as t^0.2 or faster
_STILL = 1e-3  # of a state's largest value: a change in the second half of the run that is none
_NULL = 1e-11  # a singular value of the Jacobian, with rows and columns scaled, that is zero
_SHARE = 0.1  # of the largest: a state with less takes little part in a neutral direction


def drift(model: Model) -> str:
    """A sentence on the states that do not come to an isolated rest; empty if there are none."""
    if (
        len(model.states) >= SPARSE_FROM
    ):  # the run would cost more than the failure that it explains
        return ""
    start = np.array([model.start.get(name, 0.0) for name in model.states])
    try:
        field = Field(model)
        with np.errstate(all="ignore"):
            slopes = abs(field.linearise(field.steady(start))[1])
            pace = float(slopes[np.isfinite(slopes)].max(initial=0.0)) or 1.0
            flight = Flight(model, start, _TOLERANCE)
            run = flight.advance(_STEPS, _HORIZON / min(pace, 1.0))
    except ContinuationError:  # as where the model means nothing at its own parameter values
        return ""
    if len(run.t) < 2 or not run.t[-1] or not np.isfinite(run.states).all():
        return ""
    if run.stop is not None:
        return f"{DRIFT} the simulation stops at t = {run.t[-1]:.3g}: {run.note}"
    peaks = np.maximum.accumulate(abs(run.states))
    quarter, half = (
        np.array([np.interp(share * run.t[-1], run.t, peak) for peak in peaks.T])
        for share in (0.25, 0.5)
    )
    growing = (peaks[-1] > _GROWTH * half) & (half > _GROWTH * quarter)
    if growing.any():
        names = [name for name, grows in zip(model.states, growing, strict=True) if grows]
        verb = "is" if len(names) == 1 else "are"
        return f"{DRIFT} {listed(names)} {verb} still growing at t = {run.t[-1]:.3g}."
    late = run.states[max(int(run.t.searchsorted(run.t[-1] / 2)) - 1, 0) :]
    if (np.ptp(late, axis=0) > _STILL * peaks[-1]).any():
        return ""
    neutral = neutrality(field, run.states[-1], peaks[-1])
    return neutral and f"{DRIFT} the states come to rest on a continuum. {neutral}"


def neutrality(field: Field, state: Floats, sizes: Floats) -> str:
    """A sentence that names the states in the kernel of the Jacobian; empty if it has none."""
    if field.size >= SPARSE_FROM:
        return ""
    # What has all but died out is taken as gone, or it would pass for a very slow restoring force.
    state = np.where(abs(state) < _TOLERANCE * sizes, 0.0, state)
    with np.errstate(all="ignore"):
        blocks = field.jacobian(field.steady(state)).reshape(field.size, -1, field.size)
    if not np.isfinite(blocks).all():
        return ""
    matrix = blocks.sum(axis=1) * np.where(sizes > 0, sizes, sizes.max() or 1.0)
    lengths = abs(matrix).max(axis=1, keepdims=True)
    _, singular, directions = np.linalg.svd(matrix / np.where(lengths > 0, lengths, 1.0))
    shares = np.linalg.norm(directions[singular <= _NULL], axis=0)
    names = [x for x, s in zip(field.model.states, shares, strict=True) if s > _SHARE * max(shares)]
    if not names:
        return ""
    subject = "is neutral: where it rests" if len(names) == 1 else "are neutral: where they rest"
    return f"{listed(names)} {subject} depends on the start."
