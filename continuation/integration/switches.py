"""To which side each switch of a piecewise model goes, at the start and wherever that is not plain.

A switch is locked to a side (mode ±1), rests exactly on its surface (mode 0), or slides along it.
"""

import math

import numpy as np

from continuation.integration.integrand import Integrand

_ROUNDS = 4  # one switch may decide the guard, or the speed, of another


def settle(integrand: Integrand) -> None:
    """Choose every mode for the motion from here on."""
    switches = integrand.flow.switches
    arrival = abs(integrand.look()[switches["guard"]])
    reached = (switches["reached"] | switches["sliding"]).astype(bool)
    slacks = np.where(reached, np.nan_to_num(switches["slack"]), 0.0)
    for _ in range(_ROUNDS):
        modes = integrand.flow.switches["mode"].copy()
        for index in range(len(modes)):
            near = max(2 * arrival[index], slacks[index]) if reached[index] else 0.0
            _settle_one(integrand, index, near)
        if (modes == integrand.flow.switches["mode"]).all():
            break
    integrand.flow.switches["reached"] = 0


def _settle_one(integrand: Integrand, index: int, near: float) -> None:
    """A guard no larger than `near` is on its surface."""
    integrand.set_sliding(index, False)
    switch, registers = integrand.flow.switches[index], integrand.look()
    guard = float(registers[switch["guard"]])
    if switch["level"] and math.isfinite(guard) and round(guard):
        registers[switch["level"]] += round(guard)
        switch["mode"], guard = 0.0, guard - round(guard)
    if abs(guard) <= near:
        side = _side(integrand, index, guard)
        switch["mode"], switch["slack"] = side or 0.0, max(near, integrand.slack(index))
        integrand.set_sliding(index, side is None)
    elif not (switch["mode"] and switch["mode"] * guard >= -switch["slack"]):
        # A guard that is not a number lies in a branch that is not taken.
        switch["mode"], switch["slack"] = -1.0 if guard < 0 else 1.0, math.nan


def _side(integrand: Integrand, index: int, guard: float) -> float | None:
    """The mode for a guard on its surface, from its speed on each side; None to slide."""
    switch, speeds = integrand.flow.switches[index], []
    for mode in (-1.0, 0.0, 1.0):
        switch["mode"] = mode
        speeds.append(float(integrand.look()[switch["speed"]]))
    below, on, above = speeds
    if below == above and ((above == 0 and guard != 0) or integrand.program.delayed[index]):
        return float(np.sign(guard))
    if np.sign(below) * np.sign(above) > 0:
        return float(np.sign(above))
    if on == 0 and guard == 0:
        return 0.0
    if above <= 0 <= below:
        return None
    return 1.0 if above > 0 and (on > 0 or not below < 0) else -1.0
