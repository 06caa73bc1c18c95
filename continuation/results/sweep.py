"""The thresholds of a model at many values of its other parameters."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from continuation.arrays import Floats
from continuation.conveniences import Displayed, Tabulated
from continuation.errors import UnknownNameError, suggest
from continuation.model.language.syntax import clean_name
from continuation.model.model import Model
from continuation.results.kinds import Kind

COMPLETE, INCOMPLETE, FAILED, PENDING = "complete", "incomplete", "failed", "pending"


def own_heading(heading: str, users: Collection[str]) -> str:
    """The heading of one of our columns. It gives way to a user's name that is the same."""
    return own_heading(f"ct.{heading}", users) if heading in users else heading


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Displayed, Tabulated):
    """What a diagram over `over` found for each sample. `sweep[name]` is a column of `columns()`.

    samples   parameter: its value in each sample
    status    of each sample: "complete", "incomplete", "failed", or "pending" if not yet run
    messages  for each sample, why it is incomplete or failed
    located   one entry for each special point: its "sample", "kind", "error", coefficients, ...
    places    the free parameters and the states at those points
    """

    model: Model
    over: Mapping[str, tuple[float, float]]
    samples: Mapping[str, Floats]
    status: tuple[str, ...]
    messages: tuple[str, ...]
    located: Mapping[str, NDArray[Any]]
    places: Mapping[str, Floats]
    settings: Mapping[str, Any]

    def __len__(self) -> int:
        """The number of samples."""
        return len(self.status)

    @property
    def complete(self) -> bool:
        return all(status == COMPLETE for status in self.status)

    @property
    def notes(self) -> tuple[str, ...]:
        """A sentence for each way in which samples fell short."""
        notes = []
        for status, count in Counter(self.status).items():
            first = self.status.index(status)
            cause = f" The first is sample {first}: {self.messages[first]}" * (status != PENDING)
            if status != COMPLETE:
                notes.append(f"{count} of {len(self)} samples: {status}.{cause}")
        return tuple(notes)

    def columns(self) -> dict[str, NDArray[Any]]:
        """The tidy table: a row for each special point, and a blank one for a sample with none."""
        bare = np.setdiff1d(np.arange(len(self)), self.located["sample"])
        owners = np.concatenate([self.located["sample"], bare])
        order = np.argsort(owners, kind="stable")
        sample = owners[order]

        def padded(column: NDArray[Any]) -> NDArray[Any]:
            blank = np.full(len(bare), "" if column.dtype.kind == "U" else np.nan)
            return np.concatenate([column, blank])[order]

        def own(heading: str) -> str:
            return own_heading(heading, {*self.samples, *self.places})

        found = {own(key): padded(each) for key, each in self.located.items() if key != "sample"}
        return {
            own("sample"): sample,
            **{name: values[sample] for name, values in self.samples.items()},
            own("status"): np.array(self.status)[sample],
            own("kind"): found.pop(own("kind")),
            **{name: padded(values) for name, values in self.places.items()},
            **found,
            own("message"): np.array(self.messages)[sample],
        }

    def __getitem__(self, name: str) -> NDArray[Any]:
        columns, name = self.columns(), clean_name(str(name))
        if name not in columns:
            raise UnknownNameError(f"The table has no column {name!r}. {suggest(name, columns)}")
        return columns[name]

    def threshold(self, kind: str, index: int = 0) -> Floats:
        """For each sample, the first free parameter at its index-th point of a kind, or NaN."""
        chosen = self.located["kind"] == str(Kind(kind))
        values, owners = self.places[next(iter(self.over))][chosen], self.located["sample"][chosen]
        edges = np.searchsorted(owners, np.arange(len(self) + 1))
        rows = (edges[:-1] if index >= 0 else edges[1:]) + index
        present = (edges[:-1] <= rows) & (rows < edges[1:])
        return np.append(values, np.nan)[np.where(present, rows, -1)]

    def __repr__(self) -> str:
        head = f"Sweep of {len(self)} samples of {', '.join(self.samples)}"
        head += f", over {' and '.join(self.over)}{'' if self.complete else ', INCOMPLETE'}"
        kinds = Counter(self.located["kind"].tolist())
        lines = [f"  {count} {kind} points" for kind, count in kinds.items()]
        return "\n".join([head, *lines, *(f"  Note: {note}" for note in self.notes)])
