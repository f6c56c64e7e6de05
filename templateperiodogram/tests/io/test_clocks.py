"""A star's times are the same instants, whatever clock and format they come in."""

import warnings
from pathlib import Path

import erfa
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.io import fits
from astropy.table import QTable, Table
from astropy.time import Time
from astropy.utils import iers
from hypothesis import given, settings
from hypothesis import strategies as st

import templateperiodogram as tp
from templateperiodogram._cli import main

from ..made_up import pulsator

STAR = SkyCoord(100, 23, unit="deg")  # Each January, its light comes 490 s early.
SECOND, PERIOD = 1 / 86400, 0.5672
NEAR = {"minimum_period": 0.5, "maximum_period": 0.65, "n": 1}


class Moments:
    """The same instants on every clock, by astropy's own correction."""

    def __init__(self, first, count=12, step=1.01):
        self.mjd = first + step * np.arange(count)
        centre = EarthLocation.from_geocentric(0, 0, 0, u.m)
        time = Time(self.mjd, format="mjd", location=centre)
        with iers.conf.set_temp("auto_download", False):
            self.hjd = (time + time.light_travel_time(STAR, "heliocentric")).jd
            self.bjd = (time.tdb + time.light_travel_time(STAR)).jd
            self.time, self.tai, self.tt = (
                getattr(Time(self.mjd, format="mjd"), x) for x in ("utc", "tai", "tt")
            )
        mag = 15 + 0.7 * pulsator(0.15)(self.bjd / PERIOD)
        self.rest = {"mag": mag, "magerr": np.full(count, 0.02), "band": ["V"] * count}


JANUARY, JULY = Moments(58850.3), Moments(59030.3)
# The column, and the time_system that it needs. "?" is for one that is not given.
CLOCKS = {
    "MJD": lambda x: ({"MJD": x.mjd}, None),
    "JD": lambda x: ({"JD": x.mjd + 2400000.5}, None),
    "MJD-50000": lambda x: ({"MJD-50000": x.mjd - 50000}, None),
    "TAI": lambda x: ({"midpointMjdTai": x.tai.mjd}, None),
    "HJD": lambda x: ({"HJD": x.hjd}, None),
    "short HJD": lambda x: ({"HJD-2450000": x.hjd - 2450000}, None),
    "bracketed HJD": lambda x: ({"time [HJD]": x.hjd}, None),
    "JD_hel": lambda x: ({"JD_hel": x.hjd}, None),
    "BJD": lambda x: ({"BJD_TDB": x.bjd}, None),
    "bracketed BJD": lambda x: ({"Time (BJD)": x.bjd}, None),
    "BTJD": lambda x: ({"btjd": x.bjd - 2457000}, None),
    "BKJD": lambda x: ({"time (BJD - 2454833)": x.bjd - 2454833}, None),
    "dates": lambda x: ({"date": x.time.isot}, None),
    "Time": lambda x: ({"time": x.tt}, None),
    "given HJD": lambda x: ({"time": x.hjd - 2450000}, "HJD-2450000"),
    "given BTJD": lambda x: ({"time": x.bjd - 2457000}, "BTJD"),
    "given MJD": lambda x: ({"t": x.tai.mjd}, "MJD (TAI)"),
    "bare BJD": lambda x: ({"time": x.bjd}, "?"),
    "bare BTJD": lambda x: ({"time": x.bjd - 2457000}, "?"),
    "bare HJD": lambda x: ({"hjd": x.hjd - 2450000}, "?"),
}
FORMATS = ("csv", "ecsv", "fits", "parquet", "vot", "table")


def saved(moments, clock, form, name):
    times, system = CLOCKS[clock](moments)
    table = QTable(times | moments.rest)
    if form == "table" or (clock == "Time" and form in ("csv", "vot")):
        return table, system
    options = {"format": "votable"} if form == "vot" else {}
    table.write(path := f"{name}.{form}", overwrite=True, **options)
    return path, system


def seconds_out(source, moments=JANUARY, **options):
    curve = tp.read_lightcurve(source, coordinates=STAR, **options)
    assert curve.meta["time_system"] == "BJD (TDB)"
    return abs(curve["time"].value - moments.bjd).max() / SECOND


written = st.tuples(st.sampled_from(sorted(CLOCKS)), st.sampled_from(FORMATS))


