"""One row of results for each object, and the table of those rows."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.table import QTable

from .._data.lightcurve import LightCurve, with_unit
from .._data.photometry import Photometry
from .._periodogram.columns import PEAK_COLUMNS, POSTERIOR_COLUMNS, band_column
from .config import SearchConfig

_BLANK_PEAK = {column.name: column.blank for column in PEAK_COLUMNS + POSTERIOR_COLUMNS}
_TIME_UNITS = {"frequency": u.day**-1, "duration": u.day, "time": u.day}


class Row(NamedTuple):
    """An object's best peak in plain numbers, or why it has none."""

    status: str
    peak: dict[str, Any] = _BLANK_PEAK
    bands: Sequence[str] = ()
    n_points: int = 0
    unit: Any = None


def search_object(config: SearchConfig, load: Callable[[], Photometry]) -> Row:
    """Search the clean rows that `load` gives. Any failure is a status."""
    n_points = 0
    try:
        rows = load()
        n_points = len(rows)
        peaks = _best_peak(config, rows.light_curve(config.error_floor))
        if not len(peaks):
            return Row("no peak within the limits", n_points=n_points)
    except (ValueError, OSError) as error:
        return Row(" ".join(str(error).split()), n_points=n_points)
    except Exception as error:  # Not even a fault of ours may end a run of millions.
        return Row(repr(error), n_points=n_points)
    peak = {name: np.asarray(peaks[name])[0].tolist() for name in peaks.colnames}
    return Row("ok", peak, np.unique(rows.band).tolist(), n_points, rows.unit)


def _best_peak(config: SearchConfig, curve: LightCurve) -> QTable:
    if config.rank == "power":
        return config.periodogram(curve).peaks(1, n_threads=1, **config.limits_with_units)
    posterior = config.posterior(curve, 1, n_threads=1)
    peak = posterior.candidates
    peak["kind"] = [posterior.kind]  # The star's, which may be one with no period.
    return peak


def tabulate(
    id_column: str,
    ids: Any,
    rows: list[Row],
    config: SearchConfig,
    bands: Sequence[str] | None = None,
) -> QTable:
    """The table of results. With several bands, each has its own ``offset_<band>``."""
    if bands is None:
        bands = sorted({band for row in rows for band in row.bands})
    units = {row.unit for row in rows if row.status == "ok"}
    unit = next(iter(units)) if len(units) == 1 else None
    unit_of: dict[Any, Any] = _TIME_UNITS | {"difference": unit, "value": unit}
    columns = {}
    for column in PEAK_COLUMNS:
        name = column.name
        cells = {name: [row.peak[name] for row in rows]}
        if len(bands) > 1 and config.mode in column.by_band:
            cells = {
                band_column(name, band): [_in_band(row, name, band) for row in rows]
                for band in bands
            }
        for label, values in cells.items():
            array = np.array(values, type(column.blank))
            columns[label] = with_unit(array, unit_of.get(column.measures))
    if len(units) > 1:
        columns["unit"] = np.array([str(row.unit or "") for row in rows])
    columns["n_points"] = np.array([row.n_points for row in rows], np.int64)
    columns["status"] = np.array([row.status for row in rows], str)
    for column in POSTERIOR_COLUMNS if config.rank == "probability" else ():
        columns[column.name] = np.array(
            [row.peak[column.name] for row in rows], type(column.blank)
        )
    if id_column in columns:
        id_column += "_id"
    return QTable({id_column: ids} | columns)


def _in_band(row: Row, name: str, band: str) -> float:
    if band not in row.bands:
        return np.nan
    return np.atleast_1d(row.peak[name])[row.bands.index(band)]
