"""The archives. The first that matches a table is taken, and the manual lists them all."""

from typing import Any

import numpy as np

from ...._data.lightcurve import DIFFERENCE
from ...formats import cells
from . import cuts
from .corrections import FROM_DIFFERENCE, FROM_FORCED
from .declaration import Archive, Value
from .pipelines import PIPELINES

ZTF = Archive(
    "ZTF data release",
    "HJD or MJD (UTC)",
    [Value("mag", "magerr")],
    marks="catflags mag",
    time="hjd|hmjd|mjd",
    band="filtercode|filterid|band",
    cuts=cuts.flags("catflags"),
    exposure=30,
)
ZTF_FORCED = Archive(
    "ZTF forced photometry",
    "JD (UTC)",
    [
        Value(
            "forcediffimflux",
            "forcediffimfluxunc",
            corrections=FROM_FORCED,
            quantity=DIFFERENCE,
        )
    ],
    marks="forcediffimflux",
    time="jd",
    band="filter",
    # procstatus describes the whole request, so it marks no row.
    cuts=[
        cuts.at_least("infobitssci", 2**25),
        cuts.over("scisigpix", 25),
        cuts.over("sciinpseeing", 4),
    ],
    exposure=30,
)
ZTF_ALERTS = Archive(
    "ZTF alerts (also ALeRCE and Fink)",
    "JD or MJD (UTC)",
    [
        # sigmapsf_corr is 100 wherever it could not be computed.
        Value("magpsf_corr", "sigmapsf_corr_ext|sigmapsf_corr"),
        Value("mag_corr", "e_mag_corr_ext|e_mag_corr"),
        Value("magpsf", "sigmapsf", corrections=FROM_DIFFERENCE, quantity=DIFFERENCE),
        Value("mag", "e_mag", corrections=FROM_DIFFERENCE, quantity=DIFFERENCE),
    ],
    marks="magpsf|magpsf_corr|mag_corr|mag sigmapsf|sigmapsf_corr_ext|isdiffpos",
    time="mjd|jd",
    band="fid",
    cuts=[cuts.flag("dubious"), cuts.among("tag", "upperlim", "badquality")],
    exposure=30,
)
ATLAS = Archive(
    "ATLAS",
    "MJD (UTC) of the start of the exposure",
    # The magnitudes are of difference fluxes, which can be negative.
    [
        Value("uJy", "duJy", "uJy", quantity=DIFFERENCE),
        Value("m", "dm", "mag", quantity=DIFFERENCE),
    ],
    marks="uJy|m duJy|dm uJy|F",
    time="MJD",
    band="F",
    cuts=[
        cuts.flag("err"),
        cuts.at_least("duJy", 10_000),
        *(cuts.outside(pixel, 100, 10_460) for pixel in ("x", "y")),
        *(cuts.outside(axis, 1.6, 5) for axis in ("maj", "min")),
        cuts.outside("apfit", -1, -0.1),
        cuts.up_to("mag5sig", 17),
        cuts.up_to("Sky", 17),
    ],
    exposure=30,
    references=(58417, 58882),
)
ASAS_SN = Archive(
    "ASAS-SN",
    "HJD or JD",
    [Value("mag"), Value("flux", unit="mJy")],
    marks="HJD|JD mag flux Limit|Camera FWHM|Camera|Quality",
    time="HJD|JD",
    band="Filter|phot_filter",
    cuts=[cuts.among("Quality", "B")],
)


def _aperture(table: Any) -> str:
    """ASAS advises the smallest aperture from magnitude 12, and a larger for each less."""
    name = next(name for name in table.colnames if name.lower().startswith("mag"))
    magnitudes = cells.numbers(table, name, faults={})
    measured = magnitudes[magnitudes < 20]
    usual = np.median(measured) if len(measured) else 12
    return f"MAG_{np.clip(12 - np.floor(usual), 0, 4):.0f}"


ASAS_3 = Archive(
    "ASAS-3",
    "HJD - 2450000",
    [Value(f"MAG_{i}", f"MER_{i}") for i in range(5)],
    marks="MAG_0 MER_0",
    time="HJD",
    cuts=[cuts.among("GRADE", "C", "D")],
    favourite=_aperture,
)
PAN_STARRS = Archive(
    "Pan-STARRS",
    "MJD (TAI)",
    [Value("mag"), Value("psfFlux", unit="Jy"), Value("FpsfFlux", unit="Jy")],
    marks="obsTime psfFlux|FpsfFlux|psfQfPerfect filterID|psfQfPerfect|detectID",
    time="obsTime",
    band="filter|filterID",
    cuts=[cuts.under("psfQfPerfect|FpsfQfPerfect", 0.9)],
)


