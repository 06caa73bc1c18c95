"""To which side each switch of a piecewise model goes, at the start and wherever that is not plain.

A switch is locked to a side (mode ±1), rests exactly on its surface (mode 0), or slides along it.
"""

import math

import numpy as np

from continuation.integration.events import SLACK
from continuation.integration.integrand import Integrand
from continuation.integration.workspace import EPSILON

_ROUNDS = 4  # one switch may decide the guard, or the speed, of another


def settle(integrand: Integrand) -> None:
    """Choose every mode for the motion from here on."""
    switches = integrand.flow.switches
    slid, arrival = switches["sliding"] > 0, abs(integrand.look()[switches["guard"]])
    reached = slid | (switches["reached"] > 0)
    near = np.where(reached, np.fmax(2 * arrival, switches["slack"]), 0.0)
    for _ in range(_ROUNDS):
        modes = integrand.flow.switches["mode"].copy()
        for index in range(len(modes)):
            _settle_one(integrand, index, near[index], 2 * arrival[index] if slid[index] else 0.0)
        if (modes == integrand.flow.switches["mode"]).all():
            break
    integrand.flow.switches["reached"] = 0


def _settle_one(integrand: Integrand, index: int, near: float, drift: float) -> None:
    """A guard no larger than `near` is on its surface. Sliding may have let it `drift` off."""
    integrand.set_sliding(index, False)
    switch, registers = integrand.flow.switches[index], integrand.look()
    guard = float(registers[switch["guard"]])
    if switch["level"] and math.isfinite(guard) and round(guard):
        registers[switch["level"]] += round(guard)
        switch["mode"], guard = 0.0, guard - round(guard)
    if abs(guard) <= near:
        side, slack = _side(integrand, index, guard)
        switch["mode"], switch["slack"] = side or 0.0, slack + drift
        integrand.set_sliding(index, side is None)
        if not side:
            return
    # The slack is never widened to cover a guard: it would grow from one event to the next.
    if not (switch["mode"] and switch["mode"] * guard >= -switch["slack"]):
        # A guard that is not a number lies in a branch that is not taken.
        switch["mode"], switch["slack"] = -1.0 if guard < 0 else 1.0, math.nan


def _side(integrand: Integrand, index: int, guard: float) -> tuple[float | None, float]:
    """The mode for a guard on its surface, from its speed on each side, or None to slide.

    Also how far the guard may then be on the wrong side.
    """
    switch, clock, speeds, still = integrand.flow.switches[index], integrand.clock, [], True
    for mode in (-1.0, 0.0, 1.0):
        switch["mode"] = mode
        speeds.append(float(integrand.look()[switch["speed"]]))
        errors = integrand.rounding()
        still &= abs(speeds[-1]) <= SLACK * errors[switch["speed"]]
    below, on, above = speeds
    rounding = float(errors[switch["guard"]])
    if still and integrand.flow.switches["sliding"].any() and rounding:
        # Another switch holds this surface too, as well as the steps allow.
        return -1.0 if guard < 0 else 1.0, rounding * clock["tolerance"] / EPSILON
    slack = SLACK * (rounding + EPSILON * abs(clock["time"] * np.nan_to_num(above)))
    if below == above and ((above == 0 and guard != 0) or integrand.program.delayed[index]):
        return float(np.sign(guard)), slack
    if np.sign(below) * np.sign(above) > 0:
        return float(np.sign(above)), slack
    if on == 0 and guard == 0:
        return 0.0, slack
    if above <= 0 <= below:
        return None, slack
    return 1.0 if above > 0 and (on > 0 or not below < 0) else -1.0, slack
