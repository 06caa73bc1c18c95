"""Orders of convergence, from steps of a fixed length on an equation with a closed form."""

import numpy as np
import pytest

import continuation as ct
from continuation.integration import explicit, implicit
from continuation.integration.integrand import Integrand
from continuation.integration.past import constant_past
from continuation.integration.workspace import entry

SPIRAL = ct.Model({"x": "-y*(x^2 + y^2 + t/2)", "y": "x*(x^2 + y^2 + t/2)"})


def exact(time):
    return np.array([np.cos(time + time**2 / 4), np.sin(time + time**2 / 4)])


@entry
def one_step(flow, matrix, stages, stiff):
    if stiff:
        return implicit.implicit_step(flow, matrix, stages)
    return explicit.explicit_step(flow, stages)


def step_errors(step, stiff):
    """At the end of one step from t = 1, inside it, and as estimated."""
    integrand = Integrand(SPIRAL, *constant_past(exact(1.0), 1.0, step))
    flow, clock = integrand.flow, integrand.clock
    clock["time"], flow.states["value"] = 1.0, exact(1.0)
    flow.states["rate"] = integrand.look()[flow.states["output"]]
    clock["end"] = 1.0 + step
    # A step is repeated from its own result, under an ever lower floor, until Newton has converged.
    for floor in 10.0 ** -np.arange(0, 14 if stiff else 1):
        flow.states["floor"] = floor
        estimate = floor * one_step(flow, integrand.matrix, integrand.scratch.stages, stiff)
        flow.spans[0], flow.pieces[0] = (1.0, step), flow.pieces[1]
    fractions = np.linspace(0, 1, 41)
    inside = flow.pieces[1] @ fractions ** np.arange(8)[:, None] - exact(1 + step * fractions)
    return np.array([abs(flow.states["new"] - exact(1 + step)).max(), abs(inside).max(), estimate])


def local_orders(step, stiff, which=slice(None)):
    return np.log2(step_errors(step, stiff)[which] / step_errors(step / 2, stiff)[which])


def test_the_explicit_method_has_order_8_and_its_interpolant_7():
    assert (local_orders(0.3, False) > np.array([9, 8, 8]) - 0.3).all()


def test_the_implicit_method_has_order_11_and_its_piece_6():
    assert local_orders(0.7, True, 0) == pytest.approx(12, abs=0.8)
    assert local_orders(0.2, True, [1, 2]) == pytest.approx([7, 7], abs=0.3)


def test_the_implicit_estimate_is_the_error_of_the_piece():
    _, inside, estimate = step_errors(0.2, True)
    assert estimate == pytest.approx(inside, rel=0.1)
