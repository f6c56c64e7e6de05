"""Split a table of many objects' measurements into the objects."""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning

from ..._data.parsing import unmask
from ..._data.photometry import Photometry
from ..formats.cells import Fault, check_faults, is_text, place, texts
from .cleaning import cleaned
from .columns import Columns
from .extraction import extract

_LONGEST_ID = 255


class Object(NamedTuple):
    """One object's rows, and its cells that could not be read."""

    rows: Photometry
    faults: list[Fault]
    optional_errors: bool

    def load(self) -> Photometry:
        check_faults(self.faults, len(self.rows))
        rows, _ = cleaned(self.rows, optional_errors=self.optional_errors)
        return rows


def split(table: Table, id_column: str, columns: Columns) -> tuple[Any, Iterator[Object]]:
    """The ids in order of first appearance, and each one's rows."""
    faults: dict[int, Fault] = {}
    rows = extract(table, columns, faults)
    ids, missing = _ids(table, id_column)
    warn_of_missing_ids(int(missing.sum()), id_column)
    (present,) = np.nonzero(~missing)
    order = present[np.argsort(ids[present], kind="stable")]
    unique, starts = np.unique(ids[order], return_index=True)
    ends, appearance = np.append(starts[1:], len(order)), np.argsort(order[starts])
    blamed: dict[Any, list[Fault]] = {}
    for row in sorted(faults):
        blamed.setdefault(ids[row], []).append(faults[row])
    series = len(table) * np.arange(len(columns.series))[:, None]  # where each one starts
    objects = (
        Object(
            rows.take((series + order[starts[i] : ends[i]]).ravel()),
            blamed.get(unique[i], []),
            columns.archive.optional_errors,
        )
        for i in appearance
    )
    found = unique[appearance]
    return found.astype(str) if found.dtype == object else found, objects


def warn_of_missing_ids(count: int, id_column: str) -> None:
    if count:
        message = f"left out {count} rows that have no {id_column!r}"
        warnings.warn(message, AstropyUserWarning, stacklevel=5)


def _ids(table: Table, name: str) -> tuple[Any, Any]:
    if is_text(column := table[name]):
        ids = texts(column)
        for row, text in enumerate(ids if ids.dtype == object else ()):
            if len(text) > _LONGEST_ID:
                where = place(table, name, row)
                raise ValueError(f"{where}: an id has at most {_LONGEST_ID} characters")
        return ids, ids == ""
    data, masked = unmask(column)
    ids = np.asarray(data)
    return ids, masked | (ids != ids)
