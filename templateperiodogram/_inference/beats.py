"""Find whether a period is only one at which two modes nearly repeat."""

import numpy as np
from numpy.typing import NDArray

from .._data.averages import median
from .._data.parsing import Floats
from .._engine.sums.spectrum import amplitudes, highest_peaks
from .._leastsquares.waves import Data, Waves, fit_waves
from .._model.star import Star

_LEAST_POINTS = 80
_OVERSAMPLING, _MOST_FREQUENCIES = 5, 1_000_000
_ALIASES = 3  # the peaks that are tried for each mode
_MOSTLY = 0.6  # of the variance
_HARMONICS = np.arange(1, 7)[:, None]
_COUPLED = np.array([[1, 0], [0, 1], [2, 0], [0, 2], [1, 1], [-1, 1]])
_SIMPLE = np.append([1 / 3, 2 / 3], np.arange(1, 25) / 2)  # the ratios of one curve's waves


def weaker_waves(
    star: Star, frequency: float, highest: float
) -> tuple[float, Floats] | None:
    """The stronger of two modes, and all their other waves at the points.

    It is None unless they fit as well as six harmonics of `frequency`, and the first two of
    those hold little, as they would not for a pulsator.
    """
    points = star.points
    if len(points.t) < _LEAST_POINTS or np.mean(points.variance) > points.y.var() / 2:
        return None
    weight = 1 / (points.variance + median(points.variance))
    # The points are about their sources' medians already, so each band's level is enough.
    levels = np.eye(len(star.medians))[points.band]
    data, baseline = Data(points.t, points.y, weight, points.gain, levels), np.ptp(points.t)

    def fit(free: list[float], multiples: NDArray[np.intp], steps: int = 0) -> Waves:
        moving = np.full(len(free), steps > 0)
        return fit_waves(data, np.array(free), multiples, moving, steps)

    def left(waves: Waves) -> float:
        return float(weight @ waves.residuals**2)

    def peaks(waves: Waves) -> Floats:
        step, pull = 1 / (_OVERSAMPLING * baseline), weight * waves.residuals
        size = min(int(highest / step), _MOST_FREQUENCIES) + 3
        power = amplitudes(points.t, pull / (abs(pull).max() + 1e-300), step, size)
        return step * highest_peaks(power, _ALIASES)

    flat = fit([frequency], _HARMONICS[:0])
    whole, low = left(flat), left(fit([frequency], _HARMONICS[:2]))
    all_six = left(fit([frequency], _HARMONICS))
    if low < (1 - _MOSTLY / 2) * whole or all_six > (1 - _MOSTLY / 2) * whole:
        return None
    ones = [fit([f], _HARMONICS[:1], 2) for f in peaks(flat)]
    pairs = [
        fit([one.free[0], f], _COUPLED, 4)
        for one in ones
        if left(one) < (1 - _MOSTLY / 2) * whole
        for f in peaks(one)
    ]
    if not pairs:
        return None
    best = min(pairs, key=left)
    first, second = best.free[np.argsort(-abs(best.amplitude[:2]))]
    is_one_curve = abs(second - first * _SIMPLE).min() < 0.5 / baseline
    is_found = abs(best.free - frequency).min() < 0.5 / baseline
    limit = min(1.1 * all_six, (1 - _MOSTLY) * whole, low / 2)
    # A slow beat is what a changing spot makes.
    is_slow = min(first, second, abs(first - second)) < 4 / baseline
    if is_one_curve or is_found or is_slow or left(best) > limit:
        return None
    others = _COUPLED[:, abs(best.amplitude[:2]).argmin()] != 0
    waves = np.exp(2j * np.pi * np.outer(points.t, best.frequency[others]))
    return first, points.gain * (waves @ best.amplitude[others]).real
