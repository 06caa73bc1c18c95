"""The states that the equations keep from going negative.

A set K of states stays non-negative if, for each i in K, fᵢ ≥ 0 wherever xᵢ = 0 and the others in K
are not negative, whatever the states outside K and the time, and if no event gives xᵢ a negative
value from there. The largest such set is found by striking out the states that break this at some
of many points, until none does.
"""

import numpy as np

from continuation.model.evaluation.tape import Tape
from continuation.model.model import Model, structure_of

_POINTS = 4096
_DECADES = 8  # each way from a state's own size; the points crowd towards that size
_REGISTERS = 2**21  # in use at once, which bounds the memory
_WORK = 2**31  # operations; past this, no state is vouched for


def never_negative(model: Model) -> set[str]:
    structure, size = structure_of(model), len(model.states)
    lagged = [node for nodes in structure.lagged for node in nodes]
    inputs = [*structure.states, *lagged, structure.time, *structure.parameters]
    jumps = [pair for reset in structure.resets for pair in reset.values.items()]
    targets = np.array([index for index, _ in jumps], dtype=int)
    outputs = [*structure.rates, *(value for _, value in jumps)]
    tape = Tape(structure.graph, inputs, structure.unlocked(outputs))
    start, values = np.array([*model.start.values()]), np.array([*model.parameters.values()])
    usual = np.median(np.abs(start[start != 0])) if start.any() else 1.0
    scales = np.where(start == 0, usual, np.abs(start))[:, None]
    lanes = int(np.clip(_REGISTERS // len(tape.blank), 1, _POINTS // 4))
    shape = (1 + len(structure.lagged), size, lanes)

    chance, kept, passed = np.random.default_rng(0), start >= 0, 0
    for _ in range(_WORK // (lanes * len(tape.blank))):
        reach, emptied = _DECADES * chance.random(lanes), chance.uniform(0.05, 0.7, lanes)
        with np.errstate(over="ignore"):
            states = scales * 10 ** (reach * chance.uniform(-1, 1, shape))
        states[chance.random(shape) < emptied] = 0
        states[:, ~kept] *= chance.choice([-1, 1], states[:, ~kept].shape)
        times = 10 ** (reach * chance.uniform(-1, 1, lanes))
        parameters = np.repeat(values[:, None], lanes, axis=1)
        rates, landings = np.split(tape(np.vstack([*states, times, parameters])), [size])
        leaving = ((states[0] == 0) & (rates < 0)).any(axis=1)
        leaving[targets[(landings < 0).any(axis=1)]] = True
        leaving &= kept
        kept, passed = kept & ~leaving, 0 if leaving.any() else passed + lanes
        if passed >= _POINTS or not kept.any():
            return {state for state, stays in zip(model.states, kept, strict=True) if stays}
    return set()
