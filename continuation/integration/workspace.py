"""The arrays that the kernels of a trajectory work in.

A step leaves a piece: each state as a polynomial in the fraction θ of the step, with rising powers.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from continuation.arrays import Complexes, Floats, Integers
from continuation.jit import Function, kernel

TERMS = 8  # of a piece
PAIRS = 3  # of stages in the implicit method
INDEX = np.uint32  # unsigned, so that kernels need not look out for negative ones
Indices: TypeAlias = NDArray[INDEX]
EPSILON = float(np.finfo(float).eps)
TINY = 1e-290  # the least error that is asked for


def _record(floats: str, integers: str) -> np.dtype[np.void]:
    fields = [(name, "f8") for name in floats.split()]
    return np.dtype(fields + [(name, "i8") for name in integers.split()], align=True)


CLOCK = _record(
    "origin time "
    "faithful_step looks "  # see instability.py; the work spent there
    "end "  # of the step being tried
    "step "  # the length that the next one should have
    "restart brief smallest "  # its time; the shortest time scale and smallest state then
    "longest_step "  # in which the guards can be followed
    "lead "  # see `end_at_event` in events.py
    "factored "  # the step for which the factors are kept, or 0
    "last_error "
    "tolerance "
    "coarseness "  # the part of a step's change by which the output may be off
    "shortest_delay "
    "memory "  # the longest delay; infinite if the equations depend on time
    "last_motion "  # when a state last changed by more than its error
    "explicit_reach "  # step times spectral radius, when the explicit method was last left
    "work guard_work rate_work jacobian_work solve_work factor_work",
    "stiff "
    "fresh "  # no step was taken since the last restart
    "restarting "  # the rates may have jumped
    "steps events "
    "iterations "  # of Newton's method in the last step
    "next_review next_trial patience trial "  # see stiffness.py
    "size "  # of the model; further states are its tangent
    "pieces points stop "  # how many are kept, are written, and were passed
    "first_row guard_rows rate_rows jacobian_rows all_rows",  # see program.py
)
STATE = _record(
    "value rate "
    "new new_rate "  # at the end of the step being tried
    "rate_before "  # the last switch
    "noise "  # what rounding adds to it in a step
    "decay "  # how fast it acts on itself, directly or through one other state
    "floor "  # the error allowed beside the relative one
    "size peak",  # its typical size, or 0; the largest so far
    "output "  # the register of the rate
    "crossed",  # it has changed sign
)
SWITCH = _record(
    "mode "
    "slack "  # how far on the wrong side it may be, having just left its surface; else NaN
    "left "  # when in this step it was first further than that on the right side
    "margin",  # negative if the mode is wrong
    "sliding reached "
    "held "  # the state that its surface fixes, or -1
    "input guard speed normal firmness variation level",  # registers; only a stair has a level
)


class Flow(NamedTuple):
    """The equations, and the past that they read. The last piece is that of the present step."""

    clock: Any  # one CLOCK
    code: Indices
    registers: Floats
    states: Any  # a STATE for each
    switches: Any  # a SWITCH for each
    reads: Integers  # of the past: register, state, delay, and 1 for a rate
    delays: Floats
    spans: Floats  # the start and length of each piece
    pieces: Floats


class Matrix(NamedTuple):
    """The Jacobian and the factors of γ − hJ. See elimination.py."""

    entries: Integers  # register, delay or -1, place in the factors
    rows: Indices  # in the order of elimination: state, first place, place of the diagonal
    columns: Indices  # of each place, in that order too
    mirrors: Integers  # of each place: that of the transposed entry, or -1
    values: Floats
    factors: Complexes  # a column for each γ
    vectors: Complexes


class Scratch(NamedTuple):
    stages: Floats
    errors: Floats  # one for each register
    stops: Floats  # times that steps end on; the last ends the call
    points: Floats  # the output: time, states, rates


def entry(function: Function) -> Function:
    """A kernel that counts no references, which would cost more than a small model's rates."""
    compiled = kernel(function)
    compiled.targetoptions.update(_nrt=False, nogil=True)  # type: ignore[attr-defined]
    return compiled


def inner(function: Function) -> Function:
    """One that Python must never call: it has no wrapper, which halves the time to compile it."""
    compiled = entry(function)
    compiled.targetoptions.update(no_cpython_wrapper=True)  # type: ignore[attr-defined]
    return compiled


def allocating(function: Function) -> Function:
    """An inner kernel that may make arrays of its own."""
    compiled = inner(function)
    compiled.targetoptions.update(_nrt=True)  # type: ignore[attr-defined]
    return compiled


def resolution(time: float) -> float:
    """Times closer than this count as one."""
    return 16 * EPSILON * abs(time) + math.ulp(0.0)


@inner
def on_piece(pieces: Floats, piece: int, state: int, fraction: float) -> tuple[float, float]:
    """The value, and its derivative by the fraction."""
    value, slope = pieces[piece, state, TERMS - 1], 0.0
    for power in range(TERMS - 2, -1, -1):
        slope = slope * fraction + value
        value = value * fraction + pieces[piece, state, power]
    return value, slope


@inner
def allowed_error(state: Any, new: float, tolerance: float) -> float:
    error: float = tolerance * max(abs(state.value), abs(new)) + state.floor
    return error
