"""A first guess of high order, so that one linearisation is often all that a short step needs.

The tangents t(s) of the last few steps are extrapolated and integrated, as in Adams' method:
u(h) = u(0) + ∫ t(s) ds over [0, h].
"""

from scipy.linalg.blas import daxpy

from continuation.arrays import Floats
from continuation.collocation.frame import Frame
from continuation.core.system import Node

_ORDER = 4  # more tangents than this reach back past the last change of mesh
_PARALLEL, _ROUNDING = 1e-8, 1e-15  # of the move and of the entry: what a sum may lose
_SHORTEST = 1e-7  # a shorter step is too near rounding to extrapolate from
_GAUSS = (0.5 - 0.5 / 3**0.5, 0.5 + 0.5 / 3**0.5)


def plain_step(guess: Floats, normal: Floats, near: Node[Frame]) -> float:
    """The length of a step along the tangent of `near`; or 0, if the guess is anything else."""
    move, slot = guess - near.u, near.data.grid.size
    step = float(move @ normal)
    for i in (slot, -1):
        if abs(move[i] - step * near.tangent[i]) > _PARALLEL * abs(move[i]) + _ROUNDING * abs(
            guess[i]
        ):
            return 0.0
    return step if step > _SHORTEST else 0.0


def remembered(node: Node[Frame], previous: Node[Frame]) -> tuple[tuple[float, Floats], ...]:
    """The history of a node: it begins again with each new mesh."""
    step = node.data.step
    if not step:
        return ()
    earlier = previous.data.history[: _ORDER - 1] or ((0.0, previous.tangent),)
    return ((0.0, node.tangent), *((back + step, tangent) for back, tangent in earlier))


def extrapolated(near: Node[Frame], step: float) -> Floats:
    backs = [back for back, _ in near.data.history]
    early, late = _GAUSS[0] * step, _GAUSS[1] * step
    guess = near.u.copy()
    for back, tangent in near.data.history:
        first = second = step / 2
        for other in backs:
            if other != back:
                first *= (early + other) / (other - back)
                second *= (late + other) / (other - back)
        guess = daxpy(tangent, guess, len(guess), first + second)
    return guess
