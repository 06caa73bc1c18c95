"""Normal forms at folds, branch points and Hopf points.

B and C are the second and third derivatives of the equations, q and p the null vectors of Δ.
"""

from typing import NamedTuple

import numpy as np

from continuation.arrays import Floats
from continuation.linalg.factors import Factors, bordered
from continuation.problems.normal_forms.expansion import Expansion

_CANCELLED = 1e-9  # a sum this small beside its terms is zero
_UNRESOLVED = 1e-14  # of the range: as near as two points can be located


def fold_coefficient(expansion: Expansion) -> float:
    """a = ½ p·B(q, q) in y' = a y², with |q| = 1."""
    q, p = expansion.null_vectors(0.0)
    direction = expansion.lift(q)
    return float(p @ expansion.form(direction, direction).real) / 2


def first_lyapunov(expansion: Expansion, omega: float) -> tuple[float, str]:
    """l1 = Re c₁ / ω and the criticality that it implies, where

    c₁ = ½ p·[C(q, q, q̄) + B(q̄, h₂₀) + 2 B(q, h₁₁)],
    h₂₀ = Δ(2iω)⁻¹ B(q, q),    h₁₁ = Δ(0)⁻¹ B(q, q̄).
    """
    lam, form = 1j * omega, expansion.form
    q, p = expansion.null_vectors(lam)
    wave = expansion.lift(q, lam)
    h20 = expansion.lift(expansion.solve(2 * lam, form(wave, wave)), 2 * lam)
    h11 = expansion.lift(expansion.solve(0.0, form(wave, wave.conj()).real))
    terms = np.array([form(wave, wave, wave.conj()), form(wave.conj(), h20), 2 * form(wave, h11)])
    l1 = float((terms @ p).sum().real) / (2 * omega)
    return l1, _criticality(l1, _CANCELLED * float((abs(terms) @ abs(p)).sum()) / (2 * omega))


def _criticality(cubic: float, noise: float) -> str:
    if not abs(cubic) > noise:
        return "degenerate"
    return "supercritical" if cubic < 0 else "subcritical"


class Branching(NamedTuple):
    """Two branches crossing. On the centre manifold, with x = x₀ + y q + μ w and Δ(0) w = ∂f/∂p,

    y' = a y² + b y μ + d μ² + c y³ + ...
    """

    q: Floats
    w: Floats
    a: float
    b: float
    d: float
    c: float
    c_noise: float

    def pitchfork(self, span: float) -> bool:
        """Whether a is so small that its fold, at μ = a²/4bc, cannot be told from here."""
        return self.a**2 <= _UNRESOLVED * abs(self.b * self.c) * span

    @property
    def criticality(self) -> str:
        return _criticality(self.c, self.c_noise)

    def tangents(self) -> list[Floats]:
        """The directions in (x, μ) of the two branches: the roots of a y² + b y μ + d μ²."""
        root = np.sqrt(max(self.b**2 - 4 * self.a * self.d, 0.0))
        half = -(self.b + np.copysign(root, self.b)) / 2
        pairs = [(half, self.a), (self.d, half)]
        return [np.append(y * self.q + mu * self.w, mu) for y, mu in pairs]


def branching(expansion: Expansion) -> Branching:
    """At a simple branch point, in the first free parameter."""
    q, p = expansion.null_vectors(0.0)
    slope = expansion.matrix(0.0, 1)
    regular = Factors(bordered(expansion.matrix(0.0), slope @ q, p @ slope), border=True)

    def transverse(vector: Floats) -> Floats:
        return regular.solve(np.append(vector, 0.0))[:-1]

    def form(*directions: Floats) -> Floats:
        return expansion.form(*directions).real

    w = transverse(expansion.by_parameters[:, 0])
    along, across = expansion.lift(q), np.append(expansion.lift(w), 1.0)
    square = form(along, along)
    cubic = np.array(
        [form(along, along, along), 3 * form(along, expansion.lift(transverse(square)))]
    )
    return Branching(
        q=q,
        w=w,
        a=float(p @ square) / 2,
        b=float(p @ form(along, across)),
        d=float(p @ form(across, across)) / 2,
        c=float((cubic @ p).sum()) / 6,
        c_noise=_CANCELLED * float((abs(cubic) @ abs(p)).sum()) / 6,
    )
