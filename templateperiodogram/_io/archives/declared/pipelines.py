"""The files of TESS pipelines and of observers' programs."""

from . import cuts
from .declaration import Archive, Value

_TESS_CLOCK = "BJD (TDB) - 2457000"

PIPELINES = (
    Archive(
        "TESS TGLC",
        _TESS_CLOCK,
        # The calibrated fluxes were detrended over a day, which removes slow variation.
        [Value("aperture_flux"), Value("psf_flux")],
        marks="TGLC_flags",
        time="time",
        cuts=cuts.flags("TESS_flags TGLC_flags"),
    ),
    Archive(
        "TESS eleanor",
        _TESS_CLOCK,
        # Only lightkurve's tables have flux, which normalizing and stitching change.
        [Value(name, "FLUX_ERR") for name in ("flux", "CORR_FLUX", "RAW_FLUX", "PCA_FLUX")],
        marks="RAW_FLUX CORR_FLUX",
        time="TIME",
        cuts=cuts.flags("QUALITY"),
    ),
    Archive(
        "TESS CDIPS",
        "BJD (TDB)",
        [
            Value(f"IRM{i}", f"IRE{i}", "mag", cuts=[cuts.other_than(f"IRQ{i}", "G", "0")])
            for i in "213"
        ],
        marks="TMID_BJD IRM1|IRM2|IRM3",
        time="TMID_BJD",
    ),
    Archive(
        "AstroImageJ",
        "BJD, HJD or JD",
        [Value("rel_flux_T1", "rel_flux_err_T1")],
        marks="rel_flux_T1",
        time="BJD_TDB|HJD_UTC|JD_UTC",
    ),
    Archive(
        "MuniWin",
        "JD or HJD",
        [Value("V-C", "s1", "mag")],
        marks="V-C s1",
        time="JDHEL|JD|JDGEO",
    ),
    Archive(
        "AAVSO extended report",
        "JD or HJD",
        [Value("MAG", "MERR")],
        marks="MAG MERR FILT MTYPE",
        time="HJD|DATE",
        band="FILT",
        cuts=[cuts.beside("MTYPE", "DIF", "STD")],  # DIF has no zero point.
        optional_errors=True,
    ),
    Archive(
        "ALCDEF",
        "JD (UTC)",
        [Value("mag", "magerr")],
        marks="ALCDEF_session",
        time="JD",
        optional_errors=True,
    ),
)
