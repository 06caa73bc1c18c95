"""Any text or bytes gives a model or an error of ours, and soon."""

import contextlib
import copy
import random
import time
from xml.etree import ElementTree

import pytest

from continuation import Model, ModelError, load_model
from continuation.model.readers.loading import _bundled_folder
from tests.model.readers.sbml import EVERYTHING, apply, rule, sbml

pytestmark = pytest.mark.filterwarnings("ignore::continuation.ContinuationWarning")

ODE = """\
par a=1,tau=2
number n=2
f(u,v)=if(u>0&v<=1)then(u/(1-exp(-u)))else(sum(0,n)of(shift(x0,i')))
x[0..2]'=-f(x[j],y)+heav(delay(y,tau))*b
%[1..2]
z[j]=x[j-1]^2
%
dy/dt=z1-\\
 z2
!b=a*2
x[0..1](0)=sin([j])
y(0)=1
aux E=y
@ t0=1
table w % 3 -1 1 a*t
special k=conv(even,3,1,w,x0)
wiener q
aux F=w(y)+k(1)+besselj(n,q)
par c=1/2; d=2mV
done
"""
WORDS = [
    *"xyat()[]{}+-*/^,.=<>!'\"#%&|@\\\n \t0129eβ²⁻−·“”\x00\u0301\ud800",
    *["1e308", "1e-320", "exp(", "if", "else", "not ", " and ", "x(t-", "..", "[j]", '"""', "inf"],
]


def mutated(text, chance):
    for _ in range(chance.randint(1, 3)):
        at, other = chance.randrange(len(text) + 1), chance.randrange(len(text) + 1)
        inserted = chance.choice(["", chance.choice(WORDS), text[other : other + 9]])
        text = text[:at] + inserted + text[at + chance.choice([0, 0, 1, 4]) :]
    return text


def expression(chance, depth):
    if depth == 0 or chance.random() < 0.15:
        return chance.choice(["x", "y", "a", "0", "1", "-1", "2", "1e308", "1e-320", "x(t - 1)"])
    forms = ["({} + {})", "({} - {})", "{}*{}", "{}/{}", "({})^({})", "exp({})", "(1 - exp({}))"]
    forms += ["sin({})", "log(1 + {})", "max({}, {})", "if({}, {}, 1)", "({} < {})", "mod({}, {})"]
    return chance.choice(forms).format(*(expression(chance, depth - 1) for _ in range(2)))


def outcome(build, *arguments):
    """True for a model, which can then be shown; False for our error."""
    with contextlib.suppress(ModelError):
        return repr(build(*arguments)).startswith("Model")
    return False


def test_expressions(seed=1, count=300):
    chance = random.Random(seed)
    texts = [expression(chance, 4) for _ in range(count)]
    texts += [mutated(text, chance) for text in texts]
    built = [outcome(Model, {"x": text, "y": f"-2*({text})"}, {"a": 0.5}) for text in texts]
    assert all(built[:count])
    assert not all(built)


@pytest.mark.parametrize("suffix", [".toml", ".ode", ".xml"])
def test_files(tmp_path, suffix, seed=2, count=300):
    chance, path, built = random.Random(seed), tmp_path / f"m{suffix}", set()
    toml = (_bundled_folder() / "hodgkin_huxley.toml").read_text(encoding="utf-8")
    for _ in range(count):
        text = mutated({".ode": ODE, ".toml": toml, ".xml": EVERYTHING}[suffix], chance)
        data = text.encode(chance.choice(["utf-8", "utf-16", "cp1252"]), errors="replace")
        path.write_bytes(data if chance.random() < 0.9 else data[:2] + chance.randbytes(50))
        built.add(outcome(load_model, path))
    assert built == {True, False}


