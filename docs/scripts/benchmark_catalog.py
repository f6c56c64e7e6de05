"""Time catalogue runs on Dask, and rewrite the table of the catalogue page.

python docs/scripts/benchmark_catalog.py
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from distributed import Client, LocalCluster
from measuring import publish, rounded

import templateperiodogram as tp

STARS_IN_A_FILE, POINTS, BASELINE = 500, 35, 100


def write_stars(folder, n_stars):
    """Returns the true periods."""
    rng, shape = np.random.default_rng(0), tp.load_templates("rrab")[0]
    periods = rng.uniform(0.45, 0.8, n_stars)
    for first in range(0, n_stars, STARS_IN_A_FILE):
        ids = np.arange(first, first + STARS_IN_A_FILE).repeat(POINTS)
        t, band = rng.uniform(0, BASELINE, len(ids)), np.resize(list("ugriz"), len(ids))
        mag = rng.normal(19, 0.05, len(ids))
        for name in shape:
            mag += (band == name) * 0.7 * shape[name](t / periods[ids])
        frame = pd.DataFrame(
            {"id": ids, "mjd": t, "mag": mag, "magerr": 0.05, "band": band}
        )
        frame.to_parquet(folder / f"{first:06}.parquet")
    return periods


def megabytes():
    """This process's highest memory so far, on Linux."""
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if "VmHWM" in line) * 1024 / 1e6


def measure(n_stars, n_workers):
    options = {"threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        tempfile.TemporaryDirectory() as name,
        LocalCluster(n_workers=n_workers, **options) as cluster,
        Client(cluster) as client,
    ):
        source = Path(name) / "stars"
        source.mkdir()
        periods = write_stars(source, n_stars)
        warm_up = pd.read_parquet(source / "000000.parquet")[: 20 * POINTS]
        tp.search_catalog(warm_up, template="rrlyrae", executor=client)
        start = time.perf_counter()
        output = tp.search_parquet(
            source, f"{name}/out", template="rrlyrae", executor=client
        )
        seconds = time.perf_counter() - start
        right = np.mean(abs(pd.read_parquet(output)["period"] / periods - 1) < 1e-3)
        memory = max(client.run(megabytes).values()), megabytes()
    figures = seconds, 1e3 * seconds / n_stars, *memory
    return [f"{n_stars:,}", n_workers, *map(rounded, figures), f"{right:.1%}"]


if __name__ == "__main__":
    header = [
        "Stars",
        "Workers",
        "Seconds",
        "ms a star",
        "MB in a worker",
        "MB in the client",
    ]
    rows = [measure(*case) for case in ((1000, 1), (1000, 2), (10_000, 2))]
    publish("catalog", [*header, "Periods right"], rows)
