"""Methods of models and results that reach into later layers, each only when it is called.

This is the one file that may import from a later layer.
"""

from os import PathLike
from typing import TYPE_CHECKING, Any, cast

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Displayed:
    """Rich display in Jupyter."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        from continuation.pictures.notebook import html

        return html(self)


class Plotted:
    __slots__ = ()

    def plot(self, name: str | None = None, **options: Any) -> "Axes":
        """Draw this, as `plot(self, name, ...)` does. Takes `ax=`, and `x=` for a phase plane."""
        from continuation.pictures.plots import plot

        return plot(cast(Any, self), name, **options)


class Tabulated:
    __slots__ = ()

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write a table with one row for each point, or for each sample of a sweep."""
        from continuation.files.export import to_csv

        to_csv(self, path)

    def to_dataframe(self) -> Any:
        """The same table for pandas."""
        from continuation.files.export import to_dataframe

        return to_dataframe(self)


def solutions_at(diagram: Any, values: Any, infeasible: bool) -> list[Any]:
    from continuation.studies.diagram.slices import solutions_at

    return solutions_at(diagram, values, infeasible)
