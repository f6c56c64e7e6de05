"""Split a table of many objects' measurements into the objects."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning

from ..._data.parsing import listing, unmask
from ..._data.photometry import Photometry
from ..formats.cells import Fault, check_faults, is_text, place, texts
from ..formats.days import is_placeholder
from .choosing.columns import Columns
from .cleaning import RowCounts, cleaned
from .extraction import SENTINEL, extract

_LONGEST_ID = 255


class Object(NamedTuple):
    """One object's rows from each table that has some, and its unreadable cells."""

    pieces: list[Photometry]
    faults: list[Fault]
    optional_errors: bool
    has_sentinels: bool
    parsecs: float = np.nan  # its distance, if the catalogue gives one

    @classmethod
    def joined(cls, objects: Sequence["Object"]) -> "Object":
        if len(objects) == 1:
            return objects[0]
        return objects[0]._replace(
            pieces=[piece for each in objects for piece in each.pieces],
            faults=[fault for each in objects for fault in each.faults],
        )

    def load(self) -> tuple[Photometry, RowCounts]:
        pieces = [piece for piece in self.pieces if len(piece)] or self.pieces[:1]
        if len(units := {piece.unit for piece in pieces}) > 1:
            names = sorted(str(unit or "no unit") for unit in units)
            raise ValueError(f"its files differ in their units: {listing(names)}")
        rows = Photometry.joined(pieces)
        check_faults(self.faults, len(rows))
        # Among other objects' times, a 0 may have looked real.
        if self.has_sentinels and np.count_nonzero(rows.time <= 0):
            rows = rows.replace(
                reason=np.where(is_placeholder(rows.time), SENTINEL, rows.reason)
            )
        return cleaned(rows, optional_errors=self.optional_errors)


class Ids(NamedTuple):
    values: Any  # in order of first appearance
    first: Any  # the first row of each
    number: Any  # each row's index into the values, or -1


def split(table: Table, id_column: str, columns: Columns) -> tuple[Any, Iterator[Object]]:
    """The ids in order of first appearance, and each one's rows."""
    ids = identify(table, id_column)
    return ids.values, objects_of(table, columns, ids.number, len(ids.values))


def objects_of(
    table: Table, columns: Columns, number: Any, count: int, unit: Any = None
) -> Iterator[Object]:
    """The objects from 0 to `count`, with their values in `unit` if they can be."""
    faults: dict[int, Fault] = {}
    rows = extract(table, columns, faults)
    if converts(rows.unit, unit):
        rows = rows.to(unit)
    owner = np.tile(number, len(columns.series))  # One series follows another.
    rows = rows.take(order := np.argsort(owner, kind="stable"))
    starts = np.searchsorted(owner[order], np.arange(count + 1)).tolist()
    blamed: dict[int, list[Fault]] = {}
    for row in sorted(faults):
        blamed.setdefault(number[row], []).append(faults[row])
    return (
        Object(
            [rows.take(slice(starts[i], starts[i + 1]))],
            blamed.get(i, []),
            columns.archive.optional_errors,
            columns.series[0].has_sentinels,
        )
        for i in range(count)
    )


def converts(unit: Any, other: Any) -> bool:
    return unit is not None and other is not None and unit.is_equivalent(other)


def identify(table: Table, id_column: str) -> Ids:
    ids, missing = _ids(table, id_column)
    warn_of_missing_ids(int(missing.sum()), id_column)
    (present,) = np.nonzero(~missing)
    check_exact(ids[present], id_column)
    unique, first, index = np.unique(ids[present], return_index=True, return_inverse=True)
    appearance, number = np.argsort(first), np.full(len(ids), -1)
    number[present] = np.argsort(appearance)[index]
    found = unique[appearance]
    values = found.astype(str) if found.dtype == object else found
    return Ids(values, present[first[appearance]], number)


def warn_of_missing_ids(count: int, id_column: str) -> None:
    if count:
        message = f"left out {count} rows that have no {id_column!r}"
        warnings.warn(message, AstropyUserWarning, stacklevel=5)


def check_exact(ids: Any, id_column: str) -> None:
    """Refuse floats so large that the ids of neighbouring objects are one number."""
    if ids.dtype.kind == "f" and (np.spacing(abs(ids[np.isfinite(ids)])) > 1).any():
        raise ValueError(
            f"column {id_column!r} is {ids.dtype.name}, which has rounded its long ids and "
            "may have merged objects: read them again as integers or as text (in pandas, "
            "with dtype 'Int64')"
        )


def missing_cells(column: Any) -> Any:
    """Where a column is masked, or holds None, NaN or the like."""
    data, masked = unmask(column)
    values = np.asarray(data)
    if values.dtype != object:
        return masked | (values != values)
    absent = (
        not isinstance(cell, str | bytes) and str(cell) in ("None", "nan", "<NA>", "NaT")
        for cell in values
    )
    return masked | np.fromiter(absent, bool, len(values))


def _ids(table: Table, name: str) -> tuple[Any, Any]:
    if not is_text(column := table[name]):
        return np.asarray(unmask(column)[0]), missing_cells(column)
    ids = texts(column)
    for row, text in enumerate(ids if ids.dtype == object else ()):
        if len(text) > _LONGEST_ID:
            where = place(table, name, row)
            raise ValueError(f"{where}: an id has at most {_LONGEST_ID} characters")
    return ids, (ids == "") | missing_cells(column)
