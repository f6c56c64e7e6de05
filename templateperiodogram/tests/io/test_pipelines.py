"""The layouts of TESS pipelines and observers' programs, and what else is passed over."""

from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from openpyxl import Workbook

from templateperiodogram import read_lightcurve
from templateperiodogram._data.lightcurve import scale_of

REPORT = "XX CAR,{},12.5,0.02,V,NO,STD,ENSEMBLE,na,105,10.5,1.2,na,X1,na"


def read(*lines):
    Path("star.txt").write_text("\n".join(lines) + "\n", "utf-8")
    return read_lightcurve("star.txt")


@pytest.mark.parametrize(("date", "clock"), [("JD", "JD (UTC)"), ("HJD", "HJD (UTC)")])
def test_a_report_to_the_aavso_needs_no_names(date, clock):
    rows = [REPORT.format(2459000.5 + i / 7) for i in range(5)]
    curve = read("#TYPE=EXTENDED", "#DELIM=,", f"#DATE={date}", *rows)
    assert (len(curve), curve["value"][0], curve["band"][0]) == (5, 12.5 * u.mag, "V")
    assert curve.meta["time_system"] == clock


@pytest.mark.parametrize("delimiter", ",;!")
@pytest.mark.parametrize(
    "names", ["", "#NAME,DATE,MAG,MERR,FILT", "#STARID,DATE,MAGNITUDE,MAGERR,FILTER"]
)
def test_a_report_keeps_its_clock_however_it_is_spelled(names, delimiter):
    rest = ",TRANS,MTYPE,CNAME,CMAG,KNAME,KMAG,AIRMASS,GROUP,CHART,NOTES"
    lines = ["#TYPE = Extended", "#DELIM = ,", "#DATE = HJD", names and names + rest]
    lines += [REPORT.format(2459000.5 + i / 7) for i in range(5)]
    curve = read(*(line.replace(",", delimiter) for line in lines))
    assert curve.meta["archive"] == "AAVSO extended report"
    assert (len(curve), curve.meta["time_system"]) == (5, "HJD (UTC)")
    assert curve["error"][0] == 0.02 * u.mag


@pytest.mark.parametrize("half", ["PM", "p.m."])
def test_a_report_may_have_a_spreadsheets_dates(half):
    rows = [REPORT.format(f"5/31/2020 {hour}:00:00 {half}") for hour in (6, 7, 8)]
    assert read("#TYPE=EXTENDED", "#DATE=EXCEL", *rows)["time"][0] == 59000.75 * u.day


def test_a_report_that_changes_its_clock_is_refused():
    row = REPORT.format(2459000.5)
    with pytest.raises(ValueError, match="#DATE changes between HJD and JD"):
        read("#TYPE=EXTENDED", "#DATE=JD", row, "#DATE=HJD", row)


def test_a_report_of_differences_alone_is_kept():
    rows = [REPORT.format(2459000.5 + i / 7).replace("STD", "DIF") for i in range(5)]
    assert len(read("#TYPE=EXTENDED", *rows)) == 5


def test_eros_loses_only_the_band_that_was_not_measured():
    curve = read(
        "# star:  erosid      MagR    ErrMR   XR      YR     MagB    ErrMB   XB      YB ",
        "#        lm0999k1   16.500  0.100 100.00 200.00  16.900  0.100 110.00 210.00",
        "#",
        "#   date      MagR    ErMagR MagB    ErMagB",
        "   300.75000  16.400  0.030  16.800  0.040 ",
        "   301.75000  99.999  9.999  16.900  0.040 ",
        "  1302.75000  16.600  0.030  99.999  9.999 ",
    )
    assert curve.meta["time_system"] == "HJD (UTC) - 2450000"
    assert curve.meta["dropped"] == {"a sentinel": 2}
    found = sorted(zip(curve["band"], curve["value"].value, strict=True))
    assert found == [("I", 16.4), ("I", 16.6), ("V", 16.8), ("V", 16.9)]


@pytest.mark.parametrize(
    ("names", "times", "clock"),
    [
        ("J.D.-2400000\tJD_SOBS", "59000.5\t2459000.499", "JD (UTC) - 2400000"),
        ("J.D.-2400000\tJD_UTC\tBJD_TDB", "59000.5\t2459000.5\tNaN", "JD (UTC)"),
        ("JD_UTC\tHJD_UTC", "2459000.5\t2459000.502", "HJD (UTC)"),
        ("HJD_UTC\tBJD_TDB", "2459000.502\t2459000.503", "BJD (TDB)"),
    ],
)
def test_astroimagej_gives_its_best_clock(names, times, clock):
    rows = [f"{i}\tim{i}.fits\t{i}\t{times}\t0.3\t0.005\t9000" for i in (1, 2, 3)]
    header = f" \tLabel\tslice\t{names}\trel_flux_T1\trel_flux_err_T1\tSource-Sky_T1"
    curve = read(header, *rows)
    assert (curve.meta["archive"], curve.meta["time_system"]) == ("AstroImageJ", clock)


@pytest.mark.parametrize(
    ("names", "clock"),
    [("JD", "JD"), ("JDGEO", "JD"), ("JDHEL", "HJD"), ("JD JDHEL", "HJD")],
)
def test_muniwin_gives_its_best_clock(names, clock):
    row = "2459000.5 " * len(names.split()) + "-0.5 0.01"
    curve = read(f"{names} V-C s1", "Aperture: 2, Filter: V", row, row)
    assert (len(curve), curve.meta["time_system"]) == (2, f"{clock} (UTC)")


def test_eleanor_with_its_pixels_and_from_lightkurve():
    table = Table({"TIME": 1400 + np.arange(3) / 48, "TPF": np.ones((3, 2, 2))})
    for name, value in {"RAW_FLUX": 900.0, "CORR_FLUX": 800.0, "FLUX_ERR": 9.0}.items():
        table[name] = value
    table.write("star.fits")
    curve = read_lightcurve("star.fits")
    assert curve["value"][0].value == 800
    assert curve.meta["time_system"] == "BJD (TDB) - 2457000"
    curve = read("time,flux,flux_err,raw_flux,corr_flux", "1400.5,1.01,0.01,900,800")
    assert (curve["value"][0].value, curve["error"][0].value) == (1.01, 0.01)


def test_a_spreadsheet_without_numbers_says_so():
    book = Workbook()
    for row in ["mjd", "mag"], ["=1+1", "=2+2"], ["=1+2", "=2+3"]:
        book.active.append(row)
    book.save("star.xlsx")
    with pytest.raises(ValueError, match="no sheet of the spreadsheet has two or more"):
        read_lightcurve("star.xlsx")


def test_other_photometry_is_named():
    curve = read("mjd,mag,magerr,flux,limitmag,magzp", "59000.5,15,0.1,700,20,26")
    assert curve.meta["notes"] == ["passed over 'flux'"]


def test_a_spreadsheets_error_is_a_row_and_no_comment():
    rows = [f"{58000.5 + i},15,0.02" for i in range(20)]
    curve = read("mjd,mag,magerr", *rows[:9], "#VALUE!,15,0.02", *rows[9:])
    assert sum(curve.meta["dropped"].values()) == 1


@pytest.mark.parametrize("unit", ["mJy/beam", "MJy/sr", "nJy/pix", "Jy/arcsec2"])
def test_a_flux_for_each_area_is_a_flux(unit):
    assert scale_of(u.Unit(unit)) == "flux"
