"""The demo: a sparse light curve on which a template beats a sinusoid."""

import argparse
from typing import Any

import numpy as np
from astropy.timeseries import LombScargle

from .._periodogram.single import TemplatePeriodogram
from .._templates.template import Template

_PERIOD, _POINTS, _BASELINE, _NOISE = 0.5672, 14, 1000, 0.04
_LIMITS: dict[str, Any] = {"minimum_frequency": 1, "maximum_frequency": 5}


def run(arguments: argparse.Namespace) -> int:
    rng = np.random.default_rng(0)
    t = rng.choice(_BASELINE, _POINTS, replace=False) + rng.uniform(0, 0.3, _POINTS)
    # The star's shape is not one of those that the search tries.
    y = 17 + 0.9 * Template.sawtooth(0.14)(t / _PERIOD) + rng.normal(0, _NOISE, _POINTS)
    print(
        f"A simulated RR Lyrae star: {_POINTS} nights in {_BASELINE} days.\n"
        "(The first search after installing takes some seconds, to compile.)\n",
        flush=True,
    )
    peaks = TemplatePeriodogram(t, y, _NOISE, template="rrab").peaks(1, **_LIMITS)
    frequency, power = LombScargle(t, y, _NOISE).autopower(samples_per_peak=30, **_LIMITS)
    print(f"true period          {_PERIOD:.5f} days")
    print(f"template periodogram {peaks['period'][0]:.5f} days")
    print(f"Lomb-Scargle         {1 / frequency[power.argmax()]:.5f} days")
    return 0
