"""Scenes of branches: diagrams in one parameter, and curves in two."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from continuation.arrays import Floats
from continuation.errors import ArgumentError
from continuation.pictures.plots import quantities, styles
from continuation.pictures.plots.limits import branch_scale
from continuation.pictures.plots.line_names import name_lines
from continuation.pictures.plots.regions import add_regions
from continuation.pictures.plots.scene import Label, Scene, Trace
from continuation.pictures.plots.styles import Style
from continuation.pictures.typeset.names import kind_words, plain
from continuation.results.branch import Branch
from continuation.results.cycle import Cycle
from continuation.results.diagram import Diagram
from continuation.results.kinds import Kind
from continuation.results.leading import leading
from continuation.results.point import Point, stability_word
from continuation.results.regime_rows import names_along, step_names, step_witnesses

_ORBITS = 12  # of a family, in the phase plane
_MOST_NAMES = 12  # that were generated: more would only clutter
_CROWD, _SMALL = 16, 3.0  # more traces of one style than this are a crowd; the size of its markers
_SAME_PLACE = 1e-4  # of the frame


def branches_scene(
    results: Sequence[Branch | Diagram],
    name: object,
    x: object,
    infeasible: bool,
    among: Sequence[object],
) -> Scene:
    """The quantity `name` against `x` on all the branches of the results."""
    first = results[0]
    if any(list(result.over) != list(first.over) for result in results):
        raise ArgumentError("Results over different parameters cannot share one pair of axes.")
    branches = [b for r in results for b in (r.branches if isinstance(r, Diagram) else [r]) if b]
    x_name, y_name = _axis_names(first, branches, name, x)
    xs, ys = ([quantities.on_branch(b, each) for b in branches] for each in (x_name, y_name))
    dots = [r.maxima[y_name] for r in results if isinstance(r, Diagram) and y_name in r.maxima]
    dots = dots if x_name in first.over else []
    scene = Scene(
        branch_scale(results, x_name, branches, xs, infeasible),
        branch_scale(results, y_name, branches, ys, infeasible, [each[:, 1] for each in dots]),
    )
    scene.traces += [
        Trace(d[:, 0], d[:, 1], styles.MAXIMA, "irregular: local maxima") for d in dots
    ]
    special = [point for branch in branches for point in branch.special(infeasible=infeasible)]
    minor = set(leading(special, branches)[1])
    for result in results:
        if isinstance(result, Diagram) and {x_name, y_name} == set(result.over):
            add_regions(scene, result, x_name, [*results, *among])
    names = _generated_names(results)
    # Equilibria come first, so that a Hopf point is theirs rather than its cycles'.
    for branch, across, up in sorted(
        zip(branches, xs, ys, strict=True), key=lambda each: each[0].kind == "cycles"
    ):
        if len(across) == len(up) == 2:
            _add_orbits(scene, branch, x_name, y_name, infeasible)
            continue
        sides = [(a, u) for a in across for u in up]
        _add_lines(scene, branch, names.get(id(branch)) or _line_names(branch), sides, infeasible)
        _add_points(scene, branch, sides, infeasible, minor)
    _thin_out(scene)
    if minor:
        count = sum(len(leading(r.special(), branches)[1]) for r in results)
        scene.remarks.append(f"{count} points on unstable solutions not marked")
    name_lines(scene)
    if not scene.traces and not scene.areas:
        scene.remarks.append("no solution to draw" if infeasible else "no feasible solution")
    if not all(result.complete for result in results):
        scene.remarks.append("incomplete result")
    return scene


def _axis_names(
    result: Branch | Diagram, branches: Sequence[Branch], name: object, x: object
) -> tuple[str, str]:
    model, free = result.model, list(result.over)
    known = [*quantities.varying(model), *free, *model.parameters]
    if branches and (name not in [None, *known] or x not in [None, *known]):
        known += quantities.derived(branches)
    y_name = None if name is None else quantities.checked(name, known)
    if x is None:
        x = free[-1] if y_name == free[0] else free[0]
    x_name = quantities.checked(x, known)
    defaults = [*(free[::-1] if len(free) == 2 else ()), *model.infected, *model.states, *free]
    return x_name, y_name or next(each for each in defaults if each != x_name)


def _step_looks(branch: Branch) -> list[tuple[Style, str]]:
    """The style of each step, and what the legend calls it."""
    if len(branch.over) == 1:
        words = map(stability_word, step_witnesses(branch))
        if branch.kind == "cycles":
            return [(styles.CYCLES[word], f"{word} cycle") for word in words]
        return [(styles.EQUILIBRIA[word], f"{word} equilibrium") for word in words]
    kind = Kind(branch.kind)
    style, legend = styles.CURVES.get(kind, styles.OTHER_CURVE), _legend(kind)
    if kind is not Kind.HOPF:
        return [(style, legend)] * (len(branch) - 1)
    looks = {
        "supercritical": (style, f"{legend}, supercritical"),
        "subcritical": (styles.SUBCRITICAL, f"{legend}, subcritical"),
    }
    unknown = (replace(style, dashes=styles.DOTTED), legend)
    return [looks.get(_criticality(branch[i : i + 2]), unknown) for i in range(len(branch) - 1)]


def _criticality(step: Sequence[Point]) -> str:
    """That of a step along a Hopf curve. At a special point l1 is zero, infinite or absent."""
    for point in sorted(step, key=lambda p: p.kind not in (Kind.REGULAR, Kind.HOPF, Kind.MARKED)):
        if point.criticality in ("supercritical", "subcritical"):
            return point.criticality
    return ""


def _legend(kind: Kind) -> str:
    words = kind_words(kind)
    return words if kind is Kind.MARKED else f"{kind.label}: {words}"


def _generated_names(results: Sequence[Branch | Diagram]) -> dict[int, list[str | None]]:
    """The names in a lone diagram's regimes, if there are several, by the id of each branch."""
    diagram = results[0]
    if len(results) > 1 or not isinstance(diagram, Diagram) or len(diagram.over) > 1:
        return {}
    along = [[name and plain(name) for name in names] for names in names_along(diagram)]
    if not 1 < len({name for names in along for name in names if name}) <= _MOST_NAMES:
        return {}
    return dict(zip(map(id, diagram.branches), along, strict=True))


