"""Models from files: bundled ones by name, and any other by its path."""

import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

from continuation.errors import ArgumentError, ContinuationWarning, ModelError, suggest
from continuation.model.language.places import in_file, noting_cautions
from continuation.model.model import Model
from continuation.model.readers.decoding import decode, read_file, warn_of_guess
from continuation.model.readers.sbml.reader import read_sbml
from continuation.model.readers.toml import read_toml
from continuation.model.readers.xppaut.reader import read_ode

READERS = {".toml": read_toml, ".ode": read_ode, ".xml": read_sbml, ".sbml": read_sbml}
_MOST_CAUTIONS = 20


def _bundled_folder() -> Path:
    """Inside the package when installed from a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[2]
    return package / "models" if (package / "models").is_dir() else package.parent / "models"


def bundled_names() -> list[str]:
    """The names of the models that come with the package."""
    return sorted(path.stem for path in _bundled_folder().glob("*.toml"))


def load_model(name_or_path: str | os.PathLike[str]) -> Model:
    """A bundled model by its name, or a file: `.toml`, XPPAUT's `.ode`, or SBML's `.xml`."""
    path, guess = _find(name_or_path), ""
    try:
        with noting_cautions() as cautions:
            text, guess = decode(_read(path))
            model = READERS[path.suffix.lower()](text, path)
    except ModelError as error:
        for line, remark in sorted(set(cautions))[:3]:  # one may well be the cause
            error.args = (f"{error}\nLine {line}: {remark}",)
        if guess and not str(error).isascii():
            error.args = (f"{error}\nThe file is not in UTF-8, and may be misread: save it so.",)
        raise in_file(error, path) from None
    remarks = [f"{path}, line {line}: {remark}" for line, remark in sorted(set(cautions))]
    if more := remarks[_MOST_CAUTIONS:]:
        remarks[_MOST_CAUTIONS:] = [f"{path} has {len(more)} more warnings."]
    for remark in remarks:
        warnings.warn(remark, ContinuationWarning, stacklevel=2)
    if guess:
        kept = model.to_dict() | ({"name": ""} if model.name == path.stem else {})
        warn_of_guess(path, guess, " ".join(_texts(kept)))
    return model


def _texts(data: object) -> Iterator[str]:
    if isinstance(data, str):
        yield data
    elif isinstance(data, Mapping | list | tuple):
        for each in data.items() if isinstance(data, Mapping) else data:
            yield from _texts(each)


def _find(name_or_path: object) -> Path:
    if not isinstance(name_or_path, str | os.PathLike):
        raise ArgumentError(
            f"load_model takes a bundled name or a path, not a {type(name_or_path).__name__}."
        )
    given, names = os.fsdecode(name_or_path), bundled_names()
    if given in names:
        return _bundled_folder() / f"{given}.toml"
    path = Path(os.path.expanduser(given))  # noqa: PTH111 (Path.expanduser raises for "~nobody")
    if path.suffix.lower() not in READERS:
        files = [given + suffix for suffix in READERS if os.path.isfile(f"{path}{suffix}")]  # noqa: PTH113 (Path.is_file raises for a long name)
        raise ModelError(
            f"{given!r} is neither a bundled model nor the path of a .toml or .ode file, "
            "or of SBML in an .xml or .sbml file. "
            + (f"Did you mean {files[0]!r}?" if files else suggest(given, names))
        )
    return path


def _read(path: Path) -> bytes:
    try:
        return read_file(path)
    except ModelError as error:
        if path.stem in bundled_names() and not os.path.lexists(path):
            error.args = (f"{error} The bundled model is {path.stem!r}.",)
        raise
