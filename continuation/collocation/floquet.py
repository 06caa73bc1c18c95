"""Floquet multipliers from the transfer matrices Gᵢ of a cycle, without forming their product.

The flow carries the velocity fᵢ to fᵢ₊₁. In orthonormal frames Qᵢ whose first column lies along fᵢ,

    Gᵢ Qᵢ = Qᵢ₊₁ Rᵢ        with Rᵢ upper triangular,

so the trivial multiplier splits off exactly, which keeps the others well conditioned near a
homoclinic orbit. Sweeping round the cycle again and again is the periodic QR iteration: Q₀ᵀ Q_N
becomes block diagonal, with one block for each cluster of multipliers of like size. Only within a
cluster are the Rᵢ multiplied, and sizes are kept as logarithms. Two multipliers may differ by
any factor, since their product is known from the diagonals.
"""

import cmath
import math

import numpy as np
from scipy.linalg.lapack import dgeev

from continuation.arrays import Floats
from continuation.jit import kernel

_SWEEPS = 80
_DECOUPLED = 1e-11
_CLUSTER = 11.0  # the spread of log |μ| that one small eigenvalue problem can resolve


@kernel
def _sweep(
    transfer: Floats, scale: Floats, velocity: Floats, turn: Floats, frame: Floats, r: Floats,
    logs: Floats,
) -> float:  # fmt: skip
    """Carry the rows of `frame` once round the cycle. Gives the total angle by which G f missed f.

    `turn` receives Q₀ᵀ Q_N, r[i] Rᵢ, and `logs` the logarithms of the products of their diagonals.
    """
    n, count = scale.shape
    start, moved, sizes, missed = np.zeros((n, n)), np.zeros((n, n)), np.ones(n), 0.0
    step = np.empty((n, n))  # Gᵢᵀ, scaled
    for i in range(-1, count):  # the first pass only makes the frame orthonormal
        after = (i + 1) % count
        for k in range(n):
            inverse = 1.0 / scale[k, after]
            for j in range(n):
                step[j, k] = transfer[k, j, i] * scale[j, i] * inverse if i >= 0 else 1.0 * (j == k)
        for a in range(n):
            for k in range(n):
                moved[a, k] = 0.0
            for j in range(n):
                entry = frame[a, j]
                for k in range(n):
                    moved[a, k] += entry * step[j, k]
        for a in range(n):
            for k in range(n):
                frame[a, k] = moved[a, k] if a else velocity[k, after] / scale[k, after]
            for b in range(a):
                dot = 0.0
                for k in range(n):
                    dot += frame[b, k] * frame[a, k]
                for k in range(n):
                    frame[a, k] -= dot * frame[b, k]
                r[i, b, a] = dot
            norm = 0.0
            for k in range(n):
                norm += frame[a, k] * frame[a, k]
            norm = math.sqrt(norm)
            inverse = 1.0 / norm
            for k in range(n):
                frame[a, k] *= inverse
            if i < 0:
                logs[a] = 0.0
                for k in range(n):
                    start[a, k] = frame[a, k]
                continue
            if a == 0:
                norm = across = 0.0
                for k in range(n):
                    norm += moved[0, k] * frame[0, k]
                for k in range(n):
                    across += (moved[0, k] - norm * frame[0, k]) ** 2
                missed += math.sqrt(across) / abs(norm)
            r[i, a, a] = norm
            sizes[a] *= abs(norm)
            if not 1e-100 < sizes[a] < 1e100 or i == count - 1:
                logs[a] += math.log(sizes[a])
                sizes[a] = 1.0
    for a in range(n):
        for b in range(n):
            turn[a, b] = 0.0
            for k in range(n):
                turn[a, b] += start[a, k] * frame[b, k]
    return missed


@kernel
def _cluster(turn: Floats, r: Floats, first: int, block: Floats) -> float:
    """The monodromy matrix within one cluster, as `block` times exp of the result."""
    size, exponent = len(block), 0.0
    product = np.zeros((size, size))
    for a in range(size):
        product[a, a] = 1.0
    for i in range(len(r)):
        largest = 0.0
        for a in range(size):
            for b in range(a, size):
                total = 0.0
                for k in range(a, b + 1):
                    total += r[i, first + a, first + k] * product[k, b]
                product[a, b] = total
                largest = max(largest, abs(total))
        if not 1e-50 < largest < 1e50:
            exponent += math.log(largest)
            for a in range(size):
                for b in range(size):
                    product[a, b] /= largest
    for a in range(size):
        for c in range(size):
            for b in range(size):
                block[a, b] += turn[first + a, first + c] * product[c, b]
    return exponent


