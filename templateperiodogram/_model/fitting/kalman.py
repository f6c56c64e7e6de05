"""The noise: the stated errors times a factor, plus extra scatter that may wander.

A fit is exact for one noise model. The others are weighed by its residuals, allowing for
the parameters that the data decide (MacKay 1992). The lanes are sizes of the scatter.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._data.parsing import Floats
from ..._engine.simd.jit import inline, kernel
from ..._engine.simd.lanes import (
    WIDTH,
    Lanes,
    largest,
    minimum,
    narrow,
    ramp,
    rows,
    single,
    splat,
    total,
    where,
    widen,
)
from ..._engine.simd.logs import exp, log
from ..noise import Noises
from .workspace import Workspace, count_outliers

_HOPELESS = 12.0  # in the log evidence
_TINY = 1e-30  # It keeps a filter from denormal numbers, which are slow.
_FORGOTTEN = 1e-7  # of a level, which may be 1e4 errors
# With many sources or bands a fit is far quicker in white noise, so that
# gets this head start.
_QUICKER = 3.0
_RUN = 16  # points whose variances can be multiplied, and whose squares can be added


class Noise(NamedTuple):
    """One of the `Noises`."""

    time_scale: int
    size: int
    factor: float  # on all the variances


class NoisePrior(NamedTuple):
    """The logarithm of the scatter has a logistic prior about that of `typical`."""

    typical: float
    width: float
    shares: Floats  # [time scale]


@inline
def _advance(steps: Floats, walk: Any, p: tuple[Any, Any, Any]) -> tuple[Any, Any, Any]:
    """The state's covariance at the next point: value, both, and slope."""
    a, b, c = steps[0], steps[1], steps[2]
    aa, ab, bb, bc, cc = a * a, a * b, b * b, b * c, c * c
    # The new variance is a term of its own, or single precision would round the old away.
    value, both, slope = p
    return (
        walk * (1 - aa - bb) + slope * bb + both * (2 * ab) + value * aa,
        walk * (ab - bc) + slope * bc + both * (a * c - bb) - value * ab,
        walk * (1 - bb - cc) + slope * cc - both * (2 * bc) + value * bb,
    )


@kernel
def whiten(noises: Noises, work: Workspace, time_scale: int, walk: float) -> float:
    """A Kalman filter over every column. Return the noise's log determinant."""
    design, whitened, state = rows(work.design), rows(work.whitened), rows(work.carried)
    blocks, is_smooth = work.blocks, time_scale >= noises.n_walks
    for block in range(2 * blocks):
        state[block] = splat(0.0)
    log_determinant, product, p = 0.0, 1.0, (walk, 0.0, walk)
    for i in range(len(work.gain)):
        steps, gain = noises.steps[time_scale, i], work.gain[i]
        p = _advance(steps, walk, p)
        variance = gain * gain * p[0] + work.variance[i]
        inverse = 1 / variance
        response, turn, scale = (
            p[0] * gain * inverse,
            p[1] * gain * inverse,
            math.sqrt(inverse),
        )
        kept = work.variance[i] * inverse
        p = p[0] * kept, p[1] * kept, p[2] - p[1] * gain * turn
        work.error[i], work.response[i, 0], work.response[i, 1] = scale, response, turn
        if work.common < blocks:
            _choose_blocks(work, i, (abs(steps[0]) + abs(steps[1])) * gain)
        for k in range(work.n_used[i]):
            block = work.used[i, k]
            predicted = state[block] * steps[0] + _TINY
            if is_smooth:
                predicted += state[blocks + block] * steps[1]
            surprise = design[i * blocks + block] - predicted * gain
            if is_smooth:
                slope = state[blocks + block] * steps[2] - state[block] * steps[1]
                state[blocks + block] = slope + surprise * turn
            state[block] = predicted + surprise * response
            whitened[i * blocks + block] = surprise * scale
        product *= variance
        if i % 8 == 7:
            log_determinant, product = log_determinant + math.log(product), 1.0
    return log_determinant + math.log(product)


@inline
def _choose_blocks(work: Workspace, i: int, reach: float) -> None:
    """A point uses its own, and those whose state in the filter can still `reach` it."""
    state, blocks, count = rows(work.carried), work.blocks, work.common
    for k in range(count, work.n_used[i]):
        rows(work.whitened)[i * blocks + work.used[i, k]] = splat(0.0)
    for k in range(count, work.n_used[i - 1] if i else 0):
        block = work.used[i - 1, k]
        if largest(abs(state[block]) + abs(state[blocks + block])) * reach > _FORGOTTEN:
            work.used[i, count], count = block, count + 1
        else:
            state[block] = state[blocks + block] = splat(0.0)
    work.n_kept[i] = count
    for own in work.own_blocks[i]:
        is_new = own >= 0
        for k in range(work.common, count):
            is_new &= work.used[i, k] != own
        if is_new:
            work.used[i, count], count = own, count + 1
    work.n_used[i] = count


