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


def test_global_flags_set_states_in_turn_and_parameters_last(load):
    model = load(
        "x'=1\ny'=0\nz'=0\nw'=0\nq'=0\nr'=0\ns'=p\nf=y\npar p=1\n"
        "global 1 x-1 {y=2+3; Z=2*y; w=f; p=7; q=p; out_put=1}\n"
        "global 0 t {r=3}\n"
        "global -1 {1.5-x} {r=r+1}\n"
        "global -1 {x-1.5} {r=100}\n"
    )
    assert model.states[-1] == "p"
    assert ct.simulate(model, 2).states[-1] == pytest.approx([2, 5, 10, 0, 1, 4, 8, 7])


def test_a_flag_does_not_miss_a_state_that_a_function_reads(load):
    with pytest.raises(ct.ModelError, match=r"line 4: .*a function of x"):
        load("x'=1\ny'=0\nf(a)=a*x\nglobal 1 x-1 {x=0;y=f(2)}")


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
        ("besselj(1.7,2)+bessely(0,1)+lgamma(3.5)", 0.57672483 + 0.088256963 + 1.2009736),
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
        ("global 2 x-1 {x=0}", "with 1, -1 or 0"),
        ("global 1 x-1 {arret=1}", "ends the run"),
        ("global 1 x-1 {x=q}", "unknown name 'q'"),
        ("markov z 2", "markov"),
        ("table w w.tab", "'w.tab': no such file"),
        ("table w ../w.tab", "only a file in the model's folder"),
        ("table w % 1 0 1 t", "2 to 100000 points"),
        ("table w % 3 0 1 x*t", "table of a state"),
        ("y'=besselj(x,1)", "not a constant"),
        ("y'=besselj(99,y)", "at most 20"),
        ("par a=2*x", "not a fixed number"),
        ("x(0)=2,5", "decimals with a point"),
        ("gobal 1 x-1 {q=0}", "sets variables and parameters"),
        ("special k=fftcon(0,3,w,x)", "special fftcon"),
        ("special k=conv(even,3,1,w,x)", "w must be a table"),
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
        ("par X=1", "declared on line 2"),
        ("par t=1", "reserved"),
        ("init xx=1", "Did you mean 'x'"),
        ("y'=-xx", "Did you mean 'x'"),
        ("a=a+1", "depend on themselves"),
        ("y[3..1]'=1", "empty"),
    ],
)
def test_refusals_name_the_line_and_feature(load, statement, message):
    with pytest.raises(ct.ModelError, match=rf"m\.ode, line 3: .*{message}"):
        load(f"# first\nx'=-x\n{statement}\ndone")


@pytest.mark.parametrize(
    ("statement", "message", "value"),
    [
        ("wiener a, w", "noise, and is taken as 0", 0),
        ("par a=1/2", "0.5 here, but XPPAUT .* takes 1", 0.5),
        ("par b=2, a = max(b, 1) * 3", "6 here, but XPPAUT .* takes 0", 6),
        ("number a=10^-3", "0.001 here, but XPPAUT .* takes 10", 0.001),
        ("par a=-65mV", "read as -65, as XPPAUT does", -65),
        ("par b=1;a=2", "drops a name straight after a semicolon", 2),
        ("par a=3 (ms)", r"'\(ms\)' is no name=number", 3),
        ("x(0)=1/2\na=x", "0.5 here, but XPPAUT .* takes 1", 0.5),
        ("init x=c\npar c=2\na=x", "2 here, but XPPAUT .* takes 0", 2),
        ("y(0)=1, x(0)=2\ny'=0\na=x", "reads only the first", 2),
        ("b[1..2]=3*[j\na=b2", "a ] is added", 6),
        ("a=b+1\nb=2", "b is used above its definition", 3),
        ("a=mod(5,-3)", "sign of b", -1),
        ("part of the rate a=3\na=1", "is ignored", 1),
        ("a slow case\na=1", "is ignored", 1),
        ("voltage in mV\na=1", "is ignored", 1),
        ("// a=2\na=1", "is ignored", 1),
        ("decay is slow\na=1", "XPPAUT takes it for done", 1),
    ],
)
def test_what_xppaut_reads_otherwise_is_warned_of(load, statement, message, value):
    with pytest.warns(ct.ContinuationWarning, match=rf"m\.ode, line 3: .*{message}"):
        model = load(f"# first\nx'=-x\n{statement}\ndone")
    assert model.evaluate("a", np.array([*model.start.values()])) == value


