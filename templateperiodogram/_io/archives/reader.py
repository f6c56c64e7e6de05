"""Read one star's light curve from a file."""

import os
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.utils.exceptions import AstropyUserWarning

from ..._data.lightcurve import with_unit
from ..._data.photometry import Photometry
from ..formats.cells import texts
from ..formats.reading import PathLike, blaming, read_table
from . import names
from .columns import Choices, Columns, choose
from .extraction import cleaned, extract

_LATEST_JULIAN_DATE = 3e6


class Reading(NamedTuple):
    """One star's clean rows, and how they were got from a table."""

    rows: Photometry
    columns: Columns
    dropped: dict[str, int]  # the number of rows, by reason


def read_lightcurve(
    path: PathLike,
    *,
    time_column: str | None = None,
    value_column: str | None = None,
    error_column: str | Literal[False] | None = None,
    band_column: str | Literal[False] | None = None,
    flag_columns: Sequence[str] | None = None,
    scale: str | None = None,
    time_unit: Any = None,
) -> QTable:
    """Read a light curve as an archive serves it, or as a person has saved it.

    Columns are recognized by their names. Rows that are flagged, missing, upper limits
    or sentinels such as 99.99 are dropped.

    Parameters
    ----------
    path : path-like
        Delimited text, ECSV, IPAC, VOTable (up to 250 MB), FITS or Parquet (up to
        2 GB). It may be gzipped.
    time_column, value_column : str, optional
        The columns to take. Without a header, they are ``col1``, ``col2`` and so on.
    error_column, band_column : str or False, optional
        The same, or False to take none.
    flag_columns : sequence of str, optional
        The columns in which anything but 0 or False marks a bad row. With ``[]``, no
        row is dropped for a flag.
    scale : {"mag", "flux"}, optional
        What the values are, where their name and unit do not show it.
    time_unit : str or `~astropy.units.Unit`, optional
        The unit of the times. By default it is the column's own, or else days.

    Returns
    -------
    `~astropy.table.QTable`
        ``time`` is in days from the file's zero point, or is an MJD if the file has
        dates. ``value`` and ``error`` are in mag, in the file's unit of flux (counts if
        it has none), or without a unit if the scale is unknown. Without errors,
        ``error`` is 0, and without bands, ``band`` is empty. ``meta["columns"]`` names
        the columns that were taken, and ``meta["dropped"]`` counts rows by reason.

    Examples
    --------
    >>> from pathlib import Path
    >>> from templateperiodogram import read_lightcurve
    >>> _ = Path("star.csv").write_text("HJD,Mag,MagErr\\n1.5,15.2,0.02\\n2.5,99.99,9\\n")
    >>> curve = read_lightcurve("star.csv")
    >>> print(curve["value"], curve.meta["dropped"])
    [15.2] mag {'a sentinel': 1}
    """
    choices = Choices(
        time_column, value_column, error_column, band_column, flag_columns, scale, time_unit
    )
    reading = read_file(path, choices)
    rows, columns = reading.rows, reading.columns
    taken = {role: getattr(columns, role) for role in ("time", "value", "error", "band")}
    return QTable(
        [
            rows.time << u.day,
            with_unit(rows.value, rows.unit),
            with_unit(rows.error, rows.unit),
            rows.band,
        ],
        names=list(taken),
        meta={
            "columns": taken | {"flags": list(columns.flags)},
            "dropped": reading.dropped,
        },
    )


def read_file(path: PathLike, choices: Choices) -> Reading:
    """One star's measurements, from a file."""
    with blaming(path):
        return read_rows(read_table(path, names.is_known), choices, os.fspath(path))


def read_rows(table: Any, choices: Choices, source: str) -> Reading:
    """One star's measurements, from an astropy table. Warnings name the `source`."""
    columns = choose(table, choices)
    every = extract(table, columns)
    rows, dropped = cleaned(every)
    for doubt in _doubts(table, every, columns):
        warnings.warn(f"{source}: {doubt}", AstropyUserWarning, stacklevel=4)
    return Reading(rows, columns, dropped)


def _doubts(table: Any, rows: Photometry, columns: Columns) -> Iterator[str]:
    """What can be read, but may not be what the user takes it for."""
    if np.nanmedian(rows.time) > _LATEST_JULIAN_DATE:
        yield (
            f"column {columns.time!r} is too large for days: give time_unit, "
            "or write dates as 2024-01-31T23:59:59"
        )
    elif len(rows.time) > 4 and not (np.nan_to_num(rows.time) % 1).any():
        yield f"column {columns.time!r} holds only whole days, with no time of day"
    for name in table.colnames:
        if names.key(name) in names.IDS and table[name].ndim == 1:
            # ZTF gives one star an id in each band, and "id" can number the rows.
            ids = texts(table[name])
            count = max(len(set(ids[rows.band == band])) for band in set(rows.band))
            if count > 1 and len(set(ids)) <= len(table) / 2:
                yield (
                    f"column {name!r} has {len(set(ids))} values, and all are taken for "
                    "one star; for a catalogue, give it as id_column"
                )
