"""Pictures as files: of results, and of the figures that a model file lists for its paper."""

from continuation.edges.figures.paper import paper_figures
from continuation.edges.figures.sheet import save_figure

__all__ = ["paper_figures", "save_figure"]
