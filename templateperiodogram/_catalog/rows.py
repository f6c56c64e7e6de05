"""One row of results for each object, and the table of those rows."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.table import QTable

from .._data.lightcurve import LightCurve, with_unit
from .._data.photometry import Photometry
from .._io.archives.cleaning import RowCounts
from .._migrations.versions import release
from .._report.columns import (
    MEASURED_COLUMNS,
    PEAK_COLUMNS,
    POSTERIOR_COLUMNS,
    VETTING_COLUMNS,
    ResultColumn,
    band_column,
)
from .._results.posterior import Posterior
from .config import SearchConfig

_BLANK_PEAK = {
    column.name: column.blank
    for column in PEAK_COLUMNS + POSTERIOR_COLUMNS + VETTING_COLUMNS + MEASURED_COLUMNS
}
_TIME_UNITS = {"frequency": u.day**-1, "duration": u.day, "time": u.day}
_LEAST_TIMES = 4  # A shape fits any fewer at almost every period.
_LONGEST_GAP = 1e5  # days, which is longer than stars have been measured
_MOST_CYCLES_IN_A_GAP = 1e5


class Row(NamedTuple):
    """An object's best peak in plain numbers, or why it has none."""

    status: str
    peak: dict[str, Any] = _BLANK_PEAK
    bands: Sequence[str] = ()
    n_points: int = 0
    unit: Any = None
    doubts: Sequence[str] = ()
    n_dropped: int = -1


def search_object(
    config: SearchConfig, load: Callable[[], tuple[Photometry, RowCounts]]
) -> Row:
    """Search the clean rows that `load` gives. Any failure is a status."""
    n_points, n_dropped = 0, -1
    try:
        rows, counted = load()
        n_points, n_dropped = len(rows), sum(counted.dropped.values())
        curve = rows.light_curve()
        peak, doubts = _best_peak(config, curve), config.doubts(curve)
    except Exception as error:  # Not even a fault of ours may end a run of millions.
        is_plain = isinstance(error, ValueError) or getattr(error, "errno", None)
        status = " ".join((str(error) if is_plain else repr(error)).split())
        return Row(status, n_points=n_points, n_dropped=n_dropped)
    return Row(
        "ok", peak, [*map(str, curve.bands)] or [""], n_points, rows.unit, doubts, n_dropped
    )


def may_pass(status: str) -> bool:
    """Whether a status blames the machine, as ``MemoryError()`` does, and not the data."""
    return bool(re.match(r"\[(Errno|WinError) |\w+\(.*\)$", status))


def doubts_of(rows: list[Row]) -> set[str]:
    """Workers' warnings would be lost or repeated, so the caller gives each once."""
    return {doubt for row in rows for doubt in row.doubts}


def _best_peak(config: SearchConfig, curve: LightCurve) -> dict[str, Any]:
    _check_times(config, curve)
    if config.rank == "power":
        return _first_row(config.peaks(curve).columns)
    found = config.posterior(curve)
    # The kind is the star's, which may be one with no period.
    peak = _first_row(found._rows(1)) | {"kind": found.kind} | _vetting(found)
    if config.measure:
        table = found.measurements
        peak |= {x.name: np.asarray(table[x.name]).tolist() for x in MEASURED_COLUMNS}
    return peak


def _first_row(columns: Mapping[str, Any]) -> dict[str, Any]:
    return {name: np.asarray(column).tolist()[0] for name, column in columns.items()}


def _vetting(found: Posterior) -> dict[str, Any]:
    others = found._found.candidates
    has_other = len(others.frequency) > 1
    family, sure = next(iter(found.families.items()))
    return {
        "family": family,
        "family_probability": sure,
        "vsx_type": found.vsx_type,
        "periodic": found.periodic,
        "kind_probability": found.kinds[found.kind],
        "runner_up_period": 1 / others.frequency[1] if has_other else np.nan,
        "runner_up_probability": others.probability[1] if has_other else np.nan,
        "epoch_error": found.epoch_error.value if found._has_period else np.nan,
        "notes": ",".join(found.notes),
    }


def _check_times(config: SearchConfig, curve: LightCurve) -> None:
    """Refuse times whose search would take very long, and give no true period."""
    if (
        len(set(curve.t[:_LEAST_TIMES].tolist())) == _LEAST_TIMES
        and curve.baseline <= _LONGEST_GAP
    ):
        return
    if len(t := np.unique(curve.t)) < _LEAST_TIMES:
        config.periodogram(curve)  # Its own complaints come first.
        raise ValueError(
            f"too few distinct times: the points are at {len(t)}, and at least "
            f"{_LEAST_TIMES} are needed"
        )
    i = np.diff(t).argmax()
    if (gap := t[i + 1] - t[i]) > max(_LONGEST_GAP, np.ptp(t) / 2):
        span, _ = config.grid(config.periodogram(curve))
        if gap * (span.high - span.low) > _MOST_CYCLES_IN_A_GAP:
            raise ValueError(
                f"the grid would be enormous, because the times jump from {t[i]:.10g} to "
                f"{t[i + 1]:.10g} days: one is probably wrong"
            )


def tabulate(
    id_column: str,
    ids: Any,
    rows: list[Row],
    config: SearchConfig,
    bands: Collection[str] = (),
    *,
    has_units: bool | None = None,
) -> QTable:
    """The table of results. All the `bands` and `has_units`, if given, fix its columns.

    A value that differs between bands has a column for each, such as ``offset_g``, and
    a plain one for objects with one band.
    """
    bands = sorted({"", *bands, *(band for row in rows for band in row.bands)})
    units = {row.unit for row in rows if row.status == "ok"}
    unit = next(iter(units)) if len(units) == 1 else None
    unit_of: dict[Any, Any] = _TIME_UNITS | {"difference": unit, "value": unit}
    declared = [*PEAK_COLUMNS]
    declared += POSTERIOR_COLUMNS + VETTING_COLUMNS if config.rank == "probability" else ()
    declared += MEASURED_COLUMNS if config.measure else ()
    columns: dict[str, Any] = {
        band_column(column.name, band): with_unit(
            np.array([_cell(row, column, band) for row in rows], type(column.blank)),
            unit_of.get(column.measures),
        )
        for column in declared
        for band in (bands if config.mode in column.by_band else [""])
    }
    if len(units) > 1 if has_units is None else has_units:
        columns["unit"] = np.array([str(row.unit or "") for row in rows], str)
    columns["n_points"] = np.array([row.n_points for row in rows], np.int64)
    columns["n_dropped"] = np.array([row.n_dropped for row in rows], np.int64)
    columns["status"] = np.array([row.status for row in rows], str)
    if id_column in columns:
        id_column += "_id"
    return QTable({id_column: ids} | columns, meta={"version": release()})


def free_names(own: dict[str, Any], taken: Collection[str]) -> dict[str, Any]:
    """An input's columns. One that is named as a result is, like ``period``, is renamed."""
    renamed = {}
    for name, column in own.items():
        free = name
        while free in taken or (free != name and free in own):
            free += "_input"
        renamed[free] = column
    return renamed


def _cell(row: Row, column: ResultColumn, band: str) -> Any:
    value = row.peak[column.name]
    values = value if isinstance(value, list) else [value]
    if not band:
        return values[0] if len(values) == 1 else np.nan
    return values[row.bands.index(band)] if band in row.bands else np.nan
