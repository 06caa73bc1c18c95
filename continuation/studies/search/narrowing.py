"""Two ways to shrink a box without losing a root: propagation, and an interval Newton step.

The Newton step is that of Hansen and Sengupta. With m the middle of the box X and C the inverse
of the middle of the Jacobian J(X), every root satisfies  C J(X) (x - m) = -C f(m),  and one sweep
of Gauss-Seidel solves this for each xᵢ. If the result lies strictly inside X, then X holds exactly
one root. If I - C J(X) is a contraction, it holds at most one.
"""

import math

import numpy as np

from continuation.arrays import Floats, Integers
from continuation.jit import kernel
from continuation.model.evaluation.intervals import TINY, ULP, add, factor, meet, multiply, subtract
from continuation.model.evaluation.intervals_tape import contract, enclose
from continuation.studies.search.system import PINNED, Program

# What a Newton step shows, each from NARROWED on implying those before it.
NO_ROOT, NO_STEP, NARROWED, AT_MOST_ONE, EXACTLY_ONE = range(5)
_LARGEST = 1e150  # products of two such numbers are finite
_CONTRACTING = 0.9  # below 1 by more than the rounding of the test


@kernel
def propagate(program: Program, box: Floats) -> bool:
    """Shrink the box to what each equation allows by itself. False if nothing is left."""
    registers = program.registers
    for i in range(len(box)):
        registers[i, 0], registers[i, 1] = box[i, 0], box[i, 1]
    enclose(program.code, program.zero_rows, registers)
    needed = np.zeros(len(registers), np.bool_)
    for output in program.zeros:
        if not registers[output, 0] <= 0.0 <= registers[output, 1]:
            return False
        if program.varying[output]:
            registers[output, 0], registers[output, 1], needed[output] = 0.0, 0.0, True
    if not contract(program.code, program.zero_rows, registers, program.varying, needed):
        return False
    for i in range(len(box)):
        box[i, 0], box[i, 1] = registers[i, 0], registers[i, 1]
    return True


@kernel
def invert(matrix: Floats, sizes: Floats, inverse: Floats) -> bool:
    """Gauss-Jordan elimination, pivoting as if states and equations were of size 1.

    The leading square of `matrix` is destroyed. False if it is singular or not finite.
    """
    n = len(sizes)
    for i in range(n):
        reach = 0.0
        for j in range(n):
            reach += abs(matrix[i, j]) * sizes[j]
        if not 0.0 < reach < math.inf:
            return False
        for j in range(n):
            matrix[i, j] /= reach
            inverse[i, j] = 1.0 / reach if i == j else 0.0
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if abs(matrix[i, k]) > abs(matrix[best, k]):
                best = i
        scale = 1.0 / matrix[best, k]
        if not abs(scale) < math.inf:
            return False
        for j in range(n):
            matrix[best, j], matrix[k, j] = matrix[k, j], matrix[best, j] * scale
            inverse[best, j], inverse[k, j] = inverse[k, j], inverse[best, j] * scale
        for i in range(n):
            weight = matrix[i, k]
            if i != k and weight != 0.0:
                for j in range(n):
                    matrix[i, j] -= weight * matrix[k, j]
                    inverse[i, j] -= weight * inverse[k, j]
    return True


@kernel
def _linearise(
    program: Program, rows: Integers, box: Floats, middle: Floats, reach: Floats
) -> bool:
    """[J(X), f(m)] as middle ± reach, with m left in the registers. False unless all is finite.

    The reach includes the rounding errors of a product with a matrix.
    """
    n, registers = len(rows), program.registers
    for i in range(len(box)):
        registers[i, 0], registers[i, 1] = box[i, 0], box[i, 1]
    if not enclose(program.code, program.slope_rows, registers):
        return False
    for j in range(n + 1):
        if j == n:
            for i in range(n):
                registers[i, 0] = registers[i, 1] = box[i, 0] + 0.5 * (box[i, 1] - box[i, 0])
            enclose(program.code, program.value_rows, registers)
        for i in range(n):
            if rows[i] == PINNED or (j < n and rows[j] == PINNED):
                middle[i, j], reach[i, j] = 1.0 * (i == j), 0.0
                continue
            source = program.values[rows[i]] if j == n else program.slopes[rows[i], j]
            low, high = registers[source, 0], registers[source, 1]
            middle[i, j] = 0.5 * (low + high)
            reach[i, j] = 0.5 * (high - low) + (n + 4) * ULP * (abs(low) + abs(high))
            if not reach[i, j] < _LARGEST:
                return False
    return True


@kernel
def newton_step(program: Program, rows: Integers, sizes: Floats, box: Floats, work: Floats) -> int:
    """Shrink a bounded box. `work` is 4 × n × (n + 1), and keeps J(X) as work[0] ± work[1]."""
    n, registers = len(rows), program.registers
    middle, reach, scratch, inverse = work[0], work[1], work[2], work[3]
    if not _linearise(program, rows, box, middle, reach):
        return NO_STEP
    for i in range(n):
        for j in range(n):
            scratch[i, j] = middle[i, j]
    if not invert(scratch, sizes, inverse):
        return NO_STEP
    inside = contracting = True
    for i in range(n):
        if rows[i] == PINNED:
            continue
        rest, diagonal, spread = (0.0, 0.0), (0.0, 0.0), 0.0
        for j in range(n + 1):
            centre, radius = 0.0, TINY
            for k in range(n):
                centre += inverse[i, k] * middle[k, j]
                radius += abs(inverse[i, k]) * reach[k, j]
            if not radius < math.inf:
                return NO_STEP
            entry = add((centre, centre), (-radius, radius))
            if j < n:
                spread += (abs(centre - 1.0 * (i == j)) + radius) * sizes[j]
            if j == i:
                diagonal = entry
                continue
            if j < n:
                offset = subtract((box[j, 0], box[j, 1]), (registers[j, 0], registers[j, 0]))
                entry = multiply(entry, offset)
            rest = subtract(rest, entry)
        side, centred = (box[i, 0], box[i, 1]), (registers[i, 0], registers[i, 0])
        image = meet(side, add(centred, factor(rest, diagonal, subtract(side, centred))))
        if not image[0] <= image[1]:
            return NO_ROOT
        inside &= side[0] < image[0] and image[1] < side[1] and diagonal[0] > 0.0
        contracting &= spread < _CONTRACTING * sizes[i]
        box[i, 0], box[i, 1] = image
    return EXACTLY_ONE if inside else AT_MOST_ONE if contracting else NARROWED
