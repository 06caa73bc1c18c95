"""The report, in a real browser."""

import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import continuation as ct
from tests.pictures.conftest import BAUTIN, bautin_diagram

QUIET = [
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
]  # fmt: skip
HOSTILE = "</script><!--<img src=x onerror=\"window.hit=1\"><a href='x'>$title %{x} &amp;"


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if (program := next(found, None)) is None:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("There is no Chromium on PATH, so the report was not tried in a browser.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens the report of a result, and fails on any console error or request for another file."""
    page, path = browser.new_page(viewport={"width": 1280, "height": 1100}), tmp_path / "r.html"
    faults, requests = [], []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))

    def open_report(result, **options):
        ct.report(result, path, **options)
        page.goto(path.as_uri())
        return page

    yield open_report
    page.close()
    assert faults == []
    assert requests == [path.as_uri()]


def pixel(page, x, y):
    """Where a point of the first diagram is on the screen."""
    page.locator(".diagram .nsewdrag").first.scroll_into_view_if_needed()
    box = page.locator(".diagram .nsewdrag").first.bounding_box()
    (left, right), (bottom, top) = ranges(page)
    across, down = (x - left) / (right - left), (top - y) / (top - bottom)
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def ranges(page):
    script = "d => [d.layout.xaxis.range, d.layout.yaxis.range]"
    return page.locator(".diagram").first.evaluate(script)


def click(page, x, y):
    page.mouse.move(*pixel(page, x, y), steps=2)
    page.wait_for_timeout(400)  # or Plotly takes two clicks for a double one
    page.mouse.click(*pixel(page, x, y))


def traces(page, selector):
    script = "d => Object.fromEntries(d.data.map(t => [t.name ?? '', [t.x, t.y]]))"
    return page.locator(selector).first.evaluate(script)


def test_clicking_a_hopf_point_and_a_cycle(opened, bautin):
    page = opened(bautin)
    facts = page.locator(".facts")
    expect(page.locator("table").first).to_contain_text("2 (bistable)")
    above, below = (
        page.locator("mfrac").first.locator("> *").nth(i).bounding_box() for i in (0, 1)
    )
    assert above["y"] + above["height"] <= below["y"]

    click(page, 0, 0)
    expect(facts).to_contain_text("Hopf (H), subcritical")
    expect(facts).to_contain_text("Eigenvalues: ±1i")
    assert traces(page, ".spectrum") == {"critical": [[0, 0], [1, -1]]}
    expect(page.locator(".orbit")).to_be_hidden()
    expect(page.locator("tr.chosen")).to_contain_text("subcritical")

    click(page, 1.2**2 - 1.2, np.sqrt(1.2))
    expect(page.locator(".diagram .hovertext")).to_contain_text("μ = 0.24")
    expect(facts).to_contain_text("Stable cycle")
    expect(facts).to_contain_text("period = 6.2831853")
    t, x = traces(page, ".course")[""]
    assert x == pytest.approx(np.sqrt(1.2) * np.cos(t), abs=1e-3)
    multipliers = traces(page, ".spectrum")
    assert multipliers["trivial"] == [[1], [0]]
    assert multipliers["stable"][0] == pytest.approx(
        [np.exp(2 * np.pi * (2.4 - 5.76))], abs=0, rel=1e-5
    )
    page.select_option(".projection", label="x₂ against x₁")
    assert np.hypot(*traces(page, ".course")[""]) == pytest.approx(np.sqrt(1.2), abs=1e-3)

    page.select_option(".quantity", label="total")
    expect(page.locator(".diagram .ytitle")).to_have_text("total")
    click(page, -0.25, 1)
    expect(facts).to_contain_text("Fold of cycles")

    page.mouse.move(*pixel(page, -0.3, 1.2))
    page.mouse.down()
    page.mouse.move(*pixel(page, 0.1, -1.2), steps=4)
    page.mouse.up()
    page.wait_for_timeout(300)
    assert ranges(page)[0] == pytest.approx([-0.3, 0.1], abs=0.01)


def test_a_stored_collection_of_every_kind(opened, bautin, plane, spiral, tmp_path):
    found = ct.Equilibria(BAUTIN, bautin.branches[0][:1], {}, True, "All were found.")
    others = [bautin.branches[1], bautin.special(), bautin.regimes(), found, spiral, BAUTIN, 7]
    empty = replace(bautin, branches=())
    ct.save({"plane": plane, "others": others, "empty": empty}, tmp_path / "all.h5")
    page = opened(ct.load(tmp_path / "all.h5"))
    expect(page.locator(".diagram .legend").first).to_contain_text("2: E₀ stable")
    click(page, 0, 0)
    expect(page.locator(".facts").first).to_contain_text("Generalized Hopf")
    expect(page.locator(".diagram.js-plotly-plot")).to_have_count(5)
    listed = page.locator("section", has_text="others/1")
    expect(listed.locator(".facts")).to_contain_text("Fold of cycles")
    listed.locator("tr", has_text="subcritical").press("Enter")
    expect(listed.locator(".facts")).to_contain_text("Hopf (H)")


def test_text_stays_text(opened):
    texts = {"name": HOSTILE, "source": HOSTILE, "equilibria": {HOSTILE: "x1 == 0"}}
    diagram = replace(bautin_diagram(ct.Model(**BAUTIN.to_dict() | texts)), notes=(HOSTILE,))
    page = opened({HOSTILE: diagram, "remark": HOSTILE})
    assert page.title() == HOSTILE
    click(page, -0.3, 0)
    for selector in ("h1", ".source", "thead", ".note >> nth=-1", "pre", ".facts"):
        expect(page.locator(selector).first).to_contain_text(HOSTILE)
    assert page.locator("img, a[href='x']").count() == 0
    assert page.evaluate("window.hit") is None


def test_nothing_to_report_leaves_no_file(tmp_path):
    with pytest.raises(ct.ArgumentError, match="no model or result"):
        ct.report({"a": 1}, tmp_path / "r.html")
    assert not list(tmp_path.iterdir())
