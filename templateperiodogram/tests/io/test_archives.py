"""Each archive's layout is read, however it was saved."""

from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import Table
from numpy.testing import assert_allclose

from templateperiodogram import Template, read_lightcurve, search_catalog, search_parquet
from templateperiodogram._cli import main
from templateperiodogram._io.archives.declared.known import ARCHIVES

from .samples import E_PER_S, MAG, SAMPLES


def read(*lines, **options):
    Path("star").write_text("\n".join(lines) + "\n", "utf-8")
    return read_lightcurve("star", **options)


def lines_of(sample):
    """The header, ten good rows for each bad one, and the bad ones."""
    _, header, good, changes, _ = SAMPLES[sample]
    bad = []
    for name, value in (change.split("=") for change in changes):
        cells = good.split(",")
        cells[header.split(",").index(name) if header else int(name)] = value
        bad.append(",".join(cells))
    return [header, *[good] * 10 * len(bad), *bad]


RESAVED = {
    "as served": lambda line: line,
    "with decimal commas": lambda line: line.replace(",", ";").replace(".", ","),
    "with tabs and blank rows": lambda line: line.replace(",", "\t") + "\r\n\t\t",
}


@pytest.mark.parametrize("form", RESAVED)
@pytest.mark.parametrize("sample", SAMPLES)
def test_archives(sample, form):
    archive, _, _, changes, expected = SAMPLES[sample]
    header, *rows = map(RESAVED[form], lines_of(sample))
    if form != "as served":
        header = f"My star, 2024\n{header.swapcase()}" if header.strip() else ""
    curve = read(header, *rows)
    assert (curve.meta["archive"] or "").startswith(archive)
    assert bool(curve.meta["archive"]) == bool(archive)
    assert sum(curve.meta["dropped"].values()) == len(changes) * len(expected)
    for row, (time, value, error, unit, band) in zip(
        curve[:: 10 * len(changes)], expected, strict=True
    ):
        assert (row["time"], row["band"]) == (time * u.day, band)
        assert u.allclose([row["value"], row["error"]], [value * unit, error * unit], 1e-3)


def test_every_archive_has_a_sample():
    found = {read(*lines_of(sample)).meta["archive"] for sample in SAMPLES}
    assert found == {None, *(archive.name for archive in ARCHIVES)}


def test_each_cut_is_counted_and_can_be_turned_off():
    lines = lines_of("ATLAS")
    curve = read(*lines)
    assert curve.meta["dropped"] == {"flagged": 10, "without an error": 1}
    assert curve.meta["cuts"]["apfit outside -1 to -0.1"] == 2
    assert len(read(*lines, ignore_columns=["apfit", "sky"])) == len(curve) + 3
    assert len(read(*lines, flag_columns=[])) == len(curve) + 10
    assert read("t,mag", "1.5,95", ignore_columns=["mag"])["value"] == 95 * MAG


def test_corrections_can_be_turned_off():
    assert read(*lines_of("zero points"), ignore_columns="zp")["value"][0] == 5000 * u.count
    raw = read(*lines_of("ZTF alerts"), value_column="magpsf")
    assert raw["value"][0] == 17.5 * MAG
    assert "may be a difference magnitude" in raw.meta["notes"][0]


def test_the_command_says_what_it_did_in_one_line(capsys):
    t = np.random.default_rng(0).uniform(0, 20, 30)
    rows = [
        f"{x},{100 + 20 * np.sin(9 * x)},1,o,{int(i < 3)},{i + 97}" for i, x in enumerate(t)
    ]
    read("MJD,uJy,duJy,F,err,x", *rows)
    search = ["search", "star", "--template", "rrc", "--rank", "power", "--peaks", "1"]
    assert main(search) == 0
    assert capsys.readouterr().err.splitlines()[0] == (
        "star: 26 rows (flux) from time 'MJD', value 'uJy', error 'duJy', band 'F'; "
        "read as ATLAS; dropped 4 flagged (3 err set, 1 x outside 100 to 10460); "
        "'uJy' is a difference from a reference image"
    )
    assert main([*search, "--ignore-column", "x"]) == 0
    assert "star: 27 rows" in capsys.readouterr().err