def _line_names(branch: Branch) -> list[str | None]:
    """For each step, the model's name for the equilibrium, or the kind of the curve."""
    if branch.kind == "equilibria" and len(branch) > 1:
        return [name and plain(name) for name in step_names(branch)]
    return [Kind(branch.kind).label if len(branch.over) > 1 else None] * (len(branch) - 1)


def _is_gap(first: Point, second: Point) -> bool:
    """Whether a curve leaves the range at one point, and comes back on that bound at the other."""
    marked = "gap" in first.details and "gap" in second.details
    return marked and any(np.isclose(v, second.free[p], 1e-9, 0) for p, v in first.free.items())


def _stretches(
    branch: Branch, names: Sequence[str | None], infeasible: bool
) -> Iterator[tuple[slice, Style, str, str | None]]:
    """The runs of points that are drawn alike, each with its style, legend and name."""
    if len(branch) < 2:
        return
    feasible, start = branch.feasible, 0
    both = (feasible[:-1] & feasible[1:]).tolist()
    inner = [None if _is_gap(*step) else f for step, f in zip(pairwise(branch), both, strict=True)]
    steps = zip(_step_looks(branch), names, inner, strict=True)
    for ((style, legend), name, inside), run in groupby(steps):
        span = slice(start, start + len(list(run)) + 1)
        if inside:
            yield span, style, legend, name
        elif infeasible and inside is not None:
            yield span, replace(style, color=styles.PALE), f"{legend}, infeasible", None
        start = span.stop - 1


def _add_lines(
    scene: Scene,
    branch: Branch,
    names: Sequence[str | None],
    sides: Sequence[tuple[Floats, Floats]],
    infeasible: bool,
) -> None:
    for span, style, legend, name in _stretches(branch, names, infeasible):
        for x, y in sides:
            present = np.isfinite(x[span] + y[span])
            if (present[:-1] & present[1:]).any():
                trace = Trace(x[span], y[span], style, legend, branch[span], name)
                seen = scene.along(trace, ())[1] > _SAME_PLACE
                scene.traces.append(trace if seen else replace(trace, legend="", name=None))


