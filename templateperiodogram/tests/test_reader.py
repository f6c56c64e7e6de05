import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.table import QTable, Table
from astropy.time import Time
from astropy.timeseries import TimeSeries
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose

from templateperiodogram import read_lightcurve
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
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them(form):
    assert_clean(read(SAVED[form]))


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


# A header, a good row and a bad one; then the time, value, error and band of the good.
ARCHIVES = {
    "ZTF": (
        "oid,hjd,mjd,mag,magerr,catflags,filtercode,limitmag",
        "7,2459000.6,59000.1,15.5,0.02,0,zg,20",
        "7,2459001.6,59001.1,15.6,0.02,32768,zg,20",
        (2459000.6, 15.5 * u.mag, 0.02 * u.mag, "zg"),
    ),
    "ZTF alerts": (
        "jd,fid,magpsf,sigmapsf,diffmaglim",
        "2459000.6,2,15.5,0.02,20",
        "2459001.6,1,,,20",
        (2459000.6, 15.5 * u.mag, 0.02 * u.mag, "r"),
    ),
    "ASAS-SN": (
        "HJD,UT Date,Limit,mag,mag_err,flux(mJy),flux_err,Filter",
        "2459000.6,2020-05-31.1,17,15.5,0.02,2.3,0.04,V",
        "2459001.6,2020-06-01.1,17,>17.0,99.990,0.1,0.2,V",
        (2459000.6, 15.5 * u.mag, 0.02 * u.mag, "V"),
    ),
    "Sky Patrol": (
        "JD,Flux,Flux Error,Mag,Mag Error,Limit,Filter,Quality",
        "2459000.6,2.3,0.04,15.5,0.02,17,g,G",
        "2459001.6,2.3,0.04,15.5,0.02,17,g,B",
        (2459000.6, 15.5 * u.mag, 0.02 * u.mag, "g"),
    ),
    "ATLAS": (
        "###MJD m dm uJy duJy F err chi/N mag5sig",
        "59000.1 -18.5 0.1 -144 14 o 0 1.1 19",
        "59001.1 18.5 0.1 144 14 c 3 1.1 19",
        (59000.1, -144 * u.uJy, 14 * u.uJy, "o"),
    ),
    "CRTS": (
        "MasterID,Mag,Magerr,RA,Dec,MJD,Blend",
        "11,15.5,0.06,10.1,-3.2,53000.1,0",
        "11,15.1,0.06,10.1,-3.2,53001.1,1",
        (53000.1, 15.5 * u.mag, 0.06 * u.mag, ""),
    ),
    "OGLE": ("", "2171.8 14.4 0.006", "2172.8 99.999 9.999", (2171.8, 14.4, 0.006, "")),
    "Gaia": (
        "band,time,mag,flux,flux_error,rejected_by_variability",
        "BP,1700.1,15.5,10857,100,false",
        "BP,1701.1,15.5,10857,100,true",
        (1700.1, 15.5 * u.mag, 0.01 * u.mag, "BP"),
    ),
    "TESS": (
        "TIME,SAP_FLUX,SAP_FLUX_ERR,PDCSAP_FLUX,PDCSAP_FLUX_ERR,QUALITY",
        "1400.1,90,1,99.99,2,0",
        "1400.2,90,1,99.5,2,128",
        (1400.1, 99.99 * u.count, 2 * u.count, ""),
    ),
    "DES": (
        "MJD_OBS\tMAG_PSF\tMAGERR_PSF\tBAND",
        "56545.2\t20.4\t0.01\tY",
        "56546.2\t-99.99\t0.01\tg",
        (56545.2, 20.4 * u.mag, 0.01 * u.mag, "Y"),
    ),
    "Rubin": (
        "midpointMjdTai,band,psfFlux,psfFluxErr,psfFlux_flag",
        "60600.1,i,3500,40,False",
        "60601.1,i,3500,40,True",
        (60600.1, 3500 * u.count, 40 * u.count, "i"),
    ),
    "AAVSO": (
        "JD,Magnitude,Uncertainty,Band,HJD",
        "2459000.6,15.5,0.02,V,",
        "2459001.6,15.5,0,V,",
        (2459000.6, 15.5 * u.mag, 0.02 * u.mag, "V"),
    ),
    "home-made": (
        "epoch,mjd_mid,mag,err,flux,flux_err,band_name",
        "0,59000.1,15.5,0.02,100,9,g",
        "1,59001.1,15.5,0.02,100,9,",
        (59000.1, 15.5 * u.mag, 0.02 * u.mag, "g"),
    ),
    "VizieR": (
        "HJD-2450000,l_Vmag,Vmag,e_Vmag",
        "5000.1,,15.5,0.02",
        "5001.1,>,15.5,0.02",
        (5000.1, 15.5 * u.mag, 0.02 * u.mag, ""),
    ),
}


@pytest.mark.parametrize("archive", ARCHIVES)
def test_archives(archive):
    *lines, (time, value, error, band) = ARCHIVES[archive]
    curve = read("\n".join(lines) + "\n")
    ((found_time, found_value, found_error, found_band),) = curve.iterrows()
    assert (found_time, found_value, found_band) == (time * u.day, value, band)
    assert u.isclose(found_error, error, rtol=1e-3)
    assert sum(curve.meta["dropped"].values()) == 1


def test_every_choice_can_be_overridden():
    text = "a,b,c,d,e,hjd,mag,flag\n86400,5,1,x,0,9,9,1\n172800,6,1,y,1,9,9,1\n"
    names = {"time": "a", "value": "B", "error": "c", "band": "d"}
    options = {f"{role}_column": name for role, name in names.items()}
    curve = read(text, **options, flag_columns=["e"], scale="flux", time_unit="s")
    assert list(curve.iterrows()) == [(1 * u.day, 5 * u.count, 1 * u.count, "x")]
    assert curve.meta == {
        "columns": names | {"value": "b", "flags": ["e"]},
        "dropped": {"flagged": 1},
    }
    bare = read(text, error_column=False, band_column=False, flag_columns=[])
    assert list(bare.iterrows()) == [(9 * u.day, 9 * u.mag, 0 * u.mag, "")] * 2


def test_each_of_gaias_bands_has_its_own_errors_and_flags():
    header = (
        "g_transit_time,g_transit_mag,g_transit_flux,g_transit_flux_error,"
        "variability_flag_g_reject,bp_mag,bp_flux,bp_flux_error,variability_flag_bp_reject"
    )
    text = (
        header
        + "\n1.5,15,1000,10,False,16,500,20,True\n2.5,15,1000,10,True,16,500,20,False\n"
    )
    for value, time, error in ((None, 1.5, 0.01086), ("bp_mag", 2.5, 0.04343)):
        (row,) = read(text, value_column=value)
        assert_allclose([row["time"].value, row["error"].value], [time, error], rtol=1e-3)


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        (
            "oid,t,mag,band",
            lambda i: f"{i % 2},{i}.5,15,{'gr'[i // 4]}",
            "'oid' has 2 values",
        ),
        ("date,UT,mag", lambda i: f"2024-01-1{i},03:00,15", "only whole days"),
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
