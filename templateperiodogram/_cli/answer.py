"""One star's results, by probability or by power, ready to print, write and draw."""

import argparse
import dataclasses
import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.table import QTable, Table

from .._catalog.config import SearchConfig
from .._data.lightcurve import LightCurve
from .._inference.peaks import Trace
from .._periodogram import wording
from .._periodogram.base import Periodogram
from .._periodogram.columns import band_column
from .._periodogram.display import Answer
from .._periodogram.folding import Fold
from .._periodogram.peak_table import tabulate
from .._periodogram.plots.spectrum import Spectrum
from .._periodogram.plots.summary import Summary, summary_of
from .._periodogram.posterior import Posterior
from .._periodogram.trends import search_detrended
from .star import note

_PLOTTED_FALSE_ALARMS = 0.01
_COARSE_SHARE = 0.01  # of a trace: its lowest bins are too wide for a period axis


class Result(NamedTuple):
    """Only the table is always wanted, so the rest is made on request."""

    table: Table
    answer: Callable[[], Answer]
    folded: Callable[[], QTable]
    summary: Callable[[], Summary]


def by_probability(
    arguments: argparse.Namespace, config: SearchConfig, curve: LightCurve
) -> Iterator[Result]:
    """The result for the data, and then for what each ``--prewhiten`` leaves."""
    options = {"n": arguments.peaks, **config.limits_with_units, **_effort(arguments)}
    first = options
    if arguments.period:
        first = {"period": arguments.period, **_effort(arguments)}
    posterior = config.periodogram(curve).posterior(
        weights=config.weights, detrend=arguments.detrend, **first
    )
    yield _of_posterior(posterior)
    for _ in range(arguments.prewhiten):
        if not (posterior._has_period or posterior._is_given):
            note("there is no period to subtract, so --prewhiten stops here")
            return
        posterior = posterior.prewhiten(**options)
        yield _of_posterior(posterior)


def _of_posterior(posterior: Posterior) -> Result:
    table = _flattened(posterior.candidates)
    # A candidate's own kind is always a periodic one.
    table["star_kind"] = posterior.kind
    table["star_kind_probability"] = posterior.kinds[posterior.kind]
    return Result(
        table,
        lambda: wording.of_posterior(posterior),
        posterior.folded,
        lambda: summary_of(posterior),
    )


@dataclasses.dataclass
class _Peaks:
    search: Periodogram
    rows: QTable
    trace: Trace | None = None

    def fold(self, row: int = 0) -> Fold:
        return Fold(self.search.best_fit(self.rows["frequency"][row]), adjust=False)


def by_power(
    arguments: argparse.Namespace, config: SearchConfig, curve: LightCurve
) -> Iterator[Result]:
    def find(curve: LightCurve) -> _Peaks:
        search = config.periodogram(curve)
        if arguments.period:
            return _at_period(search, arguments.period)
        span, allowed = config.grid(search)
        trace = Trace(span.grid()) if arguments.plot else None
        rows = search._peaks(
            arguments.peaks, span, allowed, trace=trace, **_effort(arguments)
        )
        if not len(rows):
            raise ValueError("there is no peak within the limits")
        return _Peaks(search, rows, trace)

    def summary() -> Summary:
        folds = [peaks.fold(row) for row in range(min(len(peaks.rows), 2))]
        if peaks.trace is None:
            return Summary("folded at a given period", peaks.rows, folds, None)
        spectrum = _spectrum(peaks.search, peaks.trace, config)
        return Summary("best fit by least squares", peaks.rows, folds, spectrum)

    if not arguments.period:
        span, _ = config.grid(config.periodogram(curve))
        with np.errstate(divide="ignore"):
            shortest, longest = 1 / np.array([span.last, span.low])
        note(f"searching periods from {shortest:.4g} to {longest:.4g} days")
    window, given = arguments.detrend, bool(arguments.period)
    peaks = search_detrended(curve, window, find, _Peaks.fold) if window else find(curve)
    yield Result(
        _flattened(peaks.rows),
        lambda: wording.of_peaks(peaks.rows, peaks.fold(), window, given=given),
        lambda: peaks.fold().table(curve.y - peaks.search._curve.y),
        summary,
    )


def _at_period(search: Periodogram, period: float) -> _Peaks:
    curve, best = search._curve, search._solve(np.array([1 / period]))
    power = search._normalized(best.power.copy(), search.normalization)
    rows = tabulate(
        curve, search._model, best, power, np.full(1, np.nan), np.zeros(1, bool)
    )
    rows["period_error"] *= np.nan
    return _Peaks(search, rows)


def _spectrum(search: Periodogram, trace: Trace, config: SearchConfig) -> Spectrum:
    try:
        limits = config.limits_for(search)
        level = float(search.false_alarm_level(_PLOTTED_FALSE_ALARMS, **limits))
    except NotImplementedError:
        level = None
    grid = config.grid(search)[0].grid()
    slow = grid[: int(_COARSE_SHARE * len(grid)) + 1]
    frequency, power = trace.curve()
    rest = frequency > slow[-1]
    return Spectrum(
        np.append(slow, frequency[rest]),
        np.append(np.asarray(search.power(slow / u.day, n_threads=1)), power[rest]),
        "best template at each period",
        level,
    )


def _effort(arguments: argparse.Namespace) -> dict[str, Any]:
    return {"n_threads": arguments.workers, "progress": sys.stderr.isatty()}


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
