"""One row of results for each object, and the table of those rows."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.table import QTable

from .._data.lightcurve import scale_of, with_unit
from .._io.archives.photometry import Photometry, cleaned
from .._model.model import FREE_AMPLITUDES, FREE_PHASES, MODES
from .config import SearchConfig

#: The columns of `peaks`, with their values where the search fails.
_BLANK: dict[str, Any] = {
    **dict.fromkeys(("frequency", "period", "period_error", "power"), np.nan),
    **{"false_alarm_probability": np.nan, "template": ""},
    **dict.fromkeys(("amplitude", "amplitude_error", "phase", "epoch", "offset"), np.nan),
    **{"on_edge": False, "harmonic_of": -1, "alias_of": -1},
}
#: The modes in which a column has a value for each band.
_BY_BAND = {
    "offset": MODES,
    **dict.fromkeys(("amplitude", "amplitude_error"), FREE_AMPLITUDES),
    **dict.fromkeys(("phase", "epoch"), FREE_PHASES),
}
_TIME_UNITS = {"frequency": u.day**-1} | dict.fromkeys(
    ("period", "period_error", "epoch"), u.day
)
_VALUES = ("amplitude", "amplitude_error", "offset")


class Row(NamedTuple):
    """An object's best peak in plain numbers, or why it has none."""

    status: str
    peak: dict[str, Any] = _BLANK
    bands: Sequence[str] = ()
    n_points: int = 0
    unit: Any = None


def search_object(config: SearchConfig, load: Callable[[], tuple[Photometry, Any]]) -> Row:
    """Search the rows that `load` gives with their unit. Any failure is a status."""
    n_points = 0
    try:
        rows, unit = load()
        rows, _ = cleaned(rows, scale_of(unit))
        n_points = len(rows.time)
        search = config.periodogram(rows, unit)
        peaks = search.peaks(1, n_threads=1, **config.limits_with_units)
        if not len(peaks):
            return Row("no peak within the limits", n_points=n_points)
    except (ValueError, OSError) as error:
        return Row(" ".join(str(error).split()), n_points=n_points)
    except Exception as error:  # Not even a fault of ours may end a run of millions.
        return Row(repr(error), n_points=n_points)
    peak = {name: np.asarray(peaks[name])[0].tolist() for name in _BLANK}
    return Row("ok", peak, np.unique(rows.band).tolist(), n_points, unit)


def tabulate(
    id_column: str, ids: Any, rows: list[Row], mode: str, bands: Sequence[str] | None = None
) -> QTable:
    """The table of results. With several bands, each has its own ``offset_<band>``."""
    if bands is None:
        bands = sorted({band for row in rows for band in row.bands})
    units = {row.unit for row in rows if row.status == "ok"}
    unit = next(iter(units)) if len(units) == 1 else None
    unit_of = _TIME_UNITS | dict.fromkeys(_VALUES, unit)
    columns = {}
    for name, blank in _BLANK.items():
        cells = {name: [row.peak[name] for row in rows]}
        if len(bands) > 1 and mode in _BY_BAND.get(name, ()):
            cells = {
                band_column(name, band): [_in_band(row, name, band) for row in rows]
                for band in bands
            }
        for label, values in cells.items():
            columns[label] = with_unit(np.array(values, type(blank)), unit_of.get(name))
    if len(units) > 1:
        columns["unit"] = np.array([str(row.unit or "") for row in rows])
    columns["n_points"] = np.array([row.n_points for row in rows], np.int64)
    columns["status"] = np.array([row.status for row in rows], str)
    return QTable({id_column + "_id" * (id_column in columns): ids} | columns)


def band_column(name: str, band: Any) -> str:
    return f"{name}_{band}" if band != "" else name


def _in_band(row: Row, name: str, band: str) -> float:
    if band not in row.bands:
        return np.nan
    return np.atleast_1d(row.peak[name])[row.bands.index(band)]
