"""The structure of a result as one JSON text, which points to the arrays beside it.

Whatever JSON cannot say exactly is an object with the key "$type".
"""

import json
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from continuation.errors import ArgumentError
from continuation.files.storage.container import Reader, Writer, require
from continuation.files.storage.points import read_points, write_points
from continuation.files.storage.records import RECORDS, TAGS, check_record, members
from continuation.model.model import Model
from continuation.results.kinds import Kind, Reason
from continuation.results.point import Point

_TYPE = "$type"
_DEPTH = 100
_ENUMS: dict[str, Any] = {"kind": Kind, "reason": Reason}


def _tagged(tag: str, /, **fields: Any) -> dict[str, Any]:
    return {_TYPE: tag, **fields}


class Encoder:
    def __init__(self, file: Writer) -> None:
        self._file = file
        self._texts: dict[str, int] = {}
        self._models: dict[int, tuple[Model, int]] = {}  # by identity, which holding them keeps
        self._rows: dict[Point, tuple[str, int]] = {}
        self._tables: dict[str, Any] = {}

    def write(self, result: object) -> None:
        try:
            encoded = self._encode(result, "/result")
        except ArgumentError:
            raise
        except (TypeError, ValueError) as error:  # what `load` would refuse is refused now
            raise ArgumentError(f"Cannot store this result: {error}.") from error
        self._file.json("/contents", {"result": encoded, "tables": self._tables})

    def _encode(self, value: Any, path: str) -> Any:
        if path.count("/") > _DEPTH:
            raise ArgumentError("Cannot store a list or dict that contains itself.")
        match value:
            case Kind() | Reason():
                return _tagged(type(value).__name__.lower(), value=str(value))
            case np.generic() if value.dtype.kind in "biufcU" and value.dtype.char not in "gG":
                return self._encode(value.item(), path)
            case float() if not math.isfinite(value):
                return _tagged("float", value=repr(value))
            case None | bool() | int() | float() | str():
                return value
            case complex():
                return _tagged("complex", items=self._items([value.real, value.imag], path))
            case np.ndarray() if value.dtype.kind in "biufcU":
                return self._array(value, path)
            case Model():
                return _tagged("model", number=self._number(value))
            case Point():
                if value not in self._rows:
                    self._table([value], path)
                return _tagged("point", table=self._rows[value][0], row=self._rows[value][1])
            case list() | tuple():
                return self._sequence(value, path)
            case Mapping():
                return self._mapping(value, path)
        return self._record(value, path)

    def _record(self, record: Any, path: str) -> dict[str, Any]:
        if type(record) not in TAGS:
            raise ArgumentError(
                f"Cannot store an object of type {type(record).__name__}. A file holds results, "
                "models, numbers, text and arrays, and lists and dicts of them."
            )
        check_record(record)
        fields = {k: self._encode(each, f"{path}/{k}") for k, each in members(record).items()}
        return _tagged(TAGS[type(record)], **fields)

    def _items(self, values: Sequence[Any], path: str) -> list[Any]:
        return [self._encode(each, f"{path}/{index}") for index, each in enumerate(values)]

    def _sequence(self, values: Sequence[Any], path: str) -> Any:
        if values and all(
            isinstance(each, Point) and each.base.states == values[0].base.states for each in values
        ):
            self._table(values, path)
            return _tagged("points", table=path, list=isinstance(values, list))
        items = self._items(values, path)
        return items if isinstance(values, list) else _tagged("tuple", items=items)

    def _mapping(self, values: Mapping[Any, Any], path: str) -> Any:
        pairs = []
        for index, (key, value) in enumerate(values.items()):
            plain = isinstance(key, str) and re.fullmatch(r"\w[\w.=+-]{0,99}", key)
            place = f"{path}/{key}" if plain else f"{path}/item {index}"
            pairs.append([self._encode(key, f"{path}/key {index}"), self._encode(value, place)])
        if all(isinstance(key, str) and key != _TYPE for key, _ in pairs):
            return dict(pairs)
        return _tagged("dict", items=pairs)

    def _array(self, values: NDArray[Any], path: str) -> dict[str, Any]:
        if values.dtype.kind == "U":
            self._file.array(path, np.asarray(np.strings.encode(values, "utf-8", "surrogatepass")))
        else:
            self._file.array(path, values)
        return _tagged("array", path=path)

    def _table(self, points: Sequence[Point], path: str) -> None:
        self._tables[path] = write_points(self._file, path, points, self._number)
        self._rows.update((point, (path, row)) for row, point in enumerate(points))

    def _number(self, model: Model) -> int:
        """Write a model, unless an equal one is there already."""
        if id(model) not in self._models:
            text = json.dumps(model.to_dict())
            if text not in self._texts:
                path = f"/models/{self._texts.setdefault(text, len(self._texts))}"
                self._file.json(path, self._encode(json.loads(text), path))
            self._models[id(model)] = model, self._texts[text]
        return self._models[id(model)][1]


class Decoder:
    def __init__(self, file: Reader) -> None:
        self._file = file
        self._contents = file.json("/contents")
        self._models: dict[int, Model] = {}
        self._tables: dict[str, tuple[Point, ...]] = {}

    def read(self) -> Any:
        return self._decode(self._contents["result"])

    def _decode(self, node: Any) -> Any:
        if isinstance(node, list):
            return [self._decode(each) for each in node]
        if not isinstance(node, dict):
            return node
        fields = {key: self._decode(each) for key, each in node.items() if key != _TYPE}
        return self._build(node[_TYPE], fields) if _TYPE in node else fields

    def _build(self, tag: str, fields: dict[str, Any]) -> Any:
        match tag:
            case "float":
                return float(fields["value"])
            case "kind" | "reason":
                return _ENUMS[tag](fields["value"])
            case "complex":
                return complex(*fields["items"])
            case "tuple":
                return tuple(fields["items"])
            case "dict":
                return dict(fields["items"])
            case "array":
                return self._array(fields["path"])
            case "model":
                return self._model(fields["number"])
            case "points":
                points = self._table(fields["table"])
                return list(points) if fields["list"] else points
            case "point":
                points = self._tables.get(fields["table"]) or self._table(fields["table"])
                require(0 <= fields["row"] < len(points), "a point lies outside its table")
                return points[fields["row"]]
        require(tag in RECORDS, f"it holds an object of the unknown type {tag!r}")
        record = RECORDS[tag](**fields)
        check_record(record)
        return record

    def _array(self, path: str) -> NDArray[Any]:
        values = self._file.array(path)
        require(values.dtype.kind in "biufcS", f"{path} holds neither numbers nor text")
        if values.dtype.kind == "S":
            return np.asarray(np.strings.decode(values, "utf-8", "surrogatepass"), dtype=str)
        return values

    def _table(self, path: str) -> tuple[Point, ...]:
        variants = self._contents["tables"][path]
        self._tables[path] = read_points(self._file, path, variants, self._model)
        return self._tables[path]

    def _model(self, number: int) -> Model:
        if number not in self._models:
            self._models[number] = Model(**self._decode(self._file.json(f"/models/{number:d}")))
        return self._models[number]
