"""How printed values are read and judged, and what a faulty file is told."""

import pytest

import continuation as ct
from continuation.studies.checks.printed import read_printed

# The Brusselator: the equilibrium (a, b/a) has a Hopf point at b = 1 + a², with ω = a.
BRUSSELATOR = """
[equations]
x = "a - (b + 1)*x + x^2*y"
y = "b*x - x^2*y"
[parameters]
a = 2
b = 3
[domain]
x = [0, inf]
y = [0, inf]
[ranges]
b = [1, 6]
[equilibria]
E = "x > 0"
"""


@pytest.fixture
def check(tmp_path):
    def run(entry, model=BRUSSELATOR):
        path = tmp_path / "paper.toml"
        path.write_text(f"{model}\n[[printed]]\n{entry}", encoding="utf-8")
        return ct.check(path)

    return run


@pytest.mark.parametrize(
    ("text", "right", "wrong"),
    [
        ("0.7530", 0.75309, 0.75311),
        ("0.753", 0.75399, 0.7519),
        ("−1.20e-3", -0.001209, -0.00122),
        ("1.2×10^3", 1290.0, 1310.0),
        ("78", 78.9, 79.1),
        ("1", 1, 2),
        ("< 1", 0.99, 1.0),
        ("≥ 1", 1.0, 0.99),
        ("-1.5 - 0.25i", -1.45 - 0.255j, -1.45 + 0.255j),
        ("±1.8i", 0.001 + 1.85j, 0.3 + 1.8j),
        ("-2.31", -2.31, -2.31 + 1j),
        ("Stable", "stable", "unstable"),
    ],
)
def test_agreement_is_to_the_last_printed_digit(text, right, wrong):
    printed = read_printed(text)
    assert printed.agrees(right, float) and not printed.agrees(wrong, float)


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ('values = {"1 + a^2" = "5.0", "b/a" = "1.7"}', [True, False]),
        ('set = {a = 3}\nvalues = {c = "10.0"}\nformulas = {c = "1 + a^2"}', [True]),
        ('at = "E"\nvalues = {x = "= a", y = "= a/b", "x*y" = "3.00"}', [True, False, True]),
        (
            'at = "E"\nvalues = {trace = "-2.0", determinant = "4.0", count = "2"}',
            [True, True, False],
        ),
        ('at = "E"\nvalues = {eigenvalues = ["-1.00 ± 1.732i", "-1.00 - 1.732i"]}', [True, False]),
        (
            'at = "x > 5"\nvalues = {stability = "infeasible", x = "6", count = "0"}',
            [True, False, True],
        ),
        ('at = "stable"\nset = {b = 6}\nvalues = {name = "E"}', [False]),
        ('at = "hopf"\nover = "b"\nvalues = {b = "5.00", omega = "= a"}', [True, True]),
        ('at = "hopf"\nover = "b"\nvalues = {criticality = "subcritical"}', [False]),
        ('at = "hopf"\nover = "b"\non = "x > 5"\nvalues = {b = "5.00"}', [False]),
        ('at = "fold"\nover = "b"\nvalues = {b = "5.00"}', [False]),
        ('at = "E"\nover = "b"\nvalues = {stability = "stable", y = "rises"}', [False, True]),
        ('at = "E"\nover = "b"\nvalues = {x = "constant", "(y - 2)^2" = "falls"}', [True, False]),
        ('over = "b"\nbetween = ["1", "5.01"]\nvalues = {E = "stable"}', [True]),
        ('over = "b"\nbetween = ["1", "5.03"]\nvalues = {E = "stable"}', [False]),
        ('over = "b"\nvalues = {hopf = "1", fold = "1"}', [True, False]),
        (
            'at = "cycle"\nover = "b"\nset = {b = 5.001}\n'
            'values = {period = "3.14", stability = "stable", "max x" = "> 2", multiplier = "> 1"}',
            [True, True, True, False],
        ),
    ],
)
def test_each_kind_of_entry(check, entry, expected):
    assert [verdict.agrees for verdict in check(entry)] == expected


