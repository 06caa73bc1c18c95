"""Simulation beside libroadrunner, at equal accuracy. Needs `pip install libroadrunner antimony`.

Both give the states at 1001 times. The error is the largest over times and states, as a part of
each state's range, against a run at a tolerance of 1e-13. libroadrunner runs at many tolerances,
and its time at our error is read off a power law fitted to those runs. On a mild model its
non-stiff method is tried too, and the faster counts. Loading a model is not timed.
"""

import time
from collections import defaultdict
from contextlib import suppress

import numpy as np

import continuation as ct
from benchmarks.timing import show

TOLERANCES = (1e-6, 1e-8, 1e-10)
PEER_TOLERANCES = 10 ** np.arange(-5, -13.6, -0.5)
TIMES = 1001
RESOLVED = 1e-2  # a larger error says only that the phase is lost
MILD = {"Hindmarsh-Rose"}


def cascade(tiers=6):
    """Kinases that activate one another by mass action, with fast binding and negative feedback."""
    terms, start = defaultdict(list), {}

    def enzyme(catalyst, substrate, product, bound, speed):
        binding = f"(1000*{catalyst}*{substrate} - 150*{bound})"
        for name in (catalyst, substrate):
            terms[name].append(f"- {binding}")
        for name in (catalyst, product):
            terms[name].append(f"+ {speed}*{bound}")
        terms[bound].append(f"+ {binding} - {speed}*{bound}")
        start[bound] = 0.0

    start["A0"] = 0.1
    for k in range(1, tiers + 1):
        start |= {f"K{k}": 1.0 + 0.1 * k, f"A{k}": 0.0, f"P{k}": 0.03}
        speed = f"(3/(1 + (A{tiers}/0.3)^2))" if k == 1 else "1"
        enzyme(f"A{k - 1}", f"K{k}", f"A{k}", f"B{k}", speed)
        enzyme(f"P{k}", f"A{k}", f"K{k}", f"C{k}", "5")
    return ct.Model({name: "0 " + " ".join(terms[name]) for name in start}, start=start)


CASES = {
    "Hindmarsh-Rose": (
        ct.Model(
            {
                "x": "y - x^3 + 3*x^2 - z + 2",
                "y": "1 - 5*x^2 - y",
                "z": "0.001*(4*(x + 1.618) - z)",
            },
            start={"x": -1, "y": -5, "z": 2},
        ),
        5000,
    ),
    "Oregonator": (
        ct.Model(
            {
                "a": "77.27*(b + a*(1 - 8.375e-6*a - b))",
                "b": "(c - (1 + a)*b)/77.27",
                "c": "0.161*(a - c)",
            },
            start={"a": 1, "b": 2, "c": 3},
        ),
        3600,
    ),
    "Cascade of 31 states": (cascade(), 2000),
}


def timed(work, repeats=3):
    """The least CPU time, and the result."""
    seconds = []
    for _ in range(repeats):
        started, result = time.process_time(), work()
        seconds.append(time.process_time() - started)
    return min(seconds), result


def peer_runs(model, end, stiff):
    """The time and states of each run that libroadrunner finishes."""
    import antimony
    import roadrunner

    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    lines = [f"{x}' = {model.equations[x]}; {x} = {model.start[x]}" for x in model.states]
    antimony.loadAntimonyString("\n".join(lines))
    peer = roadrunner.RoadRunner(antimony.getSBMLString(antimony.getMainModuleName()))
    peer.timeCourseSelections, peer.integrator.maximum_num_steps = list(model.states), 10**5

    def run():
        peer.reset()
        return np.array(peer.simulate(0, end, TIMES))

    peer.integrator.stiff = stiff
    for tolerance in PEER_TOLERANCES:
        peer.integrator.relative_tolerance = tolerance
        peer.integrator.absolute_tolerance = tolerance / 100
        with suppress(RuntimeError):  # it gives up at some tolerances
            yield timed(run, 2)


def compare(name, model, end):
    times = np.linspace(0, end, TIMES)
    exact = ct.simulate(model, end, tolerance=1e-13)(times)

    def error(states):
        return (abs(states - exact) / np.ptp(exact, axis=0)).max()

    curves, closest = [], np.inf
    for stiff in (False, True) if name in MILD else (True,):
        runs = np.array([(error(x), seconds) for seconds, x in peer_runs(model, end, stiff)])
        curves.append(np.polyfit(*np.log(runs[runs[:, 0] < RESOLVED]).T, 1))
        closest = min(closest, runs[:, 0].min())
    show(f"{name}: the most accurate runs differ by", closest, "", at_most=1e-6)
    for tolerance in TOLERANCES:
        seconds, states = timed(lambda x=tolerance: ct.simulate(model, end, tolerance=x)(times))
        peer = min(np.exp(np.polyval(curve, np.log(error(states)))) for curve in curves)
        both = f"{1e3 * seconds:.1f} ms beside {1e3 * peer:.1f} ms"
        show(f"  error {error(states):.0e}: {both}", peer / seconds, "times", at_least=1)


def main():
    for name, (model, end) in CASES.items():
        compare(name, model, end)


if __name__ == "__main__":
    main()
