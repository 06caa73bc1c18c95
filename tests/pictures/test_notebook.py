"""What Jupyter shows."""

from xml.etree import ElementTree

import continuation as ct
from continuation.pictures.notebook import html

HOSTILE = "<script>alert(1)</script> & <b>"


def page(shown):
    return ElementTree.fromstring(html(shown).replace("<wbr>", ""))


def rows(shown):
    return [["".join(cell.itertext()) for cell in row] for row in page(shown).iter("tr")]


def test_a_model_shows_its_equations_and_values():
    root = page(ct.load_model("sirs_logistic"))
    text = "".join(root.itertext())
    assert "dRdt=γI−(d+μ)R" in text
    assert "β = 2.9" in text
    assert ["βSI", "1+αS"] in [["".join(s.itertext()) for s in f] for f in root.iter("mfrac")]


def test_a_large_model_says_what_is_left_out():
    assert "and 60 more equations" in html(ct.Model({f"u{i}": f"-u{i}" for i in range(100)}))


def test_results_show_tables(bautin):
    assert ["-0.25 < μ < 0", "stable", "stable, unstable", "2 (bistable)"] in rows(bautin)
    assert rows(bautin.regimes()) == rows(bautin)[:4]
    assert any("subcritical" in row for row in rows(bautin.branches[0]))
    found = ct.Equilibria(bautin.model, bautin.branches[0][:1], {}, True, "All were found.")
    assert "stable" in rows(found)[1]
    assert "All were found." in html(found)


def test_points_show_their_spectra(bautin):
    fold, hopf = bautin.special()
    assert "Eigenvalues: ±1i" in html(hopf)
    assert "subcritical" in html(hopf)
    assert "period = 6.2831853" in html(fold)
    assert "Multipliers: 1,  1" in html(fold)


def test_text_stays_text():
    model = ct.Model({"x": "-x"}, name=HOSTILE, equilibria={HOSTILE: "x < 1"})
    point = ct.Point(model, {}, model.evaluate("0", [[0.0]]), [], 0, True, 0.0, flags=(HOSTILE,))
    for shown in (model, point, ct.Equilibria(model, (point,), {}, False, HOSTILE)):
        assert page(shown).find(".//script") is None
        assert "".join(page(shown).itertext()).count(HOSTILE) >= 2
