"""Symbols, numbers and MathML."""

import math
import random
import re
from xml.etree import ElementTree

import pytest
from matplotlib.mathtext import MathTextParser

import continuation as ct
from continuation.model.language.functions import FUNCTIONS
from continuation.pictures.typeset import mathml, names
from continuation.pictures.typeset.names import Name


@pytest.mark.parametrize(
    ("name", "plain", "mathtext"),
    [
        ("beta", "β", "$β$"),
        ("Lambda", "Λ", "$Λ$"),
        ("alpha12", "α₁₂", r"$α_{\mathrm{12}}$"),
        ("g_Na", "g_Na", r"$g_{\mathrm{Na}}$"),
        ("tau_beta", "τ_β", r"$τ_{\mathrm{β}}$"),
        ("R0_paper", "R_0,paper", r"$R_{\mathrm{0,paper}}$"),
        ("birth_rate", "birth_rate", "birth_rate"),
        ("Beta", "Beta", "Beta"),
        ("_x", "_x", "_x"),
        ("x__1", "x__1", "x__1"),
        ("й", "й", "й"),
    ],
)
def test_names_become_symbols_and_words_stay_words(name, plain, mathtext):
    assert (names.plain(name), names.mathtext(Name(name))) == (plain, mathtext)
    assert MathTextParser("path").parse(mathtext).width > 0


def test_only_names_are_typeset():
    assert names.mathtext("beta") == names.markup("beta") == "beta"
    assert names.markup("<b>&") == "&lt;b&gt;&amp;"


def test_numbers_and_multipliers():
    assert names.number(-2.5e-7 + 1e12j) == "−2.5e−7 + 1e12i"
    assert names.number(-0.0) == "0"
    assert names.multiplier(complex(math.log(2), math.pi)) == "−2"
    assert names.multiplier(complex(1000 * math.log(10) + math.log(3), 0)) == "3e1000"
    assert names.multiplier(complex(-math.inf, 0)) == "0"


def read(element):
    """MathML as a person reads it, written as Python: only printed brackets and layout group."""
    parts = [read(child) for child in element]
    match element.tag:
        case "mfrac":
            return f"(({parts[0]})/({parts[1]}))"
        case "msup":
            return f"{parts[0]}**({parts[1]})"
        case "msub":
            return parts[0] + parts[1]
        case "msubsup":
            return f"{parts[0]}{parts[1]}**({parts[2]})"
        case "mspace":
            return "*"
    return (element.text or "").translate(str.maketrans("−·×", "-**")) + "".join(parts)


def random_expression(generator, depth):
    if depth == 0:
        return generator.choice(["a", "b", "k1", "2", "0.5", "3e-1"])
    left, right, third = (random_expression(generator, depth - 1) for _ in range(3))
    shape = generator.choice(
        ["{}+{}", "{}-({})", "({})*({})", "{}/({})*{}", "{}/{}/{}", "({})^2", "-({})^3", "{}*-{}"]
    )
    return shape.format(left, right, third)


@pytest.mark.parametrize("seed", range(5))
def test_typeset_expressions_mean_what_was_typed(seed):
    generator, values = random.Random(seed), {"a": 1.37, "b": 0.61, "k1": 2.23}
    for _ in range(60):
        text = random_expression(generator, generator.randint(1, 3))
        try:
            expected = eval(text.replace("^", "**"), dict(values))
        except ZeroDivisionError:
            continue
        for typeset in (mathml.expression(text), "".join(mathml.terms(text))):
            seen = read(ElementTree.fromstring(mathml.math(typeset)))
            assert eval(seen, dict(values)) == pytest.approx(expected, abs=1e-9), (text, seen)


def words(text):
    root = ElementTree.fromstring(mathml.math(mathml.expression(text)))
    return re.sub(r"\s+", " ", "".join(root.itertext())).strip()


def test_conditions_and_calls():
    assert words("r if I > 0 else 0") == "{r if I>00 otherwise"
    assert words("(a <= b or c != d) and not e < f") == "(a≤b or c≠d) and not (e<f)"
    assert words("abs(x(t - tau))") == "|x(t−τ)|"
    assert words("2*3*birth*x") == "2·3·birth·x"
    for function, (_, fewest, _) in FUNCTIONS.items():
        assert words(f"{function}({', '.join(['x'] * fewest)})").count("x") >= fewest


def test_the_deepest_model_is_typeset():
    from continuation.model.limits import NESTING

    text = "1/(1 + " * (NESTING - 2) + "x" + ")" * (NESTING - 2)
    model = ct.Model({"x": text})
    assert mathml.expression(model.equations["x"]).count("<mfrac>") == NESTING - 2