def _add_orbits(scene: Scene, branch: Branch, x_name: str, y_name: str, infeasible: bool) -> None:
    cycles = [p for p in branch if isinstance(p, Cycle) and (infeasible or p.feasible)]
    cycles = [cycle for cycle in cycles if stability_word(cycle) != "neutral"] or cycles
    for index in np.linspace(len(cycles) - 1, 0, min(_ORBITS, len(cycles))).round().astype(int):
        cycle = cycles[index]
        times, word = quantities.cycle_times(cycle), stability_word(cycle)
        x, y = (quantities.on_cycle(cycle, name, times) for name in (x_name, y_name))
        style = replace(styles.CYCLES[word], marker="", width=0.9)
        scene.traces.append(Trace(x, y, style, f"{word} cycle", (cycle,) * len(times)))


def _notable(branch: Branch) -> Iterator[tuple[int, str, str, Style]]:
    """The index, label, legend and style of each point that gets a marker."""
    for index, point in enumerate(branch):
        if point.kind not in (Kind.REGULAR, branch.kind):
            label = "" if point.kind is Kind.MARKED else point.kind.label
            yield index, label, _legend(point.kind), styles.POINTS[point.kind]
        elif point.flags:
            yield index, "", "not verified", styles.FLAGGED
    for index, end in zip((0, -1), branch.ends, strict=False):
        if end.reason.failed:
            yield index, "", "stopped early", styles.STOPPED
        elif end.reason in styles.ENDS:
            label, words, style = styles.ENDS[end.reason]
            yield index, label, f"{label}: {words}", style
    if len(branch) == 1:
        word = stability_word(branch[0])
        yield 0, "", word, styles.STEADY_STATES[word]


def _add_points(
    scene: Scene,
    branch: Branch,
    sides: Sequence[tuple[Floats, Floats]],
    infeasible: bool,
    minor: set[Point],
) -> None:
    for index, label, legend, style in _notable(branch):
        hidden = branch[index] in minor and style is styles.POINTS[branch[index].kind]
        if hidden or not (infeasible or branch[index].feasible):
            continue
        places = [(x[index], y[index]) for x, y in sides if np.isfinite(x[index] + y[index])]
        fresh = []
        for place in places:
            if style is styles.FLAGGED or not _is_marked(scene, place, style):
                scene.mark(*place, style, legend, branch[index])
                fresh.append(place)
        if label and fresh:
            scene.labels.append(Label(label, np.array(fresh)))


def _thin_out(scene: Scene) -> None:
    """What is so common that it would hide the attractors is drawn lightly, or only counted."""
    counts = Counter(trace.style for trace in scene.traces)
    common = {style for style, count in counts.items() if count > _CROWD}
    markers = {style for style in common if not style.width and style is not styles.MAXIMA}
    muted = {trace.legend.partition(":")[0] for trace in scene.traces if trace.style in markers}
    scene.labels = [label for label in scene.labels if label.text not in muted]
    lighter = {style: replace(style, size=_SMALL) for style in markers}
    lighter |= (
        {styles.CYCLES["unstable"]: styles.MANY_UNSTABLE}
        if styles.CYCLES["unstable"] in common
        else {}
    )
    kept = [
        trace
        for trace in scene.traces
        if not (trace.style is styles.STOPPED and trace.style in common)
    ]
    scene.remarks += ["many families stopped early"] * (len(kept) < len(scene.traces))
    scene.traces = [replace(each, style=lighter.get(each.style, each.style)) for each in kept]


def _is_marked(scene: Scene, place: tuple[float, float], style: Style) -> bool:
    marks = [place, *((t.x[0], t.y[0]) for t in scene.traces if t.style is style)]
    here, *others = scene.fractions(*np.array(marks).T)
    return any(abs(other - here).max() < _SAME_PLACE for other in others)
