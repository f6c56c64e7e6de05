"""The search command, for many stars."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Table, vstack

from .._catalog.config import SearchConfig
from .._catalog.executors import Effort
from .._catalog.parquet import search_parquet
from .._catalog.rows import tabulate
from .._catalog.tables import search_all, search_table
from .._data.photometry import Photometry
from .._io.archives.columns import Choices, choose, choose_id
from .._io.archives.names import is_known
from .._io.archives.reader import read_file
from .._io.archives.report import plan
from .._io.formats.cells import is_text
from .._io.formats.reading import PARQUET_SUFFIXES, blaming, read_table
from .._io.formats.results import format_of, write_results
from .printing import show
from .star import check_output, note, options_of, template_of


class _File(NamedTuple):
    """A star in a file of its own, which a worker reads."""

    path: Path
    choices: Choices

    def load(self) -> Photometry:
        return read_file(self.path, self.choices).rows


def run(arguments: argparse.Namespace) -> int:
    files, output = arguments.files, arguments.output
    if arguments.plot or arguments.join:
        raise ValueError("--plot and --join are for one star, and this is a catalogue")
    if arguments.scheduler and arguments.workers:
        raise ValueError("give --scheduler or --workers, not both")
    is_parquet = Path(files[0]).suffix.lower() in PARQUET_SUFFIXES
    if any(Path(f).is_dir() for f in files) or (
        is_parquet and output and not Path(output).suffix
    ):
        return _search_folder(arguments)
    if output:
        format_of(output)
        check_output(output, arguments)
    config, choices = SearchConfig.of(template_of(arguments), options_of(arguments))
    with _cluster(arguments.scheduler) as client:
        effort = Effort(client, arguments.workers, progress=sys.stderr.isatty())
        if arguments.id_column:
            table, id_column = _long_table(files, arguments.id_column)
            with blaming(files[0]):
                columns = choose(table, choices)
            note(plan(columns, len(table)))
            results = search_table(table, id_column, columns, config, effort)
        else:
            stars = (_File(Path(name).absolute(), choices) for name in files)
            rows = search_all(stars, len(files), config, effort)
            results = tabulate("file", files, rows, config)
    if output:
        write_results(results, output)
    else:
        show(results)
    return _conclude(list(results["status"]).count("ok"), len(results))


def _search_folder(arguments: argparse.Namespace) -> int:
    if len(arguments.files) > 1 or not arguments.output:
        raise ValueError(
            "a folder is searched as one set of Parquet files, and needs --output FOLDER; "
            "for a file for each star, name them, as in FOLDER/*.csv"
        )
    with _cluster(arguments.scheduler) as client:
        folder = search_parquet(
            arguments.files[0],
            arguments.output,
            template=template_of(arguments),
            id_column=arguments.id_column,
            whole_objects=arguments.whole_objects,
            executor=client,
            n_workers=arguments.workers,
            progress=sys.stderr.isatty(),
            **options_of(arguments),
        )
    from pyarrow import dataset

    results = dataset.dataset(folder)
    return _conclude(
        results.count_rows(dataset.field("status") == "ok"), results.count_rows()
    )


def _long_table(files: list[str], id_column: str) -> tuple[Table, str]:
    """The rows of all the files, since an object may have some in each."""
    tables = []
    for name in files:
        with blaming(name):
            tables.append(read_table(name, is_known, tolerant=True))
            if ragged := tables[-1].meta.get("ragged"):
                note(f"{name}: dropped {len(ragged)} unreadable; {ragged[0]}")
            id_column = choose_id(tables[-1], id_column)
            if _layout(tables[-1]) != _layout(tables[0]):
                raise ValueError(
                    f"its columns or its format differ from those of {files[0]}"
                )
    table = tables[0]
    if len(tables) > 1:
        table = vstack(tables, metadata_conflicts="silent")
        table.meta = {k: v for k, v in tables[0].meta.items() if k != "line_numbers"}
    if "has_header" in table.meta:
        table[id_column] = _as_integers(table[id_column])
    return table, id_column


def _layout(table: Table) -> Any:
    kinds = {
        name: (is_text(c), getattr(c, "unit", None)) for name, c in table.columns.items()
    }
    return kinds, table.meta.get("decimal_mark")


def _as_integers(ids: Any) -> Any:
    """Ids from a text file as integers, unless that would change one, like 007."""
    try:
        integers = np.asarray(ids).astype(np.int64)
    except (ValueError, OverflowError):
        return ids
    return integers if (integers.astype(str) == np.asarray(ids)).all() else ids


def _conclude(n_found: int, n_objects: int) -> int:
    text = f"found a period for {n_found} of {n_objects} objects"
    if n_found < n_objects:
        text += "; the column 'status' says why the rest have none"
    note(text)
    return 0 if n_found else 1


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            '--scheduler needs Dask: pip install "dask[distributed]"'
        ) from None
    with Client(address, timeout=10, set_as_default=False) as client:
        yield client
