"""Small files that would fill the memory if they were read in the obvious way."""

import gzip
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from templateperiodogram import read_lightcurve

LONG, ROWS = "x" * 90_000, 3000  # At a fixed width, that is 1 GB.
ECSV = (
    "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: t, datatype: float64}\n"
    "# - {name: mag, datatype: float64}\n# - {name: note, datatype: string}\n"
)
VOTABLE = (
    '<VOTABLE><RESOURCE><TABLE nrows="{}"><FIELD name="t" datatype="double"/>'
    '<FIELD name="mag" datatype="double"/><FIELD name="note" datatype="char" '
    'arraysize="{}"/><DATA><TABLEDATA>{}</TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>'
)
XML_ROW = "<TR><TD>1.5</TD><TD>15</TD><TD>a</TD></TR>"


def outcome(content):
    """The number of rows or the refusal, after checking the memory that it took."""
    Path("star").write_bytes(content if isinstance(content, bytes) else content.encode())
    tracemalloc.start()
    try:
        return f"{len(read_lightcurve('star'))} rows"
    except ValueError as error:
        return str(error)
    finally:
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert peak < 100e6


def rows(cell):
    return "".join(f"{i}.5 15 {LONG if i == 9 else cell}\n" for i in range(ROWS))


@pytest.mark.parametrize(
    ("column", "cell", "kept"),
    [("remark", "a", 3000), ("band", "g", 3000), ("flag", "0", 3000), ("err", "1", 2999)],
)
def test_one_long_cell(column, cell, kept):
    assert outcome(f"t mag {column}\n{rows(cell)}") == f"{kept} rows"


HOSTILE = {
    "ecsv": (f"{ECSV}t mag note\n{rows('a')}", "line 17 is far longer"),
    "declared rows": (VOTABLE.format(10**9, 1, XML_ROW), "^1 rows"),
    "declared size": (VOTABLE.format(ROWS, 90_000, XML_ROW * ROWS), "declares 90,000"),
    "gzip": (gzip.compress(b"1,1\n" * 10**7, 1), "unzip it first"),
    "wide": ("1," * 40_000 + "\n", "line 1 has more than the limit"),
    "long line": ("t,mag\n1.5," + "1" * 200_000, "line 2 is longer than the limit"),
}


@pytest.mark.parametrize("kind", HOSTILE)
def test_files_that_would_expand(kind):
    content, expected = HOSTILE[kind]
    assert re.search(expected, outcome(content))


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (np.ones(2_000_000, "i1"), "it has 2,000,000 rows"),
        ([np.ones(2_000_000, "i1")], "it has 2,000,000 rows"),
        (pa.DictionaryArray.from_arrays([0] * 9000, [LONG]), "repeats long texts"),
    ],
    ids=["rows", "nested", "texts"],
)
def test_parquet_that_would_expand(column, expected):
    pq.write_table(pa.table({"t": column}), "packed", store_schema=False)
    assert expected in outcome(Path("packed").read_bytes())
