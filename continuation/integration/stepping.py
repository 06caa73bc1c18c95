"""The compiled loop: steps until something happens that Python must decide."""

import math

from continuation.integration import explicit, implicit
from continuation.integration.control import SHORTEST_STEP, at_rest, first_step, set_floors
from continuation.integration.output import MOST_CUTS, add_point, keep_step
from continuation.integration.rates import evaluate, gather_jacobian
from continuation.integration.stiffness import REVIEW, review_method
from continuation.integration.workspace import TERMS, TINY, Flow, Matrix, Scratch, entry

PAUSED, SWITCHED, STUCK, NOT_FINITE, OVERFLOW = range(5)

_SAFETY, _LEAST_FACTOR, _MOST_FACTOR = 0.85, 0.2, 6.0  # from one step's length to the next
_NEWTON_FACTOR = 0.4  # after a step that gave no numbers
_SMALL_ERROR = 1e-2  # smaller ones say nothing of a trend
_DELAYS_IN_A_STEP = 3.0  # from here on it pays to solve for the delayed states inside the step
_HUGE = 1e300
_TANGENT_RANGE = 1e50
_WORK_OF_A_CALL = 5e7  # so that Ctrl-C is soon heard


@entry
def take_steps(flow: Flow, matrix: Matrix, scratch: Scratch, last_step: int) -> int:
    """Go on to the last of the stops, to a count of steps, or until an array is full."""
    clock, states, registers, stops = flow.clock, flow.states, flow.registers, scratch.stops
    most_work, most_factor = clock.work + _WORK_OF_A_CALL, _MOST_FACTOR
    while clock.steps < last_step and clock.time < stops[-1] and clock.work < most_work:
        if clock.points + MOST_CUTS + 2 > len(scratch.points) or clock.pieces == len(flow.spans):
            break
        shortest = SHORTEST_STEP * abs(clock.time) + TINY
        while clock.stop < len(stops) - 1 and stops[clock.stop] <= clock.time + 4 * shortest:
            clock.stop += 1
        if not clock.stiff and clock.step > _DELAYS_IN_A_STEP * clock.shortest_delay:
            clock.stiff, clock.next_review = 1, clock.steps + REVIEW

        reviewing = clock.steps >= clock.next_review and not clock.fresh
        linearising = clock.stiff or clock.fresh or reviewing
        for i in range(len(states)):
            registers[1 + i] = states[i].value
        clock.end = clock.time
        evaluate(flow, clock.time, clock.jacobian_rows if linearising else clock.rate_rows)
        if linearising:
            gather_jacobian(flow, matrix, clock.step)
        if reviewing:
            review_method(flow, matrix, scratch.stages)
        if clock.fresh or not clock.stiff:
            for state in states:
                state.rate = registers[state.output]
        if clock.step == 0.0:
            add_point(flow, scratch.points)
            for state in states:
                if not math.isfinite(state.rate):
                    return NOT_FINITE
            longest = min(stops[clock.stop] - clock.time, max(abs(clock.time), 1.0))
            clock.step = clock.first_step = first_step(flow, longest)
            continue

        step = clock.step if clock.stiff else min(clock.step, clock.shortest_delay)
        clock.end = min(clock.time + step, stops[clock.stop])
        cut_short = clock.end == stops[clock.stop]
        tangent = set_floors(flow, scratch.errors, min(step, clock.end - clock.time))
        step, before = clock.end - clock.time, flow.spans[clock.pieces - 1, 1]
        flow.spans[clock.pieces, 0], flow.spans[clock.pieces, 1] = clock.time, step
        if at_rest(flow, scratch.errors):
            error = 0.0
            for i in range(len(states)):
                states[i].new, states[i].new_rate = states[i].value, 0.0
                for power in range(TERMS):
                    flow.pieces[clock.pieces, i, power] = 0.0 if power else states[i].value
        elif clock.stiff:
            error = implicit.implicit_step(flow, matrix, scratch.stages)
        else:
            error = explicit.explicit_step(flow, scratch.stages)
        exponent = -1.0 / (implicit.ERROR_ORDER if clock.stiff else explicit.ERROR_ORDER)
        factor = _SAFETY * math.pow(error, exponent)
        if not error <= 1.0:
            clock.step = step * (max(factor, _LEAST_FACTOR) if factor > 0.0 else _NEWTON_FACTOR)
            most_factor = 1.0
            if clock.step < shortest:
                return STUCK
            continue

        if error > _SMALL_ERROR and not clock.fresh:  # Gustafsson's: a rising error will go on
            factor *= min(1.0, step / before * math.pow(error / clock.last_error, exponent))
        proposal = step * min(max(factor, _LEAST_FACTOR), most_factor)
        clock.step = max(proposal, clock.step if cut_short and factor > 1.0 else shortest)
        clock.last_error, most_factor = max(error, _SMALL_ERROR), _MOST_FACTOR
        keep_step(flow, scratch.points)
        for state in states:
            if abs(state.value) > _HUGE:
                return OVERFLOW
        if tangent > _TANGENT_RANGE or 0.0 < tangent < 1.0 / _TANGENT_RANGE:
            break
    return PAUSED
