"""Take the chosen columns from a table, and mark the rows that are no measurements."""

from typing import Any

import numpy as np
from astropy import units as u
from numpy.typing import NDArray

from ..._data.clock import MJD
from ..._data.lightcurve import MAG_PER_FLUX, scale_of
from ..._data.parsing import Floats, Mask, index_bands
from ..._data.photometry import Photometry
from ..formats import cells, dates
from ..formats.days import as_days, is_placeholder
from .choosing.columns import Columns, Series
from .choosing.lookup import declared
from .choosing.times import TimeColumn
from .clocks import clock_of
from .declared import names
from .declared.units import unit_of

#: The reasons to drop a row, other than a cut.
UNREADABLE, MISSING, SENTINEL = "unreadable", "missing or a limit", "a sentinel"

_SENTINELS = np.array([99, 99.9, 99.99, 99.999, 999, 999.99, 9999, 99999])
_ASAS_SENTINEL = 29.999
_LONGEST_BAND = 40


def extract(table: Any, columns: Columns, faults: dict[int, cells.Fault]) -> Photometry:
    """Every row of the first series, then every row of the next, and so on."""
    bands = bands_of(table, columns.band, columns.archive.numbered_bands)
    sources = np.full(len(table), "")
    for name in columns.sources:
        sources = np.char.add(np.char.add(sources, " "), bands_of(table, name))
    rows = Photometry.joined(
        [_rows(table, each, bands, sources, faults) for each in columns.series]
    )
    if not columns.archive.references:
        return rows
    mjd = _mjd(table, columns, rows.time)
    reference = np.digitize(mjd, columns.archive.references).astype(str)
    return rows.replace(source=np.char.add(np.char.add(rows.source, " "), reference))


def _mjd(table: Any, columns: Columns, times: Floats) -> Floats:
    if (origin := clock_of(table, columns, times).origin) is not None:
        return times + (origin - MJD)
    if own := declared(table, columns.archive.time):
        return as_days(table, own, 1.0, faults={})
    raise ValueError(
        f"{columns.archive.name} changed its reference images, so the zero point of "
        f"{columns.time!r} is needed: give time_system"
    )


def bands_of(table: Any, name: str | None, numbered: str = "") -> NDArray[np.str_]:
    if name is None:
        return np.full(len(table), "")
    labels, index = index_bands(table[name])
    codes = {
        spelling: band
        for n, band in names.BAND_CODES.get(
            names.key(name), dict(enumerate(numbered, 1))
        ).items()
        for spelling in (f"{n}", f"{n}.0")
    }
    spelled = [codes.get(str(label), str(label))[:_LONGEST_BAND] for label in labels]
    return np.array([*spelled, ""])[index]


def final_unit(series: Series) -> Any:
    """The unit of the values once they are taken."""
    unit = u.mag if scale_of(series.unit) == "mag" else series.unit
    return (series.correction and series.correction.unit) or unit


def _rows(
    table: Any,
    series: Series,
    bands: NDArray[np.str_],
    sources: NDArray[np.str_],
    faults: dict[int, cells.Fault],
) -> Photometry:
    own: dict[int, cells.Fault] = {}
    time = _days(table, series.time, own)
    value = cells.numbers(table, series.value, own)
    error = _errors(table, series, own)
    scale = scale_of(series.unit)
    if scale == "mag":
        value = value * series.unit.to(u.mag)
    sentinel = _is_sentinel(value, error, scale) | is_placeholder(time)
    if series.correction:
        value, error = series.correction.apply(value, error, table)

    # Of a row's reasons, the last that is written here is the one that counts.
    reason = np.full(len(table), "", object)
    for cut in reversed(series.cuts):
        reason[cut.bad_rows(table)] = str(cut)
    reason[~np.isfinite(time) | ~np.isfinite(value)] = MISSING
    if series.error:
        reason[cells.hidden(table[series.error]) & np.isnan(error)] = MISSING
    reason[sentinel & ~np.isnan(value) & series.has_sentinels] = SENTINEL
    reason[list(own)] = UNREADABLE
    faults.update(own)
    band = np.full(len(table), series.band) if series.band else bands
    return Photometry(
        time, value, error, band, sources, reason, final_unit(series), series.quantity
    )


def _days(table: Any, time: TimeColumn, faults: cells.Faults) -> Floats:
    days = as_days(table, time.name, time.days, faults) + time.origin
    if time.part is None:
        return days
    if dates.holds_clocks(table[time.part]):
        return days + dates.clocks(table, time.part, faults)
    return days + as_days(table, time.part, time.days, faults)


def _errors(table: Any, series: Series, faults: cells.Faults) -> Floats:
    """The errors in the unit of the values, or in mag for any magnitudes."""
    if not series.error:
        return np.zeros(len(table))
    error = cells.numbers(table, series.error, faults)
    own, wanted = unit_of(table, series.error), unit_of(table, series.flux or series.value)
    if wanted is None and not series.flux:
        relative = own is not None and own.is_equivalent(u.one)
        wanted = u.one if relative else series.unit
    if own is not None and wanted is not None and own.is_equivalent(wanted):
        error = error * own.to(wanted)
    if series.flux:
        with np.errstate(divide="ignore", invalid="ignore"):
            return MAG_PER_FLUX * error / cells.numbers(table, series.flux, faults)
    return error * series.unit.to(u.mag) if scale_of(series.unit) == "mag" else error


def _is_sentinel(value: Floats, error: Floats, scale: str | None) -> Mask:
    if scale == "mag":
        return (abs(value) > 90) | (error > 9.9) | (abs(value - _ASAS_SENTINEL) < 1e-5)

    def listed(x: Floats) -> Mask:
        return np.isin(abs(x).clip(max=1e6).astype("f4"), _SENTINELS.astype("f4"))

    if scale == "flux":  # A flux can well be 99.99, but then its error is not.
        return listed(value) & ((value < 0) | (value == error))
    return listed(value) | listed(error)
