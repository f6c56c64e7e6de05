"""Choose the frequencies that are worth scanning, where there are too many points.

With U the Fourier transform of the weighted data, the paper's YM is at most the sum over
harmonics of ``|c_k| |U(k f)|``. One transform serves every template.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._data.averages import median
from .._data.parsing import Floats
from .._engine.inputs import RegularGrid
from .._engine.simd.jit import entry, inline
from .._engine.sums.spectrum import amplitudes, local_maxima, summits
from .._model.shapes import Leading
from .._model.star import Star

Singles: TypeAlias = NDArray[np.float32]

_OVERSAMPLING = 3
_MOST_MODES = 2**25
#: Over the baseline. Fewer are quick to scan in full.
LEAST_CYCLES = 6700
_STRONG = 9.0  # Noise gives a peak this far above its usual highest once in exp(9) stars.
_RIVAL = 0.3  # the least share of the highest power
# The most peaks. A few short seasons make dozens of aliases that a sinusoid fits as well.
# Even times make mirror images instead, which would crowd out the slowest.
_MOST_STRONG, _MOST_IMAGES = 100, 16
_TIE = 0.02  # It outweighs the errors of the peaks' heights, and little more.
_AT_ONCE = 4  # harmonics
_SAMPLED = 50  # of the highest values
_NARROWING = 300  # A first choice keeps one frequency in so many, or more.


class Spectrum:
    """``|U|``, from frequency 0 up to `highest`."""

    def __init__(self, star: Star, role: int, highest: float) -> None:
        points, self.highest = star.points, highest
        weight = 1 / points.soft_variance[role]
        means = np.bincount(points.band, weight * points.y) / np.bincount(
            points.band, weight
        )
        strengths = weight * (points.y - means[points.band]) * points.gain
        strengths /= np.linalg.norm(strengths)
        self._most = _MOST_IMAGES if star.step else _MOST_STRONG
        self._step = 1 / (_OVERSAMPLING * star.baseline)
        needed = min(int(highest / self._step) + 2, _MOST_MODES)
        self._values = amplitudes(points.t, strengths, self._step, needed)

    def strong_peaks(self, low: float, high: float) -> Floats:
        """The frequencies of the highest peaks, if the first is far beyond noise."""
        first = int(low / self._step)
        power = self._values[first : int(high / self._step) + 2] ** 2
        if len(power) < _OVERSAMPLING * LEAST_CYCLES:
            return np.empty(0)
        usual, top = median(power[:: len(power) // 2000 + 1]) / np.log(2), power.max()
        if top < usual * (np.log(len(power)) + _STRONG):
            return np.empty(0)
        place, height = summits(power, local_maxima(power, _RIVAL * top))
        # Of a regular cadence's equal images, the slowest must come first.
        height *= (first + place + 1) ** -_TIE
        return self._step * (
            first + place[np.argsort(-height, kind="stable")[: self._most]]
        )

    def select(self, shape: Leading, grid: RegularGrid, count: int) -> Floats:
        """About `count` frequencies of the grid: those with the highest bounds."""
        bound = np.zeros(len(grid), np.float32)
        first, step = grid.first / self._step, grid.step / self._step
        _add_harmonics(self._values, *shape, first, step, bound)
        return grid.first + grid.step * highest(bound, count)


class Spectra:
    """Those of one view of a star, each made once if it reaches far enough."""

    def __init__(self, star: Star) -> None:
        self._star = star
        self._made: dict[int, Spectrum] = {}

    def of(self, role: int, highest: float) -> Spectrum:
        if role not in self._made or self._made[role].highest < highest:
            self._made[role] = Spectrum(self._star, role, highest)
        return self._made[role]


def highest(values: Singles, count: int) -> NDArray[np.intp]:
    """The places of about so many, in order."""
    index = _above_a_sample(values, max(count, len(values) // _NARROWING))
    if len(index) > 2 * count:
        index = np.sort(index[np.argpartition(values[index], -count)[-count:]])
    return index


def _above_a_sample(values: Singles, count: int) -> NDArray[np.intp]:
    """The places of about so many. A sample of the values shows where they begin."""
    stride = max(count // _SAMPLED, 1)
    rank = max(len(sample := values[::stride]) - count // stride, 0)
    return np.flatnonzero(values >= np.partition(sample, rank)[rank])


@entry
def _add_harmonics(
    values: Singles,
    numbers: NDArray[np.intp],
    sizes: Singles,
    first: float,
    step: float,
    out: Singles,
) -> None:
    """Several at once pass over `out` less often. The last may pass the spectrum's end."""
    done, most = 0, (len(values) - 1) / (first + step * len(out))
    while done < len(numbers):
        if done + _AT_ONCE <= len(numbers) and numbers[done + _AT_ONCE - 1] < most:
            a, b = (
                _places(numbers[done], first, step),
                _places(numbers[done + 1], first, step),
            )
            c, d = (
                _places(numbers[done + 2], first, step),
                _places(numbers[done + 3], first, step),
            )
            for i in range(np.uint64(len(out))):
                near = sizes[done] * _at(values, a, i) + sizes[done + 1] * _at(values, b, i)
                out[i] += near + (
                    sizes[done + 2] * _at(values, c, i)
                    + sizes[done + 3] * _at(values, d, i)
                )
            done += _AT_ONCE
        else:
            k, size = numbers[done], sizes[done]
            count, own = (
                int(((len(values) - 1) / k - first) / step),
                _places(k, first, step),
            )
            for i in range(np.uint64(max(min(len(out), count), 0))):
                out[i] += size * _at(values, own, i)
            done += 1


@inline
def _places(k: int, first: float, step: float) -> tuple[np.uint64, np.uint64]:
    """The first and the stride, in fixed point with 32 bits after the point."""
    return np.uint64((k * first + 0.5) * 2.0**32), np.uint64(k * step * 2.0**32)


@inline
def _at(values: Singles, places: tuple[np.uint64, np.uint64], i: int) -> np.float32:
    return values[(places[0] + i * places[1]) >> np.uint64(32)]
