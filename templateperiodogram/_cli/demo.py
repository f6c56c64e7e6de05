"""The demo: `find_period` beside Lomb-Scargle, on simulated stars with few points."""

import argparse
from typing import NamedTuple

import numpy as np

from .._periodogram.find import find_period
from .._results.posterior import Posterior
from .._templates.template import Template

_PERIOD, _NIGHTS, _BASELINE, _NOISE = 0.5672, 14, 1000, 0.04
_SHORTEST, _LONGEST = 0.2, 1
_STARS = 10


class Answers(NamedTuple):
    found: Posterior
    lomb_scargle: float


def run(arguments: argparse.Namespace) -> int:
    print(
        f"A simulated RR Lyrae star, seen on {_NIGHTS} nights in {_BASELINE} days.\n"
        "find_period gets no template and no limits. Lomb-Scargle is told that\n"
        f"the period is between {_SHORTEST} and {_LONGEST} day.\n",
        flush=True,
    )
    first = _answers(seed=0)
    found = first.found
    print(
        f"true period   {_PERIOD:.5f} days\n"
        f"find_period   {found.period:.5f} days  {_mark(found.period)}  "
        f"(probability {found.probability:.2f}, kind {found.kind})\n"
        f"Lomb-Scargle  {first.lomb_scargle:.5f} days  {_mark(first.lomb_scargle)}\n\n"
        "The probability is the chance that the star is periodic and that this\n"
        "period is right.\n",
        flush=True,
    )
    # One star could be luck.
    stars = [first, *map(_answers, range(1, _STARS))]
    ours = sum(_is_right(star.found.period) for star in stars)
    theirs = sum(_is_right(star.lomb_scargle) for star in stars)
    print(
        f"In {_STARS} such simulations, with different nights and noise, find_period is\n"
        f"right {ours} times, and Lomb-Scargle {theirs} times.\n\n"
        "For a file of your own: templateperiodogram search FILE"
    )
    return 0


def _answers(seed: int) -> Answers:
    from astropy.timeseries import LombScargle  # No other command needs it.

    rng = np.random.default_rng(seed)
    t = rng.choice(_BASELINE, _NIGHTS, replace=False) + rng.uniform(0, 0.3, _NIGHTS)
    # The star's shape is not one of those that the search tries.
    y = 17 + 0.9 * Template.sawtooth(0.14)(t / _PERIOD) + rng.normal(0, _NOISE, _NIGHTS)
    frequency, power = LombScargle(t, y, _NOISE).autopower(
        samples_per_peak=10, minimum_frequency=1 / _LONGEST, maximum_frequency=1 / _SHORTEST
    )
    return Answers(find_period(t, y, _NOISE), 1 / frequency[power.argmax()])


def _is_right(period: float) -> bool:
    """Whether it is on the true peak, which is 1 / baseline wide."""
    return bool(abs(1 / period - 1 / _PERIOD) < 0.5 / _BASELINE)


def _mark(period: float) -> str:
    return "right" if _is_right(period) else "wrong"
