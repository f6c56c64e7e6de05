"""Read one Parquet file of a catalogue, a few rows at a time."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from .._io.formats.arrow import decoded, mask_name, stored_names
from .._io.formats.reading import blaming

_FOOTER_BYTES = 2**16
_BUFFER_BYTES = 2**20
_VALUES_IN_A_BATCH = 2**16  # of one column
_LEAST_HEAD = 20  # rows
_NO_KEY = "__HIVE_DEFAULT_PARTITION__"


class Selection(NamedTuple):
    """Columns by name. Of the records in the column `nest`, only some `fields`."""

    names: Sequence[str]
    nest: str | None = None
    fields: Sequence[str] = ()


class Partition(NamedTuple):
    """A file, and the folder below which names like ``band=g`` are its columns too."""

    root: Path
    path: Path

    @property
    def name(self) -> str:
        return self.path.relative_to(self.root).as_posix()

    def fingerprint(self) -> list[Any]:
        """What shows most changes at once: the footer describes all the columns."""
        size = self.path.stat().st_size
        with self.path.open("rb") as file:
            file.seek(max(size - _FOOTER_BYTES, 0))
            return [self.name, size, hashlib.sha256(file.read()).hexdigest()[:16]]

    def digest(self) -> str:
        with self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:32]

    def stamp(self) -> tuple[int, ...]:
        """What changes whenever the file is written."""
        status = self.path.stat()
        return status.st_size, status.st_mtime_ns, status.st_ctime_ns

    def schema(self) -> Any:
        with self._open() as file:
            return file.schema_arrow

    def ids(self, id_column: str, *, masked: bool = True) -> Any:
        """Each row's id. Those that astropy has masked are null, unless not `masked`."""
        table = self.read(Selection([id_column]))
        return with_nulls(table, id_column) if masked else decoded(table[id_column])

    def head(self, size: int) -> Any:
        """The first rows, with about `size` measurements among them."""
        with self._open() as file:
            metadata = file.metadata
            groups = map(metadata.row_group, range(metadata.num_row_groups))
            values = sum(_most_values(group, None) for group in groups)
        count = max(size * metadata.num_rows // max(values, 1), _LEAST_HEAD)
        return self.read(None, np.arange(count))

    def read(self, selection: Selection | None, rows: Any = None) -> Any:
        """An Arrow table of all the rows, or of those with these ascending numbers."""
        return pa.concat_tables(list(self.batches(selection, rows)))

    def batches(self, selection: Selection | None, rows: Any = None) -> Iterator[Any]:
        """The same as at least one table, each of a bounded size. None is every column."""
        with self._open() as file:
            schema, keys = file.schema_arrow, self._keys()
            keys = {name: key for name, key in keys.items() if name not in schema.names}
            paths = None
            if selection is not None:
                keys = {name: key for name, key in keys.items() if name in selection.names}
                paths = _paths(schema, selection, keys)
            for table in _tables(file, paths, rows):
                count = table.num_rows
                for name, key in keys.items():
                    column = pa.repeat(pa.scalar(key, pa.string()), count)
                    table = table.append_column(name, column)
                yield table.replace_schema_metadata(schema.metadata)

    def _keys(self) -> dict[str, str | None]:
        # Not pyarrow's datasets, which would make the id 007 the number 7.
        folders = self.path.relative_to(self.root).parts[:-1]
        pairs = (folder.split("=", 1) for folder in folders if "=" in folder)
        return {name: None if key == _NO_KEY else unquote(key) for name, key in pairs}

    @contextmanager
    def _open(self) -> Iterator[Any]:
        options = {"buffer_size": _BUFFER_BYTES, "pre_buffer": False}
        with blaming(self.path):
            try:
                with pq.ParquetFile(self.path, **options) as file:
                    yield file
            except OSError as error:
                if error.errno:
                    raise
                raise ValueError(f"the parquet data are damaged ({error})") from None


def with_nulls(table: Any, name: str) -> Any:
    """A column as it is stored, with nulls where astropy has masked it."""
    column, mask = decoded(table[name]), mask_name(table.schema, name)
    return pc.if_else(table[mask], pa.scalar(None, column.type), column) if mask else column


def _paths(schema: Any, selection: Selection, keys: dict[str, Any]) -> list[str]:
    """What to ask the file for."""
    stored, paths = stored_names(schema), []
    for name in selection.names:
        if name not in keys:
            paths += stored.get(name, [name])
    nest = selection.nest
    if lacking := {*paths, *filter(None, [nest])} - set(schema.names):
        raise ValueError(f"it has no column {min(lacking)!r}")
    if nest:
        kind = schema.field(nest).type
        record = getattr(kind, "value_type", kind)
        present = [field.name for field in record] if pa.types.is_struct(record) else []
        if lacking := set(selection.fields) - set(present):
            raise ValueError(f"its column {nest!r} has no field {min(lacking)!r}")
        paths += [f"{nest}.{x}" for x in selection.fields] if record is kind else [nest]
    return list(dict.fromkeys(paths))


def _tables(file: Any, paths: list[str] | None, rows: Any) -> Iterator[Any]:
    """Row groups without any of the `rows` are skipped, as is all after the last."""
    metadata, end, is_empty = file.metadata, 0, True
    for index in range(metadata.num_row_groups):
        group = metadata.row_group(index)
        start, end = end, end + group.num_rows
        own = None if rows is None else rows[slice(*np.searchsorted(rows, [start, end]))]
        if start == end or (own is not None and not len(own)):
            continue
        length = max(_VALUES_IN_A_BATCH * group.num_rows // _most_values(group, paths), 1)
        for batch in file.iter_batches(length, [index], paths, use_threads=False):
            table, first, start = pa.Table.from_batches([batch]), start, start + len(batch)
            if own is not None:
                wanted = own[slice(*np.searchsorted(own, [first, start]))] - first
                table = table.take(wanted) if paths else table.slice(0, len(wanted))
            yield table
            is_empty = False
            if own is not None and start > own[-1]:
                break
    if is_empty:
        yield file.read_row_groups([], paths, use_threads=False)


def _most_values(group: Any, paths: list[str] | None) -> int:
    """The values in the fullest of these columns, counting those inside lists."""
    tops = None if paths is None else {path.partition(".")[0] for path in paths}
    counts = (
        chunk.num_values
        for chunk in map(group.column, range(group.num_columns))
        if tops is None or chunk.path_in_schema.partition(".")[0] in tops
    )
    return int(max([group.num_rows, *counts]))
