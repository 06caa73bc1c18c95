"""The work on one sample, wherever it runs."""

import json
import threading
import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

from continuation.errors import ContinuationError, ContinuationWarning
from continuation.model.model import Model
from continuation.results.point import Point
from continuation.results.sweep import COMPLETE, FAILED, INCOMPLETE

# A model keeps its derivatives once made, so each worker keeps the model. Threads do not share it.
_worker = threading.local()


def _quietly() -> AbstractContextManager[Any]:
    """The table says what is incomplete. Threads that changed the filters could leave them so."""
    if threading.current_thread() is not threading.main_thread():
        return nullcontext()
    return warnings.catch_warnings(action="ignore", category=ContinuationWarning)


class Outcome(NamedTuple):
    """For each special point, `found` has a row of Sweep.located and a row of Sweep.places."""

    status: str
    message: str = ""
    found: tuple[tuple[dict[str, Any], dict[str, float]], ...] = ()


class Task:
    """Called with a sample's values. It travels as text, which is quicker than as a model."""

    def __init__(
        self, model: Model, over: Mapping[str, tuple[float, float]], settings: Mapping[str, Any]
    ) -> None:
        self.text, self.over, self.settings = json.dumps(model.to_dict()), over, settings

    @property
    def model(self) -> Model:
        if getattr(_worker, "text", None) != self.text:
            _worker.model, _worker.text = Model(**json.loads(self.text)), self.text
        model: Model = _worker.model
        return model

    def __call__(self, values: Mapping[str, float]) -> Outcome:
        from continuation.files.export.tables import caveats
        from continuation.studies.diagram.run import diagram

        try:
            with _quietly():
                result = diagram(self.model.with_parameters(values), self.over, **self.settings)
            found = tuple(map(self._row, result.special()))
        except ContinuationError as error:
            return Outcome(FAILED, str(error))
        except Exception as error:  # even a fault of ours must not cost the other samples
            return Outcome(FAILED, f"{type(error).__name__}: {error}")
        return Outcome(
            COMPLETE if result.complete else INCOMPLETE, " ".join(caveats(result)), found
        )

    def _row(self, point: Point) -> tuple[dict[str, Any], dict[str, float]]:
        located = {"kind": str(point.kind), "error": point.error, "flags": " ".join(point.flags)}
        located |= {**point.coefficients, **point.details}
        if hasattr(point, "period"):
            located["period"] = point.period
        states = dict(zip(point.base.states, point.state.tolist(), strict=True))
        return located, {name: point[name] for name in self.over} | states