@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyWarning")
@settings(max_examples=120)
@given(written, written)
def test_any_two_clocks_in_any_two_formats_agree_or_are_refused(one, other):
    results = []
    for names, order in ("ab", 1), ("zy", -1):
        pair = saved(JANUARY, *one, names[0]), saved(JULY, *other, names[1])
        sources, systems = zip(*pair[::order], strict=True)
        given = [None if system == "?" else system for system in systems]
        if "?" in systems:
            with pytest.raises(ValueError, match=r"do not state .* give time_system"):
                tp.read_lightcurve(sources, coordinates=STAR, time_system=given)
            return
        curve = tp.read_lightcurve(sources, coordinates=STAR, time_system=given)
        curve.sort("time")
        truth = np.append(JANUARY.bjd, JULY.bjd)
        assert abs(curve["time"].value - truth).max() < SECOND
        results.append(curve["time", "value", "error", "band"])
    assert (results[0] == results[1]).all()


@pytest.mark.parametrize(
    ("times", "header"),
    [
        (JANUARY.bjd - 2457000, {"BJDREFI": 2457000, "BJDREFF": 0.0}),
        (JANUARY.bjd - 2457000, {"TUNIT1": "btjd", "TELESCOP": "Kepler"}),
        (JANUARY.bjd - 2457000, {"TELESCOP": "TESS"}),
        (JANUARY.bjd, {"TIMESYS": "TDB", "TREFPOS": "BARYCENTER"}),
        (JANUARY.hjd, {"TIMESYS": "UTC", "TIMEREF": "HELIOCENTRIC"}),
        (JANUARY.hjd, {"TIMESYS": "TDB", "TCTYP1": "UTC", "TRPOS1": "HELIOCENTER"}),
        (
            (JANUARY.tt.mjd - 50814) * 86400 - 300,
            {"MJDREF": 50814.0, "TIMEZERI": 300, "TIMEUNIT": "s", "TIMESYS": "TT"}
            | {"TIMEREF": "LOCAL"},
        ),
    ],
)
def test_fits_keywords(times, header):
    columns = {"TIME": times, "FLUX": JANUARY.rest["mag"]}
    columns |= {"SAP_QUALITY": np.zeros(12, "i4")} if "TELESCOP" in header else {}
    part = fits.table_to_hdu(Table(columns))
    with warnings.catch_warnings(action="ignore"):
        part.header.update(header)
        for keyword, name in ("TCTYP1", "coord_type"), ("TRPOS1", "time_ref_pos"):
            setattr(part.columns[0], name, header.get(keyword))
        part.writeto("star.fits")
    assert seconds_out("star.fits") < 1


def test_a_votables_time_system():
    rows = "".join(f"<TR><TD>{t - 2455197.5}</TD><TD>9</TD></TR>" for t in JANUARY.bjd)
    Path("star.xml").write_text(
        '<VOTABLE version="1.4"><RESOURCE><TIMESYS ID="c" refposition="BARYCENTER" '
        'timeorigin="2455197.5" timescale="TDB"/><TABLE>'
        '<FIELD name="time" datatype="double" ref="c"/><FIELD name="mag" datatype="float"/>'
        f"<DATA><TABLEDATA>{rows}</TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>"
    )
    assert seconds_out("star.xml") < 1


def text_file(times, *lines):
    rows = [
        f"{t:.6f} {y:.3f} 0.010" for t, y in zip(times, JANUARY.rest["mag"], strict=True)
    ]
    Path("star.txt").write_text("\n".join([*lines, *rows, ""]))
    return "star.txt"


def test_what_a_text_file_says_above_its_rows():
    hjd, bjd = JANUARY.hjd, JANUARY.bjd
    assert seconds_out(text_file(hjd, "JD V-C s1", "Filter: V, JD: heliocentric")) < 1
    assert seconds_out(text_file(bjd, "# Time system: BJD_TDB", "time mag err")) < 1
    assert seconds_out(text_file(JANUARY.tai.mjd, "# TIMESYS = TAI", "MJD mag err")) < 1
    with pytest.raises(ValueError, match="their zero point"):
        seconds_out(
            text_file(bjd - 2457000, "# transit time = 2458000.1 BJD", "BJD mag err")
        )
    assert seconds_out(text_file(bjd, "# BJD V V_err")) < 1
    assert tp.read_lightcurve("star.txt").meta["archive"] is None
    with pytest.raises(ValueError, match="whether they are corrected"):
        seconds_out(text_file(hjd, "# with the heliocentric correction", "JD mag err"))


