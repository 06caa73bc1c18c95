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

_SWEEPS = 80  # moduli too close to part in so many are in one cluster anyway
_DECOUPLED = 1e-11  # an entry of Q₀ᵀ Q_N that moves no multiplier by more than rounding does
_EPSILON, _SMALLEST = 2.3e-16, 1e-300
_RESCALE = 1e50  # products are kept between this and its inverse, far from overflow
_CLUSTER = 11.0  # the spread of log |μ| that one small eigenvalue problem can resolve


@kernel
def _sweep(
    transfer: Floats, scale: Floats, velocity: Floats, turn: Floats, frame: Floats, r: Floats,
    logs: Floats,
) -> None:  # fmt: skip
    """Carry the rows of `frame` once round the cycle.

    `turn` receives Q₀ᵀ Q_N, r[i] Rᵢ, and `logs` the logarithms of the products of their diagonals.
    Below the diagonal, the first column of r[i] receives the angles by which Gᵢ fᵢ misses fᵢ₊₁.
    """
    n, count = scale.shape
    start, moved, sizes = np.zeros((n, n)), np.zeros((n, n)), np.ones(n)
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
            along = 0.0
            for k in range(n):
                along += moved[0, k] * frame[a, k]
            if a:
                r[i, a, 0], r[i, a, a] = along / r[i, 0, 0], norm
            else:
                r[i, 0, 0] = norm = along
            sizes[a] *= abs(norm)
            if not 1 / _RESCALE < sizes[a] < _RESCALE or i == count - 1:
                logs[a] += math.log(sizes[a])
                sizes[a] = 1.0
    for a in range(n):
        for b in range(n):
            turn[a, b] = 0.0
            for k in range(n):
                turn[a, b] += start[a, k] * frame[b, k]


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
        if not 1 / _RESCALE < largest < _RESCALE:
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
def _sensed(r: Floats, doubts: Floats) -> None:
    """The relative error of each multiplier: Σ |wᵢ₊₁·dᵢ| |vᵢ|, by first-order perturbation.

    v and w are its right and left eigenvectors in the frames, with w·v = 1; both are carried
    backwards, twice round. The defect dᵢ of Gᵢ on the velocity, the one solution that is known,
    is taken as a sample of the error of Gᵢ. It holds rounding, truncation and lag alike.
    """
    count, n, _ = r.shape
    left, right = np.zeros(n), np.zeros(n)
    for k in range(1, n):
        for a in range(n):
            left[a] = right[a] = 1.0 * (a == k)
        total = 0.0
        for step in range(2 * count - 1, -1, -1):
            i = step if step < count else step - count
            defect, widest, longest, inverse = 0.0, 1.0, 1.0, 1.0 / r[i, k, k]
            for b in range(k, n):
                defect += left[b] * r[i, b, 0]
            for b in range(n - 1, k, -1):
                entry = 0.0
                for a in range(k, b + 1):
                    entry += left[a] * r[i, a, b]
                left[b] = entry * inverse
                widest = max(widest, abs(left[b]))
            for a in range(k - 1, 0, -1):
                entry = right[a] * r[i, k, k]
                for b in range(a + 1, k + 1):
                    entry -= r[i, a, b] * right[b]
                right[a] = entry / r[i, a, a]
                longest = max(longest, abs(right[a]))
            if step < count:
                total += (abs(defect) + _EPSILON * widest) * longest
        doubts[k] = total if total < math.inf else math.inf


def first_frame(size: int) -> Floats:
    """A frame in general position, so that it lies in no invariant subspace."""
    return np.asarray(np.linalg.qr(np.random.default_rng(0).normal(size=(size, size)))[0].copy())


def log_multipliers(
    transfer: Floats, scale: Floats, velocity: Floats, frame: Floats
) -> tuple[list[complex], list[float], int]:
    """The logarithms of the nontrivial multipliers, their relative errors, and the sweeps taken.

    transfer[:, :n, i] is Gᵢ; scale[:, i] and velocity[:, i] are the states' sizes and rates where
    it begins. `frame` is updated, and saves sweeps if it comes from a nearby cycle.
    """
    n, count = scale.shape
    r, logs, turn = np.empty((count, n, n)), np.empty(n), np.empty((n, n))
    sweeps = 0
    while (sweeps := sweeps + 1) <= _SWEEPS:
        _sweep(transfer, scale, velocity, turn, frame, r, logs)
        sizes = logs.tolist()
        if not math.isfinite(sum(sizes)):
            frame[:] = first_frame(n)
            return [complex(math.nan)] * (n - 1), [math.inf] * (n - 1), sweeps
        clusters = _clusters(turn.tolist())
        if all(b - a < 3 or max(sizes[a:b]) - min(sizes[a:b]) < _CLUSTER for a, b in clusters):
            _sensed(r, logs)
            break
    else:
        logs[:] = math.inf
    found = []
    for a, b in clusters:
        found += _within(turn, r, sizes, a, b)
    # What the trivial multiplier lacks of 1 is an error that no angle shows.
    doubts = [doubt + abs(sizes[0]) for doubt in logs[1:].tolist()]
    return found, _crowded(found, doubts), sweeps


def _within(turn: Floats, r: Floats, sizes: list[float], a: int, b: int) -> list[complex]:
    """The log multipliers of the cluster from a to b, by falling modulus."""
    if b == a + 1:
        return [complex(sizes[a], 0.0 if turn[a, a] > 0 else math.pi)]
    block = np.zeros((b - a, b - a))
    exponent = _cluster(turn, r, a, block)
    if b == a + 2:
        (p, q), (s, t) = turn[a:b, a:b].tolist()
        return _pair(block[0, 0] + block[1, 1], exponent, p * t - q * s, sizes[a] + sizes[a + 1])
    real, imaginary = dgeev(block, compute_vl=0, compute_vr=0)[:2]
    pairs = zip(real.tolist(), imaginary.tolist(), strict=True)
    found = [cmath.log(complex(x, y + 0.0) or _SMALLEST) + exponent for x, y in pairs]
    return sorted(found, key=lambda log: -log.real)


def _crowded(logs: list[complex], doubts: list[float]) -> list[float]:
    """Two multipliers a gap apart have the errors e/gap, which two turns do not show; or √e."""
    raised = doubts.copy()
    for k in range(1, len(logs)):
        first, second = logs[k - 1], logs[k]
        if first.real - second.real < 1:
            shared = max(doubts[k - 1], doubts[k])
            gap = abs(1 - cmath.exp(second - first)) if second.real < first.real + 1 else 1.0
            shared /= min(1.0, max(gap, math.sqrt(shared), _SMALLEST))
            raised[k - 1], raised[k] = max(raised[k - 1], shared), shared
    return raised


def _pair(trace: float, exponent: float, sign: float, volume: float) -> list[complex]:
    """The logarithms of the roots of μ² - trace·exp(exponent) μ ± exp(volume), the larger first."""
    half, mean = math.log(abs(trace) / 2 or _SMALLEST) + exponent, volume / 2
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
