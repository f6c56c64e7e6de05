"""Find a candidate for the best phase: a scan on a grid, then Newton steps.

The scan evaluates Eq. 56, and the steps go to a root of Eq. 58.
"""

import numpy as np
from numpy.typing import NDArray

from ..inputs import Floats
from ..simd.jit import inline, kernel
from ..simd.lanes import Lanes, bits, maximum, minimum, rows, splat, sqrt, where
from ..simd.trig import TAU, bounds, evaluate, sample, turn
from .polynomials import MM, YM, PhasePolynomials, highest, score

_MAX_STEPS = 12
_CONVERGED = 1e-9


@kernel
def could_reach(
    polys: PhasePolynomials,
    level: Lanes,
    radius: float,
    circle: NDArray[np.complex128],
    samples: Floats,
) -> bool:
    """False if a coarse grid shows that no lane has a score above `level`.

    Between two samples a polynomial stays within ``B2 h**2 / 8`` of its chord. The
    test is convex along the chords, so it need only hold at the samples.

    Models that reach the level form a cone about the data. With a `radius`, and data
    of unit norm, the test is that no model within that distance of this one is in it.
    """
    n = len(circle) // 2
    ym, mm = rows(samples[YM]), rows(samples[MM])
    sample(polys.ym, polys.degree, circle, 2, ym)
    sample(polys.mm, 2 * polys.degree, circle, 2, mm)
    sag = (TAU / n) ** 2 / 8
    ym_slack = sag * bounds(polys.ym, polys.degree).second + polys.ym_error
    mm_slack = sag * bounds(polys.mm, 2 * polys.degree).second + polys.mm_error
    widening = 2 * radius * sqrt(maximum(1 - level, 0.0))
    margin = splat(np.inf)
    for j in range(n):
        high = highest(ym[j], ym_slack, polys.positive)
        margin = minimum(margin, level * mm[j] - high * (high + widening))
    return bits(~((level > 0) & (margin > level * mm_slack + radius * radius))) != 0


@kernel
def scan(polys: PhasePolynomials, circle: NDArray[np.complex128], samples: Floats) -> Lanes:
    """The top of a parabola about the best of every other phase in `circle`.

    The proof finds what that misses.
    """
    n = len(circle) // 2
    ym, mm = rows(samples[YM]), rows(samples[MM])
    sample(polys.ym, polys.degree, circle, 2, ym)
    sample(polys.mm, 2 * polys.degree, circle, 2, mm)
    best, index = splat(-np.inf), splat(0.0)
    last = before = after = score(ym[1], mm[1], polys.positive)
    # The order settles exact ties, such as a sinusoid's two signs of amplitude.
    for j in range(0, -n, -1):
        value = score(ym[n + j], mm[n + j], polys.positive)
        is_better = value > best
        before = where(last >= best, value, before)
        index, after = where(is_better, j, index), where(is_better, last, after)
        best, last = maximum(value, best), value
    before = where(last >= best, score(ym[0], mm[0], polys.positive), before)
    shift = 0.5 * (after - before) / maximum(2 * best - before - after, _CONVERGED)
    return (index + minimum(maximum(shift, -0.5), 0.5)) * (TAU / n)


@kernel
def polish(polys: PhasePolynomials, theta: Lanes, reach: float) -> tuple[Lanes, Lanes]:
    """Climb from `theta` in steps of at most `reach`, and return (score, phase)."""
    best, step, gain = splat(-np.inf), splat(0.0), splat(0.0)
    for _ in range(_MAX_STEPS):
        value, slope, newton = _newton_step(polys, theta + step, reach)
        better = value >= best
        theta = where(better, theta + step, theta)
        best = maximum(value, best)
        step = where(better, newton, 0.5 * step)
        gain = where(better, abs(slope * newton), 0.5 * gain)
        if not bits(gain > _CONVERGED):
            break
    # The last step is so small that a parabola gives its gain.
    close = (gain <= _CONVERGED) & (abs(step) < 1e-3)
    return best + where(close, 0.5 * gain, 0.0), where(close, theta + step, theta)


@inline
def _newton_step(
    polys: PhasePolynomials, theta: Lanes, reach: float
) -> tuple[Lanes, Lanes, Lanes]:
    """The score, its slope, and an uphill step to a root of Eq. 58."""
    psi = turn(theta * (1 / TAU))
    (ym, ym1, ym2), (mm, mm1, mm2) = evaluate(polys.ym, polys.mm, polys.degree, psi)
    f = 2 * mm * ym1 - ym * mm1
    df = mm1 * ym1 + 2 * mm * ym2 - ym * mm2
    step = f / maximum(abs(df), 1e-300)
    if not polys.positive:
        step = where(ym < 0, -step, step)
    value = score(ym, mm, polys.positive)
    slope = where(value > -1e30, ym * f / (mm * mm), 0.0)
    return value, slope, maximum(minimum(step, reach), -reach)
