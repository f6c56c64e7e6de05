"""Read objects from a set of Parquet files, a few at a time."""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
from astropy.table import Table

from .._io.archives.extraction import bands_of
from .._io.formats.arrow import as_table, decoded, written_by_astropy
from .._io.formats.reading import PARQUET_SUFFIXES, blaming
from .runs import RECORD

_FOOTER_BYTES = 2**16


class Partition(NamedTuple):
    """A file, and the folder below which names like ``band=g`` are its columns too."""

    root: Path
    path: Path

    def fingerprint(self) -> list[Any]:
        """What shows that a file has changed: its footer describes all of its columns."""
        size = self.path.stat().st_size
        with self.path.open("rb") as file:
            file.seek(max(size - _FOOTER_BYTES, 0))
            digest = hashlib.sha256(file.read()).hexdigest()[:16]
        return [self.path.relative_to(self.root).as_posix(), size, digest]

    def head(self, n_rows: int = 0) -> Table:
        """The first rows, with any units that astropy wrote."""
        with blaming(self.path):
            dataset = self._dataset()
            table = as_table(dataset.head(n_rows, use_threads=False))
        if written_by_astropy(dataset.schema):
            for column in Table.read(
                self.path, format="parquet", schema_only=True
            ).itercols():
                if getattr(column, "unit", None) and column.info.name in table.colnames:
                    table[column.info.name].unit = column.unit
        return table

    def ids(self, id_column: str) -> Any:
        """The ids, in order of first appearance."""
        return pc.unique(self.read([id_column])[0]).drop_null()

    def read(self, columns: list[str], among: Any = None) -> Any:
        """Columns, of all the rows or of those whose first column is `among` these."""
        with blaming(self.path):
            dataset = self._dataset()
            if lacking := set(columns) - set(dataset.schema.names):
                raise ValueError(f"it has no column {min(lacking)!r}")
            rows = None
            if among is not None:
                # The range lets whole row groups be skipped.
                ids, span = ds.field(columns[0]), pc.min_max(among)
                rows = (ids >= span["min"]) & (ids <= span["max"]) & ids.isin(among)
            table = dataset.to_table(columns, rows, use_threads=False)
        return pa.table([decoded(column) for column in table.columns], names=columns)

    def _dataset(self) -> Any:
        # Folders' values stay text, or one file's 007 would be a number and another's not.
        folders = self.path.relative_to(self.root).parts[:-1]
        names = [folder.split("=")[0] for folder in folders if "=" in folder]
        own = ds.dataset(str(self.path), format="parquet").schema.names
        keys = pa.schema([(name, pa.string()) for name in names if name not in own])
        hive = ds.partitioning(keys, flavor="hive") if len(keys) else None
        options = {"partitioning": hive, "partition_base_dir": str(self.root)}
        return ds.dataset(str(self.path), format="parquet", **options)


class Summary(NamedTuple):
    """What planning needs to know of a file."""

    n_objects: int
    first: Any  # the least and greatest ids
    last: Any
    n_missing: int  # rows without an id
    bands: list[str]


def find_partitions(source: Path) -> list[Partition]:
    if source.is_file():
        return [Partition(source.parent, source)]
    if not source.is_dir():
        raise FileNotFoundError(f"{source} does not exist")
    paths = [
        path
        for path in sorted(source.rglob("*"))
        if path.suffix.lower() in PARQUET_SUFFIXES
        and path.is_file()
        and not (path.parent / RECORD).exists()
        and not any(part.startswith((".", "_")) for part in path.relative_to(source).parts)
    ]
    if not paths:
        raise ValueError(f"the folder {source} holds no Parquet files (*.parquet)")
    return [Partition(source, path) for path in paths]


def summarize(id_column: str, band_column: str | None, partition: Partition) -> Summary:
    (ids,) = partition.read([id_column]).columns
    span, bands = pc.min_max(ids).as_py(), [""]
    if band_column:
        labels = pa.table({band_column: pc.unique(partition.read([band_column])[0])})
        bands = bands_of(as_table(labels), band_column).tolist()
    count = pc.count_distinct(ids).as_py()
    return Summary(count, span["min"], span["max"], ids.null_count, bands)
