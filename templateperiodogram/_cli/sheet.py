"""``--plot`` for a catalogue: choose its best stars, and read and fold them again."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from .._catalog.config import SearchConfig
from .._io.archives.objects import Object
from .._io.formats.reading import blaming
from .._leastsquares.options import LIMITS
from .._measure.folding import Fold
from .._report.display import chance, with_error
from .._report.plots.sheet import draw_sheet
from .._report.plots.style import shortened
from .figures import save_figure
from .star import note, options_of, template_of

_MOST_STARS = 20
_SHOWN = ("period", "period_error", "power", "template", "status")
_BY_RANK = {"power": ("false_alarm_probability",), "probability": ("probability", "kind")}


def of_table(
    figure: Any, path: str, config: SearchConfig, results: Table, objects: Iterable[Any]
) -> None:
    """`objects` has what loads the light curve of each row."""
    best = _best(results, config).tolist()
    kept = {row: each for row, each in enumerate(objects) if row in best}
    stars = [kept[row] for row in best]
    _draw(figure, path, config, Table(results)[best], stars, len(results))


def of_folder(figure: Any, arguments: argparse.Namespace, folder: Path) -> None:
    """The results of a Parquet run, which may be too many to hold."""
    import pyarrow as pa
    from pyarrow import dataset

    config, choices = SearchConfig.of(
        template_of(arguments), options_of(arguments), arguments.rank
    )
    results = dataset.dataset(folder)
    names = [results.schema.names[0], *_SHOWN, *_BY_RANK[config.rank]]
    best = results.head(0, columns=names)
    for batch in results.to_batches(columns=names):
        best = pa.concat_tables([best, pa.Table.from_batches([batch])])
        best = best.take(_best(best, config))
    stars = _from_parquet(arguments, choices, best[0]) if len(best) else []
    _draw(
        figure, arguments.plot, config, Table(best.to_pydict()), stars, results.count_rows()
    )


def _best(results: Any, config: SearchConfig) -> Any:
    """The rows to show. Power decides between stars that are all but certain."""
    doubt = np.asarray(results[_BY_RANK[config.rank][0]])
    if config.rank == "probability":
        doubt = np.maximum(1 - doubt, 0.001)
    order = np.lexsort((-np.asarray(results["power"]), doubt))
    return order[np.asarray(results["status"])[order] == "ok"][:_MOST_STARS]


def _from_parquet(arguments: argparse.Namespace, choices: Any, ids: Any) -> list[Object]:
    import pyarrow.compute as pc

    from .._catalog.folders import find_files
    from .._catalog.partitions import Partition
    from .._catalog.summaries import catalog_of, selection
    from .._io.formats.arrow import as_table

    source = Path(arguments.files[0]).expanduser().resolve()
    root = source if source.is_dir() else source.parent
    partitions = [Partition(root, path) for path in find_files(source).paths]
    catalog, pieces = catalog_of(partitions, arguments.id_column, choices), []
    for partition in partitions:
        own = partition.ids(catalog.id_column).cast(ids.type)
        number = np.asarray(pc.index_in(own, ids.combine_chunks()).fill_null(-1))
        if len(rows := np.flatnonzero(number >= 0)):
            arrow = partition.read(selection(catalog, catalog.columns.names), rows)
            with blaming(partition.path):
                flat = catalog.unpack(as_table(arrow))
                pieces.append(catalog.objects(flat, number[rows], len(ids)))
    return [Object.joined(parts) for parts in zip(*pieces, strict=True)]


def _draw(
    figure: Any, path: str, config: SearchConfig, rows: Table, stars: list[Any], total: int
) -> None:
    if not stars:
        note(f"no star has a period, so {path} is not written")
        return
    panels = [
        (_name(row), _caption(row, config), _fold(row, star, config))
        for row, star in zip(rows, stars, strict=True)
    ]
    most = "most probable" if config.rank == "probability" else "most significant"
    draw_sheet(panels, figure, f"The {most} periods: {len(stars)} of {total} objects")
    save_figure(figure, path)


def _name(row: Any) -> str:
    return Path(str(row[0])).name if row.colnames[0] == "file" else str(row[0])


def _caption(row: Any, config: SearchConfig) -> str:
    period = with_error(row["period"], row["period_error"])
    if config.rank == "probability":
        name, score = row["kind"], f"probability {chance(row['probability'])}"
    else:
        name, score = row["template"], f"power {row['power']:.3f}"
    return f"{period.replace('+/-', chr(0xB1))} days\n{shortened(name, 18)}, {score}"


def _fold(row: Any, star: Any, config: SearchConfig) -> Fold:
    config = config.replace(
        period=row["period"], **{name: None for name, unit in LIMITS.items() if unit}
    )
    curve = star.load().light_curve()
    if config.rank == "power":
        return config.peaks(curve).fold()
    names = config.periodogram(curve)._model.names
    config = config.replace(bank=(config.bank[names.index(row["template"])],), weights=None)
    return config.posterior(curve)._best_fold
