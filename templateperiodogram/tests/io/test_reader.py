import gzip
import re
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy import units as u
from astropy.table import QTable, Table
from astropy.time import Time
from astropy.timeseries import TimeSeries
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose

from templateperiodogram import read_lightcurve
from templateperiodogram._data.lightcurve import scale_of
from templateperiodogram._io.formats.reading import MAX_BINARY_BYTES, MAX_TEXT_BYTES

HEADER = "mjd,mag,magerr,band\n"
ROWS = "59000.25,15.5,0.02,g\n59001.5,15.25,0.03,r\n59003.75,14.125,0.04,g\n"
CLEAN = HEADER + ROWS
TABLE = Table.read(CLEAN, format="ascii.csv")


def read(content, **options):
    Path("star").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_lightcurve("star", **options)


def assert_clean(curve):
    assert curve.colnames == ["time", "value", "error", "band"]
    assert_allclose(curve["time"].to_value(u.day), TABLE["mjd"], rtol=0, atol=1e-9)
    assert_allclose([curve["value"].value, curve["error"].value], list(TABLE.values())[1:3])
    assert list(curve["band"]) == list("grg")


SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": ("# \xc9toile \xb5\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "spaces": CLEAN.replace(",", "   "),
    "case": "MJD, Mag, Mag Err, BAND\n" + ROWS,
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "title": "Light curve of star 12, 2024\n" + CLEAN,
    "commented header": "# from the archive\n# " + CLEAN.replace(",", " "),
    "no header": ROWS,
    "no last newline": CLEAN.strip(),
    "gzip": gzip.compress(CLEAN.encode()),
    "units": "t [h],mag,err (mmag),filter\n"
    "1416006,15.5,20,g\n1416036,15.25,30,r\n1416090,14.125,40,g\n",
    "dates": CLEAN.replace("mjd", "date")
    .replace("59000.25", "2020-05-31T06:00:00")
    .replace("59001.5", "2020-06-01 12:00")
    .replace("59003.75", "2020-06-03T20:00:00+02:00"),
    "a row of units": "t\tmag\terr\tband\nh\tmag\tmmag\t\n---\t---\t---\t---\n"
    "1416006\t15.5\t20\tg\n1416036\t15.25\t30\tr\n1416090\t14.125\t40\tg\n",
    "commas in the header only": HEADER.replace(",", ", ") + ROWS.replace(",", " "),
    "joined, in another order": HEADER + "59000.25,15.5,0.02,g\nNight 2\n"
    "band,magerr,mag,mjd\nr,0.03,15.25,59001.5\ng,0.04,14.125,59003.75\n",
    "full-width digits": CLEAN.replace("15.5", "\uff11\uff15\uff0e\uff15"),
    "days and a clock": "date,UT,mag,magerr,band\n59000,06:00,15.5,0.02,g\n"
    "59001,12:00,15.25,0.03,r\n59003,18:00,14.125,0.04,g\n",
    "bars, with blank cells": "mjd|mag|magerr|band|a|b\n"
    + ROWS.replace(",", "|").replace("\n", "||\n"),
    "framed by bars": re.sub("(.+)", r"| \1 |", CLEAN.replace(",", " | ")),
    "footer": CLEAN + "End of the list\n",
    "commas in a remark": "mjd,remark,mag,magerr,band\n59000.25,,15.5,0.02,g\n"
    "59001.5,haze, wind, moon,15.25,0.03,r\n59003.75,,14.125,0.04,g\n",
    "a delimiter after each row": "mjd,notes,mag,magerr,band\n59000.25,,15.5,0.02,g,\n"
    "59001.5,haze,15.25,0.03,r,\n59003.75,haze, wind,14.125,0.04,g,\n",
    "a remark on one row": "mjd mag magerr band notes\n"
    + ROWS.replace(",", " ").replace("r\n", "r thin cloud\n"),
    "an empty time": "bjd,hjd,"
    + HEADER
    + "".join(f",0.0,{row}\n" for row in ROWS.splitlines()),
    "day and fraction": "mjd_int,mjd_frac,mag,magerr,band\n"
    + re.sub(r"(?m)^(\d+)", r"\1,0", ROWS),
    "arrays": 'id,mjd,mag,magerr,band\n7,"[59000.25, 59001.5, 59003.75]",'
    "\"(15.5,15.25,14.125)\",[0.02 0.03 0.04],\"['g', 'r', 'g']\"\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them(form):
    assert_clean(read(SAVED[form]))


STAMPS = [datetime(2020, 5, 31, 6), datetime(2020, 6, 1, 12), datetime(2020, 6, 3, 18)]


