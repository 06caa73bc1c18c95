"""Collocation for ordinary differential equations, by condensation.

The multipliers are checked against Liouville's formula, Σ log μ = ∫ trace J dt. In the plane that
formula is the one nontrivial multiplier.
"""

import math
from functools import lru_cache, partial

import numpy as np
from scipy.linalg.lapack import dgesv

from continuation.arrays import Floats, Integers
from continuation.collocation import condensation
from continuation.collocation.conditions import Reset, Rows
from continuation.collocation.floquet import first_frame, log_multipliers
from continuation.collocation.grid import Grid, Rule
from continuation.collocation.scheme import ACCURATE, Analysis, determinant
from continuation.collocation.stability import absolute_error
from continuation.collocation.stiffness import NEGLIGIBLE, reach
from continuation.jit import kernel
from continuation.linalg.lanes import LANES
from continuation.model.evaluation.interpreter import run_lanes
from continuation.model.field import Field

_ROUNDING = 1e-6  # a state this far below the terms that drive it has few digits left to resolve
_DRIVEN = 0.01  # likewise for a perturbation, against those of the states that drive it
_SMALL = -7.0  # a log multiplier in which a relative error of _SLIGHT does not matter
_SLIGHT = 0.01
_TRACE_CHECK = 1e-5  # the relative defect of Liouville's formula that well resolved modes leave
_LARGEST_EXPONENT = 700.0


@kernel
def _survey(
    u: Floats, registers: Floats, outputs: Integers, entries: Integers, durations: Floats,
    weights: Floats, scale: Floats, velocity: Floats, floor: Floats, units: Floats,
    stiffness: Floats,
) -> float:  # fmt: skip
    """∫ trace J dt; and for each interval h·(spectral radius), roughly, and the rounding floor.

    `velocity` receives f at the mesh points of u, which has moved since the registers were filled.
    `units` receives the scales, raised where a state hardly moves though its perturbations do.
    A row of `entries` holds an entry's row; its state, or its parameter counted from the end of u;
    and the registers of itself, of its mirror image or -1, and of that state or parameter.
    """
    states, count = floor.shape
    nodes = len(weights)
    trace, middle = np.zeros(count), nodes // 2
    squares, damping = np.zeros((states, count)), np.zeros((states, count))
    for e in range(len(entries)):
        row, column, source, mirror = entries[e, 0], entries[e, 1], entries[e, 2], entries[e, 3]
        for i in range(count):
            now = u[column] if column < 0 else u[column * nodes * count + i]
            velocity[row, i] += registers[source, 0, i] * (now - registers[entries[e, 4], 0, i])
        for i in range(count if column >= 0 else 0):
            floor[row, i] += abs(registers[source, middle, i] * registers[column, middle, i])
        for i in range(count if 0 <= column != row else 0):
            units[row, i] += abs(registers[source, middle, i]) * scale[column, i]
        for i in range(count if mirror >= 0 else 0):
            first = abs(registers[source, 1, i] * registers[mirror, 1, i])
            last = abs(registers[source, nodes - 1, i] * registers[mirror, nodes - 1, i])
            squares[row, i] += max(first, last)
        for j in range(1, nodes if row == column else 0):
            for i in range(count):
                trace[i] += weights[j] * registers[source, j, i]
                damping[row, i] = abs(registers[source, middle, i])
    total = 0.0
    for i in range(count):
        total += trace[i] * durations[i]
        largest = summed = 0.0  # Σ λ² = Σ Jₐᵦ Jᵦₐ, which counts many modes in a large model
        for k in range(states):
            largest, summed = max(largest, squares[k, i]), summed + squares[k, i]
            velocity[k, i] += registers[outputs[k], 0, i]
            memory = durations[i] / (1.0 + damping[k, i] * durations[i])
            floor[k, i] *= _ROUNDING * memory
            units[k, i] = max(scale[k, i], _DRIVEN * memory * units[k, i])
        stiffness[i] = math.sqrt(min(summed, 3.0 * largest)) * durations[i]
    return total


