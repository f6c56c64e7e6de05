"""The search command, for one star."""

import argparse
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from astropy.table import QTable, Table, vstack

from .._data.lightcurve import LightCurve
from .._data.parsing import warn
from .._io.archives.synchronizing import check_in_step
from .._io.formats.results import format_of, write_results
from .._leastsquares.options import LIMITS
from .._periodogram.search import PeriodSearch
from .._report.columns import band_column
from .._report.display import Answer
from .._report.plots.style import plain
from .._report.plots.summary import SIZE, Summary, draw_summary
from .._results.plotting import plot_folded, plot_modes, plot_timings
from .._results.posterior import Posterior
from . import catalog
from .figures import new_figure, save_figure
from .outputs import check_output
from .printing import show, spelled
from .star import note, options_of, read_files, template_of

#: The options that write a table or a figure of a posterior, and what makes each.
_TABLES: dict[str, Callable[[Posterior], Table]] = {
    "measurements": lambda x: x.measurements,
    "modes": Posterior.modes,
    "timings": Posterior.timings,
}
_FIGURES: dict[str, Callable[..., Any]] = {
    "phase_plot": lambda x, figure, name: plot_folded(
        x, ax=figure.add_subplot(), title=name
    ),
    "modes_plot": lambda x, figure, name: plot_modes(x, figure=figure).suptitle(
        plain(name)
    ),
    "timings_plot": lambda x, figure, name: plot_timings(
        x, ax=figure.add_subplot()
    ).set_title(plain(name), loc="right"),
}
_OF_A_POSTERIOR = ("prewhiten", "at", "epoch", *_TABLES, *_FIGURES)
_FOR_ONE_STAR = (*_OF_A_POSTERIOR, "folded", "coordinates", "name")
_PRINT = "-"  # in place of a file
_POOR_FIT = 2  # reduced chi-square


class Result(NamedTuple):
    """Each is made on request."""

    table: Callable[[], Table]
    answer: Callable[[], Answer]
    folded: Callable[[], QTable]
    summary: Callable[[], Summary]


def run(arguments: argparse.Namespace) -> int:
    if arguments.distance_column and not (
        arguments.id_column or Path(arguments.files[0]).is_dir()
    ):
        raise ValueError(
            "--distance-column needs --id-column. For one star, give --distance"
        )
    many = len(arguments.files) > 1 and not arguments.join
    if many or arguments.id_column or any(Path(f).is_dir() for f in arguments.files):
        if arguments.measurements not in (None, _PRINT):
            raise ValueError(
                "a catalogue's measurements are columns of its --output, so "
                f"--measurements takes no file here, such as {arguments.measurements}"
            )
        for name in _FOR_ONE_STAR:
            if getattr(arguments, name) and name != "measurements":
                raise ValueError(f"{_flag(name)} is for one star, and this is a catalogue")
        return catalog.run(arguments)
    _check(arguments)
    figure = arguments.plot and new_figure(arguments.plot, arguments)
    panels = {
        name: new_figure(path, arguments)
        for name in _FIGURES
        if (path := getattr(arguments, name))
    }
    effort = {"n": arguments.peaks, "n_threads": arguments.workers}
    options = options_of(arguments) | effort | {"progress": sys.stderr.isatty()}
    search, choices = PeriodSearch.of(template_of(arguments), options, arguments.rank)
    # Scripts parse the table of least squares, so only a person gets words in its place.
    in_words = search.rank == "probability" or sys.stdout.isatty()
    star = read_files(arguments, choices, _print_reading if in_words else None)
    search, curve = search.with_unnamed(star.unnamed), star.light_curve()
    warn(search.doubts(curve))

    if search.rank == "probability":
        found = list(_by_probability(search, curve, star.meta, arguments))
        results = list(map(_of_posterior, found))
    else:
        results = [_by_power(search, curve, traced=bool(figure))]
        check_in_step(
            star.meta, np.min(np.asarray(results[0].table()["period"][:1]), initial=np.inf)
        )
    if arguments.output:
        _write([result.table() for result in results], arguments.output, arguments)
    if arguments.folded:
        _write([result.folded() for result in results], arguments.folded, arguments)
    if in_words:
        _print_answers(results)
    else:
        _print_table(results[0].table())
    if search.rank == "probability":
        _write_extras(found[0], panels, arguments)
    if figure:
        _draw(results, figure, _name(arguments))
        save_figure(figure, arguments.plot)
    return 0


