"""Exact derivatives to order 5 against mpmath, at ordinary points and removable singularities."""

import mpmath
import numpy as np
import pytest

from continuation import Model
from continuation.model.field import Field
from continuation.model.language.functions import FUNCTIONS

NAMES = {name: getattr(mpmath, name) for name in FUNCTIONS if hasattr(mpmath, name)} | {
    "exprel": lambda x: mpmath.expm1(x) / x,
    "log2": lambda x: mpmath.log(x, 2),
    "pow": mpmath.power,
    "arcsin": mpmath.asin,
    "arccos": mpmath.acos,
    "arctan": mpmath.atan,
}
PIECEWISE = {"abs", "sign", "heaviside", "min", "max", "if", "where", "floor", "ceil", "mod"}
SPECIAL = {"lgamma", "factorial", "besselj", "bessely", "besseli", "interp"}  # see test_special
PARAMETERS = {"k": 4.0, "Vh": -40.0, "c": 0.25}


def ours(text, x, define=None):
    field = Field(Model({"x": text}, PARAMETERS, define=define))
    z = np.array([float(x)])
    return np.array([field.derivative(z, *[np.ones(1)] * n)[0].real for n in range(6)])


def exact(text, x):
    """Differences in 300 digits, on a grid that misses the point itself."""
    code = text.replace("^", "**")
    with mpmath.workdps(300):
        names = NAMES | {name: mpmath.mpf(value) for name, value in PARAMETERS.items()}
        names["tenth"] = mpmath.mpf(1) / 10
        code, at = code.replace("0.1", "tenth"), mpmath.mpf(x) + mpmath.mpf("1e-40")
        slopes = mpmath.diffs(lambda u: eval(code, names | {"x": u}), at, 5, h=mpmath.mpf("1e-25"))
        return np.array([float(slope) for slope in slopes])


def assert_close(text, x, tolerance=1e-12):
    expected = exact(text, x)
    scale = np.abs(expected) + 0.01 * np.abs(expected).max()
    assert (np.abs(ours(text, x) - expected) <= tolerance * scale).all()


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - PIECEWISE - SPECIAL))
def test_every_smooth_function(name):
    inner = "x + x^2/2" if name != "acosh" else "1 + x + x^2/2"
    text = f"{name}({inner}, 2 - x^3)" if FUNCTIONS[name].fewest == 2 else f"{name}({inner})"
    for x in (0.3, 0.6):
        assert_close(text, x)


@pytest.mark.parametrize("text", ["x^7/(1 + x^-3)", "x^k/(c^k + x^k)", "k^x*x^x", "x^2.5 - x^-0.5"])
def test_powers(text):
    assert_close(text, 0.7)


def test_powers_are_smooth_at_zero():
    assert ours("x^k", 0).tolist() == [0, 0, 0, 0, 24, 0]


def test_piecewise_functions_follow_their_side():
    text = "abs(x^3) + max(x^2, 1/2) + min(x^5, x) + heaviside(x)*x^4 + if(x > 0, x, sin(x))"
    assert ours(text, -2) == pytest.approx(exact("-x^3 + x^2 + x^5 + sin(x)", -2))


def test_a_steep_sigmoid_is_flat_where_it_overflows():
    assert ours("1/(1 + exp(-1000*x)) + sech(1000*x)", -1).tolist() == [0] * 6


