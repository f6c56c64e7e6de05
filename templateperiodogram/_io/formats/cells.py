"""Read numbers and dates from the text of a table's cells."""

import re
from typing import Any, TypeAlias

import numpy as np
from astropy.time import Time

from ..._data.parsing import Floats, as_numbers, unmask

#: Where to note, by row, the cells that cannot be read. With None, they raise.
Faults: TypeAlias = dict[int, str] | None

MISSING = {
    "",
    "-",
    "--",
    "---",
    "...",
    "?",
    "nan",
    "na",
    "n/a",
    "#n/a",
    "null",
    "none",
    "<na>",
}
ISO_DATE = re.compile(
    r"\d{4}-\d\d-\d\d([T ]\d\d?:\d\d(:\d\d([.,]\d+)?)?(Z|[+-]\d\d:?\d\d)?)?"
)

_NUMBER = re.compile(r"[<>]?[+-]?(\d[\d.,' ]*|[.,]\d+)([eEdD][+-]?\d+)?")
_OTHER_DATE = re.compile(r"\d{1,4}[./-]\d\d?[./-]\d{1,4}([T ]\d.*)?")


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a date, and so not like a name."""
    if _NUMBER.fullmatch(cell):
        return _ungrouped(cell, ".") is not None or _ungrouped(cell, ",") is not None
    return bool(_OTHER_DATE.fullmatch(cell))


def is_word(cell: str) -> bool:
    return not is_value(cell) and cell.lower() not in MISSING


def decimal_mark(cells: list[str]) -> str:
    """The decimal mark that most of the numbers use."""
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    lead = [np.sign(cell.rfind(",") - cell.rfind(".")) for cell in numbers]
    return "," if sum(lead) > 0 else "."


def _ungrouped(cell: str, decimal: str) -> str | None:
    """A number in Python's spelling, or None if it cannot have this decimal mark."""
    whole, mark, rest = cell.partition(decimal)
    if re.search(r"[.,' ]", rest):
        return None
    if re.search(r"[.,' ]", whole):
        if not re.fullmatch(r"[<>]?[+-]?[1-9]\d{0,2}([.,' ]\d{3})+", whole):
            return None
        whole = re.sub(r"[.,' ]", "", whole)
    return (whole + "." * len(mark) + rest).lower().replace("d", "e")


def _number(cell: str, decimal: str) -> float:
    if cell.lower() in MISSING or cell.startswith(("<", ">")):
        return np.nan
    if not _NUMBER.fullmatch(cell):
        if cell.lower().lstrip("+-") in ("inf", "infinity", "nan"):
            return np.nan
        raise ValueError("is not a number")
    other = "." if decimal == "," else ","
    usual, foreign = _ungrouped(cell, decimal), _ungrouped(cell, other)
    if other in cell and usual and foreign:
        raise ValueError(f"is ambiguous, since the file's decimal mark is '{decimal}'")
    if text := usual or foreign:
        return float(text)
    raise ValueError("is not a number")


def is_text(column: Any) -> bool:
    return getattr(getattr(column, "dtype", None), "kind", "") in ("U", "S", "O")


def texts(column: Any) -> Any:
    """A column as stripped strings, with empty ones where it is masked."""
    values = np.asarray(column)
    if values.dtype == object and any(np.ndim(value) for value in values[:10]):
        raise ValueError(
            f"column {column.info.name!r} has a list in each row: give one row for each "
            "measurement, or see the manual on nested light curves"
        )
    if values.dtype.kind == "S":
        values = np.char.decode(values, "utf-8", "replace")
    return np.where(np.ma.getmaskarray(column), "", np.char.strip(values.astype(str)))


def count_filled(column: Any) -> int:
    if is_text(column):
        return int((~np.isin(np.char.lower(texts(column)), list(MISSING))).sum())
    values, masked = unmask(column)
    return int((~masked & (values == values)).sum())


def numbers(table: Any, name: str, faults: Faults = None) -> Floats:
    """A column as numbers, with NaN for missing values and limits such as ``>19``."""
    column = table[name]
    if not is_text(column):
        found = as_numbers(column, f"column {name!r}")
        if found.values.ndim != 1:
            raise ValueError(f"column {name!r} has more than one value in each row")
        return np.where(found.masked, np.nan, found.values)

    cells, decimal = texts(column), table.meta.get("decimal_mark", ".")
    if decimal == "." and not (np.char.find(cells, "_") >= 0).any():
        try:
            return np.where(cells == "", "nan", cells).astype(float)
        except ValueError:
            pass
    values = np.empty(len(cells))
    for row, cell in enumerate(cells.tolist()):
        try:
            values[row] = _number(cell, decimal)
        except ValueError as error:
            fault = f"{_place(table, name, row)}: {cell[:40]!r} {error}"
            if faults is None:
                raise ValueError(fault) from None
            values[row], faults[row] = np.nan, fault
    return values


def holds_dates(column: Any) -> bool:
    return is_text(column) and any(map(_OTHER_DATE.fullmatch, texts(column[:100])))


def dates(table: Any, name: str) -> Floats:
    """A column of ISO dates as MJD, with NaN for missing values."""
    cells = texts(table[name]).tolist()
    rows, stamps, zones = [], [], []
    for row, cell in enumerate(cells):
        if cell.lower() in MISSING:
            continue
        if not (match := ISO_DATE.fullmatch(cell)):
            raise ValueError(
                f"{_place(table, name, row)}: {cell[:40]!r} is not an ISO date; other "
                "forms are ambiguous, so write it as 2024-01-31T23:59:59"
            )
        zone = match[4] or ""
        hours = int(zone[1:3]) + int(zone[-2:]) / 60 if len(zone) > 1 else 0
        rows.append(row)
        stamps.append(cell.removesuffix(zone).replace(" ", "T").replace(",", "."))
        zones.append(-hours if zone.startswith("-") else hours)
    values = np.full(len(cells), np.nan)
    try:
        # TAI only counts the calendar's days, with no table of leap seconds.
        values[rows] = Time(stamps, format="isot", scale="tai").mjd - np.array(zones) / 24
    except ValueError:
        raise ValueError(f"column {name!r} holds a date that does not exist") from None
    return values


def _place(table: Any, name: str, row: int) -> str:
    lines = table.meta.get("line_numbers")
    return f"{f'row {row + 1}' if lines is None else f'line {lines[row]}'}, column {name!r}"
