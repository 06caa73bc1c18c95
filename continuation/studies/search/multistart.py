"""Newton's method from many starts, with the roots already known deflated.

Deflation solves m(x) f(x) = 0 with m = Π (1 + 1/‖x - r‖²) over the known roots r (Farrell,
Birkisson and Funke). Its Newton step is that of f divided by 1 - δ·∇log m.
"""

import math

import numpy as np

from continuation.arrays import Floats, Integers
from continuation.jit import kernel
from continuation.model.evaluation.interpreter import run
from continuation.studies.search.narrowing import invert
from continuation.studies.search.sizes import SMALL
from continuation.studies.search.system import System

_ITERATIONS = 60
_CONVERGED = 1e-11
_STALLED = 1e-5  # the steps at a multiple root get no shorter than about this
_SAME = 1e-7
_DEFLATED = 0.1  # of a natural size: the least radius over which a known root repels
_SHIFT = 1e-7  # about √ε: makes a singular Jacobian regular, and changes a step least
_ARRIVING, _WANDERING, _ESCAPED = 1e-3, 1e-2, 1e15  # steps: not deflated; given up if late; lost
_DECADES, _REACH = (-2.0, 0.5), (2.0, 8.0)  # starts: units beside the natural size; asinh of extent
_FAR = 1e150  # stands for an open side


@kernel
def _deflation(x: Floats, step: Floats, sizes: Floats, roots: Floats) -> tuple[float, float]:
    """δ·∇log m, and the distance to the nearest known root."""
    slope, nearest = 0.0, math.inf
    for k in range(len(roots)):
        square, along = 0.0, 0.0
        for j in range(len(sizes)):
            unit = abs(roots[k, j]) + _DEFLATED * sizes[j]
            gap = (x[j] - roots[k, j]) / unit
            square += gap * gap
            along += gap * step[j] / unit
        slope -= 2.0 * along / (square * (1.0 + square))
        nearest = min(nearest, square)
    return slope, math.sqrt(nearest)


@kernel
def _inverted(x: Floats, outputs: Integers, sizes: Floats, matrix: Floats, inverse: Floats) -> bool:
    """Invert the Jacobian; if it is singular, as on a line of equilibria, a shifted one."""
    n = len(sizes)
    for shift in (0.0, _SHIFT):
        for i in range(n):
            reach = 0.0
            for j in range(n):
                matrix[i, j] = x[outputs[i, j]]
                reach += abs(matrix[i, j]) * sizes[j]
            matrix[i, i] += shift * (reach if reach > 0.0 else 1.0) / sizes[i]
        if invert(matrix, sizes, inverse):
            return True
    return False


@kernel
def _converge(
    code: Integers, x: Floats, outputs: Integers, sizes: Floats, roots: Floats, deflate: bool
) -> tuple[bool, int]:
    """Iterate on the states in the registers `x`: whether a new root was met, and the cost.

    Row i of `outputs` holds the registers of the gradient of equation i, then of its value.
    """
    n = len(sizes)
    matrix, inverse, step = np.empty((n, n)), np.empty((n, n)), np.zeros(n)
    length = last = math.inf
    for iteration in range(1, 2 * _ITERATIONS):
        run(code, x)
        residual = 0.0
        for i in range(n):
            residual += abs(x[outputs[i, n]])
        if not residual < math.inf and iteration > 1:  # undefined here: go half way back
            for j in range(n):
                step[j] *= 0.5
                x[j] -= step[j]
            continue
        if residual == 0.0 or not _inverted(x, outputs, sizes, matrix, inverse):
            return residual == 0.0 and _deflation(x, step, sizes, roots)[1] > _SAME, iteration
        last, length, stride = length, 0.0, 0.0
        for i in range(n):
            step[i] = 0.0
            for j in range(n):
                step[i] -= inverse[i, j] * x[outputs[j, n]]
            length = max(length, abs(step[i]) / (abs(x[i]) + SMALL * sizes[i]))
            stride = max(stride, abs(step[i]) / (abs(x[i]) + sizes[i]))
        slope, nearest = _deflation(x, step, sizes, roots)
        scale = 1.0 / (1.0 - slope) if deflate and length > _ARRIVING else 1.0
        scale /= max(1.0, 0.5 * abs(scale) * stride)
        for j in range(n):
            step[j] *= scale
            x[j] += step[j]
        if length < _CONVERGED or last <= length < _STALLED:
            return nearest > _SAME, iteration
        if not stride < _ESCAPED or (
            iteration > _ITERATIONS // 2 and length > _WANDERING and length >= last
        ):
            break
    return False, iteration


