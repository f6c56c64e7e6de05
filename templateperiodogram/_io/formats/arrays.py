"""Unpack a table whose cells are arrays into one row for each of their elements."""

import re
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Column, MaskedColumn, Table

from ..._data.parsing import listing
from . import cells

#: The key in a column's ``meta`` of an empty cell, which shows the form of all.
EMPTY_CELL = "empty_cell"

_MOST_REPEATED_CELLS = 10_000_000


class Unpacked(NamedTuple):
    rows: Table
    origin: Any  # the row of the packed table that each came from
    arrays: list[str]  # the columns that were unpacked
    uneven: dict[str, dict[int, str]]  # by column and packed row: a wrong length


def unpacked(table: Table, is_time: Callable[[str], bool], nest: str | None) -> Table:
    """The table with a row for each element of its arrays of times, or else as it is."""
    if not len(table) or not (arrays := arrays_of(table, is_time, nest)):
        return table
    plain = [name for name in plain_names(table) if name not in arrays]
    size = sum(map(len, arrays[_clock(arrays, is_time)]))
    if (len(plain) - len(arrays)) * size > _MOST_REPEATED_CELLS:
        raise ValueError(f"the arrays are too long to repeat {len(plain)} other columns")
    flat = unpack(table, arrays, is_time, plain)
    for faults in flat.uneven.values():
        raise ValueError(next(iter(faults.values())))
    return flat.rows


def find_nest(table: Table, is_time: Callable[[str], bool]) -> str | None:
    """The one column whose cells are records with times, if there is one."""
    timed = {
        name: time
        for name in table.colnames
        if (time := next(filter(is_time, _field_names(table[name])), None))
    }
    if len(timed) > 1:
        example = ".".join(next(iter(timed.items())))
        raise ValueError(
            f"the columns {listing(timed)} each hold a light curve: choose one with "
            f"time_column, as in {example!r}"
        )
    return next(iter(timed), None)


def arrays_of(
    table: Table, is_time: Callable[[str], bool], nest: str | None
) -> dict[str, list[Any]]:
    """The arrays of each field of `nest`, or of each column. Empty without times."""
    if nest := nest or find_nest(table, is_time):
        names = _field_names(table[nest])
        if not any(map(is_time, names)):
            raise ValueError(
                f"cannot tell which field of {nest!r} holds the time: give time_column; "
                f"the fields are {listing(names)}"
            )
        rows = _cells(table[nest])
        return {name: [_field(row, name) for row in rows] for name in names}
    if not any(is_time(name) and _holds_arrays(table[name]) for name in table.colnames):
        return {}
    return {
        name: [_elements(cell) for cell in _cells(column)]
        for name, column in table.columns.items()
        if _holds_arrays(column, least=2) and not _field_names(column)
    }


def unpack(
    table: Table,
    arrays: dict[str, list[Any]],
    is_time: Callable[[str], bool],
    repeated: Collection[str],
) -> Unpacked:
    """The arrays end to end, beside the table's columns that are to be `repeated`."""
    counts = [len(cell) for cell in arrays[_clock(arrays, is_time)]]
    origin = np.repeat(np.arange(len(table)), counts)
    flat, uneven = Table(meta=dict(table.meta), copy=False), {}
    for name in repeated:
        column = table[name]
        flat[name] = (column.astype(object) if cells.is_text(column) else column)[origin]
    for name, rows in arrays.items():
        flat[name] = _joined(rows, counts, getattr(table.columns.get(name), "unit", None))
        if faults := {
            index: f"{cells.place(table, name, index)}: the array has {len(row)} values, "
            f"but there are {count} times"
            for index, (row, count) in enumerate(zip(rows, counts, strict=True))
            if len(row) not in (0, count)
        }:
            uneven[name] = faults
    numbers = "line_numbers" if "line_numbers" in table.meta else "row_numbers"
    flat.meta[numbers] = table.meta.get(numbers, np.arange(len(table)) + 1)[origin]
    return Unpacked(flat, origin, list(arrays), uneven)


