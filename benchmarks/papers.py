"""The search on each paper's model, and all five papers checked and drawn."""

import tempfile
from functools import partial

import continuation as ct
from benchmarks.timing import best_time, show
from continuation.pictures.figures import paper_figures
from continuation.studies.search.run import seeds

PAPERS = ("sirs_logistic", "siri_delay", "sir_treatment", "sir_removal", "sir_relapse")


def search(name, box):
    """From the file, so that preparing the model's tapes counts too."""
    if not ct.find_equilibria(ct.load_model(name), box).complete:
        raise RuntimeError(f"The search on {name} is not complete.")


def reproduce(name):
    model = ct.load_model(name)
    if ct.check(model).differs:
        raise RuntimeError(f"A verdict on {name} is not the recorded one.")
    with tempfile.TemporaryDirectory() as folder:
        paper_figures(model, folder)


def main():
    for name in PAPERS:
        for where, box in (("its domain", None), ("a box", dict.fromkeys("SIR", (0, 200)))):
            seconds = best_time(partial(search, name, box))
            show(f"Every equilibrium of {name} in {where}", seconds, "s", at_most=0.1)
    seconds = best_time(partial(seeds, ct.load_model("sirs_logistic")))
    show("Seeds of sirs_logistic for a diagram", 1e3 * seconds, "ms", at_most=4)
    times = {name: best_time(partial(reproduce, name), repeats=1) for name in PAPERS}
    for name, seconds in times.items():
        show(f"{name}, checked and drawn", seconds, "s")
    show("All five papers, checked and drawn", sum(times.values()), "s", at_most=30)


if __name__ == "__main__":
    main()
