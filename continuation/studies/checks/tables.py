"""A paper's table of regimes and thresholds, recomputed from the model's ranges alone."""

from continuation.errors import ModelError
from continuation.model.model import Model
from continuation.results.verdicts import Threshold, ThresholdStudy, Verdicts
from continuation.studies.checks.computations import Computations, Progress
from continuation.studies.checks.entries import Entry, read_entries
from continuation.studies.checks.judging import judge


def threshold_study(
    model: Model, *, cycles: bool, progress: Progress | None = None
) -> ThresholdStudy:
    """The diagram over each of the model's ranges, with the verdicts on its rows and thresholds."""
    file = model.name or "The model"
    if not model.ranges:
        raise ModelError(f"{file} has no [ranges], so there is no diagram to compute.")
    entries = [entry for entry in read_entries(model, file) if _in_table(model, entry)]
    computations = Computations(progress)
    diagrams = {
        name: computations.diagram(model, {name: ends}, cycles=cycles)
        for name, ends in model.ranges.items()
    }
    judged = [judge(entry, computations) for entry in entries]
    thresholds = tuple(
        Threshold(name, point, tuple(v for j in judged if j.point is point for v in j.verdicts))
        for name, diagram in diagrams.items()
        for point in diagram.special()
    )
    regimes = {name: diagram.regimes() for name, diagram in diagrams.items()}
    verdicts = Verdicts(model, tuple(verdict for each in judged for verdict in each.verdicts))
    return ThresholdStudy(model, diagrams, regimes, thresholds, verdicts)


def _in_table(model: Model, entry: Entry) -> bool:
    """Whether it prints a row or the place of a threshold in one of those diagrams."""
    if len(entry.over) != 1 or not entry.over.items() <= model.ranges.items():
        return False
    same = (entry.model.parameters, entry.model.start) == (model.parameters, model.start)
    placed = any(claim.printed and claim.expression in entry.over for claim in entry.claims)
    return same and bool(entry.between or placed)
