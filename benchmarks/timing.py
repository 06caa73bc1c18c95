"""What the timed benchmarks share."""

import time


def best_time(work, repeats=3):
    """The least wall time of several calls, after one call to warm caches."""
    work()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def show(name, value, unit, *, at_most=None, at_least=None):
    """Print one measurement beside its target."""
    verdict = ""
    if at_most is not None:
        verdict = f"at most {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    if at_least is not None:
        verdict = f"at least {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    print(f"{name:<62}{value:>10.4g} {unit:<6}{verdict}", flush=True)
