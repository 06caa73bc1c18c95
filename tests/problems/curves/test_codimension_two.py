"""Normal forms of codimension two, against systems whose coefficients are known."""

import numpy as np
import pytest

import continuation as ct
from continuation.model.field import Field
from continuation.problems.normal_forms import codimension_two as forms
from continuation.problems.normal_forms.expansion import Expansion


def at_origin(model):
    return Expansion(Field(model), np.zeros(len(model.states)))


def disguised(rates, seed):
    """w′ = rates(w) in coordinates x with wᵢ = xᵢ + a polynomial in the earlier ones.

    The change is the identity to first order, so it keeps the coefficients and their scaling.
    """
    generator, define, equations = np.random.default_rng(seed), {}, {}
    for i, rate in enumerate(rates):
        terms = [(j, k, generator.uniform(-1, 1)) for j in range(i) for k in range(j + 1)]
        define[f"w{i}"] = f"x{i}" + "".join(f" + ({c})*x{j}*x{k}" for j, k, c in terms)
        define[f"v{i}"] = rate + "".join(f" - ({c})*(v{j}*x{k} + x{j}*v{k})" for j, k, c in terms)
        equations[f"x{i}"] = f"v{i}"
    return at_origin(ct.Model(equations, define=define))


def oscillator(i, growth, frequency):
    return [
        f"({growth})*w{i} - ({frequency})*w{i + 1}",
        f"({frequency})*w{i} + ({growth})*w{i + 1}",
    ]


@pytest.mark.parametrize("seed", range(3))
def test_coefficients_survive_a_change_of_coordinates(seed):
    one, two = "(w0**2 + w1**2)", "(w2**2 + w3**2)"
    bautin = disguised([*oscillator(0, f"-0.7*{one}**2", f"2 + 0.4*{one}"), "-w2"], seed)
    # With q̄ᵀq = 1 the squared radius is 2|z|².
    assert forms.generalized_hopf(bautin, 2.0)["l2"] == pytest.approx(-0.7 * 4 / 2)

    double = oscillator(0, f"-{one} + 3*{two}", 1) + oscillator(2, f"0.5*{one} + 2*{two}", 2.7)
    expected = {"theta": 0.5 / -1, "delta": 3 / 2}
    assert forms.hopf_hopf(disguised(double, seed), 1.0, 2.7) == pytest.approx(expected)

    zero = disguised([*oscillator(0, "1.5*w2", "2 + w2"), f"0.5*w2**2 - {one}"], seed)
    assert forms.zero_hopf(zero, 2.0) == pytest.approx({"s": -1, "theta": 3})

    takens = disguised(["w1", "-2*w0**2 + 3*w0*w1", "-w2"], seed)
    assert forms.bogdanov_takens(takens, np.ones(takens.size)) == pytest.approx({"a": 2, "b": -3})


def test_a_cusp_with_a_delay_and_a_slaved_state():
    model = ct.Model({"x": "2*(x(t - 1.5) - x) + x*y - x**3", "y": "3*x(t - 1)**2 - y"})
    assert forms.cusp(at_origin(model)) == pytest.approx({"c": (3 - 1) / (1 + 2 * 1.5)})


def test_l2_of_a_delayed_rotating_wave():
    """In z′ = az + kz(t - τ) + (c₁ρ + c₂ρ²)z with ρ = |z|², waves have Δ(λ) = c₁ρ + c₂ρ²."""
    omega, tau, k, c2 = 1.3, 0.8, -0.6, -0.3 + 0.2j
    lagged = k * np.exp(-1j * omega * tau)
    a, slope, bend = 1j * omega - lagged, 1 + tau * lagged, -(tau**2) * lagged
    c1 = 0.9j * slope
    second = (c2 - bend * (c1 / slope) ** 2 / 2) / slope
    real, imaginary = (f"(({f(a)}) + ({f(c1)})*rho + ({f(c2)})*rho**2)" for f in (np.real, np.imag))
    model = ct.Model(
        {
            "x": f"{real}*x - {imaginary}*y + k*x(t - tau)",
            "y": f"{imaginary}*x + {real}*y + k*y(t - tau)",
        },
        {"k": k, "tau": tau},
        define={"rho": "x**2 + y**2"},
    )
    l2 = forms.generalized_hopf(at_origin(model), omega)["l2"]
    assert l2 == pytest.approx(4 * second.real / omega, rel=1e-10)
