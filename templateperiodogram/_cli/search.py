"""The search command, for one star."""

import argparse
import dataclasses
import os
import sys
from pathlib import Path
from typing import Any

from astropy.table import Table, vstack

from .._catalog.config import SearchConfig
from .._io.formats.results import format_of, write_results
from .._periodogram.display import Answer
from .._periodogram.doubts import warn
from .._periodogram.plots.summary import SIZE, draw_summary
from .._templates.multiband import REFERENCE_BAND
from . import catalog
from .answer import Result, by_power, by_probability
from .figures import new_figure, save_figure
from .printing import show, spelled
from .star import check_output, note, options_of, read_star, template_of

_FOR_ONE_STAR = ("period", "detrend", "prewhiten", "folded")
_POOR_FIT = 2  # reduced chi-square


def run(arguments: argparse.Namespace) -> int:
    many = len(arguments.files) > 1 and not arguments.join
    if many or arguments.id_column or any(Path(f).is_dir() for f in arguments.files):
        for name in _FOR_ONE_STAR:
            if getattr(arguments, name):
                raise ValueError(f"--{name} is for one star, and this is a catalogue")
        return catalog.run(arguments)
    _check(arguments)
    figure = arguments.plot and new_figure(arguments)
    options = options_of(arguments)
    if arguments.prewhiten:
        options["rank"] = "probability"
    config, choices = SearchConfig.of(template_of(arguments), options)
    # Scripts parse the table of least squares, so only a person gets words in its place.
    in_words = config.rank == "probability" or sys.stdout.isatty()
    tell = _print_reading if in_words else None
    star = read_star(arguments.files, choices, config.error_floor, tell)
    band_map = dict.fromkeys(star.unnamed, REFERENCE_BAND) | config.band_map
    config = dataclasses.replace(config, band_map=band_map)
    warn(config.doubts(star.curve))

    search = by_probability if config.rank == "probability" else by_power
    results = list(search(arguments, config, star.curve))
    if arguments.output:
        _write([result.table for result in results], arguments.output, arguments)
    if arguments.folded:
        _write([result.folded() for result in results], arguments.folded, arguments)
    if in_words:
        _print_answers(results)
    else:
        _print_table(results[0].table)
    if figure:
        first, *others = arguments.files
        more = f" and {len(others)} more" if others else ""
        _draw(results, figure, Path(first).name + more)
        save_figure(figure, arguments.plot)
    return 0


def _check(arguments: argparse.Namespace) -> None:
    if arguments.scheduler:
        raise ValueError("--scheduler is for catalogues: give many files, or --id-column")
    if arguments.prewhiten and arguments.rank == "power":
        raise ValueError("--prewhiten needs --rank probability")
    limited = arguments.minimum_period or arguments.maximum_period
    if arguments.period and limited and not arguments.prewhiten:
        raise ValueError(
            "--period is not searched for: leave out --min-period and --max-period"
        )
    paths = [path for path in (arguments.output, arguments.folded) if path]
    for path in paths:
        format_of(path)
        check_output(path, arguments)
    if len({os.path.realpath(os.path.expanduser(path)) for path in paths}) < len(paths):
        raise ValueError(f"--output and --folded both name {paths[0]}")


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
