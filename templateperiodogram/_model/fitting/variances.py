"""Variances that the data decide: of blocks of columns, and of each source's noise.

Each is integrated out about the value that a fit used (MacKay 1992).
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..._engine.simd.jit import inline, kernel
from .linear import variance_of
from .workspace import Workspace

_MOST_NODES, _NEGLIGIBLE = 40, 6.0  # on each side, and in the logarithm of the integrand
# A larger gain in the log evidence is for the next fit to prove. Far from the variance that
# was used, several variances can each claim the same gain.
_TRUSTED = 3.0
_GOOD, _FEW = 0.5, 3  # a chi-squared, and points, that count for little in a first guess


@inline
def loosen(work: Workspace, first: int, last: int, variance: float) -> float:
    """Set the prior of some columns. Return the log of its determinant."""
    for k in range(first, last):
        work.precision[0, k] = 1 / variance
    return (last - first) * math.log(variance)


@kernel
def loosen_blocks(work: Workspace) -> float:
    cost, first = 0.0, work.levels
    for b in range(len(work.blocks_of)):
        last = first + int(work.blocks_of[b, 0])
        cost, first = cost + loosen(work, first, last, work.looseness[b]), last
    return cost


@kernel
def marginalize_variance(
    work: Workspace, first: int, last: int, used: float, prior: tuple[float, float, float]
) -> tuple[float, float]:
    """Integrate over the variance of some columns, as over the factor on the errors.

    `prior` is its typical value, its degrees of freedom and its greatest value. Return the
    log of the evidence relative to that of `used`, and the best variance.
    """
    size, decided, squares = 0.0, 1e-30, 1e-60
    for k in range(first, last):
        size += work.solution[0, k] ** 2
        decided += 1 - variance_of(work, k) / used
        squares += (1 - variance_of(work, k) / used) ** 2
        across = 0.0
        for other in range(np.uint64(first), np.uint64(k)):
            across += work.matrix[k, other] ** 2
        squares += 2 * across / used**2
    return _mixed(size, max(decided, 1e-30), min(squares / abs(decided), 1.0), used, prior)


@kernel
def marginalize_blocks(work: Workspace) -> float:
    gain, first = 0.0, work.levels
    for b in range(len(work.blocks_of)):
        block = work.blocks_of[b]
        last, prior = first + int(block[0]), (block[1], block[2], block[3])
        if last > first:
            own, work.looseness[b] = marginalize_variance(
                work, first, last, work.looseness[b], prior
            )
            gain, first = gain + own, last
    return gain


@kernel
def guess_sources(work: Workspace, group: NDArray[np.intp]) -> None:
    """From a first fit. They would not move once the extra scatter took their part."""
    sums, least = work.source_sums, math.inf
    sums[:] = 0.0
    for i in range(len(group)):
        sums[group[i], 0] += math.log(work.residual[i] ** 2 / work.stated[i] + _GOOD)
        sums[group[i], 1] += 1
    for k in range(len(sums)):
        sums[k, 0] /= sums[k, 1] + _FEW
        least = min(least, sums[k, 0]) if sums[k, 1] > _FEW else least
    mean = 0.0
    for k in range(len(sums)):
        work.source_factor[k] = math.exp(max(sums[k, 0] - least, 0.0))
        mean += 1 / (work.source_factor[k] * len(sums))
    # Their prior is best met when their inverses average 1. The fit would creep there.
    for k in range(len(sums)):
        work.source_factor[k] *= mean
    for i in range(len(group)):
        work.stated[i] *= work.source_factor[group[i]]


@kernel
def marginalize_sources(
    work: Workspace, group: NDArray[np.intp], factor: float, degrees: float
) -> float:
    """The same for each source's own factor on its stated variances."""
    sums, gain = work.source_sums, 0.0
    sums[:] = 0.0
    for i in range(len(group)):
        if not work.outlier[i]:
            sums[group[i], 0] += factor * work.stated[i] * work.pull[i] ** 2
            sums[group[i], 1] += factor * work.stated[i] * work.sureness[i]
    for k in range(len(sums)):
        used = work.source_factor[k]
        own, best = _mixed(
            used * sums[k, 0], sums[k, 1] + 1e-30, 1.0, used, (1.0, degrees, math.inf)
        )
        gain, work.source_factor[k] = gain + own, best
    return gain


@kernel
def _mixed(
    size: float,
    decided: float,
    share: float,
    used: float,
    prior: tuple[float, float, float],
) -> tuple[float, float]:
    """For numbers with this sum of squares, of which the data decide an equal `share`.

    The integral is a sum over the variance's logarithm, outward from its best value.
    """
    typical, degrees, most = prior
    best = min((degrees * typical + size) / (degrees + decided), most)
    step, count = min(math.sqrt(2 / (degrees + decided)), 1.5), decided / share
    first = total = top = 0.0
    for side in (-1, 1):
        for k in range(side > 0, _MOST_NODES):
            variance = best * math.exp(side * k * step)
            spread, scale = (
                1 - share + share * min(variance, most) / used,
                typical / variance,
            )
            term = size / (used * share) * (1 - 1 / spread) - count * math.log(spread)
            term = 0.5 * (term + degrees * (math.log(scale) - scale))
            first = first if k else term
            total, top = total + math.exp(min(term - first, 600.0)), max(top, term - first)
            if term - first < top - _NEGLIGIBLE:
                break
    constant = degrees / 2 * math.log(degrees / 2) - math.lgamma(degrees / 2)
    at_used = 0.5 * degrees * (math.log(typical / used) - typical / used)
    unproved = max(first + top - at_used - _TRUSTED, 0.0)
    return first + math.log(step * total) + constant - unproved, best