@pytest.mark.parametrize("delimiter", [",", ";", " "])
@pytest.mark.parametrize(
    "form",
    [
        *("%Y/%m/%d %H:%M:%S", "%d.%m.%Y %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p"),
        *("%Y%m%dT%H%M%SZ", '"%d %B %Y %H:%M UTC"', '"%b %d, %Y %H:%M"'),
        *("%Y-%m-%d|%H:%M:%S.000", "%d-%b-%Y|%H:%M"),  # a column for the clock
    ],
)
def test_spellings_of_dates(form, delimiter):
    lines = [("Date|Time" if "|" in form else "Date") + "|mag|magerr|band"]
    for stamp, (_, *rest) in zip(STAMPS, TABLE.iterrows(), strict=True):
        lines.append("|".join([stamp.strftime(form), *map(str, rest)]))
    assert_clean(read("\n".join(lines).replace("|", delimiter) + "\n"))


def many_rows(count=20):
    return [f"{59000.25 + i},15.{i},0.02,g" for i in range(count)]


@pytest.mark.parametrize("where", [0, 7, 20])
@pytest.mark.parametrize(
    "damaged",
    ["59100.5", "59100.5,0.02,g", "59100,5,15,5,0,02,g", "59100.5,cloudy,oops,g"],
)
def test_a_damaged_row_is_dropped_and_named(damaged, where):
    rows = many_rows()
    expected = read(HEADER + "\n".join(rows) + "\n")
    rows.insert(where, damaged)
    curve = read(HEADER + "\n".join(rows) + "\n")
    assert curve.values_equal(expected).to_pandas().all(axis=None)
    assert curve.meta["dropped"] == {"unreadable": 1}
    assert re.match(rf"line {where + 2}\b", curve.meta["notes"][0])


def test_a_date_that_does_not_exist_is_dropped():
    rows = [f"2023-02-{day} 01:30,15" for day in range(20, 30)]
    curve = read("\n".join(["date,mag", *rows, ""]))
    assert_allclose(curve["time"].value, 59995.0625 + np.arange(9), rtol=0, atol=1e-9)
    assert curve.meta["notes"][0].startswith("line 11, column 'date'")


@pytest.mark.parametrize("layout", ["record of lists", "list of records", "lists"])
def test_nested_parquet(layout):
    lists = {name: TABLE[name].tolist() for name in TABLE.colnames}
    row = {
        "record of lists": {"lc": lists},
        "list of records": {"lc": pa.table(lists).to_pylist()},
        "lists": lists,
    }[layout]
    pq.write_table(pa.Table.from_pylist([{"id": 1} | row]), "one.parquet")
    assert_clean(read_lightcurve("one.parquet"))
    pq.write_table(pa.Table.from_pylist([{"id": i} | row for i in (1, 2)]), "two.parquet")
    with pytest.raises(ValueError, match="each of the 2 rows holds a light curve"):
        read_lightcurve("two.parquet")


def test_a_time_in_two_parts():
    table = Table(TABLE)
    table["mjd"] = Time(table["mjd"], format="mjd")
    table.rename_column("mjd", "time")
    table.write("star.fits")
    curve = read_lightcurve("star.fits")
    curve["time"] -= 2400000.5 * u.day
    assert_clean(curve)


def test_float32_julian_dates_warn():
    table = Table({"jd": np.float32([2459000.25, 2459001.5]), "mag": [15, 16]})
    table.write("coarse.fits")
    with pytest.warns(AstropyUserWarning, match="float32.* 360 minutes"):
        read_lightcurve("coarse.fits")
    table["jd"] -= 2459000
    table.write("fine.fits")
    assert len(read_lightcurve("fine.fits")) == 2


@pytest.mark.parametrize(
    ("header", "unit", "error"),
    [
        ("signal (e-/s),error", u.electron / u.s, 2),
        ("Brightness [microJy],error [mJy]", u.uJy, 2000),
        ("value [erg/s/cm2/Angstrom],error", u.erg / u.s / u.cm**2 / u.AA, 2),
        ("flux_mJy,error", u.mJy, 2),
        ("RATE,ERROR", u.count, 2),
        ("norm_flux,norm_flux_err", u.count, 2),
    ],
)
def test_fluxes_are_seen_as_fluxes(header, unit, error):
    (row,) = read(f"t,{header}\n1.5,50,2\n")
    assert (row["value"], row["error"].to_value(unit)) == (50 * unit, pytest.approx(error))


