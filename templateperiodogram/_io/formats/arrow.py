"""Parquet and Arrow tables as astropy's. This is the only reader that needs pyarrow."""

import copy
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from astropy.table import Column, Table
from astropy.table.meta import get_header_from_yaml

from .arrays import EMPTY_CELL
from .cells import OWN_MASK

_HEADER = b"table_meta_yaml"
_COMPOUND = "__serialized_columns__"


def in_memory(data: bytes) -> Any:
    """A file that Arrow owns.

    Its threads can outlive a read. If one lets go of a Python object as the interpreter
    ends, the process aborts.
    """
    file = pa.BufferOutputStream()
    file.write(data)
    return pa.BufferReader(file.getvalue())


def read_parquet(source: Any) -> Table:
    return as_table(pq.ParquetFile(source).read(use_threads=False))


def as_table(arrow: Any) -> Table:
    """Nulls become masks or NaN, and astropy's own units, masks and times come back."""
    header, stored = _header(arrow.schema), stored_names(arrow.schema)
    units = {each["name"]: each.get("unit") for each in header.get("datatype", ())}
    present = set(arrow.column_names)
    compound = {name: parts for name, parts in stored.items() if present >= set(parts)}
    restored = _restored(arrow, compound)
    owner = {part: name for name, parts in compound.items() for part in parts}
    columns = {}
    for name, column in zip(arrow.column_names, arrow.columns, strict=True):
        if name in owner:
            columns[owner[name]] = restored[owner[name]]
        else:
            columns[name] = as_column(column)
    meta = {k: v for k, v in header.get("meta", {}).items() if k != _COMPOUND}
    table = Table(columns, meta=copy.deepcopy(meta), copy=False)
    for name in present - set(owner):
        if units.get(name):
            table[name].unit = units[name]
    for name in compound:
        if f"{name}.mask" in present and isinstance(table[name], Column):
            table[name].meta[OWN_MASK] = True
    return table


def stored_names(schema: Any) -> dict[str, list[str]]:
    """What astropy stored for each compound column, as ``t.jd1`` and ``t.jd2`` for t."""

    def parts(recipe: dict[str, Any]) -> Iterator[str]:
        for key, item in recipe.items():
            if isinstance(item, dict) and key != "__info__":
                yield from parts(item)
            elif key == "name":
                yield item

    recipes = _header(schema).get("meta", {}).get(_COMPOUND, {})
    found = {name: list(parts(recipe)) for name, recipe in recipes.items()}
    return {name: own for name, own in found.items() if own}


def mask_name(schema: Any, name: str) -> str | None:
    """The column in which astropy stored another's mask."""
    mask = f"{name}.mask"
    return mask if mask in stored_names(schema).get(name, ()) else None


def as_column(column: Any) -> Any:
    """An array. A cell that holds a list is an array, and one of records is a dict."""
    if not pa.types.is_nested(column.type):
        return _values(column)
    blank = _values(pa.nulls(1, column.type))[0]
    return Column(_values(column), meta={EMPTY_CELL: blank}, copy=False)


def decoded(column: Any) -> Any:
    """A categorical column as its values."""
    is_coded = pa.types.is_dictionary(column.type)
    return column.cast(column.type.value_type) if is_coded else column


def _header(schema: Any) -> dict[str, Any]:
    text = (schema.metadata or {}).get(_HEADER)
    return _parsed(text) if text else {}


@functools.lru_cache(maxsize=16)
def _parsed(text: bytes) -> dict[str, Any]:
    return dict(get_header_from_yaml(text.decode().split("\n")))


def _restored(arrow: Any, compound: dict[str, list[str]]) -> Any:
    """Astropy puts such columns together only when it reads a file."""
    if not compound:
        return {}
    file = pa.BufferOutputStream()
    own = arrow.select([part for parts in compound.values() for part in parts])
    pq.write_table(own, file, compression=None)
    return Table.read(
        pa.BufferReader(file.getvalue()), format="parquet", include_names=list(compound)
    )


def _values(column: Any) -> Any:
    column = decoded(column)
    kind = column.type
    if pa.types.is_struct(kind):
        fields = [_values(field) for field in column.flatten()]
        return _records(kind, fields, len(column))
    if pa.types.is_nested(kind) and hasattr(kind, "value_type"):
        lengths = np.asarray(pc.list_value_length(column).fill_null(0))
        items = pc.list_flatten(column)
        if not pa.types.is_struct(items.type):
            return _cut(_values(items), lengths)
        fields = [_cut(_values(field), lengths) for field in items.flatten()]
        return _records(items.type, fields, len(column))
    if not column.null_count:
        return column.to_numpy(zero_copy_only=False)
    missing = np.asarray(column.is_null())
    if pa.types.is_integer(kind):  # As floats, long ids would be rounded.
        return np.ma.array(np.asarray(column.fill_null(0)), mask=missing)
    values = column.to_numpy(zero_copy_only=False)
    return np.ma.array(values, mask=missing) if values.dtype == object else values


def _cut(values: Any, lengths: Any) -> Any:
    ends = np.cumsum(lengths).tolist()
    cells = (values[end - n : end] for end, n in zip(ends, lengths.tolist(), strict=True))
    return np.fromiter(cells, object, len(ends))


def _records(kind: Any, fields: list[Any], count: int) -> Any:
    names = [field.name for field in kind]
    cells = (dict(zip(names, [x[i] for x in fields], strict=True)) for i in range(count))
    return np.fromiter(cells, object, count)
