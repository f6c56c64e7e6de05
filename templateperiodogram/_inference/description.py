"""A candidate's fold in a few numbers, from which its kind is judged."""

from typing import NamedTuple

import numpy as np

from .._data.parsing import Floats
from .._data.phases import rough_waves
from .._model.eclipses import SECOND, WIDTH
from .._model.star import DIPS, Points, Star
from .evidence import ECLIPSING, Masses

_HARMONICS = np.arange(1, 7)
# The harmonics whose phases are compared: the first of each with the sum of the others.
_PHASES = ((2, 1, 1), (3, 1, 1, 1), (4, 1, 1, 1, 1), (3, 1, 2), (4, 2, 2), (6, 2, 2, 2))
# The logarithms of periods in days, about which the kinds change.
_PERIODS = np.array([-2.6, -1.9, -1.3, -0.8, -0.3, 0.3, 1.2, 2.2, 3.3, 4.5])
#: The place among the numbers of the logarithm of half the amplitude, over 0.1 mag.
SIZE = 1 + len(_PERIODS)
# The first harmonic of two stars that are much alike, over the second (set). It is that of
# temperatures that differ by about 1%.
_UNLIKE = 0.02
_LEVEL_WIDTH = 10.0  # of the prior on a level, in standard deviations


class Fold(NamedTuple):
    """A Fourier series that the bands share, each with its own amplitude."""

    series: np.ndarray
    significance: Floats  # [harmonic]: its fall in chi-squared
    scatter: float
    gains: Floats  # [band]
    weights: Floats  # [band]: the inverse variance of the logarithm of its gain


def describe(
    star: Star, fit: Masses, agreed: Floats, blueness: Floats, *, is_irregular: bool
) -> tuple[Floats, float]:
    """Numbers that are about 1 in size, and the log odds that half the period is enough.

    `blueness` is by band, or NaN where it is unknown. No number counts the points or the
    nights, so that they do not tell which survey it is.
    """
    (frequency,), (amplitude,), (change,) = fit.frequency, fit.amplitude, fit.change
    points = (star.unwound(change.delay / frequency) if change else star).points
    series, significance, scatter, gains, weights = _fold(points, frequency)
    rms = np.linalg.norm(series) + 1e-12
    turn = np.append(1, series / (abs(series) + 0.1 * rms))
    phases = [series[k - 1] / rms * np.prod(turn[lower].conj()) for k, *lower in _PHASES]
    size = rms * star.unit * np.exp(np.average(np.log(gains), weights=weights))
    low, middle, high = np.quantile(points.y / points.gain, [0.02, 0.5, 0.98])
    eclipses = [1, fit.own[0, WIDTH] + 3, 2 * np.clip(fit.own[0, SECOND] / amplitude, 0, 1)]
    numbers = np.array(
        [
            np.clip(-np.log(frequency) / 2, -2, 3.5),
            *1.5 * np.tanh((-np.log(frequency) - _PERIODS) / 0.45),
            np.clip(np.log(size / 0.1), -6, 3),
            2 * np.tanh(2 * np.log(size / 0.17)),
            *3 * abs(series) / rms,
            *5 * np.array(phases).view(float),
            *(
                np.log1p(min(significance[k].sum(), 300)) / 2
                for k in ([0], [0, 2, 4], [1, 2], [3, 5])
            ),
            *np.log1p(np.minimum(agreed, 15)),
            np.clip(np.log(scatter / rms) + 1, -2, 2),
            2 * (high + low - 2 * middle) / (high - low + 1e-12),
            *_colour(blueness, gains, weights),
            *np.multiply(eclipses, fit.form[0] == ECLIPSING),
            2 * min(fit.wander[0] / amplitude, 1) * (fit.form[0] != ECLIPSING),
            np.tanh(10 * change.delay.std()) if change else 0,
            is_irregular,
        ]
    )
    # A binary's halves differ a little. The surveys of the training cannot show so little.
    expected = _UNLIKE**2 * significance[1] / 2
    alike = np.log1p(expected) - significance[0] / 2 * expected / (1 + expected)
    return numbers, max(alike, 0.0)


def _colour(blueness: Floats, gains: Floats, weights: Floats) -> list[float]:
    """The usual band, and how the amplitude grows to the blue: 1 for most pulsators."""
    if not (known := np.isfinite(blueness)).any():
        return [0, 0, 0, 0]
    x, y, weights = np.log1p(blueness[known]), np.log(gains[known]), weights[known]
    usual = np.average(x, weights=weights)
    information = weights @ (x - usual) ** 2
    # The slope's prior is 0.7 +/- 0.7, so that bands which say nothing give 0.
    slope = (weights @ ((x - usual) * y) - 0.7 * information) / (information + 0.7**-2)
    return [1, 2 * usual, 2 * np.clip(slope, -1.5, 1.5), information / (information + 2)]


def _fold(points: Points, frequency: float) -> Fold:
    waves = rough_waves(points.t, frequency * _HARMONICS)
    design = np.column_stack([waves.view(float) * points.gain[:, None], points.y])
    ridge = np.diag(np.repeat(_HARMONICS, 2) / (np.std(points.y) + 1e-6)) ** 2
    weight, group = 1 / points.soft_variance[DIPS], points.group
    noise = float(np.mean(weight * points.y**2)) / 4 + 1e-12
    weighted, total = design.T * weight, np.bincount(group, weight)
    gram, sums = weighted @ design, np.array([np.bincount(group, x) for x in weighted])
    for _ in range(2):
        # The groups' levels are eliminated first, since they do not touch each other.
        means = sums / (total + noise * _LEVEL_WIDTH**-2)
        reduced = (gram - means @ sums.T) / noise
        inverse = np.linalg.inv(reduced[:-1, :-1] + ridge)
        solution = inverse @ reduced[:-1, -1]
        signal = design[:, :-1] @ solution
        residuals = points.y - signal - (means[-1] - solution @ means[:-1])[group]
        free = max(len(weight) - len(ridge) - len(total), 0)
        noise = (weight @ residuals**2 + 3 * noise) / (free + 3) + 1e-12
    band = points.band
    totals = np.bincount(band, weight * signal**2) / noise + 1
    more = np.bincount(band, weight * signal * residuals) / noise / totals
    return Fold(
        series=solution[::2] - 1j * solution[1::2],
        significance=(solution**2 / np.diag(inverse)).reshape(6, 2).sum(axis=1),
        scatter=float(np.sqrt(noise / weight.mean())),
        gains=np.bincount(band, points.gain)
        / np.bincount(band)
        * np.maximum(1 + more, 0.2),
        # Stars of one kind differ by 5% in the ratio of two bands' amplitudes.
        weights=1 / (1 / totals + 0.05**2),
    )
