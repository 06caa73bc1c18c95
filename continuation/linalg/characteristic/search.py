"""Guesses of characteristic roots, and their polishing. Of a conjugate pair, one root is kept.

Guesses are eigenvalues of the generator of the delay equation, with the history on Chebyshev
points (Breda, Maset and Vermiglio). Putting λ = s + μ gives an equation of the same form in μ, so
a small matrix resolves a window round any centre s, and the cost is linear in the number of roots.
"""

import math
from functools import cache, lru_cache

import numpy as np
from scipy.interpolate import BarycentricInterpolator
from scipy.linalg import eigvals

from continuation.arrays import Booleans, Complexes, Floats
from continuation.linalg.characteristic.kernels import newton
from continuation.linalg.characteristic.matrix import Characteristic

WINDOW = 20.0  # the half-height of a window, in units of 1/τ
_NODES = 22
_TAYLOR_DEGREE = 5
_LIKE_DELAYS = 8  # delays within this factor share a history
_OVERLAP = 1.02  # of windows, so that a root on a seam is in one of them
_CLUSTER = 2e-3  # relative: roots this near may be one multiple root, to the fifth root of rounding
_ARRIVING = 0.1  # of that radius: a guess whose last step was longer leads to no root


@cache
def _differentiation() -> tuple[BarycentricInterpolator, Floats]:
    """The Lagrange basis on Chebyshev points from 0 to −1, and its slopes there."""
    nodes = (np.cos(np.linspace(0, math.pi, _NODES + 1)) - 1) / 2
    weights = (-1.0) ** np.arange(_NODES + 1)
    weights[[0, -1]] /= 2
    basis = BarycentricInterpolator(nodes, np.eye(_NODES + 1), wi=weights)
    return basis, basis.derivative(nodes)


class Windows:
    """The generator for any centre. Delays of like size share a history of the states they read."""

    def __init__(self, delta: Characteristic) -> None:
        slopes = _differentiation()[1]
        self._delta, size = delta, delta.size
        classes = np.floor(np.log(delta.longest / delta.delays) / math.log(_LIKE_DELAYS))
        groups = [classes == each for each in set(classes.tolist())]
        reads = [np.flatnonzero(delta.past[group].any(axis=(0, 1))) for group in groups]
        first, order = size, size + _NODES * sum(map(len, reads))
        self._transport = np.zeros((order, order))
        self._transport[:size, :size] = delta.present
        self._feedback = np.zeros((size, order, len(delta.delays)))
        for group, read in zip(groups, reads, strict=True):
            span, own = delta.delays[group][-1], first + np.arange(_NODES * len(read))
            columns = np.concatenate([read, own])
            weights = _weights(tuple(delta.delays[group] / span))
            terms = np.einsum("kj,kab->ajbk", weights, delta.past[group][:, :, read])
            self._feedback[:, columns[:, None], group] = terms.reshape(size, len(columns), -1)
            self._transport[own[:, None], columns] = np.kron(slopes[1:] / span, np.eye(len(read)))
            first += len(own)

    def guesses(self, centre: complex) -> Complexes:
        """Approximate roots in the horizontal strip about a centre, best at the centre."""
        delta, shift = self._delta, centre if centre.imag else centre.real
        matrix = self._transport.astype(type(shift))
        matrix[: delta.size] += self._feedback @ np.exp(-shift * delta.delays)
        matrix[: delta.size, : delta.size] -= shift * delta.identity
        guesses = centre + np.linalg.eigvals(matrix)
        offsets = (guesses - centre) * delta.longest
        inside = (abs(offsets.imag) < _OVERLAP * WINDOW) & (offsets.real > -WINDOW)
        return np.asarray(guesses[inside & (guesses.imag >= 0)], dtype=complex)


@lru_cache(maxsize=8)
def _weights(lags: tuple[float, ...]) -> Floats:
    return np.asarray(_differentiation()[0](-np.array(lags)))


def polished(delta: Characteristic, guesses: Complexes) -> Complexes:
    """The roots that Newton's method on det Δ finds, each as often as its multiplicity.

    Where guesses meet or converge slowly there may be a multiple root, and a local polynomial
    eigenvalue problem decides.
    """
    roots, steps = guesses.copy(), np.full(len(guesses), np.inf)
    newton(delta.present, delta.past, delta.delays, delta.unit, roots, steps)
    roots.imag = np.where(guesses.imag == 0, 0.0, abs(roots.imag))
    radii = _CLUSTER * np.minimum(abs(roots) + delta.rate, 1 / delta.longest)
    doubtful = (steps > 0) | ((roots.imag > 0) & (roots.imag < radii))
    order = np.flatnonzero(steps < _ARRIVING * radii)
    order = order[np.argsort(roots.imag[order])]
    roots, radii, doubtful = roots[order], radii[order], doubtful[order]
    for gap in range(1, len(roots)):
        offsets = roots[gap:] - roots[:-gap]
        if not (offsets.imag < radii[gap:]).any():
            break
        doubtful[gap:] |= abs(offsets) < radii[gap:]
    return _resolved(delta, roots, radii, doubtful) if doubtful.any() else roots


def _resolved(
    delta: Characteristic, roots: Complexes, radii: Floats, doubtful: Booleans
) -> Complexes:
    """The roots, with those in a disc about each doubtful one replaced by all that it holds."""
    pending = list(zip(roots[doubtful].tolist(), radii[doubtful].tolist(), strict=True))
    while pending:
        centre, radius = pending[0]
        centre, radius = (centre, radius) if centre.imag > radius else (centre.real, 2 * radius)
        local = _taylor_roots(delta, centre)
        local = local[(abs(local - centre) < radius) & (local.imag >= 0)]
        roots = np.concatenate([roots[abs(roots - centre) >= radius], local])
        pending = [each for each in pending[1:] if abs(each[0] - centre) >= radius]
    return roots


def _taylor_roots(delta: Characteristic, centre: complex) -> Complexes:
    """The roots of the Taylor polynomial of Δ, from its companion pencil."""
    size, point = delta.size, np.array([centre])
    unit = min(abs(centre) + delta.rate, 1 / delta.longest)
    terms = [
        -delta.delayed(point, order)[0] * unit**order / math.factorial(order)
        for order in range(_TAYLOR_DEGREE + 1)
    ]
    terms[0] += delta.undelayed(point)[0]
    terms[1] += unit * delta.identity
    rows = abs(np.array(terms)).max(axis=(0, 2))[:, None]
    left = np.eye(size * _TAYLOR_DEGREE, k=size, dtype=point.dtype)
    right = np.eye(size * _TAYLOR_DEGREE, dtype=point.dtype)
    left[-size:], right[-size:, -size:] = -np.hstack(terms[:-1]) / rows, terms[-1] / rows
    if not np.isfinite(left).all():
        return np.empty(0, dtype=complex)
    return np.asarray(centre + unit * eigvals(left, right))
