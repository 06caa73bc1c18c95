"""Results in HDF5 files. The layout is described in docs/storage.md."""

from typing import Any

from continuation.files.storage.container import reading, writing
from continuation.files.storage.contents import Decoder, Encoder
from continuation.files.writing import FilePath, as_path, path_for, write_bytes


def save(result: object, path: FilePath) -> None:
    """Store a result or a model, or a dict or list of them, with all that a restart needs.

    The file appears whole or not at all: an earlier one survives a kill or a full disk.
    """
    path = path_for("save", path)
    write_bytes(path, writing(lambda file: Encoder(file).write(result)))


def load(path: FilePath) -> Any:
    """What `save` stored, exactly. No code in the file is run, and no other file is opened."""
    with reading(as_path(path)) as file:
        return Decoder(file).read()