def test_ogles_clock_is_given_and_checked(capsys):
    name = text_file(JANUARY.hjd - 2450000)
    assert seconds_out(name, time_system="HJD-2450000") < 1
    for wrong, message in {"HJD": "state their zero", "noon": "must be a name"}.items():
        with pytest.raises(ValueError, match=message):
            seconds_out(name, time_system=wrong)
    with pytest.raises(ValueError, match="2 names for 1 files"):
        seconds_out(name, time_system=["MJD", None])
    Table({"BJD": JULY.bjd} | JULY.rest).write("other.csv")
    words = ["search", name, "other.csv", "--join", "--period", str(PERIOD)]
    assert main(words) == 1
    assert "give --time-system" in capsys.readouterr().err
    assert main([*words, "--time-system", "HJD-2450000", "--time-system", "none"]) == 0


def test_a_table_that_was_read_keeps_its_clock():
    once = tp.read_lightcurve(text_file(JANUARY.mjd, "MJD mag err"), coordinates=STAR)
    assert seconds_out(once) < 1
    Table(once).write("again.ecsv")
    assert seconds_out("again.ecsv") < 1
    assert seconds_out(tp.read_lightcurve("star.txt")) < 1


def test_csvs_of_k2_and_tess_are_told_apart_or_refused():
    steps, tables = np.arange(50), []
    for first, seconds in (3317.1, 1765.46), (3400.1, 120):
        columns = {"time": first + steps * seconds * SECOND, "flux": 1e4 + steps}
        tables.append(Table(columns | {"cadenceno": 9000 + steps, "quality": 0 * steps}))
    times = tp.read_lightcurve(tables)["time"].value
    assert times[[0, 50]] == pytest.approx([2454833 + 3317.1, 2457000 + 3400.1], abs=SECOND)
    bare = [table["time", "flux"] for table in tables]
    with pytest.raises(ValueError, match=r"zero point .* give time_system"):
        tp.read_lightcurve(bare)
    assert len(tp.read_lightcurve(bare, time_system="relative")) == 100


def test_files_that_may_count_from_other_zero_points_are_refused():
    tables = [Table({"hjd": JANUARY.hjd - x} | JANUARY.rest) for x in (2450000, 2457000)]
    with pytest.raises(ValueError, match="zero point"):
        tp.read_lightcurve(tables)


@pytest.mark.parametrize("as_table", [True, False])
def test_an_epoch_is_printed_on_the_clock_that_it_is_on(as_table):
    star = Moments(58850.3, 60, 1.37)
    data = [QTable({"time": star.time} | star.rest)]
    data = data if as_table else [star.time, star.rest["mag"], 0.02]
    plain, moved = (tp.find_period(*data, coordinates=x, **NEAR) for x in (None, STAR))
    assert f"{plain.epoch.mjd:.2f}"[:-1] in str(plain)
    assert "light, MJD (UTC))" in " ".join(str(plain).split())
    assert f"{moved.epoch.jd:.2f}"[:-1] in str(moved)
    assert "light, BJD (TDB))" in " ".join(str(moved).split())
    assert abs(moved.folded()["time"].jd - star.bjd).max() < SECOND


def test_plain_arrays_need_a_clock_to_be_moved():
    data = JANUARY.mjd, JANUARY.rest["mag"], 0.02
    with pytest.raises(ValueError, match="coordinates cannot be used"):
        tp.find_period(*data, coordinates=STAR)
    found = tp.find_period(*data, coordinates=STAR, time_system="MJD", period=PERIOD)
    assert abs(found.folded()["time"] - JANUARY.bjd).max() < SECOND


def test_astropy_is_kept_offline_whenever_it_converts_a_time(monkeypatch):
    """That is when it may fetch leap seconds, or the Earth's rotation."""
    star, allowed = Moments(58850.3, 60, 1.37), []
    for name in "utctai", "taiutc":
        convert = getattr(erfa, name)
        monkeypatch.setattr(
            erfa,
            name,
            lambda *x, f=convert: allowed.append(iers.conf.auto_download) or f(*x),
        )
    with iers.conf.set_temp("auto_download", True):
        found = tp.find_period(star.time, star.rest["mag"], 0.02, **NEAR)
        str(found), found.model(star.time), found.predict(star.time[0], star.time[3])
        found.timings(), found.folded(), found.plot()
        tp.find_period([{"time": star.time} | star.rest] * 2, coordinates=STAR, **NEAR)
        assert set(allowed) == {False}
        assert iers.conf.auto_download
