"""The six SIRS planes of the paper's figures 2 to 5, and the cost of a step on a Hopf curve."""

import numpy as np
from matplotlib.path import Path

import continuation as ct
from benchmarks.timing import best_time, show
from continuation.results.point import stability_word


def sirs_planes():
    """The title, model and ranges of each figure over two parameters."""
    model, planes = ct.load_model("sirs_logistic"), []
    for figure in model.paper["figures"]:
        if len(figure.get("over", ())) == 2:
            ranges = {**model.ranges, **figure.get("ranges", {})}
            over = {name: ranges[name] for name in figure["over"]}
            planes.append((figure["title"], model.with_parameters(figure.get("set", {})), over))
    return planes


def regions_at(diagram, values):
    return [
        region
        for region in diagram.regions
        if sum(Path(outline).contains_point(values) for outline in region.outlines) % 2
    ]


def disagreements(diagram, count):
    """Random places at which a search for equilibria and their eigenvalues belie the label."""
    lows, highs = np.transpose([*diagram.over.values()])
    found = []
    for values in np.random.default_rng(0).uniform(lows, highs, (count, 2)).tolist():
        model = diagram.model.with_parameters(dict(zip(diagram.over, values, strict=True)))
        points = [point for point in ct.find_equilibria(model) if point.feasible]
        expected = sorted((point.name or "", stability_word(point)) for point in points)
        if [sorted(region.equilibria) for region in regions_at(diagram, values)] != [expected]:
            found.append(values)
    return found


def main():
    for title, model, over in sirs_planes():
        seconds = best_time(lambda model=model, over=over: ct.diagram(model, over))
        show(title, seconds, "s", at_most=1)
        wrong = disagreements(ct.diagram(model, over), 200)
        show("  wrong labels at 200 random places", len(wrong), "", at_most=0)

    (hopf,) = ct.continue_equilibria(ct.load_model("sirs_logistic"), {"r": (2.5, 6)}).special(
        "hopf"
    )

    def curve():
        return ct.continue_bifurcation(hopf, {"r": (2.5, 6), "alpha": (0, 1.2)}, max_step=0.004)

    show("SIRS Hopf curve, one step", 1e6 * best_time(curve) / len(curve()), "µs", at_most=52)


if __name__ == "__main__":
    main()
