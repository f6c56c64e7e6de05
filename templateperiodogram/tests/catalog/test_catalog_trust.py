"""A catalogue's rows are right or say why not, whatever its files and its other stars."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from astropy import units as u
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time
from astropy.utils.exceptions import AstropyUserWarning
from astropy.utils.masked import Masked

from templateperiodogram import read_lightcurve

from ..catalogs import (
    PERIODS,
    POINTS,
    assert_includes,
    assert_periods,
    by_command,
    in_memory,
    on_disk,
    stars,
    write,
)

LONG_IDS = [5937173300407375617 + i for i in range(3)]
HIDDEN = np.arange(3 * POINTS) % 5 == 1


def each_route(path):
    return on_disk(path), by_command(path)


@pytest.mark.parametrize("name", ["mag", "quantity", "mjd", "time", "band"])
def test_masks_in_parquet(name):
    table = QTable(stars(bands="gr"))
    if name == "time":
        table["mjd"] = Time(table["mjd"], format="mjd")
        table["mjd"][HIDDEN] = np.ma.masked
    elif name == "quantity":
        table["mag"] = Masked(table["mag"] * u.mag, HIDDEN)
    else:
        table[name] = MaskedColumn(table[name], mask=HIDDEN)
    table.write("in.parquet")
    expected = in_memory(Table(stars(bands="gr"))[~HIDDEN])
    for found in each_route("in.parquet"):
        assert found["n_points"] == [24] * 3
        assert found["epoch"] == pytest.approx(expected["epoch"], abs=1e-6, rel=0)


@pytest.mark.parametrize("writer", ["arrow", "astropy"])
def test_a_missing_id_costs_its_row(writer):
    columns, gap = stars(LONG_IDS), np.arange(3 * POINTS) == 0
    columns["id"][0] = 7
    if writer == "arrow":
        write(columns | {"id": pa.array(columns["id"], mask=gap)}, "in.parquet")
    else:
        Table(columns | {"id": MaskedColumn(columns["id"], mask=gap)}).write("in.parquet")
    with pytest.warns(AstropyUserWarning, match="1 rows that have no 'id'"):
        results = on_disk("in.parquet"), by_command("in.parquet")
    for found in results:
        assert (found["id"], found["n_points"]) == (LONG_IDS, [29, 30, 30])


def test_none_is_no_id():
    columns = stars(["a", "b", "None"])
    with pytest.warns(AstropyUserWarning, match="1 rows that have no 'id'"):
        found = in_memory(columns | {"id": [None, *columns["id"][1:].tolist()]})
    assert (found["id"], found["n_points"]) == (["a", "b", "None"], [29, 30, 30])


def test_nan_is_no_id():
    columns = stars([1.0, 2.0, 3.0])
    columns["id"][0] = np.nan
    with pytest.warns(AstropyUserWarning, match="1 rows that have no 'id'"):
        found = on_disk(write(columns, "in.parquet"))
    assert (found["id"], found["n_points"]) == ([1, 2, 3], [29, 30, 30])


def test_rounded_ids_are_refused():
    frame = pd.DataFrame(stars(LONG_IDS)).astype({"id": float})
    with pytest.raises(ValueError, match="float64, which has rounded its long ids"):
        in_memory(frame)
    with pytest.raises(ValueError, match="float64, which has rounded its long ids"):
        on_disk(write(frame, "in.parquet"))


def test_signed_and_unsigned_ids_stay_exact():
    ids = [*LONG_IDS[:2], 2**63 + 1]
    table = pa.table(stars(np.array(ids, np.uint64)))
    write(table[:45].set_column(0, "id", table["id"][:45].cast("int64")), "in/a.parquet")
    write(table[45:], "in/b.parquet")
    for found in on_disk("in"), by_command("in/a.parquet", "in/b.parquet"):
        assert (found["id"], found["n_points"]) == (ids, [POINTS] * 3)


def test_each_file_keeps_its_units():
    Path("in").mkdir()
    table = Table(stars())
    table[:45].write("in/a.parquet")
    rest = QTable(table[45:])
    rest["mjd"] = (rest["mjd"] * u.day).to(u.hour)
    rest["mag"], rest["magerr"] = ((rest[x] * u.mag).to(u.mmag) for x in ("mag", "magerr"))
    rest.write("in/b.parquet")
    expected = in_memory(table)
    for found in on_disk("in"), by_command("in/a.parquet", "in/b.parquet"):
        assert "unit" not in found
        for name in ("period", "amplitude", "offset", "reduced_chi2"):
            assert found[name] == pytest.approx(expected[name], rel=1e-4)


def test_units_that_do_not_convert_are_stated():
    Path("in").mkdir()
    columns = stars()
    flux = 10 ** (-0.4 * (columns["mag"] - 23.9))
    table = Table({"id": columns["id"], "mjd": columns["mjd"], "flux": flux})
    for name, rows, unit in ("a", slice(45), "uJy"), ("b", slice(45, None), "ct"):
        table["flux"].unit = unit
        table[rows].write(f"in/{name}.parquet")
    found = on_disk("in")
    assert found["unit"] == ["uJy", "", "ct"]
    assert found["status"][1] == "its files differ in their units: 'ct', 'uJy'"


@pytest.mark.parametrize("kind", ["time", "timestamp", "text"])
def test_dates_in_parquet(kind):
    columns = stars()
    expected, times = in_memory(columns), Time(columns.pop("mjd"), format="mjd")
    if kind == "time":
        Table(columns | {"time": times}).write("in.parquet")
    else:
        dates = times.isot if kind == "text" else times.datetime64
        write(columns | {"time": dates}, "in.parquet")
    assert on_disk("in.parquet")["epoch"] == pytest.approx(
        expected["epoch"], abs=1e-5, rel=0
    )


def test_links_are_followed_once():
    table = pa.table(stars())
    write(table[:60], "in/north/a.parquet")
    write(table[60:], "disk/b.parquet")
    write(stars([9]), "outside.parquet")
    links = {"south": "disk", "twin": "disk", "north/loop": "in", "up": ".", "gone": "none"}
    for link, target in links.items():
        Path("in", link).symlink_to(Path(target).absolute())
    with pytest.warns(AstropyUserWarning, match="gone, which is a link to nothing"):
        assert_includes(on_disk("in"), in_memory(table))


@pytest.mark.parametrize("ids", [["#1", "%2", "!3"], ["V1", "#2", "//3"]])
@pytest.mark.parametrize("form", [",", " ", "\t", "quoted", "ecsv"])
def test_ids_that_begin_as_comments_do(ids, form):
    table = Table(stars(ids))
    if form == "ecsv":
        table.write("in.txt", format="ascii.ecsv")
    else:
        style = (
            {"quoting": csv.QUOTE_NONNUMERIC} if form == "quoted" else {"delimiter": form}
        )
        with open("in.txt", "w", newline="") as file:
            file.write("# seen in 2023 and 2024\n#")
            csv.writer(file, **style).writerows(
                [table.colnames, *table.as_array().tolist()]
            )
    with open("in.txt", "a") as file:
        file.write("# 4 59000.5 17.0 0.1\n#the end\n")
    found = by_command("in.txt")
    assert (found["id"], found["n_points"]) == (ids, [POINTS] * 3)
    assert_periods(found)


def test_one_stars_rows_can_still_be_commented_out():
    Path("star.csv").write_text("id,mjd,mag\nV1,1.5,15\n#V1,2.5,19\nV1,3.5,16\n")
    assert read_lightcurve("star.csv")["value"].value.tolist() == [15, 16]


@pytest.mark.parametrize("mode", ["shared", "independent"])
def test_a_stars_columns_do_not_depend_on_its_neighbours(mode):
    table = Table(stars([1, 2]) | {"band": ["g"] * POINTS + ["g", "r"] * 15})
    alone, together = (in_memory(rows, mode=mode) for rows in (table[:POINTS], table))
    first = {name: values[0] for name, values in together.items()}
    filled = {name: [x] for name, x in first.items() if x == x}
    assert filled == {name: x for name, x in alone.items() if x[0] == x[0]}
    assert alone["offset_g"] == alone["offset"] == pytest.approx([17], abs=0.01)
    table["mag"][POINTS:] = np.nan
    assert set(in_memory(table, mode=mode)) == set(together)


def with_dates(cells, convert):
    def change(columns):
        dates = convert(Time(columns.pop("mjd"), format="mjd"))
        dates[POINTS : POINTS + 10] = cells
        return columns | {"time": dates}

    return change


def with_times(times):
    def change(columns):
        columns["mjd"][POINTS : POINTS + len(times)] = times
        return columns

    return change


BAD_STARS = {
    "row 31, column 'time': '2020-06-31T01:02:03' is no date": with_dates(
        "2020-06-31T01:02:03", lambda times: times.isot
    ),
    "row 31, column 'time': the year 9999 is out of range": with_dates(
        "9999-12-31", lambda times: times.datetime64.astype("datetime64[us]")
    ),
    "too few distinct times: the points are at 2": with_times([59000.1, 59030.4] * 15),
    "the grid would be enormous, because the times jump": with_times([2459001.5]),
}


@pytest.mark.parametrize("reason", BAD_STARS, ids=["text", "year", "two", "grid"])
@pytest.mark.parametrize("rank", ["power", "probability"])
def test_a_bad_star_costs_only_its_row(reason, rank):
    table = pa.table(BAD_STARS[reason](stars()))
    for found in (
        in_memory(table, rank=rank),
        on_disk(write(table, "in.parquet"), rank=rank),
    ):
        assert found["status"][1].startswith(reason)
        assert found["period"][::2] == pytest.approx(PERIODS[::2], rel=1e-3)


def test_a_placeholder_time_is_dropped_whatever_the_neighbours_times():
    columns = stars()
    columns["mjd"][:POINTS] -= 59000
    columns["mjd"][POINTS] = 0
    assert in_memory(columns)["n_points"] == [30, 29, 30]