class _Room:
    """The work arrays for grids of one shape."""

    def __init__(
        self, field: Field, shape: tuple[int, int, int], pins: int, dense: int, normals: int
    ) -> None:
        (n, nodes, count), free = shape, len(field.free)
        sides, extras, size = n + free + 2, pins + free, n * (nodes - 1)
        tape = field.jacobian_tape.tape
        self.lanes = tape.registers(field.pack(np.zeros((n + free, nodes * count))))
        self.registers = self.lanes.reshape(-1, nodes, count)
        self.states, self.free = self.lanes[:n].reshape(-1), self.lanes[n : n + free].T
        self.residual = np.zeros(shape)
        spare = np.empty((size * (size + sides) + 1) * LANES)
        skip = -spare.ctypes.data // 8 % LANES  # so that no row straddles two cache lines
        self.work = spare[skip : skip + len(spare) - LANES].reshape(-1, LANES)
        self.response = np.zeros((n, nodes, sides, count))
        self.response[range(n), 0, range(n)] = 1.0
        self.transfer = np.empty((n, sides, count))
        self.borders = np.empty((1 + dense, sides, count))
        self.saved = np.empty((count, n, 3 * n + extras + 1 + pins + dense))
        self.tail = np.zeros((pins + dense, extras + 1))
        order = 2 * n + extras
        self.small = np.zeros((order, order + 1 + normals))
        self.matrix, self.sides = self.small[:, :order], self.small[:, order:]


class OrdinaryScheme:
    """The `Scheme` of an ODE."""

    most_pins = 24

    def __init__(self, field: Field) -> None:
        self._field, n = field, field.size
        self._tape, self._rows, self._columns = field.jacobian_tape
        outputs = self._tape.outputs
        places = zip(self._rows.tolist(), self._columns.tolist(), strict=True)
        register = dict(zip(places, outputs[n:].tolist(), strict=False))
        width = len(field.arguments)
        entries = [
            (i, j if j < n else j - width, r, register.get((j, i), -1), j)
            for (i, j), r in register.items()
        ]
        self._entries = np.array(entries, dtype=np.int64).reshape(-1, 5)
        self._frame = first_frame(n)
        self._rooms = lru_cache(3)(partial(_Room, field))

    def _evaluated(self, u: Floats, grid: Grid, dense: int, normals: int) -> _Room:
        """The room for this grid, with the field and its Jacobian at every node."""
        room = self._room = self._rooms(grid.shape, grid.pins, dense, normals)
        room.states[:] = u[: grid.size]
        room.free[:] = grid.free(u)
        run_lanes(self._tape.code, room.lanes)
        return room

    def linearise(
        self, u: Floats, grid: Grid, scale: Floats, rows: Rows, normals: Floats,
        forcing: Floats | None = None,
    ) -> Floats | None:  # fmt: skip
        integrals = rows.integrals
        dense = normals if integrals is None else np.vstack([integrals[:, :-1], normals])
        room = self._evaluated(u, grid, len(dense), len(normals))
        values, outputs, rule = grid.values(u), self._tape.outputs, grid.rule
        durations = self._durations = grid.durations(u)
        if forcing is None:
            forcing = room.residual
            condensation.residuals(values, room.registers, outputs, durations, rule.slopes, forcing)
        self._sign = condensation.condense(
            room.registers, outputs, self._rows, self._columns, durations, rule.slopes, forcing,
            room.work, room.response,
        )  # fmt: skip
        condensation.contract(
            values, room.response, rule.ends, rows.windows, dense, rows.last, room.transfer,
            room.borders,
        )  # fmt: skip
        for reset in rows.resets:
            _pass_through(reset, u, grid, room.transfer[:, :, reset.interval])
        tail, pins = room.tail, grid.pins
        tail[:pins], tail[pins:, :-1], tail[pins:, -1] = rows.timing, dense[:, grid.size :], 0.0
        if integrals is not None:
            tail[pins : pins + len(integrals), -1] = integrals[:, -1]
        self._eliminated = condensation.fold_chain(
            room.transfer, room.borders, rows.closing, scale, grid.segment, grid.window, tail,
            room.saved, room.small,
        )  # fmt: skip
        self._factors, self._pivots, solved, singular = dgesv(room.matrix, room.sides)
        if singular or not math.isfinite(self._eliminated[1]):
            return None
        vectors = np.empty((1 + len(normals), len(u)))
        condensation.unfold(
            solved.T, room.saved, room.tail, room.borders, room.response, scale, grid.segment,
            grid.window, vectors,
        )  # fmt: skip
        return vectors

    def analyse(self, u: Floats, grid: Grid, scale: Floats) -> Analysis:
        room, field = self._room, self._field
        velocity, floor, units = np.zeros((3, *scale.shape))
        stiffness = np.empty(grid.count)
        trace = _survey(
            u, room.registers, self._tape.outputs, self._entries, self._durations,
            grid.rule.weights, scale, velocity, floor, units, stiffness,
        )  # fmt: skip
        artificial = [-law.rate * grid.period(u) for law in field.laws]
        trace -= sum(artificial)
        logs: list[complex]
        doubts: list[float]
        sweeps = 0
        if not grid.closed:
            logs, doubts, pieces = [], [], None
        elif field.size - len(artificial) == 2:
            logs, doubts, pieces = [complex(trace)], [0.0], None
        else:
            logs, doubts, sweeps = log_multipliers(room.transfer, units, velocity, self._frame)
            for value in artificial:
                nearest = int(np.argmin(abs(np.array(logs) - value)))
                del logs[nearest], doubts[nearest]
            defect = trace - sum(log.real for log in logs)
            astray = abs(defect) > _TRACE_CHECK * max(1.0, abs(trace))
            if astray:
                shares = _shared_out(logs, defect)
                if not _fit_trace(logs, defect, grid.rule):
                    doubts = list(map(max, doubts, shares))
            failed = astray or absolute_error(logs, doubts) > ACCURATE
            longest, pieces = reach(grid.rule.degree), None
            if failed or stiffness.max() > longest:
                pieces = np.maximum(stiffness / longest, 2.0 if failed else 1.0)
        sign, size = determinant(self._factors, self._pivots)
        sign, size = sign * self._sign * self._eliminated[0], size + self._eliminated[1]
        return Analysis(logs, doubts, sign, size, floor, pieces=pieces, sweeps=sweeps)