def _gaia_band(band: str, stem: str, time: str) -> list[Value]:
    """One band's columns, as the archive names them or as VizieR does."""
    flux = f"{stem}_flux|F{band}"
    rejected = [cuts.flag(f"variability_flag_{band.lower()}_reject|{band}rVFlag")]
    own: dict[str, Any] = {"band": band, "time": f"{time}|Time{band}", "cuts": rejected}
    error = f"{stem}_flux_error|e_F{band}"
    return [
        Value(f"{stem}_mag|{band}mag", error, flux=flux, **own),
        Value(flux, error, "electron/s", **own),
    ]


_GAIA_CLOCK = "BJD (TCB) - 2455197.5"
GAIA_BY_TRANSIT = Archive(
    "Gaia, a row for each transit",
    _GAIA_CLOCK,
    [
        *_gaia_band("G", "g_transit", "g_transit_time"),
        *_gaia_band("G", "g", "g_obs_time"),  # as in the draft of DR4
        *_gaia_band("BP", "bp", "bp_obs_time"),
        *_gaia_band("RP", "rp", "rp_obs_time"),
    ],
    marks="g_transit_time|g_obs_time|bp_obs_time|rp_obs_time|TimeG",
    time="g_transit_time",
    cuts=cuts.flags("rejected_by_photometry"),
)
GAIA = Archive(
    "Gaia, a row for each measurement",
    _GAIA_CLOCK,
    [Value("mag", "flux_error", flux="flux"), Value("flux", "flux_error", "electron/s")],
    marks="rejected_by_photometry|rejected_by_variability",
    time="time",
    band="band",
    cuts=cuts.flags("rejected_by_photometry rejected_by_variability"),
)
GAIA_ALERTS = Archive(
    "Gaia Science Alerts", "JD (TCB)", [Value("averagemag")], marks="averagemag", time="JD"
)

RUBIN_FLAGS = cuts.flags(
    "psfFlux_flag invalidPsfFlag pixelFlags_bad pixelFlags_crCenter "
    "pixelFlags_saturatedCenter pixelFlags_edge"
)
_RUBIN_DIFFERENCE = Value(
    "psfDiffFlux",
    unit="nJy",
    quantity=DIFFERENCE,
    cuts=cuts.flags("psfDiffFlux_flag diff_PixelFlags_nodataCenter"),
)
RUBIN_DIFFERENCES = Archive(
    "Rubin difference sources",
    "MJD (TAI)",
    [
        # In DiaSource, psfFlux is of the difference image, and psfMag has lost its sign.
        Value("scienceFlux|totFlux", unit="nJy"),
        Value("scienceMag"),
        Value("psfFlux|psFlux", unit="nJy", quantity=DIFFERENCE),
        Value("psfMag", quantity=DIFFERENCE),
        _RUBIN_DIFFERENCE,
    ],
    marks="diaObjectId|diaSourceId|scienceFlux|scienceMag",
    time="midpointMjdTai|midPointTai|expMidptMJD",
    band="band|filterName",
    cuts=[*RUBIN_FLAGS, cuts.flag("forced_PsfFlux_flag")],
    numbered_bands="grizyu",  # as ALeRCE has them
)
RUBIN_FORCED = Archive(
    "Rubin forced sources",
    "MJD (TAI)",
    [Value("psfMag"), Value("psfFlux", unit="nJy"), _RUBIN_DIFFERENCE],
    marks="midpointMjdTai|expMidptMJD|psfDiffFlux psfMag|psfFlux|psfDiffFlux",
    time="midpointMjdTai|expMidptMJD",
    band="band",
    cuts=RUBIN_FLAGS,
)

# Where lightkurve has added flux, that is the column which the user has worked on. The
# masks of bits are its defaults, which keep such harmless events as a corrected cosmic ray.
_MISSION_FLUXES = [Value("flux"), Value("PDCSAP_FLUX"), Value("SAP_FLUX")]
QLP = Archive(
    "TESS QLP",
    "BJD (TDB) - 2457000",
    # The filter that makes KSPSAP_FLUX and DET_FLUX removes the star's own variation.
    [Value("flux"), Value("SAP_FLUX", "SAP_FLUX_ERR|KSPSAP_FLUX_ERR|DET_FLUX_ERR")],
    marks="KSPSAP_FLUX|DET_FLUX",
    time="TIME",
    cuts=cuts.flags("QUALITY"),
)
KEPLER = Archive(
    "Kepler and K2",
    "BJD (TDB) - 2454833",
    _MISSION_FLUXES,
    marks="SAP_QUALITY",
    header={"TELESCOP": "Kepler"},
    time="TIME",
    cuts=[cuts.bits("SAP_QUALITY|QUALITY", 1_130_799)],
)
TESS = Archive(
    "TESS",
    "BJD (TDB) - 2457000",
    _MISSION_FLUXES,
    marks="QUALITY PDCSAP_FLUX|SAP_FLUX",
    header={"TELESCOP": "TESS"},
    time="TIME",
    cuts=[cuts.bits("QUALITY", 17_087)],
)
LIGHTKURVE = Archive(
    "lightkurve, of either mission",
    "BJD (TDB), less 2454833 or 2457000",
    _MISSION_FLUXES,
    marks="flux cadenceno quality",
    time="time",
    cuts=[cuts.bits("quality", 47)],  # The bits that both missions' masks give one meaning.
)

