"""Scenes in the complex plane: eigenvalues with the imaginary axis, multipliers with the circle."""

import math

import numpy as np

from continuation.arrays import Complexes, Floats
from continuation.pictures.plots import styles
from continuation.pictures.plots.scene import Label, Scale, Scene, Trace, fitted
from continuation.pictures.typeset.names import multiplier
from continuation.results.cycle import Cycle
from continuation.results.point import Point

_REACH = 3.0  # multipliers beyond this modulus are drawn at the rim, with their values
_ON_AXIS = 1e-6  # how near to the boundary a root must be to count as critical, relatively


def _add_roots(scene: Scene, roots: Complexes, words: list[str]) -> None:
    for word, style in styles.ROOTS.items():
        chosen = roots[[each == word for each in words]]
        if len(chosen):
            scene.traces.append(Trace(chosen.real, chosen.imag, style, word))


def _words(point: Point, growth: Floats, size: float) -> list[str]:
    """What each root is, given by falling growth. The solver's count says which are unstable."""
    return [
        "unstable"
        if index < point.unstable_count and rate > 0
        else "critical"
        if rate > -_ON_AXIS * size and not point.stable
        else "stable"
        for index, rate in enumerate(growth)
    ]


def spectrum_scene(point: Point) -> Scene:
    roots = point.eigenvalues[np.isfinite(point.eigenvalues)]
    size = float(abs(roots).max(initial=0.0)) or 1.0
    height = float(abs(roots.imag).max(initial=0.0)) or size / 2
    width = float(abs(roots.real).max(initial=0.0))
    width = width if width > _ON_AXIS * size else size
    scene = Scene(
        fitted("Re λ", [roots.real, np.array([-0.1, 0.1]) * width]),
        fitted("Im λ", [np.array([-1.1, 1.1]) * height]),
    )
    _add_axes(scene)
    # In a stiff model, a slow root is small beside the largest without being critical.
    near = float(abs(roots[:2]).max(initial=0.0)) or size
    _add_roots(scene, roots, _words(point, roots.real, near))
    return scene


def _add_axes(scene: Scene) -> None:
    zeros = np.zeros(2)
    scene.traces.append(Trace(np.array([scene.x.low, scene.x.high]), zeros, styles.GUIDE))
    scene.traces.append(Trace(zeros, np.array([scene.y.low, scene.y.high]), styles.GUIDE))


def multiplier_scene(cycle: Cycle) -> Scene:
    logarithms = cycle.log_multipliers[~np.isnan(cycle.log_multipliers)]
    moduli = np.exp(np.minimum(logarithms.real, 2 * math.log(_REACH)))
    far = moduli > _REACH
    rim = max(1.0, moduli[~far].max(initial=1.0)) + 0.5 * far.any()
    roots = np.minimum(moduli, rim) * np.exp(1j * logarithms.imag)
    ends = (-1.2 * rim, 1.2 * rim)
    scene = Scene(Scale("Re μ", *ends), Scale("Im μ", *ends), square=True)
    _add_axes(scene)
    angles = np.linspace(0, 2 * np.pi, 91)
    scene.traces.append(Trace(np.cos(angles), np.sin(angles), styles.Style(styles.GREY, 0.9)))
    if not len(logarithms):
        return scene
    trivial = int(np.argmin(abs(logarithms)))
    words = _words(cycle, np.delete(logarithms.real, trivial), 100.0)
    words.insert(trivial, "trivial")
    _add_roots(scene, roots[~far], [word for word, out in zip(words, far, strict=True) if not out])
    for root, logarithm in zip(roots[far], logarithms[far], strict=True):
        scene.mark(root.real, root.imag, styles.OFF_SCALE, "unstable, off the scale")
        scene.labels.append(Label(multiplier(logarithm, 3), np.array([[root.real, root.imag]])))
    return scene
