"""SBML files. Expected values follow from the specification of level 3, version 2."""

import math
import pickle

import numpy as np
import pytest

import continuation as ct
from tests.model.readers import sbml as written
from tests.model.readers.sbml import (
    EVERYTHING,
    apply,
    assigned,
    compartment,
    event,
    function,
    initially,
    parameter,
    reaction,
    rule,
    sbml,
    species,
    tag,
    value,
)

CELL = compartment("cell", 2)
LATE = apply("geq", "time", 1)


@pytest.fixture
def load(tmp_path):
    def write_and_load(*parts, text=None, encoding="utf-8"):
        (tmp_path / "m.xml").write_bytes((text or sbml(*parts)).encode(encoding))
        return ct.load_model(tmp_path / "m.xml")

    return write_and_load


def at_start(model, text):
    return model.evaluate(text, np.array([*model.start.values()]))


def piecewise(*pieces):
    pairs = (
        tag("piece", value(a), value(b)) for a, b in zip(pieces[::2], pieces[1::2], strict=False)
    )
    return tag("piecewise", *pairs, tag("otherwise", value(pieces[-1])) * (len(pieces) % 2))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (apply("minus", 1, apply("minus", "x", apply("minus", -3))), 3),
        (apply("divide", 8, apply("times", 2, apply("plus", "x", 1))), 2),
        (apply("power", apply("power", -2, 2), apply("minus", "x")), 0.25),
        (apply("plus", apply("times"), apply("plus"), apply("and"), apply("or")), 2),
        (apply("root", tag("degree", value(3)), 27), 3),
        (apply("plus", apply("log", 100), apply("log", tag("logbase", value(2)), 8)), 5),
        (
            apply(
                "plus", '<cn type="e-notation">2<sep/>-1</cn>', '<cn type="rational">1<sep/>4</cn>'
            ),
            0.45,
        ),
        (apply("plus", apply("lt", 0, "x", 2), apply("lt", 0, 2, "x"), apply("xor", 1, "x", 1)), 2),
        (apply("plus", apply("implies", "x", "<false/>"), apply("not", apply("neq", "x", 1))), 1),
        (apply("plus", apply("quotient", -7, 2), apply("times", 10, apply("rem", -7, 2))), -13),
        (apply("plus", apply("arcsec", apply("plus", "x", 1)), "<pi/>"), 4 * math.pi / 3),
        (apply("factorial", apply("ceiling", apply("times", 3.5, "x"))), 24),
        (piecewise(5, apply("gt", "x", 1), 6, apply("geq", "x", 1), 7), 6),
        (piecewise(5, "<false/>"), math.nan),
        (tag("semantics", apply("max", "x", 3, 2), tag("annotation", "text")), 3),
        ("<apply><plus/>" * 500 + value("x") + f"{value(1)}</apply>" * 500, 501),
    ],
)
def test_formulas(load, formula, expected):
    model = load(rule("x", formula))
    assert at_start(model, model.equations["x"]) == pytest.approx(expected, nan_ok=True)


def test_reactions_change_amounts_and_species_are_concentrations(load):
    model = load(
        CELL,
        compartment("nucleus", 0.5),
        species("A", initialAmount=6),
        species("B", "nucleus", initialConcentration=1),
        species("N", initialConcentration=4, hasOnlySubstanceUnits="true"),
        species("E", initialConcentration=7),
        species("food", initialAmount=1, boundaryCondition="true"),
        parameter("k", 100),
        reaction(
            "r",
            {"A": 2, "E": 1, "food": 1},
            {"B": 1, "E": 1, "N": 3},
            apply("times", "k", "A"),
            k=5,
        ),
    )
    assert model.equations == {"A": "-2*r/cell", "B": "r/nucleus", "N": "3*r"}
    assert (model.define, model.start) == ({"r": "r_k*A"}, {"A": 3, "B": 1, "N": 8})
    assert {"E": 7, "food": 0.5, "k": 100, "r_k": 5}.items() <= model.parameters.items()
    assert model.name == "A model"
    assert pickle.loads(pickle.dumps(model)) == model


@pytest.mark.parametrize(
    "growth", [rule("cell", "cell"), assigned("cell", apply("times", 2, apply("exp", "time")))]
)
def test_a_growing_compartment_dilutes(load, growth):
    model = load(
        CELL, growth, species("A", initialConcentration=1), species("B", initialConcentration=3),
        reaction("r", {}, {"A": 1}, 4),
    )  # fmt: skip
    run = ct.simulate(model, 1)
    assert (run["A"][-1], run["B"][-1]) == pytest.approx((3 / math.e, 3 / math.e))


def test_initial_assignments_follow_the_constants_that_they_name(load):
    model = load(
        *map(parameter, ("twice", "mixed", "first")),
        parameter("k", 3),
        initially("x", apply("plus", "twice", "time")),
        initially("twice", apply("times", 2, "k")),
        initially("mixed", apply("plus", "k", "x", "time")),
        initially("first", apply("minus", "x")),
        rule("x", 1),
    )
    assert (model.start, model.parameters) == ({"x": 6}, {"first": -6, "k": 3})
    later = model.with_parameters({"k": 5})
    assert later.evaluate("100*twice + mixed", np.array([50.0]), {"t": 7}) == 1011


def test_ids_are_kept_unless_a_translation_needs_the_word(load):
    ids = [parameter(name, 2) for name in ("t", "exp", "pi", "or")]
    assert [*load(*ids, rule("x", "t")).parameters] == ["t", "exp", "pi", "or_"]
    model = load(
        *ids,
        function("f", ["t", "x"], apply("times", "t", "x", apply("exp", "time"))),
        rule("x", apply(value("f"), "exp", "t")),
    )
    assert [*model.parameters] == ["t_", "exp_", "pi", "or_"]
    assert model.evaluate(model.equations["x"], np.ones(1), {"t": 1}) == pytest.approx(4 * math.e)


