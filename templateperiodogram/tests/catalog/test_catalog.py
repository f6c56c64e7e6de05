"""Catalogues in memory, and in Parquet."""

import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.table import QTable, Table
from astropy.time import Time
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from templateperiodogram import (
    TemplatePeriodogramMultiband,
    save_templates,
    search_catalog,
    search_parquet,
)
from templateperiodogram._catalog import parts

from ..helpers import FREQUENCY, PULSATOR, long_table, simulate_bands

IDS = [30, 10, 20, 50, 40]
FRAME = long_table({i: simulate_bands(30, seed=i) for i in IDS})
SEARCH = {"template": "rrab", "n_workers": 1}


def assert_same(found, expected):
    frames = [x.to_pandas() if isinstance(x, Table) else x for x in (found, expected)]
    frames = [frame.sort_values("id", ignore_index=True) for frame in frames]
    assert_frame_equal(*frames, check_exact=True, check_dtype=False)


def write_parts(frame, n=3):
    Path("in").mkdir()
    for i, rows in enumerate(np.array_split(np.arange(len(frame)), n)):
        frame.iloc[rows].to_parquet(f"in/{i}.parquet")


def test_each_row_is_the_objects_best_peak():
    limits = {"minimum_period": 0.2, "maximum_period": 0.5}
    rows = search_catalog(FRAME, template="rrab", rank="power", **limits)
    assert list(rows["id"]) == IDS
    for row in rows:
        data = simulate_bands(30, seed=row["id"])
        (peak,) = TemplatePeriodogramMultiband(*data, template="rrab").peaks(1, **limits)
        assert [row[f"offset_{band}"] for band in "gir"] == peak["offset"].tolist()
        for name in set(peak.colnames) - {"offset"}:
            assert row[name] == peak[name]


def test_order_of_first_appearance():
    shuffled = FRAME.sample(frac=1, random_state=0)
    rows = search_catalog(shuffled.set_index("id"), **SEARCH)
    assert_array_equal(rows["id"], shuffled["id"].unique())
    assert_allclose(rows["frequency"], FREQUENCY, atol=2e-3)


def test_bad_objects_get_a_status():
    frame = FRAME.astype({"id": "Int64"})
    frame.loc[frame["id"] == 30, "mag"] = np.nan
    frame.loc[frame["id"] == 10, "mag"] = 15
    frame.loc[frame["id"] == 20, "band"] = [""] * 28 + ["g", "r"]
    frame.loc[frame["id"] == 50, "band"] = "g"
    frame.loc[len(frame) - 1, "id"] = pd.NA
    with pytest.warns(AstropyUserWarning, match="1 rows that have no 'id'"):
        rows = search_catalog(frame, **SEARCH)
    expected = ["no usable rows", "y is constant", "too few points", "ok", "ok"]
    assert all(map(str.startswith, rows["status"], expected))
    assert np.isnan(rows["period"]).tolist() == [True, True, True, False, False]
    assert np.isnan(rows["offset_r"]).tolist() == [True] * 4 + [False]
    assert len(search_catalog(FRAME[:0], **SEARCH)) == 0


