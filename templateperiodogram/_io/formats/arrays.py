"""Unpack a table whose cells are arrays into one row for each of their elements."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from astropy.table import Column, MaskedColumn, Table

from ..._data.parsing import listing
from . import cells

_MOST_REPEATED_CELLS = 10_000_000


def unpacked(table: Table, is_time: Callable[[str], bool]) -> Table:
    """The table with a row for each element of its arrays of times, or else as it is."""
    if not len(table):
        return table
    nested = {name: _fields(table[name]) for name in table.colnames}
    timed = [name for name, fields in nested.items() if any(map(is_time, fields))]
    if len(timed) > 1:
        raise ValueError(f"the columns {listing(timed)} each hold a light curve: keep one")
    if timed:
        arrays = nested[timed[0]]
    elif any(is_time(name) and _holds_arrays(table[name]) for name in table.colnames):
        arrays = {
            name: [_elements(cell) for cell in column]
            for name, column in table.columns.items()
            if _holds_arrays(column, least=2)
        }
    else:
        return table

    counts = [len(cell) for cell in next(v for k, v in arrays.items() if is_time(k))]
    origin = np.repeat(np.arange(len(table)), counts)
    plain = [name for name in table.colnames if name not in arrays and not nested[name]]
    if len(plain) * len(origin) > _MOST_REPEATED_CELLS + len(arrays) * len(origin):
        raise ValueError(f"the arrays are too long to repeat {len(plain)} other columns")
    flat = Table(meta=table.meta, copy=False)
    for name in plain:
        if table[name].ndim == 1:
            column = table[name]
            flat[name] = (column.astype(object) if cells.is_text(column) else column)[
                origin
            ]
    for name, rows in arrays.items():
        flat[name] = _joined(table, name, rows, counts)
    if "line_numbers" in table.meta:
        flat.meta["line_numbers"] = table.meta["line_numbers"][origin]
    return flat


def _first(column: Any) -> Any:
    """The first cell that is not missing."""
    for cell in column[:100]:
        blank = isinstance(cell, str) and cell.lower() in (*cells.MISSING, "[]")
        if not (blank or cell is None or cell is np.ma.masked):
            return cell
    return None


def _holds_arrays(column: Any, least: int = 3) -> bool:
    """Astropy stores each time as two numbers, so fixed arrays of times need more."""
    if not cells.is_text(column) or column.ndim > 1:
        return column.ndim == 2 and column.shape[1] >= least
    cell = _first(column)
    return cell.startswith(("[", "(")) if isinstance(cell, str) else np.ndim(cell) == 1


def _fields(column: Any) -> dict[str, list[Any]]:
    """The arrays in a column whose cells are a record of lists, or a list of records."""
    cell: Any = (
        _first(column) if getattr(column, "dtype", None) == np.dtype(object) else None
    )
    if isinstance(cell, dict):
        return {
            name: [_elements(row[name]) if isinstance(row, dict) else [] for row in column]
            for name in cell
            if np.ndim(cell[name]) == 1
        }
    if np.ndim(cell) == 1 and len(cell) and isinstance(cell[0], dict):
        return {
            name: [[record[name] for record in _elements(row)] for row in column]
            for name in cell[0]
        }
    return {}


def _elements(cell: Any) -> Any:
    if isinstance(cell, str):
        inside = cell.strip("[]() ")
        parts = re.split("[,;]", inside) if re.search("[,;]", inside) else inside.split()
        return np.array([part.strip("'\" ") for part in parts], object)
    return cell if np.ndim(cell) == 1 else []


def _joined(table: Table, name: str, rows: list[Any], counts: list[int]) -> Column:
    """One column's arrays end to end. An empty one stands for missing values."""
    parts = []
    for index, (row, count) in enumerate(zip(rows, counts, strict=True)):
        if len(row) not in (0, count):
            raise ValueError(
                f"{cells.place(table, name, index)}: the array has {len(row)} values, "
                f"but there are {count} times"
            )
        parts.append(
            np.ma.asarray(getattr(row, "value", row))
            if len(row)
            else np.ma.masked_all(count)
        )
    unit = getattr(table.columns.get(name), "unit", None)
    return MaskedColumn(np.ma.concatenate(parts), unit=unit)
