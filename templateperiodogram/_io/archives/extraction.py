"""Take the chosen columns from a table, and drop the rows that are no measurements."""

from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import TimeDelta
from numpy.typing import NDArray

from ..._data.lightcurve import MAG_PER_FLUX, scale_of
from ..._data.parsing import Floats, Mask, as_absolute_time, as_numbers, index_bands, unmask
from ..._data.photometry import Photometry
from ..formats import cells
from . import names
from .columns import Columns, unit_of

_SENTINELS = np.array([99, 99.9, 99.99, 99.999, 999, 999.99, 9999, 99999])


def extract(table: Any, columns: Columns, faults: cells.Faults = None) -> Photometry:
    value, error = cells.numbers(table, columns.value, faults), np.zeros(len(table))
    if columns.error:
        error = cells.numbers(table, columns.error, faults)
        own = unit_of(table, columns.error)
        wanted = unit_of(table, columns.flux) if columns.flux else columns.unit
        if own is not None and wanted is not None and own.is_equivalent(wanted):
            error = error * own.to(wanted)
    if columns.flux:
        with np.errstate(divide="ignore", invalid="ignore"):
            error = MAG_PER_FLUX * error / cells.numbers(table, columns.flux, faults)
    elif columns.scale == "mag":
        error = error * columns.unit.to(u.mag)
    if columns.scale == "mag":
        value = value * columns.unit.to(u.mag)
    flagged = np.zeros(len(table), bool)
    for name in columns.flags:
        flagged |= _is_set(table[name])
    band = bands_of(table, columns.band)
    unit = u.mag if columns.scale == "mag" else columns.unit
    return Photometry(_days(table, columns, faults), value, error, band, flagged, unit)


def bands_of(table: Any, name: str | None) -> NDArray[np.str_]:
    if name is None:
        return np.full(len(table), "")
    labels, index = index_bands(table[name])
    codes = {str(n): band for n, band in names.BAND_CODES.get(names.key(name), {}).items()}
    spelled = [codes.get(str(label), str(label)) for label in labels]
    return np.array([*spelled, ""])[index]


def cleaned(rows: Photometry) -> tuple[Photometry, dict[str, int]]:
    """The rows that are measurements, and how many were dropped for each reason."""
    time, value, error, band = rows.time, rows.value, rows.error, rows.band
    if not (error > 0).any():
        rows = rows.replace(error=np.zeros(len(error)))
    reasons = {
        "missing or a limit": ~np.isfinite(time) | ~np.isfinite(value),
        "a sentinel": _is_sentinel(value, error, scale_of(rows.unit)),
        "flagged": rows.flagged,
        "without an error": ~((error > 0) & (error < np.inf)) & rows.error.any(),
        "without a band": (band == "") & (band != "").any(),
    }
    keep, dropped = np.ones(len(time), bool), {}
    for reason, bad in reasons.items():
        if count := np.count_nonzero(keep & bad):
            dropped[reason] = int(count)
        keep &= ~bad
    if not keep.any():
        hint = (
            " (to keep flagged rows, give flag_columns=[])" if "flagged" in dropped else ""
        )
        raise ValueError(f"no usable rows: {summary(dropped) or 'there are none'}{hint}")
    return rows.take(keep), dropped


def summary(dropped: dict[str, int]) -> str:
    return ", ".join(f"{count} {reason}" for reason, count in dropped.items())


def _is_sentinel(value: Floats, error: Floats, scale: str | None) -> Mask:
    if scale == "mag":
        return (abs(value) > 90) | (error > 9.9)

    def listed(x: Floats) -> Mask:
        return np.isin(abs(x).clip(max=1e6).astype("f4"), _SENTINELS.astype("f4"))

    if scale == "flux":  # A flux can well be 99.99, but then its error is not.
        return listed(value) & ((value < 0) | (value == error))
    return listed(value) | listed(error)


def _days(table: Any, columns: Columns, faults: cells.Faults) -> Floats:
    column = table[columns.time]
    if (dates := as_absolute_time(column)) is not None:
        dates, masked = unmask(dates)
        return np.where(masked | unmask(column)[1], np.nan, dates.mjd)
    if cells.holds_dates(column):
        return cells.dates(table, columns.time)
    if isinstance(column, TimeDelta) or column.dtype.kind == "m":
        return cells.numbers(table, columns.time)
    return cells.numbers(table, columns.time, faults) * columns.days


def _is_set(column: Any) -> Mask:
    if not cells.is_text(column):
        found = as_numbers(column, "a flag")
        return (np.nan_to_num(found.values) != 0) & ~found.masked
    words, index = np.unique(np.char.lower(cells.texts(column)), return_inverse=True)
    bad = [
        word in names.BAD_WORDS or (cells.is_value(word) and bool(word.strip("+-0., ")))
        for word in words
    ]
    return np.array(bad, bool)[index]
