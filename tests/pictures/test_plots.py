"""What is drawn for branches and planes, read back from the axes."""

from dataclasses import replace
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_rgba

import continuation as ct
from continuation.files.export.tables import tables_of
from continuation.pictures.plots import styles
from continuation.pictures.plots.choice import scene_of
from continuation.pictures.plots.placement import Ink, Request, place_all
from tests.pictures.conftest import BAUTIN, OVER, branch_of, steady

LINE = ct.Model({"x": "1 - p*x"}, {"p": 1}, domain={"x": (0, None)})


def drawn(ax, label):
    return [line for line in ax.lines if line.get_label() == label]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def hyperbola(values, over, **rest):
    return branch_of([steady(LINE, {"p": p}, [1 / p], [-p]) for p in values], {"p": over}, **rest)


def test_stability_changes_exactly_at_the_special_points(bautin):
    ax = bautin.plot()
    (stable,), (unstable,) = drawn(ax, "stable equilibrium"), drawn(ax, "unstable equilibrium")
    assert (stable.get_linestyle(), unstable.get_linestyle()) == ("-", "--")
    assert stable.get_xdata()[[0, -1]].tolist() == [-0.5, 0]
    assert unstable.get_xdata()[[0, -1]].tolist() == [0, 0.75]
    assert [line.get_xdata()[0] for line in drawn(ax, "stable cycle")] == [-0.25, -0.25]
    assert {line.get_linestyle() for line in drawn(ax, "unstable cycle")} == {"--"}
    assert {text.get_text() for text in ax.texts} == {"H", "LPC", "E₀"}
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("μ", r"$x_{\mathrm{1}}$")
    assert ax.get_xlim() == OVER["mu"]


@pytest.mark.parametrize(("name", "factor"), [("x1", 1), ("total", np.sqrt(2))])
def test_cycles_are_envelopes(bautin, name, factor):
    top, bottom = drawn(bautin.plot(name), "stable cycle")
    radius = np.sqrt(0.5 + np.sqrt(0.25 + top.get_xdata()))
    assert top.get_ydata() == pytest.approx(factor * radius, rel=1e-4)
    assert bottom.get_ydata() == pytest.approx(-factor * radius, rel=1e-4)


def test_period_coefficients_and_families_of_orbits(bautin, plane):
    ax = bautin.plot("period")
    assert not drawn(ax, "stable equilibrium")
    assert drawn(ax, "stable cycle")[0].get_ydata() == pytest.approx(2 * np.pi)
    (line,) = drawn(plane.plot("l1", x="beta"), "H: Hopf, subcritical")
    assert line.get_ydata() == pytest.approx(2 * line.get_xdata())
    widest = drawn(bautin.plot("x2", x="x1"), "stable cycle")[0]
    assert np.hypot(*widest.get_data()) == pytest.approx(np.sqrt(1.5), rel=1e-5)


def test_infeasible_parts_are_drawn_only_on_request():
    branch = hyperbola(np.linspace(-2, -1, 9), (-2, -1))
    assert legend(branch.plot()) == ["no feasible solution"]
    assert legend(branch.plot(infeasible=True)) == ["unstable equilibrium, infeasible"]


def test_a_branch_to_infinity_does_not_set_the_limits():
    values = np.geomspace(1, 1e-9, 300)
    low, high = hyperbola(values, (0, 1), reasons=("bound", "unbounded")).plot().get_ylim()
    assert -0.5 < low < 1 and 5 < high < 30
    assert hyperbola(values[:100], (values[99], 1)).plot().get_ylim()[1] > 1 / values[99]


def test_logarithmic_axes():
    ax = hyperbola(np.geomspace(1e-6, 1, 50), (1e-6, 1), settings={"log": ["p"]}).plot()
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert ax.get_ylim()[0] < 1 and ax.get_ylim()[1] > 1e6


def test_an_unfinished_branch_says_so_and_where():
    ax = hyperbola([1, 1.1, 1.25], (1, 2), reasons=("bound", "no_convergence")).plot()
    assert drawn(ax, "stopped early")[0].get_xydata().tolist() == [[1.25, 0.8]]
    assert "incomplete result" in legend(ax)


