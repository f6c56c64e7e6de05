"""Open a table in any supported format, judged by its content."""

import gzip
import io
import os
import re
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from astropy.io import fits
from astropy.table import Column, Table

from . import budget
from .aavso import with_aavso_names
from .alcdef import is_alcdef, read_alcdef
from .cells import CLOCK
from .layout import Recognizer
from .lines import NoNumbersError, decode, is_remark, numbered
from .missions import mission_formats, with_plain_times
from .packed import unpacked
from .text import parse

PathLike: TypeAlias = str | os.PathLike[str]

#: The largest files that are read, in bytes after decompression.
MAX_BINARY_BYTES = 2_000_000_000
MAX_TEXT_BYTES = 250_000_000

PARQUET_SUFFIXES = (".parquet", ".parq", ".pq")
_ZIP = b"PK\x03\x04"
_BINARY_FORMATS = {b"SIMPLE  =": "fits", b"PAR1": "parquet"}


@contextmanager
def blaming(path: PathLike) -> Iterator[None]:
    """Put the file's name in front of the message of any ValueError."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def read_table(
    path: PathLike,
    known: Recognizer,
    *,
    tolerant: bool = False,
    is_id: Recognizer | None = None,
) -> Table:
    """Read a table. `known` recognizes the names that its header may hold.

    If `tolerant`, a few ragged rows of plain text are left out, and not refused. If the
    first column `is_id`, a row that begins like ``#12`` is no comment.
    """
    data, stored = _contents(Path(path).expanduser())
    if data.startswith(_ZIP):
        data = unpacked(data, MAX_TEXT_BYTES)
    if not re.search(rb"format: b[kt]jd", data[:200_000] + data[-200_000:]):
        return _table(data, stored, known, tolerant, is_id)
    with mission_formats():
        return with_plain_times(_table(data, stored, known, tolerant, is_id))


def _table(
    data: bytes, stored: int, known: Recognizer, tolerant: bool, is_id: Recognizer | None
) -> Table:
    if not data or data.isspace():
        raise NoNumbersError("the file is empty")
    if binary := _binary_format(data):
        with _parsing(binary):
            return _read_fits(data) if binary == "fits" else _read_parquet(data, stored)
    if data.startswith((_ZIP, b"\x1f\x8b", b"\xd0\xcf\x11\xe0")):
        raise ValueError(
            "the file is an old spreadsheet or is packed twice: save it as CSV"
        )

    text, encoding = decode(data)
    table = _text_table(text, stored, known, tolerant, is_id)
    if not encoding.startswith("utf"):
        table.meta["guessed_encoding"] = encoding
    return table


def _text_table(
    text: str, stored: int, known: Recognizer, tolerant: bool, is_id: Recognizer | None
) -> Table:
    budget.check_rows(text.count("\n"), stored)
    start = text[:5000].lstrip()
    if start.startswith("<") and not start[1:2].isdigit():
        if "<VOTABLE" not in start.upper():
            raise NoNumbersError("line 1 starts a web page or XML, and not a table")
        return _read_votable(text, stored)
    if start.startswith("# %ECSV"):
        return _read_lines(_with_quoted_ids(text, is_id), "ecsv", stored)
    if is_alcdef(text):
        return read_alcdef(text)
    header = next((line for _, line in numbered(text) if not line.startswith("\\")), "")
    last = text.rstrip("\n").rpartition("\n")[2]
    if header.startswith("|") and not last.startswith("|"):
        if not text.endswith("\n") and len(last) < len(header.rstrip()) - 1:
            number = text.count("\n") + 1
            raise ValueError(
                f"line {number} is shorter than the header: it looks cut short"
            )
        return _read_lines(text, "ipac", stored)
    return parse(with_aavso_names(text), known, tolerant=tolerant, is_id=is_id)


def _binary_format(data: bytes) -> str | None:
    return next((f for magic, f in _BINARY_FORMATS.items() if data.startswith(magic)), None)


def _contents(path: Path) -> tuple[bytes, int]:
    """The file's bytes, unzipped, and the size in which they were stored."""
    with path.open("rb") as file:
        zipped = file.peek(2).startswith(b"\x1f\x8b")
        stream = gzip.GzipFile(fileobj=file) if zipped else file
        try:
            head = stream.read(16)
            limit = MAX_BINARY_BYTES if _binary_format(head) else MAX_TEXT_BYTES
            size = stored = path.stat().st_size
            if zipped and path.is_file():
                size = max(size, _unzipped_size(path))
            if size <= limit:
                most = min(limit, budget.most_unzipped(stored)) if stored else limit
                data = head + stream.read(most if zipped else -1)
                if len(data) <= limit:
                    budget.check_unzipped(len(data), stored or len(data) + 1)
                    return data, stored or len(data)  # A pipe has no size.
        except (EOFError, gzip.BadGzipFile, zlib.error):
            raise ValueError("the gzip data are damaged or cut short") from None
    doubt = ", or its gzip data are cut short" if zipped else ""
    raise ValueError(
        f"the file is larger than the limit of {limit / 1e6:,.0f} MB{doubt}; "
        "a folder of Parquet files can be any size"
    )


