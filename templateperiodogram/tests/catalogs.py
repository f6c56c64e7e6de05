"""A small catalogue whose search is quick, and ways to compare results."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from astropy.table import Table

from templateperiodogram import search_catalog, search_parquet
from templateperiodogram._cli import main

from .brute_force import shape_at
from .helpers import PULSATOR

PERIODS = [0.52, 0.61, 0.68]
POINTS = 30
SEARCH = {
    "template": PULSATOR,
    "rank": "power",
    "minimum_period": 0.5,
    "maximum_period": 0.7,
    "n_workers": 1,
}


def stars(ids=(1, 2, 3), bands=None):
    """The columns of a long table. The stars have `PERIODS`, and an amplitude of 0.8."""
    rng, count = np.random.default_rng(0), POINTS * len(ids)
    t = 59000 + rng.uniform(0, 20, count)
    phase = t / np.repeat(np.resize(PERIODS, len(ids)), POINTS)
    mag = 17 + 0.8 * shape_at(PULSATOR, phase) + rng.normal(0, 0.005, count)
    columns = {"id": np.repeat(ids, POINTS), "mjd": t, "mag": mag}
    columns["magerr"] = np.full(count, 0.005)
    return columns | ({"band": np.resize(list(bands), count)} if bands else {})


def write(columns, path, **options):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(columns), path, **options)
    return path


def in_memory(table, **options):
    found = search_catalog(table, **SEARCH | options)
    columns = Table(found).columns.items()
    return {name: getattr(column, "mjd", column).tolist() for name, column in columns}


def on_disk(source, output="out", **options):
    return pq.read_table(search_parquet(source, output, **SEARCH | options)).to_pydict()


def command(*arguments):
    PULSATOR.write("shape.ecsv", overwrite=True)
    limits = "--min-period", "0.5", "--max-period", "0.7", "--workers", "1"
    return main(
        ["search", *arguments, "--template", "shape.ecsv", "--rank", "power", *limits]
    )


def by_command(*files, output="found.ecsv"):
    assert command(*files, "--id-column", "id", "--output", output, "--overwrite") == 0
    return {name: column.tolist() for name, column in Table.read(output).columns.items()}


def assert_periods(found, periods=PERIODS):
    np.testing.assert_allclose(found["period"], periods, rtol=1e-3)


def assert_includes(found, expected):
    """The same rows in any order, in all the columns that `expected` has."""
    orders = [np.argsort(each["id"]) for each in (found, expected)]
    for name, values in expected.items():
        pair = np.array(found[name])[orders[0]], np.array(values)[orders[1]]
        np.testing.assert_array_equal(*pair, err_msg=name)
