"""Delay equations: counts of unstable roots, and the cost of an equilibrium and of a cycle."""

import numpy as np

import continuation as ct
from benchmarks import cases
from benchmarks.timing import best_time, show
from continuation.linalg.characteristic import rightmost_roots

UNSTABLE_COUNTS = {10: 6, 50: 28, 100: 56, 300: 166, 1000: 552}


def long_delays():
    for tau, expected in UNSTABLE_COUNTS.items():
        arguments = np.array([[[-1.0]], [[-2.0]]]), np.array([float(tau)])
        count = int((rightmost_roots(*arguments).real > 0).sum())
        seconds = best_time(lambda arguments=arguments: rightmost_roots(*arguments))
        verdict = "as expected" if count == expected else f"WRONG, not {expected}"
        show(f"x' = -x - 2x(t - {tau}): {count} unstable roots, {verdict}", 1e3 * seconds, "ms")


def per_point(name, work, target=None):
    """The whole run, with its rejected steps and located points, over the points that it keeps."""
    show(name, 1e3 * best_time(work) / len(work()), "ms", at_most=target)


def main():
    long_delays()
    model = cases.model("siri")

    def equilibria():
        return ct.continue_equilibria(model, {"tau": (0, 60)})

    per_point("siri: an equilibrium with its stability", equilibria, 2)
    hopf, over = min(equilibria().special("hopf"), key=lambda point: point["tau"]), {"tau": (0, 21)}
    per_point(
        "siri: a cycle with multipliers, 40 intervals of degree 4",
        lambda: ct.continue_cycles(hopf, over, intervals=40, degree=4),
        12,
    )
    per_point(
        "siri: a cycle with multipliers, default mesh", lambda: ct.continue_cycles(hopf, over)
    )
    delayed = model.with_parameters({"tau": 10})
    seconds = best_time(lambda: ct.simulate(delayed, 500, {"I": 0.3}))
    show("siri: simulation to t = 500", seconds, "s")


if __name__ == "__main__":
    main()