def _by_probability(
    search: PeriodSearch,
    curve: LightCurve,
    meta: dict[str, Any],
    arguments: argparse.Namespace,
) -> Iterator[Posterior]:
    """The result for the data, and then for what each ``--prewhiten`` leaves."""
    options = search.options
    if options.period:  # The limits are then for the later periods.
        search = search.replace(**{name: None for name, unit in LIMITS.items() if unit})
    found = search.posterior(curve)._with_epoch(arguments.epoch)
    found._describe(meta)
    found = found.at(arguments.at) if arguments.at else found
    yield found
    later = {
        name: getattr(options, name) for name in (*LIMITS, "n", "n_threads", "progress")
    }
    for _ in range(arguments.prewhiten):
        if not (found._has_period or np.isnan(found.probability)):
            note("there is no period to subtract, so --prewhiten stops here")
            return
        found = found.prewhiten(**later)
        yield found


def _of_posterior(found: Posterior) -> Result:
    def table() -> Table:
        rows = _flattened(found.candidates)
        # A candidate's own kind is always a periodic one.
        rows["star_kind"] = found.kind
        rows["star_kind_probability"] = found.kinds[found.kind]
        return rows

    return Result(table, found._answer, found.folded, found._summary)


def _write_extras(
    found: Posterior, panels: dict[str, Any], arguments: argparse.Namespace
) -> None:
    for name, table_of in _TABLES.items():
        if (path := getattr(arguments, name)) == _PRINT:
            print(f"\n{name}")
            show(table_of(found))
        elif path:
            write_results(table_of(found), path)
    for name, figure in panels.items():
        _FIGURES[name](found, figure, _name(arguments))
        save_figure(figure, getattr(arguments, name))


def _name(arguments: argparse.Namespace) -> str:
    first, *others = arguments.files
    more = f" and {len(others)} more" if others else ""
    return str(arguments.name or Path(first).name + more)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _by_power(search: PeriodSearch, curve: LightCurve, *, traced: bool) -> Result:
    if not search.options.period:
        span, _ = search.grid(search.periodogram(curve))
        with np.errstate(divide="ignore"):
            shortest, longest = 1 / np.array([span.last, span.low])
        note(f"searching periods from {shortest:.4g} to {longest:.4g} days")
    peaks = search.peaks(curve, traced=traced)
    return Result(lambda: _flattened(peaks.rows), peaks.answer, peaks.folded, peaks.summary)


def _flattened(peaks: QTable) -> Table:
    """The table with a column for each band, in place of each column of vectors."""
    columns = {}
    for name, column in peaks.columns.items():
        if column.ndim == 1:
            columns[name] = column
        else:
            bands = enumerate(peaks.meta["bands"])
            columns |= {band_column(name, band): column[:, i] for i, band in bands}
    return Table(columns)


def _check(arguments: argparse.Namespace) -> None:
    for name in ("scheduler", "plot_by"):
        if getattr(arguments, name):
            raise ValueError(
                f"{_flag(name)} is for catalogues: give many files, or --id-column"
            )
    for name in _OF_A_POSTERIOR:
        if getattr(arguments, name) and arguments.rank == "power":
            raise ValueError(f"{_flag(name)} needs --rank probability")
    limited = arguments.minimum_period or arguments.maximum_period
    if arguments.period and limited and not arguments.prewhiten:
        raise ValueError(
            "--period is not searched for: leave out --min-period and --max-period"
        )
    if arguments.epoch is not None and (arguments.at or not arguments.period):
        raise ValueError("--epoch needs --period, and no --at")
    named: dict[str, str] = {}
    for name in ("output", "folded", *_TABLES, "plot", *_FIGURES):
        if not (path := getattr(arguments, name)) or (path == _PRINT and name in _TABLES):
            continue
        if name not in ("plot", *_FIGURES):
            format_of(path)
            check_output(path, arguments)
        if (
            other := named.setdefault(os.path.realpath(os.path.expanduser(path)), name)
        ) != name:
            raise ValueError(f"{_flag(other)} and {_flag(name)} both name {path}")


def _print_reading(path: str, reading: object) -> None:
    print(Answer([("file", path), ("read", str(reading))]).text(), flush=True)


def _print_answers(results: list[Result]) -> None:
    for count, result in enumerate(results):
        if count:
            print(f"\nAfter subtracting period {count}:\n")
        answer = result.answer()
        print(answer._replace(doubts=[spelled(x) for x in answer.doubts]).text())


def _print_table(peaks: Table) -> None:
    show(peaks)
    if (chi2 := peaks["reduced_chi2"][0]) > _POOR_FIT:
        note(
            f"the fit is poor (reduced chi-square {chi2:.3g}), so the errors of its "
            f"parameters have been multiplied by {chi2**0.5:.2g}"
        )


def _write(tables: list[Table], path: str, arguments: argparse.Namespace) -> None:
    for number, table in enumerate(tables if arguments.prewhiten else (), 1):
        table["signal"] = number
    write_results(vstack(tables), path)


def _draw(results: list[Result], figure: Any, title: str) -> None:
    figure.set_size_inches(SIZE[0], SIZE[1] * len(results))
    parts = figure.subfigures(len(results)) if len(results) > 1 else [figure]
    for result, part in zip(results, parts, strict=True):
        draw_summary(result.summary(), part, title)
