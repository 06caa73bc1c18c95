"""Results written down from closed forms, so that what a picture must show is known exactly."""

import matplotlib
import numpy as np
import pytest

import continuation as ct
from continuation.results.cycle import Orbit

matplotlib.use("agg")

# In polar form r' = r (mu + r² − r⁴) and θ' = 1: a subcritical Hopf point at mu = 0, whose
# cycles, of radius r at mu = r⁴ − r², turn and become stable at r² = 1/2.
BAUTIN = ct.Model(
    {"x1": "growth*x1 - x2", "x2": "x1 + growth*x2"},
    {"mu": 0.1, "beta": 1},
    define={"growth": "mu + beta*(x1^2 + x2^2) - (x1^2 + x2^2)^2", "total": "x1 + x2"},
    equilibria={"E0": "x1 == 0"},
    name="bautin",
)
OVER = {"mu": (-0.5, 0.75)}


def steady(model, free, state, eigenvalues, kind="regular", **rest):
    roots = np.array(eigenvalues, dtype=complex)
    unstable, stable = int((roots.real > 0).sum()), bool((roots.real < 0).all())
    state = np.array(state, dtype=float)
    return ct.Point(model, free, state, roots, unstable, stable, 1e-12, ct.Kind(kind), **rest)


def branch_of(points, over, kind="equilibria", reasons=("bound", "bound"), **rest):
    ends = [
        ct.End(ct.Reason(reason), point, f"It ends: {reason}.")
        for reason, point in zip(reasons, (points[0], points[-1]), strict=True)
    ]
    return ct.Branch(points[0].base, kind, over, tuple(points), tuple(ends), **rest)


def circle(squared, kind="regular", model=BAUTIN):
    mesh = np.linspace(0, 1, 21)
    angles = 2 * np.pi * (mesh[:-1, None] + np.linspace(0, 0.05, 5))
    radius, growth = np.sqrt(squared), 2 * np.pi * (2 * squared - 4 * squared**2)
    logarithms = np.array(sorted([0, growth], reverse=True), dtype=complex)
    return ct.Cycle(
        model, {"mu": squared**2 - squared}, np.array([radius, 0]), logarithms / (2 * np.pi),
        int(growth > 0), growth < 0, 1e-9, ct.Kind(kind), period=2 * np.pi,
        orbit=Orbit(mesh, radius * np.stack([np.cos(angles), np.sin(angles)], axis=-1)),
        log_multipliers=logarithms, lowest=np.full(2, -radius), highest=np.full(2, radius),
    )  # fmt: skip


def bautin_diagram(model=BAUTIN):
    hopf = {"coefficients": {"omega": 1.0, "l1": 2.0}, "details": {"criticality": "subcritical"}}
    origins = [
        steady(model, {"mu": mu}, [0, 0], [mu + 1j, mu - 1j], "hopf", **hopf)
        if mu == 0
        else steady(model, {"mu": mu}, [0, 0], [mu + 1j, mu - 1j])
        for mu in np.arange(-10, 16) / 20
    ]
    squares = [0.0, 0.001, 0.005, 0.02, *np.arange(1, 31) / 20]
    cycles = [circle(s, "cycle_fold" if s == 0.5 else "regular", model) for s in squares]
    family = branch_of(cycles, OVER, "cycles", ("hopf", "bound"))
    return ct.Diagram(model, OVER, (branch_of(origins, OVER), family))


@pytest.fixture(scope="session")
def bautin():
    return bautin_diagram()


@pytest.fixture(scope="session")
def plane():
    """A line of Hopf points at mu = 0, and a region with a hole that another fills."""
    over = {"mu": (-1.0, 1.0), "beta": (-2.0, 2.0)}
    words = {-1: "supercritical", 0: "degenerate", 1: "subcritical"}
    points = [
        steady(
            BAUTIN, {"mu": 0.0, "beta": beta}, [0, 0], [1j, -1j],
            "regular" if beta else "generalized_hopf",
            coefficients={"omega": 1.0, "l1": 2 * beta},
            details={"criticality": words[np.sign(beta)]},
        )
        for beta in np.arange(-8, 9) / 4
    ]  # fmt: skip

    def box(left, right, bottom, top):
        return np.array([[left, bottom], [right, bottom], [right, top], [left, top]], dtype=float)

    hole = box(0.3, 0.8, -1, 1)
    regions = (
        ct.Region("E0 stable", (("E0", "stable"),), (box(-1, 0, -2, 2),), {"mu": -0.5, "beta": 0}),
        ct.Region(
            "E0 unstable", (("E0", "unstable"),), (box(0, 1, -2, 2), hole[::-1]),
            {"mu": 0.1, "beta": 0},
        ),
        ct.Region("no equilibrium", (), (hole,), {"mu": 0.5, "beta": 0}),
    )  # fmt: skip
    return ct.Diagram(BAUTIN, over, (branch_of(points, over, "hopf"),), regions)


@pytest.fixture(scope="session")
def spiral():
    """x1 + i x2 = exp((−0.1 + i) t)."""
    model = ct.Model({"x1": "-a*x1 - x2", "x2": "x1 - a*x2"}, {"a": 0.1})
    times = np.linspace(0, 20, 101)
    z = np.exp((-0.1 + 1j) * times)
    rates = (-0.1 + 1j) * z
    return ct.Trajectory(model, times, np.c_[z.real, z.imag], np.c_[rates.real, rates.imag])


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
