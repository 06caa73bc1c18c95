"""The four diagrams of Table 5, large sparse models, and how cost grows with size."""

import json
import resource
import subprocess
import sys
import time
import tracemalloc

import continuation as ct
from benchmarks.brusselator import brusselator, hopf_value
from benchmarks.timing import best_time, show


def large(unknowns):
    """Run in a process of its own, so that its peak memory is its own."""
    started = time.perf_counter()
    branch = ct.continue_equilibria(brusselator(unknowns), {"b": (0.5, 5.15)})
    (hopf,) = branch.special("hopf")
    return {
        "seconds": time.perf_counter() - started,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        "error": abs(hopf["b"] / hopf_value(unknowns) - 1),
        "l1": hopf.l1,
        "points": len(branch.special()),
    }


def peak_megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def growth(title, sizes, work):
    for size in sizes:
        show(f"{size} {title}: time", 1e3 * best_time(lambda size=size: work(size)), "ms")
        show(f"{size} {title}: memory", peak_megabytes(lambda size=size: work(size)), "MB")


def main():
    sirs = ct.load_model("sirs_logistic")

    def diagrams():
        for name, span in sirs.ranges.items():
            ct.diagram(sirs, {name: span}, cycles=False)

    show("Four diagrams of Table 5, without cycles", best_time(diagrams), "s", at_most=0.3)
    show("Building the SIRS model", 1e3 * best_time(lambda: ct.Model(**sirs.to_dict())), "ms")

    def steps(count):
        return ct.continue_equilibria(sirs, {"r": (2.5, 6)}, max_step=2.75 / count)

    growth("steps", (1_000, 10_000), steps)
    cycle = ct.continue_cycles(steps(30).special("hopf")[0], {"r": (2.5, 4)})[-1]
    growth(
        "intervals",
        (100, 1_000),
        lambda count: ct.continue_cycles(cycle, {"r": (3.5, 6)}, intervals=count, degree=4),
    )
    for unknowns in (2_000, 20_000):
        command = [sys.executable, "-m", "benchmarks.equilibria", str(unknowns)]
        found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        show(f"Brusselator, {unknowns} unknowns: time", found["seconds"], "s", at_most=60)
        show(f"Brusselator, {unknowns} unknowns: memory", found["megabytes"], "MB", at_most=1024)
        print("    {points} special points; Hopf error {error:.1e}, l1 = {l1:.6e}".format(**found))


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(large(int(sys.argv[1]))))
    else:
        main()
