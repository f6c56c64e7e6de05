"""The arguments of the classes, from the columns of a time series."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Table
from astropy.utils.masked import Masked

from .._data.lightcurve import with_unit
from .._data.parsing import Data, Numbers, as_numbers, convert, listing
from .._io.archives.choosing.columns import Choices, choose
from .._io.archives.reader import read_star
from .._io.formats.frames import as_astropy


class Arguments(NamedTuple):
    t: Data
    y: Data
    dy: Data
    bands: Data


def arguments_of(
    timeseries: Any, signal: Any, uncertainty: Data, bands: Data, options: dict[str, Any]
) -> Arguments:
    """Named columns are taken as they are. Without names, the reader chooses and cleans.

    The reader's options are removed from `options`, which is left with the class's.
    """
    table = as_astropy(timeseries)
    if signal is None:
        return _read(table, uncertainty, bands, options)
    names = [signal] if isinstance(signal, str) else list(signal)
    values = [_column(table, name, "signal_column_name") for name in names]
    t = _times(table, names, options)
    if isinstance(signal, str):
        if isinstance(uncertainty, str):
            uncertainty = _without_gaps(_column(table, uncertainty, "uncertainty"))
        if isinstance(bands, str):
            bands = _column(table, bands, "bands")
        return Arguments(t, _without_gaps(values[0]), uncertainty, bands)

    labels = names if bands is None else list(bands)
    is_listed = isinstance(uncertainty, list | tuple) or (
        isinstance(uncertainty, np.ndarray) and uncertainty.dtype.kind == "U"
    )
    errors = list(uncertainty) if is_listed else [uncertainty] * len(names)
    if not 0 < len(names) == len(labels) == len(errors):
        raise ValueError(
            "signal_column_name, uncertainty and bands must have the same length"
        )
    errors = [_column(table, x, "uncertainty") if isinstance(x, str) else x for x in errors]
    return _end_to_end(t, values, errors, labels)


def _read(
    table: Table, uncertainty: Data, bands: Data, options: dict[str, Any]
) -> Arguments:
    for option, given in (("error_column", uncertainty), ("band_column", bands)):
        if not isinstance(given, str | None):
            raise TypeError(
                "without signal_column_name, uncertainty and bands must be names of columns"
            )
        if given is not None:
            options[option] = given
    own = {name: options.pop(name) for name in Choices._fields if name in options}
    curve = read_star(table, Choices(**own)).light_curve()
    return Arguments(
        curve.as_time(curve.t),
        curve.as_value(curve.y),
        None if curve.dy is None else curve.as_difference(curve.dy),
        np.array(curve.bands, object)[curve.band] if curve.bands else None,
    )


def _column(table: Table, name: str, argument: str) -> Data:
    if name not in table.colnames:
        raise ValueError(
            f"{argument} is {name!r}, but the columns are {listing(table.colnames)}"
        )
    return table[name]


def _times(table: Table, signals: Sequence[str], options: dict[str, Any]) -> Data:
    if "time_column" in options or "time" in table.colnames or not signals:
        return _column(table, options.pop("time_column", "time"), "time_column")
    choices = Choices(value_column=signals[0], error_column=False, band_column=False)
    return table[choose(table, choices).time]


def _without_gaps(column: Data) -> Data:
    """In a time series, as in astropy, NaN marks a gap and needs no warning."""
    found = as_numbers(column, f"column {column.info.name!r}")
    gaps = found.masked | np.isnan(found.values)
    return Masked(with_unit(found.values, found.unit), gaps)


def _end_to_end(t: Data, y: list[Data], dy: list[Data], labels: list[Any]) -> Arguments:
    """One band's column after another, without their gaps."""

    def stacked(columns: list[Data], name: str) -> Data:
        found: list[Numbers] = [as_numbers(column, name) for column in columns]
        unit = found[0].unit
        rows = [
            np.where(x.masked, np.nan, convert(x, unit, name, "the first band"))
            for x in found
        ]
        return with_unit([np.broadcast_to(row, len(t)) for row in rows], unit)

    values = stacked(y, "y")
    errors = None if dy[0] is None else stacked(dy, "uncertainty")
    present = ~np.isnan(values)
    if errors is not None and not np.isnan(errors).all():
        present &= ~np.isnan(errors)
    band, row = np.nonzero(present)
    return Arguments(
        t[row],
        values[present],
        None if errors is None else errors[present],
        np.array(labels, object)[band],
    )
