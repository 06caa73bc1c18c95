"""Branch and prune: split a box until each part is shown to hold no root, or is tiny.

Boxes are taken first in, first out, so that one stubborn spot cannot use up the budget before the
rest has been looked at. A switch that may change sign in a box splits it into its three modes.
"""

import math

import numpy as np

from continuation.arrays import Floats, Integers
from continuation.jit import kernel
from continuation.model.evaluation.rounding import TINY
from continuation.studies.search.narrowing import NO_ROOT, NO_STEP, newton_step, propagate
from continuation.studies.search.system import Program, System

TINY_RELATIVE = 1e-9  # a side is tiny below this much of its value,
TINY_ABSOLUTE = 1e-13  # plus this much of the state's natural size
_FAR = 1e40  # natural sizes, beyond which an unbounded side is not split again
_CUT = 0.4871  # off centre, since roots favour round numbers
_MOST_BOXES = 200_000
_SHRINKING = 0.6  # narrowing is repeated while it does about as well as a split
_PORTION = 20_000  # rounds


@kernel
def _open_width(low: float, high: float, size: float) -> float:
    """The width of a side, or 0 if it is not to be split."""
    if low > _FAR * size or high < -_FAR * size:
        return 0.0
    limit = TINY_RELATIVE * min(abs(low), abs(high)) + TINY_ABSOLUTE * size
    return 0.0 if high - low < limit else high - low


@kernel
def _squeezed(x: float, size: float) -> float:
    """The whole line mapped into [-1, 1]: linear near 0, then logarithmic, then slower still."""
    return math.copysign(1.0 - 2.0 / (2.0 + math.asinh(abs(x) / size)), x)


@kernel
def _cut(low: float, high: float, size: float) -> float:
    if high - low < 4.0 * (size + min(abs(low), abs(high))):
        return low + _CUT * (high - low)
    middle = (1.0 - _CUT) * _squeezed(low, size) + _CUT * _squeezed(high, size)
    return size * math.sinh(2.0 * middle / (1.0 - abs(middle)))


@kernel
def _side_to_split(box: Floats, sizes: Floats, work: Floats, linearised: bool) -> int:
    """An open switch; else the state that moves the equations most, or the widest; else -1."""
    n = len(sizes)
    for j in range(n, len(box)):
        if box[j, 0] < box[j, 1]:
            return j
    for i in range(n if linearised else 0):
        total = TINY
        for j in range(n):
            work[2, i, j] = (abs(work[0, i, j]) + work[1, i, j]) * (box[j, 1] - box[j, 0])
            total += work[2, i, j]
        work[2, i, n] = total
    chosen, most = -1, -1.0
    for j in range(n):
        if _open_width(box[j, 0], box[j, 1], sizes[j]) > 0.0:
            merit = _squeezed(box[j, 1], sizes[j]) - _squeezed(box[j, 0], sizes[j])
            for i in range(n if linearised else 0):
                merit += work[2, i, j] / work[2, i, n]
            if merit > most:
                chosen, most = j, merit
    return chosen


@kernel
def _prune(
    program: Program, rows: Integers, sizes: Floats, queue: Floats, leaves: Floats, state: Integers
) -> None:
    """`queue` is a ring. `state` is: boxes taken, boxes added, leaves, rounds of work left."""
    n, capacity = len(rows), len(queue)
    work, before = np.empty((4, n, n + 1)), np.empty(n)
    while 0 < state[1] - state[0] < capacity - 3 and state[2] < len(leaves) and state[3] > 0:
        box = queue[state[0] % capacity]
        state[0] += 1
        outcome, shrinking = NO_STEP, True
        while shrinking and outcome != NO_ROOT:
            state[3] -= 1
            for j in range(n):
                before[j] = _open_width(box[j, 0], box[j, 1], sizes[j])
            outcome = NO_STEP if propagate(program, box) else NO_ROOT
            extent = 0.0
            for j in range(len(box)):
                extent += box[j, 1] - box[j, 0] if j < n or box[j, 0] == box[j, 1] else math.inf
            if outcome != NO_ROOT and extent < math.inf:
                outcome = newton_step(program, rows, sizes, box, work)
            shrinking = False
            for j in range(n):
                shrinking |= box[j, 1] - box[j, 0] < _SHRINKING * before[j]
        if outcome == NO_ROOT:
            continue
        side = _side_to_split(box, sizes, work, outcome != NO_STEP)
        low, high = box[side, 0], box[side, 1]
        for part in range(1 if side < 0 else 2 if side < n else int(high - low) + 1):
            child = leaves[state[2]] if side < 0 else queue[state[1] % capacity]
            state[2 if side < 0 else 1] += 1
            for j in range(len(box)):
                child[j, 0], child[j, 1] = box[j, 0], box[j, 1]
            if side >= n:
                child[side, 0] = child[side, 1] = low + part
            elif side >= 0:
                child[side, 1 - part] = min(max(_cut(low, high, sizes[side]), low), high)


def prune(system: System, box: Floats, budget: float, most_leaves: int) -> tuple[Floats, Floats]:
    """The tiny boxes, and those left when the budget ran out. All roots are in them."""
    program = system.program
    cost = 3 * len(program.zero_rows) + 2 * len(program.slope_rows) + system.size**3 // 4 + 50
    rounds = int(budget / cost)
    queue = np.empty((min(rounds + 8, _MOST_BOXES), system.size + system.switches, 2))
    leaves = np.empty((min(rounds + 1, most_leaves), *queue.shape[1:]))
    queue[0, : system.size], queue[0, system.size :] = box, (-1.0, 1.0)
    state, rows = np.array([0, 1, 0, 0]), system.rows_without(box[:, 0] == box[:, 1])
    while rounds > 0 and state[3] <= 0:  # in portions, between which Ctrl-C is heard
        state[3] = portion = min(rounds, _PORTION)
        rounds -= portion
        _prune(program, rows, system.sizes, queue, leaves, state)
    return leaves[: state[2]], queue[np.arange(state[0], state[1]) % len(queue)]
