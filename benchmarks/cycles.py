"""Families of cycles: the SIRS paper's, and how the cost grows with the number of intervals."""

from functools import partial

import continuation as ct
from benchmarks import cases
from benchmarks.timing import best_time, show


def sirs_family(parameter):
    name = f"sirs_{parameter}"
    hopf = cases.result(name, f"sirs_eq_{parameter}").special("hopf")[0]
    return partial(ct.continue_cycles, hopf, cases.run_of(name, f"sirs_cycles_{parameter}")["over"])


def main():
    for parameter in ("r", "k", "beta", "alpha"):
        show(f"SIRS cycles in {parameter}", best_time(sirs_family(parameter)), "s", at_most=0.3)
    per_step = {}
    for intervals in (100, 1000):
        follow = partial(sirs_family("r"), intervals=intervals, degree=4)
        per_step[intervals] = best_time(follow) / len(follow())
        show(f"SIRS cycles, {intervals} intervals, per step", 1e6 * per_step[intervals], "µs")
    show("Cost of 1000 intervals over that of 100", per_step[1000] / per_step[100], "x", at_most=13)


if __name__ == "__main__":
    main()
