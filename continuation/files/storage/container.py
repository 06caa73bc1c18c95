"""Arrays and JSON in an HDF5 file, read without trusting the file.

Only what carries a checksum is written: the structures of HDF5 1.10, chunks with Fletcher's sum,
and text of fixed length. Nothing is compressed, so a sound file never holds more than its size.
"""

import io
import json
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from continuation._version import __version__
from continuation.arrays import Floats
from continuation.errors import ContinuationError, StorageError, suggest
from continuation.files.writing import explain

FORMAT, VERSION = "continuation", 2

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_CHUNK_BYTES = 2**28
_NAME_BYTES = 32_000  # HDF5 has 64 kB to describe a type; wider tables become plain matrices
_COMPLEX_FIELDS = ("r", "i")  # h5py takes a table with just these fields for complex numbers
_MALFORMED = (
    OSError, RuntimeError, LookupError, TypeError, ValueError, AttributeError, ArithmeticError,
    ContinuationError,
)  # fmt: skip


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise ValueError(complaint)


def _can_name_fields(names: Sequence[str]) -> bool:
    """Whether fields of these names would come back as they were written."""
    if not all(name and name.isprintable() for name in names) or tuple(names) == _COMPLEX_FIELDS:
        return False
    return 0 < sum(len(name.encode()) + 32 for name in names) <= _NAME_BYTES


class Writer:
    def __init__(self, file: h5py.File) -> None:
        self._file = file

    def array(self, path: str, values: NDArray[Any]) -> None:
        if values.size == 0 or values.ndim == 0:
            self._file.create_dataset(path, data=values)
            return
        rows = math.ceil(len(values) / math.ceil(values.nbytes / _CHUNK_BYTES))
        chunks = (rows, *values.shape[1:])
        self._file.create_dataset(path, data=values, chunks=chunks, fletcher32=True)

    def matrix(self, path: str, values: Floats, names: Sequence[str]) -> None:
        """A table of numbers, with its columns named as far as HDF5 can."""
        values = values.astype(float, order="C", casting="safe", copy=False)
        if _can_name_fields(names):
            values = values.view([(name, float) for name in names])[:, 0]
        self.array(path, values)

    def json(self, path: str, data: object) -> None:
        self.array(path, np.array([json.dumps(data, allow_nan=False).encode()]))


class Reader:
    def __init__(self, file: h5py.File, size: int) -> None:
        self._groups = {"": file}
        self._allowance = size

    def _member(self, path: str, kind: type) -> Any:
        parent, _, name = path.rpartition("/")
        if parent not in self._groups:
            self._groups[parent] = self._member(parent, h5py.Group)
        group = self._groups[parent]
        require(name and group.id.links.exists(name.encode()), f"{path} is missing")
        link = group.id.links.get_info(name.encode())
        require(link.type == h5py.h5l.TYPE_HARD, f"{path} is a link, and links are not followed")
        member = group[name]
        require(isinstance(member, kind), f"{path} is not a {kind.__name__.lower()}")
        return member

    def array(self, path: str, dtype: Any = None) -> NDArray[Any]:
        """The dataset at `path`; if `dtype` is given, it must be a vector of that type."""
        dataset = self._member(path, h5py.Dataset)
        layout = dataset.id.get_create_plist()
        outside = layout.get_layout() == h5py.h5d.VIRTUAL or layout.get_external_count()
        require(not outside, f"{path} keeps its data in another file")
        filters = {layout.get_filter(index)[0] for index in range(layout.get_nfilters())}
        require(filters <= {h5py.h5z.FILTER_FLETCHER32}, f"{path} is compressed or filtered")
        require(not dataset.dtype.hasobject, f"{path} holds objects of variable length")
        size = math.prod(max(length, 1) for length in dataset.shape) * dataset.dtype.itemsize
        chunk = math.prod(dataset.chunks or ()) * dataset.dtype.itemsize
        if dataset.size:
            held = size <= dataset.id.get_storage_size() and max(size, chunk) <= self._allowance
        else:
            held, size = size <= 2**32, 0
        require(held, f"{path} claims more data than the file holds")
        self._allowance -= size
        values = np.asarray(dataset[()])
        if dtype is None:
            return values
        sound = values.ndim == 1 and values.dtype.names == np.dtype(dtype).names
        require(sound and np.can_cast(values.dtype, dtype), f"{path} is of the wrong type")
        return values.astype(dtype, copy=False)

    def matrix(self, path: str, names: Sequence[str], rows: int) -> Floats:
        values = self.array(path)
        if values.dtype == complex:  # version 0.1.0 named such columns too
            values = values.view([(name, float) for name in _COMPLEX_FIELDS])
        if values.dtype.names:
            values = values.astype([(name, float) for name in values.dtype.names], casting="safe")
            require(values.dtype.names == tuple(names), f"{path} has the wrong columns")
            values = values.view(float).reshape(-1, len(names))
        require(values.shape == (rows, len(names)), f"{path} is of the wrong size")
        return values.astype(float, casting="safe", copy=False)

    def json(self, path: str) -> Any:
        text = self.array(path)
        require(text.shape == (1,) and text.dtype.kind == "S", f"{path} is not text")
        return json.loads(text[0])