def iteration_cost(size: int, operations: int) -> int:
    """One Newton iteration, in the time of an operation on intervals."""
    return operations // 4 + size**3 // 16 + size**2 + 10


def multistart(system: System, starts: Floats, known: Floats, budget: float) -> Floats:
    """Points at which Newton's method came to rest, other than the known roots."""
    n, tape = system.size, system.tape
    count = len(tape.outputs) // (n + 1)
    outputs = np.column_stack([tape.outputs[count:].reshape(count, n), tape.outputs[:count]])
    roots = np.concatenate([known, np.empty((len(starts), n))])
    iterations = int(budget / iteration_cost(n, len(tape.code)))
    registers = tape.registers(system.inputs)
    total = _from_each(
        tape.code,
        registers,
        outputs[system.rows],
        system.sizes,
        starts,
        roots,
        len(known),
        iterations,
    )
    return roots[len(known) : total]


@kernel
def _from_each(
    code: Integers,
    x: Floats,
    outputs: Integers,
    sizes: Floats,
    starts: Floats,
    roots: Floats,
    count: int,
    iterations: int,
) -> int:
    """Add to the first `count` roots. Every other start is deflated, again while that pays."""
    for index in range(len(starts)):
        found, deflate = True, index % 2 == 1
        while found and count < len(roots) and iterations > 0:
            for j in range(len(sizes)):
                x[j] = starts[index, j]
            found, spent = _converge(code, x, outputs, sizes, roots[:count], deflate)
            iterations -= spent
            if found:
                for j in range(len(sizes)):
                    roots[count, j] = x[j]
                count, deflate = count + 1, True
    return count


def spread_starts(system: System, limits: Floats, unsettled: Floats, count: int) -> Floats:
    """The model's start, then points of the unsettled boxes and of the whole box in turn.

    Their sizes range over several decades round the natural ones, and some lie on edges.
    """
    n, sizes, model = system.size, system.sizes, system.field.model
    random = np.random.default_rng(0)
    boxes = np.repeat(limits[None], count, axis=0)
    if len(unsettled):
        boxes[::3] = unsettled[
            random.permutation(max(count, len(unsettled)))[: len(boxes[::3])] % len(unsettled), :n
        ]
    unit = sizes * 10.0 ** random.uniform(*_DECADES, (count, n))
    low, high = np.arcsinh(np.clip(boxes, -_FAR, _FAR) / unit[..., None]).transpose(2, 0, 1)
    reach = random.uniform(*_REACH, (count, 1))
    low = np.where(np.isinf(boxes[..., 0]), np.minimum(high, 0.0) - reach, low)
    high = np.where(np.isinf(boxes[..., 1]), np.maximum(low, 0.0) + reach, high)
    starts = unit * np.sinh(low + random.random((count, n)) * (high - low))
    on_edge = random.random((count, n)) < 0.5 * (np.arange(count)[:, None] % 6 == 2)
    starts = np.where(on_edge, 0.0, starts)
    starts[0] = [
        model.start.get(name, size) for name, size in zip(model.states, sizes, strict=True)
    ]
    starts[1] = 0.0
    return np.asarray(np.clip(starts, limits[:, 0], limits[:, 1]))
