"""The noise: the stated errors times a factor, plus extra scatter that may wander.

A fit is exact for one noise model. The others are weighed by its residuals, allowing for
the parameters that the data decide (MacKay 1992). The lanes are sizes of the scatter.
"""

import math
from typing import NamedTuple

from ...._data.parsing import Floats
from ...._engine.simd.jit import inline, kernel
from ...._engine.simd.lanes import WIDTH, Lanes, largest, ramp, rows, splat, total, where
from ...._engine.simd.logs import exp, log
from ..star import Points
from .workspace import Workspace


class Noise(NamedTuple):
    time_scale: int
    lane: int
    factor: float  # on all the variances


@kernel
def weigh_noise(
    points: Points,
    work: Workspace,
    used: Noise,
    decided: float,
    typical: float,
    width: float,
    log_shares: Floats,
) -> tuple[float, float, Noise]:
    """Return the logs of two ratios to the evidence of `used`, and the best noise model.

    The first is that of all the models together, and the second that of the best. The
    logarithm of the scatter has a logistic prior about that of `typical`.
    """
    free = max(len(points.t) - work.outlier.sum() - decided, 0.1)
    degrees, prior_sum = points.degrees, points.degrees * points.error_variance
    at_unit_factor = degrees + free - prior_sum
    constant = log_student(at_unit_factor, free, degrees, points.error_variance)
    step = math.log(points.scatters[1] / points.scatters[0])
    sizes = math.log(points.scatters[0] / typical) + step * ramp(0.0)
    evidence, factors, at_used, top = (
        rows(work.noise),
        rows(work.factor),
        0.0,
        splat(-1e300),
    )
    for scale in range(len(log_shares)):
        if log_shares[scale] == -math.inf:
            evidence[scale] = splat(-1e300)
            continue
        chi2, base = _filter(points, work, scale, decided)
        if scale == used.time_scale:
            own = base - free / 2 * math.log(used.factor) - chi2 * (0.5 / used.factor)
            at_used = total(where(abs(ramp(0.0) - used.lane) < 0.5, own, 0.0))
        factors[scale] = (prior_sum + chi2) * (1 / (degrees + free))
        log_factor = log(factors[scale])
        base -= (degrees + free) / 2 * log_factor
        share = _logistic_share((sizes + 0.5 * log_factor) * (1 / width), step / width)
        evidence[scale] = base + log(share) + (constant + log_shares[scale])
        top = where(evidence[scale] > top, evidence[scale], top)
    highest, mass, best = largest(top), splat(0.0), used
    for scale in range(len(log_shares)):
        mass += exp(evidence[scale] - highest)
        for lane in range(WIDTH):
            if work.noise[scale, lane] == highest:
                best = Noise(scale, lane, work.factor[scale, lane])
    ratio = work.factor[used.time_scale, used.lane] / used.factor
    gain = highest - work.noise[used.time_scale, used.lane]
    gain += (degrees + free) / 2 * (ratio - 1 - math.log(ratio))
    return highest + math.log(total(mass)) - at_used, gain, best


@inline
def log_student(chi2: float, count: float, degrees: float, typical: float) -> float:
    """The log of the mean of ``v ** (-count / 2) * exp(-chi2 / (2 * v))`` over v.

    The variance v has a scaled inverse chi-squared distribution about `typical`.
    """
    prior, both = degrees / 2, (degrees + count) / 2
    scales = prior * math.log(prior * typical) - both * math.log(prior * typical + chi2 / 2)
    return math.lgamma(both) - math.lgamma(prior) + scales


@inline
def _filter(
    points: Points, work: Workspace, scale: int, decided: float
) -> tuple[Lanes, Lanes]:
    """The residuals' chi-squared, and the rest of their log likelihood."""
    walk = rows(points.scatters.reshape(1, WIDTH))[0]
    walk = walk * walk
    state, uncertainty, product = splat(0.0), walk, splat(1.0)
    chi2, log_determinant, weight, count = splat(0.0), splat(0.0), splat(0.0), 0
    for i in range(len(points.t)):
        decay, gain = points.decay[scale, i], work.gain[i]
        uncertainty = walk + (uncertainty - walk) * (decay * decay)
        state *= decay
        if work.outlier[i]:
            continue
        variance = uncertainty * (gain * gain) + points.variance[i]
        inverse, surprise = 1 / variance, work.residual[i] - state * gain
        chi2 += surprise * surprise * inverse
        state += uncertainty * inverse * gain * surprise
        uncertainty *= inverse * points.variance[i]
        weight, product, count = weight + inverse, product * variance, count + 1
        if count % 16 == 0:
            log_determinant, product = log_determinant + log(product), splat(1.0)
    return chi2, -0.5 * (log_determinant + log(product) + decided * log(weight + 1e-300))


@inline
def _logistic_share(x: Lanes, step: float) -> Lanes:
    """The probability in a cell about each x. The first takes all that lies below."""
    upper, lower = exp(-x - step / 2), exp(-x + step / 2)
    return where(ramp(0.0) < 0.5, 1.0, (lower - upper) / (1 + lower)) / (1 + upper) + 1e-300
