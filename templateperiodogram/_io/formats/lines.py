"""Turn bytes into lines, and lines into cells."""

import csv
import math
import re
from collections.abc import Iterator

from charset_normalizer import CharsetMatch, from_bytes

from .cells import is_value

_DELIMITERS = ("\t", ";", "|", ",", " ")
_COMMENT = re.compile(r'\s*"?(#+(?!N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)|%|//|!|\\)')
_STAMP = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4} \d\d?:\d\d\S*(?: [AP]M\b)?"
_WORD = re.compile(rf'"[^"]*"|{_STAMP}|\S+(?: [(\[][^)\]]{{0,40}}[)\]])?')
_ARRAY = re.compile(r"\[[^\[\]]*\]")
_MAX_LINE = 100_000
# What editors and spreadsheets write in the Americas, Europe, Russia, China and Japan.
_ENCODINGS = [
    *("utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32"),
    *("cp1252", "cp1251", "gb18030", "cp932"),
]
_LOOKALIKES = str.maketrans(
    {"\ufeff": "", "\u200b": "", "\xa0": " ", "\u202f": " ", "\u2212": "-", "\r": "\n"}
    | {chr(0xFEE0 + code): chr(code) for code in range(0x21, 0x7F)}  # Asian keyboards
)

Line = tuple[int, str]


class NoNumbersError(ValueError):
    """The file holds no table at all."""


def decode(data: bytes) -> tuple[str, str]:
    """Text with plain line ends, spaces and minus signs, and its encoding."""
    matches = from_bytes(data, cp_isolation=_ENCODINGS, threshold=math.inf)
    best = min(matches, key=_oddness, default=None)
    text = str(best or "\0").replace("\r\n", "\n")
    text = text.translate(_LOOKALIKES).rstrip("\x1a")
    if control := re.search(r"[\x00-\x08\x0e-\x1f]", text):
        line = text.count("\n", 0, control.start()) + 1
        raise ValueError(
            f"the file is damaged or binary (see line {line}), and not FITS or Parquet"
        )
    return text, getattr(best, "encoding", "")


def _oddness(match: CharsetMatch) -> float:
    """Tables have few words. So the best match for a UTF-8 minus sign is Japanese."""
    usual = {"utf_8": 1.0, "cp1252": 0.02} if "\0" not in str(match) else {}
    # Half-width katakana are what other encodings' letters look like in Japanese.
    is_unlikely = bool(re.search("[\uff61-\uff9f]", str(match)))
    return (
        match.chaos
        + is_unlikely
        - max(usual.get(name, 0) for name in match.could_be_from_charset)
    )


def numbered(text: str) -> Iterator[Line]:
    """The lines that are not blank, one at a time, with their numbers."""
    for number, match in enumerate(re.finditer(r"([^\n]*)\n?", text), 1):
        line = match[1]
        if len(line) > _MAX_LINE:
            raise ValueError(
                f"line {number} is longer than the limit of {_MAX_LINE:,} characters"
            )
        if line.strip(' \t,;|"'):
            yield number, line


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def is_remark(line: str) -> bool:
    """Whether a line is a comment, and no row whose first cell is like ``#12``."""
    comment = _COMMENT.match(line)
    if not comment:
        return False
    if line[comment.end() :].startswith(" ") and '"' not in comment[0]:
        return True
    rows = (split(line, delimiter) for delimiter in _DELIMITERS)
    return not any(sum(map(is_value, cells[1:])) >= 2 for cells in rows)


def uncommented(line: str) -> str:
    comment = _COMMENT.match(line)
    return (line.replace(comment[1], "", 1) if comment else line).lstrip(" ")


def split(line: str, delimiter: str) -> list[str]:
    if "#" in line and '"' not in line:
        line = re.split(r"\s#\s", line)[0]
    if delimiter == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    if delimiter == "|" and (framed := re.fullmatch(r"\s*\|(.*)\|\s*", line)):
        line = framed[1]
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def delimiter_of(lines: list[str]) -> str:
    """The delimiter that gives the most values in a typical line, and the most evenly."""
    lines = [_ARRAY.sub("0", line) for line in lines]  # An array has its own commas.

    def plausibility(delimiter: str) -> tuple[int, int]:
        rows = [split(line, delimiter) for line in lines]
        counts = [sum(map(is_value, cells)) for cells in rows]
        widths = {len(cells) for cells, n in zip(rows, counts, strict=True) if n > 1}
        return sorted(counts or [0])[len(counts) * 2 // 3], -len(widths)

    # Those that do not occur all split alike, so the first of them stands for the rest.
    absent = [x for x in _DELIMITERS[:-1] if not any(x in line for line in lines)]
    return max((x for x in _DELIMITERS if x not in absent[1:]), key=plausibility)
