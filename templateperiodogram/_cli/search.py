"""The search command, for one star."""

import argparse
import dataclasses
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from astropy import units as u
from astropy.table import QTable, Table

from .._catalog.config import SearchConfig
from .._data.lightcurve import LightCurve
from .._data.parsing import as_count
from .._inference.peaks import Trace
from .._io.formats.results import format_of, write_results
from .._io.formats.writing import replacing
from .._periodogram.base import Periodogram
from .._periodogram.columns import band_column
from .._periodogram.doubts import warn
from .._periodogram.plots.axes import plot_folded, plot_periodogram
from .._templates.multiband import REFERENCE_BAND
from . import catalog
from .answer import answer
from .printing import show
from .star import check_output, note, options_of, read_star, template_of

_PLOTTED_FALSE_ALARMS = 0.01
_POOR_FIT = 2  # reduced chi-square


def run(arguments: argparse.Namespace) -> int:
    many = len(arguments.files) > 1 and not arguments.join
    if many or arguments.id_column or any(Path(f).is_dir() for f in arguments.files):
        return catalog.run(arguments)
    if arguments.scheduler:
        raise ValueError("--scheduler is for catalogues: give many files, or --id-column")
    if arguments.output:
        format_of(arguments.output)
        check_output(arguments.output, arguments)
    figure = arguments.plot and _figure(arguments)

    config, choices = SearchConfig.of(template_of(arguments), options_of(arguments))
    star = read_star(arguments.files, choices, config.error_floor)
    band_map = dict.fromkeys(star.unnamed, REFERENCE_BAND) | config.band_map
    config = dataclasses.replace(config, band_map=band_map)
    warn(config.doubts(star.curve))
    effort = {"n_threads": arguments.workers, "progress": sys.stderr.isatty()}
    search = _by_probability if config.rank == "probability" else _by_power
    draw = search(arguments, config, star.curve, effort)
    if figure:
        draw(figure)
        with replacing(arguments.plot) as draft:
            figure.savefig(draft, dpi=150)
    return 0


def _by_probability(
    arguments: argparse.Namespace, config: SearchConfig, curve: LightCurve, effort: Any
) -> Callable[[Any], Any]:
    """Write and print the result. Return what draws it on a figure."""
    posterior = config.posterior(curve, arguments.peaks, **effort)
    if arguments.output:
        write_results(_flattened(posterior.candidates), arguments.output)
    print(answer(posterior))
    return partial(posterior.plot, title=Path(arguments.files[0]).name)


def _by_power(
    arguments: argparse.Namespace, config: SearchConfig, curve: LightCurve, effort: Any
) -> Callable[[Any], Any]:
    search = config.periodogram(curve)
    limits = config.limits_for(search)
    span, allowed = config.grid(search)
    low, high = search.autofrequency(return_freq_limits=True, **limits)
    note(f"searching periods from {1 / high.value:.4g} to {1 / low.value:.4g} days")
    trace = Trace(span.grid()) if arguments.plot else None
    count = as_count(arguments.peaks, "n")
    peaks = search._peaks(count, span, allowed, trace=trace, **effort)
    if not len(peaks):
        raise ValueError("there is no peak within the limits")
    table = _flattened(peaks)
    if arguments.output:
        write_results(table, arguments.output)
    show(table)
    if (chi2 := peaks["reduced_chi2"][0]) > _POOR_FIT:
        note(
            f"the fit is poor (reduced chi-square {chi2:.3g}), so the errors of its "
            f"parameters have been multiplied by {chi2**0.5:.2g}"
        )
    return lambda figure: _draw(figure, search, peaks, limits, trace)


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


def _figure(arguments: argparse.Namespace) -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise ImportError("--plot needs matplotlib: pip install matplotlib") from None
    figure = Figure(figsize=(9, 7), layout="constrained")
    if (
        Path(arguments.plot).suffix[1:].lower()
        not in figure.canvas.get_supported_filetypes()
    ):
        raise ValueError(f"{arguments.plot} must end in .png, .pdf, .svg or the like")
    check_output(arguments.plot, arguments)
    return figure


def _draw(
    figure: Any, search: Periodogram, peaks: QTable, limits: dict[str, Any], trace: Any
) -> None:
    top, bottom = figure.subplots(2)
    try:
        level = search.false_alarm_level(_PLOTTED_FALSE_ALARMS, **limits)
    except NotImplementedError:
        level = None
    frequency, power = trace.curve()
    plot_periodogram(frequency / u.day, power, peaks=peaks, level=level, ax=top)
    plot_folded(search.best_fit(peaks["frequency"][0]), ax=bottom)
