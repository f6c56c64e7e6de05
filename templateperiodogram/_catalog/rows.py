"""One row of results for each object, and the table of those rows."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.table import QTable

from .._data.lightcurve import LightCurve, with_unit
from .._data.photometry import Photometry
from .._periodogram.columns import FIT_QUALITY, PEAK_COLUMNS, POSTERIOR_COLUMNS, band_column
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
    doubts: Sequence[str] = ()


def search_object(config: SearchConfig, load: Callable[[], Photometry]) -> Row:
    """Search the clean rows that `load` gives. Any failure is a status."""
    n_points = 0
    try:
        rows = load()
        n_points = len(rows)
        curve = rows.light_curve(config.error_floor)
        peaks, doubts = _best_peak(config, curve), config.doubts(curve)
        if not len(peaks):
            return Row("no peak within the limits", n_points=n_points)
    except (ValueError, OSError) as error:
        return Row(" ".join(str(error).split()), n_points=n_points)
    except Exception as error:  # Not even a fault of ours may end a run of millions.
        return Row(repr(error), n_points=n_points)
    peak = {name: np.asarray(peaks[name])[0].tolist() for name in peaks.colnames}
    return Row("ok", peak, np.unique(rows.band).tolist(), n_points, rows.unit, doubts)


def doubts_of(rows: list[Row]) -> set[str]:
    """Workers' warnings would be lost or repeated, so the caller gives each once."""
    return {doubt for row in rows for doubt in row.doubts}


def _best_peak(config: SearchConfig, curve: LightCurve) -> QTable:
    if config.rank == "power":
        search = config.periodogram(curve)
        return search.peaks(1, n_threads=1, **config.limits_for(search))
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
    for column in (each for each in PEAK_COLUMNS if each is not FIT_QUALITY):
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
    appended = [FIT_QUALITY] if config.revision >= 2 else []
    appended += POSTERIOR_COLUMNS if config.rank == "probability" else ()
    for column in appended:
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
