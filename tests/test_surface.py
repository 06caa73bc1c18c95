"""Programs written against a release keep working: nothing in `surface/` may be lost or moved.

To write down a new release:  python -m tests.test_surface > tests/surface/COMMIT.txt
"""

import dataclasses
import enum
import inspect
from importlib import import_module
from pathlib import Path

import pytest
import typer

import continuation as ct

RELEASES = sorted((Path(__file__).parent / "surface").glob("*.txt"))
PROTOCOLS = ("__call__", "__getitem__", "__iter__", "__len__", "__eq__", "__hash__", "_repr_html_")


def arguments(name, function):
    """A line for each: its place if it has one, its name, and its default."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        where = f"{place} " if each.kind is each.POSITIONAL_OR_KEYWORD else ""
        if each.kind is each.VAR_KEYWORD:
            yield f"{name}(**)"
        elif each.default is each.empty:
            yield f"{name}({where}{each.name}) is required"
        else:
            yield f"{name}({where}{each.name} = {each.default!r})"


def members(name, cls):
    yield from (f"{name} is a {base.__name__}" for base in cls.__mro__[1:-1] if is_public(base))
    if issubclass(cls, enum.Enum):
        yield from (f"{name}.{each.name} = {each.value!r}" for each in cls)
    elif not issubclass(cls, BaseException):
        yield from arguments(name, cls)
    own = [base for base in cls.__mro__ if base.__module__.startswith("continuation")]
    fields = (
        [each.name for each in dataclasses.fields(cls)] if hasattr(cls, "__match_args__") else []
    )
    listed = {key for base in own for key in (*vars(base), *inspect.get_annotations(base))}
    for key in sorted({*listed, *fields}):
        if not key.startswith("_") or key in PROTOCOLS:
            yield f"{name}.{key}"
            if inspect.isfunction(value := getattr(cls, key, None)) and key not in PROTOCOLS:
                yield from arguments(f"{name}.{key}", value)


def is_public(cls):
    return cls.__name__ in ct.__all__ or cls.__module__ in ("builtins", "collections.abc")


def commands(app):
    group = typer.main.get_command(app)
    for name, command in [("", group), *group.commands.items()]:
        title = f"continuation {name}".rstrip()
        yield title
        for place, each in enumerate(command.params):
            need = " is required" if each.required else ""
            if each.param_type_name == "argument":
                yield f"{title} argument {place}{need}"
            else:
                yield from (f"{title} {flag}{need}" for flag in (*each.opts, *each.secondary_opts))


def surface():
    lines = list(commands(import_module("continuation.__main__").main.__globals__["app"]))
    for name in ct.__all__:
        value = getattr(ct, name)
        lines.append(name)
        if inspect.isclass(value):
            lines += members(name, value)
        elif callable(value):
            lines += arguments(name, value)
    return lines


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_released_is_lost_and_nothing_more_is_required(release):
    promised, present = release.read_text(encoding="utf-8").splitlines(), surface()
    assert len(promised) > 500
    assert [line for line in promised if line not in present] == []
    old = {line.split("(")[0].split(" -")[0].split(" argument")[0] for line in promised}
    required = [line for line in present if line.endswith("is required") and line not in promised]
    assert [
        x for x in required if x.split("(")[0].split(" -")[0].split(" argument")[0] in old
    ] == []


if __name__ == "__main__":
    print("\n".join(surface()))
