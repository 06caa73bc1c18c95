"""The error that a step may make in each state: the tolerance times its size, plus a floor.

The floor is what rounding adds in one step, so it matters only where a state is small by
cancellation. Three kinds of state have a higher one:

- One that grows from exactly 0 has no size yet. It is not judged in steps as short as the first.
- One that has changed sign need not be followed far below its typical size, if that is given.
- A tangent is judged as a whole.
"""

import math

from continuation.arrays import Floats
from continuation.integration.rates import propagate_rounding
from continuation.integration.workspace import EPSILON, TINY, Flow, inner

SHORTEST_STEP = 4 * EPSILON  # as a part of the time
_FIRST = 256.0  # roundings of the time: the least first step
_ROUNDING_MARGIN = 30.0
_REST_MARGIN = 2.0
_NEGLIGIBLE = 1e-3  # of a typical size
_TANGENT_TOLERANCE = 1e-5
_NOISY_LINKS = 3  # how far the noise of one state is traced into others


@inner
def set_floors(flow: Flow, errors: Floats, step: float) -> float:
    """The rates must just have been evaluated. Gives the size of the tangent."""
    clock, states = flow.clock, flow.states
    errors[0] = EPSILON * abs(clock.time)
    for read in range(len(flow.reads)):
        register, rate = flow.reads[read, 0], states[flow.reads[read, 1]].rate
        errors[register] = EPSILON * abs(flow.registers[register]) + errors[0] * abs(rate)
    for i in range(len(states)):
        state = states[i]
        signed = state.crossed and i < clock.size
        lost = signed and abs(state.value) < EPSILON * min(state.size, state.peak)
        errors[1 + i] = abs(state.value) * (1.0 if lost else EPSILON)
    noisy = 0
    for _ in range(_NOISY_LINKS):
        propagate_rounding(flow, errors)
        known, noisy = noisy, 0
        for i in range(len(states)):
            state = states[i]
            state.noise = errors[state.output] * step / (1.0 + step * state.decay)
            if state.noise > 0.01 * clock.tolerance * abs(state.value):
                errors[1 + i] = max(errors[1 + i], state.noise)
                noisy += 1
        if noisy <= known:
            break
    tangent = 0.0
    for i in range(clock.size, len(states)):
        tangent = max(tangent, abs(states[i].value) / states[i].size)
    for i in range(len(states)):
        state = states[i]
        state.floor = _ROUNDING_MARGIN * state.noise + errors[0] * abs(state.rate) + TINY
        if i >= clock.size:
            state.floor += _TANGENT_TOLERANCE * tangent * state.size
        elif state.value == 0.0 and step <= max(clock.first_step, _FIRST * errors[0]):
            state.floor = math.inf
        elif state.crossed:
            state.floor += clock.tolerance * _NEGLIGIBLE * min(state.size, state.peak)
    return tangent


@inner
def at_rest(flow: Flow, errors: Floats) -> bool:
    """Whether every rate is mere rounding, and nothing has moved for so long that it would show.

    Integrating such rates would only let conserved totals drift.
    """
    clock, shown, empty = flow.clock, False, True
    still = clock.time - clock.last_motion
    for state in flow.states:
        if not abs(flow.registers[state.output]) <= _REST_MARGIN * errors[state.output]:
            return False
        shown |= still * errors[state.output] > clock.tolerance * abs(state.value)
        empty &= errors[state.output] == 0.0
    return bool(still > clock.memory and (shown or empty))


@inner
def first_step(flow: Flow, longest: float) -> float:
    """A small part of the shortest time in which a state changes or decays."""
    clock, brief = flow.clock, longest
    for i in range(clock.size):
        state = flow.states[i]
        if abs(state.value) > 1e3 * SHORTEST_STEP * abs(clock.time * state.rate):
            brief = min(brief, abs(state.value / state.rate))
        brief = min(brief, 1.0 / state.decay)
    return max(math.sqrt(clock.tolerance) * brief, _FIRST * EPSILON * abs(clock.time), TINY)
