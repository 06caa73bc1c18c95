"""TOML files as they are saved and typed, and what their errors say."""

import os

import pytest

from continuation import ArgumentError, ContinuationWarning, Model, ModelError, load_model
from continuation.model import limits
from continuation.model.readers.loading import bundled_names

CLEAN = """\
name = "si"  # after Müller
[equations]
S = "b - beta*S*I"
I = "beta*S*I - I"

[parameters]
beta = 0.5
b = -2e-3

[domain]
S = [0, inf]

[[printed]]
value = 1.5
"""
MODEL = Model(
    {"S": "b - beta*S*I", "I": "beta*S*I - I"},
    {"beta": 0.5, "b": -0.002},
    domain={"S": (0, None)},
    paper={"printed": [{"value": 1.5}]},
    name="si",
)


@pytest.fixture
def load(tmp_path):
    def write_and_load(content, name="m.toml"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_model(tmp_path / name)

    return write_and_load


def test_bundled_models_load_under_their_names():
    assert "hodgkin_huxley" in bundled_names()
    assert [load_model(name).name for name in bundled_names()] == bundled_names()


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(load, encoding, ending):
    assert load(CLEAN.replace("\n", ending).encode(encoding), "M.TOML") == MODEL


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("-2e-3", "−2e−3"),
        ("-2e-3", "-2 × 10⁻³"),
        ("-2e-3", "-2·10^-3"),
        ("-2e-3", "-2.e-3"),
        ("0.5", ".5"),
        (" = ", "\u00a0=\t"),
        ('"si"', "“si”"),
        ("inf", "∞"),
        ("value = 1.5\n", "value = 1.5\x1a"),
    ],
)
def test_typing(load, old, new):
    assert load(CLEAN.replace(old, new)) == MODEL


def test_a_stray_byte_or_a_markdown_fence_changes_nothing(load):
    text = CLEAN.replace("beta", "β")
    assert load(b"# caf\xe9\n" + text.encode()) == load(f"```toml\n{text}```\n") == load(text)


def test_a_foreign_code_page_is_named_as_the_cause(load):
    with pytest.raises(ModelError, match=r"(?s)line 7.*not in UTF-8"):
        load(CLEAN.replace("beta", "β").encode("gbk"))


def test_greek_names_and_functions_need_no_quotes(load):
    model = load(CLEAN.replace("beta", "β") + '[define]\nhill(x, K) = "x/(K + x)"')
    assert model.parameters["β"] == 0.5
    assert model.define == {"hill(x, K)": "x/(K + x)"}


def test_text_in_quotes_is_left_alone(load):
    source = "pages 1–5,\nβ = .5 # “so”"
    assert load(f'source = """{source}"""\n{CLEAN}').source == source


def test_names_that_depend_on_a_guessed_code_page_warn(load):
    text = CLEAN.replace("beta", "β").replace("ü", "u")
    with pytest.warns(ContinuationWarning, match="code page 1253.*words β"):
        assert load(text.encode("cp1253")) == load(text)


@pytest.mark.parametrize("encoding", ["cp1251", "koi8-r", "cp866", "gbk", "euc-kr"])
@pytest.mark.parametrize(
    "place",
    [
        'name = "{}"\n',
        'source = "{}"\n',
        'equilibria = {{"{}" = "x > 0"}}\n',
        'define = {{"{}" = "x"}}\n',
        'printed = [{{label = "{}"}}]\n',
        'figures = [{{show = ["{}"]}}]\n',
    ],
)
def test_no_text_is_garbled_in_silence(load, place, encoding):
    text = place.format("вирус") + '[equations]\nx = "-x"'
    # Warnings are errors here. What the guess makes of a name may be no name at all.
    with pytest.raises((ContinuationWarning, ModelError), match="not in UTF-8"):
        load(text.encode(encoding))
    assert load(f"# вирус\n{CLEAN}".replace("ü", "u").encode(encoding)) == MODEL


def test_a_stray_byte_in_a_name_warns(load):
    with pytest.warns(ContinuationWarning, match="not UTF-8.*words caf\ufffd\\."):
        load(CLEAN.replace("beta", "β").encode().replace(b'"si"', b'"caf\xe9"'))


def test_the_name_of_the_file_is_no_guess(load):
    assert load(b"# caf\xe9\nx'=-x", "é.ode").name == "é"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.5", "2,5", "line 7: '2,5' has a comma"),
        ("0.5", "1/70", "line 7: a value is one number"),
        ("0.5", '"b/2"', "line 7: beta in parameters must be a number or arithmetic"),
        ("0.5", "nan", "line 7: .*finite number"),
        ('"beta*S*I - I"', '"beta S I"', "line 4: .*no operator between 'beta' and 'S'"),
        ('"beta*S*I - I"', "beta*S*I", "line 4: .*expression in quotes"),
        ("I = ", "I' = ", "line 4: .*name of its state alone"),
        ("I = ", "S = ", "line 4: this is given twice"),
        ("b = ", "B = ", "line 3: .*unknown name 'b'. Did you mean 'B'"),
        ("b = ", "I = ", "line 8: 'I' is both"),
        (
            "[parameters]",
            "[paramters]",
            "line 6: unknown key 'paramters'. Did you mean 'parameters'",
        ),
        ("name =", "nmae =", "line 1: .*Did you mean 'name'"),
        ("S = [0, inf]", "s = [0, inf]", "line 11: .*Did you mean 'S'"),
        ("inf", "None", "line 11: write inf"),
        ("[[printed]]", "[printed]", "line 13: .*headed"),
        ("[domain]", '[define]\nu = """\nb = 1"""\n[domain]', "line 11: In the definition of u"),
        ("[domain]", '[define]\nu = "v"\n"f(x)" = "y"\nv = "f(1)"\n[domain]', "line 12: .*'y'"),
        ("b - beta", "b\x01 - beta", "line 3: this is not plain text"),
    ],
)
def test_errors_name_the_file_and_line(load, old, new, message):
    with pytest.raises(ModelError, match=rf"m\.toml, {message}"):
        load(CLEAN.replace(old, new))


def test_what_is_not_a_model_file(load, tmp_path, monkeypatch):
    with pytest.raises(ModelError, match="Did you mean 'hodgkin_huxley'"):
        load_model("hodgkin-huxley")
    with pytest.raises(ModelError, match="no such file"):
        load_model(tmp_path / "missing.toml")
    with pytest.raises(ArgumentError, match="not a int"):
        load_model(3)
    with pytest.raises(ModelError, match=r"no table \[equations\]"):
        load("")
    with pytest.raises(ModelError, match="damaged"):
        load(CLEAN.encode("utf-16")[:-1])
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    with pytest.raises(ModelError, match="at most"):
        load(CLEAN)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe.toml")
    with pytest.raises(ModelError, match="not a regular file"):
        load_model(tmp_path / "pipe.toml")
