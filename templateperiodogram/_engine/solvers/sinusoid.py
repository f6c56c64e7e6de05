"""At one harmonic, the best phase has a closed form (as in Lomb-Scargle).

With v = (cos theta, sin theta), YM is a'v and MM is v'Mv. So the best v goes as the inverse
of M times a, and its amplitude is positive.
"""

import math

from ..simd.jit import inline
from ..simd.lanes import Lanes, bits, conj, imag, real, splat, sqrt, where
from ..simd.trig import TAU, turn
from .polynomials import TOLERANCE, PhasePolynomials

_LEAST_VARIANCE = 1e-4  # With less at some phase, rounding could matter.


@inline
def solve_sinusoid(polys: PhasePolynomials, with_phase: bool) -> tuple[Lanes, Lanes, bool]:
    """The best score and phase, and whether every lane's is within the tolerance."""
    ym, mean, swing = polys.ym[1], real(polys.mm[0]), polys.mm[2]
    swing2 = real(swing * conj(swing))
    psi = mean * conj(ym) - conj(swing) * ym
    value = real(ym * psi) / (mean * mean - swing2)
    least = mean - sqrt(swing2) - polys.mm_error
    error = 2 * polys.ym_error * sqrt(value * least) + polys.ym_error**2
    is_sure = error + value * polys.mm_error < TOLERANCE * least
    return (
        value,
        _angle(psi) if with_phase else splat(0.0),
        not bits(~(is_sure & (least > _LEAST_VARIANCE) & (value > 0))),
    )


@inline
def _angle(z: Lanes) -> Lanes:
    """A guess that is within 0.08, and the series of the arctangent for the rest."""
    x, y = real(z), imag(z)
    guess = math.pi / 2 * (1 - x / (abs(x) + abs(y)))
    guess = where(y < 0, -guess, guess)
    rest = z * turn(guess * (-1 / TAU))
    tangent = imag(rest) / real(rest)
    square = tangent * tangent
    series = 1 / 5 - square * (1 / 7 - square * (1 / 9 - square * (1 / 11)))
    return guess + tangent * (1 - square * (1 / 3 - square * series))
