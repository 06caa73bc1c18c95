"""The characteristic matrix Δ(λ) = λI − A₀ − Σ Aₖ exp(−λτₖ), reduced to what its roots need."""

from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg.lapack import dgebal
from scipy.sparse.csgraph import connected_components

from continuation.arrays import Booleans, Complexes, Floats

_ANYWHERE = (0.3 + 1.1j, 0.7 + 0.4j)  # two values of λ in no special place
_ROUNDING = 4e-15  # of a determinant near 1, for each state
_NO_GAIN = 1e-280  # stands for 0 in a divisor


class Characteristic:
    """Δ for the matrix `present` = A₀ and the matrices `past`, with distinct, rising `delays`."""

    def __init__(self, present: Floats, past: Floats, delays: Floats) -> None:
        self.present, self.past, self.delays = map(np.ascontiguousarray, (present, past, delays))
        self.size, self.longest = len(present), float(delays[-1])
        self.identity = np.eye(self.size)
        self.norms = abs(np.concatenate([present[None], past])).sum(axis=1).max(axis=1)
        self.rate = float(self.norms.sum())
        self.unit = min(self.rate, 1 / self.longest)  # Δ changes little over less than this

    @cached_property
    def poles(self) -> Complexes:
        """The eigenvalues of A₀."""
        return np.linalg.eigvals(self.present).astype(complex)

    def delayed(self, points: Complexes, order: int = 0) -> Complexes:
        """A derivative of Σ Aₖ exp(−λτₖ), at each point."""
        factors = np.exp(points[:, None] * -self.delays) * (-self.delays) ** order
        terms = factors @ self.past.reshape(len(self.delays), -1)
        return np.asarray(terms.reshape(-1, self.size, self.size))

    def undelayed(self, points: Complexes) -> Complexes:
        """λI − A₀ at each point."""
        return np.asarray(points[:, None, None] * self.identity - self.present)

    def gain(self, points: Complexes) -> Floats:
        """A bound on the spectral radius of (λI − A₀)⁻¹ Σ Aₖ exp(−λτₖ), whatever the phases.

        No root lies where it is below 1, but for eigenvalues of A₀. It is exact for one delay.
        """
        columns = self.past.any(axis=(0, 1))
        try:
            resolvents = np.linalg.inv(self.undelayed(points))[:, columns]
        except np.linalg.LinAlgError:
            return np.full(len(points), np.inf)
        weights = np.exp(points.real[:, None] * -self.delays).T[:, :, None, None]
        loops = (w * (resolvents @ a[:, columns]) for w, a in zip(weights, self.past, strict=True))
        bound = next(loops) if len(self.delays) == 1 else sum(abs(loop) for loop in loops)
        finite = np.isfinite(bound).all(axis=(1, 2))
        gains = np.full(len(points), np.inf)
        gains[finite] = abs(np.linalg.eigvals(np.asarray(bound)[finite])).max(axis=1)
        return gains

    def cancels(self) -> bool:
        """Whether the delayed terms drop out of det Δ, to rounding, which leaves n roots."""
        phases = np.exp(1j * np.sqrt(np.arange(2, len(self.delays) + 2)))
        for point in (self.rate * _ANYWHERE[0], self.unit * _ANYWHERE[1]):
            resolvent = np.linalg.inv(point * self.identity - self.present)
            size = abs(np.linalg.eigvals(abs(resolvent) @ abs(self.past).sum(axis=0))).max()
            loop = resolvent @ np.tensordot(phases, self.past, 1) / max(size, _NO_GAIN)
            if abs(np.linalg.det(self.identity - loop) - 1) > _ROUNDING * self.size:
                return False
        return True


def reduced(matrices: Floats, delays: Floats) -> tuple[Complexes, Characteristic | None]:
    """The eigenvalues of the states that are in no delayed feedback loop, and Δ for the others.

    det Δ is a product over groups of states that all influence one another, so the terms that
    link one group to another are left out.
    """
    present, past, delays = _merged(matrices, delays)
    pattern = past.any(axis=0) | (present != 0)
    together = _groups(pattern.tobytes(), len(present))
    present, past = present * together, past * together
    looped = together[past.any(axis=(0, 2))].any(axis=0)
    plain = np.empty(0, dtype=complex)
    if not looped.all():
        plain = np.linalg.eigvals(present[~looped][:, ~looped]).astype(complex)
        if not looped.any():
            return plain, None
        present, past = present[looped][:, looped], past[:, looped][:, :, looped]
    coupling = abs(present) + abs(past).sum(axis=0)
    np.fill_diagonal(coupling, 0.0)
    scales = dgebal(coupling, scale=1, permute=0)[3]
    ratios, acting = scales / scales[:, None], past.any(axis=(1, 2))
    return plain, Characteristic(present * ratios, past[acting] * ratios, delays[acting])


def _merged(matrices: Floats, delays: Floats) -> tuple[Floats, Floats, Floats]:
    """Equal delays as one term, and delays of 0 as part of A₀."""
    terms = {0.0: matrices[0]}
    for delay, matrix in zip(delays.tolist(), matrices[1:], strict=True):
        terms[delay] = terms.get(delay, 0.0) + matrix
    present, distinct = terms.pop(0.0), sorted(terms)
    past = np.array([terms[delay] for delay in distinct]).reshape(-1, *present.shape)
    return present, past, np.array(distinct)


@lru_cache(maxsize=16)
def _groups(pattern: bytes, size: int) -> Booleans:
    """For each pair of states, whether each influences the other."""
    links = np.frombuffer(pattern, dtype=bool).reshape(size, size)
    labels = connected_components(links, connection="strong")[1]
    return np.asarray(labels[:, None] == labels)
