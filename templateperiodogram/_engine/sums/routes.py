"""Choose how to compute each band's sums (Eqs. 59-63), by what each way would cost."""

import functools
from enum import Enum

import numpy as np

from ..inputs import Floats, Problem
from ..simd.lanes import WIDTH
from .lanewise import SIZES, tiles_per_transform
from .nufft import library

#: A typical block of a long grid. Lane-wise transforms of every size fill it.
LONG_BLOCK = WIDTH * tiles_per_transform(max(SIZES))

# The FFT has four modes for each of these. FINUFFT refuses our tolerance beyond 3.7e5
# modes.
_MAX_TYPE3_CYCLES = 8e4

# Measured costs of one row of sums, in nanoseconds. Only their ratios matter.
_DIRECT_TERM = 0.16
_TRANSFORM = 60_000
_SPREAD_POINT = 30
_REGULAR_MODE = 8
_LANES_CELL = {64: 26, 256: 30, 1024: 38, 4096: 54}
_LANES_POINT = 70
_IRREGULAR_TARGET = 70
_IRREGULAR_CYCLE = 80


class Route(Enum):
    DIRECT = "direct"
    LANES = "type 1, in each lane"
    REGULAR = "type 1"
    IRREGULAR = "type 3"


def direct_cost(n_points: int, n_harmonics: int) -> float:
    """Nanoseconds for the direct sums at one frequency."""
    return _DIRECT_TERM * n_points * (3 * n_harmonics + 5)


def lanes_size(n_points: int, n_frequencies: int) -> int:
    """The size of the lane-wise transform that is the quickest."""
    return min(SIZES, key=lambda size: _lanes_row(n_points, n_frequencies, size))


def _lanes_row(n_points: int, n_frequencies: int, size: int) -> float:
    transforms = -(-n_frequencies // (WIDTH * tiles_per_transform(size)))
    return transforms * (_LANES_CELL[size] * size + _LANES_POINT * n_points)


@functools.lru_cache(256)
def quickest(n_points: int, n_frequencies: int, n_harmonics: int) -> tuple[float, Route]:
    """The best route on a regular block, with its nanoseconds for each frequency."""
    rows = 3 * n_harmonics / max(n_frequencies, 1)
    by_lanes = _lanes_row(n_points, n_frequencies, lanes_size(n_points, n_frequencies))
    by_finufft = _TRANSFORM + _SPREAD_POINT * n_points + _REGULAR_MODE * n_frequencies
    choices = [
        (direct_cost(n_points, n_harmonics), Route.DIRECT),
        (rows * by_lanes, Route.LANES),
    ]
    best = min(choices, key=lambda choice: choice[0])
    is_quicker = rows * by_finufft < best[0] and library()
    return (rows * by_finufft, Route.REGULAR) if is_quicker else best


def forced() -> Route:
    """The route on a regular block for ``method="fast"``."""
    return Route.REGULAR if library() else Route.LANES


def choose_routes(
    problem: Problem, frequency: Floats, method: str, extent: float
) -> list[Route]:
    """How to sum each band, given that all times lie within ``±extent``."""
    n, h = len(frequency), problem.n_harmonics
    counts = [len(band.t) for band in problem.bands]
    direct = [Route.DIRECT] * len(counts)
    if n < 2 or method not in ("auto", "fast"):
        return direct
    wanted = [
        forced() if method == "fast" else quickest(count, n, h)[1] for count in counts
    ]
    if wanted == direct or _is_regular(frequency, h, extent):
        return wanted

    cycles = np.ptp(frequency) * 2 * extent * h
    if not 0 < cycles < _MAX_TYPE3_CYCLES:
        return direct
    row = 4 * _TRANSFORM + _IRREGULAR_TARGET * n + _IRREGULAR_CYCLE * cycles
    routes = []
    for count in counts:
        cost = 3 * h * (row + 3 * _SPREAD_POINT * count)
        if (method == "fast" or cost < n * direct_cost(count, h)) and library():
            routes.append(Route.IRREGULAR)
        else:
            routes.append(Route.DIRECT)
    return routes


def _is_regular(frequency: Floats, n_harmonics: int, extent: float) -> bool:
    """Whether a regular grid has the same phases, or differs only by rounding."""
    even = np.linspace(frequency[0], frequency[-1], len(frequency))
    harmless = 1e-11 / (n_harmonics * extent)
    rounding = 4 * np.spacing(max(abs(frequency[0]), abs(frequency[-1])))
    even -= frequency
    return bool(max(even.max(), -even.min()) <= max(harmless, rounding))
