"""The right-hand side, its Jacobian and its rounding error, at the states in the registers."""

import math
import sys

from continuation.arrays import Floats
from continuation.integration.workspace import EPSILON, Flow, Matrix, inner, on_piece
from continuation.model.evaluation import operations as op
from continuation.model.evaluation.interpreter import elementary, run

_LEAST_NORMAL = sys.float_info.min
_SHAKE = 1e4  # rounding errors are magnified so, to be seen in a difference


@inner
def evaluate(flow: Flow, time: float, rows: int) -> None:
    """Read the past, and run the tape up to a row."""
    clock, registers, spans = flow.clock, flow.registers, flow.spans
    registers[0] = time
    for read in range(len(flow.reads)):
        state, delay = flow.reads[read, 1], flow.delays[flow.reads[read, 2]]
        # The past may jump where a step begins or ends, so look from inside the step.
        margin = 32 * EPSILON * (abs(time) + delay)
        inside = max(min(time, clock.end - margin), clock.time + margin) - delay
        low, high = 0, clock.pieces + (clock.end - clock.time > delay + margin)
        while high - low > 1:
            middle = (low + high) >> 1
            if spans[middle, 0] <= inside:
                low = middle
            else:
                high = middle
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
    """First-order bounds for the registers up to a row, from those of the inputs."""
    code, registers = flow.code, flow.registers
    first = len(registers) - len(code)
    for row in range(flow.clock.first_row, rows):
        operation, value = code[row, 0], registers[first + row]
        a, b = registers[code[row, 1]], registers[code[row, 2]]
        in_a, in_b = errors[code[row, 1]], errors[code[row, 2]]
        if operation == op.MUL or operation == op.GATE:
            error = in_a * abs(b) + in_b * abs(a)
            if abs(value) < _LEAST_NORMAL and a != 0.0 and b != 0.0:
                error += EPSILON * _LEAST_NORMAL
        elif operation == op.DIV:
            error = (in_a + in_b * abs(value)) / abs(b)
        elif operation <= op.NEG:
            error = in_a + in_b
        elif operation == op.EXP:
            error = in_a * value
        elif operation == op.SELECT:
            error = in_b if a > 0.0 else errors[code[row, 3]]
        elif operation == op.SIGN:
            error = 0.0
        else:
            error = abs(elementary(operation, a + _SHAKE * in_a, b, 0.0) - value) / _SHAKE
        error += EPSILON * abs(value)
        errors[first + row] = error if math.isfinite(error) else 0.0
    flow.clock.work += 1.5 * flow.clock.rate_work
