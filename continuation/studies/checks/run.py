"""Check the values that a paper prints against those that its model gives."""

import os

from continuation.errors import ModelError
from continuation.model.model import Model
from continuation.model.readers.loading import load_model
from continuation.results.verdicts import Verdicts
from continuation.studies.checks.computations import Computations, Progress
from continuation.studies.checks.entries import read_entries
from continuation.studies.checks.judging import judge


def check(model: Model | str | os.PathLike[str], *, progress: Progress | None = None) -> Verdicts:
    """A verdict on each value in the [[printed]] of a model, a bundled name or a model file.

    progress   called with a few words before each diagram is computed
    """
    loaded = model if isinstance(model, Model) else load_model(model)
    file = (loaded.name or "The model") if isinstance(model, Model) else os.fspath(model)
    entries = read_entries(loaded, file)
    if not entries:
        raise ModelError(f"{file} has no [[printed]] values to check: see docs/checking.md.")
    computations = Computations(progress)
    return Verdicts(
        loaded, tuple(v for each in entries for v in judge(each, computations).verdicts)
    )
