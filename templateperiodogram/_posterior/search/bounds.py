"""Choose the frequencies that are worth scanning, where there are too many points.

With U the Fourier transform of the weighted data, the paper's YM is at most the sum over
harmonics of ``|c_k| |U(k f)|``. One transform serves every template.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._data.parsing import Floats
from ..._engine.search import RegularGrid
from ..._engine.simd.jit import entry
from ..._engine.sums.spectrum import amplitudes, local_maxima, summits
from ..._templates import fourier
from ..model.star import Star

Singles: TypeAlias = NDArray[np.float32]

_OVERSAMPLING = 3
_MOST_MODES = 2**25
_LEAST_MODES = 20_000  # Fewer are quick to scan in full.
_STRONG = 9.0  # Noise gives a peak this far above its usual highest once in exp(9) stars.
_RIVAL, _MOST_STRONG = 0.3, 16  # the least share of the highest power, and the most peaks
_TIE = 0.02  # It outweighs the errors of the peaks' heights, and little more.
_KEPT_POWER = 0.85


def leading_harmonics(series: fourier.Series) -> tuple[NDArray[np.intp], Singles]:
    """The numbers and sizes of the few that hold most of the power."""
    size = abs(series)
    order = np.argsort(-size, kind="stable")
    share = np.cumsum(size[order] ** 2) / np.sum(size**2)
    kept = order[: np.searchsorted(share, _KEPT_POWER) + 1]
    return kept + 1, size[kept].astype(np.float32)


class Spectrum:
    """``|U|``, from frequency 0 up to `highest`."""

    def __init__(self, star: Star, role: int, highest: float) -> None:
        points = star.points
        weight = 1 / points.soft_variance[role]
        means = np.bincount(points.band, weight * points.y) / np.bincount(
            points.band, weight
        )
        strengths = weight * (points.y - means[points.band]) * points.gain
        strengths /= np.linalg.norm(strengths)
        self._step = 1 / (_OVERSAMPLING * star.baseline)
        needed = min(int(highest / self._step) + 2, _MOST_MODES)
        self._values = amplitudes(points.t, strengths, self._step, needed)

    def strong_peaks(self, low: float) -> Floats:
        """The frequencies of the highest peaks, if the first is far beyond noise."""
        first = int(low / self._step)
        power = self._values[first:] ** 2
        if len(power) < _LEAST_MODES:
            return np.empty(0)
        usual, top = np.median(power[:: len(power) // 2000 + 1]) / np.log(2), power.max()
        if top < usual * (np.log(len(power)) + _STRONG):
            return np.empty(0)
        peaks = local_maxima(power)
        place, height = summits(power, peaks[power[peaks] > _RIVAL * top])
        # Of a regular cadence's equal images, the slowest must come first.
        height *= (first + place + 1) ** -_TIE
        return self._step * (
            first + place[np.argsort(-height, kind="stable")[:_MOST_STRONG]]
        )

    def select(self, series: fourier.Series, grid: RegularGrid, count: int) -> Floats:
        """About `count` frequencies of the grid: those with the highest bounds."""
        bound = np.zeros(len(grid), np.float32)
        first, step = grid.first / self._step, grid.step / self._step
        for k, size in zip(*leading_harmonics(series), strict=True):
            _add_harmonic(self._values, size, k * first, k * step, bound)
        stride = max(count // 50, 1)
        sample = bound[::stride]
        rank = max(len(sample) - count // stride, 0)
        threshold = np.partition(sample, rank)[rank]
        return grid.first + grid.step * np.flatnonzero(bound >= threshold)


@entry
def _add_harmonic(
    values: Singles, size: float, first: float, step: float, out: Singles
) -> None:
    # Positions are in fixed point, with 32 bits after the point.
    position, stride = np.uint64((first + 0.5) * 2.0**32), np.uint64(step * 2.0**32)
    for i in range(min(len(out), int((len(values) - 1 - first) / step))):
        out[i] += size * values[position >> np.uint64(32)]
        position += stride
