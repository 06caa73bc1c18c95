"""XPPAUT files. The expected values of formulas are those that XPPAUT 6.11 prints."""

import numpy as np
import pytest

import continuation as ct
from continuation.model.field import Field


@pytest.fixture
def load(tmp_path):
    def write_and_load(text):
        (tmp_path / "m.ode").write_text(text, encoding="utf-8")
        return ct.load_model(tmp_path / "m.ode")

    return write_and_load


def rates(model):
    return Field(model).value(np.array([*model.start.values()])).tolist()


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("2^3^2", 64),
        ("2**3**2", 64),
        ("3>1+1", 2),
        ("-2^2", -4),
        ("-1<0", 0),
        ("-1<2*3", -3),
        ("2<3^0", 1),
        ("3>1&0", 0),
        ("1|0-1", 0),
        ("2&3*4", 4),
        ("not(0)*3+not(1)>2", 4),
        ("12/(2*3)-(1-3)", 4),
        ("heav(0)+2*heav(-1)+4*sign(0)", 1),
        ("LOG(exp(2))+ln(1)+log10(100)", 4),
        ("mod(-1,3)+flr(-1.5)", 0),
        ("if(0)then(1)else(2)^2", 4),
        ("if(-1)then(1)else(2)*3+1", 4),
        ("sum(1.7,3.9)of(i')", 6),
        ("sum(3,1)of(1)+sum(1,3)of(2)^2", 36),
        ("sum(-2,-1)of(i'^2)", 5),
    ],
)
def test_formulas(load, formula, expected):
    assert load(f"x'=1\naux a={formula}").evaluate("a", np.zeros(1)) == pytest.approx(expected)


def test_every_kind_of_statement(load):
    model = load(
        """\
        # comment
        " comment with an action {a=1}
        PARAM a=2 Gain = .5, unset
        number two=2
        !b=A*two
        dV/dT = f(w, v) + \\
            flux   # remark
        w' = -b*W
        p = gain
        flux = P*two
        f(v,x) = V - X^2
        aux P.E.=v+w
        aux flux=flux
        aux w=2*w
        i v=9
        V(0)=3
        init w=5
        b v-v'
        set other {a=5, \\
            total=3}
        @ total=100, meth=cvode
        done
        anything at all
        """
    )
    assert model.parameters == {"a": 2, "Gain": 0.5, "unset": 0}
    assert model.start == {"V": 3, "w": 5}
    assert rates(model) == [-3, -20]
    assert rates(model.with_parameters({"a": 1})) == [-3, -10]
    assert model.quantities == ("two", "b", "p", "flux", "P_E", "w_aux")
    assert model.autonomous


def test_arrays_blocks_and_shifts(load):
    model = load(
        "par n=3,c=2\nu[1..3]'=[j*2]*v[j-1]\n%[0..2]\nv[j]'=u[j+1]\ninit v[j]=[j]\n%\n"
        "u[1..3](0)=c*[j]\ny'=sum(0,n-1)of(i'*shift(u1,mod(i'+1,n)))"
    )
    assert model.states == ("u1", "u2", "u3", "v0", "v1", "v2", "y")
    assert model.evaluate(model.equations["y"], np.array([*model.start.values()])) == 10
    assert (model.equations["u3"], model.equations["v2"], model.start["v2"]) == ("6*v2", "u3", 2)
    assert [*model.parameters] == ["c"]  # n has fixed the length of a sum


def test_time_matters_only_where_the_equations_use_it(load):
    assert load("x'=f(x)\nf(t)=-t\naux clock=t").autonomous
    forced = load("x'=t\n@ t0=3")
    assert ct.simulate(forced, 2).states[-1, 0] == pytest.approx(8)


@pytest.mark.parametrize(
    ("starts", "expected"), [("init x=1", 0), ("x(0)=1", 1), ("x(0)=1+t\ninit x=5", -0.5)]
)
def test_the_history_is_xppauts(load, starts, expected):
    model = load(f"x'=0\ny'=f(2)\nf(t)=delay(x,t)\n{starts}")
    assert ct.simulate(model, 1).states[-1, 1] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("wiener w", "wiener"),
        ("global 1 x-1 {x=0}", "global flags"),
        ("markov z 2", "markov"),
        ("table w w.tab", "tables"),
        ("special k=conv(even,3,1,w,x)", "special"),
        ("export {x} {y}", "compiled library"),
        ("#include other.ode", "#include"),
        ("0=x+y", "algebraic"),
        ("y(t+1)=y", "difference equations"),
        ("@ total=3, METH=Discrete", "difference equations"),
        ("y(t)=int{exp(-t)#y}", "Volterra"),
        ("y'=ran(1)", "random numbers"),
        ("y'=delay(x,y)", "state-dependent"),
        ("y'=shift(x,y)", "not a constant"),
        ("y'=shift(x,2)", "leaves the list"),
        ("!a=2*x", "derived parameter"),
        ("par a=2,5", "'2,5' has a comma"),
        ("y'=2,5*y", "decimals with a point"),
        ("y'=2 x", r"Write \* to multiply"),
        ("par a=1/2", "plain number"),
        ("x(0)=1/2", "first digits"),
        ("par X=1", "declared on line 2"),
        ("par t=1", "reserved"),
        ("init xx=1", "Did you mean 'x'"),
        ("y'=-xx", "Did you mean 'x'"),
        ("a=a+1", "depend on themselves"),
        ("y[3..1]'=1", "empty"),
        ("# \\alpha is large\ninit x=1", "backslash"),
        ("whatever this is", "the statement 'whatever'"),
    ],
)
def test_refusals_name_the_line_and_feature(load, statement, message):
    with pytest.raises(ct.ModelError, match=rf"m\.ode, line 3: .*{message}"):
        load(f"# first\nx'=-x\n{statement}\ndone")