def test_delays_and_rates(load):
    model = load(
        parameter("tau", 1.5),
        parameter("y", 0),
        rule("x", apply("delay", apply("minus", "x"), "tau")),
        rule("y", apply("plus", apply("rateOf", "x"), apply("delay", "tau", 1))),
    )
    assert model.delays == (1.5,)
    assert ct.simulate(model, 1).states[-1] == pytest.approx([0.5, 0], abs=1e-8)


def test_only_species_that_stay_non_negative_get_a_domain(load):
    rates = {
        "decays": apply("minus", "decays"),
        "fed": apply("minus", "decays", "fed"),
        "drained": apply("minus", "decays"),
        "downstream": "drained",
        "squared": apply("times", "drained", "drained"),
        "late": apply("minus", apply("delay", "late", 1)),
        "forced": apply("sin", "time"),
        "negative": apply("minus", "negative"),
    }
    declared = (species(name, initialAmount=1 - 2 * (name == "negative")) for name in rates)
    model = load(CELL, *declared, *(rule(*each) for each in rates.items()), rule("x", 1))
    assert model.domain == dict.fromkeys(("decays", "fed", "squared"), (0, None))


def test_missing_values_are_assumed_aloud(load):
    with pytest.warns(ct.ContinuationWarning, match="Assumed: cell = 1, A = 0"):
        load(
            ("Compartments", tag("compartment", id="cell")),
            species("A"),
            reaction("r", {}, {"A": 1}, 1),
        )


def test_events_set_species_parameters_and_compartments(load):
    model = load(
        CELL,
        species("A", initialConcentration=3),
        species("B", initialConcentration=1),
        reaction("r", {}, {"A": 1}, "x"),
        event(LATE, {"cell": 4, "x": 0}, tag("delay", written.math(0))),
        event(apply("gt", "time", 2), {"B": -5}),
    )
    run = ct.simulate(model, 3)
    assert [run[name][-1] for name in ("A", "B", "x")] == pytest.approx([7 / 4, -5, 0])
    assert [*model.domain] == ["A_amount"]


def test_events_of_one_moment_read_the_values_before_it(load):
    model = load(parameter("y", 0), event(LATE, {"x": 5}), event(LATE, {"y": "x"}))
    assert [ct.simulate(model, 2)[name][-1] for name in "xy"] == [5, 1]
    with pytest.warns(ct.ContinuationWarning, match="read what each other set"):
        load(parameter("y", 0), event(LATE, {"x": "y"}), event(LATE, {"y": "x"}))


@pytest.mark.parametrize(("before", "expected"), [("true", 1), ("false", 5)])
def test_an_event_fires_at_the_start_if_its_trigger_was_false_before(load, before, expected):
    model = load(event(apply("geq", "time", 0), {"x": 5}, initialValue=before))
    assert ct.simulate(model, 1)["x"][-1] == expected


def test_a_model_without_rates_gets_a_clock(load):
    model = load(parameter("top", "INF"), assigned("x", apply("min", "top", "time")))
    assert ct.simulate(model, 2)["x"][-1] == 2


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (event(LATE, {"x": 0}, tag("delay", written.math(1))), "events with a delay"),
        (event(LATE, {"x": 0}, tag("priority", written.math(1))), "events with a priority"),
        (event(apply("eq", "time", 0), {"x": 0}, initialValue="false"), "only at the very start"),
        (rule("x", "x", "algebraicRule"), "algebraic rules"),
        (("Reactions", tag("reaction", id="r", fast="true")), "fast reactions"),
        (("Reactions", tag("reaction", id="r")), r"without a kinetic law \(r\)"),
        (("Rules", tag("raterule")), "<raterule> inside <listOfRules>"),
        (("Rules", tag("rateRule", xmlns="urn:other")), "unknown namespace"),
        (rule("x", apply("diff", "x")), "operator <diff>"),
        (rule("x", apply("divide", "x")), "takes 2 operand"),
        (rule("x", apply("delay", "x", "x")), "state-dependent"),
        (rule("x", "y"), "'y' is no id"),
        (assigned("x", "x"), "depend on themselves"),
        (parameter("a", "2,5"), "decimals with a point"),
        (parameter("a+b", 1), "not an id"),
        (("Rules", "<rateRule>"), "not valid XML"),
    ],
)
def test_refusals_name_the_line_and_feature(load, part, message):
    with pytest.raises(ct.ModelError, match=rf"m\.xml, line 3: .*{message}"):
        load(part)


COMP = 'xmlns:c="http://www.sbml.org/sbml/level3/version1/comp/version1" c:required="true"'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('level="3"', 'level="1"', "SBML level '1'"),
        ('level="3"', f'level="3" {COMP}', "package comp; flatten"),
        ("<sbml ", '<!DOCTYPE sbml [<!ENTITY e SYSTEM "m.xml">]><sbml ', "DOCTYPE"),
        ("sbml", "html", "not SBML"),
        ('id="c" value="2"', 'id="c"', "c is used, but has no value"),
    ],
)
def test_refusals_of_the_whole_file(load, old, new, message):
    with pytest.raises(ct.ModelError, match=message):
        load(text=EVERYTHING.replace(old, new))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "iso-8859-2"])
def test_files_as_they_are_saved(load, encoding):
    text = EVERYTHING.replace("A model", "Čech")
    saved = "\n" + text.replace("UTF-8", encoding).replace("\n", "\r\n")
    assert load(text=saved, encoding=encoding) == load(text=text)
