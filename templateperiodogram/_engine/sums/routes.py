"""Choose how to compute each band's sums (Eqs. 59-63), by what each way would cost."""

from enum import Enum

import numpy as np

from ..inputs import Floats, Problem

_MAX_TYPE3_CYCLES = 2e5  # Beyond this, rounding would exceed `nufft.NUFFT_ERROR`.

# Measured costs of one row of sums, in nanoseconds. Only their ratios matter.
_DIRECT_TERM = 0.16
_TRANSFORM = 60_000
_SPREAD_POINT = 20
_REGULAR_MODE = 13
_IRREGULAR_TARGET = 70
_IRREGULAR_CYCLE = 80


class Route(Enum):
    DIRECT = "direct"
    REGULAR = "type 1"
    IRREGULAR = "type 3"


def direct_cost(n_points: int, n_harmonics: int) -> float:
    """Nanoseconds for the direct sums at one frequency."""
    return _DIRECT_TERM * n_points * (3 * n_harmonics + 5)


def regular_cost(n_points: int, n_frequencies: int, n_harmonics: int) -> float:
    """The same for FINUFFT, on a regular block of `n_frequencies`."""
    row = _TRANSFORM + _SPREAD_POINT * n_points + _REGULAR_MODE * n_frequencies
    return 3 * n_harmonics * row / max(n_frequencies, 1)


def prefers_nufft(n_points: int, n_frequencies: int, n_harmonics: int) -> bool:
    """Whether FINUFFT is the quicker on a regular grid."""
    by_nufft = regular_cost(n_points, n_frequencies, n_harmonics)
    return by_nufft < direct_cost(n_points, n_harmonics)


def choose_routes(
    problem: Problem, frequency: Floats, method: str, extent: float
) -> list[Route]:
    """How to sum each band, given that all times lie within ``±extent``."""
    n, h = len(frequency), problem.n_harmonics
    counts = [len(band.t) for band in problem.bands]
    wanted = [
        method == "fast" or (method == "auto" and prefers_nufft(count, n, h))
        for count in counts
    ]
    if n < 2 or not any(wanted):
        return [Route.DIRECT] * len(counts)
    if _is_regular(frequency, h, extent):
        return [Route.REGULAR if wish else Route.DIRECT for wish in wanted]

    cycles = np.ptp(frequency) * 2 * extent * h
    if not 0 < cycles < _MAX_TYPE3_CYCLES:
        return [Route.DIRECT] * len(counts)
    row = 4 * _TRANSFORM + _IRREGULAR_TARGET * n + _IRREGULAR_CYCLE * cycles
    routes = []
    for count in counts:
        cost = 3 * h * (row + 3 * _SPREAD_POINT * count)
        if method == "fast" or cost < n * direct_cost(count, h):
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
