"""Simulated light curves for the tests."""

import numpy as np
import pandas as pd

from templateperiodogram import Template

from .brute_force import shape_at

PULSATOR = Template.sawtooth(0.2, n_harmonics=5)
FREQUENCY = 1.7345


def random_template(rng, n_harmonics, decay=1.0):
    return Template(
        *rng.normal(size=(2, n_harmonics)) / np.arange(1, n_harmonics + 1) ** decay
    )


def simulate(n=40, template=PULSATOR, *, seed=0, baseline=100.0, noise=0.05, nightly=False):
    """Times, values and unequal errors of a star at `FREQUENCY`."""
    rng = np.random.default_rng(seed)
    t = rng.uniform(0, baseline, n)
    if nightly:
        t = np.floor(t) + rng.normal(0.3, 0.03, n)
    dy = noise * rng.uniform(0.5, 2, n)
    return t, 15 + 0.8 * shape_at(template, FREQUENCY * t - 0.3) + rng.normal(0, dy), dy


def simulate_bands(n=45, template=PULSATOR, *, bands="gri", **options):
    """Like `simulate`, with bands in turn, each half a magnitude fainter."""
    t, y, dy = simulate(n, template, **options)
    index = np.arange(n) % len(bands)
    return t, y + 0.5 * index, np.array(list(bands))[index], dy


def long_table(curves):
    """A data frame of light curves, from their t, y, bands and dy by id."""
    names = "mjd", "mag", "band", "magerr"
    frames = [
        pd.DataFrame({"id": key} | dict(zip(names, curve, strict=True)))
        for key, curve in curves.items()
    ]
    return pd.concat(frames, ignore_index=True)
