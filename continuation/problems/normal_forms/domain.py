"""Hopf points on an edge of the domain."""

import numpy as np

from continuation.model.field import Field
from continuation.problems.normal_forms.expansion import STRUCTURAL_ZERO, Expansion
from continuation.results.point import Point, domain_limits


def swings_across_edge(hopf: Point) -> bool:
    """Whether its cycles leave the domain at once, as those of delayed infection do at I = 0."""
    on_edge = np.logical_or(*(hopf.state == side for side in domain_limits(hopf.base)))
    if not on_edge.any():
        return False
    field = Field(hopf.base, tuple(hopf.free))
    expansion = Expansion(field, np.array([*hopf.state, *hopf.free.values()]))
    q = expansion.null_vectors(1j * hopf.coefficients["omega"])[0]
    return not (abs(q[on_edge]) < STRUCTURAL_ZERO).all()
