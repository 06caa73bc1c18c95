"""The gamma and Bessel functions, from elementary operations and so with all their derivatives.

Each is a series near 0 and an expansion in 1/x far from it. The two agree to rounding where they
meet, so the choice between them is a plain selection, and no switch for continuation to stop at.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from continuation.errors import ModelError
from continuation.model import limits
from continuation.model.evaluation import operations as op
from continuation.model.evaluation.graph import ONE, ZERO, Graph

_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)
_STIRLING_FROM = 12  # where the next term is below rounding
_SERIES_TO = 5.0  # for J and Y, whose series lose a factor of I(x)/J(x) to cancellation
_GROWING_SERIES_TO = 30.0  # for I, whose expansion leaves out a part of relative size exp(-2x)
_NEGLIGIBLE = 1e-22  # of a term in a series: below rounding in its fifth derivative too
_DEGREE = 16  # in 1/x, at which the envelopes of J and Y have converged to rounding


def lgamma(g: Graph, x: int) -> int:
    """log |Γ(x)|, with Γ(x) Γ(1 - x) = π/sin(πx) to the left of 0."""
    right, sine = _reflected(g, x)
    size = g.mul(g.constant(0.5), g.apply(op.LOG, g.mul(sine, sine)))
    return g.select(x, right, g.sub(g.sub(g.constant(math.log(math.pi)), size), right))


def factorial(g: Graph, x: int) -> int:
    """Γ(x + 1)"""
    if 0 <= g.values.get(x, -1) <= 170:  # exact for whole numbers, up to the last that is finite
        return g.constant(math.gamma(g.values[x] + 1))
    x = g.add(x, ONE)
    right, sine = _reflected(g, x)
    gamma = g.apply(op.EXP, right)
    return g.select(x, gamma, g.div(g.constant(math.pi), g.mul(sine, gamma)))


def _reflected(g: Graph, x: int) -> tuple[int, int]:
    """log Γ of x or else of 1 - x, by Stirling's series at z = x + m; and sin(πx)."""
    positive = g.select(x, x, g.sub(ONE, x))
    z = g.add(positive, g.constant(_STIRLING_FROM))
    inverse, rising = g.div(ONE, z), ONE
    for k in range(_STIRLING_FROM):  # x (x + 1) ... (x + m - 1)/z^m, which cannot overflow
        rising = g.mul(rising, g.mul(g.add(positive, g.constant(k)), inverse))
    terms = (
        g.mul(g.sub(positive, g.constant(0.5)), g.apply(op.LOG, z)),
        g.sub(g.constant(math.log(2 * math.pi) / 2), z),
        g.mul(inverse, _polynomial(g, _STIRLING, g.mul(inverse, inverse))),
        g.neg(g.apply(op.LOG, rising)),
    )
    return g.total(terms), g.apply(op.SIN, g.mul(g.constant(math.pi), x))


def besselj(g: Graph, order: int, x: int) -> int:
    n, sign = _order(g, order)
    edge = max(_SERIES_TO, n)
    value = _joined(g, n, x, edge, _series(g, n, x, edge, -1), lambda r: _waves(g, n, r)[0])
    return g.mul(sign, value)


def bessely(g: Graph, order: int, x: int) -> int:
    """Y₀ and Y₁ near 0 follow from  π Yₙ = 2 Jₙ log(x/2) - 2n/x - Σ (ψ(k+1) + ψ(n+k+1)) tₖ,

    with tₖ the terms of the series of Jₙ. Higher orders follow by recurrence, which is stable.
    """

    def near(n: int) -> int:
        def digammas(k: int) -> float:
            return sum(1 / j for m in (k, n + k) for j in range(1, m + 1)) - 2 * np.euler_gamma

        half = g.mul(g.constant(0.5), x)
        logarithmic = g.mul(g.apply(op.LOG, half), _series(g, n, x, _SERIES_TO, -1))
        rest = g.add(g.div(g.constant(n), half), _series(g, n, x, _SERIES_TO, -1, digammas))
        return g.div(g.sub(g.add(logarithmic, logarithmic), rest), g.constant(math.pi))

    n, sign = _order(g, order)
    beyond = g.sub(x, g.constant(_SERIES_TO))
    first, second = (g.select(beyond, _waves(g, k, x)[1], near(k)) for k in (0, 1))
    return g.mul(sign, _raised(g, n, x, first, second))