@pytest.mark.parametrize("header", ["y (ppm),dy (ppt)", "flux [ppm],flux_err [ppt]"])
def test_relative_fluxes(header):
    curve = read(f"t,{header}\n1.5,-500,0.1\n")
    assert scale_of(curve["value"].unit) == "flux"
    assert_allclose(curve["value"] / curve["error"], -5)


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("form", ["ascii.ecsv", "ascii.ipac", "fits", "votable", "parquet"])
def test_formats(form, zipped):
    TABLE.write("table", format=form)
    content = Path("table").read_bytes()
    assert_clean(read(gzip.compress(content) if zipped else content))
    with pytest.raises(ValueError, match=r"^star: [^\n]*$"):
        read(
            content[:-12] if form.startswith("ascii") else content[: len(content) * 2 // 3]
        )


def test_parquet_from_pandas():
    frame = TABLE.to_pandas().reindex(range(4)).astype({"band": "category"})
    frame["mjd"] = pd.Timestamp("1858-11-17") + pd.to_timedelta(frame["mjd"], "D")
    assert_clean(read(frame.to_parquet()))


@pytest.mark.parametrize("name", ["series.ecsv", "series.parquet"])
def test_a_saved_time_series(name):
    columns = {"mag": TABLE["mag"] * u.ABmag, "magerr": TABLE["magerr"] * u.mag}
    series = TimeSeries(time=Time(TABLE["mjd"], format="mjd"), data=columns)
    series["band"] = TABLE["band"]
    QTable(series).write(name)
    assert_clean(read_lightcurve(name))


def test_every_choice_can_be_overridden():
    text = "a,b,c,d,e,hjd,mag,flag\n86400,5,1,x,0,9,9,1\n172800,6,1,y,1,9,9,1\n"
    names = {"time": "a", "value": "B", "error": "c", "band": "d"}
    options = {f"{role}_column": name for role, name in names.items()}
    curve = read(text, **options, flag_columns=["e"], scale="flux", time_unit="s")
    assert list(curve.iterrows()) == [(1 * u.day, 5 * u.count, 1 * u.count, "x")]
    assert curve.meta == {
        "archive": None,
        "time_system": None,
        "quantity": None,
        "columns": names | {"value": "b", "flags": ["e"]},
        "dropped": {"flagged": 1},
        "cuts": {"e set": 1},
        "notes": [],
    }
    bare = read(text, error_column=False, band_column=False, flag_columns=[])
    assert list(bare.iterrows()) == [(9 * u.day, 9 * u.mag, 0 * u.mag, "")] * 2


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        (
            "oid,t,mag,band",
            lambda i: f"{i % 2},{i}.5,15,{'gr'[i // 4]}",
            "'oid' has 2 values",
        ),
        ("date,UT,mag", lambda i: f"2024-01-1{i},3.5,15", "only whole days"),
        ("t,mag,flag", lambda i: f"{i}.5,15,{min(i, 1)}", "7 of 8 rows as bad"),
        ("timestamp,mag", lambda i: f"170000000{i},15", "too large for days"),
    ],
)
def test_doubts_warn(header, row, message):
    with pytest.warns(AstropyUserWarning, match=message):
        read("\n".join([header, *map(row, range(8))]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (bytes(range(256)), "binary"),
        (HEADER, "no rows of numbers"),
        ("<html>Not found</html>", "web page"),
        (CLEAN[:-10], "line 4 has 2 fields.*cut short"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut short"),
        (CLEAN.replace("15.25", "15.2O"), "line 3, column 'mag': '15.2O' is not a number"),
        (CLEAN.replace("mjd", "when"), "give time_column; the columns are 'when', 'mag'"),
        ("t,gmag,rmag\n1,2,3\n", "give value_column"),
        ("t,mag,mag\n1,2,3\n", "are alike: give value_column"),
        ("t,mag,sig1\n1,2,3\n", "give error_column"),
        ("t,mag,flag\n1,2,3\n", "1 flagged .to keep"),
        ("date,mag\n01/02/2024,15\n", "is not an ISO date"),
        ("date,mag\n24-01-31 10:00,15\n", "line 2.* is ambiguous"),
        (CLEAN + "hjd,flux,flux_err,band\n" + ROWS, "line 5 starts a table with other"),
        ("mjd,mag,magerr\n" + ROWS, "header in line 1 names 3 columns"),
        (HEADER + "\n".join([*many_rows(), '1.5,"1,234",1,g\n']), "line 22.* ambiguous"),
        (HEADER + "\n".join([*many_rows(9), *["1.5,2"] * 3, ""]), "line 11 has 2 fields"),
        ('t,mag\n"[1,2,3]","[4,5]"\n', "line 2, column 'mag': the array has 2 values"),
        ("1.5 2 3 4 5\n", "no header"),
        ("15.1 0.02 59000.1\n", "no header"),
    ],
)
def test_errors_name_the_cause(content, message):
    with pytest.raises(ValueError, match=f"^star: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("start", "limit"), [(CLEAN.encode(), MAX_TEXT_BYTES), (b"PAR1", MAX_BINARY_BYTES)]
)
def test_files_past_the_limit_are_refused(start, limit):
    with open("huge", "wb") as file:
        file.write(start)
        file.truncate(limit + 1)
    with pytest.raises(ValueError, match="larger than the limit"):
        read_lightcurve("huge")


def test_every_public_file_reads(data):
    for path in [*(data / "lightcurves").iterdir(), *(data / "ztf_binaries").glob("*.gz")]:
        curve = read_lightcurve(path)
        assert len(curve) > 20
        assert np.isfinite(curve["value"]).all()
        assert 0 < curve["error"].min() <= curve["error"].max() < curve["value"].min() / 5
