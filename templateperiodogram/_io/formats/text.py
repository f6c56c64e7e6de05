"""Read the table in a text file.

Astropy's guessing can take a title for a header, or a decimal comma for a delimiter,
without complaint. So plain text is split here, and its cells stay text until a
column is asked for.
"""

import re
from array import array
from collections import Counter
from collections.abc import Iterator

import numpy as np
from astropy.table import Column, Table

from .cells import Fault, check_faults, is_value
from .layout import Layout, Recognizer, find_layout
from .lines import Line, is_comment, is_remark, numbered, split


def parse(
    text: str, known: Recognizer, *, tolerant: bool, is_id: Recognizer | None = None
) -> Table:
    """A table of strings. Without a header, its columns are col1, col2, ...

    If `tolerant`, a few rows of the wrong length are left out, and listed in
    ``meta["ragged"]``. If the first column `is_id`, its cells may begin as comments do.
    """
    led_by_ids = is_id and _led_by_ids(text, known, is_id)
    layout = led_by_ids or find_layout(text, known)
    # Fixed-width arrays would give every cell the size of the longest.
    columns: list[list[str]] = [[] for _ in range(layout.width)]
    distinct: dict[str, str] = {}
    numbers, ragged, previous = array("q"), [], 0
    unended = text.count("\n") + 1  # The number of a last line that has no line end.
    for number, cells, row in _rows(text, layout, known, led_by_ids=bool(led_by_ids)):
        if row is None or (number == unended and len(cells) < previous <= layout.width):
            fields = f"{len(cells)} field{'s' * (len(cells) != 1)}"
            problem = f"line {number} has {fields} where {layout.width} are expected"
            if number == unended and is_value(cells[0]) and len(cells) < layout.width:
                raise ValueError(f"{problem}: the file may be cut short")
            ragged.append(Fault(problem, fatal=not tolerant))
            continue
        numbers.append(number)
        previous = len(cells)
        for column, cell in zip(columns, map(distinct.setdefault, row, row), strict=True):
            column.append(cell)
    check_faults(ragged, len(numbers) + len(ragged))
    if numbers and numbers[-1] == unended:
        _check_last_cell(columns[-1][-200:], unended)

    names = _distinct(layout.names or [""] * layout.width)
    units = layout.units or [""] * layout.width
    return Table(
        [Column(columns.pop(0), dtype=object, unit=unit or None) for unit in units],
        names=names,
        copy=False,
        meta={
            "has_header": bool(layout.names),
            "decimal_mark": layout.decimal_mark,
            "comments": layout.preamble,
            "line_numbers": np.array(numbers),
            "ragged": [fault.message for fault in ragged],
        },
    )


def _led_by_ids(text: str, known: Recognizer, is_id: Recognizer) -> Layout | None:
    try:
        layout = find_layout(text, known, is_remark)
    except ValueError:
        return None
    return layout if is_id((layout.names or ["col1"])[0]) else None


def _rows(
    text: str, layout: Layout, known: Recognizer, *, led_by_ids: bool
) -> Iterator[tuple[int, list[str], list[str] | None]]:
    """Each line of data: its number, its cells, and those by column, or None."""
    order = None
    wordy: list[Line] = []  # Lines with no value are a footer, unless data follow.
    for number, line in numbered(text):
        if number < layout.start:
            continue
        skipped = is_remark(line) if led_by_ids else is_comment(line)
        cells = [] if skipped else split(line, layout.delimiter)
        if any(map(is_value, cells)):
            for earlier, words in wordy:
                yield earlier, split(words, layout.delimiter), None
            wordy.clear()
            row = layout.fit(cells)
            yield number, cells, [row[i] for i in order] if row and order else row
        elif layout.names and _is_header(names := layout.names_in(line), layout, known):
            order = _order(names, layout.names, number)
            wordy.clear()  # They were its title.
        elif cells and re.match(r"[+-]?[\d.]", cells[0]):
            yield number, cells, None
        elif cells:
            wordy.append((number, line))


def _is_header(names: list[str], layout: Layout, known: Recognizer) -> bool:
    """Files that were joined end to end repeat their header."""
    same = sorted(names) == sorted(layout.names)
    return same or sum(map(known, names)) >= max(2, layout.width / 2 + 0.5)


def _order(names: list[str], first: list[str], line: int) -> list[int] | None:
    """Where a later header puts each column of the first, or None if in the same place."""
    names, first = (_distinct([name.lower() for name in each]) for each in (names, first))
    if set(names) != set(first):
        raise ValueError(f"line {line} starts a table with other columns: split the file")
    place = {name: index for index, name in enumerate(names)}
    return None if names == first else [place[name] for name in first]


def _distinct(names: list[str]) -> list[str]:
    """Names for unnamed columns, and a number after each repeated name."""
    seen: Counter[str] = Counter()
    distinct = []
    for index, name in enumerate(names, 1):
        seen[name] += 1
        repeat = f" ({seen[name]})" if seen[name] > 1 else ""
        distinct.append(name + repeat if name else f"col{index}")
    return distinct


def _check_last_cell(cells: list[str], line: int) -> None:
    """Refuse a last number that is shorter than the fixed format of all the others."""
    decimals = [len(re.sub(r"^[^.,]*", "", cell)) for cell in cells]
    fixed = len(cells) > 10 and len(set(decimals[:-1])) == 1
    zeros = any(cell.endswith("0") for cell in cells[:-1])
    if fixed and zeros and is_value(cells[0]) and decimals[-1] < decimals[0]:
        raise ValueError(f"line {line} ends at {cells[-1]!r}: the file looks cut short")
