"""Errors remember the entry of the model that caused them, so that readers can name its line."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from continuation.errors import ModelError

Place = tuple[str, ...]  # a table, then a key in it: ("equations", "S")
_CAUTIONS: ContextVar[list[tuple[int, str]]] = ContextVar("cautions")


def blame(error: ModelError, *place: str) -> ModelError:
    """The error, tied to this place unless it already has one."""
    vars(error).setdefault("place", place)
    return error


@contextmanager
def blaming(*place: str) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        blame(error, *place)
        raise


def on_line(line: int, cause: str) -> ModelError:
    error = ModelError(cause)
    vars(error)["line"] = line
    return error


def unsupported(line: int, feature: str) -> ModelError:
    return on_line(line, f"unsupported feature: {feature}.")


def caution(line: int, remark: str) -> None:
    """Note something that the user should hear if the file loads."""
    _CAUTIONS.get([]).append((line, remark))


@contextmanager
def noting_cautions() -> Iterator[list[tuple[int, str]]]:
    noted: list[tuple[int, str]] = []
    token = _CAUTIONS.set(noted)
    try:
        yield noted
    finally:
        _CAUTIONS.reset(token)


def find_line(error: ModelError, lines: Mapping[Place, int]) -> ModelError:
    """The error with the line of its place, or failing that of its table."""
    place = vars(error).get("place", ())
    vars(error).setdefault("line", lines.get(place) or lines.get(place[:1]))
    return error


def in_file(error: ModelError, file: object) -> ModelError:
    """The same kind of error, opening with the file and any line."""
    line = vars(error).get("line")
    return type(error)(f"{file}, line {line}: {error}" if line else f"{file}: {error}")
