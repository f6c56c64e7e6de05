"""Other packages' tables as astropy's, through narwhals."""

from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any

import numpy as np
from astropy.table import Table

from ..._data.clock import offline


class NotATable(TypeError):
    """The object is no table of any known kind."""


def as_astropy(table: Any) -> Table:
    """Astropy's own tables, which include lightkurve's, are not copied."""
    if isinstance(table, Table):
        return _unbinned(table) if "time_bin_size" in table.colnames else table
    is_records = isinstance(table, np.ndarray) and table.dtype.names
    if is_records or isinstance(table, Mapping):
        return Table(table if is_records else dict(table), copy=False)
    frame = _as_frame(table)
    return Table(
        {str(each.name): _column(each) for each in frame.iter_columns()}, copy=False
    )


def _unbinned(table: Table) -> Table:
    """A row for each bin's centre. Binning averages quality bits, which ruins them."""
    columns = {
        name: column
        for name, column in table.columns.items()
        if not name.startswith("time_bin_") and not name.lower().endswith("quality")
    }
    if "time" not in columns and "time_bin_start" in table.colnames:
        with offline():
            columns["time"] = table["time_bin_start"] + table["time_bin_size"] / 2
    return Table(columns, meta=table.meta, copy=False)


def _as_frame(table: Any) -> Any:
    import narwhals.stable.v2 as nw  # Slow to import.

    frame: Any = nw.from_native(table, pass_through=True, allow_series=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    elif frame is table and hasattr(table, "__arrow_c_stream__"):
        frame = nw.from_arrow(table, backend="pyarrow")
    if not isinstance(frame, nw.DataFrame):
        raise NotATable(
            "table must be an astropy, pandas, polars or Arrow table, or a dict of "
            f"columns, not {type(table).__name__}; for Parquet files, use search_parquet"
        )
    index = nw.maybe_get_index(frame)
    if index is None:
        return frame
    # In pandas, the times or the ids are often the index.
    names = index.names
    if names == [None] and index.dtype.kind in "mM":
        names = ["time"]
    if any(name is not None and name not in frame.columns for name in names):
        kept = {n: index.get_level_values(i) for i, n in enumerate(names) if n is not None}
        new = {str(n): x for n, x in kept.items() if n not in frame.columns}
        return nw.from_native(frame.to_native().assign(**new))
    return frame


def _is_nested(series: Any) -> bool:
    """Whether Arrow can give the column's lists or records, as for nested-pandas."""
    import narwhals.stable.v2 as nw

    own = getattr(getattr(series.to_native(), "dtype", None), "pyarrow_dtype", None)
    is_nested = series.dtype in (nw.List, nw.Struct) or getattr(own, "num_fields", 0) > 0
    return is_nested and find_spec("pyarrow") is not None


def _column(series: Any) -> Any:
    """An array with a mask where values are missing, so that integers stay exact."""
    if _is_nested(series):
        from .arrow import as_column

        return as_column(series.to_arrow())
    if getattr(series.dtype, "time_zone", None):
        series = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    missing = series.is_null().to_numpy()
    present = (series.drop_nulls() if missing.any() else series).to_numpy()
    if not missing.any():
        return present
    values = np.zeros((len(series), *present.shape[1:]), present.dtype)
    values[~missing] = present
    if values.dtype.kind in "mM":
        values[missing] = "NaT"
        return values
    masked = np.ma.array(values)
    masked[missing] = np.ma.masked
    return masked
