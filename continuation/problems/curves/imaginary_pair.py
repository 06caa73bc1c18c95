"""The minimally augmented system of Hopf points, in u = (κ, x, parameters) with κ = ω².

    f = 0,  g = 0,    where    Δ(ι) q + W g = 0,  V·q = 1,    p Δ(ι) + g V = 0,  p·W = 1.

All of q, p and g are waves, with ι² = -κ. So a Bogdanov-Takens point is the regular point κ = 0,
whereas in ω the system would have a branch point there.
"""

from collections.abc import Sequence

from continuation.model.evaluation import operations as op
from continuation.model.field import Field
from continuation.problems.curves.symbols import Definition, Symbols, above_noise
from continuation.problems.curves.terms import (
    Term,
    Vector,
    Wave,
    dot,
    lag_factor,
    wave_along,
    wave_dot,
    wave_square_norm,
)

Waves = Sequence[Wave]


class _Waves(Symbols):
    def __init__(self, field: Field) -> None:
        super().__init__(field, 1)
        (self.kappa,) = self.extras
        self.lags = [lag_factor(delay, self.kappa) for delay in self.delays]
        self.field_waves = self.real(self.f)

    def real(self, terms: Vector) -> list[Wave]:
        return [Wave(term, self.zero, self.kappa) for term in terms]

    def joined(self, parts: Vector) -> list[Wave]:
        return [Wave(a, b, self.kappa) for a, b in zip(parts[::2], parts[1::2], strict=True)]

    def steady_waves(self, waves: Waves) -> list[Wave]:
        return self.joined(self.steady(_parts(waves)))

    def form(self, waves: Waves, v: Waves, harmonic: int) -> list[Wave]:
        """The derivative in the direction of θ ↦ exp(harmonic·ιθ) v."""
        lifted = list(v)
        for lag in self.lags:
            factor = (self.real([self.one])[0], lag, lag * lag)[harmonic]
            lifted += [each * factor for each in v]
        return wave_along(waves, self.moving, lifted)

    def characteristic(self, v: Waves, harmonic: int) -> list[Wave]:
        """Δ(harmonic·ι) v."""
        root = Wave(self.zero, self.one * harmonic, self.kappa)
        image = self.steady_waves(self.form(self.field_waves, v, harmonic))
        return [a * root - b for a, b in zip(v, image, strict=True)]

    def wave_scales(self, scales: Vector) -> list[Term]:
        return [each for scale in scales for each in (scale, scale / self.frame.rate)]


def _parts(waves: Waves) -> list[Term]:
    return [part for wave in waves for part in (wave.even, wave.odd)]


def hopf(field: Field) -> Definition:
    s = _Waves(field)
    weights, scales, rate = s.x_weights, s.x_scales, s.frame.rate
    *q, g = s.joined(s.builder.unknowns(2 * s.size + 2))
    image = s.characteristic(q, 1)
    residuals = [each + g * w for each, w in zip(image, s.frame.left, strict=True)]
    residuals.append(wave_dot(q, s.real(s.frame.right)) - s.real([s.one])[0])
    rows = s.builder.annul(_parts(residuals), s.wave_scales([*scales, rate])).rows
    # The odd part of p·r is p.odd·r.even + p.even·r.odd, so this row holds p back to front.
    backwards = s.builder.last_row_of_inverse(rows, s.wave_scales([rate, *weights[::-1]])[::-1])
    p = s.joined(backwards[::-1])[:0:-1]
    varying = wave_dot(p, image)
    s.close([*s.steady_f, g.even, g.odd], s.gradients([*s.steady_f, -varying.even, -varying.odd]))

    square = wave_square_norm(q, weights)
    real_c1, determinant, log = _cubic_coefficient(s, q, p)
    # det Δ(0) cancels the poles of l1 at zero-Hopf and Bogdanov-Takens points.
    tests = {"frequency": s.kappa, "lyapunov": real_c1 * determinant / square}
    l1 = real_c1 / (wave_square_norm(q, [s.one] * s.size) * s.kappa.sqrt())
    frame = s.refreshed([each.even for each in q], [each.even for each in p])
    bordering = (square * wave_square_norm(p, scales)).log()
    return s.define(tests, {"log det": log, "l1": l1}, frame, s.sign, s.log - bordering)


def _cubic_coefficient(s: _Waves, q: Waves, p: Waves) -> tuple[Term, Term, Term]:
    """Re c₁ for this q, with det Δ(0) relative to the frame's reference, and its logarithm.

    c₁ = ½ p (C(q, q, q̄) + B(q̄, h₂₀) + 2 B(q, h₁₁)) / pΔ′(ι)q,
    where Δ(2ι) h₂₀ = B(q, q) and Δ(0) h₁₁ = B(q, q̄).
    """
    scales, first = s.x_scales, s.form(s.field_waves, q, 1)
    mirrored, square = _conjugates(first), s.form(first, q, 1)

    h11 = s.builder.unknowns(s.size)
    mixed = s.steady([each.even for each in s.form(mirrored, q, 1)])
    mean = s.builder.annul(
        [a + b for a, b in zip(s.slope(s.steady_f, h11), mixed, strict=True)], scales
    )
    h20 = s.joined(s.builder.unknowns(2 * s.size))
    doubled = zip(s.characteristic(h20, 2), s.steady_waves(square), strict=True)
    s.builder.annul(_parts([a - b for a, b in doubled]), s.wave_scales(scales))

    forms = [
        _conjugates(s.form(_conjugates(square), q, 1)),
        s.form(mirrored, h20, 2),
        s.form(first, s.real([each * 2.0 for each in h11]), 0),
    ]
    terms = s.steady_waves([wave_dot(p, form) for form in forms])
    ramp = s.real([s.zero] * s.size)
    ramp += [each * lag * delay for lag, delay in zip(s.lags, s.delays, strict=True) for each in q]
    lagging = s.steady_waves(wave_along(s.field_waves, s.moving, ramp))
    slope = wave_dot(p, [a + b for a, b in zip(q, lagging, strict=True)])

    numerator = ((terms[0] + terms[1] + terms[2]) * slope.conjugate()).even
    size = dot([term.square_size() for term in terms], [slope.square_size()] * 3).sqrt()
    real_c1 = above_noise(numerator, size) / ((slope * slope.conjugate()).even * 2.0)
    return real_c1, mean.sign * (mean.log - s.frame.reference).apply(op.EXP), mean.log


def _conjugates(waves: Waves) -> list[Wave]:
    return [wave.conjugate() for wave in waves]
