"""Choose the columns that hold the time."""

import re
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u

from ...formats import cells, dates
from ...formats.days import as_days, is_placeholder
from ..declared import names
from ..declared.names import key
from ..declared.units import parse_unit, unit_of
from .lookup import if_alone, keyword, required

_LEAST_FILLED = 0.9  # of the fullest column, for a better kind of time to be taken
_COARSEST_STEP = 1 / 1440  # days


class TimeColumn(NamedTuple):
    name: str
    part: str | None  # the column of the fraction of the day, or of the time of day
    days: float  # in one unit of the column
    origin: float  # in days


def choose_time(
    table: Any, given: str | None, unit: Any, declared: str = "", origin: str = ""
) -> TimeColumn:
    """`declared` are an archive's names, and `origin` is its keyword for TMID's zero."""
    candidates = _candidates(table, declared) if given is None else ()
    name = required(table, given, candidates, "time_column")
    if dates.holds_clocks(table[name]):
        days = (
            n for n in table.colnames if names.is_time(n) or dates.holds_dates(table[n])
        )
        name = next((n for n in days if _holds_whole_dates(table, n)), name)
    return time_column_of(table, name, _part(table, name), unit, origin)


def time_column_of(
    table: Any, name: str, part: str | None, unit: Any, origin: str
) -> TimeColumn:
    own, start = unit_of(table, name), 0.0
    if own is None and key(name) == "time" and keyword(table, "TIMEUNIT"):
        own = parse_unit(str(keyword(table, "TIMEUNIT")))
    if origin and key(name) == "tmid":
        own, start = u.s, float(keyword(table, origin) or 0)
    return TimeColumn(name, part, _days_in(unit, own), start)


def lost_precision(table: Any, time: TimeColumn) -> str | None:
    """A warning for times that were stored with too few digits."""
    dtype = getattr(table[time.name], "dtype", np.dtype(float))
    if dtype.kind != "f" or dtype.itemsize > 4 or table[time.name].ndim > 1:
        return None
    largest = abs(np.nan_to_num(cells.numbers(table, time.name), posinf=0)).max(initial=0)
    step = time.days * float(np.spacing(dtype.type(largest)))
    if step < _COARSEST_STEP:
        return None
    return (
        f"column {time.name!r} is float{8 * dtype.itemsize}, so its precision is only "
        f"{1440 * step:.0f} minutes: get the times again as float64"
    )


def _candidates(table: Any, declared: str) -> list[str]:
    """The keys of times in order of preference, without those that are largely empty."""
    by_key = {key(name): name for name in table.colnames}
    like = [name for name in by_key if "jd" in name and name not in names.TIMES]
    parts = {_part(table, by_key[name]) for name in like[:2]}
    like = [name for name in like if by_key[name] not in parts]
    best = [name for name in like if "bjd" in name] or [
        name for name in like if "hjd" in name
    ]
    like = [name for name in best if not re.search("corr|err", name)] or like
    # A barycentric or heliocentric time that a user has added beats the archive's own.
    corrected = [name for name in names.TIMES if re.match("[bh]", name)]
    order = [*corrected, *names.keys(declared), *names.TIMES, *if_alone(like)]
    present = [
        name for name in dict.fromkeys([*order, *names.VAGUE_TIMES]) if name in by_key
    ]
    if len(present) < 2:
        return present
    filled: dict[str, int] = {}
    for name in present:
        filled[name] = _count_times(table, by_key[name])
        if filled[name] == len(table):
            break
    return [name for name in filled if filled[name] >= _LEAST_FILLED * max(filled.values())]


def _count_times(table: Any, name: str) -> int:
    if dates.holds_dates(table[name]):  # Even if they are ambiguous, which is then said.
        words, index = cells.words(table[name])
        return int(np.array([cells.is_date(word) for word in words])[index].sum())
    days = as_days(table, name, 1.0, faults={})
    days = days[np.isfinite(days) & ~is_placeholder(days)]
    return 0 if len(days) and days.min() == days.max() <= 0 else len(days)


def _part(table: Any, name: str) -> str | None:
    """The column that holds the rest of the time, if this one holds only the day."""
    if "jd" in key(name):
        stem = re.sub("(1|i|int|day)$", "", key(name))
        for other in table.colnames:
            if re.fullmatch(f"{re.escape(stem)}(2|f|frac|fraction)", key(other)):
                fraction = np.nan_to_num(cells.numbers(table, other, faults={}))
                if other != name and (abs(fraction) <= 1).all():
                    return other
    clocks = [
        other
        for other in table.colnames
        if (key(other) in names.CLOCKS or not table.meta.get("has_header", True))
        and dates.holds_clocks(table[other])
    ]
    return clocks[0] if clocks and _holds_whole_dates(table, name) else None


def _holds_whole_dates(table: Any, name: str) -> bool:
    """Dates, MJDs and spreadsheets' serial days start at midnight. Julian dates do not."""
    days = np.nan_to_num(as_days(table[:100], name, 1.0, faults={}))
    return bool(days.any() and days.max() < 1e6 and not (days % 1).any())


def _days_in(given: Any, own: Any) -> float:
    if given is None:
        return own.to(u.day) if own is not None and own.is_equivalent(u.day) else 1.0
    unit = (
        parse_unit(given)
        if isinstance(given, str)
        else u.Unit(given, parse_strict="silent")
    )
    if unit is None or not unit.is_equivalent(u.day):
        raise ValueError(f"time_unit must be a unit of time, such as 's', not {given!r}")
    return unit.to(u.day)
