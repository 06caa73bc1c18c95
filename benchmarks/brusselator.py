"""The Brusselator on a line, whose bifurcations are known in closed form at any size."""

import math

import continuation as ct

A = 2.0


def brusselator(unknowns, du=0.0016, dv=0.008):
    """Central differences on unknowns/2 interior points, with u = a and v = b/a at both ends."""
    points = unknowns // 2
    u = ["a", *(f"u{i}" for i in range(1, points + 1)), "a"]
    v = ["b/a", *(f"v{i}" for i in range(1, points + 1)), "b/a"]
    equations, start, stiffness = {}, {}, (points + 1) ** 2
    for i in range(1, points + 1):
        reaction = f"{u[i]}^2*{v[i]}"
        equations[u[i]] = (
            f"Du*{stiffness}*({u[i - 1]} - 2*{u[i]} + {u[i + 1]}) + a - (b + 1)*{u[i]} + {reaction}"
        )
        equations[v[i]] = (
            f"Dv*{stiffness}*({v[i - 1]} - 2*{v[i]} + {v[i + 1]}) + b*{u[i]} - {reaction}"
        )
        start |= {u[i]: A, v[i]: 1 / A}
    return ct.Model(equations, {"a": A, "b": 1.0, "Du": du, "Dv": dv}, start=start)


def _wavenumber_squared(unknowns, mode):
    cells = unknowns // 2 + 1
    return (2 * cells * math.sin(mode * math.pi / (2 * cells))) ** 2


def hopf_value(unknowns, du=0.0016, dv=0.008, mode=1):
    """The b at which the trace of a mode's 2 x 2 block vanishes."""
    return 1 + A**2 + (du + dv) * _wavenumber_squared(unknowns, mode)


def branch_value(unknowns, mode, du=0.0016, dv=0.008):
    """The b at which its determinant vanishes."""
    k2 = _wavenumber_squared(unknowns, mode)
    return (1 + du * k2) * (1 + A**2 / (dv * k2))
