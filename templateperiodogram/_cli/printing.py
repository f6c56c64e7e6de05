"""Tables on the terminal."""

from astropy.table import Table

from .._periodogram.columns import PEAK_COLUMNS, POSTERIOR_COLUMNS

_DIGITS = {column.name: column.digits for column in PEAK_COLUMNS + POSTERIOR_COLUMNS}


def show(table: Table, align: str | None = None) -> None:
    """Print every row and column, with no more digits than a reader wants."""
    table = Table(table)
    for name, column in table.columns.items():
        if column.dtype.kind == "f" and name not in ("id", "file"):
            column.format = _DIGITS.get(name) or _DIGITS.get(name.rpartition("_")[0], ".6g")
    lines = table.pformat(max_lines=-1, max_width=-1, align=align)
    print("\n".join(line.rstrip() for line in lines))
