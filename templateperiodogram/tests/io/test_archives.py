"""Each archive's layout, in samples of a few rows."""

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

MAG, E_PER_S = u.mag, u.electron / u.s


def read(*lines, **options):
    Path("star").write_text("\n".join(lines) + "\n", "utf-8")
    return read_lightcurve("star", **options)


# For each sample: the archive, the header, the good row, changes that each make it bad,
# and the time, value, error, unit and band that the good row gives.
SAMPLES = {
    "ZTF": (
        "ZTF data release",
        "oid,hjd,mjd,mag,magerr,catflags,filtercode,limitmag",
        "7,2459000.6,59000.1,15.5,0.02,0,zg,20",
        ["catflags=32768", "magerr=", "hjd=0"],
        [(2459000.6, 15.5, 0.02, MAG, "zg")],
    ),
    "ZTF forced": (
        "ZTF forced photometry",
        "filter,infobitssci,sciinpseeing,scisigpix,zpdiff,jd,forcediffimflux,"
        "forcediffimfluxunc,procstatus",
        "ZTF_g,0,2,9,26.4,2459000.6,-300,20,56",
        ["infobitssci=33554432", "sciinpseeing=4.5", "scisigpix=30", "zpdiff=null"],
        [(2459000.6, -30, 2, u.uJy, "ZTF_g")],
    ),
    # A difference of a tenth of the reference's flux.
    "ZTF alerts": (
        "ZTF alerts",
        "jd,fid,magpsf,sigmapsf,isdiffpos,magnr,distnr",
        "2459000.6,2,17.5,0.09,f,15,0.2",
        ["magpsf=", "magpsf=14", "distnr=3"],
        [(2459000.6, 15 - 2.5 * np.log10(0.9), 0.01, MAG, "r")],
    ),
    "Fink": (
        "ZTF alerts",
        "i:jd,i:fid,i:magpsf,i:sigmapsf,i:isdiffpos,i:magnr,d:tag",
        "2459000.6,1,17.5,0.11,t,15,valid",
        ["d:tag=badquality", "d:tag=upperlim"],
        [(2459000.6, 15 - 2.5 * np.log10(1.1), 0.01, MAG, "g")],
    ),
    "alerts with no reference": (
        "ZTF alerts",
        "mjd,fid,magpsf,sigmapsf,isdiffpos,magpsf_corr,magnr",
        "59000.1,1,18.9,0.10857,-1,,",
        ["magpsf="],
        [(59000.1, -100, 10, u.uJy, "g")],
    ),
    "ALeRCE": (
        "ZTF alerts",
        "mjd,fid,isdiffpos,magpsf,magpsf_corr,sigmapsf,sigmapsf_corr,sigmapsf_corr_ext,dubious",
        "59000.1,2,-1,18,15.5,0.1,100,0.02,False",
        ["dubious=True", "magpsf_corr=100"],
        [(59000.1, 15.5, 0.02, MAG, "r")],
    ),
    "ATLAS": (
        "ATLAS",
        "###MJD,m,dm,uJy,duJy,F,err,x,y,maj,min,apfit,mag5sig,Sky",
        "59000.1,-18.5,0.1,-144,14,o,0,500,900,2.5,2.1,-0.4,19,20",
        [
            *("err=3", "duJy=20000", "duJy=0", "x=50", "y=10500", "maj=5.5", "min=1.2"),
            *("apfit=-1.5", "apfit=0", "mag5sig=16", "Sky=16.5"),
        ],
        [(59000.1, -144, 14, u.uJy, "o")],
    ),
    "ASAS-SN": (
        "ASAS-SN",
        "HJD,UT Date,Camera,Limit,mag,mag_err,flux(mJy),flux_err,Filter",
        "2459000.6,2020-05-31.1,bd,17,15.5,0.02,2.3,0.04,V",
        ["mag=>17.0", "mag_err=99.990"],
        [(2459000.6, 15.5, 0.02, MAG, "V")],
    ),
    "Sky Patrol": (
        "ASAS-SN",
        "JD,Flux,Flux Error,Mag,Mag Error,Limit,Filter,Quality",
        "2459000.6,2.3,0.04,15.5,0.02,17,g,G",
        ["Quality=B"],
        [(2459000.6, 15.5, 0.02, MAG, "g")],
    ),
    "ASAS-3, a bright star": (
        "ASAS-3",
        "# HJD,MAG_2,MAG_0,MAG_1,MER_2,MER_0,MER_1,GRADE,FRAME",
        "3000.6,10.2,10.4,10.3,0.02,0.04,0.03,B,81",
        ["GRADE=C", "GRADE=D", "MAG_2=29.999"],
        [(3000.6, 10.2, 0.02, MAG, "")],
    ),
    "Pan-STARRS": (
        "Pan-STARRS",
        "objID,filterID,obsTime,psfFlux,psfFluxErr,psfQfPerfect,zp",
        "7,5,56000.1,6e-4,1e-5,0.9,24.5",
        ["psfQfPerfect=0.89", "psfFlux=-999", "obsTime=-999"],
        [(56000.1, 6e-4, 1e-5, u.Jy, "y")],
    ),
    "Gaia by measurement": (
        "Gaia, a row for each measurement",
        "band,time,mag,flux,flux_error,rejected_by_photometry,rejected_by_variability",
        "BP,1700.1,15.5,10857,100,false,false",
        ["rejected_by_variability=true", "rejected_by_photometry=true"],
        [(1700.1, 15.5, 0.01, MAG, "BP")],
    ),
    "Gaia by transit": (
        "Gaia, a row for each transit",
        "g_transit_time,g_transit_mag,g_transit_flux,g_transit_flux_error,"
        "rp_obs_time,rp_mag,rp_flux,rp_flux_error,rejected_by_photometry",
        "1700.1,15.5,10857,100,1700.2,14.5,10857,200,false",
        ["rejected_by_photometry=true"],
        [(1700.1, 15.5, 0.01, MAG, "G"), (1700.2, 14.5, 0.02, MAG, "RP")],
    ),
    "Gaia alerts": (
        "Gaia Science Alerts",
        "#Date,JD(TCB),averagemag",
        "2020-05-31 02:24:00,2459000.6,16.5",
        ["averagemag=null", *["averagemag=untrusted"] * 9],
        [(2459000.6, 16.5, 0, MAG, "")],
    ),
    "Rubin DiaSource": (
        "Rubin difference",
        "midpointMjdTai,band,psfMag,psfFlux,psfFluxErr,scienceFlux,scienceFluxErr,pixelFlags_bad",
        "60600.1,i,22,-500,30,3500,40,False",
        ["pixelFlags_bad=True"],
        [(60600.1, 3500, 40, u.nJy, "i")],
    ),
    "Rubin ForcedSource": (
        "Rubin forced",
        "midpointMjdTai,band,psfDiffFlux,psfFlux,psfFluxErr,psfFlux_flag",
        "60600.1,i,-20,3500,40,False",
        ["psfFlux_flag=True"],
        [(60600.1, 3500, 40, u.nJy, "i")],
    ),
    "QLP": (
        "TESS QLP",
        "TIME,SAP_FLUX,DET_FLUX,DET_FLUX_ERR,QUALITY",
        "2900.1,1.3,1.0,0.005,0",
        ["QUALITY=1073741824"],
        [(2900.1, 1.3, 0.005, u.count, "")],
    ),
    "Kepler": (
        "Kepler",
        "TIME,SAP_FLUX,SAP_FLUX_ERR,PDCSAP_FLUX,PDCSAP_FLUX_ERR,SAP_QUALITY",
        f"400.1,90,1,99.99,2,{16 + 128 + 8192}",
        ["SAP_QUALITY=256", "SAP_QUALITY=1048576", "PDCSAP_FLUX=nan"],
        [(400.1, 99.99, 2, u.count, "")],
    ),
    "TESS, by lightkurve": (
        "TESS",
        "time,flux,flux_err,pdcsap_flux,pdcsap_flux_err,quality",
        "1400.1,1.01,0.002,900,2,1088",
        ["quality=128", "quality=1028"],
        [(1400.1, 1.01, 0.002, u.count, "")],
    ),
    "lightkurve": (
        "lightkurve",
        "time,flux,flux_err,cadenceno,quality",
        "1400.1,1.01,0.002,55,128",
        ["quality=32"],
        [(1400.1, 1.01, 0.002, u.count, "")],
    ),
    "CRTS": (
        "CRTS",
        "MasterID,Mag,Magerr,RA,Dec,MJD,Blend",
        "11,15.5,0.06,10.1,-3.2,53000.1,0",
        ["Blend=1"],
        [(53000.1, 15.5, 0.06, MAG, "")],
    ),
    "NEOWISE": (
        "NEOWISE",
        "w1mpro,w1sigmpro,w2mpro,w2sigmpro,cc_flags,ph_qual,qual_frame,qi_fact,saa_sep,"
        "moon_masked,mjd",
        "12.5,0.02,12.4,0.03,0000,AB,5,0.5,20,00,59000.1",
        [
            *("qual_frame=0", "qi_fact=0", "saa_sep=-3", "cc_flags=Dh00"),
            *("moon_masked=11", "ph_qual=UX"),
        ],
        [(59000.1, 12.5, 0.02, MAG, "W1"), (59000.1, 12.4, 0.03, MAG, "W2")],
    ),
    "SuperWASP": (
        "SuperWASP",
        "TMID,FLAG,HJD,MAG2,MAG2_ERR,TAMMAG2,TAMMAG2_ERR",
        "8640,32,2453005.6,11.9,0.03,11.8,0.02",
        ["TAMMAG2=null"],
        [(2453005.6, 11.8, 0.02, MAG, "")],
    ),
    "AAVSO": (
        "AAVSO",
        "JD,Magnitude,Uncertainty,Band,Validation Flag,HJD,Measurement Method",
        "2459000.6,10.5:,0.02,V,Z,,STD",
        ["Magnitude=<12", "Validation Flag=T", "Measurement Method=DIFF"],
        [(2459000.6, 10.5, 0.02, MAG, "V")],
    ),
    "AAVSO's other download": (
        "AAVSO",
        "JD,mag,uncert,band,by,val,fainterThan",
        "2459000.6,10.5,0.02,B,XYZ,V,0",
        ["fainterThan=1", "val=T"],
        [(2459000.6, 10.5, 0.02, MAG, "B")],
    ),
    "AAVSO with no header": (
        "AAVSO, with no header",
        "",
        "2459000.6,10.5,0.02,,V,XYZ,,101,112,X1,,No,,G,,,,RR LYR",
        ["1=<12", "13=D"],
        [(2459000.6, 10.5, 0.02, MAG, "V")],
    ),
    "OGLE": ("OGLE", "", "2171.8,14.4,0.006", ["1=99.999"], [(2171.8, 14.4, 0.006, 1, "")]),
    "DES": (
        "",
        "MJD_OBS,MAG_PSF,MAGERR_PSF,BAND",
        "56545.2,20.4,0.01,Y",
        ["MAG_PSF=-99.99"],
        [(56545.2, 20.4, 0.01, MAG, "Y")],
    ),
    "VizieR": (
        "",
        "HJD-2450000,l_Vmag,Vmag,e_Vmag",
        "5000.1,,15.5,0.02",
        ["l_Vmag=>"],
        [(5000.1, 15.5, 0.02, MAG, "")],
    ),
    "home-made": (
        "",
        "epoch,mjd_mid,mag,err,flux,flux_err,band_name,good,is_limit,quality",
        "0,59000.1,15.5,0.02,100,9,g,1,no,A",
        ["band_name=", "good=0", "is_limit=yes", "err=-1"],
        [(59000.1, 15.5, 0.02, MAG, "g")],
    ),
    "zero points": (
        "",
        "time,flux,fluxerr,zp",
        "59000.1,5000,100,28.9",
        ["zp="],
        [(59000.1, 50, 1, u.count, "")],
    ),
}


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
    search = ["search", "star", "--template", "rrc", "--peaks", "1"]
    assert main(search) == 0
    assert capsys.readouterr().err.splitlines()[0] == (
        "star: 26 rows (flux) from time 'MJD', value 'uJy', error 'duJy', band 'F'; "
        "read as ATLAS; dropped 4 flagged (3 err set, 1 x outside 100 to 10460)"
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
