"""The names that archives give their columns. To support another, add its names here.

Names are compared in lower case, without punctuation, a unit in brackets or a date's
zero point. Where a table has several names of one list, the earliest is taken.
"""

import re
from typing import NamedTuple


class Measure(NamedTuple):
    """Names of one kind of value. Errors like ``<name>_err`` need not be listed."""

    names: tuple[str, ...]
    scale: str | None
    errors: tuple[str, ...] = ()
    unit: str | None = None
    flags: tuple[str, ...] = ()


TIMES = (
    *("bjdtdb", "bjd", "bmjd", "btjd", "bkjd", "gtransittime"),  # barycentric
    *("hjd", "hjdutc", "hmjd", "mhjd", "heliojd"),  # heliocentric
    *("midpointmjdtai", "midpointtai", "expmidptmjd", "obsmjd", "mjdobs", "mjd"),
    *("jd", "jdutc", "obsjd", "juliandate", "obstime", "time", "t"),
)
#: These may hold only the day, or count the rows. Any name with "jd" in it comes first.
VAGUE_TIMES = ("datetime", "timestamp", "dateobs", "date", "epoch")
MEASURES = (
    # ATLAS's magnitudes are of difference fluxes, which can be negative.
    Measure(("ujy",), "flux", unit="uJy", flags=("err",)),
    Measure(("mag", "magnitude"), "mag", errors=("merr", "dm")),  # ZTF, ASAS-SN, CRTS
    Measure(("magpsf",), "mag", errors=("magerrpsf", "sigmapsf")),  # DES, ZTF alerts
    Measure(("magauto",), "mag", errors=("magerrauto",)),
    Measure(("psfmag",), "mag"),  # Rubin
    Measure(("m",), "mag", flags=("err",)),  # ATLAS
    Measure(
        ("gtransitmag", "gtransitflux"), None, flags=("variabilityflaggreject",)
    ),  # Gaia
    Measure(("bpmag", "bpflux"), None, flags=("variabilityflagbpreject",)),
    Measure(("rpmag", "rpflux"), None, flags=("variabilityflagrpreject",)),
    Measure(("pdcsapflux", "detflux", "kspsapflux", "sapflux"), "flux"),  # Kepler, TESS
    Measure(("scienceflux", "psfflux", "psflux", "psfdiffflux"), "flux"),  # Rubin
    Measure(("fluxpsf",), "flux", errors=("fluxerrpsf",)),
    Measure(("flux", "counts"), "flux", errors=("ferr",)),
)
#: Any one name with "mag" or "flux" in it comes before these.
VAGUE_VALUES = ("value", "y")
ERROR_PATTERNS = (
    *("{}err", "{}error", "{}sigma", "{}unc", "{}uncertainty"),
    *("e{}", "d{}", "err{}", "error{}", "sigma{}"),
)
ERRORS = ("error", "err", "uncertainty", "sigma", "dy", "e")
BANDS = (
    *("band", "filter", "filtercode", "photfilter", "passband", "bandpass"),
    *("filtername", "bands", "filt", "flt", "fid", "filterid"),
)
#: Only beside ATLAS's columns is this a filter, and not a flux.
ATLAS_BAND = "f"
#: ZTF and Pan-STARRS number their filters.
BAND_CODES = {name: dict(enumerate("grizy", 1)) for name in ("fid", "filterid")}
#: A row is bad if any of these is a number other than 0, or one of BAD_WORDS.
FLAGS = (
    *("catflags", "quality", "sapquality", "blend", "flag", "flags", "upperlimit"),
    *("rejectedbyphotometry", "rejectedbyvariability"),  # Gaia
    *("psffluxflag", "invalidpsfflag", "pixelflagsbad", "pixelflagscrcenter"),  # Rubin
    "pixelflagssaturatedcenter",
)
BAD_WORDS = ("true", "t", "yes", "y", "bad", "b", "<", ">")
IDS = (
    *("objectid", "diaobjectid", "objid", "oid", "sourceid", "masterid", "asassnid"),
    *("starid", "id", "object", "star", "name"),
)

BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")


def key(name: str) -> str:
    """The form in which a name is compared."""
    bare = re.sub(r"[\W_]", "", BRACKETS.sub("", name) or name).lower()
    return re.sub(r"24\d{5,6}$", "", bare)


def error_names(value: str) -> list[str]:
    """The names that belong to the error of one column of values."""
    listed = [name for m in MEASURES if key(value) in m.names for name in m.errors]
    return [pattern.format(key(value)) for pattern in ERROR_PATTERNS] + listed


def limit_name(value: str) -> str:
    """VizieR's name for the column that marks a value as a limit."""
    return f"l{key(value)}"


def is_known(name: str) -> bool:
    return key(name) in _KNOWN


VALUES = [name for measure in MEASURES for name in measure.names]
_KNOWN = {*TIMES, *VAGUE_TIMES, *ERRORS, *BANDS, ATLAS_BAND, *FLAGS, *IDS}.union(
    *([name, *error_names(name)] for name in (*VALUES, *VAGUE_VALUES))
)
