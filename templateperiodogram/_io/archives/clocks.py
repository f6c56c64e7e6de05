"""Decide a table's clock, from all that its user, its columns and its header say."""

import re
from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np
from astropy import units as u

from ..._data.clock import BARYCENTRE, BKJD, BTJD, CALENDAR, EARTH, MJD, NAME, SUN, Clock
from ..._data.parsing import Floats, as_absolute_time
from ..formats import cells, dates
from .choosing.columns import Columns
from .choosing.lookup import declared, keyword, was_read
from .declared.names import key
from .declared.units import parse_unit

_CORRECTED, _IN_DOUBT = (SUN, BARYCENTRE), Clock()
_EARLIEST_MJD = 10_000  # A smaller one has had something subtracted.
#: The seconds from one cadence number to the next, by the mission's zero point.
_CADENCES = {BKJD: (58.85, 1765.46), BTJD: (20, 120, 200, 600, 1800)}
_SETTING = re.compile(r"(?:^\W*|[,;] *)(?:jd|date|times?(?:[ _]?s[a-z]+)?) *[:=] *([^,;]+)")
_WORD = re.compile("(helio|bary|geo|topo)centric|tdb|tcb|tai|utc|tt")
_DENIAL = re.compile(r"\b(not?|non|without|un[a-z]+ed)\b", re.IGNORECASE)


def clock_of(table: Any, columns: Columns, times: Floats) -> Clock:
    """The user's word counts most, then the column's, the header's and the archive's."""
    name, archive = columns.time, columns.archive
    if was_read(table) and name == "time":
        said = str(table.meta["time_system"])
        plain = Clock(place=EARTH if "JD" in said else None)
        is_mixed = table.meta.get("clock_error")
        return settle(columns.given, [] if is_mixed else [Clock.named(said), plain], times)
    is_dated = as_absolute_time(table[name][:1]) is not None or dates.holds_dates(
        table[name]
    )
    remarks = [*_of_header(table, columns), *_of_comments(table, name)]
    stated, is_in_doubt = [*_of_column(table, name), *remarks], _IN_DOUBT in remarks
    # A plain date is at the Earth, unless a remark leaves that in doubt.
    is_stored_time = table[name].ndim > 1  # Astropy writes a Time to FITS as two numbers.
    is_plain = is_dated or is_stored_time or re.search("jd|julian", key(name))
    is_mission = archive.clock.startswith("BJD (") and "jd" not in key(name)
    if is_plain and not is_mission and not is_in_doubt:
        stated.append(Clock(place=EARTH))
    stated.append(_of_cadence(table, times[: len(table)]))
    if archive.clock:
        usual = Clock.named(re.split(" or |,", archive.clock)[0])
        place = usual.place or (None if is_in_doubt else EARTH)
        # A column that the user has added need not count from the archive's zero.
        is_own = "jd" not in key(name) or name == declared(table, archive.time)
        stated.append(Clock(usual.origin if is_own else None, usual.scale, place))
    clock = settle(columns.given, stated, times, is_dated=is_dated)
    return clock._replace(early=archive.exposure / 2) if clock.place == EARTH else clock


def settle(
    given: Clock, stated: list[Clock], times: Floats, *, is_dated: bool = False
) -> Clock:
    """One clock from several statements, best first. Dates have been made MJDs."""
    clock = reduce(Clock.completed, stated, given).settled()
    clock = clock._replace(early=max(each.early for each in [given, *stated]))
    finite = times[np.isfinite(times)]
    usual = float(np.median(finite)) if len(finite) else np.nan
    if is_dated:
        return clock._replace(origin=MJD)
    if CALENDAR[0] < usual < CALENDAR[1] and not given.origin:
        return clock._replace(origin=0.0)
    origin = np.nan if clock.origin is None else clock.origin
    if CALENDAR[0] < origin + usual < CALENDAR[1] and not (
        origin == MJD and usual < _EARLIEST_MJD
    ):
        return clock
    if given.place and len(finite):
        raise ValueError(
            f"time_system does not suit times near {usual:.0f}: state their zero point, "
            "as in 'HJD-2450000'"
        )
    return clock._replace(origin=None)


