"""Pictures as files: of results, and of the figures that a model file lists for its paper."""

from continuation.pictures.figures.paper import paper_figures
from continuation.pictures.figures.sheet import save_figure

__all__ = ["paper_figures", "save_figure"]
