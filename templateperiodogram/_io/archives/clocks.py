"""What a table's times count, and how to put them on another clock."""

import re
import warnings
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.time import Time

from ..._data.parsing import Floats, as_absolute_time
from ..formats import cells, dates
from .choosing.columns import Columns
from .choosing.lookup import declared, keyword
from .declared.names import key

#: Where the light is when the time is read, as the letter before "JD".
EARTH, SUN, BARYCENTRE = "", "H", "B"
#: The most seconds by which a time there differs from that at the barycentre.
LIGHT_SECONDS = {EARTH: 508.0, SUN: 5.0, BARYCENTRE: 0.0}

#: The Julian date from which modified ones count.
MJD = 2400000.5

_DAY = 86400
_ORIGINS = {"btjd": 2457000.0, "bkjd": 2454833.0, "mjd|mhjd": MJD}
_STATED = re.compile(r"24\d{5}(?:\.\d+)?")
_SCALES = "tdb|tcb|tai|utc|tt"
_FULL_DATES = (2.3e6, 2.6e6)
_MODIFIED_DATES = (10_000, 90_000)


class System(NamedTuple):
    origin: float | None  # the Julian date of time 0, if it is known
    scale: str
    place: str
    early: float = 0.0  # seconds before the middle of the exposure

    def __str__(self) -> str:
        is_modified = self.origin == MJD
        name = f"{self.place}{'M' * is_modified}JD ({self.scale.upper()})"
        name += f" - {self.origin:.10g}" if self.origin and not is_modified else ""
        return name + " of the start of the exposure" * (self.early > 0)


def system_of(table: Any, columns: Columns, times: Floats) -> System:
    """The column's own type and name count most, then the header, then the archive."""
    name, archive = columns.time, columns.archive
    own = as_absolute_time(table[name][:1])
    label = f"{key(name)} {getattr(own, 'format', '')}"
    is_dated = own is not None or dates.holds_dates(table[name])
    if re.search("b[mtk]?jd|bary", label):
        place = BARYCENTRE
    elif re.search("hm?jd|helio|jdhel", label):
        place = SUN
    elif "jd" in key(name) or dates.holds_dates(table[name]):
        place = EARTH
    else:
        place = {"B": BARYCENTRE, "H": SUN}.get(archive.clock[:1], EARTH)
    header = str(keyword(table, "TIMESYS") or "") * ("jd" not in key(name))
    words = " ".join(
        [name, header, archive.clock * (place != BARYCENTRE or "jd" not in key(name))]
    )
    stated = re.search(rf"(?<![a-z])({_SCALES})(?![a-z])|({_SCALES})\b", words.lower())
    scale = stated[0] if stated else "tdb" if place == BARYCENTRE else "utc"
    origin = MJD if is_dated else _origin(table, name, archive.clock, times)
    early = archive.exposure / 2 * (place == EARTH)
    return System(origin, getattr(own, "scale", scale), place, early)


def _origin(table: Any, name: str, clock: str, times: Floats) -> float | None:
    usual = np.median(times) if len(times) else np.nan
    if _FULL_DATES[0] < usual < _FULL_DATES[1]:
        return 0.0
    if stated := _STATED.search(name):
        return float(stated[0])
    is_modified = _MODIFIED_DATES[0] < usual < _MODIFIED_DATES[1]
    for pattern, origin in _ORIGINS.items():
        if re.search(pattern, key(name)):
            return origin if is_modified or origin != MJD else None
    for stem, zero in ("BJDREF", 0.0), ("JDREF", 0.0), ("MJDREF", MJD):
        whole, part = (_number(keyword(table, stem + end)) for end in "IF")
        if total := whole + part or _number(keyword(table, stem)):
            return zero + total
    if stated := re.search(f"- ({_STATED.pattern})", clock):
        return float(stated[1])
    return MJD if is_modified and clock.startswith("MJD") else None


def _number(value: Any) -> float:
    return float(value) if isinstance(value, int | float) else 0.0


def position_of(table: Any) -> tuple[float, float] | None:
    """Right ascension and declination in degrees, from the header or from columns."""
    found = [
        [keyword(table, name) for name in pair]
        for pair in (("RA_OBJ", "DEC_OBJ"), ("RA", "DEC"))
    ]
    names = [declared(table, f"{x}|{x}j2000|coord_{x}") for x in ("ra", "dec|decl|de")]
    if all(name and table[name].ndim == 1 for name in names):
        ra, dec = (cells.numbers(table, str(name), faults={}) for name in names)
        (known,) = np.nonzero(np.isfinite(ra + dec))
        in_degrees = all(table[name].unit in (None, u.deg) for name in names)
        found += [[ra[i], dec[i]] for i in known[:1] if in_degrees]
    for ra, dec in found:
        if _number(ra) and _number(dec) and 0 <= ra <= 360 and abs(dec) <= 90:
            return float(ra), float(dec)
    return None


def as_position(coordinates: Any) -> tuple[float, float]:
    from astropy.coordinates import SkyCoord

    try:
        if isinstance(coordinates, str) and not re.search("[hd]", coordinates):
            words = re.split(r"[\s,:]+", coordinates.strip())
            unit = u.deg if len(words) == 2 else u.hourangle
            coordinates = SkyCoord(coordinates.replace(",", " "), unit=(unit, u.deg))
        place = SkyCoord(coordinates).icrs
        return float(place.ra.deg.item()), float(place.dec.deg.item())
    except (ValueError, TypeError, u.UnitsError):
        raise ValueError(
            "coordinates must be one SkyCoord, or text such as '19:25:28 +42:47:04' or "
            f"'291.37 42.78', not {coordinates!r}"
        ) from None


def converted(
    times: Floats, system: System, position: tuple[float, float] | None
) -> Floats:
    """Julian dates in TDB: at the barycentre, or with no position, where they were."""
    from astropy.coordinates import get_body_barycentric
    from astropy.utils import iers

    # Old dates, and an old table of leap seconds, are good to a second or so.
    with (
        iers.conf.set_temp("auto_download", False),
        warnings.catch_warnings(action="ignore"),
    ):
        middle = times + system.early / _DAY
        days = Time(system.origin, middle, format="jd", scale=system.scale).tdb.jd
        if position is None or system.place == BARYCENTRE or not len(days):
            return np.asarray(days)
        # Over a day, the delay is straight to 0.02 seconds.
        nodes = np.union1d(np.floor(days), np.ceil(days))
        body = "sun" if system.place == SUN else "earth"
        place = get_body_barycentric(body, Time(nodes, format="jd", scale="tdb"), "builtin")
    ra, dec = np.radians(position)
    towards = np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
    seconds = towards @ place.xyz.to_value(u.lsec)
    return np.asarray(days + np.interp(days, nodes, seconds) / _DAY)