def _pass_through(reset: Reset, u: Floats, grid: Grid, transfer: Floats) -> None:
    """Turn the response of an interval's end into that of its image under a reset."""
    n, following = len(transfer), grid.values(u)[:, 0, reset.interval + 1]
    transfer[:, -1] -= grid.end(u, reset.interval) - following
    transfer[:] = reset.derivative[:, :n] @ transfer
    transfer[:, n + 1 : -1] += reset.derivative[:, n:]
    transfer[:, -1] += reset.image - following


def _shared_out(logs: list[complex], defect: float) -> list[float]:
    """The relative errors of the multipliers, if each logarithm is wrong in proportion."""
    sizes = [max(abs(log.real), _TRACE_CHECK) for log in logs]
    exponents = [abs(defect) * size / sum(sizes) for size in sizes]
    return [math.expm1(min(exponent, _LARGEST_EXPONENT)) for exponent in exponents]


def _fit_trace(logs: list[complex], defect: float, rule: Rule) -> bool:
    """Give the smallest multiplier what the trace lacks, and say whether that settles the matter.

    Collocation damps too little where it is stiff, and nearly all the error is in the fastest mode.
    """
    least = min(log.real for log in logs)
    slight = least < _SMALL and abs(defect) < -_SLIGHT * least
    if not (slight or (defect < 0 and least < -1)):
        return False
    smallest = [index for index, log in enumerate(logs) if log.real == least]
    for index in smallest:
        logs[index] += defect / len(smallest)
    if len(smallest) == 1 and sum(log.imag == math.pi for log in logs) % 2:
        last = logs[smallest[0]]  # the product of all is positive
        logs[smallest[0]] = complex(last.real, math.pi - last.imag)
    return slight or (rule.damps and least < NEGLIGIBLE)
