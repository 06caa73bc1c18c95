"""The proof that a tiny box holds one equilibrium, or none.

The box is widened until an interval Newton step maps it into itself. States whose side holds 0 or
an edge of the domain are first pinned there: if their equations then vanish exactly, the root is
proved within that face, and lies exactly on it.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from continuation.arrays import Booleans, Floats, Integers
from continuation.studies.search.narrowing import AT_MOST_ONE, EXACTLY_ONE, NO_ROOT, newton_step
from continuation.studies.search.system import PINNED, System

_WIDENINGS = (1.0, 1e2, 1e4, 1e6)
_ROOM, _ROOM_AT_ZERO = 1e-13, 1e-15  # of a value and of a natural size: more than outward rounding


class Finding(Enum):
    NOTHING = auto()
    ROOT = auto()
    UNDECIDED = auto()


class Outcome(NamedTuple):
    finding: Finding
    enclosure: Floats  # of the states


def settle(system: System, leaf: Floats, limits: Floats) -> Outcome:
    """What a tiny box with locked modes holds. A root within rounding of `limits` is inside."""
    n = system.size
    if not np.isfinite(leaf).all():
        return Outcome(Finding.UNDECIDED, leaf[:n])
    box = _on_face(system, leaf, limits)
    if box is None:
        shown, box = _enclosed(system, leaf, system.rows)
        if shown != EXACTLY_ONE:
            return Outcome(Finding.NOTHING if shown == NO_ROOT else Finding.UNDECIDED, leaf[:n])
    if (box[:n, 1] < limits[:, 0]).any() or (box[:n, 0] > limits[:, 1]).any():
        return Outcome(Finding.NOTHING, box[:n])
    values, guards = system.ranges(box)
    signs, modes = np.sign(guards), box[n:, 0]
    if np.isnan(values).any() or ((modes < signs[:, 0]) | (modes > signs[:, 1])).any():
        return Outcome(Finding.NOTHING, box[:n])  # a root of a piece that does not apply there
    on_switch = (signs[:, 0] < signs[:, 1]).any()
    return Outcome(Finding.UNDECIDED if on_switch else Finding.ROOT, box[:n])


def _step(system: System, rows: Integers, box: Floats) -> int:
    work = np.empty((4, system.size, system.size + 1))
    return newton_step(system.program, rows, system.sizes, box, work)


def _widened(system: System, box: Floats, free: Booleans, factor: float) -> Floats:
    low, high = box[: system.size].T
    pad = free * factor * (high - low + _ROOM * abs(high) + _ROOM_AT_ZERO * system.sizes)
    wide = box.copy()
    wide[: system.size, 0] -= pad
    wide[: system.size, 1] += pad
    return wide


def _enclosed(system: System, leaf: Floats, rows: Integers) -> tuple[int, Floats]:
    """What Newton steps show of the widened leaf, and the tight box that they end with."""
    for factor in _WIDENINGS:
        box = _widened(system, leaf, rows != PINNED, factor)
        shown = _step(system, rows, box)
        if shown == EXACTLY_ONE:
            for _ in range(3):
                _step(system, rows, box)
        if shown in (NO_ROOT, EXACTLY_ONE):
            break
    return shown, box


def _on_face(system: System, leaf: Floats, limits: Floats) -> Floats | None:
    """The enclosure of the leaf's only root, if that lies on an invariant face."""
    n = system.size
    low, high = leaf[:n].T
    edges = np.where(low <= limits[:, 0], limits[:, 0], limits[:, 1])
    edges[(low <= 0) & (high >= 0)] = 0.0
    pinned = (low <= edges) & (edges <= high)
    while pinned.any():
        face = leaf.copy()
        face[:n][pinned] = edges[pinned, None]
        values = system.ranges(_widened(system, face, ~pinned, 1.0))[0][:n]
        vanishing = (values[:, 0] == 0) & (values[:, 1] == 0)
        if vanishing[pinned].all():
            return _only_root(system, leaf, face, pinned)
        pinned &= vanishing
    return None


def _only_root(system: System, leaf: Floats, face: Floats, pinned: Booleans) -> Floats | None:
    n = system.size
    shown, box = _enclosed(system, face, system.rows_without(pinned))
    if shown != EXACTLY_ONE:
        return None
    values = system.ranges(box)[0]
    if values[:n][pinned].any() or (values[:, 0] > 0).any() or (values[:, 1] < 0).any():
        return None
    flat = pinned & (leaf[:n, 0] == leaf[:n, 1])
    if (flat == pinned).all():
        return box
    both = np.column_stack([np.minimum(leaf[:, 0], box[:, 0]), np.maximum(leaf[:, 1], box[:, 1])])
    return box if _step(system, system.rows_without(flat), both) >= AT_MOST_ONE else None
