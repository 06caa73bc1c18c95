"""The minimally augmented systems of folds and branch points, and curves of a constant level.

With borders V and W, the function g vanishes where Δ(0) = -f_x is singular:

    -f_x v + W g = 0,    V·v = 1,        -p f_x + g V = 0,    p·W = 1,        g_u = p f_xu v.
"""

from typing import NamedTuple

from continuation.model.field import Field
from continuation.problems.curves.symbols import Definition, Symbols, above_noise
from continuation.problems.curves.terms import Term, Vector, along, dot, norm


class _Null(NamedTuple):
    """`image` is f_x v, and `size` is |p||v| in scaled variables."""

    v: list[Term]
    p: list[Term]
    g: Term
    image: list[Term]
    size: Term


def _bordered(s: Symbols, forcing: Vector, height: float) -> tuple[list[Term], list[Term]]:
    """The residuals of -f_x v + W g = forcing, V·v = height in the next unknowns, and f_x v."""
    *v, g = s.builder.unknowns(s.size + 1)
    image = [a + b for a, b in zip(s.slope(s.steady_f, v), forcing, strict=True)]
    residuals = [w * g - each for w, each in zip(s.frame.left, image, strict=True)]
    return [*residuals, dot(s.frame.right, v) - height], image


def _null(s: Symbols) -> _Null:
    weights, scales = s.x_weights, s.x_scales
    residuals, image = _bordered(s, [s.zero] * s.size, 1.0)
    (*v, g), _, _, rows = s.builder.annul(residuals, [*scales, s.frame.rate])
    p = s.builder.last_row_of_inverse(rows, [*weights, s.frame.rate])[:-1]
    return _Null(v, p, g, image, norm(v, weights) * norm(p, scales))


def _response(s: Symbols, p: Vector, forcing: Vector) -> tuple[list[Term], Term, Term]:
    """The y and h of -f_x y + W h = forcing, V·y = 0, and a term with the gradient of h."""
    residuals, image = _bordered(s, forcing, 0.0)
    *y, h = s.builder.annul(residuals, [*s.x_scales, s.frame.rate]).x
    return y, h, dot(p, image)


def _sizes(terms: Vector) -> list[Term]:
    return [abs(term) for term in terms]


def _tests(s: Symbols, null: _Null) -> dict[str, Term]:
    """pΔ′(0)v vanishes at a double root, and pB(v, v) at a cusp."""
    v, p, length = null.v, null.p, norm(null.v, s.x_weights)
    ramp = [s.zero] * s.size + [delay * each for delay in s.delays for each in v]
    slope = [a + b for a, b in zip(v, s.steady(along(s.f, s.moving, ramp)), strict=True)]
    square = s.slope(null.image, v)
    size = dot(_sizes(p), _sizes(square)) + abs(dot(p, s.slope(square, v))) / length
    return {
        "double zero": above_noise(dot(p, slope), dot(_sizes(p), _sizes(slope))) / null.size,
        "quadratic": above_noise(dot(p, square), size) / (null.size * length),
    }


def fold(field: Field) -> Definition:
    """f = 0 and g = 0, in u = (x, parameters)."""
    s = Symbols(field, 0)
    null = _null(s)
    s.close([*s.steady_f, null.g], s.gradients([*s.steady_f, dot(null.p, null.image)]))
    # The fold meets a branch point where p f_p vanishes. That zero is simple even at a pitchfork,
    # where the determinant of the system has a triple one.
    pushes = [dot(null.p, along(s.steady_f, [each], [s.one])) for each in s.parameters]
    scales = s.scales[-2:]
    length, push = norm(pushes, scales), dot(pushes, s.frame.across)
    length = push.choose(length, -length)
    across = [each * scale * scale / length for each, scale in zip(pushes, scales, strict=True)]
    frame = s.refreshed(null.v, null.p)._replace(across=across)
    return s.define(_tests(s, null), {}, frame, push / norm(null.p, s.x_scales), s.zero)


def branch_point(field: Field) -> Definition:
    """f + βW = 0, g = 0 and p f_d = 0, in u = (β, x, parameters); d points across the curve.

    The unfolding β makes this regular. It stays 0 exactly when the branch point persists.
    """
    s = Symbols(field, 1)
    null, (beta,) = _null(s), s.extras
    y, h, varying = _response(s, null.p, along(s.steady_f, s.parameters, s.frame.across))
    unfolded = [f + beta * w for f, w in zip(s.steady_f, s.frame.left, strict=True)]
    s.close([*unfolded, null.g, h], s.gradients([*unfolded, dot(null.p, null.image), varying]))

    tests, square = _tests(s, null), s.slope(null.image, null.v)
    bend = _response(s, null.p, square)[0]
    parts = [dot(null.p, s.slope(square, null.v)), dot(null.p, s.slope(null.image, bend)) * 3.0]
    cubic = above_noise(parts[0] + parts[1], abs(parts[0]) + abs(parts[1]))
    length = norm(null.v, s.x_weights)
    tests["cubic"] = abs(tests["quadratic"]).choose(0.0, cubic / (null.size * length * length))
    # How fast the zero root moves as the parameters cross the curve: the scale of β.
    speed = along([dot(null.p, null.image)], [*s.x, *s.parameters], [*y, *s.frame.across])[0]
    values = {"speed": (abs(speed) / null.size + abs(tests["quadratic"]))}
    frame = s.refreshed(null.v, null.p)._replace(across=_across(s))
    return s.define(tests, values, frame, s.sign, s.log - null.size.log())


def _across(s: Symbols) -> list[Term]:
    """The unit normal of the curve in the scaled plane, on the side of the last one."""
    (t1, t2), (w1, w2), (d1, d2) = s.tangent[-2:], s.weights[-2:], s.frame.across
    length = norm([t1, t2], [w1, w2])
    length = (t1 * d2 - t2 * d1).choose(length, -length)
    return [-t2 * w2 / (w1 * length), t1 * w1 / (w2 * length)]


def level(field: Field, index: int) -> Definition:
    """f = 0 where a state, or beyond the states a guard, keeps the frame's reference value."""
    s = Symbols(field, 0)
    residuals = [*s.steady_f, [*s.x, *s.guards][index] - s.frame.reference]
    s.close(residuals, s.gradients(residuals))
    if index >= s.size:
        own = s.guards[index - s.size]
        s.guards = [s.zero if guard.node == own.node else guard for guard in s.guards]
    return s.define({}, {}, s.frame, s.sign, s.log)
