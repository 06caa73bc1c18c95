"""A step is kept: as points dense enough for cubic Hermite interpolation, and as the past.

The error of a cubic over a part 1/m of a piece u is at most |u⁗| / (384 m⁴).
"""

import math

from continuation.arrays import Floats
from continuation.integration.workspace import TERMS, TINY, Flow, allowed_error, inner, on_piece

MOST_CUTS = 64
_NO_SIGN, _NOTHING = 10 * TINY, 1e-10 * TINY  # the latter is too little to disturb other states
_INTERPOLATION = 10.0  # its error, as a multiple of that of a step


@inner
def add_point(flow: Flow, points: Floats) -> None:
    clock = flow.clock
    points[clock.points, 0] = clock.time
    for i in range(clock.size):
        points[clock.points, 1 + i] = flow.states[i].value
        points[clock.points, 1 + clock.size + i] = flow.states[i].rate
    clock.points += 1


@inner
def keep_step(flow: Flow, points: Floats) -> None:
    """Move to the clock's `end`, which an event may have put before the end of the piece."""
    clock, states, pieces, now = flow.clock, flow.states, flow.pieces, flow.clock.pieces
    length, excess = flow.spans[now, 1], 1.0
    part = (clock.end - clock.time) / length
    for i in range(clock.size):
        u, state = pieces[now, i], states[i]
        at_end = u[4] + part * (5 * u[5] + part * (15 * u[6] + part * 35 * u[7]))
        halfway = on_piece(pieces, now, i, part / 2)[0]
        change = max(abs(halfway - state.value), abs(state.new - state.value))
        allowed = allowed_error(state, state.new, clock.tolerance)
        if change > allowed:
            clock.last_motion = clock.end
        allowed = max(_INTERPOLATION * allowed, clock.coarseness * change)
        excess = max(excess, max(abs(u[4]), abs(at_end)) / (16 * allowed))
    cuts = max(1, math.ceil(min(part * math.sqrt(math.sqrt(excess)), MOST_CUTS)))
    for cut in range(1, cuts):
        time = clock.time + part * length * cut / cuts
        if points[clock.points - 1, 0] < time < clock.end or not clock.points:
            points[clock.points, 0] = time
            for i in range(clock.size):
                value, slope = on_piece(pieces, now, i, (time - clock.time) / length)
                points[clock.points, 1 + i] = value
                points[clock.points, 1 + clock.size + i] = slope / length
            clock.points += 1
    for state in states:
        crossing = min(state.value, state.new) < 0.0 < max(state.value, state.new)
        turning_negative = state.new < 0.0 <= state.value  # from 0 too: a power of it may not exist
        if abs(state.new) < (_NO_SIGN if crossing or turning_negative else _NOTHING):
            state.new = 0.0
        elif crossing:
            state.crossed = 1
        state.value, state.rate = state.new, state.new_rate
        state.peak = max(state.peak, abs(state.new))
    clock.time, clock.fresh = clock.end, 0
    clock.steps += 1
    clock.work += (100 + 12 * cuts) * len(states)
    add_point(flow, points)
    if clock.shortest_delay < math.inf:
        clock.pieces += 1
    else:  # only the next step's guess needs it
        flow.spans[0, 0], flow.spans[0, 1] = flow.spans[now, 0], length
        for i in range(len(states)):
            for power in range(TERMS):
                pieces[0, i, power] = pieces[now, i, power]
