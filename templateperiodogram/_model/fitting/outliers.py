"""Outliers: points that scatter about the model as widely as the whole light curve.

Their rate has a beta prior. A fit takes some points for outliers. Each point's odds of
the other role come from what all the other points predict for it. Outliers that follow
each other in one visit may share their offset, and then count as one event.
"""

import math
from typing import Any

import numpy as np

from ..._data.parsing import Floats
from ..._engine.simd.jit import inline, kernel
from ..._engine.simd.lanes import (
    WIDTH,
    Lanes,
    maximum,
    minimum,
    rows,
    splat,
    sqrt,
    total,
    where,
)
from ..._engine.simd.logs import exp, log
from ..noise import Noises
from .workspace import DATA, NOTHING, Workspace, count_outliers

_GROSS = 4.5  # standard deviations
_NEIGHBOURS = 40  # Points further apart than this can change their roles together.
_FEW_POINTS = 60  # With more, a point with a small residual cannot be hiding a large one.
_PULL, _PRECISION, _MARKED, _RATIO = range(4)  # the rows of `Workspace.alone`


@kernel
def mark_gross(work: Workspace, decided: float) -> None:
    """Mark the largest residuals together, so that they cannot hide each other."""
    n, limit, mean = len(work.odds), math.inf, 0.0
    for _ in range(5):
        squares, count = 0.0, 0
        for i in range(n):
            work.odds[i] = work.residual[i] ** 2 / (work.stated[i] + work.misfit[i] + 0.01)
            if work.odds[i] <= limit:
                squares, count = squares + work.odds[i], count + 1
        mean = (squares + 1) / max(count - decided, 1.0)
        limit = 6 * mean
    for i in range(n):
        work.outlier[i] = work.odds[i] > _GROSS**2 * mean


@kernel
def marginalize_outliers(
    noises: Noises, work: Workspace, time_scale: int, decided: float
) -> tuple[float, int]:
    """Fill in the odds.

    Return the log of the sum over sets of outliers, relative to the likelihood of the
    marked set, and how many points would be better in the other role.
    """
    n, marked = len(work.odds), count_outliers(work)
    _predict_each(noises, work, time_scale)
    degrees, alone = max(noises.degrees + n - marked - decided, 1.5), rows(work.alone)
    tiles = work.alone.shape[1] // WIDTH
    for tile in range(tiles):
        pull, precision = alone[_PULL * tiles + tile], alone[_PRECISION * tiles + tile]
        is_marked = alone[_MARKED * tiles + tile] > 0
        alone[_RATIO * tiles + tile] = _ratio(noises, is_marked, pull, precision, degrees)
    log_sum = _log_beta(noises.bad + marked, noises.good + n - marked) - _log_beta(
        noises.bad, noises.good
    )
    misplaced, product, whole = 0, 1.0, noises.bad + noises.good + n - 1
    rates = (noises.bad + marked) / whole, (noises.bad + marked - 1) / whole
    priors = rates[0] / (1 - rates[0]), rates[1] / (1 - rates[1])
    for i in range(n):
        work.odds[i] = odds = priors[0] * work.alone[_RATIO, i]
        if marked:
            role = np.intp(work.outlier[i])
            before = _bond(noises, work, i, i - 1, rates[role])
            odds = priors[role] * work.alone[_RATIO, i] * before
            work.odds[i] = odds = odds * _bond(noises, work, i, i + 1, rates[role])
            if role:
                log_sum, odds = log_sum + math.log(before), 1 / odds
        misplaced += odds > 1
        product *= 1 + min(odds, 1.0)  # Higher odds are for the next fit to prove.
        if product > 1e100:
            log_sum, product = log_sum + math.log(product), 1.0
    return log_sum + math.log(product), misplaced


@kernel
def mark_likely(work: Workspace, cautious: bool) -> None:
    """Give points their likelier role. One change in a stretch cannot go in circles."""
    n = len(work.odds)
    for i in range(n):
        work.odds[i] = 1 / work.odds[i] if work.outlier[i] else work.odds[i]
    for i in range(n):
        changes = work.odds[i] > 1
        if changes and cautious:
            for other in range(max(i - _NEIGHBOURS, 0), min(i + _NEIGHBOURS + 1, n)):
                changes &= work.odds[other] <= work.odds[i]
        work.outlier[i] ^= changes


@inline
def _predict_each(noises: Noises, work: Workspace, time_scale: int) -> None:
    """From all the other points, by a backward pass of the filter."""
    for k in range(2 * work.blocks):
        rows(work.carried)[k] = splat(0.0)
    n, information, pulls = len(work.odds), (0.0, 0.0, 0.0), (0.0, 0.0)
    for i in range(n - 1, -1, -1):
        information, pulls = _smooth(
            noises.steps[time_scale, i], work, i, information, pulls
        )
        pull, precision = work.pull[i], work.sureness[i]
        if n <= _FEW_POINTS or work.outlier[i] or pull * pull > 4 * precision:
            precision = max(precision - _explained(work, i), 1e-6 * precision)
        work.alone[_PULL, i], work.alone[_PRECISION, i] = pull, precision
        work.alone[_MARKED, i] = work.outlier[i]


