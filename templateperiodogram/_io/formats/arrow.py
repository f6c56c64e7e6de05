"""Parquet and Arrow tables as astropy's. This is the only reader that needs pyarrow."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from astropy.table import Table


def read_parquet(source: Any) -> Table:
    """Astropy restores the units and times that it wrote, but not others' nulls."""
    if written_by_astropy(pq.read_schema(source)):
        return Table.read(source, format="parquet")
    return as_table(pq.ParquetFile(source).read(use_threads=False))


def written_by_astropy(schema: Any) -> bool:
    return b"table_meta_yaml" in (schema.metadata or {})


def as_table(arrow: Any) -> Table:
    columns = {}
    for name, column in zip(arrow.column_names, map(decoded, arrow.columns), strict=True):
        values = column.to_numpy(zero_copy_only=False)
        if column.null_count and values.dtype == object:
            values = np.ma.array(values, mask=column.is_null().to_numpy())
        columns[name] = values
    return Table(columns, copy=False)


def decoded(column: Any) -> Any:
    """A categorical column as its values."""
    is_coded = pa.types.is_dictionary(column.type)
    return column.cast(column.type.value_type) if is_coded else column
