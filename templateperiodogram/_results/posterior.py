"""The answer: a star's period, its kind, and the probability that they are right."""

import dataclasses
import functools
from typing import TYPE_CHECKING, Any

import numpy as np
from astropy.table import QTable

from .._compat.pickles import public, start_of_format_1, verdict_state
from .._data.lightcurve import LightCurve
from .._data.magnitudes import without
from .._data.parsing import Data, Floats
from .._engine.progress import progress_bar
from .._leastsquares.analytic import NoiseStatistics
from .._leastsquares.choosing import model_of
from .._leastsquares.model import Model
from .._leastsquares.normalization import normalize
from .._leastsquares.options import SearchOptions
from .._leastsquares.parameters import BestFits, Fit, best_fits
from .._measure.detrending import search_detrended
from .._measure.folding import Fold, Removed
from .._measure.own import OwnCurve
from .._posterior.integrate.evidence import SPOTTED
from .._posterior.model.hypotheses import assumed_scale
from .._posterior.verdict import Candidates, Verdict
from .._posterior.weigh import verdict_of
from .._report import wording
from .._report.display import Answer
from .._report.plots.spectrum import Spectrum, spectrum_of
from .._report.plots.style import pyplot
from .._report.plots.summary import SIZE, Summary, draw_summary, headline
from .._templates.library import as_bank
from .._templates.prior import RIVALS
from . import state
from .fit import TemplateFit
from .peak_table import tabulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IGNORED = 1e4  # the factor on an outlier's error


