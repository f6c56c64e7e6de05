"""The layouts of TESS pipelines and observers' programs, and what else is passed over."""

from pathlib import Path

import pytest
from astropy import units as u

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
