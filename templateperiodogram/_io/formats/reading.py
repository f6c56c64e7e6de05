"""Open a table in any supported format, judged by its content."""

import gzip
import io
import os
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from astropy.table import Table

from .text import Recognizer, decode, parse

PathLike: TypeAlias = str | os.PathLike[str]

#: The largest files that are read, in bytes after decompression.
MAX_BINARY_BYTES = 2_000_000_000
MAX_TEXT_BYTES = 250_000_000

PARQUET_SUFFIXES = (".parquet", ".parq", ".pq")
_BINARY_FORMATS = {b"SIMPLE  =": "fits", b"PAR1": "parquet"}


@contextmanager
def blaming(path: PathLike) -> Iterator[None]:
    """Put the file's name in front of the message of any ValueError."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def read_table(path: PathLike, known: Recognizer) -> Table:
    """Read a table. `known` recognizes the names that its header may hold."""
    data = _contents(Path(path).expanduser())
    if not data.strip():
        raise ValueError("the file is empty")
    if binary := _binary_format(data):
        return _read_by_astropy(io.BytesIO(data), binary)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("the file is a spreadsheet or a zip archive: save it as CSV")

    text = decode(data)
    start = text[:5000].lstrip()
    if start.startswith("<") and not start[1:2].isdigit():
        if "<VOTABLE" not in start.upper():
            raise ValueError("the file is a web page or XML, and not a table")
        xml = text[text.upper().index("<VOTABLE") :]  # It is now UTF-8, whatever it says.
        return _read_by_astropy(io.BytesIO(xml.encode()), "votable")
    lines = [line for line in text.split("\n") if line.strip()]
    if start.startswith("# %ECSV"):
        return _read_by_astropy(lines, "ascii.ecsv")
    header = next((line for line in lines if not line.startswith("\\")), "")
    if header.startswith("|") and not lines[-1].startswith("|"):
        if not text.endswith("\n") and len(lines[-1]) < len(header.rstrip()) - 1:
            raise ValueError("the last row is shorter than the header: it looks cut short")
        return _read_by_astropy(lines, "ascii.ipac")
    return parse(text, known)


def _binary_format(data: bytes) -> str | None:
    return next((f for magic, f in _BINARY_FORMATS.items() if data.startswith(magic)), None)


def _contents(path: Path) -> bytes:
    with path.open("rb") as file:
        zipped = file.peek(2).startswith(b"\x1f\x8b")
        stream = gzip.GzipFile(fileobj=file) if zipped else file
        try:
            head = stream.read(16)
            limit = MAX_BINARY_BYTES if _binary_format(head) else MAX_TEXT_BYTES
            size = path.stat().st_size
            if zipped and path.is_file():
                size = max(size, _unzipped_size(path))
            if size <= limit:
                data = head + stream.read(limit if zipped else -1)
                if len(data) <= limit:
                    return data
        except (EOFError, gzip.BadGzipFile, zlib.error):
            raise ValueError("the gzip data are damaged or cut short") from None
    doubt = ", or its gzip data are cut short" if zipped else ""
    raise ValueError(
        f"the file is larger than the limit of {limit / 1e6:,.0f} MB{doubt}; "
        "a folder of Parquet files can be any size"
    )


def _unzipped_size(path: Path) -> int:
    """The size that a gzip file declares, if its data could expand that far."""
    with path.open("rb") as file:
        packed = file.seek(max(path.stat().st_size - 4, 0))
        declared = int.from_bytes(file.read(4), "little")
    return declared if declared <= 1100 * packed and packed > 200_000 else 0


def _read_by_astropy(source: object, format: str) -> Table:
    name = format.removeprefix("ascii.")
    try:
        # Archives' files break many small rules, about which users can do nothing.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.filterwarnings("error", message=".*truncated.*")
            if format == "parquet":
                from .arrow import read_parquet

                return read_parquet(source)
            if format == "votable":
                return Table.read(
                    source, format=format, table_id=0, use_names_over_ids=True
                )
            return Table.read(source, format=format)
    except ImportError:
        raise ValueError(f"reading {name} needs pyarrow: pip install pyarrow") from None
    except Exception as error:  # Each parser has exceptions of its own.
        reason = " ".join(str(error).split())[:150]
        raise ValueError(f"the {name} data are damaged or cut short ({reason})") from None
