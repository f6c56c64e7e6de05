"""Split a table of many objects' measurements into the objects."""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning

from ..._data.parsing import unmask
from ..._data.photometry import Photometry
from ..formats.cells import is_text, texts
from .columns import Columns
from .extraction import cleaned, extract


class Object(NamedTuple):
    """One object's rows, and the first of its cells that could not be read."""

    rows: Photometry
    fault: str | None

    def load(self) -> Photometry:
        if self.fault:
            raise ValueError(self.fault)
        rows, _ = cleaned(self.rows)
        return rows


def split(table: Table, id_column: str, columns: Columns) -> tuple[Any, Iterator[Object]]:
    """The ids in order of first appearance, and each one's rows."""
    faults: dict[int, str] = {}
    rows = extract(table, columns, faults)
    ids, missing = _ids(table[id_column])
    warn_of_missing_ids(int(missing.sum()), id_column)
    (present,) = np.nonzero(~missing)
    order = present[np.argsort(ids[present], kind="stable")]
    unique, starts = np.unique(ids[order], return_index=True)
    ends, appearance = np.append(starts[1:], len(order)), np.argsort(order[starts])
    blamed = {ids[row]: fault for row, fault in sorted(faults.items(), reverse=True)}
    return unique[appearance], (
        Object(rows.take(order[starts[i] : ends[i]]), blamed.get(unique[i]))
        for i in appearance
    )


def warn_of_missing_ids(count: int, id_column: str) -> None:
    if count:
        message = f"left out {count} rows that have no {id_column!r}"
        warnings.warn(message, AstropyUserWarning, stacklevel=5)


def _ids(column: Any) -> tuple[Any, Any]:
    if is_text(column):
        ids = texts(column)
        return ids, ids == ""
    data, masked = unmask(column)
    ids = np.asarray(data)
    return ids, masked | (ids != ids)
