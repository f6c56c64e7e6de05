"""Outliers: points that scatter about the model as widely as the whole light curve.

Their rate has a beta prior. A fit takes some points for outliers. Each point's odds of
the other role come from what all the other points predict for it.
"""

import math

from ..._engine.simd.jit import inline, kernel
from ..._engine.simd.lanes import rows, splat, total
from ..model.noise import Noises
from ..model.star import Points
from .workspace import DATA, Workspace

_GROSS = 4.5  # standard deviations
_FEW_POINTS = 60  # With more, a point with a small residual cannot be hiding a large one.


@kernel
def mark_gross(points: Points, work: Workspace, decided: float) -> None:
    """Mark the largest residuals together, so that they cannot hide each other."""
    n, limit, mean = len(points.t), math.inf, 0.0
    for _ in range(5):
        squares, count = 0.0, 0
        for i in range(n):
            work.odds[i] = work.residual[i] ** 2 / (points.variance[i] + 0.01)
            if work.odds[i] <= limit:
                squares, count = squares + work.odds[i], count + 1
        mean = (squares + 1) / max(count - decided, 1.0)
        limit = 6 * mean
    for i in range(n):
        work.outlier[i] = work.odds[i] > _GROSS**2 * mean


@kernel
def weigh_outliers(
    noises: Noises, work: Workspace, time_scale: int, decided: float
) -> tuple[float, int]:
    """Fill in the odds, by a backward pass of the filter.

    Return the log of the sum over sets of outliers, relative to the likelihood of the
    marked set, and how many points would be better in the other role.
    """
    n, marked, blocks = len(work.odds), work.outlier.sum(), work.blocks
    degrees = max(noises.degrees + n - marked - decided, 1.5)
    log_sum = _log_beta(noises.bad + marked, noises.good + n - marked) - _log_beta(
        noises.bad, noises.good
    )
    whitened, later, smoothed = rows(work.whitened), rows(work.carried), rows(work.smoothed)
    for block in range(blocks):
        later[block] = splat(0.0)
    information, decay, misplaced, product = 0.0, 0.0, 0, 1.0
    for i in range(n - 1, -1, -1):
        gain, scale, response = work.gain[i], work.error[i], work.response[i] * decay
        weighted = splat(0.0)
        for block in range(blocks):
            smoothed[block] = whitened[i * blocks + block] * scale - later[block] * response
            later[block] = smoothed[block] * gain + later[block] * decay
            weighted += smoothed[block] * rows(work.solution)[block]
        pull, precision = total(weighted), scale * scale + response * response * information
        information = (gain * scale) ** 2 + (decay - response * gain) ** 2 * information
        decay = noises.decay[time_scale, i]
        if n <= _FEW_POINTS or work.outlier[i] or pull * pull > 4 * precision:
            precision = max(precision - _explained(work), 1e-6 * precision)
        bad, good = (
            noises.bad + marked - work.outlier[i],
            noises.good + n - marked - 1 + work.outlier[i],
        )
        odds = bad / good * _ratio(noises, work.outlier[i], pull, precision, degrees)
        work.odds[i] = odds
        other = 1 / odds if work.outlier[i] else odds
        misplaced += other > 1
        product *= 1 + min(other, 1.0)  # Higher odds are for the next fit to prove.
        if product > 1e100:
            log_sum, product = log_sum + math.log(product), 1.0
    return log_sum + math.log(product), misplaced


@kernel
def mark_likely(work: Workspace, one_only: bool) -> None:
    """Give points their likelier role. One change at a time cannot go round in circles."""
    worst, highest = 0, 1.0
    for i in range(len(work.odds)):
        other = 1 / work.odds[i] if work.outlier[i] else work.odds[i]
        if other > highest:
            worst, highest = i, other
        if other > 1 and not one_only:
            work.outlier[i] = not work.outlier[i]
    if one_only and highest > 1:
        work.outlier[worst] = not work.outlier[worst]


@inline
def _explained(work: Workspace) -> float:
    """The part of a point's precision that the parameters' uncertainty takes away."""
    work.smoothed[0, DATA] = 0.0
    matrix, result = rows(work.matrix), splat(0.0)
    for block in range(work.blocks):
        mixed = splat(0.0)
        for k in range(work.columns):
            mixed += matrix[k * work.blocks + block] * work.smoothed[0, k]
        result -= mixed * rows(work.smoothed)[block]
    return total(result)


@inline
def _ratio(
    noises: Noises, marked: bool, pull: float, precision: float, degrees: float
) -> float:
    """A point's density as an outlier, over its Student density as a good point."""
    miss2, good = (pull / precision) ** 2, 1 / precision
    if marked:
        good = max(good - noises.outlier_variance, 1e-9 * good)
        rest = degrees
    else:  # The noise's scale was estimated with this point.
        rest, degrees = max(degrees - miss2 / good, 0.02 * degrees), degrees - 1
    good *= rest / degrees
    bad = good + noises.outlier_variance
    log_ratio = (degrees + 1) / 2 * math.log1p(miss2 / (good * degrees)) - miss2 / (2 * bad)
    return math.sqrt(good / bad) * math.exp(min(log_ratio + 0.25 / degrees, 200.0))


@inline
def _log_beta(a: float, b: float) -> float:
    return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
