"""Count the real stars whose periods are found, and rewrite the manual's tables.

python docs/scripts/recovery.py [PART...]
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import shapes
from labels import FOLDS, fold_of
from measuring import publish, run

import templateperiodogram as tp
from templateperiodogram.tests.real_data import (
    RRLYRAE_LIMITS,
    Star,
    binary_period,
    full_r_band_period,
    stripe82,
    ztf_binaries,
)

SIZES = (15, 25, 35)


def recovered(star, searches, n):
    """Whether the best peak of some searches, each a template and limits, is right."""
    data, peaks = star.sparse(n), []
    for template, limits in searches:
        search = tp.TemplatePeriodogramMultiband(*data, template=template)
        peaks += search.peaks(1, **limits, n_threads=1)
    return star.has_period(max(peaks, key=lambda peak: peak["power"])["period"])


def held_out(stars):
    """For each star, shapes that it did not help to build."""
    banks = [shapes.rrlyrae(fold, {"rrab": 1, "rrc": 1}) for fold in range(FOLDS)]
    return [banks[fold_of(star)] for star in stars]


def sparse():
    stars = stripe82()
    libraries = held_out(stars)
    with ProcessPoolExecutor() as pool:
        banks = [[(own["rrab"] + own["rrc"], RRLYRAE_LIMITS)] for own in libraries]
        apart = [[(bank, {}) for bank in own.values()] for own in libraries]
        searches = {
            "``rrlyrae``": banks,
            "``rrab`` and ``rrc``, each in its own range": apart,
            "A sinusoid": [[("sinusoid", RRLYRAE_LIMITS)]] * len(stars),
        }
        rows = []
        for name, templates in searches.items():
            jobs = [partial(recovered, n=n) for n in SIZES]
            shares = [np.mean(list(pool.map(job, stars, templates))) for job in jobs]
            rows.append([name, *(f"{share:.1%}" for share in shares)])
    publish("sparse", ["Template", *(f"{n} points" for n in SIZES)], rows)


def full():
    stars, binaries = stripe82(), ztf_binaries()
    banks = [[each["r"] for each in own["rrab"] + own["rrc"]] for own in held_out(stars)]
    pulsators = [
        sum(map(Star.has_period, stars, map(full_r_band_period, stars, templates)))
        for templates in (banks, ["sinusoid"] * len(stars))
    ]
    orbits = [
        sum(abs(binary_period(path, template) / true - 1) < 1e-4 for path, true in binaries)
        for template in ("eclipsing_binary", "sinusoid")
    ]
    rows = [
        [f"{len(stars)} RR Lyrae stars in SDSS r, with ``rrlyrae``", *pulsators],
        [f"{len(binaries)} ZTF binaries, with ``eclipsing_binary``", *orbits],
    ]
    publish("full", ["Stars", "Periods found", "By a sinusoid"], rows)


if __name__ == "__main__":
    run(sparse, full)
