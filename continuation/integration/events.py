"""The first moment in a step at which a switch is locked to the wrong side.

Each switch has a margin that is negative then. The margins along the piece are interpolated at
Chebyshev nodes, in panels as narrow as that needs, so that a brief dip through 0 is found too.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev

from continuation.arrays import Floats
from continuation.integration.rates import evaluate
from continuation.integration.workspace import EPSILON, TINY, Flow, inner, on_piece

NODES = 9
UNDERFLOW = 1e10 * TINY  # below this a state has no digits left
_FRACTIONS = (1 + chebyshev.chebpts2(NODES)) / 2
_SERIES = np.linalg.inv(chebyshev.chebvander(2 * _FRACTIONS - 1, NODES - 1))
_FINE = np.linspace(0, 1, 257)[1:]
_TO_FINE = chebyshev.chebvander(2 * _FINE - 1, NODES - 1) @ _SERIES
_ROUGH = 1e-3  # the last terms of a margin's series, as a part of all
_NARROWEST = 1 / 64  # of a step. What is rough even so is taken for rounding
_PANELS_AHEAD = 4.0  # the next step is at most so many panels long
SLACK = 50.0  # times the rounding of a guard


@inner
def _wrong_at(flow: Flow, time: float) -> bool:
    """Set the margins at a time in the step."""
    clock, registers, wrong = flow.clock, flow.registers, False
    fraction = (time - clock.time) / flow.spans[clock.pieces, 1]
    for i in range(len(flow.states)):
        registers[1 + i] = on_piece(flow.pieces, clock.pieces, i, fraction)[0]
    evaluate(flow, time, clock.guard_rows)
    for switch in flow.switches:
        guard = registers[switch.guard]
        if switch.level and abs(guard) >= 1.0:
            switch.margin = -1.0
        elif switch.sliding:
            switch.margin = registers[switch.firmness]
        elif switch.mode == 0.0:
            switch.margin = -abs(guard)
        else:
            inside = switch.mode * guard
            if inside > switch.slack:
                switch.left = min(switch.left, time)
            leaving = switch.slack >= 0.0 and time <= switch.left
            switch.margin = inside + (switch.slack if leaving else -TINY)
        wrong |= switch.margin < 0.0
    return wrong


@inner
def _first_event(flow: Flow, margins: Floats) -> float:
    """Its time, on the wrong side by rounding, or infinity. Sets `reached` and `longest_step`."""
    clock, switches = flow.clock, flow.switches
    low, step, found = clock.time, clock.end - clock.time, math.inf
    width, clock.longest_step = step, math.inf
    for switch in switches:
        switch.left = math.inf
    while low < clock.end and found == math.inf:
        high = min(max(low + width, low + 4 * EPSILON * abs(low)), clock.end)
        for node in range(NODES):
            time = high if node == NODES - 1 else low + (high - low) * _FRACTIONS[node]
            if _wrong_at(flow, time) and node:
                found = min(found, time)
            for j in range(len(switches)):
                margins[j, node] = switches[j].margin
        rough = False
        for j in range(len(switches)):
            mean = spread = tail = 0.0
            for order in range(NODES):
                term = 0.0
                for node in range(NODES):
                    term += _SERIES[order, node] * margins[j, node]
                mean += 0.0 if order else term
                spread += abs(term) if order else 0.0
                tail += abs(term) if order >= NODES - 2 else 0.0
            rough |= tail > _ROUGH * (abs(mean) + spread)
            lowest, dip = 0.0, 0
            for point in range(len(_FINE) if spread > mean else 0):
                value = 0.0
                for node in range(NODES):
                    value += _TO_FINE[point, node] * margins[j, node]
                if value < lowest:
                    lowest, dip = value, point
                elif lowest < 0.0:
                    break
            time = low + (high - low) * _FINE[dip]
            if lowest < 0.0 and time < found and _wrong_at(flow, time):
                found = time
        clock.work += 150 * len(switches)
        if rough and width > _NARROWEST * step:
            width, found = width / 2, math.inf
            continue
        if width < step and not rough:
            clock.longest_step = _PANELS_AHEAD * width
        if found == math.inf:
            low = high
    while found < math.inf and found - low > EPSILON * max(abs(found), step):
        middle = low + (found - low) / 2
        if _wrong_at(flow, middle):
            found = middle
        else:
            low = middle
    if found < math.inf:
        _wrong_at(flow, found)
    for switch in switches:
        switch.reached = found < math.inf and switch.margin < 0.0
        if switch.left < found:
            switch.slack = math.nan
    return found


@inner
def end_at_event(flow: Flow, margins: Floats, errors: Floats) -> bool:
    """End the step at its first event, if any, and exactly on a surface that fixes one state.

    A perturbed trajectory arrives earlier by `lead` = δg / ġ, so the tangent will jump by that
    times the jump of the rates.
    """
    clock, registers, states = flow.clock, flow.registers, flow.states
    time, length = _first_event(flow, margins), flow.spans[clock.pieces, 1]
    if time == math.inf:
        return False
    for i in range(len(states)):
        value, slope = on_piece(flow.pieces, clock.pieces, i, (time - clock.time) / length)
        states[i].new, states[i].new_rate = 0.0 if abs(value) < UNDERFLOW else value, slope / length
    evaluate(flow, time, clock.all_rows)
    clock.end, clock.lead = time, 0.0
    clock.events += 1
    for state in states:
        state.rate_before = registers[state.output]
    for switch in flow.switches:
        guard, speed = registers[switch.guard], registers[switch.speed]
        if not switch.reached:
            continue
        if switch.level and abs(guard) > 0.5:
            side = math.copysign(1.0, guard)
            registers[switch.level] += side
            guard, switch.mode = guard - side, -side
        switch.slack = SLACK * (errors[switch.guard] + EPSILON * abs(time * speed))
        if switch.mode != 0.0:
            shift, lead = guard / registers[switch.normal], registers[switch.variation] / speed
            if switch.held >= 0 and math.isfinite(shift):
                states[switch.held].new = registers[1 + switch.held] - shift
            if math.isfinite(lead):
                clock.lead = lead
    return True


@inner
def cross(flow: Flow) -> bool:
    """Take the one switch that was reached to its other side, if both sides plainly lead there."""
    clock, registers, switches = flow.clock, flow.registers, flow.switches
    count, index = 0, 0
    for j in range(len(switches)):
        count += switches[j].reached + 2 * (switches[j].mode == 0.0)
        index = j if switches[j].reached else index
    switch = switches[index]
    if count != 1 or len(flow.delays) or not switch.mode * registers[switch.speed] < 0.0:
        return False
    switch.mode = -switch.mode
    for i in range(len(flow.states)):
        registers[1 + i] = flow.states[i].value
    evaluate(flow, clock.time, clock.all_rows)
    plain = switch.mode * registers[switch.speed] > 0.0
    for other in switches:
        guard = other.mode * registers[other.guard]
        plain &= (guard > 0.0 or guard >= -other.slack) and (guard < 1.0 or not other.level)
    switch.mode, switch.reached = switch.mode if plain else -switch.mode, not plain
    return bool(plain)
