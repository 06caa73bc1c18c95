"""The natural size of each state, read from the equations so that it follows their units.

Terms that are added are taken to be of like size, and the argument of exp, sin and the like to be
near 1. In logarithms these are linear conditions on the sizes, solved by least squares.
"""

import math

import numpy as np

from continuation.arrays import Floats
from continuation.model.evaluation import operations as op
from continuation.model.evaluation.interpreter import run
from continuation.model.evaluation.tape import Tape

_PRIOR = 1e-4  # the weight of the guess, which decides only what the equations leave open
SMALL = 1e-3  # of a state's natural size: the least size that it is measured by
_LARGEST = 1e100  # a size whose cube is finite


def natural_sizes(tape: Tape, inputs: Floats, guess: Floats) -> Floats:
    """The tape's first inputs are the states. `guess` is positive."""
    count = len(guess)
    values = tape.registers(inputs)
    values[:count] = np.nan
    run(tape.code, values)
    # Each register's logarithm as a row: its powers of the states, then a constant.
    logs = np.zeros((len(values), count + 1))
    logs[:count, :count] = np.eye(count)
    constant = np.isfinite(values)
    vanishing = (values == 0).tolist()
    np.log(abs(values), out=logs[:, count], where=constant & (values != 0))
    conditions = []
    for out, (operation, a, b, c) in enumerate(tape.code.tolist(), len(values) - len(tape.code)):
        if constant[out]:
            continue
        if operation in (op.ADD, op.SUB, op.SELECT, op.ATAN2):
            a, b = (b, c) if operation == op.SELECT else (a, b)
            vanishing[out] = vanishing[a] and vanishing[b]
            a, b = (b if vanishing[a] else a), (a if vanishing[b] else b)
            conditions.append(logs[a] - logs[b])
            logs[out] = 0.0 if operation == op.ATAN2 else (logs[a] + logs[b]) / 2
        elif operation in (op.MUL, op.GATE, op.DIV):
            vanishing[out] = vanishing[a] or vanishing[b]
            logs[out] = logs[a] - logs[b] if operation == op.DIV else logs[a] + logs[b]
        elif operation in (op.NEG, op.SQRT) or (operation == op.POW and constant[b]):
            vanishing[out] = vanishing[a]
            logs[out] = logs[a] * {op.NEG: 1.0, op.SQRT: 0.5}.get(operation, values[b])
        elif operation != op.SIGN and not vanishing[a]:
            conditions.append(logs[a])
    matrix = np.array(conditions).reshape(-1, count + 1)
    powers, prior = matrix[:, :count], np.log(guess)
    normal = powers.T @ powers
    normal += _PRIOR * max(1.0, _PRIOR * normal.max()) * np.eye(count)
    shift = np.linalg.solve(normal, -powers.T @ (matrix[:, count] + powers @ prior))
    limit = math.log(_LARGEST)
    return np.asarray(np.exp(np.clip(prior + shift, -limit, limit)))
