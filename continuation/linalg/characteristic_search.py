"""Guesses of characteristic roots, and their polishing. Of a conjugate pair, one root is kept.

Guesses are eigenvalues of the generator of the delay equation, with the history on Chebyshev
points (Breda, Maset and Vermiglio). Putting λ = s + μ gives an equation of the same form in μ, so
a small matrix resolves a window round any centre s, and the cost is linear in the number of roots.
"""

import math
from functools import cache

import numpy as np
from scipy.interpolate import BarycentricInterpolator
from scipy.linalg import eigvals

from continuation.arrays import Booleans, Complexes, Floats
from continuation.linalg.characteristic_matrix import Characteristic

WINDOW = 20.0  # the half-height of a window, in units of 1/τ
_NODES = 22
_TAYLOR_DEGREE = 5


@cache
def _differentiation() -> tuple[BarycentricInterpolator, Floats]:
    """The Lagrange basis on Chebyshev points from 0 to −1, and its slopes there."""
    nodes = (np.cos(np.linspace(0, math.pi, _NODES + 1)) - 1) / 2
    weights = (-1.0) ** np.arange(_NODES + 1)
    weights[[0, -1]] /= 2
    basis = BarycentricInterpolator(nodes, np.eye(_NODES + 1), wi=weights)
    return basis, basis.derivative(nodes)


def window_guesses(delta: Characteristic, centre: complex) -> Complexes:
    """Approximate roots in the horizontal strip about a centre, best at the centre."""
    guesses = centre + np.linalg.eigvals(_generator(delta, centre if centre.imag else centre.real))
    offsets = (guesses - centre) * delta.longest
    inside = (abs(offsets.imag) < 1.02 * WINDOW) & (offsets.real > -WINDOW)
    return np.asarray(guesses[inside & (guesses.imag >= 0)], dtype=complex)


def _generator(delta: Characteristic, centre: complex) -> Complexes:
    """Delays of like size share one history, of just the states that they read."""
    basis, slopes = _differentiation()
    size, classes = delta.size, np.floor(np.log(delta.longest / delta.delays) / math.log(8))
    past = delta.past * np.exp(-centre * delta.delays)[:, None, None]
    groups = [classes == each for each in np.unique(classes)]
    reads = [np.flatnonzero(delta.past[group].any(axis=(0, 1))) for group in groups]
    matrix = np.zeros((size + _NODES * sum(map(len, reads)),) * 2, dtype=past.dtype)
    matrix[:size, :size] = delta.present - centre * delta.identity
    first = size
    for group, read in zip(groups, reads, strict=True):
        span, own = delta.delays[group][-1], first + np.arange(_NODES * len(read))
        columns, weights = np.concatenate([read, own]), basis(-delta.delays[group] / span)
        feedback = np.einsum("kj,kab->ajb", weights, past[group][:, :, read])
        matrix[:size, columns] += feedback.reshape(size, -1)
        matrix[np.ix_(own, columns)] = np.kron(slopes[1:] / span, np.eye(len(read)))
        first += len(own)
    return matrix


def polished(delta: Characteristic, guesses: Complexes) -> Complexes:
    """The roots that Newton's method on det Δ finds, each as often as its multiplicity.

    Where guesses meet or converge slowly there may be a multiple root, and a local polynomial
    eigenvalue problem decides.
    """
    roots, steps = guesses.copy(), np.full(len(guesses), np.inf)
    moving = np.arange(len(roots))
    for _ in range(12):
        step = 1 / delta.logarithm(roots[moving])[1]
        roots[moving] -= step
        steps[moving] = abs(step)
        # The error that remains is about the square of the step.
        moving = moving[abs(step) > 1e-9 * np.minimum(abs(roots[moving]), delta.unit)]
        if not len(moving):
            break
    roots.imag = np.where(guesses.imag == 0, 0.0, abs(roots.imag))
    radii = 2e-3 * np.minimum(abs(roots) + delta.rate, 1 / delta.longest)
    doubtful = (roots.imag > 0) & (roots.imag < radii)
    doubtful[moving] = True
    order = np.flatnonzero(steps < radii / 10)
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
