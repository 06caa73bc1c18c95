"""Linear conservation laws: rows L with L·f = 0 at every state."""

from collections.abc import Sequence
from dataclasses import dataclass

from continuation.model.model import Model


@dataclass(frozen=True)
class Law:
    """Σ weight·state is constant, with the value `total`; `name` can be a free parameter.

    `weights` pairs state indices with their weights. The `pivot` state is in no other law and has
    weight 1. `rate` is a typical rate of the model, the same for all its laws.
    """

    name: str
    weights: tuple[tuple[int, float], ...]
    pivot: int
    total: float
    rate: float


def conservation_laws(model: Model, free: Sequence[str] = ()) -> tuple[Law, ...]:
    """The laws that hold at the model's parameter values, whatever the values of `free`."""
    return ()