def test_units_and_dates():
    table = QTable.from_pandas(FRAME)
    table["mjd"], table["mag"] = (
        Time(55000, table["mjd"], format="mjd"),
        table["mag"] * u.mag,
    )
    table["mag"][:30] = np.nan
    rows = search_catalog(table, **SEARCH, minimum_period=10 * u.hour)
    assert u.allclose(rows["period"][1:], u.day / FREQUENCY, rtol=1e-3)
    assert rows["epoch"].mask.tolist() == [True] + [False] * 4
    assert rows["amplitude"].unit == u.mag


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"minimum_period": 2, "maximum_period": 1}, "reversed"),
        ({"band_map": {"J": "q"}}, "unknown band 'q'"),
        ({"mode": "all"}, "mode must be"),
        ({"min_period": 2}, "unknown option 'min_period'"),
        ({"id_column": "star"}, "id_column is 'star'"),
        ({"executor": "dask"}, "executor must be"),
    ],
)
def test_bad_options_stop_the_run_at_once(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        search_catalog(FRAME, template="rrab", **options)


def test_executors_agree():
    serial = search_catalog(FRAME, **SEARCH)
    assert_same(search_catalog(FRAME, template="rrab", n_workers=2), serial)
    with ThreadPoolExecutor(2) as threads:
        assert_same(search_catalog(FRAME, template="rrab", executor=threads), serial)


def test_a_script_needs_no_main_guard():
    FRAME.to_parquet("stars.parquet")
    Path("script.py").write_text(
        "import pandas, templateperiodogram as tp\n"
        "table = pandas.read_parquet('stars.parquet')\n"
        "print(len(tp.search_catalog(table, template='rrab', n_workers=2)))\n"
    )
    assert subprocess.check_output([sys.executable, "script.py"], text=True) == "5\n"


@pytest.mark.parametrize("ids", [int, str, "category"])
@pytest.mark.parametrize("order", ["id", "mjd"])
def test_objects_may_span_parquet_files(order, ids):
    frame = FRAME.sort_values(order).astype({"id": ids})
    write_parts(frame)
    found = pd.read_parquet(search_parquet("in", "out", **SEARCH))
    assert_same(found, search_catalog(frame, **SEARCH))


def test_folders_by_band():
    FRAME.to_parquet("in", partition_cols=["band"])
    found = pd.read_parquet(search_parquet("in", "out", **SEARCH))
    assert_same(found, search_catalog(FRAME.sort_values("band", kind="stable"), **SEARCH))


def test_folders_by_id_keep_their_spelling():
    ids = dict(zip(IDS, ["007", "07", "7", "a", "b"], strict=True))
    FRAME.assign(id=FRAME["id"].map(ids)).to_parquet("in", partition_cols=["id"])
    for output in ("in/out", "in/out", "elsewhere"):
        found = pd.read_parquet(search_parquet("in", output, **SEARCH))
        assert list(found["id"]) == list(ids.values())


def test_an_empty_column_of_better_times_is_passed_over():
    write_parts(FRAME.assign(hjd=np.nan))
    found = pd.read_parquet(search_parquet("in", "out", **SEARCH))
    assert_same(found, search_catalog(FRAME, **SEARCH))


def test_units_in_parquet():
    table = QTable.from_pandas(FRAME)
    table["mjd"] = 24 * table["mjd"] * u.hour
    table.write("in.parquet")
    found = pd.read_parquet(
        search_parquet("in.parquet", "out", **SEARCH, whole_objects=True)
    )
    assert_allclose(found["frequency"], FREQUENCY, atol=2e-3)


def test_resuming_redoes_nothing(monkeypatch):
    write_parts(FRAME, 5)
    done, search_part = [], parts.search_part

    def counting(*arguments):
        done.append(arguments[-1])
        if len(done) == 3:
            raise KeyboardInterrupt
        return search_part(*arguments)

    monkeypatch.setattr(parts, "search_part", counting)
    with pytest.raises(KeyboardInterrupt):
        search_parquet("in", "out", **SEARCH)
    assert len(pd.read_parquet("out")) == 2
    search_parquet("in", "out", **SEARCH)
    assert len(done) == 6
    assert_same(pd.read_parquet("out"), search_catalog(FRAME, **SEARCH))


def test_a_folder_of_another_search_is_refused():
    write_parts(FRAME)
    search_parquet("in", "out", template=PULSATOR)
    with pytest.raises(ValueError, match="another 'template'"):
        search_parquet("in", "out", template=PULSATOR.truncated(2))
    with pytest.raises(ValueError, match="another 'error_floor', 'minimum_period'"):
        search_parquet("in", "out", template=PULSATOR, minimum_period=1, error_floor=0.1)
    FRAME[:9].to_parquet("in/0.parquet")
    with pytest.raises(ValueError, match="another 'source'"):
        search_parquet("in", "out", template=PULSATOR)
    with pytest.raises(FileExistsError, match="not empty"):
        search_parquet(shutil.copy("in/1.parquet", "."), "in", template=PULSATOR)


def test_format_1_resumes_with_the_library_that_it_began_with():
    FRAME.to_parquet("in.parquet")
    source = json.loads(
        (search_parquet("in.parquet", "new", **SEARCH) / "_run.json").read_text()
    )
    # As format 1 was written. Every release must resume this.
    columns = [f"{role}_column" for role in ("time", "value", "error", "band")]
    settings = dict.fromkeys([*columns, "flag_columns", "scale", "time_unit"]) | {
        **{"error_floor": 0.0, "mode": "shared", "band_map": {}, "minimum_period": 0.4},
        **{"allow_negative_amplitudes": False, "template": "rrab", "id_column": "id"},
        **{"source": source["settings"]["source"], "whole_objects": False},
    }
    Path("old").mkdir()
    record = {"format_version": 1, "part_size": 2, "settings": settings}
    Path("old/_run.json").write_text(json.dumps(record))
    save_templates(PULSATOR, "old/_templates.ecsv")
    found = pd.read_parquet(
        search_parquet("in.parquet", "old", **SEARCH, minimum_period=0.4)
    )
    assert list(found["id"]) == IDS
    assert set(found["template"]) == {PULSATOR.name}
    assert "probability" not in found
