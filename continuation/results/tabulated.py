"""The ways out that branches and diagrams share. Each looks up its edge only when called."""

from os import PathLike
from typing import TYPE_CHECKING, Any, cast

from continuation.display import Displayed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from continuation.results.branch import Branch
    from continuation.results.diagram import Diagram


class Tabulated(Displayed):
    def plot(self, name: str | None = None, **options: Any) -> "Axes":
        """Draw a state or quantity over the parameter, or a plane of two. Takes `ax=`."""
        from continuation.edges.plots import plot

        return plot(cast("Branch | Diagram", self), name, **options)

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write a table with one row for each point."""
        from continuation.edges.export import to_csv

        to_csv(self, path)

    def to_dataframe(self) -> Any:
        """The same table for pandas."""
        from continuation.edges.export import to_dataframe

        return to_dataframe(self)