def test_each_band_has_its_own_times_and_flags():
    lines = [
        "g_transit_time,g_transit_mag,variability_flag_g_reject,"
        "bp_obs_time,bp_mag,bp_flux,bp_flux_error,variability_flag_bp_reject",
        "1.5,15,False,1.6,16,500,20,True",
        "2.5,15,True,2.6,16,500,20,False",
    ]
    curve = read(*lines, error_column=False)
    assert (curve["time"].value.tolist(), list(curve["band"])) == ([1.5, 2.6], ["G", "BP"])
    (row,) = read(*lines, value_column="bp_flux")
    assert list(row) == [2.6 * u.day, 500 * E_PER_S, 20 * E_PER_S, "BP"]


@pytest.mark.parametrize(("moon", "bands"), [("01", ["W1"]), ("1", ["W1"]), ("10", ["W2"])])
def test_a_flag_with_a_character_for_each_band(moon, bands):
    assert list(read("mjd,w1mpro,w2mpro,moon_masked", f"1.5,12,11,{moon}")["band"]) == bands


def test_a_grade_of_b_is_not_bad():
    assert len(read("t,mag,quality", "1.5,15,A", "2.5,15,B")) == 2
    assert len(read("t,mag,quality", "1.5,15,G", "2.5,15,B")) == 1


def test_rows_without_an_error_are_kept():
    visual = [f"{2459000.5 + i},{10 + i % 2 / 10},,Vis.,XYZ" for i in range(30)]
    ccd = [f"{2459000.6 + i},10,{error},V,XYZ" for i, error in enumerate([0.02, 0.02, 0])]
    curve = read("JD,Magnitude,Uncertainty,Band,Observer Code", *visual, *ccd)
    assert_allclose(curve["error"].value, [0.1] * 30 + [0.02] * 3, rtol=0.05)
    assert curve.meta["notes"] == ["estimated the errors of 31 rows that have none"]


def test_instruments_are_bands_unless_there_are_bands():
    rows = ["1.5,20,1,keck,g", "2.5,-90,1,apf,g"]
    assert list(read("time,mnvel,errvel,tel,x", *rows)["band"]) == ["keck", "apf"]
    curve = read("time,mag,err,telescope,band", *rows)
    assert list(curve["band"]) == ["g", "g"]
    assert "'telescope' has several values" in curve.meta["notes"][0]


def write_fits(columns, **keywords):
    primary = fits.PrimaryHDU()
    primary.header.update(keywords)
    fits.HDUList([primary, fits.table_to_hdu(Table(columns))]).writeto("star.fits")
    return read_lightcurve("star.fits")


@pytest.mark.parametrize(("telescope", "kept"), [("Kepler", 1.5), ("TESS", 2.5)])
def test_the_header_says_whose_bits_they_are(telescope, kept):
    columns = {"TIME": [1.5, 2.5], "SAP_FLUX": [9, 8], "QUALITY": [128, 256]}
    assert write_fits(columns, TELESCOP=telescope)["time"].value.tolist() == [kept]


def test_seconds_from_a_date_in_the_header():
    curve = write_fits({"TMID": [43200, 108000], "TAMFLUX2": [9, 8]}, JD_REF=2453005.5)
    assert curve["time"].value.tolist() == [2453006, 2453006.75]


@pytest.mark.parametrize("source", ["table", "parquet"])
def test_catalogues_get_the_cuts_and_the_bands(source):
    shape = Template.sawtooth(0.3, n_harmonics=2)
    t, star = np.random.default_rng(1).uniform(0, 30, 80), np.arange(80) % 2
    mag, moon = 12 + shape(t / (0.5 + star / 10)), np.arange(80) < 10
    table = Table({"id": star, "mjd": t, "w1mpro": mag, "w2mpro": mag - 1 - 3 * moon})
    table["moon_masked"] = np.where(moon, "01", "00")
    options = {
        "template": shape,
        "minimum_period": 0.4,
        "maximum_period": 0.7,
        "n_workers": 1,
    }
    if source == "table":
        found = search_catalog(table, **options)
    else:
        table.to_pandas().to_parquet("stars.parquet")
        folder = search_parquet("stars.parquet", "out", **options)
        found = Table.from_pandas(pytest.importorskip("pandas").read_parquet(folder))
    assert list(found["n_points"]) == [75, 75]
    assert_allclose(found["period"], [0.5, 0.6], rtol=1e-4)
    assert_allclose(found["offset_W1"] - found["offset_W2"], 1, atol=1e-3)