@kernel
def _condition(r: Floats) -> float:
    """How much the first nontrivial multiplier magnifies a relative error in the worst Rᵢ.

    Its right eigenvector is a column of each frame; the left one is carried backwards, twice round.
    """
    count, n, _ = r.shape
    left, worst = np.zeros(n), 1.0
    left[1] = 1.0
    for step in range(2 * count - 1, -1, -1):
        i = step if step < count else step - count
        inverse = 1.0 / r[i, 1, 1]
        for b in range(n - 1, 1, -1):
            total = 0.0
            for a in range(1, b + 1):
                total += left[a] * r[i, a, b]
            left[b] = total * inverse
            worst = max(worst, abs(left[b]))
    return worst


def first_frame(size: int) -> Floats:
    """A frame in general position, so that it lies in no invariant subspace."""
    return np.asarray(np.linalg.qr(np.random.default_rng(0).normal(size=(size, size)))[0].copy())


def log_multipliers(
    transfer: Floats, scale: Floats, velocity: Floats, frame: Floats
) -> tuple[list[complex], float]:
    """The logarithms of the nontrivial multipliers, and an estimate of their error.

    transfer[:, :n, i] is Gᵢ; scale[:, i] and velocity[:, i] are the states' sizes and rates where
    it begins. The error follows from that of the trivial multiplier. `frame` is updated, and
    saves sweeps if it comes from a nearby cycle.
    """
    n, count = scale.shape
    r, logs, turn = np.empty((count, n, n)), np.empty(n), np.empty((n, n))
    for _ in range(_SWEEPS):
        missed = _sweep(transfer, scale, velocity, turn, frame, r, logs)
        sizes = logs.tolist()
        if not math.isfinite(missed + sum(sizes)):
            return [complex(math.nan)] * (n - 1), math.inf
        clusters = _clusters(turn.tolist())
        if all(b - a < 3 or max(sizes[a:b]) - min(sizes[a:b]) < _CLUSTER for a, b in clusters):
            break
    else:
        missed = math.inf
    found = []
    for a, b in clusters:
        if b == a + 1:
            found.append(complex(sizes[a], 0.0 if turn[a, a] > 0 else math.pi))
            continue
        block = np.zeros((b - a, b - a))
        exponent = _cluster(turn, r, a, block)
        if b == a + 2:
            (p, q), (s, t) = turn[a:b, a:b].tolist()
            found += _pair(
                block[0, 0] + block[1, 1], exponent, p * t - q * s, sizes[a] + sizes[a + 1]
            )
            continue
        real, imaginary = dgeev(block, compute_vl=0, compute_vr=0)[:2]
        for x, y in zip(real.tolist(), imaginary.tolist(), strict=True):
            found.append(cmath.log(complex(x, y + 0.0) or 1e-300) + exponent)
    magnified = max(missed / count, 1e-15) * _condition(r) * math.exp(min(found[0].real, 0.0))
    return found, missed + abs(sizes[0]) + magnified


def _pair(trace: float, exponent: float, sign: float, volume: float) -> list[complex]:
    """The logarithms of the roots of μ² - trace·exp(exponent) μ ± exp(volume), the larger first."""
    half, mean = math.log(abs(trace) / 2 or 1e-300) + exponent, volume / 2
    unit = max(half, mean)
    middle = math.copysign(math.exp(half - unit), trace)
    spread = middle * middle - math.copysign(math.exp(2 * (mean - unit)), sign)
    if spread < 0:
        angle = math.atan2(math.sqrt(-spread), middle)
        return [complex(mean, angle), complex(mean, -angle)]
    larger = math.log(abs(middle) + math.sqrt(spread)) + unit
    return [
        complex(larger, math.pi * (trace < 0)),
        complex(volume - larger, math.pi * ((trace < 0) != (sign < 0))),
    ]


def _clusters(turn: list[list[float]]) -> list[tuple[int, int]]:
    """The diagonal blocks of Q₀ᵀ Q_N, without the trivial one."""
    clusters, first, reach = [], 1, 1
    for column in range(1, len(turn)):
        for row in range(len(turn) - 1, max(reach, column), -1):
            if abs(turn[row][column]) > _DECOUPLED:
                reach = row
                break
        if reach <= column:
            clusters.append((first, column + 1))
            first = column + 1
    return clusters
