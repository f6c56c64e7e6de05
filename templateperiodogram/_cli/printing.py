"""Tables on the terminal."""

from astropy.table import Table

_FORMATS = {
    **{"frequency": ".8g", "period": ".8g", "epoch": ".5f", "phase": ".4f", "power": ".4f"},
    **dict.fromkeys(("period_error", "amplitude_error", "false_alarm_probability"), ".2g"),
}


def show(table: Table, align: str | None = None) -> None:
    """Print every row and column, with no more digits than a reader wants."""
    table = Table(table)
    for name, column in table.columns.items():
        if column.dtype.kind == "f" and name not in ("id", "file"):
            column.format = _FORMATS.get(name) or _FORMATS.get(
                name.rpartition("_")[0], ".6g"
            )
    lines = table.pformat(max_lines=-1, max_width=-1, align=align)
    print("\n".join(line.rstrip() for line in lines))
