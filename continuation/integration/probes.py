"""Parts of the compiled loop for Python to call. Each is compiled only if a run needs it."""

from continuation.arrays import Floats
from continuation.integration.control import set_floors
from continuation.integration.events import end_at_event
from continuation.integration.output import keep_step
from continuation.integration.rates import evaluate, gather_jacobian, propagate_rounding
from continuation.integration.workspace import Flow, Matrix, Scratch, entry


@entry
def evaluate_at(flow: Flow, time: float, state: Floats, rows: int) -> None:
    for i in range(len(state)):
        flow.registers[1 + i] = state[i]
    evaluate(flow, time, rows)


@entry
def round_off(flow: Flow, errors: Floats) -> None:
    """The rounding of every register, at the point that was last evaluated."""
    for register in range(1 + len(flow.states)):
        errors[register] = 0.0
    propagate_rounding(flow, errors, flow.clock.all_rows)


@entry
def linearise(flow: Flow, matrix: Matrix, errors: Floats, step: float) -> None:
    """The Jacobian and the rounding, at the point that was last evaluated."""
    gather_jacobian(flow, matrix, step)
    set_floors(flow, errors, step)


@entry
def finish_step(flow: Flow, scratch: Scratch, margins: Floats, only_to_event: bool) -> bool:
    """Keep a piece that Python has made, up to its first event. Says whether it has one."""
    switched = len(flow.switches) > 0 and end_at_event(flow, margins, scratch.errors)
    if switched or not only_to_event:
        keep_step(flow, scratch.points)
    return switched
