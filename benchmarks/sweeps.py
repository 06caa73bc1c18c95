"""A sweep of 1,000 SIRS samples on one core and on two, checked against closed forms.

python -m benchmarks.sweeps [SAMPLES]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import continuation as ct
from benchmarks.timing import show

OVER = {"r": (0, 6)}


def draw(model, count):
    """Four parameters, each within 20% of the paper's value."""
    random = np.random.default_rng(0)
    names = ("k", "alpha", "beta", "d")
    return {name: model.parameters[name] * random.uniform(0.8, 1.2, count) for name in names}


def timed(model, samples, workers):
    """The time includes starting the workers and storing the results."""
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        started = time.perf_counter()
        table = ct.sweep(model, OVER, samples, workers=workers, path=Path(folder, "sweep.h5"))
        return table, time.perf_counter() - started


def worst_error(table):
    """The susceptibles persist from r = d, and the disease from R0 = 1."""
    k, alpha, beta, d = table.samples.values()
    loss = d + table.model.parameters["gamma"]
    exact = [d, d / (1 - loss / (beta - alpha * loss) / k)]
    found = [table.threshold("branch_point", index) for index in range(2)]
    return np.max(abs(np.divide(found, exact) - 1))


def main(count=1000):
    model = ct.load_model("sirs_logistic")
    ct.diagram(model, OVER, cycles=False)  # compiles
    samples = draw(model, count)
    (_, one), (table, two) = timed(model, samples, 1), timed(model, samples, 2)
    show(f"{count} SIRS samples on one core", one, "s")
    show(f"{count} SIRS samples on two cores", two, "s")
    show("Speed on two cores over one", one / two, "", at_least=1.6)
    show("Samples that are complete", table.status.count("complete"), "", at_least=count)
    show("Worst relative error of a branch point", worst_error(table), "", at_most=1e-9)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
