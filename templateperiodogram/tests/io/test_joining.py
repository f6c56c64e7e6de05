"""One star from several archives, on one clock."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.table import Table
from astropy.time import Time
from astropy.utils import iers
from openpyxl import Workbook

import templateperiodogram as tp
from templateperiodogram._cli import main

from ..made_up import pulsator

STAR = SkyCoord(291.37, 12.78, unit="deg")
PERIOD, NOISE = 50 / 1440, 0.004
NEAR = {"minimum_period": 0.034, "maximum_period": 0.036, "n": 1}


def seen(seed, start, days, n=150):
    """MJDs in UTC, the same as HJD and BJD by astropy, and the magnitudes."""
    random = np.random.default_rng(seed)
    mjd = start + np.sort(random.uniform(0, days, n))
    time = Time(mjd, format="mjd", location=EarthLocation(0, 0, 0, unit="m"))
    with iers.conf.set_temp("auto_download", False):
        hjd = (time + time.light_travel_time(STAR, "heliocentric")).utc.jd
        bjd = (time.tdb + time.light_travel_time(STAR)).jd
    mag = 0.3 * pulsator(0.3)((bjd - 2458000) / PERIOD) + random.normal(0, NOISE, n)
    return mjd, hjd, bjd, mag


@pytest.fixture(scope="module")
def archives():
    """The tables, and each one's true BJDs."""
    mjd, hjd, bjd, mag = zip(
        *(seen(i, *x) for i, x in enumerate([(58450, 400)] * 4 + [(58700, 25)])),
        strict=True,
    )
    flux, error, zero = (
        10 ** (-0.4 * np.array(mag)),
        np.full(150, NOISE),
        np.zeros(150, int),
    )
    tables = [
        {"hjd": hjd[0], "mag": 14 + mag[0], "magerr": error, "catflags": zero},
        {"HJD": hjd[1], "mag": 14.2 + mag[1], "mag_err": error, "flux": flux[1]},
        {"MJD": mjd[2] - 15 / 86400, "uJy": 9e3 * (flux[2] - 1), "duJy": 8e3 * error},
        {"MJD": mjd[3], "Mag": 13.9 + mag[3], "Magerr": error, "Blend": zero},
        {"TIME": bjd[4] - 2457000, "SAP_FLUX": 500 * flux[4], "SAP_FLUX_ERR": 460 * error},
    ]
    tables[0]["filtercode"], tables[2]["F"] = ["g"] * 150, ["o"] * 150
    tables[1] |= {"Camera": ["bd"] * 150, "Filter": ["g"] * 150}
    tables[4]["QUALITY"] = zero
    return list(map(Table, tables)), bjd


def test_the_times_are_astropys_barycentric_ones(archives):
    tables, bjd = archives
    joined = tp.read_lightcurve(tables, coordinates=STAR)
    assert joined.meta["time_system"] == "BJD (TDB)"
    assert abs(joined["time"].value - np.concatenate(bjd)).max() < 0.1 / 86400
    assert len(set(joined["source"])) == 5


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4], [4, 2, 0, 3, 1]])
def test_five_archives_give_one_period(archives, order):
    tables = [archives[0][i] for i in order]
    found = tp.find_period(tables, coordinates="19:25:28.8 +12:46:48", **NEAR)
    assert abs(found.period.value - PERIOD) < 3 * found.period_error.value
    rows = found.folded()
    # A standard deviation of 150 points has an error of 6%.
    assert np.std(rows["residual"].value.reshape(5, -1), axis=1).max() < 1.2 * NOISE


@pytest.mark.parametrize("seed", range(6))
def test_the_way_that_a_file_is_written_changes_nothing(seed):
    random = np.random.default_rng(seed)
    (mjd, hjd, bjd, mag), other = seen(seed, 58000, 900, 20), seen(9, 58000, 900, 20)
    clocks = [
        {"MJD": mjd},
        {"JD": mjd + 2400000.5},
        {"HJD-2450000": hjd - 2450000},
        {"BJD_TDB": bjd},
        {"btjd": bjd - 2457000},
        {"time": Time(mjd, format="mjd").tai},
    ]
    flux = (15 + mag) * u.ABmag
    values = {"mag": 15 + mag}, {"flux": flux.to(u.mJy)}
    pair = [
        Table(clocks[seed] | values[seed % 2]),
        Table({"mjd": other[0], "mag": other[3]}),
    ]
    joined = tp.read_lightcurve(pair[:: random.choice([-1, 1])], coordinates=STAR)
    own = joined[joined["value"].value > 10]
    assert abs(own["time"].value - bjd).max() < 0.1 / 86400
    np.testing.assert_allclose(own["value"].value, 15 + mag, atol=1e-5)


def test_without_a_position_the_error_is_stated_or_refused(archives):
    tables = archives[0]
    assert tp.read_lightcurve(tables).meta["time_system"] == "JD (TDB), to 508 s"
    with pytest.raises(ValueError, match="cannot be joined without coordinates"):
        tp.find_period([tables[0], tables[3][:10]], **NEAR)
    assert tp.find_period([tables[0], tables[4]], **NEAR).meta["clock_error"] == 5


def test_the_position_comes_from_the_files(archives):
    first, second = archives[0][0].copy(), archives[0][3].copy()
    first["ra"], first["dec"] = STAR.ra.deg, STAR.dec.deg
    assert tp.read_lightcurve([first, second]).meta["time_system"] == "BJD (TDB)"
    second.meta |= {"RA_OBJ": 10.0, "DEC_OBJ": 5.0}
    with pytest.raises(ValueError, match="degrees apart"):
        tp.read_lightcurve([first, second])