def test_sbml_with_parts_exchanged(tmp_path, seed=3, count=200):
    """Well-formed XML, so that the damage gets past the parser."""
    chance, path, built = random.Random(seed), tmp_path / "m.xml", set()
    for _ in range(count):
        root = ElementTree.fromstring(EVERYTHING)
        one, other = chance.sample(list(root.iter()), 2)
        values = [*other.attrib.values(), "", "0", "-1", "INF", "NaN", "1e308", "t", "true", "if"]
        match chance.randrange(5):
            case 0:
                one.tag = other.tag
            case 1:
                one[:1] = [] if chance.random() < 0.5 else [copy.deepcopy(other)]
            case 2:
                one.append(copy.deepcopy(other))
            case 3 if one.attrib:
                del one.attrib[chance.choice([*one.attrib])]
            case _ if one.attrib:
                one.set(chance.choice([*one.attrib]), chance.choice(values))
            case _:
                one.text = chance.choice([other.text, *values])
        path.write_bytes(ElementTree.tostring(root))
        built.add(outcome(load_model, path))
    assert built == {True, False}


DOUBLING = "".join(f"f{i + 1}(u)=f{i}(u+1)*f{i}(2*u)\n" for i in range(60))
ECHOES = "".join(f'q{i + 1} = "q{i}(t - 1) + q{i}(t - {2**i + 1})"\n' for i in range(40))
EXCESSES = {
    "brackets.toml": ('[equations]\nx = "' + "(" * 50_000 + '"', "nested"),
    "powers.toml": ('[equations]\nx = "' + "x^" * 5_000 + 'x"', "nested"),
    "arrays.toml": ("a = " + "[" * 100_000, "nested"),
    "dots.toml": ("a." * 100_000 + "a = 1", "nested"),
    "digits.toml": ("a = " + "9" * 100_000, "digits"),
    "quotes.toml": ('"\\' * 100_000, "TOML"),
    "blanks.toml": ("a = 1" + " " * 200_000 + "1", "number"),
    "echoes.toml": (f'[equations]\nx = "q40"\n[define]\nq0 = "x"\n{ECHOES}', "delays"),
    "array.ode": ("x[1..999999999]=1", "statements"),
    "states.ode": ("x[1..300000]'=1", "200000 equations"),
    "block.ode": ("%[1..999999999999]\n%", "no differential equation"),
    "sum.ode": ("x'=sum(1,1e300)of(x)", "operations"),
    "sums.ode": ("x[1..9000]'=sum(1,9000)of(x1)", "operations"),
    "brackets.ode": ("x'=" + "(" * 50_000, "nested"),
    "signs.ode": ("x'=" + "-" * 50_000, "nested"),
    "powers.ode": ("x'=" + "x^" * 50_000 + "x", "nested"),
    "table.ode": ("table w % 1e9 0 1 t", "points"),
    "tables.ode": ("table w[1..999] % 99000 0 1 t", "operations"),
    "deep.xml": ("<sbml>" + "<a>" * 100_000, "nested"),
    "deep_notes.xml": ("<sbml><notes>" + "<a>" * 100_000, "nested"),
    "brackets.xml": (sbml(rule("x", "<apply><exp/>" * 900 + "<pi/>" + "</apply>" * 900)), "nested"),
    "word.xml": (sbml(rule("x", apply("exp", "9" * 100_000))), "characters"),
    "laughs.xml": ('<!DOCTYPE a [<!ENTITY b "c"><!ENTITY d "&b;&b;">]><sbml>&d;</sbml>', "DOCTYPE"),
    "calls.ode": (f"f0(u)=u\n{DOUBLING}x'=f60(x)", "operations"),
}


@pytest.mark.parametrize("name", EXCESSES)
def test_excesses_are_refused_quickly(tmp_path, name):
    text, cause = EXCESSES[name]
    (tmp_path / name).write_text(text)
    started = time.process_time()
    with pytest.raises(ModelError, match=cause):
        load_model(tmp_path / name)
    assert time.process_time() - started < 3


def test_long_chains_of_definitions_cost_no_depth():
    define = {f"q{i + 1}": f"x/(2 + q{i})" for i in range(1100)} | {"q0": "x"}
    assert Model({"x": "-q1100", "y": "q1100"}, define=define).conserved == {"total": "x + y"}
