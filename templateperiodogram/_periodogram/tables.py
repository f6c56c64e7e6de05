"""One star's light curve from a table or a file that a user hands over."""

import dataclasses
import os
from typing import Any

from astropy.time import Time

from .._data.lightcurve import LightCurve
from .._data.parsing import as_absolute_time
from .._io.archives.choosing.columns import Choices
from .._io.archives.reader import read_file, read_rows
from .._io.formats.frames import as_astropy


def take_choices(options: dict[str, Any]) -> Choices:
    """Remove the options of `read_lightcurve` from the others."""
    return Choices(**{k: options.pop(k) for k in Choices._fields if k in options})


def read_curve(source: Any, choices: Choices) -> tuple[LightCurve, dict[str, Any]]:
    """The light curve, and what was done to get it."""
    dates = None
    if isinstance(source, str | os.PathLike):
        reading = read_file(source, choices)
    else:
        table = as_astropy(source)
        reading = read_rows(table, choices, "the table")
        dates = as_absolute_time(table.columns.get(reading.columns.time, [])[:1])
    curve = reading.rows.light_curve()
    if dates is not None:
        curve = _with_dates(curve, dates)
    used = reading.tally.kept.reshape(len(reading.columns.series), -1)
    return dataclasses.replace(curve, used=used), reading.meta


def _with_dates(curve: LightCurve, like: Time) -> LightCurve:
    """The reader gives MJDs, but whoever gives dates expects epochs as dates."""
    times = Time(curve.t, format="mjd", scale=like.scale)
    times.format = like.format
    return dataclasses.replace(curve, t=(times - times[0]).jd, start=times[0])
