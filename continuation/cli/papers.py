"""The commands for papers: their models, their printed values and their figures."""

import logging
import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

from continuation.cli import options
from continuation.cli.session import DIFFERS, tell, working_to_the_end
from continuation.errors import ArgumentError, suggest

_TABLE, _TABLE_MODEL = "table5", "sirs_logistic"
_SOURCE_WIDTH = 96
_log = logging.getLogger("continuation")


def models(as_json: options.AsJson = False) -> None:
    """List the bundled models."""
    from continuation.cli.output import print_json
    from continuation.model.readers.loading import bundled_names, load_model

    bundled = {name: load_model(name) for name in bundled_names()}
    if as_json:
        print_json(list(bundled.values()))
        return
    for model in bundled.values():
        tell(f"{_heading(model)}\n  states: {', '.join(model.states)}")
        tell(f"  parameters: {', '.join(model.parameters)}\n")


def check(
    model_name: options.ModelName, outputs: options.Tables = None, as_json: options.AsJson = False
) -> None:
    """Compare the printed values in a model file with computed ones.

    Exits with 3 if a verdict is not the one that the file records.
    """
    from continuation.cli.output import check_outputs, deliver

    check_outputs(outputs or [], drawn=False)
    verdicts = _verdicts(model_name)
    deliver(verdicts, outputs or [], as_json)
    _conclude([verdicts])


def reproduce(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]", help="table5, a bundled name or a model file. By default every paper."
        ),
    ] = None,
    folder: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where to write.")
    ] = Path("output"),
    as_json: options.AsJson = False,
) -> None:
    """Check a paper's printed values and draw its figures.

    Exits with 3 if a verdict is not the one that the model file records.
    """
    from continuation.cli.output import announce, print_json
    from continuation.files.writing import writable_folder

    names = _papers(name)
    writable_folder(folder)
    results, data = [], {}
    for each in names:
        result = _table_study(folder) if each == _TABLE else _verdicts(each)
        if not as_json:
            tell(f"{_heading(result.model)}\n\n{result!r}\n")
        files = (_table_files if each == _TABLE else _figures)(result, folder)
        announce(files, as_json)
        if not as_json and each != names[-1]:
            tell("")
        results.append(result)
        data[each] = result.to_dict() | {"files": [str(file) for file in files]}
    if as_json:
        print_json(data[name] if name else data)
    _conclude(results)


def _heading(model: Any) -> str:
    return "\n  ".join([model.name, *textwrap.wrap(model.source, _SOURCE_WIDTH)])


def _papers(name: str | None) -> list[str]:
    from continuation.model.readers.loading import bundled_names, load_model

    bundled = bundled_names()
    if name is None:
        return [each for each in bundled if load_model(each).paper]
    if name not in (_TABLE, *bundled):
        if not Path(name).suffix:
            raise ArgumentError(f"Unknown paper {name!r}. {suggest(name, [_TABLE, *bundled])}")
        load_model(name)  # so that a bad file leaves no folder behind
    return [name]


def _verdicts(name: str) -> Any:
    from continuation.studies.checks.run import check

    with working_to_the_end():
        return check(name, progress=_log.info)


def _figures(verdicts: Any, folder: Path) -> list[Path]:
    from continuation.pictures.figures import paper_figures

    if not verdicts.model.paper.get("figures"):
        return []
    with working_to_the_end():
        return paper_figures(verdicts.model, folder)


def _table_paths(folder: Path) -> list[Path]:
    return [folder / f"{_TABLE}.h5", folder / f"{_TABLE}.png"]


def _table_study(folder: Path) -> Any:
    from continuation.cli.output import check_outputs
    from continuation.model.readers.loading import load_model
    from continuation.studies.checks.tables import threshold_study

    check_outputs(_table_paths(folder))
    with working_to_the_end():
        return threshold_study(load_model(_TABLE_MODEL), cycles=True, progress=_log.info)


def _table_files(study: Any, folder: Path) -> list[Path]:
    from continuation.cli.output import write

    for path in _table_paths(folder):
        write(study.diagrams, path)
    return _table_paths(folder)


def _conclude(results: list[Any]) -> None:
    if differing := [result.model.name for result in results if result.differs]:
        tell(f"A verdict is not the one recorded in {', '.join(differing)}.", aside=True)
        raise typer.Exit(DIFFERS)
