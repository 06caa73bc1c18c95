"""The right-hand side, its Jacobian and its rounding error, at the states in the registers."""

import math

from continuation.arrays import Floats
from continuation.integration.workspace import EPSILON, Flow, Matrix, inner, on_piece
from continuation.model.evaluation.interpreter import run
from continuation.model.evaluation.rounding import bound_errors

_INSIDE = 32 * EPSILON  # of the time: clear of a kink that was placed to rounding
_PIECES_READ = 6


@inner
def _piece_at(spans: Floats, count: int, time: float) -> int:
    low, high = 0, count
    while high - low > 1:
        middle = (low + high) >> 1
        if spans[middle, 0] <= time:
            low = middle
        else:
            high = middle
    return low


@inner
def readable_until(flow: Flow) -> float:
    """A step reads only a few pieces of the past, lest it leap over a pulse that is coming back."""
    clock, end = flow.clock, math.inf
    for delay in flow.delays:
        inside = clock.time + 4 * _INSIDE * (abs(clock.time) + delay)
        last = _piece_at(flow.spans, clock.pieces, inside - delay) + _PIECES_READ
        if last < clock.pieces:
            end = min(end, flow.spans[last, 0] + delay)
    return end


@inner
def evaluate(flow: Flow, time: float, rows: int) -> None:
    """Read the past, and run the tape up to a row."""
    clock, registers, spans = flow.clock, flow.registers, flow.spans
    registers[0] = time
    for read in range(len(flow.reads)):
        state, delay = flow.reads[read, 1], flow.delays[flow.reads[read, 2]]
        # The past may jump where a step begins or ends, so look from inside the step.
        margin = _INSIDE * (abs(time) + delay)
        inside = max(min(time, clock.end - margin), clock.time + margin) - delay
        low = _piece_at(spans, clock.pieces + (clock.end - clock.time > delay + margin), inside)
        fraction = ((time - spans[low, 0]) - delay) / spans[low, 1]
        value, slope = on_piece(flow.pieces, low, state, fraction)
        registers[flow.reads[read, 0]] = slope / spans[low, 1] if flow.reads[read, 3] else value
    first = clock.first_row
    results = registers[: len(registers) - len(flow.code) + rows]
    for locked in range(1, -1, -1):
        for switch in flow.switches:
            registers[switch.input] = switch.mode if locked else math.nan
        run(flow.code[first:rows], results)  # type: ignore[arg-type]
        # A locked branch need not exist beyond its switch, as in sqrt(max(x, 0)).
        total = 0.0
        for i in range(len(flow.states) if len(flow.switches) and rows >= clock.rate_rows else 0):
            total += registers[flow.states[i].output]
        if math.isfinite(total):
            break
    clock.work += clock.rate_work if rows >= clock.rate_rows else clock.guard_work


@inner
def gather_jacobian(flow: Flow, matrix: Matrix, step: float) -> None:
    """Entries that do not exist count as 0. A delayed state counts as far as it is in the step."""
    for place in range(len(matrix.values)):
        matrix.values[place] = 0.0
    for k in range(len(matrix.entries)):
        value, lag = flow.registers[matrix.entries[k, 0]], matrix.entries[k, 1]
        if lag >= 0:
            value *= max(0.0, 1.0 - flow.delays[lag] / step) ** 2
        if math.isfinite(value):
            matrix.values[matrix.entries[k, 2]] += value
    for i in range(len(flow.states)):
        loops = 0.0
        for place in range(matrix.rows[i, 1], matrix.rows[i + 1, 1]):
            if matrix.mirrors[place] >= 0:
                loops += abs(matrix.values[place] * matrix.values[matrix.mirrors[place]])
        flow.states[matrix.rows[i, 0]].decay = math.sqrt(loops)
    flow.clock.work += flow.clock.jacobian_work


@inner
def propagate_rounding(flow: Flow, errors: Floats, rows: int) -> None:
    """For the registers up to a row. The time and the states may have errors beyond rounding."""
    clock, first = flow.clock, len(flow.registers) - len(flow.code)
    for register in range(1 + len(flow.states), first + clock.first_row):
        errors[register] = 0.0
    for read in range(len(flow.reads)):  # the moment at which the past is read is rounded too
        rate = flow.states[flow.reads[read, 1]].rate
        errors[flow.reads[read, 0]] = EPSILON * abs(clock.time * rate)
    code, registers = flow.code[clock.first_row : rows], flow.registers[: first + rows]
    bound_errors(code, registers, errors, EPSILON)  # type: ignore[arg-type]
    clock.work += 1.5 * clock.rate_work
