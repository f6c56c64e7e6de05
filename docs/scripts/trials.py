"""The real stars on which `find_period` is scored, and the fold that leaves each out."""

import zlib
from typing import NamedTuple

import numpy as np
from build_library import FOLDS

from templateperiodogram.tests.real_data import RRLYRAE_LIMITS, Labelled, labelled, stripe82

RRLYRAE = ("rrab", "rrc")
MULTIPERIODIC = ("rrd", "blazhko")


class Trial(NamedTuple):
    star: Labelled
    fold: int
    kinds: tuple | None = None  # all by default
    limits: dict | None = None

    def is_right(self, period):
        """RR Lyrae tests ask for 1 part in 10,000, and others for half a peak's width."""
        if self.limits:
            return abs(period / self.star.period - 1) < 1e-4
        return self.star.has_period(period)


def sparse(n, kinds=RRLYRAE):
    """Stripe 82 RR Lyrae stars, cut to `n` points with one band a night."""
    return [
        Trial(
            Labelled(str(star.id), f"rr{star.kind}", star.period, t, y, dy, bands),
            index % FOLDS,
            kinds,
            RRLYRAE_LIMITS,
        )
        for index, star in enumerate(stripe82())
        for t, y, bands, dy in [star.sparse(n)]
    ]


def panstarrs():
    """The same stars as Pan-STARRS1 saw them."""
    folds = {str(star.id): index % FOLDS for index, star in enumerate(stripe82())}
    return [
        Trial(star, folds[star.id], RRLYRAE, RRLYRAE_LIMITS)
        for star in labelled("panstarrs")
        if star.kind in RRLYRAE
    ]


def survey(name, n=None):
    """The stars that have at most one period, whole or cut to `n` random points."""
    return [
        Trial(star.cut(n) if n else star, index % FOLDS)
        for index, star in enumerate(labelled(name))
        if star.kind not in MULTIPERIODIC
    ]


def with_outliers(trials):
    """Two points of each star are moved by 1 to 3 mag, up or down."""

    def spoil(star, random):
        y = star.y.copy()
        y[random.choice(len(y), 2, replace=False)] += random.uniform(
            1, 3, 2
        ) * random.choice([-1, 1], 2)
        return y

    return _with_values(trials, spoil)


def with_offsets(trials):
    """Each band is moved by a normal deviate of 1 mag."""

    def spoil(star, random):
        names, band = np.unique(star.bands, return_inverse=True)
        return star.y + random.normal(size=len(names))[band]

    return _with_values(trials, spoil)


def constants():
    """Noise at the times of real stars, with 2% of outliers of 5 to 20 sigma."""

    def noise(star, random):
        score = random.normal(size=len(star.y))
        bad = random.random(len(score)) < 0.02
        score[bad] = random.uniform(5, 20, bad.sum()) * random.choice([-1, 1], bad.sum())
        names, band = np.unique(star.bands, return_inverse=True)
        means = np.array([np.median(star.y[star.bands == name]) for name in names])
        return means[band] + score * star.dy

    cadences = [
        *survey("crts")[::16],
        *survey("asas")[::8],
        *survey("quasars")[::6],
        *(trial for trial in survey("panstarrs")[::6] if len(trial.star.t) >= 15),
        *sparse(25, None)[::2],
    ]
    flat = {"kind": "constant", "period": np.nan}
    return _with_values([Trial(t.star._replace(**flat), t.fold) for t in cadences], noise)


def _with_values(trials, values):
    seeds = [np.random.default_rng(zlib.crc32(t.star.id.encode())) for t in trials]
    return [
        trial._replace(star=trial.star._replace(y=values(trial.star, random)))
        for trial, random in zip(trials, seeds, strict=True)
    ]