CRTS = Archive(
    "CRTS",
    "MJD (UTC)",
    [Value("Mag", "Magerr")],
    marks="Mag MJD Blend",
    time="MJD",
    cuts=cuts.flags("Blend"),
)

PTF = Archive(
    "PTF",
    "MJD (UTC)",
    [Value("mag_autocorr", "magerr_auto")],
    marks="obsmjd mag_autocorr",
    time="obsmjd",
    band="fid",
    cuts=[cuts.false("goodflag")],
)


def _wise_band(index: int) -> Value:
    w = f"w{index + 1}"
    own = [
        cuts.character("ph_qual", index, "ABC"),
        cuts.character("cc_flags", index, "0"),
        cuts.character("moon_masked", index, "0"),
    ]
    error = f"{w}sigmpro|{w}sigmpro_ep"
    return Value(f"{w}mpro|{w}mpro_ep", error, "mag", band=w.upper(), cuts=own)


NEOWISE = Archive(
    "NEOWISE and AllWISE",
    "MJD (UTC)",
    [_wise_band(0), _wise_band(1)],
    marks="w1mpro|w1mpro_ep|w2mpro|w2mpro_ep",
    time="mjd",
    cuts=[
        cuts.among("qual_frame", "0"),
        cuts.up_to("qi_fact", 0),
        cuts.up_to("saa_sep", 0),
    ],
)
SUPERWASP = Archive(
    "SuperWASP",
    "HJD (UTC)",
    [Value("TAMMAG2"), Value("TAMFLUX2"), Value("MAG2"), Value("FLUX2")],
    marks="TAMMAG2|TAMFLUX2",
    time="HJD|TMID",
    time_origin="JD_REF",
    harmless="FLAG",  # It is 32 in ordinary rows.
)
EROS_2 = Archive(
    "EROS-2",
    "HJD - 2450000",
    # Its blue band (600 nm) is close to Johnson's V, and its red (762 nm) to Cousins' I.
    [Value("MagB", "ErMagB", band="V"), Value("MagR", "ErMagR", band="I")],
    marks="date ErMagR|ErMagB",
    time="date",
)


def _usual(table: Any, name: str) -> float:
    values = cells.numbers(table[:100], name, faults={})
    return (
        float(np.median(values[~np.isnan(values)])) if np.isfinite(values).any() else np.nan
    )


def _is_aavso(table: Any) -> bool:
    """A Julian date, a magnitude, two uncertainties, a band, an observer and many more."""
    if len(table.columns) < 14 or not 2.3e6 < _usual(table, "col1") < 2.5e6:
        return False
    return all(cells.is_word(table[name][0]) for name in ("col5", "col6"))


def _is_ogle(table: Any) -> bool:
    """Three columns, with a time since 1992, a magnitude and its error."""
    if len(table.columns) != 3:
        return False
    time, value, error = (_usual(table, name) for name in table.colnames)
    dated = 400 < time < 15_000 or 2_448_000 < time < 2_465_000
    return dated and 8 < value < 23 and 0 < error < 1


AAVSO = Archive(
    "AAVSO",
    "JD or HJD",
    [Value("Magnitude|mag", "Uncertainty|uncert")],
    marks="JD Magnitude|mag Band fainterThan|HQuncertainty|ObserverCode|ValidationFlag|by",
    time="HJD|JD",
    band="Band",
    cuts=[
        cuts.flag("fainterThan"),
        cuts.among("ValidationFlag|val", "T", "D"),  # discrepant
        cuts.among("MeasurementMethod|mtype", "DIF", "DIFF", "STEP"),  # no zero point
    ],
    optional_errors=True,
)
AAVSO_UNHEADED = Archive(
    "AAVSO, with no header",
    "JD",
    [Value("col2", "col3", "mag")],
    layout=_is_aavso,
    time="col1",
    band="col5",
    cuts=[cuts.among("col14", "T", "D"), cuts.among("col20", "DIF", "DIFF", "STEP")],
    optional_errors=True,
)
OGLE = Archive(
    "OGLE, or a file laid out like it",
    "HJD, often less 2450000",
    [Value("col2", "col3")],
    usual_unit="mag",
    layout=_is_ogle,
    time="col1",
    optional_errors=True,
)

ARCHIVES = (
    *(ZTF, ZTF_FORCED, ZTF_ALERTS, ATLAS, ASAS_SN, ASAS_3, PAN_STARRS),
    *(GAIA_BY_TRANSIT, GAIA, GAIA_ALERTS, RUBIN_DIFFERENCES, RUBIN_FORCED),
    *PIPELINES,
    *(QLP, KEPLER, TESS, LIGHTKURVE, CRTS, PTF, NEOWISE, SUPERWASP, EROS_2),
    *(AAVSO, AAVSO_UNHEADED, OGLE),
)