def test_an_error_tells_of_a_line_that_was_ignored(load):
    with pytest.raises(
        ct.ModelError, match=r"(?s)unknown name 'y'.*Line 2: .y' -y. is no statement"
    ):
        load("x'=y\ny' -y")


def test_a_line_after_a_backslash_in_a_comment_is_kept(load):
    with pytest.warns(ct.ContinuationWarning, match="line 3: .*backslash"):
        assert load("x'=-x\n# \\alpha is large\ninit x=1").start == {"x": 1}


def test_habits_that_xppaut_reads_alike_need_no_warning(load):
    model = load(
        "par a=0.5, k=2; % rates\nu[1..2]'=-u[j]+ \\ # more\n[j]\ninit u[1...2]=0.5;\n"
        "r'=-delay(r,k)\nr(0)=0.2*exp(t)"
    )
    assert (model.parameters, model.equations["u2"]) == ({"a": 0.5, "k": 2}, "-u2 + 2")
    assert (model.start, model.history["r"]) == ({"u1": 0.5, "u2": 0.5, "r": 0.2}, "0.2*exp(t)")


@pytest.mark.parametrize(
    ("table", "file", "expected"),
    [
        ("% 3 0 2 t^2+c", "", [-0.5, 0.5, 1, 3.5, 5, 9.5]),
        ("w.tab", "3\r\n0\r\n2\r\n1\r\n2\r\n5\r\n", [-0.5, 0.5, 1, 3.5, 5, 9.5]),
        ('"w.tab"', "i3\n0\n2\n1\n2\n5", [-0.5, 1, 1, 2, 5, 9.5]),
    ],
)
def test_tables(load, tmp_path, table, file, expected):
    (tmp_path / "w.tab").write_text(file, encoding="utf-16", newline="")
    model = load(f"par c=1\ntable w {table}\nx'=w(x)+w(1)-2")
    points = np.array([[-1.5, -0.5, 0, 1.5, 2, 3.5]]).T
    assert model.evaluate(model.equations["x"], points).tolist() == expected


NETWORK = """
table w % 6 0 5 10^t
table links links.tab
f(a,b)=a*b
special k={}
u[0..4]'=0
u[0..4](0)=[j+1]
aux a[0..3]=k([j])
"""


@pytest.mark.parametrize(
    ("network", "expected"),
    [
        ("conv(even,4,2,w,u0)", [32123, 43212, 34321, 23432]),
        ("conv(0,4,2,w,u0)", [32100, 43210, 4321, 432]),
        ("conv(periodic,4,2,w,u0)", [32143, 43214, 14321, 21432]),
        ("fconv(0,3,1,w,u0,u1,f)", [420, 963, 128, 0]),
        ("mmult(3,2,w,u0)", [321, 321000, 0, 0]),
        ("fmmult(3,2,w,u0,u1,f)", [642, 963000, 0, 0]),
        ("sparse(2,2,w,links,u0)", [15, 2000, 0, 0]),
        ("fsparse(2,2,w,links,u0,u1,f)", [30, 6000, 0, 0]),
    ],
)
def test_networks(load, tmp_path, network, expected):
    (tmp_path / "links.tab").write_text("4\n0\n3\n4\n0\n-1\n1\n")
    model = load(NETWORK.format(network))
    assert [model.evaluate(f"a{i}", np.arange(1.0, 6)) for i in range(4)] == expected
