"""Read dates and times of day from the text of a table's cells.

Astropy reads only ISO dates, and dateutil guesses the order of day and month for each
cell alone. So this chooses one form for a column, which `datetime.strptime` then reads.
"""

import re
from datetime import datetime
from typing import Any

import numpy as np

from ..._data.parsing import Floats
from . import cells
from .cells import Fault, Faults

_CLOCK = re.compile(
    r"(?P<hour>\d\d?):?(?P<minute>[0-5]\d)(:?(?P<second>[0-6]\d([.,]\d+)?))?"
    r" ?((?P<half>[ap])\.?m\.?)?"
    r" ?(z|utc?|gmt)? ?((?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?",
    re.IGNORECASE,
)
_CLEAR_FORMS = ("%Y %m %d", "%Y%m%d", "%Y %b %d", "%d %b %Y", "%b %d %Y")
_DAY_FIRST, _MONTH_FIRST = "%d %m %Y", "%m %d %Y"
_MJD_ZERO = datetime(1858, 11, 17)
_ADVICE = "write it as 2024-01-31T23:59:59"
_SAMPLE_ROWS = 100


def holds_dates(column: Any) -> bool:
    return _mostly(column, cells.is_date)


def holds_clocks(column: Any) -> bool:
    return _mostly(column, lambda cell: ":" in cell and _CLOCK.fullmatch(cell))


def _mostly(column: Any, test: Any) -> bool:
    if not cells.is_text(column):
        return False
    sample = cells.texts(column[:: max(len(column) // _SAMPLE_ROWS, 1)]).tolist()
    filled = [cell for cell in sample if cell.lower() not in cells.MISSING]
    return sum(bool(test(cell)) for cell in filled) > len(filled) / 2


def dates(table: Any, name: str, faults: Faults = None) -> Floats:
    """A column of dates as MJD, with NaN for missing values."""
    texts = cells.texts(table[name]).tolist()
    days = [match[0] if (match := cells.DAY.match(cell)) else "" for cell in texts]
    mjd = _calendar(set(days))
    values = np.full(len(texts), np.nan)
    for row, (cell, day) in enumerate(zip(texts, days, strict=True)):
        if cell.lower() not in cells.MISSING:
            values[row] = mjd.get(day, np.nan) + _fraction(cell[len(day) :].lstrip(",Tt "))
            if np.isnan(values[row]):
                ambiguous = bool(day) and day not in mjd
                problem = (
                    "is not an ISO date, and is ambiguous" if ambiguous else "is no date"
                )
                message = (
                    f"{cells.place(table, name, row)}: {cell[:40]!r} {problem}; {_ADVICE}"
                )
                cells.note_fault(faults, row, Fault(message, fatal=ambiguous))
    return values


def clocks(table: Any, name: str, faults: Faults = None) -> Floats:
    """A column of times of day as fractions of a day, with NaN for missing values."""
    texts = cells.texts(table[name]).tolist()
    values = np.array([_fraction(cell) if cell else np.nan for cell in texts])
    for row in np.flatnonzero(np.isnan(values)).tolist():
        if texts[row].lower() not in cells.MISSING:
            message = (
                f"{cells.place(table, name, row)}: {texts[row][:40]!r} is no time of day"
            )
            cells.note_fault(faults, row, Fault(message))
    return values


def _calendar(days: set[str]) -> dict[str, float]:
    """Each day's MJD, or NaN if it does not exist. Ambiguous ones are left out."""
    # A day after the 12th shows the order of all. No one puts the month first with dots.
    first, second = (
        {day: _mjd(day, [form]) for day in days} for form in (_DAY_FIRST, _MONTH_FIRST)
    )
    only_first = any(np.isnan(second[day]) and first[day] > -np.inf for day in days)
    only_second = any(np.isnan(first[day]) and second[day] > -np.inf for day in days)
    calendar = {}
    for day in days:
        if np.isnan(first[day]) and np.isnan(second[day]):
            if re.search(r"\d{4}", day):  # A year of two figures could be the day.
                calendar[day] = _mjd(day, _CLEAR_FORMS)
        elif not only_second and (only_first or "." in day):
            calendar[day] = first[day]
        elif only_second and not only_first:
            calendar[day] = second[day]
    return calendar


def _mjd(day: str, forms: Any) -> float:
    parts = " ".join(re.findall(r"\d+|(?<![a-z])[a-z]{3}", day.lower()))
    for form in forms:
        try:
            return (datetime.strptime(parts, form) - _MJD_ZERO).days
        except ValueError:
            continue
    return np.nan


def _fraction(clock: str) -> float:
    """The fraction of a day in UTC, from what follows the day in a date."""
    if re.fullmatch(r"(\.\d+)?", clock):
        return float(clock or 0)
    if not (match := _CLOCK.fullmatch(clock)) or int(match["hour"]) > 24:
        return np.nan
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].lower() == "p" else 0)
    zone = 60 * int(match["hours"] or 0) + int(match["minutes"] or 0)
    minutes = 60 * hour + int(match["minute"]) + (zone if match["sign"] == "-" else -zone)
    return (60 * minutes + float((match["second"] or "0").replace(",", "."))) / 86400
