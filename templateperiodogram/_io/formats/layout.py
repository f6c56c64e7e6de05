"""Work out from the start of a text file where its table is, and what its columns are."""

import re
from collections import Counter, deque
from collections.abc import Callable
from itertools import islice, takewhile
from typing import NamedTuple

from .cells import decimal_mark, is_value, is_word
from .lines import (
    Line,
    NoNumbersError,
    delimiter_of,
    is_comment,
    numbered,
    split,
    trimmed,
    uncommented,
)

#: Says whether a name is one that a header is likely to hold.
Recognizer = Callable[[str], bool]

_SAMPLE_LINES = 1000
_DELIMITER_LINES = 60
_MAX_COLUMNS = 2000
_REMARKS = re.compile(r"(comment|note|remark)s?", re.IGNORECASE)


class Layout(NamedTuple):
    delimiter: str
    start: int  # the number of the first line of data
    names: list[str]  # empty without a header
    units: list[str]  # empty without a line of units below the header
    width: int
    padding: int  # the blank cells that end a usual row
    least: int  # the cells that a row needs; later ones are often blank, or are words
    remarks: int | None  # the column of free text, which may hold the delimiter
    decimal_mark: str
    preamble: list[str]  # the lines above the data, other than the header

    def fit(self, cells: list[str]) -> list[str] | None:
        """A row with one cell for each column, or None if they cannot be matched."""
        if len(cells) < self.width:
            blanks = self.width - len(cells)
            return cells + [""] * blanks if len(cells) >= self.least else None
        surplus = len(cells) - self.width - self.padding
        if surplus > 0 and self.remarks is not None:
            end = self.remarks + 1 + surplus
            remark = cells[self.remarks : end]
            # Numbers have more likely spilled from earlier cells, by decimal commas.
            if remark[0] and not is_value(remark[0]):
                cells = [*cells[: self.remarks], " ".join(remark), *cells[end:]]
        return None if any(cells[self.width :]) else cells[: self.width]

    def names_in(self, line: str) -> list[str]:
        """The names in a line, if it could be a header of this table."""
        return _names(line, self.delimiter, range(self.width, self.width + 1))