def test_what_cannot_be_known_is_refused_by_name(archives):
    vague = Table({"hjd": 8000.1 + np.arange(9), "mag": np.arange(9.0)})
    with pytest.raises(
        ValueError, match=r"table 2 cannot be joined: the zero point .*'hjd'"
    ):
        tp.read_lightcurve([archives[0][0], vague])
    assert len(tp.read_lightcurve([vague, vague])) == 18
    with pytest.raises(ValueError, match="coordinates must be one SkyCoord"):
        tp.read_lightcurve(archives[0], coordinates="Vega")


@pytest.mark.parametrize("seed", range(3))
def test_a_source_whose_errors_are_too_small_gets_its_own_scale(seed):
    random, tables = np.random.default_rng(seed), []
    for noise, stated in (0.02, 0.02), (0.2, 0.01):
        t = 58000 + random.uniform(0, 500, 120)
        mag = 15 + 0.1 * np.sin(2 * np.pi * t / 1.7) + random.normal(0, noise, 120)
        tables.append(Table({"mjd": t, "mag": mag, "magerr": [stated] * 120}))
        tables[-1]["band"] = "V"
    found, alone = (tp.find_period(x, minimum_period=1) for x in (tables, tables[0]))
    # A median of 120 deviations has an error of 11%, and a ratio of two has 15%.
    assert found.folded()["error"][-1].value == pytest.approx(0.2, rel=0.45)
    assert found.period_error < 1.45 * alone.period_error
    assert abs(found.period.value - 1.7) < 3 * found.period_error.value
    assert "multiplied by up to" in str(found)


def test_a_list_keeps_dates_rows_and_notes():
    tables = []
    for seed, band in enumerate("gr"):
        mjd, *_, mag = seen(seed, 58000, 30, 60)
        time = Time(mjd, format="mjd")
        tables.append(Table({"time": time, "mag": mag, "band": [band] * 60}))
    tables[0]["mag"][3], tables[1]["mag"][7], tables[1]["mag_aper"] = np.nan, 3, 1.0
    found = tp.find_period(tables, **NEAR)
    assert 58000 < found.epoch.mjd < 58030
    assert np.flatnonzero(found.outliers > 0.5).tolist() == [3, 67]
    assert "table 2: passed over 'mag_aper'" in " ".join(str(found).split())
    assert tp.find_period(tables, coordinates=STAR, **NEAR).epoch.scale == "tdb"


def test_the_command_joins_as_the_function_does(archives, capsys):
    archives[0][0].write("ztf.csv")
    archives[0][4].write("tess.fits")
    options = ["--join", "--min-period", "0.034", "--max-period", "0.036", "--coordinates"]
    assert main(["search", "ztf.csv", "tess.fits", *options, "291.37 12.78"]) == 0
    assert "BJD (TDB)" in " ".join(capsys.readouterr().out.split()).partition("epoch")[2]


def test_rubins_sources_take_their_times_from_the_visits():
    visit = 2025041500000 + np.arange(4)
    sources = {"visit": visit[::-1], "band": list("grgr"), "psfFlux": [5.0, 6, 7, 8]}
    visits = {"visitId": visit, "expMidptMJD": 60780.1 + np.arange(4), "magLim": [24] * 4}
    curve = tp.read_lightcurve([sources, visits])
    assert list(curve["time"].value) == list(visits["expMidptMJD"][::-1])


ROWS = [["mjd", "mag", "magerr"], *([58000.25 + i, 15 + i / 8, 0.02] for i in range(5))]


def test_a_spreadsheet_and_a_zip_archive_are_read_like_text():
    text, book = "\n".join(",".join(map(str, row)) for row in ROWS), Workbook()
    Path("star.csv").write_text(text + "\n")
    for row in ["My star"], [], *ROWS:
        book.active.append(row)
    book.create_sheet("notes").append(["taken in May"])
    book.save("star.xlsx")
    with zipfile.ZipFile("star.zip", "w") as archive:
        for name in "a/star.csv", "__MACOSX/._star.csv", "README.txt":
            archive.writestr(name, text + "\n")
    for name in "star.xlsx", "star.zip":
        assert (tp.read_lightcurve(name) == tp.read_lightcurve("star.csv")).all()
    book.copy_worksheet(book.active)
    book.save("two.xlsx")
    with pytest.raises(ValueError, match="2 sheets of numbers"):
        tp.read_lightcurve("two.xlsx")
    Path("cut.zip").write_bytes(Path("star.zip").read_bytes()[:-30])
    with pytest.raises(ValueError, match="damaged, cut short or locked"):
        tp.read_lightcurve("cut.zip")


def test_an_archive_that_unpacks_too_far_is_refused():
    with zipfile.ZipFile("big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("star.csv", "1,2\n" * 10_000_000)
    with pytest.raises(ValueError, match="expands more than"):
        tp.read_lightcurve("big.zip")


@pytest.mark.parametrize(
    "settings", ["Aperture: 2, Filter: V", "Aperture: 2, Filter: V, JD: geocentric"]
)
@pytest.mark.parametrize("names", ["JD V-C s1", "JD V-C s1 V-K", "# JD V-C s1 V-K s2 C-K"])
def test_a_line_of_settings_under_the_header(names, settings):
    extra = " 0.5" * (len(names.lstrip("# ").split()) - 3)
    rows = [f"{2457657.5 + i / 100:.5f} {-0.5 + i / 50:.3f} 0.010{extra}" for i in range(9)]
    Path("star.txt").write_text("\n".join([names, settings, *rows, ""]))
    curve = tp.read_lightcurve("star.txt")
    assert (len(curve), curve.meta["archive"], curve.meta["dropped"]) == (9, "MuniWin", {})
    assert curve["value"][0] == -0.5 * u.mag
