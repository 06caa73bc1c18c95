"""A diagram for each of many parameter values, computed in parallel."""

import logging
import time
import warnings
from contextlib import closing, nullcontext, suppress
from typing import Any

from continuation.core.reduction import reduced
from continuation.core.settings import Logarithmic, Over, check_axes, read_axes, whole_number
from continuation.errors import ArgumentError, ContinuationWarning
from continuation.files.writing import FilePath, as_path
from continuation.model.field import Field
from continuation.model.model import Model
from continuation.progress import showing_progress
from continuation.results.sweep import Sweep
from continuation.sweeps.ledger import Ledger
from continuation.sweeps.samples import read_samples
from continuation.sweeps.task import Task
from continuation.sweeps.workers import outcomes

_log = logging.getLogger("continuation.sweep")


def sweep(
    model: Model,
    over: Over,
    samples: Any,
    *,
    grid: bool = False,
    cycles: bool = False,
    log: Logarithmic = None,
    path: FilePath | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: bool = True,
) -> Sweep:
    """The special points of `diagram(model, over)` for each sample of other parameters.

    samples   columns ({"k": [20, 30], "d": [2.0, 2.3]}), a list of such rows, or a DataFrame
    grid      take every combination of the columns' values instead
    cycles    follow cycles too, for their folds, period doublings and torus points
    path      an HDF5 file that gets results as they arrive; the same call resumes from it
    workers   the number of processes, by default one a core; with 1, all runs in this one
    client    a Dask client, to run on its cluster instead

    A sample that fails is recorded as such. Ctrl-C returns the table so far.
    """
    if not isinstance(model, Model):
        raise ArgumentError(f"sweep takes a Model, not an object of type {type(model).__name__}.")
    axes = read_axes(over, (1, 2), log=log)
    ranges = {axis.name: (axis.low, axis.high) for axis in axes}
    columns = read_samples(model, ranges, samples, grid=grid)
    check_axes(Field(reduced(model, ranges).model, list(ranges)), axes)
    _check_workers(workers, client)
    task = Task(model, ranges, {"cycles": bool(cycles), "log": [a.name for a in axes if a.log]})
    with (
        Ledger(task, columns, None if path is None else as_path(path)) as ledger,
        showing_progress(_log.name) if progress else nullcontext(),
        suppress(KeyboardInterrupt),
    ):
        _run(task, ledger, workers, client)
    table = ledger.table()
    if not table.complete:
        message = f"The sweep is incomplete. {' '.join(table.notes)}"
        warnings.warn(message, ContinuationWarning, stacklevel=2)
    return table


def _check_workers(workers: int | None, client: Any) -> None:
    if workers is not None:
        whole_number(workers, "workers")
    if client is not None and not hasattr(client, "submit"):
        raise ArgumentError(f"client must be a dask.distributed.Client, not {client!r}.")
    if workers is not None and client is not None:
        raise ArgumentError("Give workers or a Dask client, not both: a cluster has its own.")


def _run(task: Task, ledger: Ledger, workers: int | None, client: Any) -> None:
    rows, first = ledger.pending(), 0.0
    _log.info("Starting %d samples. A first run compiles kernels.", len(rows))
    with closing(outcomes(task, rows, workers, client)) as arriving:
        for count, (index, outcome) in enumerate(arriving):
            ledger.record(index, outcome)
            left, first = len(rows) - count - 1, first or time.monotonic()
            # The pace is taken after the first result, which waits for the workers to start.
            wait = (
                f", about {left * (time.monotonic() - first) / count:.0f} s left" if count else ""
            )
            _log.info("%d of %d samples%s", len(ledger) - left, len(ledger), wait)
