"""Files as other programs save them, and the slips of a first day."""

import pytest

import continuation as ct
from continuation.studies.checks.printed import read_printed
from continuation.sweeps.csv_file import read_csv
from tests.files import written


@pytest.mark.parametrize(
    "text",
    [
        "k;a\n20,5;−1\n25;3E-1\n",
        "sep=;\nk;a\n20.5;-1\n25;0.3\n",
        "# from a sampler, seed 0\nk\ta\t\n20.5\t-1\t\n25\t.3\t\n",
        '"","k","a"\n"1",20.5,-1\n"2",25,0.3\n',
    ],
)
def test_samples_as_spreadsheets_and_r_save_them(text, tmp_path):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    assert read_csv(tmp_path / "a.csv") == {"k": [20.5, 25], "a": [-1, 0.3]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("k\n20,5\n", "line 2: column 2 has no name"),
        ("k;a\n1.234;0,5\n", "line 2, column k: '1.234' has a point"),
        ("k\ta\n1,234\t1\n", "line 2, column k: expected a number"),
        ("k,a\n1,2\n3\n", "line 3, column a: expected a number, but found nothing"),
        ("k,a\n1,NaN\n", "found 'NaN'"),
        ("k,a\n#DIV/0!,2\n1,2\n", "line 2, column k"),
        ("k,k\n1,2\n", "same name"),
        ("k,a\n", "a line for each sample"),
    ],
)
def test_doubtful_samples_are_refused_with_their_place(text, cause, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(ct.ArgumentError, match=cause):
        read_csv(tmp_path / "a.csv")


def test_names_of_samples_that_depend_on_a_guessed_code_page_warn(tmp_path):
    (tmp_path / "a.csv").write_bytes("б,k\n1,2\n".encode("cp1251"))
    with pytest.warns(ct.ContinuationWarning, match="not in UTF-8.*words α"):
        read_csv(tmp_path / "a.csv")


def test_a_point_that_may_mark_thousands_warns(tmp_path):
    (tmp_path / "a.csv").write_text("N;k\n500;1\n10.000;2\n")
    with pytest.warns(ct.ContinuationWarning, match=r"line 3: the point in 10\.000"):
        assert read_csv(tmp_path / "a.csv")["N"] == [500, 10]


def test_a_grid_past_the_limit_names_it():
    model = ct.Model({"x": "p + a*b - x"}, {"p": 0, "a": 0, "b": 0})
    with pytest.raises(ct.ArgumentError, match=r"10,000,000 samples .* not 16,000,000"):
        ct.sweep(model, {"p": (0, 1)}, dict.fromkeys("ab", range(4000)), grid=True)


@pytest.mark.parametrize(
    ("writer", "name", "other"),
    [("save", "a.csv", "export"), ("export", "a.h5", "save"), ("report", "a.PDF", "plot")],
)
def test_a_name_that_promises_another_format_is_refused(writer, name, other, tmp_path):
    with pytest.raises(ct.ArgumentError, match=f"use {other}"):
        getattr(ct, writer)(written.diagram(), tmp_path / name)
    with pytest.raises(ct.ArgumentError, match="goes before its path"):
        getattr(ct, writer)(tmp_path / name, written.diagram())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("np.exp(x)", "Write exp"),
        ("e^x", "Write exp"),
        (r"\beta*x", "not LaTeX"),
        ("delay(x, 1)", r"x\(t - tau\)"),
        ("x = 0", "=="),
    ],
)
def test_the_habits_of_other_languages_get_their_remedy(text, remedy):
    with pytest.raises(ct.ModelError, match=remedy):
        ct.Model({"x": text})


def test_a_state_is_not_set_as_a_parameter():
    with pytest.raises(ct.UnknownNameError, match="with_start"):
        ct.Model({"V": "VL - V"}, {"VL": 1}).with_parameters({"V": 0})


@pytest.mark.parametrize("text", ["1.25×10⁻³", r"1.25 \times 10^{-3}", "~1.25e-3"])
def test_a_pasted_power_of_ten_keeps_its_digits(text):
    digits = read_printed(text).real
    assert (digits.value, digits.unit) == (1.25e-3, 1e-5)


def test_a_threshold_near_the_start_of_a_wide_range_is_kept():
    model = ct.Model({"I": "(1e9*beta - 1)*I - I^2"}, {"beta": 0.5}, domain={"I": (0, None)})
    regimes = ct.diagram(model, {"beta": (0, 1)}).regimes()
    assert regimes.thresholds == pytest.approx([1e-9], rel=1e-6, abs=0)