@pytest.mark.parametrize("swapped", [False, True])
def test_regions_are_shaded_as_the_legend_says(plane, swapped):
    ax = plane.plot(x="beta" if swapped else None)
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1] / 255
    keys = {patch.get_label(): patch.get_facecolor() for patch in ax.patches}
    assert len(set(keys.values())) == 3 and set(keys) <= set(legend(ax))
    order = -1 if swapped else 1
    inside = {
        "1: no equilibrium": (0.4, 0.8),
        "2: E₀ stable": (-0.9, 1),
        "3: E₀ unstable": (0.9, 0),
    }
    for label, place in inside.items():
        column, row = ax.transData.transform(place[::order]).astype(int)
        assert pixels[row, column] == pytest.approx(keys[label], abs=0.01)
    numbers = {text.get_text(): text.xy[::order] for text in ax.texts}
    assert 0.3 < numbers["1"][0] < 0.8 and numbers["2"][0] < 0 < numbers["3"][0]
    assert not (0.3 < numbers["3"][0] < 0.8 and abs(numbers["3"][1]) < 1)


def assert_legible(ax):
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts if text.get_visible()]
    key = ax.get_legend().get_window_extent()
    assert not any(a.overlaps(b) for a, b in combinations([*boxes, key], 2))
    assert all(ax.bbox.contains(*corner) for box in boxes for corner in box.get_points())
    assert all(ax.figure.bbox.contains(*corner) for corner in key.get_points())
    for line in ax.lines:
        path = line.get_transform().transform_path(line.get_path())
        assert not (len(path) and key.overlaps(ax.bbox) and path.intersects_bbox(key, filled=False))
    return len(boxes)


@pytest.mark.parametrize("seed", range(4))
def test_labels_and_legend_hide_nothing_also_after_a_zoom(seed):
    generator = np.random.default_rng(seed)
    values = np.linspace(-0.5, 0.75, 400)
    kinds = dict.fromkeys(generator.integers(190, 215, 7), "hopf")
    height = np.sin(generator.uniform(2, 30) * values)
    points = [
        steady(BAUTIN, {"mu": mu}, [2 + height[i], 0], [-1], kinds.get(i, "regular"))
        for i, mu in enumerate(values)
    ]
    ax = branch_of(points, OVER).plot()
    assert 0 < assert_legible(ax) <= len(kinds)
    named = ax.transData.transform([text.xy for text in ax.texts if text.get_visible()])
    for line in drawn(ax, "H: Hopf"):  # only markers that overlap share a label
        pixels = np.hypot(*(named - ax.transData.transform(line.get_xydata())).T).min()
        assert pixels * 72 / ax.figure.dpi < 6
    ax.set_xlim(0.085, 0.18)
    ax.figure.set_size_inches(4, 3.5)
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts if text.get_visible()]
    assert len(boxes) == len(kinds) and not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_a_name_that_changes_along_a_line_stands_by_its_own_part():
    model = ct.Model({"x": "p - x"}, {"p": 0}, equilibria={"low": "x < 0.1", "high": "x > 0.1"})
    points = [steady(model, {"p": p}, [p], [-1]) for p in np.linspace(0, 1, 21)]
    ax = branch_of(points, {"p": (0, 1)}).plot()
    ax.figure.canvas.draw()
    heights = {text.get_text(): text.xy[1] for text in ax.texts}
    assert heights["low"] < 0.1 < heights["high"]


def test_a_name_beside_another_line_gets_a_leader():
    def level(height):
        return np.column_stack([np.linspace(0, 200, 100), np.full(100, height)])

    def place(own, other):
        ink = Ink(np.array([200.0, 100.0]), [level(own), level(other)], [])
        request = Request(np.array([[100.0, own]]), np.array([12.0, 9.0]), False, level(other))
        return place_all(ink, [request])[0]

    assert place(50, 52).offset[1] < 0 < place(50, 48).offset[1]
    assert not place(50, 52).leader
    assert place(3, 5).leader  # there is room only beyond the other line


def test_the_legend_fits_on_a_figure_with_no_layout_engine(plane, bautin):
    for result in (plane, bautin):
        _, ax = pyplot.subplots()
        assert result.plot(ax=ax) is ax
        assert assert_legible(ax) >= 3


def test_drawing_again_adds_to_the_axes(bautin):
    equilibria, cycles = bautin.branches
    ax = equilibria.plot(ax=cycles.plot())
    assert {"stable cycle", "stable equilibrium"} <= set(legend(ax))
    assert ax.get_ylim()[1] > np.sqrt(1.5)