@inline
def _smooth(
    steps: Floats,
    work: Workspace,
    i: int,
    information: tuple[float, float, float],
    pulls: tuple[float, float],
) -> tuple[tuple[float, float, float], tuple[float, float]]:
    """One step back (Durbin & Koopman 2012, section 4.4), for every column in use.

    `information` is what later points say of the state: value, both, and slope. `pulls`
    are their residuals' on the value and the slope.
    """
    whitened, later, smoothed = rows(work.whitened), rows(work.carried), rows(work.smoothed)
    a, b, c, blocks = steps[0], steps[1], steps[2], work.blocks
    gain, error, surprise = work.gain[i], work.error[i], splat(0.0)
    response, turn = work.response[i, 0], work.response[i, 1]
    step = error, response, turn, gain, a, b, c
    for k in range(work.n_used[i]):
        block = work.used[i, k]
        own, value, slope = (
            whitened[i * blocks + block],
            later[block],
            later[blocks + block],
        )
        smoothed[block], later[block], later[blocks + block] = _back(
            step, own, value, slope
        )
        surprise += own * rows(work.solution)[block]
    for k in range(work.n_kept[i], work.n_used[i]):
        later[work.used[i, k]] = later[blocks + work.used[i, k]] = splat(0.0)
    work.pull[i], on_value, on_slope = _back(step, total(surprise), pulls[0], pulls[1])
    v, both, s = information
    of_value, of_slope = v * response + both * turn, both * response + s * turn
    precision = error * error + response * of_value + turn * of_slope
    work.sureness[i] = precision
    v, both = v + gain * (gain * precision - 2 * of_value), both - gain * of_slope
    return (
        a * a * v - 2 * a * b * both + b * b * s,
        a * b * v + (a * c - b * b) * both - b * c * s,
        b * b * v + 2 * b * c * both + c * c * s,
    ), (on_value, on_slope)


@inline
def _back(
    step: tuple[float, ...], own: Any, value: Any, slope: Any
) -> tuple[Any, Any, Any]:
    """A whitened number as it is smoothed, and what is carried to the point before."""
    error, response, turn, gain, a, b, c = step
    smoothed = own * error - value * response - slope * turn
    value = value + smoothed * gain
    return smoothed, value * a - slope * b, value * b + slope * c


@inline
def _bond(noises: Noises, work: Workspace, i: int, other: int, rate: float) -> float:
    """How much likelier a point is as an outlier, because its neighbour is one."""
    if not (0 <= other < len(work.odds) and work.outlier[other]):
        return 1.0
    lasting, wide = noises.lasting[max(i, other)], noises.outlier_variance
    if lasting == 0:
        return 1.0
    narrow = work.variance[i] + work.variance[other] - wide * (1 + work.outlier[i])
    narrow = max(narrow, 1e-9 * wide)
    miss = (work.residual[i] - work.residual[other]) ** 2 / narrow
    exponent = min(0.5 * (work.residual[i] ** 2 / (wide + narrow) - miss), 50.0)
    return 1 - lasting + lasting / rate * math.sqrt(1 + wide / narrow) * math.exp(exponent)


@inline
def _explained(work: Workspace, i: int) -> float:
    """The part of a point's precision that the parameters' uncertainty takes away."""
    work.smoothed[0, DATA] = 0.0
    matrix, result, used = rows(work.matrix), splat(0.0), work.used[i, : work.n_used[i]]
    for own in used:
        for k in range(own * WIDTH, min((own + 1) * WIDTH, work.columns)):
            if abs(work.smoothed[0, k]) > NOTHING:
                mixed = splat(0.0)
                for block in used:
                    mixed += matrix[k * work.blocks + block] * rows(work.smoothed)[block]
                result -= mixed * work.smoothed[0, k]
    return total(result)


@inline
def _ratio(
    noises: Noises, is_marked: Lanes, pull: Lanes, precision: Lanes, degrees: float
) -> Lanes:
    """A point's density as an outlier, over its Student density as a good point."""
    variance = 1 / precision
    miss2 = pull * variance * pull * variance
    # The noise's scale was estimated with the points that are not marked.
    count = where(is_marked, degrees, degrees - 1)
    rest = maximum(degrees - miss2 * precision, 0.02 * degrees) * (1 / (degrees - 1))
    narrow = maximum(variance - noises.outlier_variance, 1e-9 * variance)
    good = where(is_marked, narrow, variance * rest)
    bad = good + noises.outlier_variance
    log_ratio = 0.5 * ((count + 1) * log(1 + miss2 / (good * count)) - miss2 / bad)
    return sqrt(good / bad) * exp(minimum(log_ratio + 0.25 / count, 200.0))


@inline
def _log_beta(a: float, b: float) -> float:
    return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
