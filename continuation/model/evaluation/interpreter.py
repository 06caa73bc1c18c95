"""The kernels that run any model's tape, so that a new model needs no compilation.

Row i of `code` is (operation, a, b, c). Its operands are registers, and its result goes to the
i-th of the last len(code) registers.
"""

import math

from continuation.arrays import Floats, Integers
from continuation.jit import kernel
from continuation.model.evaluation import operations as op


@kernel
def _moment(u: complex, order: int) -> complex:
    """∫ s^k exp(u s) ds over [0, 1]: by its series near 0, else by parts, which is stable there."""
    if abs(u) < 1.0 + 0.5 * order:
        term, total = 1.0 + 0.0j, 1.0 / (order + 1) + 0.0j
        for index in range(1, 60):
            term *= u * (1.0 / index)
            total += term * (1.0 / (order + index + 1))
            if abs(term.real) + abs(term.imag) < 1e-18:
                break
        return total
    growth = math.exp(u.real) * complex(math.cos(u.imag), math.sin(u.imag))
    inverse = u.conjugate() * (1.0 / (u.real * u.real + u.imag * u.imag))
    value = (growth - 1.0) * inverse
    for index in range(1, order + 1):
        value = (growth - index * value) * inverse
    return value


@kernel
def _exprel(u: float, order: int) -> float:
    if u > 709.0:
        return math.inf
    if order == 0:
        return math.expm1(u) / u if u != 0.0 else 1.0
    if order == 1 and abs(u) > 0.5:  # the case in every Jacobian, without complex arithmetic
        return (math.exp(u) * (u - 1.0) + 1.0) / (u * u)
    return _moment(complex(u, 0.0), order).real


@kernel
def elementary(operation: int, a: float, b: float, c: float) -> float:
    """Any operation but the four of arithmetic and negation."""
    if operation == op.EXP:
        return math.exp(a)
    if operation == op.POW:
        return math.pow(a, b)
    if operation == op.GATE:
        return 0.0 if a == 0.0 else a * b
    if operation == op.SIGN:
        if not math.isnan(b):
            return b
        return 1.0 if a > 0.0 else -1.0 if a < 0.0 else a
    if operation == op.SELECT:
        return b if a > 0.0 else c if a <= 0.0 else a
    if operation == op.LOG:
        return math.log(a)
    if operation == op.LOG1P:
        return math.log1p(a)
    if operation == op.SQRT:
        return math.sqrt(a)
    if operation == op.SIN:
        return math.sin(a)
    if operation == op.COS:
        return math.cos(a)
    if operation == op.TAN:
        return math.tan(a)
    if operation == op.SINH:
        return math.sinh(a)
    if operation == op.COSH:
        return math.cosh(a)
    if operation == op.TANH:
        return math.tanh(a)
    if operation == op.ASIN:
        return math.asin(a)
    if operation == op.ACOS:
        return math.acos(a)
    if operation == op.ATAN:
        return math.atan(a)
    if operation == op.ATAN2:
        return math.atan2(a, b)
    if operation == op.ASINH:
        return math.asinh(a)
    if operation == op.ERF:
        return math.erf(a)
    if operation == op.ERFC:
        return math.erfc(a)
    if operation == op.FLOOR:
        return a // 1.0
    if operation == op.EXPREL:
        return _exprel(a, int(b))
    moment = _moment(complex(0.0, a), int(b))  # SINC is the real part of i^k times this
    part = moment.real if int(b) % 2 == 0 else -moment.imag
    return part if int(b) % 4 < 2 else -part


@kernel
def run(code: Integers, registers: Floats) -> None:
    """Run a tape at one point."""
    first = len(registers) - len(code)
    for row in range(len(code)):
        operation, a, b = code[row, 0], registers[code[row, 1]], registers[code[row, 2]]
        if operation == op.MUL:
            value = a * b
        elif operation == op.ADD:
            value = a + b
        elif operation == op.SUB:
            value = a - b
        elif operation == op.DIV:
            value = a / b
        elif operation == op.NEG:
            value = -a
        else:
            value = elementary(operation, a, b, registers[code[row, 3]])
        registers[first + row] = value


@kernel
def run_lanes(code: Integers, registers: Floats) -> None:
    """Run a tape at many points: `registers` has one column for each."""
    first, lanes = len(registers) - len(code), registers.shape[1]
    for row in range(len(code)):
        operation, out = code[row, 0], registers[first + row]
        a, b = registers[code[row, 1]], registers[code[row, 2]]
        if operation == op.MUL:
            for lane in range(lanes):
                out[lane] = a[lane] * b[lane]
        elif operation == op.ADD:
            for lane in range(lanes):
                out[lane] = a[lane] + b[lane]
        elif operation == op.SUB:
            for lane in range(lanes):
                out[lane] = a[lane] - b[lane]
        elif operation == op.DIV:
            for lane in range(lanes):
                out[lane] = a[lane] / b[lane]
        elif operation == op.NEG:
            for lane in range(lanes):
                out[lane] = -a[lane]
        elif operation == op.EXP:
            for lane in range(lanes):
                out[lane] = math.exp(a[lane])
        else:
            c = registers[code[row, 3]]
            for lane in range(lanes):
                out[lane] = elementary(operation, a[lane], b[lane], c[lane])
