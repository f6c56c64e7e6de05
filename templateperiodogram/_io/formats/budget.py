"""Refuse a small file that would fill the memory, before it is parsed.

Each estimate is rough. Real light curves need far less than the budget, which only
files that repeat themselves or declare huge cells can exceed.
"""

import heapq
import math
import re
from collections import Counter
from typing import Any

from .lines import Line

_LEAST_BYTES = 300_000_000
_BYTES_PER_STORED_BYTE = 300
_BYTES_PER_ROW = 200  # on its way to a light curve
_BYTES_PER_UNZIPPED_BYTE = 10
_BYTES_PER_PARSED_CELL = 200  # in astropy's readers of text
_BYTES_PER_PARQUET_VALUE = 30
_LONG_LINES = 100


class OverBudgetError(ValueError):
    pass


def most_unzipped(stored: int) -> int:
    return _budget(stored) // _BYTES_PER_UNZIPPED_BYTE


def check_unzipped(size: int, stored: int) -> None:
    cause = f"it expands more than {size // stored} times, so unzip it first"
    _check(size * _BYTES_PER_UNZIPPED_BYTE, stored, cause)


def check_rows(n_rows: int, stored: int) -> None:
    _check(n_rows * _BYTES_PER_ROW, stored, f"it has {n_rows:,} rows")


def check_lines(lines: list[Line], stored: int) -> None:
    """Astropy gives each cell of a column the size of its longest."""
    usual = sorted((line for _, line in lines), key=len)[len(lines) // 2]
    n_cells = len(lines) * len(re.findall(r"[^\s,]*,|[^\s,]+", usual))
    _check(n_cells * _BYTES_PER_PARSED_CELL, stored, f"it has {n_cells:,} cells")
    rows = (line for line in lines if not line[1].startswith(("#", "\\")))
    longest = heapq.nlargest(_LONG_LINES, rows, key=lambda line: len(line[1]))
    excess = sum(max(len(line) - 4 * len(usual), 0) for _, line in longest)
    if excess:
        cause = f"line {longest[0][0]} is far longer than the rest"
        _check(8 * excess * len(lines), stored, cause)


def check_votable(xml: str, stored: int) -> None:
    """Astropy makes room for the declared size of each cell."""
    shapes = re.findall(r"<FIELD\b[^<>]*\barraysize=[\"']([^\"'<>]*)", xml)
    size = sum(math.prod(map(int, re.findall(r"\d{1,18}", shape))) for shape in shapes)
    n_rows = max(xml.count("<TR"), 1)
    _check(16 * size * n_rows, stored, f"it declares {size:,} values in each row")


def check_parquet(source: Any, stored: int) -> None:
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    metadata = pq.read_metadata(source)
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = [group.column(i) for group in groups for i in range(group.num_columns)]
    counts: Counter[str] = Counter()
    for chunk in chunks:
        counts[chunk.path_in_schema] += chunk.num_values
    check_rows(max(counts.values(), default=0), stored)  # Those of nested arrays too.
    size = 4 * sum(chunk.total_uncompressed_size for chunk in chunks)
    size += counts.total() * _BYTES_PER_PARQUET_VALUE
    _check(size, stored, f"it has {counts.total():,} values")

    # A text that many rows repeat is stored once.
    schema = metadata.schema.to_arrow_schema()
    texts = [
        field.name for field in schema if str(field.type).endswith(("string", "binary"))
    ]
    coded = pq.ParquetFile(source, read_dictionary=texts).read(texts, use_threads=False)
    for name, column in zip(coded.column_names, coded.columns, strict=True):
        for part in column.chunks:
            lengths = pc.binary_length(part.dictionary).take(part.indices)
            size += pc.sum(lengths).as_py() or 0
        _check(size, stored, f"column {name!r} repeats long texts")


def _budget(stored: int) -> int:
    return max(_LEAST_BYTES, _BYTES_PER_STORED_BYTE * stored)


def _check(needed: int, stored: int, cause: str) -> None:
    if needed > _budget(stored):
        raise OverBudgetError(f"the file would need too much memory for its size: {cause}")