def besseli(g: Graph, order: int, x: int) -> int:
    """Far from 0,  Iₙ = eˣ/√(2πx) Σ aₖ/xᵏ,  with  aₖ = -aₖ₋₁ (4n² - (2k - 1)²)/(8k)."""
    n, _ = _order(g, order)
    edge, terms = max(_GROWING_SERIES_TO, n * n / 4), [1.0]
    while abs(terms[-1]) > _NEGLIGIBLE:
        k = len(terms)
        terms.append(-terms[-1] * (4 * n * n - (2 * k - 1) ** 2) / (8 * k * edge))

    def far(r: int) -> int:
        size = g.div(g.apply(op.EXP, r), g.apply(op.SQRT, g.mul(g.constant(2 * math.pi), r)))
        return g.mul(size, _polynomial(g, terms, g.div(g.constant(edge), r)))

    return _joined(g, n, x, edge, _series(g, n, x, edge, 1), far)


def _order(g: Graph, order: int) -> tuple[int, int]:
    """|n|, and the node of the sign in  J₋ₙ = (-1)ⁿ Jₙ."""
    n = g.values.get(order, math.nan)
    if not (n.is_integer() and abs(n) <= limits.BESSEL_ORDER):
        raise ModelError(
            "the order of a Bessel function must be a whole number, written out or defined, "
            f"of at most {limits.BESSEL_ORDER}."
        )
    return int(abs(n)), g.constant(-1 if n < 0 and n % 2 else 1)


def _joined(g: Graph, n: int, x: int, edge: float, near: int, far: Callable[[int], int]) -> int:
    """A function with the parity of n, from its forms inside and beyond the edge."""
    distance = g.select(x, x, g.neg(x))
    outer = far(distance)
    outer = g.select(x, outer, g.neg(outer)) if n % 2 else outer
    return g.select(g.sub(distance, g.constant(edge)), outer, near)


def _series(
    g: Graph, n: int, x: int, edge: float, sign: int, weight: Callable[[int], float] = lambda _: 1
) -> int:
    """Σ weight(k) (±1)ᵏ (x/2)^(n + 2k)/(k! (n + k)!), in powers of x/edge."""
    terms = [(edge / 2) ** n / math.factorial(n)]
    while abs(terms[-1]) > _NEGLIGIBLE * terms[0]:
        k = len(terms)
        terms.append(sign * terms[-1] * (edge / 2) ** 2 / (k * (n + k)))
    u, weighted = g.div(x, g.constant(edge)), [weight(k) * term for k, term in enumerate(terms)]
    return g.mul(g.power(u, g.constant(n)), _polynomial(g, weighted, g.mul(u, u)))


def _waves(g: Graph, n: int, x: int) -> tuple[int, int]:
    """Jₙ and Yₙ beyond the series, from  Jₙ + i Yₙ = (P + iQ) exp(ix)/√x."""
    if n > 1:
        (j0, y0), (j1, y1) = _waves(g, 0, x), _waves(g, 1, x)
        return _raised(g, n, x, j0, j1), _raised(g, n, x, y0, y1)
    u = g.sub(g.div(g.constant(2 * _SERIES_TO), x), ONE)
    p, q = (_polynomial(g, coefficients, u) for coefficients in _envelope(n))
    cosine, sine, root = g.apply(op.COS, x), g.apply(op.SIN, x), g.apply(op.SQRT, x)
    real, imaginary = (
        g.sub(g.mul(p, cosine), g.mul(q, sine)),
        g.add(g.mul(p, sine), g.mul(q, cosine)),
    )
    return g.div(real, root), g.div(imaginary, root)


@cache
def _envelope(n: int) -> tuple[list[float], list[float]]:
    """P and Q in powers of u = 2·edge/x - 1, by interpolation at Chebyshev's points."""
    from scipy.special import hankel1e

    chebyshev = np.polynomial.chebyshev
    u = chebyshev.chebpts1(_DEGREE + 1)
    x = 2 * _SERIES_TO / (u + 1)
    powers = chebyshev.cheb2poly(chebyshev.chebfit(u, hankel1e(n, x) * np.sqrt(x), _DEGREE))
    return powers.real.tolist(), powers.imag.tolist()


def _raised(g: Graph, n: int, x: int, first: int, second: int) -> int:
    """Order n from orders 0 and 1, by  Cₖ₊₁ = (2k/x) Cₖ - Cₖ₋₁."""
    for k in range(1, n + 1):
        first, second = second, g.sub(g.mul(g.div(g.constant(2 * k), x), second), first)
    return first


def _polynomial(g: Graph, coefficients: Sequence[float], x: int) -> int:
    result = ZERO
    for coefficient in reversed(coefficients):
        result = g.add(g.mul(result, x), g.constant(coefficient))
    return result
