"""The compiled loop: steps until something happens that Python must decide."""

import math

from continuation.arrays import Floats
from continuation.integration import explicit, implicit
from continuation.integration.control import SHORTEST_STEP, at_rest, first_step, restart, set_floors
from continuation.integration.events import cross, end_at_event
from continuation.integration.instability import longest_faithful_step, look_is_affordable
from continuation.integration.output import MOST_CUTS, add_point, keep_step
from continuation.integration.rates import evaluate, gather_jacobian, readable_until
from continuation.integration.stiffness import REVIEW, review_method
from continuation.integration.workspace import TERMS, TINY, Flow, Matrix, Scratch, entry

PAUSED, SWITCHED, STUCK, NOT_FINITE = range(4)
EVENTS_IN_A_CALL = 100

_SAFETY, _LEAST_FACTOR, _MOST_FACTOR = 0.85, 0.2, 6.0  # from one step's length to the next
_NEWTON_FACTOR = 0.4  # after a step that gave no numbers
_KEPT_FROM, _KEPT_TO = 0.9, 1.5  # a change in this range is not worth dear factors
_BEYOND_EVENT = 20.0  # the next step, as a multiple of the part that was kept of this one
_ITERATIONS, _SLOW_NEWTON = 6.0, 0.5  # those aimed at; the least factor on account of more
_SMALL_ERROR = 1e-2  # smaller ones say nothing of a trend
_DELAYS_IN_A_STEP = 3.0  # from here on it pays to solve for the delayed states inside the step
_HUGE = 1e300
_TANGENT_RANGE = 1e50
_WORK_OF_A_CALL = 5e7  # so that Ctrl-C is soon heard


@entry
def take_steps(
    flow: Flow, matrix: Matrix, scratch: Scratch, margins: Floats | None, last_step: int
) -> int:
    """Go on to the last of the stops, to a count of steps, or until an array is full.

    Without `margins` the code for switches is not compiled.
    """
    clock, states, registers, stops = flow.clock, flow.states, flow.registers, scratch.stops
    most_work, most_factor = clock.work + _WORK_OF_A_CALL, _MOST_FACTOR
    last_event = clock.events + EVENTS_IN_A_CALL
    while clock.steps < last_step and clock.time < stops[-1] and clock.work < most_work:
        if clock.points + MOST_CUTS + 2 > len(scratch.points) or clock.pieces == len(flow.spans):
            break
        shortest = SHORTEST_STEP * abs(clock.time) + TINY
        while clock.stop < len(stops) - 1 and stops[clock.stop] <= clock.time + 4 * shortest:
            clock.stop += 1
        if not clock.stiff and clock.step > _DELAYS_IN_A_STEP * clock.shortest_delay:
            clock.stiff, clock.next_review = 1, clock.steps + REVIEW

        reviewing = clock.steps >= clock.next_review and not clock.fresh
        linearising = clock.fresh or reviewing
        for i in range(len(states)):
            registers[1 + i] = states[i].value
        clock.end = clock.time
        evaluate(flow, clock.time, clock.jacobian_rows if linearising else clock.rate_rows)
        if linearising:
            gather_jacobian(flow, matrix, max(clock.step, TINY))
        if reviewing:
            review_method(flow, matrix, scratch.stages)
        if clock.fresh or not clock.stiff:
            for state in states:
                state.rate = registers[state.output]
        if clock.restarting:
            clock.restarting, clock.factored = 0, 0.0
            add_point(flow, scratch.points)
            for state in states:
                if not math.isfinite(state.rate):
                    return NOT_FINITE
            for i in range(clock.size, len(states) if clock.lead else 0):
                original = states[i - clock.size]
                states[i].value += clock.lead * (original.rate - original.rate_before)
            longest = min(stops[clock.stop] - clock.time, max(abs(clock.time), 1.0))
            restart(flow, longest)
            clock.lead, clock.step = 0.0, max(clock.step, first_step(clock))
            continue

        long = clock.stiff and clock.step * clock.steps > clock.time - clock.origin
        if (reviewing if clock.faithful_step < math.inf else long) and look_is_affordable(flow):
            clock.faithful_step = longest_faithful_step(states, matrix, clock.step)
        clock.step = min(clock.step, max(clock.faithful_step, first_step(clock)))
        step = clock.step if clock.stiff else min(clock.step, clock.shortest_delay)
        bound = readable_until(flow)
        bound = bound if bound < stops[clock.stop] - 4 * shortest else stops[clock.stop]
        clock.end = min(clock.time + step, bound)
        cut_short = clock.end == bound
        tangent = set_floors(flow, scratch.errors, min(step, clock.end - clock.time))
        step, before = clock.end - clock.time, flow.spans[clock.pieces - 1, 1]
        flow.spans[clock.pieces, 0], flow.spans[clock.pieces, 1] = clock.time, step
        if at_rest(flow, scratch.errors):
            error, clock.iterations, clock.factored = 0.0, 1, 0.0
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
        if clock.stiff and not clock.factored:  # a longer step would need still more
            factor = min(factor, max((_ITERATIONS / clock.iterations) ** 3, _SLOW_NEWTON))
        if clock.factored and _KEPT_FROM < factor < _KEPT_TO:
            factor = 1.0
        proposal = step * min(max(factor, _LEAST_FACTOR), most_factor)
        clock.step = max(proposal, clock.step if cut_short and factor > 1.0 else shortest)
        clock.last_error, most_factor = max(error, _SMALL_ERROR), _MOST_FACTOR
        start = clock.time
        switched = margins is not None and end_at_event(flow, margins, scratch.errors)
        keep_step(flow, scratch.points)
        for state in states:
            if abs(state.value) > _HUGE:
                return NOT_FINITE
        if margins is not None and switched:
            clock.restarting = clock.fresh = 1
            clock.step = min(clock.step, step, _BEYOND_EVENT * (clock.time - start))
            if not cross(flow):
                return SWITCHED
        elif margins is not None:
            clock.step = min(clock.step, clock.longest_step)
        if clock.events == last_event or tangent > _TANGENT_RANGE:
            break
        if 0.0 < tangent < 1.0 / _TANGENT_RANGE:
            break
    return PAUSED