@kernel
def marginalize_noise(
    noises: Noises,
    work: Workspace,
    used: Noise,
    decided: float,
    priors: tuple[NoisePrior, NoisePrior],
    slack: float,
) -> tuple[float, float, Noise]:
    """Return the logs of two ratios to the evidence of `used`, and the best noise model.

    The first is that of all the models together, and the second that of the best. The
    prior is the sum of the two `priors`. The other time scales move with the one in use,
    and are weighed anew only when that has moved by the `slack`, and they could matter.
    """
    evidence, place = rows(work.noise), (used.time_scale, used.size)
    before = work.noise[place]
    at_used = _weigh(noises, work, used, used.time_scale, decided, priors)
    shift, highest = work.noise[place] - before, largest(evidence[used.time_scale])
    least = highest - _HOPELESS
    for scale in range(len(noises.time_scales)):
        if scale != used.time_scale:
            evidence[scale] = evidence[scale] + shift
            work.moved[scale] += abs(shift) if slack < math.inf else 0.0
            moved = work.moved[scale]
            is_near = largest(evidence[scale]) + moved > least
            if not slack or (moved > slack and is_near):
                _weigh(noises, work, used, scale, decided, priors)
            highest = max(highest, largest(evidence[scale]))
    mass, gain = splat(0.0), 0.0
    best = Noise(used.time_scale, used.size, work.factor[place])
    bonus = _QUICKER * (work.common < work.blocks)
    for scale in range(len(noises.time_scales)):
        mass += exp(evidence[scale] - highest)
        behind = work.noise[place] + bonus * (used.time_scale == 0) - bonus * (scale == 0)
        for size in range(WIDTH if largest(evidence[scale]) > behind + gain else 0):
            if work.noise[scale, size] > behind + gain:
                best = Noise(scale, size, work.factor[scale, size])
                gain = work.noise[scale, size] - behind
    ratio, free = work.factor[place] / used.factor, _free(work, decided)
    gain += (noises.degrees + free) / 2 * (ratio - 1 - math.log(ratio))
    return highest + math.log(total(mass)) - at_used, gain, best


@inline
def _free(work: Workspace, decided: float) -> float:
    return max(len(work.misfit) - count_outliers(work) - decided, 0.1)


@kernel
def _weigh(
    noises: Noises,
    work: Workspace,
    used: Noise,
    scale: int,
    decided: float,
    priors: tuple[NoisePrior, NoisePrior],
) -> float:
    """Fill in one time scale. Return the log likelihood at the size and factor `used`."""
    work.moved[scale] = 0.0
    if priors[0].shares[scale] + priors[1].shares[scale] == 0:
        rows(work.noise)[scale] = splat(-1e300)
        return 0.0
    free, degrees = _free(work, decided), noises.degrees
    prior_sum = degrees * noises.error_variance
    chi2, base = _filter(noises, work, scale, decided)
    own = base - free / 2 * math.log(used.factor) - chi2 * (0.5 / used.factor)
    factor = (prior_sum + chi2) * (1 / (degrees + free))
    log_factor, share = log(factor), splat(1e-300)
    for prior in priors:
        share += _share(noises, 0.5 * log_factor, prior) * prior.shares[scale]
    base += log_student(degrees + free - prior_sum, free, degrees, noises.error_variance)
    rows(work.noise)[scale] = base - (degrees + free) / 2 * log_factor + log(share)
    rows(work.factor)[scale] = factor
    return total(where(abs(ramp(-used.size)) < 0.5, own, 0.0))


@inline
def adopt(noises: Noises, work: Workspace, noise: Noise) -> float:
    """Set the white variances for the next fit. Return that of the extra scatter."""
    for i in range(len(work.misfit)):
        work.variance[i] = noise.factor * work.stated[i] + work.misfit[i]
        work.variance[i] += noises.outlier_variance if work.outlier[i] else 0.0
    return noise.factor * noises.sizes[0, noise.size] ** 2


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
    noises: Noises, work: Workspace, scale: int, decided: float
) -> tuple[Lanes, Lanes]:
    """The residuals' chi-squared, and the rest of their log likelihood.

    Each point waits for a division at the last, which is quicker in single precision.
    """
    size, is_smooth, zero = rows(noises.sizes)[0], scale >= noises.n_walks, single(0.0)
    # The misfit does not grow with the factor, so each model's last factor is taken out.
    walk, undone = narrow(size * size), narrow(1 / rows(work.factor)[scale])
    state, slope, p = zero, zero, (walk, zero, walk)
    chi2, log_determinant, weight = splat(0.0), splat(0.0), splat(1e-300)
    for first in range(0, len(work.misfit), _RUN):
        squares, inverses, product = zero, zero, splat(1.0)
        for i in range(np.uint64(first), np.uint64(min(first + _RUN, len(work.misfit)))):
            steps, gain = noises.steps[scale, i], single(work.gain[i])
            a = single(steps[0])
            if is_smooth:
                p = _advance(steps, walk, p)
                state, slope = (
                    state * a + slope * steps[1],
                    slope * steps[2] - state * steps[1],
                )
            else:
                p = walk * (1 - steps[0] * steps[0]) + p[0] * (a * a), p[1], p[2]
                state *= a
            if work.outlier[i]:
                continue
            white = undone * work.misfit[i] + work.stated[i]
            variance = p[0] * (gain * gain) + white
            inverse, surprise = 1 / variance, work.residual[i] - state * gain
            squares += surprise * surprise * inverse
            state += p[0] * gain * inverse * surprise
            if is_smooth:
                turn = p[1] * gain * inverse
                slope += turn * surprise
                p = p[0], p[1] * white * inverse, p[2] - p[1] * gain * turn
            p = p[0] * white * inverse, p[1], p[2]
            inverses, product = inverses + inverse, product * widen(variance)
        chi2, weight = chi2 + widen(squares), weight + widen(inverses)
        log_determinant += log(product)
    return chi2, -0.5 * (log_determinant + decided * log(weight))


@inline
def _share(noises: Noises, log_factor: Lanes, prior: NoisePrior) -> Lanes:
    """The prior probability of the cell about each size."""
    cells, centre = rows(noises.cells), math.log(prior.typical) - log_factor
    lower = exp(minimum((centre - cells[0]) * (1 / prior.width), 300.0))
    upper = exp(minimum((centre - cells[1]) * (1 / prior.width), 299.0))
    return (lower - upper) / (1 + lower) / (1 + upper)
