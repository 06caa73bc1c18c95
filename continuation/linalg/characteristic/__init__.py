"""The rightmost roots of det Δ(λ) = 0, where Δ(λ) = λI − A₀ − Σ Aₖ exp(−λτₖ), with none missing.

Roots are guessed, or taken from a neighbouring point, and polished. A line is drawn to the left of
the first few stable ones, and the list is accepted only if an independent count agrees with it.
"""

import math

import numpy as np

from continuation.arrays import Complexes, Floats
from continuation.errors import SpectrumError
from continuation.linalg.characteristic.count import count_roots, reach
from continuation.linalg.characteristic.matrix import Characteristic, reduced
from continuation.linalg.characteristic.search import WINDOW, Windows, polished

STABLE_ROOTS = 6
LARGEST_PHASE = 30_000.0  # of ωτ; there is a pair of roots for each 2π of it
# These only steer the search, in units of 1/τ where they have any. The count decides what is right.
_TRACKING_COST, _COUNTING_COST = 100, 30  # how far a count may reach beyond the roots in hand
_MOST_WINDOWS = 16  # where no count can be afforded
_USUAL_GAP, _DEFAULT_GAP, _CLEAR_GAP = 0.1, 0.01, 0.02  # between real parts; the last, of the usual
_EQUAL, _JUST_LEFT = 1e-13, 1e-9  # real parts that only rounding parts; a line that misses a zero
_DEPTHS = np.concatenate(
    [np.arange(0, 60, 4), np.arange(60, 700, 10)]
)  # down to where exp overflows
_DEPTH_GROUPS = [3, 15]  # the shallow ones are tried first
_PROBE_PHASE, _STRONG = 7j, 0.2  # about one turn up the chain; a gain at which roots are near


def rightmost_roots(matrices: Floats, delays: Floats, near: Complexes | None = None) -> Complexes:
    """Every root to the right of some line in the left half-plane, by falling real part.

    `matrices` stacks A₀, A₁, ..., A_K. A pair is adjacent, its upper root first; a multiple root
    is repeated. Six or more stable roots are among them, if they exist and can be told apart from
    the rest. `near` is the result for slightly different matrices or delays, and saves time.
    """
    matrices, delays = np.asarray(matrices, dtype=float), np.asarray(delays, dtype=float)
    if not (np.isfinite(matrices).all() and np.isfinite(delays).all()):
        raise SpectrumError("The linearisation is not finite, so it has no characteristic roots.")
    if (delays < 0).any():
        raise SpectrumError(f"A delay is negative ({delays.min():g}): that is a future time.")
    with np.errstate(all="ignore"):
        plain, delta = reduced(matrices, delays)
        roots, line = plain[plain.imag >= 0], -math.inf
        if delta is not None:
            found = None if near is None else _tracked(delta, near[near.imag >= 0], roots)
            looped, line = found or _searched(delta)
            roots = np.concatenate([roots, looped])
    roots = roots[roots.real > line]
    roots = roots[np.argsort(-roots.real, kind="stable")]
    both = np.column_stack([roots, roots.conj()])
    return np.asarray(both[np.column_stack([roots.imag >= 0, roots.imag > 0])])


def _number(roots: Complexes) -> int:
    """How many roots these stand for, with their conjugates."""
    return len(roots) + int(np.count_nonzero(roots.imag))


def _tracked(
    delta: Characteristic, near: Complexes, plain: Complexes
) -> tuple[Complexes, float] | None:
    """The roots and their line from those of a neighbouring point, if the count bears them out."""
    for root in plain:
        if len(near) and root.real >= near[-1].real:
            near = np.delete(near, np.argmin(abs(near - root)))
    if not len(near):
        return None
    near = near * _stretch(delta, near)
    # The next roots up the chain take the place of those that have crossed the axis.
    chain = near[np.argmax(near.imag)] + 2j * np.pi / delta.longest * np.arange(1, STABLE_ROOTS + 1)
    for count in (1, STABLE_ROOTS):
        roots = polished(delta, np.append(near, chain[:count]))
        if _number(roots[roots.real < 0]) >= STABLE_ROOTS:
            break
    else:
        return None
    line = _line(delta, roots, STABLE_ROOTS)
    top = reach(delta, line)
    affordable = top * delta.longest <= _TRACKING_COST * (WINDOW + len(roots))
    return (roots, line) if affordable and _complete(delta, roots, line, top) else None


