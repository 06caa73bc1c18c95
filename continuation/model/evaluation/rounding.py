"""How far rounding can have moved each result of a tape: a running error bound.

For v = φ(a, b) with operands that are wrong by at most δa and δb, to first order

    δv = |∂φ/∂a| δa + |∂φ/∂b| δb + ε |v|.

Every decision on whether a computed value is zero starts from this bound. Where it is too large, as
when the fluxes of a fast reaction cancel, a compensated run recovers what arithmetic has lost.
"""

import math

import numpy as np

from continuation.arrays import Floats, Integers
from continuation.jit import kernel
from continuation.model.evaluation import operations as op
from continuation.model.evaluation.interpreter import elementary

EPSILON = 2.0**-53  # the relative error of one rounding
_SMALLEST_NORMAL, _SMALLEST = 2.0**-1022, 2.0**-1074  # between them, numbers have fewer digits
COMPENSATED = 4 * EPSILON**2
TINY = 1e-300  # stands for 0 in a divisor
MARGIN = 4.0  # a value within this many times its estimated error is zero
_SPLITTER = 2.0**27 + 1.0  # Veltkamp's: it cuts a number into halves whose products are exact


@kernel
def bound_errors(code: Integers, registers: Floats, errors: Floats, unit: float) -> None:
    """Fill in `errors` for a tape that has been run.

    `unit` is the relative error of arithmetic, and of inputs and constants beyond any error that
    `errors` gives them: EPSILON, or COMPENSATED after a compensated run.
    """
    first = len(registers) - len(code)
    for i in range(first):
        errors[i] += unit * abs(registers[i])
    for row in range(len(code)):
        operation, value = code[row, 0], registers[first + row]
        a, b = registers[code[row, 1]], registers[code[row, 2]]
        da, db = errors[code[row, 1]], errors[code[row, 2]]
        own = unit if operation <= op.NEG or operation == op.GATE else EPSILON
        if operation == op.MUL or operation == op.GATE:
            error = abs(a) * db + abs(b) * da + da * db
        elif operation == op.ADD or operation == op.SUB:
            error = da + db
        elif operation == op.DIV:
            error = (da + abs(value) * db) / abs(b)
        elif operation == op.NEG:
            error = da
        elif operation == op.EXP:
            error = value * max(da, EPSILON * abs(a))
        elif operation == op.SELECT:
            error = db if a > 0.0 else errors[code[row, 3]]
        elif operation == op.SIGN or operation == op.FLOOR:
            error = 0.0
        else:  # the difference over an error that is sure to move the operand
            moved = a + math.copysign(2.0 * max(da, EPSILON * abs(a)), a)
            error = abs(elementary(operation, moved, b, 0.0) - value)
            if operation == op.POW and a != 0.0:
                error += abs(value * math.log(abs(a))) * db
            elif operation == op.ATAN2:
                error += abs(a) * db / (a * a + b * b)
        if abs(value) < _SMALLEST_NORMAL and a != 0.0:
            product = (operation == op.MUL or operation == op.GATE) and b != 0.0
            if product or operation == op.DIV or operation == op.EXP or operation == op.POW:
                error += _SMALLEST
        # An overflow that the formula absorbs, as 1/(1 + exp(x)) does, leaves no error behind.
        errors[first + row] = own * abs(value) + (error if error < math.inf else 0.0)


@kernel
def _sum_error(a: float, b: float, total: float) -> float:
    """a + b - total exactly, where total is the rounded sum (Knuth)."""
    part = total - a
    return (a - (total - part)) + (b - part)


@kernel
def _product_error(a: float, b: float, product: float) -> float:
    """a·b - product exactly, where product is the rounded one (Dekker)."""
    a_high, b_high = _SPLITTER * a - (_SPLITTER * a - a), _SPLITTER * b - (_SPLITTER * b - b)
    a_low, b_low = a - a_high, b - b_high
    return ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low


@kernel
def run_compensated(code: Integers, registers: Floats) -> None:
    """Run a tape with arithmetic in twice the precision. Other functions are as usual."""
    first, lost = len(registers) - len(code), np.zeros(len(registers))
    for row in range(len(code)):
        operation, a, b = code[row, 0], registers[code[row, 1]], registers[code[row, 2]]
        da, db = lost[code[row, 1]], lost[code[row, 2]]
        if operation == op.MUL or (operation == op.GATE and a != 0.0):
            value = a * b
            rest = _product_error(a, b, value) + a * db + b * da
        elif operation == op.ADD:
            value = a + b
            rest = _sum_error(a, b, value) + da + db
        elif operation == op.SUB:
            value = a - b
            rest = _sum_error(a, -b, value) + da - db
        elif operation == op.DIV:
            value = a / b
            rest = (a - value * b - _product_error(value, b, value * b) + da - value * db) / b
        elif operation == op.NEG:
            value, rest = -a, -da
        else:
            value, rest = elementary(operation, a, b, registers[code[row, 3]]), 0.0
        if not abs(rest) < math.inf:
            registers[first + row] = value
            continue
        registers[first + row] = value + rest
        lost[first + row] = _sum_error(value, rest, value + rest)
