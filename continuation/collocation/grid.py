"""How a chain is laid out in a vector u = (values, log durations, free parameters).

values[k, j, i] is state k in interval i: at its start for j = 0, else at its j-th Gauss point.
The intervals form segments, each with a duration of its own among the unknowns and a timing
condition of its own over a *window*.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from continuation.arrays import Booleans, Floats, Integers
from continuation.collocation.logarithms import Logged, undone
from continuation.jit import kernel
from continuation.results.cycle import Orbit, lagrange_basis


@dataclass(frozen=True, eq=False)
class Rule:
    """Polynomials of one degree on [0, 1], given by their values at 0 and the Gauss points.

    weights   of Gauss quadrature; the first is 0
    slopes    D: the derivative at the nodes
    ends      the value at 1
    powers    the coefficients of the powers of 2s - 1
    even      the values at equally spaced points
    constant  the error of collocation is at most constant·h^(m+1)·|x^(m+1)|
    damps     whether the points are Radau's instead, of which the last is 1
    """

    degree: int
    nodes: Floats
    weights: Floats
    slopes: Floats
    ends: Floats
    powers: Floats
    even: Floats
    constant: float
    damps: bool

    def basis(self, local: Floats) -> Floats:
        """The weights of the values, along a new last axis, at any points."""
        return lagrange_basis(self.nodes, local)


@cache
def gauss_rule(degree: int) -> Rule:
    return _rule(*legendre.leggauss(degree))


@cache
def radau_rule(degree: int) -> Rule:
    points = np.append(legendre.legroots([0] * (degree - 1) + [-1, 1])[:-1], 1.0)
    return _rule(points, 2 * np.linalg.inv(legendre.legvander(points, degree - 1))[0])


def _rule(points: Floats, weights: Floats) -> Rule:
    degree, damps = len(points), bool(points[-1] == 1)
    centred = np.concatenate([[-1.0], points])
    nodes = (centred + 1) / 2
    modes = np.linalg.inv(legendre.legvander(centred, degree))
    slopes = 2 * legendre.legvander(centred, degree - 1) @ legendre.legder(modes)
    powers = np.linalg.inv(np.vander(centred, increasing=True))
    even = lagrange_basis(nodes, np.linspace(0, 1, degree + 1))
    ripple = legendre.legval(points, legendre.legint(np.eye(degree + 1)[degree], lbnd=-1)) / 2
    constant = float(abs(ripple).max()) * math.factorial(degree) / math.factorial(2 * degree)
    quadrature = np.concatenate([[0.0], weights / 2])
    return Rule(degree, nodes, quadrature, slopes, even[-1].copy(), powers, even, constant, damps)


@kernel
def _evaluated(values: Floats, powers: Floats, source: Integers, local: Floats) -> Floats:
    """By Horner's rule, on the differences from each interval's first value."""
    states, nodes, count = values.shape
    out, series = np.empty((states, *local.shape)), np.empty((nodes, count))
    for k in range(states):
        for a in range(nodes):
            for i in range(count):
                series[a, i] = 0.0
            for j in range(1, nodes):
                for i in range(count):
                    series[a, i] += powers[a, j] * (values[k, j, i] - values[k, 0, i])
        for j in range(local.shape[0]):
            for piece in range(local.shape[1]):
                i, centred, total = source[j, piece], 2.0 * local[j, piece] - 1.0, 0.0
                for a in range(nodes - 1, -1, -1):
                    total = total * centred + series[a, i]
                out[k, j, piece] = total + values[k, 0, i]
    return out


class Grid:
    """`widths` are the intervals' shares of their segments; `size` counts the values.

    `breaks` marks the intervals that do not go on smoothly from the one before, where the last
    comes before the first. A chain with none is `closed`. The values of the states `logged` are
    their logarithms.
    """

    __slots__ = (
        "breaks", "closed", "count", "logged", "pins", "rule", "segment", "shape", "size", "widths",
        "window",
    )  # fmt: skip

    def __init__(
        self, rule: Rule, states: int, widths: Floats, segment: Integers, window: Integers,
        breaks: Booleans, logged: Logged = (),
    ) -> None:  # fmt: skip
        self.rule, self.widths, self.segment, self.window = rule, widths, segment, window
        self.breaks, self.closed, self.logged = breaks, not breaks.any(), logged
        self.count, self.pins = len(widths), int(segment.max()) + 1
        self.shape = (states, rule.degree + 1, self.count)
        self.size = math.prod(self.shape)

    def values(self, u: Floats) -> Floats:
        return u[: self.size].reshape(self.shape)

    def states(self, u: Floats) -> Floats:
        """The values in the user's states."""
        return undone(self.values(u), self.logged)

    def end(self, u: Floats, interval: int = -1) -> Floats:
        """The state at the end of an interval."""
        values = self.values(u)[:, :, interval]
        return np.asarray(values[:, 0] + (values - values[:, :1]) @ self.rule.ends)

    def spans(self, u: Floats) -> Floats:
        """The duration of each segment."""
        return np.exp(u[self.size : self.size + self.pins])

    def period(self, u: Floats) -> float:
        return math.exp(u[self.size]) if self.pins == 1 else float(self.spans(u).sum())

    def durations(self, u: Floats) -> Floats:
        if self.pins == 1:
            return self.widths * self.period(u)
        return np.asarray(self.widths * self.spans(u)[self.segment])

    def free(self, u: Floats) -> Floats:
        return u[self.size + self.pins :]

    def mesh(self, u: Floats) -> Floats:
        """The phases, from 0 to 1, at which the intervals meet."""
        mesh = np.zeros(self.count + 1)
        self.durations(u).cumsum(out=mesh[1:])
        mesh /= mesh[-1]
        return mesh

    def stretch(self, u: Floats, change: Floats) -> float:
        """The change of log period that goes with a change of u."""
        return float(self.spans(u) @ change[self.size : self.size + self.pins]) / self.period(u)

    def resampled(self, vector: Floats, source: Integers, local: Floats) -> Floats:
        """The polynomials of a vector in the intervals `source`, at the places `local` in them."""
        source = np.ascontiguousarray(np.broadcast_to(source, local.shape))
        return _evaluated(
            self.values(vector), self.rule.powers, source, np.ascontiguousarray(local)
        )

    def cut(self, pieces: Floats, rule: Rule) -> tuple["Grid", Integers, Floats]:
        """A grid with each interval in at least so many pieces; each piece's interval and nodes."""
        counts = np.ceil(pieces).astype(np.int64)
        total = int(counts.sum())
        counts[counts.argmax()] += -total % (1 << max(total.bit_length() - 3, 0))  # few shapes
        source = np.repeat(np.arange(self.count), counts)
        order = np.arange(len(source)) - (counts.cumsum() - counts)[source]
        widths = (self.widths / counts)[source]
        breaks = self.breaks[source] & (order == 0)
        segment, window = self.segment[source], self.window[source]
        grid = Grid(rule, self.shape[0], widths, segment, window, breaks, self.logged)
        return grid, source, (order + rule.nodes[:, None]) / counts[source]

    def orbit(self, u: Floats, of: Floats | None = None) -> Orbit:
        """The chain u as a function of phase, logarithms and all; or `of`, laid out like it."""
        values = self.values(u if of is None else of)
        return Orbit(self.mesh(u), (self.rule.even @ values).transpose(2, 1, 0))


def node_phases(rule: Rule, mesh: Floats) -> Floats:
    """The phase of every node, indexed [j, i]."""
    return np.asarray(mesh[:-1] + rule.nodes[:, None] * np.diff(mesh))


def sampled(orbit: Callable[[Floats], Floats], rule: Rule, mesh: Floats) -> Floats:
    """The values of a function of phase on a mesh."""
    return np.ascontiguousarray(orbit(node_phases(rule, mesh)).transpose(2, 0, 1))
