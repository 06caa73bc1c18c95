"""The normal form on a centre manifold whose eigenvalues are simple, to any order.

With coordinates z and critical roots λ, the manifold and the flow on it are

    x(t + θ) = Σ h_ν(θ) z^ν,        zⱼ′ = λⱼ zⱼ + Σ gⱼν z^ν   over resonant powers ν only.

Let N_ν be the coefficient of z^ν in the nonlinear part of f, and exp(σθ) Σ kₘ θᵐ, with σ = ν·λ,
that in the nonlinear part of the manifold's rate of change. Invariance asks for

    h_ν(θ) = exp(σθ) (v + Σ kₘ θᵐ⁺¹/(m+1)),        Δ(σ) v = N_ν - Σ Δ⁽ᵐ⁺¹⁾(σ) kₘ/(m+1).

Where σ is the root λⱼ, k₀ includes gⱼν qⱼ, and solvability fixes gⱼν.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse

from continuation.arrays import Complexes
from continuation.problems.normal_forms.expansion import Expansion

Power = tuple[int, ...]


class CentreManifold:
    """Each frequency 0 gives one coordinate; any other gives two, z and then its conjugate."""

    def __init__(self, expansion: Expansion, frequencies: Sequence[float]) -> None:
        self._expansion = expansion
        self._frequencies = np.array(frequencies, dtype=float)
        self._vectors: list[tuple[Complexes, Complexes]] = []
        turns = []
        for row, omega in zip(np.eye(len(frequencies), dtype=int), frequencies, strict=True):
            q, p = expansion.null_vectors(1j * omega if omega else 0.0)
            turns += [row, -row] if omega else [0 * row]
            self._vectors += [(q, p), (q.conj(), p.conj())] if omega else [(q, p)]
        # Resonance is decided on whole multiples of the frequencies, never on rounded sums.
        self._turns = np.array(turns)
        self._units = [tuple(row) for row in np.eye(len(turns), dtype=int).tolist()]
        self._shapes = {unit: [q] for unit, (q, _) in zip(self._units, self._vectors, strict=True)}
        self._flows: dict[Power, Complexes] = {}

    def coefficient(self, coordinate: int, power: Power) -> complex:
        """The coefficient of z^power in the equation of a coordinate."""
        self._shape(power)
        return complex(self._flows[power][coordinate])

    def _exponent(self, power: Power) -> complex:
        return 1j * float(power @ self._turns @ self._frequencies)

    def _shape(self, power: Power) -> list[Complexes]:
        """The coefficients of the polynomial in h_ν."""
        if power not in self._shapes:
            sigma, drift = self._exponent(power), self._drift(power)
            tail = [k / (m + 1) for m, k in enumerate(drift)]
            forcing = self._nonlinear(power)
            for m, term in enumerate(tail):
                forcing = forcing - self._expansion.matrix(sigma, m + 1) @ term
            flow = self._flows[power] = np.zeros(len(power), dtype=complex)
            resonant = np.flatnonzero((self._turns == power @ self._turns).all(axis=1))
            if len(resonant):
                q, p = self._vectors[resonant[0]]
                flow[resonant[0]] = p @ forcing
                tail[0] = tail[0] + flow[resonant[0]] * q
                head = _solve_singular(self._expansion, sigma, q, forcing)
            else:
                head = self._expansion.solve(sigma, forcing)
            self._shapes[power] = [head, *tail]
        return self._shapes[power]

    def _drift(self, power: Power) -> list[Complexes]:
        """The kₘ that come from terms of lower order."""
        drift = np.zeros((sum(power), len(self._vectors[0][0])), dtype=complex)
        for flow_power in _divisors(power):
            for j, unit in enumerate(self._units):
                resonant = (flow_power @ self._turns == self._turns[j]).all()
                if resonant and 1 < sum(flow_power) < sum(power):
                    rest = tuple(n - m + e for n, m, e in zip(power, flow_power, unit, strict=True))
                    shape = self._shape(rest)
                    drift[: len(shape)] += (
                        rest[j] * self.coefficient(j, flow_power) * np.array(shape)
                    )
        return list(drift)

    def _nonlinear(self, power: Power) -> Complexes:
        total = np.zeros(len(self._vectors[0][0]), dtype=complex)
        for parts in _partitions(power, power):
            if len(parts) > 1:
                repeats = math.prod(map(math.factorial, Counter(parts).values()))
                total += self._expansion.form(*map(self._direction, parts)) / repeats
        return total

    def _direction(self, power: Power) -> Complexes:
        sigma, shape = self._exponent(power), self._shape(power)
        lifted = [self._expansion.lift(v, sigma, m) for m, v in enumerate(shape)]
        return np.asarray(np.sum(lifted, axis=0))


def _solve_singular(expansion: Expansion, root: complex, q: Complexes, rhs: Complexes) -> Complexes:
    """At a simple root, the v with Δ v + g Δ′q = rhs whose entry is 0 where q is largest."""
    matrix, largest = dense(expansion.matrix(root)).astype(complex), np.argmax(abs(q))
    matrix[:, largest] = expansion.matrix(root, 1) @ q
    v = np.asarray(np.linalg.solve(matrix, rhs), dtype=complex)
    v[largest] = 0
    return v


def dense(matrix: Any) -> NDArray[Any]:
    return np.asarray(matrix.toarray() if issparse(matrix) else matrix)


def _divisors(power: Power) -> Iterator[Power]:
    return (each for each in product(*(range(n + 1) for n in power)) if any(each))


def _partitions(power: Power, limit: Power) -> Iterator[tuple[Power, ...]]:
    """The ways to write a power as a sum, in falling order from at most `limit`."""
    if not any(power):
        yield ()
    for part in _divisors(power):
        if part <= limit:
            rest = tuple(n - m for n, m in zip(power, part, strict=True))
            yield from ((part, *others) for others in _partitions(rest, part))
