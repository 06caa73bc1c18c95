"""The running error bound and compensated runs, against arithmetic in 60 digits."""

import mpmath
import numpy as np
import pytest

import continuation as ct
from continuation.model.field import Field

RATIONAL = ["1e8*x*y - 1e8*y*x*(1 + 1e-9) + x", "(x + 1e9)/(y + 3) - 1e9/(y + 3)", "(x - y)^3/x"]
ELEMENTARY = ["exp(1e-9*x) - 1", "log(1 + 1e-7*x*y)", "x**y - sqrt(x + y)", "tanh(9*x) - cos(y/99)"]


def errors_and_bounds(text, compensated):
    field, functions = Field(ct.Model({"x": text, "y": "-y"})), vars(mpmath)
    for x, y in np.random.default_rng(0).uniform(0.1, 3, (40, 2)):
        inputs = field.pack(np.array([x, y]))
        values, bounds = field.value_tape.with_errors(inputs, compensated=compensated)
        with mpmath.workdps(60):
            exact = eval(
                text.replace("^", "**"), functions | {"x": mpmath.mpf(x), "y": mpmath.mpf(y)}
            )
            yield float(abs(exact - values[0])), bounds[0], abs(values[0])


@pytest.mark.parametrize("text", RATIONAL + ELEMENTARY)
def test_the_bound_holds_and_is_not_idle(text):
    errors, bounds, _ = np.transpose(list(errors_and_bounds(text, False)))
    assert 0.02 < (errors / bounds).max() <= 1


@pytest.mark.parametrize("text", RATIONAL)
def test_a_compensated_run_rounds_only_once(text):
    for error, bound, size in errors_and_bounds(text, True):
        assert error <= 2**-53 * size + bound < 3e-16 * size


def test_an_overflow_that_the_formula_absorbs_has_no_error():
    field = Field(ct.Model({"x": "1/(1 + exp(x)) - 1"}))
    assert field.unsolved(np.array([1e3])).all()
    assert field.value_tape.compensated(field.pack(np.array([1e3]))) == [-1]
