"""Drawing the diagrams of Table 5, and writing their report: `python -m benchmarks.pictures`."""

import tempfile
from pathlib import Path

import continuation as ct
from benchmarks.timing import best_time, show
from continuation.pictures.figures import save_figure


def main():
    model = ct.load_model("sirs_logistic")
    diagrams = [ct.diagram(model, {name: ends}) for name, ends in model.ranges.items()]
    with tempfile.TemporaryDirectory() as folder:
        picture, page = Path(folder, "table5.png"), Path(folder, "table5.html")
        drawing = best_time(lambda: save_figure(diagrams, picture))
        # A quarter of what the whole command may take.
        show("The four diagrams of Table 5 as one picture", drawing, "s", at_most=1)
        show("Their report", best_time(lambda: ct.report(diagrams, page)), "s")
        show("Its size", page.stat().st_size / 1e6, "MB")


if __name__ == "__main__":
    main()
