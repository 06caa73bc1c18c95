"""Bad input raises one of these; a numerical failure warns and returns what was computed."""

import difflib
from collections.abc import Iterable


class ContinuationError(Exception):
    """Base class of every error that this package raises."""


class ModelError(ContinuationError, ValueError):
    """A model, or a model file, cannot be understood or does not suit the request."""


class ArgumentError(ContinuationError, ValueError):
    """An argument is of the wrong kind or out of range."""


class UnknownNameError(ModelError, KeyError):
    """A name is not a state, parameter or defined quantity of the model."""

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would put quotes round the whole message


class StartError(ContinuationError):
    """No solution was found to start from."""


class SpectrumError(ContinuationError):
    """Stability cannot be decided, as when a delay equation has too many roots to resolve."""


class StorageError(ContinuationError):
    """A result file cannot be read or written."""


class ContinuationWarning(UserWarning):
    """A result is incomplete or less accurate than was asked for."""


def suggest(name: object, known: Iterable[str]) -> str:
    """A sentence that points from a mistyped name to the nearest known one."""
    names, typed = list(known), str(name)
    nearest = [each for each in names if each.casefold() == typed.casefold()]
    nearest = nearest or [each for each in names if len(typed) > 2 and each.startswith(typed)]
    nearest = nearest or difflib.get_close_matches(typed, names, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean {nearest[0]!r}?"
    if not names:
        return "There are none."
    return f"Known: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."
