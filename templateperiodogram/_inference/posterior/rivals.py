"""The explanations that have no period: a constant star, and one that wanders."""

from typing import NamedTuple

import numpy as np

from ..._data.parsing import Floats
from .priors import PERIODIC
from .star import Star

#: The prior probabilities of a constant and of an aperiodic star.
SHARES = np.array([0.6, 0.4]) * (1 - PERIODIC)

_YEAR, _SIDEREAL_MONTH, _SYNODIC_MONTH = 365.256, 27.3217, 29.5306
# The frequencies, in cycles a day, at which the sky and the instrument repeat.
_SLOW = np.array([1 / _YEAR, 2 / _YEAR, 1 / _SYNODIC_MONTH, 1 / _SIDEREAL_MONTH])
_DAILY = np.array([k * (1 + m / _YEAR) for k in (0.5, 1, 2, 3, 4) for m in (0, 1)])
_DAILY = np.append(_DAILY, [1 - 1 / _YEAR, 1 + 2 / _YEAR, 1 - _SLOW[2], 1 + _SLOW[2]])
_LEAST_CYCLES = 1.8
_MUCH_WANDER = 0.35
_USUAL_SYSTEMATIC = 0.25  # magnitudes


class RivalNoise(NamedTuple):
    scatter: float  # the typical one
    width: float  # of the logistic prior on its logarithm
    time_scales: tuple[float, ...]  # each one's share


def noise(star: Star) -> tuple[RivalNoise, RivalNoise]:
    typical = max(0.08 / star.unit if star.in_magnitudes else 0, 1 / 3)
    return (
        RivalNoise(1e-3 * star.points.scatters[0], 0.1, (1, 0, 0, 0, 0, 0, 0)),
        RivalNoise(typical, 1.5, (0.03, 0.03, 0.07, 0.15, 0.22, 0.25, 0.25)),
    )


def false_odds(star: Star, frequency: Floats, error: Floats, amplitude: Floats) -> Floats:
    """The odds that what fits as a period is a trend, or the day, month or year.

    Neither can be told from a true period by the fit, so these odds are a prior.
    """
    t, baseline = star.points.t, star.baseline
    # A signal of one day is an artefact only where the star is observed by night.
    nightly = min(abs(np.exp(2j * np.pi * t).mean()) ** 2 / 0.2, 1) if baseline > 3 else 0
    lines = np.append(_SLOW, _DAILY)
    seen = np.append(_SLOW * baseline > 1.5, np.full(len(_DAILY), nightly))
    width = (0.2 / baseline + error)[:, None]
    closeness = np.exp(-0.5 * ((frequency[:, None] - lines) / width) ** 2)
    odds = np.max(seen * np.minimum(30, 0.2 * lines / width) * closeness, axis=1)
    if star.in_magnitudes:
        odds /= 1 + (amplitude * star.unit / _USUAL_SYSTEMATIC) ** 4
    return odds + np.minimum(_LEAST_CYCLES / (frequency * baseline), 10) ** 8


def wandering_odds(turns: Floats, wander: Floats) -> Floats:
    """The odds that a few cycles are part of the wandering that the fit itself needs.

    `turns` is the number of cycles times the shape's sharpness, and `wander` is a share
    of the amplitude. One random walk is too simple a rival to claim such stars by itself.
    """
    return 40 * np.minimum(4 / turns, 1) ** 3 * wander**4 / (wander**4 + _MUCH_WANDER**4)