def writing(fill: Callable[[Writer], None]) -> memoryview:
    """The bytes of a file. They are made in memory, as HDF5 does not recover from a full disk."""
    image = io.BytesIO()
    with h5py.File(image, "w", libver=("v110", "v110")) as file:
        file.attrs.update(
            format=np.bytes_(FORMAT), version=VERSION, written_by=np.bytes_(__version__)
        )
        fill(Writer(file))
    return image.getbuffer()


@contextmanager
def reading(path: Path) -> Iterator[Reader]:
    """Open a file of ours. Whatever is then found wrong with it becomes a StorageError."""
    _check_signature(path)
    try:
        with path.open("rb") as handle, h5py.File(handle, "r") as file:
            _check_version(file, path)
            yield Reader(file, path.stat().st_size)
    except StorageError:
        raise
    except _MALFORMED as error:
        if "truncated file" in str(error):
            raise StorageError(f"{path} is truncated: its end is missing.") from error
        cause = f"{error} is missing" if type(error) is KeyError else str(error).rstrip(".")
        raise StorageError(f"{path} is damaged or inconsistent: {cause:.300}.") from error


def _check_signature(path: Path) -> None:
    try:
        if not path.exists():
            others = [each.name for each in path.parent.glob("*.h5")]
            hint = suggest(path.name, others) if others else ""
            raise StorageError(f"There is no file {path}. {hint}".strip())
        if not path.is_file():
            raise StorageError(f"{path} is not a file.")
        with path.open("rb") as handle:
            head = handle.read(64)
    except OSError as error:
        raise StorageError(f"Cannot read {path}: {explain(error)}.") from error
    if not _SIGNATURE.startswith(head[: len(_SIGNATURE)]):
        raise StorageError(f"{path} is not an HDF5 file, so it holds no stored result.")
    if len(head) < 64:
        raise StorageError(f"{path} is truncated: it has only {len(head)} bytes.")


def _attribute(file: h5py.File, name: str, kinds: str) -> Any:
    if name not in file.attrs:
        return None
    stored = file.attrs.get_id(name)
    small = stored.shape == () and stored.dtype.kind in kinds and stored.dtype.itemsize < 100
    return file.attrs[name] if small else None


def _check_version(file: h5py.File, path: Path) -> None:
    if _attribute(file, "format", "S") != FORMAT.encode():
        raise StorageError(f"{path} is an HDF5 file, but not one that continuation wrote.")
    version = _attribute(file, "version", "iu")
    require(version is not None and version >= 1, "it has no valid format version")
    if version > VERSION:
        raise StorageError(
            f"{path} is in format {version}, which is newer than this program: continuation "
            f"{__version__} reads formats up to {VERSION}. Upgrade the package."
        )