SINGULAR = [
    ("x/(1 - exp(-x))", 0),
    ("(1 - exp(-x))/x", 0),
    ("x/expm1(x)", 0),
    ("expm1(-k*x)/x", 0),
    ("0.1*(25 - x)/(exp((25 - x)/10) - 1)", 25),
    ("(x - Vh)/(1 - exp(-(x - Vh)/k))", -40),
    ("(Vh - x)*(c/(-1 + exp((x - Vh)/k)))", -40),
    ("(-0.1*x - 4)/(exp(-0.1*(x + 40)) - 1)", -40),
    ("(2.5 - 0.1*x)/(exp(2.5 - 0.1*x) - 1)", 25),
    ("(c*x - c*Vh)/(1 - exp(Vh/k - x/k))", -40),
    ("x*(1 - exp(-x/k))^-1", 0),
    ("x/(k - k*exp(-x/k))", 0),
    ("x^2*exp(x)/(exp(x) - 1)^2", 0),
    ("c*x*(k - 3*exp(-2*x/25))/(1 - exp(-2*x/25))", 0),
    ("x*(c/(1 - exp(-x)) + k/(1 - exp(x)))", 0),
    ("(exp(-c*x) - exp(-k*x))/x", 0),
    ("(exp(-x) - exp(-c))/(c - x)", 0.25),
    ("(1 - exp(-k*x))/(1 - exp(-x))", 0),
    ("sin(x)/x", 0),
    ("sin(k*(x - 1))/(2 - 2*x)", 1),
    ("x/sinh(x)", 0),
    ("x*coth(x)", 0),
    ("tanh(x/k)/x", 0),
    ("tan(x)/x", 0),
    ("(1 - cos(x))/x^2", 0),
    ("(cos(k*x) - 1)/x", 0),
    ("log(1 + k*x)/x", 0),
    ("x/log(1 - x/k)", 0),
]


@pytest.mark.parametrize(("text", "root"), SINGULAR)
def test_removable_singularities(text, root):
    for offset in (0, 1e-13, -1e-7, 1e-3, -0.2, 1.3):
        assert_close(text, root + offset, 1e-11)


@pytest.mark.parametrize("x", [-300, -30, -3.6, -1.1, 0.9, 2.4, 3.4, 30, 300])
@pytest.mark.parametrize("text", ["exprel(x)", "sin(x)/x", "x/tanh(3*x)"])
def test_rewritten_forms_far_from_the_singularity(text, x):
    assert_close(text, x)


def test_singularities_are_found_through_definitions():
    define = {"u": "(x - Vh)/k", "below": "1 - exp(-u)", "trap(a, b)": "a/(exp(a/b) - 1)"}
    expected = exact("(x - Vh)/(1 - exp(-(x - Vh)/k))", -40)
    for text in ("(x - Vh)/below", "k*u/below", "trap(Vh - x, k)"):
        assert ours(text, -40, define) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(
    "text",
    ["x*y/(x + y)", "y/(1 - exp(-x))", "sin(x)/abs(x)", "sin(x + y)/(x - y)", "(x + 1e-9)/sin(x)"],
)
def test_no_limit_gives_no_number(text):
    assert not np.isfinite(Model({"x": "-x", "y": "-y"}).evaluate(text, np.zeros(2)))


def test_rewriting_keeps_the_value_of_random_products():
    random = np.random.default_rng(7)
    arguments = [
        "x",
        "(-x)",
        "(x - c)",
        "(c - x)/k",
        "(2*x - 2*c)",
        "k*x",
        "(k*x - k*c)",
        "x*x",
        "k",
    ]
    shapes = ["{0}", "{0}", "(1 - exp({0}))", "(exp({0}) + 1)", "(k*exp({0}) - k)", "sin({0})"]
    shapes += [
        "(exp({0}) - exp(x/3))",
        "tanh({0})",
        "(1 - cos({0}))",
        "(cos({0}) + 1)",
        "expm1({0})",
    ]
    shapes += ["(1/(exp({0}) - 1) - c)", "(c - k*exp({0}))", "log(1 + ({0})^2)", "sinh({0})^2"]
    model = Model({"x": "-x"}, PARAMETERS)
    for _ in range(300):
        factors = [random.choice(shapes).format(random.choice(arguments)) for _ in range(4)]
        text = "1" + "".join(f"{random.choice(['*', '/'])}({factor})" for factor in factors)
        expected = eval(text.replace("^", "**"), NAMES | PARAMETERS | {"x": 0.83})
        assert model.evaluate(text, np.array([0.83])) == pytest.approx(
            float(expected), rel=1e-11
        ), text
