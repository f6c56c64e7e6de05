"""Other packages' tables as astropy's."""

from typing import Any

import numpy as np
from astropy.table import Table


def as_astropy(table: Any) -> Table:
    if isinstance(table, Table):
        return table
    if not hasattr(table, "reset_index") or not hasattr(table, "to_numpy"):
        raise TypeError(
            "table must be an astropy Table or a pandas DataFrame, "
            f"not {type(table).__name__}; for Parquet files, use search_parquet"
        )
    if any(name is not None and name not in table for name in table.index.names):
        table = table.reset_index()
    return Table({str(name): _from_series(table[name]) for name in table}, copy=False)


def _from_series(series: Any) -> Any:
    """A column with a mask where pandas has missing values, whatever its type."""
    missing = series.isna().to_numpy()
    if series.dtype.kind == "M":
        return np.asarray(series, "datetime64[ns]")
    present = series[~missing].to_numpy()
    values = np.zeros(len(series), present.dtype)
    values[~missing] = present
    return np.ma.array(values, mask=missing) if missing.any() else values
