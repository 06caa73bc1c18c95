"""Pictures of results, in the conventions of the field."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from continuation.errors import ArgumentError
from continuation.pictures.plots.choice import Drawable, scene_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["plot"]


def plot(
    result: Drawable | Sequence[Drawable],
    name: str | Sequence[str] | None = None,
    *,
    ax: "Axes | None" = None,
    x: str | None = None,
    title: str | None = None,
    infeasible: bool = False,
    labels: bool = True,
    legend: bool = True,
) -> "Axes":
    """Draw a result, or a list of results together, and return the axes.

    name        the vertical axis: a state or defined quantity; on a branch also a parameter,
                "period", "R0" or a coefficient; "multipliers" for a cycle; a list, against time
    ax          the axes to draw on; without them, a new pyplot figure
    x           the horizontal axis, if not the free parameter or time
    infeasible  also draw, in grey, what lies outside the model's domain
    labels      write names beside special points and curves
    """
    from matplotlib.axes import Axes

    from continuation.pictures.plots import legends, render

    if ax is not None and not isinstance(ax, Axes):
        raise ArgumentError(f"ax must be one Matplotlib Axes, not a {type(ax).__name__}.")
    drawn = 0 if ax is None else sum(line.get_linestyle() != "None" for line in ax.lines)
    scene = scene_of(result, name, x, infeasible=infeasible, drawn=drawn)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").add_subplot()
    render.draw(scene, ax, labels=labels)
    if title is not None:
        render.write_title(ax.set_title(""), str(title), ax.bbox.width / ax.figure.dpi)
    if legend:
        legends.add_legend(ax)
    return ax
