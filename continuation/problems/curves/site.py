"""The point from which a curve starts, and the sizes and null vectors there."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from continuation.arrays import Booleans, Floats
from continuation.core.scales import coupled_sizes, weights_of
from continuation.core.system import Node
from continuation.errors import StartError
from continuation.linalg.factors import singular_vectors
from continuation.model.evaluation.rounding import EPSILON
from continuation.problems.curves.equations import Found
from continuation.problems.curves.system import CurveSystem
from continuation.problems.normal_forms.expansion import Expansion
from continuation.problems.normal_forms.manifold import dense
from continuation.results.kinds import Kind
from continuation.results.point import Point, place

_NOTHING, _NO_ROOTS = np.empty(0), np.empty(0, dtype=complex)
_NEARBY, _NEARBY_STATE = [0.07, 0.11], 1.05  # shares of the ranges, and a factor: in no special way
_UNFELT, _FELT = 1e-10, 1e-4  # of what equations feel: a state that is rounding; the least scale
_DOMINANT = 0.1  # a term and a residual that both exceed this share of their equation are one thing
_ROUNDING = 1e-15  # of a sum's terms
_NOT_UNFOLDED = 1e-6  # of its terms: what the error of a located branch point leaves of p·∂f/∂p


class Seed(NamedTuple):
    """A point on a curve, with the pair to follow, the level to keep and the side of switches."""

    point: Point
    omega: float = 0.0
    level: float = 0.0
    modes: Floats | None = None
    values: Mapping[str, float] = MappingProxyType({})  # of the two parameters


class Site:
    """The sizes, rate and null vectors at a seed. Vectors are in scaled states."""

    def __init__(self, system: CurveSystem, seed: Seed) -> None:
        field, axes, state = system.field, system.settings.axes, seed.point.state
        self.system, self.seed = system, seed
        self.u = np.append(state, [seed.values[axis.name] for axis in axes])
        sides = np.sign(field.guard_values(field.steady(self.u)))
        self.modes = sides if seed.modes is None else seed.modes
        spans = np.array([axis.scale(value) for axis, value in zip(axes, self.u[-2:], strict=True)])
        _, self._rows, columns = field.jacobian_tape
        lagged = field.size * (field.lags + 1)
        self._columns = np.where(
            columns < lagged, columns % field.size, columns - lagged + field.size
        )
        # At the point itself a whole row of the Jacobian may vanish, so sizes come from nearby.
        inward = np.where(self.u[-2:] < [axis.at(0.5) for axis in axes], 1, -1)
        lows, highs = np.transpose([(axis.low, axis.high) for axis in axes])
        nearby = np.clip(self.u[-2:] + inward * spans * _NEARBY, lows, highs)
        state = np.where(self._negligible(nearby, spans), 0.0, state)
        entries, coupled = self._coupled(state, nearby, spans)
        self.reach = np.where(np.isfinite(coupled), coupled, np.where(state == 0, 1.0, abs(state)))
        self.scales = np.where(state == 0, self.reach, np.maximum(abs(state), _FELT * self.reach))
        sizes, rows = np.append(self.scales, spans), self._rows
        scaled = abs(entries) * sizes[self._columns] / sizes[rows]
        self.rate = max(float(scaled.max(initial=0.0)), seed.omega) or 1.0

        expansion = Expansion(field, self.u, self.modes)
        matrix = dense(expansion.matrix(1j * seed.omega)) * self.scales / self.scales[:, None]
        if not np.isfinite(matrix).all():
            raise StartError(f"The Jacobian is not finite at {place(seed.point)}.")
        self.left, self.right = map(_real, singular_vectors(matrix))
        pushes = self.left @ (expansion.by_parameters * spans / self.scales[:, None])
        terms = float(abs(self.left) @ np.bincount(rows, scaled, field.size))
        felt = min(terms, self._curvature(expansion, spans) + seed.omega)
        self.rounding = EPSILON * terms / felt if EPSILON * terms < felt else 0.0
        """How far the rounding of fast terms may move the curve, if that can be told."""
        self.branching = bool((abs(pushes) <= _NOT_UNFOLDED * felt + _ROUNDING * terms).all())
        """Whether neither parameter unfolds a zero root, as along a curve of branch points."""

    def _curvature(self, expansion: Expansion, spans: Floats) -> float:
        """The size of the quadratic terms along the null vector, in which fast fluxes cancel."""
        q = expansion.lift(self.right * self.scales)
        others = [q, *(np.append(0 * q, row) for row in np.diag(spans))]
        forms = [self.left @ (expansion.form(q, other).real / self.scales) for other in others]
        return float(np.nan_to_num(np.abs(forms).sum(), nan=np.inf))

    def _coupled(self, state: Floats, values: Floats, spans: Floats) -> tuple[Floats, Floats]:
        field = self.system.field
        entries = field.linearise(
            field.steady(np.append(_NEARBY_STATE * state, values)), self.modes
        )[1]
        entries = np.nan_to_num(entries, posinf=0, neginf=0)
        sizes = np.append(abs(state), spans)
        return entries, coupled_sizes(self._rows, self._columns, entries, sizes)[:-2]

    def _negligible(self, nearby: Floats, spans: Floats) -> Booleans:
        """The states that are 0 but for rounding: felt by no equation, or a mere residual."""
        field, state = self.system.field, self.u[:-2]
        residual, entries = field.linearise(field.steady(self.u), self.modes)
        terms = abs(entries) * np.append(abs(state), spans)[self._columns]
        whole = np.bincount(self._rows, terms, field.size)[self._rows]
        alone = (abs(residual[self._rows]) > _DOMINANT * whole) & (terms > _DOMINANT * whole)
        coupled = self._coupled(state, nearby, spans)[1]
        unfelt = np.isfinite(coupled) & (abs(state) < _UNFELT * coupled)
        return np.asarray(unfelt | np.isin(np.arange(field.size), self._columns[alone]))

    def template(self, direction: Floats, across: int = 0) -> Node[Found]:
        """A node to correct from, heading in a direction given in scaled unknowns."""
        system, omega = self.system, self.seed.omega
        u, scales = self.u, self.scales
        if system.extras:
            u = np.append(omega**2, u)
            extra = (omega or self.rate) ** 2 if system.kind is Kind.HOPF else self.rate
            scales = np.append(extra, scales)
        weights = weights_of(scales, system.settings.axes, u)
        borders = [self.right / self.scales, self.left * self.scales]
        plane = np.eye(2)[across] / weights[-2:]
        frame = np.concatenate([*borders, plane, [omega or self.rate, self.seed.level], self.modes])
        tangent = direction / (np.linalg.norm(direction) * weights)
        return Node(u, tangent, weights, _NOTHING, _NOTHING, Found(frame, _NOTHING, _NO_ROOTS, 0.0))


def _real(vector: Floats) -> Floats:
    """The major axis of the ellipse that a complex vector describes."""
    axis = (vector * np.exp(-0.5j * np.angle(vector @ vector))).real
    return np.asarray(axis / np.linalg.norm(axis))
