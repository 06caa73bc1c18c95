"""The solutions of a diagram at one value of its parameter."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from continuation.core.settings import Settings, read_axes
from continuation.errors import StartError
from continuation.model.field import Field
from continuation.problems.cycles.run import family
from continuation.problems.equilibria.steady import equilibrium_point, newton
from continuation.results.diagram import Diagram
from continuation.results.point import Point


def solutions_at(diagram: Diagram, values: dict[str, float]) -> Iterator[Point]:
    ((name, value),) = values.items()
    for branch in diagram.branches:
        offsets = branch[name] - value
        for index in np.flatnonzero(offsets[:-1] * offsets[1:] <= 0).tolist():
            a, b = branch[index], branch[index + 1]
            if branch.kind == "equilibria":
                field = Field(diagram.model.with_parameters(values), [name])
                share = offsets[index] / (offsets[index] - offsets[index + 1] or 1.0)
                state = newton(field, a.state + share * (b.state - a.state))
                if state is not None:
                    yield equilibrium_point(field, state)
                continue
            with suppress(StartError):
                axes = read_axes(diagram.over, [1], values)
                start = a if a.kind == "regular" and index else b
                yield from family(start, Settings(axes, max_steps=12)).special("marked")