def find_layout(
    text: str, known: Recognizer, skipped: Callable[[str], bool] = is_comment
) -> Layout:
    body = list(islice((x for x in numbered(text) if not skipped(x[1])), _SAMPLE_LINES))
    step = max(len(body) // _DELIMITER_LINES, 1)
    delimiter = delimiter_of([line for _, line in body[::step]])
    rows = [split(line, delimiter) for _, line in body]
    first = _first_row(rows, known)
    start, rows = body[first][0], rows[first:]
    usual = Counter(map(len, rows)).most_common(1)[0][0]
    whole = [cells for cells in rows if len(cells) == usual]
    used = max(len(trimmed(cells)) for cells in whole)
    if used > _MAX_COLUMNS:
        raise ValueError(f"line {start} has more than the limit of {_MAX_COLUMNS:,} fields")
    least = max(_last_usual_value(whole) + 1, used // 2)

    above = list(deque(takewhile(lambda x: x[0] < start, numbered(text)), _SAMPLE_LINES))
    header, names = _header(above, delimiter, range(used, usual + 1), known, whole[0])
    width, units = len(names) or used, []
    for number, line in reversed(above):
        cells = split(line, delimiter)
        if number <= header or skipped(line):
            continue
        if is_value(cells[0]) and (names or sum(map(is_value, cells)) > width / 2):
            start = number  # It is an odd or damaged row, and no title.
        elif names and len(cells) == width and not _are_settings(cells):
            units = [cell.strip("()[]-") for cell in cells]
    remarks = next((i for i, name in enumerate(names) if _REMARKS.fullmatch(name)), None)
    mark = decimal_mark([cell for cells in rows[:200] for cell in cells])
    padding = max(usual - max(width, used), 0)
    preamble = [line for number, line in above if number != header and number < start]
    return Layout(
        delimiter, start, names, units, width, padding, least, remarks, mark, preamble
    )


def _first_row(rows: list[list[str]], known: Recognizer) -> int:
    """Where the data start, below any titles and header."""
    patterns = [tuple(i for i, c in enumerate(r) if is_value(c)) for r in rows]
    tally = Counter(pattern for pattern in patterns if pattern)
    if not tally:
        raise NoNumbersError("the file holds no rows of numbers, from line 1 on")
    usual = max(tally, key=lambda pattern: (tally[pattern], len(pattern)))
    first = patterns.index(usual)
    for index in range(1, first):  # The first of several joined files may be the odd one.
        headed = not patterns[index - 1] and sum(map(known, rows[index - 1])) > 1
        if headed and len(patterns[index]) > 1 and len(rows[index]) == len(rows[first]):
            return index
    # Rows above that one are data too, if most of their cells are values or missing.
    for index in range(first - 1, -1, -1):
        cells = [rows[index][i] for i in usual if i < len(rows[index])]
        values = sum(map(is_value, cells))
        words = sum(map(is_word, cells))
        if values == 0 or (values <= words and values < 2):
            break
        first = index
    return first


def _last_usual_value(rows: list[list[str]]) -> int:
    for index in reversed(range(len(rows[0]))):
        if sum(is_value(cells[index]) for cells in rows) > len(rows) / 2:
            return index
    return 0


def _header(
    above: list[Line], delimiter: str, widths: range, known: Recognizer, row: list[str]
) -> tuple[int, list[str]]:
    """The number of the line above the data that best names its columns, and the names."""
    best: tuple[int, list[str]] = (0, [])
    most = -1
    for number, line in reversed(above):
        plain = not is_comment(line)
        if not row[0].isdecimal():  # Otherwise a second mark may name the rows' numbers.
            line = re.sub(r"^\s*#(\s+#+)+\s", "# ", line)
        own = trimmed(split(uncommented(line), delimiter))
        if _are_settings(own):
            continue
        names = _names(line, delimiter, widths)
        if not names and sum(map(known, own)) >= 2:
            names = _reconciled(own, row, delimiter)
            if not names and plain and not best[1]:
                raise ValueError(
                    f"the header in line {number} names {len(own)} columns, "
                    f"but the rows have {widths[0]}"
                )
        count = sum(map(known, names))
        # A comment or a title can have the right number of words by chance.
        sure = plain and ((names == own and delimiter != " ") or number == above[-1][0])
        # As in "# BJD V V_err".
        sure |= bool(names) and "jd" in names[0].lower() and number == above[-1][0]
        if names and count > most and (sure or count >= 2):
            best, most = (number, names), count
    return best


def _are_settings(cells: list[str]) -> bool:
    """As in ``Aperture: 2, Filter: V``."""
    return sum(cell.endswith(":") or ": " in cell for cell in cells) >= max(
        len(cells) / 3, 2
    )


def _names(line: str, delimiter: str, widths: range) -> list[str]:
    """A header need not have the delimiter of its rows."""
    for separator in (delimiter, ",", " "):
        cells = trimmed(split(uncommented(line), separator))
        if len(cells) in widths:
            return [cell.rstrip(",") for cell in cells]
    return []


def _reconciled(names: list[str], row: list[str], delimiter: str) -> list[str]:
    """The names for a row of another length, if the difference can be explained."""
    stamps = [i for i, cell in enumerate(row) if ":" in cell and " " in cell]
    if delimiter == " " and stamps and len(names) == len(row) + 1:
        return names[: stamps[0] + 1] + names[stamps[0] + 2 :]  # Date and clock are one.
    if any(map(_REMARKS.fullmatch, names)) and len(names) <= len(row) + 1:
        return names if len(names) < len(row) or _REMARKS.fullmatch(names[-1]) else []
    return []
