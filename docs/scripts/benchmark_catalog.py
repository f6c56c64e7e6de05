"""Time catalogue runs of simulated Rubin stars on Dask, and rewrite their table.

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

STARS_IN_A_FILE, YEARS = 250, 10
# Stars, points, template and workers.
CASES = [
    (1000, 35, "rrlyrae", 1),
    (1000, 35, "rrlyrae", 2),
    (10_000, 35, "rrlyrae", 2),
    (10_000, 800, "rrlyrae", 2),
    (500, 800, None, 2),
]


def write_stars(folder, n_stars, n_points):
    """RRab stars, seen at night in ugrizy for eight months a year. Returns the periods."""
    rng, bank = np.random.default_rng(0), tp.load_templates("rrab")
    periods = rng.uniform(0.45, 0.8, n_stars)
    colours = {"u": 1.3, "g": 0.2, "r": 0, "i": -0.03, "z": -0.05, "y": -0.05}
    for first in range(0, n_stars, STARS_IN_A_FILE):
        shape = bank[rng.integers(len(bank))]
        ids = np.arange(first, first + STARS_IN_A_FILE).repeat(n_points)
        night = 365 * rng.integers(YEARS, size=len(ids)) + rng.integers(240, size=len(ids))
        t = night + rng.uniform(0, 0.3, len(ids))
        band, mag = rng.choice(list(colours), len(ids)), rng.normal(21, 0.05, len(ids))
        for name, colour in colours.items():
            own, curve = band == name, shape[name.replace("y", "z")]
            mag[own] += colour + 0.8 * curve(t[own] / periods[ids[own]])
        frame = pd.DataFrame(
            {"id": ids, "mjd": t, "mag": mag, "magerr": 0.05, "band": band}
        )
        frame.to_parquet(folder / f"{first:06}.parquet")
    return periods


def megabytes():
    """This process's highest memory so far, on Linux."""
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if "VmHWM" in line) * 1024 / 1e6


def measure(n_stars, n_points, template, n_workers):
    options = {"threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        tempfile.TemporaryDirectory() as name,
        LocalCluster(n_workers=n_workers, **options) as cluster,
        Client(cluster) as client,
    ):
        source = Path(name) / "stars"
        source.mkdir()
        periods = write_stars(source, n_stars, n_points)
        search = {"template": template, "rank": "probability", "executor": client}
        warm_up = pd.read_parquet(source / "000000.parquet")[: 20 * n_points]
        tp.search_catalog(warm_up, **search)
        start = time.perf_counter()
        output = tp.search_parquet(source, f"{name}/out", **search)
        seconds = time.perf_counter() - start
        right = np.mean(abs(pd.read_parquet(output)["period"] / periods - 1) < 1e-4)
        memory = max(client.run(megabytes).values())
    hours = 1e8 * n_workers * seconds / n_stars / 3600
    case = [f"{n_stars:,}", n_points, f"``{template}``" if template else "none", n_workers]
    return [*case, rounded(seconds), rounded(hours, 2), rounded(memory), f"{right:.1%}"]


if __name__ == "__main__":
    header = ["Stars", "Points", "Template", "Workers", "Seconds", "Core-hours for 10⁸"]
    rows = [measure(*case) for case in CASES]
    publish("catalog", [*header, "MB in a worker", "Periods right"], rows)
