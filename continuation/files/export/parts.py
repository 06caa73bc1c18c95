"""Taking apart a dict or list of results."""

from collections.abc import Iterator, Mapping
from typing import Any, NoReturn

from continuation.errors import ArgumentError
from continuation.results.point import Point


def is_points(result: object) -> bool:
    return isinstance(result, list | tuple) and all(isinstance(each, Point) for each in result)


def parts_of(result: Any, title: str = "") -> Iterator[tuple[str, Any]]:
    """Each result inside, with the keys that lead to it as a title. A list of points is one."""
    if isinstance(result, Mapping | list | tuple) and not is_points(result):
        for key, part in result.items() if isinstance(result, Mapping) else enumerate(result):
            yield from parts_of(part, f"{title}/{key}" if title else str(key))
    else:
        yield title, result


def refuse(result: object, what: str) -> NoReturn:
    raise ArgumentError(f"Cannot write an object of type {type(result).__name__} as {what}.")
