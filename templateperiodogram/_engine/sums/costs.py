"""What each way to compute the sums (Eqs. 59-63) costs, in measured nanoseconds.

Only their ratios matter.
"""

import functools

import numpy as np

from ..inputs import Floats, RegularGrid
from .even import MOST_POINTS
from .nufft import tables_for
from .transforms import EXACT

# The FFT has four modes for each of these. FINUFFT refuses our tolerance beyond 3.7e5
# modes.
_MOST_IRREGULAR_CYCLES = 8e4
_LONG_GRID = 2**17

#: The cost of rough direct sums, over that of exact ones.
ROUGH_SHARE = 0.3

# For one row of sums.
_DIRECT_TERM, _EVEN_TERM = 0.14, 0.07
_IRREGULAR_TRANSFORM, _IRREGULAR_TARGET, _IRREGULAR_CYCLE = 240_000, 70, 80


def direct_cost(n_points: int, n_harmonics: int, *, is_even: bool = False) -> float:
    """For each frequency, of any grid or of an even one."""
    if is_even and n_points <= MOST_POINTS:
        return _EVEN_TERM * (n_points + 8) * 3 * n_harmonics
    return _DIRECT_TERM * n_points * (3 * n_harmonics + 5)


@functools.lru_cache(256)
def usual_cost(n_points: int, n_harmonics: int) -> float:
    """For each frequency of a long automatic grid, by the quicker way."""
    grid = RegularGrid(0, 1 / (5 * n_harmonics), _LONG_GRID)
    fast = tables_for(grid, n_harmonics, 0.5, n_points)[0] / len(grid)
    return min(fast, direct_cost(n_points, n_harmonics, is_even=True))


def least_irregular_cost(n_harmonics: int) -> float:
    """For each frequency of a long block."""
    return 3 * n_harmonics * _IRREGULAR_TARGET


def irregular_cost(
    frequency: Floats, n_harmonics: int, extent: float, n_points: int
) -> float:
    """For all the frequencies, by FINUFFT's type 3. It is infinite if that cannot serve."""
    cycles = np.ptp(frequency) * 2 * extent * n_harmonics
    if not 0 < cycles < _MOST_IRREGULAR_CYCLES:
        return np.inf
    row = (
        _IRREGULAR_TRANSFORM
        + _IRREGULAR_TARGET * len(frequency)
        + _IRREGULAR_CYCLE * cycles
    )
    return 3 * n_harmonics * (row + 3 * EXACT.point_cost * n_points)
