"""Read a column of times as days, in whatever form it has them."""

from typing import Any

import numpy as np
from astropy.time import TimeDelta

from ..._data.parsing import Floats, as_absolute_time, as_numbers, unmask
from . import cells, dates


def as_days(table: Any, name: str, days: float, faults: cells.Faults) -> Floats:
    """Plain numbers are multiplied by `days`. Dates become MJDs."""
    column = table[name]
    if getattr(column, "dtype", np.dtype(float)).kind == "M":
        column = _possible_dates(table, name, faults)
    if (absolute := as_absolute_time(column)) is not None:
        absolute, masked = unmask(absolute)
        return np.where(masked | unmask(column)[1], np.nan, absolute.mjd)
    if dates.holds_dates(column):
        return dates.dates(table, name, faults)
    if isinstance(column, TimeDelta) or column.dtype.kind == "m":
        return cells.numbers(table, name)
    if column.shape[1:] == (2,):  # Astropy writes a Time to FITS as two numbers.
        parts = as_numbers(column, f"column {name!r}")
        return np.where(parts.masked, np.nan, parts.values).sum(axis=1) * days
    return cells.numbers(table, name, faults) * days


def _possible_dates(table: Any, name: str, faults: cells.Faults) -> Any:
    """Without the dates that would wrap around as nanoseconds, such as the year 9999."""
    dates, masked = unmask(table[name])
    dates = np.where(masked, np.datetime64("NaT"), np.asarray(dates))
    year = dates.astype("datetime64[Y]")
    (far,) = np.nonzero((year < np.datetime64("1678")) | (year > np.datetime64("2261")))
    for row in far.tolist():
        message = f"{cells.place(table, name, row)}: the year {year[row]} is out of range"
        cells.note_fault(faults, row, cells.Fault(message))
    dates[far] = np.datetime64("NaT")
    return dates


def is_placeholder(days: Floats) -> Any:
    """Which times are a 0 or -999 that stands far from all the real dates."""
    real = days[days > 0]
    return (days <= 0) & (len(real) > 0 and real.min() > max(1000, np.ptp(real)))
