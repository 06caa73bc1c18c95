"""The options that commands share, and reading their values."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from continuation.errors import ArgumentError, ModelError, suggest

if TYPE_CHECKING:
    from continuation.model.model import Model

ModelName = Annotated[
    str, typer.Argument(metavar="MODEL", help="A bundled name, or a .toml, .ode or SBML file.")
]
Stored = Annotated[Path, typer.Argument(metavar="FILE", help="A stored result (.h5).")]
Over = Annotated[
    list[str] | None,
    typer.Option(
        "--over",
        metavar="NAME[=LOW:HIGH]",
        help="A free parameter; twice for a plane. The range defaults to the model's [ranges].",
    ),
]
Values = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter, or a state's start."),
]
Domain = Annotated[
    list[str] | None,
    typer.Option(
        "--domain", metavar="STATE=LOW:HIGH", help="What is feasible; x=0: leaves the top open."
    ),
]
Freeze = Annotated[
    list[str] | None,
    typer.Option(
        "--freeze", metavar="NAME[=VALUE]", help="Make a state, or the time t, a parameter."
    ),
]
Log = Annotated[
    list[str] | None,
    typer.Option("--log", metavar="NAME", help="Step logarithmically in this free parameter."),
]
Outputs = Annotated[
    list[Path] | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write here, by suffix: .h5, .csv, .json, .md, .tex, .png, .pdf, .svg or .html.",
    ),
]
Tables = Annotated[
    list[Path] | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="Write here: .h5, .csv, .json, .md or .tex."
    ),
]
Part = Annotated[
    str | None, typer.Option("--part", metavar="KEY", help="One of several results in the file.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]


def assignments(texts: Iterable[str] | None, option: str) -> Iterator[tuple[str, str]]:
    """The two sides of each NAME=VALUE."""
    from continuation.model.language.syntax import clean_name

    seen = set()
    for text in texts or ():
        name, _, value = text.partition("=")
        name = clean_name(name.strip())
        if "=" in value:
            raise ArgumentError(f"{option} takes one name, not {text!r}: repeat it for each.")
        if name in seen:
            raise ArgumentError(f"{option} names {name} twice.")
        seen.add(name)
        yield name, value.strip()


def numbers(text: str, separator: str, usage: str, count: int | None = None) -> list[float]:
    try:
        values = [float(part.replace("−", "-")) for part in text.split(separator)]
    except ValueError:
        values = []
    if not values or count not in (None, len(values)):
        hint = " Decimals take a point." * ("," in text and separator != ",")
        raise ArgumentError(f"Expected {usage}, but found {text!r}.{hint}")
    return values


def _value(text: str, usage: str) -> float:
    """A number, or arithmetic on numbers."""
    from continuation.model.language.tables import constant

    with suppress(ModelError):
        return constant(text, usage)
    return numbers(text, ":", usage, 1)[0]


def read_model(
    name: str,
    changes: Iterable[str] | None,
    domain: Iterable[str] | None,
    freeze: Iterable[str] | None = None,
) -> "Model":
    from continuation.model.readers.loading import load_model

    model, values = load_model(name), {}
    for key, text in assignments(changes, "--set"):
        values[key] = _value(text, f"--set {key}=NUMBER")
    if frozen := {
        key: _value(text, f"--freeze {key}=NUMBER") if text else model.start.get(key, 0.0)
        for key, text in assignments(freeze, "--freeze")
    }:
        model = model.frozen(frozen)
    for key, text in assignments(domain, "--domain"):
        ends = "-inf" * text.startswith(":") + text + "inf" * text.endswith(":")
        model = model.with_domain({key: numbers(ends, ":", f"--domain {key}=LOW:HIGH", 2)})
    start = {key: values.pop(key) for key in model.states if key in values}
    return model.with_parameters(values).with_start(start)


def read_ranges(model: "Model", texts: Iterable[str] | None) -> dict[str, tuple[float, float]]:
    """The ranges that --over gives, or with no --over all that the model has."""
    ranges = {} if texts else dict(model.ranges)
    for name, text in assignments(texts, "--over"):
        if text:
            low, high = numbers(text, ":", f"--over {name}=LOW:HIGH", 2)
            ranges[name] = low, high
        elif name in model.ranges:
            ranges[name] = model.ranges[name]
        elif name in model.parameters:
            raise ArgumentError(f"The model has no range of {name}: give --over {name}=LOW:HIGH.")
        else:
            raise ArgumentError(f"{name!r} is no parameter. {suggest(name, model.parameters)}")
    if not ranges:
        raise ArgumentError(
            "The model has no [ranges]: give --over NAME=LOW:HIGH. "
            f"Its parameters: {', '.join(model.parameters) or 'none'}."
        )
    return ranges
