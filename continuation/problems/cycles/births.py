"""The first cycles of a family that is born at a Hopf point, period doubling or branch point."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from continuation.arrays import Floats
from continuation.collocation.adaptive import unit
from continuation.collocation.frame import Frame
from continuation.collocation.grid import Grid, sampled
from continuation.collocation.logarithms import slopes
from continuation.collocation.measures import TINY
from continuation.collocation.mesh import first_guess
from continuation.core.scales import coupled_sizes
from continuation.core.system import Node
from continuation.model.field import Field
from continuation.problems.cycles.periodic_system import PeriodicSystem
from continuation.problems.cycles.solver import CycleSolver
from continuation.problems.equilibria.steady import Steady
from continuation.problems.normal_forms.expansion import Expansion
from continuation.results.cycle import Cycle, Orbit
from continuation.results.kinds import Kind
from continuation.results.point import Point

_FIRST_AMPLITUDE = 3e-3  # of that at which the equations are fully nonlinear
_FIRST_OFFSET = 3e-3  # the length of the step that leaves a cycle for another family
_SHRINK = 0.25  # from one try at a first cycle to the next
_FEW_SHRINKS, _MOST_SHRINKS = 5, 30  # after these a cycle, or any size at all, is lost in rounding
_FURTHEST = 0.1  # of the range, or in log period: a first cycle further off skips too much
_CLOSE = 0.3  # of the amplitude: a move so small shows the parabola of the normal form
_WAVE_POINTS = 30  # in half a period, which resolve a sine far beyond the usual tolerance
_EVEN_SLOPE = 0.75  # of a border that mixes period and parameter, since either may stand still
_LEAST_SHARE = 0.1  # a state's size, as a share of what the liveliest state's swing would make it
_ALIGNED = 0.94  # the cosine between a parabola's chord and its tangent is never less
_SIDEWAYS = 0.05  # the least cosine between a first step and the direction that it set out in


def free_values(field: Field) -> Floats:
    return np.array([field.values[name] for name in field.free], dtype=float)


def state_sizes(field: Field, centre: Floats, swings: Floats) -> Floats:
    """The swings; but a state that hardly moves gets a share of what the equations would feel.

    Such a state, like the intensity of a rotating wave, may still drift along the family.
    """
    steady = Steady(field)
    with np.errstate(all="ignore"):
        entries = steady.linearise(centre)[1]
    coupled = coupled_sizes(steady.rows, steady.columns, entries, abs(centre) + swings)
    coupled = np.maximum(abs(centre), np.where(coupled < np.inf, coupled, 0))
    liveliest = (swings / np.maximum(coupled, swings).clip(TINY)).max()
    sizes = np.maximum(swings, _LEAST_SHARE * liveliest * coupled)
    return np.where(sizes > 0, sizes, 1.0)


class HopfShape:
    """The small cycles  x + Re(2a q e^{iθ} + a² h₂₀ e^{2iθ}) + a² h₁₁  of a Hopf point.

    `reach` is the a at which the cubic terms of the normal form, taken without cancellation,
    match the rotation. It is an amplitude in the model's own units.
    """

    def __init__(self, field: Field, hopf: Point) -> None:
        self.field, self.centre, self.omega = field, hopf.state, hopf.coefficients["omega"]
        expansion, root = (
            Expansion(field, np.append(hopf.state, free_values(field))),
            1j * self.omega,
        )
        self.q, p = expansion.null_vectors(root)
        wave = expansion.lift(self.q, root)
        with np.errstate(all="ignore"):
            self.h20 = expansion.solve(2 * root, expansion.form(wave, wave))
            self.h11 = expansion.solve(0.0, expansion.form(wave, wave.conj()).real)
            terms = [
                expansion.form(wave, wave, wave.conj()),
                expansion.form(wave.conj(), expansion.lift(self.h20, 2 * root)),
                2 * expansion.form(wave, expansion.lift(self.h11)),
            ]
            self.reach = float(np.sqrt(self.omega / sum(abs(p) @ abs(term) for term in terms)))
        if not 0 < self.reach < math.inf:
            self.h20 = self.h11 = np.zeros(field.size)
            self.reach = float(abs(self.centre) @ abs(self.q)) or 1.0

    def guess(self, solver: CycleSolver, reach: float, a: float) -> tuple[Floats, Floats, Frame]:
        """u at the amplitude a, the direction in which it grows, and a frame."""

        def wave(phases: Floats) -> Floats:
            return np.asarray(2 * (np.exp(2j * math.pi * phases)[..., None] * self.q).real)

        def orbit(phases: Floats) -> Floats:
            second = (np.exp(4j * math.pi * phases)[..., None] * self.h20).real + self.h11
            return np.asarray(self.centre + a * wave(phases) + a * a * second)

        swings = 4 * reach * abs(self.q) + reach**2 * (abs(self.h20) + abs(self.h11))
        sizes = state_sizes(self.field, self.centre, swings)
        mesh = np.linspace(0, 1, 3 + 2 * (_WAVE_POINTS // solver.rule.degree))
        period, free = 2 * math.pi / self.omega, free_values(self.field)
        u, frame = first_guess(solver, orbit, mesh, period, free, sizes)
        direction = np.zeros(len(u))
        frame.grid.values(direction)[:] = sampled(wave, frame.grid.rule, frame.grid.mesh(u))
        return u, direction, frame


def from_hopf(
    system: PeriodicSystem, hopf: Point, first: float = _FIRST_AMPLITUDE
) -> Node[Frame] | None:
    shape = HopfShape(system.solver.field, hopf)
    moves: dict[Node[Frame], float] = {}  # of the period and the parameters, from the Hopf point

    def attempt(reach: float, share: float) -> Node[Frame] | None:
        u, direction, frame = shape.guess(system.solver, reach, share * first * reach)
        near = system.guide(u, direction, frame)
        node = system.correct(u, near.tangent * near.weights**2, near)
        if node is None:
            return None
        moves[node] = float(abs((node.u - u) * near.weights)[frame.grid.size :].max())
        return node if moves[node] < _FURTHEST else None

    # Terms of higher order, or a narrow range, make the reach smaller; but not so small that the
    # side of the critical multiplier is lost in its error.
    best = None
    for reach in shape.reach * _SHRINK ** np.arange(_MOST_SHRINKS):
        node = _close_to_birth(system, partial(attempt, reach))
        if node is None:
            continue
        if not _decided(node):
            return _out_of_doubt(system, system.settled(best or node))
        best = node
        if moves[node] < _CLOSE * first:
            break
    return best and system.settled(best)


def _decided(node: Node[Frame]) -> bool:
    """Curves of bifurcations have no rates, and keep a multiplier on the circle on purpose."""
    return not len(node.rates) or bool(node.data.sides and node.data.sides.decided)


def _close_to_birth(
    system: PeriodicSystem, attempt: Callable[[float], Node[Frame] | None]
) -> Node[Frame] | None:
    """The first node, made smaller until no mark or bound lies between it and the birth."""
    node, origin = attempt(1.0), free_values(system.solver.field)
    for share in _SHRINK ** np.arange(1, _FEW_SHRINKS):
        if node is None or not _skips(system, origin, node):
            break
        node = attempt(share) or node
    return node


def _out_of_doubt(system: PeriodicSystem, first: Node[Frame]) -> Node[Frame]:
    """The first node, moved on a little if that shows the side of its critical multiplier."""
    origin, node, length = free_values(system.solver.field), first, _FIRST_OFFSET * _SHRINK
    for _ in range(_FEW_SHRINKS):
        if _decided(node):
            return node
        near = system.guide(node.u, node.tangent, replace(node.data, sides=None))
        further = system.correct(
            near.u + length * near.tangent, near.tangent * near.weights**2, near
        )
        if further is None or _skips(system, origin, further):
            break
        node, length = further, 2 * length
    return first


def _skips(system: PeriodicSystem, origin: Floats, node: Node[Frame]) -> bool:
    for axis, a, b in zip(system.settings.axes, origin, node.u[-len(origin) :], strict=True):
        levels = (axis.low, axis.high, *axis.marks)
        if abs(b - a) > _FURTHEST * axis.scale(a) or any((a - c) * (b - c) < 0 for c in levels):
            return True
    return False


def doubled(cycle: Cycle) -> Cycle:
    """The same cycle, taken over two periods."""
    mesh, values = cycle.orbit.mesh, cycle.orbit.values
    orbit = Orbit(np.concatenate([mesh[:-1], 1 + mesh]) / 2, np.concatenate([values, values]))
    logs = 2 * cycle.log_multipliers
    logs = logs.real + 1j * np.angle(np.exp(1j * logs.imag)).round(14)
    period = 2 * cycle.period
    return replace(
        cycle, period=period, orbit=orbit, log_multipliers=logs, eigenvalues=logs / period
    )


def laid_out(solver: CycleSolver, cycle: Cycle) -> tuple[Floats, Frame]:
    field = solver.field
    sizes = state_sizes(field, cycle.state, cycle.highest - cycle.lowest)
    return first_guess(
        solver, cycle.orbit, cycle.orbit.mesh, cycle.period, free_values(field), sizes
    )


def _odd_part(u: Floats, grid: Grid, change: Floats) -> Floats:
    """The part of a change of a doubled cycle that has opposite signs in its two turns."""
    mesh, shape = grid.mesh(u), grid.orbit(u, change)
    values = sampled(lambda phase: shape(phase) - shape(phase + 0.5), grid.rule, mesh)
    stretches = change[grid.size + grid.segment]
    opposite = np.searchsorted(mesh, ((mesh[:-1] + mesh[1:]) / 2 + 0.5) % 1) - 1
    durations = np.bincount(grid.segment, (stretches - stretches[opposite]) * grid.widths)
    return np.concatenate([values.ravel(), durations, [0.0]])


def switch(system: PeriodicSystem, point: Cycle) -> list[Node[Frame] | None]:
    """A first node on each half of the family that crosses here; after a doubling there is one.

    At a period doubling the cycle taken twice has a branch point, so both are treated alike.
    """
    solver, doubling = system.solver, point.kind is Kind.PERIOD_DOUBLING
    u, frame = laid_out(solver, doubled(point) if doubling else point)
    grid, weights = frame.grid, solver.weights(u, frame)
    known = np.zeros(len(u))  # roughly along the family that is known; never odd
    known[-1] = 1 / weights[-1]
    if doubling:
        known[grid.size : -1] = _EVEN_SLOPE / weights[grid.size : -1] / math.sqrt(grid.pins)
    elif point.tangent is not None and solver.field.free[0] in point.free:
        shape = Orbit(point.orbit.mesh, point.tangent[:-2].reshape(point.orbit.values.shape))
        grid.values(known)[:] = sampled(shape, grid.rule, grid.mesh(u))
        grid.values(known)[:] /= slopes(grid.values(u), grid.logged)
        known[grid.size : -1], known[-1] = point.tangent[-2:]
    direction = solver.null_vector(u, (unit(known, weights) * weights**2)[None], frame)
    if direction is None:
        return [None]
    if doubling:
        direction = _odd_part(u, grid, direction)

    def leave(heading: Floats) -> Node[Frame] | None:
        near = system.guide(u, heading, frame)
        normal = near.tangent * weights**2

        def attempt(length: float, share: float) -> Node[Frame] | None:
            guess = u + share * length * near.tangent
            node = system.correct(guess, normal, near)
            if node is None:
                return None
            # Beside a fold the new family turns at once, and a longer step would face backwards.
            # The chord alone cannot tell: a mesh moves the birth a little along the old family.
            chord, ahead = unit(node.u - u, weights) * weights, near.tangent * weights
            tangent = node.tangent * weights
            outward = max(chord @ tangent, ahead @ tangent) > _ALIGNED
            return node if outward and chord @ ahead > _SIDEWAYS else None

        for length in _FIRST_OFFSET * _SHRINK ** np.arange(_FEW_SHRINKS + 1):
            node = _close_to_birth(system, partial(attempt, length))
            if node is not None:
                return _out_of_doubt(system, system.settled(node))
        return None

    return [leave(sign * direction) for sign in ((1,) if doubling else (-1, 1))]
