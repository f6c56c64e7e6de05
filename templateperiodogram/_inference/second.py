"""The evidence for a second mode, whose period is known to about 1% from the first."""

import numpy as np

from .._data.averages import median
from .._data.parsing import Floats
from .._engine.sums.spectrum import amplitudes
from .._model.fitting.solution import Solution
from .._model.hypotheses import Hypotheses

_OVERSAMPLING = 4
_PEAKS = 150  # independent frequencies, from which the level of the noise is found
_NEAR = 0.5  # the most that they span, as a share of the first frequency
_REACH = 4  # spreads of the ratio


def log_odds(z: Floats, expected: Floats, degrees: Floats | float) -> Floats:
    """Of a sinusoid with a Gaussian amplitude, against none.

    `z` is its power and `expected` the typical one, both over the mean power of the noise.
    That mean is itself estimated, with these `degrees` of freedom.
    """
    gain = np.log1p(z / degrees) - np.log1p(z / (degrees * (1 + expected)))
    return (degrees + 1) * gain - np.log1p(expected)


def second_mode(space: Hypotheses, solution: Solution) -> dict[str, float]:
    """By kind: the log odds that the residuals hold such a star's other mode, or none."""
    star, assume = space.star, space.assume.second_modes
    residual, weight = solution.residuals
    t, gain, first = star.points.t, star.points.gain, solution.mode.frequency[0]
    step, pull, windows = 1 / (_OVERSAMPLING * star.baseline), weight * gain * residual, []
    # Slow noise is steep, so its level must come from near the frequency.
    degrees = min(_PEAKS, _NEAR * first * star.baseline)
    spreads = np.array([spread for _, _, spread, *_ in assume.ratios])
    for side in range(2):
        centres = first * np.array([ratio for _, ratio, *_ in assume.ratios]) ** (
            1 - 2 * side
        )
        halves = np.maximum(
            _REACH * spreads * centres / step, max(degrees * _OVERSAMPLING / 2, 1)
        )
        low, high = np.min(centres - step * halves), np.max(centres + step * halves)
        turned, size = pull * np.exp(2j * np.pi * low * t), int((high - low) / step) + 2
        power = amplitudes(t, turned, step, size).astype(float) ** 2
        for (kind, _, spread, *shares), centre, half in zip(
            assume.ratios, centres, halves, strict=True
        ):
            offset = low - centre + step * np.arange(size)
            inside = abs(offset) <= half * step
            prior = -0.5 * (offset[inside] / np.hypot(spread * centre, step)) ** 2
            prior += np.log(shares[side] / len(assume.amplitudes)) - _log_sum(prior)
            windows.append((kind, power[inside], prior))
    # All share one level of noise, or else its error would choose between the kinds.
    usual = np.mean([median(power) for _, power, _ in windows]) / np.log(2)
    noise = max(usual, pull @ pull, 1e-300)
    found: dict[str, float] = {}
    # The power that a wave of the first mode's size would have.
    whole = (solution.mode.amplitude[0] / 4 * weight @ gain**2) ** 2
    expected = whole * np.square(assume.amplitudes)[:, None] / noise
    for kind, power, prior in windows:
        odds = log_odds(power / noise, expected, degrees) + prior
        odds -= whole * assume.least_amplitude**2 / (power + noise)
        found[kind] = np.logaddexp(_log_sum(odds), found.get(kind, -np.inf))
    return found


def _log_sum(logs: Floats) -> float:
    """SciPy's `logsumexp` takes ten times as long on so few."""
    return float((top := logs.max()) + np.log(np.exp(logs - top).sum()))
