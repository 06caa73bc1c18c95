"""The error that a step may make in each state: the tolerance times its size, plus a floor.

The floor is what rounding adds in one step, so it matters only where a state is small by
cancellation. Three kinds of state have a higher one:

- One that grows from exactly 0 has no size yet. It is not judged in steps as short as the first.
  While it then grows as a high power of the time, for less than the shortest time scale, it may
  be off by what is far below the error of the smallest other state.
- One that has changed sign need not be followed far below its typical size, if that is given.
- A tangent is judged as a whole.
"""

import math
from typing import Any

from continuation.arrays import Floats
from continuation.integration.rates import propagate_rounding
from continuation.integration.workspace import EPSILON, TINY, Flow, inner

SHORTEST_STEP = 4 * EPSILON  # as a part of the time
_FIRST = 64 * SHORTEST_STEP
_ONLY_ROUNDING = 1e3 * SHORTEST_STEP  # a state that changes by its size in less has just left 0
_YOUNG_POWER, _YOUNG_FLOOR, _YOUNG_ERROR = 3.0, 1e-6, 1e-2
_ROUNDING_MARGIN = 30.0
_REST_MARGIN = 2.0
_NEGLIGIBLE = 1e-3  # of a typical size
_TANGENT_TOLERANCE = 1e-5
_NOISY_LINKS = 3  # how far the noise of one state is traced into others


@inner
def set_floors(flow: Flow, errors: Floats, step: float) -> float:
    """The rates must just have been evaluated. Gives the size of the tangent."""
    clock, states = flow.clock, flow.states
    errors[0], last_digit = 0.0, EPSILON * abs(clock.time)
    for i in range(len(states)):
        state = states[i]
        signed = state.crossed and i < clock.size
        lost = signed and abs(state.value) < EPSILON * min(state.size, state.peak)
        errors[1 + i] = abs(state.value) if lost else 0.0
    noisy = 0
    for _ in range(_NOISY_LINKS):
        propagate_rounding(flow, errors, clock.rate_rows)
        known, noisy = noisy, 0
        for i in range(len(states)):
            state = states[i]
            state.noise = errors[state.output] * step / (1.0 + step * state.decay)
            if state.noise > 0.01 * clock.tolerance * abs(state.value):
                errors[1 + i] = max(errors[1 + i], state.noise)
                noisy += 1
        if noisy <= known:
            break
    tangent, age = 0.0, clock.time - clock.restart
    for i in range(clock.size, len(states)):
        tangent = max(tangent, abs(states[i].value) / states[i].size)
    for i in range(len(states)):
        state = states[i]
        state.floor = _ROUNDING_MARGIN * state.noise + last_digit * abs(state.rate) + TINY
        if i >= clock.size:
            state.floor += _TANGENT_TOLERANCE * tangent * state.size
        elif state.value == 0.0 and step <= first_step(clock):
            state.floor = math.inf
        elif age < clock.brief and age * state.rate / state.value > _YOUNG_POWER:
            unseen = clock.tolerance * _YOUNG_FLOOR * clock.smallest
            state.floor += min(unseen, _YOUNG_ERROR * abs(state.value))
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
def restart(flow: Flow, longest: float) -> None:
    """Note the shortest time in which a state changes or decays, and the smallest state."""
    clock = flow.clock
    clock.restart, clock.brief, clock.smallest = clock.time, longest, 0.0
    clock.faithful_step = math.inf
    for i in range(clock.size):
        state, size = flow.states[i], abs(flow.states[i].value)
        if size > _ONLY_ROUNDING * abs(clock.time * state.rate):
            clock.brief = min(clock.brief, size / abs(state.rate))
            clock.smallest = min(clock.smallest, size) if clock.smallest else size
        clock.brief = min(clock.brief, 1.0 / state.decay)


@inner
def first_step(clock: Any) -> float:
    return max(math.sqrt(clock.tolerance) * clock.brief, _FIRST * abs(clock.time), TINY)
