"""Time `peaks`, `posterior` and `find_period`, and rewrite their tables in the manual.

    python docs/scripts/benchmark_searches.py [PART...]

Run nothing else meanwhile. It needs the public light curves, and the git history.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

from functools import partial

import numpy as np
import trials
from astropy.timeseries import LombScargle
from measuring import best_times, publish, rounded, run
from releases import both

import templateperiodogram as tp
from templateperiodogram.tests import real_data

SPARSE = "tp.TemplatePeriodogramMultiband(*data, template='rrlyrae').{}(5, **limits)"
BINARY = "tp.TemplatePeriodogram(*data, template='eclipsing_binary').{}(5, **limits)"


def compare(name, search, stars, limits, methods):
    """A row for each method, beside the first release's `peaks`."""
    seconds, same = np.zeros(1 + len(methods)), 0
    with both() as (first, now):
        calls = [(first, "peaks"), *((now, method) for method in methods)]
        for i, data in enumerate([stars[0], *stars]):
            results = [
                release(search.format(method), data=data, limits=limits)
                for release, method in calls
            ]
            if i:  # The first call compiles.
                seconds += [spent for spent, _ in results]
                old, new = (peaks["frequency"] for _, peaks in results[:2])
                same += np.allclose(old, new, rtol=0, atol=1e-3 / np.ptp(data[0]))
    return [
        [
            f"``{method}``, {name}",
            rounded(spent / len(stars)),
            rounded(seconds[0] / spent),
            f"{same} of {len(stars)}" if method == "peaks" else "",
        ]
        for method, spent in zip(methods, seconds[1:], strict=True)
    ]


def searches():
    sparse = [star.sparse(35) for star in real_data.stripe82()]
    curves = [tp.read_lightcurve(path) for path, _ in real_data.ztf_binaries()]
    binaries = [(c["time"].value, c["value"].value, c["error"].value) for c in curves]
    rows = compare(
        "RR Lyrae stars", SPARSE, sparse, real_data.RRLYRAE_LIMITS, ["peaks", "posterior"]
    )
    periods = {"minimum_period": 0.2, "maximum_period": 10}
    rows += compare("ZTF binaries", BINARY, binaries, periods, ["peaks"])
    header = ["Search", "CPU-seconds a star", "Times as fast", "Same five peaks"]
    publish("searches", header, rows)


def unknown():
    """Every kind, beside one sinusoid."""
    stars = [trial.star for trial in trials.survey("crts")[::18]]
    seconds = [
        best_times(
            [
                partial(tp.find_period, *star[3:], n_threads=1),
                partial(LombScargle(*star[3:6]).autopower, maximum_frequency=24),
            ],
            2,
        )
        for star in stars
    ]
    mine, astropy = np.mean(seconds, axis=0)
    ratios = astropy / mine, over_first_release(stars[::8])
    header = ["CRTS stars", "``find_period``, seconds a star", "LombScargle, over that"]
    header += ["First release, over that"]
    publish("unknown", header, [[len(stars), *map(rounded, (mine, *ratios))]])


def over_first_release(stars):
    """The time of its search for one kind, over that of today's search for all."""
    with both() as (first, now):
        calls = (first, BINARY.format("peaks")), (now, "tp.find_period(*data).period")
        seconds = [
            [release(search, data=star[3:6], limits={})[0] for release, search in calls]
            for star in [stars[0], *stars]
        ]
    old, new = np.sum(seconds[1:], axis=0)  # The first call compiles.
    return old / new


def growth():
    """The cost of more data, and the gain from a second thread."""
    shape = tp.Template.sawtooth(0.15)

    def job(method, n=100, baseline=1000, n_threads=1):
        rng = np.random.default_rng(0)
        t = rng.uniform(0, baseline, n)
        y = 17 + 0.8 * shape(t / 0.567) + rng.normal(0, 0.05, n)
        if method == "find_period":
            return partial(tp.find_period, t, y, 0.05, n_threads=n_threads)
        search = tp.TemplatePeriodogram(t, y, 0.05, template="rrlyrae")
        options = real_data.RRLYRAE_LIMITS | {"n_threads": n_threads}
        return partial(getattr(search, method), **options)

    rows = []
    for method in ("autopower", "peaks", "posterior", "find_period"):
        cases = (), (1000,), (10_000,), (100, 10_000), (1000, 1000, 2), (10_000, 1000, 2)
        base, more, most, longer, *two = best_times([job(method, *c) for c in cases], 5)
        ratios = more / base, most / more, longer / base, more / two[0], most / two[1]
        rows.append([f"``{method}``", *(f"{ratio:.2f}" for ratio in ratios)])
    header = ["100 to 1,000 points", "1,000 to 10,000 points", "1,000 to 10,000 days"]
    header += ["Two threads, 1,000 points", "Two threads, 10,000 points"]
    publish("growth", ["Search", *header], rows)


if __name__ == "__main__":
    run(searches, unknown, growth)
