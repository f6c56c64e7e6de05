"""Search each object of a table that is in memory."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from .._data.parsing import as_absolute_time
from .._inference.progress import progress_bar
from .._io.archives.columns import Columns, choose, choose_id
from .._io.archives.objects import split
from .._io.formats.frames import as_astropy
from .._periodogram.doubts import warn
from .config import SearchConfig
from .executors import Effort, completed, workers
from .rows import Row, doubts_of, search_object, tabulate

_MOST_IN_A_JOB = 20
_LEAST_JOBS = 200


def search_catalog(
    table: Any,
    *,
    template: Any = None,
    rank: str | None = None,
    id_column: str | None = None,
    executor: Any = None,
    n_workers: int | None = None,
    progress: bool = False,
    **options: Any,
) -> QTable:
    """Find the best period of each object in a long table of measurements.

    Columns are found, and bad rows dropped, as by `read_lightcurve`. An object with
    several bands gets a multiband search.

    Parameters
    ----------
    table : table
        One row for each measurement, in any order: an astropy, pandas, polars or
        Arrow table, or a dict of columns.
    template : `Template`, `MultibandTemplate`, str, or a sequence of those, optional
        As for `find_period`. By default, every kind of star.
    rank : {"probability", "power"}, optional
        Whether to report the most probable period, or the best fit by least squares.
        The default is ``"probability"`` without a template, and ``"power"`` with one.
    id_column : str, optional
        The column that tells objects apart, if its name is not a usual one.
    executor : `concurrent.futures.Executor` or `distributed.Client`, optional
        What runs the searches. By default, all local cores do.
    n_workers : int, optional
        How many local cores to use. With 1, the search runs in this thread.
    progress : bool, optional
        Whether to show a progress bar.
    **options
        The limits of `TemplatePeriodogram.peaks`, in days if they have no unit; the
        options of `read_lightcurve`; ``mode``, ``band_map`` and
        ``allow_negative_amplitudes``, as for `TemplatePeriodogramMultiband`;
        ``weights``, as for `TemplatePeriodogram.posterior`; and
        ``error_floor``, in magnitudes, which is added to the errors in quadrature.

    Returns
    -------
    `~astropy.table.QTable`
        One row for each object, in order of first appearance: the id, the columns of
        the best peak, ``n_points``, ``status`` and ``reduced_chi2``. The status is
        ``"ok"``, or else the reason why the numbers are NaN. What differs between bands
        has a column for each, such as ``offset_g``. Times are in days, with units if
        the table's times have them.
        Ranking by probability adds ``probability`` and ``kind``, as in `Posterior`.

    Examples
    --------
    >>> import numpy as np
    >>> from astropy.table import Table
    >>> from templateperiodogram import load_templates, search_catalog
    >>> t = np.random.default_rng(0).uniform(0, 100, 32)
    >>> mag = 17 + load_templates("rrab")[0]["r"](t / 0.61)
    >>> table = Table({"id": ["star"] * 30 + ["ghost"] * 2, "mjd": t, "mag": mag})
    >>> for row in search_catalog(table, template="rrab"):
    ...     print(row["id"], f"{row['period']:.3f}", row["status"][:14])
    star 0.610 ok
    ghost nan too few points
    """
    config, choices = SearchConfig.of(template, options | {"rank": rank})
    table = as_astropy(table)
    id_column, columns = choose_id(table, id_column), choose(table, choices)
    effort = Effort(executor=executor, n_workers=n_workers, progress=progress)
    results = search_table(table, id_column, columns, config, effort)
    return _like_the_input(results, table[columns.time])


def search_table(
    table: Table, id_column: str, columns: Columns, config: SearchConfig, effort: Effort
) -> QTable:
    ids, objects = split(table, id_column, columns)
    rows = search_all(objects, len(ids), config, effort)
    return tabulate(id_column, ids, rows, config)


def search_all(
    objects: Iterator[Any], count: int, config: SearchConfig, effort: Effort
) -> list[Row]:
    """The row of each object, which is anything with a ``load`` method."""
    size = int(np.clip(count // _LEAST_JOBS, 1, _MOST_IN_A_JOB))
    jobs = iter(lambda: list(itertools.islice(objects, size)), [])
    results: dict[int, list[Row]] = {}
    with workers(effort) as pool, progress_bar(count, show=effort.progress) as report:
        for index, rows in completed(pool, partial(search_each, config), jobs):
            results[index] = rows
            report(min(len(results) * size, count))
    rows = [row for index in sorted(results) for row in results[index]]
    warn(sorted(doubts_of(rows)), stacklevel=4)
    return rows


def search_each(config: SearchConfig, objects: Any) -> list[Row]:
    return [search_object(config, each.load) for each in objects]


def _like_the_input(results: QTable, time: Any) -> QTable:
    """Epochs as dates for dates, and no units for times without one."""
    dates = as_absolute_time(time[:1])
    if dates is None and getattr(time, "unit", None) is None:
        return QTable({name: np.asarray(results[name]) for name in results.colnames})
    for name in results.colnames[1:]:
        if dates is not None and name.startswith("epoch"):
            days = results[name].value
            known = np.ma.array(np.nan_to_num(days), mask=np.isnan(days))
            results[name] = Time(known, format="mjd", scale=dates.scale)
    return results
