"""The noise: the stated errors times a factor, plus extra scatter that may wander.

A fit is exact for one noise model. The others are weighed by its residuals, allowing for
the parameters that the data decide (MacKay 1992). The lanes are sizes of the scatter.
"""

import math
from typing import NamedTuple

from ..._data.parsing import Floats
from ..._engine.simd.jit import inline, kernel
from ..._engine.simd.lanes import (
    WIDTH,
    Lanes,
    largest,
    minimum,
    ramp,
    rows,
    splat,
    total,
    where,
)
from ..._engine.simd.logs import exp, log
from ..model.noise import Noises
from ..model.star import Points
from .workspace import Workspace


class Noise(NamedTuple):
    """One of the `Noises`."""

    time_scale: int
    size: int
    factor: float  # on all the variances


class NoisePrior(NamedTuple):
    """The logarithm of the scatter has a logistic prior about that of `typical`."""

    typical: float
    width: float
    log_shares: Floats  # [time scale]


@kernel
def whiten(noises: Noises, work: Workspace, time_scale: int, walk: float) -> float:
    """A Kalman filter over every column. Return the noise's log determinant."""
    design, whitened, state = rows(work.design), rows(work.whitened), rows(work.carried)
    for block in range(work.blocks):
        state[block] = splat(0.0)
    log_determinant, product, uncertainty = 0.0, 1.0, walk
    for i in range(len(work.gain)):
        decay, gain = noises.decay[time_scale, i], work.gain[i]
        uncertainty = walk + decay * decay * (uncertainty - walk)
        variance = gain * gain * uncertainty + work.variance[i]
        inverse = 1 / variance
        response, scale = uncertainty * gain * inverse, math.sqrt(inverse)
        uncertainty *= work.variance[i] * inverse
        work.error[i], work.response[i] = scale, response
        for block in range(work.blocks):
            predicted = state[block] * decay
            surprise = design[i * work.blocks + block] - predicted * gain
            state[block] = predicted + surprise * response
            whitened[i * work.blocks + block] = surprise * scale
        product *= variance
        if i % 8 == 7:
            log_determinant, product = log_determinant + math.log(product), 1.0
    return log_determinant + math.log(product)


@kernel
def weigh_noise(
    points: Points,
    noises: Noises,
    work: Workspace,
    used: Noise,
    decided: float,
    prior: NoisePrior,
) -> tuple[float, float, Noise]:
    """Return the logs of two ratios to the evidence of `used`, and the best noise model.

    The first is that of all the models together, and the second that of the best.
    """
    free = max(len(points.t) - work.outlier.sum() - decided, 0.1)
    degrees, prior_sum = noises.degrees, noises.degrees * noises.error_variance
    at_unit_factor = degrees + free - prior_sum
    constant = log_student(at_unit_factor, free, degrees, noises.error_variance)
    evidence, factors, blocks = rows(work.noise), rows(work.factor), len(noises.sizes)
    at_used, top = 0.0, splat(-1e300)
    for row in range(len(prior.log_shares) * blocks):
        scale, block = divmod(row, blocks)
        if prior.log_shares[scale] == -math.inf:
            evidence[row] = splat(-1e300)
            continue
        chi2, base = _filter(points, noises, work, scale, block, decided)
        if scale == used.time_scale:
            own = base - free / 2 * math.log(used.factor) - chi2 * (0.5 / used.factor)
            at_used += total(where(abs(ramp(WIDTH * block) - used.size) < 0.5, own, 0.0))
        factors[row] = (prior_sum + chi2) * (1 / (degrees + free))
        log_factor = log(factors[row])
        base -= (degrees + free) / 2 * log_factor
        share = _share(noises, block, 0.5 * log_factor, prior)
        evidence[row] = base + log(share) + (constant + prior.log_shares[scale])
        top = where(evidence[row] > top, evidence[row], top)
    highest, mass, best = largest(top), splat(0.0), used
    for row in range(len(prior.log_shares) * blocks):
        mass += exp(evidence[row] - highest)
    for scale in range(len(prior.log_shares)):
        for size in range(WIDTH * blocks):
            if work.noise[scale, size] == highest:
                best = Noise(scale, size, work.factor[scale, size])
    ratio = work.factor[used.time_scale, used.size] / used.factor
    gain = highest - work.noise[used.time_scale, used.size]
    gain += (degrees + free) / 2 * (ratio - 1 - math.log(ratio))
    return highest + math.log(total(mass)) - at_used, gain, best


@inline
def adopt(points: Points, noises: Noises, work: Workspace, noise: Noise) -> float:
    """Set the white variances for the next fit. Return that of the extra scatter."""
    for i in range(len(points.t)):
        work.variance[i] = noise.factor * points.variance[i]
        work.variance[i] += noises.outlier_variance if work.outlier[i] else 0.0
    return noise.factor * noises.sizes[noise.size // WIDTH, noise.size % WIDTH] ** 2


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
    points: Points, noises: Noises, work: Workspace, scale: int, block: int, decided: float
) -> tuple[Lanes, Lanes]:
    """The residuals' chi-squared, and the rest of their log likelihood."""
    walk = rows(noises.sizes)[block]
    walk = walk * walk
    state, uncertainty, product = splat(0.0), walk, splat(1.0)
    chi2, log_determinant, weight, count = splat(0.0), splat(0.0), splat(0.0), 0
    for i in range(len(points.t)):
        decay, gain = noises.decay[scale, i], work.gain[i]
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
def _share(noises: Noises, block: int, log_factor: Lanes, prior: NoisePrior) -> Lanes:
    """The prior probability of the cell about each size."""
    cells, centre = rows(noises.cells), math.log(prior.typical) - log_factor
    lower = exp(minimum((centre - cells[block]) * (1 / prior.width), 300.0))
    upper = exp(
        minimum((centre - cells[len(noises.sizes) + block]) * (1 / prior.width), 299.0)
    )
    return (lower - upper) / (1 + lower) / (1 + upper) + 1e-300