@pytest.mark.parametrize(
    ("sign", "word", "agrees"),
    [
        ("-", "stable", True),
        ("-", "unstable", True),
        ("-", "neutral", False),
        ("+", "stable", False),
        ("+", "unstable", True),
    ],
)
def test_a_semi_stable_point_is_judged_in_the_sense_that_is_meant(check, sign, word, agrees):
    model = f'[equations]\nx = "p*x {sign} x^2"\n[parameters]\np = 0.5\n[domain]\nx = [0, inf]'
    entry = 'at = "branch_point"\nover = "p"\nranges = {p = [-1, 1]}\n'
    (verdict,) = check(f'{entry}values = {{stability = "{word}"}}', model)
    assert verdict.agrees is agrees
    assert ("whole space" in verdict.note) == ((sign, word) == ("-", "unstable"))


def test_a_recorded_verdict_is_compared_and_never_used(check):
    entry = 'values = {a = "2.0", b = "4.0"}\n'
    assert not check(entry).differs
    assert not check(entry + 'disagrees = ["b"]').differs
    wrongly = check(entry + 'disagrees = ["a"]')
    assert [(v.agrees, v.differs) for v in wrongly] == [(True, True), (False, True)]
    assert "NOT AS RECORDED" in repr(wrongly)


def test_an_incomplete_search_leaves_absence_undecided(check):
    entry = 'at = "0.5 < x < 1"\nvalues = {stability = "infeasible"}'
    (verdict,) = check(entry, model='[equations]\nx = "sin(x)"')
    assert verdict.agrees is None and "missed" in verdict.note


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ('at = "E"\nvalues = {X = "2"}', "the key 'X': unknown quantity. Did you mean 'x'"),
        ('at = "E"\nvalues = {"x*z" = "2"}', "the key 'x\\*z'.*unknown name 'z'"),
        ('at = "E"\nvalues = {x = "= c"}', "the key 'x'.*unknown name 'c'"),
        ("values = {a = 2.0}", "the key 'a'.*in quotes"),
        ('values = {a = "two"}', "the key 'a'.*not a number"),
        ('values = {x = "2"}', "the key 'x'.*depends on the states"),
        ('values = {R0 = "2"}', "the key 'R0'.*infected"),
        ('at = "E"\nvalues = {omega = "2"}', "the key 'omega'.*another `at`"),
        ('at = "E"\nvalues = {stability = "stabel"}', "the key 'stability'.*not one of"),
        ('at = "E7"\nvalues = {x = "2"}', "at: 'E7'"),
        ('at = "hopf"\nvalues = {b = "5"}', "needs `over`"),
        ('at = "hopf"\nover = "a"\nvalues = {a = "5"}', "a has no range"),
        ('set = {c = 1}\nvalues = {a = "2"}', "set: Unknown name 'c'"),
        ('over = "b"\nbetween = ["5", "2"]\nvalues = {E = "stable"}', "between: .*rising"),
        ('values = {a = "2"}\ndisagrees = ["b"]', "disagrees: 'b'"),
        ('valeus = {a = "2"}', "Did you mean 'values'"),
        ('values = "2"', "must be a table"),
        ('label = "empty"', "nothing to check"),
    ],
)
def test_a_fault_is_named_with_its_file_and_key(check, entry, words):
    with pytest.raises(ct.ModelError, match=rf"paper\.toml, \[\[printed\]\] 1.*{words}"):
        check(entry)


def test_an_infected_state_that_does_not_exist(check):
    with pytest.raises(ct.ModelError, match=r"paper\.toml.*'J' in infected"):
        check('values = {a = "2"}', model=BRUSSELATOR + '[infected]\nJ = "x"')


def test_a_model_with_nothing_printed():
    with pytest.raises(ct.ModelError, match=r"no \[\[printed\]\]"):
        ct.check(ct.Model({"x": "-x"}))