def test_titles_and_names_stay_text_and_settings_stay_as_they_are(bautin, tmp_path):
    hostile = r"_costs $5 \frac{ and $6 \$"
    model = ct.Model(**BAUTIN.to_dict() | {"equilibria": {hostile: "x1 == 0"}})
    points = [replace(point, base=model) for point in bautin.branches[0]]
    before = dict(matplotlib.rcParams)
    ax = branch_of(points, OVER).plot(title=hostile)
    assert dict(matplotlib.rcParams) == before
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(tmp_path / "text.svg")
    assert (tmp_path / "text.svg").read_text().count(f">{hostile}<") == 2


def test_a_dark_style_gets_light_lines(bautin):
    with pyplot.style.context("dark_background"):
        assert drawn(bautin.plot(), "stable equilibrium")[0].get_color() == "#ffffff"


def test_a_computed_diagram_over_the_reproduction_number():
    diagram = ct.diagram(ct.load_model("sirs_logistic"), {"beta": (0, 5)}, cycles=False)
    ax = diagram.plot("I", x="R0")
    assert drawn(ax, "BP: branch point")[0].get_xydata()[0] == pytest.approx([1, 0], abs=1e-8)
    assert min(line.get_ydata().min() for line in ax.lines) == 0
    assert {"E₀, E₁", "E₂"} <= {text.get_text() for text in ax.texts}  # the first two have I = 0
    assert assert_legible(ax) >= 4


def test_a_name_goes_where_its_line_has_room_and_the_infected_are_shown_first():
    diagram = ct.diagram(ct.load_model("sirs_logistic"), {"r": (0, 6)}, cycles=False)
    assert diagram.plot().get_ylabel() == "I"
    ax = diagram.plot("S")
    ax.figure.canvas.draw()
    assert next(text.xy[0] for text in ax.texts if text.get_text() == "E₂") > 3.5


def test_generated_names_are_those_of_the_regimes():
    diagram = ct.diagram(ct.Model({"x": "p - x^2"}, {"p": 1}), {"p": (-1, 1)})
    ax, row = diagram.plot(), diagram.regimes()[-1]
    heights = {text.get_text(): text.xy[1] for text in ax.texts}
    for name, symbol in (("E0", "E₀"), ("E1", "E₁")):
        assert (heights[symbol] > 0) == (row[name] == "stable")


def test_a_region_keeps_its_number_and_tint_among_other_diagrams(plane):
    part = replace(plane, regions=plane.regions[1:2])
    (area,) = scene_of(part, among=[plane]).areas
    assert (area.legend, area.color) in {(a.legend, a.color) for a in scene_of(plane).areas[2:]}
    assert tables_of([part, plane])[0].cells[1][:2] == ["3", "E0 unstable"]


def test_a_curve_is_not_drawn_across_a_gap():
    def at(mu, beta, **details):
        return steady(BAUTIN, {"mu": mu, "beta": beta}, [0, 0], [0, -1], details=details)

    points = [at(0, 0), at(0.2, 1, gap="leaves"), at(0.8, 1, gap="returns"), at(1, 0)]
    ax = branch_of(points, {"mu": (0, 1), "beta": (0, 1)}, "fold").plot()
    assert [line.get_xdata().tolist() for line in drawn(ax, "LP: fold")] == [[0, 0.2], [0.8, 1]]


def test_no_meaning_rests_on_hue_alone():
    def in_grey(style):
        lightness = np.dot(to_rgba(style.color)[:3], (0.3, 0.59, 0.11))
        return style.dashes, style.marker, style.filled, round(2 * lightness), style.width > 1.6

    lines = [*styles.EQUILIBRIA.values(), *styles.CYCLES.values()]
    curves = [*styles.CURVES.values(), styles.SUBCRITICAL]
    for group in (lines, curves, styles.POINTS.values(), styles.ROOTS.values()):
        assert len({in_grey(style) for style in group}) == len(group)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "totl"}, "Did you mean 'total'"),
        ({"name": "peroid"}, "Did you mean 'period'"),
        ({"x": "R0"}, "declares `infected`"),
        ({"name": ["x1", "x2"]}, "Name one quantity"),
        ({"ax": "left"}, "one Matplotlib Axes"),
    ],
)
def test_bad_requests_are_named_and_open_no_figure(bautin, options, message):
    with pytest.raises(ct.ContinuationError, match=message):
        bautin.plot(**options)
    assert not pyplot.get_fignums()


def test_what_cannot_be_drawn_together(bautin, plane, spiral):
    for results, message in [
        ([bautin, plane], "different parameters"),
        ([bautin, spiral], "two calls"),
        ([], "empty"),
        (BAUTIN, "Cannot draw a Model"),
    ]:
        with pytest.raises(ct.ArgumentError, match=message):
            ct.plot(results)