def _unzipped_size(path: Path) -> int:
    """The size that a gzip file declares, if its data could expand that far.

    The module gzip tells it only by unpacking, which is too slow for a refusal.
    """
    with path.open("rb") as file:
        packed = file.seek(max(path.stat().st_size - 4, 0))
        declared = int.from_bytes(file.read(4), "little")
    return declared if declared <= 1100 * packed and packed > 200_000 else 0


def _read_fits(data: bytes) -> Table:
    """The first table, with the primary header too, which often names the telescope."""
    parts = fits.open(io.BytesIO(data))
    table = Table.read(parts, format="fits")
    for keyword, value in parts[0].header.items():
        table.meta.setdefault(keyword, value)
    # A column's own time scale and place overrule the header's (FITS 4.0, section 9.2).
    for column in next(part.columns for part in parts if hasattr(part, "columns")):
        if column.name in table.colnames and isinstance(table[column.name], Column):
            own = column.coord_type, column.time_ref_pos
            table[column.name].meta[CLOCK] = " ".join(filter(None, own))
    return table


def _read_parquet(data: bytes, stored: int) -> Table:
    from .arrow import in_memory, read_parquet

    budget.check_parquet(file := in_memory(data), stored)
    return read_parquet(file)


def _read_votable(text: str, stored: int) -> Table:
    from astropy.io import votable

    budget.check_votable(text, stored)
    # It is now UTF-8, whatever it says. A wrong count of rows would size the table.
    xml = re.sub(r"\bnrows=[\"']\d*[\"']", "", text)
    with _parsing("votable"):
        source = io.BytesIO(xml[xml.upper().index("<VOTABLE") :].encode())
        file = votable.parse(source, table_number=0)
        first = file.get_first_table()
        table = first.to_table(use_names_over_ids=True)
    systems = {system.ID: system for system in file.iter_timesys()}
    for field, column in zip(first.fields, table.itercols(), strict=True):
        if system := systems.get(field.ref):
            origin = str(system.timeorigin).replace("MJD-origin", "MJD")
            column.meta[CLOCK] = f"{origin} {system.timescale} {system.refposition}"
    return table


def _with_quoted_ids(ecsv: str, is_id: Recognizer | None) -> str:
    """Astropy writes an id like ``#12`` without quotes, and reads its row as a comment."""
    header = re.search(r'^(?:"([^"\n]*)"|([^#\s,][^\s,]*))([ ,])', ecsv, re.MULTILINE)
    if not (header and is_id and is_id(header[1] or header[2])):
        return ecsv

    def quoted(row: re.Match[str]) -> str:
        first, delimiter, rest = row[0].partition(header[3])
        return row[0] if is_remark(row[0]) else f'"{first}"{delimiter}{rest}'

    rows = re.sub("^#.*", quoted, ecsv[header.start() :], flags=re.MULTILINE)
    return ecsv[: header.start()] + rows


def _read_lines(text: str, format: str, stored: int) -> Table:
    lines = [line for line in enumerate(text.split("\n"), 1) if line[1].strip()]
    budget.check_lines(lines, stored)
    with _parsing(format):
        return Table.read([line for _, line in lines], format=f"ascii.{format}")


@contextmanager
def _parsing(format: str) -> Iterator[None]:
    """Give other packages' errors one form."""
    try:
        # Archives' files break many small rules, about which users can do nothing.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.filterwarnings("error", message=".*truncated.*")
            yield
    except budget.OverBudgetError:
        raise
    except ImportError:
        raise ValueError(f"reading {format} needs pyarrow: pip install pyarrow") from None
    except MemoryError:
        raise ValueError(f"the {format} data do not fit in the memory") from None
    except Exception as error:  # Each parser has exceptions of its own.
        reason = " ".join(str(error).split())
        raise ValueError(
            f"the {format} data are damaged or cut short ({reason[:150]})"
        ) from None
