"""Running samples in this process, in a pool of processes, or on a Dask cluster."""

import os
import signal
import warnings
from collections.abc import Generator, Mapping
from itertools import islice
from typing import Any

from continuation.progress import noticing_interrupt
from continuation.results.sweep import FAILED
from continuation.sweeps.task import Outcome, Task

Rows = Mapping[int, Mapping[str, float]]
Arrivals = Generator[tuple[int, Outcome], None, None]

_DIED = Outcome(FAILED, "The process that ran it died, perhaps for want of memory.")
_IN_FLIGHT = 2000  # tasks that a Dask scheduler is given at a time


def outcomes(task: Task, rows: Rows, workers: int | None, client: Any) -> Arrivals:
    """The index and outcome of each row, in the order in which they finish."""
    if client is not None:
        return _on_cluster(task, rows, client)
    import joblib

    count = min(workers or joblib.cpu_count(), len(rows))
    return _in_pool(task, rows, count) if count > 1 else _here(task, rows)


def _here(task: Task, rows: Rows) -> Arrivals:
    for index, values in rows.items():
        with noticing_interrupt() as interrupted:
            outcome = task(values)
        if interrupted.is_set():  # the diagram is cut short, and the sample must be run again
            raise KeyboardInterrupt
        yield index, outcome


def _in_pool(task: Task, rows: Rows, count: int) -> Arrivals:
    from joblib.externals.loky import BrokenProcessPool

    left = dict(rows)
    while left:
        try:
            for index, outcome in _batch(task, dict(left), count):
                del left[index]
                yield index, outcome
        except BrokenProcessPool:
            # Any of the rows in hand may have killed its worker. Alone, each answers for itself.
            for index in list(islice(left, count)):
                try:
                    yield from _batch(task, {index: left.pop(index)}, count)
                except BrokenProcessPool:
                    yield index, _DIED


def _batch(task: Task, rows: Rows, count: int) -> Arrivals:
    import joblib

    with joblib.parallel_config("loky", inner_max_num_threads=1):
        pool = joblib.Parallel(count, return_as="generator_unordered", batch_size=1)
    arriving = pool(joblib.delayed(_work)(task, *row, os.getpid()) for row in rows.items())
    try:
        for arrival in arriving:  # noqa: UP028 (yield from would close it outside the filter)
            yield arrival
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib remarks on tasks left undone
            arriving.close()


def _work(task: Task, index: int, values: Mapping[str, float], parent: int) -> tuple[int, Outcome]:
    if os.getpid() != parent:  # Ctrl-C reaches every process; the parent stops the others
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    return index, task(values)


def _on_cluster(task: Task, rows: Rows, client: Any) -> Arrivals:
    from distributed import KilledWorker, as_completed

    waiting, running, finished = iter(rows.items()), {}, as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for index, values in islice(waiting, count):
            future = client.submit(task, values, pure=False)
            running[future] = index
            finished.add(future)

    try:
        submit(_IN_FLIGHT)
        for future in finished:
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = _DIED
            yield running.pop(future), outcome
            submit(1)
    finally:
        if running and client.status == "running":
            client.cancel(list(running))
