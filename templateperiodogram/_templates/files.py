"""The file format of templates.

It is ECSV, with one row for each harmonic of each band of each template. The header
holds the format's version, and a list of what describes each template.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.table import Table

from .._data.lightcurve import scale_of
from .._data.parsing import BandName, as_numbers, listing
from .._io.formats.cells import numbers
from .._io.formats.reading import PathLike, read_table
from .._io.formats.writing import replacing
from .._stored import check_version
from .fitting import fit_samples
from .fourier import Series

FORMAT_VERSION = 1

_VALUE_NAMES = {"mag": "mag", "magnitude": "mag", "flux": "flux", "value": None, "y": None}


class Record(NamedTuple):
    """What is stored of one template. A single-band one has the band None."""

    series: dict[BandName | None, Series]
    offsets: dict[BandName, float] | None
    description: dict[str, Any]  # name, scale and period_range
    band_descriptions: Sequence[dict[str, Any]] = ()


def write(records: list[Record], path: PathLike, *, overwrite: bool) -> None:
    rows = [
        (index, band, n, value.real, -value.imag)
        for index, record in enumerate(records)
        for band, series in enumerate(record.series.values())
        for n, value in enumerate(series, 1)
    ]
    table = Table(rows=rows, names=["template", "band", "harmonic", "cos", "sin"])
    table.meta = {"format_version": FORMAT_VERSION, "templates": list(map(_entry, records))}
    with (
        replacing(path, overwrite=overwrite) as draft,
        draft.open("w", encoding="utf-8") as file,
    ):
        table.write(file, format="ascii.ecsv")


def read(path: PathLike, n_harmonics: int | None = None) -> list[Record]:
    """The templates in one of our files, or the shape in a table of samples."""
    table = read_table(
        path, lambda name: _bare(name) in {"phase", "cos", "sin", *_VALUE_NAMES}
    )
    if "format_version" not in table.meta:
        return [_from_plain_table(table, n_harmonics)]
    check_version(table.meta["format_version"], FORMAT_VERSION)
    try:
        return [
            _record(entry, table[table["template"] == index])
            for index, entry in enumerate(table.meta["templates"])
        ]
    except (LookupError, TypeError) as error:
        raise ValueError(f"the template file is damaged ({error!r})") from None


def _entry(record: Record) -> dict[str, Any]:
    return _packed(record.description) | {
        "bands": list(record.series),
        "n_harmonics": [len(series) for series in record.series.values()],
        "offsets": record.offsets and list(record.offsets.values()),
        "band_descriptions": list(map(_packed, record.band_descriptions)),
    }


def _record(entry: dict[str, Any], rows: Table) -> Record:
    series = {}
    for index, band in enumerate(entry["bands"]):
        part = rows[rows["band"] == index]
        if list(part["harmonic"]) != list(range(1, entry["n_harmonics"][index] + 1)):
            raise ValueError("harmonics are missing: the file is damaged or cut short")
        series[band] = numbers(part, "cos") - 1j * numbers(part, "sin")
    offsets = entry["offsets"] and dict(zip(entry["bands"], entry["offsets"], strict=True))
    descriptions = list(map(_unpacked, entry["band_descriptions"]))
    return Record(series, offsets, _unpacked(entry), descriptions)


def _packed(description: dict[str, Any]) -> dict[str, Any]:
    """A description in plain YAML types."""
    if description["period_range"] is None:
        return description
    periods, unit, _ = as_numbers(description["period_range"], "period_range")
    return description | {
        "period_range": periods.tolist(),
        "period_unit": unit and str(unit),
    }


def _unpacked(entry: dict[str, Any]) -> dict[str, Any]:
    periods = entry["period_range"]
    if entry.get("period_unit"):
        periods = u.Quantity(periods, entry["period_unit"])
    return {"name": entry["name"], "scale": entry["scale"], "period_range": periods}


def _bare(name: str) -> str:
    return re.sub(r"\s*[(\[].*", "", name).strip().lower()


def _from_plain_table(table: Table, n_harmonics: int | None) -> Record:
    names = {_bare(name): name for name in table.colnames}
    if {"cos", "sin"} <= set(names):
        raise ValueError(
            "the file has coefficients, but not the ECSV header that describes them"
        )
    phase = names.get("phase", table.colnames[0] if len(table.colnames) == 2 else None)
    others = [name for name in table.colnames if name != phase]
    named = [name for name in others if _bare(name) in _VALUE_NAMES]
    if phase is None or len(named or others) != 1:
        raise ValueError(
            "expected a template file, or a table with one column of phases and one of "
            f"values, but the columns are {listing(table.colnames)}"
        )
    (value,) = named or others
    cycles = numbers(table, phase)
    if table[phase].unit is not None and table[phase].unit.is_equivalent("cycle"):
        cycles = table[phase].unit.to("cycle", cycles)
    if np.ptp(cycles) > 3:
        raise ValueError(
            f"phases must be in cycles, but {phase!r} spans {np.ptp(cycles):g}"
        )
    series = fit_samples(numbers(table, value), cycles, n_harmonics)
    scale = scale_of(table[value].unit) or _VALUE_NAMES.get(_bare(value))
    return Record(
        {None: series}, None, {"name": None, "scale": scale, "period_range": None}
    )
