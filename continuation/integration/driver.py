"""A run that can be watched step by step."""

import numpy as np

from continuation.arrays import Floats
from continuation.integration.flight import Flight, columns
from continuation.integration.past import Dense, History
from continuation.model.model import Model
from continuation.results.trajectory import Trajectory


class Driver:
    def __init__(
        self, model: Model, span: tuple[float, float], history: History, tolerance: float, _: str
    ) -> None:
        self._flight = Flight(model, history, tolerance, origin=span[0], coarseness=0.0)
        self.time, self.end = span

    def run(self, _: Floats) -> Trajectory:
        flight, blocks = self._flight, list[Floats]()
        while self.time < self.end and flight.stop is None:
            blocks += flight.blocks(1, self.end)
            self.time = flight.time
            self._accept(self.time, flight.state, np.asarray, flight.steps)
        notes = (flight.note,) if flight.stop else ()
        return Trajectory(flight.model, *columns(blocks), notes)

    def _accept(self, end: float, state: Floats, dense: Dense, count: int) -> bool:
        return True
