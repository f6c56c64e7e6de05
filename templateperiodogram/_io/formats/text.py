"""Find the table in a text file: its encoding, delimiter, header and rows.

Astropy's guessing can take a title for a header, or a decimal comma for a delimiter,
without complaint. So plain text is split here, and its cells stay text until a
column is asked for.
"""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Callable

import numpy as np
from astropy.table import Table

from .cells import decimal_mark, is_value, is_word

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LOOKALIKES = {"\ufeff": "", "\u200b": "", "\xa0": " ", "\u202f": " ", "\u2212": "-"}
_DELIMITERS = ("\t", ";", "|", ",", " ")
_COMMENT = re.compile(r'\s*"?(#+(?!N/A)|%|//|!|\\)')
_WORD = re.compile(r'"[^"]*"|\d{4}-\d\d-\d\d \d\d?:\d\d\S*|\S+(?: [(\[][^)\]]*[)\]])?')
_SAMPLE_LINES = 60
_MAX_LINE = 100_000

Recognizer = Callable[[str], bool]


def decode(data: bytes) -> str:
    """Text with plain line ends, from UTF-8, -16 or -32, or else Windows-1252."""
    encoding = next((e for mark, e in _MARKS.items() if data.startswith(mark)), None)
    head = data[:400]
    if encoding is None and len(head) > 3:
        for start, unmarked in ((1, "utf-16-le"), (0, "utf-16-be")):
            if head[start::2].count(0) > 0.45 * len(head):
                encoding = unmarked
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise ValueError(f"the {encoding} text is damaged or cut short") from None
        text = data.decode("cp1252", errors="replace")
    text = text.rstrip("\x1a")
    if re.search(r"[\x00-\x08\x0e-\x1f]", text):
        raise ValueError("the file is binary, and not FITS, Parquet or gzip")
    for old, new in (_LOOKALIKES | {"\r\n": "\n", "\r": "\n"}).items():
        text = text.replace(old, new)
    return text


def parse(text: str, known: Recognizer) -> Table:
    """A table of strings. Without a header, its columns are col1, col2, ...

    `known` says whether a name is one that a header is likely to hold.
    """
    lines = [
        (n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')
    ]
    if any(len(line) > _MAX_LINE for _, line in lines):
        raise ValueError(f"a line is longer than the limit of {_MAX_LINE:,} characters")
    body = [(n, line) for n, line in lines if not _COMMENT.match(line)]
    sample = [line for _, line in body[:: max(len(body) // _SAMPLE_LINES, 1)]]
    delimiter = max(_DELIMITERS, key=lambda d: _plausibility(sample, d))
    rows = [(n, _split(line, delimiter)) for n, line in body]
    rows = rows[_first_row([cells for _, cells in rows]) :]

    above = [line for n, line in lines[:1000] if n < rows[0][0]]
    width = Counter(len(cells) for _, cells in rows[:1000]).most_common(1)[0][0]
    used = max(len(_trimmed(cells)) for _, cells in rows[:1000] if len(cells) == width)
    names = _header(above, delimiter, range(used, width + 1), known)
    rows = [row for row in rows if _trimmed(row[1]) != names]  # Files joined end to end.
    notes = 0
    while not any(map(is_value, rows[-1][1])) and _is_note(rows[-1][1]):
        rows.pop()
        notes += 1

    width = len(names) if names else used
    for number, cells in rows:
        if len(cells) < width or any(cells[width:]):
            doubt = ": the file may be cut short" if number == rows[-1][0] else ""
            raise ValueError(
                f"line {number} has {len(cells)} fields where {width} are expected{doubt}"
            )
    columns = [np.array([cells[i] for _, cells in rows]) for i in range(width)]
    if not text.endswith("\n") and not notes and rows[-1][0] == lines[-1][0]:
        _check_last_cell(columns[-1][-200:].tolist(), rows[-1][0])
    return Table(
        columns,
        names=_distinct(names or [""] * width),
        copy=False,
        meta={
            "has_header": bool(names),
            "decimal_mark": decimal_mark([c for _, cells in rows[:200] for c in cells]),
            "line_numbers": np.array([number for number, _ in rows]),
        },
    )


def _split(line: str, delimiter: str) -> list[str]:
    if "#" in line and '"' not in line:
        line = re.split(r"\s#\s", line)[0]
    if delimiter == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    if delimiter == "|":
        line = line.strip().strip("|")
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _is_note(cells: list[str]) -> bool:
    """Whether a row is one piece of text, such as a footer."""
    return len(cells) > 1 or not re.match(r"[+-]?[\d.]", cells[0])


def _plausibility(lines: list[str], delimiter: str) -> tuple[int, int]:
    """How many values a delimiter gives in a typical line, and how evenly."""
    rows = [_split(line, delimiter) for line in lines]
    counts = sorted(sum(map(is_value, cells)) for cells in rows) or [0]
    widths = {len(cells) for cells in rows if sum(map(is_value, cells)) > 1}
    return counts[len(counts) * 2 // 3], -len(widths)


def _first_row(rows: list[list[str]]) -> int:
    """Where the data start, below any titles and header."""
    patterns = [tuple(i for i, c in enumerate(r) if is_value(c)) for r in rows[:1000]]
    tally = Counter(pattern for pattern in patterns if pattern)
    if not tally:
        raise ValueError("the file holds no rows of numbers")
    usual = max(tally, key=lambda pattern: (tally[pattern], len(pattern)))
    first = patterns.index(usual)
    # Rows above that one are data too, if most of their cells are values or missing.
    for index in range(first - 1, -1, -1):
        cells = [rows[index][i] for i in usual if i < len(rows[index])]
        values = sum(map(is_value, cells))
        words = sum(map(is_word, cells))
        if values == 0 or (values <= words and values < 2):
            break
        first = index
    return first


def _header(
    above: list[str], delimiter: str, widths: range, known: Recognizer
) -> list[str]:
    """The line above the data that best names its columns, or no names."""
    best: list[str] = []
    most = -1
    for line in reversed(above):
        comment = _COMMENT.match(line)
        bare = line.replace(comment[1], "", 1) if comment else line
        for separator in (delimiter, " ", ","):
            cells = _trimmed(_split(bare.lstrip(" "), separator))
            count = sum(map(known, cells))
            if len(cells) in widths:
                # A comment or a title can have the right number of words by chance.
                sure = not comment and delimiter == separator != " "
                if count > most and (sure or count >= 2 or _is_last(line, above, comment)):
                    best, most = cells, count
                break
        else:
            cells = _trimmed(_split(bare, delimiter))
            if not comment and not best and sum(map(known, cells)) >= 2:
                raise ValueError(
                    f"the header names {len(cells)} columns, but the rows have {widths[0]}"
                )
    return best


def _is_last(line: str, above: list[str], comment: object) -> bool:
    return not comment and line is above[-1]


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
