"""Search a set of Parquet files into a folder of results, in parts that can resume."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._inference.progress import progress_bar
from .._io.archives.columns import Columns, choose, choose_id
from .._io.archives.objects import split, warn_of_missing_ids
from .._io.formats.reading import PathLike
from .._io.formats.writing import replacing
from .._periodogram.doubts import warn
from .config import SearchConfig
from .executors import Effort, completed, workers
from .rows import doubts_of, tabulate
from .runs import Run
from .tables import search_each

if TYPE_CHECKING:
    from .partitions import Partition

_LEAST_PARTS = 50
_MOST_IN_A_PART = 1000
_SAMPLE_ROWS = 10_000  # They show which columns of times are empty.


class _Part(NamedTuple):
    """A slice of one file's objects. Each belongs to the first file that has it."""

    output: Path
    home: "Partition"
    objects: slice
    earlier: list["Partition"]
    later: list["Partition"]


def search_parquet(
    source: PathLike,
    output: PathLike,
    *,
    template: Any = None,
    rank: str | None = None,
    id_column: str | None = None,
    whole_objects: bool = False,
    executor: Any = None,
    n_workers: int | None = None,
    progress: bool = False,
    **options: Any,
) -> Path:
    """Like `search_catalog`, from Parquet to Parquet, and never all in memory.

    Results are written in parts, each whole or not at all. After an interruption, the
    same call does only the parts that are missing. It needs pyarrow.

    Parameters
    ----------
    source : path-like
        A Parquet file, or a folder of them at any depth, with one row for each
        measurement. The workers must see it, and ``output``, at the same path.
    output : path-like
        The folder of results: new, empty, or that of the same search.
    template, rank, id_column, executor, n_workers, progress, **options
        As for `search_catalog`.
    whole_objects : bool, optional
        Whether each object is known to lie in one file. Otherwise its rows are gathered
        from all the files whose ranges of ids overlap, which is slow if thousands do.

    Returns
    -------
    `~pathlib.Path`
        The folder, which `pandas.read_parquet` opens as one table. Times are in days.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from templateperiodogram import search_parquet
    >>> t = np.random.default_rng(0).uniform(0, 100, 90)
    >>> stars = pd.DataFrame({"id": [7, 8] * 45, "mjd": t, "mag": t / 0.61 % 1})
    >>> stars.to_parquet("stars.parquet")
    >>> folder = search_parquet("stars.parquet", "periods", template="rrab")
    >>> pd.read_parquet(folder)["period"].round(2).tolist()
    [0.61, 0.61]
    """
    try:
        from .partitions import find_partitions, summarize
    except ImportError:
        raise ImportError("search_parquet needs pyarrow: pip install pyarrow") from None
    config, choices = SearchConfig.of(template, options | {"rank": rank})
    source, output = (Path(path).expanduser().resolve() for path in (source, output))
    if source.is_relative_to(output):
        raise ValueError("output must not be the folder of the source, or one above it")
    partitions = find_partitions(source)
    sample = partitions[0].head(_SAMPLE_ROWS)
    id_column, columns = choose_id(sample, id_column), choose(sample, choices)
    inputs = [partition.fingerprint() for partition in partitions]
    run = Run(
        output,
        template,
        config,
        id_column,
        choices,
        inputs,
        whole_objects=bool(whole_objects),
    )

    with workers(Effort(executor, n_workers, progress)) as pool:
        found = dict(
            completed(pool, partial(summarize, id_column, columns.band), partitions)
        )
        summaries = [found[i] for i in range(len(partitions))]
        warn_of_missing_ids(sum(each.n_missing for each in summaries), id_column)
        counts = [each.n_objects for each in summaries]
        if not any(counts):
            raise ValueError(f"{source} holds no objects")
        if len({type(each.first) for each in summaries if each.n_objects}) > 1:
            raise ValueError(f"column {id_column!r} differs in type between the files")
        named = {band for each in summaries for band in each.bands} - {""}
        bands = sorted(named.union(columns.own_bands))
        size = run.start(int(np.clip(sum(counts) // _LEAST_PARTS, 1, _MOST_IN_A_PART)))
        total = sum(-(-count // size) for count in counts)
        done = len(list(output.glob("part-*.parquet")))
        parts = _missing_parts(output, partitions, summaries, size, whole=whole_objects)
        work = partial(_search_part, run.config, id_column, columns, bands)
        with progress_bar(total, show=progress) as report:
            report(done)
            told: set[str] = set()
            for count, (_, doubts) in enumerate(completed(pool, work, parts), done + 1):
                warn(sorted(doubts - told))
                told |= doubts
                report(count)
    return output


def _missing_parts(
    output: Path,
    partitions: list["Partition"],
    summaries: list[Any],
    size: int,
    *,
    whole: bool,
) -> Iterator[_Part]:
    for i, (home, own) in enumerate(zip(partitions, summaries, strict=True)):
        near = [
            j
            for j, other in enumerate([] if whole or not own.n_objects else summaries)
            if other.n_objects and other.first <= own.last and own.first <= other.last
        ]
        earlier = [partitions[j] for j in near if j < i]
        later = [partitions[j] for j in near if j > i]
        for k, start in enumerate(range(0, own.n_objects, size)):
            path = output / f"part-{i:06}-{k:06}.parquet"
            if not path.exists():
                yield _Part(path, home, slice(start, start + size), earlier, later)


def _search_part(
    config: SearchConfig, id_column: str, columns: Columns, bands: list[str], part: _Part
) -> set[str]:
    """Write the part, and return its objects' doubts."""
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    from .._io.formats.arrow import as_table

    ids = part.home.ids(id_column)[part.objects]
    for partition in part.earlier:
        if len(ids):
            taken = partition.read([id_column], ids)[0].cast(ids.type)
            ids = ids.filter(pc.invert(pc.is_in(ids, pc.unique(taken))))
    rows = []
    if len(ids):
        names = list(dict.fromkeys([id_column, *columns.names]))
        pieces = [partition.read(names, ids) for partition in (part.home, *part.later)]
        arrow = pa.concat_tables(pieces, promote_options="permissive")
        table, header = as_table(arrow), part.home.head()
        for name in names:
            table[name].unit = header[name].unit
        # Numbers stand in for the ids, which so keep their own type and spelling.
        table[id_column] = pc.index_in(arrow[0].cast(ids.type), ids).to_numpy()
        _, objects = split(table, id_column, columns)
        rows = search_each(config, objects)
    results = tabulate(id_column, np.arange(len(rows)), rows, config, bands)
    values = [ids, *(pa.array(np.asarray(c)) for c in list(results.itercols())[1:])]
    with replacing(part.output) as draft:
        pq.write_table(pa.table(values, names=results.colnames), draft)
    return doubts_of(rows)
