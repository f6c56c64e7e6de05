"""Average closely spaced points, where the data show that nothing is lost by it."""

import numpy as np
from numpy.typing import NDArray

from .._data.averages import median, medians_by
from .._data.parsing import Floats, Mask
from .._engine.sums.spectrum import amplitudes

_WIDTH = 1 / 144  # days: ten minutes
_LEAST_POINTS = 2500  # Fewer are quick as they are.
_FAST = (
    30.0  # cycles a day. A bin takes under a tenth from the amplitude of anything slower.
)
_BINS_PER_CYCLE = 5
_KEPT = 0.9  # of the power
_MOST_FREQUENCIES = 2**22
_FALSE_ALARMS = 1e-3
_STRAY = 6.0  # standard deviations from the median of a bin


def bin_width(t: Floats, y: Floats, widest: float) -> float:
    """The width in days for points in order of time, or 0 to leave them as they are."""
    gap = float(median(np.diff(t)))
    if len(t) < _LEAST_POINTS or not 0 < gap < min(_WIDTH, widest) / 1.9:
        return 0.0
    # Gaps are shortened, because only the height of a fast peak matters here.
    runs = np.split(np.arange(len(t)), np.flatnonzero(np.diff(t) > 5) + 1)
    own = max(runs, key=len)
    step = 1 / (2 * max(np.ptp(t[own]), 1))
    count = min(int(0.5 / gap / step), _MOST_FREQUENCIES)
    power = amplitudes(t[own] - t[own].mean(), y[own] - y[own].mean(), step, count) ** 2
    slow, fast = (
        power[int(_FAST / 6 / step) : int(_FAST / step)],
        power[int(_FAST / step) :],
    )
    # The power of noise is exponential, and a sharp slow signal's harmonics die away.
    threshold = median(fast) / np.log(2) * np.log(len(fast) / _FALSE_ALARMS)
    highest = float(_FAST + step * fast.argmax())
    highest *= bool(fast.max() > max(threshold, slow.max() / 4))
    # A brief eclipse has no one fast peak, but much of its power is fast.
    signal = np.cumsum(power * (power > threshold))
    highest = max(highest, step * int(np.searchsorted(signal, _KEPT * signal[-1])), step)
    width = min(_WIDTH, widest, 1 / (_BINS_PER_CYCLE * highest))
    return width if width > 1.9 * gap else 0.0


def bins_of(t: Floats, group: NDArray[np.intp], width: float) -> NDArray[np.intp]:
    """Each point's bin. The bins are in order of time, to within their width."""
    cell = np.floor((t - t[0]) / width + 1e-3).astype(np.int64)
    return np.unique(cell * (group.max() + 1) + group, return_inverse=True)[1]


def strays(y: Floats, variance: Floats, bins: NDArray[np.intp]) -> Mask:
    """Points that lie far from the others in their bin, such as cosmic rays."""
    miss = abs(y - medians_by(bins, y)[bins]) / np.sqrt(variance)
    # On a steep slope, all of a bin's points lie far from each other.
    counts, own = np.bincount(bins), medians_by(bins, miss)
    usual = 1.48 * median(miss[miss > 0]) if miss.any() else 1
    return (counts[bins] > 2) & (miss > _STRAY * np.maximum(usual, own)[bins])
