"""Read numbers from the text of a table's cells."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from astropy.utils.masked import Masked

from ..._data.parsing import Floats, as_numbers

#: Keys in the meta of a column. The second holds what its file says of its clock.
OWN_MASK, CLOCK = "has its own mask", "clock"
MISSING = {
    *("", "-", "--", "---", "...", "?", "nan", "nat", "na", "n/a", "#n/a", "<na>"),
    *("null", "none", "untrusted"),  # The last is Gaia Science Alerts'.
}
#: The start of a cell that holds a list of numbers.
ARRAY = re.compile(r"[\[(]\s*([+-]?\.?\d|nan\b|null\b|none\b)", re.IGNORECASE)
#: The day in a date, in figures or with the month's name.
DAY = re.compile(
    r"\d{1,4}[./-]\d\d?[./-]\d{1,4}|\d{8}(?=T\d)"
    r"|\d{1,4}[ ./-]{1,2}[a-z]{3,9}[ .,/-]{1,2}\d{1,4}|[a-z]{3,9}\.? \d\d?,? \d{4}",
    re.IGNORECASE,
)

_DATE = re.compile(rf"({DAY.pattern})(\.\d+|,?[T ]+\d.*)?", re.IGNORECASE)
_NUMBER = re.compile(r"[<>]?[+-]?(\d[\d.,' ]*|[.,]\d+)([eEdD][+-]?\d+)?")
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d*)?")
_MOST_DAMAGE = 0.2  # With more unreadable rows, the table itself has been misunderstood.
_SHORT_TEXT = 40


class Fault(NamedTuple):
    """Why a row cannot be read, and whether that casts doubt on the other rows."""

    message: str
    fatal: bool = False


#: Where to note, by row, the cells that cannot be read. With None, they raise.
Faults: TypeAlias = dict[int, Fault] | None


class _AmbiguousError(ValueError):
    pass


def check_faults(faults: Sequence[Fault], n_rows: int) -> None:
    """Refuse the rows, unless so few are damaged that they can be left out."""
    for fault in faults:
        if fault.fatal or len(faults) > _MOST_DAMAGE * n_rows:
            raise ValueError(fault.message)


def note_fault(faults: Faults, row: int, fault: Fault) -> None:
    if faults is None:
        raise ValueError(fault.message) from None
    faults.setdefault(row, fault)


def place(table: Any, name: str, row: int) -> str:
    lines, rows = (table.meta.get(f"{kind}_numbers") for kind in ("line", "row"))
    if lines is not None:
        return f"line {lines[row]}, column {name!r}"
    return f"row {row + 1 if rows is None else rows[row]}, column {name!r}"


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number, a date or an array, and so not like a name."""
    if _PLAIN_NUMBER.fullmatch(cell):
        return True
    if _NUMBER.fullmatch(cell) and (_ungrouped(cell, ".") or _ungrouped(cell, ",")):
        return True
    return is_date(cell) or bool(ARRAY.match(cell) and re.search(r"[,;\s]\S", cell))


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell))


def is_word(cell: str) -> bool:
    return not is_value(cell) and cell.lower() not in MISSING


def decimal_mark(cells: list[str]) -> str:
    """The decimal mark that most of the numbers use."""
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell) and not is_date(cell)]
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
    cell = cell.removesuffix(":")  # Observers mark an uncertain estimate so.
    if not _NUMBER.fullmatch(cell):
        if cell.lower().lstrip("+-") in ("inf", "infinity", "nan"):
            return np.nan
        raise ValueError("is not a number")
    other = "." if decimal == "," else ","
    usual, foreign = _ungrouped(cell, decimal), _ungrouped(cell, other)
    if other in cell and usual and foreign:
        raise _AmbiguousError(f"is ambiguous, since the file's decimal mark is '{decimal}'")
    if text := usual or foreign:
        return float(text)
    raise ValueError("is not a number")


def is_text(column: Any) -> bool:
    return getattr(getattr(column, "dtype", None), "kind", "") in ("U", "S", "O")


def texts(column: Any) -> Any:
    """A column as an array of stripped strings, with empty ones where it is masked."""
    values, masked = np.asarray(column), np.ma.getmaskarray(column)
    if values.dtype != object:
        if values.dtype.kind == "S":
            values = np.char.decode(values, "utf-8", "replace")
        return np.where(masked, "", np.char.strip(values.astype(str)))
    odd = (value for value in values[:10] if not isinstance(value, str))
    if any(np.ndim(value) or isinstance(value, dict) for value in odd):
        raise ValueError(
            f"column {column.info.name!r} has a list in each row, but no column of times "
            "has: give time_column"
        )
    found = [_text(value) for value in np.where(masked, "", values).tolist()]
    short = max(map(len, found), default=0) <= _SHORT_TEXT
    return np.array(found, str if short else object)


def _text(value: Any) -> str:
    return (
        value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)
    ).strip()


def words(column: Any) -> tuple[list[str], Any]:
    """The distinct cells in lower case, and each row's index into them."""
    distinct, index = np.unique(texts(column), return_inverse=True)
    return [word.lower() for word in distinct.tolist()], index


def hidden(column: Any) -> Any:
    """Which cells someone has masked on purpose. A reader's mask marks only blank ones."""
    is_own = isinstance(column, Masked) or OWN_MASK in (getattr(column, "meta", None) or ())
    return np.asarray(column.mask) if is_own and hasattr(column, "mask") else False


def numbers(table: Any, name: str, faults: Faults = None) -> Floats:
    """A column as numbers, with NaN for missing values and limits such as ``>19``."""
    column = table[name]
    if not is_text(column):
        found = as_numbers(column, f"column {name!r}")
        if found.values.ndim != 1:
            raise ValueError(f"column {name!r} has more than one value in each row")
        return np.where(found.masked, np.nan, found.values)

    cells, decimal = texts(column).tolist(), table.meta.get("decimal_mark", ".")
    if decimal == "." and "_" not in "".join(cells):
        try:
            return np.fromiter((float(cell or "nan") for cell in cells), float, len(cells))
        except ValueError:
            pass
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        try:
            values[row] = _number(cell, decimal)
        except ValueError as error:
            message = f"{place(table, name, row)}: {cell[:40]!r} {error}"
            note_fault(faults, row, Fault(message, isinstance(error, _AmbiguousError)))
    return values
