"""Notes that are no fault, and so leave a result complete. They are known by their first words."""

from collections.abc import Iterable, Sequence

EMPTY = "The diagram is empty."
SET_ASIDE = "Set aside"
UNFORCED = "The equations do not depend on t"
DRIFT = "From the model's start,"
_MOST_NAMES = 12


def faults(notes: Iterable[str]) -> list[str]:
    """The notes that say that something is missing or in doubt."""
    return [note for note in notes if not note.startswith((EMPTY, SET_ASIDE, UNFORCED, DRIFT))]


def listed(names: Sequence[str]) -> str:
    """For a sentence: "x, y and z"."""
    rest = len(names) - _MOST_NAMES
    *first, last = [*names[:_MOST_NAMES], f"{rest} more"] if rest > 1 else names
    return f"{', '.join(first)} and {last}" if first else last
