"""Write a table of results in the format that its extension names."""

import csv
import io
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from astropy.table import Column, MaskedColumn, Table, represent_mixins_as_columns
from astropy.time import Time

from ..._migrations.versions import release
from .reading import PARQUET_SUFFIXES, PathLike
from .writing import replacing

FORMATS = {".ecsv": "ecsv", ".csv": "csv", ".fits": "fits", ".fit": "fits"}
FORMATS |= dict.fromkeys(PARQUET_SUFFIXES, "parquet")


def format_of(path: PathLike) -> str:
    name = FORMATS.get(Path(path).suffix.lower())
    if name is None:
        raise ValueError(f"{path} must end in one of {', '.join(FORMATS)}")
    if name == "parquet" and not find_spec("pyarrow"):
        raise ImportError("writing Parquet needs pyarrow: pip install pyarrow")
    return name


def write_results(table: Table, path: PathLike) -> None:
    name, table = format_of(path), as_plain(table)
    table.meta["version"] = release()
    with replacing(path) as draft:
        if name == "csv":
            _write_csv(table, draft)
        elif name == "ecsv":
            _write_ecsv(table, draft)
        else:
            (_in_ascii(table) if name == "fits" else table).write(draft, format=name)


def as_plain(table: Table) -> Table:
    """Only numbers and texts, which an input's own columns need not be."""
    table = Table(table)
    for name, column in list(table.columns.items()):
        if isinstance(column, Time):
            table[name] = MaskedColumn(np.asarray(column.isot), mask=column.mask)
        elif isinstance(column, Column) and column.dtype.kind in "mMS":
            table[name] = column.astype(str)
    if table.has_mixin_columns:  # A position becomes two columns.
        table = represent_mixins_as_columns(table, exclude_classes=(MaskedColumn,))
        del table.meta["__serialized_columns__"]
    return table


def _write_csv(table: Table, path: Path) -> None:
    def defused(cell: object) -> object:
        """Text that a spreadsheet would run as a formula gets an apostrophe first."""
        risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if risky else cell

    rows = zip(*(column.tolist() for column in table.itercols()), strict=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        writer.writerows(map(defused, row) for row in (table.colnames, *rows))


def _write_ecsv(table: Table, path: Path) -> None:
    """Astropy's header, over rows whose quotes keep a leading # from being a comment."""
    header = io.StringIO()
    table[:0].write(header, format="ascii.ecsv")
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(header.getvalue())
        writer = csv.writer(
            file, delimiter=" ", quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"
        )
        writer.writerows(
            zip(*(column.tolist() for column in table.itercols()), strict=True)
        )


def _in_ascii(table: Table) -> Table:
    """FITS holds only ASCII, so other characters become escapes like ``\\xe9``."""
    for name in table.colnames:
        if table[name].dtype.kind == "U" and len(table):
            table[name] = np.char.encode(table[name], "ascii", "backslashreplace")
        table.rename_column(name, name.encode("ascii", "backslashreplace").decode())
    return table