def _of_column(table: Any, name: str) -> Iterator[Clock]:
    column = table[name]
    # Rubin's names have their scales in camel case.
    yield Clock.named(re.sub("(?<=[a-z])(?=[A-Z])", " ", name))
    if (absolute := as_absolute_time(column[:1])) is not None:
        yield Clock.of_dates(absolute)
        return
    yield Clock.named(str((column.info.meta or {}).get(cells.CLOCK, "")))
    yield Clock.named(str(getattr(column, "unit", None) or ""))
    description = column.info.description or ""
    yield Clock() if _DENIAL.search(description) else Clock.named(description)


def _of_header(table: Any, columns: Columns) -> Iterator[Clock]:
    """The keywords of FITS 4.0, section 9, and the older ones of NASA's missions."""
    name, time = key(columns.time), columns.series[0].time
    words = [str(keyword(table, x) or "") for x in ("TIMEREF", "TREFPOS", "TIMESYS")]
    said = Clock.named(" ".join(words).lower().replace("local", "topocentre"))
    if keyword(table, "JDREF") == 0 and said.place == EARTH:
        said = Clock()  # Astropy writes TOPOCENTER and UTC for any Time, whatever it holds.
    if name != "time" and "time" in map(key, table.colnames):
        return  # The keywords are of that column.
    unit = parse_unit(str(keyword(table, "TIMEUNIT") or ""))
    days = unit.to(u.day) if unit is not None and unit.is_equivalent(u.day) else time.days
    later = days * (_split(table, "TIMEZERO") + _split(table, "TIMEOFFS"))
    for stem, zero in ("BJDREF", 0.0), ("JDREF", 0.0), ("MJDREF", MJD):
        if (total := _split(table, stem)) and (
            "jd" not in name or name == stem[:-3].lower()
        ):
            yield Clock(
                zero + total + later, None, BARYCENTRE if stem == "BJDREF" else None
            )
    yield from _of_all_columns(table, [said] * (said != Clock()), name)


def _split(table: Any, name: str) -> float:
    """A keyword that may be given as an integer and a fraction."""
    whole, part = (_number(keyword(table, name[:7] + end)) for end in "IF")
    return whole + part or _number(keyword(table, name))


def _of_comments(table: Any, name: str) -> list[Clock]:
    """As in "JD: heliocentric". A remark that is less clear leaves the place in doubt."""
    lines = table.meta.get("comments", ())
    lines = [str(line).lower() for line in lines] if isinstance(lines, list) else []
    values = (value.strip() for line in lines for value in _SETTING.findall(line))
    found = [
        Clock.named(x) if _WORD.fullmatch(x) else Clock.given(x)
        for x in values
        if NAME.fullmatch(x) or _WORD.fullmatch(x)
    ]
    is_mentioned = any(Clock.named(line).place in _CORRECTED for line in lines)
    if is_mentioned and not any(clock.place for clock in found):
        found.append(_IN_DOUBT)
    return _of_all_columns(table, found, key(name))


def _of_all_columns(table: Any, said: list[Clock], name: str) -> list[Clock]:
    """What a file says of its times, if it is clear that they are this column's."""
    others = [x for x in table.colnames if "jd" in key(x) and key(x) != name]
    if name == "time" or not others:
        return said
    if any(Clock.named(other).place for other in others):
        return []  # That is the column which is meant.
    return [_IN_DOUBT for clock in said if clock.place in _CORRECTED or clock == _IN_DOUBT]


def _of_cadence(table: Any, times: Floats) -> Clock:
    """Lightkurve's CSV files name no mission, but each has its own cadences."""
    if (name := declared(table, "cadenceno")) and table[name].ndim == 1:
        numbers = cells.numbers(table, name, faults={})
        known = np.isfinite(numbers + times)
        if known.any() and np.ptp(numbers[known]):
            seconds = 86400 * np.ptp(times[known]) / np.ptp(numbers[known])
            for origin, cadences in _CADENCES.items():
                # Kepler's 29.4 minutes are 2% from TESS's 30.
                if np.isclose(seconds, cadences, rtol=0.005).any():
                    return Clock(origin, "tdb", BARYCENTRE)
    return Clock()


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
