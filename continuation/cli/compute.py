"""The commands that compute diagrams."""

from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer

from continuation.cli import options
from continuation.cli.session import FAILED, compile_notice, working
from continuation.errors import ArgumentError
from continuation.files.writing import STORES

Cycles = Annotated[bool, typer.Option("--cycles/--no-cycles", help="Follow periodic orbits too.")]


def diagram(
    model_name: options.ModelName,
    over: options.Over = None,
    values: options.Values = None,
    domain: options.Domain = None,
    freeze: options.Freeze = None,
    outputs: options.Outputs = None,
    cycles: Cycles = True,
    log: options.Log = None,
    effort: Annotated[float, typer.Option(help="Multiplies the work allowed; above 0.")] = 1,
    as_json: options.AsJson = False,
) -> None:
    """Compute a bifurcation diagram in one or two parameters.

    With no --over, compute one for each of the model's [ranges]. Ctrl-C stores what there is.
    """
    from continuation.cli.output import check_outputs, deliver

    model, paths = options.read_model(model_name, values, domain, freeze), outputs or []
    ranges = options.read_ranges(model, over)
    check_outputs(paths)
    if over or len(ranges) == 1:
        with working() as interrupted:
            from continuation.studies.diagram.run import diagram

            result: Any = diagram(model, ranges, cycles=cycles, log=log or None, effort=effort)
        cut_short = interrupted.is_set()
    else:
        result, cut_short = _diagrams_over(model, ranges, cycles=cycles, log=log, effort=effort)
    if cut_short and not any(path.suffix.lower() in STORES for path in paths):
        paths = [*paths, _rescue_path()]
    deliver(result, paths, as_json)
    if cut_short:
        raise KeyboardInterrupt


def _diagrams_over(
    model: Any,
    ranges: dict[str, tuple[float, float]],
    *,
    cycles: bool,
    log: list[str] | None,
    effort: float,
) -> tuple[dict[str, Any], bool]:
    """A diagram for each range, and whether Ctrl-C cut them short."""
    from continuation.studies.diagram.run import diagram

    if unknown := set(log or ()) - set(ranges):
        raise ArgumentError(f"--log names {', '.join(unknown)}, which is not a free parameter.")
    diagrams: dict[str, Any] = {}
    with working() as interrupted:
        try:
            for name, ends in ranges.items():
                scale = True if name in (log or ()) else None
                diagrams[name] = diagram(
                    model, {name: ends}, cycles=cycles, log=scale, effort=effort
                )
                if interrupted.is_set():
                    break
        except KeyboardInterrupt:
            if not diagrams:
                raise
    return diagrams, interrupted.is_set()


def _rescue_path() -> Path:
    paths = (Path(f"interrupted{f'-{number}' * (number > 1)}.h5") for number in count(1))
    return next(path for path in paths if not path.exists())


def sweep(
    model_name: options.ModelName,
    over: options.Over = None,
    samples: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Parameter names, then the values of a sample a line."),
    ] = None,
    grid: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUES", help="One axis of a grid: LOW:HIGH:COUNT, or A,B,C and so on."
        ),
    ] = None,
    values: options.Values = None,
    domain: options.Domain = None,
    freeze: options.Freeze = None,
    outputs: options.Tables = None,
    cycles: Cycles = False,
    log: options.Log = None,
    workers: Annotated[int | None, typer.Option(help="Processes; by default one a core.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Find the thresholds at many values of other parameters.

    An .h5 output gets the samples as they finish, and the same command resumes from it.
    """
    from continuation.cli.output import check_outputs, deliver
    from continuation.progress import noticing_interrupt
    from continuation.sweeps import sweep
    from continuation.sweeps.csv_file import read_csv

    model, paths = options.read_model(model_name, values, domain, freeze), outputs or []
    if not over and len(model.ranges) > 1:
        raise ArgumentError(f"Choose the free parameter with --over: {', '.join(model.ranges)}.")
    if bool(samples) == bool(grid):
        raise ArgumentError("Give either --samples FILE.csv or --grid NAME=LOW:HIGH:COUNT.")
    ranges = options.read_ranges(model, over)
    columns = read_csv(samples) if samples else _grid(grid)
    check_outputs(paths, drawn=False)
    store = next((path for path in paths if path.suffix.lower() in STORES), None)
    with compile_notice(), noticing_interrupt() as interrupted:
        table = sweep(
            model, ranges, columns,
            grid=bool(grid), cycles=cycles, log=log or None, path=store, workers=workers,
        )  # fmt: skip
    deliver(
        table, [*paths, _rescue_path()] if interrupted.is_set() and not store else paths, as_json
    )
    if interrupted.is_set():
        raise KeyboardInterrupt
    if set(table.status) == {"failed"}:
        raise typer.Exit(FAILED)


def _grid(texts: list[str] | None) -> dict[str, list[float]]:
    import numpy as np

    from continuation.sweeps.samples import MOST_SAMPLES

    axes = {}
    for name, text in options.assignments(texts, "--grid"):
        usage = f"--grid {name}=LOW:HIGH:COUNT or --grid {name}=A,B,C"
        if ":" not in text:
            axes[name] = options.numbers(text, ",", usage)
            continue
        low, high, number = options.numbers(text, ":", usage, 3)
        if number > MOST_SAMPLES:
            raise ArgumentError(
                f"--grid {name}={text} is too fine: a sweep takes at most {MOST_SAMPLES:,} samples."
            )
        if not np.isfinite(high - low):
            raise ArgumentError(f"Expected {usage}, with finite ends, but found {text!r}.")
        if not (number.is_integer() and number >= 1):
            raise ArgumentError(f"Expected {usage}, with a whole COUNT from 1, but found {text!r}.")
        axes[name] = np.linspace(low, high, int(number)).tolist()
    return axes