def _stretch(delta: Characteristic, near: Complexes) -> float:
    """Roots scale about as 1/τ. The slowest oscillation moves least, so it shows by how much."""
    waves = near[near.imag * delta.longest > 1]
    moved = polished(delta, waves[np.argsort(waves.imag)[:1]])
    ratio = float(moved[0].imag / waves.imag.min()) if len(moved) else 1.0
    return ratio if 0.5 < ratio < 2 else 1.0


def _complete(delta: Characteristic, roots: Complexes, line: float, top: float) -> bool:
    return count_roots(delta, line, top, roots) == _number(roots[roots.real > line])


def _line(delta: Characteristic, roots: Complexes, wanted: int) -> float:
    """A negative real part in the first clear gap after `wanted` stable roots, or after all."""
    stable = roots[roots.real < 0]
    parts = -np.sort(-np.concatenate([[0.0], stable.real, stable.real[stable.imag > 0]]))
    spread = float(parts[1:][:1].sum() - parts[: 2 * STABLE_ROOTS + 1][-1]) / STABLE_ROOTS
    usual = (
        min(spread, _USUAL_GAP / delta.longest)
        if spread > _EQUAL * delta.unit
        else _DEFAULT_GAP * delta.unit
    )
    parts = parts[min(wanted, len(parts) - 1) :]
    gaps = np.append(-np.diff(parts), usual)
    first = np.argmax(gaps > _CLEAR_GAP * usual)
    return float(parts[first] - min(gaps[first], usual) / 2)


def _searched(delta: Characteristic) -> tuple[Complexes, float]:
    """The roots and their line, from windows stacked upwards until the count agrees."""
    if delta.cancels():
        return delta.poles[delta.poles.imag >= 0], -math.inf
    phase = reach(delta, -_JUST_LEFT * delta.unit) * delta.longest
    if phase > LARGEST_PHASE:
        raise SpectrumError(
            f"The spectrum is too large to resolve: with the delay {delta.longest:g}, about "
            f"{phase / math.pi:.2g} characteristic roots lie near or right of the imaginary axis. "
            "Shorten the delay, or take the fastest states as being in equilibrium."
        )
    roots, depth = np.empty(0, dtype=complex), _chain_depth(delta)
    for wanted in (STABLE_ROOTS, STABLE_ROOTS, 2, 1, 0):
        roots, line, complete = _climbed(delta, roots, depth, wanted, phase / delta.longest)
        if complete:
            return roots, line
        # Roots on another scale than the windows are those of the ODE with or without the delays.
        others = np.append(delta.poles, np.linalg.eigvals(delta.present + delta.past.sum(axis=0)))
        roots, depth = np.append(roots, others[others.imag >= 0]), line
    raise SpectrumError(
        "The characteristic roots that were found do not match their count by the argument "
        "principle, so stability is undecided. The linearisation may be too ill-conditioned."
    )


def _climbed(
    delta: Characteristic, roots: Complexes, depth: float, wanted: int, unstable_reach: float
) -> tuple[Complexes, float, bool]:
    """Add the roots of windows centred on Re λ = depth, up to the reach of the line they give."""
    height, done, windows = 2 * WINDOW / delta.longest, 0, 1
    least, generator = unstable_reach + 2 * height, Windows(delta)
    while True:
        guesses = [generator.guesses(complex(depth, j * height)) for j in range(done, windows)]
        roots, done = polished(delta, np.concatenate([roots, *guesses])), windows
        if _number(roots[roots.real < 0]) < wanted and done * height < least:
            windows = min(2 * done, math.ceil(least / height))
            continue
        line = _line(delta, roots, wanted)
        top = reach(delta, line)
        needed = min(top, LARGEST_PHASE / delta.longest) / height + 0.5
        affordable = top * delta.longest <= LARGEST_PHASE
        if affordable and needed < _COUNTING_COST * done and _complete(delta, roots, line, top):
            return roots, line, True
        if done >= needed or (not affordable and done >= _MOST_WINDOWS):
            return roots, line, False
        windows = min(4 * done, math.ceil(needed))


def _chain_depth(delta: Characteristic) -> float:
    """About the real part at which the delayed terms grow strong enough to make roots."""
    depths = -_DEPTHS / delta.longest
    for part in np.split(depths, _DEPTH_GROUPS):
        strong = delta.gain(part + _PROBE_PHASE / delta.longest) >= _STRONG
        if strong.any():
            return float(part[np.argmax(strong)])
    return 0.0
