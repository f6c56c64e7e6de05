"""Time each job through each interface, beside a peer or a plainer job.

python docs/scripts/benchmark_jobs.py

Run nothing else meanwhile.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import contextlib
import io
import tempfile
import warnings
from functools import partial
from pathlib import Path

import nifty_ls
import numpy as np
from astropy.table import Table
from benchmark import by_nifty, grid, ours, shape, star
from measuring import best_times, publish, rounded

import templateperiodogram as tp
from templateperiodogram._cli import main

search = partial(tp.find_period, n_threads=1)


def catalogue(n_points, n_stars=300):
    """Of sinusoids, on 6,000 frequencies."""
    random = np.random.default_rng(0)
    t = np.sort(random.uniform(0, 100, (n_stars, n_points)))
    y = random.normal(15 + 0.3 * np.sin(t * random.uniform(3, 30, (n_stars, 1))), 0.05)
    table = Table({"id": np.repeat(range(n_stars), n_points), "mjd": t.ravel()})
    table["mag"], table["magerr"], dy = y.ravel(), 0.05, np.full(n_points, 0.05)
    options = {"minimum_frequency": 0.1, "maximum_frequency": 12.1, "n_workers": 1}
    peer = partial(nifty_ls.lombscargle, dy=dy, fmin=0.1, fmax=12.1, Nf=6000, nthreads=1)
    return (
        partial(tp.search_catalog, table, template="sinusoid", rank="power", **options),
        lambda: [peer(*each).power.argmax() for each in zip(t, y, strict=True)],
    )


def files(folder, count, n_rows=3000):
    table = Table(star(n_rows), names=["mjd", "mag", "magerr"])
    paths = [Path(folder, f"{count}_{i}.csv") for i in range(count)]
    for path, rows in zip(paths, np.array_split(range(len(table)), count), strict=True):
        table[rows].write(path)
    return paths


def command(path):
    with contextlib.redirect_stdout(io.StringIO()):
        main(["search", str(path), "--workers", "1"])


def untouched(found):
    """A copy with nothing computed yet."""
    vars(copy := object.__new__(tp.Posterior)).update(vars(found))
    return copy


def jobs(folder):
    """Each job's name, what it is compared with, and the two functions."""
    small, usual, large = star(100), star(200), star(3000)
    once, whole, (one,) = partial(search, *usual), partial(search, *large), files(folder, 1)
    short = grid(1, 1000)
    peers = ours(small, shape(1), short), by_nifty(small, 1, short)
    yield "``power``, 100 points and 1,000 frequencies", "nifty-ls", *peers
    for n in 30, 200:
        yield f"300 stars of {n} points, by power", "a loop of nifty-ls", *catalogue(n)
    narrow = partial(once, minimum_period=0.55, maximum_period=0.6)
    yield "``find_period``, 200 points, 0.55 to 0.6 days", "no limits", narrow, once
    found = once()
    for name, call in {
        "measurements": lambda each: each.measurements,
        "timings": tp.Posterior.timings,
        "prewhiten": partial(tp.Posterior.prewhiten, n_threads=1),
    }.items():
        yield f"``{name}``", "the search", lambda x=call: x(untouched(found)), once
    yield "The command, 3,000 rows", "``find_period``", partial(command, one), whole
    many = partial(search, files(folder, 300))
    yield "3,000 rows in 300 files", "one file", many, partial(search, one)
    for n in 30, 300:
        yield (
            f"3,000 rows in {n} bands",
            "one band",
            partial(whole, np.arange(3000) % n),
            whole,
        )
    yield (
        "3,000 rows in 300 files",
        "300 rows in 30",
        many,
        partial(search, files(folder, 30, 300)),
    )
    tenth = partial(search, *star(300), np.arange(300) % 30)
    yield (
        "3,000 rows in 300 bands",
        "300 rows in 30",
        partial(whole, np.arange(3000) % 300),
        tenth,
    )
    yield "3,000 stars, by power", "300 stars", catalogue(30, 3000)[0], catalogue(30)[0]
    yield "2,000 points", "200 points", partial(search, *star(2000)), once


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for name, other, *both in jobs(scratch):
            best_times(both, 1)  # This loads the compiled code.
            rounds = int(np.clip(1 / sum(best_times(both, 1)), 3, 200))
            mine, theirs = best_times(both, rounds)
            rows.append([name, rounded(1000 * mine), other, rounded(theirs / mine, 2)])
    publish("jobs", ["Job", "Milliseconds", "Compared with", "Ratio"], rows)
