"""Compiles the kernels of cycles and trajectories, while a first run compiles the others."""

import numpy as np

from continuation.integration.flight import Flight
from continuation.model.model import Model
from continuation.problems.cycles.run import continue_cycles
from continuation.results.kinds import Kind
from continuation.results.point import Point


def compile_cycles() -> None:
    """Follow a small family. Its Hopf point is written out, so that no other kernel is needed."""
    equations = {"x": "p*x - y - x*z", "y": "x + p*y - y*z", "z": "x^2 + y^2 - z"}
    hopf = Point(
        Model(equations, {"p": 0}), {"p": 0.0}, np.zeros(3), np.array([1j, -1j, -1]), 0, False, 0.0,
        Kind.HOPF, coefficients={"omega": 1.0, "l1": -2.0},
    )  # fmt: skip
    Flight(hopf.base, np.ones(3)).advance(1)
    continue_cycles(hopf, {"p": (0, 0.5)})


if __name__ == "__main__":
    compile_cycles()
