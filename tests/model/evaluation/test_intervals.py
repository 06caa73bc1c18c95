"""Enclosures hold the exact values, and narrowing never loses a solution."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from continuation import Model
from continuation.model.evaluation import intervals
from continuation.model.evaluation import operations as op
from continuation.model.evaluation.intervals_elementary import function_range, power
from continuation.model.evaluation.intervals_tape import contract, enclose
from continuation.model.evaluation.tape import Tape
from continuation.model.model import structure_of

EXPRESSIONS = [
    *("x + y", "x - y", "x*y", "x/y", "-x", "x^2", "x^3*y", "x^y", "x^1.5", "x^-0.5", "x^p"),
    *("exp(x)", "log(x)", "log1p(x)", "sqrt(x)", "sin(x)", "cos(x)", "tan(x)", "sinh(x)"),
    *("cosh(x)", "tanh(x)", "asin(x)", "acos(x)", "atan(x)", "atan2(x, y)", "asinh(x)", "erf(x)"),
    *("erfc(x)", "floor(x)", "exprel(x)", "sin(x)/x", "abs(x)", "sign(x - y)", "min(x, y)"),
    *("sqrt(x) if x > 0 else log(-y)", "x/(1 + x^2) - exp(-y)*x"),
]


def tape_of(expression):
    """The expression and its derivatives, which bring in gates and higher moments."""
    structure = structure_of(Model({"x": expression, "y": "0"}, {"p": 3}))
    value = structure.unlocked(structure.rates[:1])
    slopes = structure.graph.gradients(value, structure.states)[0].values()
    return Tape(structure.graph, structure.states + structure.parameters, [*value, *slopes])


def enclosed(tape, box):
    registers = np.column_stack([tape.blank, tape.blank])
    registers[:2], registers[2] = box, 3.0
    enclose(tape.code, np.arange(len(tape.code)), registers)
    return registers


def random_box(random):
    ends = random.normal(size=(2, 2)) * 10.0 ** random.uniform(-2, 1.5, (2, 1))
    ends[random.random((2, 2)) < 0.1] = 0.0
    finite = np.sort(ends, axis=1)
    point = finite[:, 0] + random.choice([0, 1, *random.random(4)], 2) * np.ptp(finite, axis=1)
    box = np.where(random.random((2, 2)) < 0.1, [-math.inf, math.inf], finite)
    return box, np.clip(point, *finite.T)


def test_the_expressions_use_every_operation():
    used = {row[0] for text in EXPRESSIONS for row in tape_of(text).code.tolist()}
    assert used == set(range(op.SINC + 1))


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_a_point_stays_in_its_box_forwards_and_backwards(expression):
    tape, random, checked = tape_of(expression), np.random.default_rng(1), 0
    for _ in range(150):
        box, point = random_box(random)
        values, registers = tape(np.array([*point, 3.0])), enclosed(tape, box)
        if not np.isfinite(values).all() or (expression == "atan2(x, y)" and not point.any()):
            continue
        checked += 1
        assert (registers[tape.outputs, 0] <= values).all(), (box, point)
        assert (values <= registers[tape.outputs, 1]).all(), (box, point)
        output = tape.outputs[0]
        registers[output] = enclosed(tape, np.column_stack([point, point]))[output]
        varying = np.isnan(tape.blank) & (np.arange(len(tape.blank)) != 2)
        varying[3 : len(tape.blank) - len(tape.code)] = False
        needed = np.arange(len(registers)) == output
        assert contract(tape.code, np.arange(len(tape.code)), registers, varying, needed)
        assert ((registers[:2, 0] <= point) & (point <= registers[:2, 1])).all(), (box, point)
    assert checked > 20


@pytest.mark.parametrize(
    ("function", "exact"),
    [
        (intervals.add, Fraction.__add__),
        (intervals.subtract, Fraction.__sub__),
        (intervals.multiply, Fraction.__mul__),
        (intervals.divide, Fraction.__truediv__),
    ],
)
def test_rounding_is_outward_even_past_overflow_and_underflow(function, exact):
    random = np.random.default_rng(2)
    for reach in (1, 307):
        for a, b in (
            random.normal(size=(500, 2)) * 10 ** random.uniform(-reach, reach, (500, 2))
        ).tolist():
            low, high = function((a, a), (b, b))
            assert low <= exact(Fraction(a), Fraction(b)) <= high
            assert reach > 1 or high - low <= 2e-15 * abs(high)


@pytest.mark.parametrize(
    "name", ["exp", "log", "log1p", "sin", "cos", "tan", "tanh", "erf", "erfc"]
)
def test_functions_enclose_their_values_in_forty_digits(name):
    with mpmath.workdps(40):
        for x in (10 ** np.random.default_rng(3).uniform(-8, 3, 100)).tolist():
            low, high = function_range(getattr(op, name.upper()), (x, x), 0.0)
            assert low <= getattr(mpmath, name)(x) <= high


def test_zeros_stay_exact_and_squares_are_not_negative():
    zero = (0.0, 0.0)
    assert intervals.multiply(zero, intervals.WHOLE) == zero
    assert intervals.subtract(function_range(op.EXP, zero, 0.0), (1.0, 1.0)) == zero
    assert power(zero, (2.5, 2.5)) == zero
    tape = tape_of("x*x")
    assert enclosed(tape, [[-1, 2], [0, 0]])[tape.outputs[0], 0] == 0