@public
class Posterior:
    """The result of `find_period` and of `TemplatePeriodogram.posterior`.

    A star with no period still has a best periodic candidate, and then `probability`
    is small. ``print`` gives the answer in words, and a notebook shows it as a table.
    Posteriors can be pickled.

    Examples
    --------
    >>> import numpy as np
    >>> from templateperiodogram import find_period, load_templates
    >>> rng = np.random.default_rng(1)
    >>> t = rng.uniform(0, 300, 30)
    >>> mag = 17 + 0.7 * load_templates("rrab")[0]["r"](t / 0.58) + rng.normal(0, 0.03, 30)
    >>> found = find_period(t, mag, 0.03, template="rrlyrae")
    >>> print(f"{found.period:.3f} {found.kind} {found.probability:.2f}")
    0.580 rrab 1.00
    """

    def __init__(
        self, curve: LightCurve, model: Model, verdict: Verdict, normalization: str
    ) -> None:
        self._curve, self._model = curve, model
        self._verdict, self._normalization = verdict, normalization
        self._meta: dict[str, Any] = {}
        self._removed = Removed()

    @property
    def frequency(self) -> Data:
        """The most probable frequency, in cycles per unit of time."""
        return self._curve.as_frequency(self._frequency[0])

    @property
    def period(self) -> Data:
        """The most probable period. For a binary, it is that of the orbit."""
        return self._curve.as_duration(1 / self._frequency[0])

    @property
    def period_error(self) -> Data:
        """The standard deviation of `period`, if that is the right peak.

        It allows for scatter beyond the stated errors, and for the shape being unknown.
        """
        return self._curve.as_duration(self._period_error[0])

    @property
    def probability(self) -> float:
        """The probability that the star is periodic, and that `period` is right."""
        return float(self._verdict.candidates.probability[0])

    @property
    def kind(self) -> str:
        """The most probable kind: ``"constant"`` or ``"aperiodic"`` for no period."""
        return next(iter(self._verdict.kinds))

    @property
    def kinds(self) -> dict[str, float]:
        """The probability of each kind, best first. They add up to 1."""
        return dict(self._verdict.kinds)

    @functools.cached_property
    def candidates(self) -> QTable:
        """The most probable periods, best first.

        The columns are those of `TemplatePeriodogram.peaks`, then ``probability`` and
        ``kind``, which is the likeliest at that period. A row describes the least-squares
        fit of that kind's likeliest template, without the outliers.
        """
        curve, model, found = self._steady, self._model, self._verdict.candidates
        best, power = self._fits(len(found.kind))
        false_alarm = np.full(len(power), np.nan)
        if not model.free_amplitudes:
            noise = NoiseStatistics(curve, model, "standard")
            false_alarm = noise.probability(
                best.power, "baluev", self._verdict.bandwidth / curve.day
            )
        table = tabulate(
            curve, model, best, power, false_alarm, found.on_edge, found.outliers > 0.5
        )
        table["period_error"] = curve.as_duration(self._period_error)
        table["probability"], table["kind"] = found.probability, found.kind
        return table

    @functools.cached_property
    def best_fit(self) -> TemplateFit:
        """The fit of the first of `candidates`. Outliers have residuals, but no weight."""
        best, power = self._fits(1)
        return TemplateFit(self._fit(0, best), power[0])

    @property
    def outliers(self) -> Floats:
        """Each input row's probability of being an outlier, or 1 if it was left out.

        A row of a table that holds several bands has the highest of their probabilities.
        """
        if self._curve.used is None:
            return self._verdict.outliers.copy()
        used = np.atleast_2d(self._curve.used)
        probability = np.zeros(used.shape)
        probability[used] = self._verdict.outliers
        return np.where(used.any(axis=0), probability.max(axis=0), 1.0)

    @property
    def meta(self) -> dict[str, Any]:
        """How a table or a file was read, as in `read_lightcurve`. Empty for arrays."""
        return self._meta

    def folded(self) -> QTable:
        """The data folded at `period`, with the model and the residuals.

        The model is the star's own curve. It has the library's shape where there are few
        points, and is free where there are many.

        Returns
        -------
        `~astropy.table.QTable`
            One row for each point that was searched, in the order given: ``time``,
            ``phase`` (0 at maximum light, or at the deepest eclipse),
            ``band``, ``value``, ``error`` (0 if
            there are none), ``model``, ``residual`` and ``outlier``. ``subtracted`` is
            what was taken from ``value``: trends, the levels of sectors or files, and the
            signals that `prewhiten` removed.
        """
        before = 0 if self._removed.values is None else self._removed.values
        return self._best_fold.table(before + self._curve.y - self._best_fold.curve.y)

    def prewhiten(self, *, template: Any = "other_periodic", **options: Any) -> "Posterior":
        """Subtract the model of `folded`, and search for another period.

        Parameters
        ----------
        template : str, `Template`, `MultibandTemplate` or sequence of those, optional
            The shapes to try. The default suits any period and amplitude, because a
            second signal is seldom like a whole star of a known kind.
        **options
            The arguments of `TemplatePeriodogram.posterior`. Those of the first search
            do not carry over.

        Returns
        -------
        Posterior
            Of what is left. If that has no period, its `kind` is ``"constant"`` or
            ``"aperiodic"``.
        """
        before = self._removed
        curve, model = model_of(
            self._best_fold.prewhitened(self._curve, before.periods),
            as_bank(template),
            mode="shared_phase" if self._model.free_amplitudes else "shared",
            band_map=self._model.band_map,
            guess=True,
        )
        found = posterior_of(curve, model, SearchOptions(**options))
        given = self._curve.y + (0 if before.values is None else before.values)
        found._removed = Removed(
            values=given - found._curve.y,
            window=found._removed.window or before.window,
            periods=(*before.periods, float(1 / self._frequency[0])),
        )
        found.meta.update(self.meta)
        return found

    def plot(self, figure: "Figure | None" = None, *, title: str | None = None) -> "Figure":
        """Draw the periodogram, and the two best candidates folded, with their residuals.

        The periodogram is the least-squares power of the first candidate's template, so
        its highest peak need not be the most probable. The models are as in `folded`.

        Parameters
        ----------
        figure : `~matplotlib.figure.Figure`, optional
            An empty figure to draw on. By default, a new one.
        title : str, optional
            The star's name.

        Returns
        -------
        `~matplotlib.figure.Figure`
        """
        if figure is None:
            figure = pyplot().figure(figsize=SIZE, layout="constrained")
        elif not hasattr(figure, "add_gridspec"):
            raise TypeError(
                f"figure must be a matplotlib Figure, not {type(figure).__name__}. "
                "To write a file, use plot().savefig(path)"
            )
        draw_summary(self._summary(), figure, title)
        return figure

    def __str__(self) -> str:
        return self._answer().text()

    def _repr_html_(self) -> str:
        return self._answer().html()

    def __repr__(self) -> str:
        return (
            f"<Posterior period={self.period:.8g} kind={self.kind!r} "
            f"probability={self.probability:.3f}>"
        )

    def __getstate__(self) -> dict[str, Any]:
        verdict = self._verdict._asdict() | {
            "candidates": self._verdict.candidates._asdict()
        }
        rest = {"verdict": verdict, "normalization": self._normalization, "meta": self.meta}
        return state.pack(self._curve, self._model, **rest, removed=self._removed._asdict())

    def __setstate__(self, stored: dict[str, Any]) -> None:
        parts = state.unpack(stored)
        verdict = verdict_state(parts["verdict"])
        verdict["candidates"] = Candidates(**verdict["candidates"])
        Posterior.__init__(
            self, parts["curve"], parts["model"], Verdict(**verdict), parts["normalization"]
        )
        self._meta = parts.get("meta", {})
        self._removed = Removed(**parts.get("removed", {}))

    @property
    def _has_period(self) -> bool:
        return self.kind not in RIVALS

    @property
    def _finding(self) -> wording.Finding:
        verdict, day, form = self._verdict, self._curve.day, self._verdict.candidates.form
        return wording.Finding(
            rows=self.candidates,
            fold=self._best_fold,
            kinds=self.kinds,
            removed=self._removed,
            searched=verdict.searched
            and (day / verdict.searched[1], day / verdict.searched[0]),
            has_levels=verdict.levels is not None,
            has_trend=verdict.trend is not None,
            is_changing=form is not None and form[0] == SPOTTED,
        )

    def _answer(self) -> Answer:
        return wording.of_posterior(self._finding)

    def _summary(self) -> Summary:
        found, folds = self._finding, [self._best_fold]
        if found.is_given:
            return Summary(headline(found), found.rows, folds, None)
        if found.has_period and len(found.rows) > 1:
            folds.append(self._fold(1))
        return Summary(
            headline(found), found.rows, folds, self._spectrum(), found.has_period
        )

    @property
    def _frequency(self) -> Floats:
        return self._verdict.candidates.frequency / self._curve.day

    @property
    def _period_error(self) -> Floats:
        return (
            self._verdict.candidates.frequency_error / self._curve.day / self._frequency**2
        )

    @functools.cached_property
    def _best_fold(self) -> Fold:
        return self._fold(0)

    @functools.cached_property
    def _steady(self) -> LightCurve:
        """The light curve without the levels of its sources, and without its trend."""
        return self._without(self._verdict.levels, self._verdict.trend)

    def _without(self, *parts: Floats | None) -> LightCurve:
        if not (changes := [x for x in parts if x is not None and x.any()]):
            return self._curve
        scale = assumed_scale(self._curve, self._model)
        return without(self._curve, np.sum(changes, axis=0), scale)

    @functools.cached_property
    def _own(self) -> OwnCurve:
        return self._own_curve(0)

    def _own_curve(self, row: int) -> OwnCurve:
        found = self._verdict.candidates
        if found.start is None:
            phase = self._fits(row + 1)[0].phase[row, 0]
            start = start_of_format_1(found.template[row], found.frequency[row], phase)
        else:
            start = found.start[row]
        return OwnCurve(self._curve, self._model, np.asarray(start), self._verdict.trend)

    def _fold(self, row: int) -> Fold:
        outliers = self._verdict.candidates.outliers[row] > 0.5
        own = self._own_curve(row) if row else self._own
        trend = None if self._verdict.trend is None else own.solution.trend
        return Fold.of_own(
            own, self._without(own.solution.levels, trend), self._model, outliers
        )

    def _spectrum(self) -> Spectrum:
        found = self._verdict.candidates
        return spectrum_of(
            _ignoring(self._steady, found.outliers[0]),
            self._model.only(found.template[0] % len(self._model.templates)),
            self._verdict.scanned[0] / self._curve.day,
            self._frequency,
        )

    def _fit(self, row: int, best: BestFits) -> Fit:
        outliers = self._verdict.candidates.outliers[row] > 0.5
        return Fit(self._steady, self._model, best.pick(row), outliers)

    def _fits(self, count: int) -> tuple[BestFits, Data]:
        """The first candidates' fits, and their normalized power."""
        found, fits, powers = self._verdict.candidates, [], []
        for row in range(count):
            index = found.template[row] % len(self._model.templates)
            curve, model = (
                _ignoring(self._steady, found.outliers[row]),
                self._model.only(index),
            )
            problem = model.build_problem(curve)
            fit = best_fits(curve, model, problem, self._frequency[[row]])
            fits.append(fit._replace(template=np.array([index])))
            powers.append(normalize(fit.power.copy(), self._normalization, problem.chi2_0))
        power = self._curve.as_power(np.concatenate(powers), self._normalization)
        return BestFits(*map(np.concatenate, zip(*fits, strict=True))), power


def posterior_of(
    curve: LightCurve, model: Model, options: SearchOptions, normalization: str = "standard"
) -> Posterior:
    """Search a light curve. Every way of asking for a posterior comes here."""

    def search(curve: LightCurve) -> Posterior:
        with progress_bar(100, show=options.progress) as report:
            verdict = verdict_of(curve, model, options, lambda x: report(int(100 * x)))
        return Posterior(curve, model, verdict, normalization)

    curve = curve.with_error_floor(options.error_floor)
    if options.detrend is None:
        return search(curve)
    window = curve.one_duration(options.detrend, "detrend")
    found = search_detrended(
        curve, window, search, lambda x: x._best_fold if x._has_period else None
    )
    found._removed = Removed(curve.y - found._curve.y, window)
    return found


def _ignoring(curve: LightCurve, outliers: Floats) -> LightCurve:
    if not (outliers > 0.5).any():
        return curve
    return dataclasses.replace(
        curve, dy=curve.weight**-0.5 * np.where(outliers > 0.5, _IGNORED, 1)
    )
