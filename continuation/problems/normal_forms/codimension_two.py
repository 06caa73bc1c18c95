"""The coefficients of the five points of codimension two, for ODEs and DDEs alike."""

import numpy as np

from continuation.arrays import Floats
from continuation.linalg.factors import bordered, singular_vectors
from continuation.problems.normal_forms.expansion import Expansion
from continuation.problems.normal_forms.manifold import CentreManifold, dense


def cusp(expansion: Expansion) -> dict[str, float]:
    """w′ = c w³."""
    return {"c": CentreManifold(expansion, [0.0]).coefficient(0, (3,)).real}


def generalized_hopf(expansion: Expansion, omega: float) -> dict[str, float]:
    """z′ = iωz + c₁ z²z̄ + c₂ z³z̄², with l1 = Re c₁/ω = 0 and l2 = Re c₂/ω."""
    manifold = CentreManifold(expansion, [omega])
    return {"omega": omega, "l1": 0.0, "l2": manifold.coefficient(0, (3, 2)).real / omega}


def zero_hopf(expansion: Expansion, omega: float) -> dict[str, float]:
    """w′ = g₂₀₀ w² + g₀₁₁ |z|², z′ = iωz + g₁₁₀ wz; s = sign g₂₀₀g₀₁₁ and θ = Re g₁₁₀/g₂₀₀."""
    manifold = CentreManifold(expansion, [0.0, omega])
    g200, g011, g110 = (
        np.float64(manifold.coefficient(*term).real)
        for term in ((0, (2, 0, 0)), (0, (0, 1, 1)), (1, (1, 1, 0)))
    )
    return {"s": float(np.sign(g200 * g011)), "theta": float(g110 / g200)}


def hopf_hopf(expansion: Expansion, one: float, other: float) -> dict[str, float]:
    """r₁′ = r₁(p₁₁r₁² + p₁₂r₂²), r₂′ = r₂(p₂₁r₁² + p₂₂r₂²); θ = p₁₂/p₂₂ and δ = p₂₁/p₁₁.

    The first pair is the faster one.
    """
    fast, slow = max(one, other), min(one, other)
    manifold = CentreManifold(expansion, [fast, slow])
    p11, p12, p21, p22 = (
        np.float64(manifold.coefficient(*term).real)
        for term in ((0, (2, 1, 0, 0)), (0, (1, 0, 1, 1)), (2, (1, 1, 1, 0)), (2, (0, 0, 2, 1)))
    )
    return {"theta": float(p12 / p22), "delta": float(p21 / p11)}


def bogdanov_takens(expansion: Expansion, scales: Floats) -> dict[str, float]:
    """w₀′ = w₁, w₁′ = a w₀² + b w₀w₁, with |q₀| = 1 and its sign such that a > 0.

    With Δ and its derivatives at 0, the chains are Δq₀ = 0, Δq₁ = -Δ′q₀, p₁Δ = 0, p₀Δ = -p₁Δ′,
    and the eigenfunctions φ₀ = q₀, φ₁ = θq₀ + q₁. They are dual when
        p₁(Δ′q₁ + ½Δ″q₀) = 1,    p₀(Δ′q₁ + ½Δ″q₀) + p₁(½Δ″q₁ + ⅙Δ‴q₀) = 0,
    and then a = ½ p₁B(φ₀, φ₀) and b = p₀B(φ₀, φ₀) + p₁B(φ₀, φ₁). `scales` are those of the states.
    """
    delta = [dense(expansion.matrix(0.0, order)) for order in range(4)]
    q0, p1, inverse = _singular_split(delta[0], scales)
    q1 = -inverse @ delta[1] @ q0
    second = delta[1] @ q1 + delta[2] @ q0 / 2
    p1 = p1 / (p1 @ second)
    p0 = -p1 @ delta[1] @ inverse
    p0 -= (p0 @ second + p1 @ (delta[2] @ q1 / 2 + delta[3] @ q0 / 6)) * p1
    phi0 = expansion.lift(q0, 0.0)
    phi1 = expansion.lift(q0, 0.0, 1) + expansion.lift(q1, 0.0)
    square = expansion.form(phi0, phi0).real
    a, b = p1 @ square / 2, p0 @ square + p1 @ expansion.form(phi0, phi1).real
    return {"a": float(abs(a)), "b": float(-b if a < 0 else b)}


def _singular_split(matrix: Floats, scales: Floats) -> tuple[Floats, Floats, Floats]:
    """For a matrix of rank n - 1: a unit null vector, a left one, and a generalised inverse.

    The scales must come from outside: balancing a nilpotent matrix would raise its rounding errors
    to the size of its other entries.
    """
    scaled = matrix * scales / scales[:, None]
    p, q = singular_vectors(scaled)
    rate = abs(scaled).max() or 1.0
    inverse = np.linalg.inv(bordered(scaled, rate * p, rate * q))[:-1, :-1]
    q = scales * q
    return q / np.linalg.norm(q), p / scales, scales[:, None] * inverse / scales