def plain_names(table: Table) -> list[str]:
    """The columns that have one value in each row."""

    def is_plain(column: Any) -> bool:
        cell = _first(column)
        return column.ndim == 1 and not isinstance(cell, dict) and not np.ndim(cell)

    return [name for name, column in table.columns.items() if is_plain(column)]


def _clock(arrays: dict[str, list[Any]], is_time: Callable[[str], bool]) -> str:
    """The times that are as long as most of the other arrays."""
    lengths = {name: list(map(len, rows)) for name, rows in arrays.items()}
    return max(filter(is_time, arrays), key=lambda x: [*lengths.values()].count(lengths[x]))


def _cells(column: Any) -> Any:
    """A column's cells, with None for masked ones."""
    if not cells.is_text(column) or column.ndim > 1:
        return column
    return np.where(np.ma.getmaskarray(column), np.array(None), np.asarray(column))


def _first(column: Any) -> Any:
    """The first cell that is not missing, if the cells are texts or objects."""
    if not cells.is_text(column) or column.ndim > 1:
        return None
    if EMPTY_CELL in (column.info.meta or {}):
        return column.info.meta[EMPTY_CELL]
    empty = None
    for cell, masked in zip(np.asarray(column), np.ma.getmaskarray(column), strict=True):
        if masked or cell is None or (isinstance(cell, float) and np.isnan(cell)):
            continue
        if isinstance(cell, list | np.ndarray) and not len(cell):
            empty = cell
        elif not (isinstance(cell, str) and cell.lower() in (*cells.MISSING, "[]")):
            return cell
    return empty


def _holds_arrays(column: Any, least: int = 3) -> bool:
    """Astropy stores each time as two numbers, so fixed arrays of times need more."""
    if not cells.is_text(column) or column.ndim > 1:
        return column.ndim == 2 and column.shape[1] >= least
    cell = _first(column)
    return cell.startswith(("[", "(")) if isinstance(cell, str) else np.ndim(cell) == 1


def _field_names(column: Any) -> list[str]:
    """The arrays in a column whose cells are a record of lists, or a list of records."""
    cell = _first(column)
    if isinstance(cell, dict):
        return [name for name in cell if np.ndim(cell[name]) == 1]
    is_records = np.ndim(cell) == 1 and len(cell) and isinstance(cell[0], dict)
    return list(cell[0]) if is_records else []


def _field(cell: Any, name: str) -> Any:
    if isinstance(cell, dict):
        return _elements(cell.get(name))
    return [(record or {}).get(name) for record in _elements(cell)]


def _elements(cell: Any) -> Any:
    if isinstance(cell, str):
        inside = cell.strip("[]() ")
        parts = re.split("[,;]", inside) if re.search("[,;]", inside) else inside.split()
        return np.array([part.strip("'\" ") for part in parts], object)
    return cell if np.ndim(cell) == 1 else []


def _joined(rows: list[Any], counts: list[int], unit: Any) -> Column:
    """One column's arrays end to end. One of another length stands for missing values."""
    whole = np.array([len(row) for row in rows], int) == counts
    parts = [row for row, fits in zip(rows, whole, strict=True) if fits and len(row)]
    unit = unit or next((part.unit for part in parts if hasattr(part, "unit")), None)
    parts = [_bare(part, unit) for part in parts] or [np.zeros(0)]
    has_masks = any(hasattr(part, "mask") for part in parts)
    given = np.ma.concatenate(parts) if has_masks else np.concatenate(parts)
    values = np.ma.array(np.zeros(sum(counts), given.dtype), mask=True)
    values[np.repeat(whole, counts)] = given
    return MaskedColumn(values, unit=unit, copy=False)


def _bare(part: Any, unit: Any) -> Any:
    if hasattr(part, "unit") and hasattr(part, "to_value"):
        part = part.to_value(unit)
    part = getattr(part, "value", part)
    return np.ma.array(part.unmasked, mask=part.mask) if hasattr(part, "unmasked") else part
