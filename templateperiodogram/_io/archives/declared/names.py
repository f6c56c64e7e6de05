"""The names that columns have in tables of any origin, and how names are compared.

Names are compared in lower case, without punctuation, a unit in brackets or a date's
zero point. Where a table has several names of one list, the earliest is taken.
"""

import re
from functools import lru_cache

from ...._data.lightcurve import VELOCITY
from . import cuts
from .corrections import zero_point
from .declaration import Value
from .known import ARCHIVES, RUBIN_FLAGS

TIMES = (
    *("bjdtdb", "bjd", "bmjd", "btjd", "bkjd"),  # barycentric
    *("hjd", "hjdutc", "hmjd", "mhjd", "heliojd"),  # heliocentric
    *("midpointmjdtai", "midpointtai", "expmidptmjd", "obsmjd", "mjdobs", "mjd", "mjdutc"),
    *("jd", "jdutc", "obsjd", "juliandate", "obstime", "time", "t"),
)
#: These may hold only the day, or count the rows. Any name with "jd" in it comes first.
VAGUE_TIMES = (
    *("datetime", "timestamp", "dateobs", "obsdate", "utdate", "dateutc", "date"),
    *("timebinstart", "epoch"),
)
#: Beside a column of days, these hold the time of day.
CLOCKS = (
    "time",
    "ut",
    "utc",
    "clock",
    "timeobs",
    "obstime",
    "uttime",
    "utctime",
    "timeutc",
)

_ZERO_POINTS = [zero_point("zp|zpt|zeropoint|magzp|zpmag")]
VALUES = (
    Value("ujy", unit="uJy"),
    Value("mag|magnitude", "merr|dm"),
    Value("magpsf", "magerrpsf|sigmapsf"),
    Value("magauto", "magerrauto"),
    Value("psfmag"),
    Value("m", unit="mag"),
    Value("flux", "ferr", corrections=_ZERO_POINTS),
    Value("pdcsapflux|sapflux|scienceflux|psfflux|psflux"),
    Value("fluxpsf", "fluxerrpsf"),
    Value("counts", "ferr", "ct", corrections=_ZERO_POINTS),
)
#: Any one name with "mag" or "flux" in it comes before these.
VAGUE_VALUES = (
    Value(
        "mnvel|rv|rvkms|rvms|vrad|vhelio|vbary|radialvelocity|velocity|vel",
        "errvel|svrad|rverr|erv",
        quantity=VELOCITY,
    ),
    Value("intensity|rate|rate1|ppm", unit="ct"),
    Value("value|y"),
)
ERROR_PATTERNS = (
    *("{}err", "{}error", "{}sigma", "{}unc", "{}uncertainty"),
    *("e{}", "d{}", "err{}", "error{}", "sigma{}"),
)
ERRORS = ("error", "err", "uncertainty", "uncert", "unc", "sigma", "dy", "e")
BANDS = (
    *("band", "filter", "filtercode", "photfilter", "passband", "bandpass"),
    *("filtername", "bands", "filt", "flt", "fid", "filterid"),
)
#: Without bands, each of these gets an offset of its own, as a band does.
INSTRUMENTS = ("tel", "telescope", "instrument", "inst", "observatory")
#: Each of these has a level of its own in every band, and the band's shape.
SOURCES = (
    "sector",
    "quarter",
    "campaign",
    "field",
    "fieldid",
    "rcid",
    "rfid",
    "ptffield",
    "alcdefsession",
)
#: ZTF and Pan-STARRS number their filters.
BAND_CODES = {name: dict(enumerate("grizy", 1)) for name in ("fid", "filterid")}
#: These do not say in which sense they are meant. Anything but 0 is taken to be bad.
VAGUE_FLAGS = ("flag", "flags", "quality")
CUTS = (
    *cuts.flags(" ".join(VAGUE_FLAGS)),
    *cuts.flags("catflags blend upperlimit fainterthan"),
    *RUBIN_FLAGS,
    *map(cuts.true, ("limit", "islimit", "isupperlimit", "uplim", "bad", "rejected")),
    *map(cuts.false, ("good", "isgood", "goodflag", "valid", "isvalid")),
    cuts.up_to("fracexp", 0),  # An X-ray bin that was not exposed has a rate of 0.
)
IDS = (
    *("objectid", "diaobjectid", "objid", "oid", "sourceid", "masterid", "asassnid"),
    *("starid", "id", "object", "star", "name"),
)

BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """The form in which a name is compared."""
    name = re.sub(r"^[a-z]:", "", name, flags=re.IGNORECASE)  # Fink's prefixes
    bare = re.sub(r"[\W_]", "", BRACKETS.sub("", name) or name).lower()
    return re.sub(r"24\d{5,6}$", "", bare)


@lru_cache(maxsize=4096)
def keys(names: str) -> tuple[str, ...]:
    """The keys of the names in a declaration, like ``a|b``."""
    return tuple(key(name) for name in re.split("[| ]", names) if name)


@lru_cache(maxsize=4096)
def error_names(value: str) -> tuple[str, ...]:
    """The names that belong to the error of one column of values."""
    own = [pattern.format(key(value)) for pattern in ERROR_PATTERNS]
    own.append(re.sub("mag|flux", r"\g<0>err", key(value)))  # As in magerr_g.
    if number := re.fullmatch(r"[a-z]+(\d+)", key(value)):  # As in RATE1 and ERROR1.
        own += [f"error{number[1]}", f"err{number[1]}"]
    listed = [v.error for v in (*VALUES, *VAGUE_VALUES) if key(value) in keys(v.name)]
    return (*(name for name in own if name != key(value)), *keys("|".join(listed)))


def limit_name(value: str) -> str:
    """VizieR's name for the column that marks a value as a limit."""
    return f"l{key(value)}"


def is_known(name: str) -> bool:
    return key(name) in _KNOWN


def is_time(name: str) -> bool:
    return key(name) in _TIMES or "jd" in key(name)


VALUE_NAMES = [name for value in (*VALUES, *VAGUE_VALUES) for name in keys(value.name)]
_DECLARED = [value for each in ARCHIVES if not each.layout for value in each.values]
_TIMES = {*TIMES, *VAGUE_TIMES, "tmid"}.union(*(keys(value.time) for value in _DECLARED))
_KNOWN = _TIMES.union(
    *(ERRORS, BANDS, INSTRUMENTS, VAGUE_FLAGS, IDS, VALUE_NAMES),
    *map(error_names, VALUE_NAMES),
    *(keys(f"{value.name}|{value.error}") for value in _DECLARED),
    *(keys(archive.marks) for archive in ARCHIVES),
)
