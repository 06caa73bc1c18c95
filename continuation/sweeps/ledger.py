"""The outcomes of a sweep so far, and the file that keeps up with them."""

import math
import threading
import time
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from continuation.arrays import Floats
from continuation.errors import ContinuationWarning, StorageError
from continuation.files.storage import load, save
from continuation.results.sweep import PENDING, Sweep
from continuation.sweeps.task import Outcome, Task

_SHORTEST_PAUSE = 0.25  # seconds between saves
_PAUSE_PER_SAVE = 30  # times the work of a save, so that saving takes 3% of a core at most


class Ledger:
    """While entered, a thread replaces the file atomically whenever there is news."""

    def __init__(self, task: Task, samples: Mapping[str, Floats], path: Path | None) -> None:
        self._task, self._model, self._samples, self._path = task, task.model, samples, path
        self._outcomes = [Outcome(PENDING)] * len(next(iter(samples.values())))
        self._news, self._closing = threading.Event(), threading.Event()
        self._saver = threading.Thread(target=self._keep_saving, daemon=True)

    def __len__(self) -> int:
        return len(self._outcomes)

    def __enter__(self) -> Self:
        if self._path is not None:
            if self._path.exists():
                self._resume(load(self._path))
            if self.pending():
                self._save()
                self._saver.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._saver.is_alive():
            self._closing.set()
            self._news.set()
            self._saver.join()
            try:
                self._save()
            except StorageError as error:
                message = f"{error} The file lacks the latest samples."
                warnings.warn(message, ContinuationWarning, stacklevel=3)

    def pending(self) -> dict[int, dict[str, float]]:
        return {
            index: {name: float(values[index]) for name, values in self._samples.items()}
            for index, outcome in enumerate(self._outcomes)
            if outcome.status == PENDING
        }

    def record(self, index: int, outcome: Outcome) -> None:
        self._outcomes[index] = outcome
        self._news.set()

    def table(self) -> Sweep:
        outcomes, task = list(self._outcomes), self._task
        owners = [index for index, outcome in enumerate(outcomes) for _ in outcome.found]
        located = [row for outcome in outcomes for row, _ in outcome.found]
        places = [row for outcome in outcomes for _, row in outcome.found]
        further = sorted({key for row in located for key in row} - {"kind", "error", "flags"})
        columns = {
            "sample": np.array(owners, dtype=np.int64),
            "kind": np.array([row["kind"] for row in located], dtype=str),
            **{key: _column(located, key) for key in further},
            "error": _column(located, "error"),
            "flags": np.array([row["flags"] for row in located], dtype=str),
        }
        return Sweep(
            self._model,
            task.over,
            self._samples,
            tuple(outcome.status for outcome in outcomes),
            tuple(outcome.message for outcome in outcomes),
            columns,
            {name: _column(places, name) for name in (*task.over, *self._model.states)},
            task.settings,
        )

    def _save(self) -> None:
        assert self._path is not None
        save(self.table(), self._path)

    def _keep_saving(self) -> None:
        while self._news.wait() and not self._closing.is_set():
            self._news.clear()
            started = time.thread_time()
            with suppress(StorageError):  # the disk may have room again; the last save will tell
                self._save()
            work = time.thread_time() - started
            if self._closing.wait(max(_SHORTEST_PAUSE, _PAUSE_PER_SAVE * work)):
                return

    def _resume(self, stored: object) -> None:
        if not isinstance(stored, Sweep):
            raise StorageError(f"{self._path} holds something other than a sweep, and is kept.")
        if difference := self._difference(stored):
            raise StorageError(
                f"{self._path} holds a sweep with {difference}, so it cannot be resumed. "
                "Give another path, or delete the file."
            )
        found: list[list[Any]] = [[] for _ in self._outcomes]
        for located, place in zip(_rows(stored.located), _rows(stored.places), strict=True):
            found[located.pop("sample")].append((located, place))
        self._outcomes = list(map(Outcome, stored.status, stored.messages, map(tuple, found)))

    def _difference(self, stored: Sweep) -> str | None:
        same_samples = stored.samples.keys() == self._samples.keys() and all(
            np.array_equal(values, stored.samples[name]) for name, values in self._samples.items()
        )
        differences = {
            "another model or other parameter values": stored.model != self._model,
            "other ranges": list(stored.over.items()) != list(self._task.over.items()),
            "other samples": not same_samples,
            "other settings": stored.settings != self._task.settings,
        }
        return next((what for what, differs in differences.items() if differs), None)


def _column(rows: Sequence[Mapping[str, Any]], key: str) -> NDArray[Any]:
    words = any(isinstance(row.get(key), str) for row in rows)
    return np.array([row.get(key, "" if words else math.nan) for row in rows])


def _rows(columns: Mapping[str, NDArray[Any]]) -> list[dict[str, Any]]:
    cells = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in cells]
