"""Writing files so that a failure, at any moment, leaves the earlier file whole."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from continuation.errors import ArgumentError, StorageError

FilePath = str | os.PathLike[str]
STORES, PICTURES, PAGES = (".h5", ".hdf5"), (".png", ".pdf", ".svg"), (".html",)
_WRITTEN_BY = {
    "save": STORES,
    "export": (".csv", ".json", ".md", ".tex"),
    "plot": PICTURES,
    "report": PAGES,
}


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        found = repr(path) if isinstance(path, str) else f"a {type(path).__name__}"
        raise ArgumentError(
            f"Expected the path of a file, not {found:.80}. A result goes before its path."
        )
    return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib raises on an unknown ~user)


def path_for(writer: str, path: object) -> Path:
    """The path, unless its name promises a format that another function writes."""
    target = as_path(path)
    suffix = target.suffix.lower()
    for other, suffixes in _WRITTEN_BY.items():
        if other != writer and suffix in suffixes:
            raise ArgumentError(
                f"{writer} does not write {suffix} files: use {other}, "
                f"or end the name in {_WRITTEN_BY[writer][0]}."
            )
    return target


def explain(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno else str(error)


def write_bytes(path: FilePath, contents: bytes | memoryview) -> None:
    """Write beside `path`, then rename. No library writes to the disk, so all fail alike."""
    with _scratch(path) as (target, temporary):
        temporary.write_bytes(contents)
        _flush(temporary)
        if target.exists():
            with suppress(OSError):  # some file systems have no permissions
                shutil.copymode(target, temporary)
        temporary.replace(target)
        with suppress(OSError):  # not every system can flush a folder
            _flush(target.parent)


def check_writable(path: FilePath) -> None:
    """Raise now, before long work, the error that `write_bytes` would raise after it."""
    with _scratch(path):
        pass


def writable_folder(path: FilePath) -> Path:
    """Make the folder if need be, and raise now if nothing can be written in it."""
    folder = as_path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Not tempfile: on Windows it takes a refusal for a name in use, and tries the next.
        probe = _hidden_beside(folder / "probe")
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise StorageError(f"Cannot write in the folder {folder}: {explain(error)}.") from error
    return folder


def write_text(path: FilePath, text: str, encoding: str = "utf-8") -> None:
    write_bytes(path, text.encode(encoding, "backslashreplace"))


def _hidden_beside(target: Path) -> Path:
    return target.with_name(f".{target.stem[:40]}.{secrets.token_hex(4)}{target.suffix}")


@contextmanager
def _scratch(path: FilePath) -> Iterator[tuple[Path, Path]]:
    """The file that `path` stands for, and a new empty one beside it that is removed after."""
    target = Path(os.path.realpath(as_path(path)))  # a link keeps pointing at the new contents
    temporary = _hidden_beside(target)
    try:
        if not target.parent.is_dir():
            raise OSError(f"there is no folder {target.parent}")
        if target.exists() and not target.is_file():
            raise OSError("it is a folder" if target.is_dir() else "it is not an ordinary file")
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError("it is read-only")
        temporary.touch(exist_ok=False)
        yield target, temporary
    except OSError as error:
        raise StorageError(f"Cannot write {os.fspath(path)}: {explain(error)}.") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
