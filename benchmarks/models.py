"""The cost of building a model and of looking for its conservation laws."""

import itertools
import tracemalloc

import continuation as ct
from benchmarks.timing import best_time, show
from continuation.model.conservation import conservation_laws


def brusselator(cells):
    equations = {}
    for i in range(cells):
        left, right = max(i - 1, 0), min(i + 1, cells - 1)
        equations[f"u{i}"] = f"a - (b + 1)*u{i} + u{i}^2*v{i} + D*(u{left} - 2*u{i} + u{right})"
        equations[f"v{i}"] = f"b*u{i} - u{i}^2*v{i} + E*(v{left} - 2*v{i} + v{right})"
    return ct.Model(equations, {"a": 2, "b": 4.6, "D": 1, "E": 0.5})


def main():
    model, currents = ct.load_model("hodgkin_huxley"), itertools.count()

    def search(model, parameter):
        return conservation_laws(model.with_parameters({parameter: next(currents)}))

    loading = best_time(lambda: ct.load_model("hodgkin_huxley"))
    show("Loading Hodgkin-Huxley", 1e3 * loading, "ms", at_most=5)
    show("Its laws, at new values", 1e3 * best_time(lambda: search(model, "I")), "ms", at_most=1)
    show("Its laws, again", 1e6 * best_time(lambda: conservation_laws(model)), "µs", at_most=10)
    show("Building 20,000 equations", best_time(lambda: brusselator(10_000), 1), "s", at_most=4)
    tracemalloc.start()
    large = brusselator(10_000)
    show("Their peak memory", tracemalloc.get_traced_memory()[1] / 2**20, "MB", at_most=200)
    tracemalloc.stop()
    show("Their laws, at new values", best_time(lambda: search(large, "b"), 1), "s", at_most=2)


if __name__ == "__main__":
    main()
