import pytest

import continuation as ct


@pytest.fixture
def ring():
    """Builds a model whose cycles are circles of period 2π, where `growth` of r = x² + y² is 0."""

    def build(growth="a - r", parameters=None, **more):
        equations = {"x": f"({growth})*x - y", "y": f"x + ({growth})*y", **more}
        return ct.Model(
            equations,
            {"a": -0.3, **(parameters or {})},
            define={"r": "x^2 + y^2"},
            start=dict.fromkeys(equations, 0),
        )

    return build


@pytest.fixture
def family():
    """Follows the cycles from a model's first Hopf point."""

    def follow(model, over, **options):
        hopf = ct.continue_equilibria(model, over).special("hopf")[0]
        return ct.continue_cycles(hopf, over, **options)

    return follow
