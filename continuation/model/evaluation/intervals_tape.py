"""Tapes run on intervals: forwards to enclose their outputs, backwards to narrow their inputs.

`registers` has a row (low, high) for each register of the tape, and `rows` lists the rows of
`code` to run. The mode of a switch is an interval too: a single value locks the switch, and any
other lets it follow its guard.
"""

import math

from continuation.arrays import Booleans, Floats, Integers
from continuation.jit import kernel
from continuation.model.evaluation import operations as op
from continuation.model.evaluation.intervals import (
    EMPTY,
    NEGATIVE,
    POSITIVE,
    ULP,
    WHOLE,
    Interval,
    add,
    below,
    divide,
    factor,
    hull,
    magnitude,
    meet,
    multiply,
    subtract,
)
from continuation.model.evaluation.intervals_elementary import angle, function_range, power


@kernel
def _signs(a: Interval) -> Interval:
    if not a[0] <= a[1]:
        return EMPTY
    return 1.0 * (a[0] > 0.0) - 1.0 * (a[0] < 0.0), 1.0 * (a[1] > 0.0) - 1.0 * (a[1] < 0.0)


@kernel
def _special(operation: int, a: Interval, b: Interval, c: Interval) -> Interval:
    if operation == op.SIGN:
        return b if b[0] == b[1] else _signs(a)
    if operation == op.SELECT:
        return hull(b if a[1] > 0.0 else EMPTY, c if a[0] <= 0.0 else EMPTY)
    if operation == op.GATE:
        return hull(multiply(a, b), meet(a, (0.0, 0.0)))
    if operation == op.POW:
        return power(a, b)
    if operation == op.ATAN2:
        return angle(a, b)
    return function_range(operation, a, b[0])


@kernel
def enclose(code: Integers, rows: Integers, registers: Floats) -> bool:
    """Run the rows. False if something may jump, so that slopes do not bound differences."""
    first, continuous = len(registers) - len(code), True
    for row in rows:
        operation, i, j, k = code[row, 0], code[row, 1], code[row, 2], code[row, 3]
        a, b = (registers[i, 0], registers[i, 1]), (registers[j, 0], registers[j, 1])
        if operation == op.MUL:
            if i == j:
                a = b = magnitude(a)
            value = multiply(a, b)
        elif operation <= op.SUB:
            value = add(a, b if operation == op.ADD else (-b[1], -b[0]))
        elif operation == op.DIV:
            value = divide(a, b)
        elif operation == op.NEG:
            value = (-a[1], -a[0])
        else:
            value = _special(operation, a, b, (registers[k, 0], registers[k, 1]))
            if operation in (op.SIGN, op.FLOOR, op.ATAN2):
                continuous &= not value[1] - value[0] > (6.0 if operation == op.ATAN2 else 0.0)
        registers[first + row, 0], registers[first + row, 1] = value
    return continuous


@kernel
def _argument(operation: int, value: Interval, a: Interval, b: Interval) -> Interval:
    """What the value of a function says about its first argument."""
    if operation == op.SIGN:
        return meet(POSITIVE if value[0] >= 0.0 else WHOLE, NEGATIVE if value[1] <= 0.0 else WHOLE)
    if operation == op.POW and a[0] >= 0.0 and (b[0] > 0.0 or b[1] < 0.0):
        return power(value, divide((1.0, 1.0), b))
    if operation == op.SQRT:
        return multiply(value, value)
    if operation in (op.EXP, op.LOG):
        return function_range(op.EXP + op.LOG - operation, value, 0.0)
    if operation == op.TAN and a[1] - a[0] < 1.0:  # round a pole, it skips what lies between
        before = function_range(operation, (a[0], a[0]), 0.0)
        after = function_range(operation, (a[1], a[1]), 0.0)
        return EMPTY if after[1] < value[0] and value[1] < before[0] else a
    return a


@kernel
def _operand(operation: int, first: bool, value: Interval, a: Interval, b: Interval) -> Interval:
    """What the value of a row says about its first or its second operand."""
    own, other = (a, b) if first else (b, a)
    if operation == op.MUL or (operation == op.DIV and not first):
        product, other = (value, other) if operation == op.MUL else (a, value)
        return factor(product, other, own)
    if operation == op.ADD or (operation == op.SUB and not first):
        total, other = (value, other) if operation == op.ADD else (a, value)
        return subtract(total, other)
    if not first:
        return meet(value, _signs(a)) if operation == op.SIGN else own
    if operation == op.SUB:
        return add(value, b)
    if operation == op.DIV:
        return multiply(value, b)
    if operation == op.NEG:
        return -value[1], -value[0]
    return _argument(operation, value, a, b)


@kernel
def contract(
    code: Integers, rows: Integers, registers: Floats, varying: Booleans, needed: Booleans
) -> bool:
    """After `enclose`, narrow the `varying` operands of each needed row to what its value allows.

    `needed` marks the outputs, which the caller has narrowed. The mark spreads to operands, but
    not into the side of a conditional that may go unused. False if nothing is left.
    """
    first = len(registers) - len(code)
    for index in range(len(rows) - 1, -1, -1):
        row = rows[index]
        if not needed[first + row]:
            continue
        operation, i, j = code[row, 0], code[row, 1], code[row, 2]
        value = (registers[first + row, 0], registers[first + row, 1])
        for slot in range(1, 4 if operation == op.SELECT else 3):
            target = code[row, slot]
            if not varying[target] or (operation == op.GATE and slot == 2):
                continue
            a, b = (registers[i, 0], registers[i, 1]), (registers[j, 0], registers[j, 1])
            if operation == op.SELECT and slot > 1:
                if not (a[0] > 0.0 if slot == 2 else a[1] <= 0.0):
                    continue
                allowed = value
            elif operation == op.MUL and i == j:
                low, high = below(math.sqrt(value[0]), ULP), -below(-math.sqrt(value[1]), ULP)
                allowed = hull(meet(a, (low, high)), meet(a, (-high, -low)))
            else:
                allowed = _operand(operation, slot == 1, value, a, b)
            left = meet((registers[target, 0], registers[target, 1]), allowed)
            if not left[0] <= left[1]:
                return False
            registers[target, 0], registers[target, 1] = left
            needed[target] = True
    return True
